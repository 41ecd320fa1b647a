package linksim

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// The reporting modes that give a precoder for each subband, and one for the band.
const (
	Subbands lte.CSIMode = 12
	Wideband lte.CSIMode = 31
)

// NewPDSCH returns a load, still without sizes, on so many layers of a transmission mode. Modes 4, 5, 6 and 9 follow the
// UE's reports, with the codebook restricted to that rank. Without reports, the precoders of modes 6 to 10 are random.
func NewPDSCH(cell *lte.Cell, mode, layers int, reports lte.CSIMode) (*PDSCH, error) {
	p := &PDSCH{Config: Mode(mode), TBs: min(layers, lte.MaxCodewords)}
	wanted, most := lte.Precoding{Scheme: lte.ClosedLoop, Layers: layers, Reported: reports != 0}, cell.Ports
	switch {
	case mode == 1 && layers == 1, mode <= 3 && mode > 1 && cell.Ports > 1 && layers == 1:
		return p, nil
	case mode <= 2 || mode > lte.HighestMode || mode < 7 && cell.Ports == 1:
		most = 0
	case mode == 3:
		wanted, reports = lte.Precoding{Scheme: lte.LargeDelayCDD, Layers: layers}, 0
	case mode == 4 && reports == 0 && layers == 2:
		wanted.Codebook, _ = codebook.Size(cell.Ports, layers)
	case mode == 5:
		wanted.Reported, wanted.HalfPower, reports = false, true, Wideband
	case mode >= 7:
		wanted = (lte.Precoding{Scheme: lte.Beamformed, Layers: layers})
		switch {
		case mode >= 9 && layers > lte.MaxPorts:
			most, reports, p.Category = lte.MaxLayers, 0, 8
		case mode != 9 || cell.Ports == 1:
			reports = 0
		case reports != 0:
			p.Config.CSI.ReportPMI, p.Config.CSIRS = true, lte.CSIRSConfig{Ports: cell.Ports, Resource: 1, Subframes: 4, PC: -3}
		}
	}
	if reports != 0 {
		p.Config.CSI.Aperiodic, p.Config.CodebookRestriction = reports, onlyRank(cell.Ports, layers)
	}
	if m := p.message(cell, 0, 1); layers > 0 && layers <= most && (layers == 1 || m.Format.TwoTBs()) && m.Precode(cell, &p.Config, 0, wanted) {
		p.Template = dci.Message{PrecodingInfo: m.PrecodingInfo}
		return p, nil
	}
	return nil, fmt.Errorf("TM%d with %d ports and %d layers cannot be simulated: TM2 to TM6 need 2 or 4 ports, "+
		"and only TM3, TM4, TM8 (two), TM9 and TM10 have more layers than one, as many as there are ports, or in the last two five to eight", mode, cell.Ports, layers)
}

// onlyRank returns the codebook subset restriction that allows every precoder of one rank (TS 36.213 7.2).
func onlyRank(ports, layers int) (bitmap uint64) {
	for rank := min(layers, ports); rank > 0; rank-- {
		first, end := codebook.Size(ports, rank)
		bitmap <<= end - first
		if rank == layers {
			bitmap = 1<<(end-first) - 1
		}
	}
	return bitmap
}

// csiFeedback carries the UE's reports to the cell without errors. Each applies eight subframes after it was measured.
type csiFeedback struct {
	reporter *csi.Reporter
	// heard holds the latest reports with a CQI, the oldest first.
	heard    []heardReport
	wideband [lte.MaxPRB]uint8
}

type heardReport struct {
	csi.Report
	applies lte.TTI
}

// report makes the report that follows from subframe t, and returns it unless none is due.
func (f *csiFeedback) report(p *PDSCH, t lte.TTI) *csi.Report {
	var request *lte.PUSCH
	if p.Config.CSI.Aperiodic != 0 && int(t)%max(p.reportEvery, 1) == p.reportFrom {
		request = &lte.PUSCH{Grant: lte.Grant{Identity: identity, CSIRequest: true}, Granted: true}
	}
	if f.reporter.Report(t+lte.ReplyDelay, request) == nil {
		return nil
	}
	sent := f.reporter.Sent()
	f.hear(sent, t)
	return sent
}

// hear takes a report that follows from subframe t.
func (f *csiFeedback) hear(sent *csi.Report, t lte.TTI) {
	if len(f.heard) > 1 && f.heard[1].applies <= t {
		f.heard = slices.Delete(f.heard, 0, 1)
	}
	if sent.HasCQI() {
		f.heard = append(f.heard, heardReport{*sent, t + 2*lte.ReplyDelay})
	}
}

// latest returns the report that applies to subframe t, or nil before the first.
func (f *csiFeedback) latest(t lte.TTI) (report *csi.Report) {
	for i := range f.heard {
		if f.heard[i].applies <= t {
			report = &f.heard[i].Report
		}
	}
	return report
}

// precoders returns those that subframe t is sent with, or nil before the first report.
func (f *csiFeedback) precoders(config *lte.Dedicated, t lte.TTI) (pmi *[lte.MaxPRB]uint8, rank int) {
	report := f.latest(t)
	switch {
	case report == nil:
		return nil, 0
	case config.CSI.Aperiodic != 0 && !report.Book.Dual():
		return f.reporter.Precoders(t)
	}
	for prb := range f.wideband {
		f.wideband[prb] = uint8(report.PMI)
	}
	return &f.wideband, report.Rank
}
