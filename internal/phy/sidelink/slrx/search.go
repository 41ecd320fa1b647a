package slrx

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/phy"
)

const (
	// A search takes hops spectra in a subframe, four for each symbol, and lastHop reaches the last DMRS of the latest start.
	hops, lastHop = 56, 56 + 37
	hopTs         = float64(subframeTs) / hops
	// DefaultOffset is how far from the centre a carrier is searched, in Hz.
	DefaultOffset = 25e3
	// SearchSpan is how many subframes of samples a search reads.
	SearchSpan = 1.75
)

// Channel is a physical channel by which the timing can be found.
type Channel uint8

// The channels.
const (
	PSBCH Channel = iota
	PSCCH
	PSDCH
)

// Scope says what a Searcher looks for.
type Scope struct {
	// MaxOffset is in Hz; DefaultOffset if 0.
	MaxOffset float64
	// SyncOnly leaves out all but the synchronisation signals, and AnyPRB looks for the PSCCH outside the pool too.
	SyncOnly, AnyPRB bool
}

// Found is a subframe in which a channel was decoded.
type Found struct {
	Timing
	Channel Channel
	// PRB is that of a PSCCH or PSDCH.
	PRB int
}

// signature is a known sequence that recurs in some symbols.
type signature struct {
	channel Channel
	// The symbols lie equally far apart with each of the cyclic prefixes, and start with those in firsts.
	prefixes []phy.CyclicPrefix
	firsts   []int
	symbols  []int
	// steps is the sequence's turn from each subcarrier to the next, and places lists the subcarriers where it may start.
	steps  []complex64
	places []int
}

type candidate struct {
	*signature
	// score is normalised, so that noise gives 1. merit also grows with the power, since beside silence a part of the
	// symbols scores as well as all.
	score, merit float64
	// body is where the first symbol's body starts, in T_s from the start of the search.
	body, offset float64
	place        int
}

// Searcher finds a subframe without any timing. It correlates the products of neighbouring subcarriers, which a wrong
// timing only turns, with those of the PSSS and of each DMRS that is known beforehand. A CRC confirms the result.
type Searcher struct {
	*Demodulator
	receiver   *Receiver
	signatures []signature
	// margin is how many subcarriers beyond the carrier's the spectra hold, and halves the highest offset in half subcarriers.
	margin, halves int
	// products and powers are by hop, and summed over the antennas.
	products          [lastHop][]complex64
	powers            [lastHop][]float32
	spectrum, product []complex64
	power             []float32
	running           []float64
	candidates        []candidate
}

// NewSearcher returns a Searcher that shares the scratch space of a Demodulator and a Receiver.
func NewSearcher(d *Demodulator, r *Receiver, scope Scope) *Searcher {
	s := &Searcher{Demodulator: d, receiver: r}
	s.halves = min(int(cmp.Or(scope.MaxOffset, DefaultOffset)/(lte.SubcarrierSpacing/2)+0.5), d.plan.Len()-d.width-4)
	s.halves = max(s.halves, 0)
	s.margin = min((s.halves+1)/2, (d.plan.Len()-d.width)/2)
	width := d.width + 2*s.margin
	for h := range lastHop {
		s.products[h], s.powers[h] = make([]complex64, width), make([]float32, width)
	}
	s.spectrum, s.product, s.power, s.running = make([]complex64, width), make([]complex64, width), make([]float32, width), make([]float64, width+1)
	c := &r.carrier
	for _, cp := range c.Mode.CyclicPrefixes() {
		symbols := c.PSBCH(cp, 0).PSSS
		for set := range r.primary {
			s.signatures = append(s.signatures, signature{PSBCH, []phy.CyclicPrefix{cp}, symbols[:1], symbols, stepsOf(r.primary[set][:]), []int{c.SyncFirst()}})
		}
	}
	if scope.SyncOnly {
		return s
	}
	s.addDMRS(PSCCH, func(cp phy.CyclicPrefix) sidelink.Format { return c.PSCCH(cp, 0, 0) })
	if !c.Mode.V2X() {
		s.addDMRS(PSDCH, func(cp phy.CyclicPrefix) sidelink.Format { return c.PSDCH(cp, 0) })
	} else if !scope.AnyPRB {
		control := &s.signatures[len(s.signatures)-1]
		control.places = nil
		for m := range c.Subchannels.Count {
			control.places = append(control.places, c.Subchannels.PSCCH(m)*lte.SubcarriersPerRB)
		}
	}
	return s
}

func (s *Searcher) addDMRS(channel Channel, format func(phy.CyclicPrefix) sidelink.Format) {
	f := format(phy.NormalCP)
	f.Reference(s.spectrum, s.receiver.base, 0)
	made := signature{channel: channel, prefixes: s.receiver.carrier.Mode.CyclicPrefixes(), symbols: f.DMRS, steps: stepsOf(s.spectrum[:f.Width])}
	for _, cp := range made.prefixes {
		made.firsts = append(made.firsts, format(cp).DMRS[0])
	}
	for first := 0; first+f.Width <= s.width; first += lte.SubcarriersPerRB {
		made.places = append(made.places, first)
	}
	s.signatures = append(s.signatures, made)
}

func stepsOf(sequence []complex64) []complex64 {
	steps := make([]complex64, len(sequence)-1)
	vec.MulConj(steps, sequence[1:], sequence[:len(steps)])
	return steps
}

// Search looks for a channel whose first known symbol begins within a subframe's time from a sample index.
func (s *Searcher) Search(x Samples, from float64) (Found, bool) {
	const mostTried = 8
	s.candidates = s.candidates[:0]
	for half := range min(s.halves+1, 2) {
		s.takeSpectra(x, from, float64(half)*lte.SubcarrierSpacing/2)
		for i := range s.signatures {
			s.correlate(&s.signatures[i], half)
		}
	}
	slices.SortStableFunc(s.candidates, func(a, b candidate) int { return cmp.Compare(b.score, a.score) })
	var tried [PSDCH + 1]int
	for i := range s.candidates {
		c := &s.candidates[i]
		tried[c.channel]++
		// The PSSS looks the same at every whole offset, so all are tried.
		if tried[c.channel] > mostTried && (c.channel != PSBCH || tried[PSBCH] > 2*s.halves+1) {
			continue
		}
		if found, ok := s.confirm(x, from, c); ok {
			return found, true
		}
	}
	return Found{}, false
}

func (s *Searcher) takeSpectra(x Samples, from, offset float64) {
	last := len(s.spectrum) - 1
	for a := range x.Antennas {
		samples, at := s.load(x, a, from, SearchSpan*subframeTs)
		for h := range lastHop {
			s.transform(s.spectrum, samples, at+float64(h)*hopTs*s.perTs(), 0, 0.5-float64(len(s.spectrum)/2), offset)
			if a == 0 {
				clear(s.products[h])
				clear(s.powers[h])
			}
			vec.MulConj(s.product[:last], s.spectrum[1:], s.spectrum[:last])
			vec.Add(s.products[h][:last], s.products[h][:last], s.product[:last])
			vec.AddNorm(s.powers[h], s.spectrum)
		}
	}
}

// correlate keeps the best hop and place for each offset, if noise would seldom reach its score.
func (s *Searcher) correlate(g *signature, half int) {
	const leastScore = 11
	length, cp := len(g.steps), g.prefixes[0]
	low, high := g.places[0], g.places[len(g.places)-1]+length+1+2*s.margin
	product, power := s.product[low:high], s.power[low:high]
	terms := float64(length * len(g.symbols) * len(s.Grid.Antennas))
	first := len(s.candidates)
	for shift := -s.margin; shift <= s.margin; shift++ {
		if halves := 2*shift + half; max(halves, -halves) <= s.halves {
			s.candidates = append(s.candidates, candidate{signature: g, offset: float64(halves) * lte.SubcarrierSpacing / 2, place: Unknown})
		}
	}
	var later [sidelink.MaxDMRS]int
	var turns [sidelink.MaxDMRS]complex64
	for i, l := range g.symbols {
		distance := float64(scfdma.SymbolSpan(cp, l).Body - scfdma.SymbolSpan(cp, g.symbols[0]).Body)
		later[i] = int(math.Round(distance / hopTs))
		turns[i] = complex64(cmplx.Rect(1, 2*math.Pi*(distance-float64(later[i])*hopTs)/scfdma.SymbolTs))
	}
	for h := range hops {
		clear(product)
		clear(power)
		for i := range g.symbols {
			vec.AddScaled(product, s.products[h+later[i]][low:high], turns[i])
			vec.AddFloats(power, power, s.powers[h+later[i]][low:high])
		}
		for k, p := range power {
			s.running[k+1] = s.running[k] + float64(p)
		}
		// A place that is next to empty holds only rounding and leakage.
		least := 1e-6 * s.running[len(power)]
		for i := first; i < len(s.candidates); i++ {
			c := &s.candidates[i]
			shift := s.margin + int(math.Floor(c.offset/lte.SubcarrierSpacing)) - low
			for _, place := range g.places {
				k := place + shift
				sum, energy := vec.Dot(product[k:k+length], g.steps), s.running[k+length+1]-s.running[k]
				if weighed := terms * vec.Norm(sum); energy > least && weighed > max(leastScore*energy, c.merit)*energy {
					c.score, c.merit, c.place = weighed/(energy*energy), weighed/energy, place
					c.body = float64(h)*hopTs - s.lead(g, sum)
				}
			}
		}
	}
	s.candidates = slices.DeleteFunc(s.candidates, func(c candidate) bool { return c.place == Unknown })
}

// lead returns by how many T_s a spectrum was taken after the start of the symbol's body.
func (s *Searcher) lead(g *signature, sum complex64) float64 {
	const quarter, halfCP = scfdma.SymbolTs / 4, 72
	lead := cmplx.Phase(complex128(sum)) / (2 * math.Pi) * scfdma.SymbolTs
	if s.shifted(g) {
		return math.Remainder(lead+halfCP, quarter) - halfCP
	}
	return lead
}

// shifted reports whether an unknown cyclic shift leaves the timing open by quarters of a symbol.
func (s *Searcher) shifted(g *signature) bool {
	return g.channel == PSCCH && s.receiver.carrier.Mode.V2X()
}

// confirm tries what a candidate leaves open, until a CRC passes.
func (s *Searcher) confirm(x Samples, from float64, c *candidate) (Found, bool) {
	// The DMRS measures an offset of up to 2.3 kHz in modes 3 and 4, and otherwise of 1 kHz.
	residues, quarters := []float64{0, 1500, -1500, 3000, -3000}, []float64{0}
	if s.receiver.carrier.Mode.V2X() {
		residues = []float64{0, 2800, -2800}
	}
	if s.shifted(c.signature) {
		quarters = []float64{0, 1, -1}
	}
	for _, residue := range residues {
		for i, cp := range c.prefixes {
			for _, quarter := range quarters {
				start := c.body + quarter*scfdma.SymbolTs/4 - float64(scfdma.SymbolSpan(cp, c.firsts[i]).Body)
				found := Found{Timing{from + start*s.perTs()*s.step, c.offset + residue, cp}, c.channel, c.place / lte.SubcarriersPerRB}
				if s.decodes(x, &found) {
					s.refine(x, &found)
					return found, true
				}
			}
		}
	}
	return Found{}, false
}

// refine applies what the DMRS has measured, as long as the channel still decodes.
func (s *Searcher) refine(x Samples, found *Found) {
	for range 2 {
		better, q := *found, s.receiver.Quality
		better.Start += q.Delay * s.rate
		better.Offset += q.Offset
		if !s.decodes(x, &better) {
			return
		}
		*found = better
	}
}

func (s *Searcher) decodes(x Samples, f *Found) (ok bool) {
	g := s.Subframe(x, f.Timing)
	s.receiver.leastMatch = searchMatch
	switch f.Channel {
	case PSBCH:
		ok = s.receiver.receiveSync(g)
	case PSCCH:
		_, ok = s.receiver.decodePSCCH(g, f.PRB)
	case PSDCH:
		_, ok = s.receiver.decodePSDCH(g, f.PRB, false)
	}
	s.receiver.leastMatch = usualMatch
	return ok
}
