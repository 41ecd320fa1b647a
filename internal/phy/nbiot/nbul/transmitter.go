package nbul

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
)

// MaxAdvance is the largest timing advance, in samples of 16 T_s (TS 36.213 16.1.2).
const MaxAdvance = 1536

// Emission says how a UE sends something.
type Emission struct {
	// Advance is N_TA/16. It is kept within 0 and MaxAdvance.
	Advance int
	// Amplitude is the RMS of the whole signal.
	Amplitude float64
}

// sending is a preamble or an NPUSCH, and its progress.
type sending struct {
	Emission
	layout
	// coded holds the codewords of the even and the odd passes, and symbols the pass under way.
	coded   [2][]byte
	symbols []complex64
	// subcarriers holds a preamble's, by symbol group.
	subcarriers []uint8
	// next is the step or symbol group to come.
	next int
}

// Transmitter is the uplink of any number of UEs in one cell.
type Transmitter struct {
	cell         *nbiot.Cell
	queue, spare []*sending
	modem        *nbofdm.Modem
	encoder      *transport.Encoder
	sequence     gold.Sequence
	bits         []byte
	scratch      []complex64
	// samples begins with subframe now. filled is how far it may hold anything.
	samples []complex64
	now     lte.TTI
	filled  int
}

// NewTransmitter prepares for a cell, which is looked at anew for each transmission.
func NewTransmitter(cell *nbiot.Cell) *Transmitter {
	return &Transmitter{
		cell: cell, modem: nbofdm.NewModem(), encoder: transport.NewEncoder(),
		scratch: make([]complex64, len(ones)), samples: make([]complex64, 4*nbofdm.Samples),
	}
}

func (x *Transmitter) enqueue(e Emission) (s *sending) {
	if last := len(x.spare) - 1; last >= 0 {
		s, x.spare = x.spare[last], x.spare[:last]
	} else {
		s = new(sending)
	}
	e.Advance = min(max(e.Advance, 0), MaxAdvance)
	s.Emission, s.next, s.subcarriers = e, 0, s.subcarriers[:0]
	x.queue = append(x.queue, s)
	return s
}

// SendPreamble queues a preamble that Cell.NextPreamble gave. Its advance is 0 but in tests.
func (x *Transmitter) SendPreamble(p nbiot.Preamble, e Emission) {
	s, r := x.enqueue(e), x.cell.NPRACH[p.Level]
	first := p.Subcarrier % r.Subcarriers
	s.Grant = nbiot.Grant{Start: p.Start, End: p.End, Subcarrier: r.Offset + first - first%12}
	s.subcarriers = hops(s.subcarriers, x.cell.PCI, first, r.Repetitions)
}

// SendTB queues an NPUSCH of format 1.
func (x *Transmitter) SendTB(g nbiot.Grant, data []byte, e Emission) error {
	if err := g.Check(); err != nil {
		return err
	}
	if g.Format != 1 || 8*len(data) != g.Bits {
		return fmt.Errorf("a TB of %d bytes does not fit a grant of %d bits", len(data), g.Bits)
	}
	s := x.enqueue(e)
	s.begin(x.cell, g)
	for pass := range s.coded {
		s.coded[pass] = resized(s.coded[pass], s.codedBits())
		if err := x.encoder.Encode(s.coded[pass], data, s.coding(pass)); err != nil {
			s.End = -1
			return err
		}
	}
	return nil
}

// SendAck queues an NPUSCH of format 2 that Cell.Ack gave.
func (x *Transmitter) SendAck(g nbiot.Grant, ack bool, e Emission) {
	s := x.enqueue(e)
	s.begin(x.cell, g)
	for pass := range s.coded {
		s.coded[pass] = resized(s.coded[pass], ackBits)
		for i := range s.coded[pass] {
			s.coded[pass][i] = 0
			if ack {
				s.coded[pass][i] = 1
			}
		}
	}
}

// Cancel drops what is left of an RNTI's transmissions. Preambles have the RNTI 0.
func (x *Transmitter) Cancel(rnti uint16) { x.drop(func(s *sending) bool { return s.RNTI == rnti }) }

func (x *Transmitter) drop(which func(*sending) bool) {
	x.queue = slices.DeleteFunc(x.queue, func(s *sending) bool {
		if which(s) {
			x.spare = append(x.spare, s)
			return true
		}
		return false
	})
}

func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// Subframe returns what is sent during a downlink subframe, or nil. It is valid until the next call, for a later subframe.
func (x *Transmitter) Subframe(t lte.TTI) []complex64 {
	passed := int(min(max(t-x.now, 0), 4)) * nbofdm.Samples
	kept := copy(x.samples, x.samples[min(passed, x.filled):x.filled])
	clear(x.samples[kept:x.filled])
	x.now, x.filled = t, kept
	x.drop(func(s *sending) bool { return s.End < t })
	for _, s := range x.queue {
		if len(s.subcarriers) > 0 {
			x.putGroups(s)
			continue
		}
		for ; s.next < len(s.steps) && x.offset(s, s.steps[s.next]) < nbofdm.Samples; s.next++ {
			x.putStep(s)
		}
	}
	if x.filled == 0 {
		return nil
	}
	return x.samples[:nbofdm.Samples]
}

// offset returns where an uplink subframe begins in samples.
func (x *Transmitter) offset(s *sending, t lte.TTI) int {
	return int(t-x.now)*nbofdm.Samples - s.Advance
}

// add leaves out what is too late to be sent.
func (x *Transmitter) add(at int, signal []complex64) {
	if late := max(-at, 0); late < len(signal) {
		dst := x.samples[at+late : at+len(signal)]
		vec.Add(dst, dst, signal[late:])
		x.filled = max(x.filled, at+len(signal))
	}
}

func (x *Transmitter) addTone(at, length int, amplitude, phase, step float64) {
	vec.Rotate(x.scratch[:length], ones, vec.Rotation{Gain: float32(amplitude), Phase: phase, Step: step})
	x.add(at, x.scratch[:length])
}

// putGroups is 10.1.6.2.
func (x *Transmitter) putGroups(s *sending) {
	for ; s.next < len(s.subcarriers); s.next++ {
		start, end := x.cell.Group(s.next)
		at := x.offset(s, s.Start) + start
		if at >= nbofdm.Samples {
			return
		}
		step := math.Pi * float64(2*(s.Subcarrier+int(s.subcarriers[s.next]))+1-nbiot.Spacing3k75.Subcarriers()) / nbiot.NarrowSymbol
		x.addTone(at, end-start, s.Amplitude, -step*float64(x.cell.PreamblePrefix()), step)
	}
}

// modulate interleaves, scrambles and maps the codeword of a pass.
func (x *Transmitter) modulate(s *sending, pass int) {
	coded := s.coded[pass%2]
	x.bits, s.symbols = resized(x.bits, len(coded)), resized(s.symbols, len(coded)/s.Qm)
	for i := range s.symbols {
		copy(x.bits[i*s.Qm:][:s.Qm], coded[s.source(i)*s.Qm:])
	}
	x.sequence.Init(s.scrambling(pass), len(coded))
	x.sequence.Scramble(x.bits, 0)
	modulation.Map(s.symbols, x.bits, s.Qm)
}

func (x *Transmitter) putStep(s *sending) {
	pass, symbol := s.place(s.next)
	if s.next%s.passSteps() == 0 {
		x.modulate(s, pass)
	}
	at, data := x.offset(s, s.steps[s.next]), s.symbols[symbol:]
	firstPilot, pilots := s.pilots()
	for i := range s.StepSlots() * slotSymbols {
		var band [nbofdm.Subcarriers]complex64
		slot, l := s.next*s.StepSlots()+i/slotSymbols, i%slotSymbols
		tones := band[s.Subcarrier%len(band):][:s.Tones]
		if m := l - firstPilot; m >= 0 && m < pilots {
			s.pilot(tones, slot, m)
		} else {
			ulseq.PrecodeTones(tones, data[:s.Tones], -1)
			data = data[s.Tones:]
		}
		if s.Tones > 1 {
			vec.Scale(tones, tones, complex(float32(s.Amplitude/math.Sqrt(float64(s.Tones))), 0))
			x.modem.Modulate(x.scratch, i, band[:])
			continue
		}
		tone := s.toneSymbol(slot, l)
		phase := tone.phase + cmplx.Phase(complex128(tones[0])) - tone.step*float64(tone.prefix)
		x.addTone(at+tone.body-tone.prefix, tone.prefix+tone.size, s.Amplitude, phase, tone.step)
	}
	if s.Tones > 1 {
		x.add(at, x.scratch[:nbofdm.Samples])
	}
}
