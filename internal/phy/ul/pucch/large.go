package pucch

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/phy"
)

// Formats 4 and 5, which are built like a PUSCH (TS 36.211 5.4.2B, 5.4.2C, 5.5.2.2; TS 36.212 5.2.3.1).

const (
	// MaxLargePRBs is the widest resource of format 4.
	MaxLargePRBs = 8
	// MaxLargeBits bounds a message of format 4 or 5: HARQ-ACK, SR, and a periodic CSI report of every cell.
	MaxLargeBits = 192
	// ParityBits is the size of its CRC.
	ParityBits = 8

	qpsk            = 2
	maxLargeSymbols = MaxLargePRBs * Width * (lte.MaxSymbols - 2)
)

// LargeFormat returns format 4 or 5 by its number.
func LargeFormat(number uint8) Format { return Format4 + Format(number) - 4 }

// Large is how a resource of format 4 or 5 fills a subframe.
type Large struct {
	// PRB is the lowest PRB of each slot.
	PRB [2]int
	// Subcarriers is the width, and Columns counts the symbols that carry data.
	Subcarriers, Columns int
	// Spreading is N_SF: how often a symbol repeats each value. Cover is n_oc.
	Spreading, Cover int
	cp               phy.CyclicPrefix
}

// LayLarge follows TS 36.211 5.4.3 and Table 5.4.2C-1.
func LayLarge(cell *lte.Cell, format Format, r lte.LargeResource, shortened bool) (Large, error) {
	first, prbs, band := int(r.FirstPRB), int(r.PRBs), cell.ULPRB()
	l := Large{
		PRB: [2]int{first, band - first - prbs}, Subcarriers: prbs * Width, Columns: 2 * (lte.SlotSymbols(cell.UplinkCP) - 1),
		Spreading: 1, cp: cell.UplinkCP,
	}
	if shortened {
		l.Columns--
	}
	if format == Format5 {
		l.PRB[first%2], l.PRB[1-first%2] = first/2, band-1-first/2
		l.Subcarriers, l.Spreading, l.Cover = Width, 2, int(r.Cover)
	}
	if prbs < 1 || prbs > MaxLargePRBs || prbs == 7 || min(l.PRB[0], l.PRB[1]) < 0 {
		return Large{}, fmt.Errorf("resource %d of PUCCH format %s, with %d PRB, does not exist in %d PRB: check the eNB's configuration", first, format, prbs, band)
	}
	return l, nil
}

// Elements is N_RE of TS 36.213 5.1.2.1 and 7.2.2: the count of modulation symbols.
func (l *Large) Elements() int { return l.Subcarriers * l.Columns / l.Spreading }

// CodedBits is E of TS 36.212 5.2.3.1.
func (l *Large) CodedBits() int { return qpsk * l.Elements() }

// Capacity returns the longest message that stays within a code rate, in hundredths.
func (l *Large) Capacity(rate int) int { return l.CodedBits()*rate/100 - ParityBits }

// Symbols counts the symbols that are sent, with the reference signals.
func (l *Large) Symbols() int { return l.Columns + 2 }

// ReferenceSymbol is the place of the reference signal in each slot (Table 5.5.2.2.2-1).
func (l *Large) ReferenceSymbol() int { return 3 - int(l.cp) }

// Sign returns w_noc of the second half of a symbol (Table 5.4.2C-2).
func (l *Large) Sign() int { return 1 - 2*l.Cover }

// LargeEncoder turns a message into the subcarriers of each symbol.
type LargeEncoder struct {
	Large
	precoders  [MaxLargePRBs + 1]*fft.Plan
	scrambling *gold.Sequence
	block      [MaxLargeBits + ParityBits]uint8
	coded      [qpsk * maxLargeSymbols]uint8
	values     [maxLargeSymbols]complex64
	symbol     [MaxLargePRBs * Width]complex64
}

// NewLargeEncoder returns one for any resource.
func NewLargeEncoder() *LargeEncoder {
	e := &LargeEncoder{scrambling: gold.NewSequence(qpsk * maxLargeSymbols)}
	for _, prbs := range [...]int{1, 2, 3, 4, 5, 6, 8} {
		e.precoders[prbs] = fft.Must(prbs * Width)
	}
	return e
}

// Encode takes a message of 1 to MaxLargeBits bits. seed is from Seed.
func (e *LargeEncoder) Encode(l Large, message []uint8, seed uint32) {
	e.Large = l
	coded := e.coded[:l.CodedBits()]
	conv.Encode(coded, crc.CRC8.AppendBits(append(e.block[:0], message...), 0))
	e.scrambling.Init(seed, len(coded))
	e.scrambling.Scramble(coded, 0)
	modulation.Map(e.values[:l.Elements()], coded, qpsk)
}

// Precoder returns the transform of so many subcarriers.
func (e *LargeEncoder) Precoder(subcarriers int) *fft.Plan { return e.precoders[subcarriers/Width] }

// Symbol returns the subcarriers of one of a subframe's Symbols, with a mean power of 1. They are valid until the next call.
func (e *LargeEncoder) Symbol(sequences *ulseq.Sequences, subframe, symbol int) []complex64 {
	out, perSlot := e.symbol[:e.Subcarriers], lte.SlotSymbols(e.cp)
	slot, l := symbol/perSlot, symbol%perSlot
	if l == e.ReferenceSymbol() {
		sequences.LargePUCCH(out, 2*subframe+slot, e.Cover)
		return out
	}
	column, n := symbol-slot, e.Subcarriers/e.Spreading
	if l > e.ReferenceSymbol() {
		column--
	}
	values, gain := e.values[column*n:][:n], float32(1/math.Sqrt(float64(len(out))))
	vec.Scale(out[:n], values, complex(gain, 0))
	if e.Spreading > 1 {
		vec.Scale(out[n:], values, complex(gain*float32(e.Sign()), 0))
	}
	e.Precoder(len(out)).Forward(out, out)
	return out
}
