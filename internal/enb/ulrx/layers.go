package ulrx

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
)

// A PUSCH of several layers, or with its reference signal on a comb (TS 36.211 5.3.2A, 5.5.2.1).

const maxLayers = lte.MaxPUSCHLayers

// layerReceiver is the working space that only such a PUSCH needs.
type layerReceiver struct {
	// heard holds the reference signal as it came, by antenna and slot, and sent as it went, by slot and layer. Both leave a comb's gaps out.
	heard    [][]complex64
	sent     [2][maxLayers][]complex64
	residual []complex64
	// filter holds the MMSE weights of a slot by layer, antenna and subcarrier, and losses each layer's mean square error.
	filter [maxLayers][][]complex64
	losses [maxLayers]float64
	soft   []llr.Bit
}

func newRows(count, length int) [][]complex64 {
	rows := make([][]complex64, count)
	for i := range rows {
		rows[i] = make([]complex64, length)
	}
	return rows
}

// reserveLayers makes that space at the first need.
func (r *Receiver) reserveLayers() {
	s, n, antennas := r.shared, r.setup.Cell.ULPRB()*lte.SubcarriersPerRB, len(r.grids)
	if s.layers != nil {
		return
	}
	s.layers = &layerReceiver{heard: newRows(2*antennas, n), residual: make([]complex64, n), soft: make([]llr.Bit, n*pusch.MaxModulation)}
	for layer := range maxLayers {
		s.layers.filter[layer] = newRows(antennas, n)
		s.layers.sent[0][layer], s.layers.sent[1][layer] = make([]complex64, n), make([]complex64, n)
	}
	for q := range s.codewords {
		s.codewords[q] = newCodeword(n * maxLayers / lte.MaxCodewords)
	}
	r.estimator.storage, r.estimator.rows = newRows(2*antennas*maxLayers, n), make([][]complex64, 2*antennas*maxLayers)
}

// pilots describes the reference signal of a PUSCH.
type pilots struct {
	layers, first, spacing int
	// count is that of a slot, and split that of its first cluster.
	count, split int
}

// estimateLayers leaves the channel of layer l, antenna a and slot s in the estimator's row 2(l·antennas+a)+s. The layers'
// cyclic shifts lie a quarter of a turn apart, so they cancel each other in a mean over any multiple of four pilots.
func (r *Receiver) estimateLayers(p *lte.PUSCH, prb [2]int, dmrs ulseq.DMRS) {
	r.reserveLayers()
	e, w, n := r.estimator, r.shared.layers, p.Length*lte.SubcarriersPerRB
	at := pilots{layers: p.Spatial.Rank()}
	at.first, at.spacing = dmrs.Comb()
	at.count, at.split = n/at.spacing, p.Split*lte.SubcarriersPerRB/at.spacing
	step, power := r.gatherPilots(at, prb, dmrs)

	// What the narrowest mean leaves over is noise, and Stein's estimate of the error picks the width.
	const narrowest, widest = 12, 96
	e.shape(len(w.heard)*at.layers, n)
	left, share := r.fitLayers(at, narrowest)
	e.noise = max(left/(1-min(share, 0.9)), r.floor, tiny)
	spread := math.Sqrt(share/float64(len(w.heard)*at.count)) / (1 - min(share, 0.9))
	e.present = power > e.noise*(1+6*spread) && power > r.floor
	best, least := narrowest, left+e.noise*(2*share-1)
	for width := 2 * narrowest; width <= min(widest, at.count); width *= 2 {
		left, share := r.fitLayers(at, width)
		if risk := left + e.noise*(2*share-1); risk < least {
			best, least = width, risk
		}
	}
	_, share = r.fitLayers(at, best)
	e.left = e.noise * share / float64(at.layers*at.spacing)
	signal := max(power-e.noise, power/100) / float64(at.spacing)
	e.Measurement = Measurement{units.Decibels(signal / e.noise), units.Decibels(signal * float64(n)), delay(step)}

	for _, row := range e.rows {
		for k := n - 1; k >= 0; k-- {
			row[k] = row[k/at.spacing]
		}
		vec.Rotate(row, row, vec.Rotation{Gain: 1, Phase: -step * float64(at.first), Step: step})
	}
}

// gatherPilots fills heard and sent, and takes the delay out of the former. It returns that as a phase step between subcarriers, and the pilots' power.
func (r *Receiver) gatherPilots(at pilots, prb [2]int, dmrs ulseq.DMRS) (step, power float64) {
	w, cp := r.shared.layers, r.setup.Cell.UplinkCP
	pick := func(dst, subcarriers []complex64) {
		for i := range at.count {
			dst[i] = subcarriers[at.first+i*at.spacing]
		}
	}
	bare := r.estimator.shape(len(w.heard), at.count)
	for slot := range 2 {
		for layer, sent := range w.sent[slot][:at.layers] {
			r.setup.Sequences.DMRS(sent[:at.count*at.spacing], 2*r.tti.Subframe()+slot, layer, dmrs)
			pick(sent, sent)
		}
		for a := range r.grids {
			heard := w.heard[2*a+slot][:at.count]
			pick(heard, r.shared.grids[a][slot*lte.SlotSymbols(cp)+pusch.ReferenceSymbol(cp)][prb[slot]*lte.SubcarriersPerRB:])
			vec.MulConj(bare[2*a+slot], heard, w.sent[slot][0])
		}
	}
	step = slope(bare, maxLayers)
	for _, heard := range w.heard {
		heard = heard[:at.count]
		vec.Rotate(heard, heard, vec.Rotation{Gain: 1, Step: -step})
		power += float64(vec.Power(heard)) / float64(len(w.heard))
	}
	return step / float64(at.spacing), power
}

// fitLayers writes each layer's moving average over up to width pilots of a cluster into the estimator's rows. It
// returns the power that those do not explain, and the share of the noise that they do.
func (r *Receiver) fitLayers(at pilots, width int) (left, share float64) {
	e, w := r.estimator, r.shared.layers
	period := 1 << lte.CeilLog2(at.layers)
	for _, cluster := range [...][2]int{{0, at.split}, {at.split, at.count}} {
		from, n := cluster[0], cluster[1]-cluster[0]
		if n == 0 {
			continue
		}
		span := min(width, n/period*period)
		scale := complex(1/float64(span*at.spacing), 0)
		share += float64(at.layers*n) / float64(span*at.count)
		for i, row := range w.heard {
			heard, residual := row[from:][:n], w.residual[:n]
			copy(residual, heard)
			for layer := range at.layers {
				sent, channel := w.sent[i%2][layer][from:][:n], e.rows[layer*len(w.heard)+i][from:][:n]
				for k := range n {
					e.sums[k+1] = e.sums[k] + complex128(heard[k]*vec.Conj(sent[k]))
				}
				for k := range n {
					first := min(max(k-span/2, 0), n-span)
					channel[k] = complex64((e.sums[first+span] - e.sums[first]) * scale)
					residual[k] -= channel[k] * sent[k]
				}
			}
			left += float64(vec.Energy(residual)) / float64(len(w.heard)*at.count)
		}
	}
	return left, share
}

// equaliseLayers is equalise for several layers, which a linear MMSE filter for each slot separates.
func (r *Receiver) equaliseLayers(all *pusch.Layouts, prb [2]int) {
	s, cp, n := r.shared, r.setup.Cell.UplinkCP, all[0].Rows
	perSlot, reference := lte.SlotSymbols(cp), pusch.ReferenceSymbol(cp)
	turn, trust := r.estimator.drift()
	for symbol, column := 0, 0; column < all[0].Columns; symbol++ {
		slot := symbol / perSlot
		if symbol%perSlot == 0 {
			r.designFilter(all[0].Layers+all[1].Layers, n, slotWeights(float64(slot), turn, trust))
		}
		if symbol%perSlot == reference {
			continue
		}
		back := complex64(cmplx.Rect(1, -turn*float64(symbol%perSlot-reference)/float64(perSlot)))
		layer := 0
		for q := range all {
			l := &all[q]
			for own := range l.Layers {
				matched := s.matched[:n]
				clear(matched)
				for a, weights := range s.layers.filter[layer] {
					vec.Mul(s.product[:n], s.grids[a][symbol][prb[slot]*lte.SubcarriersPerRB:], weights)
					vec.AddScaled(matched, s.product, back)
				}
				qm := l.Modulation
				s.softBits(s.layers.soft[:n*qm], matched, s.layers.losses[layer], qm)
				for row := range n {
					copy(s.codewords[q].sent[((column*n+row)*l.Layers+own)*qm:][:qm], s.layers.soft[row*qm:])
				}
				layer++
			}
		}
		column++
	}
	rank := all[0].Layers + all[1].Layers
	for _, loss := range s.layers.losses[:rank] {
		r.heard.LayerSINR += units.Decibels(max(1/max(loss, 1/mostSINR)-1, 1/mostSINR)) / float64(rank)
	}
}

// designFilter sets (HᴴH + σ²I)⁻¹Hᴴ on each subcarrier, for the channel that the weights make of the two slots.
func (r *Receiver) designFilter(layers, n int, weights [2]complex64) {
	e, w, antennas := r.estimator, r.shared.layers, len(r.grids)
	noise := e.noise + float64(layers)*e.left/2
	clear(w.losses[:])
	var h [maxLayers][lte.MaxAntennas]complex128
	for k := range n {
		var gram Matrix
		for i := range layers {
			for a := range antennas {
				row := 2 * (i*antennas + a)
				h[i][a] = complex128(e.rows[row][k]*weights[0] + e.rows[row+1][k]*weights[1])
				for j := range i + 1 {
					gram[i][j] += cmplx.Conj(h[i][a]) * h[j][a]
					gram[j][i] = cmplx.Conj(gram[i][j])
				}
			}
		}
		gram.InvertLoaded(layers, noise)
		for i := range layers {
			w.losses[i] += noise * real(gram[i][i]) / float64(n)
			for a := range antennas {
				var sum complex128
				for j := range layers {
					sum += gram[i][j] * cmplx.Conj(h[j][a])
				}
				w.filter[i][a][k] = complex64(sum)
			}
		}
	}
}

// Matrix is a Hermitian one over layers or ports.
type Matrix [maxLayers][maxLayers]complex128

// InvertLoaded replaces the first n rows and columns, which must not be negative definite, by the inverse of them plus load·I.
func (m *Matrix) InvertLoaded(n int, load float64) {
	for i := range n {
		m[i][i] += complex(load, 0)
	}
	for i := range n {
		scale := complex(1/max(real(m[i][i]), load), 0)
		m[i][i] = 1
		for j := range n {
			m[i][j] *= scale
		}
		for row := range n {
			if row == i {
				continue
			}
			factor := m[row][i]
			m[row][i] = 0
			for j := range n {
				m[row][j] -= factor * m[i][j]
			}
		}
	}
}
