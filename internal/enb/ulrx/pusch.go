package ulrx

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// mostSINR keeps the soft bits of a noiseless link finite.
const mostSINR = 1e4

var errNoBuffer = errors.New("a PUSCH with a transport block needs a soft buffer")

// sharedReceiver is the working space of PUSCH.
type sharedReceiver struct {
	precoders *pusch.Precoders
	decoder   *transport.Decoder
	viterbi   conv.Decoder
	// long is nil until a report needs it.
	long *conv.Long
	// codewords has only the first, and layers is nil, until a PUSCH needs more.
	codewords [lte.MaxCodewords]*codeword
	layers    *layerReceiver

	// grids is what PUSCH is read from: the receiver's own, or joined, which closes the gap between two clusters.
	grids, joined []grid

	channel, product, matched []complex64
	gains                     []float32
	points                    vec.Planar
	field                     []uint8
	message                   [lte.MaxCSIBits + pusch.CQIParityBits]uint8
}

// codeword holds the soft bits of one: sent in the order of transmission, and stream those of CQI and data.
type codeword struct {
	scrambling   *gold.Sequence
	sent, stream []llr.Bit
}

// newCodeword returns one for so many modulation symbols in a column.
func newCodeword(symbols int) *codeword {
	bits := symbols * pusch.MaxColumns * pusch.MaxModulation
	return &codeword{gold.NewSequence(bits), make([]llr.Bit, bits), make([]llr.Bit, bits)}
}

func newSharedReceiver(prbs, antennas int) *sharedReceiver {
	rows := prbs * lte.SubcarriersPerRB
	return &sharedReceiver{
		joined:    newGrids(prbs, antennas),
		precoders: pusch.NewPrecoders(prbs), decoder: transport.NewDecoder(), codewords: [...]*codeword{newCodeword(rows), nil},
		channel: make([]complex64, rows), product: make([]complex64, rows), matched: make([]complex64, rows),
		gains: make([]float32, rows), points: vec.NewPlanar(rows),
		field: make([]uint8, 4*rows*pusch.MaxModulation),
	}
}

func (r *Receiver) receivePUSCH(e *Expect, d *lte.Dedicated, candidates []hypothesis) (*hypothesis, error) {
	h, s, p, cp := &r.heard, r.shared, e.PUSCH, r.setup.Cell.UplinkCP
	plan := &candidates[0].plan
	all, err := pusch.LayAll(cp, d, p, plan.Shape(e.CSI))
	if err != nil {
		return nil, err
	}
	if e.Buffer == nil && !p.ControlOnly() || e.SecondBuffer == nil && p.Second != nil {
		return nil, errNoBuffer
	}
	if heard := r.demodulatePUSCH(p, ulseq.DMRSOf(&d.PUSCH, p), &all, plan.PRB); !heard {
		return &candidates[0], nil
	}

	chosen, err := s.chooseFeedback(candidates, func(plan *uplink.Plan) (pusch.Layouts, error) { return pusch.LayAll(cp, d, p, plan.Shape(e.CSI)) })
	if err != nil {
		return nil, err
	}
	shape := chosen.plan.Shape(e.CSI)
	h.CSI.RIBits = shape.RIBits
	ri, score := s.decodeRI(&all, h.CSI.RI[:shape.RIBits])
	h.ClearRI = score > min(clearly, math.Ln2*float64(all[0].RI.Cells*all[0].Modulation)/2)
	if bits := e.cqiBits(ri); shape.RIBits > 0 && shape.CQIBits > 0 && bits > 0 {
		shape.CQIBits = bits
	}
	all, err = pusch.LayAll(cp, d, p, shape)
	if err != nil {
		return nil, err
	}
	h.DeltaTF = uplink.DeltaTF(d, &all[0])
	var cqi [lte.MaxCodewords][]llr.Bit
	cqi[0], h.Data, err = r.decodeCodeword(s.codewords[0], &all[0], p, e.Buffer, e.Erase)
	if err == nil && p.Second != nil {
		cqi[1], h.SecondData, err = r.decodeCodeword(s.codewords[1], &all[1], p.Second, e.SecondBuffer, e.EraseSecond)
	}
	if err != nil {
		return nil, err
	}
	h.OK, h.SecondOK = h.Data != nil, h.SecondData != nil
	h.Detected = h.Detected || h.OK || h.SecondOK
	if !h.Detected {
		return &candidates[0], nil
	}
	if plan.CSI {
		h.CSI.Aperiodic, h.CSI.CQIBits = e.CSI.Aperiodic, shape.CQIBits
		h.HasCSI = s.decodeCQI(h.CSI.CQI[:shape.CQIBits], cqi[pusch.CQICodeword(p)])
	}
	return chosen, nil
}

// demodulatePUSCH measures a PUSCH, and gives each codeword its soft bits unless there is nothing to hear.
func (r *Receiver) demodulatePUSCH(p *lte.PUSCH, dmrs ulseq.DMRS, all *pusch.Layouts, prb [2]int) bool {
	h, s := &r.heard, r.shared
	s.grids = r.grids
	if p.Gap > 0 {
		r.join(p, dmrs)
	}
	if p.Spatial.Rank() > 1 || dmrs.IFDMA {
		r.estimateLayers(p, prb, dmrs)
	} else {
		r.estimatePUSCH(p, prb, dmrs, all[0].UpPTS.Enabled())
	}
	h.Detected, h.Measurement = r.estimator.present, r.estimator.Measurement
	if h.SNR < -30 {
		return false
	}
	if p.Spatial.Rank() > 1 {
		r.equaliseLayers(all, prb)
	} else {
		r.equalise(&all[0], prb)
	}
	for q := range p.Spatial.Codewords() {
		s.codewords[q].scrambling.Init(pusch.CodewordSeed(pusch.Seed(&r.setup.Cell, p.RNTI, r.tti), q), all[q].Bits())
	}
	return true
}

// decodeCodeword returns the soft bits of its CQI, and its TB if that passes the CRC.
func (r *Receiver) decodeCodeword(c *codeword, l *pusch.Layout, p *lte.PUSCH, buffer *transport.SoftBuffer, erased bool) (cqi []llr.Bit, tb []byte, err error) {
	cqi, data := c.separate(l)
	if len(data) == 0 {
		return cqi, nil, nil
	}
	if erased {
		erase(data, p.Bits)
	}
	result, err := r.shared.decoder.Decode(buffer, data, l.Transport(p), 0)
	// Soft bits that say nothing decode to zeros, which pass the CRC.
	if err == nil && result.OK && (r.heard.Detected || slices.Max(result.Data) > 0) {
		tb = result.Data
	}
	return cqi, tb, err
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
func (r *Receiver) join(p *lte.PUSCH, dmrs ulseq.DMRS) {
	s, cp := r.shared, r.setup.Cell.UplinkCP
	first, split, gap := p.Start*lte.SubcarriersPerRB, p.Split*lte.SubcarriersPerRB, p.Gap*lte.SubcarriersPerRB
	sequence := r.estimator.sequence[:p.Length*lte.SubcarriersPerRB]
	for a := range r.grids {
		var step complex64
		for slot := range 2 {
			r.setup.Sequences.DMRS(sequence, 2*r.tti.Subframe()+slot, 0, dmrs)
			heard := r.grids[a][slot*lte.SlotSymbols(cp)+pusch.ReferenceSymbol(cp)][first:]
			before, after := split-1, split
			switch { // IFDMA leaves one of the two empty
			case sequence[before] == 0:
				before--
			case sequence[after] == 0:
				after++
			}
			step += heard[before] * vec.Conj(sequence[before]) * vec.Conj(heard[after+gap]) * sequence[after]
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

// estimatePUSCH leaves the channel of slot s and antenna a in the estimator's row 2a+s. In UpPTS the second slot stands for both.
func (r *Receiver) estimatePUSCH(p *lte.PUSCH, prb [2]int, dmrs ulseq.DMRS, upPTS bool) {
	e, cp := r.estimator, r.setup.Cell.UplinkCP
	sequence := e.sequence[:p.Length*lte.SubcarriersPerRB]
	slots := 2
	if upPTS {
		slots = 1
	}
	rows := e.shape(slots*len(r.grids), len(sequence))
	for i := range slots {
		slot := 2 - slots + i
		r.setup.Sequences.DMRS(sequence, 2*r.tti.Subframe()+slot, 0, dmrs)
		symbol := slot*lte.SlotSymbols(cp) + pusch.ReferenceSymbol(cp)
		for a := range r.grids {
			vec.MulConj(rows[slots*a+i], r.shared.grids[a][symbol][prb[slot]*lte.SubcarriersPerRB:], sequence)
		}
	}
	e.estimate(1, r.floor, p.Kind == lte.KindTemporary)
	if upPTS {
		rows = e.shape(2*len(r.grids), len(sequence))
		for i := len(rows) - 1; i > 0; i-- {
			copy(rows[i], rows[i/2])
		}
	}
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

// slotWeights makes of the two slots' channels that at a time x, which is 0 and 1 at their reference signals.
func slotWeights(x, turn, trust float64) [2]complex64 {
	second := 0.5 + trust*(x-0.5)
	return [2]complex64{complex64(cmplx.Rect(1-second, turn*x)), complex64(cmplx.Rect(second, turn*(x-1)))}
}

// equalise turns every data symbol into soft bits.
func (r *Receiver) equalise(l *pusch.Layout, prb [2]int) {
	cp := r.setup.Cell.UplinkCP
	perSlot, reference := lte.SlotSymbols(cp), pusch.ReferenceSymbol(cp)
	turn, trust := r.estimator.drift()
	first, _ := l.FirstSymbol(cp)
	for symbol, column := first, 0; column < l.Columns; symbol++ {
		if symbol%perSlot == reference {
			continue
		}
		slot := symbol / perSlot
		var weights [2]complex64
		weights[slot] = 1
		if prb[0] == prb[1] {
			weights = slotWeights(float64(symbol-reference)/float64(perSlot), turn, trust)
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

// demap applies the MMSE filter to the combined subcarriers, and writes a column's soft bits.
func (s *sharedReceiver) demap(l *pusch.Layout, column int, noise float64) {
	matched, gains := s.matched[:l.Rows], s.gains[:l.Rows]
	var sum float32
	for k, gain := range gains {
		w := 1 / (gain + float32(noise))
		matched[k] = complex(real(matched[k])*w, imag(matched[k])*w)
		sum += w
	}
	bits := l.Rows * l.Modulation
	s.softBits(s.codewords[0].sent[column*bits:][:bits], matched, noise*float64(sum)/float64(l.Rows), l.Modulation)
}

// softBits undoes the transform precoding of one layer behind an MMSE filter, whose output is (1-loss) times the sent
// symbol with an error of variance loss·(1-loss).
func (s *sharedReceiver) softBits(dst []llr.Bit, filtered []complex64, loss float64, qm int) {
	loss = min(max(loss, 1/mostSINR), 0.999)
	points, sinrs := s.points.Slice(0, len(filtered)), s.gains[:len(filtered)]
	s.precoders[len(filtered)/lte.SubcarriersPerRB].Inverse(filtered, filtered)
	vec.Split(points, filtered)
	points.Scale(points, complex(float32(1/(loss*math.Sqrt(float64(len(filtered))))), 0))
	for k := range sinrs {
		sinrs[k] = float32((1 - loss) / loss)
	}
	modulation.Demap(dst, points, sinrs, qm)
}
