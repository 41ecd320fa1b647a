package enb

import (
	"math"
	"math/bits"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// A report on both resources of a process (feCOMP-CSI-Enabled) is followed with a codeword through the beam of each.

// splitsAntennas reports whether each resource has half of the antennas, as if they stood apart. Only this feature has two.
func (c *cellContext) splitsAntennas(e *lte.EMIMO) bool {
	return e.ClassB() && e.Count == 2 && c.antennas > 1
}

// resourcesOf returns the resource of each codeword, of which the second never has fewer layers (TS 36.211 6.3.3.2).
func resourcesOf(r *csi.Report) [lte.MaxCodewords]int {
	if r.Ranks[0] > r.Ranks[1] {
		return [...]int{1, 0}
	}
	return [...]int{0, 1}
}

// shareBetweenResources puts the SINRs in the order of the codewords. Each has half the power that the UE has assumed.
func (q *quality) shareBetweenResources() {
	reported := q.sinrs
	for codeword, resource := range resourcesOf(&q.latest) {
		q.sinrs[codeword] = reported[resource] - units.Decibels(2.0)
	}
}

// beamOfBoth is beam for such a report, of at least so many layers. Without PMIs it takes the first of the codebook.
func (u *ueContext) beamOfBoth(e *lte.EMIMO, layers, pmi int) (beam codebook.Matrix) {
	c, first := &u.dl.csi, 0
	book, scale := c.link.Book(), complex(float32(math.Sqrt(float64(c.latest.Rank)/float64(2*layers))), 0)
	for _, resource := range resourcesOf(&c.latest) {
		rank, w := int(c.latest.Ranks[resource]), codebook.Rows{{1}}
		if book.Ports > 1 {
			w = book.Precoder(&u.scratch.weights, rank, max(csi.PMIOf(resource, pmi), bits.TrailingZeros16(book.SecondSet(rank))))
		}
		own := u.steer(e, resource, book.Ports).onto(w)
		for antenna := range beam {
			for layer := first; layer < min(first+rank, layers); layer++ {
				beam[antenna][layer] = scale * own[antenna][layer-first]
			}
		}
		first += rank
	}
	return beam
}
