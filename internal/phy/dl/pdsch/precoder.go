package pdsch

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// precoders gives the matrix of each resource element of a precoded PDSCH.
type precoders struct {
	lte.Precoding
	ports int
	// cycle is one period of large-delay CDD.
	cycle []codebook.Matrix
	pmi   *[lte.MaxPRB]uint8
	rank  int
	beams *[lte.MaxPRB]codebook.Matrix
}

func newPrecoders(cell *lte.Cell, a *lte.Assignment, config *Config) precoders {
	p := precoders{Precoding: a.Precoding, ports: cell.Ports, pmi: config.PMI, rank: config.Rank}
	if a.Scheme == lte.Beamformed {
		p.beams = config.Beams
	}
	if a.Scheme == lte.LargeDelayCDD {
		p.cycle, p.Reported = codebook.CDD(cell.Ports, a.Layers), false
	}
	return p
}

// index returns the codebook index of a PRB in closed loop.
func (p *precoders) index(prb int) int {
	if !p.Reported {
		return p.Codebook
	}
	if p.ports == 2 && p.Layers == 1 && p.rank == 2 {
		// The columns of the precoders for two layers are, in order, those for one (TS 36.212 Table 5.3.3.1.5-4).
		return 2*(int(p.pmi[prb])-1) + p.Codebook
	}
	return int(p.pmi[prb])
}

// at returns the matrix of the i-th resource element, which lies on subcarrier k.
func (p *precoders) at(i, k int) *codebook.Matrix {
	if p.cycle != nil {
		return &p.cycle[i%len(p.cycle)]
	}
	if p.beams != nil {
		return &p.beams[k/lte.SubcarriersPerRB]
	}
	return codebook.Precoder(p.ports, p.Layers, p.index(k/lte.SubcarriersPerRB))
}

// stretch returns the matrix of the i-th resource element, and how many of the places from there on share it. The
// places count from subcarrier first.
func (p *precoders) stretch(i, first int, places []uint8) (w *codebook.Matrix, n int) {
	w = p.at(i, first+int(places[0]))
	if p.cycle != nil {
		return w, 1
	}
	prb := (first + int(places[0])) / lte.SubcarriersPerRB
	for index := p.index(prb); n < len(places); n++ {
		if next := (first + int(places[n])) / lte.SubcarriersPerRB; next != prb {
			prb = next
			if p.index(prb) != index || p.beams != nil && p.beams[prb] != *w {
				break
			}
		}
	}
	return w, n
}

func checkPrecoders(cell *lte.Cell, a *lte.Assignment, config *Config) error {
	if a.Scheme != lte.ClosedLoop {
		return nil
	}
	if a.Reported && config.PMI == nil {
		return ErrPrecoder
	}
	p := newPrecoders(cell, a, config)
	first, end := codebook.Size(cell.Ports, a.Layers)
	for prb := range cell.PRB {
		if index := p.index(prb); (index < first || index >= end) && (a.PRBs[0].Has(prb) || a.PRBs[1].Has(prb)) {
			return ErrPrecoder
		}
	}
	return nil
}
