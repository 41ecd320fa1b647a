package dci

import (
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
)

// ErrSuperposed is another of the reasons why a message is impossible.
var ErrSuperposed = errors.New("MUST superposes nothing on 256QAM or 1024QAM (TS 36.211 Table 6.3.3-1)")

// ModulationFields is what a UE's modulation changes in the downlink formats other than 1A and 1C.
type ModulationFields struct {
	// Scaling is that of lte.ModulationConfig. With one, an MCS has 6 bits.
	Scaling uint8
	// Near gives formats 1, 2 and 2A MUST's power ratio, and InterferenceBits is the width of its field in the later formats.
	Near             bool
	InterferenceBits uint8
	// LongCovers is dmrs-tableAlt, which widens the field for the antenna ports.
	LongCovers bool
}

// ModulationFieldsOf returns those of a configuration (TS 36.212 5.3.3.1).
func ModulationFieldsOf(cell *lte.Cell, d *lte.Dedicated) ModulationFields {
	f := ModulationFields{Scaling: d.Modulation.Scaling, LongCovers: d.LongCovers}
	switch mode := d.TransmissionMode; {
	case d.Modulation.MUST.Layers == 0:
	case mode >= 9 && d.LongCovers:
		f.InterferenceBits = 3 + d.Modulation.MUST.Layers
	case mode >= 8:
		f.InterferenceBits = 2
	case mode >= 2 && mode <= 4:
		f.Near = cell.Ports == 2
	}
	return f
}

// hasPortsField reports whether a format has the field for antenna ports, scrambling identity and layers.
func (f Format) hasPortsField() bool { return f == Format2C || f == Format2D }

func (m *Message) hasWideMCS() bool { return m.Modulation.Scaling != 0 && m.Format != Format1A }

// mcsBits is the width of an MCS in a format that assigns a PDSCH to one UE.
func (m *Message) mcsBits() int {
	if m.hasWideMCS() {
		return 6
	}
	return 5
}

// hasRatioByTB reports whether each TB has a MUSTIdx, and hasCommonRatio whether the message ends with one for all.
func (m *Message) hasRatioByTB() bool { return m.Modulation.Near && m.Format == Format2 }

func (m *Message) hasCommonRatio() bool {
	return m.Modulation.Near && (m.Format == Format1 || m.Format == Format2A)
}

func (m *Message) hasInterference() bool {
	return m.Modulation.InterferenceBits != 0 && (m.Format == Format2B || m.Format.hasPortsField())
}

// walkInterference visits the field of MUST that follows the HARQ-ACK resource offset.
func (m *Message) walkInterference(c *cursor) {
	switch {
	case m.hasCommonRatio():
		c.field(&m.MUST, 2)
	case m.hasInterference():
		c.field(&m.MUST, int(m.Modulation.InterferenceBits))
	}
}

// SetRatio gives a TB a MUSTIdx, or all of them if the format has but one.
func (m *Message) SetRatio(tb, index int) {
	if m.hasRatioByTB() {
		m.TBs[tb].MUST = index
	} else if m.hasCommonRatio() {
		m.MUST = index
	}
}

// resolveMUST follows the sizes.
func (m *Message) resolveMUST(a *lte.Assignment) error {
	if m.hasInterference() {
		a.Interference = m.interference(a)
		return nil
	}
	for i := range a.TBs {
		tb := &a.TBs[i]
		if !tb.Enabled {
			continue
		}
		tb.MUST = max(m.MUST, m.TBs[i].MUST)
		if tb.MUST != 0 && tb.Modulation > modulation.MaxNearOrder {
			return ErrSuperposed
		}
	}
	return nil
}

// oneInterferer is the width of the field that has a port and a modulation. The others have two bits for each port.
const oneInterferer = 4

// presences is TS 36.212 Table 5.3.3.1.5C-3. Its last row is 64QAM or 256QAM, and the finer grid serves for both.
var presences = [...]uint8{0, 2, 4, 8}

// interference is Tables 5.3.3.1.5C-3 to -5, for the ports that share the UE's elements and cover length, from the lowest.
func (m *Message) interference(a *lte.Assignment) (i lte.Interference) {
	ports, width := lte.LongCoverPorts[:2], int(m.Modulation.InterferenceBits)
	if a.LongCover {
		ports = lte.LongCoverPorts[:]
	}
	first, free := slices.Index(ports, a.Port), 0
	for place := range ports {
		if place >= first && place < first+a.Layers {
			continue
		}
		free++
		switch {
		case width == oneInterferer && m.MUST>>2 == free:
			i.Orders[place] = uint8(2 + m.MUST&3*2)
		case width != oneInterferer && 2*free <= width:
			i.Orders[place] = presences[m.MUST>>(width-2*free)&3]
		}
	}
	return i
}

// SetInterferer has a format for UE-specific ports tell of another UE on the first free one, with a Q_m up to 6, or of none with 0.
func (m *Message) SetInterferer(qm int) {
	switch width := int(m.Modulation.InterferenceBits); {
	case !m.hasInterference() || qm == 0:
		m.MUST = 0
	case width == oneInterferer:
		m.MUST = 1<<2 | (qm/2 - 1)
	default:
		m.MUST = qm / 2 << (width - 2)
	}
}

// whole is all of the PRBs, in eighths.
const whole = 8

// DownlinkMCS returns Q_m and the TBS index that an MCS has in a message for the C-RNTI or the SPS C-RNTI, and the eighths of
// its PRBs that size the TB (TS 36.213 7.1.7). Q_m is 0 if the UE has no such MCS.
func (m *Message) DownlinkMCS(mcs int, config *lte.Dedicated, kind lte.RNTIKind) (qm, index, eighths int) {
	switch ofMode := kind == lte.KindC && m.Format != Format1A; {
	case ofMode && m.hasWideMCS():
		qm, index, scaled := tbs.Wide(mcs)
		if qm > config.Order() {
			return 0, 0, 0
		}
		if scaled {
			return qm, index, int(m.Modulation.Scaling)
		}
		return qm, tbs.Alternative(index, m.alternatives(config)&lte.Alt33B), whole
	case mcs > lastMCS:
		return 0, 0, 0
	case ofMode:
		qm, index = tbs.Downlink(mcs, config.Table())
		return qm, tbs.Alternative(index, m.alternatives(config)), whole
	}
	qm, index = tbs.Downlink(mcs, lte.Table64)
	if config.Table() == lte.Table64 {
		index = tbs.Alternative(index, m.alternatives(config))
	}
	return qm, index, whole
}

// alternatives returns the configured TBS indices that hold for the message's format (TS 36.213 7.1.7.2).
func (m *Message) alternatives(config *lte.Dedicated) lte.AltTBS {
	allowed := lte.Alt37A
	switch f := m.Format; {
	case f.hasPortsField():
		allowed |= lte.Alt26A | lte.Alt33A
	case f == Format1 || f == Format1B || f == Format2 || f == Format2A:
		allowed |= lte.Alt33B
	}
	return config.Modulation.AltTBS & allowed
}

// Allows256QAM reports whether a grant for subframe t has Table 8.6.1-3, if it is for the C-RNTI in the UE-specific search space.
func (m *Message) Allows256QAM(config *lte.Dedicated, t lte.TTI) bool {
	c := &config.Modulation.Uplink256
	bySet := c.Format0
	if m.Format == Format4 {
		bySet = c.Format4
	}
	if config.SecondPower.Has(t) {
		return c.BySet && bySet[1]
	}
	return c.BySet == (config.SecondPower != nil) && bySet[0]
}

// UplinkMCS returns Q'_m, the TBS index and the redundancy version of an MCS in a grant (TS 36.213 8.6.1).
func (m *Message) UplinkMCS(mcs int) (qm, index, rv int) {
	if m.QAM256 {
		return tbs.Uplink256(mcs)
	}
	return tbs.Uplink(mcs)
}
