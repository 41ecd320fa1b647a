package control

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// Space is a search space of TS 36.213 9.1.1.
type Space uint8

// The search spaces.
const (
	Common Space = iota
	UESpecific
)

// Candidate is a place for a PDCCH.
type Candidate struct {
	// CCE is the first control channel element, and Level counts them: 1, 2, 4 or 8.
	CCE, Level int
}

// MaxCandidates is the size of the largest search space.
const MaxCandidates = 16

const (
	levels   = 4
	maxLevel = 1 << (levels - 1)
)

// candidateCounts is TS 36.213 Table 9.1.1-1.
var candidateCounts = [...][levels]int{Common: {0, 0, 4, 2}, UESpecific: {6, 6, 2, 2}}

// Candidates appends the distinct candidates of a search space among so many CCEs, by rising level.
func Candidates(dst []Candidate, space Space, rnti lte.RNTI, t lte.TTI, cces int) []Candidate {
	return CandidatesOf(dst, space, rnti, t, cces, 0)
}

// CandidatesOf is Candidates for a value n_CI of the carrier indicator.
func CandidatesOf(dst []Candidate, space Space, rnti lte.RNTI, t lte.TTI, cces, carrier int) []Candidate {
	const multiplier, modulus = 39827, 65537
	var y uint64
	if space == UESpecific {
		y = uint64(rnti)
		for range t.Subframe() + 1 {
			y = y * multiplier % modulus
		}
	}
	dst = slices.Grow(dst, MaxCandidates)
	for i, count := range candidateCounts[space] {
		level := 1 << i
		places := cces / level
		for m := range min(count, places) {
			dst = append(dst, Candidate{CCE: level * ((int(y) + m + count*carrier) % places), Level: level})
		}
	}
	return dst
}

// PHICHFor returns the resource that answers a PUSCH (TS 36.213 9.1.2), given the lowest PRB of its first slot and
// the cyclic shift field of its grant. iPHICH is 1 for subframes 4 and 9 of TDD configuration 0, and otherwise 0.
func PHICHFor(cell *lte.Cell, lowestPRB, cyclicShift, iPHICH int) lte.PHICHResource {
	return phichAmong(cell.PHICHGroups(), cell, lowestPRB, cyclicShift, iPHICH)
}

// PHICHAmongNormalCPGroups is PHICHFor as srsENB has it, which counts the groups as if the cyclic prefix were normal.
func PHICHAmongNormalCPGroups(cell *lte.Cell, lowestPRB, cyclicShift, iPHICH int) lte.PHICHResource {
	normal := *cell
	normal.CP = phy.NormalCP
	return phichAmong(normal.PHICHGroups(), cell, lowestPRB, cyclicShift, iPHICH)
}

func phichAmong(groups int, cell *lte.Cell, lowestPRB, cyclicShift, iPHICH int) lte.PHICHResource {
	return lte.PHICHResource{
		Group:    (lowestPRB+cyclicShift)%groups + iPHICH*groups,
		Sequence: (lowestPRB/groups + cyclicShift) % (2 * spreadingFactor(cell)),
	}
}
