// Package neighbour finds and measures the cells of a carrier while another cell is being received (TS 36.133 8.1.2).
//
// A Searcher copies a little more than a half frame in each Period, and works on it in small steps during the subframes
// that follow, so that no subframe bears much of the cost:
//
//	1 convert  the central 6 PRB → 1.92 Msps, on the serving cell's frequency and clock
//	2 cancel   the PSS and SSS of the known cells are subtracted, since a network's cells often send them at once
//	3 PSS      its correlation is averaged over the captures
//	4 SSS      names the cell at each of the best peaks
//	5 CRS      confirm a new cell, and give RSRP and RSRQ (TS 36.214 5.1.1, 5.1.3)
package neighbour

import (
	"cmp"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/phy"
)

const (
	// Period is the subframes from one capture to the next. It is an odd number of half frames, so that both halves are seen.
	Period = 45
	// MaxCells is how many cells are followed at once (TS 36.133 8.1.2.2.1.1).
	MaxCells = 8
	// maxAntennas bounds those that are measured.
	maxAntennas = 2
	// Above turnsAbove samples a second the antennas take turns, since copying and converting are then most of the work.
	turnsAbove = 10e6
)

// The baseband's sample rate, and lengths in its samples.
const (
	symbolLen   = 128
	baseRate    = symbolLen * lte.SubcarrierSpacing
	subframeLen = 1920
	halfLen     = 5 * subframeLen
	frameLen    = 2 * halfLen
	// lead leaves room for the SSS before any PSS of a half frame.
	lead       = 4 * symbolLen
	captureLen = lead + halfLen + symbolLen
	// pieceLen is how much is converted in one step.
	pieceLen = captureLen / 16
)

// Reference is the serving cell's present subframe, whose timing and frequency the search goes by.
type Reference struct {
	TTI lte.TTI
	// Start is the window's index at which the subframe starts.
	Start float64
	// Offset is where the searched carrier sits in the input, in Hz, and Clock the share by which the sample clock runs fast.
	Offset, Clock float64
}

// Config describes a search.
type Config struct {
	Duplex phy.Duplex
	// Serving is the serving cell if it is on this carrier, and otherwise nil.
	Serving *phy.Cell
	// Visited is set if the window holds this carrier only during the visits that are announced.
	Visited bool
}

// Searcher follows the cells of one carrier.
type Searcher struct {
	config Config
	window *stream.Window

	// raw holds the samples from the window's index rawFrom on, of which so many have been copied.
	raw     [][]complex64
	rawFrom int64
	copied  int
	// reference is that of the capture's first subframe, and due the subframe of the next capture.
	reference Reference
	due       lte.TTI
	capturing bool
	captures  int
	// The capture is of the antennas from this one on. They take so many turns.
	antenna, turns int
	// unsettled counts the samples at either end of the baseband that are of no use.
	unsettled int

	resampler *resample.Resampler
	// baseband is the capture, and cleaned one antenna of it without the known cells' PSS and SSS.
	baseband [][]complex64
	cleaned  []complex64
	plan     *fft.Plan
	scratch  [symbolLen]complex64
	symbol   vec.Planar

	// shares is what remains to be done on the capture.
	shares, allShares []share
	pss               pssSearch
	sss               sssSearch
	cells             []cell
	results           []lte.Neighbour
}

// share is one subframe's work: some pieces of a step, each of a few microseconds.
type share struct {
	do       func(*Searcher, int)
	from, to int
}

// New returns a searcher for a window, whose rate must be one that the cell search accepts.
func New(window *stream.Window, config Config) (*Searcher, error) {
	const kept = (measuredSubcarriers + 2) * lte.SubcarrierSpacing
	s := &Searcher{
		config: config, window: window, due: -1, turns: 1, plan: fft.Must(symbolLen), symbol: vec.NewPlanar(measuredSubcarriers),
		cleaned: make([]complex64, captureLen+blockLen), pss: newPSSSearch(), sss: newSSSSearch(),
		cells: make([]cell, 0, MaxCells), results: make([]lte.Neighbour, 0, MaxCells),
	}
	var err error
	s.resampler, err = resample.New(window.Rate(), baseRate, min(kept, 0.97*window.Rate()))
	if err != nil {
		return nil, err
	}
	const fastestClock = 1.001
	length := int(captureLen*window.Rate()/baseRate*fastestClock) + 2*s.resampler.Reach() + 2
	antennas := min(window.Antennas(), maxAntennas)
	if window.Rate() > turnsAbove {
		s.turns = antennas
	}
	for range antennas / s.turns {
		s.raw, s.baseband = append(s.raw, make([]complex64, length)), append(s.baseband, make([]complex64, captureLen))
	}
	s.planShares()
	return s, nil
}

// planShares gives each step subframes by its cost, so that none is much dearer than the others.
func (s *Searcher) planShares() {
	const capturing, cancelling, correlating, measuring = 6, 1, 9, 7
	add := func(pieces, subframes int, do func(*Searcher, int)) {
		for i := range subframes {
			s.allShares = append(s.allShares, share{do, i * pieces / subframes, (i + 1) * pieces / subframes})
		}
	}
	add(len(s.raw)*captureLen/pieceLen, s.period()-capturing-cancelling-correlating-candidates-measuring, (*Searcher).convert)
	add(1, cancelling, (*Searcher).cancelKnown)
	add(blocks, correlating, (*Searcher).correlatePSS)
	add(candidates, candidates, (*Searcher).identify)
	add(MaxCells, measuring, (*Searcher).measureCell)
}

// Cells returns the cells that have been found, strongest first, with RSRP in dBFS. It is valid until the next Subframe.
func (s *Searcher) Cells() []lte.Neighbour { return s.results }

// Subframe does a subframe's share of the work. The window must hold the subframe, and a quarter of the one before.
func (s *Searcher) Subframe(r Reference) {
	switch {
	case s.capturing:
		s.capture()
	case len(s.shares) > 0:
		s.work()
	case s.isDue(r.TTI):
		s.beginCapture(r)
		s.capture()
	}
}

func (s *Searcher) work() {
	next := s.shares[0]
	for piece := next.from; piece < next.to; piece++ {
		next.do(s, piece)
	}
	s.shares = s.shares[1:]
	if len(s.shares) == 0 {
		s.publish()
	}
}

func (s *Searcher) beginCapture(r Reference) {
	if (r.TTI-s.reference.TTI)%5 != 0 { // the PSS comes at other lags
		for _, power := range s.pss.power {
			clear(power)
		}
	}
	if !s.config.Visited {
		s.due = r.TTI + Period
	}
	r.Start += float64(s.margin()) * s.window.Rate() / baseRate * (1 + r.Clock)
	s.reference, s.capturing, s.copied, s.antenna = r, true, 0, s.captures%s.turns
	s.rawFrom = int64(r.Start) - int64(s.resampler.Reach())
}

// capture copies what has arrived. It gives up a capture of which samples are missing.
func (s *Searcher) capture() {
	from := s.rawFrom + int64(s.copied)
	to := min(s.window.End(), s.rawFrom+int64(len(s.raw[0])))
	if from < s.window.Start() || s.window.HasGap(from, to) {
		s.capturing = false
		return
	}
	if to <= from {
		return
	}
	turn := -2 * math.Pi * s.reference.Offset / s.window.Rate()
	for a, raw := range s.raw {
		vec.Rotate(raw[s.copied:to-s.rawFrom], s.window.Samples(s.antenna+a, from, to), vec.Rotation{Gain: 1, Phase: turn * float64(s.copied), Step: turn})
	}
	s.copied = int(to - s.rawFrom)
	if s.copied == len(s.raw[0]) {
		s.capturing, s.shares = false, s.allShares
		s.captures++
	}
}

// convert brings one piece of one antenna to the baseband.
func (s *Searcher) convert(piece int) {
	antenna, first := piece%len(s.raw), piece/len(s.raw)*pieceLen
	step := s.window.Rate() / baseRate * (1 + s.reference.Clock)
	position := s.reference.Start - float64(s.rawFrom) + float64(first)*step
	s.resampler.Resample(s.baseband[antenna][first:first+pieceLen], s.raw[antenna], position, step)
}

// origin returns where in the serving cell's frame the capture begins.
func (s *Searcher) origin() float64 {
	return float64(s.reference.TTI.Subframe()*subframeLen + s.margin())
}

// demodulate gives the central subcarriers of the symbol whose cyclic prefix ends at a sample, if the capture holds it.
func (s *Searcher) demodulate(dst vec.Planar, x []complex64, at float64) bool {
	const early = 4 // about half of the normal cyclic prefix
	first := int(math.Round(at)) - early
	if first < s.unsettled || first+symbolLen > captureLen-s.unsettled {
		return false
	}
	s.plan.Demodulate(dst, x[first:first+symbolLen], vec.Rotation{Gain: 1.0 / symbolLen}, at-float64(first))
	return true
}

func (s *Searcher) publish() {
	s.cells = slices.DeleteFunc(s.cells, cell.gone)
	slices.SortStableFunc(s.cells, func(a, b cell) int { return cmp.Compare(b.rsrp(), a.rsrp()) })
	s.results = s.results[:0]
	for i := range s.cells {
		if c := &s.cells[i]; c.confirmed && c.rsrp() > 0 {
			s.results = append(s.results, lte.Neighbour{
				PCI: c.PCI, RSRP: 10 * math.Log10(c.rsrp()), RSRQ: 10 * math.Log10(c.rsrq()), Aligned: s.aligned(c), Shift: c.shift(),
			})
		}
	}
}
