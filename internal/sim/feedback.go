package sim

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/codebook"
	"github.com/lteue/lteue/internal/phy/csi"
	"github.com/lteue/lteue/internal/phy/dci"
)

// The reporting modes that give a precoder for each subband, and one for the band.
const (
	Subbands lte.CSIMode = 12
	Wideband lte.CSIMode = 31
)

// NewPDSCH returns a load, still without sizes, on so many layers of a transmission mode. In closed loop it follows the
// UE's reports, with the codebook restricted to that rank.
func NewPDSCH(cell *lte.Cell, mode, layers int, reports lte.CSIMode) (*PDSCH, error) {
	p := &PDSCH{Config: Mode(mode), Blocks: min(layers, lte.MaxCodewords)}
	wanted := lte.Precoding{Scheme: lte.TransmitDiversity, Layers: cell.Ports}
	switch {
	case mode == 1 && cell.Ports == 1 && layers == 1, mode <= 3 && mode > 1 && cell.Ports > 1 && layers == 1:
		return p, nil
	case mode == 3:
		wanted = lte.Precoding{Scheme: lte.LargeDelayCDD, Layers: layers}
	case mode == 4:
		wanted = lte.Precoding{Scheme: lte.ClosedLoop, Layers: layers, Reported: true}
		p.Config.CSI.Aperiodic, p.Config.CodebookRestriction = reports, onlyRank(cell.Ports, layers)
	}
	for info := 0; (mode == 3 || mode == 4) && layers > 0 && layers <= cell.Ports && info < 64; info++ {
		p.Template = dci.Message{PrecodingInfo: info}
		m := p.message(cell, 0, 1)
		if a, err := m.Assignment(cell, &p.Config, identity, 0); err == nil && a.Precoding == wanted {
			return p, nil
		}
	}
	return nil, fmt.Errorf("TM%d with %d ports and %d layers cannot be simulated: TM1 has one port, TM2 has 2 or 4 and one layer, "+
		"and TM3 and TM4 have 2 or 4 and at most as many layers", mode, cell.Ports, layers)
}

// onlyRank returns the codebook subset restriction that allows every precoder of one rank (TS 36.213 7.2).
func onlyRank(ports, layers int) (bitmap uint64) {
	for rank := min(layers, ports); rank > 0; rank-- {
		first, end := codebook.Size(ports, rank)
		if bitmap <<= end - first; rank == layers {
			bitmap = 1<<(end-first) - 1
		}
	}
	return bitmap
}

// feedback carries the UE's reports to the cell without errors. Aperiodic ones are asked for in every subframe, and so
// apply eight subframes after they were measured.
type feedback struct {
	reporter *csi.Reporter
	request  lte.PUSCH
}

// report makes the report that follows from subframe t, and returns it unless none is due.
func (f *feedback) report(ue *terminal, cell *lte.Cell, config *lte.Dedicated, t lte.TTI) *csi.Report {
	if config.CSI.Aperiodic == 0 && !config.CSI.Periodic.Enabled {
		return nil
	}
	if f.reporter == nil {
		f.reporter = csi.NewReporter(cell, ue.Estimator)
		f.reporter.Configure(config, lte.MaxLayers)
		f.reporter.PB, f.request = ue.PB, lte.PUSCH{Grant: lte.Grant{Identity: identity, CSIRequest: true}, Granted: true}
	}
	f.reporter.Observe()
	request := &f.request
	if config.CSI.Aperiodic == 0 {
		request = nil
	}
	if f.reporter.Report(t+lte.ReplyDelay, request) == nil {
		return nil
	}
	return f.reporter.Sent()
}

// precoders returns those that subframe t is sent with, or nil before the first report.
func (f *feedback) precoders(t lte.TTI) (pmi *[lte.MaxPRB]uint8, rank int) {
	if f.reporter == nil {
		return nil, 0
	}
	return f.reporter.Precoders(t)
}
