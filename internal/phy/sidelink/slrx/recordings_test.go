package slrx_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sidelink/slrx"
	"github.com/lteue/lteue/phy"
)

// heard is all that a Tracker got from some samples.
type heard struct {
	syncs       []slrx.Sync
	scis        []sidelink.SCI
	tbs         []string
	discoveries []string
	shared      []slrx.Shared
	// starts holds the sample index of each of shared.
	starts []float64
	timing slrx.Timing
}

func listen(t testing.TB, carrier sidelink.Carrier, rate float64, antennas ...[]complex64) (h heard) {
	tracker, err := slrx.NewTracker(carrier, rate, len(antennas), slrx.Scope{})
	require.NoError(t, err)
	for tracker.Position() < float64(len(antennas[0])) {
		report := tracker.Step(slrx.Samples{Antennas: antennas})
		if report == nil || report.Empty() {
			continue
		}
		h.timing = tracker.Timing
		if report.Sync != nil {
			h.syncs = append(h.syncs, *report.Sync)
		}
		for _, c := range report.Controls {
			h.scis = append(h.scis, c.SCI)
		}
		for _, s := range report.Shared {
			h.shared, h.starts = append(h.shared, s), append(h.starts, tracker.Timing.Start)
			if s.Data != nil {
				h.tbs = append(h.tbs, hex.EncodeToString(s.Data))
			}
		}
		for _, d := range report.Discoveries {
			h.discoveries = append(h.discoveries, hex.EncodeToString(d.Data[:]))
		}
	}
	return h
}

// impair delays samples, moves them in frequency, and adds noise of a power.
func impair(x []complex64, delay int, turns, noise float64, seed uint64) []complex64 {
	random := rand.New(rand.NewPCG(seed, 0))
	x = slices.Concat(make([]complex64, delay), x, make([]complex64, 500))
	vec.Rotate(x, x, vec.Rotation{Gain: 1, Step: 2 * math.Pi * turns})
	for i := range x {
		x[i] += complex64(complex(random.NormFloat64(), random.NormFloat64()) * complex(math.Sqrt(noise/2), 0))
	}
	return x
}

type recording struct {
	File, Kind string
	Rate       float64
	Truth      json.RawMessage
}

type truth struct {
	PRB, Mode, Subchannels int
	Size                   int  `json:"subchannel_size"`
	FirstSubframe          *int `json:"first_subframe"`
	ID                     *int `json:"slss_id"`
	CP, MIB                string
	SCI, Blocks            []string
}

func TestOtherPeoplesSignals(t *testing.T) {
	index := testenv.Shared(t, "recordings/other/index.json")
	text, err := os.ReadFile(index)
	require.NoError(t, err)
	var recordings []recording
	require.NoError(t, json.Unmarshal(text, &recordings))
	unpacker, err := zstd.NewReader(nil)
	require.NoError(t, err)
	defer unpacker.Close()
	for i, r := range slices.DeleteFunc(recordings, func(r recording) bool { return r.Kind != "sidelink" }) {
		t.Run(r.File, func(t *testing.T) {
			var want truth
			require.NoError(t, json.Unmarshal(r.Truth, &want))
			packed, err := os.ReadFile(filepath.Join(filepath.Dir(index), r.File))
			require.NoError(t, err)
			raw, err := unpacker.DecodeAll(packed, nil)
			require.NoError(t, err)
			x := make([]complex64, len(raw)/8)
			vec.FromCF32([][]complex64{x}, raw)
			delay, offset := 371*i, float64(i%7-3)*5100
			x = impair(x, delay, offset/r.Rate, float64(vec.Power(x))/1000, uint64(i))
			carrier := sidelink.Carrier{PRB: want.PRB, Mode: sidelink.Mode(want.Mode), Subchannels: sidelink.Subchannels{Size: want.Size, Count: want.Subchannels}}
			got := listen(t, carrier.WithDefaults(), r.Rate, x)
			want.compare(t, &got)
			for k, s := range got.shared {
				t.Logf("at %.3f ms: number %d, RV %d, decoded %v, %.1f dB, %+v", (got.starts[k]-float64(delay))/r.Rate*1000, s.Number, s.RV, s.Data != nil, 10*math.Log10(s.Power/s.Noise), s.Allocation)
			}
			if len(want.Blocks) > 0 && want.FirstSubframe != nil && assert.NotEmpty(t, got.shared) {
				elapsed := int(math.Round((got.starts[0] - float64(delay)) / r.Rate * 1000))
				assert.Equal(t, (*want.FirstSubframe+elapsed)%10, got.shared[0].Number)
			}
		})
	}
}

func (want *truth) compare(t *testing.T, got *heard) {
	assert.Equal(t, want.CP == "extended", got.timing.CP == phy.ExtendedCP)
	if want.ID != nil && assert.Len(t, got.syncs, 1) {
		assert.Equal(t, *want.ID, got.syncs[0].ID)
		assert.Equal(t, want.MIB, hex.EncodeToString(got.syncs[0].Bytes[:]))
		assert.Equal(t, want.PRB, got.syncs[0].MIB.PRB)
	}
	var scis []string
	for _, s := range got.scis {
		if want.Mode == 2 {
			scis = append(scis, fmt.Sprintf("SCI0: riv=%d, mcs=%d, trp_idx=%d, t_adv=%d, n_sa_id=%d, freqhoppflg=%v", s.RIV, s.MCS, s.TRP, s.TimingAdvance, s.Group, s.Hopping == 1))
		} else {
			scis = append(scis, fmt.Sprintf("SCI1: riv=%d, mcs=%d, priority=%d, res_rsrv=%d, t_gap=%d, rtx=%d, txformat=%d",
				s.RIV, s.MCS, s.Priority, s.Reservation, s.Gap, s.Retransmission, s.TransmissionFormat))
		}
	}
	assert.Equal(t, want.SCI, scis)
	assert.Subset(t, got.tbs, want.Blocks)
}
