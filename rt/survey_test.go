package rt_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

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
	radio := synctest.NewBand(t, 7.68e6, 60)
	radio.Add(36207, synctest.Band40(7, 1, 6), 5)
	radio.Add(36240, synctest.Band40(7, 2, 25), 25)
	radio.Add(36240, synctest.Band40(8, 4, 25), 19)
	radio.Add(36273, synctest.Signal{Cell: synctest.Cell(300, 2, 6)}, -14)
	radio.Add(36334, synctest.Band40(503, 2, 15), 10)
	s, summary, err := surveyBand(t.Context(), radio, 34, rt.Config{Duration: 150e6})
	require.NoError(t, err)
	assert.Equal(t, []string{"36207 7 TDD 6", "36240 7 TDD 25", "36240 8 TDD 25", "36273 300 FDD 6", "36334 503 TDD 15"}, s.cells)
	assert.Subset(t, s.sib1s, []string{"36207 7", "36240 7", "36334 503"})
	assert.IsIncreasing(t, s.percents)
	assert.Equal(t, 100, s.percents[len(s.percents)-1])
	assert.Equal(t, []int{5, 1}, []int{summary.Cells, s.summaries})
	assert.LessOrEqual(t, radio.Tunings, 4+4, "a few for the search, and one for each carrier")
}

func TestSurveyReadsSrsENBThroughANarrowRadio(t *testing.T) {
	samples, rate := synctest.Bundled(t, "fdd6-tm1")
	radio := synctest.NewBand(t, rate, 0)
	radio.AddSamples(9895, samples, 20)
	s, summary, err := surveyBand(t.Context(), radio, 31, rt.Config{})
	require.NoError(t, err)
	assert.Equal(t, []string{"9895 1 FDD 6"}, s.cells)
	assert.Equal(t, event.StageSIB2, summary.Stage)

	_, _, err = surveyBand(t.Context(), radio, 31, rt.Config{PCIs: []int{400}, Timeout: 100e6})
	require.ErrorContains(t, err, "has a PCI among [400]")
}

func TestSurveyFailures(t *testing.T) {
	empty, broken := synctest.NewBand(t, 1.92e6, 0), synctest.NewBand(t, 1.92e6, 0)
	broken.TuneErr = errors.New("out of range")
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
