package simcell_test

import (
	"cmp"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
)

// The cell takes rank, precoder and MCS from the reports, so a mistake in one of them costs TBs or rate.
func TestLaterCodebooksCarryTheirRate(t *testing.T) {
	for i, c := range []struct {
		mode, ports, csiPorts, scells int
		features                      []string
	}{
		{9, 2, 32, 0, []string{"sparse-csi-rs"}},
		{9, 2, 2, 0, []string{"multi-shot-csi-rs"}},
		{9, 2, 4, 0, []string{"aperiodic-csi-rs"}},
		{8, 4, 0, 0, []string{"four-port-codebook"}},
		{9, 4, 4, 0, []string{"four-port-codebook"}},
		{9, 2, 8, 0, []string{"class-a"}},
		{9, 2, 12, 0, nil},
		{9, 2, 16, 1, nil},
		{9, 2, 24, 0, []string{"advanced-codebook"}},
		{9, 2, 4, 0, []string{"advanced-codebook"}},
		{9, 2, 8, 0, []string{"class-b", "sparse-csi-rs"}},
		{9, 2, 4, 1, []string{"class-b", "four-port-codebook"}},
		{9, 2, 4, 0, []string{"port-selection"}},
		{10, 2, 32, 0, []string{"csi-processes"}},
		{10, 2, 16, 1, nil},
		{10, 2, 4, 1, []string{"four-port-codebook"}},
		{10, 2, 2, 0, []string{"class-b", "csi-only"}},
		{10, 2, 8, 0, []string{"port-selection"}},
		{10, 2, 4, 0, []string{"four-port-codebook"}},
	} {
		if !testenv.Due(t, i < 2) {
			continue
		}
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			config := inMode(c.mode, c.ports, 2)
			config.Aggregation.SCells = c.scells
			require.NoError(t, config.SetCSIPorts(cmp.Or(c.csiPorts, config.Network.Dedicated.CSIRS.Ports)))
			require.NoError(t, config.Enable(c.features...))
			r := newRun(t, config).transfer(150*(1+c.scells), 10).play()
			s, o := &r.ENB.Stats, &config.Network.Codebooks
			down, _ := r.rates()
			assert.Greater(t, down, 12*float64(1+c.scells), r)
			assert.LessOrEqual(t, s.Downlink.First-s.Downlink.FirstOK, s.Downlink.First/20, r)
			assert.Equal(t, o.MultiShot || o.Aperiodic, s.CSIRSCommands > 0, r)
		})
	}
}

func TestSlowLaterCodebooksCarryTheirRate(t *testing.T) {
	testenv.SlowCases(t, TestLaterCodebooksCarryTheirRate)
}

func TestLaterCodebooksAreRefusedByName(t *testing.T) {
	for _, c := range []struct {
		mode          int
		feature, says string
	}{
		{4, "four-port-codebook", "transmission mode 8 on four ports"},
		{9, "advanced-codebook", "four CSI-RS ports or more"},
		{9, "class-a", "eight CSI-RS ports or more"},
		{4, "class-b", "transmission mode 9"},
		{10, "multi-shot-csi-rs", "transmission mode 9"},
		{9, "two-point-csi", "transmission mode 10"},
		{9, "sparse-csi-rs", "class A or B"},
	} {
		config := inMode(c.mode, 2, 2)
		assert.ErrorContains(t, config.Enable(c.feature), c.says)
	}
}

// The cell then asks for reports without a TB on 8 PRBs, which otherwise would be a retransmission (TS 36.213 8.6.2).
func TestTheAdvancedCodebookReportsAloneOnAWidePUSCH(t *testing.T) {
	config := inMode(9, 2, 2)
	require.NoError(t, config.SetCSIPorts(4))
	r := with(t, config, "advanced-codebook", "csi-only")
	r.wait(60).ping().play().flawless()
	assert.Greater(t, r.ENB.Stats.CSIOnly, 3, r)
}

func TestTheCellFollowsReportsOnTwoResources(t *testing.T) {
	for i, c := range []struct {
		antennas, csiPorts int
		mode               lte.CSIMode
		features           []string
	}{{2, 2, 31, nil}, {2, 1, 30, nil}, {2, 2, 12, nil}, {2, 8, 32, []string{"csi-only"}}, {2, 4, 22, []string{"four-port-codebook", "csi-processes"}}} {
		if !testenv.Due(t, i == 0) {
			continue
		}
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			config := inMode(10, c.antennas, c.antennas)
			config.Network.Dedicated.CSI.Aperiodic = c.mode
			require.NoError(t, config.SetCSIPorts(c.csiPorts))
			require.NoError(t, config.Enable(append(c.features, "two-point-csi")...))
			r := newRun(t, config).transfer(150, 10).play()
			s := &r.ENB.Stats
			down, _ := r.rates()
			assert.Positive(t, s.TwoResourceReports, r)
			assert.Greater(t, down, 12.0, r)
			assert.LessOrEqual(t, s.Downlink.First-s.Downlink.FirstOK, s.Downlink.First/20, r)
		})
	}
}

func TestSlowTheCellFollowsReportsOnTwoResources(t *testing.T) {
	testenv.SlowCases(t, TestTheCellFollowsReportsOnTwoResources)
}
