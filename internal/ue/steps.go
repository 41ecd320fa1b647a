package ue

import (
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/ue/scenario"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// stepper takes a UE through its timed steps, in phase 5. Its times are milliseconds of air time.
// A replay with keys runs it again. Without them only Lower.Impair is repeated, from the journal.
type stepper struct {
	*builtIn
	// waiting lists the steps that have not begun, and running those that have not ended.
	waiting []*scenario.Step
	running []*activity
	// notBefore holds back the next step.
	notBefore int
	// wanted is what the steps do to the path, which holds from the UE's next subframe on a cell.
	wanted Impairment

	// settled is set from each attach until a detach.
	settled bool
	// received counts the bytes of the IP packets that have arrived, and lastPacket is when the latest did.
	received, lastPacket int
	// totals holds the traffic of the steps that have ended.
	totals event.UEResult
}

// activity is a step under way.
type activity struct {
	*scenario.Step
	began int
	// ends is the end of its planned length, after which its result is awaited. over is set from then on.
	ends int
	over bool
	// before is, at its start, the count or the level that it watches.
	before int
	rate   float64
}

func newStepper(b *builtIn, steps []*scenario.Step) *stepper {
	if steps[0].Number > 0 {
		b.Hold()
	}
	return &stepper{builtIn: b, waiting: steps}
}

func (s *stepper) now() int { return int(math.Round(1000 * s.ue.run.now.Time)) }

// underWay reports whether a UE has steps to finish. Their deadlines then stand in for the run's patience.
func (s *stepper) underWay() bool { return s != nil && len(s.waiting)+len(s.running) > 0 }

// outwaits reports whether the steps keep a UE from failing for lack of patience.
func (s *stepper) outwaits() bool {
	return s.underWay() && s.ue.mac != nil && (len(s.running) == 0 || s.running[0].Number > 0)
}

func (s *stepper) tick() {
	u := s.ue
	if s.leaving || u.failure != nil {
		return
	}
	if s.underWay() {
		s.advance()
	}
	if s.wanted != u.impairment && u.serving != nil && u.move == nil {
		u.joints.Lower.Impair(s.wanted)
	}
}

func (s *stepper) advance() {
	u, now := s.ue, s.now()
	s.running = slices.DeleteFunc(s.running, func(a *activity) bool { return s.pursue(a, now) })
	for u.failure == nil && s.mayBegin() && now >= s.nextStart() {
		a := &activity{Step: s.waiting[0], began: now}
		s.waiting = s.waiting[1:]
		s.tell(a, "started")
		s.begin(a)
		if ended := s.pursue(a, now); !ended {
			s.running = append(s.running, a)
		}
	}
	if !s.underWay() {
		u.life.finished, u.climbed = true, u.run.now.Time
		u.change()
	}
}

// mayBegin reports whether only time holds back the next step. It waits for one in the background that does the same,
// and a detach for all of them.
func (s *stepper) mayBegin() bool {
	return len(s.waiting) > 0 && !slices.ContainsFunc(s.running, func(a *activity) bool {
		return !a.Background || a.Action == s.waiting[0].Action || s.waiting[0].Action == scenario.Detach
	})
}

func (s *stepper) nextStart() int { return max(s.notBefore, int(s.waiting[0].At.Milliseconds())) }

// pursue reports whether a step has come to its end. One that fails stays, for conclude.
func (s *stepper) pursue(a *activity, now int) bool {
	if a.Action == scenario.Fade {
		s.ramp(a, now)
	}
	if now < a.ends || s.ue.failure != nil {
		return false
	}
	if !a.over {
		a.over = true
		s.stop(a)
	}
	done, lack, advice := s.result(a, now)
	switch {
	case done && lack == "":
		s.finish(a, now)
		return true
	case done:
		s.fail(a, lack, advice)
	case a.Number > 0 && now >= a.deadline():
		s.fail(a, fmt.Sprintf("%s within %v", lack, a.Within), advice, verdict.StepNeedsTime)
	}
	return false
}

func (a *activity) deadline() int { return a.ends + int(a.Within.Milliseconds()) }

func (s *stepper) fail(a *activity, lack string, advice ...string) {
	u := s.ue
	failure := verdict.Step(lack, u.evidence.Trouble, slices.DeleteFunc(advice, func(text string) bool { return text == "" })...)
	if !u.Stage().AtLeast(event.StageAttach) && u.Stage().AtLeast(event.StagePRACH) {
		failure = u.shortfall()
		failure.Evidence = lack + ": " + failure.Evidence
	}
	failure.Evidence = a.Name() + ": " + failure.Evidence
	u.fail(failure)
}

// conclude goes with the UE's verdict, and ends whatever is under way. To be cut short is a failure, unless the user asked for it.
func (s *stepper) conclude() {
	if !s.underWay() {
		return
	}
	u, unfinished := s.ue, slices.Clone(s.waiting)
	for i, a := range s.running {
		unfinished = slices.Insert(unfinished, i, a.Step)
		if !a.over {
			s.stop(a)
		}
		s.tell(a, "failed")
	}
	s.waiting, s.running = nil, nil
	evidence := "the run ended before " + unfinished[0].Name() + " did"
	switch {
	case u.selection.setup.Host.Leaving():
		u.fail(&event.Failure{Cause: event.CauseInterrupted, Evidence: evidence})
	case u.run.expired():
		u.fail(verdict.Step(evidence, nil, verdict.RunNeedsTime))
	default:
		u.fail(verdict.Step(evidence, nil))
	}
}

func (s *stepper) tell(a *activity, state string) {
	e := &event.Step{Moment: s.ue.run.now, UE: s.ue.number, Number: a.Number, Action: string(a.Action), State: state, Duration: s.now() - a.began}
	if a.over || state == "failed" {
		e.Rate, e.Flow = a.rate, s.account(a)
	}
	s.ue.run.Sink.Emit(e)
}

// idle returns how many subframes the steps can leave out. All else that they wait for gives the UE a turn.
func (s *stepper) idle() int {
	if s == nil || s.leaving || s.ue.failure != nil {
		return math.MaxInt32
	}
	now := s.now()
	due := now + math.MaxInt32
	if s.mayBegin() {
		due = s.nextStart()
	}
	for _, a := range s.running {
		switch {
		case a.Action == scenario.Fade && now < a.began+int(a.Over.Milliseconds()), a.over && a.Action == scenario.Downlink:
			return 0
		case !a.over:
			due = min(due, a.ends)
		case a.Number > 0:
			due = min(due, a.deadline())
		}
	}
	if s.wanted != s.ue.impairment {
		return 0
	}
	return max(due-now-1, 0) / 2 // the cell's subframes are not quite the radio's milliseconds
}
