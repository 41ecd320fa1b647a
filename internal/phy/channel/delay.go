package channel

import (
	"math"
	"math/bits"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
)

// path is a delay and an amplitude: an impulse response that begins so many samples after the first path's.
type path struct {
	taps  []complex64
	start int
}

// designPaths returns paths of unit total power, by rising delay, and the whole samples that all are delayed by.
func designPaths(cfg Config, filter *resample.Resampler) (paths []path, common, latency int) {
	delays, powers := cfg.Model.profile()
	first := cfg.Delay * cfg.Rate
	if whole := math.Round(first); len(delays) == 1 && math.Abs(first-whole) < 1e-6 {
		return []path{{taps: []complex64{1}}}, int(whole), 0
	}
	total := 0.0
	for _, db := range powers {
		total += math.Pow(10, db/10)
	}
	common, latency = int(first), filter.Reach()
	for i, ns := range delays {
		whole, fraction := math.Modf(first + ns*1e-9*cfg.Rate)
		amplitude := float32(math.Sqrt(math.Pow(10, powers[i]/10) / total))
		p := path{make([]complex64, 2*latency+1), int(whole) - common}
		filter.Resample(p.taps, []complex64{complex(amplitude, 0)}, -float64(latency)-fraction, 1)
		paths = append(paths, p)
	}
	return paths, common, latency
}

// line keeps a transmit antenna's recent samples.
type line struct {
	samples      []complex64
	history, end int
}

func newLine(history, piece int) line {
	return line{make([]complex64, 2*history+4*piece), history, history}
}

// extend appends a piece, and returns its copy.
func (l *line) extend(piece []complex64) []complex64 {
	if l.end+len(piece) > len(l.samples) {
		l.end = copy(l.samples, l.before(0, l.history))
	}
	l.end += copy(l.samples[l.end:], piece)
	return l.before(0, len(piece))
}

// before returns the n samples that end some way before the newest.
func (l *line) before(back, n int) []complex64 { return l.samples[l.end-back-n : l.end-back] }

// The two parts of a channel that changes along a straight line.
const (
	base = iota
	slope
	parts
)

// mixer takes the transmit antennas' lines to each receive antenna. One tap is a product; more go through the FFT.
type mixer struct {
	paths  []path
	common int
	// piece is the most samples that one pass can give.
	piece int
	// gains are by part, receive antenna, transmit antenna and path.
	gains [parts][maxAntennas][maxAntennas][]complex64

	plan      *fft.Plan
	responses [parts][maxAntennas][maxAntennas]vec.Planar
	spectra   [maxAntennas]vec.Planar
	sum       vec.Planar
	out       [parts][]complex64
}

func newMixer(cfg Config, paths []path, common int) *mixer {
	const efficiency = 6 // the least ratio of a transform's length to the response's
	m, last := &mixer{paths: paths, common: common, piece: longestPiece / 4}, paths[len(paths)-1]
	n := m.piece
	if length := last.start + len(last.taps); length > 1 {
		n = 1 << bits.Len(uint(efficiency*length))
		m.plan, m.sum, m.piece = fft.Must(n), vec.NewPlanar(n), min(n-length+1, longestPiece)
	}
	for part := range parts {
		m.out[part] = make([]complex64, n)
		for tx := range cfg.Tx {
			m.spectra[tx] = vec.NewPlanar(m.sum.Len())
			for rx := range cfg.Rx {
				m.gains[part][rx][tx], m.responses[part][rx][tx] = make([]complex64, len(paths)), vec.NewPlanar(m.sum.Len())
			}
		}
	}
	return m
}

// history returns how many samples a line must keep.
func (m *mixer) history() int { return m.common + len(m.out[base]) }

// retune follows a change in the gains of a pair of antennas.
func (m *mixer) retune(part, rx, tx int) {
	if m.plan == nil {
		return
	}
	impulse, scale := m.out[part], 1/float32(m.plan.Len())
	clear(impulse)
	for i, p := range m.paths {
		vec.AddScaled(impulse[p.start:][:len(p.taps)], p.taps, m.gains[part][rx][tx][i]*complex(scale, 0))
	}
	m.plan.ForwardPlanar(m.responses[part][rx][tx], impulse)
}

// load takes the lines once they have a new piece.
func (m *mixer) load(lines []line) {
	if m.plan == nil {
		return
	}
	for tx := range lines {
		m.plan.ForwardPlanar(m.spectra[tx], lines[tx].before(m.common, m.plan.Len()))
	}
}

// mix returns what one part of the channel makes of the last n samples at an antenna.
func (m *mixer) mix(part, rx int, lines []line, n int) []complex64 {
	out := m.out[part][len(m.out[part])-n:]
	if m.plan == nil {
		vec.Scale(out, lines[0].before(m.common, n), m.gains[part][rx][0][0])
		for tx := 1; tx < len(lines); tx++ {
			vec.AddScaled(out, lines[tx].before(m.common, n), m.gains[part][rx][tx][0])
		}
		return out
	}
	responses := &m.responses[part][rx]
	m.sum.Mul(m.spectra[0], responses[0])
	for tx := 1; tx < len(lines); tx++ {
		addProduct(m.sum, m.spectra[tx], responses[tx])
	}
	m.plan.InversePlanar(m.out[part], m.sum)
	return out
}
