package main

import (
	"encoding/binary"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
)

var misreadings = flag.Int("misreadings", 7, "how many misread recordings to try")

// stored returns the bytes of values from -1 to 1.
func stored(t *testing.T, format string, values []float32) (raw []byte) {
	t.Helper()
	f, _, err := iq.Parse(format)
	require.NoError(t, err)
	full := math.Ldexp(1, 8*f.Width-1)
	for _, v := range values {
		word := uint64(int64(min(max(math.Round(float64(v)*full), -full), full-1)))
		switch {
		case f.Kind == iq.Unsigned:
			word += uint64(full)
		case f.Kind == iq.Float && f.Width == 4:
			word = uint64(math.Float32bits(v))
		case f.Kind == iq.Float:
			word = math.Float64bits(float64(v))
		}
		raw = binary.LittleEndian.AppendUint64(raw, word)[:len(raw)+f.Width]
		if f.BigEndian {
			slices.Reverse(raw[len(raw)-f.Width:])
		}
	}
	return raw
}

// advisedFlags returns those of a verdict's first advice, or of the warning on a cell that was found all the same.
func advisedFlags(t *testing.T, h heard) []string {
	t.Helper()
	advice := strings.Join(h.field("notice", "text"), "\n")
	if list, ok := h.summary["advice"].([]any); ok {
		advice = fmt.Sprint(list[0])
	}
	flags := regexp.MustCompile(`give (--[^,;\n]*)`).FindStringSubmatch(advice)
	require.NotNil(t, flags, "%s\n%s", advice, h.stderr)
	return strings.Fields(flags[1])
}

// misreading saves a signal with one or two mistakes, and returns the arguments that make them.
func misreading(t *testing.T, seed int, x []complex64, rate float64) []string {
	t.Helper()
	const (
		wrongFormat = iota
		header
		wrongRate
		swapped
		offCentre
		antennas
		undescribed
		kinds
	)
	r := rand.New(rand.NewPCG(uint64(seed), 6))
	first, second := seed%kinds, r.IntN(swapped+4)
	has := func(kind int) bool { return kind == first || kind == second && kind <= swapped }
	formats := strings.Fields("ci8 cu8 ci16_le ci16_be cf32_le cf32_le cf64_le")
	format := formats[r.IntN(len(formats))]
	level, turn := 0.05+0.15*r.Float32(), 0.0
	if has(offCentre) || r.IntN(4) == 0 {
		x, rate = synctest.Resample(t, x, rate, 4e6), 4e6
	}
	if has(offCentre) {
		turn = (0.07 + 0.25*r.Float64()) * float64(1-2*r.IntN(2))
	}
	var samples []complex64
	for i, v := range x {
		v *= complex(level, 0) * synctest.Tone(i, turn)
		samples = append(samples, v)
		if has(antennas) {
			samples = append(samples, v*complex(0.3, 0.8))
		}
	}
	if has(swapped) {
		samples = altered(samples, swapParts)
	}
	var raw []byte
	for length := 1 + 2*r.IntN(300); has(header) && len(raw) < length; {
		raw = append(raw, byte(r.Uint32()))
	}
	path := filepath.Join(t.TempDir(), "capture.bin")
	require.NoError(t, os.WriteFile(path, append(raw, stored(t, format, vec.Floats(samples))...), 0o600))
	t.Logf("%s at %g with a header of %d bytes, mistakes %d and %d", format, rate, len(raw), first, second)
	for actual := format; has(wrongFormat) && format == actual; {
		format = formats[r.IntN(len(formats))]
	}
	if has(wrongRate) && !has(offCentre) && !has(antennas) {
		rate *= []float64{2, 4, 1.5, 0.75}[r.IntN(4)]
	}
	if has(undescribed) {
		return []string{path}
	}
	return []string{path, "--format", format, "--rate", fmt.Sprint(rate)}
}

func TestFollowingTheFirstAdviceDecodesTheFile(t *testing.T) {
	x, rate := srsENBSamples(t)
	want := sentTBs(t, "fdd6-tm1")
	for seed := range *misreadings {
		if !testenv.Due(t, seed < 2 || testenv.FlagGiven("misreadings")) {
			continue
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			arguments := misreading(t, seed, x, rate)
			advised := advisedFlags(t, hear(t, append([]string{[]string{"scan", "replay"}[seed%2]}, arguments...)...))
			h, blocks := replayTBs(t, append(arguments, advised...)...)
			assert.Len(t, blocks, len(want), "%v, then %v", arguments[1:], advised)
			assert.Subset(t, want, blocks)
			assert.NotContains(t, h.field("notice", "code"), "misread")
		})
	}
}

func TestTheAdviceCoversEveryCarrierOfAShortFile(t *testing.T) {
	const rate = 15.36e6
	sum := make([]complex64, rate*2/1000)
	for pci, offset := range []float64{-1.5e6, 4.85e6} {
		s := synctest.Signal{Cell: synctest.Cell(pci, 1, 15), Subframes: 2, SNR: 25, Rate: rate}
		for i, v := range s.Samples(t)[0] {
			sum[i] += v * synctest.Tone(i, offset/rate)
		}
	}
	scan := append([]string{"scan"}, rawFile(t, sum, rate)...)
	h := hear(t, scan...)
	assert.Equal(t, "off-centre", h.summary["cause"])
	assert.ElementsMatch(t, []string{"0", "1"}, hear(t, append(scan, advisedFlags(t, h)...)...).field("cell", "pci"))
}

func TestNoFormatIsAdvisedThatGivesNoCell(t *testing.T) {
	noise := altered(synctest.Noise(t, 40000, 1)[0], func(_ int, v complex64) complex64 { return v / 10 })
	file := rawFile(t, nil, 1.92e6)
	require.NoError(t, os.WriteFile(file[0], stored(t, "ci16", vec.Floats(noise)), 0o600))
	h := hear(t, append([]string{"scan"}, file...)...)
	assert.Equal(t, "no-cell", h.summary["cause"])
	assert.Contains(t, h.stderr, "look more like ci16_le")
	assert.NotContains(t, h.stderr, "--format")
}
