package dci

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
)

// Grant resolves format 6-0A or 6-0B (TS 36.213 8.0, 8.1 and 8.6).
func (m *BR) Grant(cell *lte.Cell, id lte.Identity, r Repeating) (g lte.Grant, err error) {
	const lastMCSB = 10
	if m.Format != Format60A && m.Format != Format60B || id.Kind.Broadcast() {
		return g, ErrFormat
	}
	g = lte.Grant{
		Identity: id, BR: m.repetition(r), Process: m.Process, MCS: m.MCS, NDI: m.NDI, RV: m.RV, TPC: m.TPC, DAI: m.DAI,
		CSIRequest: m.CSIRequest, SRSRequest: m.SRSRequest, Hopping: m.Hopping,
	}
	if m.HasSubPRB() {
		err = m.resolveSubPRB(cell, &g)
		return g, err
	}
	if m.Options.FlexiblePUSCH {
		var narrowband int
		g.Start, g.Length, narrowband, err = m.flexibleUplinkPRBs(cell)
		if narrowband < 0 { // the central PRB, which cannot hop (TS 36.211 5.3.4)
			narrowband, g.BR.Hopping = 0, lte.Hopping{}
		}
		g.BR.Flexible.Narrowbands = 1 << narrowband
	} else {
		g.Start, g.Length, err = m.uplinkPRBs(cell.ULPRB())
	}
	switch {
	case err != nil:
		return g, err
	case !IsDFTSize(g.Length):
		return g, ErrDFTSize
	case m.Format == Format60B && m.MCS > lastMCSB:
		return g, ErrMCS
	}
	// Table 8.6.1-2 is the start of Table 8.6.1-1.
	var index int
	g.Modulation, index, _ = tbs.Uplink(m.MCS)
	column := g.Length
	switch {
	case m.Format == Format60B: // its fields for 1 or 2 PRBs have the sizes of 3 or 6 (8.6.2)
		column = 3 * (1 + m.Resources/lte.NarrowbandPRBs)
	case m.Options.LargeTBs:
		g.Modulation, index = largeTBs[m.MCS][0], largeTBs[m.MCS][1]
	}
	if m.QPSK {
		g.Modulation = 2
	}
	g.Bits = tbs.Size(index, column, 1)
	return g, nil
}

// narrowbandRIVs counts the runs of PRBs in a narrowband. The other values of the field's five bits are for type 4.
const (
	narrowbandRIVs = lte.NarrowbandPRBs * (lte.NarrowbandPRBs + 1) / 2
	spareRIVs      = 1<<5 - narrowbandRIVs
)

// groupPRBs is P of uplink resource allocation type 4 (TS 36.213 8.1.5).
const groupPRBs = 3

func (m *BR) uplinkPRBs(prb int) (start, length int, err error) {
	switch {
	case m.Format == Format60A && m.WidePUSCH && m.Resources >= narrowbandRIVs:
		return fromGroupValue(prb, m.Narrowband*spareRIVs+m.Resources-narrowbandRIVs)
	case m.Narrowband >= lte.Narrowbands(prb):
		return 0, 0, ErrNarrowband
	case m.Format == Format60A:
		start, length, err = fromRIV(m.Resources, lte.NarrowbandPRBs)
	case m.Resources < lte.NarrowbandPRBs: // Table 8.1.3-1
		start, length = m.Resources, 1
	default:
		start, length = 2*(m.Resources-lte.NarrowbandPRBs), 2
	}
	return lte.NarrowbandStart(prb, m.Narrowband) + start, length, err
}

// groupValue returns RBGIV' of a run of groups, if there is such a run.
func groupValue(prb, first, count int) (value int, ok bool) {
	groups, k, most := 2*lte.Narrowbands(prb), 9, 8
	if prb <= 15 {
		k, most = 5, 4
	}
	switch {
	case count < 3 || count > most || first < 0 || first+count > groups:
		return 0, false
	case count-1 <= most/2:
		return (2*groups-k)*(count-3) + first, true
	}
	return (2*groups-k)*(most-count+1) - first - 1, true
}

// fromGroupValue returns a run that takes in the central PRB of an odd bandwidth, in place of its last.
func fromGroupValue(prb, value int) (start, length int, err error) {
	const longest = 8
	for count := range longest + 1 {
		for first := range 2 * lte.Narrowbands(prb) {
			if v, ok := groupValue(prb, first, count); ok && v == value {
				return lte.NarrowbandStart(prb, first/2) + first%2*groupPRBs, count * groupPRBs, nil
			}
		}
	}
	return 0, 0, ErrRIV
}

// SetWideGrant has a format 6-0A allocate a run of groups of three PRBs. It reports false if there is no such run.
func (m *BR) SetWideGrant(cell *lte.Cell, first, count int) bool {
	value, ok := groupValue(cell.ULPRB(), first, count)
	m.Narrowband, m.Resources = value/spareRIVs, narrowbandRIVs+value%spareRIVs
	return ok && m.WidePUSCH
}

// BRRARGrant holds the raw fields of the grant in a BL/CE UE's random access response (TS 36.213 Table 6-2).
type BRRARGrant struct {
	Mode lte.CEMode
	// In mode B, Narrowband counts from that of the RAR's MPDCCH, as MPDCCHNarrowband always does, and MCS is the TBS index.
	Narrowband, Resources, RepetitionNumber, MCS, TPC int
	CSIRequest, Delay                                 bool
	MPDCCHNarrowband                                  int
}

func (r *BRRARGrant) size() int {
	if r.Mode == lte.ModeB {
		return 12
	}
	return 20
}

func (r *BRRARGrant) walk(c *cursor, cell *lte.Cell) {
	if r.Mode == lte.ModeB {
		c.field(&r.Narrowband, 2)
		c.field(&r.Resources, 3)
		c.field(&r.RepetitionNumber, 3)
		c.field(&r.MCS, 2)
	} else {
		c.field(&r.Narrowband, narrowbandBits(cell.ULPRB()))
		c.field(&r.Resources, 4)
		c.field(&r.RepetitionNumber, 2)
		c.field(&r.MCS, 3)
		c.field(&r.TPC, 3)
		c.flag(&r.CSIRequest)
		c.flag(&r.Delay)
	}
	c.field(&r.MPDCCHNarrowband, 2)
}

// ParseBRRARGrant splits the 20 bits of mode A, or the 12 of mode B.
func ParseBRRARGrant(cell *lte.Cell, mode lte.CEMode, v uint32) BRRARGrant {
	var bits [MaxBits]byte
	r, value := BRRARGrant{Mode: mode}, int(v)
	(&cursor{bits: bits[:], writing: true}).field(&value, r.size())
	r.walk(&cursor{bits: bits[:]}, cell)
	return r
}

// Bits joins the fields.
func (r BRRARGrant) Bits(cell *lte.Cell) uint32 {
	var bits [MaxBits]byte
	var value int
	r.walk(&cursor{bits: bits[:], writing: true}, cell)
	(&cursor{bits: bits[:]}).field(&value, r.size())
	return uint32(value)
}

// Grant resolves the fields of a RAR at some CE level, whose MPDCCH began in some narrowband. next is that of the MPDCCH
// for Msg3 and Msg4. The caller places the grant.
func (r BRRARGrant) Grant(cell *lte.Cell, common *lte.Common, level, rarNarrowband int, id lte.Identity) (g lte.Grant, next int, err error) {
	m := BR{Narrowband: r.Narrowband, Resources: r.Resources, MCS: r.MCS, TPC: r.TPC, CSIRequest: r.CSIRequest}
	m.Format, _ = BRFormats(r.Mode)
	if r.Mode == lte.ModeB {
		m.Narrowband = (rarNarrowband + r.Narrowband) % lte.Narrowbands(cell.ULPRB())
	}
	g, err = m.Grant(cell, id, Repeating{Hopping: common.BR.PUSCHHopping(r.Mode, common.BR.Levels[level].RARHopping)})
	// Tables 6.2-C and 6.2-D halve the highest level step by step.
	levels := defaultRepetitions[r.Mode]
	last := len(levels) - 1
	g.BR.Count = max(cmp.Or(common.BR.MaxPUSCHRepetitions.In(r.Mode), levels[last])>>(last-r.RepetitionNumber), 1)
	g.FromRAR, g.Delay = true, r.Delay
	return g, (rarNarrowband + r.MPDCCHNarrowband) % lte.Narrowbands(cell.PRB), err
}
