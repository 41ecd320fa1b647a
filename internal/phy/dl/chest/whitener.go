package chest

import (
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/dsp/whiten"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// mostGain bounds RejectionGain.
const mostGain = 30

// whitener holds a copy of a Response and of the grids in which the noise of the antennas is uncorrelated. The
// detectors, which weigh each antenna by its own noise, then reject interference.
type whitener struct {
	*whiten.Filter
	response Response
	// rows and grids leave out the first antenna, which stays as it is.
	rows  [][]float32
	grids []*grid.Grid
	// ready is set once the filter is that of this subframe, and copied once the response is. done has a bit for each symbol.
	ready, copied bool
	done          uint
}

func newWhitener(cell *lte.Cell, antennas, ports, terms int) whitener {
	w := whitener{Filter: whiten.NewFilter(antennas, cell.PRB, lte.SubcarriersPerRB, Stride), grids: grid.NewSet(antennas-1, cell.PRB)}
	w.response.paths = make([][]float32, antennas*ports)
	for range (antennas - 1) * ports {
		w.rows = append(w.rows, simd.Aligned[float32](2*terms*Stride))
	}
	return w
}

// WhitenedControl is Control for a detector, which must take the grids from Received.
func (e *Estimator) WhitenedControl() *Response {
	if !e.Rejecting() {
		return e.Control()
	}
	// A neighbour loads and precodes its control region otherwise than its PDSCH.
	w := &e.rejection.control
	if !w.ready {
		w.Learn(e.correlatePilots(e.Control(), 0, mbsfnSymbols), e.floor())
		w.ready, w.copied = true, false
	}
	return w.whiten(e, e.Control())
}

// WhitenedData is Data for a detector, which must take the grids from Received.
func (e *Estimator) WhitenedData() *Response {
	if !e.Rejecting() {
		return e.Data()
	}
	e.DataFilter()
	return e.rejection.data.whiten(e, e.Data())
}

// DataFilter returns what whitens the PDSCH's symbols, with a band for each PRB. It needs Rejecting.
func (e *Estimator) DataFilter() *whiten.Filter {
	w := &e.rejection.data
	if !w.ready {
		from := mbsfnSymbols
		if len(e.pilots(&e.paths[0])) == 1 {
			from = 0
		}
		w.Learn(e.correlatePilots(e.Data(), from, lte.MaxSymbols), e.floor())
		w.ready, w.copied, e.rejection.gain = true, false, min(max(w.Gain(), 1), mostGain)
	}
	return w.Filter
}

// RejectionGain returns the factor by which rejection lowers the noise. It does so to the noise on a channel estimate too,
// whose filters should therefore smooth less. It needs Rejecting.
func (e *Estimator) RejectionGain() float32 {
	e.DataFilter()
	return e.rejection.gain
}

// CanWhiten reports whether the antennas are few enough for WhitenPatchwork.
func (e *Estimator) CanWhiten() bool { return e.antennas <= whiten.MaxAntennas }

// WhitenPatchwork returns a patchwork for a detector, which must take the grids from Received. residual is the covariance
// of what it leaves of its own pilots, in each of the listed PRBs. It needs CanWhiten, and lasts until the next call.
func (e *Estimator) WhitenPatchwork(r *Response, residual *whiten.Covariance, prbs []int) *Response {
	w := &e.rejection.patchwork
	w.Refine(e.DataFilter(), residual, prbs, e.floor())
	w.copied = false
	return w.whiten(e, r)
}

func (w *whitener) whiten(e *Estimator, r *Response) *Response {
	out := &w.response
	if w.copied {
		return out
	}
	w.copied, w.done = true, 0
	out.ports, out.terms, out.weights, out.whitener = r.ports, r.terms, r.weights, w
	copy(out.paths[copy(out.paths, r.paths[:r.ports]):], w.rows)
	term := func(r *Response, antenna, port, i int) vec.Planar {
		rows := r.Terms(antenna, port)[2*i*Stride:]
		return vec.Planar{Re: rows, Im: rows[Stride:]}.Slice(0, e.cell.Subcarriers())
	}
	var src [lte.MaxAntennas]vec.Planar
	for port := range r.ports {
		for i := range r.terms {
			src[0] = term(r, 0, port, i)
			for antenna := 1; antenna < e.antennas; antenna++ {
				src[antenna] = term(r, antenna, port, i)
				w.Apply(term(out, antenna, port, i), src[:antenna+1])
			}
		}
	}
	return out
}

// Received returns the grid of an antenna as it goes with a Response, and the reciprocal of the noise on each subcarrier,
// with a capacity of Stride. Only the given symbol is sure to be valid.
func (e *Estimator) Received(r *Response, antenna, symbol int) (g *grid.Grid, precision []float32) {
	e.subframe.Need(symbol)
	w := r.whitener
	if w == nil {
		return e.subframe.Antennas[antenna], e.noise[antenna].precision
	}
	if antenna == 0 {
		return e.subframe.Antennas[0], w.Precisions(0)
	}
	if w.done>>symbol&1 == 0 {
		w.done |= 1 << symbol
		src := [lte.MaxAntennas]vec.Planar{e.subframe.Antennas[0][symbol]}
		for i, g := range w.grids {
			src[i+1] = e.subframe.Antennas[i+1][symbol]
			w.Apply(g[symbol], src[:i+2])
		}
	}
	return w.grids[antenna-1], w.Precisions(antenna)
}
