package epdcch

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
)

// MaxCandidates is the size of the largest search space, over both sets.
const MaxCandidates = 16

// Candidate is a place for an EPDCCH.
type Candidate struct {
	// Set is the setConfigId. ECCE is the first, and Level counts them.
	Set, ECCE, Level int
}

// Validate reports a configuration that a cell cannot have.
func Validate(cell *lte.Cell, config *lte.EPDCCHConfig) error {
	for p := range config.Sets {
		set := &config.Sets[p]
		if set.PRBs == 0 {
			continue
		}
		if set.PRBs != 2 && set.PRBs != 4 && set.PRBs != 8 {
			return fmt.Errorf("EPDCCH set %d has %d PRB pairs: it can have 2, 4 or 8", p, set.PRBs)
		}
		if _, ok := NewSet(set, cell.PRB); !ok {
			return fmt.Errorf("resourceBlockAssignment %d of EPDCCH set %d names no %d of the cell's %d PRBs",
				set.Assignment, p, set.PRBs, cell.PRB)
		}
	}
	return nil
}

// Space is one UE's search spaces on a cell, a subframe at a time (TS 36.213 9.1.4). The zero value has none.
type Space struct {
	Layout
	Sets [2]Set
	// Reference is the UE's HARQ reference of eIMTA, or none.
	Reference lte.Structure

	config lte.EPDCCHConfig
	rnti   lte.RNTI
	now    lte.TTI
	// central says that the subframe has the PBCH or a synchronisation signal.
	central bool
	// second is the layout of set 1 while that is apart from the first's.
	second *Layout
	apart  bool
}

// Configure takes in a configuration. A set that is not valid is left out.
func (s *Space) Configure(cell *lte.Cell, config *lte.EPDCCHConfig) {
	if s.cell == cell && s.config == *config {
		return
	}
	*s = Space{Layout: Layout{cell: cell}, config: *config, second: s.second}
	if Validate(cell, config) == nil {
		for p := range s.Sets {
			s.Sets[p], _ = NewSet(&config.Sets[p], cell.PRB)
		}
	}
}

// Monitored reports whether the UE-specific search space of a subframe is on the EPDCCH, and so not on the PDCCH (TS 36.213 9.1.1).
func Monitored(cell *lte.Cell, config *lte.EPDCCHConfig, t lte.TTI) bool {
	return config.Sets[0].PRBs+config.Sets[1].PRBs > 0 && Exists(cell, t) && (config.Subframes.Period == 0 || config.Subframes.Has(t))
}

// Begin starts a subframe that is Monitored, and whose control region has so many symbols.
func (s *Space) Begin(t lte.TTI, rnti lte.RNTI, controlSymbols int, muted lte.ElementMask) {
	shape := Shape{Start: controlSymbols, EREGsPerECCE: EREGsPerECCE(s.cell, t), MBSFN: s.cell.IsMBSFN(t), Muted: muted}
	if s.config.StartSymbol != 0 {
		shape.Start = s.config.StartSymbol
	}
	s.Layout.Begin(s.cell, t, shape)
	s.now, s.rnti, s.central, s.apart = t, rnti, false, false
	for symbol := range s.symbols {
		s.central = s.central || pbch.Occupies(s.cell.CP, t.Subframe(), symbol) || syncsig.Occupies(&s.cell.Cell, t.Subframe(), symbol)
	}
}

// Candidates appends the distinct ones for a value of the carrier indicator, by set and then by rising level.
// largeDCI says that the format is one for two TBs, and that the scheduled cell has at least 25 PRB.
func (s *Space) Candidates(dst []Candidate, largeDCI bool, carrier int) []Candidate {
	for p := range s.Sets {
		set := &s.Sets[p]
		if set.Count == 0 {
			continue
		}
		counts, lowest := s.CountsOf(set, &s.Sets[1-p], largeDCI)
		hash, ecces := Hash(s.rnti, p, s.now)+carrier, set.Count*s.ECCEsPerPRB()
		for i := range len(counts) {
			for m := range counts.At(i) {
				c := Candidate{p, FirstECCE(hash, m, counts.At(i), lowest<<i, ecces), lowest << i}
				if !slices.Contains(dst, c) && !s.meetsBroadcast(c) {
					dst = append(dst, c)
				}
			}
		}
	}
	return dst
}

func (s *Space) meetsBroadcast(c Candidate) bool {
	if !s.central {
		return false
	}
	for i, eregs := range s.Place(c).EREGs {
		if eregs != 0 && central(s.cell, int(s.Sets[c.Set].PRBs[i])) != 0 {
			return true
		}
	}
	return false
}

// Place returns that of a candidate in its set.
func (s *Space) Place(c Candidate) Place {
	set := &s.Sets[c.Set]
	return set.Place(s.layoutOf(c.Set), set.All(), c.ECCE, c.Level, s.rnti)
}

// PRBs returns the PRB pairs that a candidate has EREGs in, which its PDSCH leaves out (TS 36.211 6.4).
func (s *Space) PRBs(c Candidate) lte.PRBSet { return s.Sets[c.Set].PRBSet(new(s.Place(c))) }

// CodedBits returns how many a candidate holds.
func (s *Space) CodedBits(c Candidate) int {
	_, count := s.layoutOf(c.Set).elements(new(s.Place(c)))
	return 2 * count
}

// AckResource returns n_PUCCH^(1) for an assignment on a candidate, with some HARQ-ACK resource offset field.
func (s *Space) AckResource(c Candidate, aro int) int {
	set := &s.Sets[c.Set]
	ecces := func(t lte.TTI) int { return ECCEs(s.cell, t, set.Count) }
	first := new(s.Place(c)).AckECCE(set.Localised, c.ECCE, s.ECCEsPerPRB())
	return s.config.Sets[c.Set].PUCCHOffset + first + AckOffset(s.cell, s.Reference, s.now, aro, ecces)
}

// Transmission returns that of a DCI on a candidate.
func (s *Space) Transmission(payload []byte, rnti lte.RNTI, c Candidate, amplitude float32) Transmission {
	return Transmission{
		Payload: payload, RNTI: rnti, Layout: s.layoutOf(c.Set), Set: &s.Sets[c.Set], Place: s.Place(c),
		Amplitude: amplitude, Period: int64(s.now),
	}
}
