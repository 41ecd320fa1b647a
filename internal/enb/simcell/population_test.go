package simcell_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// population is many UEs of one engine, on a cell that is dimensioned for them.
type population struct {
	*simcell.Cell
	config  rt.Config
	summary *event.Summary
}

const populationPings = 5

// newPopulation spreads the UEs over so many dB of path loss and metres. They all start at once.
func newPopulation(t *testing.T, config simcell.Config, ues int, loss, distance float64) *population {
	t.Helper()
	require.NoError(t, config.Network.Dimension(ues))
	cell, err := simcell.New(config)
	require.NoError(t, err)
	members, err := rt.Members(rt.Subscriber{IMSI: simcell.IMSI, K: simcell.K, OPc: simcell.OPc}, ues)
	require.NoError(t, err)
	for i := range members {
		members[i].Path = rt.Path{Loss: loss * float64(i*7%16) / 15, Distance: distance * float64(i*5%17) / 16}
	}
	return &population{Cell: cell, config: rt.Config{
		Duration: 10 * time.Second, UEs: members, StartInterval: -1,
		UE: rt.UE{Ping: rt.Traffic{To: simcell.Gateway, Count: populationPings, Interval: 20 * time.Millisecond}},
	}}
}

// run requires that every UE attaches once, and that all its pings are answered.
func (p *population) run(t *testing.T) {
	t.Helper()
	var err error
	p.summary, err = rt.Run(t.Context(), p.Cell, p.config)
	require.NoError(t, err, "%+v", p.ENB.Stats)
	addresses := map[netip.Addr]bool{}
	for _, u := range p.summary.UEs {
		require.Nil(t, u.Failure, "UE %d", u.UE)
		require.Equal(t, populationPings, u.Ping.Received, "UE %d", u.UE)
		addresses[u.Address] = true
	}
	require.Len(t, addresses, len(p.config.UEs))
	require.Equal(t, len(p.config.UEs), p.ENB.Network.Core.Stats.Attaches)
}

func TestCrowdsAttachAtOnce(t *testing.T) {
	for name, c := range map[string]struct {
		config simcell.Config
		ues    int
	}{
		"200 in FDD":            {simcell.For(25, 2, 3), 200},
		"100 in 6 PRB":          {simcell.For(6, 1, 1), 100},
		"60 in TDD 0":           {tdd(15, 2, 4, 0, 7), 60},
		"40 in 6 PRB and TDD 2": {tdd(6, 2, 2, 2, 7), 40},
	} {
		if !testenv.Due(t, c.config.Network.Cell.PRB == 6) {
			continue
		}
		t.Run(name, func(t *testing.T) {
			p := newPopulation(t, c.config, c.ues, 30, 10e3)
			p.run(t)
			s := &p.ENB.Stats
			assert.Positive(t, s.Backoffs)
			assert.Less(t, s.Preambles, 2*c.ues, "%+v", s)
			assert.Less(t, s.Accesses, c.ues+c.ues/10, "no UE has had to come again")
		})
	}
}

// Two UEs on one PUCCH resource or PRB would show as a retransmission.
func TestLoadedUEsShareACleanCellEqually(t *testing.T) {
	for name, config := range map[string]simcell.Config{"FDD": simcell.For(15, 2, 3), "TDD": tdd(25, 1, 1, 1, 7)} {
		if !testenv.Due(t, name == "FDD") {
			continue
		}
		t.Run(name, func(t *testing.T) {
			const ues, from, to = 12, 700, 1500
			p := newPopulation(t, config, ues, 0, 5e3)
			p.config.StartInterval, p.config.Duration = 10*time.Millisecond, to*time.Millisecond
			p.config.UE.Load = rt.Traffic{To: simcell.Gateway, Rate: 5e6, Delay: 200 * time.Millisecond}
			var seen enb.Stats
			down, up := make([]int, ues), make([]int, ues)
			p.OnSubframe = func(tti lte.TTI) {
				if tti != from && tti != to {
					return
				}
				seen, p.ENB.Stats = p.ENB.Stats, enb.Stats{}
				for i, u := range p.ENB.Network.Core.Users() {
					up[i] = u.Gateway.Incoming().Received - up[i]
					if tti == from {
						assert.NoError(t, u.Gateway.Load(traffic.Flow{To: u.Address, Rate: 5e6}))
					}
				}
			}
			p.run(t)
			for i, u := range p.summary.UEs {
				down[i] = u.Received.Received
			}
			assert.Zero(t, seen.Downlink.Retransmissions+seen.Uplink.Retransmissions, "%+v", seen)
			for _, packets := range [][]int{down, up} {
				assert.Greater(t, float64(slices.Min(packets)), 0.85*float64(slices.Max(packets)), packets)
			}
		})
	}
}

// A NACK that reached another UE, or a retransmission on another's PRBs, would lose TBs.
func TestSlowHARQOfManyUEsMendsEveryTB(t *testing.T) {
	testenv.OnlySlow(t)
	config := simcell.For(25, 2, 4)
	config.Load, config.LoadDelay = 100e6, 200
	p := newPopulation(t, config, 24, 0, 5e3)
	p.config.StartInterval, p.config.Duration = 10*time.Millisecond, time.Second
	p.config.UE.Load = rt.Traffic{To: simcell.Gateway, Rate: 5e6, Delay: 200 * time.Millisecond}
	p.ENB.Faults.BLER = 0.2
	p.run(t)
	for _, link := range []enb.LinkStats{p.ENB.Stats.Downlink, p.ENB.Stats.Uplink} {
		assert.InDelta(t, 0.2, float64(link.Retransmissions)/float64(link.First), 0.04, "%+v", link)
		assert.LessOrEqual(t, link.Abandoned, link.First/500, "%+v", link)
	}
}

func TestIdleUEsCostOnlyTheirOccasions(t *testing.T) {
	const ues, from = 60, 1200
	p := newPopulation(t, simcell.For(15, 1, 1), ues, 0, 0)
	p.config.StartInterval = 10 * time.Millisecond
	p.config.Duration, p.config.UE.Load = (from+200)*time.Millisecond, rt.Traffic{To: simcell.Gateway, Delay: time.Hour}
	seen := map[[2]int]int{}
	p.OnSubframe = func(tti lte.TTI) {
		if tti == from {
			p.ENB.Stats = enb.Stats{}
		}
		if all, active := p.ENB.Cells[0].UEs(); tti > from && tti <= from+200 {
			seen[[2]int{all, active}]++
		}
		if tti == from+200 {
			assert.Equal(t, ues*200/20, p.ENB.Stats.CSIReports)
			assert.Zero(t, p.ENB.Stats.SchedulingRequests)
		}
	}
	p.run(t)
	assert.Equal(t, map[[2]int]int{{ues, 0}: 200}, seen)
}

// The one whose Msg3 gets through may have been given another's timing advance, by which no PUCCH of its would be heard.
func TestUEsThatDrawOnePreambleAllAttach(t *testing.T) {
	const ues = 40
	config := simcell.For(15, 1, 1)
	config.Network.Common.RACH.Preambles, config.Network.Common.RACH.GroupA = 4, 4
	p := newPopulation(t, config, ues, 10, 2000)
	for i := range p.config.UEs {
		p.config.UEs[i].Path.Fading = "EPA5"
	}
	p.config.StartInterval = 3 * time.Millisecond
	p.run(t)
	s := &p.ENB.Stats
	assert.Positive(t, s.TimingCommands)
	assert.Equal(t, ues, s.Accesses, "none has had to come again")
}
