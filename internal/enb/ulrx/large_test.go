package ulrx

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/phy"
)

// missedAcks returns the share of ACK bits that the receiver misses in TS 36.104's tests: 10 MHz, EVA 70, two antennas.
// Without a signal it returns that of false ACKs.
func missedAcks(t *testing.T, format pucch.Format, prbs uint8, bits int, snr float64, subframes int) float64 {
	t.Helper()
	const rate, samples = 15.36e6, 15360
	cell := &lte.Cell{Cell: phy.Cell{PCI: 150, PRB: 50, Ports: 1, PHICHSixths: 6}}
	r, err := New(cell, &lte.Common{PRACH: lte.PRACHConfig{FrequencyOffset: 20}}, rate, 2)
	require.NoError(t, err)
	generator, err := uplink.NewGenerator(r.setup, rate)
	require.NoError(t, err)
	link, err := channel.New(channel.Config{Rate: rate, Rx: 2, Model: channel.EVA, Doppler: 70, Noise: channel.NoiseFor(1/float64(12*prbs), max(snr, 0)), Seed: 45})
	require.NoError(t, err)

	plan := uplink.Plan{Channel: uplink.PUCCH, Format: format, Large: lte.LargeResource{PRBs: prbs}, HARQAck: uplink.HARQAck{Count: bits, CRC: true, Codebook: true}}
	random, wrong, all := codingtest.Rand(45), 0, 0
	for n := range lte.TTI(subframes) {
		message := codingtest.Bits(random, bits)
		plan.HARQAck.SetMessage(message)
		burst, err := generator.LargePUCCH(n, 70, &plan)
		require.NoError(t, err)
		silent := math.IsInf(snr, -1)
		if silent {
			clear(burst)
		}
		heard := link.Process([][]complex64{append(burst, make([]complex64, link.Latency())...)})
		r.Subframe(n, [][]complex64{heard[0][link.Latency():][:samples], heard[1][link.Latency():][:samples]})
		r.heard = Heard{}
		best, err := r.receivePUCCH(&Expect{UplinkSubframe: lte.UplinkSubframe{RNTI: 70}}, []hypothesis{{}, {plan: plan}})
		require.NoError(t, err)
		read := append(best.plan.HARQAck.Message(new(uplink.Message)), make([]uint8, bits)...)
		for i, sent := range message {
			if silent || sent == 1 {
				wrong, all = wrong+int(flag((read[i] == 1) == silent)), all+1
			}
		}
	}
	return float64(wrong) / float64(all)
}

// The SNRs are those of TS 36.104 Tables 8.3.10.1-1, 8.3.10.1-2 and 8.3.11.1-1, at which 1 % may be missed.
func TestSlowFormats4And5MeetTheBaseStationsLimits(t *testing.T) {
	testenv.OnlySlow(t)
	const subframes = 1500
	for _, c := range []struct {
		format pucch.Format
		prbs   uint8
		bits   int
		snr    float64
	}{{pucch.Format4, 1, 24, 1.4}, {pucch.Format4, 2, 64, 2.1}, {pucch.Format5, 1, 24, 1.6}} {
		missed := missedAcks(t, c.format, c.prbs, c.bits, c.snr, subframes)
		t.Logf("format %s with %d bits misses %.2f %%", c.format, c.bits, 100*missed)
		assert.Less(t, missed, 0.01, c)
	}
	assert.Less(t, missedAcks(t, pucch.Format4, 1, 24, math.Inf(-1), subframes/3), 0.01, "DTX to ACK (8.3.1.1)")
}
