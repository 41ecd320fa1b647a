package nblisten

import (
	"cmp"

	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbsync"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// Scanner is the ue.Core that reads a carrier's strongest cell and all its system information.
type Scanner struct {
	ledger *ue.Ledger
	camp   *Camp
}

// NewScanner returns a Scanner. With Until set to the MIB it reads no further.
func NewScanner(config ue.Config) (*Scanner, error) {
	l := ue.NewLedger(config, ue.Setup{})
	camp, err := NewCamp(l, true)
	return &Scanner{l, camp}, err
}

// Advance implements ue.Core.
func (s *Scanner) Advance(read stream.Read) (more bool, err error) {
	l, c := s.ledger, s.camp
	if _, _, err := c.Step(read); err != nil {
		return false, err
	}
	l.EndStep()
	// A recording is read to its end, where a radio would go on for ever.
	settled := c.Camped() && (l.Until == event.StageMIB || l.Patience > 0 && (c.Serving.Wanted() == 0 || s.overdue()))
	return !settled && !c.Tracker.Ended() && !l.Expired() && (c.Camped() || !l.Impatient()), nil
}

// overdue reports whether the system information has had two chances.
func (s *Scanner) overdue() bool {
	subframes := 2 * nbiot.SIB1Period
	if cell := s.camp.Cell(); cell.Known {
		subframes += 2 * verdict.NarrowbandSIPeriod(cell)
	}
	return s.ledger.Now().Time-s.camp.found > float64(subframes)/1000
}

// Finish implements ue.Core.
func (s *Scanner) Finish(noCell *event.Failure) *event.Summary {
	l, c := s.ledger, s.camp
	switch {
	case l.Cells() == 0:
		failWithoutCell(l, c, noCell)
	case c.Camped() && c.Serving.Wanted() != 0 && l.Until != event.StageMIB:
		l.Note("si-missing", c.missingSI().Evidence)
	}
	return l.Summary(nil)
}

func failWithoutCell(l *ue.Ledger, c *Camp, noCell *event.Failure) {
	if noCell == nil {
		noCell = c.Shortfall()
	}
	l.Fail(noCell)
}

// Listener is the ue.Core that follows the downlink of one connection after another.
type Listener struct {
	*ue.Ledger
	camp *Camp
	follower
}

// NewListener follows each connection from its RAR or, if rnti is not 0, looks for that one in every downlink subframe.
func NewListener(config ue.Config, rnti uint16) (*Listener, error) {
	l := ue.NewLedger(config, ue.Setup{})
	camp, err := NewCamp(l, !config.Radio.RealTime)
	return &Listener{l, camp, follower{ledger: l, camp: camp, named: rnti}}, err
}

// Camped reports whether there is a cell.
func (l *Listener) Camped() bool { return l.camp.Camped() }

// Advance implements ue.Core.
func (l *Listener) Advance(read stream.Read) (more bool, err error) {
	sf, change, err := l.camp.Step(read)
	if err != nil {
		return false, err
	}
	switch change {
	case nbsync.Found:
		l.CellReturned()
		l.enter()
	case nbsync.Lost:
		l.leave()
		l.LinkFailed()
	case nbsync.None, nbsync.Changed:
	}
	if sf != nil {
		l.subframe(sf)
	}
	l.judge(false)
	l.EndStep()
	reached := l.Until != "" && l.Stage().AtLeast(l.Until)
	return !reached && !l.Failed() && !l.Expired() && !l.camp.Tracker.Ended(), nil
}

func (l *Listener) judge(ending bool) {
	l.WatchOutage(l.Camped())
	if (ending || l.Impatient()) && l.FallsShort() {
		l.Fail(cmp.Or(l.camp.Shortfall(), verdict.NoConnection(l.Stage())))
	}
}

// Finish implements ue.Core.
func (l *Listener) Finish(noCell *event.Failure) *event.Summary {
	if l.Cells() == 0 {
		failWithoutCell(l.Ledger, l.camp, noCell)
	}
	l.judge(true)
	if l.Camped() && l.named == 0 && !l.camp.Serving.HasSIB2 && !l.Failed() && l.Until == "" {
		l.Note("si-missing", l.camp.missingSI().Evidence+"; without SIB2-NB no RAR is found, and a connection needs its RNTI named")
	}
	return l.Summary(nil)
}
