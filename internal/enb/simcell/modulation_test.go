package simcell_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// withTable returns the run of a UE of category 20 on 3 MHz, which is traced.
func withTable(t *testing.T, mode int, table lte.Table, edit func(*simcell.Config), features ...string) *run {
	t.Helper()
	config := inMode(mode, 2, 2)
	config.Network.Dedicated.SetTable(table)
	if edit != nil {
		edit(&config)
	}
	require.NoError(t, config.Enable(features...))
	r := newRun(t, config)
	r.config.Category, r.config.Trace = 20, []event.Layer{event.LayerPHY}
	return r
}

// dciValues returns those that a field has had in the run's DCIs.
func dciValues(r *run, field string) map[int]bool {
	values := map[int]bool{}
	for _, e := range all[*event.DCI](r) {
		for _, f := range e.Fields {
			if f.Name == field {
				values[f.Value] = true
			}
		}
	}
	return values
}

func Test1024QAMDownAnd256QAMUpCarryTheirRates(t *testing.T) {
	r := withTable(t, 3, lte.Table1024, nil, "ul-256qam").transfer(400, 60).play().clean()
	assert.True(t, all[*event.Connection](r)[1].QAM1024)
	// Neither is within reach of the table before, on the whole band or on the 12 PRB that PUCCH leaves.
	down, up := r.rates()
	assert.Greater(t, 1000*down, float64(2*tbs.Size(33, 15, 1)))
	assert.Greater(t, 1000*up, 1.1*float64(tbs.Size(26, 12, 1)))
}

func TestOnlyTheFirstSetOfUplinkSubframesHas256QAM(t *testing.T) {
	const secondSet = 1<<4 | 1<<9
	config := tdd(15, 1, 1, 0, 7)
	power := &config.Network.Common.Power
	config.Network.Dedicated.SecondPower = &lte.SecondPowerSet{Subframes: secondSet, P0Nominal: power.P0PUSCH, Alpha: power.Alpha}
	require.NoError(t, config.Enable("ul-256qam"))
	r := newRun(t, config)
	r.config.Trace = []event.Layer{event.LayerPHY}
	var highest [2]int
	for _, e := range all[*event.PUSCH](r.transfer(5, 60).play().clean()) {
		set := secondSet >> e.Subframe & 1
		highest[set] = max(highest[set], e.Modulation)
	}
	assert.Equal(t, [2]int{8, 6}, highest)
}

func TestTheLaterModulationsLoseNothingToErrors(t *testing.T) {
	carriers := func(c *simcell.Config) { c.Aggregation.SCells, c.Aggregation.Uplinks = 1, 1 }
	for i, c := range []struct {
		mode     int
		table    lte.Table
		edit     func(*simcell.Config)
		features []string
		// field has each of values in some DCI.
		field  string
		values []int
	}{
		{4, lte.Table1024, nil, []string{"must", "alt-mcs", "alt-tbs", "ul-256qam"}, "must2", []int{0, 1, 2, 3}},
		{9, lte.Table64, nil, []string{"must", "alt-tbs"}, "must", []int{0, 1, 2, 3}},
		{2, lte.Table256, nil, []string{"must", "alt-cqi-by-set"}, "must", []int{0, 1, 2, 3}},
		{3, lte.Table1024, carriers, []string{"must", "alt-mcs", "alt-tbs", "ul-256qam"}, "mcs1", []int{42, 58}},
		{8, lte.Table1024, nil, []string{"must", "sps"}, "must", []int{0, 1, 2, 3}},
		{3, lte.Table1024, func(c *simcell.Config) { c.EnableUplinkMIMO(2, false) }, []string{"ul-256qam"}, "mcs2", []int{28}},
	} {
		if !testenv.Due(t, i < 2) {
			continue
		}
		t.Run(fmt.Sprint(c.mode, c.table, c.features), func(t *testing.T) {
			r := withTable(t, c.mode, c.table, c.edit, c.features...)
			r.ENB.Faults.BLER = 0.1
			r.transfer(200, 30).play()
			s := &r.ENB.Stats
			assert.Positive(t, s.Downlink.Retransmissions)
			assert.Less(t, s.Downlink.First-s.Downlink.FirstOK, s.Downlink.First/5, r)
			assert.Zero(t, r.summary.Dropped, r)
			for _, value := range c.values {
				assert.Contains(t, dciValues(r, c.field), value)
			}
		})
	}
}

func TestSlowTheLaterModulationsLoseNothingToErrors(t *testing.T) {
	testenv.SlowCases(t, TestTheLaterModulationsLoseNothingToErrors)
}

func TestAListenerFinds1024QAMUnderCiphering(t *testing.T) {
	r := withTable(t, 2, lte.Table1024, func(c *simcell.Config) { c.Network.Ciphering, c.Load = security.EEA2, flatOut })
	r.config.Duration, r.config.Trace = 300*time.Millisecond, nil
	recording := &tape{cell: r.Cell, info: r.Info(), samples: make([][]complex64, 2), most: 1 << 20, onRead: func(int) {}}
	sent, err := rt.Run(t.Context(), recording, r.config)
	require.NoError(t, err)
	recording.cell = nil
	heard, err := rt.Listen(t.Context(), recording, rt.Config{OnEvent: r.hear})
	require.NoError(t, err)
	assert.True(t, slices.ContainsFunc(all[*event.Connection](r), func(c *event.Connection) bool { return c.QAM1024 }))
	assert.Greater(t, float64(heard.DownlinkBytes), 0.97*float64(sent.DownlinkBytes))
}
