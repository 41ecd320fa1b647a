package downlink_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/phy/downlink"
	"github.com/lteue/lteue/rf/recording"
)

// each calls a function for every subframe.
func each(t *testing.T, r *downlink.Receiver, visit func(*downlink.Subframe)) {
	t.Helper()
	for {
		s, err := r.Next(t.Context())
		if errors.Is(err, io.EOF) {
			return
		}
		require.NoError(t, err)
		visit(s)
	}
}

// heard is what a recording holds for one RNTI.
type heard struct {
	tbs, dcis []string
	// alone counts the TBs that their soft bits gave too, and combined those that needed HARQ.
	alone, combined int
}

func (h *heard) add(t *testing.T, s *downlink.Subframe, d *downlink.DCI) {
	h.dcis = append(h.dcis, fmt.Sprintf("%d.%d %s %d %.0f", s.SFN, s.Subframe, d.Format, d.CCE, math.Log2(float64(d.Aggregation))))
	if d.PDSCH == nil {
		return
	}
	soft, err := d.PDSCH.SoftBits()
	require.NoError(t, err)
	results, err := d.PDSCH.Decode()
	require.NoError(t, err)
	require.Equal(t, results, must(d.PDSCH.Decode()))
	for i, r := range results {
		if r.Data == nil {
			continue
		}
		require.Positive(t, r.CBs)
		h.tbs = append(h.tbs, fmt.Sprintf("%x", r.Data))
		if data, _ := d.PDSCH.DecodeSoftBits(i, soft[i]); data == nil {
			h.combined++
		} else {
			require.Equal(t, r.Data, data)
			h.alone++
		}
	}
}

// follow returns the TBs in the eNB's own capture, and what the receiver makes of the recording.
func follow(t *testing.T, stem string, config downlink.UEConfig) (sent []string, h *heard) {
	for _, p := range must(pcap.ReadFile(stem + ".enb.pcap")) {
		if p.Downlink && p.Kind == pcap.Dedicated {
			sent, config.RNTI = append(sent, fmt.Sprintf("%x", p.Data)), p.RNTI
		}
	}
	file := must(recording.Open(stem+".sigmf-meta", recording.Options{}))
	defer file.Close()
	ue, h := must(downlink.NewUE(config)), new(heard)
	each(t, must(downlink.NewReceiver(file, downlink.Config{})), func(s *downlink.Subframe) {
		dcis := must(s.Search(ue))
		require.Len(t, must(s.Search(ue)), len(dcis))
		for i := range dcis {
			h.add(t, s, &dcis[i])
		}
	})
	t.Logf("%d DCIs; %d of %d TBs, %d of them by combining", len(h.dcis), len(h.tbs), len(sent), h.combined)
	return sent, h
}

func TestTBsAreThoseThatSrsENBSent(t *testing.T) {
	for name, mode := range map[string]int{"fdd6-tm1": 1, "fdd25-tm3": 0} {
		sent, h := follow(t, filepath.Join(testenv.Root(t), "testdata", name), downlink.UEConfig{TransmissionMode: mode})
		assert.Equal(t, sent, h.tbs)
		assert.Len(t, sent, h.alone)
	}
}

func TestOtherCellsOfSrsENBAndOAI(t *testing.T) {
	loggedDCI := regexp.MustCompile(`(?m)^(\S+) PDCCH: cc=0, rnti=0x46, f=(\w+), cce= ?(\d+), L=(\d)`)
	for _, name := range []string{"lab/fdd15-tm2-extcp", "oai/tdd25-cfg1-tm1", "oai/tdd25-cfg1-tm7", "lab/fdd50-tm4-256qam", "lab/fdd100-tm3-full"} {
		if !testenv.Due(t, name == "lab/fdd15-tm2-extcp" || name == "oai/tdd25-cfg1-tm7") {
			continue
		}
		t.Run(name, func(t *testing.T) {
			stem := testenv.Shared(t, "recordings/"+name)
			sent, h := follow(t, stem, downlink.UEConfig{})
			if filepath.Dir(name) == "oai" { // its capture lacks Msg4, and it has no log
				assert.Equal(t, sent, h.tbs[1:])
				return
			}
			assert.Equal(t, sent, h.tbs)
			var logged []string
			for _, m := range loggedDCI.FindAllStringSubmatch(string(must(os.ReadFile(stem+".enb.txt"))), -1) {
				logged = append(logged, fmt.Sprint(m[1], " ", m[2], " ", m[3], " ", m[4]))
			}
			assert.ElementsMatch(t, logged, h.dcis)
		})
	}
}

func TestSlowOtherCellsOfSrsENBAndOAI(t *testing.T) {
	testenv.SlowCases(t, TestOtherCellsOfSrsENBAndOAI)
}

func TestHARQCombiningMendsSrsENBsFadedTBs(t *testing.T) {
	sent, h := follow(t, testenv.Shared(t, "recordings/lab/fdd25-eva70-harq"), downlink.UEConfig{})
	assert.Subset(t, sent, h.tbs)
	assert.Greater(t, float64(len(h.tbs)), 0.97*float64(len(sent)))
	assert.Positive(t, h.combined)
}

// An echo and noise of known size are added to srsENB's samples.
func TestGridChannelAndNoiseAreOnTheInputsScale(t *testing.T) {
	const level, delay, echo, noise = 1e-3, 3, 0.5, 1e-8
	x, rate := synctest.Bundled(t, "fdd6-tm1")
	x = x[:int(rate/16)]
	vec.Scale(x, x, complex(float32(1/math.Sqrt(float64(vec.Power(x)))), 0))
	random := synctest.Noise(t, len(x), 1)[0]
	y := synctest.Map([][]complex64{x}, func(i int, v complex64) complex64 {
		return level*(v+echo*x[max(i-delay, 0)]) + complex(float32(math.Sqrt(noise)), 0)*random[i]
	})[0]
	plain, altered := must(downlink.FromSamples(downlink.Config{}, rate, x)), must(downlink.FromSamples(downlink.Config{}, rate, y))
	var a, b *downlink.Subframe
	for range 50 {
		a, b = must(plain.Next(t.Context())), must(altered.Next(t.Context()))
	}
	require.InDelta(t, a.Start, b.Start, 2)
	assert.InDelta(t, a.Start/rate, a.Time, 1e-6)

	const firstCP, size = 10, 128
	assert.InEpsilon(t, vec.Power(x[int(math.Round(a.Start))+firstCP:][:size]), vec.Energy(must(a.Grid(0))[0]), 0.02)
	before, after := must(a.Channel(0, 0))[7], must(b.Channel(0, 0))[7]
	for k := range before {
		bin := k - 36 + k/36
		want := level * cmplx.Abs(1+echo*cmplx.Rect(1, -2*math.Pi*float64(bin)*delay/size))
		assert.InDelta(t, want, cmplx.Abs(complex128(after[k]/before[k])), 0.08*level, k)
	}
	for _, power := range must(b.Noise(0)) {
		assert.InDelta(t, 10*math.Log10(noise/size), 10*math.Log10(power), 2)
	}
}

func TestSystemInformationAndTheRARAreSrsENBs(t *testing.T) {
	x, rate := synctest.Bundled(t, "fdd6-tm1")
	r, tbs := must(downlink.FromSamples(downlink.Config{}, rate, x[:int(rate/4)])), map[uint16][]string{}
	_, ok := r.Uplink()
	assert.False(t, ok)
	each(t, r, func(s *downlink.Subframe) {
		for _, d := range append(must(s.SystemInformation()), must(s.RAR(2))...) {
			result := must(d.PDSCH.Decode())[0]
			require.Greater(t, result.SINR, 20.0)
			data := result.Data
			require.Equal(t, data, must(d.PDSCH.DecodeSoftBits(0, must(d.PDSCH.SoftBits())[0])))
			require.Positive(t, must(s.ControlSymbols()))
			tbs[d.RNTI] = append(tbs[d.RNTI], fmt.Sprintf("%x", data))
		}
	})
	assert.Contains(t, tbs[0xffff], "4040040300070019b0181460008280000000")
	require.Len(t, tbs[2], 1)
	assert.Contains(t, tbs[2][0], fmt.Sprintf("%x", must(pcap.ReadFile("../../testdata/fdd6-tm1.enb.pcap"))[0].Data))
	_, ok = r.Uplink()
	assert.True(t, ok)
}

// Each mode is tried on a cell that has one port, through a gap, a loss of the cell and its return.
func TestNoConfigurationOrDamagePanics(t *testing.T) {
	x, rate := synctest.Bundled(t, "fdd6-tm1")
	x = x[int(0.25*rate):int(0.32*rate)]
	nan := float32(math.NaN())
	damaged := append(append(append(x[:len(x):len(x)], complex(nan, nan)), make([]complex64, int(1.2*rate))...), x...)
	var ues []*downlink.UE
	for mode := range 10 {
		ues = append(ues, must(downlink.NewUE(downlink.UEConfig{RNTI: 0x46, TransmissionMode: mode, QAM256: mode%2 == 0, Category: 1 + mode%5})))
	}
	late := 0
	each(t, must(downlink.FromSamples(downlink.Config{}, rate, damaged)), func(s *downlink.Subframe) {
		assert.Len(t, must(s.Grid(0)), s.Symbols)
		assert.Equal(t, len(must(s.Channel(0, 0))) == 0, must(s.Noise(0)) == nil)
		for _, ue := range ues {
			for _, d := range must(s.Search(ue)) {
				_, _ = d.PDSCH.SoftBits()
				if results, err := d.PDSCH.Decode(); err == nil && results[0].Data != nil && s.Time > 1 {
					late++
				}
			}
		}
	})
	assert.Positive(t, late)
}

func TestMisuseGetsAnError(t *testing.T) {
	x, rate := synctest.Bundled(t, "fdd6-tm1")
	wide, wideRate := synctest.Bundled(t, "fdd25-tm3")
	first := func(rate float64, x []complex64) (*downlink.Subframe, error) {
		return must(downlink.FromSamples(downlink.Config{}, rate, x)).Next(t.Context())
	}
	r := must(downlink.FromSamples(downlink.Config{}, rate, x))
	var old *downlink.Subframe
	for old == nil || len(must(old.SystemInformation())) == 0 {
		old = must(r.Next(t.Context()))
	}
	pdsch := must(old.SystemInformation())[0].PDSCH
	assert.ErrorContains(t, failure(pdsch.DecodeSoftBits(0, nil)), "soft bits, not 0")
	assert.ErrorContains(t, failure(pdsch.DecodeSoftBits(1, nil)), "TB 1")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, failure(r.Next(cancelled)), context.Canceled)
	s := must(r.Next(t.Context()))
	for want, err := range map[string]error{
		"needs a radio":    failure(downlink.NewReceiver(nil, downlink.Config{})),
		"0 antennas":       failure(downlink.FromSamples(downlink.Config{}, rate)),
		"same number":      failure(downlink.FromSamples(downlink.Config{}, rate, x, x[1:])),
		"NaN samples/s":    failure(downlink.FromSamples(downlink.Config{}, math.NaN(), x)),
		"no cell":          failure(first(rate, nil)),
		"sample faster":    failure(must(first(1.92e6, synctest.Resample(t, wide[:len(wide)/16], wideRate, 1.92e6))).SystemInformation()),
		"RNTI 0":           failure(downlink.NewUE(downlink.UEConfig{})),
		"TransmissionMode": failure(downlink.NewUE(downlink.UEConfig{RNTI: 70, TransmissionMode: 11})),
		"category -1":      failure(downlink.NewUE(downlink.UEConfig{RNTI: 70, Category: -1})),
		"antenna 1":        failure(s.Grid(1)),
		"port 1":           failure(s.Channel(0, 1)),
		"RA-RNTI":          failure(s.RAR(0xfffe)),
		"NewUE":            failure(s.Search(new(downlink.UE))),
		"present subframe": failure(old.Grid(0)),
		"call of Next":     failure(pdsch.Decode()),
		"not the receiver": failure(new(downlink.Subframe).ControlSymbols()),
	} {
		assert.ErrorContains(t, err, want)
	}
}

func failure[T any](_ T, err error) error { return err }
