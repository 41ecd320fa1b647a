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

func ltemCase() Case {
	return Case{Name: "ltem", Title: "Subframe of an LTE-M UE on 1.4 MHz, loaded each way", setUp: func() (work, error) { return newLTEM() }}
}

// ltemWork is carriersWork for a UE of category M1 in mode A, on a carrier as wide as the UE is.
type ltemWork struct{ *carriersWork }

func newLTEM() (*ltemWork, error) {
	const load, patience, settling = 1e6, 5000, 1500 // bits a second, and subframes
	config := simcell.For(lte.NarrowbandPRBs, 2, 2)
	config.Antennas, config.Load, config.Network.BR = 1, load, network.BRConfig{Enabled: true}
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
