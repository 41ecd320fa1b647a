package bench

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/phy/turbo"
)

// noisy returns the soft bits of coded bits, of which about one in twelve has the wrong sign.
func noisy(coded []byte) []llr.Bit {
	rng, llrs := rand.New(rand.NewPCG(1, 1)), make([]llr.Bit, len(coded))
	for i, bit := range coded {
		llrs[i] = llr.Bit(4 * llr.PerNat * (1 - 2*float64(bit) + 0.7*rng.NormFloat64()))
	}
	return llrs
}

const turboIterations = 6

// turboCase goes through the exported decoder, from rate-matched soft bits to packed bits, and never stops early.
// precision is the number of bits in which it decodes a block of that size.
func turboCase(k, precision int) Case {
	const tailBits = 12
	setUp := func() (work, error) {
		block, sent, coded := turbo.Block{Size: k}, randomBytes(k/8), make([]byte, 3*k+tailBits)
		err := turbo.NewEncoder().Encode(coded, sent, block, 0)
		d, llrs, data := turbo.NewDecoder(), noisy(coded), make([]byte, k/8)
		return repeated(func() error {
			if err := errors.Join(d.Reset(block), d.Add(llrs, 0)); err != nil {
				return err
			}
			if _, err := d.Decode(data, turbo.Options{MaxIterations: turboIterations}); err != nil || !bytes.Equal(data, sent) {
				return errors.Join(errWrong, err)
			}
			return nil
		}), err
	}
	return Case{
		Name: fmt.Sprint("turbo-", k), Title: fmt.Sprintf("Turbo, K=%d, %d-bit, %d iterations", k, precision, turboIterations), Bits: k,
		setUp: setUp, peer: turboTest(k),
	}
}

// dciBits is format 2A at 20 MHz, with its CRC.
const dciBits = 64

func newViterbi() (work, error) {
	const twoCCEs = 144
	sent, coded, got := randomBytes(dciBits), make([]byte, twoCCEs), make([]byte, dciBits)
	for i := range sent {
		sent[i] &= 1
	}
	conv.Encode(coded, sent)
	d, llrs := new(conv.Decoder), noisy(coded)
	return repeated(func() error {
		d.Decode(got, llrs)
		if !bytes.Equal(got, sent) {
			return errWrong
		}
		return nil
	}), nil
}

// newTransforms also removes a timing error, and a carrier offset that changes with every subframe, as the receiver does.
func newTransforms() (work, error) {
	const size = 2048
	plan, g, samples := fft.Must(size), grid.New(100), make([]complex64, lte.SubframeTs)
	vec.FromCI8([][]complex64{samples}, randomBytes(2*len(samples)))
	r := vec.Rotation{Gain: 1}
	return repeated(func() error {
		r.Step += 1e-9
		start := 0
		for l, symbol := range g {
			start += lte.CyclicPrefixTs(phy.NormalCP, l)
			r.Phase = r.Step * float64(start)
			plan.Demodulate(symbol, samples[start:], r, 0.3)
			start += size
		}
		return nil
	}), nil
}

// newUplink sends a TB on every resource block with 64QAM, and two HARQ-ACK bits, from an oscillator that is off.
func newUplink(prb int) (work, error) {
	const highestMCS, rsrp = 28, -40
	common := &lte.Common{
		PUCCH: lte.PUCCHCommon{DeltaShift: 1},
		Power: lte.PowerCommon{PMax: 23, P0PUSCH: -85, P0PUCCH: -107, Alpha: 0.7},
	}
	grid, err := uplink.NewGrid(newCell(prb, 2), common, uplink.Radio{Rate: float64(fftSize(prb)) * lte.SubcarrierSpacing})
	if err != nil {
		return nil, err
	}
	tx := grid.NewTransmitter()
	qm, index, _ := tbs.Uplink(highestMCS)
	grant := lte.Grant{Identity: identity, Length: prb, Modulation: qm, Bits: tbs.Size(index, prb, 1), TPC: 1}
	sf := &lte.UplinkSubframe{
		Aligned: true, PUSCH: &lte.PUSCH{Grant: grant, Granted: true, Data: randomBytes(grant.Bits / 8)},
		Acks: []lte.Ack{{Assigned: true, Codewords: 2, OK: [2]bool{true, true}}},
	}
	silent := errors.New("the transmitter sent nothing")
	return repeated(func() error {
		sf.TTI++
		tx.Measure(sf.TTI, rsrp)
		lost := grid.Begin(sf.TTI, uplink.Reference{Sample: 0.3, Offset: -2600, ClockError: 1e-6})
		_, err := tx.Transmit(sf)
		if len(grid.Finish().Samples) == 0 {
			return errors.Join(silent, lost, err)
		}
		return nil
	}), nil
}

// newSearch looks for every cell, so it goes on after it has found the only one.
func newSearch() (work, error) {
	s, err := newSender(load{prb: 100, ports: 2, antennas: 1, mode: 2, snr: 10, idle: true, crowded: true})
	if err != nil {
		return nil, err
	}
	samples := [][]complex64{make([]complex64, 0, int(cellsearch.Span*s.rate))}
	for len(samples[0]) < cap(samples[0]) {
		antennas, err := s.subframe()
		if err != nil {
			return nil, err
		}
		samples[0] = append(samples[0], antennas[0]...)
	}
	searcher, err := cellsearch.New(cellsearch.Config{Rate: s.rate})
	return repeated(func() error {
		if cells, _ := searcher.All(samples); len(cells) != 1 || cells[0].PCI != s.cell.PCI {
			return errNoCell
		}
		return nil
	}), err
}
