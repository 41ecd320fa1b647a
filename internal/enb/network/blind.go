package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// LongestControl returns the semi-static CFI of a cell whose control region is always as long as it can be (TS 36.211 Table 6.7-1).
func LongestControl(cell *lte.Cell) lte.SemiStaticCFI {
	const short = 2
	long := uint8(PDSCHStart(cell))
	if cell.Duplex == phy.TDD && cell.MBSFN == (lte.MBSFNPattern{}) {
		return lte.SemiStaticCFI{Pattern: [...]uint8{long, short, long, long, long, long, short, long, long, long}}
	}
	return lte.SemiStaticCFI{NonMBSFN: long, MBSFN: short}
}

// signalBlind adds blindPDSCH-Repetition-Config and semiStaticCFI-Config where they change.
func signalBlind(m *msg.PhysicalConfigDedicated, was, d *lte.Dedicated) {
	if b := d.Blind; b != was.Blind {
		m.BlindPDSCHRepetitionConfigR15 = &msg.PhysicalConfigDedicatedBlindPDSCHRepetitionConfigR15{Release: uper.Null(!b.Enabled)}
		if b.Enabled {
			m.BlindPDSCHRepetitionConfigR15.Setup = &msg.PhysicalConfigDedicatedBlindPDSCHRepetitionConfigR15Setup{
				BlindSubframePDSCHRepetitionsR15: true, MaxNumberSubframePDSCHRepetitionsR15: named("n", int(b.Max)),
				RvSubframePDSCHRepetitionsR15:             either[uper.Enum](b.Cycling, "dlrvseq2", "dlrvseq1"),
				McsRestrictionSubframePDSCHRepetitionsR15: either[uper.Enum](b.RestrictedMCS, "n1", "n0"),
			}
		}
	}
	if d.CFI != was.CFI {
		m.SemiStaticCFIConfigR15 = &msg.PhysicalConfigDedicatedSemiStaticCFIConfigR15{Release: d.CFI == lte.SemiStaticCFI{}, Setup: signalCFI(&d.CFI)}
	}
}

func signalCFI(c *lte.SemiStaticCFI) *msg.PhysicalConfigDedicatedSemiStaticCFIConfigR15Setup {
	switch {
	case c.NonMBSFN != 0:
		return &msg.PhysicalConfigDedicatedSemiStaticCFIConfigR15Setup{
			CfiConfigR15: &msg.CFIConfigR15{CfiSubframeNonMBSFNR15: new(int(c.NonMBSFN)), CfiSubframeMBSFNR15: new(int(c.MBSFN))},
		}
	case c.Pattern[0] == 0:
		return nil
	}
	pattern := new(msg.CFIPatternConfigR15)
	for _, symbols := range c.Pattern {
		pattern.CfiPatternSubframeR15 = append(pattern.CfiPatternSubframeR15, int(symbols))
	}
	return &msg.PhysicalConfigDedicatedSemiStaticCFIConfigR15Setup{CfiPatternConfigR15: pattern}
}

// signalSCellBlind is signalBlind for an SCell, which the UE may not have had.
func signalSCellBlind(m *msg.PhysicalConfigDedicatedSCellR10, had *lte.SCell, d *lte.Dedicated) {
	var same msg.PhysicalConfigDedicated
	signalBlind(&same, &extend(&had).Dedicated, d)
	if c := same.BlindPDSCHRepetitionConfigR15; c != nil {
		m.BlindPDSCHRepetitionConfigR15 = &msg.PhysicalConfigDedicatedSCellR10BlindPDSCHRepetitionConfigR15{
			Release: c.Release, Setup: (*msg.PhysicalConfigDedicatedSCellR10BlindPDSCHRepetitionConfigR15Setup)(c.Setup),
		}
	}
	if c := same.SemiStaticCFIConfigR15; c != nil {
		m.SemiStaticCFIConfigR15 = &msg.PhysicalConfigDedicatedSCellR10SemiStaticCFIConfigR15{
			Release: c.Release, Setup: (*msg.PhysicalConfigDedicatedSCellR10SemiStaticCFIConfigR15Setup)(c.Setup),
		}
	}
}
