package rrc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

func TestCRSAssistanceIsKeptUntilItIsReleased(t *testing.T) {
	s := labServing(t)
	c := DefaultConfig(s)
	apply := func(m resources) {
		t.Helper()
		var err error
		c, err = c.Apply(s, &m)
		require.NoError(t, err)
	}
	mbsfn := msg.MBSFNSubframeConfig{RadioframeAllocationPeriod: "n2", RadioframeAllocationOffset: 1}
	mbsfn.SubframeAllocation.OneFrame = "100001"
	apply(resources{NeighCellsCRSInfoR11: &msg.NeighCellsCRSInfoR11{Setup: []msg.CRSAssistanceInfoR11{
		{PhysCellIdR11: 128, AntennaPortsCountR11: "an4", MbsfnSubframeConfigListR11: []msg.MBSFNSubframeConfig{mbsfn}},
	}}})
	apply(resources{})
	first := c.PHY.Neighbours[0]
	assert.Equal(t, []int{128, 4}, []int{first.PCI, first.Ports})
	assert.Equal(t, []uint16{0, 1<<1 | 1<<8, 0}, first.MBSFN[:3])

	apply(resources{NeighCellsCRSInfoR13: &msg.NeighCellsCRSInfoR13{Setup: []msg.CRSAssistanceInfoR13{{PhysCellIdR13: 7, AntennaPortsCountR13: "an1"}}}})
	assert.Equal(t, lte.CRSAssistance{{PCI: 7, Ports: 1}}, c.PHY.Neighbours)
	apply(resources{NeighCellsCRSInfoR13: &msg.NeighCellsCRSInfoR13{Release: true}})
	assert.Zero(t, c.PHY.Neighbours)

	_, err := c.Apply(s, &resources{NeighCellsCRSInfoR13: &msg.NeighCellsCRSInfoR13{Setup: []msg.CRSAssistanceInfoR13{{AntennaPortsCountR13: "spare1"}}}})
	assert.ErrorContains(t, err, "antennaPortsCount")
}
