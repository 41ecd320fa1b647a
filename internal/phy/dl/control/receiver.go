package control

import (
	"cmp"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// doubtful is the lead, in nats, that the likeliest CFI needs for the next not to be tried as well.
const doubtful = 8

// Receiver demodulates the control regions of a cell for any number of UEs. Symbols and CCEs are worked on only when a
// search first needs them.
type Receiver struct {
	// Claimed holds the CCEs of the PDCCHs found in this subframe, which no search reports again.
	// A UE puts it back after its own searches, so that the next UE can find the same PDCCH.
	Claimed [maxCCEs]bool

	cell       *lte.Cell
	scrambling *scrambling
	layouts    layouts

	estimator *chest.Estimator
	tti       lte.TTI
	matched   [MaxSymbols]struct {
		store, ports [2]*detect.Matched
		ready        bool
	}
	// hypotheses lists the lengths that the region may have, the likeliest first.
	hypotheses []*cfiHypothesis
	store      [3]cfiHypothesis
	// region is the present subframe's, but for its length.
	region region

	symbols detect.Layer
	decoder conv.Decoder
	found   []DCI
	// levels has that of each PDCCH that was found, by its first CCE.
	levels [maxCCEs]uint8
	bits   [maxCCEs][MaxPayload + crcBits]byte
	coded  [maxLevel * cceBits]byte
}

// cfiHypothesis is the PDCCH under one length of the control region.
type cfiHypothesis struct {
	symbols int
	// likelihood is that of the PCFICH, in nats.
	likelihood float32
	layout     *layout
	state      [maxCCEs]cceState
	attempts   [maxCCEs][levels][cachedSizes]attempt
	llrs       [maxCCEs * cceBits]llr.Bit
}

// NewReceiver returns a Receiver for a valid cell. It sees later changes to the cell's TDD and MBSFN configuration.
func NewReceiver(cell *lte.Cell) *Receiver {
	r := &Receiver{
		cell: cell, scrambling: newScrambling(cell), hypotheses: make([]*cfiHypothesis, 0, 3),
		symbols: detect.NewLayer(cceSize), found: make([]DCI, 0, MaxCandidates),
	}
	for i := range r.matched {
		for pair := range (cell.Ports + 1) / 2 {
			r.matched[i].store[pair] = detect.NewMatched()
		}
	}
	return r
}

// Demodulate starts on the estimator's subframe, and reads its PCFICH.
func (r *Receiver) Demodulate(e *chest.Estimator) {
	r.DemodulateWith(e, r.cell.Frame().PHICHFactor[e.Subframe().TTI.Subframe()])
}

// DemodulateWith is Demodulate under a guess at m_i, from 0 to MaxPHICHFactor, which in TDD only SIB1 gives.
func (r *Receiver) DemodulateWith(e *chest.Estimator, phichFactor int) {
	r.estimator, r.tti, r.hypotheses = e, e.Subframe().TTI, r.hypotheses[:0]
	clear(r.Claimed[:])
	for i := range r.matched {
		r.matched[i].ready = false
	}
	// Only an extended PHICH makes it worth trusting a measurement that this is an MBSFN subframe.
	short := isShort(r.cell, r.tti, r.cell.IsMBSFN(r.tti) || e.MBSFN() && r.cell.PHICHExtended)
	least, most := symbolRange(r.cell, short)
	most = min(most, e.Symbols())
	if least > most {
		return
	}
	r.region = region{least, phichFactor, short}
	var llrs [pcfichBits]llr.Bit
	r.detect(r.layouts.get(r.cell, r.region).pcfich[:], alternating)
	modulation.Demap(llrs[:], r.symbols.Z, r.symbols.SINR[:pcfichBits/2], 2)
	best := float32(math.Inf(-1))
	for symbols := 1 + extraSymbol(r.cell); symbols <= most; symbols++ {
		sum := 0
		for i, v := range llrs {
			sum += int(v) * (1 - 2*int(r.scrambling.cfiBit(r.tti, symbols-extraSymbol(r.cell), i)))
		}
		hypothesis := &r.store[len(r.hypotheses)]
		hypothesis.symbols, hypothesis.likelihood = symbols, float32(sum)/(2*llr.PerNat)
		r.hypotheses = append(r.hypotheses, hypothesis)
		if symbols >= least {
			best = max(best, hypothesis.likelihood)
		}
	}
	// TS 36.213 9.1.3 has no region shorter than an extended PHICH, but srsENB sends one. That is tried where the PCFICH
	// leaves no doubt of it, and never in place of the others.
	r.hypotheses = slices.DeleteFunc(r.hypotheses, func(x *cfiHypothesis) bool {
		return x.likelihood < best-doubtful || x.symbols < least && x.likelihood < best+doubtful
	})
	slices.SortStableFunc(r.hypotheses, func(a, b *cfiHypothesis) int { return cmp.Compare(b.likelihood, a.likelihood) })
	for _, hypothesis := range r.hypotheses {
		hypothesis.layout = r.layouts.get(r.cell, region{hypothesis.symbols, phichFactor, short})
		clear(hypothesis.state[:])
	}
}

// Assume puts the length that RRC has configured before those of the PCFICH, as far as the subframe allows it (TS 36.213 9.1.3).
func (r *Receiver) Assume(symbols int) {
	if len(r.hypotheses) == 0 {
		return
	}
	assumed := r.region
	least, most := symbolRange(r.cell, assumed.short)
	assumed.symbols = min(max(symbols, least), most, r.estimator.Symbols())
	hypothesis := &r.store[assumed.symbols-1-extraSymbol(r.cell)]
	if i := slices.Index(r.hypotheses, hypothesis); i >= 0 {
		r.hypotheses = slices.Delete(r.hypotheses, i, i+1)
	} else {
		hypothesis.layout = r.layouts.get(r.cell, assumed)
		clear(hypothesis.state[:])
	}
	r.hypotheses = slices.Insert(r.hypotheses, 0, hypothesis)
}

// Symbols returns the length of the control region, or 0 if the subframe has none. A doubtful PCFICH is overruled by the
// first DCI that is found, so ask after Search.
func (r *Receiver) Symbols() int {
	if len(r.hypotheses) == 0 {
		return 0
	}
	return r.hypotheses[0].symbols
}

// match returns the matched filters' output for a symbol.
func (r *Receiver) match(symbol int) *[2]*detect.Matched {
	m := &r.matched[symbol]
	if !m.ready {
		whole := detect.Place{Symbol: symbol, Width: r.cell.Subcarriers()}
		m.ports, m.ready = detect.Shared(m.store, r.estimator, r.estimator.WhitenedControl(), whole, 1), true
	}
	return &m.ports
}

// detect writes the symbols of some REGs to r.symbols.
func (r *Receiver) detect(regs []reg, pairs pairing) {
	for i := range regs {
		m := r.match(int(regs[i].symbol))
		dst := r.symbols.Slice(i*regSize, (i+1)*regSize)
		if r.cell.Ports == 1 {
			detect.Pick(dst, m[0].Single(), regs[i].subcarriers[:], 1)
		} else {
			detect.Diversity(dst, [2]*detect.Matched{m[pairs[0]], m[pairs[1]]}, regs[i].subcarriers[:])
		}
	}
}

// PHICH reads a HARQ-ACK. Its reliability is the log-likelihood ratio, in nats, if it was sent with the power of
// a reference signal; it is zero for a resource that the subframe does not have.
func (r *Receiver) PHICH(resource lte.PHICHResource) (ack bool, reliability float32) {
	if len(r.hypotheses) == 0 {
		return false, 0
	}
	layout := r.hypotheses[0].layout
	unit, ok := layout.phichUnit(r.cell, resource)
	if !ok {
		return false, 0
	}
	var sum float32
	for i := range phichREGs {
		r.detect(layout.phich[unit][i:i+1], phichPairing(unit, i))
		// Equalising the chips before they are despread keeps the other sequences of the group out.
		var despread, gain float32
		for j, chip := range r.scrambling.nack(r.cell, r.tti, resource, i) {
			if sinr := r.symbols.SINR[j]; chip != 0 {
				despread += (r.symbols.Z.Re[j]*real(chip) + r.symbols.Z.Im[j]*imag(chip)) / (sinr + 1)
				gain += 1 / (sinr + 1) / float32(spreadingFactor(r.cell))
			}
		}
		sum += 4 * despread / gain
	}
	return sum < 0, float32(math.Abs(float64(sum)))
}
