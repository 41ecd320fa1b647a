// Package survey finds the LTE carriers of a band with a radio that can be tuned.
//
// The band is cut into slices as wide as one cell search reaches, and each tuning captures as many as its rate holds.
// Quick searches find the strong carriers first, so that thorough ones are spent only on the room between them.
package survey

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/rf"
)

// Frequencies in Hz.
const (
	sliceWidth = 2 * cellsearch.DefaultOffset
	raster     = 100e3
	// narrowest is the smallest channel, and centreWidth the part of any that a search reads.
	narrowest, centreWidth = 1.4e6, 1.1e6
)

const (
	// passband is the share of the sample rate that radios' filters leave flat.
	passband = 0.8
	// settling, in seconds, is discarded after each tuning.
	settling = 0.01
	// restarts bounds how often a capture starts again because samples were lost.
	restarts = 3
)

// Config describes a survey.
type Config struct {
	Band  rf.Band
	Radio rf.Info
	Read  stream.Read
	Tuner rf.Tuner
	// MaxOffset is the largest error of the radio's tuning, in Hz; 0 means cellsearch.DefaultOffset.
	MaxOffset float64
	// Visit is called once for each carrier, and may tune and read the radio.
	Visit func(Carrier) error
	// Progress hears of the frequency up to which the band has been searched, and what share of it that is.
	Progress func(frequency, share float64)
}

// Carrier is a channel on which a MIB was decoded.
type Carrier struct {
	EARFCN int
	// Frequency is the channel's centre, and Offset is how far from it the radio sees the carrier, in Hz.
	Frequency, Offset float64
	PRB               int
}

// excludes reports whether no other carrier has room for its centre in a slice.
func (c Carrier) excludes(slice float64) bool {
	occupied := float64(c.PRB*lte.SubcarriersPerRB) * lte.SubcarrierSpacing
	return math.Abs(slice-c.Frequency-c.Offset)+sliceWidth/2 < (occupied+centreWidth)/2
}

// Survey is one pass over a band.
type Survey struct {
	Config
	// Evidence is the furthest that any search got, and Seconds the air time that was read for them.
	Evidence cellsearch.Evidence
	Seconds  float64

	searcher *cellsearch.Searcher
	// slices holds the centre of each, and samples what was captured with the radio at tuned.
	slices   []float64
	samples  [][]complex64
	tuned    float64
	carriers []Carrier
}

// New prepares a survey.
func New(config Config) (*Survey, error) {
	config.MaxOffset = cmp.Or(config.MaxOffset, cellsearch.DefaultOffset)
	if _, err := cellsearch.New(cellsearch.Config{Rate: config.Radio.Rate, MaxOffset: config.MaxOffset}); err != nil {
		return nil, err
	}
	s := &Survey{Config: config}
	s.searcher, _ = cellsearch.New(cellsearch.Config{Rate: config.Radio.Rate}) // the rate has just been accepted
	margin := narrowest/2 - config.MaxOffset
	for low := config.Band.Downlink.Low + margin; low < config.Band.Downlink.High-margin; low += sliceWidth {
		s.slices = append(s.slices, low+sliceWidth/2)
	}
	for range config.Radio.Channels {
		s.samples = append(s.samples, make([]complex64, int(cellsearch.Span*config.Radio.Rate)))
	}
	return s, nil
}

// Run visits each carrier. An error is the radio's, Visit's or the context's.
func (s *Survey) Run(ctx context.Context) error {
	perTuning := max(int((passband*s.Radio.Rate-centreWidth)/sliceWidth), 1)
	for rest := s.slices; len(rest) > 0; {
		if s.taken(rest[0]) {
			rest = rest[1:]
			continue
		}
		group := rest[:min(perTuning, len(rest))]
		rest = rest[len(group):]
		known := len(s.carriers)
		if err := s.searchGroup(ctx, group); err != nil {
			return err
		}
		fresh := s.carriers[known:]
		slices.SortFunc(fresh, func(a, b Carrier) int { return a.EARFCN - b.EARFCN })
		for _, carrier := range fresh {
			if err := s.Visit(carrier); err != nil {
				return err
			}
		}
	}
	s.Progress(s.Band.Downlink.High, 1)
	return nil
}

func (s *Survey) taken(slice float64) bool {
	return slices.ContainsFunc(s.carriers, func(c Carrier) bool { return c.excludes(slice) })
}

func (s *Survey) searchGroup(ctx context.Context, group []float64) error {
	if err := s.capture((group[0] + group[len(group)-1]) / 2); err != nil {
		return err
	}
	band := s.Band.Downlink
	for _, thorough := range [...]bool{false, true} {
		for _, slice := range group {
			if err := ctx.Err(); err != nil {
				return err
			}
			if !s.taken(slice) {
				s.searchSlice(slice, thorough)
			}
			if reached := min(max(slice, band.Low), band.High); thorough {
				s.Progress(reached, (reached-band.Low)/(band.High-band.Low))
			}
		}
	}
	return nil
}

func (s *Survey) searchSlice(slice float64, thorough bool) {
	s.searcher.Aim(slice - s.tuned)
	if !thorough {
		if cells, _ := s.searcher.Quick(s.samples); len(cells) == 0 {
			return
		}
	}
	// The channel number needs the clock error, which only a whole span measures well.
	cells, evidence := s.searcher.Best(s.samples)
	evidence.Offset += s.tuned
	s.Evidence.Merge(evidence)
	if len(cells) == 0 {
		return
	}
	carrier, inBand := s.identify(cells[0])
	if inBand && !slices.ContainsFunc(s.carriers, func(c Carrier) bool { return math.Abs(c.Frequency-carrier.Frequency) < centreWidth }) {
		s.carriers = append(s.carriers, carrier)
	}
}

// identify names a cell's channel. A cheap crystal moves a carrier by more than the raster, but it moves the sample
// clock in proportion: that correction is believed if it leads to a channel.
func (s *Survey) identify(cell cellsearch.Result) (c Carrier, inBand bool) {
	const leastDoubt = 4e-6
	band, seen := s.Band.Downlink, s.tuned+cell.Offset
	steps := (seen*(1+cell.ClockPPM*1e-6) - band.Low) / raster
	doubt := seen * (3*cell.ClockSigma*1e-6 + leastDoubt) / raster
	if math.Abs(steps-math.Round(steps)) > doubt || math.Abs(band.Low+steps*raster-seen) > s.MaxOffset+doubt*raster {
		steps = (seen - band.Low) / raster
	}
	steps = math.Round(steps)
	c = Carrier{EARFCN: band.First + int(steps), Frequency: band.Low + steps*raster, PRB: cell.PRB}
	c.Offset = seen - c.Frequency
	return c, c.EARFCN >= band.First && c.EARFCN <= band.Last
}

// capture fills samples at a frequency, without a gap if the radio allows.
func (s *Survey) capture(frequency float64) error {
	if err := s.Tuner.Tune(frequency, 0); err != nil {
		return err
	}
	s.tuned = frequency
	if err := s.fill(int(settling*s.Radio.Rate), 0); err != nil {
		return err
	}
	return s.fill(len(s.samples[0]), restarts)
}

func (s *Survey) fill(length, restarts int) error {
	rest := make([][]complex64, len(s.samples))
	var next int64
	for filled := 0; filled < length; {
		for a, x := range s.samples {
			rest[a] = x[filled:length]
		}
		n, at, err := s.Read(rest)
		if err != nil {
			return err
		}
		s.Seconds += float64(n) / s.Radio.Rate
		if filled > 0 && at != next && restarts > 0 {
			filled, restarts = 0, restarts-1
			continue
		}
		for _, x := range rest {
			vec.Scrub(x[:n])
		}
		filled, next = filled+n, at+int64(n)
	}
	return nil
}
