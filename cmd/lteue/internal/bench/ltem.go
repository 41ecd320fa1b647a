package bench

import (
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/rt/event"
)

func ltemCase(name, title string, prb, load int) Case {
	return Case{Name: name, Title: title, setUp: func() (work, error) { return newLTEM(prb, load) }}
}

const (
	// ltemLoad, in bits a second, is more than a UE of category M1 carries, and ltemTrickle keeps it connected.
	ltemLoad, ltemTrickle = 1e6, 1e4
)

// ltemWork is carriersWork for a UE of category M1 in mode A, at the sample rates of the other rows.
type ltemWork struct{ *carriersWork }

func newLTEM(prb, load int) (*ltemWork, error) {
	const patience, settling = 5000, 500 // subframes
	config := simcell.For(prb, 2, 2)
	config.Antennas, config.Load, config.Network.BR = 1, float64(load), network.BRConfig{Enabled: true}
	config.Rate = float64(fftSize(prb)) * lte.SubcarrierSpacing
	engine, err := newOnSimulatedCell(config, 1, load, stack.BRCapabilities(lte.BRCapability{Category: 1, HalfDuplex: true}))
	if err != nil {
		return nil, err
	}
	w := &ltemWork{carriersWork: engine}
	for subframes, loaded := 0, 0; loaded < settling; subframes++ {
		if subframes == patience {
			return nil, errors.New("the LTE-M UE has carried no data on the simulated cell")
		}
		if err := errors.Join(w.prepare(), w.run(nil)); err != nil {
			return nil, err
		}
		if _, _, stage := w.timed.Progress(); stage == event.StageData {
			loaded++
		}
	}
	return w, nil
}

// finish checks that the UE has kept up with the cell.
func (w *ltemWork) finish() (*Population, error) { //nolint:unparam // an interface asks for it
	s := w.timed.Finish(nil)
	if s.Failure != nil || s.DownlinkBytes == 0 || s.UplinkBytes == 0 || 100*s.DownlinkRetransmissions > s.DownlinkFirst {
		return nil, fmt.Errorf("the LTE-M UE has not carried its load: %+v", s.Counts)
	}
	return nil, nil //nolint:nilnil // one UE is no population
}
