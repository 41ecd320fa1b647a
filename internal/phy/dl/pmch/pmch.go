// Package pmch is the physical multicast channel with its MBSFN reference signals, at a subcarrier spacing of 15 kHz
// (TS 36.211 6.5 and 6.10.2, TS 36.213 11.1).
//
// Symbols are counted as with the extended cyclic prefix, from 0 to 11, whatever the cell's own.
package pmch

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// Symbols counts those of an MBSFN subframe.
const Symbols = 12

const pilotsPerPRB = 6

// pilotSymbols have reference signals on every second subcarrier: on the odd ones in the middle symbol.
var pilotSymbols = [...]int{2, 6, 10}

// Format is all that shapes a PMCH.
type Format struct {
	// Area is N_ID^MBSFN.
	Area int
	// Start is the first symbol, which is non-MBSFNregionLength.
	Start int
	// MCS has a TBS in Table 7.1.7.1-1 of TS 36.213, or with QAM256 in Table 7.1.7.1-1A.
	MCS    int
	QAM256 bool
}

// Coding returns that of the TB in a cell of so many PRB. An MCH has no limit on its soft buffer, and only RV 0.
func (f Format) Coding(prb int) transport.Params {
	table := lte.Table64
	if f.QAM256 {
		table = lte.Table256
	}
	qm, index := tbs.Downlink(f.MCS, table)
	elements := 0
	for symbol := f.Start; symbol < Symbols; symbol++ {
		_, step := dataPlaces(symbol)
		elements += prb * lte.SubcarriersPerRB / step
	}
	return transport.Params{Size: tbs.Size(index, prb, 1), G: qm * elements, Qm: qm}
}

// dataPlaces returns the first subcarrier of a symbol that carries PMCH, and the distance to the next.
func dataPlaces(symbol int) (first, step int) {
	for i, withPilots := range pilotSymbols {
		if symbol == withPilots {
			return 1 - i%2, 2
		}
	}
	return 0, 1
}

// scramblingSeed is c_init of TS 36.211 6.3.1.
func scramblingSeed(area int, t lte.TTI) uint32 { return uint32(t.Subframe()<<9 + area) }

// referenceSignal writes the centre of the sequence of one of the pilotSymbols (TS 36.211 6.10.2.1).
func referenceSignal(dst vec.Planar, area int, t lte.TTI, symbol int) {
	const perSlot = Symbols / 2
	var c [(2*pilotsPerPRB*lte.MaxPRB + 63) / 64]uint64
	slot := 2*t.Subframe() + symbol/perSlot
	gold.Fill(c[:], uint32((7*(slot+1)+symbol%perSlot+1)*(2*area+1)<<9+area))
	levels := [2]float32{math.Sqrt2 / 2, -math.Sqrt2 / 2}
	skipped := (pilotsPerPRB*lte.MaxPRB - dst.Len()) / 2
	for m := range dst.Re {
		n := 2 * (skipped + m)
		pair := c[n/64] >> (n % 64)
		dst.Re[m], dst.Im[m] = levels[pair&1], levels[pair>>1&1]
	}
}

// Mapper is the transmitter's side.
type Mapper struct {
	prb        int
	encoder    *transport.Encoder
	scrambling gold.Sequence
	coded      []byte
	symbols    []complex64
	pilots     vec.Planar
}

// NewMapper returns a Mapper for a cell of so many PRB.
func NewMapper(prb int) *Mapper {
	width := prb * lte.SubcarriersPerRB
	return &Mapper{
		prb: prb, encoder: transport.NewEncoder(), coded: make([]byte, modulation.MaxOrder*Symbols*width),
		symbols: make([]complex64, width), pilots: vec.NewPlanar(pilotsPerPRB * prb),
	}
}

// Put fills the MBSFN region of a grid with a TB and the reference signals, all at unit power.
func (m *Mapper) Put(g *grid.Grid, t lte.TTI, f Format, tb []byte) error {
	p := f.Coding(m.prb)
	coded := m.coded[:p.G]
	if err := m.encoder.Encode(coded, tb, p); err != nil {
		return err
	}
	m.scrambling.Init(scramblingSeed(f.Area, t), p.G)
	m.scrambling.Scramble(coded, 0)
	for symbol := f.Start; symbol < Symbols; symbol++ {
		first, step := dataPlaces(symbol)
		data := m.symbols[:len(m.symbols)/step]
		modulation.Map(data, coded, p.Qm)
		coded = coded[len(data)*p.Qm:]
		for i, v := range data {
			g[symbol].Set(first+i*step, v)
		}
	}
	for i, symbol := range pilotSymbols {
		referenceSignal(m.pilots, f.Area, t, symbol)
		for k := range m.pilots.Re {
			g[symbol].Set(2*k+i%2, m.pilots.At(k))
		}
	}
	return nil
}
