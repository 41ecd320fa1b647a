package carrier

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/phy"
)

const (
	// pilotSymbols counts the symbols of a subframe with reference signals of ports 0 and 1.
	pilotSymbols = 4
	// stagger is the distance in Hz between the reference signals of one such symbol and those of the next.
	stagger     = crs.Spacing / 2 * lte.SubcarrierSpacing
	maxSegments = 4
)

// correlation is a sum of products of neighbouring pilots, and the variance of its real part if they were noise.
type correlation struct {
	sum      complex128
	variance float64
}

func (c *correlation) add(upper, lower vec.Planar, powers float64) {
	c.sum += complex128(upper.Dot(lower))
	c.variance += powers * float64(upper.Len()) / 2
}

// score returns by how many deviations the sum stands out, for a channel that turns by an angle between neighbours.
func (c correlation) score(angle float64) float64 {
	if c.variance == 0 {
		return 0
	}
	return real(c.sum*cmplx.Rect(1, -angle)) / math.Sqrt(c.variance)
}

// measurement is what the reference signals of one subframe show.
type measurement struct {
	// power is the mean of a pilot, with noise.
	power float64
	// first is between the pilots of the first symbol. Only it and power are set for a subframe that lacks the others.
	first correlation
	// all is between those of each symbol and the next, and last is the second slot's part of that.
	all, last correlation
	delayVar  float64
	// turn is the mean product of each pilot with the conjugate of the one a slot before.
	turn complex128
	// blockTurn takes its place if the cell is faint.
	faint     bool
	blockTurn complex128
	// shear has as its angle, with variance shearVar, how that of turn grows over shearSpan Hz.
	shear               complex128
	shearVar, shearSpan float64
}

// delayFrom returns by how many seconds the channel's mean delay exceeds the given one.
func (m *measurement) delayFrom(delay float64) float64 {
	return -cmplx.Phase(m.all.sum*cmplx.Rect(1, 2*math.Pi*stagger*delay)) / (2 * math.Pi * stagger)
}

// coherence returns the share of the pilots' power that stays the same over a slot.
func (m *measurement) coherence() float64 {
	const highest = 1 - 1e-6
	return min(cmplx.Abs(m.turn)/(m.power+math.SmallestNonzeroFloat64), highest)
}

// link is the raw channel from one port to one antenna at its reference signals.
type link struct {
	antenna, port int
	pilots        [pilotSymbols]vec.Planar
}

// meter measures ports 0 and 1 over the part of the cell that is received.
type meter struct {
	cell  phy.Cell
	table *crs.Table
	links []link
}

func newMeter(cell phy.Cell, antennas int) *meter {
	m := &meter{cell: cell, table: crs.New(cell)}
	for antenna := range antennas {
		for port := range min(cell.Ports, 2) {
			k := link{antenna: antenna, port: port}
			for i := range k.pilots {
				k.pilots[i] = vec.NewPlanar(crs.PerRB * cell.PRB)
			}
			m.links = append(m.links, k)
		}
	}
	return m
}

// measure looks at the first symbol of a subframe, and at the others if it is whole.
func (t *meter) measure(grids []*grid.Grid, subframe int, whole bool) (m measurement) {
	n, count, segments := crs.PerRB*t.cell.PRB, 1, 2
	if whole {
		count = pilotSymbols
	}
	// Across half of a wide cell, a large clock error would turn by more than can be told.
	if t.cell.PRB > 25 {
		segments = maxSegments
	}
	var turns [maxSegments]complex128
	// Symbol by symbol, so that the second port finds the symbol in the cache.
	for i, symbol := range crs.Symbols(t.cell.CP, 0)[:count] {
		for j := range t.links {
			k := &t.links[j]
			t.table.Extract(k.pilots[i], grids[k.antenna], k.port, subframe, symbol)
		}
	}
	for _, k := range t.links {
		var powers [pilotSymbols]float64
		symbols := crs.Symbols(t.cell.CP, k.port)
		for i, pilots := range k.pilots[:count] {
			powers[i] = float64(pilots.Energy()) / float64(n)
			m.power += powers[i] / float64(count*len(t.links))
		}
		m.first.add(k.pilots[0].Slice(1, n), k.pilots[0].Slice(0, n-1), powers[0]*powers[0])
		if !whole {
			continue
		}
		for i := range pilotSymbols - 1 {
			low, high := k.pilots[i], k.pilots[i+1]
			if offset, _ := crs.Offset(&t.cell, k.port, symbols[i]); offset >= crs.Spacing/2 {
				low, high = high, low
			}
			into := &m.all
			if i == pilotSymbols-2 {
				into = &m.last
			}
			into.add(high, low, powers[i]*powers[i+1])
			into.add(low.Slice(1, n), high.Slice(0, n-1), powers[i]*powers[i+1])
		}
		for s := range segments {
			from, to := s*n/segments, (s+1)*n/segments
			for i := range pilotSymbols / 2 {
				turns[s] += complex128(k.pilots[i+2].Slice(from, to).Dot(k.pilots[i].Slice(from, to)))
			}
		}
	}
	if whole {
		m.finish(turns[:segments], float64(n*len(t.links)*pilotSymbols/2), occupied(t.cell.PRB))
	}
	return m
}

// finish derives the rest from the sums over each segment of the band, which hold so many products in all.
func (m *measurement) finish(turns []complex128, products, bandwidth float64) {
	const faintest = 1e-3
	m.all.sum += m.last.sum
	m.all.variance += m.last.variance
	m.delayVar = m.all.variance / (norm(m.all.sum) + faintest*m.all.variance + math.SmallestNonzeroFloat64) /
		(4 * math.Pi * math.Pi * stagger * stagger)
	for s, turn := range turns {
		m.turn += turn / complex(products, 0)
		if s > 0 {
			m.shear += turn * cmplx.Conj(turns[s-1])
		}
	}
	segments, coherence := float64(len(turns)), max(m.coherence(), faintest)
	// Noise turns each segment's sum by an angle of this variance; only the outer two count in the slope.
	variance := (1/(coherence*coherence) - 1) * segments / (2 * products)
	m.shearVar, m.shearSpan = 2*variance/((segments-1)*(segments-1)), bandwidth/segments
	// The score of a clean signal is bounded, though its angle is exact.
	m.delayVar *= 1 - coherence*coherence
}

// delayAngle returns how a channel of the given delay turns from one pilot to that which lies some Hz above it.
func delayAngle(delay, distance float64) float64 { return -2 * math.Pi * distance * delay }

// syncDelay returns the mean delay of the SSS in a subframe that has one, or 0 if it is too weak to tell. Its
// subcarriers are adjacent, so it tells apart delays that look alike to the reference signals.
func syncDelay(grids []*grid.Grid, symbol int, signs []float32) float64 {
	const deviations = 5
	var c correlation
	for _, g := range grids {
		y := g.Centre(symbol, len(signs))
		power := float64(y.Energy()) / float64(len(signs))
		for k := 1; k < len(signs); k++ {
			c.sum += complex128(y.At(k)) * cmplx.Conj(complex128(y.At(k-1))) * complex(float64(signs[k]*signs[k-1]), 0)
		}
		c.variance += power * power * float64(len(signs)) / 2
	}
	if norm(c.sum) <= deviations*deviations*c.variance {
		return 0
	}
	return -cmplx.Phase(c.sum) / (2 * math.Pi) * ofdm.Useful
}
