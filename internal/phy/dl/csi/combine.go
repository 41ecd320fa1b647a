package csi

import (
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// The search in the advanced codebook, where two layers have 4096 second indices: the layers are chosen one by one,
// from the covariance of the two beams on both polarisations.

// eachCombination visits the strongest beams, each with its strongest partner at every RPI that is allowed.
func (c *chooser) eachCombination(powers *beamPowers, rank int, visit func(first int)) {
	beams := shortlist{limit: 2}
	n1, n2 := c.book.Firsts(rank)
	for i := range n1 * n2 {
		beam := c.book.Group(rank, codebook.Combination{Beam: i}.First()).Vectors[0]
		if !c.beams.Bars(beam) && beams.wants(powers[beam]) {
			beams.add(i, powers[beam])
		}
	}
	l1, l2 := c.book.Reach()
	for _, beam := range beams.firsts[:beams.count] {
		for rpi := range codebook.RPIs {
			var partner winner
			for d := 1; d < l1*l2; d++ {
				first := codebook.Combination{Beam: beam, D1: d / l2, D2: d % l2, RPI: rpi}.First()
				if c.unbarred(rank, first, 1) != 0 {
					partner.offer(powers[c.book.Group(rank, first).Vectors[1]], first)
				}
			}
			if partner.found {
				visit(partner.pmi)
			}
		}
	}
}

// withRPI returns the first index that is nearest to another and has a reported RPI.
func (c *chooser) withRPI(rank, first, rpi int) int {
	wanted := codebook.CombinationOf(first)
	wanted.RPI = rpi
	l1, l2 := c.book.Reach()
	for d := 1; d < l1*l2 && c.unbarred(rank, wanted.First(), 1) == 0; d++ {
		wanted.D1, wanted.D2 = d/l2, d%l2
	}
	return wanted.First()
}

// eachCombined visits the second indices that are best for the whole band and, on the full channel, for each subband.
func (c *chooser) eachCombined(on *channel, rank int, s subset, visit func(second int)) {
	if s.listed {
		for _, second := range twoCombinedLayers {
			visit(second)
		}
		return
	}
	var found [maxSubbands + 1]int
	var whole covariance
	seconds, size := found[:0], on.prb
	if on == &c.channel && c.size > 0 {
		size = c.size
	}
	beams, rpi := c.onto(on, rank, s.base), codebook.CombinationOf(s.base).RPI
	for i := 0; i*size < on.prb; i++ {
		part := covarianceOf(beams, on.subband(i, size))
		for row := range whole {
			vec.Add(whole[row][:], whole[row][:], part[row][:])
		}
		if size < on.prb {
			seconds = append(seconds, part.best(rank, rpi, size))
		}
	}
	seconds = append(seconds, whole.best(rank, rpi, on.prb))
	slices.Sort(seconds)
	for _, second := range slices.Compact(seconds) {
		visit(second)
	}
}

// covariance holds the sums of conj(h_i)·h_j.
type covariance [4][4]complex64

func covarianceOf(c *channel, b prbRange) (r covariance) {
	for i := range r {
		for j := range i + 1 {
			for antenna := range c.antennas {
				r[i][j] += c.path(antenna, j).Slice(b.first, b.end).Dot(c.path(antenna, i).Slice(b.first, b.end))
			}
			r[j][i] = vec.Conj(r[i][j])
		}
	}
	return r
}

func (r *covariance) times(w *[4]complex64) (v [4]complex64) {
	for i := range r {
		v[i] = r[i][0]*w[0] + r[i][1]*w[1] + r[i][2]*w[2] + r[i][3]*w[3]
	}
	return v
}

func inner(a, b *[4]complex64) (sum complex64) {
	for i, v := range a {
		sum += vec.Conj(v) * b[i]
	}
	return sum
}

// best returns the second index whose first layer has the most power, and whose second adds the most capacity to it.
func (r *covariance) best(rank, rpi, prbs int) int {
	var weights [codebook.LayerSeconds][4]complex64
	var powers [codebook.LayerSeconds]float32
	var first, second winner
	for i := range weights {
		weights[i] = codebook.Coefficients(rpi, i)
		through := r.times(&weights[i])
		powers[i] = real(inner(&weights[i], &through))
		first.offer(powers[i], i)
	}
	if rank == 1 {
		return first.pmi
	}
	noise, through := float32(2*prbs), r.times(&weights[first.pmi]) // each layer has half of the power
	for i := range weights {
		second.offer((noise+first.merit)*(noise+powers[i])-float32(vec.Norm(inner(&weights[i], &through))), i)
	}
	return second.pmi*codebook.LayerSeconds + first.pmi
}
