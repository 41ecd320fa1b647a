package network

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
)

func TestWiresharkReadsBothEnds(t *testing.T) {
	b := newBench(t, func(n *Config, _ *stack.Config) {
		n.Cell, n.Common, n.Dedicated = everything()
		n.Band = 66
	})
	pdus := []wireshark.PDU{{Dissector: "lte-rrc.bcch.dl.sch", Data: b.cell.SIB1}, {Dissector: "lte-rrc.bcch.dl.sch", Data: b.cell.SI}}
	b.network.Trace = func(uplink, common bool, message []byte) {
		name := "lte-rrc." + either[uper.Enum](uplink, "ul", "dl") + either[uper.Enum](common, ".ccch", ".dcch")
		pdus = append(pdus, wireshark.PDU{Dissector: string(name), Data: slices.Clone(message)})
	}
	b.network.Faults = Faults{Reject: 1, Edit: measuring(eventA2(60, 0, "ms0"))}
	b.stack.Measured(weak)
	b.run(100)
	b.network.Faults.Reject = 0
	b.attach().run(100)
	b.stack.RandomAccessProblem()
	b.reach(stack.Reestablished)
	b.run(100)
	b.ue.Release()
	b.reach(stack.Idle)
	b.user().Page()
	b.network.Tick()
	for tti := b.now; len(b.cell.pages) > 0; tti++ {
		if page := b.cell.Paging(tti); page != nil {
			pdus = append(pdus, wireshark.PDU{Dissector: "lte-rrc.pcch", Data: page})
			b.stack.Paging(page)
		}
	}
	b.reach(stack.Secured)
	b.run(100)
	b.stack.Detach(false)
	b.reach(stack.Detached)

	all := wireshark.Field{Fields: wireshark.Dissect(t, pdus)}
	assert.Empty(t, all.Find("_ws.malformed"))
	assert.Empty(t, all.Find("_ws.expert"))
	labels := func(name string) (labels []string) {
		for _, f := range all.Find(name) {
			labels = append(labels, f.Label)
		}
		return labels
	}
	for name, want := range map[string]string{
		"lte-rrc.establishmentCause":                           "mt-Access",
		"lte-rrc.reestablishmentCause":                         "otherFailure",
		"lte-rrc.waitTime":                                     ": 1s",
		"lte-rrc.transmissionMode":                             "tm4",
		"lte-rrc.altCQI_Table_r12":                             "allSubframes",
		"lte-rrc.p_a":                                          "dB-1dot77",
		"lte-rrc.specialSubframePatterns_v1130":                "ssp9",
		"lte-rrc.accessStratumRelease":                         "rel15",
		"lte-rrc.ue_Category":                                  ": 4",
		"lte-rrc.bandEUTRA_v9e0":                               ": 66",
		"lte-rrc.dl_256QAM_r12":                                "supported",
		"lte-rrc.ul_64QAM_r12":                                 "supported",
		"lte-rrc.supportedMIMO_CapabilityDL_r10":               "twoLayers",
		"lte-rrc.eutra_cap_feat_group_ind_7":                   "RLC UM - Supported",
		"lte-rrc.eutra_cap_feat_group_ind_29":                  "Semi-Persistent Scheduling - Supported",
		"lte-rrc.rsrpResult":                                   "-111dBm <= RSRP < -110dBm",
		"lte-rrc.rsrqResult":                                   "-15.5dB <= RSRQ < -15dB",
		"lte-rrc.cn_Domain":                                    "ps",
		"lte-rrc.releaseCause":                                 "other",
		"nas_eps.nas_msg_emm_type":                             "Detach request",
		"lte-rrc.rrcConnectionReestablishmentComplete_element": "",
	} {
		require.NotEmpty(t, labels(name), name)
		assert.Contains(t, fmt.Sprint(labels(name)), want, name)
	}
}
