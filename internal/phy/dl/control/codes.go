package control

import (
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
)

const pcfichBits = 2 * pcfichREGs * regSize

// scrambling holds a cell's sequences for each subframe.
type scrambling struct {
	// pcfich serves both PCFICH and PHICH (TS 36.211 6.7.1 and 6.9.1).
	pcfich [10][pcfichBits]byte
	pdcch  [10]gold.Sequence
}

func newScrambling(cell *lte.Cell) *scrambling {
	s := new(scrambling)
	for subframe := range s.pdcch {
		gold.Bits(s.pcfich[subframe][:], uint32((subframe+1)*(2*cell.PCI+1)<<9+cell.PCI))
		s.pdcch[subframe].Init(uint32(subframe<<9+cell.PCI), maxCCEs*cceBits)
	}
	return s
}

// cfiBit returns a scrambled bit of a codeword of TS 36.212 Table 5.3.4-1, in which every third bit is zero.
func (s *scrambling) cfiBit(t lte.TTI, cfi, i int) byte {
	if i%3 == cfi-1 {
		return s.pcfich[t.Subframe()][i]
	}
	return s.pcfich[t.Subframe()][i] ^ 1
}

// spreadingFactor is N_SF^PHICH.
func spreadingFactor(cell *lte.Cell) int { return regSize >> cell.CP }

// phichUnit returns the mapping unit of a resource, if the layout has it.
func (l *layout) phichUnit(cell *lte.Cell, resource lte.PHICHResource) (unit int, ok bool) {
	unit = resource.Group >> cell.CP
	return unit, unit >= 0 && unit < l.units && resource.Sequence >= 0 && resource.Sequence < 2*spreadingFactor(cell)
}

// nack returns the i-th quadruplet of a NACK, whose opposite is an ACK (TS 36.211 6.9.1 and
// 6.9.2). The sequences of Table 6.9.1-2 are Walsh's, then the same times j.
func (s *scrambling) nack(cell *lte.Cell, t lte.TTI, resource lte.PHICHResource, i int) (quadruplet [regSize]complex64) {
	n := spreadingFactor(cell)
	symbol := complex(modulation.Step(2), modulation.Step(2))
	if resource.Sequence >= n {
		symbol *= 1i
	}
	first := resource.Group * n % regSize
	for chip := range n {
		quadruplet[first+chip] = symbol
		if (bits.OnesCount(uint(resource.Sequence%n&chip))+int(s.pcfich[t.Subframe()][i*n+chip]))%2 == 1 {
			quadruplet[first+chip] = -symbol
		}
	}
	return quadruplet
}

// pairing numbers, for the choice of ports in transmit diversity, the two pairs of symbols in a REG.
type pairing [2]int

var alternating = pairing{0, 1}

// phichPairing keeps a quadruplet on the same two ports, so that its sequences stay orthogonal (TS 36.211 6.9.2).
func phichPairing(unit, i int) pairing { return pairing{(unit + i) % 2, (unit + i) % 2} }
