package nbrrc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// Serving is what a cell's system information says. Its zero value has read nothing.
type Serving struct {
	HasSIB1, HasSIB2 bool
	Access           rrc.Access
	Common           nbconfig.Common
	// T300 is in subframes.
	T300   int
	Link   LinkTimers
	Paging Paging
	// UplinkEARFCN is 0 unless SIB2-NB names one. The carrier lies UplinkOffset Hz above it.
	UplinkEARFCN int
	UplinkOffset float64
	// HasSRS is set if an LTE cell's SRS shares the uplink.
	HasSRS bool
	// Barring is SIB14-NB's. It applies while the MIB-NB says so.
	Barring *nbmsg.SystemInformationBlockType14NBR13AbParamR13
	// BarringMessage is the SI message that has SIB14-NB, or 0.
	BarringMessage int
	// missing has bit n set until the nth SI message has been read.
	missing uint
	pMax    float64
}

// Block is a system information block that has been read.
type Block struct {
	// Number is 1 for SIB1-NB, and so on.
	Number int
	Tree   uper.Node
}

// Wanted has bit 0 set until SIB1-NB has been read, and then bit n until the nth SI message has.
func (s *Serving) Wanted() uint {
	if !s.HasSIB1 {
		return 1
	}
	return s.missing
}

// Receive reads the TB that ended in subframe t, of SIB1-NB (message 0) or an SI message, and fills the cell's Schedule,
// Common and hyper-frame. With an error the blocks are those that could be decoded, and nothing has changed.
func (s *Serving) Receive(cell *nbiot.Cell, t lte.TTI, message int, tb []byte) ([]Block, error) {
	m, err := uper.Decode[nbmsg.BCCHDLSCHMessageNB](tb)
	if err != nil {
		return nil, fmt.Errorf("the system information is not valid RRC-NB: %w", err)
	}
	var c checker
	var blocks []Block
	next, nextCell := *s, *cell
	switch c1 := m.Message.C1; {
	case c1 != nil && c1.SystemInformationBlockType1R13 != nil:
		blocks = []Block{{1, uper.Tree(c1.SystemInformationBlockType1R13)}}
		c.sib1(&next, &nextCell, c1.SystemInformationBlockType1R13)
		nextCell.SetHyperFrame(t, int(c1.SystemInformationBlockType1R13.HyperSFNMSBR13.Uint()))
	case c1 != nil && c1.SystemInformationR13.CriticalExtensions.SystemInformationR13 != nil:
		next.missing &^= 1 << message
		blocks = c.blocks(&next, &nextCell, c1.SystemInformationR13.CriticalExtensions.SystemInformationR13)
	default:
		return nil, errors.New("the system information is of a later release")
	}
	err = nextCell.Check()
	c.require(err == nil, "TS 36.211 10", "%v", err)
	if c.err == nil {
		*s, *cell = next, nextCell
	}
	return blocks, c.err
}

func (c *checker) blocks(s *Serving, cell *nbiot.Cell, si *nbmsg.SystemInformationNBR13IEs) (blocks []Block) {
	for _, item := range si.SibTypeAndInfoR13 {
		tree := uper.Tree(&item)
		if len(tree.Children) == 0 { // of a later release
			continue
		}
		digits, _, _ := strings.Cut(strings.TrimPrefix(tree.Children[0].Name, "sib"), "-")
		number, _ := strconv.Atoi(digits)
		blocks = append(blocks, Block{number, tree.Children[0]})
		switch {
		case item.Sib2R13 != nil:
			c.sib2(s, cell, item.Sib2R13)
		case item.Sib14R13 != nil:
			s.Barring = item.Sib14R13.AbParamR13
		}
	}
	return blocks
}

func (c *checker) sib1(s *Serving, cell *nbiot.Cell, sib *nbmsg.SystemInformationBlockType1NB) {
	info := &sib.CellAccessRelatedInfoR13
	s.Access = rrc.Access{
		TrackingArea: int(info.TrackingAreaCodeR13.Uint()), CellIdentity: int(info.CellIdentityR13.Uint()),
		Band: sib.FreqBandIndicatorR13, Barred: info.CellBarredR13 == "barred",
	}
	mcc := ""
	for _, p := range info.PlmnIdentityListR13 {
		mcc = cmp.Or(rrc.Digits(p.PlmnIdentityR13.Mcc), mcc)
		c.require(mcc != "", "TS 36.331 6.3.4", "the first PLMN of SIB1-NB has no MCC")
		s.Access.PLMNs = append(s.Access.PLMNs, rrc.PLMN{MCC: mcc, MNC: rrc.Digits(p.PlmnIdentityR13.Mnc), Reserved: p.CellReservedForOperatorUseR13 == "reserved"})
	}
	s.pMax = float64(min(*cmp.Or(sib.PMaxR13, new(rrc.MaxUplinkPower)), rrc.MaxUplinkPower))
	schedule := nbiot.Schedule{
		Known: true, ControlSymbols: rrc.Number(sib.EutraControlRegionSizeR13),
		SIWindow: c.number("si-WindowLength", sib.SiWindowLengthR13), SIOffset: *cmp.Or(sib.SiRadioFrameOffsetR13, new(0)),
	}
	if bitmap := sib.DownlinkBitmapR13; bitmap != nil {
		bits := cmp.Or(bitmap.SubframePattern10R13, bitmap.SubframePattern40R13)
		schedule.BitmapLength = len(bits)
		for i := range len(bits) {
			schedule.Bitmap |= uint64(bits[i]&1) << i
		}
	}
	for i, m := range sib.SchedulingInfoListR13 {
		pattern := map[uper.Enum]int{"every2ndRF": 2, "every4thRF": 4, "every8thRF": 8, "every16thRF": 16}[m.SiRepetitionPatternR13]
		schedule.SI[i] = nbiot.SIMessage{Period: c.number("si-Periodicity", m.SiPeriodicityR13), Pattern: pattern, Bits: rrc.Number(m.SiTBR13)}
		if slices.Contains(m.SibMappingInfoR13, "sibType14-NB-r13") {
			s.BarringMessage = i + 1
		}
	}
	if !s.HasSIB1 {
		s.missing = (1<<len(sib.SchedulingInfoListR13) - 1) << 1
	}
	s.HasSIB1, cell.Schedule = true, schedule
}

func (c *checker) sib2(s *Serving, cell *nbiot.Cell, sib *nbmsg.SystemInformationBlockType2NBR13) {
	config := &sib.RadioResourceConfigCommonR13
	ramping, power := &config.RachConfigCommonR13.PowerRampingParametersR13, &config.UplinkPowerControlCommonR13
	target := fraction(ramping.PreambleInitialReceivedTargetPower)
	s.Common = nbconfig.Common{
		Preambles: rrc.Number(config.RachConfigCommonR13.PreambleTransMaxCER13), Target: target, Step: fraction(ramping.PowerRampingStep),
		NRSPower: float64(config.NpdschConfigCommonR13.NrsPowerR13), Alignment: rrc.Number(sib.TimeAlignmentTimerCommonR13),
		Power: nbiot.PowerControl{
			Max: s.pMax, Nominal: float64(power.P0NominalNPUSCHR13), Alpha: fraction(power.AlphaR13), Msg3: target + float64(2*power.DeltaPreambleMsg3R13),
		},
	}
	cell.Common = nbiot.Common{LongPrefix: config.NprachConfigR13.NprachCPLengthR13 == "us266dot7", DMRS: dmrs(&config.NpuschConfigCommonR13)}
	if gap := config.DlGapR13; gap != nil {
		period := rrc.Number(gap.DlGapPeriodicityR13)
		cell.Gap = nbiot.Gap{Threshold: rrc.Number(gap.DlGapThresholdR13), Period: period, Duration: int(float64(period) * fraction(gap.DlGapDurationCoeffR13))}
	}
	c.levels(&s.Common, cell, config)
	timers := &sib.UeTimersAndConstantsR13
	s.T300 = rrc.Number(cmp.Or(timers.T300V1530, timers.T300R13))
	s.Link = LinkTimers{rrc.Number(timers.T310R13), rrc.Number(timers.N310R13), rrc.Number(timers.N311R13)}
	s.Paging = c.paging(&config.PcchConfigR13)
	s.HasSIB2, s.HasSRS = true, config.NpuschConfigCommonR13.SrsSubframeConfigR13 != ""
	s.UplinkEARFCN, s.UplinkOffset = 0, 0
	if carrier := sib.FreqInfoR13.UlCarrierFreqR13; carrier != nil {
		// F_UL = F_UL_low + 0.1 (N_UL - N_Offs-UL) + 0.0025 (2 M_UL) MHz (TS 36.101 5.7.3F).
		m, _ := strconv.ParseFloat(strings.Replace(strings.TrimPrefix(string(carrier.CarrierFreqOffsetR13), "v"), "dot", ".", 1), 64)
		s.UplinkEARFCN, s.UplinkOffset = carrier.CarrierFreqR13, 5e3*m
	}
}

func dmrs(config *nbmsg.NPUSCHConfigCommonNBR13) nbiot.DMRS {
	signals := &config.UlReferenceSignalsNPUSCHR13
	d := nbiot.DMRS{GroupHopping: signals.GroupHoppingEnabledR13, GroupAssignment: signals.GroupAssignmentNPUSCHR13}
	if named := config.DmrsConfigR13; named != nil {
		d.Shift = [2]int{named.ThreeToneCyclicShiftR13, named.SixToneCyclicShiftR13}
		for i, base := range []*int{named.ThreeToneBaseSequenceR13, named.SixToneBaseSequenceR13, named.TwelveToneBaseSequenceR13} {
			d.Base[i] = *cmp.Or(base, new(-1)) + 1
		}
	}
	return d
}

// levels reads the lists that have an entry for each coverage level. A short one serves the rest with its last.
func (c *checker) levels(common *nbconfig.Common, cell *nbiot.Cell, config *nbmsg.RadioResourceConfigCommonSIBNBR13) {
	const lowestRSRP = -140 // dBm, of RSRP-Range
	infos, acks := config.RachConfigCommonR13.RachInfoListR13, config.NpuschConfigCommonR13.AckNACKNumRepetitionsMsg4R13
	thresholds := config.NprachConfigR13.RsrpThresholdsPrachInfoListR13
	for i, p := range config.NprachConfigR13.NprachParametersListR13 {
		r := nbiot.NPRACH{
			Period: rrc.Number(p.NprachPeriodicityR13), Start: rrc.Number(p.NprachStartTimeR13), Subcarriers: rrc.Number(p.NprachNumSubcarriersR13),
			Offset: c.number("nprach-SubcarrierOffset", p.NprachSubcarrierOffsetR13), Repetitions: rrc.Number(p.NumRepetitionsPerPreambleAttemptR13),
		}
		info := infos[min(i, len(infos)-1)]
		level := nbconfig.Level{
			Below: math.Inf(-1), Space: c.space(nbiot.RandomAccess, p.NpdcchNumRepetitionsRAR13, p.NpdcchStartSFCSSRAR13, p.NpdcchOffsetRAR13),
			Preambles: c.number("maxNumPreambleAttemptCE", p.MaxNumPreambleAttemptCER13), Contended: r.Subcarriers,
			Window: rrc.Number(info.RaResponseWindowSizeR13), Contention: rrc.Number(info.MacContentionResolutionTimerR13),
			AckRepetitions: rrc.Number(acks[min(i, len(acks)-1)]),
		}
		if i > 0 && i <= len(thresholds) {
			level.Below = float64(lowestRSRP + thresholds[i-1])
		}
		if later := config.NprachConfigV1330; later != nil && i < len(later.NprachParametersListV1330) {
			level.Contended = min(rrc.Number(later.NprachParametersListV1330[i].NprachNumCBRAStartSubcarriersR13), r.Subcarriers)
		}
		level.MultiTone = level.Contended * int(math.Round(3*fraction(p.NprachSubcarrierMSG3RangeStartR13))) / 3
		cell.NPRACH[i], common.Levels[i] = r, level
	}
}

// Barred reports whether SIB14-NB keeps a UE of a PLMN, counted from 0, and of an access class from asking for a
// connection of its own accord (TS 36.331 5.3.3.14). The UE counts as being in every category.
func (s *Serving) Barred(plmn, class int) bool {
	if s.Barring == nil {
		return false
	}
	config := s.Barring.AbCommonR13
	if plmn < len(s.Barring.AbPerPLMNListR13) {
		config = s.Barring.AbPerPLMNListR13[plmn].AbConfigR13
	}
	return config != nil && config.AbBarringBitmapR13[class] == '1'
}
