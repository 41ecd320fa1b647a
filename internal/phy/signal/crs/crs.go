// Package crs gives the positions and values of the cell-specific reference signals (TS 36.211 6.10.1).
// Symbols are counted from the start of the subframe.
package crs

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/phy"
)

// Spacing is the distance in subcarriers between a port's reference signals in one symbol.
const Spacing = 6

// PerRB counts a port's reference signals in one symbol of a resource block.
const PerRB = lte.SubcarriersPerRB / Spacing

var symbols = [2][2][]int{
	phy.NormalCP:   {{0, 4, 7, 11}, {1, 8}},
	phy.ExtendedCP: {{0, 3, 6, 9}, {1, 7}},
}

// Symbols lists the symbols that carry a port's reference signals. The list must not be changed.
func Symbols(cp phy.CyclicPrefix, port int) []int { return symbols[cp][port/2] }

// Offset returns the lowest subcarrier with a reference signal of port in symbol, and whether there is any.
func Offset(cell *phy.Cell, port, symbol int) (subcarrier int, ok bool) {
	perSlot := lte.SlotSymbols(cell.CP)
	slot, l := symbol/perSlot, symbol%perSlot
	var half int
	switch {
	case port < 2 && l == 0:
		half = port
	case port < 2 && l == perSlot-3:
		half = port + 1
	case port >= 2 && l == 1:
		half = port + slot
	default:
		return 0, false
	}
	return (Spacing/2*half + cell.PCI) % Spacing, true
}

// Mask has bit i set if, in symbol, one of the first ports has reference signals on the subcarriers i modulo Spacing.
func Mask(cell *phy.Cell, ports, symbol int) (mask uint) {
	for port := range ports {
		if k, ok := Offset(cell, port, symbol); ok {
			mask |= 1 << k
		}
	}
	return mask
}

// MaskOf is Mask for the CRS of any cell of a carrier, in a subframe that may be an MBSFN subframe there.
func MaskOf(cp phy.CyclicPrefix, pattern lte.CRSPattern, symbol int) uint {
	const nonMBSFNRegion = 2
	if pattern.MBSFN && symbol >= nonMBSFNRegion {
		return 0
	}
	return Mask(&phy.Cell{PCI: pattern.Shift, CP: cp}, pattern.Ports, symbol)
}

// Seed returns c_init for a symbol of a slot, 0 to 19. The CSI reference signals share it.
func Seed(cell *phy.Cell, slot, l int) uint32 {
	return uint32((7*(slot+1)+l+1)*(2*cell.PCI+1)<<10 + 2*cell.PCI + 1 - int(cell.CP))
}

// Table holds the values of a cell's reference signals over a frame.
type Table struct {
	cell   phy.Cell
	values [10][lte.MaxSymbols]vec.Planar
}

// New computes the table for a cell, with all four ports whatever the cell has. The values around DC are the same at
// every bandwidth, so a cell with a smaller PRB gives the centre of the true one.
func New(cell phy.Cell) *Table {
	t := &Table{cell: cell}
	perSlot := lte.SlotSymbols(cell.CP)
	var c [2 * PerRB * lte.MaxPRB]byte
	for slot := range 20 {
		for _, l := range [...]int{0, 1, perSlot - 3} {
			gold.Bits(c[:], Seed(&cell, slot, l))
			r := vec.NewPlanar(PerRB * cell.PRB)
			for m := range r.Re {
				bits := c[2*(m+lte.MaxPRB-cell.PRB):]
				r.Re[m], r.Im[m] = (1-2*float32(bits[0]))/math.Sqrt2, (1-2*float32(bits[1]))/math.Sqrt2
			}
			t.values[slot/2][slot%2*perSlot+l] = r
		}
	}
	return t
}

// Values returns the reference signals of a symbol, of unit power: element m lies on subcarrier Offset + m·Spacing of
// each port that uses the symbol. They must not be changed.
func (t *Table) Values(subframe, symbol int) vec.Planar { return t.values[subframe][symbol] }

// Put writes a port's reference signals into those symbols of g that lie below the given count.
func (t *Table) Put(g *grid.Grid, port, subframe, symbols int) {
	for _, l := range Symbols(t.cell.CP, port) {
		if l >= symbols {
			return
		}
		first, _ := Offset(&t.cell, port, l)
		r := t.values[subframe][l]
		for m := range r.Re {
			g[l].Set(first+m*Spacing, r.At(m))
		}
	}
}

// Extract sets dst to the raw channel of a port at its reference signals in one symbol of g.
func (t *Table) Extract(dst vec.Planar, g *grid.Grid, port, subframe, symbol int) {
	first, _ := Offset(&t.cell, port, symbol)
	r, y := &t.values[subframe][symbol], &g[symbol]
	n := len(r.Re)
	// The kernel reads on to where one more reference signal would lie, which a grid's padding allows.
	end := first + n*Spacing
	extract(&dst.Re[:n][0], &dst.Im[:n][0], &y.Re[first:end][0], &y.Im[first:end][0], &r.Re[0], &r.Im[0], n)
}
