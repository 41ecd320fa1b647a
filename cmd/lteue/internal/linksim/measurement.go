package linksim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/neighbour"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/phy"
)

// accuracy requires nine in ten measurements of two fully loaded cells to lie near the truth. The tolerances are those of
// normal conditions in TS 36.133 9.1.2, 9.1.3, 9.1.5 and 9.1.6, and the levels those of A.9.1.1, A.9.1.3, A.9.2.1 and A.9.2.3.
type accuracy struct {
	// levels are the Ês/Noc of the serving cell and its neighbour, in dB.
	levels    [2]float64
	quantity  measured
	tolerance float64
	// gaps puts the neighbour on another carrier, which is received in a measurement gap every 40 ms.
	gaps bool
}

type measured string

const (
	absoluteRSRP measured = "RSRP"
	relativeRSRP measured = "relative RSRP"
	absoluteRSRQ measured = "RSRQ"
)

func accuracyTests() []*Test {
	rsrp, rsrq := []string{"measurement", "rsrp"}, []string{"measurement", "rsrq"}
	return []*Test{
		{"9.1.2.1-1", rsrp, accuracy{[2]float64{6, 1}, absoluteRSRP, 4.5, false}},
		{"9.1.2.1-3", rsrp, accuracy{[2]float64{3, -1}, absoluteRSRP, 4.5, false}},
		{"9.1.2.2-1", rsrp, accuracy{[2]float64{6, 1}, relativeRSRP, 3, false}},
		{"9.1.3.1-2", rsrp, accuracy{[2]float64{13, -4}, absoluteRSRP, 4.5, true}},
		{"9.1.3.2-2", rsrp, accuracy{[2]float64{13, -4}, relativeRSRP, 4.5, true}},
		{"9.1.5.1-1", rsrq, accuracy{[2]float64{3, 3}, absoluteRSRQ, 2.5, false}},
		{"9.1.5.1-2", rsrq, accuracy{[2]float64{-2.9, -2.9}, absoluteRSRQ, 3.5, false}},
		{"9.1.5.1-3", rsrq, accuracy{[2]float64{-4, -4}, absoluteRSRQ, 3.5, false}},
		{"9.1.6.1-1", rsrq, accuracy{[2]float64{-1.75, -1.75}, absoluteRSRQ, 2.5, true}},
		{"9.1.6.1-2", rsrq, accuracy{[2]float64{-4, -4}, absoluteRSRQ, 3.5, true}},
	}
}

func (a accuracy) String() string {
	text := fmt.Sprintf("36.133 %s, Ês/Noc %g and %g dB, 1x2", a.quantity, a.levels[0], a.levels[1])
	if a.gaps {
		text += ", in gaps"
	}
	return text
}

// twoCells is a radio that hears two cells of 10 MHz, the second 3 µs late, in white noise on two antennas.
type twoCells struct {
	cells    [2]lte.Cell
	senders  [2]*enbtx.Transmitter
	channels [2]*channel.Channel
	gains    [2]complex64
	sent     [][]complex64
	arrived  [][]complex64
	next     lte.TTI
	at       int64
	// gaps is zero if the cells share a carrier.
	gaps lte.Gaps
}

const twoCellsRate = 15.36e6

func newTwoCells(a accuracy, seed uint64) (w *twoCells, err error) {
	const size, late = 1024, 3e-6
	w = &twoCells{sent: [][]complex64{make([]complex64, twoCellsRate/1000)}}
	if a.gaps {
		w.gaps = lte.Gaps{Period: 40, Offset: 13}
	}
	for i := range w.cells {
		w.cells[i] = lte.Cell{Cell: phy.Cell{PCI: i, Ports: 1, PRB: 50, PHICHSixths: 6}}
		w.gains[i] = complex(float32(math.Pow(10, a.levels[i]/20)), 0)
		w.senders[i], err = enbtx.NewTransmitter(&w.cells[i], size)
		if err != nil {
			return nil, err
		}
		config := channel.Config{Rate: twoCellsRate, Rx: 2, Delay: late * float64(1+i), Seed: seed + uint64(i)}
		if i == 0 || a.gaps {
			config.Noise = w.senders[0].ElementPower()
		}
		w.channels[i], err = channel.New(config)
		if err != nil {
			return nil, err
		}
	}
	return w, nil
}

func (w *twoCells) read(buffers [][]complex64) (n int, at int64, err error) {
	if w.arrived == nil || len(w.arrived[0]) == 0 {
		err = w.send()
	}
	if err != nil {
		return 0, 0, err
	}
	for a, samples := range w.arrived {
		n = copy(buffers[a], samples)
		w.arrived[a] = samples[n:]
	}
	w.at += int64(n)
	return n, w.at - int64(n), nil
}

func (w *twoCells) send() error {
	for i, tx := range w.senders {
		symbols, _ := control.SymbolRange(&w.cells[i], w.next)
		if err := errors.Join(tx.Begin(w.next, symbols), tx.Fill(pdsch.Config{})); err != nil {
			return err
		}
		tx.Modulate(w.sent)
		vec.Scale(w.sent[0], w.sent[0], w.gains[i])
		arrived := w.channels[i].Process(w.sent)
		if i == 0 {
			w.arrived = append(w.arrived[:0], arrived...)
			continue
		}
		for a, samples := range w.arrived {
			if w.gaps.Period == 0 {
				vec.Add(samples, samples, arrived[a])
			} else if w.gaps.Downlink(w.next) {
				copy(samples, arrived[a])
			}
		}
	}
	w.next++
	return nil
}

// measure returns the serving cell's and the neighbour's measurement at the end of each period of 200 ms, from when
// the neighbour has to be known. One that is missing has no level.
func (w *twoCells) measure(ctx context.Context, periods int) (pairs [][2]lte.Quality, err error) {
	const period, identification, acquisition = 200, 800, 1000
	window := stream.New(twoCellsRate, 2)
	tracker, err1 := carrier.New(window, carrier.Config{PCIs: []int{0}})
	config := neighbour.Config{Serving: &w.cells[0].Cell}
	if w.gaps.Period > 0 {
		config = neighbour.Config{Visited: true}
	}
	searcher, err2 := neighbour.New(window, config)
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	estimator, subframes := chest.New(&w.cells[0], 2), 0
	var serving lte.Quality
	for len(pairs) < periods && ctx.Err() == nil {
		window.Discard(tracker.Keeps())
		if err := window.Fill(tracker.Needs(), w.read); err != nil {
			return nil, err
		}
		if int(w.next) > subframes+acquisition {
			return nil, errors.New("the serving cell was not found")
		}
		if tracker.Step() != carrier.Ready {
			continue
		}
		s := tracker.Subframe()
		estimator.Update(s)
		if first := s.TTI + lte.ReplyDelay; w.gaps.Downlink(first) && !w.gaps.Downlink(first-1) {
			tracker.Away(first, first+neighbour.VisitLength)
			searcher.Visit(first, neighbour.LongestSettling)
		}
		searcher.Subframe(neighbour.Reference{TTI: s.TTI, Start: tracker.Arrival(s.TTI), Offset: tracker.Offset(), Clock: tracker.ClockPPM() * 1e-6})
		subframes++
		if s.TTI.Subframe() == 0 && estimator.Symbols() > 0 { // as often as a UE does, and never in a gap
			q := estimator.Quality()
			serving.RSRP, serving.RSRQ = serving.RSRP+q.RSRP*10/period, serving.RSRQ+q.RSRQ*10/period
		}
		if subframes%period != 0 {
			continue
		}
		other := lte.Quality{RSRP: math.Inf(-1), RSRQ: math.Inf(-1)}
		if i := slices.IndexFunc(searcher.Cells(), func(n lte.Neighbour) bool { return n.PCI == 1 }); i >= 0 {
			other.RSRP, other.RSRQ = searcher.Cells()[i].RSRP, searcher.Cells()[i].RSRQ
		}
		if subframes >= identification {
			pairs = append(pairs, [2]lte.Quality{serving, other})
		}
		serving = lte.Quality{}
	}
	return pairs, ctx.Err()
}

// rssi returns that of a PRB on a cell's carrier, in dB above Noc.
func (a accuracy) rssi(cell int) float64 {
	power := 1 + math.Pow(10, a.levels[cell]/10)
	if !a.gaps {
		power += math.Pow(10, a.levels[1-cell]/10)
	}
	return 10 * math.Log10(lte.SubcarriersPerRB*power)
}

func (a accuracy) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	const usualPeriods, worst = 20, 99
	w, err := newTwoCells(a, r.seed)
	if err != nil {
		return Result{}, err
	}
	r.workers <- struct{}{}
	pairs, err := w.measure(ctx, o.subframes(usualPeriods))
	<-r.workers
	r.subframes.Add(int64(w.next))
	if err != nil {
		return Result{}, err
	}
	noise := 10 * math.Log10(w.senders[0].ElementPower())
	var misses []float64
	for _, pair := range pairs {
		var miss float64
		for i, q := range pair {
			errs := map[measured]float64{
				absoluteRSRP: q.RSRP - noise - a.levels[i],
				relativeRSRP: pair[1].RSRP - pair[0].RSRP - a.levels[1] + a.levels[0],
				absoluteRSRQ: q.RSRQ - a.levels[i] + a.rssi(i),
			}
			miss = max(miss, min(math.Abs(errs[a.quantity]), worst))
		}
		misses = append(misses, miss)
	}
	slices.Sort(misses)
	result := newResult("error", "dB", misses[(9*len(misses)+9)/10-1], a.tolerance, true)
	result.SNR, result.Note = a.levels[0], fmt.Sprintf("90th percentile of %d periods", len(misses))
	return result, nil
}
