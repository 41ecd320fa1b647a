package nbsync

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

// The search correlates each frame with the whole NPSS, at frequencies that lie well within its main lobe, and adds up
// the powers of the frames.
const (
	searchRate  = 320e3
	decimation  = nbofdm.Rate / searchRate
	frameLength = searchRate / 100
	searchSize  = 4096
	// stepBins of the transform lie between the frequencies.
	stepBins = 8
	stepHz   = stepBins * searchRate / searchSize
	// bandReach is how far one band is searched about its centre, in Hz.
	bandReach = 30e3
	// searchFrames are combined at most, since the sample clock's error moves the peak.
	searchFrames = 32
)

// npssFrom is where the NPSS begins in its subframe, and npssLength how long it lasts at the search's rate.
var (
	npssFrom   = nbofdm.Body(nbdl.SyncSymbol) - nbofdm.Prefix(nbdl.SyncSymbol)
	npssLength = (nbofdm.Samples - npssFrom) / decimation
)

// peak is where an NPSS seems to be.
type peak struct {
	// lag is in seconds from the start of a frame of the search to subframe 5.
	lag, offset float64
}

// band is a stretch of frequencies, with the power at each of them and each lag.
type band struct {
	centre float64
	powers [][]float32
}

type searcher struct {
	input *nbofdm.Input
	plan  *fft.Plan
	// template is the NPSS's spectrum, three times over so that any shift of it is a slice.
	template          []complex64
	spectrum, product []complex64
	energy            []float64
	bands             []band
	frames            int
}

func newSearcher(input *nbofdm.Input, centre, maxOffset float64) (*searcher, error) {
	s := &searcher{
		input: input, plan: fft.Must(searchSize), spectrum: make([]complex64, searchSize), product: make([]complex64, searchSize),
		energy: make([]float64, searchSize+1),
	}
	var grid nbofdm.Grid
	nbdl.PutNPSS(&grid, false)
	modem, subframe := nbofdm.NewModem(), make([]complex64, nbofdm.Samples)
	for l := range nbofdm.Symbols {
		modem.Modulate(subframe, l, grid.Symbol(l))
	}
	resampler, err := resample.New(nbofdm.Rate, searchRate, nbofdm.Bandwidth)
	if err != nil {
		return nil, err
	}
	resampler.Resample(s.spectrum[:npssLength], subframe, float64(npssFrom), decimation)
	s.plan.Forward(s.spectrum, s.spectrum)
	s.template = slices.Repeat(s.spectrum, 3)
	count := max(math.Ceil(maxOffset/bandReach), 1)
	reach := maxOffset / count
	for i := range int(count) {
		b := band{centre: centre + (2*float64(i)+1-count)*reach, powers: make([][]float32, 2*int(math.Ceil(reach/stepHz))+1)}
		for f := range b.powers {
			b.powers[f] = make([]float32, frameLength)
		}
		s.bands = append(s.bands, b)
	}
	return s, nil
}

func (s *searcher) reset() { s.frames = 0 }

// add takes the frame that starts at an index of a window with some rate.
func (s *searcher) add(start, rate float64, dc complex64) {
	s.frames = s.frames%searchFrames + 1
	for _, b := range s.bands {
		clear(s.spectrum)
		x := s.spectrum[:frameLength+npssLength]
		s.input.Read(x, start, vec.Rotation{Offset: dc, Gain: 1, Step: -2 * math.Pi * b.centre / rate})
		s.level(x)
		s.plan.Forward(s.spectrum, s.spectrum)
		for f, power := range b.powers {
			if s.frames == 1 {
				clear(power)
			}
			vec.MulConj(s.product, s.spectrum, s.template[searchSize-(f-len(b.powers)/2)*stepBins:])
			s.plan.Inverse(s.product, s.product)
			vec.AddNorm(power, s.product)
		}
	}
}

// level evens out the power over about the NPSS's length, so that bursts make no peaks and any scale will do.
func (s *searcher) level(x []complex64) {
	for i, v := range x {
		s.energy[i+1] = s.energy[i] + vec.Norm(v)
	}
	floor := s.energy[len(x)]/float64(len(x))/100 + 1e-30
	for i, v := range x {
		from, to := max(i-npssLength/2, 0), min(i+npssLength/2, len(x))
		gain := float32(1 / math.Sqrt((s.energy[to]-s.energy[from])/float64(to-from)+floor) / searchSize)
		x[i] = complex(real(v)*gain, imag(v)*gain)
	}
}

// best returns the highest peak that noise does not explain, leaving out the times of some others.
func (s *searcher) best(avoid []peak) (p peak, ok bool) {
	const nats = 18
	top := nbofdm.Threshold(s.frames, nats+math.Log(float64(len(s.bands)))) / float64(s.frames)
	for _, b := range s.bands {
		for f, power := range b.powers {
			pairs := vec.Sum(vec.Complex(power))
			mean := float64(real(pairs)+imag(pairs)) / frameLength
			if float64(vec.Peak(vec.Complex(power))) <= top*mean {
				continue
			}
			for lag, v := range power {
				if float64(v) <= top*mean {
					continue
				}
				here := peak{(float64(lag) - float64(npssFrom)/decimation) / searchRate, b.centre + float64(f-len(b.powers)/2)*stepHz}
				if slices.ContainsFunc(avoid, here.near) {
					continue
				}
				here.lag += vertex(power[(lag+frameLength-1)%frameLength], v, power[(lag+1)%frameLength]) / searchRate
				if f > 0 && f < len(b.powers)-1 {
					here.offset += vertex(b.powers[f-1][lag], v, b.powers[f+1][lag]) * stepHz
				}
				p, top, ok = here, float64(v)/mean, true
			}
		}
	}
	return p, ok
}

// near reports whether a peak may be a side lobe of another.
func (p peak) near(other peak) bool {
	return math.Abs(math.Remainder(p.lag-other.lag, 0.01)) < 0.8e-3 && math.Abs(p.offset-other.offset) < nbofdm.Bandwidth
}

// vertex returns how far from the middle of three powers their peak lies.
func vertex(before, at, after float32) float64 {
	a, b, c := math.Sqrt(float64(before)), math.Sqrt(float64(at)), math.Sqrt(float64(after))
	if b < a || b < c || 2*b <= a+c {
		return 0
	}
	return (c - a) / (2*b - a - c) / 2
}
