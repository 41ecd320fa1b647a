// Package cellsearch finds cells in a span of samples, and confirms each by its MIB.
//
// The centre of the band is brought to 1.92 Msps. Peaks of the PSS over time, frequency offset and clock error become
// candidates; the SSS names them; their CRS refine time and frequency and give the channel for the PBCH. A confirmed
// cell's signals are subtracted, and the search goes round again.
package cellsearch

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
)

// Spans in seconds.
const (
	// QuickSpan always holds a whole subframe 0 and the PSS that follows it.
	QuickSpan = 0.0113
	// Span is the most that a search looks at. It always holds the four frames of one MIB.
	Span = 0.08
)

// Limits of a search. Rates and offsets are in Hz.
const (
	MinRate       = 1.14e6
	MaxRate       = 250e6
	DefaultOffset = 150e3
	LargestOffset = MaxRate / 2
	MaxCells      = 16
)

// Config says what to search for.
type Config struct {
	// Rate is the sample rate.
	Rate float64
	// MaxOffset is how far from Centre, a frequency of the input, a carrier may lie; 0 means DefaultOffset.
	MaxOffset, Centre float64
	// PCIs lists the only cells to report; if empty, any cell is.
	PCIs []int
}

// Searcher holds the tables and scratch space of a search, so it serves one goroutine.
type Searcher struct {
	config   Config
	band     *baseband
	pss      *pssFinder
	sss      *sssFinder
	observer observer
	// meter is made for the first cell.
	meter    *bandwidthMeter
	evidence Evidence
	// aim is the frequency in the input from which offsets are searched.
	aim float64
}

// New prepares searches.
func New(config Config) (*Searcher, error) {
	if !(config.Rate >= MinRate && config.Rate <= MaxRate) {
		return nil, fmt.Errorf("cannot search at a sample rate of %g Hz: give a rate from %g to %g Msps",
			config.Rate, MinRate/1e6, MaxRate/1e6)
	}
	if !(config.MaxOffset >= 0 && config.MaxOffset <= LargestOffset) {
		return nil, fmt.Errorf("cannot search offsets up to %g Hz: give at most %g MHz, or tune closer",
			config.MaxOffset, LargestOffset/1e6)
	}
	for _, pci := range config.PCIs {
		if pci < 0 || pci >= syncsig.Sectors*syncsig.Groups {
			return nil, fmt.Errorf("PCI %d is not between 0 and 503", pci)
		}
	}
	config.MaxOffset = min(cmp.Or(config.MaxOffset, DefaultOffset), config.Rate/2)
	band, err := newBaseband(config.Rate)
	if err != nil {
		return nil, err
	}
	return &Searcher{config: config, aim: config.Centre, band: band, pss: newPSSFinder(), sss: newSSSFinder()}, nil
}

// Aim makes later searches look around a frequency of the input, in Hz, in place of its centre.
func (s *Searcher) Aim(frequency float64) { s.aim = frequency }

// effort bounds one round of a search.
type effort struct {
	// halves is how many half frames the PSS is summed over, at most.
	halves int
	// peaks are kept for each sector and offset; the best candidates of them meet the SSS; the best trials meet the PBCH.
	peaks, candidates, trials int
	// leastSSS is the score that makes a trial. Noise has a mean of 1, and reaches 11 for one candidate in fifty.
	leastSSS float64
}

var (
	quick    = effort{halves: 1, peaks: 1, candidates: 16, trials: 2, leastSSS: 11}
	survey   = effort{halves: 2, peaks: 1, candidates: 16, trials: 2, leastSSS: 11}
	thorough = effort{halves: maxHalves, peaks: 1, candidates: 40, trials: 6, leastSSS: 11}
	focused  = effort{halves: maxHalves, peaks: 5, candidates: 15, trials: 8, leastSSS: 11}
	// beneath is for the neighbours of a cell, which are likely, and whose SSS its cancellation has damaged.
	beneath = effort{halves: maxHalves, peaks: 5, candidates: 15, trials: 8, leastSSS: 7}
)

// Quick looks for one strong cell, at little cost, in the first QuickSpan of samples: a slice for each antenna.
func (s *Searcher) Quick(samples [][]complex64) ([]Result, Evidence) {
	s.begin(samples)
	for centre, reach := range s.bands() {
		if cell, found := s.quickBand(samples, centre, reach); found {
			return []Result{s.measured(samples, cell)}, s.evidence
		}
	}
	return nil, s.evidence
}

func (s *Searcher) quickBand(samples [][]complex64, centre, reach float64) (Result, bool) {
	s.band.load(samples, QuickSpan, centre)
	if found := s.round(quick, around(0, reach), s.config.PCIs, nil); found != nil {
		return s.result(found), true
	}
	return Result{}, false
}

// Best looks thoroughly for one cell in the first Span of samples.
func (s *Searcher) Best(samples [][]complex64) ([]Result, Evidence) { return s.search(samples, 1) }

// All returns every cell in the first Span of samples, strongest first.
func (s *Searcher) All(samples [][]complex64) ([]Result, Evidence) {
	return s.search(samples, MaxCells)
}

// Again looks for a cell that was seen before, within a few kHz of where it was. It does not measure the bandwidth.
func (s *Searcher) Again(samples [][]complex64, pci int, offset float64) (Result, bool) {
	s.band.load(samples, Span, offset)
	found := s.round(focused, around(0, 0), []int{pci}, nil)
	if found == nil {
		return Result{}, false
	}
	return s.result(found), true
}

func (s *Searcher) begin(samples [][]complex64) {
	s.evidence = Evidence{}
	for _, x := range samples {
		s.evidence.Level += float64(vec.Power(x[:min(len(x), int(Span*s.config.Rate))])) / float64(len(samples))
	}
}

// bands yields the centre and reach of each range of offsets that one baseband covers, from the middle outwards.
func (s *Searcher) bands() func(func(centre, reach float64) bool) {
	return func(yield func(centre, reach float64) bool) {
		sides := int(math.Ceil((s.config.MaxOffset/bandReach - 1) / 2))
		reach := s.config.MaxOffset / float64(2*sides+1)
		for i := range 2*sides + 1 {
			if !yield(s.aim+2*reach*float64((i+1)/2*(i%2*2-1)), reach) {
				return
			}
		}
	}
}

func (s *Searcher) search(samples [][]complex64, limit int) ([]Result, Evidence) {
	s.begin(samples)
	var results []Result
	for centre, reach := range s.bands() {
		s.band.load(samples, Span, centre)
		var last *detection
		var seen []int
		for len(results) < limit && len(seen) < MaxCells {
			if last != nil {
				s.observer.cancel(s.band, last)
			}
			last = s.next(last, reach, seen)
			if last == nil {
				break
			}
			seen = append(seen, last.PCI)
			r := s.result(last)
			if (len(s.config.PCIs) == 0 || slices.Contains(s.config.PCIs, r.PCI)) && !slices.ContainsFunc(results, r.Same) {
				results = append(results, s.measured(samples, r))
			}
		}
		if len(results) >= limit {
			break
		}
	}
	slices.SortStableFunc(results, func(a, b Result) int { return cmp.Compare(b.Level, a.Level) })
	return results, s.evidence
}

// next finds one more cell in the baseband, trying the cheapest way first.
func (s *Searcher) next(last *detection, reach float64, seen []int) *detection {
	// The cells of a carrier nearly always share its frequency and clock.
	if last != nil {
		if found := s.round(beneath, hypotheses{centre: last.offset, drift: last.drift}, nil, seen); found != nil {
			found.driftSigma = last.driftSigma
			return found
		}
	}
	for _, t := range s.trials(survey, around(0, reach), nil, seen) {
		if last != nil && math.Abs(t.offset-last.offset) < offsetStep/2 {
			continue
		}
		if found := s.round(focused, around(t.offset, 0), nil, seen); found != nil {
			return found
		}
	}
	if last != nil {
		return nil
	}
	return s.round(thorough, around(0, reach), nil, seen)
}

// trials returns the likeliest cells, best first, among the PCIs wanted (any, if none) and not yet seen.
func (s *Searcher) trials(e effort, h hypotheses, wanted, seen []int) (trials []trial) {
	if s.band.silent {
		return nil
	}
	s.evidence.Merge(Evidence{Stage: Level})
	allowed := func(pci int) bool {
		return (len(wanted) == 0 || slices.Contains(wanted, pci)) && !slices.Contains(seen, pci)
	}
	for _, c := range s.pss.find(s.band, e, h, wanted) {
		s.evidence.PSS = max(s.evidence.PSS, min(c.metric, 1))
		if c.clear {
			s.evidence.Merge(Evidence{Stage: PSS})
		}
		trials = s.sss.identify(trials, s.band, c, e.leastSSS, allowed)
	}
	slices.SortStableFunc(trials, func(a, b trial) int { return cmp.Compare(b.score, a.score) })
	return trials[:min(len(trials), e.trials)]
}

// round returns the first of the trials that its MIB confirms.
func (s *Searcher) round(e effort, h hypotheses, wanted, seen []int) *detection {
	for _, t := range s.trials(e, h, wanted, seen) {
		found, stage := s.observer.confirm(s.band, &t)
		s.evidence.Merge(Evidence{Stage: stage, PCI: t.PCI, Offset: s.band.centre + t.offset})
		if found != nil {
			return found
		}
	}
	return nil
}

func (s *Searcher) result(d *detection) Result {
	return Result{
		Cell: d.Cell, MIB: d.mib, TTI: lte.TTI(10 * d.sfn),
		Start:    d.at(d.anchor, 0) * s.config.Rate / baseRate,
		Offset:   s.band.centre + d.offset,
		ClockPPM: d.drift * 1e6, ClockSigma: d.driftSigma * 1e6,
		Level: d.level / (s.band.gain * s.band.gain), SNR: d.snr,
	}
}
