// Package slue has the cores of the sidelink, which like the engine are functions of samples. A Listener decodes whatever
// is sent on a carrier, and a UE also sends.
package slue

import (
	"encoding/hex"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/slsch"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sidelink/slrx"
	"github.com/lteue/lteue/internal/stack/slrb"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rt/event"
)

// snapshotEvery is the air time between the snapshots of each kind, in seconds.
const snapshotEvery = 0.05

// core is what both have: it turns the PHY's reports into events, and TBs into SDUs.
type core struct {
	ue.Base
	carrier sidelink.Carrier
	// port is the radio's carrier that has the sidelink.
	port int
	// detailed asks for an event for every SCI, TB and MIB-SL.
	detailed bool
	bearers  *slrb.Receiver
	// accept, unless nil, picks the PDUs that go on to RLC.
	accept func(slsch.Header) bool

	sdus        [slsch.MaxSDUs]slsch.SDU
	pdu         event.PDU
	harq        event.HARQ
	measurement event.Measurement
	snapshot    event.Snapshot
	values      []complex64
	// The grids of a frame are told until gridsUntil, and the next frame's and the next symbols from the other two air times on.
	gridsUntil, nextGrids, nextSymbols float64
	// syncID is that of the latest MIB-SL that was told.
	syncID int
}

func newCore(config ue.Config, carrier sidelink.Carrier) core {
	c := core{Base: ue.NewBase(config), carrier: carrier, syncID: slrx.Unknown}
	if config.Observing.Snapshots {
		c.values = make([]complex64, lte.MaxSymbols*carrier.Subcarriers())
	}
	return c
}

func (c *core) samples(from, to int64) slrx.Samples {
	w := c.Window(c.port)
	return slrx.Samples{Antennas: w.View(from, to), First: min(max(from, w.Start()), w.End())}
}

func (c *core) moment(start float64, t lte.TTI) event.Moment {
	return event.Moment{Time: max(c.Window(c.port).Seconds(start), 0), SFN: t.SFN(), Subframe: t.Subframe()}
}

func link(q *slrx.Quality, timing slrx.Timing) event.SidelinkSignal {
	return event.SidelinkSignal{RSRP: units.Decibels(q.Power), SNR: units.Decibels(q.Power / q.Noise), Offset: timing.Offset + q.Offset}
}

// take tells of a subframe, and hands its TBs on.
func (c *core) take(report *slrx.Report, g *slrx.Grid, timing slrx.Timing) {
	status := c.Status()
	status.Subframes++
	if report.Sync != nil {
		c.takeSync(report.Sync, timing)
	}
	for i := range report.Controls {
		control := &report.Controls[i]
		status.SCIs++
		c.measure(&control.Quality, timing)
		if control.Fault != nil {
			status.Dropped++
			c.Notice("bad-sci", "an SCI on PRB %d is left without its PSSCH: %v", control.PRB, control.Fault)
		}
		if c.detailed {
			e := c.describeSCI(c.Now(), control.SCI, control.PRB, control.Shift)
			e.SidelinkSignal = link(&control.Quality, timing)
			c.Sink.Emit(e)
		}
	}
	for i := range report.Shared {
		c.takeShared(&report.Shared[i], timing)
	}
	for i := range report.Discoveries {
		d := &report.Discoveries[i]
		status.Discoveries++
		c.measure(&d.Quality, timing)
		c.Sink.Emit(&event.SidelinkBlock{Moment: c.Now(), Channel: "PSDCH", FirstPRB: d.PRB, PRBs: 2, Hex: hex.EncodeToString(d.Data[:]), SidelinkSignal: link(&d.Quality, timing)})
	}
	if c.values != nil {
		c.tellSnapshots(report, g)
	}
}

func (c *core) measure(q *slrx.Quality, timing slrx.Timing) {
	l, signal := link(q, timing), &c.Status().Signal
	signal.RSRP, signal.SNR, signal.Offset = l.RSRP, l.SNR, l.Offset
	if c.Observing.Measurements {
		c.measurement = event.Measurement{Moment: c.Now(), Signal: *signal}
		c.Sink.Emit(&c.measurement)
	}
}

func (c *core) takeSync(s *slrx.Sync, timing slrx.Timing) {
	c.Status().SidelinkSyncs++
	c.measure(&s.Quality, timing)
	mib := s.Bytes[:c.carrier.Mode.MIBBits()/8]
	if c.detailed || s.ID != c.syncID {
		e := &event.SidelinkSync{
			Moment: c.Now(), ID: s.ID, Hex: hex.EncodeToString(mib), PRB: s.MIB.PRB, InCoverage: s.MIB.InCoverage == 1, CP: timing.CP, SidelinkSignal: link(&s.Quality, timing),
		}
		if s.MIB.TDD > 0 {
			e.TDDConfig = new(s.MIB.TDD - 1)
		}
		c.Sink.Emit(e)
	}
	c.syncID = s.ID
	if s.MIB.PRB != c.carrier.PRB {
		c.Notice("wrong-pool", "the MIB-SL gives a bandwidth of %d PRB, and the carrier is taken to have %d", s.MIB.PRB, c.carrier.PRB)
	}
	c.tellPDU(c.Now(), event.SidelinkBroadcastChannel, false, mib)
}

func (c *core) describeSCI(now event.Moment, s sidelink.SCI, prb, shift int) *event.SCI {
	e := &event.SCI{Moment: now, PRB: prb, MCS: s.MCS, RIV: s.RIV}
	if c.carrier.Mode.V2X() {
		e.Format, e.SCI1 = 1, &event.SCI1{
			Priority: s.Priority, Reservation: s.ReservationPeriod(), Gap: s.Gap, Retransmission: s.Retransmission == 1, RateMatched: s.TransmissionFormat == 1, CyclicShift: shift,
		}
	} else {
		e.SCI0 = &event.SCI0{Hopping: s.Hopping == 1, TRP: s.TRP, TimingAdvance: s.TimingAdvance, Group: s.Group}
	}
	return e
}

func (c *core) takeShared(s *slrx.Shared, timing slrx.Timing) {
	status, a, outcome := c.Status(), &s.Allocation, event.Nack
	switch {
	case s.Duplicate:
		outcome = event.Duplicate
	case s.Data != nil:
		outcome = event.Ack
	}
	if s.First {
		status.SidelinkHeard++
	}
	status.DownlinkMCS = s.SCI.MCS
	if c.Observing.Measurements {
		c.harq = event.HARQ{Moment: c.Now(), Process: s.Process, MCS: s.SCI.MCS, PRBs: a.PRBs, Bytes: a.Size / 8, RV: s.RV, Retransmission: !s.First, Outcome: outcome}
		c.Sink.Emit(&c.harq)
	}
	if c.Tracer().Wants(event.LayerPHY, nil) {
		e := describePSSCH(c.Now(), s.SCI.MCS, a, s.Number, s.Transmission)
		e.Outcome, e.SidelinkSignal = outcome, link(&s.Quality, timing)
		c.Sink.Emit(e)
	}
	if s.Data == nil {
		return
	}
	status.SidelinkTBs++
	status.SidelinkBytes += int64(len(s.Data))
	header, sdus, err := slsch.Parse(s.Data, s.SCI.Group, c.sdus[:0])
	if c.detailed {
		e := &event.SidelinkBlock{Moment: c.Now(), Channel: "PSSCH", FirstPRB: a.First, PRBs: a.PRBs, Hex: hex.EncodeToString(s.Data), SidelinkSignal: link(&s.Quality, timing)}
		if err == nil {
			e.Source, e.Destination = new(header.Source), new(header.Destination)
		}
		c.Sink.Emit(e)
	}
	c.tellPDU(c.Now(), event.SidelinkChannel, false, s.Data)
	if err != nil {
		status.Dropped++
		return
	}
	if c.accept != nil && !c.accept(header) {
		return
	}
	for _, sdu := range sdus {
		const highestTrafficLCID = 10
		if sdu.LCID >= 1 && sdu.LCID <= highestTrafficLCID {
			c.bearers.Write(slrb.Peer{Source: header.Source, Destination: header.Destination, LCID: sdu.LCID}, sdu.Data)
		}
	}
}

func describePSSCH(now event.Moment, mcs int, a *sidelink.Allocation, number, transmission int) *event.PSSCH {
	return &event.PSSCH{
		Trace: event.Trace{Moment: now, Layer: event.LayerPHY}, FirstPRB: a.First, PRBs: a.PRBs, MCS: mcs, Modulation: a.Qm, Bytes: a.Size / 8, Number: number, Transmission: transmission,
	}
}

func (c *core) tellPDU(now event.Moment, channel event.Channel, sent bool, data []byte) {
	if c.PDUs {
		c.pdu = event.PDU{Moment: now, Channel: channel, Uplink: sent, Data: data}
		c.Sink.Emit(&c.pdu)
	}
}

func (c *core) tracePacket(packet []byte, sent bool) {
	if c.Tracer().Wants(event.LayerIP, nil) {
		c.Tracer().Packet(event.Trace{Moment: c.Now(), Uplink: sent}, packet)
	}
}

// tellSnapshots tells now and then of the grids from a transmission to the end of its frame, and of the symbols of a PSSCH.
func (c *core) tellSnapshots(report *slrx.Report, g *slrx.Grid) {
	now := c.Now()
	if !report.Empty() && now.Time >= c.nextGrids {
		c.gridsUntil, c.nextGrids = now.Time+(9.5-float64(now.Subframe))/1000, now.Time+snapshotEvery
	}
	if now.Time < c.gridsUntil {
		width, symbols := c.carrier.Subcarriers(), sidelink.Symbols(g.CP)
		for l := range symbols {
			copy(c.values[l*width:], g.Antennas[0][l])
		}
		clear(c.values[symbols*width:])
		c.snapshot = event.Snapshot{Moment: now, Kind: event.GridSnapshot, Columns: width, Values: c.values[:(symbols+1)*width]}
		c.Sink.Emit(&c.snapshot)
	}
	if len(report.Symbols) > 0 && now.Time >= c.nextSymbols {
		c.nextSymbols = now.Time + snapshotEvery
		c.snapshot = event.Snapshot{Moment: now, Kind: event.SymbolsSnapshot, Modulation: report.Qm, Columns: len(report.Symbols), Values: report.Symbols}
		c.Sink.Emit(&c.snapshot)
	}
}
