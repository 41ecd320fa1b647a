// Package sltx builds sidelink subframes, from messages and TBs to samples.
package sltx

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
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/phy"
)

// controlBoost is the amplitude of the PSCCH over that of its PSSCH in modes 3 and 4: 3 dB (TS 36.213 14.2.1.3).
const controlBoost = 1.41254

// Transmitter adds channels to a grid, with unit power on each resource element, and then turns that into samples.
type Transmitter struct {
	carrier   sidelink.Carrier
	cp        phy.CyclicPrefix
	grid      [][]complex64
	base      *ulseq.Generator
	plans     [lte.MaxPRB + 1]*fft.Plan
	encoder   *transport.Encoder
	scrambler *gold.Sequence
	modulator *scfdma.Modulator
	// coded holds a channel's bits, and column and symbols those of one SC-FDMA symbol.
	coded, column []byte
	symbols       []complex64
	message       [sidelink.MaxMessage]byte
}

// New returns a Transmitter for a valid carrier.
func New(carrier sidelink.Carrier, cp phy.CyclicPrefix, rate float64) (*Transmitter, error) {
	size, ok := scfdma.Size(&lte.Cell{Cell: phy.Cell{PRB: carrier.PRB}}, rate)
	if !ok {
		return nil, fmt.Errorf("a sidelink of %d PRB cannot be sent at %g samples a second: use one of LTE's rates that holds it", carrier.PRB, rate)
	}
	width := carrier.Subcarriers()
	most := lte.MaxSymbols * width * 6
	t := &Transmitter{
		carrier: carrier, cp: cp, base: ulseq.NewGenerator(carrier.PRB), encoder: transport.NewEncoder(), scrambler: gold.NewSequence(most),
		modulator: scfdma.NewModulator(size), coded: make([]byte, most), column: make([]byte, 6*width), symbols: make([]complex64, width),
	}
	for range sidelink.Symbols(cp) {
		t.grid = append(t.grid, make([]complex64, width))
	}
	for prbs := 1; prbs <= carrier.PRB; prbs++ {
		if fft.Supported(prbs) {
			t.plans[prbs] = fft.Must(prbs * lte.SubcarriersPerRB)
		}
	}
	return t, nil
}

// Sync adds the PSSS, the SSSS and the PSBCH.
func (t *Transmitter) Sync(id int, mib sidelink.MIB) {
	f := t.carrier.PSBCH(t.cp, id)
	t.addMessage(&f, mib.Append(t.message[:0], t.carrier.Mode), 1)
	primary, secondary := sidelink.PSSS(id), sidelink.SSSS(t.carrier.Mode, id)
	gain := float32(math.Sqrt(float64(f.Width) / sidelink.SyncLength))
	for i := range f.PSSS {
		for n := range primary {
			k := t.carrier.SyncFirst() + n
			t.grid[f.PSSS[i]][k] += primary[n] * complex(gain, 0)
			t.grid[f.SSSS[i]][k] += complex(gain*secondary[n], 0)
		}
	}
}

// PSCCH adds an SCI on a PRB, with a cyclic shift for its DMRS.
func (t *Transmitter) PSCCH(sci sidelink.SCI, prb, shift int) {
	f, gain := t.carrier.PSCCH(t.cp, prb, shift), float32(1)
	if t.carrier.Mode.V2X() {
		gain = controlBoost
	}
	t.addMessage(&f, t.carrier.AppendSCI(t.message[:0], sci), gain)
}

// PSSCH adds a transmission of a TB, counted from 0, in the subframe of the pool whose n_ssf is number.
func (t *Transmitter) PSSCH(a *sidelink.Allocation, number int, tb []byte, transmission int) error {
	f := t.carrier.PSSCH(t.cp, a, number)
	return t.addTB(&f, tb, f.Params(a.Size, transmission))
}

// PSDCH adds a transmission of a discovery message, counted from 0.
func (t *Transmitter) PSDCH(prb int, message []byte, transmission int) error {
	f := t.carrier.PSDCH(t.cp, prb)
	return t.addTB(&f, message, f.Params(sidelink.DiscoverySize, transmission))
}

func (t *Transmitter) addMessage(f *sidelink.Format, message []byte, gain float32) {
	conv.Encode(t.coded[:f.Bits()], crc.CRC16.AppendBits(message, 0))
	t.add(f, gain)
}

func (t *Transmitter) addTB(f *sidelink.Format, tb []byte, p transport.Params) error {
	if err := t.encoder.Encode(t.coded[:p.G], tb, p); err != nil {
		return err
	}
	t.add(f, 1)
	return nil
}

// add interleaves, scrambles, modulates and precodes the coded bits, and adds them with their DMRS.
func (t *Transmitter) add(f *sidelink.Format, gain float32) {
	column, symbols := t.column[:f.Width*f.Qm], t.symbols[:f.Width]
	t.scrambler.Init(f.Scrambling, f.Bits())
	for i, l := range f.Data {
		if l == len(t.grid) {
			break
		}
		for row := range f.Width {
			copy(column[row*f.Qm:][:f.Qm], t.coded[(row*len(f.Data)+i)*f.Qm:])
		}
		t.scrambler.Scramble(column, i*len(column))
		modulation.Map(symbols, column, f.Qm)
		t.plans[f.Width/lte.SubcarriersPerRB].Forward(symbols, symbols)
		vec.AddScaled(t.grid[l][f.First:][:f.Width], symbols, complex(gain/float32(math.Sqrt(float64(f.Width))), 0))
	}
	for m, l := range f.DMRS {
		f.Reference(symbols, t.base, m)
		vec.AddScaled(t.grid[l][f.First:][:f.Width], symbols, complex(gain, 0))
	}
}

// Grid returns the subcarriers of each symbol.
func (t *Transmitter) Grid() [][]complex64 { return t.grid }

// Clear empties the grid.
func (t *Transmitter) Clear() {
	for _, row := range t.grid {
		clear(row)
	}
}

// Finish writes the subframe where the clock puts it, without touching the guard period, and empties the grid.
// A resource element of unit power gets the amplitude gain.
func (t *Transmitter) Finish(dst []complex64, gain float32, clock *scfdma.Clock) (peak float32) {
	lowest := 0.5 - float64(t.carrier.Subcarriers()/2)
	for l, row := range t.grid {
		peak = max(peak, t.modulator.Modulate(dst, row, lowest, gain, scfdma.SymbolSpan(t.cp, l), clock))
	}
	t.Clear()
	return peak
}
