package pdsch

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/detect"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
)

// puncturing is the elements that a BL/CE UE's PDSCH counts in its mapping, and leaves to the synchronisation signals
// and the PBCH (TS 36.211 6.4.1). Its zero value has none.
type puncturing struct {
	// symbols has a bit for each one that lacks the subcarriers from centre on.
	symbols uint
	centre  int
}

func newPuncturing(cell *lte.Cell, t lte.TTI, a *lte.Assignment) (p puncturing) {
	if a.BR.Count == 0 {
		return p
	}
	p.centre = (cell.Subcarriers() - pbch.Subcarriers) / 2
	for symbol := range cell.Symbols() {
		if syncsig.Occupies(&cell.Cell, t.Subframe(), symbol) || pbch.OccupiesIn(cell, t, symbol) {
			p.symbols |= 1 << symbol
		}
	}
	return p
}

func (p *puncturing) touches(r *run) bool {
	return p.symbols>>r.Symbol&1 != 0
}

func (p *puncturing) has(symbol, subcarrier int) bool {
	return p.symbols>>symbol&1 != 0 && subcarrier >= p.centre && subcarrier < p.centre+pbch.Subcarriers
}

// erase takes the symbols of a run's only layer.
func (p *puncturing) erase(symbols *detect.Layer, r *run) {
	if !p.touches(r) {
		return
	}
	for i, place := range r.places() {
		if p.has(r.Symbol, r.First+int(place)) {
			symbols.Z.Re[i], symbols.Z.Im[i], symbols.SINR[i] = 0, 0, 0
		}
	}
}

// spared holds what some grids had in a run's punctured elements.
type spared [lte.MaxAntennas][maxRun]complex64

// exchange swaps those elements between the grids and s: once before a run is mapped, and once after.
func (p *puncturing) exchange(s *spared, ports []*grid.Grid, r *run) {
	if !p.touches(r) {
		return
	}
	for _, place := range r.places() {
		k := r.First + int(place)
		for port := 0; port < len(ports) && p.has(r.Symbol, k); port++ {
			held := ports[port][r.Symbol].At(k)
			ports[port][r.Symbol].Set(k, s[port][place])
			s[port][place] = held
		}
	}
}
