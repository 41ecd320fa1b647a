package dci

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// precodingBits is TS 36.212 Tables 5.3.3.1.3A-1, 5.3.3.1.5-3 and 5.3.3.1.5A-1.
func precodingBits(format Format, ports int) int {
	switch format {
	case Format1B, Format1D:
		return ports + 1
	case Format2:
		return [...]int{2: 3, 4: 6}[ports]
	case Format2A:
		return [...]int{4: 2}[ports]
	case Format2B:
		return 1
	case Format2C, Format2D:
		return 3
	}
	return 0
}

// precoding is TS 36.213 Table 7.1-5, for a C-RNTI.
func (m *Message) precoding(cell *lte.Cell, config *lte.Dedicated, t lte.TTI, codewords int) (lte.Precoding, error) {
	mode := config.TransmissionMode
	switch {
	case m.Format == Format1 && mode == 7:
		return m.beamformed(cell, config, 5, 1, 0)
	case m.Format == Format1A && mode >= 9 && cell.IsMBSFN(t):
		return m.beamformed(cell, config, 7, 1, 0)
	case m.Format == Format2B:
		port := 7
		for _, tb := range m.TBs {
			if tb.disabled() && tb.NDI { // TS 36.212 Table 5.3.3.1.5B-1
				port = 8
			}
		}
		return m.beamformed(cell, config, port, codewords, m.PrecodingInfo)
	case m.Format.hasPortsField():
		return m.portsAndLayers(cell, config, codewords)
	case mode == 1:
		return openLoop(1), nil
	}
	return m.cellSpecific(cell.Ports, codewords)
}

func (m *Message) cellSpecific(ports, codewords int) (lte.Precoding, error) {
	info := m.PrecodingInfo
	switch single := (lte.Precoding{Scheme: lte.ClosedLoop, Layers: 1, Codebook: info >> 1}); {
	case m.Format == Format1B && info&1 == 1:
		single.Reported, single.Codebook = true, 0
		return single, nil
	case m.Format == Format1B || m.Format == Format1D:
		single.HalfPower = m.Format == Format1D && info&1 == 0
		return single, nil
	case codewords == 1 && info == 0:
		return openLoop(ports), nil
	case m.Format == Format2A:
		return largeDelay(info, codewords)
	case ports == 2:
		return closedLoop2(info, codewords)
	}
	return closedLoop4(info, codewords)
}

// largeDelay is TS 36.212 Table 5.3.3.1.5A-2; two ports have only its first row.
func largeDelay(info, codewords int) (lte.Precoding, error) {
	if info > codewords {
		return lte.Precoding{}, ErrPrecoding
	}
	return lte.Precoding{Scheme: lte.LargeDelayCDD, Layers: info + codewords}, nil
}

// closedLoop2 is TS 36.212 Table 5.3.3.1.5-4.
func closedLoop2(info, codewords int) (lte.Precoding, error) {
	p := lte.Precoding{Scheme: lte.ClosedLoop, Layers: codewords}
	switch {
	case codewords == 1 && info <= 4:
		p.Codebook = info - 1
	case codewords == 1 && info <= 6:
		p.Reported, p.Codebook = true, info-5
	case codewords == 2 && info <= 1:
		p.Codebook = info + 1
	case codewords == 2 && info == 2:
		p.Reported = true
	default:
		return p, ErrPrecoding
	}
	return p, nil
}

// closedLoop4 is TS 36.212 Table 5.3.3.1.5-5: for each layer count, 16 precoders and then the reported one.
func closedLoop4(info, codewords int) (lte.Precoding, error) {
	const rows = 17
	if codewords == 1 {
		info--
	}
	p := lte.Precoding{Scheme: lte.ClosedLoop, Layers: codewords + info/rows, Codebook: info % rows}
	if p.Codebook == rows-1 {
		p.Reported, p.Codebook = true, 0
	}
	if p.Layers > 2*codewords {
		return p, ErrPrecoding
	}
	return p, nil
}

func (m *Message) beamformed(cell *lte.Cell, config *lte.Dedicated, port, layers, scramblingID int) (lte.Precoding, error) {
	p := lte.Precoding{Scheme: lte.Beamformed, Layers: layers, Port: port, ScramblingID: scramblingID, Bundle: 1}
	if bundlesPRBs(config) {
		p.Bundle = lte.RBGSize(cell.PRB) // TS 36.213 Table 7.1.6.5-1 departs from the groups only in the widest cells
		if p.Bundle == 4 {
			p.Bundle = 2
		}
	}
	if m.Distributed && port != 5 || layers > 2 && cell.CP == phy.ExtendedCP {
		return p, ErrBeamformed
	}
	return p, nil
}

// Precode sets the precoding field so that the message, as it is otherwise, resolves to the layers and precoder of
// want. It reports false if no value does.
func (m *Message) Precode(cell *lte.Cell, config *lte.Dedicated, t lte.TTI, want lte.Precoding) bool {
	var a lte.Assignment
	if m.resolveCodewords(&a) != nil {
		return false
	}
	for m.PrecodingInfo = range 1 << m.precodingBits(cell) {
		got, err := m.precoding(cell, config, t, a.Codewords())
		got.Bundle, got.ByCodeword = want.Bundle, want.ByCodeword
		if !want.LongCover {
			got.Port = want.Port
		}
		if err == nil && got == want {
			return true
		}
	}
	return false
}
