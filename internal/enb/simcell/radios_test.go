package simcell_test

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// pinger is one UE on a radio of its own.
type pinger struct {
	radio   *simcell.Cell
	seed    uint64
	cells   []int
	rars    []*event.Response
	summary *event.Summary
	err     error
}

// pingAll attaches the subscribers in order, one on each radio and all at once, and requires that their pings are answered.
func pingAll(t *testing.T, ues ...*pinger) {
	t.Helper()
	const pings = 5
	var group sync.WaitGroup
	for i, subscriber := range simcell.Subscribers(len(ues)) {
		u := ues[i]
		config := rt.Config{Duration: 3 * time.Second, UE: rt.UE{
			Seed: u.seed, Subscriber: rt.Subscriber{IMSI: subscriber.IMSI, K: simcell.K, OPc: simcell.OPc},
			Ping: rt.Traffic{To: simcell.Gateway, Count: pings, Interval: 60 * time.Millisecond},
		}}
		config.OnEvent = func(e event.Event) {
			switch e := e.(type) {
			case *event.Cell:
				u.cells = append(u.cells, e.PCI)
			case *event.Response:
				u.rars = append(u.rars, e)
			}
		}
		group.Go(func() {
			defer u.radio.Close()
			u.summary, u.err = rt.Run(t.Context(), u.radio, config)
		})
	}
	group.Wait()
	for i, u := range ues {
		require.NoError(t, u.err, "UE %d, cell %+v", i, u.radio.ENB.Stats)
		require.Equal(t, pings, u.summary.Ping.Received, "UE %d", i)
	}
}

func TestUEsAttachThroughTwoCellsAtOnce(t *testing.T) {
	config, other := simcell.For(6, 1, 1), tdd(15, 2, 2, 1, 7)
	config.Network.Neighbours = []network.CellConfig{other.Network.CellConfig}
	first, err := simcell.New(config)
	require.NoError(t, err)
	second, err := first.Join(1, other.Link)
	require.NoError(t, err)
	together := 0
	first.OnSubframe = func(lte.TTI) {
		if users := first.ENB.Network.Core.Users(); users[0].Registered() && users[1].Registered() {
			together++
		}
	}
	a, b := &pinger{radio: first}, &pinger{radio: second}
	pingAll(t, a, b)
	assert.Equal(t, [][]int{{1}, {7}}, [][]int{a.cells, b.cells})
	assert.Equal(t, a.rars[0].RNTI, b.rars[0].RNTI, "each cell has C-RNTIs of its own")
	assert.Equal(t, 2, first.ENB.Network.Core.Stats.Attaches)
	assert.Greater(t, together, 100)
}

// Each UE has its own downlink, oscillator and fading here, which the UEs of one engine do not.
func TestRadiosNearAndFarShareACell(t *testing.T) {
	config := simcell.For(15, 1, 1)
	require.NoError(t, config.Network.Dimension(4))
	config.Link.SNR = 25
	first, err := simcell.New(config)
	require.NoError(t, err)
	ues := []*pinger{{radio: first, seed: 1}}
	links := []simcell.Link{
		config.Link, {SNR: 15, Delay: 5e-6, Offset: 900}, {SNR: 8, Delay: 12e-6, Offset: -2600, ClockPPM: 1},
		{SNR: 15, Delay: 30e-6, Model: channel.EPA, Doppler: 5},
	}
	for i, link := range links[1:] {
		radio, err := first.Join(0, link)
		require.NoError(t, err)
		ues = append(ues, &pinger{radio: radio, seed: uint64(2 + i)})
	}
	pingAll(t, ues...)
	for i, u := range ues {
		assert.InDelta(t, 2*links[i].Delay*lte.BasicRate/16, u.rars[len(u.rars)-1].TimingAdvance, 2, "UE %d", i)
	}
}

func TestJoinIsChecked(t *testing.T) {
	config := simcell.For(6, 1, 1)
	cell, err := simcell.New(config)
	require.NoError(t, err)
	_, err = cell.Join(1, config.Link)
	require.ErrorContains(t, err, "no cell 1")
	_, _, err = cell.Read([][]complex64{make([]complex64, 10)})
	require.NoError(t, err)
	_, err = cell.Join(0, config.Link)
	require.ErrorContains(t, err, "before the first is read")

	config.Network.Neighbours = []network.CellConfig{config.Network.CellConfig}
	_, err = simcell.New(config)
	require.ErrorContains(t, err, "two cells have PCI 1")
}
