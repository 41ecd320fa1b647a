package dci

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/phy"
)

// repetitionLevels is TS 36.213 Tables 7.1.11-1 and -2, which Tables 8-2b and 8-2c repeat, by the highest level.
var repetitionLevels = map[int][]int{
	16: {1, 4, 8, 16}, 32: {1, 4, 16, 32},
	192: {1, 4, 8, 16, 32, 64, 128, 192}, 256: {4, 8, 16, 32, 64, 128, 192, 256}, 384: {4, 16, 32, 64, 128, 192, 256, 384},
	512: {4, 16, 64, 128, 192, 256, 384, 512}, 768: {8, 32, 128, 192, 256, 384, 512, 768},
	1024: {4, 8, 16, 64, 128, 256, 512, 1024}, 1536: {4, 16, 64, 256, 512, 768, 1024, 1536},
	2048: {4, 16, 64, 128, 256, 512, 1024, 2048},
}

var defaultRepetitions = [...][]int{lte.ModeA: {1, 2, 4, 8}, lte.ModeB: {4, 8, 16, 32, 64, 128, 256, 512}}

// Repetitions lists the levels of a PDSCH or PUSCH by the repetition number, given the mode's maxNumRepetition or 0.
// The list must not be changed.
func Repetitions(mode lte.CEMode, most int) []int {
	if levels := repetitionLevels[most]; len(levels) == len(defaultRepetitions[mode]) {
		return levels
	}
	return defaultRepetitions[mode]
}

var pagingRepetitions = [...][]int{
	{1, 2, 4, 8, 16, 32, 64, 128}, {4, 8, 16, 32, 64, 128, 192, 256},
	{32, 64, 128, 192, 256, 384, 512, 768}, {192, 256, 384, 512, 768, 1024, 1536, 2048},
}

// PagingRepetitions is Repetitions for format 6-2, by its DCI subframe repetition number (TS 36.213 Table 7.1.11-3).
func PagingRepetitions(dciRepetition int) []int { return pagingRepetitions[dciRepetition] }

// Repeating is what higher layers say of the repetitions of a PDSCH or a PUSCH.
type Repeating struct {
	// Most is the CE mode's maxNumRepetition, or 0.
	Most int
	// Hopping is the one that is configured. With ByFlag it needs the DCI's hopping flag too.
	Hopping lte.Hopping
	ByFlag  bool
	// PlainMPDCCH is that of lte.Repetition. With Once, the repetition number is not read.
	PlainMPDCCH, Once bool
	// Enhanced is ce-pdsch-pusch-EnhancementConfig: a PUSCH has other levels, and a repeated PDSCH has QPSK.
	Enhanced bool
}

func (m *BR) repetition(r Repeating) lte.Repetition {
	levels := Repetitions(m.Mode(), r.Most)
	switch {
	case m.Format == Format62:
		levels = PagingRepetitions(m.DCIRepetition)
	case m.Format == Format60A && (r.Enhanced || m.Options.Enhanced):
		levels = enhancedRepetitions
	}
	if r.ByFlag && !m.Hopping || m.HasLongMCS() {
		r.Hopping = lte.Hopping{}
	}
	count := levels[m.RepetitionNumber]
	if r.Once || m.Bundled {
		count = 1
	}
	return lte.Repetition{Mode: m.Mode(), Count: count, Hopping: r.Hopping, PlainMPDCCH: r.PlainMPDCCH}
}

// BRProcesses counts the downlink HARQ processes of a CE mode (TS 36.213 7, Table 7-3). ten is ce-PDSCH-TenProcesses.
func BRProcesses(cell *lte.Cell, mode lte.CEMode, ten bool) int {
	switch {
	case mode == lte.ModeB:
		return 2
	case cell.Duplex == phy.TDD || ten:
		return min(cell.Frame().DownlinkProcesses+2, lte.MaxDownlinkProcesses)
	}
	return cell.Frame().DownlinkProcesses
}

// Assignment resolves format 6-1A, 6-1B or 6-2 on an MPDCCH that ends in some subframe (TS 36.213 7.1.6, 7.1.7 and 7.1.11).
func (m *BR) Assignment(cell *lte.Cell, id lte.Identity, end lte.TTI, r Repeating) (a lte.Assignment, err error) {
	const scheduling = 2
	assigns := m.Format == Format61A || m.Format == Format61B || m.Format == Format62
	if !assigns || !m.HasDCIRepetition() || (m.Format == Format62) != (id.Kind == lte.KindPaging) {
		return a, ErrFormat
	}
	a.Identity, a.BR = id, m.repetition(r)
	start := cell.DownlinkSpanFor(r.PlainMPDCCH, end+1, scheduling).End()
	a.At = cell.DownlinkSpanFor(r.PlainMPDCCH, start, a.BR.Count)
	if a.PRBs[0], err = m.downlinkPRBs(cell, &a.BR); err != nil {
		return a, err
	}
	a.PRBs[1] = a.PRBs[0]
	if a.Precoding, err = m.precoding(cell); err != nil {
		return a, err
	}
	a.TBs[0] = lte.TransportBlock{Enabled: true, MCS: m.MCS, Modulation: 2, RV: m.RV}
	if !id.Kind.Broadcast() {
		if m.Process >= BRProcesses(cell, m.Mode(), m.Options.TenProcesses) {
			return a, ErrProcess
		}
		a.Process, a.DAI, a.SRSRequest, a.TBs[0].NDI = m.Process, m.DAI, m.SRSRequest, m.NDI
		if m.Format == Format61A && (!m.SPS || m.NDI) {
			a.TPC = [4]int{-1, 0, 1, 3}[m.TPC]
		}
		a.BR.AckDelay = m.AckDelay()
		if m.Bundled {
			a.BR.Bundle = uint8(m.Bundle + 1)
		}
	}
	err = m.resolveSize(cell, &a)
	if r.Enhanced && m.RepetitionNumber > 0 {
		a.TBs[0].Modulation = 2
	}
	return a, err
}

// resolveSize is TS 36.213 7.1.7.2, with 7.1.7.2.6 and 7.1.7.2.8.
func (m *BR) resolveSize(cell *lte.Cell, a *lte.Assignment) error {
	const lastIndexB = 9
	tb, index, prbs, most := &a.TBs[0], m.MCS, a.PRBs[0].Count(), MaxWideBRBits
	if m.HasLongMCS() && m.Hopping {
		tb.MCS += lastBRMCS + 1
	}
	if m.HasLongMCS() && !m.WidePDSCH {
		most = MaxBRBits
	}
	switch {
	case m.Format == Format62:
		tb.Bits = tbs.Compact(index)
		return nil
	case m.Format == Format61B && index > lastIndexB:
		return ErrMCS
	case m.Format == Format61B:
	case a.Kind == lte.KindRA:
		prbs = 2 + m.TPC&1
	default:
		tb.Modulation, index = tbs.Downlink(tb.MCS, lte.Table64)
		if index == tbs.Implicit {
			return nil
		}
		if a.BR.Count == 1 {
			prbs = sizingPRBs(cell, prbs, whole, a.At.Start)
		}
	}
	tb.Bits = min(tbs.Size(index, prbs, 1), most)
	return nil
}

// precoding is TS 36.213 Table 7.1-5B.
func (m *BR) precoding(cell *lte.Cell) (lte.Precoding, error) {
	switch info := m.PrecodingInfo; {
	case m.TransmissionMode == 1:
		return openLoop(1), nil
	case m.TransmissionMode == 9:
		return lte.Precoding{Scheme: lte.Beamformed, Layers: 1, Port: 7 + info/2, ScramblingID: info % 2, Bundle: 1}, nil
	case m.TransmissionMode != 6 || m.SPS: // Table 7.1-6B
		return openLoop(cell.Ports), nil
	case m.Format != Format61A || cell.Ports == 1:
		return lte.Precoding{}, ErrFormat
	}
	return (&Message{Format: Format1B, PrecodingInfo: m.PrecodingInfo}).cellSpecific(cell.Ports, 1)
}

// narrowbands has bit i set if the assignment includes narrowband i.
func (m *BR) narrowbands(cell *lte.Cell) (set uint) {
	index, bitmap, _ := m.downlinkWidths(cell)
	first := 0
	switch {
	case m.Format == Format62 || bitmap == 0:
		return 1 << m.Narrowband
	case index > 0 && m.Format == Format61A:
		set, first = 1<<m.Narrowband, m.Narrowband+1
	case index > 0:
		first = widebandNarrowbands * m.Narrowband
	}
	for i := range bitmap {
		set |= uint(m.Bitmap>>(bitmap-1-i)&1) << (first + i)
	}
	return set
}

// SetNarrowbands has an assignment take so many narrowbands from a first one. It reports false if the format cannot say that.
func (m *BR) SetNarrowbands(cell *lte.Cell, first, count int) bool {
	index, bitmap, _ := m.downlinkWidths(cell)
	for m.Narrowband = range 1 << index {
		for m.Bitmap = range 1 << bitmap {
			if m.narrowbands(cell) == (1<<count-1)<<first {
				return true
			}
		}
	}
	return false
}

// downlinkPRBs also tells r of a flexible start.
func (m *BR) downlinkPRBs(cell *lte.Cell, r *lte.Repetition) (set lte.PRBSet, err error) {
	start, length := 0, lte.NarrowbandPRBs
	switch _, _, resources := m.downlinkWidths(cell); {
	case m.Format == Format61A:
		start, length, err = fromRIV(m.Resources, lte.NarrowbandPRBs)
	case m.Format == Format61B && resources > 0 && m.Resources == 0:
		length = 4
	}
	narrowbands := m.narrowbands(cell)
	run, flexible := m.flexibleRun(length)
	switch {
	case err != nil && !flexible:
		return set, err
	case narrowbands == 0:
		return set, ErrEmpty
	case narrowbands>>lte.Narrowbands(cell.PRB) != 0:
		return set, ErrNarrowband
	}
	if flexible {
		r.Flexible = lte.FlexibleStart{Narrowbands: uint16(narrowbands), Run: uint8(run)}
	}
	for narrowband := range lte.Narrowbands(cell.PRB) {
		switch {
		case narrowbands>>narrowband&1 == 0:
		case flexible:
			set.Join(cell.FlexiblePRBs(r, narrowband))
		default:
			set.Join(localised(lte.NarrowbandStart(cell.PRB, narrowband)+start, length))
		}
	}
	return set, nil
}
