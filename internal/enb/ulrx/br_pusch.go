package ulrx

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/br"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/subprb"
)

// maxBRPRBs is the widest PUSCH of category M2.
const maxBRPRBs = 24

// RepeatedPUSCH combines the repetitions of one grant, which carries no UCI.
type RepeatedPUSCH struct {
	grant lte.Grant
	// block is held in subframes, and elements by subframe, antenna and symbol, until its channel is known.
	block     block
	subframes [coherentSubframes]heldSubframe
	elements  []complex64
	// soft holds the sum of the soft bits of each redundancy version.
	soft [len(lte.RedundancyVersions)][]llr.Bit
	// levels takes their place for a PUSCH on less than a PRB, and is nil before the first.
	levels *[len(lte.RedundancyVersions)][subprb.MaxBits]float64

	// The rest adds up over the blocks. Each PRB of each block and antenna is a term of coherent, in units of noise.
	noise, signal, coherent float64
	terms, pilots           int
	slope                   complex128
	// explained is the energy of the reference signals under each of the offsets.
	explained [len(offsets)]float64
}

type heldSubframe struct {
	tti   lte.TTI
	grant lte.Grant
	guard br.Guard
}

// Begin starts on a grant, whose Sent must be set.
func (x *RepeatedPUSCH) Begin(g *lte.Grant) {
	*x = RepeatedPUSCH{grant: *g, elements: x.elements[:0], soft: x.soft, levels: x.levels}
	if x.levels != nil {
		clear(x.levels[:])
	}
	for rv := range x.soft {
		x.soft[rv] = x.soft[rv][:0]
	}
}

// AddPUSCH takes the repetition, if any, that the latest subframe has.
func (b *BR) AddPUSCH(x *RepeatedPUSCH) error {
	t, timing := b.tti, b.setup.BR
	one, sent := timing.Repetition(&x.grant, t)
	if !sent {
		return nil
	}
	if !x.block.admits(t, one.Start) {
		if err := b.demodulateBlock(x); err != nil {
			return err
		}
	}
	tuning := func(t lte.TTI) br.Tuning {
		if g, sent := timing.Repetition(&x.grant, t); sent {
			return timing.ForGrant(&g, false) // the cell has no UE hop that retunes by widebands
		}
		return br.Tuning{}
	}
	guard := br.Retuning(tuning(max(t-1, 0)), tuning(t), tuning(t+1))
	if one.BR.SubPRB.Count != 0 {
		b.addSubPRB(x, guard)
		return nil
	}
	x.subframes[x.block.count] = heldSubframe{t, one, guard}
	x.block.add(t, one.Start)
	for a := range b.grids {
		for _, symbol := range b.grids[a][:2*lte.SlotSymbols(b.setup.Cell.UplinkCP)] {
			x.elements = append(x.elements, symbol[one.Start*lte.SubcarriersPerRB:][:one.Length*lte.SubcarriersPerRB]...)
		}
	}
	return nil
}

// symbol returns the subcarriers of one of the block's.
func (b *BR) symbol(x *RepeatedPUSCH, subframe, antenna, symbol int) []complex64 {
	n, symbols := x.grant.Length*lte.SubcarriersPerRB, 2*lte.SlotSymbols(b.setup.Cell.UplinkCP)
	return x.elements[((subframe*len(b.grids)+antenna)*symbols+symbol)*n:][:n]
}

// reference returns the raw channel that one of the block's reference signals gives. It lasts until the next.
func (b *BR) reference(x *RepeatedPUSCH, antenna, slot int) []complex64 {
	cp, n := b.setup.Cell.UplinkCP, x.grant.Length*lte.SubcarriersPerRB
	sequence, raw := b.estimator.sequence[:n], b.shared.product[:n]
	b.setup.Sequences.PUSCH(sequence, 2*x.subframes[slot/2].tti.Subframe()+slot%2, 0)
	vec.MulConj(raw, b.symbol(x, slot/2, antenna, slot%2*lte.SlotSymbols(cp)+pusch.ReferenceSymbol(cp)), sequence)
	return raw
}

// removeOffset turns the block back by the offset that explains most of it and of the earlier ones.
func (b *BR) removeOffset(x *RepeatedPUSCH) {
	for a := range b.grids {
		var sums [len(offsets)][maxBRPRBs]complex64
		for slot := range 2 * x.block.count {
			raw, elapsed := b.reference(x, a, slot), float64(x.subframes[slot/2].tti-x.block.first)+float64(slot%2)/2
			for i, offset := range offsets {
				turn := unturn(offset, elapsed)
				for prb := range x.grant.Length {
					sums[i][prb] += turn * vec.Sum(raw[prb*lte.SubcarriersPerRB:][:lte.SubcarriersPerRB])
				}
			}
		}
		for i := range sums {
			x.explained[i] += float64(vec.Energy(sums[i][:]))
		}
	}
	offset, symbols := offsets[max(slices.Index(x.explained[:], slices.Max(x.explained[:])), 0)], 2*lte.SlotSymbols(b.setup.Cell.UplinkCP)
	for i := range x.block.count * symbols {
		turn := unturn(offset, float64(x.subframes[i/symbols].tti-x.block.first)+float64(i%symbols)/float64(symbols))
		for a := range b.grids {
			heard := b.symbol(x, i/symbols, a, i%symbols)
			vec.Scale(heard, heard, turn)
		}
	}
}

// estimateBlock leaves the block's channel in a row of the estimator for each antenna, and returns the power of noise.
func (b *BR) estimateBlock(x *RepeatedPUSCH) (noise float64) {
	const lag = lte.SubcarriersPerRB / 2
	b.removeOffset(x)
	e, n := b.estimator, x.grant.Length*lte.SubcarriersPerRB
	rows, pilots := e.shape(len(b.grids), n), 2*x.block.count
	var total, common float64
	for a, row := range rows {
		clear(row)
		for i := range pilots {
			raw := b.reference(x, a, i)
			vec.AddScaled(row, raw, complex(1/float32(pilots), 0))
			total += float64(vec.Energy(raw))
		}
		common += float64(vec.Energy(row))
		x.slope += complex128(vec.Dot(row[lag:], row)) * complex(float64(pilots), 0)
	}
	values := float64(n * len(rows))
	noise = max((total-float64(pilots)*common)/float64(pilots-1)/values, b.floor, tiny)
	x.noise, x.signal, x.pilots = x.noise+noise*float64(pilots), x.signal+common/values*float64(pilots)-noise, x.pilots+pilots
	for _, row := range rows {
		for prb := range slices.Chunk(row, lte.SubcarriersPerRB) {
			x.coherent, x.terms = x.coherent+vec.Norm(vec.Sum(prb))*float64(pilots)/(lte.SubcarriersPerRB*noise), x.terms+1
		}
	}
	// The less noise there is, the less is averaged across subcarriers.
	const enough = 100 // the SNR that an estimate should have
	width := min(max(int(enough*x.noise/max(x.signal, tiny)/float64(pilots)), 1), 2*lte.SubcarriersPerRB, n)
	e.average(width, true)
	return noise
}

// demodulateBlock adds the soft bits of the repetitions that are held.
func (b *BR) demodulateBlock(x *RepeatedPUSCH) error {
	if x.block.count == 0 {
		return nil
	}
	s, cell, noise := b.shared, &b.setup.Cell, b.estimateBlock(x)
	perSlot := lte.SlotSymbols(cell.UplinkCP)
	for i, held := range x.subframes[:x.block.count] {
		one, guard, shape := lte.PUSCH{Grant: held.grant}, held.guard, pusch.Shape{}
		switch {
		case !b.setup.SRS.Reserved(held.tti):
		case one.BR.Mode == lte.ModeB:
			guard.Last = max(guard.Last, 1)
		default:
			shape.Shortened = b.setup.SRS.Overlaps(held.tti, one.Start, one.Length)
		}
		layout, err := pusch.Lay(cell.UplinkCP, &b.defaults, &one, shape)
		if err != nil {
			return err
		}
		c := s.codewords[0]
		clear(c.sent[:layout.Bits()])
		for symbol, column := 0, 0; column < layout.Columns; symbol++ {
			if symbol%perSlot == pusch.ReferenceSymbol(cell.UplinkCP) {
				continue
			}
			if !guard.Blanks(symbol, 2*perSlot) {
				b.match(x, i, symbol)
				s.demap(&layout, column, noise)
			}
			column++
		}
		c.scrambling.Init(pusch.Seed(cell, one.RNTI, b.setup.BR.Block(one.BR.Mode, held.tti)), layout.Bits())
		_, data := c.separate(&layout)
		sum := &x.soft[one.RV]
		*sum = append(*sum, make([]llr.Bit, max(len(data)-len(*sum), 0))...)
		llr.Accumulate(*sum, data)
	}
	x.block, x.elements = block{}, x.elements[:0]
	return nil
}

// match combines the antennas of one of the block's symbols.
func (b *BR) match(x *RepeatedPUSCH, subframe, symbol int) {
	s, n := b.shared, x.grant.Length*lte.SubcarriersPerRB
	clear(s.matched[:n])
	clear(s.gains[:n])
	for a, channel := range b.estimator.rows {
		vec.AddNorm(s.gains[:n], channel)
		vec.MulConj(s.product[:n], b.symbol(x, subframe, a, symbol), channel)
		vec.Add(s.matched[:n], s.matched[:n], s.product[:n])
	}
}

// FinishPUSCH decodes what has been added, together with what a buffer holds of the TB. With erased it is only measured.
// The result is valid until the next of any kind.
func (b *BR) FinishPUSCH(x *RepeatedPUSCH, buffer *transport.SoftBuffer, erased bool) (*Heard, error) {
	h := &b.heard
	*h = Heard{}
	if err := b.demodulateBlock(x); err != nil || x.pilots == 0 {
		return h, err
	}
	terms, signal := float64(x.terms), max(x.signal, x.noise/1000)
	coherent := x.coherent
	if x.grant.BR.SubPRB.Count != 0 {
		coherent = x.closeSubPRB()
	}
	h.Detected = coherent > 1.1*terms+6*math.Sqrt(terms)+5 // noise is estimated from few values, and the offset chosen
	h.Measurement = Measurement{
		SNR: units.Decibels(signal / x.noise), Power: units.Decibels(signal / float64(x.pilots) * float64(x.grant.Length*lte.SubcarriersPerRB)),
		Delay: delay(cmplx.Phase(x.slope) / (lte.SubcarriersPerRB / 2)),
	}
	for rv, soft := range x.soft {
		if len(soft) == 0 || erased || !h.Detected || h.OK {
			continue
		}
		result, err := b.shared.decoder.Decode(buffer, soft, transport.Params{Size: x.grant.Bits, G: len(soft), Qm: max(x.grant.Modulation, 2), RV: rv}, 0)
		if err != nil {
			return h, err
		}
		h.OK, h.Data = result.OK, result.Data
	}
	return h, nil
}
