package rrc

import (
	"bytes"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// Misplaced reports whether a TB that has been received is an SI message that SIB1 schedules,
// and came outside its window (TS 36.331 5.2.3). Under a schedule that may be at fault, none is.
func (s *SystemInfo) Misplaced(block []byte, t lte.TTI) bool {
	first := slices.IndexFunc(s.held[:], func(held []byte) bool { return bytes.Equal(held, block) })
	if first < 0 || len(s.faults) > 0 {
		return false
	}
	for _, m := range s.schedule {
		if m.sibs>>first&1 != 0 {
			return (t.InPeriod()+m.period-m.start)%m.period >= s.window
		}
	}
	return false
}
