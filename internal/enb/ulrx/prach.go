package ulrx

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
)

const (
	// falseAlarms is the chance that noise gives a preamble in one opportunity.
	falseAlarms = 1e-4
	// sidelobes is how far below a root's strongest peak another is taken for its sidelobe or Doppler image.
	sidelobes = 0.1
)

// Preamble is a detected random access preamble.
type Preamble struct {
	// TTI is the subframe in which it started.
	TTI                   lte.TTI
	Index, FrequencyIndex int
	// Delay is in T_s, and slightly negative if the UE is early. SNR is that of a subcarrier in dB, against
	// all that is no detected preamble, and Power that of the whole preamble on one antenna in dBFS.
	Delay, SNR, Power float64
}

// root is the preambles, from first up to end, that are shifts of one sequence.
type root struct {
	first, end int
	spectrum   []complex64
}

// accessDetector correlates each opportunity with the cell's roots.
type accessDetector struct {
	channel *prach.Channel
	roots   []root
	// windows holds each antenna's samples of the sequence, without its prefix, of the opportunity in subframe start.
	windows [][]complex64
	start   lte.TTI
	// lead counts the samples from the start of that subframe to the window, and subframe those of a subframe.
	lead, length int

	forward, inverse *fft.Plan
	// spectra holds the transform of each period of each window.
	spectra           [][]complex64
	received, product []complex64
	profile           []float32
	threshold         float64
	found             []Preamble
	// ended is set if opportunities ended in the latest subframe, and power is what they held.
	ended bool
	power float64
}

func newAccessDetector(c *prach.Channel, size, antennas int) *accessDetector {
	period, points := size*c.Span.Period/scfdma.SymbolTs, 2048
	if c.Length == prach.ShortLength {
		points = 384
	}
	d := &accessDetector{
		channel: c, start: -1, lead: size * c.Span.Body / scfdma.SymbolTs, length: size * lte.SubframeTs / scfdma.SymbolTs,
		forward: fft.Must(period), inverse: fft.Must(points), product: make([]complex64, points), profile: make([]float32, points),
		received: make([]complex64, c.Length), found: make([]Preamble, 0, prach.Count),
	}
	repeats := (c.Span.End - c.Span.Body) / c.Span.Period
	for range antennas {
		window := make([]complex64, repeats*period)
		d.windows = append(d.windows, window)
		for i := range repeats {
			d.spectra = append(d.spectra, window[i*period:][:period])
		}
	}
	for i, p := range c.Preambles {
		if i == 0 || p.Root != c.Preambles[i-1].Root {
			d.roots = append(d.roots, root{first: i, spectrum: make([]complex64, c.Length)})
			c.Spectrum(d.roots[len(d.roots)-1].spectrum, prach.Preamble{Root: p.Root})
		}
		d.roots[len(d.roots)-1].end = i + 1
	}
	d.threshold = threshold(len(d.spectra), falseAlarms/d.cells())
	return d
}

// cells counts the points of the profiles that are searched.
func (d *accessDetector) cells() float64 {
	return prach.Count * d.reach() * float64(len(d.profile)*len(d.images(prach.Preamble{}, new([3]int)))) / float64(d.channel.Length)
}

// reach returns the delays that can be told apart, in elements of the sequence.
func (d *accessDetector) reach() float64 {
	c := d.channel
	prefix := float64(c.Length*(c.Span.Body-c.Span.Begin)) / float64(c.Span.Period)
	if c.Zone == 0 {
		return prefix
	}
	return min(float64(c.Zone), prefix)
}

// images returns the shifts at which a preamble can appear: with a restricted set, Doppler moves it by d_u.
func (d *accessDetector) images(p prach.Preamble, room *[3]int) []int {
	*room = [3]int{p.Shift, p.Shift + p.Doppler, p.Shift - p.Doppler}
	if d.channel.Restricted {
		return room[:]
	}
	return room[:1]
}

func (d *accessDetector) subframe(t lte.TTI, samples [][]complex64) []Preamble {
	d.found, d.ended, d.power = d.found[:0], false, 0
	if _, n := d.channel.At(t, 0); n > 0 {
		d.start = t
	}
	if d.start < 0 || t < d.start || t > d.channel.End(d.start) {
		return nil
	}
	offset := int(t-d.start)*d.length - d.lead
	for a, window := range d.windows {
		copy(window[min(max(offset, 0), len(window)):], samples[a][max(-offset, 0):d.length])
	}
	if t < d.channel.End(d.start) {
		return nil
	}
	for _, spectrum := range d.spectra {
		d.forward.Forward(spectrum, spectrum)
	}
	opportunities, n := d.channel.At(d.start, 0)
	for _, o := range opportunities[:n] {
		first, power := len(d.found), 0.0
		for _, r := range d.roots {
			power = d.correlate(r, o)
			d.search(r, o, power)
		}
		setSNRs(d.found[first:], power)
		d.power += power
	}
	d.ended = true
	return d.found
}

// setSNRs completes the preambles of an opportunity that holds some power.
func setSNRs(found []Preamble, power float64) {
	rest := power
	for _, p := range found {
		rest -= math.Pow(10, p.Power/10)
	}
	for i := range found {
		found[i].SNR = found[i].Power - units.Decibels(max(rest, power/1000))
	}
}

// correlate fills the profile with power by delay, and returns the mean that one spectrum adds to it.
func (d *accessDetector) correlate(r root, o occasion.Opportunity) (mean float64) {
	clear(d.profile)
	period := d.forward.Len()
	first := (int(d.channel.Lowest(o)) + period) % period
	for _, spectrum := range d.spectra {
		copy(d.received[copy(d.received, spectrum[first:]):], spectrum)
		vec.Scale(d.received, d.received, complex(1/float32(period), 0))
		mean += float64(vec.Energy(d.received)) / float64(len(d.spectra))
		clear(d.product)
		vec.MulConj(d.product[:len(d.received)], d.received, r.spectrum)
		d.inverse.Inverse(d.product, d.product)
		vec.AddNorm(d.profile, d.product)
	}
	return mean
}

func (d *accessDetector) search(r root, o occasion.Opportunity, mean float64) {
	var strongest float32
	for _, power := range d.profile {
		strongest = max(strongest, power)
	}
	least := max(d.threshold*mean, sidelobes*float64(strongest), tiny)
	c := d.channel
	for index := r.first; index < r.end && float64(strongest) > least; index++ {
		var room [3]int
		var power, late float64
		for _, shift := range d.images(c.Preambles[index], &room) {
			if p, l := d.peak(shift); p > power {
				power, late = p, l
			}
		}
		if power > least {
			d.found = append(d.found, Preamble{
				TTI: d.start, Index: index, FrequencyIndex: o.FrequencyIndex,
				Delay: late * float64(c.Span.Period) / float64(c.Length), Power: units.Decibels(power / float64(len(d.spectra)*c.Length)),
			})
		}
	}
}

// peak returns the highest local maximum in the zone of a cyclic shift, and its delay in elements of the sequence.
func (d *accessDetector) peak(shift int) (power, late float64) {
	n := len(d.profile)
	scale := float64(n) / float64(d.channel.Length)
	at := func(i int) float64 { return float64(d.profile[(i+3*n)%n]) }
	begin := -float64(shift) - min(1.5, d.reach()/4)
	for i := int(math.Ceil(begin * scale)); float64(i) < (begin+d.reach())*scale; i++ {
		before, here, after := at(i-1), at(i), at(i+1)
		if here > power && here >= before && here > after {
			power, late = here, (float64(i)+(after-before)/(2*(2*here-before-after)))/scale+float64(shift)
		}
	}
	return power, late
}
