// Package epdcch is the enhanced physical downlink control channel (TS 36.211 6.2.4A and 6.8A, TS 36.213 9.1.4). The
// MPDCCH is built on its sets, Mapper, Demodulator and Decoder. Ports are counted from 0 for port 107.
package epdcch

import (
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
)

// MaxPRBs is the size of the largest set.
const MaxPRBs = 8

const (
	eregsPerPRB = 16
	allEREGs    = 1<<eregsPerPRB - 1
	maxPorts    = 4
)

// Set is a set of PRB pairs.
type Set struct {
	// PRBs has Count entries, in rising order.
	PRBs         [MaxPRBs]uint8
	Count        int
	Localised    bool
	ScramblingID int
}

// NewSet reads resourceBlockAssignment among so many PRBs (TS 36.213 9.1.4.4). ok is false if it names no set.
func NewSet(config *lte.EPDCCHSet, bandwidth int) (s Set, ok bool) {
	if config.PRBs < 1 || config.PRBs > MaxPRBs || config.Assignment >= uint64(lte.Binomial(bandwidth, config.PRBs)) {
		return s, false
	}
	s = Set{Localised: config.Localised, ScramblingID: config.ScramblingID}
	for prb, rest := 0, int(config.Assignment); s.Count < config.PRBs; prb++ {
		if term := lte.Binomial(bandwidth-prb-1, config.PRBs-s.Count); term <= rest {
			rest -= term
			s.PRBs[s.Count] = uint8(prb)
			s.Count++
		}
	}
	return s, true
}

// Assignment returns the resourceBlockAssignment of some PRBs, given in rising order.
func Assignment(bandwidth int, prbs ...int) (index uint64) {
	for i, prb := range prbs {
		index += uint64(lte.Binomial(bandwidth-prb-1, len(prbs)-i))
	}
	return index
}

// AssignmentBits returns the length of resourceBlockAssignment (TS 36.331 6.3.2).
func AssignmentBits(bandwidth, prbs int) int {
	const shortest = 4
	return max(bits.Len(uint(lte.Binomial(bandwidth, prbs)-1)), shortest)
}

// Members has bit i set for the i-th PRB of a Set.
type Members uint8

// Count returns how many PRBs there are.
func (m Members) Count() int { return bits.OnesCount8(uint8(m)) }

// All returns every PRB of the set.
func (s *Set) All() Members { return 1<<s.Count - 1 }

// Place is where one EPDCCH lies in a Set.
type Place struct {
	// EREGs has, for each PRB of the set, a bit for each EREG.
	EREGs [MaxPRBs]uint16
	// Port is that of a localised EPDCCH, and Turn is its n' of TS 36.211 6.8A.5.
	Port, Turn int
}

// Meets reports whether two places in one set share an EREG.
func (p *Place) Meets(other *Place) bool {
	for i, eregs := range p.EREGs {
		if eregs&other.EREGs[i] != 0 {
			return true
		}
	}
	return false
}

// Place returns that of so many ECCEs from a first one, which are numbered among 2, 4 or 8 members of the set
// (TS 36.211 6.8A.1 and 6.8A.5). The RNTI is the C-RNTI.
func (s *Set) Place(l *Layout, among Members, first, level int, rnti lte.RNTI) (p Place) {
	var members [MaxPRBs]int
	count, perPRB := among.Count(), l.ECCEsPerPRB()
	for i, rest := 0, uint8(among); rest != 0; i, rest = i+1, rest&(rest-1) {
		members[i] = bits.TrailingZeros8(rest)
	}
	// A place that fills its PRBs needs no equation, and that of 6.8A.1 does not serve six of them.
	fills := level == count*perPRB
	for i := 0; fills && i < count; i++ {
		p.EREGs[members[i]] = allEREGs
	}
	for n := first; !fills && n < first+level; n++ {
		prb, ereg, step := n/perPRB, n%perPRB, 0
		if !s.Localised {
			prb, ereg, step = n%count, n/count, max(1, count/l.EREGsPerECCE)
		}
		for j := range l.EREGsPerECCE {
			p.EREGs[members[(prb+j*step)&(count-1)]] |= 1 << (ereg + j*perPRB)
		}
	}
	if s.Localised {
		p.Turn = first%perPRB + int(rnti)%min(level, perPRB)
		p.Port = p.Turn * l.ports / perPRB
	}
	return p
}

// PRBSet returns the PRBs in which a place has EREGs.
func (s *Set) PRBSet(p *Place) (set lte.PRBSet) {
	for i, prb := range s.PRBs[:s.Count] {
		if p.EREGs[i] != 0 {
			set.Add(int(prb))
		}
	}
	return set
}
