package csirs

import (
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// CheckEMIMO says why the eMIMO-Type of mode 9, or of a CSI process, cannot be used with lists that have passed CheckLists.
func CheckEMIMO(cell *lte.Cell, d *lte.Dedicated) error {
	if d.TransmissionMode == 9 {
		return checkEMIMO(cell, d)
	}
	for i := 0; d.TransmissionMode == 10 && i < lte.MaxCSIProcesses; i++ {
		if d.Lists().Processes[i].NZP == 0 {
			continue
		}
		view := d.ProcessView(i, 0)
		if err := checkEMIMO(cell, &view); err != nil {
			return fmt.Errorf("CSI process %d: %w", i+1, err)
		}
	}
	return nil
}

func checkEMIMO(cell *lte.Cell, d *lte.Dedicated) error {
	e, lists := d.CSI.EMIMO, d.Lists()
	switch {
	case e == nil || d.CSIRS.Ports == 0 && !e.HasList():
		return nil
	case e.ClassA() && !codebook.Supported(e.Array):
		a := e.Array
		return fmt.Errorf("class A has no codebook with (N1, N2) = (%d, %d), (O1, O2) = (%d, %d) and codebookConfig %d", a.N1, a.N2, a.O1, a.O2, a.Config)
	case e.ClassA() && (e.Count > 1 || e.Activated > 0), e.ClassB() && e.Aggregation != lte.CSIRSAggregation{}, d.CSIRS.Aggregation.Further > 0:
		return errors.New("eMIMO-Type has fields of both classes")
	case e.PortSelection && e.Count > 1:
		return errors.New("alternativeCodebookEnabledBeamformed needs a single CSI-RS resource")
	case e.Activated > e.Count:
		return fmt.Errorf("activatedResources is %d, of %d", e.Activated, e.Count)
	}
	for i, r := range e.Resources[:e.Count] {
		if i > 0 && !e.HasList() && (r.NZP == 0 || lists.NZP[r.NZP-1].Ports == 0) {
			return fmt.Errorf("class B refers to NZP CSI-RS %d, which is not configured", r.NZP)
		}
		for _, set := range r.Sets {
			if d.TransmissionMode == 10 && set.IM > 0 && !lists.IM[set.IM-1].Enabled {
				return fmt.Errorf("eMIMO-Type refers to CSI-IM %d, which is not configured", set.IM)
			}
		}
		signals := d.ResourceSignals(i)
		if err := Check(cell.CP, &signals); err != nil {
			return err
		}
		if e.ClassA() && signals.Ports != e.Array.Ports() {
			return fmt.Errorf("class A's codebook has %d ports, and its CSI-RS %d", e.Array.Ports(), signals.Ports)
		}
		if (signals.Ports == 1) != (d.ResourceSignals(0).Ports == 1) {
			return errors.New("class B has resources with one port beside resources with more")
		}
	}
	return nil
}

// HasCombs reports whether a PDSCH is mapped around any CSI-RS of reduced density.
func HasCombs(d *lte.Dedicated) bool {
	for _, n := range &d.Lists().NZP {
		if d.TransmissionMode >= 9 && n.Density.Spacing > 1 {
			return true
		}
	}
	for i := 0; d.TransmissionMode == 10 && i < lte.MaxCSIProcesses; i++ {
		if e := d.Lists().Processes[i].CSI.EMIMO; e.ClassA() && e.Density.Spacing > 1 {
			return true
		}
	}
	return d.TransmissionMode == 9 && d.CSI.EMIMO != nil && d.CSI.EMIMO.Density.Spacing > 1
}
