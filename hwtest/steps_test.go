package hwtest_test

import (
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// stepped is what a run with steps has told.
type stepped struct {
	*event.Summary
	steps []event.Step
	// sent holds the air time of each uplink transmission.
	sent []float64
	// sinrs holds that of each PDSCH for the C-RNTI.
	sinrs []float64
	// accusations are the notices of the eNB's faults.
	accusations []string
}

func (s *stepped) hear(e event.Event) {
	switch e := e.(type) {
	case *event.Step:
		s.steps = append(s.steps, *e)
	case *event.Notice:
		if e.Code == "enb-fault" {
			s.accusations = append(s.accusations, e.Text)
		}
	case *event.PDSCH:
		if e.RNTI < 0xfff0 && e.Outcome != event.Duplicate {
			s.sinrs = append(s.sinrs, e.SINR)
		}
	case event.Traced:
		if e.Head().Uplink {
			s.sent = append(s.sent, e.Head().Time)
		}
	}
}

// of returns a step's event for the first UE that had it.
func (s *stepped) of(t *testing.T, number int, state string) event.Step {
	i := slices.IndexFunc(s.steps, func(e event.Step) bool { return e.Number == number && e.State == state })
	require.GreaterOrEqual(t, i, 0, "step %d is never %s: %v", number, state, s.Failure)
	return s.steps[i]
}

func goThrough(t *testing.T, cell hwtest.Config, config rt.Config) *stepped {
	cell.PRB, cell.UEs = max(cell.PRB, 6), max(len(config.UEs), 1)
	radio, err := hwtest.NewCell(cell)
	require.NoError(t, err)
	defer radio.Close()
	s := new(stepped)
	config.UE.Subscriber, config.OnEvent = hwtest.Subscriber(), s.hear
	s.Summary, _ = rt.Run(t.Context(), radio, config)
	return s
}

// replaysExactly goes through a run with steps, and repeats it with the keys and without.
func replaysExactly(t *testing.T, cell hwtest.Config, config rt.Config) *stepped {
	config.Record.Base = filepath.Join(t.TempDir(), "run")
	live := goThrough(t, cell, config)
	require.Nil(t, live.Failure)
	assert.Empty(t, live.accusations)
	for _, keys := range []rt.Subscriber{hwtest.Subscriber(), {}} {
		file, err := recording.Open(config.Record.Base+".sigmf-meta", recording.Options{})
		require.NoError(t, err)
		var again stepped
		summary, err := rt.Replay(t.Context(), file, rt.Config{UE: rt.UE{Subscriber: keys}, OnEvent: again.hear})
		require.NoError(t, file.Close())
		require.NoError(t, err)
		assert.True(t, summary.Replay.Strict && summary.Replay.Whole)
		assert.Equal(t, live.DownlinkRetransmissions, summary.DownlinkRetransmissions)
		if !summary.Replay.Keyless {
			assert.Equal(t, live.steps, again.steps)
		}
	}
	return live
}

func TestEveryStepDoesItsPartAndReplays(t *testing.T) {
	s := replaysExactly(t, hwtest.Config{}, rt.Config{Trace: []event.Layer{event.LayerPHY}, Steps: `attach at=50ms; ping count=2 interval=10ms
		uplink rate=400k size=500 for=200ms; downlink rate=1M size=500 for=200ms; idle; await-paging
		downlink rate=3M for=200ms background; fade loss=30 over=100ms for=100ms; drop for=600ms; ping count=1; detach; attach`})
	assert.InDelta(t, 0.05, s.of(t, 1, "started").Time, 0.001)
	assert.Greater(t, s.sent[0], 0.05)
	assert.InEpsilon(t, 400e3, s.of(t, 3, "done").Rate, 0.15)
	assert.InEpsilon(t, 1e6, s.of(t, 4, "done").Rate, 0.05)
	assert.Equal(t, 50, s.of(t, 4, "done").Flow.Received)
	assert.EqualValues(t, 1, s.Paging)
	assert.Equal(t, s.of(t, 7, "started").Time, s.of(t, 8, "started").Time)
	assert.Less(t, s.of(t, 7, "done").Rate, 2.5e6, "the fade costs throughput")
	dropped := s.of(t, 9, "started").Time
	assert.False(t, slices.ContainsFunc(s.sent, func(at float64) bool { return at > dropped+0.005 && at < dropped+0.6 }), "the UE is silent in a drop")
	assert.Equal(t, []int{3, 3}, []int{s.Ping.Sent, s.Ping.Received}, "the summary has the pings of all steps")
	assert.InDelta(t, 10, slices.Min(s.sinrs), 4, "the fade takes 30 dB")
	assert.Greater(t, s.sinrs[len(s.sinrs)-1], 30.0, "and gives them back")
}

// More than four UEs sleep between their turns.
func TestAGroupHasStepsOfItsOwn(t *testing.T) {
	ues, err := rt.Members(hwtest.Subscriber(), 5)
	require.NoError(t, err)
	s := replaysExactly(t, hwtest.Config{}, rt.Config{UEs: ues, StartInterval: 10 * time.Millisecond,
		Steps: "attach ues=4 at=500ms; fade ues=1 loss=15 over=50ms; idle ues=0,2; await-paging ues=2; ping count=1 ues=0..3; wait for=70ms at=1s"})
	for _, e := range s.steps {
		if e.Number == 6 {
			assert.InDelta(t, map[string]float64{"started": 1, "done": 1.07}[e.State], e.Time, 0.0005, "UE %d", *e.UE)
		}
	}
	assert.Equal(t, 4, *s.of(t, 1, "done").UE)
	assert.InDelta(t, s.UEs[0].SNR-15, s.UEs[1].SNR, 0.5)
	assert.Equal(t, 4, s.Ping.Received)
	assert.Nil(t, s.UEs[4].Ping)
}

func TestSlowStepsAcrossCellsAndCarriers(t *testing.T) {
	testenv.OnlySlow(t)
	const steps = "fade loss=6; ping count=40 interval=20ms background; await-handover; downlink rate=1M for=200ms; drop only=uplink for=50ms; idle; await-paging"
	for _, route := range []string{"intra", "inter"} {
		s := replaysExactly(t, hwtest.Config{Handover: route}, rt.Config{Steps: steps})
		assert.Equal(t, 40, s.Ping.Received)
	}
	s := replaysExactly(t, hwtest.Config{Carriers: 2}, rt.Config{Steps: "downlink rate=20M for=400ms; fade loss=25; downlink rate=20M for=300ms; drop for=600ms within=2s; ping count=1"})
	assert.Less(t, s.of(t, 3, "done").Rate, s.of(t, 1, "done").Rate)
}

func TestSlowAUEThatHasLostItsPCellDoesNotStayOnAnSCell(t *testing.T) {
	testenv.OnlySlow(t)
	s := replaysExactly(t, hwtest.Config{Carriers: 2}, rt.Config{Steps: "ping count=1; fade loss=70 for=800ms; ping count=1 within=3s"})
	assert.Equal(t, 2, s.Ping.Received)
}

func TestAStepThatFailsIsNamed(t *testing.T) {
	for _, c := range []struct {
		cell     hwtest.Config
		config   rt.Config
		cause    event.Cause
		evidence string
	}{
		{hwtest.Config{}, rt.Config{Steps: "await-handover within=50ms"}, event.CauseStepFailed, "step 1 (await-handover): no handover was completed within 50ms"},
		{hwtest.Config{}, rt.Config{Steps: "wait for=1s", Duration: 300 * time.Millisecond}, event.CauseStepFailed, "the run ended before step 1 (wait) did"},
		{hwtest.Config{}, rt.Config{Steps: "drop for=1s only=uplink background; attach within=200ms"}, event.CauseNoRAR, "step 2 (attach): the UE did not attach within 200ms: "},
		{hwtest.Config{}, rt.Config{Steps: "idle", Until: event.StageAttach}, event.CauseUsage, "leave out the stage"},
		{hwtest.Config{}, rt.Config{Steps: "await-paging from=10.45.0.1"}, event.CauseUsage, "step 1 (await-paging): the host has no route to the simulated network"},
	} {
		s := goThrough(t, c.cell, c.config)
		require.NotNil(t, s.Failure, c.config.Steps)
		assert.Equal(t, c.cause, s.Cause, s.Evidence)
		assert.Contains(t, s.Evidence, c.evidence)
		if c.cause != event.CauseUsage {
			assert.Equal(t, "failed", s.steps[len(s.steps)-1].State)
		}
	}
}

func TestTheENBIsNotBlamedForWhatADropHides(t *testing.T) {
	s := goThrough(t, hwtest.Config{Ports: 2}, rt.Config{Steps: `downlink rate=3M for=300ms background; wait for=50ms; drop for=8ms; wait for=50ms
		drop for=17ms only=downlink; wait for=50ms; drop for=16ms only=downlink; wait for=50ms; drop for=30ms`})
	assert.Nil(t, s.Failure)
	assert.Empty(t, s.accusations)
}

func TestADownlinkStepCountsAnotherSendersPackets(t *testing.T) {
	device := struct {
		io.Reader
		io.Writer
	}{strings.NewReader(""), io.Discard}
	s := goThrough(t, hwtest.Config{Load: 1e6}, rt.Config{UE: rt.UE{Packets: device}, Steps: "downlink for=200ms"})
	assert.InEpsilon(t, 1e6, s.of(t, 1, "done").Rate, 0.1)
	assert.Contains(t, goThrough(t, hwtest.Config{}, rt.Config{UE: rt.UE{Packets: device}, Steps: "ping"}).Evidence, "step 1 (ping): built-in traffic cannot run beside")
}

func TestAStepOutlastsTheRunsPatience(t *testing.T) {
	s := goThrough(t, hwtest.Config{}, rt.Config{Timeout: 100 * time.Millisecond, Steps: "attach at=300ms"})
	assert.Nil(t, s.Failure)
}

func TestALiveRadioRefusesWhatOnlyTheSimulatedNetworkDoes(t *testing.T) {
	cell, err := hwtest.NewCell(hwtest.Config{PRB: 6})
	require.NoError(t, err)
	type live interface {
		rf.Radio
		rf.Transmitter
	}
	for steps, want := range map[string]string{"ping": "step 1 (ping): only the simulated network has a known gateway", "idle; downlink rate=1M": "step 2 (downlink): only the simulated network sends"} {
		_, err := rt.Run(t.Context(), struct{ live }{cell}, rt.Config{UE: rt.UE{Subscriber: hwtest.Subscriber()}, Steps: steps})
		assert.ErrorContains(t, err, want)
	}
}
