//go:build cgo

package virtualsdr_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	v "github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

var (
	faults    = flag.Int("faults", 1000, "how many random faults a connection must survive")
	faultSeed = flag.Uint64("seed", 0, "chooses those faults")
	faultPRB  = flag.Int("prb", 6, "the bandwidth of their cells")
)

func tdd(prb int) simcell.Config {
	return simcell.ForCell(lte.Cell{Cell: phy.Cell{PCI: 7, PRB: prb, Ports: 1, PHICHSixths: 6, Duplex: phy.TDD}, TDD: lte.TDDConfig{Assignment: 1, SpecialSubframe: 7}}, 1)
}

func TestAttachAndTrafficOnTheUSRPsWithoutAMockBoard(t *testing.T) {
	for _, c := range []struct {
		model *v.Personality
		cell  simcell.Config
	}{
		{v.X310, simcell.For(6, 1, 1)}, {v.N310, simcell.For(6, 2, 2)}, {v.X310, tdd(15)},
	} {
		t.Run(fmt.Sprint(c.model.Name, " ", c.cell.Network.Cell.Duplex), func(t *testing.T) {
			c.cell.Load, c.cell.Link.Offset, c.cell.Link.ClockPPM = 1e6, 5400, 2
			l := newLink(t, v.Config{Personality: c.model}, c.cell)
			summary := l.succeed()
			assert.Equal(t, 10, summary.Ping.Received)
			assert.Positive(t, summary.Received.Received)
			assert.Zero(t, summary.Radio.Stats)
			assert.Zero(t, summary.UplinkRetransmissions)
			l.requireOneConnection()
		})
	}
}

// oddRate is the simulated cell as a device with another sample rate meets it.
type oddRate struct {
	*simcell.Cell
	step           float64 // the cell's samples in each of the device's
	down, up       *resample.Resampler
	received, sent []complex64
	read           int64
}

func atRate(t *testing.T, rate float64) func(*simcell.Cell) rf.Radio {
	return func(cell *simcell.Cell) rf.Radio {
		own := cell.Info().Rate
		down, err := resample.New(own, rate, 0.6*own)
		require.NoError(t, err)
		up, err := resample.New(rate, own, 0.6*own)
		require.NoError(t, err)
		const seconds = 2
		return &oddRate{Cell: cell, step: own / rate, down: down, up: up, read: 100, sent: make([]complex64, int(seconds*rate))}
	}
}

func (o *oddRate) Info() rf.Info {
	info := o.Cell.Info()
	info.Rate /= o.step
	return info
}

func (o *oddRate) Read(buffers [][]complex64) (int, int64, error) {
	const piece = 240
	at, n := o.read, len(buffers[0])
	for scratch := make([]complex64, piece); float64(len(o.received)) < float64(at+int64(n))*o.step+float64(o.down.Reach())+2; {
		if from := len(o.received); from > piece {
			o.up.Resample(scratch, o.sent, float64(from)/o.step, 1/o.step)
			if err := o.Cell.Write(scratch, int64(from), true); err != nil {
				return 0, 0, err
			}
		}
		got, _, err := o.Cell.Read([][]complex64{scratch})
		if err != nil {
			return 0, 0, err
		}
		o.received = append(o.received, scratch[:got]...)
	}
	o.down.Resample(buffers[0], o.received, float64(at)*o.step, o.step)
	o.read += int64(n)
	return n, at, nil
}

func (o *oddRate) Write(samples []complex64, at int64, _ bool) error {
	copy(o.sent[min(at, int64(len(o.sent))):], samples)
	return nil
}

func TestAttachAtASubstitutedRate(t *testing.T) {
	l := newLink(t, v.Config{Personality: v.X310}, simcell.For(6, 1, 1), atRate(t, 1.92e6*11.703/11.52))
	summary := l.succeed()
	assert.Equal(t, 10, summary.Ping.Received)
	assert.Zero(t, summary.UplinkRetransmissions)
}

// busyLink has traffic both ways, in a run that lasts until some time after the attach.
func busyLink(t *testing.T, model *v.Personality, cell simcell.Config, length time.Duration) *link {
	cell.Load = 100e3
	l := newLink(t, v.Config{Personality: model}, cell)
	l.config.Duration = length
	l.config.UE.Ping, l.config.UE.Load = rt.Traffic{}, rt.Traffic{To: simcell.Gateway, Rate: 50e3, Size: 200}
	return l
}

func (l *link) assertWholeTraffic(summary *event.Summary) {
	down, up := summary.Received, l.cell.User().Gateway.Incoming()
	assert.Zero(l.t, down.Lost+down.Corrupted+down.Duplicated, "%+v", down)
	assert.Zero(l.t, up.Lost+up.Corrupted+up.Duplicated, "%+v", up)
	assert.Positive(l.t, down.Received*up.Received)
}

func TestEveryGapUnder20MillisecondsIsBridged(t *testing.T) {
	lengths := []int64{1, 2, 9, 137, 960, 1919, 1920, 7680, 12240, 15360, 19200, 30001, 38399}
	for _, cell := range []simcell.Config{simcell.For(6, 1, 1), tdd(6)} {
		if !testenv.Due(t, cell.Network.Cell.Duplex == phy.FDD) {
			continue
		}
		l := busyLink(t, v.LimeUSB, cell, 2*time.Second)
		l.onMillisecond = func(ms int) {
			if i := ms / 73; ms%73 == 72 && i < len(lengths) {
				l.device.Inject(v.SilentGap, int(lengths[i]))
			}
		}
		summary := l.succeed()
		assert.Equal(t, lengths, l.gaps, "each is told once, with its length")
		assert.EqualValues(t, len(lengths), summary.Radio.Gaps)
		assert.Equal(t, 1, summary.Cells)
		assert.Equal(t, 1, l.cell.ENB.Stats.Accesses)
		l.requireOneConnection()
		l.assertWholeTraffic(summary)
	}
}

func TestAConnectionSurvivesRandomFaults(t *testing.T) {
	const apart, longestLoss = 30, 19.999 // in milliseconds
	cases := []struct {
		model *v.Personality
		cell  simcell.Config
	}{
		{v.B210, simcell.For(*faultPRB, 1, 1)}, {v.LimeUSB, simcell.For(*faultPRB, 1, 1)}, {v.X310, tdd(*faultPRB)}, {v.LimeUSB, simcell.For(*faultPRB, 2, 2)},
	}
	for i, c := range cases {
		if !testenv.Due(t, i == 0 || testenv.FlagGiven("faults", "seed", "prb")) {
			continue
		}
		t.Run(c.model.Name, func(t *testing.T) {
			random, left, next := rand.New(rand.NewPCG(uint64(i), *faultSeed)), *faults/len(cases), 20
			l := busyLink(t, c.model, c.cell, time.Hour)
			l.options.Timeout = time.Millisecond
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			l.ctx = ctx
			l.onMillisecond = func(ms int) {
				switch {
				case left == 0 && ms > next+500:
					stop()
				case left > 0 && ms >= next:
					fault := v.Fault(random.IntN(int(v.Stall)))
					if left%100 == 1 {
						fault = v.Stall // each takes a tenth of a second
					}
					loss := int(math.Pow(longestLoss*l.options.Rate/1000, math.Sqrt(random.Float64())))
					if *trace {
						fmt.Println("inject", fault, loss)
					}
					l.device.Inject(fault, loss)
					left, next = left-1, ms+10+random.IntN(2*apart-20)
				}
			}
			summary := l.succeed()
			require.Zero(t, left)
			l.requireOneConnection()
			l.assertWholeTraffic(summary)
			assert.Positive(t, summary.Radio.Late*summary.Radio.Gaps*summary.Radio.Restarts*summary.Radio.TimeBases, "%+v", summary.Radio)
		})
	}
}

func TestTheUplinkFollowsALossThatOnlyTheSignalShows(t *testing.T) {
	for _, loss := range []int{25, 3*1920 - 12} {
		l := busyLink(t, v.LimeUSB, simcell.For(6, 1, 1), 700*time.Millisecond)
		l.onMillisecond = func(ms int) {
			if ms == 100 {
				l.device.Inject(v.SilentGap, loss)
				l.device.Inject(v.TimeReset, 0)
			}
		}
		l.assertWholeTraffic(l.succeed())
		assert.Equal(t, 1, l.cell.ENB.Stats.Accesses)
		assert.Less(t, l.cell.ENB.Stats.Downlink.Abandoned, 3)
	}
}

func TestALongLossIsRecoveredFrom(t *testing.T) {
	for _, fault := range []v.Fault{v.Overflow, v.Stall} {
		if !testenv.Due(t, fault == v.Overflow) {
			continue
		}
		l := newLink(t, v.Config{Personality: v.LimeUSB}, simcell.For(6, 1, 1))
		l.options.Timeout, l.config.UE.Ping.Count, l.config.UE.Ping.Interval = time.Millisecond, 12, 200*time.Millisecond
		l.onMillisecond = func(ms int) {
			if ms == 100 {
				l.device.Inject(fault, 1200*1920+77)
			}
		}
		assert.Equal(t, 12, l.succeed().Ping.Received)
	}
}

func TestTheSweepFindsTheDelay(t *testing.T) {
	for _, delay := range []int{5, 160} {
		l := newLink(t, v.Config{Personality: v.B210, Delay: delay}, simcell.For(6, 1, 1))
		l.options.Delay, l.config.Until, l.config.Timeout = new(70), event.StageContention, time.Second
		_, err := l.run()
		require.ErrorContains(t, err, "unanswered")

		l.config.UE.Sweep = true
		summary := l.succeed()
		assert.InDelta(t, delay, summary.Radio.Delay+summary.Trial.Delay+summary.Trial.TimingAdvance, 4)
	}
}

func TestAWeakUplinkGetsMoreGain(t *testing.T) {
	for _, sweep := range []bool{false, true} {
		// The radio starts at 60 dB.
		cell := simcell.For(6, 1, 1)
		cell.Link.UplinkSNR = new(8.0)
		if sweep {
			cell.Network.Common.RACH.RampingStep = 0
		}
		l := newLink(t, v.Config{Personality: v.B210, Analogue: &v.Analogue{Receive: 38, Transmit: 89}}, cell)
		l.config.UE.GainRange, l.config.UE.Sweep = 29, sweep
		var gain float64
		l.onMillisecond = func(int) { gain = l.Gain(rf.Transmit).Value }
		summary := l.succeed()
		assert.Equal(t, 10, summary.Ping.Received)
		assert.Greater(t, gain, 62.0)
		assert.Equal(t, sweep, summary.Trial != nil && summary.Trial.Gain > 0)
	}
}
