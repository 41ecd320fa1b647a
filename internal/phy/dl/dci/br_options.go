package dci

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// What the options of lte.BROptions, and semi-persistent scheduling, make of a BL/CE UE's DCIs.

const (
	// lastBRMCS has all four bits of the field set.
	lastBRMCS = 15
	// MaxBRBits is the largest TB of a PDSCH in 1.4 MHz (TS 36.213 7.1.7.2).
	MaxBRBits = 1000
	// MaxWideBRBits is that in 5 MHz.
	MaxWideBRBits = 4008
	// FirstFlexibleRIV is that of the first row of TS 36.213 Table 7.1.6.3-2.
	FirstFlexibleRIV = narrowbandRIVs
)

// largeTBs is TS 36.213 Table 8.6.1-2A: Q_m and the TBS index.
var largeTBs = [lastBRMCS + 1][2]int{
	{2, 0}, {2, 2}, {2, 4}, {2, 5}, {2, 6}, {2, 8}, {2, 10}, {4, 10}, {4, 12}, {4, 14}, {4, 16}, {4, 17}, {4, 18}, {4, 19}, {4, 20}, {4, 21},
}

// enhancedRepetitions are the levels of a PUSCH with ce-pdsch-pusch-EnhancementConfig (TS 36.213 8.0).
var enhancedRepetitions = []int{1, 2, 4, 8, 12, 16, 24, 32}

// AckDelay returns k of format 6-1A's HARQ-ACK, or 0 if the field does not give it (TS 36.213 Table 7.3.1-2).
func (m *BR) AckDelay() uint8 {
	switch ranges := m.Options.AckDelays; {
	case m.Format != Format61A || ranges == 0 && !m.Bundled:
		return 0
	case ranges == 1:
		return [...]uint8{4, 5, 7, 9, 11, 13, 15, 17}[m.Delay]
	}
	return uint8(lte.ReplyDelay + m.Delay)
}

// HasLongMCS reports whether format 6-1A's hopping flag is the highest bit of its MCS (TS 36.212 5.3.3.1.12).
func (m *BR) HasLongMCS() bool {
	return m.Options.QAM64 && m.Format == Format61A && m.RepetitionNumber == 0
}

// flexibleGrant reports whether format 6-0A has one RIV for the whole uplink.
func (m *BR) flexibleGrant() bool {
	return m.Options.FlexiblePUSCH && m.Format == Format60A && m.Units == 0
}

// shortestFlexible is the least L_CRBs of such a RIV (TS 36.213 8.1.1).
func shortestFlexible(cell *lte.Cell) int { return [...]int{phy.FDD: 1, phy.TDD: 2}[cell.Duplex] }

// uplinkWidths returns those of the two parts of format 6-0A's resource block assignment.
func (m *BR) uplinkWidths(cell *lte.Cell) (index, resources int) {
	if m.flexibleGrant() {
		return 0, lte.CeilLog2((lte.NarrowbandPRBs + 1 - shortestFlexible(cell)) * cell.ULPRB())
	}
	return narrowbandBits(cell.ULPRB()), 5 + m.subPRBBit()
}

// SetFlexibleGrant has a format 6-0A with a flexible start allocate a run of PRBs.
func (m *BR) SetFlexibleGrant(cell *lte.Cell, start, length int) {
	m.Narrowband, m.Resources = 0, cell.ULPRB()*(length-shortestFlexible(cell))+start
}

// flexibleUplinkPRBs is TS 36.213 8.1.1 and 8.1.3. The PRBs are counted from a narrowband, unless they start between two.
func (m *BR) flexibleUplinkPRBs(cell *lte.Cell) (start, length, narrowband int, err error) {
	prb := cell.ULPRB()
	lowest, end := lte.NarrowbandStart(prb, 0), lte.NarrowbandStart(prb, lte.Narrowbands(prb)-1)+lte.NarrowbandPRBs
	if m.Format == Format60A {
		start, length = m.Resources%prb, m.Resources/prb+shortestFlexible(cell)
		if length > lte.NarrowbandPRBs || start < lowest || start+length > end {
			return 0, 0, 0, ErrRIV
		}
		return start, length, lte.NarrowbandOf(prb, start), nil
	}
	start, length, err = m.uplinkPRBs(prb)
	if length == 2 {
		start += int(m.Options.PUSCHOffset)
		end = min(start+length, end)
		start = max(start, lowest)
		length = end - start
	}
	return start, length, m.Narrowband, err
}

// flexibleRun returns lte.FlexibleStart.Run, if an assignment has a flexible start.
func (m *BR) flexibleRun(length int) (run int, ok bool) {
	if m.Format == Format61A {
		run = m.Resources - FirstFlexibleRIV
		return run, m.Options.FlexiblePDSCH && run >= 0 && run < lte.FlexibleRows
	}
	return length, m.Options.FlexiblePDSCH && m.Format == Format61B
}

// fillAssignment sets every bit of the resource block assignment of format 6-0A or 6-1A.
func (m *BR) fillAssignment(cell *lte.Cell) {
	index, bitmap, resources := m.downlinkWidths(cell)
	if m.Format == Format60A {
		index, resources = m.uplinkWidths(cell)
		bitmap = 0
	}
	m.Narrowband, m.Bitmap, m.Resources = 1<<index-1, 1<<bitmap-1, 1<<resources-1
}

func (m *BR) hasFullAssignment(cell *lte.Cell) bool {
	full := *m
	full.fillAssignment(cell)
	return full == *m
}

// SetAck makes a blank format 6-0A or 6-0B the HARQ-ACK of a PUSCH (TS 36.212 5.3.3.1.10, 5.3.3.1.11).
func (m *BR) SetAck(cell *lte.Cell) {
	if m.Format == Format60B {
		m.MCS = lastBRMCS
		return
	}
	m.fillAssignment(cell)
}

// IsAck reports whether a message is one.
func (m *BR) IsAck(cell *lte.Cell) bool {
	return m.Options.UplinkAcks && !m.SPS && (m.Format == Format60A && m.hasFullAssignment(cell) || m.Format == Format60B && m.MCS == lastBRMCS)
}

// SetRelease makes a blank format 6-0A or 6-1A end semi-persistent scheduling.
func (m *BR) SetRelease(cell *lte.Cell) {
	m.MCS = lastBRMCS
	m.fillAssignment(cell)
}

// Purpose validates a message under the SPS C-RNTI by TS 36.213 Tables 9.2-1B and 9.2-1C.
func (m *BR) Purpose(cell *lte.Cell) Purpose {
	switch full := m.hasFullAssignment(cell); {
	case m.Mode() != lte.ModeA:
		return Invalid
	case m.NDI:
		return Retransmission
	case m.Process != 0 || m.RV != 0 || m.TPC != 0 && (m.Format == Format60A || !full):
		return Invalid
	case !full:
		return Activation
	case m.RepetitionNumber == 0 && m.MCS == lastBRMCS:
		return Release
	}
	return Invalid
}

// acknowledgement visits the last fields of format 6-1A. The bundling flag decides what the two bits before it are.
func (w *brWalker) acknowledgement(m *BR) {
	name, shared := "dci_repetition", m.DCIRepetition
	if m.Bundled {
		name, shared = "tbs_in_bundle", m.Bundle
	}
	w.number(name, &shared, 2)
	if m.Options.AckBundling {
		w.bit("ack_bundling", &m.Bundled)
	}
	if m.Bundled {
		m.Bundle = shared
	} else {
		m.DCIRepetition = shared
	}
	if m.Options.AckBundling || m.Options.AckDelays != 0 {
		w.number("ack_delay", &m.Delay, 3)
	}
}
