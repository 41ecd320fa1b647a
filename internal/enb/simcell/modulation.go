package simcell

import (
	"github.com/lteue/lteue/internal/lte"
)

func enableUplink256QAM(c *Config, d *lte.Dedicated, _ bool) error {
	d.Modulation.Uplink256 = lte.Uplink256{Format0: [...]bool{true, true}, Format4: [...]bool{true, true}}
	return needs(!c.Network.BR.Enabled, "a cell without LTE-M")
}

// enableAlternativeTBS configures each index that the MCS table has.
func enableAlternativeTBS(c *Config, d *lte.Dedicated, _ bool) error {
	d.Modulation.AltTBS = [...]lte.AltTBS{lte.Alt26A, lte.Alt33A | lte.Alt33B, lte.Alt33A | lte.Alt33B | lte.Alt37A}[d.Table()]
	return needs(!c.Network.BR.Enabled && (d.Table() != lte.Table64 || d.TransmissionMode >= 9), "256QAM, 1024QAM, or transmission mode 9 or 10")
}

func enableWideMCS(c *Config, d *lte.Dedicated, _ bool) error {
	const threeQuarters = 6
	d.Modulation.Scaling = threeQuarters
	return needs(!c.Network.BR.Enabled, "a cell without LTE-M")
}

// enableCQITableBySet keeps the higher CQI table to the even subframes, whose reports the scheduler follows.
func enableCQITableBySet(c *Config, d *lte.Dedicated, tdd bool) error {
	const period, even, everyTenth = 40, 0x55_5555_5555, 7
	d.CSI.Sets = [...]lte.SubframeSet{{Period: period, Bits: [2]uint64{even}}, {Period: period, Bits: [2]uint64{even << 1}}}
	d.Modulation.CQISet = 1
	if d.CSI.Periodic.Enabled {
		d.CSI.Periodic.Second = lte.CSITiming{Enabled: true, ConfigIndex: everyTenth}
	}
	return needs(d.Table() != lte.Table64 && d.TransmissionMode < 9 && !tdd && !c.Network.BR.Enabled, "256QAM or 1024QAM, FDD, and a transmission mode up to 8")
}

func enableMUST(c *Config, d *lte.Dedicated, _ bool) error {
	mode := d.TransmissionMode
	near := mode >= 2 && mode <= 4 && c.Network.Cell.Ports == 2
	d.Modulation.MUST = lte.MUSTConfig{Layers: 1, HasPA: near}
	if near && d.PA < 0 {
		d.Modulation.MUST.PA = -1.77
	}
	return needs((near || mode >= 8) && !c.Network.BR.Enabled, "transmission mode 2, 3 or 4 on two ports, or mode 8, 9 or 10")
}
