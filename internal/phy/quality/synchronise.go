package quality

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/phy"
)

// subframe is a downlink subframe of the input.
type subframe struct {
	tti lte.TTI
	// index counts the subframes from the first of the input.
	index int
	// start is in samples, and frequency is where the carrier sits, in Hz.
	start, frequency float64
	special          bool
}

func whole(subframes []subframe) []subframe {
	return slices.DeleteFunc(slices.Clone(subframes), func(sf subframe) bool { return sf.special })
}

// synchronise finds the downlink subframes, each with its own timing and frequency (TS 36.104 E.4 and E.5), and from
// them the clock's error and the TDD configuration.
func (a *analyser) synchronise(ctx context.Context) (subframes []subframe, err error) {
	// loopGain is the share of an error that the prediction of the next subframe takes over.
	const loopGain, period = 0.5, 10240
	if math.Abs(a.Found.ClockPPM) > 3*a.Found.ClockSigma {
		a.clock = a.Found.ClockPPM * 1e-6
	}
	d, err := a.newDemodulator()
	if err != nil {
		return nil, err
	}
	length := a.Rate * (1 + a.clock) * ofdm.Subframe
	slack := d.early[lateEnd]*a.Rate + 0.5
	before := int(math.Floor((a.Found.Start + slack) / length))
	next := subframe{tti: a.Found.TTI + lte.TTI(period-before), start: a.Found.Start - float64(before)*length, frequency: a.Found.Offset}
	var hasControl [10]mean
	for ; next.start+length <= float64(len(a.Samples[0]))+slack; next.index++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		seen := a.observe(d.receive(next, 1))
		hasControl[next.tti.Subframe()].add(seen.control, 1)
		sf := next
		sf.special = a.cell.Duplex == phy.TDD && sf.tti.Subframe()%5 == 1 && (sf.tti.Subframe() == 1 || !seen.whole)
		switch {
		case sf.special && seen.control > 0:
			subframes = append(subframes, sf)
		case seen.whole:
			sf.start += seen.delay * a.Rate
			sf.frequency += seen.frequency
			subframes = append(subframes, sf)
			next.start += loopGain * seen.delay * a.Rate
			next.frequency += loopGain * seen.frequency
		case a.cell.Duplex == phy.FDD && !a.cell.MayBeMBSFN(sf.tti) || sf.tti.Subframe()%5 == 0:
			a.missed++
		}
		next.tti++
		next.start += length
	}
	if a.cell.Duplex == phy.TDD {
		a.findTDDConfiguration(hasControl)
		for i, sf := range subframes {
			subframes[i].special = sf.special || a.cell.Frame().Kind(sf.tti) == lte.Special
		}
	}
	if len(whole(subframes)) == 0 {
		return nil, ErrShort
	}
	a.fitClock(whole(subframes))
	a.demodulator, err = a.newDemodulator()
	return subframes, err
}

// observation is what the CRS of port 0 say of one subframe.
type observation struct {
	// control is 1 if the first symbol has CRS, and whole is set if the later ones have.
	control float64
	whole   bool
	// delay, in seconds, and frequency, in Hz, are what the prediction missed by.
	delay, frequency float64
}

// correlation sums products of channel estimates.
type correlation struct {
	sum          complex128
	power, count float64
}

func (c *correlation) add(a, b complex128) {
	c.sum += a * cmplx.Conj(b)
	c.power += (norm(a) + norm(b)) / 2
	c.count++
}

// clear reports whether the sum is more than noise would give, by so many standard deviations.
func (c *correlation) clear(deviations float64) bool {
	return cmplx.Abs(c.sum) > c.power*min(max(0.25, deviations/math.Sqrt(c.count)), 0.8)
}

func (a *analyser) observe(rx *received) (seen observation) {
	var bySymbol [lte.MaxSymbols]correlation
	var later, inner, slots correlation
	perSlot := lte.SlotSymbols(a.cell.CP)
	for _, y := range rx.y[centre] {
		// y is scratch here: each pilot is replaced by its channel.
		for e, x := range a.pilots(rx.subframe, 0) {
			h := complex128(y[e.l][e.k]) * cmplx.Conj(x)
			y[e.l][e.k] = complex64(h)
			if e.l >= perSlot {
				slots.add(h, complex128(y[e.l-perSlot][e.k]))
			}
			below := e.k - crs.Spacing
			if below < a.low || a.fromDC(e.k)-a.fromDC(below) != crs.Spacing {
				continue
			}
			bySymbol[e.l].add(h, complex128(y[e.l][below]))
			if e.l > 0 {
				later.add(h, complex128(y[e.l][below]))
			}
			// The transmit filter distorts the outermost PRBs (TS 36.104 E.5).
			if below >= a.low+lte.SubcarriersPerRB && e.k < a.high-lte.SubcarriersPerRB {
				inner.add(h, complex128(y[e.l][below]))
			}
		}
	}
	if bySymbol[0].clear(2) {
		seen.control = 1
	}
	seen.whole = later.clear(3.2)
	for _, l := range crs.Symbols(a.cell.CP, 0) {
		// The signal may begin or end within the subframe.
		seen.whole = seen.whole && bySymbol[l].power > later.power/30 && bySymbol[l].clear(1)
	}
	seen.delay = -cmplx.Phase(inner.sum) / (2 * math.Pi * crs.Spacing * lte.SubcarrierSpacing)
	seen.frequency = cmplx.Phase(slots.sum) / (2 * math.Pi * ofdm.Slot)
	return seen
}

// findTDDConfiguration picks the one whose downlink subframes are those with CRS, since a test model has no SIB1.
func (a *analyser) findTDDConfiguration(hasControl [10]mean) {
	for assignment := range lte.TDDConfigurations {
		a.cell.TDD = lte.TDDConfig{Known: true, Assignment: assignment}
		fits := true
		for number, share := range hasControl {
			fits = fits && share.weight > 0 && a.cell.Frame().HasDownlink(lte.TTI(number)) == (share.value() > 0.5)
		}
		if fits {
			return
		}
	}
	a.cell.TDD = lte.TDDConfig{}
}

// fitClock draws a line through the starts of the subframes.
func (a *analyser) fitClock(subframes []subframe) {
	const largest = 1e-3
	var fit line
	for _, sf := range subframes {
		fit.add(float64(sf.index), sf.start-float64(sf.index)*a.Rate*ofdm.Subframe, 1)
	}
	if len(subframes) > 1 {
		a.clock = min(max(fit.slope()/(a.Rate*ofdm.Subframe), -largest), largest)
	}
}

// line is a weighted least-squares fit of y against x.
type line struct{ x, y, xx, xy mean }

func (f *line) add(x, y, weight float64) {
	f.x.add(x, weight)
	f.y.add(y, weight)
	f.xx.add(x*x, weight)
	f.xy.add(x*y, weight)
}

// slope is 0 if x does not vary.
func (f *line) slope() float64 {
	x := f.x.value()
	variance := f.xx.value() - x*x
	if variance <= 1e-9*x*x {
		return 0
	}
	return (f.xy.value() - x*f.y.value()) / variance
}
