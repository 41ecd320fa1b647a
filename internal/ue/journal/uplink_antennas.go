package journal

import "github.com/lteue/lteue/internal/lte"

// antennaConfig is what concerns the uplink's antennas and virtual cells.
type antennaConfig struct {
	Format4SRS  [3]srsConfig     `json:",omitzero"`
	SecondPort  secondPort       `json:",omitzero"`
	Selection   antennaSelection `json:",omitzero"`
	VirtualCell virtualCell      `json:",omitzero"`
}

type secondPort struct {
	Format1a1b                                   bool
	SR, Repetition, Format3, Selection, SPS, CSI resourceList `json:",omitzero"`
	DeltaTxD                                     deltaTxD
}

type deltaTxD struct {
	Format1, Format1a1b, Format2, Format3, Selection int `in:"-2..0"`
}

type antennaSelection struct {
	Enabled, ClosedLoop bool
	OneOfFour           bool
	Pairs               uint8 `in:"0,2,3"`
}

type virtualCell struct {
	HasPUSCH, HasPUCCH bool
	PUSCH, CyclicShift int16 `in:"0..509"`
	PUCCH              int16 `in:"0..503"`
	N1                 int16 `in:"0..2047"`
}

func antennasOf(d *lte.Dedicated) antennaConfig {
	c := antennaConfig{Selection: antennaSelection(d.AntennaSelection), VirtualCell: virtualCell(d.VirtualCell)}
	for i := range c.Format4SRS {
		c.Format4SRS[i] = srsConfig(*d.SRSFor(lte.ByFormat4 + lte.SRSTrigger(i)))
	}
	if p := d.SecondPort; p != nil {
		c.SecondPort = secondPort{
			Format1a1b: p.Format1a1b, SR: resourceList(p.SR), Repetition: resourceList(p.Repetition), Format3: resourceList(p.Format3),
			Selection: resourceList(p.Selection), SPS: resourceList(p.SPS), CSI: resourceList(p.CSI), DeltaTxD: deltaTxD(p.DeltaTxD),
		}
	}
	return c
}

func (c *antennaConfig) format4SRS() *lte.Format4SRS {
	if c.Format4SRS == [3]srsConfig{} {
		return nil
	}
	sets := new(lte.Format4SRS)
	for i, set := range c.Format4SRS {
		sets[i] = lte.SRSDedicated(set)
	}
	return sets
}

func (p *secondPort) live() *lte.SecondPort {
	if *p == (secondPort{}) {
		return nil
	}
	return &lte.SecondPort{
		Format1a1b: p.Format1a1b, SR: lte.ResourceList(p.SR), Repetition: lte.ResourceList(p.Repetition), Format3: lte.ResourceList(p.Format3),
		Selection: lte.ResourceList(p.Selection), SPS: lte.ResourceList(p.SPS), CSI: lte.ResourceList(p.CSI), DeltaTxD: lte.DeltaTxD(p.DeltaTxD),
	}
}
