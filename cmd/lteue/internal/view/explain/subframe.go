// Package explain shows one subframe: its grid by channel, its trace, and why a TB in it has failed.
package explain

import (
	"encoding/hex"
	"slices"

	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/rt/event"
)

// followFor, in seconds, covers all retransmissions of a TB.
const followFor = 0.1

// Subframe gathers the events of one subframe of one cell from a run's.
type Subframe struct {
	// Moment and Cell are set once Found is.
	Found bool
	event.Moment
	Cell lte.Cell
	// Lines is its trace, in both directions.
	Lines []string
	// Failures has each TB that gave no PDU.
	Failures []*Failure
	// First and Last are the subframes that were received at all, if Seen is set.
	Seen        bool
	First, Last event.Moment

	wanted func(event.Moment) bool
	// pci is that which the user has named, or -1.
	pci    int
	cells  map[int]*rrc.SystemInfo
	snr    float64
	cfi    event.CFI
	dcis   []event.DCI
	pdschs []event.PDSCH
	// values holds the received grid, by symbol and subcarrier.
	values []complex64
}

// New returns a Subframe for the first that a function accepts, of a cell or with -1 of any.
func New(wanted func(event.Moment) bool, pci int) *Subframe {
	return &Subframe{wanted: wanted, pci: pci, cells: map[int]*rrc.SystemInfo{}}
}

// Add takes in an event, and reports whether more are of use.
func (s *Subframe) Add(e event.Event) (more bool) {
	switch e := e.(type) {
	case *event.Cell:
		s.cells[e.PCI] = rrc.NewSystemInfo(e.Cell)
	case *event.SystemInformation:
		if tb, err := hex.DecodeString(e.Hex); err == nil && s.cells[e.PCI] != nil {
			_, _ = s.cells[e.PCI].Receive(tb) // the engine has read the same
		}
	case *event.Measurement:
		s.see(e.Moment)
		if s.concerns(e.Moment, e.PCI) {
			s.snr = e.SNR
		}
	case *event.Snapshot:
		if e.Kind == event.GridSnapshot && s.concerns(e.Moment, e.PCI) {
			s.values = slices.Clone(e.Values)
		}
	case event.Traced:
		s.addTraced(e)
	}
	_, isStatus := e.(*event.Status)
	return !s.Found || !isStatus || e.When().Time < s.Time+followFor
}

func (s *Subframe) see(m event.Moment) {
	if !s.Seen {
		s.Seen, s.First = true, m
	}
	s.Last = m
}

// concerns reports whether an event is of the subframe, which the first such event fixes.
func (s *Subframe) concerns(m event.Moment, pci int) bool {
	const sameSubframe = 0.5e-3
	if s.Found {
		return pci == s.Cell.PCI && m.Time > s.Time-sameSubframe && m.Time < s.Time+sameSubframe
	}
	if !s.wanted(m) || s.cells[pci] == nil || s.pci >= 0 && pci != s.pci {
		return false
	}
	s.Found, s.Moment, s.Cell = true, m, s.cells[pci].Serving().Cell
	return true
}

func (s *Subframe) addTraced(e event.Traced) {
	head := e.Head()
	if !s.concerns(head.Moment, head.PCI) {
		s.follow(e)
		return
	}
	s.Lines = append(s.Lines, text.TraceLine(e))
	switch e := e.(type) {
	case *event.CFI:
		s.cfi = *e
	case *event.DCI:
		s.dcis = append(s.dcis, event.DCI{Channel: e.Channel, PRBs: e.PRBs, FirstSymbol: e.FirstSymbol, CCE: e.CCE, Aggregation: e.Aggregation})
	case *event.PDSCH:
		s.addTB(*e)
	case *event.PMCH:
		tb := text.AsPDSCH(e)
		tb.PRBs = event.PRBs{^uint64(0), ^uint64(0)}
		s.addTB(*tb)
	}
}

func (s *Subframe) addTB(tb event.PDSCH) {
	tb.Data = nil
	s.pdschs = append(s.pdschs, tb)
	if tb.Outcome == event.Nack || tb.Outcome == event.Untried {
		s.Failures = append(s.Failures, &Failure{PDSCH: tb})
	}
}

// follow finds out what became of each failed TB.
func (s *Subframe) follow(e event.Traced) {
	later, ok := e.(*event.PDSCH)
	if !ok {
		return
	}
	for _, f := range s.Failures {
		same := later.PCI == f.PCI && later.RNTI == f.RNTI && later.Process == f.Process && later.Index == f.Index
		switch {
		case !same || f.settled:
		case !later.Retransmission:
			f.settled = true
		case later.Outcome == event.Ack:
			f.settled, f.Recovered = true, new(later.Moment)
		}
	}
}

func (s *Subframe) tti() lte.TTI { return lte.TTI(10*s.SFN + s.Subframe) }
