package network

import (
	"fmt"
	"slices"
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
	b.network.Trace = func(uplink, common bool, message []byte) {
		if !common {
			pdus = append(pdus, wireshark.PDU{Dissector: either(uplink, "lte-rrc.ul.dcch", "lte-rrc.dl.dcch"), Data: slices.Clone(message)})
		}
	}
	b.attach().run(100)
	assert.True(t, b.phy.LongCovers && b.mac.EnhancedBundles)
	assert.Equal(t, 8, b.ue.Capabilities().Category)
	d := b.cell.cfg.Dedicated
	d.LongCovers = false
	require.True(t, b.ue.Reconfigure(d))
	b.run(50)
	assert.False(t, b.phy.LongCovers)

	all := wireshark.Field{Fields: wireshark.Dissect(t, pdus)}
	assert.Empty(t, all.Find("_ws.malformed"))
	for name, want := range map[string]string{
		"dmrs_tableAlt_r13": "true", "e_HARQ_Pattern_r12": "True", "supportedMIMO_CapabilityDL_r10": "eightLayers", "ue_CategoryDL_r12": ": 14",
		"dmrs_Enhancements_r13": "supported", "e_HARQ_Pattern_FDD_r12": "supported",
	} {
		var labels []string
		for _, f := range all.Find("lte-rrc." + name) {
			labels = append(labels, f.Label)
		}
		assert.Contains(t, fmt.Sprint(labels), want, name)
	}
}
