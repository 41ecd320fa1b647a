package uplink

import (
	"cmp"
	"fmt"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/phy/ul/prach"
)

// PRACH is one random access preamble.
type PRACH struct {
	SFN, Subframe int
	// Preamble is 0 to 63.
	Preamble int
	// FrequencyIndex is f_id of TS 36.321 5.1.4, which chooses among the opportunities of a TDD subframe.
	FrequencyIndex int
}

// PRACH returns the one to three subframes of a preamble, in the format that PRACHConfig.ConfigIndex gives.
func (g *Generator) PRACH(p PRACH) ([]complex64, error) {
	t, err := subframeAt(p.SFN, p.Subframe)
	if err := cmp.Or(err, suggest.Within("Preamble", p.Preamble, 0, prach.Count-1)); err != nil {
		return nil, err
	}
	opportunities, n := g.core.PRACH.At(t, 0)
	for _, o := range opportunities[:n] {
		if o.FrequencyIndex == p.FrequencyIndex {
			return g.core.Preamble(t, o, p.Preamble), nil
		}
	}
	return nil, fmt.Errorf("%w: PRACH configuration %d has no opportunity %d in %s (TS 36.211 5.7.1)",
		ErrNoOccasion, g.core.Common.PRACH.ConfigIndex, p.FrequencyIndex, t)
}
