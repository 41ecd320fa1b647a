package stack

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

func TestWiresharkReadsTheCapabilitiesOfCategoryM(t *testing.T) {
	var pdus []wireshark.PDU
	for _, br := range []lte.BRCapability{{Category: 1, HalfDuplex: true}, {Category: 2, ModeB: true}} {
		claimed := BRCapabilities(br)
		require.NoError(t, claimed.Validate())
		s := &Stack{layers: &layers{serving: &rrc.Serving{Access: rrc.Access{Band: 20}}}}
		container, err := uper.Encode(s.capabilityMessage(claimed))
		require.NoError(t, err)
		answer := capabilityInformation(0, []msg.UECapabilityRATContainer{{RatType: "eutra", UeCapabilityRATContainer: container}})
		claimed.addPagingInfo(answer)
		data, err := uper.Encode(&msg.ULDCCHMessage{Message: msg.ULDCCHMessageType{C1: answer}})
		require.NoError(t, err)
		pdus = append(pdus, wireshark.PDU{Dissector: "lte-rrc.ul.dcch", Data: data})
	}
	trees := wireshark.Dissect(t, pdus)
	for i, wanted := range []map[string]string{
		{"halfDuplex": "True", "accessStratumRelease": "rel15", "ce_HARQ_AckBundling_r14": "supported", "ce_PUCCH_Enhancement_r14": "[]", "ce_ModeB_r13": "[]", "ue_CategoryDL_v1430": "[]"},
		{"halfDuplex": "False", "ce_HARQ_AckBundling_r14": "[]", "ce_ModeB_r13": "supported", "ue_CategoryDL_v1430": "m2", "ue_CategoryUL_v1430": "m2", "ce_PDSCH_PUSCH_MaxBandwidth_r14": "bw5"},
	} {
		assert.Empty(t, trees[i].Find("_ws.malformed"))
		assert.Empty(t, trees[i].Find("_ws.expert"))
		wanted["ue_CategoryDL_v1310"], wanted["ue_CategoryUL_v1310"], wanted["ue_RadioPagingInfo_r12_element"] = "m1", "m1", "RadioPagingInfo"
		wanted["ce_ModeA_r13"], wanted["tm6_CE_ModeA_r13"], wanted["tm9_CE_ModeA_r13"] = "supported", "supported", "supported"
		for name, want := range wanted {
			var labels []string
			for _, f := range trees[i].Find("lte-rrc." + name) {
				labels = append(labels, f.Label)
			}
			assert.Contains(t, fmt.Sprint(labels), want, name)
		}
	}
}
