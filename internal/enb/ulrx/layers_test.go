package ulrx

import (
	"fmt"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/phy"
)

// precodingUE fills a cell of 6 PRB in uplink transmission mode 2.
type precodingUE struct {
	t         *testing.T
	cell      lte.Cell
	common    lte.Common
	dedicated lte.Dedicated
	grid      *uplink.Grid
	tx        *uplink.Transmitter
}

func newPrecodingUE(t *testing.T, ports int) *precodingUE {
	u := &precodingUE{t: t, cell: lte.Cell{Cell: phy.Cell{PCI: 77, PRB: 6, Ports: 1, PHICHSixths: 6}}, dedicated: lte.DefaultDedicated(1)}
	u.common.Power = lte.PowerCommon{PMax: 23, P0PUSCH: -110, Alpha: 1}
	u.dedicated.PUSCH.Ports, u.dedicated.Power.DeltaMCS = ports, true
	var err error
	u.grid, err = uplink.NewGrid(&u.cell, &u.common, uplink.Radio{Rate: crowdRate, Unbounded: true, Antennas: ports})
	require.NoError(t, err)
	u.tx = u.grid.NewTransmitter()
	require.NoError(t, u.tx.Configure(&u.dedicated))
	return u
}

// send returns the subframe's samples by antenna.
func (u *precodingUE) send(sf *lte.UplinkSubframe) (antennas [][]complex64) {
	require.NoError(u.t, u.grid.Begin(sf.TTI, uplink.Reference{}))
	_, err := u.tx.Transmit(sf)
	require.NoError(u.t, err)
	burst := u.grid.Finish()
	for _, sent := range append([][]complex64{burst.Samples}, burst.Further...) {
		samples, at := make([]complex64, crowdSamples), int(burst.At)-int(sf.TTI)*crowdSamples
		copy(samples[max(at, 0):], sent[max(-at, 0):])
		antennas = append(antennas, samples)
	}
	return antennas
}

func newTB(t lte.TTI, s lte.Spatial, bits, modulation int) *lte.PUSCH {
	p := lte.NewPUSCH(&lte.Grant{Identity: lte.Identity{RNTI: 70}, Length: 6, Bits: bits, Modulation: modulation, TPC: 1, Spatial: s}, t)
	p.Data = codingtest.Pack(codingtest.Bits(codingtest.Rand(uint64(2*t)+uint64(s.TB)), bits))
	return &p
}

// TS 36.213 5.1 and 5.1.1.1: the ports share the power of port 10, which has no Δ_TF in this mode.
func TestAntennasHaveThePrecodersPhasesAndPowers(t *testing.T) {
	u := newPrecodingUE(t, 4)
	send := func(tti lte.TTI, s lte.Spatial, bits int) [][]complex64 {
		return u.send(&lte.UplinkSubframe{TTI: tti, Aligned: true, PUSCH: newTB(tti, s, bits, 2)})
	}
	plain := send(10, lte.Spatial{}, 152)
	full := float64(vec.Power(plain[0]))
	assert.Zero(t, vec.Energy(plain[1])+vec.Energy(plain[2])+vec.Energy(plain[3]))
	for i, c := range []struct {
		tpmi uint8
		want []complex128
	}{{6, []complex128{1, 1i, -1, -1i}}, {19, []complex128{1, 0, -1i, 0}}} {
		antennas := send(lte.TTI(20+10*i), lte.Spatial{Ports: 4, Layers: 1, TPMI: c.tpmi}, 936)
		assert.InEpsilon(t, full/4, vec.Power(antennas[0]), 0.03)
		for a, want := range c.want {
			got := complex128(vec.Dot(antennas[a], antennas[0])) / complex(float64(vec.Energy(antennas[0])), 0)
			assert.InDelta(t, 0, cmplx.Abs(got-want), 1e-3, "TPMI %d, antenna %d", c.tpmi, a)
		}
	}
}

// TS 36.104 Table 8.2.1.1-7: two layers in EPA at 5 Hz reach 70 % of the reference channel's throughput. That holds
// the power of each layer and its DMRS to a figure from outside.
func TestSlowTwoLayersMeetTheBaseStationsRequirement(t *testing.T) {
	testenv.OnlySlow(t)
	const subframes, processes = 2400, 8
	for _, c := range []struct {
		reference                  string
		bits, modulation, antennas int
		snr                        float64
	}{{"A3-2", 600, 2, 2, 4.6}, {"A4-3", 2600, 4, 2, 17.7}, {"A3-2", 600, 2, 4, -0.1}, {"A4-3", 2600, 4, 4, 11.9}} {
		t.Run(fmt.Sprint(c.reference, " on ", c.antennas), func(t *testing.T) {
			u := newPrecodingUE(t, 2)
			rx, err := New(&u.cell, &u.common, crowdRate, c.antennas)
			require.NoError(t, err)
			way, err := channel.New(channel.Config{Rate: crowdRate, Tx: 2, Rx: c.antennas, Model: channel.EPA, Doppler: 5, Seed: 1})
			require.NoError(t, err)
			var tbs [processes][2]*lte.PUSCH
			var buffers [processes][2]*transport.SoftBuffer
			arrived := 0
			for tti := range lte.TTI(subframes) {
				own, soft := &tbs[tti%processes], &buffers[tti%processes]
				for q, p := range own {
					if p == nil || p.Transmission == 3 {
						own[q], soft[q] = newTB(tti, lte.Spatial{Ports: 2, Layers: 2, Paired: true, TB: uint8(q)}, c.bits, c.modulation), transport.NewSoftBuffer()
					} else {
						p.Transmission++
						p.RV = lte.RedundancyVersions[p.Transmission]
					}
				}
				own[0].Second = own[1]
				sf := lte.UplinkSubframe{TTI: tti, Aligned: true, PUSCH: own[0]}
				sent := u.send(&sf)
				way.SetNoise(channel.NoiseFor(float64(vec.Power(sent[0])+vec.Power(sent[1]))/72, c.snr))
				// Silence flushes the subframe out of the channel's delay line.
				for a := range sent {
					sent[a] = append(sent[a], make([]complex64, way.Latency())...)
				}
				heard := way.Process(sent)
				received := make([][]complex64, len(heard))
				for a := range heard {
					received[a] = heard[a][way.Latency():]
				}
				rx.Subframe(tti, received)
				h, err := rx.Receive(&Expect{UplinkSubframe: sf, Dedicated: &u.dedicated, Buffer: soft[0], SecondBuffer: soft[1]})
				require.NoError(t, err)
				for q, data := range [...][]byte{h.Data, h.SecondData} {
					if data != nil {
						require.Equal(t, own[q].Data, data)
						own[q], arrived = nil, arrived+1
					}
				}
			}
			share := float64(arrived) / (2 * subframes)
			t.Logf("%.0f %% at %.1f dB", 100*share, c.snr)
			assert.GreaterOrEqual(t, share, 0.7)
			assert.Less(t, share, 0.98, "so much would mean that the UE sends more power than it should")
		})
	}
}
