package network

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/phy"
)

func cellOf(prb, tddConfig int, cp phy.CyclicPrefix) CellConfig {
	c := CellConfig{Cell: lte.Cell{Cell: phy.Cell{PCI: 1, PRB: prb, Ports: 2, PHICHSixths: 3, CP: cp}, UplinkCP: cp}}
	if tddConfig >= 0 {
		c.Cell.Duplex, c.Cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: tddConfig, SpecialSubframe: 5}
	}
	c.Dedicated = DefaultDedicated(&c.Cell, 4)
	return c
}

// The occasions are those that a UE would find in its configuration, RI's among them.
func TestNoTwoConnectionsShareAPUCCH(t *testing.T) {
	const fdd, longestPeriod = -1, 4 * 160
	for _, c := range []struct {
		prb, tdd, ues int
		cp            phy.CyclicPrefix
	}{
		{6, fdd, 2, 0}, {6, fdd, 300, 0}, {25, fdd, 300, phy.ExtendedCP}, {100, fdd, 1000, 0},
		{6, 1, 100, 0}, {6, 5, 16, 0}, {25, 0, 300, 0}, {100, 5, 1000, 0},
	} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			config := cellOf(c.prb, c.tdd, c.cp)
			require.NoError(t, config.Dimension(c.ues))
			n, err := New(Config{CellConfig: config})
			require.NoError(t, err)
			cell, common, pool := &n.Cells[0].Serving().Cell, &n.Cells[0].Serving().Common, n.Cells[0].pucch
			require.Greater(t, len(pool.taken), c.ues)
			prach, err := occasion.New(cell, common.PRACH)
			require.NoError(t, err)
			used := map[[3]int]bool{}
			use := func(tti lte.TTI, format pucch.Format, resource int) {
				pattern, err := pucch.Lay(cell, common, format, resource, false)
				prb, key := slices.Min(pattern.PRB[:]), [3]int{int(tti), int(format), resource}
				_, preambles := prach.At(tti, 0)
				if err != nil || used[key] || !cell.Frame().HasUplink(tti) || prb >= PUCCHEdge(cell, common) || preambles > 0 && prb >= common.PRACH.FrequencyOffset {
					require.FailNow(t, "not free", "subframe %d, format %v, resource %d, PRB %d: %v", tti, format, resource, prb, err)
				}
				used[key] = true
			}
			for index := range pool.taken {
				d, _ := pool.assign(index, config.Dedicated, config.MAC)
				require.Less(t, d.SR.Resource, common.PUCCH.N1)
				require.Less(t, d.CSI.Periodic.Resource, common.PUCCH.CQIPRBs*pucch.Width)
				link, requests, reports := csi.NewLink(cell), 0, 0
				link.Configure(&d, 2)
				for tti := range lte.TTI(longestPeriod) {
					if d.SR.Occasion(tti) {
						use(tti, pucch.Format1, d.SR.Resource)
						requests++
					}
					if _, _, due := link.Expect(tti, nil); due {
						use(tti, pucch.Format2, d.CSI.Periodic.Resource)
						reports++
					}
				}
				require.GreaterOrEqual(t, min(requests, reports), 4)
			}
		})
	}
}

func TestDimensionRefusesWhatItCannotServe(t *testing.T) {
	config := cellOf(6, -1, phy.NormalCP)
	before := config
	require.ErrorContains(t, config.Dimension(1000), "holds 812 UEs, not 1000")
	require.ErrorContains(t, config.Dimension(MaxUEs+1), "the number of UEs")
	require.NoError(t, config.Dimension(1))
	assert.Equal(t, before, config)
	config.Dedicated.SPS.RNTI = 0x3F00
	assert.ErrorContains(t, config.Dimension(2), "semi-persistent scheduling for one UE only")
}

func TestIdleConnectionCostsNoTicks(t *testing.T) {
	b := newBench(t, nil).attach()
	b.ping()
	b.run(3 * lingerTime)
	assert.Empty(t, b.network.awake)
	b.pingFrom(b.user().Gateway, traffic.Flow{To: b.user().Address})
	b.run(3 * lingerTime)
	b.user().Detach(false)
	b.until("the detach", func() bool { return slices.Contains(b.messages, "RRCConnectionRelease") })
}

func TestWaitingInTheSchedulersQueueIsNoTimeout(t *testing.T) {
	b := newBench(t, nil).attach()
	ue := b.ue
	require.True(t, ue.Reconfigure(b.cell.cfg.Dedicated))
	ue.SetQueued(true)
	for range 2 * answerTimeout {
		b.network.Tick()
	}
	require.False(t, ue.Gone())
	ue.SetQueued(false)
	for range answerTimeout {
		b.network.Tick()
	}
	assert.True(t, ue.Gone())
}

func TestFullCellKeepsItsAttachedUEs(t *testing.T) {
	b := newBench(t, nil).attach()
	var others []*UE
	for i := range 2 * defaultConnections {
		u := b.cell.Admit(lte.RNTI(1000 + i))
		u.Deliver(mac.CCCH, []byte{0x50, 0, 0, 0, byte(i), 0x06}) // RRCConnectionRequest
		others = append(others, u)
	}
	assert.True(t, others[0].Gone())
	assert.False(t, others[len(others)-1].Gone())
	b.ping()
	assert.Equal(t, 1, b.network.Core.Stats.Attaches)
	assert.Zero(t, b.network.Core.Stats.ServiceRequests)
}
