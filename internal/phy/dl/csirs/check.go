package csirs

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
)

// CheckLists reports a resource of lte.CoMP that a cell cannot have, or in mode 10 a reference to one that is not configured.
func CheckLists(cell *lte.Cell, d *lte.Dedicated) error {
	c := d.Lists()
	for i := range c.NZP {
		if c.NZP[i].Ports == 0 {
			continue
		}
		if err := Check(cell.CP, new(c.Signals(i+1))); err != nil {
			return fmt.Errorf("NZP CSI-RS %d: %w", i+1, err)
		}
	}
	for i, im := range &c.IM {
		if im.Enabled && !ExistsIM(cell, im.Resource) {
			return fmt.Errorf("CSI-IM %d has configuration %d, which does not exist with four ports and the %s cyclic prefix", i+1, im.Resource, cell.CP)
		}
	}
	if d.TransmissionMode != 10 {
		return nil
	}
	var err error
	need := func(configured bool, user string, index int, what string, id int) {
		if !configured && err == nil {
			err = fmt.Errorf("%s %d refers to %s %d, which is not configured", user, index, what, id)
		}
	}
	const process, mapping, set = "CSI process", "PDSCH-RE-MappingQCL-Config", "EPDCCH set"
	for i := range c.Processes {
		p := &c.Processes[i]
		if p.NZP == 0 {
			continue
		}
		need(c.NZP[p.NZP-1].Ports > 0, process, i+1, "NZP CSI-RS", p.NZP)
		need(p.Reference == 0 || c.Processes[p.Reference-1].NZP > 0, process, i+1, "the RI-reference process", p.Reference)
		need(!p.HasPeriodic || p.Periodic == 0 || c.Periodic[p.Periodic-1].Enabled, process, i+1, "CQI-ReportPeriodicProcExt", p.Periodic)
		for _, s := range p.Sets {
			need(s.IM > 0 && c.IM[s.IM-1].Enabled, process, i+1, "CSI-IM", s.IM)
		}
	}
	for i := range c.Mappings {
		for _, m := range &c.Mappings[i] {
			need(m.ZP == 0 || c.ZP[m.ZP-1].Enabled, mapping, i+1, "ZP CSI-RS", m.ZP)
			need(m.NZP == 0 || c.QCL == lte.QCLTypeA || c.NZP[m.NZP-1].Ports > 0, mapping, i+1, "NZP CSI-RS", m.NZP)
		}
	}
	for i, s := range &d.EPDCCH.Sets {
		need(s.Mapping == 0 || c.Mappings[s.Mapping-1][0].ZP > 0, set, i, mapping, s.Mapping)
		need(s.SecondZP == 0 || c.ZP[s.SecondZP-1].Enabled, set, i, "ZP CSI-RS", s.SecondZP)
	}
	return err
}
