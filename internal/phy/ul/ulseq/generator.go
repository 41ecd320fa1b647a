package ulseq

import (
	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/lte"
)

// Generator generates the base sequences of 5.5.1 for a user with hopping rules of its own, such as the sidelink.
type Generator struct{ sequences Sequences }

// NewGenerator prepares those of up to so many PRBs.
func NewGenerator(prbs int) *Generator {
	g := new(Generator)
	g.sequences.prepareRoots(prbs)
	return g
}

// Generate writes the first sequence of a group, with a cyclic shift in twelfths.
func (g *Generator) Generate(dst []complex64, group, shift int) {
	g.sequences.generate(dst, group, 0, shift*(turn/12))
}

func (s *Sequences) prepareRoots(prbs int) {
	for width := 3; width <= prbs; width++ {
		if fft.Supported(width) {
			s.roots[width] = UnitRoots(primeBelow(width * lte.SubcarriersPerRB))
		}
		if fft.Supported(width) && width%2 == 1 {
			s.combRoots[width] = UnitRoots(primeBelow(width * lte.SubcarriersPerRB / 2))
		}
	}
}
