package lte

// CRSAssistance is neighCellsCRS-Info of TS 36.331: the synchronous cells of a carrier whose CRS may disturb the serving cell.
type CRSAssistance [8]AssistedCell

// AssistedCell is CRS-AssistanceInfo. Ports is 0 in an element that is not in use.
type AssistedCell struct {
	PCI, Ports int
	MBSFN      MBSFNPattern
}
