package rrc

import (
	"cmp"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// mbmsSIBs holds the latest SIB13 and SIB20 of a cell.
type mbmsSIBs struct {
	sib13 *msg.SystemInformationBlockType13R9
	sib20 *msg.SystemInformationBlockType20R13
}

func (m *mbmsSIBs) take(item *msg.SystemInformationR8IEsSibTypeAndInfoItem) {
	if item.Sib13V920 != nil {
		m.sib13 = item.Sib13V920
	}
	if item.Sib20V1310 != nil {
		m.sib20 = item.Sib20V1310
	}
}

// MBMS returns what SIB13 and SIB20 say, and what of that is wrong or not supported. After a change of the value tag
// each holds until it is read again, if SIB1 still schedules it.
func (s *SystemInfo) MBMS() (m lte.MBMS, problems []error) {
	var c checker
	current := s.have | s.missing()
	if sib := s.mbms.sib13; sib != nil && current>>13&1 != 0 {
		c.sib13(&m, &s.serving.Cell, sib)
	}
	if sib := s.mbms.sib20; sib != nil && current>>20&1 != 0 {
		c.sib20(&m, sib)
	}
	return m, c.problems
}

func (c *checker) sib13(m *lte.MBMS, cell *lte.Cell, sib *msg.SystemInformationBlockType13R9) {
	const clause, longestModification = "TS 36.331 6.3.7", 1024
	subframes, shortest := MBSFNSubframes(cell.Duplex), longestModification
	for _, info := range sib.MbsfnAreaInfoListR9 {
		mcch := &info.McchConfigR9
		area := lte.MBSFNArea{
			ID: info.MbsfnAreaIdR9, NonMBSFNSymbols: Number(info.NonMBSFNregionLength), NotificationIndicator: info.NotificationIndicatorR9,
			SignallingMCS: Number(mcch.SignallingMCSR9), MCCHPeriod: Number(mcch.McchRepetitionPeriodR9), MCCHOffset: mcch.McchOffsetR9,
		}
		modification := Number(mcch.McchModificationPeriodR9)
		if r14 := info.McchConfigR14; r14 != nil {
			c.set(&area.MCCHPeriod, "mcch-RepetitionPeriod", r14.McchRepetitionPeriodV1430)
			c.set(&modification, "mcch-ModificationPeriod", r14.McchModificationPeriodV1430)
		}
		for i, subframe := range subframes {
			area.MCCHSubframes |= uint16(mcch.SfAllocInfoR9[i]&1) << subframe
		}
		wide := info.SubcarrierSpacingMBMSR14 == ""
		c.refuse(!wide, fmt.Sprintf("the subcarrier spacing %s of MBSFN area %d (FeMBMS)", info.SubcarrierSpacingMBMSR14, area.ID))
		occurs := c.expect(area.MCCHOffset < area.MCCHPeriod, clause,
			"the MCCH of MBSFN area %d has the offset %d in a period of %d, and never occurs", area.ID, area.MCCHOffset, area.MCCHPeriod)
		if wide && occurs && area.MCCHSubframes != 0 {
			m.Areas, shortest = append(m.Areas, area), min(shortest, modification)
		}
	}
	n := &sib.NotificationConfigR9
	m.Notification = lte.Occasion{Period: 10 * shortest / Number(n.NotificationRepetitionCoeffR9), Offset: 10 * n.NotificationOffsetR9, Length: 1}
	switch later := sib.NotificationConfigV1430; {
	case later != nil:
		m.Notification.Offset += [...]int{7: 0, 8: 4, 9: 5, 10: 9}[later.NotificationSFIndexV1430]
	case c.expect(n.NotificationSFIndexR9 <= len(subframes), clause, "notificationSF-Index %d does not exist in TDD", n.NotificationSFIndexR9):
		m.Notification.Offset += subframes[n.NotificationSFIndexR9-1]
	default:
		m.Notification = lte.Occasion{}
	}
}

func (c *checker) sib20(m *lte.MBMS, sib *msg.SystemInformationBlockType20R13) {
	frames := Number(sib.ScMcchRepetitionPeriodR13)
	c.set(&frames, "sc-mcch-RepetitionPeriod", sib.ScMcchRepetitionPeriodV1470)
	c.refuse(sib.BrBCCHConfigR14 != nil, "SC-PTM on MPDCCH")
	occurs := c.expect(sib.ScMcchOffsetR13 < frames, "TS 36.331 6.3.1",
		"the SC-MCCH has the offset %d in a period of %d, and never occurs", sib.ScMcchOffsetR13, frames)
	if !occurs {
		return
	}
	m.SCMCCH = lte.Occasion{Period: 10 * frames, Offset: 10*sib.ScMcchOffsetR13 + sib.ScMcchFirstSubframeR13, Length: 1}
	if sib.ScMcchDurationR13 != nil {
		m.SCMCCH.Length = *sib.ScMcchDurationR13
	}
}

// Announcement is a message of an MCCH or the SC-MCCH.
type Announcement struct {
	// One of Area and SCPTM is set, unless the message lists no services.
	Area  *lte.AreaConfig
	SCPTM *lte.SCPTMConfig
	// Tree is the whole message.
	Tree uper.Node
	// Problems holds what is wrong in it, or not supported.
	Problems []error
}

// ParseMCCH reads an MCCH-Message (TS 36.331 5.8.2).
func ParseMCCH(s *Serving, data []byte) (*Announcement, error) {
	m, err := uper.Decode[msg.MCCHMessage](data)
	if err != nil {
		return nil, fmt.Errorf("the MCCH is not valid RRC: %w", err)
	}
	var c checker
	a := &Announcement{Tree: uper.Tree(m)}
	if c1 := m.Message.C1; c1 != nil {
		a.Area = c.areaConfig(s, c1.MbsfnAreaConfigurationR9)
	}
	c.refuse(m.Message.Later != nil && m.Message.Later.C2 != nil, "answering an MBMSCountingRequest")
	a.Problems = c.problems
	return a, nil
}

func (c *checker) areaConfig(s *Serving, m *msg.MBSFNAreaConfigurationR9) *lte.AreaConfig {
	cell := s.Cell
	cell.MBSFN = lte.MBSFNPattern{}
	for _, allocation := range m.CommonSFAllocR9 {
		c.mbsfn(&cell, allocation)
	}
	config := &lte.AreaConfig{Subframes: cell.MBSFN, Period: Number(m.CommonSFAllocPeriodR9)}
	for _, info := range m.PmchInfoListR9 {
		p := &info.PmchConfigR9
		mch := lte.MCH{End: p.SfAllocEndR9 + 1, MCS: p.DataMCSR9, SchedulingPeriod: Number(p.MchSchedulingPeriodR9)}
		c.addMCH(s, config, mch, info.MbmsSessionInfoListR9)
	}
	if m.NonCriticalExtension == nil || m.NonCriticalExtension.NonCriticalExtension == nil {
		return config
	}
	v1250 := m.NonCriticalExtension.NonCriticalExtension
	if v1250.NonCriticalExtension != nil {
		// Every subframe would be counted wrongly.
		c.refuse(true, "an MBSFN area that has subframes 4 and 9 (FeMBMS)")
		return new(lte.AreaConfig)
	}
	for _, info := range v1250.PmchInfoListExtR12 {
		p := &info.PmchConfigR12
		mch := lte.MCH{End: p.SfAllocEndR12 + 1, SchedulingPeriod: Number(p.MchSchedulingPeriodR12), QAM256: p.DataMCSR12.NormalR12 == nil}
		mch.MCS = *cmp.Or(p.DataMCSR12.NormalR12, p.DataMCSR12.HigerOrderR12)
		c.set(&mch.SchedulingPeriod, "mch-SchedulingPeriod", p.MchSchedulingPeriodV1430)
		c.addMCH(s, config, mch, info.MbmsSessionInfoListR12)
	}
	return config
}

// addMCH gives an MCH the subframes after the last one's. An end beyond the period is harmless, and srsENB has one.
func (c *checker) addMCH(s *Serving, config *lte.AreaConfig, mch lte.MCH, sessions []msg.MBMSSessionInfoR9) {
	if n := len(config.MCHs); n > 0 {
		mch.First = config.MCHs[n-1].End
	}
	mch.End = max(min(mch.End, config.Subframes.Count(0, 10*config.Period)), mch.First)
	c.expect(mch.End > mch.First, "TS 36.331 6.3.7", "sf-AllocEnd leaves PMCH %d no subframe", len(config.MCHs))
	for _, info := range sessions {
		session := c.session(s, &info.TmgiR9, info.SessionIdR9)
		session.LCID = info.LogicalChannelIdentityR9
		mch.Sessions = append(mch.Sessions, session)
	}
	config.MCHs = append(config.MCHs, mch)
}

func (c *checker) session(s *Serving, tmgi *msg.TMGIR9, id []byte) lte.Session {
	session := lte.Session{ID: -1}
	if len(id) > 0 {
		session.ID = int(id[0])
	}
	for _, octet := range tmgi.ServiceIdR9 {
		session.TMGI.Service = session.TMGI.Service<<8 | int(octet)
	}
	plmns := s.Access.PLMNs
	switch plmn := tmgi.PlmnIdR9; {
	case plmn.ExplicitValueR9 != nil:
		session.TMGI.PLMN = PLMN{MCC: Digits(plmn.ExplicitValueR9.Mcc), MNC: Digits(plmn.ExplicitValueR9.Mnc)}.String()
	case c.expect(*plmn.PlmnIndexR9 <= len(plmns), "TS 36.331 6.3.7", "a TMGI names PLMN %d of SIB1, which has %d", *plmn.PlmnIndexR9, len(plmns)):
		session.TMGI.PLMN = plmns[*plmn.PlmnIndexR9-1].String()
	}
	return session
}

// ParseSCMCCH reads an SC-MCCH-Message (TS 36.331 5.8a.2).
func ParseSCMCCH(s *Serving, data []byte) (*Announcement, error) {
	m, err := uper.Decode[msg.SCMCCHMessageR13](data)
	if err != nil {
		return nil, fmt.Errorf("the SC-MCCH is not valid RRC: %w", err)
	}
	var c checker
	a := &Announcement{Tree: uper.Tree(m)}
	if c1 := m.Message.C1; c1 != nil {
		a.SCPTM = c.scptmConfig(s, c1.ScptmConfigurationR13)
	}
	c.refuse(a.SCPTM == nil, "SC-PTM on MPDCCH")
	a.Problems = c.problems
	return a, nil
}

func (c *checker) scptmConfig(s *Serving, m *msg.SCPTMConfigurationR13) *lte.SCPTMConfig {
	const highestGRNTI = 0xFFF3
	// Without p-b all symbols have the same power (TS 36.213 5.2).
	config := &lte.SCPTMConfig{PB: min(s.Cell.Ports-1, 1)}
	if v1340 := m.NonCriticalExtension; v1340 != nil && v1340.PBR13 != nil {
		config.PB = *v1340.PBR13
	}
	for _, info := range m.ScMtchInfoListR13 {
		session := c.session(s, &info.MbmsSessionInfoR13.TmgiR13, info.MbmsSessionInfoR13.SessionIdR13)
		session.GRNTI = lte.RNTI(info.GRNTIR13.Uint())
		session.PA, _ = info.PAR13.Number()
		if c.expect(session.GRNTI != 0 && session.GRNTI <= highestGRNTI, "TS 36.321 Table 7.1-1", "%#x is no G-RNTI", uint16(session.GRNTI)) {
			config.Sessions = append(config.Sessions, session)
		}
	}
	return config
}
