package dci

import (
	"github.com/lteue/lteue/internal/lte"
)

// portsRow is one value of the field for antenna ports, scrambling identity and layers.
type portsRow struct {
	layers, port, scramblingID int
	longCover                  bool
}

// portsTable has the rows for one codeword, and for two. The values beyond them are reserved.
type portsTable [lte.MaxCodewords][]portsRow

// usualPorts is TS 36.212 Table 5.3.3.1.5C-1.
var usualPorts = portsTable{
	{{1, 7, 0, false}, {1, 7, 1, false}, {1, 8, 0, false}, {1, 8, 1, false}, {2, 7, 0, false}, {3, 7, 0, false}, {4, 7, 0, false}},
	{{2, 7, 0, false}, {2, 7, 1, false}, {3, 7, 0, false}, {4, 7, 0, false}, {5, 7, 0, false}, {6, 7, 0, false}, {7, 7, 0, false}, {8, 7, 0, false}},
}

// alternativePorts is Table 5.3.3.1.5C-2, for dmrs-tableAlt.
var alternativePorts = portsTable{
	{
		{1, 7, 0, false}, {1, 7, 1, false}, {1, 8, 0, false}, {1, 8, 1, false},
		{1, 7, 0, true}, {1, 7, 1, true}, {1, 8, 0, true}, {1, 8, 1, true}, {1, 11, 0, true}, {1, 11, 1, true}, {1, 13, 0, true}, {1, 13, 1, true},
		{2, 7, 0, false}, {3, 7, 0, false}, {4, 7, 0, false},
	},
	{
		{2, 7, 0, false}, {2, 7, 1, false}, {2, 7, 0, true}, {2, 7, 1, true}, {2, 11, 0, true}, {2, 11, 1, true},
		{3, 7, 0, false}, {4, 7, 0, false}, {5, 7, 0, false}, {6, 7, 0, false}, {7, 7, 0, false}, {8, 7, 0, false},
		{3, 7, 0, true}, {4, 7, 0, true},
	},
}

// precodingBits returns the width of the message's PrecodingInfo.
func (m *Message) precodingBits(cell *lte.Cell) int {
	if m.Modulation.LongCovers && m.Format.hasPortsField() {
		return 4
	}
	return precodingBits(m.Format, cell.Ports)
}

func (m *Message) portsAndLayers(cell *lte.Cell, config *lte.Dedicated, codewords int) (lte.Precoding, error) {
	rows := usualPorts[codewords-1]
	if m.Modulation.LongCovers {
		rows = alternativePorts[codewords-1]
	}
	// Tables 5.3.3.1.5D-1 and -2 lack the last two rows of the alternative table, and give more than two layers other ports.
	typeC := m.Format == Format2D && codewords == 2 && config.Lists().QCL == lte.QCLTypeC
	if m.PrecodingInfo >= len(rows) || typeC && rows[m.PrecodingInfo].longCover && rows[m.PrecodingInfo].layers > 2 {
		return lte.Precoding{}, ErrPrecoding
	}
	row := rows[m.PrecodingInfo]
	p, err := m.beamformed(cell, config, row.port, row.layers, row.scramblingID)
	p.LongCover, p.ByCodeword = row.longCover, typeC && row.layers > 2
	return p, err
}
