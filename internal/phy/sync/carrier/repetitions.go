package carrier

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
)

// repetitions is what a cell that offers LTE-M may add to its PBCH (TS 36.211 6.6.4).
type repetitions struct {
	detector pbch.RepetitionDetector
	present  bool
	// early holds what subframe 9 has said of a frame.
	early pbch.Soft
	frame int
}

// copies returns the repetitions in the present subframe, once the cell has shown that it sends them.
func (t *tracker) copies() []pbch.Copy {
	b, number := t.broadcast, t.loop.tti.Subframe()
	if b.mib.SIB1BR() == 0 || number != 0 && !b.repetitions.present {
		return nil
	}
	list := pbch.Copies(&t.cell.Cell, number)
	for _, c := range list {
		t.demodulator.need(c.Symbol)
	}
	if number == 0 && len(list) > 0 {
		b.view(t.held)
		b.repetitions.present = b.repetitions.detector.Add(&t.cell.Cell, &b.centre)
	}
	if !b.repetitions.present {
		return nil
	}
	return list
}

// readRepetitions takes those of a whole subframe other than 0, for the next reading of the MIB.
func (t *tracker) readRepetitions() {
	b, list, now := t.broadcast, t.copies(), t.loop.tti
	frame := pbch.FrameOf(now)
	switch own := frame % pbch.Frames; {
	case len(list) == 0:
	case frame != now.SFN():
		b.repetitions.early, b.repetitions.frame = pbch.Soft{}, frame
		b.demodulate(&b.repetitions.early, t.held, now, list)
	case b.frames[own] == frame:
		b.demodulate(&b.soft[own], t.held, now, list)
	}
}

// takeEarly returns, once, what is known of a frame before its subframe 0.
func (r *repetitions) takeEarly(frame int) (soft pbch.Soft) {
	if r.present && r.frame == frame {
		soft, r.frame = r.early, lte.SFNPeriod
	}
	return soft
}
