package occasion

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
)

// Level is the PRACH of one coverage enhancement level, whose preambles are repeated.
type Level struct {
	// Format is the preamble format, and Repetitions is N_rep^PRACH.
	Format, Repetitions int

	// schedules holds the opportunities without and with the hopping offset, which changes every hopFrames.
	schedules [2]*Schedule
	hopFrames int
	// before counts the subframes with an opportunity that precede each of a period, and its end.
	before      [period + 1]int
	startPeriod int
}

// NewLevel lays out the opportunities of one of a cell's levels.
func NewLevel(cell *lte.Cell, common *lte.Common, level int) (*Level, error) {
	if level < 0 || level >= min(common.BR.LevelCount, lte.MaxCELevels) {
		return nil, fmt.Errorf("the cell has no PRACH for CE level %d: check its SIB2", level)
	}
	config := &common.BR.Levels[level]
	l := &Level{Repetitions: max(config.Repetitions, 1), startPeriod: config.StartPeriod, hopFrames: 1}
	offsets := [2]int{config.FrequencyOffset, config.FrequencyOffset}
	if config.PRACHHopping {
		offsets[1] = (config.FrequencyOffset + common.BR.PRACHHoppingOffset) % cell.ULPRB()
	}
	for i, offset := range offsets {
		schedule, err := New(cell, lte.PRACHConfig{ConfigIndex: config.ConfigIndex, FrequencyOffset: offset})
		if err != nil {
			return nil, fmt.Errorf("CE level %d: %w", level, err)
		}
		l.schedules[i], l.Format = schedule, schedule.Format
	}
	for i := range period {
		l.before[i+1] = l.before[i] + min(l.schedules[0].subframes[i].count, 1)
	}
	if l.before[period/2] == 0 || l.before[period/2] == l.before[period] {
		l.hopFrames = 2
	}
	if l.Format == ShortFormat {
		l.Repetitions = 1
	}
	if l.NextStart(0, 0) == lte.Never {
		return nil, fmt.Errorf("the PRACH of CE level %d has no starting subframe for %d repetitions: check the cell's SIB2", level, l.Repetitions)
	}
	return l, nil
}

// At returns the n opportunities that start in a subframe, for any repetition.
func (l *Level) At(t lte.TTI, mask int) (list [Max]Opportunity, n int) {
	return l.schedules[t.SFN()/l.hopFrames%2].At(t, mask)
}

// Starts is At for the first repetition.
func (l *Level) Starts(t lte.TTI, mask int) (list [Max]Opportunity, n int) {
	number, last := t.InPeriod()/period*l.before[period]+l.before[t%period], lte.SFNPeriod/period*l.before[period]-l.Repetitions
	allowed := number%l.Repetitions == 0
	if l.startPeriod > 0 {
		allowed = number >= l.Repetitions && (number-l.Repetitions)%l.startPeriod == 0
	}
	if !allowed || number > last {
		return list, 0
	}
	return l.At(t, mask)
}

// NextStart returns the first subframe from t on in which a preamble may start, or lte.Never.
func (l *Level) NextStart(t lte.TTI, mask int) lte.TTI {
	for start := t; start < t+lte.SFNPeriod; start++ {
		if _, n := l.Starts(start, mask); n > 0 {
			return start
		}
	}
	return lte.Never
}

// Next returns the subframe of the repetition after the one that starts in t.
func (l *Level) Next(t lte.TTI) lte.TTI {
	t++
	for l.schedules[0].subframes[t%period].count == 0 {
		t++
	}
	return t
}

// RepetitionEnd returns the subframe that contains the end of the one repetition that starts in t.
func (l *Level) RepetitionEnd(t lte.TTI) lte.TTI { return l.schedules[0].End(t) }

// End returns the subframe that contains the end of the last repetition of a preamble that starts in t.
func (l *Level) End(t lte.TTI) lte.TTI {
	for range l.Repetitions - 1 {
		t = l.Next(t)
	}
	return l.RepetitionEnd(t)
}

// RNTIBR is RNTI for a BL/CE UE, whose RAR window can last for 40 frames.
func RNTIBR(t lte.TTI, frequencyIndex int) lte.RNTI {
	const longestWindow = 40
	return RNTI(t, frequencyIndex) + lte.RNTI(10*Max*(t.SFN()%longestWindow))
}
