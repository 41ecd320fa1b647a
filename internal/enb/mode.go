package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dci"
	"github.com/lteue/lteue/internal/phy/pdsch"
)

// What depends on the transmission mode (TS 36.213 7.1).

// format returns the DCI format of a user's new blocks. Only 1A means the same in every configuration.
func (u *user) format() dci.Format {
	if !u.settled() {
		return dci.Format1A
	}
	return dci.ForMode(u.config().PHY.TransmissionMode)
}

// compact reports whether a format assigns a run of blocks, and not a bitmap of groups.
func compact(format dci.Format) bool { return format == dci.Format1A }

// codewords returns how many blocks an assignment of a format is to carry.
func (u *user) codewords(format dci.Format) int {
	if format == dci.Format2 || format == dci.Format2A {
		return min(max(u.csi.rank, 1), lte.MaxCodewords)
	}
	return 1
}

// precode sets the layers and the precoder of a message that carries so many blocks.
func (e *ENB) precode(u *user, m *dci.Message, codewords int) {
	switch m.PrecodingInfo = 0; {
	case m.Format != dci.Format2 || codewords != u.csi.rank:
	case codewords == 1:
		m.PrecodingInfo = 1 + u.csi.pmi
	case e.cell.Ports == 2:
		m.PrecodingInfo = u.csi.pmi - 1
	default:
		m.PrecodingInfo = u.csi.pmi
	}
}

// sharedConfig returns what a user's PDSCH depends on beyond its assignment.
func (e *ENB) sharedConfig(u *user) pdsch.Config {
	return pdsch.Config{PA: u.config().PHY.PA, PB: e.setup.Common.PB}
}

// codedBits returns G of each codeword of a user's assignment.
func (e *ENB) codedBits(_ *user, a *lte.Assignment) [lte.MaxCodewords]int {
	return pdsch.Bits(e.cell, e.now, e.region.symbols, a)
}
