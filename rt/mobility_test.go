package rt_test

import (
	"flag"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

var handovers = flag.Int("handovers", 8, "how many TestHandoversLoseNothing makes")

// arrivals collects the PCIs of a run's handovers.
func arrivals(config *rt.Config) *[]int {
	pcis := new([]int)
	config.OnEvent = func(e event.Event) {
		if h, ok := e.(*event.Handover); ok {
			*pcis = append(*pcis, h.PCI)
		}
	}
	return pcis
}

// connected returns the RRC of the one UE that is settled in a cell, and the other cell.
func connected(cell *simcell.Cell, rnti *[2]lte.RNTI) (*network.UE, *network.Cell) {
	for i, c := range cell.ENB.Network.Cells {
		for next := max(rnti[i], 0x46); next < max(rnti[i], 0x46)+3; next++ {
			if u := c.UE(next); u != nil && u.Settled() {
				rnti[i] = next
				return u, cell.ENB.Network.Cells[1-i]
			}
		}
	}
	return nil, nil
}

func TestHandoversLoseNothing(t *testing.T) {
	const every, start = 60, 300
	setup := loaded(6, 1, 1)
	setup.Load, setup.Network.Ciphering = 1.5e6, security.EEA2
	setup.AddRoute(true)
	setup.Route.Depth = 0
	setup.Network.Mobility.Offset = 10
	cell := newCell(t, setup)
	cell.ENB.Faults.BLER = 0.1
	var rnti [2]lte.RNTI
	var heap []uint64
	ordered, next := 0, lte.TTI(start)
	cell.OnSubframe = func(now lte.TTI) {
		if u, to := connected(cell, &rnti); u != nil && now >= next && ordered < *handovers {
			setup.Network.Mobility.Contention = ordered%4 >= 2
			if !u.HandOver(to) {
				return
			}
			ordered, next = ordered+1, now+every
			if ordered == *handovers/5 || ordered == *handovers {
				var stats runtime.MemStats
				runtime.GC()
				runtime.ReadMemStats(&stats)
				heap = append(heap, stats.HeapAlloc)
			}
		}
	}
	config := attaching(time.Duration(start + (every+15)**handovers + 300))
	config.UE.Load.Rate, config.UE.QueueDelay = 500e3, -1
	pcis := arrivals(&config)
	summary, err := rt.Run(t.Context(), cell, config)
	require.NoError(t, err)
	require.Len(t, *pcis, *handovers)
	up, down := cell.User().Gateway.Incoming().Event(), summary.Received
	t.Logf("down %+v, up %+v, heap %v", *down, *up, heap)
	for _, flow := range []*event.Flow{up, down} {
		assert.Greater(t, flow.Received, 2**handovers)
		assert.Zero(t, flow.Lost+flow.Duplicated+flow.Reordered+flow.Corrupted)
	}
	if *handovers >= 200 { // the buffers of both cells have grown by the first look
		assert.Less(t, heap[1], heap[0]+1<<20)
	}
}

func TestAHandoverRepeatsAndIsListenedTo(t *testing.T) {
	setup := simcell.For(6, 2, 2)
	setup.Load = 200e3
	setup.AddRoute(false)
	setup.Route.Dwell = 400
	config := attaching(750)
	config.UE.Load.Rate = 200e3
	pcis, s := arrivals(&config), newSaved(t)
	live := s.record(t, rt.Run, newCell(t, setup), config)
	require.Equal(t, []int{2}, *pcis)
	var listening rt.Config
	pcis = arrivals(&listening)
	heard := observe(t.Context(), rt.Listen, s.open(t), listening)
	assert.Equal(t, []int{2}, *pcis)
	assert.InDelta(t, live.DownlinkBlocks, heard.DownlinkBlocks, 10)
	s.repeats(t, live)
}

func TestManyUEsAreHandedOver(t *testing.T) {
	setup, config := crowd(t, 6)
	setup.AddRoute(true)
	setup.Route.Dwell, setup.Route.Turns = 500, 1
	config.UE.Ping.Count, config.UE.Ping.Interval = 12, 50*time.Millisecond
	pcis, s := arrivals(&config), newSaved(t)
	live := s.record(t, rt.Run, newCell(t, setup), config)
	assert.Equal(t, []int{2, 2, 2, 2, 2, 2}, *pcis)
	for _, u := range live.UEs {
		assert.Equal(t, 12, u.Ping.Received)
	}
	for _, keys := range []rt.Subscriber{subscriber, {}} {
		o := s.replay(t, keys)
		require.Nil(t, o.Failure)
		assert.Equal(t, live.pdus, o.pdus)
	}
}

func TestAUEFindsTheOtherCellByItself(t *testing.T) {
	for name, act := range map[string]func(*simcell.Cell, *network.UE){
		"link failure": func(c *simcell.Cell, _ *network.UE) { c.ENB.Network.Faults.NoNeighbours = true },
		"redirection":  func(_ *simcell.Cell, u *network.UE) { u.Redirect(3150) },
	} {
		t.Run(name, func(t *testing.T) {
			setup := simcell.For(6, 1, 1)
			setup.Link.SNR = 15
			setup.AddRoute(true)
			*setup.Route = simcell.Route{Dwell: 500, Depth: 30, Turns: 1}
			cell := newCell(t, setup)
			cell.OnSubframe = func(now lte.TTI) {
				if now == 420 {
					act(cell, cell.ENB.Connected())
				}
			}
			var cells []int
			config := rt.Config{Duration: 1600 * time.Millisecond, OnEvent: func(e event.Event) {
				if c, ok := e.(*event.Cell); ok {
					cells = append(cells, c.PCI)
				}
			}}
			config.UE = rt.UE{Subscriber: subscriber, Ping: rt.Traffic{To: simcell.Gateway, Interval: 100 * time.Millisecond}}
			_, err := rt.Run(t.Context(), cell, config)
			require.NoError(t, err)
			assert.Equal(t, []int{1, 2}, cells)
			assert.Zero(t, cell.ENB.Network.Handovers)
			assert.Equal(t, 1, cell.ENB.Network.Core.Stats.Attaches)
		})
	}
}

func TestAnIdleUEReselects(t *testing.T) {
	setup := simcell.For(6, 1, 1)
	setup.AddRoute(true)
	setup.Route.Dwell, setup.Route.Turns, setup.Network.Inactivity = 400, 1, 100
	setup.Network.Neighbours[0].TAC = 9
	cell, updates := newCell(t, setup), 0
	config := rt.Config{Duration: 2600 * time.Millisecond, UE: rt.UE{Subscriber: subscriber}, OnEvent: func(e event.Event) {
		if _, ok := e.(*event.TAU); ok {
			updates++
		}
	}}
	summary, err := rt.Run(t.Context(), cell, config)
	require.NoError(t, err)
	assert.Equal(t, 2, summary.Cells)
	assert.Equal(t, 1, updates, "the other cell is in another tracking area")
	assert.Zero(t, cell.ENB.Network.Handovers)
}

func TestNothingIsSentToAForeignTarget(t *testing.T) {
	setup := simcell.For(6, 1, 1)
	setup.AddRoute(true)
	setup.Route.Depth, setup.Network.Mobility.Offset = 0, 10
	cell := newCell(t, setup)
	foreign := setup.Network
	foreign.CellConfig, foreign.Neighbours, foreign.Mobility = setup.Network.Neighbours[0], nil, nil
	foreign.Core.PLMN, _ = nas.ParsePLMN("901-70")
	other, err := network.New(foreign)
	require.NoError(t, err)
	cell.ENB.Network.Cells[1].SIB1 = other.Cells[0].SIB1
	cell.OnSubframe = func(now lte.TTI) {
		if now == 250 {
			assert.True(t, cell.ENB.Connected().HandOver(cell.ENB.Network.Cells[1]))
		}
	}
	config := attaching(1200)
	config.UE.PLMN = "001-01"
	o := observe(t.Context(), rt.Run, cell, config)
	require.Nil(t, o.Failure)
	assert.Subset(t, o.notices, []string{"foreign-plmn", "handover-failed"})
	assert.Equal(t, 2, cell.ENB.Stats.Preambles, "the attach, and the re-establishment in the source")
}
