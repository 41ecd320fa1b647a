// Package syncsig gives the primary and secondary synchronisation signals (TS 36.211 6.11).
package syncsig

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/phy"
)

const (
	// Length counts the subcarriers around DC that either signal fills.
	Length = 62
	// Reserved counts the subcarriers around DC that nothing else uses in their symbols.
	Reserved = 72
	// Sectors counts the values of N_ID^(2).
	Sectors = 3
	// Groups counts the values of N_ID^(1). The PCI is Sectors·group + sector.
	Groups = 168
	// Period is the number of subframes after which the signals recur.
	Period = 5
)

// Place is a symbol of a half frame.
type Place struct{ Subframe, Symbol int }

// Places returns where the signals lie in each half frame.
func Places(duplex phy.Duplex, cp phy.CyclicPrefix) (pss, sss Place) {
	perSlot := lte.SlotSymbols(cp)
	if duplex == phy.TDD {
		return Place{1, 2}, Place{0, 2*perSlot - 1}
	}
	return Place{0, perSlot - 1}, Place{0, perSlot - 2}
}

// Occupies reports whether either signal lies in a symbol of a subframe, 0 to 9.
func Occupies(cell *phy.Cell, subframe, symbol int) bool {
	pss, sss := Places(cell.Duplex, cell.CP)
	here := Place{subframe % Period, symbol}
	return here == pss || here == sss
}

// PSS returns the primary signal of a sector.
func PSS(sector int) (d [Length]complex64) {
	root := [Sectors]int{25, 29, 34}[sector]
	for i := range d {
		n := i + i/(Length/2) // the element that would fall on DC is left out
		d[i] = complex64(cmplx.Rect(1, -math.Pi*float64(root*n*(n+1)%126)/63))
	}
	return d
}

// mSequence returns the 31 values ±1 of the register whose feedback has the given taps.
func mSequence(taps ...int) (s [31]float32) {
	x := [31]int{4: 1}
	for i := range s {
		if i >= 5 {
			for _, tap := range taps {
				x[i] ^= x[i-5+tap]
			}
		}
		s[i] = float32(1 - 2*x[i])
	}
	return s
}

var sTilde, cTilde, zTilde = mSequence(0, 2), mSequence(0, 3), mSequence(0, 1, 2, 4)

// shifts returns m0 and m1 of TS 36.211 Table 6.11.2.1-1.
func shifts(group int) (m0, m1 int) {
	q := group / 30
	q = (group + q*(q+1)/2) / 30
	m := group + q*(q+1)/2
	return m % 31, (m%31 + m/31 + 1) % 31
}

// SSS returns a cell's secondary signal in the first (0) or second (1) half of a frame.
func SSS(pci, half int) (d [Length]float32) {
	even, odd := shifts(pci / Sectors)
	if half == 1 {
		even, odd = odd, even
	}
	sector := pci % Sectors
	for n := range 31 {
		d[2*n] = sTilde[(n+even)%31] * cTilde[(n+sector)%31]
		d[2*n+1] = sTilde[(n+odd)%31] * cTilde[(n+sector+3)%31] * zTilde[(n+even%8)%31]
	}
	return d
}

// Put writes whichever signals belong in a subframe, 0 to 9, into g, with unit power.
func Put(g *grid.Grid, cell *phy.Cell, subframe int) {
	pss, sss := Places(cell.Duplex, cell.CP)
	if subframe%Period == pss.Subframe {
		row := g.Centre(pss.Symbol, Length)
		for i, v := range PSS(cell.PCI % Sectors) {
			row.Set(i, v)
		}
	}
	if subframe%Period == sss.Subframe {
		row := g.Centre(sss.Symbol, Length)
		for i, v := range SSS(cell.PCI, subframe/Period) {
			row.Set(i, complex(v, 0))
		}
	}
}
