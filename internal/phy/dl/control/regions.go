package control

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
)

// Element is a resource element of the control region. Pair chooses its ports in transmit diversity.
type Element struct{ Symbol, Subcarrier, Pair int }

// Region lists the elements of each channel of one subframe, in the order of their symbols.
type Region struct {
	PCFICH []Element
	// PHICH is by mapping unit.
	PHICH, CCEs [][]Element
}

// Regions describes a cell's control regions to those who measure them. It allocates.
type Regions struct {
	cell       *lte.Cell
	scrambling *scrambling
	layouts    layouts
}

// NewRegions returns the Regions of a valid cell.
func NewRegions(cell *lte.Cell) *Regions {
	return &Regions{cell: cell, scrambling: newScrambling(cell)}
}

// At returns the region of a subframe, whose length lies in SymbolRange.
func (r *Regions) At(t lte.TTI, symbols int) Region {
	l := r.layouts.get(r.cell, regionOf(r.cell, t, symbols))
	region := Region{PCFICH: elementsOf(l.pcfich[:], func(int) pairing { return alternating })}
	for unit := range l.units {
		region.PHICH = append(region.PHICH, elementsOf(l.phich[unit][:], func(i int) pairing { return phichPairing(unit, i) }))
	}
	for cce := range l.cces {
		region.CCEs = append(region.CCEs, elementsOf(l.pdcch[cce*regsPerCCE:][:regsPerCCE], func(int) pairing { return alternating }))
	}
	return region
}

func elementsOf(regs []reg, pairs func(reg int) pairing) []Element {
	elements := make([]Element, 0, regSize*len(regs))
	for i, r := range regs {
		for j, k := range r.subcarriers {
			elements = append(elements, Element{int(r.symbol), int(k), pairs(i)[j/2]})
		}
	}
	return elements
}

// PCFICH returns the symbols that announce a control region of so many symbols.
func (r *Regions) PCFICH(t lte.TTI, symbols int) []complex64 {
	var bits [pcfichBits]byte
	for i := range bits {
		bits[i] = r.scrambling.cfiBit(t, symbols-extraSymbol(r.cell), i)
	}
	x := make([]complex64, pcfichBits/2)
	modulation.Map(x, bits[:], 2)
	return x
}

// PHICH returns the NACK of each PHICH of a mapping unit. They are the same in every unit.
func (r *Regions) PHICH(t lte.TTI) (sequences [][]complex64) {
	for group := range 1 << r.cell.CP {
		for sequence := range 2 * spreadingFactor(r.cell) {
			var x []complex64
			for i := range phichREGs {
				quadruplet := r.scrambling.nack(r.cell, t, lte.PHICHResource{Group: group, Sequence: sequence}, i)
				x = append(x, quadruplet[:]...)
			}
			sequences = append(sequences, x)
		}
	}
	return sequences
}
