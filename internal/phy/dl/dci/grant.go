package dci

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
)

// Grant resolves format 0 (TS 36.213 8.1 and 8.6). qam64 says whether both the
// cell and the UE allow 64QAM.
func (m *Message) Grant(cell *lte.Cell, id lte.Identity, qam64 bool) (lte.Grant, error) {
	if m.Format != Format0 || id.Kind.Broadcast() {
		return lte.Grant{}, ErrFormat
	}
	return m.grant(cell, id, qam64, lte.Spatial{})
}

// grant resolves one TB of format 0 or 4.
func (m *Message) grant(cell *lte.Cell, id lte.Identity, qam64 bool, s lte.Spatial) (g lte.Grant, err error) {
	g = lte.Grant{
		Identity: id, SRSRequest: m.SRSRequest, SRSSet: uint8(m.MIMO.SRSSet), MCS: m.TBs[s.TB].MCS, NDI: m.TBs[s.TB].NDI, Spatial: s,
		TPC: m.TPC, CyclicShift: m.CyclicShift, SPSIndex: m.SPSIndex, IFDMA: m.IFDMA, CSIRequest: m.CSIRequest, DAI: m.DAI,
	}
	if prb := cell.ULPRB(); m.Type1 {
		g.Start, g.Length, g.Clusters, err = m.clusters(prb)
	} else {
		width := rivBits(prb) - hoppingBits(prb, m.Hopping)
		g.Hopping, g.HoppingBits = m.Hopping, m.Resources>>width
		g.Start, g.Length, err = fromRIV(m.Resources&(1<<width-1), prb)
	}
	if err != nil {
		return g, err
	}
	if !IsDFTSize(g.Length) {
		return g, ErrDFTSize
	}
	var index int
	g.Modulation, index, g.RV = m.UplinkMCS(g.MCS)
	if index != tbs.Implicit {
		g.Bits = tbs.Size(index, g.Length, s.TBLayers())
	}
	if upPTS := m.Timing.UpPTS; upPTS.Enabled() {
		g.UplinkIndex = 0b10 // the common search space has no such field
		if m.HasIndex {
			g.UplinkIndex = uint8(m.UplinkIndex)
		}
		if index != tbs.Implicit {
			g.UpPTSBits = int32(tbs.Size(index, upPTS.TBSColumn(g.Length), s.TBLayers()))
		}
	}
	switch {
	case g.ControlOnly():
		g.Modulation = 2
	case !qam64 && !m.QAM256:
		g.Modulation = min(g.Modulation, 4)
	}
	return g, nil
}

// SetHopping has a format 0 hop by the bits of TS 36.213 Table 8.4-2, and reports false if its allocation leaves them no room.
func (m *Message) SetHopping(cell *lte.Cell, bits int) bool {
	count := hoppingBits(cell.ULPRB(), true)
	width := rivBits(cell.ULPRB()) - count
	if m.Resources>>width != 0 {
		return false
	}
	m.Hopping, m.Resources = true, bits&(1<<count-1)<<width|m.Resources
	return true
}

// hoppingBits is N_UL_hop of TS 36.213 Table 8.4-1.
func hoppingBits(prb int, hopping bool) int {
	switch {
	case !hopping:
		return 0
	case prb < 50:
		return 1
	}
	return 2
}

// IsDFTSize reports whether a PUSCH may be so many resource blocks wide (TS 36.211 5.3.3).
func IsDFTSize(prbs int) bool {
	for _, factor := range [...]int{2, 3, 5} {
		for prbs > 1 && prbs%factor == 0 {
			prbs /= factor
		}
	}
	return prbs == 1
}

// RARGrant holds the raw fields of a random access response's grant (TS 36.213 6.2).
type RARGrant struct {
	Hopping             bool
	Resources, MCS, TPC int
	Delay, CSIRequest   bool
}

const rarResourceBits = 10

// ParseRARGrant splits the 20 bits.
func ParseRARGrant(v uint32) RARGrant {
	return RARGrant{
		Hopping: v>>19&1 != 0, Resources: int(v >> 9 & 0x3ff), MCS: int(v >> 5 & 15), TPC: int(v >> 2 & 7),
		Delay: v&2 != 0, CSIRequest: v&1 != 0,
	}
}

// Bits joins the fields into the 20 bits.
func (r RARGrant) Bits() uint32 {
	v := uint32(r.Resources&0x3ff<<9 | r.MCS&15<<5 | r.TPC&7<<2)
	if r.Hopping {
		v |= 1 << 19
	}
	if r.Delay {
		v |= 2
	}
	if r.CSIRequest {
		v |= 1
	}
	return v
}

// Grant resolves the fields. The fixed-size assignment is cut or widened to that of format 0.
func (r RARGrant) Grant(cell *lte.Cell, id lte.Identity) (lte.Grant, error) {
	m := Message{Format: Format0, Hopping: r.Hopping, TPC: r.TPC, CSIRequest: r.CSIRequest}
	m.TBs[0].MCS = r.MCS
	if width := rivBits(cell.ULPRB()); width <= rarResourceBits {
		m.Resources = r.Resources & (1<<width - 1)
	} else {
		kept := rarResourceBits - hoppingBits(cell.ULPRB(), r.Hopping)
		m.Resources = r.Resources>>kept<<(kept+width-rarResourceBits) | r.Resources&(1<<kept-1)
	}
	g, err := m.Grant(cell, id, false)
	g.FromRAR, g.Delay = true, r.Delay
	return g, err
}

// PowerStep returns the command in dB that format 3 or 3A holds for a tpc-Index
// (TS 36.213 Tables 5.1.1.1-2 and -3). ok is false if the index lies beyond the payload.
func (m *Message) PowerStep(cell *lte.Cell, index int) (dB int, ok bool) {
	return powerStep(m.Format, m.Commands, Size(cell, m.Format), index)
}

func powerStep(format Format, commands, size, index int) (dB int, ok bool) {
	width, steps := 2, [4]int{-1, 0, 1, 3}
	if format == Format3A {
		width, steps = 1, [4]int{-1, 1}
	}
	shift := size - index*width
	if index < 1 || shift < 0 {
		return 0, false
	}
	return steps[commands>>shift&(1<<width-1)], true
}
