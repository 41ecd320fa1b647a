package csi

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

func TestWhichCellsReport(t *testing.T) {
	cell := &lte.Cell{Cell: phy.Cell{PRB: 25, Ports: 2, PHICHSixths: 6}}
	link := func(periodic lte.PeriodicCSI) *Link {
		d := lte.DefaultDedicated(2)
		periodic.Enabled, periodic.ConfigIndex = true, 7 // every 10 ms
		d.TransmissionMode, d.CSI.Aperiodic, d.CSI.Periodic = 3, 30, periodic
		return linkFor(cell, &d, 2)
	}
	// Cell 0 has wideband CQI only every 30 ms, and cell 5 has RI every 40 ms.
	serving := Serving{0: link(lte.PeriodicCSI{SubbandCycles: 1}), 2: link(lte.PeriodicCSI{}), 5: link(lte.PeriodicCSI{HasRI: true, RIConfigIndex: 322})}
	for tti, want := range map[lte.TTI]lte.CellSet{10: 1 << 2, 30: 1 << 0, 40: 1 << 5, 41: 0} {
		cells, aperiodic := serving.Due(tti, 0, nil)
		assert.Equal(t, want, cells, tti)
		assert.False(t, aperiodic)
	}
	config := &lte.Dedicated{CSI: lte.CSIConfig{Triggers: [...]lte.CellSet{0b100011, 0b100}}}
	triggers := lte.TriggersOf(config, 0xff, &lte.SCell{Index: 1}, &lte.SCell{Index: 2}, &lte.SCell{Index: 5})
	for field, want := range []lte.CellSet{0, 1 << 5, 0b100001, 0b100} { // cell 1 is not activated
		p := &lte.PUSCH{Granted: true}
		triggers.Request(&p.Grant, field, config)
		cells, aperiodic := serving.Due(41, 5, p)
		assert.Equal(t, want, cells, field)
		assert.Equal(t, field > 0, aperiodic)
	}
}
