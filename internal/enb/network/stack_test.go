package network

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/rt/event"
)

// These test the UE's stack, for which this package is the peer.

func fullConfig(r8 *msg.RRCConnectionReconfigurationR8IEs) {
	r8.NonCriticalExtension = &msg.RRCConnectionReconfigurationV890IEs{NonCriticalExtension: &msg.RRCConnectionReconfigurationV920IEs{FullConfigR9: "true"}}
	r8.RadioResourceConfigDedicated.SrbToAddModList, r8.RadioResourceConfigDedicated.DrbToAddModList = new(CellConfig).signallingBearer(rrc.SRB2), new(CellConfig).dataBearer(false, false)
}

// TS 36.331 5.3.5.8.
func TestFullConfigAfterReestablishment(t *testing.T) {
	b := newBench(t, func(n *Config, _ *stack.Config) { n.Ciphering = security.EEA2 })
	b.network.Faults.Edit = measuring(eventA2(40, 0, "ms0"))
	b.stack.Measured(strong)
	b.attach().ping()
	require.True(t, b.mac.PHR.Enabled)

	b.network.Faults.Edit = fullConfig
	b.stack.RandomAccessProblem()
	b.reach(stack.Reestablished)
	b.run(50)
	b.stack.Measured(weak)
	b.ping()
	b.run(1000)
	assert.Equal(t, []event.Cause{event.CauseRadioLinkFailure}, b.causes())
	assert.False(t, b.mac.PHR.Enabled, "what the message leaves out is at its default")
	assert.Empty(t, b.ue.Reports(), "the measurements are released")
	_, received := b.ue.channels.ForData(5).Counts()
	assert.EqualValues(t, 3, received, "the DRB counts from 0")

	require.True(t, b.ue.Reconfigure(DefaultDedicated(&twoPorts, 3)))
	b.until("refusal", func() bool { return len(b.failures) > 1 })
	assert.ErrorContains(t, b.failures[1].Err, "fullConfig, and follows no re-establishment")
}

// TS 36.331 5.5.3.2: with k = 4, half of a step remains after 200 ms, and 1/32 after 1 s.
func TestTheLayer3FiltersTimeConstant(t *testing.T) {
	for threshold, want := range map[int]int{50: 200, 41: 865} { // 10 and 19 dB down
		b := measuringBench(t, eventA2(threshold, 0, "ms0"), lte.Quality{RSRP: -80})
		b.run(100)
		b.stack.Measured(lte.Quality{RSRP: -100})
		assert.InDelta(t, want, b.nextReport(), evaluatedEvery)
	}
}

func TestTheReleaseCauseIsPassedOn(t *testing.T) {
	b := newBench(t, nil)
	b.network.Core.Faults.Absent = true
	b.reach(stack.Connected)
	m := release()
	r8 := m.RrcConnectionRelease.CriticalExtensions.C1.RrcConnectionReleaseR8
	r8.ReleaseCause, r8.RedirectedCarrierInfo = "loadBalancingTAUrequired", &msg.RedirectedCarrierInfo{Eutra: new(1850)}
	b.ue.connection.send(m)
	b.until("failure", func() bool { return len(b.failures) > 0 })
	assert.ErrorContains(t, b.failures[0].Err, "with the cause loadBalancingTAUrequired and a redirection to EARFCN 1850")
}

func TestTrafficReturnsAfterARejectOrALostPDN(t *testing.T) {
	b := newBench(t, nil).attach()
	b.ue.Release()
	b.reach(stack.Idle)
	b.network.Core.Faults.Service = 111
	b.stack.Probe()
	b.reach(stack.Idle)
	b.network.Core.Faults.Service = 0
	b.ping()
	assert.Equal(t, 1, b.network.Core.Stats.Attaches)

	b.user().Tell(nas.Message{Type: nas.DeactivateBearerRequest, Bearer: 5, IEs: nas.IEs{nas.Cause: {36}}})
	b.attach().ping()
	assert.Equal(t, []event.Cause{event.CauseNAS, event.CauseDetached}, b.causes())
	assert.Equal(t, 1, b.network.Core.Stats.Detaches)
}

// TS 36.331 5.3.3.2: T303 bars data, and neither signalling nor the answer to a page.
func TestBarredDataDoesNotBarAPage(t *testing.T) {
	b := newBench(t, nil).attach()
	b.ue.Release()
	b.reach(stack.Idle)
	serving := *b.cell.Serving()
	serving.Access.Data = &rrc.Barring{Time: 64_000}
	b.stack.Camp(&serving, earfcn)
	b.stack.Probe()
	b.until("barring", func() bool { return len(b.failures) > 0 })
	b.pingFrom(b.user().Gateway, traffic.Flow{To: b.user().Address})
	assert.Equal(t, []event.Cause{event.CauseAccessBarred}, b.causes())
}

func TestAUEThatGivesUpNamesNoDetachThatItDoesNotSend(t *testing.T) {
	var names []string
	b := newBench(t, func(_ *Config, ue *stack.Config) {
		ue.Subscriber.Trace = func(_ bool, name string) { names = append(names, name) }
	})
	b.noUplink = true
	b.final()
	assert.Equal(t, []string{"Attach request"}, names)
}

func TestTimersRunWithoutACell(t *testing.T) {
	b := newBench(t, nil).attach()
	b.stack.CellLost()
	sent := len(b.messages)
	for range 20_000 {
		b.stack.Probe()
		b.stack.Tick()
	}
	require.Greater(t, len(b.failures), 1)
	assert.ErrorContains(t, b.failures[0].Err, "T310")
	assert.ErrorContains(t, b.failures[1].Err, "T311")
	assert.Len(t, b.messages, sent)
	assert.NotNil(t, b.ue, "the MAC is left alone")

	b.stack.Camp(b.cell.Serving(), earfcn)
	b.ping()
}

type ueLayers struct {
	stack *stack.Stack
	host  *traffic.Host
}

// population returns attached UEs that have pinged and echoed a little, and what their stacks and hosts take of the heap.
func population(tb testing.TB, count int, edit func(*msg.RRCConnectionReconfigurationR8IEs)) (ues []ueLayers, bytesEach int) {
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	before := heap()
	for range count {
		b := newBench(tb, func(n *Config, ue *stack.Config) { n.Ciphering, ue.QueueDelay = security.EEA2, 100 })
		b.loss, b.network.Faults.Edit = 0.05, edit
		b.stack.Measured(strong)
		b.attach().ping()
		require.NoError(tb, b.host.Load(traffic.Flow{To: b.network.Core.Config().Gateway, Interval: 20, Count: 20, Echo: true}))
		b.until("echoes", func() bool { return b.host.Outgoing().Done })
		b.run(300)
		ues = append(ues, ueLayers{b.stack, b.host})
		*b = bench{}
	}
	return ues, (heap() - before) / count
}

func TestALightlyLoadedStackIsSmall(t *testing.T) {
	ues, bytes := population(t, 50, nil)
	t.Log(bytes, "bytes for each UE")
	assert.Less(t, bytes, 100_000)
	assert.True(t, ues[0].stack.Silent())
}

// BenchmarkIdleSubframe is what a subframe costs each of 1,000 connected UEs that have nothing to do.
func BenchmarkIdleSubframe(b *testing.B) {
	for name, edit := range map[string]func(*msg.RRCConnectionReconfigurationR8IEs){"plain": nil, "measuring": measuring(eventA2(40, 0, "ms0"))} {
		b.Run(name, func(b *testing.B) {
			ues, bytes := population(b, 1000, edit)
			var now lte.TTI
			work := 0
			for b.Loop() {
				now++
				for _, ue := range ues {
					if now%5 == 0 {
						ue.stack.Measured(strong)
					}
					if now%10 == 0 {
						ue.stack.Synchronised(true)
					}
					if ue.stack.PagingOccasion(now) {
						work++
					}
					ue.host.Tick()
					ue.stack.Tick()
					for lcid := range DataLCID + 1 {
						work += ue.stack.Pending(lcid)
					}
				}
			}
			require.Zero(b, work)
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(ues)), "ns/UE")
			b.ReportMetric(float64(bytes), "B/UE")
		})
	}
}
