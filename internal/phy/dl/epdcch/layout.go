package epdcch

import (
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/phy"
)

const wholePRB = 1<<lte.SubcarriersPerRB - 1

// Shape is what decides the REs of a subframe's EREGs.
type Shape struct {
	// Start is the first symbol.
	Start int
	// EREGsPerECCE is 4 or 8.
	EREGsPerECCE int
	// MBSFN is set if there are cell-specific reference signals in the first two symbols alone.
	MBSFN bool
	// CRS gives their ports and shift, unless it is zero.
	CRS lte.CRSPattern
	// Muted holds the REs of CSI reference signals that the mapping goes around.
	Muted lte.ElementMask
}

// Layout numbers the REs of every PRB pair in one subframe (TS 36.211 6.2.4A).
type Layout struct {
	Shape
	// Subframe is the number that scrambling starts from.
	Subframe int
	// Punctured has a bit for each symbol whose central subcarriers count in the mapping, but carry something else.
	Punctured uint16

	cell           *lte.Cell
	symbols, ports int
	// available is n_EPDCCH.
	available int
	// all joins the eregs.
	eregs [eregsPerPRB]lte.ElementMask
	all   lte.ElementMask
	// second holds the REs that a distributed EPDCCH sends on its second port.
	second     lte.ElementMask
	pilots     [2][dmrs.MaxPilots]dmrs.Pilot
	pilotCount int
}

// Exists reports whether a subframe has room for an EPDCCH, which the shortest DwPTS have not.
func Exists(cell *lte.Cell, t lte.TTI) bool {
	const shortest = 6
	return cell.DownlinkSymbols(t) >= shortest
}

// EREGsPerECCE is TS 36.211 Table 6.8A.1-1.
func EREGsPerECCE(cell *lte.Cell, t lte.TTI) int {
	const longDwPTS = 11
	if cell.CP == phy.NormalCP && cell.DownlinkSymbols(t) >= longDwPTS {
		return 4
	}
	return 8
}

// ECCEs counts those of a set of so many PRBs in a subframe.
func ECCEs(cell *lte.Cell, t lte.TTI, prbs int) int {
	if !Exists(cell, t) {
		return 0
	}
	return prbs * ECCEsPerPRB(EREGsPerECCE(cell, t))
}

// ECCEsPerPRB returns N_ECCE^RB.
func ECCEsPerPRB(eregsPerECCE int) int { return eregsPerPRB / eregsPerECCE }

// ECCEsPerPRB returns that of the subframe.
func (l *Layout) ECCEsPerPRB() int { return ECCEsPerPRB(l.EREGsPerECCE) }

// Begin lays out a subframe of a cell, with nothing punctured. A Layout serves one cell.
func (l *Layout) Begin(cell *lte.Cell, t lte.TTI, shape Shape) {
	l.Subframe, l.Punctured = t.Subframe(), 0
	symbols := cell.DownlinkSymbols(t)
	if l.cell == cell && l.symbols == symbols && l.Shape == shape {
		return
	}
	*l = Layout{Shape: shape, Subframe: l.Subframe, cell: cell, symbols: symbols, ports: 2 * dmrs.Groups(cell.CP)}
	for group := range dmrs.Groups(cell.CP) {
		l.pilotCount = len(dmrs.Pilots(l.pilots[group][:0], cell, t, group))
	}
	reference := dmrs.Elements(cell, t, &lte.Precoding{Port: 7, Layers: l.ports})
	number := 0
	for symbol := range symbols {
		usable := l.usable(symbol)
		for rest := wholePRB &^ reference[symbol]; rest != 0; rest &= rest - 1 {
			re := rest & -rest & usable
			l.eregs[number%eregsPerPRB][symbol] |= re
			l.all[symbol] |= re
			l.second[symbol] |= re * uint16(number/eregsPerPRB%2)
			l.available += bits.OnesCount16(re)
			number++
		}
	}
}

// usable returns the subcarriers of a symbol that meet the criteria of TS 36.211 6.8A.5.
func (l *Layout) usable(symbol int) uint16 {
	if symbol < l.Start {
		return 0
	}
	pattern := l.CRS.Or(l.cell, 0)
	pattern.MBSFN = l.MBSFN
	mask := uint16(crs.MaskOf(l.cell.CP, pattern, symbol))
	return wholePRB &^ (l.Muted[symbol] | mask | mask<<crs.Spacing)
}

// elements returns the REs of a place in each PRB of its set.
func (l *Layout) elements(p *Place) (masks [MaxPRBs]lte.ElementMask, count int) {
	for i, eregs := range p.EREGs {
		if eregs == allEREGs {
			masks[i], count = l.all, count+l.available
			continue
		}
		for ; eregs != 0; eregs &= eregs - 1 {
			for symbol, mask := range &l.eregs[bits.TrailingZeros16(eregs)] {
				masks[i][symbol] |= mask
				count += bits.OnesCount16(mask)
			}
		}
	}
	return masks, count
}

// central returns the subcarriers of a PRB that lie among those of the PBCH.
func central(cell *lte.Cell, prb int) uint16 {
	first := (cell.Subcarriers()-pbch.Subcarriers)/2 - prb*lte.SubcarriersPerRB
	below := func(k int) uint16 { return 1<<min(max(k, 0), lte.SubcarriersPerRB) - 1 }
	return below(first+pbch.Subcarriers) &^ below(first)
}

// lost returns the subcarriers of a PRB that are punctured in a symbol.
func (l *Layout) lost(prb, symbol int) uint16 {
	if l.Punctured>>symbol&1 == 0 {
		return 0
	}
	return central(l.cell, prb)
}

// distributedPorts returns the two that a distributed EPDCCH takes in turn.
func (l *Layout) distributedPorts() [2]int { return [2]int{0, l.ports / 2} }
