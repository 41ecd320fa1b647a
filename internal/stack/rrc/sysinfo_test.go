package rrc

import (
	"encoding/hex"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// A commercial TDD cell's SIB1, and srsENB's SIB1 and SI message at 50 PRB.
const (
	tddSIB1 = "5050170d300910441f1581a7190208204502c4ef2000"
	labSIB1 = "4040040300070019b0181460008280000000"
	labSI   = "00800ce1bf788804ca11e20120000801829945ab9c30c6a6ccc1c21462d84ea5a40000000000000000"
)

var labCell = phy.Cell{PCI: 77, Ports: 2, PRB: 50, PHICHSixths: 6}

func unhex(tb testing.TB, digits string) []byte {
	tb.Helper()
	data, err := hex.DecodeString(digits)
	require.NoError(tb, err)
	return data
}

func sharedMessages(t *testing.T, class string) (messages [][]byte) {
	t.Helper()
	text, err := os.ReadFile(testenv.Shared(t, "recordings/rrc/"+class+".hex"))
	require.NoError(t, err)
	for _, line := range strings.Fields(string(text)) {
		messages = append(messages, unhex(t, line))
	}
	return messages
}

type (
	sib1 = msg.SystemInformationBlockType1
	sib2 = msg.SystemInformationBlockType2
)

// edited returns the lab's two messages after a change.
func edited(tb testing.TB, edit func(*sib1, *sib2)) (first, second []byte) {
	tb.Helper()
	m1, err := uper.Decode[msg.BCCHDLSCHMessage](unhex(tb, labSIB1))
	require.NoError(tb, err)
	m2, err := uper.Decode[msg.BCCHDLSCHMessage](unhex(tb, labSI))
	require.NoError(tb, err)
	edit(m1.Message.C1.SystemInformationBlockType1, m2.Message.C1.SystemInformation.CriticalExtensions.SystemInformationR8.SibTypeAndInfo[0].Sib2)
	first, err = uper.Encode(m1)
	require.NoError(tb, err)
	second, err = uper.Encode(m2)
	require.NoError(tb, err)
	return first, second
}

func collect(tb testing.TB, cell phy.Cell, blocks ...[]byte) (s *SystemInfo, faults []*Fault) {
	tb.Helper()
	s = NewSystemInfo(cell)
	for _, block := range blocks {
		b, err := s.Receive(block)
		require.NoError(tb, err)
		faults = append(faults, b.Faults...)
	}
	return s, faults
}

func labServing(tb testing.TB) *Serving {
	tb.Helper()
	s, _ := collect(tb, labCell, unhex(tb, labSIB1), unhex(tb, labSI))
	return s.Serving()
}

func TestCommercialSIB1(t *testing.T) {
	s, faults := collect(t, phy.Cell{Duplex: phy.TDD, Ports: 2, PRB: 100}, unhex(t, tddSIB1))
	assert.Empty(t, faults)
	assert.Equal(t, Access{PLMNs: []PLMN{{MCC: "405", MNC: "869"}}, TrackingArea: 145, CellIdentity: 4464405, Band: 40}, s.Serving().Access)
	assert.Equal(t, lte.TDDConfig{Known: true, Assignment: 2, SpecialSubframe: 7}, s.Serving().Cell.TDD)
	assert.Equal(t, 1280, s.LongestPeriod())
	assert.False(t, s.Ready())

	// Periods of 16, 32, 128 and 128 frames, windows of 10 ms, uplink in subframes 2 and 7.
	for tti := range lte.TTI(2560) {
		message := -1
		for i, period := range []int{16, 32, 128, 128} {
			if tti.SFN()%period == i && tti%5 != 2 && tti%20 != 5 {
				message = i
			}
		}
		w, open := s.Window(tti)
		require.Equal(t, message >= 0, open, tti)
		if open {
			require.Equal(t, Window{Message: message, Start: tti / 10 * 10, Wanted: true}, w)
		}
	}
}

// The values are those of srsENB's example sib.conf, with another PRACH and group hopping.
func TestLabSystemInformation(t *testing.T) {
	s, faults := collect(t, labCell, unhex(t, labSI), unhex(t, labSIB1))
	assert.Empty(t, faults)
	assert.True(t, s.Complete())
	assert.Equal(t, lte.Common{
		RACH: lte.RACHConfig{
			Preambles: 52, GroupA: 52, RampingStep: 6, InitialTarget: -104,
			MaxTransmissions: 10, RARWindow: 10, ContentionTimer: 64, MaxMsg3: 4,
		},
		PRACH: lte.PRACHConfig{RootSequence: 128, ConfigIndex: 19, ZeroCorrelationZone: 5, FrequencyOffset: 4},
		PUSCH: lte.PUSCHCommon{Subbands: 1, HoppingOffset: 2, GroupHopping: true},
		PUCCH: lte.PUCCHCommon{DeltaShift: 1, CQIPRBs: 1, N1: 12},
		Power: lte.PowerCommon{PMax: 23, P0PUSCH: -85, P0PUCCH: -107, Alpha: 0.7, DeltaF: [5]int{0, 3, 1, 2, 2}, DeltaPreambleMsg3: 12},
		PB:    1, PagingCycle: 32, PagingDensity: 32, ModificationCoefficient: 16, TimeAlignmentTimer: lte.Infinite, UplinkEARFCN: 21350,
	}, s.Serving().Common)
	assert.Equal(t, Timers{T300: 2000, T301: 100, T310: 200, T311: 10000, N310: 1, N311: 1}, s.Serving().Timers)

	block := unhex(t, labSI)
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		b, _ := s.Receive(block)
		w, open := s.Window(1)
		if b != nil || !open || w.Wanted {
			t.Error("a message that is held is wanted again")
		}
	}))
}

func TestValueTag(t *testing.T) {
	s, _ := collect(t, labCell, unhex(t, labSIB1), unhex(t, labSI))
	first, second := edited(t, func(s1 *sib1, s2 *sib2) {
		s1.SystemInfoValueTag++
		s2.RadioResourceConfigCommon.PdschConfigCommon.PB = 3
	})
	b, err := s.Receive(first)
	require.NoError(t, err)
	assert.Equal(t, []int{1}, b.SIBs)
	assert.Equal(t, []int{2, 3}, s.Missing())
	assert.Equal(t, 1, s.Serving().Common.PB)
	b, err = s.Receive(second)
	require.NoError(t, err)
	assert.Equal(t, []int{2, 3}, b.SIBs)
	assert.Equal(t, 3, s.Serving().Common.PB)
}

func TestContradictions(t *testing.T) {
	common := func(edit func(*msg.RadioResourceConfigCommonSIB)) func(*sib1, *sib2) {
		return func(_ *sib1, s *sib2) { edit(&s.RadioResourceConfigCommon) }
	}
	type config = msg.RadioResourceConfigCommonSIB
	for _, c := range []struct {
		want     string
		harmless bool
		edit     func(*sib1, *sib2)
	}{
		{"has tdd-Config", true, func(s *sib1, _ *sib2) {
			s.TddConfig = &msg.TDDConfig{SubframeAssignment: "sa1", SpecialSubframePatterns: "ssp7"}
		}},
		{"has no MCC", false, func(s *sib1, _ *sib2) { s.CellAccessRelatedInfo.PlmnIdentityList[0].PlmnIdentity.Mcc = nil }},
		{"SIB3 is mapped to two", true, func(s *sib1, _ *sib2) { s.SchedulingInfoList = append(s.SchedulingInfoList, s.SchedulingInfoList[0]) }},
		{"messages 1 and 3 overlap", true, func(s *sib1, _ *sib2) {
			s.SiWindowLength = "ms40"
			s.SchedulingInfoList = []msg.SchedulingInfo{{SiPeriodicity: "rf8"}, {SiPeriodicity: "rf16"}, {SiPeriodicity: "rf16"}}
		}},
		{"never occur", true, func(_ *sib1, s *sib2) { s.MbsfnSubframeConfigList = mbsfnList("n2", 2, "100000") }},
		{"sounds 36 PRB of an uplink of 25", false, func(_ *sib1, s *sib2) {
			s.FreqInfo.UlBandwidth = "n25"
			s.RadioResourceConfigCommon.SoundingRSULConfigCommon = msg.SoundingRSULConfigCommon{
				Setup: &msg.SoundingRSULConfigCommonSetup{SrsBandwidthConfig: "bw0", SrsSubframeConfig: "sc0"},
			}
		}},
		{"PRB 45 does not fit", false, common(func(c *config) { c.PrachConfig.PrachConfigInfo.PrachFreqOffset = 45 })},
		{"prach-ConfigIndex 30", false, common(func(c *config) { c.PrachConfig.PrachConfigInfo.PrachConfigIndex = 30 })},
		{"highSpeedFlag", false, common(func(c *config) {
			c.PrachConfig.PrachConfigInfo = msg.PRACHConfigInfo{HighSpeedFlag: true, ZeroCorrelationZoneConfig: 15}
		})},
		{"no multiple", false, common(func(c *config) { c.PucchConfigCommon.DeltaPUCCHShift, c.PucchConfigCommon.NCSAN = "ds2", 3 })},
		{"n1PUCCH-AN 2047", false, common(func(c *config) { c.PucchConfigCommon.N1PUCCHAN = 2047 })},
		{"group A has 60", true, common(func(c *config) {
			c.RachConfigCommon.PreambleInfo.PreamblesGroupAConfig = &msg.RACHConfigCommonPreambleInfoPreamblesGroupAConfig{
				SizeOfRAPreamblesGroupA: "n60", MessageSizeGroupA: "b56", MessagePowerOffsetGroupB: "minusinfinity",
			}
		})},
	} {
		first, second := edited(t, c.edit)
		s, faults := collect(t, labCell, first, second)
		require.Len(t, faults, 1, c.want)
		assert.Regexp(t, c.want+`.* \(TS 36\.\d+ .+\)$`, faults[0].Error())
		assert.Equal(t, c.harmless, s.Serving().Unusable == nil, c.want)
		inRange(t, s.Serving())
	}
}

func mbsfnList(period uper.Enum, offset int, bits uper.Bits) []msg.MBSFNSubframeConfig {
	config := msg.MBSFNSubframeConfig{RadioframeAllocationPeriod: period, RadioframeAllocationOffset: offset}
	if len(bits) == 6 {
		config.SubframeAllocation.OneFrame = bits
	} else {
		config.SubframeAllocation.FourFrames = bits
	}
	return []msg.MBSFNSubframeConfig{config}
}

func TestMBSFN(t *testing.T) {
	first, second := edited(t, func(_ *sib1, s *sib2) {
		s.MbsfnSubframeConfigList = append(mbsfnList("n16", 1, "100001"), mbsfnList("n32", 4, "000000"+"000100"+"000000"+"010000")...)
	})
	s, faults := collect(t, labCell, first, second)
	assert.Empty(t, faults)
	assert.Equal(t, lte.MBSFNPattern{1: 1<<1 | 1<<8, 17: 1<<1 | 1<<8, 5: 1 << 6, 7: 1 << 2}, s.Serving().Cell.MBSFN)
}

func TestPagingOccasions(t *testing.T) {
	for _, c := range []struct {
		duplex             phy.Duplex
		cycle, density, id int
		want               lte.TTI
	}{
		{phy.FDD, 128, 32, 789, 219}, // nB = T: frame 789 mod 128
		{phy.FDD, 64, 8, 789, 209},   // nB = T/4: frame 4·(789 mod 16)
		{phy.FDD, 32, 128, 70, 65},   // nB = 4T: i_s = 2
		{phy.FDD, 32, 64, 3, 34},     // nB = 2T: i_s = 0
		{phy.TDD, 32, 128, 100, 46},  // i_s = 3
		{phy.TDD, 256, 1, 1023, 2240},
	} {
		s := Serving{Common: lte.Common{PagingCycle: c.cycle, PagingDensity: c.density}}
		s.Cell.Duplex = c.duplex
		var occasions []lte.TTI
		for tti := range lte.TTI(20 * c.cycle) {
			if s.PagingOccasion(tti, c.id) {
				occasions = append(occasions, tti)
			}
		}
		assert.Equal(t, []lte.TTI{c.want, c.want + lte.TTI(10*c.cycle)}, occasions)
	}
}

// The logs do not say how wide each cell was, so the widest is assumed.
func TestRealSystemInformationHasNoFaults(t *testing.T) {
	sibs := map[int]int{}
	for _, block := range sharedMessages(t, "bcch.dl.sch") {
		least := math.MaxInt
		var text []*Fault
		for _, duplex := range []phy.Duplex{phy.FDD, phy.TDD} {
			s := NewSystemInfo(phy.Cell{Duplex: duplex, Ports: 2, PRB: 100, PHICHSixths: 6})
			b, err := s.Receive(block)
			require.NoError(t, err)
			inRange(t, s.Serving())
			if len(b.Faults) < least {
				least, text = len(b.Faults), b.Faults
			}
			for _, n := range b.SIBs {
				sibs[n] += int(duplex)
			}
		}
		assert.Empty(t, text, "%x", block)
	}
	assert.NotContains(t, sibs, 0)
	t.Log("blocks of each type:", sibs)
}

func inRange(tb testing.TB, s *Serving) {
	tb.Helper()
	require.NoError(tb, s.Cell.Validate())
	c := &s.Common
	require.LessOrEqual(tb, c.PRACH.FrequencyOffset+6, s.Cell.ULPRB())
	require.LessOrEqual(tb, c.RACH.GroupA, c.RACH.Preambles)
	require.Less(tb, c.PUCCH.CQIPRBs, s.Cell.ULPRB())
	require.Less(tb, c.PUSCH.HoppingOffset, s.Cell.ULPRB())
	require.Zero(tb, c.PUCCH.NCS%c.PUCCH.DeltaShift)
}

func FuzzSystemInfo(f *testing.F) {
	f.Add(uint8(0), unhex(f, labSIB1), unhex(f, labSI))
	f.Add(uint8(7), unhex(f, tddSIB1), unhex(f, labSI))
	f.Fuzz(func(t *testing.T, kind uint8, first, second []byte) {
		s := NewSystemInfo(phy.Cell{
			Duplex: phy.Duplex(kind & 1), CP: phy.CyclicPrefix(kind >> 1 & 1), PRB: lte.Bandwidths[kind>>2%6], Ports: 1, PHICHSixths: 1,
		})
		for _, block := range [][]byte{first, second} {
			_, _ = s.Receive(block)
			inRange(t, s.Serving())
			s.Window(lte.TTI(kind))
			s.Serving().PagingOccasion(lte.TTI(kind), 5)
		}
	})
}
