package dci

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// Purpose is what a message under the SPS C-RNTI is for (TS 36.213 9.2).
type Purpose uint8

// The purposes. An Invalid message counts as one whose CRC has failed.
const (
	Invalid Purpose = iota
	Activation
	Release
	Retransmission
)

const lastMCS = 31

// NewRelease returns the format 0 or 1A that ends semi-persistent scheduling.
func NewRelease(cell *lte.Cell, format Format) Message {
	prb := cell.PRB
	if format == Format0 {
		prb = cell.ULPRB()
	}
	return Message{Format: format, SPS: true, Resources: 1<<rivBits(prb) - 1, TBs: [lte.MaxCodewords]TB{{MCS: lastMCS}}}
}

// walkCyclicShift visits that field of format 0, or the UL SPS configuration index in its place (TS 36.212 5.3.3.1.1).
func (m *Message) walkCyclicShift(c *cursor) {
	field := &m.CyclicShift
	if index := int(m.SPSIndex) - 1; index >= 0 {
		field = &index
	}
	c.field(field, 3)
}

// ReadSPSIndex follows Unpack for a format 0 under the UL-SPS-V-RNTI.
func (m *Message) ReadSPSIndex() { m.SPSIndex, m.CyclicShift = uint8(m.CyclicShift)+1, 0 }

// Purpose validates a message by Tables 9.2-1 and 9.2-1A.
func (m *Message) Purpose(cell *lte.Cell) Purpose {
	tb := m.TBs[0]
	if m.Format.TwoTBs() && tb.disabled() == m.TBs[1].disabled() {
		return Invalid // no scheme of Table 7.1-6 has two
	} else if m.Format.TwoTBs() && tb.disabled() {
		tb = m.TBs[1]
	}
	switch {
	case tb.NDI:
		return Retransmission
	case m.Format == Format0 && m.TPC != 0, m.CyclicShift != 0, m.IFDMA, m.Process != 0, tb.RV != 0:
		return Invalid
	case tb.MCS <= lastMCS/2:
		return Activation
	case (m.Format == Format0 || m.Format == Format1A) && tb.MCS == lastMCS && m.Resources == NewRelease(cell, m.Format).Resources:
		return Release
	}
	return Invalid
}

// pilotlessDwPTS is that of special subframes 1 and 6, whose second slot ends before port 5 has reference signals there.
const pilotlessDwPTS = 9

// spsPrecoding is Table 7.1-6.
func (m *Message) spsPrecoding(cell *lte.Cell, config *lte.Dedicated, t lte.TTI) (lte.Precoding, error) {
	switch mode := config.TransmissionMode; {
	case mode == 1:
		return openLoop(1), nil
	case mode < 7:
		return openLoop(cell.Ports), nil
	case m.Format != Format1A:
		return m.precoding(cell, config, t, 1)
	case mode == 7 && m.Distributed && cell.CP == phy.NormalCP && cell.DownlinkSymbols(t) == pilotlessDwPTS:
		return lte.Precoding{}, ErrBeamformed
	case mode == 7:
		return m.beamformed(cell, config, 5, 1, 0)
	}
	return m.beamformed(cell, config, 7, 1, 0)
}
