package main

import (
	"bytes"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/cmd/lteue/internal/view/viewtest"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/rf"
)

// noisySrsENB returns the arguments that name 100 ms of srsENB with an offset, and noise at an EVM against its CRS.
func noisySrsENB(t *testing.T, evm, offset float64) []string {
	t.Helper()
	x, rate := srsENBSamples(t)
	x = x[:int(rate/10)]
	level := hear(t, append([]string{"measure"}, rawFile(t, x, rate)...)...).events["quality"][0]["crs_dbfs"].(float64)
	deviation, random := evm*math.Sqrt(math.Pow(10, level/10)*rate/15e3/2), rand.New(rand.NewPCG(1, 2))
	return rawFile(t, altered(x, func(i int, v complex64) complex64 {
		noise := complex(deviation*random.NormFloat64(), deviation*random.NormFloat64())
		return complex64((complex128(v) + noise) * cmplx.Rect(0.1, 2*math.Pi*offset*float64(i)/rate))
	}), rate)
}

func TestMeasureRecoversNoiseAndAnOffsetOnSrsENB(t *testing.T) {
	arguments := append([]string{"measure", "--freq", "2680M"}, noisySrsENB(t, 0.05, 410)...)
	h := hear(t, arguments...)
	require.Equal(t, exitOK, h.status, h.stderr)
	got := h.events["quality"][0]
	assert.InDelta(t, 5, got["evm_pct"], 0.3)
	assert.InDelta(t, 410, got["cfo_hz"], 2)
	assert.Equal(t, false, got["pass"], "410 Hz is 0.15 ppm")
	assert.Contains(t, got["notes"].([]any)[0], "radio's own error")

	h = hear(t, append(arguments, "--check")...)
	assert.Equal(t, exitGoalMissed, h.status)
	assert.Equal(t, "nonconforming", h.summary["cause"])
	assert.Contains(t, h.stderr, "Frequency error")
	assert.Equal(t, exitOK, hear(t, append(arguments, "--check", "--bs-class", "home")...).status)
}

func TestMeasureReportOpensInABrowserAndKeepsNamesAsText(t *testing.T) {
	arguments := noisySrsENB(t, 0.03, 0)
	folder := t.TempDir()
	name, page := filepath.Join(folder, strings.ReplaceAll(viewtest.Hostile, "/", "")+".cf32"), filepath.Join(folder, "quality.html")
	require.NoError(t, os.Rename(arguments[0], name))
	var stdout, stderr bytes.Buffer
	require.Equal(t, exitOK, execute(t.Context(), append([]string{"measure", name, "-v", "--report", page}, arguments[1:]...), &stdout, &stderr), stderr.String())
	assert.Contains(t, stdout.String(), "EVM of QPSK")
	document := viewtest.Open(t, "file://"+page)
	assertShows(t, document, "within the limits", "EVM by PRB", "EVM by symbol", "Flatness", "Spectrum", "PDSCH QPSK", "own error", "onerror")
	for _, live := range []string{"<script", "<img", "\x1b", "\u202e", "NaN"} {
		assert.NotContains(t, document, live)
	}
}

func TestMeasureExplainsBadInput(t *testing.T) {
	x, rate := srsENBSamples(t)
	x = x[:int(rate/25)]
	good := rawFile(t, x, rate)
	for cause, cases := range map[string][][]string{
		"usage":      {{}, append(good[:3:3], "--duration", "1ms"), append(good[:3:3], "--skip", "1s"), append(good[:3:3], "--pci", "504")},
		"unreadable": {{"absent.sigmf-meta"}},
		"unwritable": {append(good[:3:3], "--report", good[0])},
		"no-cell":    {rawFile(t, make([]complex64, len(x)), rate), rawFile(t, x[:100], rate)},
		"iq-swapped": {append(good[:3:3], "--swap-iq")},
	} {
		for _, arguments := range cases {
			h := hear(t, append([]string{"measure"}, arguments...)...)
			assert.Equal(t, cause, h.summary["cause"], "%v: %s", arguments, h.stderr)
			assert.Empty(t, h.events["quality"])
		}
	}
}

// lossyRadio gives a constant at its gain, and loses a sample before each index in gaps.
type lossyRadio struct {
	at, read int64
	gaps     map[int64]bool
	gain     float64
}

func (*lossyRadio) Info() rf.Info { return rf.Info{Rate: 1e5, Channels: 1} }
func (*lossyRadio) Close() error  { return nil }

func (r *lossyRadio) Gain(rf.Direction) rf.Gain { return rf.Gain{Value: r.gain, Max: 70} }

func (r *lossyRadio) SetGain(_ rf.Direction, dB float64) (float64, error) { //nolint:unparam // rf.Amplifier asks for it
	r.gain = dB
	return dB, nil
}

func (r *lossyRadio) Read(buffers [][]complex64) (n int, at int64, err error) {
	if r.read > 1e6 {
		return 0, 0, io.EOF
	}
	if r.gaps[r.read] {
		r.at++
	}
	buffers[0][0] = complex(float32(math.Pow(10, (r.gain-50)/20)), 0)
	r.read++
	r.at++
	return 1, r.at, nil
}

func TestAStretchHasNoGapAndKeepsHeadroom(t *testing.T) {
	s := stretch{duration: 10 * time.Millisecond}
	samples, notes, err := s.take(t.Context(), &lossyRadio{gaps: map[int64]bool{100: true, 700: true}}, false, false)
	require.NoError(t, err)
	assert.Len(t, samples[0], 600)
	assert.Contains(t, notes[0], "lost 2 times")

	samples, _, err = s.take(t.Context(), &lossyRadio{}, false, true)
	require.NoError(t, err)
	assert.InDelta(t, 0.355, vec.Peak(samples[0]), 0.01)
}
