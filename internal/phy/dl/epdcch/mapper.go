package epdcch

import (
	"fmt"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

const (
	crcBits  = 16
	maxBlock = control.MaxPayload + crcBits
	// maxCodedBits fills the largest set.
	maxCodedBits = 2 * MaxPRBs * lte.MaxSymbols * lte.SubcarriersPerRB
)

// scramblingSeed is c_init of TS 36.211 6.8A.2.
func scramblingSeed(l *Layout, s *Set) uint32 { return uint32(l.Subframe<<9 + s.ScramblingID) }

// Transmission is one subframe of an EPDCCH or MPDCCH.
type Transmission struct {
	// Payload has one bit a byte.
	Payload []byte
	RNTI    lte.RNTI
	Layout  *Layout
	Set     *Set
	Place   Place
	// Amplitude is 1 for the power of one cell-specific reference signal, over all antennas.
	Amplitude float32
	// Period numbers the stretch of time in which the precoders stay the same.
	Period int64
	// Unprecoded sends its only port, or each of its two, from one antenna.
	Unprecoded bool
}

// Mapper writes EPDCCHs with their reference signals.
type Mapper struct {
	// Precoder returns the codebook index for one layer that a PRB takes in some period, on the only port or on either
	// of a distributed EPDCCH's two. It is at first one that cycles through the codebook.
	Precoder func(period int64, prb, turn int) int

	signal     *dmrs.Control
	scrambling *gold.Sequence
	block      [maxBlock]byte
	coded      [maxCodedBits]byte
	symbols    [maxCodedBits / 2]complex64
}

// NewMapper returns a Mapper for a valid cell.
func NewMapper(cell *lte.Cell) *Mapper {
	return &Mapper{
		// Indices 2i and 2i+1 of the two-port codebook are orthogonal.
		Precoder: func(period int64, prb, turn int) int { return (int(period%4)+prb)%4 ^ turn },
		signal:   dmrs.NewControl(cell), scrambling: gold.NewSequence(maxCodedBits),
	}
}

type beam [lte.MaxPorts]complex64

func (m *Mapper) beam(antennas int, x *Transmission, prb, turn int) (b beam) {
	if antennas == 1 || x.Unprecoded {
		b[turn%antennas] = complex(x.Amplitude, 0)
		return b
	}
	for antenna, row := range codebook.Precoder(antennas, 1, m.Precoder(x.Period, prb, turn))[:antennas] {
		b[antenna] = row[0] * complex(x.Amplitude, 0)
	}
	return b
}

// Put adds a transmission to the grids of the cell's ports.
func (m *Mapper) Put(antennas []*grid.Grid, x *Transmission) error {
	l, s := x.Layout, x.Set
	masks, count := l.elements(&x.Place)
	if len(x.Payload) == 0 || len(x.Payload) > control.MaxPayload {
		return fmt.Errorf("a DCI of %d bits: it has 1 to %d", len(x.Payload), control.MaxPayload)
	}
	coded, symbols := m.coded[:2*count], m.symbols[:count]
	conv.Encode(coded, crc.CRC16.AppendBits(append(m.block[:0], x.Payload...), uint32(x.RNTI)))
	m.scrambling.Init(scramblingSeed(l, s), maxCodedBits)
	m.scrambling.Scramble(coded, 0)
	modulation.Map(symbols, coded, 2)

	m.signal.Begin(l.Subframe, s.ScramblingID)
	var beams [MaxPRBs][2]beam
	for i, prb := range s.PRBs[:s.Count] {
		switch first := m.beam(len(antennas), x, int(prb), 0); {
		case x.Place.EREGs[i] == 0:
		case s.Localised:
			beams[i] = [2]beam{first, first}
			m.putPilots(antennas, x, int(prb), x.Place.Port, &first)
		default:
			beams[i] = [2]beam{first, m.beam(len(antennas), x, int(prb), 1)}
			for turn, port := range l.distributedPorts() {
				m.putPilots(antennas, x, int(prb), port, &beams[i][turn])
			}
		}
	}
	for symbol := range l.symbols {
		for i, prb := range s.PRBs[:s.Count] {
			lost := l.lost(int(prb), symbol)
			for rest := masks[i][symbol]; rest != 0; rest &= rest - 1 {
				if k := bits.TrailingZeros16(rest); lost>>k&1 == 0 {
					add(antennas, symbol, int(prb)*lte.SubcarriersPerRB+k, symbols[0], &beams[i][l.second[symbol]>>k&1])
				}
				symbols = symbols[1:]
			}
		}
	}
	return nil
}

func add(antennas []*grid.Grid, symbol, k int, v complex64, b *beam) {
	for antenna, g := range antennas {
		g[symbol].Set(k, g[symbol].At(k)+v*b[antenna])
	}
}

// putPilots adds those of one port. The EPDCCHs of a distributed set share theirs, so each writes them anew.
func (m *Mapper) putPilots(antennas []*grid.Grid, x *Transmission, prb, port int, b *beam) {
	l := x.Layout
	for i := range l.pilotCount {
		p := &l.pilots[port/2][i]
		first, second, cover := m.signal.Values(p, prb)
		if port%2 == 1 {
			first, second = first*complex(cover, 0), second*complex(-cover, 0)
		}
		for j, v := range [...]complex64{first, second} {
			symbol, k := p.Symbol+j, prb*lte.SubcarriersPerRB+p.Subcarrier
			if l.lost(prb, symbol)>>p.Subcarrier&1 != 0 {
				continue
			}
			for _, g := range antennas {
				if !x.Set.Localised && port%2 == 0 {
					g[symbol].Set(k, 0)
				}
			}
			add(antennas, symbol, k, v, b)
		}
	}
}
