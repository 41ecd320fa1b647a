package ulrx

import (
	"fmt"
	"math"
	"math/cmplx"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf/recording"
)

func TestSessionsOfSrsUE(t *testing.T) {
	for _, name := range []string{"fdd6-tm1", "fdd15-tm2-extcp", "fdd25-tm3", "fdd50-tm4-256qam", "fdd75-tm1-aperiodic"} {
		t.Run(name, func(t *testing.T) {
			s := readSession(t, testenv.Shared(t, filepath.Join("recordings", "lab", name)))
			require.Greater(t, len(s.sent), 50)
			t.Run("our waveform matches", s.matchWaveforms)
			t.Run("we hear what srsENB heard", s.matchReception)
		})
	}
}

// mismatch returns the error in dB that is left between two bursts after one complex gain and a frequency offset.
func mismatch(ours, theirs []complex64) float64 {
	half := len(ours) / 2
	turn := cmplx.Phase(complex128(vec.Dot(theirs[half:2*half], ours[half:])) / complex128(vec.Dot(theirs[:half], ours)))
	turned := make([]complex64, len(ours))
	vec.Rotate(turned, ours, vec.Rotation{Gain: 1, Step: turn / float64(half)})
	vec.Scale(turned, turned, -vec.Dot(theirs, turned)/complex(vec.Energy(turned), 0))
	vec.Add(turned, turned, theirs)
	return units.Decibels(float64(vec.Energy(turned) / vec.Energy(theirs)))
}

// lag returns the shift of a few samples at which the recording is most like a burst.
func (s *session) lag(b *uplink.Burst, reach int) (best int) {
	most := 0.0
	for lag := -reach; lag <= reach; lag++ {
		if fit := vec.Norm(vec.Dot(b.Samples, s.samples[int(b.At)+lag:])); fit > most {
			best, most = lag, fit
		}
	}
	return best
}

func (s *session) matchWaveforms(t *testing.T) {
	grid, err := uplink.NewGrid(&s.cell, &s.common, uplink.Radio{Rate: s.rate})
	require.NoError(t, err)
	tx := grid.NewTransmitter()
	require.NoError(t, tx.Configure(&s.dedicated))
	counts, worst, lag := map[string]int{}, math.Inf(-1), 0
	for _, sf := range s.sent {
		if sf.PUSCH != nil && sf.PUSCH.FromRAR {
			tx.ApplyRARTimingAdvance(s.advance)
		}
		require.NoError(t, grid.Begin(sf.TTI, uplink.Reference{Sample: float64(s.frame0)}))
		sent, err := tx.Transmit(&sf)
		require.NoError(t, err, sf.TTI)
		b := grid.Finish()
		require.NotEmpty(t, b.Samples, sf.TTI)
		if sf.Preamble != nil {
			lag = s.lag(b, 50) // the downlink's delay on its way to srsUE
		}
		level := mismatch(b.Samples, s.samples[int(b.At)+lag:][:len(b.Samples)])
		kind := sent.Plan.Channel.String()
		if sent.Plan.Channel == uplink.PUCCH {
			kind += " " + sent.Plan.Format.String()
		}
		assert.Less(t, level, -30.0, "%s in %s", kind, sf.TTI)
		counts[kind]++
		worst = max(worst, level)
	}
	t.Logf("worst error %.1f dB in %v", worst, counts)
}

// expecting returns what an eNB knows in advance of a subframe.
func expecting(sf lte.UplinkSubframe, d *lte.Dedicated, buffer *transport.SoftBuffer) *Expect {
	if sf.PUSCH != nil {
		p := *sf.PUSCH
		p.Data, sf.PUSCH = nil, &p
	}
	sf.Acks = slices.Clone(sf.Acks)
	for m := range sf.Acks {
		sf.Acks[m].OK = [2]bool{}
	}
	if c := sf.CSI; c != nil {
		sf.CSI = &lte.CSIReport{Aperiodic: c.Aperiodic, CQIBits: c.CQIBits, RIBits: c.RIBits, MinCQIBits: c.MinCQIBits}
	}
	return &Expect{UplinkSubframe: sf, Dedicated: d, Buffer: buffer}
}

// assertHeard checks that all of a subframe came through.
func assertHeard(t *testing.T, sf *lte.UplinkSubframe, h *Heard) {
	t.Helper()
	where := fmt.Sprintf("%s %+v", sf.TTI, h.Plan)
	assert.True(t, h.Detected, where)
	if sf.PUSCH != nil {
		assert.True(t, slices.Equal(sf.PUSCH.Data, h.Data), where)
	}
	assert.True(t, slices.Equal(sf.Acks, h.Acks), "%s: sent %v, heard %v", where, sf.Acks, h.Acks)
	assert.Equal(t, sf.SR, h.SR, where)
	if assert.Equal(t, sf.CSI != nil, h.HasCSI, where) && h.HasCSI {
		assert.Equal(t, sf.CSI.CQI[:sf.CSI.CQIBits], h.CSI.CQI[:h.CSI.CQIBits], where)
		assert.Equal(t, sf.CSI.RI, h.CSI.RI, where)
	}
}

func (s *session) matchReception(t *testing.T) {
	rx, err := New(&s.cell, &s.common, s.rate, 1)
	require.NoError(t, err)
	access := s.sent[0]
	var preambles []Preamble
	for tti := access.TTI; tti <= rx.setup.PRACH.End(access.TTI); tti++ {
		preambles = rx.Subframe(tti, [][]complex64{s.subframe(tti, 0)})
	}
	require.Len(t, preambles, 1)
	assert.Equal(t, access.Preamble.Index, preambles[0].Index)

	// The recording was made at srsUE, so the advance shows in it.
	late := int(math.Round((preambles[0].Delay - float64(16*s.advance)) * s.rate / lte.BasicRate))
	buffer := transport.NewSoftBuffer()
	for _, sf := range s.sent[1:] {
		assert.Empty(t, rx.Subframe(sf.TTI, [][]complex64{s.subframe(sf.TTI, late)}), sf.TTI)
		buffer.Reset()
		e := expecting(sf, &s.dedicated, buffer)
		e.SR = s.dedicated.SR.Occasion(sf.TTI)
		h, err := rx.Receive(e)
		require.NoError(t, err)
		assertHeard(t, &sf, h)
	}
}

type handset struct {
	File, Format string
	Rate         float64
	SkipBytes    int64 `json:"skip_bytes"`
	PRACH        *struct {
		Offset int `json:"freq_offset_prb"`
		Start  int `json:"approx_start_sample"`
	}
	PUSCH struct {
		PCI, RNTI, TBS int
		GroupHopping   bool `json:"group_hopping"`
		Shortened      bool
		Bursts         []struct {
			Start        int `json:"start_sample"`
			Subframe, RV int
			Block        string `json:"tb_hex"`
		}
	}
}

func TestCommercialHandset(t *testing.T) {
	var files []handset
	readJSON(t, testenv.Shared(t, "recordings/uplink/index.json"), &files)
	require.Len(t, files, 2)
	for _, f := range files {
		t.Run(f.File, f.decode)
	}
}

func (f handset) decode(t *testing.T) {
	samples, rate := readSamples(t, testenv.Shared(t, "recordings/uplink/"+f.File),
		recording.Options{Format: f.Format, Rate: f.Rate, SkipBytes: f.SkipBytes})
	samples = append(samples, make([]complex64, lte.SubframeTs)...)
	cell := lte.Cell{Cell: phy.Cell{PCI: f.PUSCH.PCI, PRB: 50, Ports: 1, PHICHSixths: 6}}
	common := lte.Common{
		PRACH: lte.PRACHConfig{ConfigIndex: 3, ZeroCorrelationZone: 12, FrequencyOffset: 22},
		PUSCH: lte.PUSCHCommon{GroupHopping: f.PUSCH.GroupHopping}, PUCCH: lte.PUCCHCommon{DeltaShift: 1},
		SRS: lte.SRSCommon{Enabled: f.PUSCH.Shortened},
	}
	rx, err := New(&cell, &common, rate, 1)
	require.NoError(t, err)
	if f.PRACH != nil {
		require.Equal(t, common.PRACH.FrequencyOffset, f.PRACH.Offset)
		preambles := rx.Subframe(1, [][]complex64{samples[f.PRACH.Start:]})
		require.Len(t, preambles, 1)
		assert.Zero(t, preambles[0].Index)
		assert.InDelta(t, 0, preambles[0].Delay, 32)
	}
	buffer := transport.NewSoftBuffer()
	for _, b := range f.PUSCH.Bursts {
		rx.Subframe(lte.TTI(b.Subframe), [][]complex64{samples[b.Start:]})
		buffer.Reset()
		grant := lte.Grant{Identity: lte.Identity{RNTI: lte.RNTI(f.PUSCH.RNTI)}, Length: 8, Modulation: 2, Bits: f.PUSCH.TBS, RV: b.RV, FromRAR: true}
		h, err := rx.Receive(&Expect{UplinkSubframe: lte.UplinkSubframe{PUSCH: &lte.PUSCH{Grant: grant}}, Buffer: buffer})
		require.NoError(t, err)
		assert.Equal(t, unhex(t, b.Block), h.Data)
		t.Logf("RV %d: %+v", b.RV, h.Measurement)
	}
}
