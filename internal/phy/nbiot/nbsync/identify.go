package nbsync

import (
	"slices"
	"sync"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

const (
	covers = nbiot.PCIs / nbdl.NSSSRoots
	// fixedShift, beside the four phases of the cyclic shift, is the hypothesis that it stays 0.
	fixedShift = nbdl.NSSSShifts
)

type nsssTables struct {
	roots  [nbdl.NSSSRoots][nbdl.NSSSLength]complex64
	covers [covers][nbdl.NSSSShifts][nbdl.NSSSLength]complex64
}

var nsss = sync.OnceValue(func() *nsssTables {
	t := new(nsssTables)
	for root := range t.roots {
		t.roots[root] = nbdl.NSSSRoot(root)
	}
	for q := range t.covers {
		for shift := range t.covers[q] {
			t.covers[q][shift] = nbdl.NSSSCover(q*nbdl.NSSSRoots, shift)
		}
	}
	return t
})

// identity is what the NSSS tells.
type identity struct {
	pci int
	// ahead is how many frames, modulo 8, the cell is ahead of the tracker's count.
	ahead int
	// fixed is set if the cyclic shift does not advance, so that only the parity of ahead is known.
	fixed bool
	// settled is clear while a shift of 0 may yet prove fixed.
	settled bool
}

// identifier adds up the NSSS's correlations over frames.
type identifier struct {
	// scores is indexed by the parity of the count of frames, the PCI and the phase. Noise adds 1 to each.
	scores [2][nbiot.PCIs][fixedShift + 1]float32
	frames [2]int
}

// add takes a subframe 9.
func (id *identifier) add(t lte.TTI, g *nbofdm.Grid) {
	frame, tables := int(t/10), nsss()
	y := g[nbdl.SyncSymbol*nbofdm.Subcarriers:]
	id.frames[frame%2]++
	energy := float64(vec.Energy(y))
	if energy <= 0 {
		return
	}
	var bare [nbdl.NSSSLength]complex64
	for q := range tables.covers {
		for shift := range tables.covers[q] {
			vec.MulConj(bare[:], y, tables.covers[q][shift][:])
			for root := range tables.roots {
				score := float32(vec.Norm(vec.Dot(bare[:], tables.roots[root][:])) / energy)
				scores := &id.scores[frame%2][q*nbdl.NSSSRoots+root]
				scores[(shift-frame/2)&3] += score
				if shift == 0 {
					scores[fixedShift] += score
				}
			}
		}
	}
}

// best returns the likeliest of some PCIs, or of all, if noise does not explain it.
func (id *identifier) best(pcis []int) (found identity, ok bool) {
	const nats = 19
	top := 1.0
	for parity, frames := range id.frames {
		if frames == 0 {
			continue
		}
		threshold := nbofdm.Threshold(frames, nats)
		for pci := range id.scores[parity] {
			scores := &id.scores[parity][pci]
			for phase, score := range scores {
				if float64(score)/threshold <= top || len(pcis) > 0 && !slices.Contains(pcis, pci) {
					continue
				}
				// What every frame has alike, such as an idle LTE cell, is no NSSS.
				if id.scores[1-parity][pci][phase]*float32(frames) > score*float32(id.frames[1-parity])/2 {
					continue
				}
				top, ok = float64(score)/threshold, true
				found = identity{pci: pci, ahead: (2*phase - parity) & 7, fixed: phase == fixedShift, settled: frames > 1 || scores[fixedShift] < score/2}
			}
		}
	}
	return found, ok
}
