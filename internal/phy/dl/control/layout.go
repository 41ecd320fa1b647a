// Package control sends and receives the control region of a downlink subframe: PCFICH, PHICH and PDCCH
// (TS 36.211 6.7 to 6.9, TS 36.213 9.1).
package control

import (
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/phy"
)

// MaxSymbols is the longest control region, which only a cell of 6 PRB has.
const MaxSymbols = 4

// MaxPHICHFactor is the largest m_i of TS 36.211 Table 6.9-1.
const MaxPHICHFactor = 2

const (
	regSize    = 4
	regsPerCCE = 9
	cceSize    = regsPerCCE * regSize
	cceBits    = 2 * cceSize
	pcfichREGs = 4
	phichREGs  = 3
	// The most that 100 PRB can hold.
	maxRowREGs = 300
	maxREGs    = 800
	maxCCEs    = maxREGs / regsPerCCE
	maxUnits   = 25 * MaxPHICHFactor
)

// reg is a resource-element group (TS 36.211 6.2.4).
type reg struct {
	symbol      uint16
	subcarriers [regSize]uint16
}

// region is all that shapes the control region of a cell's subframe.
type region struct {
	symbols, phichFactor int
	// short is set for the subframes whose control region has at most two symbols.
	short bool
}

// isShort reports the first two rows of TS 36.211 Table 6.7-1.
func isShort(cell *lte.Cell, t lte.TTI, mbsfn bool) bool {
	return mbsfn || cell.Duplex == phy.TDD && t.Subframe()%5 == 1
}

// regionOf returns the region that the cell's configuration gives a subframe.
func regionOf(cell *lte.Cell, t lte.TTI, symbols int) region {
	return region{symbols, cell.Frame().PHICHFactor[t.Subframe()], isShort(cell, t, cell.IsMBSFN(t))}
}

// extraSymbol is what a cell adds to the CFI for the length of its control region (TS 36.212 5.3.4).
func extraSymbol(cell *lte.Cell) int {
	if cell.PRB <= 10 {
		return 1
	}
	return 0
}

// phichDuration follows TS 36.211 Table 6.9.3-1.
func phichDuration(cell *lte.Cell, short bool) int {
	switch {
	case !cell.PHICHExtended:
		return 1
	case short:
		return 2
	}
	return 3
}

// SymbolRange returns the lengths that the control region of a subframe may have (TS 36.211 Tables 6.7-1 and 6.9.3-1).
func SymbolRange(cell *lte.Cell, t lte.TTI) (least, most int) {
	least, most = symbolRange(cell, isShort(cell, t, cell.IsMBSFN(t)))
	if cell.IsMBSFN(t) && cell.Ports == 4 {
		least = most
	}
	return least, most
}

func symbolRange(cell *lte.Cell, short bool) (least, most int) {
	least, most = max(1+extraSymbol(cell), phichDuration(cell, short)), 3+extraSymbol(cell)
	if short {
		most = 2
	}
	return least, most
}

// layout says which REGs each channel takes in one kind of region.
type layout struct {
	built  bool
	pcfich [pcfichREGs]reg
	// phich is by mapping unit.
	phich [maxUnits][phichREGs]reg
	units int
	// pdcch is in the order of the quadruplets before they are interleaved, so that each CCE is a run of it.
	pdcch [maxREGs]reg
	cces  int
}

// layouts builds each layout of a cell when it is first needed, without allocating.
type layouts [MaxSymbols][MaxPHICHFactor + 1][2]layout

func (all *layouts) get(cell *lte.Cell, r region) *layout {
	variant := 0
	if r.short && cell.PHICHExtended {
		variant = 1
	}
	l := &all[r.symbols-1][r.phichFactor][variant]
	if !l.built {
		l.build(cell, r)
	}
	return l
}

// pilotMask gives the subcarriers, modulo six, that the REGs of a symbol leave to reference signals.
func pilotMask(cell *lte.Cell, symbol int) uint {
	return crs.Mask(&cell.Cell, max(cell.Ports, 2), symbol)
}

// regWidth returns how many subcarriers the REGs of a symbol span.
func regWidth(cell *lte.Cell, symbol int) int {
	return regSize + bits.OnesCount(pilotMask(cell, symbol))
}

// phichUnits counts the mapping units of TS 36.211 6.9.3: with the extended cyclic prefix, two groups share one.
func phichUnits(cell *lte.Cell, factor int) int { return factor * cell.PHICHGroups() >> cell.CP }

// CCEs returns N_CCE for a subframe whose control region has so many symbols.
func CCEs(cell *lte.Cell, t lte.TTI, symbols int) int {
	regs := -pcfichREGs - phichREGs*phichUnits(cell, cell.Frame().PHICHFactor[t.Subframe()])
	for symbol := range symbols {
		regs += cell.Subcarriers() / regWidth(cell, symbol)
	}
	return max(regs, 0) / regsPerCCE
}

// row holds the REGs of one symbol by rising frequency.
type row struct {
	regs         [maxRowREGs]reg
	taken        [maxRowREGs]bool
	count, width int
}

func (r *row) build(cell *lte.Cell, symbol int) {
	mask := pilotMask(cell, symbol)
	r.width = regWidth(cell, symbol)
	r.count = cell.Subcarriers() / r.width
	n := 0
	for k := range cell.Subcarriers() {
		if mask>>(k%crs.Spacing)&1 == 0 {
			r.regs[n/regSize].symbol, r.regs[n/regSize].subcarriers[n%regSize] = uint16(symbol), uint16(k)
			n++
		}
	}
}

func (r *row) take(i int) reg {
	r.taken[i] = true
	return r.regs[i]
}

func (l *layout) build(cell *lte.Cell, r region) {
	var rows [MaxSymbols]row
	for symbol := range rows {
		rows[symbol].build(cell, symbol)
	}
	// TS 36.211 6.7.4, in REGs of half a resource block.
	for i := range l.pcfich {
		l.pcfich[i] = rows[0].take((cell.PCI + i*cell.PRB/2) % rows[0].count)
	}
	l.placePHICH(cell, r, &rows)
	l.placePDCCH(cell, rows[:r.symbols])
	l.built = true
}

// placePHICH follows TS 36.211 6.9.3.
func (l *layout) placePHICH(cell *lte.Cell, r region, rows *[MaxSymbols]row) {
	var free [phichREGs][maxRowREGs]uint16
	var n [phichREGs]int
	for symbol := range free {
		for i, taken := range rows[symbol].taken[:rows[symbol].count] {
			if !taken {
				free[symbol][n[symbol]] = uint16(i)
				n[symbol]++
			}
		}
	}
	duration := phichDuration(cell, r.short)
	l.units = phichUnits(cell, r.phichFactor)
	for unit := range l.units {
		for i := range phichREGs {
			symbol, reference := i%duration, n[0]
			if duration == 2 {
				symbol, reference = (unit/2+i+1)%2, n[1]
			}
			number := (cell.PCI*n[symbol]/reference + unit + i*n[symbol]/3) % n[symbol]
			l.phich[unit][i] = rows[symbol].take(int(free[symbol][number]))
		}
	}
}

// placePDCCH follows TS 36.211 6.8.5.
func (l *layout) placePDCCH(cell *lte.Cell, rows []row) {
	var free [maxREGs]reg
	count := 0
	for k := 0; k < cell.Subcarriers(); k += 2 {
		for i := range rows {
			if r := &rows[i]; k%r.width == 0 && !r.taken[k/r.width] {
				free[count] = r.regs[k/r.width]
				count++
			}
		}
	}
	// The interleaver of TS 36.212 5.1.4.2.1, whose Table 5.1.4-2 reverses the column's bits and flips the last.
	const columns = 32
	dummies := -count & (columns - 1)
	next := count*(cell.PCI+1) - cell.PCI
	for column := range uint8(columns) {
		for quadruplet := int(bits.Reverse8(column)>>3^1) - dummies; quadruplet < count; quadruplet += columns {
			if quadruplet >= 0 {
				l.pdcch[quadruplet] = free[next%count]
				next++
			}
		}
	}
	l.cces = count / regsPerCCE
}
