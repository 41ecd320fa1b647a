package slrx_test

import (
	"encoding/hex"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sidelink/slrx"
	"github.com/lteue/lteue/internal/phy/sidelink/sltx"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/phy"
)

// The tests' carrier has 15 PRB. Noise of the power unitNoise is as strong as a resource element.
const rate, subframe, unitNoise = 3.84e6, 3840, 256

var v2x = sidelink.Carrier{PRB: 15, Mode: 4}.WithDefaults()

type air struct {
	*sltx.Transmitter
	carrier sidelink.Carrier
	samples []complex64
}

func newAir(t testing.TB, carrier sidelink.Carrier, cp phy.CyclicPrefix) *air {
	transmitter, err := sltx.New(carrier, cp, rate)
	require.NoError(t, err)
	return &air{Transmitter: transmitter, carrier: carrier}
}

func (a *air) next(subframes int) {
	for range subframes {
		a.samples = append(a.samples, make([]complex64, subframe)...)
		a.Finish(a.samples[len(a.samples)-subframe:], 1, &scfdma.Clock{PerTs: 1.0 / 8})
	}
}

func content(bits int, seed uint64) []byte {
	tb, random := make([]byte, bits/8), rand.New(rand.NewPCG(seed, 0))
	for i := range tb {
		tb[i] = byte(random.Uint32())
	}
	return tb
}

// v2x sends the TB of a seed.
func (a *air) v2x(t testing.TB, sci sidelink.SCI, m, number int, seed uint64) string {
	allocation, err := a.carrier.Allocate(sci, m)
	require.NoError(t, err)
	tb := content(allocation.Size, seed)
	a.PSCCH(sci, a.carrier.Subchannels.PSCCH(m), 3*int(seed%4))
	require.NoError(t, a.PSSCH(&allocation, number, tb, sci.Retransmission))
	return hex.EncodeToString(tb)
}

func TestAnyRateTimingAndOffset(t *testing.T) {
	nonAdjacent := sidelink.Carrier{PRB: 15, Mode: 3, Subchannels: sidelink.Subchannels{Size: 4, Count: 2, Start: 6, NonAdjacent: true, PSCCHStart: 1}}
	for i, other := range []float64{3e6, 3.84e6, 4e6, 5e6, 7.68e6, 10e6} {
		carrier := []sidelink.Carrier{v2x, nonAdjacent}[i%2]
		a := newAir(t, carrier, phy.NormalCP)
		a.next(i)
		want := []string{a.v2x(t, sidelink.SCI{MCS: 9}, 0, i, 1), a.v2x(t, sidelink.SCI{MCS: 24, TransmissionFormat: 1}, 1, i, uint64(i))}
		a.next(1)
		converter, err := resample.New(rate, other, 2.75e6)
		require.NoError(t, err)
		x := make([]complex64, int(float64(len(a.samples))*other/rate))
		converter.Resample(x, a.samples, 0.3, rate/other)
		got := listen(t, carrier, other, impair(x, 977*i, float64(i-3)*7300/other, unitNoise/1000.0, 1))
		assert.Equal(t, want, got.tbs, other)
		assert.InDelta(t, float64(i-3)*7300, got.timing.Offset, 50)
	}
}

func TestARetransmissionIsCombined(t *testing.T) {
	a := newAir(t, v2x, phy.NormalCP)
	sci := sidelink.SCI{MCS: 20, RIV: dci.RIV(3, 2, 1), Gap: 3}
	want := a.v2x(t, sci, 0, 7, 5)
	a.next(4) // a synchronisation subframe, which the gap does not count, lies between
	sci.RIV, sci.Retransmission = dci.RIV(3, 0, 1), 1
	a.v2x(t, sci, 2, 0, 5)
	a.next(1)
	x := impair(a.samples, 0, 0, unitNoise/10.0, 1)
	assert.Empty(t, listen(t, v2x, rate, x[:2*subframe]).tbs)
	assert.Empty(t, listen(t, v2x, rate, x[2*subframe:]).tbs)
	assert.Equal(t, []string{want}, listen(t, v2x, rate, x).tbs)
}

func TestTransmittersOfDifferentTimings(t *testing.T) {
	a := newAir(t, v2x, phy.NormalCP)
	var want []string
	for i := range 6 {
		want = append(want, a.v2x(t, sidelink.SCI{MCS: 4}, i%3, 3*i%10, uint64(i)))
		a.next(2)
		a.samples = append(a.samples, make([]complex64, 613*i+300)...)
	}
	assert.Equal(t, want, listen(t, v2x, rate, impair(a.samples, 100, 0, unitNoise/100.0, 1)).tbs)
}

func TestMode2NeedsNoPool(t *testing.T) {
	carrier := sidelink.Carrier{PRB: 15, Mode: 2}
	data := sidelink.Resources{PRBs: 7, End: 13, Offset: 4, Bitmap: "11011111"}
	pool := sidelink.NewCommPool(15, 40, sidelink.Resources{PRBs: 2, End: 14, Bitmap: "0111"}, &data, sidelink.Hopping{Parameter: 7, Subbands: 2})
	for hop := -1; hop < 2; hop++ {
		cp := phy.CyclicPrefix(hop & 1)
		a, sci := newAir(t, carrier, cp), sidelink.SCI{MCS: 20, RIV: dci.RIV(15, 1, 2), TRP: 77, Group: 201}
		if hop >= 0 {
			sci, _ = carrier.WithHopping(sci, hop)
		}
		allocation, err := carrier.Allocate(sci, 0)
		require.NoError(t, err)
		var want []string
		places := map[int]bool{}
		for n := range 40 {
			for _, place := range pool.PSCCH(4) {
				if place.Subframe == n {
					a.PSCCH(sci, place.PRB, 0)
				}
			}
			pattern := sidelink.TRP(sci.TRP)
			if j, ok := pool.Data(lte.TTI(n)); ok && pattern.Uses(j) && pattern.Before(j)/4 < pool.TBs(pattern) {
				hopped, tb := allocation, content(allocation.Size, uint64(pattern.Before(j)/4))
				hopped.First, ok = pool.FirstPRB(&carrier, sci, &allocation, j)
				require.True(t, ok)
				require.NoError(t, a.PSSCH(&hopped, j%10, tb, pattern.Before(j)%4))
				places[hopped.First] = true
				if pattern.Before(j)%4 == 0 {
					want = append(want, hex.EncodeToString(tb))
				}
			}
			a.next(1)
		}
		got := listen(t, carrier, rate, impair(a.samples, 555, 900/rate, unitNoise/6.0, 2))
		assert.Equal(t, hop >= 0, len(places) > 1)
		assert.Equal(t, cp, got.timing.CP)
		assert.Equal(t, want, got.tbs, hop)
		assert.Nil(t, got.shared[0].Data, "one transmission is not enough at this SNR")
	}
}

func TestDiscoveryAndSynchronisation(t *testing.T) {
	carrier := sidelink.Carrier{PRB: 15, Mode: 2}
	for _, cp := range carrier.Mode.CyclicPrefixes() {
		a, message, mib := newAir(t, carrier, cp), content(sidelink.DiscoverySize, 3), sidelink.MIB{PRB: 15, TDD: 3, DFN: 1000, Subframe: 7, InCoverage: 1}
		for count := range 4 {
			require.NoError(t, a.PSDCH(3+2*count, message, count))
			a.next(1)
		}
		alone := listen(t, carrier, rate, impair(a.samples, 99, 0, unitNoise/10.0, 1))
		assert.Equal(t, []string{hex.EncodeToString(message)}, alone.discoveries)
		a.Sync(301, mib)
		a.next(1)
		weak := listen(t, carrier, rate, impair(a.samples, 99, 0, unitNoise*0.9, 1))
		assert.Equal(t, alone.discoveries, weak.discoveries)
		require.Len(t, weak.syncs, 1)
		assert.Equal(t, 301, weak.syncs[0].ID)
		assert.Equal(t, mib, weak.syncs[0].MIB)
	}
}

func TestNoiseAndSilenceHoldNothing(t *testing.T) {
	for _, carrier := range []sidelink.Carrier{v2x, {PRB: 15, Mode: 2}} {
		for _, noise := range []float64{0, 1e-12, 1e12} {
			assert.Zero(t, listen(t, carrier, rate, impair(make([]complex64, 20*subframe), 0, 0, noise, 1)))
		}
	}
}

func TestEveryLevelDecodes(t *testing.T) {
	for _, level := range []complex64{1e-7, 1e5} {
		a := newAir(t, v2x, phy.NormalCP)
		want := a.v2x(t, sidelink.SCI{MCS: 12}, 1, 0, 1)
		a.next(1)
		vec.Scale(a.samples, a.samples, level)
		assert.Equal(t, []string{want}, listen(t, v2x, rate, a.samples).tbs)
	}
}

func TestThePoolIsGuessed(t *testing.T) {
	sent := sidelink.Carrier{PRB: 15, Mode: 4, Subchannels: sidelink.Subchannels{Size: 5, Count: 3}}
	a := newAir(t, sent, phy.NormalCP)
	a.next(9)
	a.v2x(t, sidelink.SCI{MCS: 6, RIV: dci.RIV(3, 0, 2)}, 1, 4, 1)
	a.next(2)
	guess, ok := slrx.GuessCarrier(impair(a.samples, 0, 0, 1, 1), rate, sidelink.Carrier{PRB: 6, Mode: 2})
	require.True(t, ok)
	assert.Equal(t, sent, guess.Carrier)
}

func TestASubframeAllocatesNothing(t *testing.T) {
	a := newAir(t, v2x, phy.NormalCP)
	a.v2x(t, sidelink.SCI{MCS: 6}, 1, 4, 1)
	a.next(1)
	demodulator, err := slrx.NewDemodulator(v2x, rate, 1)
	require.NoError(t, err)
	receiver, x, count := slrx.NewReceiver(v2x, 1), slrx.Samples{Antennas: [][]complex64{a.samples}}, int64(0)
	assert.Zero(t, testing.AllocsPerRun(20, func() {
		count++
		if receiver.Receive(demodulator.Subframe(x, slrx.Timing{}), count, slrx.Unknown).Shared[0].Data == nil {
			t.Fail()
		}
	}))
}
