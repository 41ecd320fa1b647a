package ue

import (
	"encoding/hex"
	"encoding/json"
	"math"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

// measureEvery is the distance between measured subframes; 0 and 5 are downlink in every cell.
const measureEvery = 5

// camp is what belongs to a cell: its carrier, receiver and system information.
type camp struct {
	*run
	carrier  *carrier.Carrier
	cell     lte.Cell
	receiver *receiver.Receiver
	info     *rrc.SystemInfo
	serving  *rrc.Serving
	// quality is the latest measurement, and signal their average.
	quality  lte.Quality
	signal   event.Signal
	measured int
	narrow   bool

	cellObserver cellObserver

	assignment lte.Assignment
	// sib1 and si combine the repetitions of SIB1 and of an SI message.
	sib1, si broadcastProcess
}

type broadcastProcess struct {
	mac.BroadcastHARQ
	buffer *transport.SoftBuffer
}

func newCamp(r *run, tracker *carrier.Carrier) *camp {
	found := tracker.Acquisition()
	c := &camp{run: r, carrier: tracker, cell: lte.Cell{Cell: found.Cell}, info: rrc.NewSystemInfo(found.Cell)}
	c.receiver = receiver.New(&c.cell, r.Radio.Channels, r.Decoder, r.drop)
	c.tapSymbols()
	c.serving = c.info.Serving()
	c.sib1.buffer, c.si.buffer = transport.NewSoftBuffer(), transport.NewSoftBuffer()
	c.signal = event.Signal{RSRP: decibels(found.Level), SNR: decibels(found.SNR), Offset: found.Offset, ClockPPM: found.ClockPPM}
	r.warnOfClipping()
	r.cells++
	r.reachBySearch(cellsearch.MIB)
	r.Sink.Emit(&event.Cell{Moment: r.status.Moment, Cell: found.Cell, Offset: found.Offset, Frequency: r.Radio.Frequency, SNR: c.signal.SNR})
	if found.Bandwidth.PRB != 0 {
		r.Sink.Emit(&event.Notice{Moment: r.status.Moment, Code: "mib-bandwidth", Text: verdict.BandwidthDiffers(found)})
	}
	return c
}

// reachBySearch climbs every rung that a search has passed.
func (r *run) reachBySearch(stage cellsearch.Stage) {
	for _, rung := range []event.Stage{event.StageLevel, event.StagePSS, event.StageSSS, event.StageMIB}[:stage] {
		r.reach(rung)
	}
}

// decibels stays finite, as JSON needs.
func decibels(power float64) float64 { return bounded(10 * math.Log10(power)) }

func bounded(dB float64) float64 {
	const limit = 400
	if math.IsNaN(dB) {
		return -limit
	}
	return min(max(dB, -limit), limit)
}

// subframe does the cell's share of the carrier's subframe, and reports whether it has a control region.
func (c *camp) subframe() bool {
	s := c.carrier.LazySubframe()
	c.enter(s.TTI, c.carrier.Now())
	searchable := c.receiver.Begin(s)
	if s.Symbols > 0 && s.TTI%measureEvery == 0 {
		c.measure()
	}
	if s.Symbols > 0 && s.PRB < c.cell.PRB && !c.narrow {
		c.narrow = true
		c.Sink.Emit(&event.Notice{Moment: c.status.Moment, Code: "narrow", Text: narrowText(c.cell.Cell, c.Radio.Rate)})
	}
	if searchable {
		c.readSystemInformation()
	}
	return searchable
}

func narrowText(cell phy.Cell, rate float64) string {
	needed := float64(cell.PRB*lte.SubcarriersPerRB+1) * lte.SubcarrierSpacing
	return "only the MIB can be read: the rate of " + units.FormatRate(rate) + " holds just the centre of this cell, and everything else is spread over all its " +
		units.FormatHz(needed) + "; sample faster than that"
}

func (c *camp) measure() {
	const memory = 20
	c.quality = c.receiver.Estimator.Quality()
	c.measured = min(c.measured+1, memory)
	s, weight := &c.signal, 1/float64(c.measured)
	s.RSRP += weight * (bounded(c.quality.RSRP) - s.RSRP)
	s.RSRQ += weight * (bounded(c.quality.RSRQ) - s.RSRQ)
	s.SNR += weight * (bounded(c.quality.SNR) - s.SNR)
	if c.Radio.FullScale != 0 {
		s.RSRPdBm = s.RSRP + c.Radio.FullScale
	}
	s.Offset, s.ClockPPM = c.carrier.Offset(), c.carrier.ClockPPM()
}

// findSystemInformation searches every subframe, since an SI message may precede the SIB1 that schedules it.
func (c *camp) findSystemInformation() bool {
	id := lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}
	if c.cell.Duplex == phy.FDD || c.cell.TDD.Known {
		return c.receiver.Broadcast(id, &c.assignment)
	}
	if c.cell.Frame().Kind(c.tti) == lte.Special {
		return false // its length is not known yet
	}
	for factor := range 3 {
		if c.receiver.AssumePHICH(factor); c.receiver.Broadcast(id, &c.assignment) {
			return true
		}
	}
	return false
}

func (c *camp) readSystemInformation() {
	if !c.findSystemInformation() {
		return
	}
	var block []byte
	switch window, open := c.info.Window(c.tti); {
	case c.tti.IsSIB1():
		block = c.combine(&c.sib1, mac.SIB1Period(c.tti))
	case open:
		block = c.combine(&c.si, window.Start)
	default:
		block = c.decodeUnscheduled()
	}
	if c.script.decoded(c.assignment.Identity, block); block != nil {
		if c.takeSystemInformation(block); c.info.Misplaced(block, c.tti) {
			c.suspect(errMisplacedSI)
		}
	}
}

func (c *camp) combine(p *broadcastProcess, start lte.TTI) []byte {
	if p.Prepare(c.tti, start, &c.assignment) {
		p.buffer.Reset()
	}
	block := c.receiver.DecodeBroadcast(&c.assignment, p.buffer)
	if block != nil {
		p.Decoded()
	}
	return block
}

// decodeUnscheduled reads a message whose window is not known, nor then its implicit redundancy version.
func (c *camp) decodeUnscheduled() []byte {
	a := &c.assignment
	block := c.receiver.DecodeBroadcast(a, nil)
	for rv := 1; block == nil && a.ImplicitRV && rv < 4; rv++ {
		a.Blocks[0].RV = rv
		block = c.receiver.DecodeBroadcast(a, nil)
	}
	return block
}

func (c *camp) takeSystemInformation(block []byte) {
	news, err := c.info.Receive(block)
	if err != nil {
		c.drop(err)
	}
	if news == nil {
		return
	}
	message, _ := json.Marshal(news.Tree) // a tree holds only what JSON can
	c.tellPDU(c.tti, c.cell.Duplex, c.assignment.Identity, false, block)
	c.Sink.Emit(&event.SystemInformation{
		Moment: c.status.Moment, PCI: c.cell.PCI, Hex: hex.EncodeToString(block), SIBs: news.SIBs, Message: message, Text: news.Tree.String(),
	})
	for _, fault := range news.Faults {
		c.fault(fault)
	}
	c.serving = c.info.Serving()
	c.cell, c.receiver.PB, c.receiver.PagingDensity = c.serving.Cell, c.serving.Common.PB, c.serving.Common.PagingDensity
	c.layOutFrames()
	if c.info.Has(1) {
		c.reach(event.StageSIB1)
	}
	if c.info.Ready() {
		c.reach(event.StageSIB2)
	}
}

// layOutFrames tells the tracker which symbols carry reference signals.
func (c *camp) layOutFrames() {
	c.carrier.SetTDD(c.cell.TDD)
	if c.info.Has(2) {
		c.carrier.SetMBSFN(c.cell.MBSFN)
	}
}

// receive decodes a paging message or a random access response, or returns nil.
func (c *camp) receive(id lte.Identity) []byte {
	if !c.receiver.Broadcast(id, &c.assignment) {
		return nil
	}
	return c.receiver.DecodeBroadcast(&c.assignment, nil)
}
