package network

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
)

// captureDCCH collects the messages of both directions from now on.
func (b *bench) captureDCCH(pdus *[]wireshark.PDU) {
	b.network.Trace = func(uplink, common bool, message []byte) {
		if !common {
			*pdus = append(*pdus, wireshark.PDU{Dissector: either(uplink, "lte-rrc.ul.dcch", "lte-rrc.dl.dcch"), Data: slices.Clone(message)})
		}
	}
}

// assertDissected has Wireshark decode the PDUs without complaint, and find each field with each of the texts in its labels.
// A field's name is RRC's unless it names a protocol.
func assertDissected(t *testing.T, pdus []wireshark.PDU, fields map[string][]string) {
	t.Helper()
	all := wireshark.Field{Fields: wireshark.Dissect(t, pdus)}
	assert.Empty(t, all.Find("_ws.malformed"))
	assert.Empty(t, all.Find("_ws.expert"))
	for name, texts := range fields {
		var labels []string
		for _, f := range all.Find(either(strings.Contains(name, "."), name, "lte-rrc."+name)) {
			labels = append(labels, f.Label)
		}
		assert.NotEmpty(t, labels, name)
		for _, text := range texts {
			assert.Contains(t, fmt.Sprint(labels), text, name)
		}
	}
}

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

	assertDissected(t, pdus, map[string][]string{
		"establishmentCause":             {"mt-Access"},
		"reestablishmentCause":           {"otherFailure"},
		"waitTime":                       {": 1s"},
		"transmissionMode":               {"tm4"},
		"altCQI_Table_r12":               {"allSubframes"},
		"p_a":                            {"dB-1dot77"},
		"specialSubframePatterns_v1130":  {"ssp9"},
		"accessStratumRelease":           {"rel15"},
		"ue_Category":                    {": 4"},
		"bandEUTRA_v9e0":                 {": 66"},
		"dl_256QAM_r12":                  {"supported"},
		"ul_64QAM_r12":                   {"supported"},
		"supportedMIMO_CapabilityDL_r10": {"twoLayers"},
		"eutra_cap_feat_group_ind_7":     {"RLC UM - Supported"},
		"eutra_cap_feat_group_ind_29":    {"Semi-Persistent Scheduling - Supported"},
		"rsrpResult":                     {"-111dBm <= RSRP < -110dBm"},
		"rsrqResult":                     {"-15.5dB <= RSRQ < -15dB"},
		"cn_Domain":                      {"ps"},
		"releaseCause":                   {"other"},
		"nas_eps.nas_msg_emm_type":       {"Detach request"},
		"rrcConnectionReestablishmentComplete_element": nil,
	})
}
