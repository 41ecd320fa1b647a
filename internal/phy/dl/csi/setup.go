package csi

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// setup is what follows from a dedicated configuration.
type setup struct {
	cell   *lte.Cell
	config lte.Dedicated
	// ports counts those that are measured: of the CSI reference signals if onCSIRS is set, else of the cell.
	ports   int
	onCSIRS bool
	// hasPMI and hasRI say what the transmission mode reports, and maxRank bounds the rank.
	hasPMI, hasRI   bool
	maxRank, riBits int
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

func newSetup(cell *lte.Cell, d *lte.Dedicated, layers int) setup {
	s := setup{cell: cell, config: *d, ports: cell.Ports, maxRank: 1, bands: bandsOf(cell.PRB)}
	mode := d.TransmissionMode
	s.onCSIRS = (mode == 9 && d.CSI.ReportPMI || mode == 10) && d.CSIRS.Ports > 0
	if s.onCSIRS {
		s.ports = d.CSIRS.Ports
	}
	if mode == 1 {
		s.ports = 1
	}
	s.hasPMI = s.ports > 1 && (mode >= 4 && mode <= 6 || mode == 8 && d.CSI.ReportPMI || s.onCSIRS && d.CSI.ReportPMI)
	s.hasRI = s.ports > 1 && mode == 3 || s.hasPMI && mode != 5 && mode != 6
	if s.hasRI {
		s.maxRank = min(max(layers, 1), s.ports, kernelLayers)
		s.riBits = max(lte.CeilLog2(s.maxRank), 1)
	}
	if mode == 8 {
		s.maxRank = min(s.maxRank, 2)
	}
	s.bandwidthReduce()
	return s
}

func (s *setup) eightPorts() bool { return s.ports == lte.MaxCSIPorts }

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

// signalled returns the precoders that a type of report can name (TS 36.213 Tables 7.2.2-1D to -1F).
func (s *setup) signalled(t Type, rank int) codebook.Subset {
	if !s.hasPMI {
		return only(0)
	}
	const even = 0x5555
	whole := codebook.Whole(s.ports, rank)
	switch t {
	case Type1a:
		whole.Second &= [...]uint16{1: 0xffff, 2: 0x55, 3: 0x0c0c, 4: 0x55}[rank]
	case Type2c:
		whole.First &= even
		whole.Second &= [...]uint16{1: 0b101, 2: 0b11, 3: 0x0f0f, 4: 0xff}[rank]
	case Type5:
		whole.First &= even
	}
	return whole
}

// permitted returns the precoders that codebookSubsetRestriction leaves of a rank (TS 36.213 7.2).
func (s *setup) permitted(rank int) codebook.Subset {
	bitmap := s.config.CodebookRestriction
	switch {
	case s.eightPorts():
		return codebook.Subset{
			First:  uint16(bitmap >> [...]int{1: 0, 2: 16, 3: 32, 4: 36}[rank]),
			Second: uint16(s.config.SecondRestriction >> (16 * (rank - 1))),
		}
	case !s.hasPMI:
		bitmap = bitmap >> (rank - 1) & 1
	case s.ports == 2:
		bitmap >>= 3 * (rank - 1) // a_4 is index 1 of two layers
	default:
		bitmap >>= 16 * (rank - 1)
	}
	return codebook.Subset{First: 1, Second: uint16(bitmap)}
}

// candidates returns the precoders that a report may name. If the restriction leaves none, ok is clear and it is ignored.
func (s *setup) candidates(t Type, rank int) (subset codebook.Subset, ok bool) {
	all, permitted := s.signalled(t, rank), s.permitted(rank)
	subset = codebook.Subset{First: all.First & permitted.First, Second: all.Second & permitted.Second}
	if subset.First == 0 || subset.Second == 0 || s.inherited != 0 && rank != s.inherited {
		return all, false
	}
	return subset, true
}

// lowestRank stands in for a rank that has not been reported (TS 36.213 7.2.2).
func (s *setup) lowestRank() int {
	for rank := 1; rank <= s.maxRank; rank++ {
		if _, ok := s.candidates(Type2, rank); ok {
			return rank
		}
	}
	return 1
}

// AperiodicModes lists the modes that TS 36.213 7.2.1 allows with a configuration.
func AperiodicModes(cell *lte.Cell, d *lte.Dedicated) []lte.CSIMode {
	switch s := newSetup(cell, d, 1); {
	case s.monitored.count > 0:
		return []lte.CSIMode{20}
	case s.size == 0:
		return nil
	case d.TransmissionMode == 5:
		return []lte.CSIMode{31}
	case s.hasPMI:
		return []lte.CSIMode{12, 22, 31}
	}
	return []lte.CSIMode{20, 30}
}
