package ue

import (
	"cmp"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/rf"
)

// cellUplink is the way from a cell's uplink grid to the radio.
type cellUplink struct {
	// opened is the subframe in which the present cell's grid was made, from which the UEs' starts are paced.
	opened lte.TTI
	sweep  sweep
	// levels are those of the cell that the UEs have come from, and next is the index at which the next burst may start.
	levels uplink.Levels
	next   int64
	// held lists the UEs for which the grids stay open until the next subframe.
	held []heldSubframe
}

// reply returns the uplink subframe that answers the cell's present one.
func (c *Cell) reply() lte.TTI { return c.run.tti + lte.TTI(c.config.Frame().ReplyDelay) }

// behind reports whether the samples of a search are still being caught up on, so that a reply would be late.
func (c *Cell) behind() bool { return c.tracker.Arrival(c.reply()-1) < float64(c.run.window.End()) }

func (s *selection) openUplinkWhenReady() {
	if s.cell.phy.Uplink == nil && s.transmits() && s.cell.HasSIB2() && !s.cell.behind() {
		s.openUplink()
	}
}

// openUplink tunes the transmitter and makes the cell's grid, unless that is done or cannot be.
func (s *selection) openUplink() {
	c := s.cell
	if c.phy.Uplink != nil || c.unusable != nil {
		return
	}
	frequency := s.uplinkFrequency(c)
	centre := frequency
	if frequency != 0 {
		centre -= c.carrier.offset
	}
	s.setup.Host.TuneUplink(c.carrier.port.index, centre)
	c.unusable = s.makeGrid(c, frequency)
	if c.unusable == nil {
		c.phy.Uplink.KeepLevels(s.uplink.levels)
	}
	c.phy.ReserveSoftBuffers()
	s.uplink.opened = s.tti
}

// makeGrid gives a cell its uplink, on a frequency in Hz.
func (e *Engine) makeGrid(c *Cell, frequency float64) error {
	return c.phy.OpenUplink(uplink.Radio{
		Rate: e.Radio.Rate, Downlink: c.carrier.downlink, Uplink: frequency, Offset: c.carrier.offset, GainRange: e.setup.GainRange,
		ReceiveOffset: e.Radio.FullScale, Unbounded: !e.Radio.OverTheAir, Antennas: e.setup.UplinkAntennas,
	})
}

// uplinkFrequency returns that of a PCell in Hz, or 0 if it is unknown.
func (e *Engine) uplinkFrequency(c *Cell) float64 {
	announced := announcedUplink(c.carrier.downlink, c.serving)
	if c.carrier.retuned { // the transmitter may be on any other
		named, _ := c.carrier.named(c.serving)
		announced = cmp.Or(announced, named.Uplink)
	}
	if c.carrier.index > 0 {
		return announced
	}
	return cmp.Or(e.setup.Uplink, announced)
}

func (c *Cell) reference() uplink.Reference {
	t := c.run.tti
	return uplink.Reference{TTI: t, Sample: c.tracker.Arrival(t), Offset: c.tracker.Offset(), ClockError: c.tracker.ClockPPM() * 1e-6}
}

func (s *selection) beginUplink() {
	c := s.cell
	if c.phy.Uplink == nil {
		return
	}
	if err := c.phy.Uplink.Begin(c.reply(), c.reference()); err != nil {
		s.drop(err)
	}
	for _, secondary := range c.secondaries {
		secondary.beginUplink(c)
	}
}

// sendUplink makes the burst of each cell, and sends one for each of the radio's streams.
func (s *selection) sendUplink() {
	if len(s.uplink.held) > 0 {
		return
	}
	s.eachCell(s.jobs.synthesise)
	next := s.forward(s.cell)
	for _, secondary := range s.cell.secondaries {
		if secondary.present {
			next = min(next, s.forward(secondary.Cell))
		}
	}
	if port := s.cell.carrier.port; port.mixer != nil {
		s.send(port, port.mixer.take(s.withOtherCells(port, next)))
	}
}

// withOtherCells returns the index at which the next burst of any cell on a stream may start, given that of this
// selection's. A cell that has fallen behind holds up no other.
func (s *selection) withOtherCells(port *port, next int64) int64 {
	const early = float64(624) / lte.BasicRate // N_TA,offset
	s.uplink.next = min(next, int64(s.cell.tracker.Arrival(s.cell.reply()+1)-early*s.Radio.Rate))
	for _, other := range s.selections {
		if other != s && other.carrier.port == port && other.uplink.next > s.window.End()+int64(subframeSeconds*s.Radio.Rate) {
			next = min(next, other.uplink.next)
		}
	}
	return next
}

// forward sends a cell's burst, or leaves it with the mixer. It returns the index at which the next may start.
func (s *selection) forward(c *Cell) int64 {
	port := c.carrier.port
	switch {
	case c.burst == nil:
	case port.mixer == nil:
		s.send(port, c.burst)
	default:
		port.mixer.add(c.burst)
		return c.phy.Uplink.NextSample()
	}
	return math.MaxInt64
}

func (s *selection) send(port *port, burst *uplink.Burst) {
	const noticeableBackOff = 1 // dB
	// After a gap the time of some replies has passed before their subframe is reached.
	if len(burst.Samples) == 0 || burst.At < s.window.End() {
		return
	}
	sweep := &s.uplink.sweep
	burst.Gain = min(burst.Gain+sweep.boost, s.setup.GainRange)
	sweep.gain = burst.Gain
	port.sent = burst.At + int64(len(burst.Samples))
	s.setup.Host.Transmit(port.index, burst, burst.At+s.window.Origin()-int64(sweep.delay))
	if burst.BackOff > noticeableBackOff && len(s.roster.ues) > 1 && s.due("uplink-back-off") {
		s.notice("uplink-back-off", "the UEs together need more power than the radio has, so a subframe went out %.1f dB low", burst.BackOff)
	}
}

// announcedCarrier returns a downlink's carrier in SIB1's band: bands overlap, and each has numbers of its own.
// If that band does not hold it, it returns any other that does, and false.
func announcedCarrier(downlink float64, serving *rrc.Serving) (rf.Carrier, bool) {
	return carrierInBand(downlink, serving.Access.Band)
}

func carrierInBand(downlink float64, band int) (rf.Carrier, bool) {
	carriers := append(rf.CarriersAt(downlink), rf.Carrier{})
	i := slices.IndexFunc(carriers, func(c rf.Carrier) bool { return c.Band == band })
	return carriers[max(i, 0)], i >= 0
}

func announcedUplink(downlink float64, serving *rrc.Serving) float64 {
	return AnnouncedUplink(downlink, serving.Access.Band, serving.Common.UplinkEARFCN)
}

// AnnouncedUplink returns the carrier of SIB2's EARFCN, which may be 0, else that of SIB1's band. It is 0 unless the downlink is known to be in that band.
func AnnouncedUplink(downlink float64, band, earfcn int) float64 {
	carrier, ok := carrierInBand(downlink, band)
	if !ok {
		return 0
	}
	if named, err := rf.UplinkFrequency(earfcn); err == nil && !carrier.TDD && earfcn != 0 {
		return named
	}
	return carrier.Uplink
}
