package network

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// occasionsIn runs for so many subframes, and counts those in which the UE listens for paging.
func (b *bench) occasionsIn(subframes int) (count int) {
	for range subframes {
		b.step()
		if b.stack.PagingOccasion(b.now) {
			count++
		}
	}
	return count
}

func TestPowerSavingMode(t *testing.T) {
	b := newNASBench(t, func(_ *epc.Config, ue *nas.Config) {
		ue.PowerSaving = nas.PowerSaving{PSM: true, ActiveTime: 2000, Period: 10_000}
	})
	b.release()
	b.pingDown() // within the active time
	b.release()
	assert.InDelta(t, 6, b.occasionsIn(2000), 1)
	assert.Zero(t, b.occasionsIn(2000))
	b.ping()
	b.release()

	b.run(3000)
	pages := b.network.Core.Stats.Pages
	require.True(t, b.user().Downlink(make([]byte, 20)))
	assert.Zero(t, b.occasionsIn(6500))
	b.awaitUpdate()
	assert.Equal(t, []string{"periodic 1"}, b.updates)
	assert.True(t, b.stack.Served(), "for the packet that was held")
	assert.Equal(t, pages, b.network.Core.Stats.Pages)
	assert.Empty(t, b.failures)
}

func TestExtendedDRX(t *testing.T) {
	const cycle, window = 20480, 2560
	for name, c := range map[string]struct {
		allowed, refused bool
		occasions        int
	}{"granted": {true, false, window / 320}, "not in this cell": {false, false, cycle / 320}, "not by this core": {true, true, cycle / 320}} {
		b := newBench(t, func(n *Config, ue *stack.Config) {
			n.EDRX, n.FirstHyperSFN, ue.Subscriber.PowerSaving = c.allowed, 1023, nas.PowerSaving{Cycle: cycle, Window: window}
		})
		b.network.Core.Faults.NoPowerSaving = c.refused
		b.attach().run(100)
		b.ue.Release()
		b.reach(stack.Idle)
		assert.Equal(t, c.occasions, b.occasionsIn(cycle), name)
		b.user().Page()
		b.reach(stack.Connected)
		assert.Equal(t, []int{1, 1}, []int{b.stack.Stats.Pages, b.network.Core.Stats.Pages}, name)
	}
}

func TestHyperSFNCountsOn(t *testing.T) {
	cell := newBench(t, func(n *Config, _ *stack.Config) { n.EDRX, n.FirstHyperSFN = true, 1022 }).cell
	for hyperframes, want := range []int{1022, 1023, 0} {
		cell.Advance(lte.TTI(hyperframes * lte.SFNPeriod))
		info := rrc.NewSystemInfo(twoPorts.Cell)
		info.Now = 7*lte.SFNPeriod + 5 // a UE counts from wherever it starts
		_, err := info.Receive(cell.SIB1)
		require.NoError(t, err)
		assert.Equal(t, want, info.Serving().HyperSFN.At(info.Now))
	}
}
