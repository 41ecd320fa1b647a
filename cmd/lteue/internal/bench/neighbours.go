package bench

import (
	"github.com/lteue/lteue/internal/phy/sync/neighbour"
)

var neighbourStages = []string{"the subframe", "neighbour search"}

// neighbourWork is a downlink subframe, and then its share of a search of the carrier.
type neighbourWork struct {
	*downlinkWork
	searcher *neighbour.Searcher
}

func neighbourCase() Case {
	return Case{
		Name: "downlink-neighbours", Title: "20 MHz subframe, two layers, with a neighbour search", Stages: neighbourStages,
		setUp: func() (work, error) {
			plain, err := load{prb: 100, ports: 2, antennas: 2, mode: 3, snr: strongSNR}.setUp()
			if err != nil {
				return nil, err
			}
			w := &neighbourWork{downlinkWork: plain.(*downlinkWork)}
			w.searcher, err = neighbour.New(w.window, neighbour.Config{Serving: new(w.carrier.Cell().Cell)})
			w.keeping = true
			return w, err
		},
	}
}

func (w *neighbourWork) prepare() error {
	if w.radio.subframes() >= 2 {
		return nil
	}
	if err := w.radio.refill(); err != nil {
		return err
	}
	return w.run(&w.untimed)
}

func (w *neighbourWork) run(watch *stopwatch) error {
	if err := w.downlinkWork.run(&w.untimed); err != nil {
		return err
	}
	watch.lap(0)
	t := w.cell.Now()
	w.searcher.Subframe(neighbour.Reference{TTI: t, Start: w.carrier.Arrival(t), Offset: w.carrier.Offset(), Clock: w.carrier.ClockPPM() * 1e-6})
	watch.lap(1)
	w.window.Discard(w.carrier.Keeps())
	return nil
}
