package dci

import (
	"errors"

	"github.com/lteue/lteue/internal/lte"
)

// ErrFlexibleRepetition is another of the reasons why a message is impossible.
var ErrFlexibleRepetition = errors.New("blind repetitions start in a subframe that only eIMTA has made downlink (TS 36.213 7.1)")

func (m *Message) hasRepetition() bool { return m.HasRepetition && m.Format == Format1A }

// repeats reports whether the rules of blind repetitions apply. Under the SPS C-RNTI the field is there, and means nothing.
func (m *Message) repeats(config *lte.Dedicated, kind lte.RNTIKind) bool {
	return m.hasRepetition() && kind == lte.KindC && config.Blind.Enabled
}

// firstOfBundle returns the fields of the TB as its first transmission has them (TS 36.213 7.1, 7.1.7.1).
func (m *Message) firstOfBundle(b lte.BlindRepetitions) TB {
	const restricted = 15
	tb := m.TBs[0]
	tb.RV = b.RV(tb.RV, 0)
	if m.Repetition > 0 && b.RestrictedMCS {
		tb.MCS &= restricted
	}
	return tb
}

// resolveBundle places the repetitions of an assignment in subframe t.
func (m *Message) resolveBundle(a *lte.Assignment, cell *lte.Cell, config *lte.Dedicated, t lte.TTI) error {
	if !m.repeats(config, a.Kind) || m.Repetition == 0 {
		return nil
	}
	if cell.Kind(t) != cell.Frame().Kind(t) {
		return ErrFlexibleRepetition
	}
	count := config.Blind.Transmissions(m.Repetition)
	for range count - 1 {
		t = config.NextRepetition(cell, t)
	}
	a.Blind = lte.BlindBundle{Count: uint8(count), Last: t}
	return nil
}
