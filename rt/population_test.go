package rt_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// crowd returns a cell for so many UEs, and a run in which each sends three pings.
func crowd(t *testing.T, count int) (simcell.Config, rt.Config) {
	t.Helper()
	cell := simcell.For(6, 1, 1)
	require.NoError(t, cell.Network.Dimension(count))
	members, err := rt.Members(subscriber, count)
	require.NoError(t, err)
	ping := rt.Traffic{To: simcell.Gateway, Count: 3, Interval: 30 * time.Millisecond}
	return cell, rt.Config{UEs: members, StartInterval: 10 * time.Millisecond, Duration: 3 * time.Second, UE: rt.UE{Ping: ping}}
}

func TestOneUEsFailureEndsNoOther(t *testing.T) {
	cell, config := crowd(t, 5)
	config.UEs[1].Subscriber.K = rt.Key(strings.Repeat("0", 32))
	config.UEs[3].Subscriber.IMSI = "001019999999999"
	config.Timeout = 500 * time.Millisecond
	o := observe(t.Context(), rt.Run, newCell(t, cell), config)
	require.NotNil(t, o.Failure)
	assert.Equal(t, map[event.Cause]int{"wrong-key": 1, "attach-rejected": 1}, o.Population.Causes)
	assert.Equal(t, 3, o.Population.AttachTime.Count)
	for _, i := range []int{0, 2, 4} {
		assert.Nil(t, o.UEs[i].Failure)
		assert.Equal(t, 3, o.UEs[i].Ping.Received)
	}
}

func TestUEsStartAtTheirPace(t *testing.T) {
	cell, config := crowd(t, 3)
	config.StartInterval = 70 * time.Millisecond
	started := map[int]float64{}
	config.OnEvent = func(e event.Event) {
		if reached, ok := e.(*event.Reached); ok && reached.Stage == event.StagePRACH {
			started[*reached.UE] = reached.Time
		}
	}
	require.Nil(t, observe(t.Context(), rt.Run, newCell(t, cell), config).Failure)
	const occasions = 0.02
	assert.InDelta(t, 0.07, started[1]-started[0], occasions)
	assert.InDelta(t, 0.14, started[2]-started[0], occasions)
}

// The simulated eNB chooses each MCS by the CQI, and each timing advance by the preamble.
func TestEachPathShowsAtTheENB(t *testing.T) {
	cell, config := crowd(t, 3)
	cell.Link.SNR, cell.Load = 25, 20e6
	config.UE.Ping, config.Duration = rt.Traffic{}, 700*time.Millisecond
	for i := range config.UEs {
		config.UEs[i].Path = rt.Path{Loss: 9 * float64(i), Distance: 2500 * float64(i)}
	}
	var advances [3]int
	config.OnEvent = func(e event.Event) {
		if response, ok := e.(*event.Response); ok {
			advances[*response.UE] = response.TimingAdvance
		}
	}
	o := observe(t.Context(), rt.Run, newCell(t, cell), config)
	require.Nil(t, o.Failure)
	blockSize := func(i int) float64 { return float64(o.UEs[i].DownlinkBytes) / float64(o.UEs[i].DownlinkBlocks) }
	for i := 1; i < len(o.UEs); i++ {
		const metresPerStep = 78.07 // 16 Ts of round trip
		assert.InDelta(t, config.UEs[i].Path.Distance/metresPerStep, advances[i]-advances[0], 2)
		assert.InDelta(t, 9, o.UEs[i-1].SNR-o.UEs[i].SNR, 1)
		assert.Less(t, blockSize(i), 0.8*blockSize(i-1))
	}
	assert.Less(t, o.Population.DownlinkBLER.Max, 0.25, "each CQI suits its path")
}

// Beyond four UEs those without work are not visited, which a replay without keys cannot know.
func TestManyUEsRepeat(t *testing.T) {
	cell, config := crowd(t, 7)
	config.StartInterval = -1
	config.UEs[2].Path = rt.Path{Loss: 20, Distance: 900, Fading: "EVA70"}
	config.UEs[5].Load = rt.Traffic{To: simcell.Gateway, Count: 20, Rate: 1e6}
	s := newSaved(t)
	live := s.record(t, rt.Run, newCell(t, cell), config)
	require.Equal(t, 7, live.Population.Attached)
	s.repeats(t, live)
}

func TestBadPopulationsAreRefused(t *testing.T) {
	for words, change := range map[string]func(*rt.Config){
		"same IMSI":    func(c *rt.Config) { c.UEs[2].Subscriber = c.UEs[0].Subscriber },
		"upper layers": func(c *rt.Config) { c.UE.Upper = new(caller) },
		"UE 1: ":       func(c *rt.Config) { c.UEs[1].Path.Fading = "EVB" },
		"UE 2: ":       func(c *rt.Config) { c.UEs[2].Path.Distance = 1e9 },
		"UE 0: ":       func(c *rt.Config) { c.UEs[0].Path.Loss = -1 },
	} {
		cell, config := crowd(t, 3)
		change(&config)
		_, err := rt.Run(t.Context(), newCell(t, cell), config)
		require.ErrorContains(t, err, words)
	}
	_, err := rt.Members(rt.Subscriber{IMSI: "999999999999998"}, 3)
	require.ErrorContains(t, err, "run out of digits")
}
