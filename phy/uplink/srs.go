package uplink

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
)

// SRS is a subframe with a UE's SoundingRS-UL-ConfigDedicated (TS 36.331).
type SRS struct {
	SFN, Subframe int
	// ConfigIndex is I_SRS of TS 36.213 8.2, which says in which subframes it is sent.
	ConfigIndex int
	// Bandwidth is B_SRS and HoppingBandwidth b_hop, each 0 to 3. It hops if the second is below the first.
	Bandwidth, HoppingBandwidth int
	// Position is n_RRC, 0 to 23. Comb is 0 or 1, and CyclicShift 0 to 7.
	Position, Comb, CyclicShift int
}

// SRS returns a subframe that is silent but for its last symbol, or the symbols of UpPTS.
func (g *Generator) SRS(s SRS) ([]complex64, error) {
	if !g.core.Common.SRS.Enabled {
		return nil, errors.New("the cell has no sounding: set Config.SRS")
	}
	ue := &lte.SRSDedicated{
		Enabled: true, Indefinite: true, ConfigIndex: s.ConfigIndex, Bandwidth: s.Bandwidth, HoppingBandwidth: s.HoppingBandwidth,
		Position: s.Position, Comb: s.Comb, CyclicShift: s.CyclicShift,
	}
	t, err := subframeAt(s.SFN, s.Subframe)
	if err := cmp.Or(err, g.core.SRS.Check(ue)); err != nil {
		return nil, err
	}
	symbols, n := g.core.SRS.At(ue, t)
	if n == 0 {
		return nil, fmt.Errorf("%w: SRS configuration %d sends nothing in %s of this cell (TS 36.213 8.2)", ErrNoOccasion, s.ConfigIndex, t)
	}
	return g.core.Sounding(t, symbols[:n]), nil
}
