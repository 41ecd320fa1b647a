package uplink_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/phy/uplink"
)

func newGenerator(t *testing.T, config uplink.Config) *uplink.Generator {
	t.Helper()
	g, err := uplink.NewGenerator(config)
	require.NoError(t, err)
	return g
}

// The reference is TS 36.211 5.5.1.1, 5.5.3 and 5.6, term by term, at the usual rate and at one that no FFT gives.
func TestSRSIsTheSpecificationsSum(t *testing.T) {
	// C_SRS 3 is 20 PRB, so the sequence has 120 values, of a Zadoff-Chu sequence of 113.
	const pci, prb, width, length, prime, comb, shift = 47, 25, 20, 120, 113, 1, 5
	q := math.Floor(prime*float64(pci%30+1)/31 + 0.5)
	for _, rate := range []float64{7.68e6, 6.25e6} {
		g := newGenerator(t, uplink.Config{PCI: pci, PRB: prb, Rate: rate, SRS: &uplink.SRSConfig{BandwidthConfig: 3}})
		got, err := g.SRS(uplink.SRS{SFN: 5, Subframe: 2, ConfigIndex: 9, Comb: comb, CyclicShift: shift})
		require.NoError(t, err)
		require.Len(t, got, int(rate/1000))
		const body = 1e-3 - 1/15e3
		start := int(math.Round((body - 144/30.72e6) * rate))
		assert.Zero(t, vec.Energy(got[:start]))
		for i := start; i < len(got); i++ {
			var want complex128
			for n := range length {
				m, k := float64(n%prime), float64((prb/2-width/2)*12+comb+2*n-prb*6)
				phase := 2*math.Pi*shift/8*float64(n) - math.Pi*q*m*(m+1)/prime + 2*math.Pi*(k+0.5)*15e3*(float64(i)/rate-body)
				want += cmplx.Rect(1/math.Sqrt(length), phase)
			}
			require.Less(t, cmplx.Abs(complex128(got[i])-want), 0.01, "sample %d at %g", i, rate)
		}
	}
}

func TestErrorsNameWhatIsWrong(t *testing.T) {
	for want, config := range map[string]uplink.Config{
		"0 PRB": {}, "PCI": {PRB: 6, PCI: 504}, "samples/s": {PRB: 50, Rate: 7.68e6}, "TDD configuration": {PRB: 6, Duplex: phy.TDD, TDDConfig: 7},
	} {
		_, err := uplink.NewGenerator(config)
		require.ErrorContains(t, err, want)
	}
	g, data := newGenerator(t, uplink.Config{PRB: 15, Duplex: phy.TDD, TDDConfig: 1}), make([]byte, 7)
	failure := func(_ []complex64, err error) error { return err }
	for want, err := range map[string]error{
		"not uplink":  failure(g.PUSCH(uplink.PUSCH{Subframe: 1, Grant: uplink.Grant{PRBs: 1}, Data: data})),
		"2, 3 and 5":  failure(g.PUSCH(uplink.PUSCH{Subframe: 2, Grant: uplink.Grant{PRBs: 7}, Data: data})),
		"not fill":    failure(g.PUSCH(uplink.PUSCH{Subframe: 2, Grant: uplink.Grant{PRBs: 1, Bits: 64}, Data: data})),
		"no Data":     failure(g.PUSCH(uplink.PUSCH{Subframe: 2, Grant: uplink.Grant{PRBs: 1}})),
		"ACK has 0":   failure(g.PUCCH(uplink.PUCCH{Subframe: 2, Format: "1a"})),
		"0 or 1":      failure(g.PUCCH(uplink.PUCCH{Subframe: 2, Format: "2", CSI: []byte{12}})),
		"no format":   failure(g.PUCCH(uplink.PUCCH{Subframe: 2, Format: "4"})),
		"Preamble 64": failure(g.PRACH(uplink.PRACH{Subframe: 3, Preamble: 64})),
		"SFN 1024":    failure(g.PRACH(uplink.PRACH{SFN: 1024})),
		"Config.SRS":  failure(g.SRS(uplink.SRS{})),
	} {
		assert.ErrorContains(t, err, want)
	}
}

// dice draws fields that are mostly in range.
type dice struct{ *rand.Rand }

func (d dice) upTo(most int) int {
	if d.IntN(40) == 0 {
		return []int{-1, most + 1, math.MaxInt, math.MinInt}[d.IntN(4)]
	}
	return d.IntN(most + 1)
}

// rarely is upTo for a field that is usually 0.
func (d dice) rarely(most int) int { return d.IntN(4) / 3 * d.upTo(most) }

func (d dice) flag() bool { return d.IntN(2) == 0 }

func (d dice) bits(n int) []byte {
	bits := make([]byte, n)
	for i := range bits {
		bits[i] = byte(d.IntN(2))
	}
	return bits
}

func (d dice) config() uplink.Config {
	return uplink.Config{
		PCI: d.upTo(503), PRB: []int{6, 15, 25}[d.IntN(3)], CP: phy.CyclicPrefix(d.upTo(1)), Duplex: phy.Duplex(d.upTo(1)),
		TDDConfig: d.upTo(6), SpecialSubframe: d.upTo(7), Rate: []float64{0, 0, 6.001e6}[d.IntN(3)], SRSENB: d.flag(),
		PRACH: uplink.PRACHConfig{RootSequence: d.upTo(137), ConfigIndex: d.upTo(57), ZeroCorrelationZone: d.upTo(6), FrequencyOffset: d.rarely(4), HighSpeed: d.flag()},
		PUSCH: uplink.PUSCHConfig{Subbands: d.upTo(4), HoppingOffset: d.upTo(4), IntraSubframeHopping: d.flag(), GroupHopping: d.flag(), SequenceHopping: d.flag()},
		PUCCH: uplink.PUCCHConfig{DeltaShift: d.upTo(3), CQIPRBs: d.upTo(2), NCS: 6 * d.upTo(1)},
		SRS:   &uplink.SRSConfig{BandwidthConfig: 7 - d.rarely(3), SubframeConfig: d.rarely(13), MaxUpPTS: d.flag()},
	}
}

func TestAnyArgumentsGiveAnErrorOrARepeatableWaveformOfUnitPower(t *testing.T) {
	d, made := dice{rand.New(rand.NewPCG(1, 2))}, map[string]int{}
	for range 120 {
		config := d.config()
		g, err := uplink.NewGenerator(config)
		if err != nil {
			continue
		}
		for range 30 {
			sfn, subframe := d.upTo(1023), d.upTo(9)
			pusch := uplink.PUSCH{
				SFN: sfn, Subframe: subframe, Data: d.bits([]int{0, 1, 40, 900, 9000}[d.IntN(5)]), Transmission: d.upTo(3), Shortened: d.flag(), InitialPRBs: d.rarely(6),
				ACK: d.bits(d.IntN(2) * d.IntN(24)), RI: d.bits(d.IntN(4)), CQI: d.bits(d.IntN(2) * d.IntN(400)),
				Offsets: &uplink.BetaOffsets{ACK: d.upTo(15), RI: d.upTo(12), CQI: d.upTo(15)},
				Grant: uplink.Grant{
					FirstPRB: d.upTo(4), PRBs: d.upTo(6), Split: d.rarely(2), Gap: d.rarely(2), Hopping: d.flag(), HoppingBits: d.upTo(1),
					Qm: 2 * d.upTo(3), RV: d.upTo(3), CyclicShift: d.upTo(7),
				},
			}
			pucch := uplink.PUCCH{
				SFN: sfn, Subframe: subframe, Format: []string{"1", "1a", "1b", "2", "2a", "2b", "3"}[d.IntN(7)], Resource: d.upTo(90),
				ACK: d.bits([]int{0, 1, 2, 22}[d.IntN(4)]), CSI: d.bits(d.IntN(2) * d.IntN(15)), Shortened: d.flag(),
			}
			prach := uplink.PRACH{SFN: sfn, Subframe: subframe, Preamble: d.upTo(63), FrequencyIndex: d.rarely(2)}
			srs := uplink.SRS{SFN: sfn, Subframe: subframe, ConfigIndex: d.upTo(6), Bandwidth: d.upTo(3), HoppingBandwidth: d.upTo(3), Position: d.upTo(23), Comb: d.upTo(1)}
			generators := []func() ([]complex64, error){
				func() ([]complex64, error) { return g.PUSCH(pusch) }, func() ([]complex64, error) { return g.PUCCH(pucch) },
				func() ([]complex64, error) { return g.PRACH(prach) }, func() ([]complex64, error) { return g.SRS(srs) },
			}
			for i, name := range []string{"PUSCH", "PUCCH", "PRACH", "SRS"} {
				x, err := generators[i]()
				if err != nil {
					continue
				}
				made[name]++
				again, err := generators[i]()
				require.NoError(t, err)
				require.True(t, slices.Equal(x, again), name)
				signal := slices.DeleteFunc(x, func(v complex64) bool { return v == 0 })
				if name != "PUSCH" || pusch.Grant.Qm <= 2 { // UCI takes the corners of a QAM
					require.InDelta(t, 1, vec.Power(signal), 0.3, "%s in %+v", name, config)
				}
			}
		}
	}
	require.Len(t, made, 4)
	for name, count := range made {
		assert.Greater(t, count, 50, name)
	}
}
