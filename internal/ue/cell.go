package ue

import (
	"math"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/ue/mbms"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

// measureEvery is the distance between measured subframes; 0 and 5 are downlink in every cell.
const measureEvery = 5

// Cell owns what is done once for all on a cell, from when it is found until it is lost: tracking, the grid and its
// channel estimate, the control region, system information, paging, RARs and the uplink's grid.
type Cell struct {
	run     *run
	carrier *componentCarrier
	tracker *carrier.Carrier
	config  lte.Cell
	phy     *uephy.Cell
	// departures are those of the eNB, as the user gave them.
	departures lte.Departures
	systemInformation
	// mbms is nil unless the cell has some, and it is wanted.
	mbms *mbms.Receiver

	// searchable is set if the present subframe has a control region, and measurable if the last to be measured had.
	searchable, measurable bool
	// signal is the average of so many measurements.
	signal   event.Signal
	measured int
	// narrow is set if the sample rate holds only the centre of the cell.
	narrow bool

	// common holds the TBs for the P-RNTI and RA-RNTIs that were asked for in the present subframe.
	common     []commonTB
	assignment lte.Assignment
	observer   cellObserver

	searches []neighbourSearch
	// visit is the first subframe of the latest visit to another carrier.
	visit lte.TTI
	// number is the EARFCN, in the band that the system information numbered names.
	number   int
	numbered *rrc.Serving

	// arrival is the index at which the present subframe starts, and burst is the reply to it, or nil.
	arrival float64
	burst   *uplink.Burst
	// secondaries lists the cells that are SCells to any of its UEs.
	secondaries []*secondaryCell
}

// commonTB is a paging message or a RAR. tb is nil if it was not assigned, or failed its CRC.
type commonTB struct {
	id       lte.Identity
	assigned bool
	tb       []byte
}

func newCell(r *run, on *componentCarrier, tracker *carrier.Carrier, departures lte.Departures) *Cell {
	const mostCommon = 16
	found := tracker.Acquisition()
	c := &Cell{run: r, carrier: on, tracker: tracker, config: lte.Cell{Cell: found.Cell}, departures: departures, common: make([]commonTB, 0, mostCommon)}
	c.phy = uephy.NewCell(&c.config, on.window.Antennas(), r.resources, r.drop)
	c.attend()
	if r.BR.Category != 0 {
		c.config.BR.SIB1 = found.MIB.SIB1BR()
		tracker.Persevere()
	}
	c.info = rrc.NewSystemInfoBR(found.Cell, c.config.BR.SIB1)
	c.serving = c.info.Serving()
	c.signal = event.Signal{RSRP: units.Decibels(found.Level), SNR: units.Decibels(found.SNR), Offset: found.Offset, ClockPPM: found.ClockPPM}
	c.tapSymbols()
	r.warnOfClipping()
	r.cells++
	r.reachBySearch(cellsearch.MIB)
	r.Sink.Emit(&event.Cell{
		Moment: r.now, Cell: found.Cell, Offset: found.Offset, Frequency: on.centre(), SNR: c.signal.SNR, LTEM: found.MIB.SIB1BR() != 0, SIB1BR: found.MIB.SIB1BR(),
	})
	if c.lacksLTEM() {
		r.tellNotice(string(event.CauseNoLTEM), verdict.NoLTEM(found.PCI).Evidence)
	}
	if found.Bandwidth.PRB != 0 {
		r.tellNotice("mib-bandwidth", verdict.BandwidthDiffers(found))
	}
	return c
}

// attend lets the run's replay and trace see the cell's receiver.
func (c *Cell) attend() {
	c.phy.Referee = c.run.Referee
	if c.run.tracer != nil {
		c.phy.KeepLog()
	}
}

// close gives the pool what the cell holds.
func (c *Cell) close() {
	c.phy.ReleaseDecoded()
	c.sib1.release()
	c.si.release()
}

// reachBySearch climbs every stage that a search has passed.
func (r *run) reachBySearch(stage cellsearch.Stage) {
	for _, passed := range []event.Stage{event.StageLevel, event.StagePSS, event.StageSSS, event.StageMIB}[:stage] {
		r.reach(passed)
	}
}

// receive takes the tracker's subframe to its channel estimate and control region, and reads system information.
func (c *Cell) receive() {
	c.enterSubframe()
	c.receiveSubframe()
}

// enterSubframe moves the run's present to the tracker's subframe.
func (c *Cell) enterSubframe() {
	r := c.run
	r.enter(c.tracker.LazySubframe().TTI, c.tracker.Now())
	c.arrival = c.tracker.Arrival(r.tti)
	if r.OnSubframe != nil {
		r.OnSubframe(r.now)
	}
}

func (c *Cell) receiveSubframe() {
	r, s := c.run, c.tracker.LazySubframe()
	c.common = c.common[:0]
	c.followFlexible()
	if c.tracker.Skimmed() {
		c.phy.Skim(s)
		c.searchable = true
		return
	}
	c.searchable = c.phy.Begin(s)
	if s.TTI%measureEvery == 0 && !c.tracker.IsAway(s.TTI) {
		c.measurable = c.searchable
	}
	if s.Symbols > 0 && s.TTI%measureEvery == 0 {
		c.measure()
	}
	if s.Symbols > 0 && s.PRB < c.config.PRB && !c.narrow {
		c.narrow = true
		r.tellNotice("narrow", narrowText(c.config.Cell, r.Radio.Rate))
	}
	if c.searchable {
		c.readSystemInformation()
	}
}

func narrowText(cell phy.Cell, rate float64) string {
	needed := float64(cell.PRB*lte.SubcarriersPerRB+1) * lte.SubcarrierSpacing
	return "only the MIB can be read: the rate of " + units.FormatRate(rate) + " holds just the centre of this cell, and everything else is spread over all its " +
		units.FormatHz(needed) + "; sample faster than that"
}

func (c *Cell) measure() {
	const memory = 20
	c.phy.Measure()
	c.measured = min(c.measured+1, memory)
	s, q, weight := &c.signal, c.phy.Quality(), 1/float64(c.measured)
	s.RSRP += weight * (units.FiniteDB(q.RSRP) - s.RSRP)
	s.RSRQ += weight * (units.FiniteDB(q.RSRQ) - s.RSRQ)
	s.SNR += weight * (units.FiniteDB(q.SNR) - s.SNR)
	if fullScale := c.run.Radio.FullScale; fullScale != 0 {
		s.RSRPdBm = s.RSRP + fullScale
	}
	s.Offset, s.ClockPPM = c.tracker.Offset(), c.tracker.ClockPPM()
}

// SNR returns that of the present subframe in dB, or minus infinity if it has no control region.
func (c *Cell) SNR() float64 {
	if !c.searchable {
		return math.Inf(-1)
	}
	return c.phy.Estimator.Quality().SNR
}

// commonTB decodes a paging message or a RAR once, however many UEs ask for it.
func (c *Cell) commonTB(id lte.Identity) commonTB {
	for _, known := range c.common {
		if known.id == id {
			return known
		}
	}
	found := commonTB{id: id, assigned: c.searchable && c.phy.Broadcast(id, &c.assignment)}
	if found.assigned {
		found.tb = c.phy.DecodeBroadcast(&c.assignment, nil)
	}
	if found.tb != nil && id.Kind == lte.KindPaging {
		c.run.status.Paging++
	}
	c.common = append(c.common, found)
	return found
}

// RAR returns the present subframe's TB for an RA-RNTI, or nil.
func (c *Cell) RAR(rnti lte.RNTI) []byte {
	return c.commonTB(lte.Identity{RNTI: rnti, Kind: lte.KindRA}).tb
}

// paging returns the present subframe's paging message, or nil. It names other subscribers too, so it is never written out.
func (c *Cell) paging() []byte {
	return c.commonTB(lte.Identity{RNTI: lte.PagingRNTI, Kind: lte.KindPaging}).tb
}

// shortfall explains a missed goal by the cell, or returns nil if that is not to blame.
func (c *Cell) shortfall(p *progress) *event.Failure {
	r := c.run
	switch {
	case c.lacksLTEM():
		return verdict.NoLTEM(c.config.PCI)
	case c.narrow:
		return verdict.Narrow(narrowText(c.config.Cell, r.Radio.Rate))
	case !p.Stage().AtLeast(event.StageSIB2) || p.outage.down && !c.info.Ready():
		return verdict.NoSystemInformation(c.info.LongestPeriod(), r.now.Time-p.since(), c.signal)
	}
	return nil
}
