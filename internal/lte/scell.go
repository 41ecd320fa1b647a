package lte

import "math/bits"

// Limits of carrier aggregation (TS 36.331 6.4).
const (
	// MaxServingCells counts the PCell and the SCells that a UE can have at once.
	MaxServingCells = 5
	// CellIndices counts the values of ServCellIndex: 0 is the PCell, and the others are SCellIndex.
	CellIndices = 8
	// MaxTAGs counts the timing advance groups: 0 is the PCell's, and the others are STAG-Id.
	MaxTAGs = 4
)

// CellSet has bit i set for the serving cell whose ServCellIndex is i.
type CellSet uint8

// Has reports whether a cell is in the set.
func (s CellSet) Has(index int) bool { return s>>index&1 != 0 }

// Count returns the size of the set.
func (s CellSet) Count() int { return bits.OnesCount8(uint8(s)) }

// SCell is SCellToAddMod of TS 36.331 with every delta applied.
type SCell struct {
	// Index is sCellIndex, and EARFCN is dl-CarrierFreq.
	Index, EARFCN int
	// Cell and Common are RadioResourceConfigCommonSCell: nothing is read from an SCell's broadcasts.
	// Of Common, PUCCH and paging are not signalled, and PRACH and part of RACH only with HasPRACH.
	Cell   Cell
	Common Common
	// HasUplink is set if both the common and the dedicated part have ul-Configuration.
	HasUplink, HasPRACH bool
	// Dedicated is PhysicalConfigDedicatedSCell. HARQ-ACK, SR, SPS, simultaneous PUCCH and PUSCH and the triggers of
	// aperiodic CSI are the PCell's alone. CSI.Periodic.Resource is on the PCell's PUCCH.
	Dedicated Dedicated
	// CrossCarrier is set if the cell with ServCellIndex SchedulingCell holds its PDCCH. PDSCHStart is then pdsch-Start.
	CrossCarrier               bool
	SchedulingCell, PDSCHStart int
	// PathlossFromPCell is pathlossReferenceLinking.
	PathlossFromPCell bool
	// TAG is stag-Id, or 0 in the PCell's timing advance group.
	TAG int
	// PUCCHCell is the ServCellIndex of the cell whose PUCCH takes this one's UCI: the PCell, or the PUCCH SCell. What
	// is said above of the PCell holds for that within its PUCCH group, but for SPS and the triggers.
	PUCCHCell int
	// With HasIndicator, which Release 13's cross-carrier scheduling sets, Indicator replaces Index in the cell's DCIs.
	HasIndicator bool
	Indicator    int
	// State is sCellState in the latest reconfiguration. It counts only if that has added the cell, or was a handover.
	State      SCellState
	DormantCSI DormantCSI
}

// ScheduledByPCell reports whether the cell's PDCCH is on the cell of its PUCCH, where its CCEs give PUCCH resources.
func (s *SCell) ScheduledByPCell() bool { return s.CrossCarrier && s.SchedulingCell == s.PUCCHCell }

// SameCell reports whether two configurations are of one cell, so that one modifies the other.
func (s *SCell) SameCell(other *SCell) bool { return s.EARFCN == other.EARFCN && s.Cell == other.Cell }
