package pdsch

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// Multiuser superposition transmission (TS 36.211 6.3.3, TS 36.213 7.1).

// superposition is what MUST does to one codeword. The zero value does nothing.
type superposition struct {
	// Composite is zero for a codeword without a far UE.
	modulation.Composite
	// alpha is the amplitude of the codeword's layer, or 0 if the layers are equal.
	alpha float32
}

// superpositions returns those of an assignment that has passed check, by codeword.
func superpositions(a *lte.Assignment) (s [lte.MaxCodewords]superposition) {
	if !a.Superposed() {
		return s
	}
	for _, tb := range a.TBs {
		if tb.Enabled && tb.MUST != 0 {
			s[tb.Codeword&1].Composite = modulation.NewComposite(tb.MUST, tb.Modulation)
		}
	}
	for own := range s {
		// Of two layers, the one without a far UE gets the power that the near UE has on the other.
		if beta := s[own].FarShare; a.Codewords() == 2 && beta != 0 && s[1-own].FarShare == 0 {
			s[own].alpha, s[1-own].alpha = float32(math.Sqrt(2/(2-beta))), float32(math.Sqrt(2*(1-beta)/(2-beta)))
		}
	}
	return s
}

// NearShare returns the part of a codeword's usual power that an assignment's own UE gets.
func NearShare(a *lte.Assignment, codeword int) float64 {
	s := superpositions(a)[codeword]
	if s.alpha == 0 {
		return 1 - s.FarShare
	}
	return (1 - s.FarShare) * float64(s.alpha*s.alpha)
}

func checkSuperposition(a *lte.Assignment) error {
	for _, tb := range a.TBs {
		if tb.MUST != 0 && (uint(tb.MUST) > 3 || tb.Modulation > modulation.MaxNearOrder || a.Layers > 2 || a.Scheme == lte.Beamformed) {
			return ErrModulation
		}
	}
	return nil
}

// even takes n symbols that were detected as one of two equal layers to their own layer's amplitude.
func (s *superposition) even(symbols *detect.Layer, n int) {
	if s.alpha == 0 {
		return
	}
	re, im := symbols.Z.Re[:n], symbols.Z.Im[:n]
	for i, sinr := range symbols.SINR[:n] {
		re[i], im[i], symbols.SINR[i] = s.alpha*re[i], s.alpha*im[i], s.alpha*s.alpha*sinr
	}
}

// removeFarUE leaves the near UE's part of n symbols.
func (s *superposition) removeFarUE(symbols *detect.Layer, n int) {
	if s.FarShare != 0 {
		s.Fold(symbols.Z, symbols.SINR[:n])
	}
}

// farUE stands in for the UE whose QPSK a Mapper superposes. It has the RNTI after the near UE's, and is sent only zeros,
// which its scrambling makes random.
type farUE struct {
	superpositions [lte.MaxCodewords]superposition
	scrambling     [lte.MaxCodewords]*gold.Sequence
}

// begin starts on a PDSCH of so many resource elements.
func (f *farUE) begin(cell *lte.Cell, t lte.TTI, a *lte.Assignment, elements int) {
	f.superpositions = superpositions(a)
	for codeword, s := range f.superpositions {
		if s.FarShare == 0 {
			continue
		}
		if f.scrambling[codeword] == nil {
			f.scrambling[codeword] = gold.NewSequence(MaxBits(cell))
		}
		far := *a
		far.RNTI++
		f.scrambling[codeword].Init(scramblingSeed(cell, t, &far, codeword), 2*elements*a.CodewordLayers(codeword))
	}
}

// superpose changes a codeword's symbols from the first-th on, and returns the amplitude of their layer. bits is scratch.
func (f *farUE) superpose(codeword int, symbols []complex64, first int, bits []byte) (alpha float32) {
	s := &f.superpositions[codeword]
	if s.FarShare != 0 {
		bits = bits[:2*len(symbols)]
		clear(bits)
		f.scrambling[codeword].Scramble(bits, 2*first)
		s.Superpose(symbols, bits)
	}
	if s.alpha == 0 {
		return 1
	}
	return s.alpha
}

// jointOrders returns Q_m of two layers that the detector separates. The second is another UE's if the DCI tells of just
// one, and is 0 if it is unknown.
func jointOrders(a *lte.Assignment) [lte.MaxCodewords]int {
	qm := modulations(a)
	if a.Layers != 1 {
		return qm
	}
	for _, order := range a.Interference.Orders {
		if order != 0 && qm[1] != 0 {
			return modulations(a)
		}
		qm[1] = max(qm[1], int(order))
	}
	return qm
}

// finestOrder returns Q_m of the first codeword's constellation, with that of a far UE.
func finestOrder(a *lte.Assignment) int {
	if a.Superposed() {
		return modulations(a)[0] + 2
	}
	return modulations(a)[0]
}
