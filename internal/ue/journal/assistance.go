package journal

import "github.com/lteue/lteue/internal/lte"

// crsAssistance is the stored form of neighCellsCRS-Info.
type crsAssistance [8]assistedCell

type assistedCell struct {
	PCI   int        `json:",omitempty" in:"0..503"`
	Ports int        `json:",omitempty" in:"0,1,2,4"`
	MBSFN [32]uint16 `json:",omitzero"`
}

func assistanceOf(live *lte.CRSAssistance) (stored crsAssistance) {
	for i, c := range live {
		stored[i] = assistedCell{c.PCI, c.Ports, c.MBSFN}
	}
	return stored
}

func (a *crsAssistance) live() (live lte.CRSAssistance) {
	for i, c := range a {
		live[i] = lte.AssistedCell{PCI: c.PCI, Ports: c.Ports, MBSFN: c.MBSFN}
	}
	return live
}
