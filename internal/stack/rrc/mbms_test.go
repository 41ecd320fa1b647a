package rrc_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

func mbmsOf(t *testing.T, duplex phy.Duplex, sibs ...msg.SystemInformationR8IEsSibTypeAndInfoItem) (lte.MBMS, []error) {
	t.Helper()
	si := new(msg.SystemInformation)
	si.CriticalExtensions.SystemInformationR8 = &msg.SystemInformationR8IEs{SibTypeAndInfo: sibs}
	data, err := uper.Encode(&msg.BCCHDLSCHMessage{Message: msg.BCCHDLSCHMessageType{C1: &msg.BCCHDLSCHMessageTypeC1{SystemInformation: si}}})
	require.NoError(t, err)
	info := rrc.NewSystemInfo(phy.Cell{PRB: 25, Ports: 1, Duplex: duplex})
	_, err = info.Receive(data)
	require.NoError(t, err)
	return info.MBMS()
}

func TestSIB13AndSIB20(t *testing.T) {
	area := msg.MBSFNAreaInfoR9{MbsfnAreaIdR9: 200, NonMBSFNregionLength: "s1", NotificationIndicatorR9: 3, McchConfigR9: msg.MBSFNAreaInfoR9McchConfigR9{
		McchRepetitionPeriodR9: "rf64", McchOffsetR9: 5, McchModificationPeriodR9: "rf1024", SfAllocInfoR9: "010100", SignallingMCSR9: "n13",
	}}
	narrow := area
	narrow.SubcarrierSpacingMBMSR14 = "kHz1dot25"
	sibs := []msg.SystemInformationR8IEsSibTypeAndInfoItem{
		{Sib13V920: &msg.SystemInformationBlockType13R9{
			MbsfnAreaInfoListR9:  []msg.MBSFNAreaInfoR9{area, narrow},
			NotificationConfigR9: msg.MBMSNotificationConfigR9{NotificationRepetitionCoeffR9: "n4", NotificationOffsetR9: 2, NotificationSFIndexR9: 4},
		}},
		{Sib20V1310: &msg.SystemInformationBlockType20R13{
			ScMcchRepetitionPeriodR13: "rf4", ScMcchOffsetR13: 1, ScMcchFirstSubframeR13: 9, ScMcchModificationPeriodR13: "r2048",
		}},
	}
	for duplex, want := range map[phy.Duplex]struct {
		mcch         uint16
		notification int
	}{phy.FDD: {1<<2 | 1<<6, 26}, phy.TDD: {1<<4 | 1<<8, 28}} {
		m, problems := mbmsOf(t, duplex, sibs...)
		assert.Equal(t, lte.MBMS{
			Areas: []lte.MBSFNArea{{
				ID: 200, NonMBSFNSymbols: 1, NotificationIndicator: 3, SignallingMCS: 13, MCCHPeriod: 64, MCCHOffset: 5, MCCHSubframes: want.mcch,
			}},
			Notification: lte.Occasion{Period: 2560, Offset: want.notification, Length: 1}, SCMCCH: lte.Occasion{Period: 40, Offset: 19, Length: 1},
		}, m)
		assert.Equal(t, []error{rrc.Unsupported("the subcarrier spacing kHz1dot25 of MBSFN area 200 (FeMBMS)")}, problems)
	}
}

var mbmsCell = &rrc.Serving{Cell: lte.Cell{Cell: phy.Cell{PRB: 25, Ports: 2}}, Access: rrc.Access{PLMNs: []rrc.PLMN{{MCC: "001", MNC: "01"}}}}

// extendedMCCH has a PMCH in each of the two lists, and the second ends beyond the period.
func extendedMCCH(tb testing.TB) []byte {
	tb.Helper()
	sessions := []msg.MBMSSessionInfoR9{{
		TmgiR9: msg.TMGIR9{PlmnIdR9: msg.TMGIR9PlmnIdR9{PlmnIndexR9: new(1)}, ServiceIdR9: []byte{1, 2, 3}}, SessionIdR9: []byte{9}, LogicalChannelIdentityR9: 28,
	}}
	allocation := msg.MBSFNSubframeConfig{RadioframeAllocationPeriod: "n2", RadioframeAllocationOffset: 1}
	allocation.SubframeAllocation.OneFrame = "110001"
	data, err := uper.Encode(&msg.MCCHMessage{Message: msg.MCCHMessageType{C1: &msg.MCCHMessageTypeC1{MbsfnAreaConfigurationR9: &msg.MBSFNAreaConfigurationR9{
		CommonSFAllocR9: []msg.MBSFNSubframeConfig{allocation}, CommonSFAllocPeriodR9: "rf8",
		PmchInfoListR9: []msg.PMCHInfoR9{{PmchConfigR9: msg.PMCHConfigR9{SfAllocEndR9: 4, DataMCSR9: 28, MchSchedulingPeriodR9: "rf16"}}},
		NonCriticalExtension: &msg.MBSFNAreaConfigurationV930IEs{NonCriticalExtension: &msg.MBSFNAreaConfigurationV1250IEs{
			PmchInfoListExtR12: []msg.PMCHInfoExtR12{{MbmsSessionInfoListR12: sessions, PmchConfigR12: msg.PMCHConfigR12{
				SfAllocEndR12: 12, DataMCSR12: msg.PMCHConfigR12DataMCSR12{HigerOrderR12: new(27)}, MchSchedulingPeriodR12: "rf4",
			}}},
		}},
	}}}})
	require.NoError(tb, err)
	return data
}

func TestMCCHSharesTheSubframesOut(t *testing.T) {
	a, err := rrc.ParseMCCH(mbmsCell, extendedMCCH(t))
	require.NoError(t, err)
	assert.Empty(t, a.Problems)
	assert.Equal(t, []uint16{0, 1<<1 | 1<<2 | 1<<8}, a.Area.Subframes[30:])
	assert.Equal(t, []lte.MCH{
		{End: 5, MCS: 28, SchedulingPeriod: 16},
		{First: 5, End: 12, MCS: 27, QAM256: true, SchedulingPeriod: 4, Sessions: []lte.Session{{TMGI: lte.TMGI{Service: 0x010203, PLMN: "001-01"}, ID: 9, LCID: 28}}},
	}, a.Area.MCHs)
}

func FuzzMCCH(f *testing.F) {
	f.Add(extendedMCCH(f))
	f.Add([]byte{0x10, 0x03, 0, 0, 0, 0x02, 0x7f, 0x82, 0, 0x80, 0, 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		if a, err := rrc.ParseSCMCCH(mbmsCell, data); err == nil && a.SCPTM != nil {
			for _, session := range a.SCPTM.Sessions {
				assert.True(t, session.GRNTI > 0 && session.GRNTI < lte.SCNotificationRNTI)
			}
		}
		a, err := rrc.ParseMCCH(mbmsCell, data)
		if err != nil || a.Area == nil {
			return
		}
		for now := lte.TTI(1); now < lte.SFNPeriod; now += 97 {
			_, ordinal, _ := a.Area.Locate(now)
			require.GreaterOrEqual(t, ordinal, 0)
		}
	})
}
