package dci

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
)

// Assignment resolves a downlink format heard in subframe t (TS 36.213 7.1).
// The caller adds the CCE and the muted elements. config is not read for broadcast identities.
func (m *Message) Assignment(cell *lte.Cell, config *lte.Dedicated, id lte.Identity, t lte.TTI) (a lte.Assignment, err error) {
	if !m.assigns(cell, id.Kind) {
		return a, ErrFormat
	}
	if !cell.HasPDSCH(t) {
		return a, ErrShortDwPTS
	}
	a.Identity = id
	if a.PRBs, err = m.PRBs(cell, id.Kind); err != nil {
		return a, err
	}
	a.Precoding = openLoop(cell.Ports)
	if id.Kind.Broadcast() {
		return a, m.resolveBroadcast(&a)
	}
	if id.Kind.Multicast() {
		return a, m.resolveSCPTM(&a, cell, t)
	}
	if m.Process >= m.Timing.On(cell).Downlink.DownlinkProcesses {
		return a, ErrProcess
	}
	a.TotalDAI = m.Total()
	a.Process, a.DAI, a.TPC = m.Process, m.DAI, [4]int{-1, 0, 1, 3}[m.TPC]
	a.ARI, a.SRSRequest = m.TPC, m.SRSRequest
	if err = m.resolveCodewords(&a); err != nil {
		return a, err
	}
	switch id.Kind {
	case lte.KindC:
		a.Precoding, err = m.precoding(cell, config, t, a.Codewords())
	case lte.KindSPS:
		a.Precoding, err = m.spsPrecoding(cell, config, t)
		if m.Purpose(cell) == Activation {
			a.Process, a.TPC = config.SPS.Downlink.Process(cell, t), 0
		}
	}
	if err != nil {
		return a, err
	}
	if err = m.resolveMapping(&a, cell, config, t); err != nil {
		return a, err
	}
	if err = m.resolveSizes(&a, cell, config, t); err != nil {
		return a, err
	}
	if err = m.resolveBundle(&a, cell, config, t); err != nil {
		return a, err
	}
	err = m.resolveMUST(&a)
	return a, err
}

// assigns is TS 36.213 Tables 7.1-1 to 7.1-7.
func (m *Message) assigns(cell *lte.Cell, kind lte.RNTIKind) bool {
	switch m.Format {
	case Format1A:
		return true
	case Format1C:
		return kind.Broadcast() || kind.Multicast()
	case Format1:
		return !kind.Broadcast()
	case Format1B, Format1D:
		return kind == lte.KindC && cell.Ports > 1
	case Format2, Format2A:
		return kind.Configurable() && cell.Ports > 1
	case Format2B, Format2C, Format2D:
		return kind.Configurable()
	}
	return false
}

func openLoop(ports int) lte.Precoding {
	if ports == 1 {
		return lte.Precoding{Scheme: lte.SinglePort, Layers: 1}
	}
	return lte.Precoding{Scheme: lte.TransmitDiversity, Layers: ports}
}

// resolveBroadcast follows TS 36.213 7.1.7.2 for the SI-, P- and RA-RNTI.
func (m *Message) resolveBroadcast(a *lte.Assignment) error {
	const lastIndex = 26
	raw, tb := m.TBs[0], &a.TBs[0]
	*tb = lte.TransportBlock{Enabled: true, MCS: raw.MCS, Modulation: 2, RV: raw.RV}
	switch {
	case m.Format == Format1C:
		tb.Bits, a.ImplicitRV = tbs.Compact(raw.MCS), a.Kind == lte.KindSI
	case raw.MCS > lastIndex:
		return ErrMCS
	default:
		tb.Bits = tbs.Size(raw.MCS, 2+m.TPC&1, 1)
	}
	return nil
}

// resolveCodewords enables the TBs, and maps them to codewords.
func (m *Message) resolveCodewords(a *lte.Assignment) error {
	if !m.Format.TwoTBs() {
		a.TBs[0].Enabled = true
		return nil
	}
	codewords := 0
	for i, raw := range m.TBs {
		if !raw.disabled() {
			a.TBs[i] = lte.TransportBlock{Enabled: true, Codeword: codewords}
			codewords++
		}
	}
	switch {
	case codewords == 0:
		return ErrEmpty
	case codewords == 2 && m.Swap:
		a.TBs[0].Codeword, a.TBs[1].Codeword = 1, 0
	}
	return nil
}

func (b TB) disabled() bool { return b.MCS == 0 && b.RV == 1 }

// sizingPRBs returns the column of the TBS table for so many eighths of the allocated PRBs. It is smaller in DwPTS (TS 36.213 7.1.7).
func sizingPRBs(cell *lte.Cell, allocated, eighths int, t lte.TTI) int {
	duration := 6 // in eighths too
	switch symbols := cell.DownlinkSymbols(t); {
	case symbols == cell.Symbols():
		duration = 8
	case symbols < lte.SlotSymbols(cell.CP):
		duration = 3
	}
	return max(allocated*eighths*duration/64, 1)
}

func (m *Message) resolveSizes(a *lte.Assignment, cell *lte.Cell, config *lte.Dedicated, t lte.TTI) error {
	for i := range a.TBs {
		tb, raw := &a.TBs[i], m.TBs[i]
		if !tb.Enabled {
			continue
		}
		if m.repeats(config, a.Kind) {
			raw = m.firstOfBundle(config.Blind)
		}
		qm, index, eighths := m.DownlinkMCS(raw.MCS, config, a.Kind)
		tb.MCS, tb.NDI, tb.RV, tb.Modulation = raw.MCS, raw.NDI, raw.RV, qm
		if index == tbs.Implicit {
			continue
		}
		tb.Bits = tbs.Size(index, sizingPRBs(cell, a.PRBs[0].Count(), eighths, t), a.CodewordLayers(tb.Codeword))
		if qm == 0 || tb.Bits == 0 {
			return ErrMCS
		}
	}
	return nil
}
