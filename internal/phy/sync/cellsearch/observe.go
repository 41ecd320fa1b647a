package cellsearch

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/phy"
)

const (
	// Over a subframe, each port has reference signals on every third subcarrier.
	pilotSpacing = crs.Spacing / 2
	pilotCount   = pbch.Subcarriers / pilotSpacing
	// A delay profile has tapsPerSample taps for each sample, and reaches as far as the pilots tell delays apart.
	tapsPerSample = 4
	profileReach  = tapsPerSample * symbolLen / pilotSpacing / 2
	// timingReach is how many taps from the PSS's peak that of the reference signals may lie.
	timingReach = 3 * tapsPerSample
	// leastNoise, relative to the signal, keeps figures finite where there is no noise at all.
	leastNoise = 1e-5
)

// profile is power by delay, with no delay in the middle.
type profile [2*profileReach + 1]float32

// at interpolates at a delay in taps.
func (p *profile) at(delay float64) float64 {
	x := min(max(delay+profileReach, 0), 2*profileReach-1)
	i := int(x)
	return float64(p[i]) + (x-float64(i))*float64(p[i+1]-p[i])
}

// subframe is the centre of one subframe of a trial, with its raw channel.
type subframe struct {
	// index counts from the track's origin.
	index   int
	grids   []*grid.Grid
	pilots  [lte.MaxAntennas][lte.MaxPorts]vec.Planar
	profile profile
}

func (s *subframe) number() int { return (s.index%10 + 10) % 10 }

// observer looks at the reference signals and the PBCH of one trial at a time.
type observer struct {
	cell  phy.Cell
	table *crs.Table
	// seen is a part of pool.
	pool, seen []*subframe

	// turn sums, for ports 0 and 1, each pilot times the conjugate of the one a slot earlier; power sums their powers.
	turn  [2]complex128
	power [2]float64
	pairs int

	plan        *fft.Plan
	taps        []complex64
	early, late vec.Planar
}

// subframeSet has bit i set for subframe number i.
type subframeSet uint

const (
	// syncSubframes always have all their reference signals.
	syncSubframes subframeSet = 1<<0 | 1<<syncsig.Period
	allSubframes  subframeSet = 1<<10 - 1
	// specialSubframes may end early in TDD.
	specialSubframes = syncSubframes << 1
)

func (o *observer) use(cell phy.Cell) {
	if o.plan == nil {
		o.plan, o.taps = fft.Must(tapsPerSample*symbolLen), make([]complex64, tapsPerSample*symbolLen)
		o.early, o.late = vec.NewPlanar(pilotCount/2), vec.NewPlanar(pilotCount/2)
	}
	cell.PRB = pbch.PRB
	if o.table == nil || cell != o.cell {
		o.cell, o.table = cell, crs.New(cell)
	}
}

// observe demodulates the chosen subframes along a track.
func (o *observer) observe(b *baseband, t track, chosen subframeSet) {
	o.turn, o.power, o.pairs = [2]complex128{}, [2]float64{}, 0
	count := 0
	first, end := b.subframes(t)
	for index := first; index < end; index++ {
		if count == len(o.pool) {
			o.pool = append(o.pool, new(subframe))
		}
		s := o.pool[count]
		s.index = index
		if chosen>>s.number()&1 == 0 {
			continue
		}
		count++
		s.prepare(len(b.x))
		for a, g := range s.grids {
			for l := range 2 * lte.SlotSymbols(o.cell.CP) {
				if crs.Mask(&o.cell, lte.MaxPorts, l) != 0 || pbch.Occupies(o.cell.CP, s.number(), l) {
					b.demodulate(g[l], a, t.at(index, ofdm.Start(o.cell.CP, l)), t.offset, o.cell.CP)
				}
			}
			o.extract(s, a)
		}
	}
	o.seen = o.pool[:count]
}

func (s *subframe) prepare(antennas int) {
	s.profile = profile{}
	if len(s.grids) == antennas {
		return
	}
	s.grids = grid.NewSet(antennas, pbch.PRB)
	for a := range antennas {
		for port := range s.pilots[a] {
			s.pilots[a][port] = vec.NewPlanar(pilotCount)
		}
	}
}

// extract fills the pilots of one antenna, and adds those of ports 0 and 1 to the sums and the profile.
func (o *observer) extract(s *subframe, antenna int) {
	g := s.grids[antenna]
	for port, pilots := range s.pilots[antenna] {
		symbols := crs.Symbols(o.cell.CP, port)
		for i, l := range symbols[:2] {
			o.table.Extract(o.early, g, port, s.number(), l)
			if port < 2 {
				o.table.Extract(o.late, g, port, s.number(), symbols[i+2])
				o.turn[port] += complex128(o.late.Dot(o.early))
				o.power[port] += float64(o.late.Energy()+o.early.Energy()) / 2
				o.early.Add(o.early, o.late)
				o.early.Scale(o.early, 0.5)
			}
			k, _ := crs.Offset(&o.cell, port, l)
			for m := range o.early.Re {
				pilots.Set(2*m+k/pilotSpacing, o.early.At(m))
			}
		}
		if port < 2 {
			o.addProfile(&s.profile, pilots)
		}
	}
	o.pairs += pilotCount
}

// pilotSubcarrier returns which of the central subcarriers holds pilot i.
func (o *observer) pilotSubcarrier(i int) int { return i*pilotSpacing + o.cell.PCI%pilotSpacing }

// addProfile adds the power by delay, in which a lone path shows with its own power.
func (o *observer) addProfile(p *profile, pilots vec.Planar) {
	clear(o.taps)
	for i := range pilotCount {
		o.taps[ofdm.Bin(o.pilotSubcarrier(i), pbch.Subcarriers, len(o.taps))] = pilots.At(i) * (1.0 / pilotCount)
	}
	o.plan.Inverse(o.taps, o.taps)
	vec.AddNorm(p[:profileReach], o.taps[len(o.taps)-profileReach:])
	vec.AddNorm(p[profileReach:], o.taps)
}

// signal returns the power of an element of port 0 or 1.
func (o *observer) signal(port int) float64 { return cmplx.Abs(o.turn[port]) / float64(o.pairs) }

// noise returns the power of all else on the elements of port 0 or 1.
func (o *observer) noise(port int) float64 {
	along := real(o.turn[port] * cmplx.Rect(1, -cmplx.Phase(o.turn[0]+o.turn[1])))
	return max((o.power[port]-along)/float64(o.pairs), leastNoise*(o.signal(0)+o.signal(1)), 1e-20)
}

// floor returns what noise adds to each tap of a subframe's profile.
func (o *observer) floor() float64 {
	return float64(len(o.seen[0].grids)) * (o.noise(0) + o.noise(1)) / (2 * pilotCount)
}

// offsetError returns by how many Hz the track's offset is too low, up to 1 kHz. It looks only along the strongest
// paths, which leaves out most of the noise.
func (o *observer) offsetError(delay float64) float64 {
	const pathSpacing, paths = float64(symbolLen) / pbch.Subcarriers, 3
	var turn complex128
	for _, s := range o.seen {
		for _, g := range s.grids {
			for port := range 2 {
				var slots [2][paths]complex64
				for i, l := range crs.Symbols(o.cell.CP, port) {
					o.table.Extract(o.early, g, port, s.number(), l)
					k, _ := crs.Offset(&o.cell, port, l)
					for path := range paths {
						step := 2 * math.Pi * (delay + float64(path-paths/2)*pathSpacing) / symbolLen
						o.late.Rotate(o.early, vec.Rotation{Gain: 1, Phase: step * float64(k), Step: step * crs.Spacing})
						for m := range o.late.Re {
							slots[i/2][path] += o.late.At(m)
						}
					}
				}
				turn += complex128(vec.Dot(slots[1][:], slots[0][:]))
			}
		}
	}
	return cmplx.Phase(turn) / (2 * math.Pi * ofdm.Slot)
}

// middle returns the mean index of the subframes seen, and the sum of their squared distances from it.
func (o *observer) middle() (mean, spread float64) {
	for _, s := range o.seen {
		mean += float64(s.index) / float64(len(o.seen))
	}
	for _, s := range o.seen {
		spread += (float64(s.index) - mean) * (float64(s.index) - mean)
	}
	return mean, spread
}

// along returns the mean of the profiles at a delay in taps, which grows by slope from one subframe to the next.
func (o *observer) along(middle, delay, slope float64) (power float64) {
	for _, s := range o.seen {
		power += s.profile.at(delay + slope*(float64(s.index)-middle))
	}
	return power / float64(len(o.seen))
}

// peak returns the delay in taps at the middle subframe along which the profiles are highest, and their power there.
func (o *observer) peak(middle, slope float64) (delay, power float64) {
	return maximise(timingReach, func(delay float64) float64 { return o.along(middle, delay, slope) })
}

// maximise returns where f peaks between -reach and reach, judging by its values at whole numbers, and its height.
func maximise(reach int, f func(float64) float64) (at, height float64) {
	height = f(0)
	for i := -reach; i <= reach; i++ {
		if v := f(float64(i)); v > height {
			at, height = float64(i), v
		}
	}
	below, above := f(at-1), f(at+1)
	fraction := ofdm.Vertex(below, height, above)
	return at + fraction, height + fraction*(above-below)/4
}
