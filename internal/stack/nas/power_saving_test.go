package nas

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
)

func TestPowerSavingAsWiresharkReadsIt(t *testing.T) {
	seconds := func(subframes int) string { return strconv.FormatFloat(float64(subframes)/second, 'f', -1, 64) }
	esm := Message{Type: PDNConnectivityRequest, PTI: 1, IEs: IEs{Kind: {0x11}}}.Encode()
	var pdus []wireshark.PDU
	var given []PowerSaving
	for i, cycle := range edrxCycles[WBS1][:14] {
		p := PowerSaving{PSM: true, ActiveTime: 2 * i * second, Period: 20 * hour, Cycle: cycle * edrxStep, Window: (16 - i) * WBS1.windowStep()}
		m := Message{Type: [...]Type{AttachRequest, UpdateRequest, UpdateAccept, AttachAccept}[i%4], IEs: IEs{
			Kind: {1}, MobileIdentity: GUTI{PLMN: PLMN{0, 0xf1, 0x10}}.Encode(), Capabilities: []byte(capabilities), ESMContainer: esm,
			T3412: {0x21}, TAIList: unhex("0000f1100007"),
		}}
		p.AddTo(m.IEs, WBS1)
		read, err := DecodeUplink(m.Encode())
		assert.NoError(t, err)
		assert.Equal(t, p, read.PowerSaving(WBS1))
		pdus, given = append(pdus, wireshark.PDU{Dissector: "nas-eps", Data: m.Encode()}), append(given, p)
	}
	for i, tree := range wireshark.Dissect(t, pdus) {
		assert.Empty(t, tree.Find("_ws.expert"), i)
		assert.Contains(t, fmt.Sprint(tree.Find("gsm_a.gm.gmm.edrx_value")), "E-UTRAN: "+seconds(given[i].Cycle)+" s")
		assert.Contains(t, fmt.Sprint(tree.Find("gsm_a.gm.gmm.paging_time_window")), "WB-N1: "+seconds(given[i].Window)+" s")
		assert.Regexp(t, `T3324 value.*: `+seconds(given[i].ActiveTime)+" sec.*T3412 extended value|T3412 extended value.*T3324 value.*: "+seconds(given[i].ActiveTime)+" sec", fmt.Sprint(tree))
		assert.Contains(t, fmt.Sprint(tree), "20 h")
	}
}

func TestPowerSavingIsRoundedUpOrRefused(t *testing.T) {
	m := Message{IEs: IEs{}}
	(&PowerSaving{PSM: true, ActiveTime: 63 * second, Cycle: 41 * second, Window: 1281}).AddTo(m.IEs, WBS1)
	assert.Equal(t, PowerSaving{PSM: true, ActiveTime: 2 * minute, Cycle: 61440, Window: 2560}, m.PowerSaving(WBS1))
	assert.Equal(t, PowerSaving{Cycle: 512 * edrxStep, Window: 1280}, Message{IEs: IEs{T3324: {0xe1}, ExtendedDRX: {0x0f}}}.PowerSaving(WBS1))
	for _, bad := range []PowerSaving{{ActiveTime: -1}, {ActiveTime: 4 * hour}, {Cycle: hour}, {Window: 1280}, {Cycle: 5120, Window: minute}} {
		assert.Error(t, bad.check(WBS1), bad)
	}
}
