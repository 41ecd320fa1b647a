package dci

import "github.com/lteue/lteue/internal/lte"

// Format 4, the grant of uplink transmission mode 2 (TS 36.212 5.3.3.1.8).

// Format4Fields holds what only format 4 has.
type Format4Fields struct {
	// Ports and padded come from the UE's configuration.
	Ports  int
	padded bool
	// SRSSet is the SRS request.
	SRSSet int
}

// Uplink reports whether a format is a grant.
func (f Format) Uplink() bool { return f == Format0 || f == Format4 }

// AsFormat4 returns the format 4, for so many ports, that is sent beside a blank of the downlink mode's format.
func (m Message) AsFormat4(cell *lte.Cell, ports int) Message {
	size, compact := m.Size(cell), m.Format.Compact()
	m.Format, m.MIMO = Format4, Format4Fields{Ports: ports}
	m.MIMO.padded = !compact && m.Size(cell) == size
	return m
}

func (m *Message) sizeOfFormat4(cell *lte.Cell) int {
	var c cursor
	m.walk(&c, cell)
	if m.MIMO.padded {
		c.at++
	}
	return c.at
}

// format4ResourceBits is the width of the resource block assignment, which holds either type.
func format4ResourceBits(prb int) int { return max(rivBits(prb), clusterBits(prb)) }

func (m *Message) walkFormat4(c *cursor, cell *lte.Cell, daiBits int) {
	c.field(&m.Resources, format4ResourceBits(cell.ULPRB()))
	c.field(&m.TPC, 2)
	c.field(&m.CyclicShift, 3)
	m.walkIndexAndDAI(c, daiBits)
	m.walkCSIRequest(c)
	c.field(&m.MIMO.SRSSet, 2)
	c.flag(&m.Type1)
	m.walkIFDMA(c)
	for i := range m.TBs {
		c.field(&m.TBs[i].MCS, 5)
		c.flag(&m.TBs[i].NDI)
	}
	c.field(&m.PrecodingInfo, 3*m.MIMO.Ports/2) // Table 5.3.3.1.8-1
}

func (m *Message) walkIFDMA(c *cursor) {
	if m.HasIFDMA {
		c.flag(&m.IFDMA)
	}
}

func (n namer) format4() {
	n.tell("riv", n.Resources)
	n.tell("tpc", n.TPC)
	n.tell("cyclic_shift", n.CyclicShift)
	n.dai()
	n.csiRequest()
	n.tell("srs_request", n.MIMO.SRSSet)
	n.flag("allocation_type", n.Type1)
	n.ifdma()
	n.tell("mcs1", n.TBs[0].MCS)
	n.flag("ndi1", n.TBs[0].NDI)
	n.tell("mcs2", n.TBs[1].MCS)
	n.flag("ndi2", n.TBs[1].NDI)
	n.tell("precoding", n.PrecodingInfo)
}

func (n namer) ifdma() {
	if n.HasIFDMA {
		n.flag("dmrs_table", n.IFDMA)
	}
}

// DisabledMCS returns the MCS that disables a TB of format 4 on so many PRBs (TS 36.213 8.6.2).
func DisabledMCS(prbs int) int {
	if prbs == 1 {
		return 28
	}
	return 0
}

// precoderRun is the entries of Table 5.3.3.1.8-2 or -3 that have one number of layers. Their TPMIs count from 0.
type precoderRun struct{ layers, count int }

// precoderRuns is by half the ports and by the codewords, each less one.
var precoderRuns = [2][lte.MaxCodewords][]precoderRun{
	{{{1, 6}}, {{2, 1}}},
	{{{1, 24}, {2, 16}}, {{2, 16}, {3, 12}, {4, 1}}},
}

// SetPrecoder writes the precoding information of format 4, for a place that the tables have.
func (m *Message) SetPrecoder(s lte.Spatial) {
	m.PrecodingInfo = int(s.TPMI)
	for _, run := range precoderRuns[m.MIMO.Ports/2-1][s.Codewords()-1] {
		if run.layers < s.Rank() {
			m.PrecodingInfo += run.count
		}
	}
}

func (m *Message) precoder(paired bool) (lte.Spatial, error) {
	s, index := lte.Spatial{Ports: uint8(m.MIMO.Ports), Paired: paired}, m.PrecodingInfo
	for _, run := range precoderRuns[m.MIMO.Ports/2-1][s.Codewords()-1] {
		if index < run.count {
			s.Layers, s.TPMI = uint8(run.layers), uint8(index)
			return s, nil
		}
		index -= run.count
	}
	return s, ErrUplinkPrecoding
}

// Grants appends the grant of format 0, or that of each TB that format 4 enables. After an error dst is as it was.
func (m *Message) Grants(dst []lte.Grant, cell *lte.Cell, id lte.Identity, qam64 bool) ([]lte.Grant, error) {
	if !m.Format.Uplink() || id.Kind.Broadcast() || m.Format == Format4 && id.Kind != lte.KindC {
		return dst, ErrFormat
	}
	g, err := m.grant(cell, id, qam64, lte.Spatial{})
	if err != nil {
		return dst, err
	}
	if m.Format == Format0 {
		return append(dst, g), nil
	}
	disabled := DisabledMCS(g.Length)
	if m.TBs[0].MCS == disabled && m.TBs[1].MCS == disabled {
		return dst, ErrEmpty
	}
	s, err := m.precoder(m.TBs[0].MCS != disabled && m.TBs[1].MCS != disabled)
	if err != nil {
		return dst, err
	}
	for i, tb := range m.TBs {
		if tb.MCS != disabled {
			s.TB = uint8(i)
			g, _ = m.grant(cell, id, qam64, s) // its PRBs have passed
			dst = append(dst, g)
		}
	}
	return dst, nil
}
