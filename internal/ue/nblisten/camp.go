// Package nblisten is the listening side of NB-IoT: it camps on a cell, reads its system information, and follows connections.
package nblisten

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/nbiot/nbsync"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

// Camp keeps one cell for a core: it searches, tracks, reads the system information, and tells of all that.
type Camp struct {
	Tracker *nbsync.Tracker
	// Serving is zero while there is no cell, and again when its system information changes.
	Serving nbrrc.Serving
	// Reread, beside what Serving wants, has bit n set while the nth SI message is to be read again.
	Reread uint

	ledger    *ue.Ledger
	broadcast nbdl.Broadcast
	// told holds the last content of each message, and departures the transmitter's, as they have been told.
	told       [1 + nbiot.MaxSI][]byte
	departures []string
	noted      nbiot.Departures
	// found is the air time at which the cell was, and unusable why its last message could not be applied.
	found    float64
	unusable error
	// power is that of an element, and measured counts the subframes in it.
	power    float64
	measured int
	observer observer
	pdu      event.PDU
}

// NewCamp starts the search. With backlog the cell is followed from before it was found, as suits a recording.
func NewCamp(l *ue.Ledger, backlog bool) (*Camp, error) {
	centre, _ := l.Carrier()
	tracker, err := nbsync.New(l.Window(), nbsync.Config{Centre: centre, MaxOffset: l.MaxOffset, PCIs: l.PCIs, Backlog: backlog})
	return &Camp{Tracker: tracker, ledger: l}, err
}

// Cell returns the cell, as far as it is known.
func (c *Camp) Cell() *nbiot.Cell { return c.Tracker.Cell() }

// Camped reports whether there is a cell.
func (c *Camp) Camped() bool { return c.Tracker.State() == nbsync.Camped }

// Step reads and processes a frame of the search, or a subframe, which it returns if there is a cell. An error is the radio's.
func (c *Camp) Step(read stream.Read) (*nbdl.Subframe, nbsync.Change, error) {
	l, tracker := c.ledger, c.Tracker
	l.Window().Discard(tracker.Keep())
	if err := l.Fill(tracker.Need(), read); err != nil {
		return nil, nbsync.None, err
	}
	sf, change := tracker.Step()
	if sf == nil {
		c.search(change)
		return nil, change, nil
	}
	l.Enter(sf.TTI, tracker.Start(sf.TTI))
	l.Status().Subframes++
	c.measure(sf, change == nbsync.Found)
	if change != nbsync.None {
		c.Serving = nbrrc.Serving{}
		c.broadcast.Reset()
	}
	if change == nbsync.Found {
		c.tellCell()
	}
	if message, tb := c.broadcast.Receive(sf, c.Serving.Wanted()|c.Reread); tb != nil {
		c.takeSI(sf, message, tb)
		c.tellDepartures()
	}
	if c.Cell().Departures != c.noted {
		c.tellDepartures()
	}
	c.observe(sf)
	return sf, change, nil
}

func (c *Camp) search(change nbsync.Change) {
	l := c.ledger
	l.Pass()
	if change == nbsync.Lost {
		c.Serving = nbrrc.Serving{}
		l.Notice("cell-lost", "lost the cell with PCI %d; searching again", c.Cell().PCI)
	}
	if !l.Stage().AtLeast(event.StageLevel) && vec.Peak(l.Window().View(l.Window().Start(), l.Window().End())[0]) > 0 {
		l.Reach(event.StageLevel, "")
	}
	c.climb()
}

func (c *Camp) climb() {
	// An NPSS alone may be a false one.
	if furthest := c.Tracker.Furthest; furthest >= nbsync.Numbering {
		for _, stage := range []event.Stage{event.StageLevel, event.StagePSS, event.StageSSS, event.StageMIB}[:furthest+1] {
			c.ledger.Reach(stage, "")
		}
	}
}

func (c *Camp) measure(sf *nbdl.Subframe, first bool) {
	const memory, every = 128, 10
	if first {
		c.measured = 0
	}
	c.measured = min(c.measured+1, memory)
	c.power += (float64(vec.Power(sf.Grid[:])) - c.power) / float64(c.measured)
	if sf.TTI%every != 0 && c.measured > every {
		return
	}
	l, tracker := c.ledger, c.Tracker
	rsrp, snr := tracker.Signal()
	s := &l.Status().Signal
	*s = event.Signal{
		RSRP: units.FiniteDB(units.Decibels(rsrp)), RSRQ: units.FiniteDB(units.Decibels(rsrp / max(nbofdm.Subcarriers*c.power, rsrp, 1e-30))),
		SNR: snr, Offset: c.offset(), ClockPPM: tracker.ClockError(),
	}
	if l.Radio.FullScale != 0 {
		s.RSRPdBm = s.RSRP + l.Radio.FullScale
	}
}

// offset returns where the carrier sits in the input.
func (c *Camp) offset() float64 {
	centre, _ := c.ledger.Carrier()
	return centre + c.Tracker.Offset()
}

func (c *Camp) tellCell() {
	l, cell := c.ledger, c.Cell()
	c.found, c.unusable, c.told, c.departures, c.noted = l.Now().Time, nil, [1 + nbiot.MaxSI][]byte{}, nil, nbiot.Departures{}
	l.CountCell()
	c.climb()
	_, frequency := l.Carrier()
	l.Emit(&event.Cell{
		Moment: l.Now(), Cell: phy.Cell{PCI: cell.PCI, Ports: cell.Ports, PRB: 1}, Offset: c.offset(), Frequency: frequency, SNR: l.Status().SNR,
		NBIoT: &event.NBIoTCell{Mode: cell.Mode.String(), Raster: cell.Raster, SIB1: cell.SIB1, ValueTag: cell.ValueTag, Barring: cell.Barring},
	})
	if cell.SIB1Bits() == 0 {
		l.Note("enb-fault", fmt.Sprintf("the eNB is at fault: schedulingInfoSIB1 has the reserved value %d (TS 36.213 16.4.1.3)", cell.SIB1))
	}
}

func (c *Camp) tellDepartures() {
	c.noted = c.Cell().Departures
	news := slices.DeleteFunc(verdict.Departures(c.Cell()), func(text string) bool { return slices.Contains(c.departures, text) })
	if len(news) > 0 {
		c.departures = append(c.departures, news...)
		c.ledger.Note("nbiot-departure", fmt.Sprintf("PCI %d is read although it departs from the specifications: %s", c.Cell().PCI, strings.Join(news, "; ")))
	}
}

func (c *Camp) takeSI(sf *nbdl.Subframe, message int, tb []byte) {
	l := c.ledger
	blocks, err := c.Serving.Receive(c.Cell(), sf.TTI, message, tb)
	c.unusable, c.Reread = err, c.Reread&^(1<<message)
	if !bytes.Equal(tb, c.told[message]) {
		c.told[message] = slices.Clone(tb)
		c.TellPDU(l.Account, event.BroadcastChannel, nbiot.SIRNTI, tb)
		c.tellSI(tb, blocks)
		if err != nil {
			l.Note("rrc", fmt.Sprintf("PCI %d: %v", c.Cell().PCI, err))
		}
	}
	if c.Serving.HasSIB1 {
		l.Reach(event.StageSIB1, "")
	}
	if c.Serving.HasSIB2 {
		l.Reach(event.StageSIB2, "")
	}
}

func (c *Camp) tellSI(tb []byte, blocks []nbrrc.Block) {
	e := &event.SystemInformation{Moment: c.ledger.Now(), PCI: c.Cell().PCI, Hex: hex.EncodeToString(tb), SIBs: []int{}}
	for _, block := range blocks {
		e.SIBs = append(e.SIBs, block.Number)
	}
	if m, err := uper.Decode[nbmsg.BCCHDLSCHMessageNB](tb); err == nil && m.Message.C1 != nil {
		tree := uper.Tree(m.Message.C1)
		e.Message, _ = json.Marshal(tree) // a tree holds only what JSON can
		e.Text = tree.String()
	}
	c.ledger.Emit(e)
}

// Shortfall explains a missed goal by the search or the system information, or returns nil if neither is to blame.
func (c *Camp) Shortfall() *event.Failure {
	l := c.ledger
	switch {
	case l.Cells() == 0:
		return l.NoNBIoT(c.Tracker.Furthest, c.Cell().PCI)
	case !c.Camped():
		return verdict.CellLost(l.Status().Signal)
	case !c.Serving.HasSIB2:
		return c.missingSI()
	}
	return nil
}

func (c *Camp) missingSI() *event.Failure {
	f := verdict.NoNarrowbandSI(c.Cell(), c.Serving.HasSIB2, c.ledger.Now().Time-c.found, c.ledger.Status().Signal)
	if c.unusable != nil {
		f.Evidence = fmt.Sprintf("PCI %d: the system information decodes but cannot be used: %v", c.Cell().PCI, c.unusable)
		f.Advice = []string{"correct the eNB's SIB configuration"}
	}
	return f
}
