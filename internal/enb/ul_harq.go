package enb

import (
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

type ulState uint8

const (
	ulIdle ulState = iota
	ulPlanned
	// ulUnanswered has failed and awaits its PHICH; ulFailed has been told to wait for a grant.
	ulUnanswered
	ulFailed
)

// ulHARQEntity is a UE's synchronous HARQ (TS 36.321 5.4.2).
type ulHARQEntity struct {
	// processes has those of single transmissions, and then those of bundles.
	processes [lte.MaxUplinkProcesses + 2*lte.MaxUplinkProcesses/lte.BundleSize]ulProcess
	// second has those of the second TBs, from uplink transmission mode 2 on.
	second *[mostULProcesses]ulProcess
	// waited counts the subframes since the UE's demand last got a grant, and bundleShift moves the start of its bundles.
	waited, bundleShift int
}

// hasFailed reports whether any TB may need a retransmission that is not yet booked.
func (h *ulHARQEntity) hasFailed() bool {
	for p := range h.all {
		if p.state >= ulUnanswered {
			return true
		}
	}
	return false
}

type ulProcess struct {
	state ulState
	// pusch is the transmission in subframe tti, and version the place of the next among the redundancy versions.
	pusch   lte.PUSCH
	tti     lte.TTI
	version int
	// mate is the process on codeword 1 of a planned transmission.
	mate *ulProcess
	// buffer is held from a TB's first reception to its last.
	buffer *transport.SoftBuffer
	// heard is set once any transmission of the TB has been, and missed if the latest was not.
	heard, missed    bool
	attempts         int
	highest, damaged bool
	// configured is set for a TB that no PDCCH has asked for.
	configured, bundled bool
	// srsDropped says that the first transmission came without the periodic SRS that was due.
	srsDropped bool
	bundle     bundle
	// lost says that a staged fault has kept the MPDCCH of a BL/CE UE's latest grant off the air.
	lost bool
}

// begin starts a new TB.
func (p *ulProcess) begin(g *lte.Grant, t lte.TTI) {
	p.pusch = lte.NewPUSCH(g, t)
	p.version, p.heard, p.attempts, p.damaged, p.configured = 0, false, 0, false, false
}

// repeatedTB returns the fields with which a grant asks for a failed TB again.
func (p *ulProcess) repeatedTB() dci.TB {
	const beforeVersions = 28 // TS 36.213 Table 8.6.1-1
	if !p.heard {             // the grant was lost, or else the TB, which the same grant brings again
		return dci.TB{MCS: p.pusch.MCS, NDI: p.pusch.NDI}
	}
	return dci.TB{MCS: beforeVersions + lte.RedundancyVersions[max(p.version%4, 1)], NDI: p.pusch.NDI || p.pusch.Kind == lte.KindSPS}
}

// beginTB starts a new TB of the UE's demand.
func (u *ueContext) beginTB(p *ulProcess, g *lte.Grant, t lte.TTI) {
	u.bsr.demand, u.bsr.requested = max(u.bsr.demand-g.Bits/8, 0), false
	u.stats.Uplink.MCS, u.stats.Uplink.Layers = g.MCS, g.Spatial.Rank()
	p.begin(g, t)
	p.damaged = u.strikes(u.faults.BLER, &u.stats.Injected.Damaged)
}

// softBuffer returns the one in which a process's next transmission is to be combined, or nil if it has no TB.
func (u *ueContext) softBuffer(p *ulProcess) *transport.SoftBuffer {
	if p.pusch.ControlOnly() {
		return nil
	}
	if p.buffer == nil {
		p.buffer = u.scratch.softBuffers.take()
	}
	if p.buffer == nil {
		p.buffer = transport.NewSoftBuffer()
	}
	if !p.heard && (!p.bundle.detected || p.damaged) {
		p.buffer.Reset()
	}
	return p.buffer
}

// finish frees a process. A TB that it has decoded lasts until the next PUSCH is received.
func (u *ueContext) finish(p *ulProcess) {
	if p.buffer != nil {
		u.scratch.softBuffers.put(p.buffer)
	}
	p.state, p.buffer = ulIdle, nil
}

// currentTxNB returns CURRENT_TX_NB of a process in subframe t.
func (u *ueContext) currentTxNB(p *ulProcess, t lte.TTI) int {
	if p.bundled {
		return u.uplinkFrame.Transmission(p.pusch.InitialTTI, t, u.bundleRoundTrip())
	}
	return u.uplinkFrame.Transmission(p.pusch.InitialTTI, t, 0)
}

// exhausted reports whether the UE has flushed a TB by subframe t, or all its grants have gone unheard.
func (u *ueContext) exhausted(p *ulProcess, t lte.TTI) bool {
	limit := u.config().MAC.MaxTransmissions
	if u.upper == nil {
		limit = u.setup.Common.RACH.MaxMsg3
	}
	return p.attempts >= limit || u.currentTxNB(p, t) >= limit
}

func (u *ueContext) giveUp(p *ulProcess) {
	u.finish(p)
	u.dropped = u.upper == nil
	if p.heard {
		u.stats.Uplink.Abandoned++
	}
}

// settlePUSCH takes the outcome of a transmission, or of a whole bundle. DTX leaves link adaptation alone.
func (u *ueContext) settlePUSCH(p *ulProcess, h *ulrx.Heard) {
	stats := &u.stats.Uplink
	if h.Detected && !p.heard {
		stats.countFirst(h.OK)
		if !p.damaged && !p.pusch.FromRAR {
			u.ul.loop.update(h.OK, p.highest, 1)
		}
	}
	p.state, p.heard, p.missed = ulUnanswered, p.heard || h.Detected, !h.Detected
	p.attempts++
	p.version++
	if h.OK {
		u.finish(p)
		u.stats.UplinkMIMO.countArrival(&p.pusch)
		stats.Bytes += int64(len(h.Data))
		u.stats.UpPTS += bit(u.isSpecial(p.tti))
		u.stats.Aggregation.Uplink[u.index()] += int64(len(h.Data))
	}
	if p.missed && p.heard && u.ulSPS.Due(p.tti-lte.TTI(p.subframes()-1)) {
		u.giveUp(p) // a UE that missed this grant has put a configured TB in its place
	}
	if p.pusch.Kind == lte.KindSPS {
		u.takeSPSTB(p, h.Data)
	}
}
