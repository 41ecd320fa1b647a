package epdcch

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// watch is a payload size on some sets, which UEs that sleep may be addressed in.
type watch struct {
	config lte.EPDCCHConfig
	size   int
}

// maxWatches bounds the work of Addressees in a cell that gives each UE other sets.
const maxWatches = 8

// Watch has Addressees cover a payload size on the sets of a UE that knows no CSI-RS. It reports false if there is no room.
func (r *Receiver) Watch(config *lte.EPDCCHConfig, size int) bool {
	w := watch{*config, size}
	for p := range w.config.Sets {
		w.config.Sets[p].PUCCHOffset = 0 // in which UEs may well differ
	}
	if len(r.watches) < maxWatches && !slices.Contains(r.watches, w) {
		r.watches = append(r.watches, w)
	}
	return slices.Contains(r.watches, w)
}

// Addressees decodes every candidate of any RNTI once for each Watch, and tells the RNTI that each CRC gives. Most are
// chance. A Search for an RNTI that is not among them would find nothing.
func (r *Receiver) Addressees(controlSymbols int, tell func(lte.RNTI)) {
	for i := range r.watches {
		w := &r.watches[i]
		if !r.enter(&w.config, 0, controlSymbols, lte.ElementMask{}) {
			continue
		}
		for p := range r.space.Sets {
			r.addresseesOf(p, w.size, tell)
		}
	}
}

func (r *Receiver) addresseesOf(p, size int, tell func(lte.RNTI)) {
	s := &r.space
	set, perPRB := &s.Sets[p], s.ECCEsPerPRB()
	for level := 1; level <= set.Count*perPRB; level *= 2 {
		// The port of a localised candidate depends on the RNTI.
		rntis := 1
		if set.Localised {
			rntis = min(level, perPRB)
		}
		for c := (Candidate{Set: p, Level: level}); c.ECCE < set.Count*perPRB; c.ECCE += level {
			for rnti := range lte.RNTI(rntis) {
				if addressee := r.addressee(c, new(set.Place(&s.Layout, set.All(), c.ECCE, level, rnti)), size); addressee != 0 {
					tell(addressee)
				}
			}
		}
	}
}
