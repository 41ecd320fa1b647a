package bench

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/channel"
)

var long = flag.Bool("long", false, "also test 1,000 UEs, and sleeping UEs through a radio link failure")

func TestUEsNeedLittleMemoryAndDoNotAllocate(t *testing.T) {
	const few, more = 40, 100
	memory := func(ues int) int64 {
		c := populationCase(ues)
		timing, err := c.Measure(20 * time.Millisecond)
		require.NoError(t, err)
		assert.Zero(t, timing.Allocations)
		return timing.Population.Memory
	}
	each := (memory(more) - memory(few)) / (more - few)
	assert.Greater(t, each, int64(10_000))
	assert.Less(t, each, int64(500_000))
}

// With -long, the traffic is followed by so much noise that the radio links fail, and the UEs then ask for new connections.
func TestSleepingUEsSendWhatWakingOnesDo(t *testing.T) {
	const ues, clean, noisy, after, badSNR = 100, 60, 600, 300, -10
	length := clean
	if *long {
		length += noisy + after
	}
	transcript := func(waking bool) (lines []string, turns, preambles int) {
		w, err := newPopulation(ues)
		require.NoError(t, err)
		s := w.script
		for i := range length {
			if snr, changes := map[int]float64{clean: badSNR, clean + noisy: strongSNR}[i]; changes {
				s.downlink, s.uplink = nil, nil
				s.air.SetNoise(channel.NoiseFor(float64(s.ports)*s.tx.ElementPower(), snr))
			}
			for i := 0; waking && i < ues; i++ {
				w.ues[i].ue.Wake()
			}
			w.replied = w.replied[:0]
			require.NoError(t, w.run(&w.untimed))
			turns += len(w.replied)
			for _, u := range w.replied {
				r := u.reply
				if r.Preamble != nil {
					preambles++
				}
				if r.Preamble != nil || r.PUSCH != nil || r.SR || r.CSI != nil || r.Acks[0].Assigned {
					lines = append(lines, fmt.Sprint(r.TTI, u.ue.Index(), r.Preamble, r.PUSCH, r.SR, r.CSI, r.Acks, u.ue.PHY().Pathloss()))
				}
			}
		}
		return lines, turns, preambles
	}
	asleep, fewer, preambles := transcript(false)
	awake, all, _ := transcript(true)
	assert.Less(t, fewer, all*3/4)
	assert.Equal(t, *long, preambles >= ues, "%d preambles", preambles)
	require.Len(t, asleep, len(awake))
	for i := range awake {
		require.Equal(t, awake[i], asleep[i])
	}
}

// BenchmarkPopulation is for profiles. Only what lies under Engine.Advance is the UEs' side.
func BenchmarkPopulation(b *testing.B) {
	w, err := newPopulation(dimensionedUEs)
	require.NoError(b, err)
	var watch stopwatch
	var total time.Duration
	for b.Loop() {
		took, err := timeOne(w, &watch)
		require.NoError(b, err)
		total += took
	}
	b.ReportMetric(float64(total.Nanoseconds())/float64(b.N), "ns/op")
}
