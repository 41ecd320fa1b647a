// Package player feeds a recorded run's journal to a core that repeats it, and compares the two.
package player

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/decode"
)

// Difference is the first thing in which a replay departs from the recorded run.
type Difference struct {
	event.Moment
	Text string
	// Uplink is set if the downlink was the same up to there.
	Uplink bool
}

// Result is the outcome of a replay.
type Result struct {
	event.Replay
	Difference *Difference
	// Altered is the first subframe whose samples are not the recorded ones, or nil.
	Altered *event.Moment
	// Cut is where the recording breaks off, or nil.
	Cut *event.Moment
	// Finished is set if the journal goes on to the end of the run, whatever the samples do.
	Finished bool
}

// Player implements replay.Source and decode.Policy. All its methods run on the worker.
type Player struct {
	// steps and sums read the same journal, each at its own pace.
	steps, sums *journal.Reader
	rate        float64
	result      Result
	err         error

	summer *journal.Summer
	// drained is set at the end of the samples. alteredFrom is an index, or -1.
	drained     bool
	alteredFrom int64

	// next is the first step that is yet to be taken, or nil if there is none.
	next, present *journal.Step
	latest        *event.Moment
	comparer      comparer
	marginal      marginal
	stages        []milestone
}

// milestone is a stage that a recorded UE reached.
type milestone struct {
	event.Moment
	ue    int
	stage event.Stage
}

// New returns a Player that reads two copies of a journal. It must be closed.
func New(steps, sums io.Reader, format int, rate float64, strict bool) *Player {
	p := &Player{steps: journal.NewReader(steps, format), sums: journal.NewReader(sums, format), rate: rate, alteredFrom: -1, comparer: newLenient()}
	p.result.Strict, p.result.Stage = strict, event.StageNone
	if strict {
		p.comparer = new(exact)
	}
	p.summer = journal.NewSummer(rate, p.checkSum)
	p.advance()
	return p
}

// Close frees the decompressors.
func (p *Player) Close() {
	p.steps.Close()
	p.sums.Close()
}

// Tap returns a read that checks the samples that it gives.
func (p *Player) Tap(read stream.Read) stream.Read {
	return func(buffers [][]complex64) (n int, at int64, err error) {
		n, at, err = read(buffers)
		p.summer.Add(buffers, n)
		p.drained = p.drained || errors.Is(err, io.EOF)
		return n, at, err
	}
}

func (p *Player) checkSum(sum uint32) {
	if recorded, err := p.sums.Sum(); err == nil && recorded != sum && p.alteredFrom < 0 {
		p.alteredFrom = p.summer.Samples - 1
	}
}

// advance reads a step, and takes the run's end at once.
func (p *Player) advance() {
	var err error
	if p.next, err = p.steps.Step(); err != nil && !errors.Is(err, io.EOF) {
		p.err = fmt.Errorf("its journal is damaged (%w): copy the recording again", err)
	}
	switch {
	case p.next == nil:
		p.cut()
	case p.next.Last:
		p.result.Whole, p.result.Finished, p.result.Cause, p.next = true, true, p.next.Cause, nil
	}
}

func (p *Player) cut() {
	p.next, p.result.Cut = nil, p.latest
	if p.latest == nil {
		p.result.Cut = new(event.Moment)
	}
}

// Next implements replay.Source.
func (p *Player) Next(now event.Moment) (step *journal.Step, present bool) {
	step = p.next
	if step == nil {
		return nil, false
	}
	ahead := distance(now, step)
	if ahead > 0 {
		return nil, false
	}
	if taken := p.take(); !taken {
		return nil, false
	}
	if ahead == 0 {
		p.present = step
	}
	return step, ahead == 0
}

// distance returns how many subframes a step lies ahead. Versions differ a little in the air time of a subframe, never in its number.
func distance(now event.Moment, step *journal.Step) int {
	const period = lte.SFNPeriod
	if milliseconds := 1000 * (step.Time - now.Time); math.Abs(milliseconds) > period/2 {
		return int(math.Copysign(period, milliseconds))
	}
	return (int(step.TTI())-10*now.SFN-now.Subframe+period+period/2)%period - period/2
}

// take expects what the next step holds, unless its samples are missing.
func (p *Player) take() bool {
	step := p.next
	spare := float64(p.summer.Samples-step.Samples) / p.rate
	if p.drained && spare < 0 {
		p.cut()
		return false
	}
	p.latest = new(step.Moment)
	if p.result.Altered == nil && p.alteredFrom >= 0 && step.Samples > p.alteredFrom {
		p.result.Altered = p.latest
	}
	// Another version may want a few more samples for the last subframe than there are.
	const lookAhead = 1e-3
	if p.result.Strict || !p.drained || spare >= lookAhead {
		p.expect(step)
	}
	p.advance()
	return true
}

func (p *Player) expect(step *journal.Step) {
	for i := range step.Entries {
		switch e := &step.Entries[i]; e.Kind {
		case journal.PDU:
			pdu := e.PDU()
			pdu.Moment = step.Moment
			if pdu.Uplink {
				reply := step.TTI() + lte.ReplyDelay
				pdu.Moment = event.Moment{Time: step.Time + lte.ReplyDelay*1e-3, SFN: reply.SFN(), Subframe: reply.Subframe()}
			}
			p.comparer.expect(pdu)
		case journal.Stage:
			stage := event.Stage(e.Data)
			if len(p.stages) < journal.MaxUEs*len(event.Ladder()) {
				p.stages = append(p.stages, milestone{step.Moment, e.UE, stage})
			}
			if !p.result.Stage.AtLeast(stage) {
				p.result.Stage = stage
			}
		}
	}
}

// Decoded implements replay.Source.
func (p *Player) Decoded(pdu *event.PDU) { p.comparer.decoded(pdu) }

// Told takes a PDU event of the core.
func (p *Player) Told(pdu *event.PDU) { p.comparer.told(pdu) }

// Iterations implements decode.Policy. Only a strict replay sheds what the recorded run did.
func (p *Player) Iterations(int) int {
	if shed := p.Entry(journal.Shed); shed != nil && p.result.Strict {
		return int(min(max(shed.Args[0], 0), decode.Plenty))
	}
	return decode.Plenty
}

// Entry returns the present subframe's last entry of a kind, or nil.
func (p *Player) Entry(kind journal.Kind) *journal.Entry {
	if p.present != nil {
		for i, e := range slices.Backward(p.present.Entries) {
			if e.Kind == kind {
				return &p.present.Entries[i]
			}
		}
	}
	return nil
}

// EndSubframe compares what a subframe brought.
func (p *Player) EndSubframe(now event.Moment) {
	if p.result.Difference == nil && (p.present != nil || p.next != nil) {
		p.result.Difference = p.comparer.compare(now)
	}
	p.present = nil
}

// Over reports whether the replay has nothing more to show. more is what the core thinks of that.
func (p *Player) Over(more bool) bool {
	switch {
	case p.err != nil || p.result.Difference != nil:
		return true
	case p.latest == nil && p.next == nil:
		return !more // the recorded run never had a cell, and the search is to say why
	}
	return p.next == nil || p.drained && !more
}

// Finish returns the result of a replay whose UEs reached some stages. One that was stopped early is judged as far as it went.
func (p *Player) Finish(reached func(ue int) event.Stage, stopped bool) (*Result, error) {
	r := &p.result
	for !stopped && r.Difference == nil && p.next != nil && p.take() {
		r.Difference = p.comparer.compare(*p.latest)
	}
	if r.Difference == nil {
		r.Difference = p.comparer.finish(stopped || r.Cut != nil)
	}
	if r.Difference == nil {
		r.Difference = p.marginal.judge(p.comparer.matches())
	}
	for _, m := range p.stages {
		if r.Difference == nil && !reached(m.ue).AtLeast(m.stage) {
			r.Difference = &Difference{m.Moment, fmt.Sprintf("the recorded run reached the stage %s, and the replay only %s", m.stage, reached(m.ue)), true}
		}
	}
	// The samples have ended first. The journal says whether the run did too.
	for step, err := p.steps.Step(); r.Cut != nil && err == nil && !r.Finished; step, err = p.steps.Step() {
		r.Finished = step.Last
	}
	if r.Altered == nil && p.alteredFrom >= 0 {
		r.Altered = &event.Moment{Time: float64(p.alteredFrom) / p.rate}
	}
	r.Marginal = p.marginal.lost
	r.PDUs, r.Whole = p.comparer.matches(), r.Whole && r.Difference == nil
	return r, p.err
}
