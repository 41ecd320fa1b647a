package ue

import (
	"cmp"
	"math"

	"github.com/lteue/lteue/internal/phy/nbiot/nbsync"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// narrowbandInstead returns a verdict if the samples in the window hold an NB-IoT carrier.
func (r *run) narrowbandInstead() *event.Failure {
	if seen, ok := nbsync.Probe(r.atHand()[0], r.Radio.Rate); ok {
		return verdict.IsNBIoT(seen, r.Radio)
	}
	return nil
}

// Carrier returns how far from the centre of the samples the carrier to camp on lies, and the frequency of that centre, in Hz.
func (l *Ledger) Carrier() (offset, centre float64) {
	return l.engine.carriers[0].offset, l.engine.carriers[0].centre()
}

// NoNBIoT explains a search for an NB-IoT cell that came no further than a state, by what else the window holds.
func (l *Ledger) NoNBIoT(furthest nbsync.State, pci int) *event.Failure {
	r := l.engine.run
	x, search := r.atHand()[0], r.search()
	plain := verdict.NoNBIoT(furthest, pci, search)
	offset, _ := l.Carrier()
	switch seen, ok := nbsync.Probe(x, r.Radio.Rate); {
	case ok && seen.Swapped:
		return verdict.SwappedNBIoT(seen)
	case furthest >= nbsync.Numbering && (ok || offset != 0) || len(x) == 0: // the centre of an LTE cell can pass for an NPSS and an NSSS
		return plain
	case ok:
		missed := math.Abs(seen.Offset-offset) > cmp.Or(r.MaxOffset, nbsync.DefaultMaxOffset)
		return verdict.NBIoTElsewhere(plain, seen, missed, search)
	}
	if searcher, err := cellsearch.New(cellsearch.Config{Rate: r.Radio.Rate}); err == nil {
		if found, _ := searcher.All(r.atHand()); len(found) > 0 {
			return verdict.LTEForNBIoT(found[0].PCI)
		}
	}
	return cmp.Or(r.sidelinkInstead(), plain)
}
