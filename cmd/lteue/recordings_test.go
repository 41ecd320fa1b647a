package main

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/rf/recording"
)

// heard is the outcome of a command on a recording.
type heard struct {
	status  int
	events  map[string][]map[string]any
	summary map[string]any
	stderr  string
}

func hear(t *testing.T, arguments ...string) heard {
	t.Helper()
	var stdout, stderr bytes.Buffer
	h := heard{status: execute(t.Context(), append(arguments, "--json"), &stdout, &stderr), events: map[string][]map[string]any{}}
	for line := range bytes.Lines(stdout.Bytes()) {
		h.summary = nil
		require.NoError(t, json.Unmarshal(line, &h.summary))
		name := fmt.Sprint(h.summary["event"])
		h.events[name] = append(h.events[name], h.summary)
	}
	require.Equal(t, "summary", h.summary["event"])
	h.stderr = stderr.String()
	return h
}

// field lists one field of every event of a kind.
func (h heard) field(event, name string) (values []string) {
	for _, e := range h.events[event] {
		values = append(values, fmt.Sprint(e[name]))
	}
	return values
}

// rawFile saves samples, and returns the arguments that name them.
func rawFile(t *testing.T, x []complex64, rate float64) []string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "samples.cf32")
	data, err := binary.Append(nil, binary.LittleEndian, vec.Floats(x))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return []string{path, "--rate", fmt.Sprint(rate)}
}

func altered(x []complex64, f func(i int, v complex64) complex64) []complex64 {
	return synctest.Map([][]complex64{x}, f)[0]
}

// srsENBSamples returns the bundled 1.4 MHz attach at unit power.
func srsENBSamples(t *testing.T) (x []complex64, rate float64) {
	t.Helper()
	x, rate = synctest.Bundled(t, "fdd6-tm1")
	vec.Scale(x, x, complex(float32(1/math.Sqrt(float64(vec.Power(x)))), 0))
	return x, rate
}

// dedicatedTBs lists a capture's downlink PDUs for C-RNTIs, each with the subframe of its HARQ process.
func dedicatedTBs(t *testing.T, path string) (blocks []string) {
	t.Helper()
	pdus, err := pcap.ReadFile(path)
	require.NoError(t, err)
	for _, p := range pdus {
		if p.Downlink && p.Kind == pcap.Dedicated {
			blocks = append(blocks, fmt.Sprintf("%d.%d %#x %x", p.SFN, p.Subframe, p.RNTI, p.Data))
		}
	}
	return blocks
}

func sentTBs(t *testing.T, name string) []string {
	t.Helper()
	return dedicatedTBs(t, filepath.Join(testenv.Root(t), "testdata", name+".enb.pcap"))
}

func replayTBs(t *testing.T, arguments ...string) (heard, []string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "out.pcap")
	h := hear(t, slices.Concat([]string{"replay", "--pcap", path}, arguments)...)
	require.Equal(t, exitOK, h.status, h.stderr)
	return h, dedicatedTBs(t, path)
}

func TestReplayGivesWhatTheENBSent(t *testing.T) {
	for _, name := range []string{"fdd6-tm1", "fdd25-tm3"} {
		h, blocks := replayTBs(t, filepath.Join(testenv.Root(t), "testdata", name+".sigmf-meta"))
		assert.Equal(t, sentTBs(t, name), blocks)
		assert.Equal(t, "data", h.summary["stage"])
		assert.NotContains(t, h.field("notice", "code"), "clipping")
	}
}

func TestReplayOfAnImpairedRecording(t *testing.T) {
	x, rate := srsENBSamples(t)
	cheap := altered(synctest.Resample(t, x, rate, 2.048e6*(1+120e-6)), func(i int, v complex64) complex64 {
		return v*synctest.Tone(i, 149e3/2.048e6) + 0.5
	})
	for name, arguments := range map[string][]string{
		"faint":              rawFile(t, altered(x, func(_ int, v complex64) complex64 { return v * 1e-6 }), rate),
		"loud":               rawFile(t, altered(x, func(_ int, v complex64) complex64 { return v * 1e6 }), rate),
		"a cheap radio":      rawFile(t, cheap, 2.048e6),
		"a substituted rate": rawFile(t, synctest.Resample(t, x, rate, 11.703e6/4), 11.703e6/4),
		"after noise":        rawFile(t, slices.Concat(synctest.Noise(t, 777777, 1)[0], x), rate),
		"swapped":            append(rawFile(t, altered(x, swapParts), rate), "--swap-iq"),
		"off centre": append(rawFile(t, altered(synctest.Resample(t, x, rate, 2*rate), func(i int, v complex64) complex64 {
			return v * synctest.Tone(i, -0.3)
		}), 2*rate), "--max-offset", "1.2M"),
	} {
		if !testenv.Due(t, name == "a cheap radio" || name == "faint") {
			continue
		}
		h, blocks := replayTBs(t, arguments...)
		assert.Equal(t, sentTBs(t, "fdd6-tm1"), blocks, name)
		assert.Empty(t, h.events["gap"], name)
	}
}

func swapParts(_ int, v complex64) complex64 { return complex(imag(v), real(v)) }

func TestReplayAcrossDroppedSamples(t *testing.T) {
	x, rate := srsENBSamples(t)
	sent := sentTBs(t, "fdd6-tm1")
	for _, lost := range []int{30, 3001, 12240} {
		at := len(x) - int(0.06*rate)
		h, blocks := replayTBs(t, rawFile(t, slices.Concat(x[:at], x[at+lost:]), rate)...)
		require.Len(t, h.events["gap"], 1)
		assert.InDelta(t, lost, h.events["gap"][0]["samples"], 1)
		assert.Subset(t, sent, blocks)
		assert.GreaterOrEqual(t, len(blocks), len(sent)-lost/1920-3, "%d lost", lost)
	}
}

func TestReplayJoinsAConnectionMidway(t *testing.T) {
	path := filepath.Join(testenv.Root(t), "testdata", "fdd25-tm3.sigmf-meta")
	whole := hear(t, "replay", path)
	antennas, rate := synctest.Load(t, path, recording.Options{}, 1)
	var interleaved []complex64
	for i := len(antennas[0]) - int(0.1*rate); i < len(antennas[0]); i++ {
		interleaved = append(interleaved, antennas[0][i], antennas[1][i])
	}
	file := append(rawFile(t, interleaved, rate), "--antennas", "2")
	h, blocks := replayTBs(t, append(file, "--rnti", whole.field("rar", "rnti")[0])...)
	sent := sentTBs(t, "fdd25-tm3")
	require.Greater(t, len(blocks), 50)
	assert.Equal(t, sent[len(sent)-len(blocks):], blocks)
	assert.Contains(t, h.field("connection", "tm"), "3")

	assert.NotContains(t, h.field("notice", "code"), "unfollowed")

	h, blocks = replayTBs(t, file...)
	assert.Empty(t, blocks, "nobody's RNTI is hunted for")
	assert.Contains(t, h.field("notice", "code"), "unfollowed")
}

// The second connection gets the same RNTI, as it does from an eNB that has been restarted.
func TestReplayFollowsOneConnectionAfterAnother(t *testing.T) {
	x, rate := srsENBSamples(t)
	h, blocks := replayTBs(t, rawFile(t, slices.Concat(x, x), rate)...)
	sent := sentTBs(t, "fdd6-tm1")
	assert.Equal(t, slices.Concat(sent, sent), blocks)
	assert.Len(t, h.events["rar"], 2)
	assert.Contains(t, h.field("connection", "ended"), "true")
}

func TestScanReadsACommercialSIB1(t *testing.T) {
	s := synctest.Band40(77, 4, 15)
	s.First, s.Subframes, s.SNR, s.Channel = 15, 20, 10, channel.Config{Offset: -88e3, Clock: 100, Model: channel.EVA, Doppler: 70}
	h := hear(t, append([]string{"scan"}, rawFile(t, s.Samples(t)[0], s.SampleRate())...)...)
	assert.Equal(t, exitOK, h.status)
	assert.Equal(t, []string{"TDD"}, h.field("cell", "duplex"))
	require.Len(t, h.events["si"], 1)
	for _, value := range []string{"mcc:[4 0 5]", "mnc:[8 6 9]", "freqBandIndicator:40", "sa2", "ssp7", "ms10"} {
		assert.Contains(t, h.field("si", "message")[0], value)
	}
}

func TestScanCountsTheFirstSubframe(t *testing.T) {
	s := synctest.Band40(5, 2, 6)
	s.First, s.Subframes, s.SNR = 5, 7, 15
	h := hear(t, append([]string{"scan"}, rawFile(t, s.Samples(t)[0], s.SampleRate())...)...)
	assert.Equal(t, []string{"[1]"}, h.field("si", "sibs"))
}

func TestScanMeasuresTheSignal(t *testing.T) {
	s := synctest.Signal{Cell: synctest.Cell(9, 1, 25), Subframes: 80, SNR: 15, Channel: channel.Config{Offset: 1234, Clock: -30}}
	h := hear(t, append([]string{"scan"}, rawFile(t, s.Samples(t)[0], s.SampleRate())...)...)
	assert.InDelta(t, -10*math.Log10(300), h.summary["rsrp_dbfs"], 0.3, "one of 300 subcarriers")
	assert.InDelta(t, -10*math.Log10(12*(1+math.Pow(10, -1.5))), h.summary["rsrq_db"], 0.7, "TS 36.214 5.1.3 at nearly full load")
	assert.InDelta(t, 15, h.summary["snr_db"], 1)
	assert.InDelta(t, 1234, h.summary["cfo_hz"], 10)
	assert.InDelta(t, -30, h.summary["clock_ppm"], 1)
}

func TestScanSaysWhatARecordingLacks(t *testing.T) {
	wide, wideRate := synctest.Bundled(t, "fdd25-tm3")
	x, rate := srsENBSamples(t)
	for code, file := range map[string][]string{
		"narrow":   rawFile(t, synctest.Resample(t, wide[:len(wide)/8], wideRate, 2e6), 2e6),
		"clipping": rawFile(t, altered(x[:len(x)/8], func(_ int, v complex64) complex64 { return synctest.Clip(v, 1) }), rate),
	} {
		h := hear(t, append([]string{"scan"}, file...)...)
		assert.Equal(t, exitOK, h.status)
		assert.Len(t, h.events["cell"], 1)
		assert.Contains(t, h.field("notice", "code"), code)
	}
}

func TestBadRecordingsGetTheirVerdict(t *testing.T) {
	x, rate := srsENBSamples(t)
	noise := synctest.Noise(t, 60000, 1)[0]
	long := slices.Concat(x, x)
	integers := make([]byte, 4*len(long))
	vec.ToCI16(integers, long, 2000)
	asFloats := rawFile(t, nil, rate)
	require.NoError(t, os.WriteFile(asFloats[0], integers, 0o600))
	nan := complex64(complex(math.NaN(), 0))
	ofNoise := func(f func(int, complex64) complex64) []string { return rawFile(t, altered(noise, f), rate) }
	for i, c := range []struct {
		file         []string
		status       int
		cause, words string
	}{
		{rawFile(t, nil, rate), exitUsage, "unreadable", "empty"},
		{rawFile(t, x[:100], rate), exitGoalMissed, "no-cell", "too short"},
		{rawFile(t, noise, rate), exitGoalMissed, "no-cell", "1. there is no LTE downlink"},
		{ofNoise(func(int, complex64) complex64 { return 0 }), exitGoalMissed, "no-cell", "is the same"},
		{ofNoise(func(int, complex64) complex64 { return nan }), exitGoalMissed, "no-cell", "is the same"},
		{ofNoise(func(_ int, v complex64) complex64 { return synctest.Clip(v, 0.3) }), exitGoalMissed, "clipping", "lower --rx-gain"},
		{ofNoise(func(_ int, v complex64) complex64 {
			return complex64(complex(math.Round(float64(real(v))), math.Round(float64(imag(v))))) / 128
		}), exitGoalMissed, "no-cell", "raise --rx-gain"},
		{ofNoise(func(i int, v complex64) complex64 { return v + 9*synctest.Tone(i, -0.2084) }), exitGoalMissed, "no-cell", "-400 kHz from the centre, and no LTE"},
		{rawFile(t, long, 2e6), exitGoalMissed, "wrong-rate", "--rate 1920000"},
		{asFloats, exitGoalMissed, "wrong-format", "--format ci16_le"},
		{rawFile(t, altered(long, swapParts), rate), exitGoalMissed, "iq-swapped", "--swap-iq"},
		{rawFile(t, altered(long, func(i int, v complex64) complex64 { return v * synctest.Tone(i, 333e3/rate) }), rate), exitGoalMissed, "off-centre", "--max-offset 400k"},
		{append(rawFile(t, x[:len(noise)], rate), "--pci", "400"), exitGoalMissed, "no-cell", "leave out --pci"},
	} {
		for _, command := range []string{"scan", "replay"} {
			if !testenv.Due(t, command == []string{"scan", "replay"}[i%2] && (c.cause != "no-cell" || i < 4)) {
				continue
			}
			t.Run(strings.Join([]string{command, c.cause, c.words}, " "), func(t *testing.T) {
				h := hear(t, append([]string{command}, c.file...)...)
				assert.Equal(t, []any{c.status, c.cause}, []any{h.status, h.summary["cause"]})
				assert.Contains(t, h.stderr, c.words)
				assert.Less(t, h.summary["t"], 0.5, "a long file is not read to its end")
			})
		}
	}
}
