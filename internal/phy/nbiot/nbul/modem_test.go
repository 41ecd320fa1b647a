package nbul

import (
	"encoding/hex"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/nbiot/nbtest"
)

type burst struct {
	Start       lte.TTI `json:"start_ms"`
	MS, RV, Ack int
	Subcarriers []int
	Units       int `json:"resource_units"`
	ITBS        int `json:"i_tbs"`
	Block       string
}

// A commercial modem's bursts are decoded, and ours for the same bits have the same waveform.
func TestACommercialModem(t *testing.T) {
	var truth struct {
		Cell    int
		RNTI    uint16
		Carrier float64 `json:"carrier_in_file_hz"`
		First   float64 `json:"first_burst_sample"`
		Slot    lte.TTI `json:"first_burst_slot"`
		Data    []burst `json:"npusch_format_1"`
		Acks    []burst `json:"npusch_format_2"`
	}
	x, rate := nbtest.Recording(t, "V16", &truth)
	vec.Rotate(x, x, vec.Rotation{Gain: 1, Step: -2 * math.Pi * truth.Carrier / rate})
	resampler, err := resample.New(rate, nbofdm.Rate, 2*nbofdm.Bandwidth)
	require.NoError(t, err)
	cell := &nbiot.Cell{PCI: truth.Cell}
	require.Len(t, truth.Data, 7)
	for _, b := range append(truth.Data, truth.Acks...) {
		t.Run(fmt.Sprint(b.Start), func(t *testing.T) {
			data, _ := hex.DecodeString(b.Block)
			g := nbiot.Grant{
				Format: 1, RNTI: truth.RNTI, Subcarrier: b.Subcarriers[0], Tones: len(b.Subcarriers), Units: b.Units, Repetitions: 1,
				Bits: 8 * len(data), Qm: 2, RV: b.RV,
			}
			if b.Block == "" {
				g.Format, g.Units, g.Repetitions, g.Qm = 2, 1, b.MS/2, 1
			}
			// The first two blocks are the repetitions of Msg3. Each is decoded with the other silenced.
			first := b.Start
			if b.Start <= 24 {
				first, g.Repetitions, g.RV = 0, 2, 0
			}
			cell.Place(&g, first+truth.Slot/2)
			tx, rx := NewTransmitter(cell), NewReceiver(cell)
			require.NoError(t, rx.Expect(g, transport.NewSoftBuffer()))
			if g.Format == 1 {
				assert.Equal(t, g.Bits, nbiot.UplinkTBS(b.ITBS, min(b.Units-1, 7)))
				require.NoError(t, tx.SendTB(g, data, Emission{Amplitude: 1}))
			} else {
				tx.SendAck(g, b.Ack == 1, Emission{Amplitude: 1})
			}
			var ours []complex64
			start := b.Start + truth.Slot/2
			for now := g.Start; now < start+lte.TTI(b.MS); now++ {
				if sent := tx.Subframe(now); now >= start {
					ours = append(ours, sent...)
				}
			}
			// The recorder's clock drifts, so each burst has a delay of its own.
			const latest = 48
			theirs := make([]complex64, len(ours)+latest)
			resampler.Resample(theirs, x, truth.First+float64(b.Start)*rate/1000, rate/nbofdm.Rate)
			theirs = theirs[int(latest/2+climb(latest/2, 1, func(late float64) (sum float64) {
				for at := 0; at < len(ours); at += nbofdm.Samples / 2 {
					sum += vec.Norm(vec.Dot(ours[at:][:nbofdm.Samples/2], theirs[at+int(latest/2+late):]))
				}
				return sum
			})):][:len(ours)]
			var results []Result
			for now := g.Start; now <= g.End; now++ {
				var heard []complex64
				if at := int(now-start) * nbofdm.Samples; at >= 0 && at < len(theirs) {
					heard = theirs[at:][:nbofdm.Samples]
				}
				results = rx.Subframe(now, heard).Results
			}
			require.Len(t, results, 1)
			r := results[0]
			require.True(t, r.OK, "%+v", r)
			assert.Equal(t, b.Block, hex.EncodeToString(r.Data))
			// One phase and one frequency serve the whole burst. The rest is the modem's filter and its oscillator's wander.
			vec.Rotate(theirs, theirs, vec.Rotation{Gain: 1, Step: -2 * math.Pi * r.Offset / nbofdm.Rate})
			likeness := math.Sqrt(vec.Norm(vec.Dot(ours, theirs)) / float64(vec.Energy(ours)) / float64(vec.Energy(theirs)))
			t.Logf("correlation %.3f, SNR %.1f dB", likeness, r.SNR)
			assert.Greater(t, likeness, 0.95)
		})
	}
}
