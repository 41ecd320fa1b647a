package rt_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/channel"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/synctest"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// onAir is a carrier's samples at the radio's rate. They start again at each tuning, and noise follows them.
type onAir struct {
	frequency float64
	samples   []complex64
}

// bandRadio hears the carriers that lie within its rate. Its crystal runs fast by ppm.
type bandRadio struct {
	t         *testing.T
	rate, ppm float64
	carriers  []onAir
	noise     []complex64
	// tuneErr fails every tuning.
	tuneErr error

	frequency float64
	tunings   int
	at, since int64
}

func newBandRadio(t *testing.T, rate, ppm float64) *bandRadio {
	t.Helper()
	return &bandRadio{t: t, rate: rate, ppm: ppm, noise: synctest.Noise(t, 1_000_003, 1)[0]}
}

// add puts a cell on a channel, at a level in dB above the noise over the whole rate.
func (r *bandRadio) add(earfcn int, s synctest.Signal, level float64) {
	s.Subframes, s.SNR, s.Rate, s.Channel = 100, 60, r.rate, channel.Config{Clock: r.ppm}
	r.addSamples(earfcn, s.Samples(r.t)[0], level)
}

func (r *bandRadio) addSamples(earfcn int, x []complex64, level float64) {
	carrier, err := rf.CarrierByEARFCN(earfcn)
	require.NoError(r.t, err)
	vec.Scale(x, x, complex(float32(math.Pow(10, level/20)/math.Sqrt(float64(vec.Power(x)))), 0))
	r.carriers = append(r.carriers, onAir{carrier.Downlink, x})
}

func (r *bandRadio) Info() rf.Info {
	return rf.Info{Name: "the test radio", Rate: r.rate, Channels: 1, Frequency: r.frequency}
}

func (*bandRadio) Close() error { return nil }

func (r *bandRadio) Write([]complex64, int64, bool) error {
	r.t.Error("a survey transmitted")
	return nil
}

func (r *bandRadio) Tune(downlink, uplink float64) error {
	assert.Zero(r.t, uplink)
	r.frequency, r.since = downlink, r.at
	r.tunings++
	return r.tuneErr
}

func (r *bandRadio) Read(buffers [][]complex64) (n int, at int64, err error) {
	n, at = copy(buffers[0], r.noise[r.at%int64(len(r.noise)):]), r.at
	r.at += int64(n)
	for _, c := range r.carriers {
		offset, first := c.frequency/(1+r.ppm*1e-6)-r.frequency, int(at-r.since)
		if math.Abs(offset) > r.rate/2 || first >= len(c.samples) {
			continue
		}
		part, step := make([]complex64, min(n, len(c.samples)-first)), 2*math.Pi*offset/r.rate
		vec.Rotate(part, c.samples[first:], vec.Rotation{Gain: 1, Phase: step * float64(first), Step: step})
		vec.AddScaled(buffers[0][:len(part)], part, 1)
	}
	return n, at, nil
}

// surveyed lists what a survey reported.
type surveyed struct {
	cells, sib1s []string
	percents     []int
	summaries    int
}

func surveyBand(ctx context.Context, radio rf.Radio, band int, config rt.Config) (s surveyed, summary *event.Summary, err error) {
	config.OnEvent = func(e event.Event) {
		switch e := e.(type) {
		case *event.Cell:
			s.cells = append(s.cells, fmt.Sprint(*e.EARFCN, e.PCI, e.Duplex, e.PRB))
		case *event.SystemInformation:
			if e.SIBs[0] == 1 {
				s.sib1s = append(s.sib1s, fmt.Sprint(*e.EARFCN, e.PCI))
			}
		case *event.Sweep:
			s.percents = append(s.percents, e.Percent)
		case *event.Summary:
			s.summaries++
		}
	}
	summary, err = rt.ScanBand(ctx, radio, band, config)
	return s, summary, err
}

// Band 34 is 15 MHz wide. At 60 ppm the radio sees each carrier 121 kHz low, nearer to the channel below.
func TestSurveyReportsEachCellOnceWithItsChannel(t *testing.T) {
	radio := newBandRadio(t, 7.68e6, 60)
	radio.add(36207, synctest.Band40(7, 1, 6), 5)
	radio.add(36240, synctest.Band40(7, 2, 25), 25)
	radio.add(36240, synctest.Band40(8, 4, 25), 19)
	radio.add(36273, synctest.Signal{Cell: synctest.Cell(300, 2, 6)}, -14)
	radio.add(36334, synctest.Band40(503, 2, 15), 10)
	s, summary, err := surveyBand(t.Context(), radio, 34, rt.Config{Duration: 150e6})
	require.NoError(t, err)
	assert.Equal(t, []string{"36207 7 TDD 6", "36240 7 TDD 25", "36240 8 TDD 25", "36273 300 FDD 6", "36334 503 TDD 15"}, s.cells)
	assert.Subset(t, s.sib1s, []string{"36207 7", "36240 7", "36334 503"})
	assert.IsIncreasing(t, s.percents)
	assert.Equal(t, 100, s.percents[len(s.percents)-1])
	assert.Equal(t, []int{5, 1}, []int{summary.Cells, s.summaries})
	assert.LessOrEqual(t, radio.tunings, 4+4, "a few for the search, and one for each carrier")
}

func TestSurveyReadsSrsENBThroughANarrowRadio(t *testing.T) {
	samples, rate := synctest.Bundled(t, "fdd6-tm1")
	radio := newBandRadio(t, rate, 0)
	radio.addSamples(9895, samples, 20)
	s, summary, err := surveyBand(t.Context(), radio, 31, rt.Config{})
	require.NoError(t, err)
	assert.Equal(t, []string{"9895 1 FDD 6"}, s.cells)
	assert.Equal(t, event.StageSIB2, summary.Stage)

	_, _, err = surveyBand(t.Context(), radio, 31, rt.Config{PCIs: []int{400}, Timeout: 100e6})
	require.ErrorContains(t, err, "has a PCI among [400]")
}

func TestSurveyFailures(t *testing.T) {
	empty, broken := newBandRadio(t, 1.92e6, 0), newBandRadio(t, 1.92e6, 0)
	broken.tuneErr = errors.New("out of range")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, c := range []struct {
		ctx   context.Context //nolint:containedctx // a row of a table
		radio rf.Radio
		band  int
		cause event.Cause
		words string
	}{
		{t.Context(), empty, 31, "no-cell", "band 31, from 462.5 MHz to 467.5 MHz"},
		{t.Context(), empty, 15, event.CauseUsage, "no LTE band 15"},
		{t.Context(), struct{ rf.Radio }{empty}, 31, event.CauseUsage, "cannot be tuned"},
		{t.Context(), broken, 31, event.CauseRadio, "out of range"},
		{cancelled, empty, 31, "interrupted", "interrupted"},
	} {
		s, summary, err := surveyBand(c.ctx, c.radio, c.band, rt.Config{})
		require.ErrorContains(t, err, c.words)
		assert.Equal(t, c.cause, summary.Cause)
		assert.Equal(t, 1, s.summaries)
	}
}
