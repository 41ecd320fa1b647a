package ue

import (
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
)

// fewUEs is how many each search the PDCCH in every subframe. For more it is cheaper to decode every candidate once.
const fewUEs = 4

// roster knows which of a cell's UEs have work in a subframe, without touching the others.
type roster struct {
	ues []*UE
	// wake holds, by a UE's place, the next subframe in which it has work of its own.
	wake []lte.TTI
	// measure holds the next in which it measures the cell. For that alone it needs no turn, and is among measuring.
	measure   []lte.TTI
	measuring []*UE
	// visited lists the UEs of the present subframe.
	visited []*UE
	now     lte.TTI

	// holders gives one more than the place of the UE that has each C-RNTI. It is nil while the UEs are few.
	holders *[1 << 16]int32
	// sizes counts the UEs that can be sent each size of DCI.
	sizes   [64]int
	address func(lte.RNTI)
}

// listing is what the roster knows of a UE.
type listing struct {
	place int
	rnti  lte.RNTI
	sizes receiver.SizeSet
	// addressed is the latest subframe in which a PDCCH may be for the UE, and visited the latest that it had a turn in.
	addressed, visited lte.TTI
}

func (r *roster) add(u *UE) {
	u.listing = listing{place: len(r.ues), addressed: -1, visited: -1}
	r.ues, r.wake, r.measure = append(r.ues, u), append(r.wake, 0), append(r.measure, lte.Never)
	r.visited, r.measuring = slices.Grow(r.visited[:0], len(r.ues)), slices.Grow(r.measuring[:0], len(r.ues))
	if len(r.ues) > fewUEs && r.holders == nil {
		r.holders, r.address = new([1 << 16]int32), r.addressed
		for _, listed := range r.ues {
			r.relist(listed)
		}
	}
}

// remove gives a UE's place to the last one. The UE has no cell, and so no C-RNTI here.
func (r *roster) remove(u *UE) {
	place, last := u.listing.place, len(r.ues)-1
	moved := r.ues[last]
	r.ues[place], r.wake[place], r.measure[place], moved.listing.place = moved, r.wake[last], r.measure[last], place
	if r.holders != nil && r.holders[moved.listing.rnti] == int32(last+1) {
		r.holders[moved.listing.rnti] = int32(place + 1)
	}
	r.ues, r.wake, r.measure = r.ues[:last], r.wake[:last], r.measure[:last]
}

func (r *roster) wakeAll() { clear(r.wake) }

// due returns, in their order, the UEs that have work in the cell's subframe or may be addressed in it.
func (r *roster) due(cell *Cell) []*UE {
	r.now, r.visited, r.measuring = cell.run.tti, r.visited[:0], r.measuring[:0]
	switch {
	case r.holders == nil:
		for _, u := range r.ues {
			u.listing.addressed, r.wake[u.listing.place] = r.now, r.now
		}
	case cell.searchable:
		cell.phy.Addressees(r.sizesInUse(), r.address)
	}
	for place, wake := range r.wake {
		if wake <= r.now {
			r.visit(r.ues[place])
		} else if r.measure[place] <= r.now {
			r.measuring, r.measure[place] = append(r.measuring, r.ues[place]), r.now.Next(measurementPeriod, r.ues[place].index)
		}
	}
	return r.visited
}

func (r *roster) visit(u *UE) {
	u.listing.visited = r.now
	r.visited = append(r.visited, u)
}

func (r *roster) addressed(rnti lte.RNTI) {
	if place := r.holders[rnti] - 1; place >= 0 {
		r.wake[place], r.ues[place].listing.addressed = r.now, r.now
	}
}

func (r *roster) sizesInUse() (sizes receiver.SizeSet) {
	for i, users := range &r.sizes {
		if users > 0 {
			sizes |= 1 << i
		}
	}
	return sizes
}

// update follows a UE's turn.
func (r *roster) update(u *UE) {
	if r.holders == nil {
		return
	}
	place := u.listing.place
	r.wake[place], r.measure[place] = u.nextDue(), lte.Never
	if u.serving != nil {
		r.measure[place] = u.nextMeasurement(u.run.tti)
	}
	r.relist(u)
}

func (r *roster) relist(u *UE) {
	l := &u.listing
	rnti, sizes := u.addressedBy()
	if rnti != l.rnti && r.holders[l.rnti] == int32(l.place+1) {
		r.holders[l.rnti] = 0
	}
	if rnti != l.rnti && rnti != 0 {
		r.holders[rnti] = int32(l.place + 1)
	}
	if sizes != l.sizes {
		r.countSizes(l.sizes, -1)
		r.countSizes(sizes, 1)
	}
	l.rnti, l.sizes = rnti, sizes
}

func (r *roster) countSizes(sizes receiver.SizeSet, change int) {
	for ; sizes != 0; sizes &= sizes - 1 {
		r.sizes[bits.TrailingZeros64(uint64(sizes))] += change
	}
}
