package nbdl

import (
	"math"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
)

// BlindSearch looks for DCIs in every downlink subframe, for a listener that does not know the search space. It combines
// up to four subframes, and learns a DCI's end by hearing its repetitions stop. The zero value is ready for use.
type BlindSearch struct {
	// groups holds, for each of the last four subframes, the sum of those that would share its scrambling.
	groups [4]group
	count  int
	held   found
	// holding is set while a DCI is being repeated.
	holding bool
	dcis    [3]nbiot.DCI
}

type group struct {
	candidate
	first lte.TTI
}

// Listen takes a subframe, and returns the DCIs that ended in it or in the last one that could carry an NPDCCH.
// Of space it needs the kind and TwoProcesses; a DCI has the least R_max that fits it.
func (b *BlindSearch) Listen(sf *Subframe, space nbiot.SearchSpace, rntis ...uint16) []nbiot.DCI {
	dcis := b.dcis[:0]
	space.Max = 1
	if !sf.Cell.Carries(sf.TTI, space.Max) && !displacesSI(sf, space, rntis) {
		return dcis
	}
	b.groups[b.count%len(b.groups)] = group{first: sf.TTI}
	b.count++
	var alone [len(b.groups)]candidate
	groups := b.groups[:min(b.count, len(b.groups))]
	for i := range groups {
		alone[i].load(sf, space, nbiot.BothNCCEs, groups[i].first)
		groups[i].add(&alone[i])
	}
	if b.holding {
		if b.repeats(alone[:len(groups)], space) {
			b.held.At.End = sf.TTI
			b.held.At.Repetitions++
			return dcis
		}
		dcis = append(dcis, b.release())
		for i := range groups {
			groups[i].candidate = alone[i]
		}
	}
	for i := range groups {
		f, ok := alone[i].decode(sf, space, rntis, anywhere)
		f.At = nbiot.Candidate{Space: space, Start: sf.TTI, End: sf.TTI, Repetitions: 1}
		if age := (b.count - 1 - i) % len(b.groups); !ok && age > 0 {
			f, ok = groups[i].decode(sf, space, rntis, anywhere)
			ok = ok && heard(&alone[i], &f, space)
			f.At = nbiot.Candidate{Space: space, Start: groups[i].first, End: sf.TTI, Repetitions: age + 1}
		}
		if ok && f.block != b.held.block || ok && f.At.Start > b.held.At.End {
			b.held, b.holding = f, true
			return dcis
		}
	}
	// One NCCE comes only with an R_max of 1 or 2, so its scrambling began in this subframe or the last.
	for age, before := 0, len(dcis); space.Kind == nbiot.UESpecific && age < min(b.count, 2) && len(dcis) == before; age++ {
		dcis = singles(dcis, sf, space, b.groups[(b.count-1-age)%len(b.groups)].first, rntis, anywhere)
	}
	return dcis
}

// displacesSI looks for a DCI in a subframe that belongs to an SI message, and notes one in the cell's Departures.
func displacesSI(sf *Subframe, space nbiot.SearchSpace, rntis []uint16) bool {
	if !sf.Cell.Valid(sf.TTI) {
		return false
	}
	var c candidate
	c.load(sf, space, nbiot.BothNCCEs, sf.TTI)
	_, sf.Cell.NoRoomForSI = c.decode(sf, space, rntis, anywhere)
	return sf.Cell.NoRoomForSI
}

func (b *BlindSearch) repeats(alone []candidate, space nbiot.SearchSpace) bool {
	for i := range alone {
		if b.held.At.Repetitions < nbiot.MaxRepetitions && heard(&alone[i], &b.held, space) {
			return true
		}
	}
	return false
}

// heard reports whether one subframe holds a DCI that is known.
func heard(c *candidate, f *found, space nbiot.SearchSpace) bool {
	// Another DCI shares some bits with it, but lacks its strength.
	const deviations, strength = 4, 0.55
	var block [nbiot.MaxDCIBits + 16]byte
	size := ringSize(space)
	spread(block[:size/3], f.block)
	correlation, cosine := agreement(block[:size/3], c.ring[:size])
	return float64(cosine)*math.Sqrt(float64(size)) > deviations && correlation > strength*c.snr
}

// release infers R_max from the repetitions that were heard and the number that stands for them (Table 16.6-1).
func (b *BlindSearch) release() nbiot.DCI {
	b.holding = false
	d, level := b.held.DCI, b.held.level
	d.At.Repetitions = 1 << bits.Len(uint(d.At.Repetitions-1))
	d.At.Space.Max = d.At.Repetitions
	if d.At.Space.Kind != nbiot.Paging && level >= 0 && d.At.Repetitions > 1<<level {
		d.At.Space.Max = min(d.At.Repetitions<<(3-level), nbiot.MaxRepetitions)
	}
	return d
}
