package network

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/stack"
)

func TestWiresharkReadsEightLayersLongCoversAndEnhancedBundles(t *testing.T) {
	b := newBench(t, func(n *Config, ue *stack.Config) {
		n.Common = DefaultCommon(&n.Cell)
		n.Dedicated, n.MAC = DefaultDedicated(&n.Cell, 9), DefaultMAC(&n.Common)
		n.Dedicated.LongCovers, n.MAC.Bundling, n.MAC.EnhancedBundles = true, true, true
		ue.Capabilities = stack.DefaultCapabilities()
		ue.Capabilities.SetCategory(8)
	})
	var pdus []wireshark.PDU
	b.captureDCCH(&pdus)
	b.attach().run(100)
	assert.True(t, b.phy.LongCovers && b.mac.EnhancedBundles)
	assert.Equal(t, 8, b.ue.Capabilities().Category)
	d := b.cell.cfg.Dedicated
	d.LongCovers = false
	require.True(t, b.ue.Reconfigure(d))
	b.run(50)
	assert.False(t, b.phy.LongCovers)

	assertDissected(t, pdus, map[string][]string{
		"dmrs_tableAlt_r13": {"true"}, "e_HARQ_Pattern_r12": {"True"}, "supportedMIMO_CapabilityDL_r10": {"eightLayers"}, "ue_CategoryDL_r12": {": 14"},
		"dmrs_Enhancements_r13": {"supported"}, "e_HARQ_Pattern_FDD_r12": {"supported"},
	})
}
