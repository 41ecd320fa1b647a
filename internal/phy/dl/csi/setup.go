package csi

import (
	"github.com/lteue/lteue/internal/lte"
)

// setup is what follows from a dedicated configuration.
type setup struct {
	cell   *lte.Cell
	config lte.Dedicated
	// layers is what the UE has claimed, and set the CSI subframe set of a process that has only the one.
	layers, set int
	// onCSIRS is clear if the CRS are measured.
	onCSIRS bool
	// hidesPMI is set for class B without PMI reporting, whose RI and CQI are for a precoder that the UE keeps to itself.
	hidesPMI bool
	resource
	selection
	// inherited is the RI that an RI-reference process prescribes to the report that is being made, or 0.
	inherited int
	bands
	monitored monitored
}

// bands is TS 36.213 Tables 7.2.1-3, 7.2.1-5 and 7.2.2-2. It is zero for the narrowest cell.
type bands struct {
	// size is k of all but the modes in which the UE selects M subbands of selectedSize, and parts is J.
	size, selectedSize, m, parts int
}

func bandsOf(prb int) bands {
	switch {
	case prb <= 7:
		return bands{}
	case prb <= 10:
		return bands{4, 2, 1, 1}
	case prb <= 26:
		return bands{4, 2, 3, 2}
	case prb <= 63:
		return bands{6, 3, 5, 3}
	}
	return bands{8, 4, 6, 4}
}

func newSetup(cell *lte.Cell, d *lte.Dedicated, layers, set int) setup {
	s := setup{cell: cell, config: *d, layers: layers, set: set, bands: bandsOf(cell.PRB)}
	mode, c := d.TransmissionMode, &s.config.CSI
	if mode < 9 || d.BR.MaxRepetitions > 0 || c.EMIMO.ClassA() && !c.ReportPMI || d.ResourceSignals(0).Ports == 0 {
		c.EMIMO = nil
	}
	s.onCSIRS = c.EMIMO != nil || (mode == 9 && c.ReportPMI || mode == 10) && d.CSIRS.Ports > 0
	s.hidesPMI = c.EMIMO != nil && !c.ReportPMI
	s.resource = s.resourceAt(0, set)
	s.activate(0)
	s.bandwidthReduce()
	return s
}

// subbands returns N for subbands of some size.
func (s *setup) subbands(size int) int {
	if size == 0 {
		return 0
	}
	return (s.cell.PRB + size - 1) / size
}

// part returns the first subband of a bandwidth part and their number. The wider parts come first.
func (s *setup) part(j int) (first, count int) {
	n := s.subbands(s.size)
	first, count = j*(n/s.parts)+min(j, n%s.parts), n/s.parts
	if j < n%s.parts {
		count++
	}
	return first, count
}

// labelBits is L of TS 36.213 7.2.2.
func (s *setup) labelBits() int {
	_, widest := s.part(0)
	return lte.CeilLog2(widest)
}

// AperiodicModes lists the modes that TS 36.213 7.2.1 allows with a configuration.
func AperiodicModes(cell *lte.Cell, d *lte.Dedicated) []lte.CSIMode {
	switch s := newSetup(cell, d, 1, 0); {
	case s.monitored.count > 0:
		return []lte.CSIMode{20}
	case s.size == 0:
		return nil
	case d.TransmissionMode == 5:
		return []lte.CSIMode{31, 11}
	case s.hasPMI && s.book.Advanced:
		return []lte.CSIMode{12, 22, 31, 32}
	case s.hasPMI && !s.hidesPMI:
		return []lte.CSIMode{12, 22, 31, 32, 11}
	}
	return []lte.CSIMode{20, 30, 10}
}
