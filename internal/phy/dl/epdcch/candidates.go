package epdcch

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// Counts gives, as digits, the candidates of a set at five aggregation levels, each twice the last.
type Counts string

// At returns the count at the i-th level.
func (c Counts) At(i int) int { return int(c[i] - '0') }

// arrangement names a row of TS 36.213 Tables 9.1.4-1 to -5 by its sets p1 and p2: their PRBs, negative if localised.
type arrangement struct{ p1, p2 int }

// candidateCounts holds the candidates of p1 and p2 in cases 1 and 2, and then in case 3.
var candidateCounts = map[arrangement][2][2]Counts{
	{2, 0}: {{"42100"}, {"84210"}},
	{4, 0}: {{"84210"}, {"45421"}},
	{8, 0}: {{"64321"}, {"44422"}},

	{-2, 0}: {{"42100"}, {"84210"}},
	{-4, 0}: {{"84210"}, {"66220"}},
	{-8, 0}: {{"66220"}, {"66220"}},

	{2, 2}: {{"42100", "42100"}, {"23210", "23210"}},
	{4, 4}: {{"33110", "33110"}, {"22211", "22211"}},
	{8, 8}: {{"32111", "32111"}, {"22211", "22211"}},
	{4, 2}: {{"53110", "32100"}, {"33311", "12110"}},
	{8, 2}: {{"44111", "22100"}, {"34311", "11110"}},
	{8, 4}: {{"32211", "32110"}, {"22211", "22211"}},

	{-2, -2}: {{"42100", "42100"}, {"33110", "33110"}},
	{-4, -4}: {{"33110", "33110"}, {"33110", "33110"}},
	{-8, -8}: {{"33110", "33110"}, {"33110", "33110"}},
	{-4, -2}: {{"44110", "32100"}, {"44110", "22110"}},
	{-8, -2}: {{"54110", "22100"}, {"44110", "22110"}},
	{-8, -4}: {{"33110", "33110"}, {"33110", "33110"}},

	{-2, 2}: {{"42100", "42100"}, {"44200", "12210"}},
	{-4, 4}: {{"44000", "23210"}, {"44200", "11211"}},
	{-8, 8}: {{"44000", "12221"}, {"44200", "11211"}},
	{-2, 4}: {{"42000", "34210"}, {"44200", "11211"}},
	{-2, 8}: {{"42000", "12421"}, {"44200", "11211"}},
	{-4, 2}: {{"54110", "22100"}, {"44210", "11210"}},
	{-4, 8}: {{"44000", "12221"}, {"44200", "11211"}},
	{-8, 2}: {{"54210", "12100"}, {"44400", "11110"}},
	{-8, 4}: {{"64000", "12210"}, {"44200", "11211"}},
}

func (s *Set) signedCount() int {
	if s.Localised {
		return -s.Count
	}
	return s.Count
}

// CountsOf returns the candidates of a set beside another, which may be empty, and the lowest level. largeDCI says that the
// format is one for two TBs in a cell of at least 25 PRB.
func (l *Layout) CountsOf(set, other *Set, largeDCI bool) (counts Counts, lowest int) {
	const fewREs = 104
	column, lowest := 1, 1
	switch {
	case l.EREGsPerECCE == 8:
		column = 0
	case largeDCI || l.available < fewREs:
		column, lowest = 0, 2
	}
	if row, ok := candidateCounts[arrangement{set.signedCount(), other.signedCount()}]; ok {
		return row[column][0], lowest
	}
	return candidateCounts[arrangement{other.signedCount(), set.signedCount()}][column][1], lowest
}

// Hash returns Y_p,k of set p (TS 36.213 9.1.4).
func Hash(rnti lte.RNTI, p int, t lte.TTI) int {
	const modulus = 65537
	y := uint64(rnti)
	for range t.Subframe() + 1 {
		y = y * [...]uint64{39827, 39829}[p] % modulus
	}
	return int(y)
}

// FirstECCE returns that of the m-th of so many candidates at some level, among the ECCEs of a set.
func FirstECCE(hash, m, candidates, level, ecces int) int {
	return level * ((hash + m*ecces/(level*candidates)) % (ecces / level))
}

// AckECCE returns the part of n_PUCCH^(1) that follows from a place and its first ECCE (TS 36.213 10.1.2.1).
func (p *Place) AckECCE(localised bool, first, eccesPerPRB int) int {
	if localised {
		return first - first%eccesPerPRB + p.Turn
	}
	return first
}

// AckOffset returns the part that follows from the HARQ-ACK resource offset field and, in TDD, from the subframes that are
// acknowledged together with t (TS 36.213 10.1.3.1). ecces counts those of the set in any subframe. With eIMTA's HARQ
// reference, which may be none, the subframes of K^A follow those of SIB1's set.
func AckOffset(cell *lte.Cell, reference lte.Structure, t lte.TTI, aro int, ecces func(lte.TTI) int) int {
	ack, _, _ := lte.TimingConfig{Reference: reference}.On(cell).Downlink.AckSubframe(t)
	var store [lte.MaxAckSet]int
	delays := append(store[:0], cell.Frame().AckSet[ack.Subframe()]...)
	if reference != 0 {
		delays = append(delays, cell.FlexibleSet(reference, ack)...)
	}
	m := slices.Index(delays, int(ack-t))
	if m <= 0 {
		return [...]int{0, -1, -2, 2}[aro]
	}
	from := func(position int) (sum int) {
		for _, k := range delays[position:m] {
			// Time must not be negative, and an uplink subframe counts as the downlink one that it could have been.
			u := ack - lte.TTI(k)
			if u < 0 {
				u += lte.SFNPeriod
			}
			if cell.Kind(u) == lte.Uplink {
				u -= u % 10
			}
			sum += ecces(u)
		}
		return sum
	}
	return from(0) + [...]int{0, -from(0) - 2, -from(m-(m+2)/3) - 1, 2}[aro]
}
