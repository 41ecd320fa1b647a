package control

import (
	"math"
	"math/bits"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// DCI is a PDCCH that passed its CRC and is too likely to be chance.
type DCI struct {
	// Bits is the payload, one bit a byte.
	Bits []byte
	Candidate
}

type cceState uint8

const (
	unseen cceState = iota
	empty
	occupied
)

// weakest is the least power, beside a reference signal, at which a PDCCH is looked for: -10 dB.
const weakest = 0.1

// cachedSizes is how many payload sizes are remembered for each candidate.
const cachedSizes = 4

// attempt remembers which RNTI a candidate gave when it was decoded with some size, so that other RNTIs cost nothing.
type attempt struct {
	size uint8
	rnti lte.RNTI
}

// Search returns the DCIs of one payload size for an RNTI in a search space, by rising level. The list lasts until the
// next call, and the bits until the next subframe. A PDCCH that is found is Claimed, so a UE asks for the common space
// first.
func (r *Receiver) Search(rnti lte.RNTI, space Space, size int) []DCI {
	return r.SearchOf(rnti, rnti, space, size)
}

// SearchOf is Search in the space of another RNTI, as the SPS C-RNTI has that of the C-RNTI.
func (r *Receiver) SearchOf(owner, rnti lte.RNTI, space Space, size int) []DCI {
	return r.SearchCarriers(owner, rnti, space, size, 1)
}

// SearchCarriers is SearchOf in the spaces of some values of the carrier indicator.
func (r *Receiver) SearchCarriers(owner, rnti lte.RNTI, space Space, size int, carriers lte.CellSet) []DCI {
	r.found = r.found[:0]
	if size < 1 || size > MaxPayload {
		return nil
	}
	var store [MaxCandidates]Candidate
	for _, hypothesis := range r.hypotheses {
		for rest := uint8(carriers); rest != 0; rest &= rest - 1 {
			for _, at := range CandidatesOf(store[:0], space, owner, r.tti, hypothesis.layout.cces, bits.TrailingZeros8(rest)) {
				if free(r.Claimed[:], at) && r.occupied(hypothesis, at) {
					r.try(hypothesis, at, rnti, size)
				}
			}
		}
		if len(r.found) > 0 {
			r.hypotheses = append(r.hypotheses[:0], hypothesis)
			break
		}
	}
	return r.found
}

// occupied reports whether every CCE of a candidate has energy, and then their soft bits are ready.
func (r *Receiver) occupied(hypothesis *cfiHypothesis, at Candidate) bool {
	for cce := at.CCE; cce < at.CCE+at.Level; cce++ {
		if hypothesis.state[cce] == unseen {
			hypothesis.state[cce] = r.demodulate(hypothesis, cce)
		}
		if hypothesis.state[cce] == empty {
			return false
		}
	}
	return true
}

// demodulate calls a CCE empty only if signal and noise together are too weak, which holds whatever the error of the
// noise estimate.
func (r *Receiver) demodulate(hypothesis *cfiHypothesis, cce int) cceState {
	r.detect(hypothesis.layout.pdcch[cce*regsPerCCE:][:regsPerCCE], alternating)
	s := &r.symbols
	var received, expected float32
	for i, sinr := range s.SINR[:cceSize] {
		received += s.Z.Re[i]*s.Z.Re[i] + s.Z.Im[i]*s.Z.Im[i]
		expected += sinr * sinr
	}
	if received <= weakest*expected {
		return empty
	}
	var llrs [cceBits + 2*simd.MaxLanes]llr.Bit
	modulation.Demap(llrs[:], s.Z, s.SINR[:detect.Padded(cceSize)], 2)
	r.scrambling.pdcch[r.tti.Subframe()].Descramble(llrs[:cceBits], cce*cceBits)
	copy(hypothesis.llrs[cce*cceBits:], llrs[:cceBits])
	clear(hypothesis.attempts[cce][:])
	return occupied
}

// Addressees decodes every candidate of any search space once with a payload size, and tells the RNTI that each CRC
// gives. Most are chance. A search for an RNTI that is not among them would find nothing.
func (r *Receiver) Addressees(size int, tell func(lte.RNTI)) {
	for _, hypothesis := range r.hypotheses {
		for level := 1; level <= maxLevel; level *= 2 {
			for at := (Candidate{Level: level}); at.CCE+level <= hypothesis.layout.cces; at.CCE += level {
				if !fits(size, at) || !free(r.Claimed[:], at) || !r.occupied(hypothesis, at) {
					continue
				}
				rnti, known := hypothesis.addressee(at, size)
				if !known {
					_, rnti = r.decode(hypothesis, at, size)
				}
				tell(rnti)
			}
		}
	}
}

func fits(size int, at Candidate) bool { return size+crcBits < at.Level*cceBits }

func (x *cfiHypothesis) attemptsAt(at Candidate) *[cachedSizes]attempt {
	return &x.attempts[at.CCE][bits.TrailingZeros(uint(at.Level))]
}

// addressee returns the RNTI of a candidate that has been decoded with this size.
func (x *cfiHypothesis) addressee(at Candidate, size int) (rnti lte.RNTI, known bool) {
	for _, a := range x.attemptsAt(at) {
		if int(a.size) == size {
			return a.rnti, true
		}
	}
	return 0, false
}

// decode returns a candidate's payload with its CRC, and the RNTI under which that passes.
func (r *Receiver) decode(hypothesis *cfiHypothesis, at Candidate, size int) (block []byte, rnti lte.RNTI) {
	block = r.bits[at.CCE][:size+crcBits]
	r.decoder.Decode(block, hypothesis.llrs[at.CCE*cceBits:][:at.Level*cceBits])
	rnti = lte.RNTI(crc.CRC16.Mask(block))
	if _, known := hypothesis.addressee(at, size); !known {
		attempts := hypothesis.attemptsAt(at)
		copy(attempts[1:], attempts[:])
		attempts[0] = attempt{uint8(size), rnti}
	}
	return block, rnti
}

// try decodes a candidate, and reports it if it is for this RNTI.
func (r *Receiver) try(hypothesis *cfiHypothesis, at Candidate, rnti lte.RNTI, size int) {
	if other, known := hypothesis.addressee(at, size); known && other != rnti || !fits(size, at) {
		return
	}
	block, addressee := r.decode(hypothesis, at, size)
	if addressee != rnti {
		return
	}
	level, evidence := r.extent(hypothesis, at.CCE, block)
	// Of all the codewords, the best one reaches this much on noise, and x nats more with a chance below exp(-x).
	// Asking for more would turn away weak PDCCHs that have decoded.
	if evidence >= float32(len(block))*math.Ln2 {
		r.found = append(r.found, DCI{block[:size], Candidate{at.CCE, level}})
		r.levels[at.CCE] = uint8(level)
		for i := range level {
			r.Claimed[at.CCE+i] = true
		}
	}
}

// extent returns the level at which a block is best seen from its first CCE, and the evidence for it. The level that it
// was decoded at may be lower, or reach into other PDCCHs.
func (r *Receiver) extent(hypothesis *cfiHypothesis, first int, block []byte) (level int, best float32) {
	conv.Encode(r.coded[:], block)
	var sums [len(trusts)]float32
	best = float32(math.Inf(-1))
	for n := 1; n <= maxLevel && first+n <= hypothesis.layout.cces; n++ {
		cce := first + n - 1
		if r.Claimed[cce] || !r.occupied(hypothesis, Candidate{cce, 1}) {
			break
		}
		addEvidence(&sums, hypothesis.llrs[cce*cceBits:][:cceBits], r.coded[(n-1)*cceBits:])
		sum := max(sums[0], sums[1], sums[2], sums[3])
		if maxLevel%n == 0 && first%n == 0 && sum > best {
			level, best = n, sum
		}
		if n&first != 0 && maxLevel%n == 0 || sum < best-givenUp {
			break
		}
	}
	return level, best
}

// givenUp is the fall in evidence, in nats, after which no higher level is considered.
const givenUp = 40

// trusts are the factors by which the soft bits may be off, as the PDCCH's power and the interference are not known.
var trusts = [4]int{1, 2, 4, 8}

// evidenceTable holds, for each trust, ln(2/(1+exp(-x))) of x from 0, in steps of 1/(2·PerNat).
var evidenceTable = func() (table [16 * llr.PerNat][len(trusts)]float32) {
	for i := range table {
		for j, trust := range trusts {
			x := float64(min(i*trust, len(table)-1)) / (2 * llr.PerNat)
			table[i][j] = float32(math.Ln2 - math.Log1p(math.Exp(-x)))
		}
	}
	return table
}()

// addEvidence adds, for each trust, the log-likelihood ratio of the coded bits against random ones.
func addEvidence(sums *[len(trusts)]float32, llrs []llr.Bit, coded []byte) {
	var a, b, c, d float32
	against := 0
	for i, v := range llrs {
		agreement := int(v) * (1 - 2*int(coded[i]))
		sign := agreement >> 63 // without a branch, which could not be predicted
		row := &evidenceTable[min((agreement^sign)-sign, len(evidenceTable)-1)]
		a, b, c, d, against = a+row[0], b+row[1], c+row[2], d+row[3], against+agreement&sign
	}
	for j, sum := range [...]float32{a, b, c, d} {
		sums[j] += sum + float32(against*trusts[j])/(2*llr.PerNat)
	}
}
