package ue_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rt/event"
)

// sites is a host whose antennas reach several eNBs on one carrier.
type sites struct {
	t     *testing.T
	cells []*simcell.Cell
	one   []complex64
}

func (s *sites) read(buffers [][]complex64) (n int, at int64, err error) {
	n = min(len(buffers[0]), len(s.one))
	clear(buffers[0][:n])
	for _, cell := range s.cells {
		for got := 0; got < n; {
			more, from, err := cell.Read([][]complex64{s.one[got:n]})
			require.NoError(s.t, err)
			at, got = from-int64(got), got+more
		}
		for i, x := range s.one[:n] {
			buffers[0][i] += x
		}
	}
	return n, at, nil
}

func (s *sites) Transmit(_ int, burst *uplink.Burst, stamp int64) {
	for _, cell := range s.cells {
		require.NoError(s.t, cell.Write(burst.Samples, stamp, true))
	}
}

func (*sites) TuneUplink(int, float64) {}
func (*sites) Offer(func([]byte) bool) {}
func (*sites) Deliver([]byte)          {}
func (*sites) Leaving() bool           { return false }
func (*sites) Lagging() bool           { return false }
func (*sites) Emit(event.Event)        {}

// The cells are equally strong, and have neither their SFN nor their subframe boundaries in common.
func TestOneEngineServesUEsOnTwoCells(t *testing.T) {
	host := &sites{t: t, one: make([]complex64, 500)}
	setup := ue.Setup{Host: host, Numbered: true}
	for i := range 2 {
		config := simcell.For(6, 1, 1)
		config.Network.Cell.PCI, config.Network.Common.PRACH.RootSequence = 1+i, 100*i
		require.NoError(t, config.Network.Dimension(2))
		config.Start, config.Link.Delay = lte.TTI(1233*i), 9e-6*float64(i)
		cell, err := simcell.New(config)
		require.NoError(t, err)
		host.cells, setup.Cells = append(host.cells, cell), append(setup.Cells, []int{1 + i})
		for j, s := range simcell.Subscribers(2) {
			setup.UEs = append(setup.UEs, ue.Member{
				Cell: i, Delay: 30 * j, Goal: event.StageData,
				Stack: stack.Config{
					Subscriber: nas.Config{IMSI: s.IMSI, Credentials: s.Credentials}, Capabilities: stack.DefaultCapabilities(),
					AnyPLMN: true, Seed: uint64(j),
				},
				Traffic: &ue.Traffic{Ping: traffic.Flow{To: simcell.Gateway, Count: 3, Interval: 20}},
			})
		}
	}
	engine, err := ue.NewEngine(ue.Config{Radio: host.cells[0].Info(), Duration: 4 * time.Second, Sink: host, Decoder: transport.NewDecoder()}, setup)
	require.NoError(t, err)
	for more := true; more; {
		more, err = engine.Advance(host.read)
		require.NoError(t, err)
	}
	summary := engine.Finish(nil)
	require.Nil(t, summary.Failure)
	assert.Equal(t, 2, summary.Cells)
	assert.Equal(t, 4*3, summary.Ping.Received)
	for _, cell := range host.cells {
		assert.Equal(t, 2, cell.ENB.Network.Core.Stats.Attaches)
	}
}
