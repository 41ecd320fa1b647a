// Package quality measures a downlink as a vector signal analyser does, after TS 36.104 Annex E.
//
// It works on a stored stretch of samples, off any deadline. A first pass follows the timing and frequency of each
// subframe. A second takes ten subframes at a time: it computes their equaliser, rebuilds the ideal signal of each
// channel without decoding it, and adds up the errors at both ends of the EVM window.
package quality

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
)

// Input is a stretch of samples without gaps, and the cell that a search found in it.
type Input struct {
	// Samples has a slice for each antenna, all of one length.
	Samples [][]complex64
	// Rate is the sample rate, and Frequency the centre of the input or 0, in Hz.
	Rate, Frequency float64
	Found           cellsearch.Result
	Class           Class
}

// Why a cell cannot be measured.
var (
	ErrNarrow = errors.New("the sample rate holds fewer than 4 PRB of the cell")
	ErrShort  = errors.New("no whole downlink subframe has clear CRS")
)

// periodLength is the number of subframes that share an equaliser (TS 36.104 E.6).
const periodLength = 10

// analyser holds one measurement.
type analyser struct {
	Input
	cell lte.Cell
	crs  *crs.Table
	// The subcarriers from low up to high are the whole PRBs that the sample rate holds.
	low, high int
	// clock is the share by which the sample clock runs fast.
	clock       float64
	demodulator *demodulator
	regions     *control.Regions
	// schemes lists the ways in which a PDSCH may be sent, the latest that fitted first.
	schemes []scheme
	totals
}

// Measure analyses all of the input.
func Measure(ctx context.Context, in Input) (*Report, error) {
	const usable, fewestPRBs = 0.475, 4
	a := &analyser{Input: in, cell: lte.Cell{Cell: in.Found.Cell}}
	if err := a.cell.Validate(); err != nil {
		return nil, fmt.Errorf("the cell cannot be measured: %w", err)
	}
	hidden := float64(a.cell.Subcarriers()/2) - (usable*in.Rate-math.Abs(in.Found.Offset))/lte.SubcarrierSpacing
	a.low = lte.SubcarriersPerRB * max(int(math.Ceil(hidden/lte.SubcarriersPerRB)), 0)
	a.high = a.cell.Subcarriers() - a.low
	if a.high-a.low < fewestPRBs*lte.SubcarriersPerRB {
		return nil, ErrNarrow
	}
	a.crs, a.totals = crs.New(a.cell.Cell), newTotals(&a.cell)
	subframes, err := a.synchronise(ctx)
	if err != nil {
		return nil, err
	}
	a.regions, a.schemes = control.NewRegions(&a.cell), pdschSchemes(a.cell.Ports, len(in.Samples))
	for _, period := range periods(subframes) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		a.measurePeriod(period)
	}
	a.dropChanceFits()
	return a.report(subframes), nil
}

// periods splits subframes into runs with periodLength whole ones. The last run takes what is left over.
func periods(subframes []subframe) (runs [][]subframe) {
	left, first, count := len(whole(subframes)), 0, 0
	for i, sf := range subframes {
		if sf.special {
			continue
		}
		count++
		left--
		if count == periodLength && left >= periodLength {
			runs = append(runs, subframes[first:i+1])
			first, count = i+1, 0
		}
	}
	return append(runs, subframes[first:])
}

func (a *analyser) measurePeriod(period []subframe) {
	received := make([]*received, len(period))
	for i, sf := range period {
		received[i] = a.demodulator.receive(sf, windows)
	}
	channel := a.equaliser(received)
	for _, rx := range received {
		m := newMeter(a, rx, channel)
		m.syncSignals()
		if rx.special {
			continue // TS 36.104 E.7
		}
		m.referenceSignals()
		m.pbch()
		m.pdsch(m.controlRegion())
		m.modulator()
	}
}

// narrow reports whether the sample rate holds only the centre of the cell.
func (a *analyser) narrow() bool { return a.low > 0 }

func norm(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

func scaled(v complex128, by float64) complex128 { return complex(real(v)*by, imag(v)*by) }

func energy(x []complex128) (sum float64) {
	for _, v := range x {
		sum += norm(v)
	}
	return sum
}

// mean is a weighted average.
type mean struct{ sum, weight float64 }

func (m *mean) add(value, weight float64) {
	m.sum += value * weight
	m.weight += weight
}

// value is 0 for an empty mean.
func (m mean) value() float64 {
	if m.weight == 0 {
		return 0
	}
	return m.sum / m.weight
}
