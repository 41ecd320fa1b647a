package bench

import (
	"errors"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
)

// csiPeriod is that of the CSI-RS and of the reports, in subframes.
const csiPeriod = 5

var (
	csiStages    = []string{"estimate, after a reply", "beam search, after the next", "the report"}
	csiRequest   = &lte.PUSCH{Grant: lte.Grant{Identity: identity, CSIRequest: true}, Granted: true}
	errWrongBeam = errors.New("the report does not have the rank that the channel has")
)

// csiWork is all that class A adds to five subframes, of which one has CSI-RS and one asks for a report of mode 3-1.
type csiWork struct{ *downlinkWork }

func csiCase() Case {
	return Case{Name: "csi-32-ports", Title: "20 MHz report on 32 CSI-RS ports, with their estimate", Stages: csiStages, setUp: newCSIWork}
}

func newCSIWork() (work, error) {
	plain, err := load{prb: 100, ports: 2, antennas: 2, mode: 9, snr: strongSNR, idle: true}.setUp()
	if err != nil {
		return nil, err
	}
	w := csiWork{plain.(*downlinkWork)}
	s, e := w.radio.sender, &lte.EMIMO{Array: lte.Array{N1: 4, N2: 4, O1: 8, O2: 4, Config: 2}, Count: 1}
	e.Aggregation = lte.CSIRSAggregation{Further: 3, Resources: [6]uint8{1, 2, 3}, CDM: 4}
	e.Resources[0].Sets[0] = lte.EMIMOSet{Given: true, PC: -8, CodebookRestriction: 1<<56 - 1}
	s.config.CSIRS, s.config.CSI = lte.CSIRSConfig{Ports: 8, Subframes: 1}, lte.CSIConfig{ReportPMI: true, Aperiodic: 31, EMIMO: e}
	book := codebook.ForArray(e.Array)
	beams, signals := [...][codebook.MaxElements]complex64{book.Vector(100), book.Vector(117)}, s.config.ResourceSignals(0)
	s.schedule = func(t lte.TTI) error { // each polarisation has an antenna
		csirs.Schedule{Cell: s.cell}.PutThrough(s.tx.Grids(), t, &signals, s.config.PA, func(antenna, port, _ int) complex64 {
			return beams[antenna][port%codebook.MaxElements] * complex(float32(port/codebook.MaxElements^antenna), 0)
		})
		return nil
	}
	w.ue.CSI.Configure(&s.config, 2)
	for range 2 + batchSubframes/csiPeriod { // past what the radio holds
		err = w.run(&w.untimed)
	}
	return w, err
}

func (w csiWork) prepare() error {
	if w.radio.subframes() > csiPeriod {
		return nil
	}
	if err := w.radio.refill(); err != nil {
		return err
	}
	return w.run(&w.untimed)
}

func (w csiWork) run(watch *stopwatch) error {
	w.watch = &w.untimed
	rank := 0
	for range csiPeriod {
		if status, err := w.step(); status != carrier.Ready || !w.cell.Begin(w.carrier.Subframe()) {
			return errors.Join(errNoCell, err)
		}
		t := w.cell.Now()
		w.ue.Begin(t)
		watch.skip()
		if t%csiPeriod == 0 && w.ue.CSI.Report(t+lte.ReplyDelay, csiRequest) != nil {
			rank = w.ue.CSI.Sent().Rank
			watch.lap(2)
		}
		w.cell.AfterReply()
		watch.lap(min(int(t+csiPeriod-1)%csiPeriod, 1))
	}
	if rank != 2 {
		return errWrongBeam
	}
	return nil
}
