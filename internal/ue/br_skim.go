package ue

import "github.com/lteue/lteue/internal/lte"

// strongSNR is that in dB above which a channel estimate gains next to nothing from the subframes before.
const strongSNR = 10

// planSkim spares BL/CE UEs the CRS of the next subframe, if the cell is strong and no PDSCH is due. The MPDCCH has
// reference signals of its own.
func (c *Cell) planSkim() {
	t := c.run.tti + 1
	if c.offersLTEM() && c.info.Ready() && min(c.signal.SNR, c.phy.Quality().SNR) > strongSNR && !c.phy.NeedsCRS(t) && !c.broadcastDue(t) {
		c.tracker.Skim(t)
	}
}

// broadcastDue reports whether a subframe has a repetition of system information that is yet to be decoded.
func (c *Cell) broadcastDue(t lte.TTI) bool {
	if _, due := c.config.SIB1BR(t); due && !c.broadcasts.sib1.decodedSince(t-t%lte.SIB1BRPeriod) {
		return true
	}
	message, _, due := c.config.SIBR(t)
	return due && c.info.Wants(message)
}

func (b *repeatedBroadcast) decodedSince(start lte.TTI) bool { return b.decoded && b.start == start }
