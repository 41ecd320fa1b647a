package neighbour

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/phy"
)

const (
	measuredPRB         = 6
	measuredSubcarriers = measuredPRB * lte.SubcarriersPerRB
	// memory is the captures in the measurement period of 200 ms (TS 36.133 8.1.2.2.1.1), as an exponential average has it.
	memory = 3
	// A cell is taken up when its RSRP stands so many standard deviations above chance in a capture, and confirmed by a
	// second such. It is given up when it has stayed below lasting for absentCaptures.
	detectable, lasting = 4, 2.5
	absentCaptures      = 12
	trialCaptures       = 4
)

// cell is one that has been found.
type cell struct {
	phy.Cell
	// start is the baseband's sample at which its frame starts, counted from the start of the serving cell's.
	start float64
	// power is that of a reference element, and rssi that of a PRB in the same symbols. Both are averages, by antenna.
	power, rssi [maxAntennas]float64
	averaged    [maxAntennas]int
	// significance is that of the latest capture, in standard deviations.
	significance     float64
	captures, absent int
	confirmed        bool
}

func (c cell) gone() bool {
	return c.absent >= absentCaptures || !c.confirmed && c.captures >= trialCaptures
}

// rsrp is no lower than that of any antenna (TS 36.214 5.1.1).
func (c *cell) rsrp() float64 { return max(c.power[0], c.power[1]) }

func (c *cell) rsrq() (best float64) {
	for a, rssi := range c.rssi {
		if rssi > 0 {
			best = max(best, c.power[a]/rssi)
		}
	}
	return best
}

func (s *Searcher) measureCell(i int) {
	if i >= len(s.cells) {
		return
	}
	c := &s.cells[i]
	c.absent++
	if measured := s.measure(c); measured && c.significance > lasting {
		c.absent = 0
	}
	c.confirmed = c.confirmed || c.captures > 1 && c.significance > detectable
}

// sums is what one antenna's reference signals of a capture add up to.
type sums struct {
	// power over weight estimates that of a reference element without bias. variance is what power has by chance.
	power, weight, variance float64
	// all is the energy of so many symbols.
	all, symbols float64
	// slope is the turn from one PRB to the next.
	slope complex128
}

// measure adds the capture to a cell's averages, and follows its timing.
func (s *Searcher) measure(c *cell) bool {
	var totals [maxAntennas]sums
	first := s.firstFrame(c.start)
	for n := range 20 {
		// Only these subframes are never uplink or MBSFN.
		at := first + float64(n*subframeLen)
		if (n%5 == 0 || n%5 == 4 && c.Duplex == phy.FDD) && at > -subframeLen && at < captureLen {
			s.addSubframe(&totals, c, n%10, at)
		}
	}
	if totals[0].weight == 0 {
		return false
	}
	c.captures++
	var slope complex128
	var power, variance float64
	for i, t := range totals[:len(s.baseband)] {
		a := s.antenna + i
		c.averaged[a] = min(c.averaged[a]+1, (memory+s.turns-1)/s.turns)
		share := 1 / float64(c.averaged[a])
		c.power[a] += share * (t.power/t.weight - c.power[a])
		c.rssi[a] += share * (t.all/t.symbols/measuredPRB - c.rssi[a])
		power, variance, slope = power+t.power, variance+t.variance, slope+t.slope
	}
	c.significance = power / math.Sqrt(variance+math.SmallestNonzeroFloat64)
	if c.significance > detectable {
		const gain = 0.5
		c.start -= gain * cmplx.Phase(slope) / (2 * math.Pi * lte.SubcarriersPerRB) * symbolLen
	}
	return true
}

// firstFrame returns the sample of the capture, at most 0, at which a frame of a cell starts.
func (s *Searcher) firstFrame(start float64) float64 {
	return math.Mod(math.Mod(start-s.origin(), frameLen)+frameLen, frameLen) - frameLen
}

// collides reports whether the serving cell's CRS lie on those of a cell. Since both repeat with each frame, the error
// that they cause would never average out.
func (s *Searcher) collides(c *cell) bool {
	serving := s.config.Serving
	return s.aligned(c) && c.shift() == 0 && (c.PCI-serving.PCI)%(crs.Spacing/min(serving.Ports, 2)) == 0
}

func (s *Searcher) aligned(c *cell) bool {
	const prefixLen = 9
	serving := s.config.Serving
	// In TDD, only cells with the same frame timing have their downlink at the same times.
	return serving != nil && serving.CP == c.CP && math.Abs(math.Remainder(c.start, subframeLen)) < prefixLen &&
		(serving.Duplex == phy.FDD || c.shift() == 0)
}

// shift returns by how many subframes, from 0 to 9, a cell is ahead of the serving cell.
func (c *cell) shift() int { return (10 - int(math.Round(c.start/subframeLen))%10) % 10 }

const pilots = crs.PerRB * measuredPRB

// sequence returns a symbol's central reference signals.
func sequence(c *phy.Cell, subframe, symbol int) (r [pilots]complex128) {
	var bits [crs.PerRB * (lte.MaxPRB + measuredPRB)]byte
	perSlot := lte.SlotSymbols(c.CP)
	gold.Bits(bits[:], crs.Seed(c, 2*subframe+symbol/perSlot, symbol%perSlot))
	for m := range r {
		pair := bits[2*(m+lte.MaxPRB-measuredPRB):]
		r[m] = complex((1-2*float64(pair[0]))/math.Sqrt2, (1-2*float64(pair[1]))/math.Sqrt2)
	}
	return r
}

// addSubframe takes the channel of port 0 to be constant within a PRB and a subframe.
func (s *Searcher) addSubframe(totals *[maxAntennas]sums, c *cell, subframe int, at float64) {
	var fits [maxAntennas][measuredPRB]fit
	var other [pilots]complex128
	collides := s.collides(c)
	for _, symbol := range crs.Symbols(c.CP, 0) {
		own := sequence(&c.Cell, subframe, symbol)
		if collides {
			other = sequence(s.config.Serving, subframe, symbol)
		}
		offset, _ := crs.Offset(&c.Cell, 0, symbol)
		for a, x := range s.baseband {
			if !s.demodulate(s.symbol, x, at+ofdm.Start(c.CP, symbol)*baseRate) {
				break
			}
			totals[a].all += float64(s.symbol.Energy())
			totals[a].symbols++
			for m := range pilots {
				fits[a][m/crs.PerRB].add(complex128(s.symbol.At(offset+m*crs.Spacing)), own[m], other[m])
			}
		}
	}
	for a := range s.baseband {
		var last complex128
		for i := range fits[a] {
			channel := fits[a][i].solve(&totals[a], collides)
			totals[a].slope += channel * cmplx.Conj(last)
			last = channel
		}
	}
}

// fit is the least-squares fit of some elements to a cell's reference signals, and to another's that lie on them.
type fit struct {
	own, other, overlap complex128
	energy, count       float64
}

func (f *fit) add(y, own, other complex128) {
	f.own, f.other, f.overlap = f.own+y*cmplx.Conj(own), f.other+y*cmplx.Conj(other), f.overlap+other*cmplx.Conj(own)
	f.energy, f.count = f.energy+norm(y), f.count+1
}

// solve adds the cell's power, less the noise that the rest shows, to the sums. It returns a multiple of the channel.
func (f *fit) solve(t *sums, withOther bool) complex128 {
	freedom := f.count - 1
	if withOther {
		freedom--
	}
	length := f.count - norm(f.overlap)/max(f.count, 1)
	if freedom < 1 || length < 1 {
		return 0
	}
	projection := f.own - f.other*f.overlap/complex(f.count, 0)
	energy := f.energy - norm(f.other)/f.count
	noise, chance := (energy-norm(projection)/length)/freedom, length*energy/(freedom+1)
	t.power, t.weight, t.variance = t.power+norm(projection)-noise*length, t.weight+length*length, t.variance+chance*chance
	return projection
}

func norm(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }
