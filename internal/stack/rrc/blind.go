package rrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// blindRepetitions applies blindPDSCH-Repetition-Config. No procedure depends on its number of processes.
func (a *applier) blindRepetitions(config *msg.PhysicalConfigDedicatedBlindPDSCHRepetitionConfigR15) {
	if config == nil {
		return
	}
	b, m := &a.PHY.Blind, config.Setup
	if m == nil {
		*b = lte.BlindRepetitions{}
		return
	}
	a.refuse(m.BlindSlotSubslotPDSCHRepetitionsR15, "blindSlotSubslotPDSCH-Repetitions-r15")
	if most := m.MaxNumberSubframePDSCHRepetitionsR15; most != "" {
		b.Max = uint8(Number(most))
	}
	if sequence := m.RvSubframePDSCHRepetitionsR15; sequence != "" {
		b.Cycling = sequence == "dlrvseq2"
	}
	if restriction := m.McsRestrictionSubframePDSCHRepetitionsR15; restriction != "" {
		b.RestrictedMCS = restriction == "n1"
	}
	b.Enabled = m.BlindSubframePDSCHRepetitionsR15 &&
		a.require(b.Max > 0, "TS 36.212 5.3.3.1.3", "blindSubframePDSCH-Repetitions comes without maxNumber-SubframePDSCH-Repetitions")
}

// semiStaticCFI applies semiStaticCFI-Config. Its values for slots and subslots concern only short TTI.
func (a *applier) semiStaticCFI(config *msg.PhysicalConfigDedicatedSemiStaticCFIConfigR15) {
	switch c := &a.PHY.CFI; {
	case config == nil:
	case config.Setup == nil:
		*c = lte.SemiStaticCFI{}
	case config.Setup.CfiConfigR15 != nil:
		m := config.Setup.CfiConfigR15
		clear(c.Pattern[:])
		if symbols := m.CfiSubframeNonMBSFNR15; symbols != nil {
			c.NonMBSFN = a.controlSymbols(*symbols)
		}
		if symbols := m.CfiSubframeMBSFNR15; symbols != nil {
			c.MBSFN = uint8(*symbols)
		}
	case a.require(a.cell.Duplex == phy.TDD, "TS 36.213 9.1.3", "cfi-PatternConfig is only for TDD"):
		c.NonMBSFN, c.MBSFN = 0, 0
		for subframe, symbols := range config.Setup.CfiPatternConfigR15.CfiPatternSubframeR15 {
			c.Pattern[subframe] = a.controlSymbols(symbols)
		}
	}
}

func (a *applier) controlSymbols(symbols int) uint8 {
	ok := a.require(symbols < 4 || a.cell.PRB <= 10, "TS 36.211 Table 6.7-1", "a cell of %d PRB has no control region of 4 symbols", a.cell.PRB)
	return uint8(either(ok, symbols, 0))
}

// scellBlind gives an SCell's fields the form that they have for the PCell.
func scellBlind(m *msg.PhysicalConfigDedicatedSCellR10, same *msg.PhysicalConfigDedicated) {
	if c := m.BlindPDSCHRepetitionConfigR15; c != nil {
		same.BlindPDSCHRepetitionConfigR15 = &msg.PhysicalConfigDedicatedBlindPDSCHRepetitionConfigR15{
			Release: c.Release, Setup: (*msg.PhysicalConfigDedicatedBlindPDSCHRepetitionConfigR15Setup)(c.Setup),
		}
	}
	if c := m.SemiStaticCFIConfigR15; c != nil {
		same.SemiStaticCFIConfigR15 = &msg.PhysicalConfigDedicatedSemiStaticCFIConfigR15{
			Release: c.Release, Setup: (*msg.PhysicalConfigDedicatedSemiStaticCFIConfigR15Setup)(c.Setup),
		}
	}
}
