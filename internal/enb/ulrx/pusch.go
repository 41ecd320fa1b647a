package ulrx

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// mostSINR keeps the soft bits of a noiseless link finite.
const mostSINR = 1e4

var errNoBuffer = errors.New("a PUSCH with a transport block needs a soft buffer")

// sharedReceiver is the working space of PUSCH.
type sharedReceiver struct {
	precoders  *pusch.Precoders
	decoder    *transport.Decoder
	viterbi    conv.Decoder
	scrambling *gold.Sequence

	// grids is what PUSCH is read from: the receiver's own, or joined, which closes the gap between two clusters.
	grids, joined []grid

	channel, product, matched []complex64
	gains                     []float32
	points                    vec.Planar
	// sent holds the soft bits in the order of transmission, and stream those of CQI and data.
	sent, stream []llr.Bit
	field        []uint8
	message      [lte.MaxCSIBits + pusch.CQIParityBits]uint8
}

func newSharedReceiver(prbs, antennas int) *sharedReceiver {
	rows := prbs * lte.SubcarriersPerRB
	bits := rows * pusch.MaxColumns * pusch.MaxModulation
	return &sharedReceiver{
		joined:    newGrids(prbs, antennas),
		precoders: pusch.NewPrecoders(prbs), decoder: transport.NewDecoder(), scrambling: gold.NewSequence(bits),
		channel: make([]complex64, rows), product: make([]complex64, rows), matched: make([]complex64, rows),
		gains: make([]float32, rows), points: vec.NewPlanar(rows),
		sent: make([]llr.Bit, bits), stream: make([]llr.Bit, bits), field: make([]uint8, 4*rows*pusch.MaxModulation),
	}
}

func (r *Receiver) receivePUSCH(e *Expect, d *lte.Dedicated, candidates []hypothesis) (*hypothesis, error) {
	h, s, p, cp := &r.heard, r.shared, e.PUSCH, r.setup.Cell.UplinkCP
	plan := &candidates[0].plan
	layout, err := pusch.Lay(cp, d, p, plan.Shape(e.CSI))
	if err != nil {
		return nil, err
	}
	if e.Buffer == nil && !p.ControlOnly() {
		return nil, errNoBuffer
	}
	s.grids = r.grids
	if p.Gap > 0 {
		r.join(p)
	}
	r.estimatePUSCH(p, plan.PRB)
	h.Detected, h.Measurement = r.estimator.present, r.estimator.Measurement
	if h.SNR < -30 {
		return &candidates[0], nil
	}
	r.equalise(&layout, plan.PRB)
	s.scrambling.Init(pusch.Seed(&r.setup.Cell, p.RNTI, r.tti), layout.Bits())

	chosen, err := s.chooseFeedback(candidates, func(plan *uplink.Plan) (pusch.Layout, error) { return pusch.Lay(cp, d, p, plan.Shape(e.CSI)) })
	if err != nil {
		return nil, err
	}
	shape := chosen.plan.Shape(e.CSI)
	h.CSI.RIBits = shape.RIBits
	ri, score := s.decodeRI(&layout.RI, h.CSI.RI[:shape.RIBits])
	h.ClearRI = score > min(clearly, math.Ln2*float64(layout.RI.Cells*layout.Modulation)/2)
	if bits := e.cqiBits(ri); shape.RIBits > 0 && shape.CQIBits > 0 && bits > 0 {
		shape.CQIBits = bits
	}
	layout, err = pusch.Lay(cp, d, p, shape)
	if err != nil {
		return nil, err
	}
	if d.Power.DeltaMCS && layout.BitsPerElement > 0 {
		h.DeltaTF = units.Decibels((math.Exp2(1.25*layout.BitsPerElement) - 1) * layout.PowerOffset)
	}
	cqi, data := s.separate(&layout)
	if e.Erase {
		erase(data, p.Bits)
	}
	if len(data) > 0 {
		result, err := s.decoder.Decode(e.Buffer, data, layout.Transport(p), 0)
		if err != nil {
			return nil, err
		}
		// Soft bits that say nothing decode to zeros, which pass the CRC.
		if result.OK && (h.Detected || slices.Max(result.Data) > 0) {
			h.Detected, h.OK, h.Data = true, true, result.Data
		}
	}
	if !h.Detected {
		return &candidates[0], nil
	}
	if plan.CSI {
		h.CSI.Aperiodic, h.CSI.CQIBits = e.CSI.Aperiodic, shape.CQIBits
		h.HasCSI = s.decodeCQI(h.CSI.CQI[:shape.CQIBits], cqi)
	}
	return chosen, nil
}

// erase leaves, evenly spread, two soft bits for every three of a block.
func erase(data []llr.Bit, size int) {
	for i, credit := 0, 0; i < len(data); i++ {
		credit += 2 * size
		if credit >= 3*len(data) {
			credit -= 3 * len(data)
		} else {
			data[i] = 0
		}
	}
}

// join moves a second cluster next to the first, turned so that the channel's phase has no step between them.
func (r *Receiver) join(p *lte.PUSCH) {
	s, cp := r.shared, r.setup.Cell.UplinkCP
	first, split, gap := p.Start*lte.SubcarriersPerRB, p.Split*lte.SubcarriersPerRB, p.Gap*lte.SubcarriersPerRB
	sequence := r.estimator.sequence[:p.Length*lte.SubcarriersPerRB]
	for a := range r.grids {
		var step complex64
		for slot := range 2 {
			r.setup.Sequences.PUSCH(sequence, 2*r.tti.Subframe()+slot, p.CyclicShift)
			heard := r.grids[a][slot*lte.SlotSymbols(cp)+pusch.ReferenceSymbol(cp)][first:]
			step += heard[split-1] * vec.Conj(sequence[split-1]) * vec.Conj(heard[split+gap]) * sequence[split]
		}
		turn := complex64(cmplx.Rect(1, cmplx.Phase(complex128(step))))
		for l, heard := range r.grids[a] {
			joined := s.joined[a][l][first:][:len(sequence)]
			copy(joined[:split], heard[first:])
			vec.Scale(joined[split:], heard[first+split+gap:][:len(sequence)-split], turn)
		}
	}
	s.grids = s.joined
}

// estimatePUSCH leaves the channel of slot s and antenna a in the estimator's row 2a+s.
func (r *Receiver) estimatePUSCH(p *lte.PUSCH, prb [2]int) {
	e, cp := r.estimator, r.setup.Cell.UplinkCP
	sequence := e.sequence[:p.Length*lte.SubcarriersPerRB]
	rows := e.shape(2*len(r.grids), len(sequence))
	for slot := range 2 {
		r.setup.Sequences.PUSCH(sequence, 2*r.tti.Subframe()+slot, p.CyclicShift)
		symbol := slot*lte.SlotSymbols(cp) + pusch.ReferenceSymbol(cp)
		for a := range r.grids {
			vec.MulConj(rows[2*a+slot], r.shared.grids[a][symbol][prb[slot]*lte.SubcarriersPerRB:], sequence)
		}
	}
	e.estimate(1, r.floor, p.Kind == lte.KindTemporary)
}

// drift compares the slots. It returns the turn from the first to the second, and how much of
// their remaining difference is a real change of the channel.
func (e *estimator) drift() (turn, trust float64) {
	var cross complex128
	var energy float64
	for i := 0; i < len(e.rows); i += 2 {
		cross += complex128(vec.Dot(e.rows[i+1], e.rows[i]))
		energy += float64(vec.Energy(e.rows[i]) + vec.Energy(e.rows[i+1]))
	}
	noise := e.left * float64(len(e.rows)*len(e.rows[0]))
	return cmplx.Phase(cross), max(1-noise/max(energy-2*cmplx.Abs(cross), tiny), 0)
}

// equalise turns every data symbol into soft bits.
func (r *Receiver) equalise(l *pusch.Layout, prb [2]int) {
	cp := r.setup.Cell.UplinkCP
	perSlot, reference := lte.SlotSymbols(cp), pusch.ReferenceSymbol(cp)
	turn, trust := r.estimator.drift()
	for symbol, column := 0, 0; column < l.Columns; symbol++ {
		if symbol%perSlot == reference {
			continue
		}
		slot := symbol / perSlot
		var weights [2]complex64
		weights[slot] = 1
		if prb[0] == prb[1] {
			x := float64(symbol-reference) / float64(perSlot) // 0 and 1 at the reference signals
			second := 0.5 + trust*(x-0.5)
			weights = [2]complex64{complex64(cmplx.Rect(1-second, turn*x)), complex64(cmplx.Rect(second, turn*(x-1)))}
		}
		r.combine(symbol, prb[slot]*lte.SubcarriersPerRB, l.Rows, weights)
		r.shared.demap(l, column, r.estimator.noise+r.estimator.left/2)
		column++
	}
}

// combine matches a symbol's antennas to the channel that the weights make of the two slots.
func (r *Receiver) combine(symbol, first, n int, weights [2]complex64) {
	s, rows := r.shared, r.estimator.rows
	channel, matched, gains := s.channel[:n], s.matched[:n], s.gains[:n]
	clear(matched)
	clear(gains)
	for a := range r.grids {
		vec.Scale(channel, rows[2*a], weights[0])
		vec.AddScaled(channel, rows[2*a+1], weights[1])
		vec.AddNorm(gains, channel)
		vec.MulConj(s.product[:n], s.grids[a][symbol][first:], channel)
		vec.Add(matched, matched, s.product)
	}
}

// demap applies the MMSE filter to the combined subcarriers, undoes the precoding, and writes a column's soft bits.
func (s *sharedReceiver) demap(l *pusch.Layout, column int, noise float64) {
	matched, gains := s.matched[:l.Rows], s.gains[:l.Rows]
	var sum float32
	for k, gain := range gains {
		w := 1 / (gain + float32(noise))
		matched[k] = complex(real(matched[k])*w, imag(matched[k])*w)
		sum += w
	}
	// The output is (1-loss) times the sent symbol, with an error of variance loss·(1-loss).
	loss := min(max(noise*float64(sum)/float64(l.Rows), 1/mostSINR), 0.999)
	points := s.points.Slice(0, l.Rows)
	s.precoders[l.Rows/lte.SubcarriersPerRB].Inverse(matched, matched)
	vec.Split(points, matched)
	points.Scale(points, complex(float32(1/(loss*math.Sqrt(float64(l.Rows)))), 0))
	sinr := float32((1 - loss) / loss)
	for k := range gains {
		gains[k] = sinr
	}
	bits := l.Rows * l.Modulation
	modulation.Demap(s.sent[column*bits:][:bits], points, gains, l.Modulation)
}
