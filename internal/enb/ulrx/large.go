package ulrx

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

const mostLargeBits = 2 * pucch.MaxLargePRBs * pucch.Width * lte.MaxSymbols

// largeReceiver is the working space of PUCCH formats 4 and 5.
type largeReceiver struct {
	encoder         *pucch.LargeEncoder
	scrambling      *gold.Sequence
	viterbi         conv.Decoder
	matched, spread [pucch.MaxLargePRBs * pucch.Width]complex64
	gains           [pucch.MaxLargePRBs * pucch.Width]float32
	soft            [mostLargeBits]llr.Bit
}

// decodeWithCRC gives a HARQ-ACK the message of some soft bits, and reports whether that passes its CRC.
func decodeWithCRC(viterbi *conv.Decoder, f *uplink.HARQAck, soft []llr.Bit) bool {
	var store [pucch.MaxLargeBits + pucch.ParityBits]uint8
	block := store[:f.Count+pucch.ParityBits]
	viterbi.Decode(block, soft)
	f.SetMessage(block[:f.Count])
	return crc.CRC8.Mask(block) == 0
}

// tryLarge decodes a plan's message. If that passes its CRC, as noise can too, the whole subframe judges it.
func (r *Receiver) tryLarge(f *fit, e *Expect, plan *uplink.Plan) error {
	l, err := r.setup.LayLarge(plan)
	if err != nil {
		return err
	}
	if r.large == nil {
		r.large = &largeReceiver{encoder: pucch.NewLargeEncoder(), scrambling: gold.NewSequence(mostLargeBits)}
	}
	r.estimateLarge(&l)
	r.estimator.estimate(1, r.floor, false)
	f.margin, f.energy, f.coded = 1, 0, r.estimator.Measurement
	seed := pucch.Seed(&r.setup.Cell, e.RNTI, r.tti)
	r.large.scrambling.Init(seed, l.CodedBits())
	passed := r.decodeLarge(&l, &plan.HARQAck)
	if !passed {
		// In a fade, the delay that so few reference signals give is worse than none.
		r.estimateLarge(&l)
		r.estimator.average(pucch.Width, true)
		passed = r.decodeLarge(&l, &plan.HARQAck)
	}
	if passed {
		var message uplink.Message
		r.large.encoder.Encode(l, plan.HARQAck.Message(&message), seed)
		f.energy = r.matchLarge(&l)
	}
	return nil
}

func (r *Receiver) decodeLarge(l *pucch.Large, f *uplink.HARQAck) bool {
	soft := r.equaliseLarge(l)
	r.large.scrambling.Descramble(soft, 0)
	return decodeWithCRC(&r.large.viterbi, f, soft)
}

func (r *Receiver) largeSymbol(l *pucch.Large, antenna, symbol int) []complex64 {
	return r.grids[antenna][symbol][l.PRB[symbol/lte.SlotSymbols(r.setup.Cell.UplinkCP)]*pucch.Width:][:l.Subcarriers]
}

// estimateLarge leaves the raw channel of slot s and antenna a in the estimator's row 2a+s.
func (r *Receiver) estimateLarge(l *pucch.Large) {
	sequence := r.estimator.sequence[:l.Subcarriers]
	rows := r.estimator.shape(2*len(r.grids), l.Subcarriers)
	for slot := range 2 {
		r.setup.Sequences.LargePUCCH(sequence, 2*r.tti.Subframe()+slot, l.Cover)
		for a := range r.grids {
			vec.MulConj(rows[2*a+slot], r.largeSymbol(l, a, slot*lte.SlotSymbols(r.setup.Cell.UplinkCP)+l.ReferenceSymbol()), sequence)
		}
	}
}

// equaliseLarge returns the soft bits, by an MMSE filter.
func (r *Receiver) equaliseLarge(l *pucch.Large) []llr.Bit {
	const scale, limit = 16, 1000
	s, perSlot, noise := r.large, lte.SlotSymbols(r.setup.Cell.UplinkCP), float32(r.estimator.noise+r.estimator.left)
	matched, product, gains, soft := s.matched[:l.Subcarriers], s.spread[:l.Subcarriers], s.gains[:l.Subcarriers], s.soft[:0]
	for symbol := range l.Symbols() {
		if symbol%perSlot == l.ReferenceSymbol() {
			continue
		}
		clear(matched)
		clear(gains)
		for a := range r.grids {
			channel := r.estimator.rows[2*a+symbol/perSlot]
			vec.AddNorm(gains, channel)
			vec.MulConj(product, r.largeSymbol(l, a, symbol), channel)
			vec.Add(matched, matched, product)
		}
		var loss float32
		for k, gain := range gains {
			matched[k] *= complex(1/(gain+noise), 0)
			loss += noise / (gain + noise) / float32(len(gains))
		}
		s.encoder.Precoder(l.Subcarriers).Inverse(matched, matched)
		values := matched[:l.Subcarriers/l.Spreading]
		if l.Spreading > 1 {
			vec.AddScaled(values, matched[len(values):], complex(float32(l.Sign()), 0))
		}
		// The two slots count by their SINR, up to one at which nothing fails.
		weight := scale / max(loss, 0.05) / float32(math.Sqrt(float64(l.Subcarriers)))
		for _, v := range values {
			soft = append(soft, llr.Bit(min(max(weight*real(v), -limit), limit)), llr.Bit(min(max(weight*imag(v), -limit), limit)))
		}
	}
	return soft
}

// matchLarge returns, in units of noise, the energy that the encoder's signal explains beyond what its further channels would of noise.
func (r *Receiver) matchLarge(l *pucch.Large) float64 {
	perSlot, prbs := lte.SlotSymbols(r.setup.Cell.UplinkCP), l.Subcarriers/pucch.Width
	var channels [pucch.MaxLargePRBs]slotChannels
	var energies [pucch.MaxLargePRBs][2]float64
	var total, explained float64
	for symbol := range l.Symbols() {
		sent, slot := r.large.encoder.Symbol(r.setup.Sequences, r.tti.Subframe(), symbol), symbol/perSlot
		for prb := range prbs {
			own := sent[prb*pucch.Width:][:pucch.Width]
			energies[prb][slot] += float64(vec.Energy(own))
			for a := range r.grids {
				heard := r.largeSymbol(l, a, symbol)[prb*pucch.Width:][:pucch.Width]
				channels[prb][slot][a] += vec.Dot(heard, own)
				total += float64(vec.Energy(heard))
			}
		}
	}
	for prb := range prbs {
		for slot, sums := range channels[prb] {
			for _, sum := range sums {
				explained += vec.Norm(sum) / energies[prb][slot]
			}
		}
	}
	antennas := len(r.grids)
	noise := max((total-explained)/float64(antennas*(l.Symbols()*l.Subcarriers-2*prbs)), r.floor, tiny)
	return explained/noise - float64(2*antennas*(prbs-1))
}

// joinReports gives an Expect with several periodic reports the sizes of those that its PUSCH has if the UE has
// missed nothing, and returns their cells.
func (r *Receiver) joinReports(e *Expect, d *lte.Dedicated, sf *lte.UplinkSubframe) lte.CellSet {
	plan, _ := choose(r.setup, d, sf, e.On) // the hypotheses meet any error again
	uplink.JoinCSI(sf, plan.CSICells)
	return plan.CSICells
}

// supposeLastMissed turns the perfect outcome into one where nothing came that is at most so many subframes back. That
// shortens a codebook which the DAI sizes.
func supposeLastMissed(setup *uplink.Setup, d *lte.Dedicated, sf *lte.UplinkSubframe, cells *[lte.MaxServingCells][]lte.Ack, back int) {
	for i, acks := range cells[:1+len(sf.Configured)] {
		timing := d.Timing.On(&setup.Cell)
		if i > 0 {
			timing = sf.Configured[i-1].Dedicated.Timing.On(&sf.Configured[i-1].Cell)
		}
		for m, delay := range timing.Delays(sf.TTI)[:len(acks)] {
			if delay <= back && !acks[m].Configured {
				setOutcome(&acks[m], 0)
			}
		}
	}
}
