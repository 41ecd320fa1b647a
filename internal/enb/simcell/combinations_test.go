package simcell_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
)

// Only subframes without grants have one HARQ timing before and after, and their control region must hold a common candidate.
func TestEIMTAComesWithADCIOfAnotherSizeInANarrowCell(t *testing.T) {
	with(t, tdd(6, 1, 1, 1, 7), "eimta", "aperiodic-srs").ping().play().flawless()
}

// The periodic report has given way to the aperiodic one, and that to the SR, so the PUCCH is of format 3 and not 4.
func TestSlowAnSRDisplacesBothReportsAndTheHARQAckIsHeard(t *testing.T) {
	testenv.OnlySlow(t)
	config := tdd(15, 2, 3, 4, 7)
	config.Aggregation = network.Aggregation{SCells: 1, Uplinks: 1}
	r := with(t, config, "pucch-format4", "csi-only").wait(100).load(400, 1).drain().play().flawless()
	assert.Positive(t, r.ENB.Stats.CSIOnly, r)
}

func TestSlowCSIRequestsNameOnlyActivatedCellsOfTheirGroup(t *testing.T) {
	testenv.OnlySlow(t)
	for _, feature := range []string{"pucch-scell", "scell-cycle"} {
		config := simcell.For(15, 1, 1)
		config.Aggregation = network.Aggregation{SCells: 1, Uplinks: 1}
		r := with(t, config, feature, "csi-only").wait(300).ping().play()
		assert.Zero(t, r.summary.Dropped, r)
		assert.Positive(t, r.ENB.Stats.CSIOnly, r)
	}
}

// Their RI field is too long for every value to be tried.
func TestSlowTheLargestReportsOfSeveralCellsAreRead(t *testing.T) {
	testenv.OnlySlow(t)
	config := inMode(9, 2, 4)
	require.NoError(t, config.SetCSIPorts(32))
	d := &config.Network.Dedicated
	network.Unrestrict(&config.Network.Cell, d)
	d.CSI.Aperiodic, config.Aggregation = 12, network.Aggregation{SCells: 2}
	r := with(t, config, "advanced-codebook", "csi-only").wait(120).ping().play()
	assert.Greater(t, r.ENB.Stats.Aggregation.JointReports, 2, r)
}

func TestSlowClustersAreJoinedWithTheDMRSOnAComb(t *testing.T) {
	testenv.OnlySlow(t)
	config := simcell.For(25, 1, 1)
	r := with(t, config, "clusters", "dmrs-ifdma", "ul-256qam").load(1, 60).drain().play().flawless()
	assert.Positive(t, min(r.ENB.Stats.Clustered, r.ENB.Stats.UplinkMIMO.IFDMA), r)
}

func TestFeaturesExcludeThoseOfAnEarlierCall(t *testing.T) {
	config := inMode(9, 2, 2)
	require.NoError(t, config.Enable("class-b"))
	assert.ErrorContains(t, config.Enable("port-selection"), "either class-b or port-selection")
}
