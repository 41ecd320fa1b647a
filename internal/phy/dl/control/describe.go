package control

import "github.com/lteue/lteue/internal/lte"

// CFI returns that of a control region of so many symbols.
func CFI(cell *lte.Cell, symbols int) int { return symbols - extraSymbol(cell) }

// Level returns the aggregation level of the PDCCH that was found at a CCE in this subframe.
func (r *Receiver) Level(cce int) int { return int(r.levels[cce]) }

// Lengths tells each that the control region may still have, the likeliest first.
func (r *Receiver) Lengths(tell func(symbols int)) {
	for _, hypothesis := range r.hypotheses {
		tell(hypothesis.symbols)
	}
}

// The owners of an RE that are not a CCE.
const (
	OwnerPCFICH = -1
	OwnerPHICH  = -2
)

// Owners tells the owner of each RE that a control region of so many symbols uses: a CCE's number, or one of the constants.
func Owners(cell *lte.Cell, t lte.TTI, symbols int, tell func(symbol, subcarrier, owner int)) {
	l := new(layout)
	l.build(cell, regionOf(cell, t, symbols))
	each := func(group reg, owner int) {
		for _, k := range group.subcarriers {
			tell(int(group.symbol), int(k), owner)
		}
	}
	for _, group := range l.pcfich {
		each(group, OwnerPCFICH)
	}
	for _, unit := range l.phich[:l.units] {
		for _, group := range unit {
			each(group, OwnerPHICH)
		}
	}
	for i, group := range l.pdcch[:l.cces*regsPerCCE] {
		each(group, i/regsPerCCE)
	}
}
