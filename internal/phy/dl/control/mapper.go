package control

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// MaxPayload bounds the bits of a DCI.
const MaxPayload = 80

const crcBits = 16

// ErrTaken says that a PDCCH would share a CCE with another.
var ErrTaken = errors.New("a control channel element is already taken")

// Mapper writes control regions. The powers of the ports add up to that of one reference signal.
type Mapper struct {
	cell       *lte.Cell
	scrambling *scrambling
	layouts    layouts

	ports  []*grid.Grid
	tti    lte.TTI
	layout *layout
	taken  [maxCCEs]bool
	block  [MaxPayload + crcBits]byte
	coded  [maxLevel * cceBits]byte
}

// NewMapper returns a Mapper for a valid cell.
func NewMapper(cell *lte.Cell) *Mapper { return &Mapper{cell: cell, scrambling: newScrambling(cell)} }

// Begin starts a control region of so many symbols in the empty grids of the cell's ports, and writes its PCFICH.
func (m *Mapper) Begin(ports []*grid.Grid, t lte.TTI, symbols int) error {
	if least, most := SymbolRange(m.cell, t); symbols < least || symbols > most {
		return fmt.Errorf("a control region of %d symbols: subframe %v of this cell has %d to %d", symbols, t, least, most)
	}
	m.ports, m.tti, m.layout = ports, t, m.layouts.get(m.cell, regionOf(m.cell, t, symbols))
	clear(m.taken[:])
	for i := range pcfichBits {
		m.coded[i] = m.scrambling.cfiBit(t, symbols-extraSymbol(m.cell), i)
	}
	m.addBits(m.layout.pcfich[:], m.coded[:])
	return nil
}

// PHICH adds a HARQ-ACK, with an amplitude that is 1 for the power of the other channels.
func (m *Mapper) PHICH(resource lte.PHICHResource, ack bool, amplitude float32) error {
	unit, ok := m.layout.phichUnit(m.cell, resource)
	if !ok {
		return fmt.Errorf("subframe %v has no PHICH group %d with sequence %d", m.tti, resource.Group, resource.Sequence)
	}
	if ack {
		amplitude = -amplitude
	}
	for i := range phichREGs {
		quadruplet := m.scrambling.nack(m.cell, m.tti, resource, i)
		for j := range quadruplet {
			quadruplet[j] *= complex(amplitude, 0)
		}
		m.add(&m.layout.phich[unit][i], &quadruplet, phichPairing(unit, i))
	}
	return nil
}

// Free reports whether a candidate exists in this subframe and none of its CCEs is taken.
func (m *Mapper) Free(at Candidate) bool { return m.exists(at) && free(m.taken[:], at) }

func (m *Mapper) exists(at Candidate) bool {
	return at.Level > 0 && maxLevel%at.Level == 0 && at.CCE >= 0 && at.CCE%at.Level == 0 && at.CCE <= m.layout.cces-at.Level
}

func free(taken []bool, at Candidate) bool {
	for _, t := range taken[at.CCE:][:at.Level] {
		if t {
			return false
		}
	}
	return true
}

// PDCCH adds a DCI, given one bit a byte.
func (m *Mapper) PDCCH(payload []byte, rnti lte.RNTI, at Candidate) error {
	switch {
	case len(payload) == 0 || len(payload) > MaxPayload:
		return fmt.Errorf("a DCI of %d bits: it has 1 to %d", len(payload), MaxPayload)
	case !m.exists(at):
		return fmt.Errorf("no PDCCH of level %d starts at CCE %d of %d", at.Level, at.CCE, m.layout.cces)
	case !m.Free(at):
		return ErrTaken
	}
	coded := m.coded[:at.Level*cceBits]
	conv.Encode(coded, crc.CRC16.AppendBits(append(m.block[:0], payload...), uint32(rnti)))
	m.scrambling.pdcch[m.tti.Subframe()].Scramble(coded, at.CCE*cceBits)
	m.addCCEs(at, coded)
	return nil
}

// Fill puts random symbols on the CCEs that are left, as other UEs' PDCCHs would.
func (m *Mapper) Fill(random *rand.Rand) {
	for cce, taken := range m.taken[:m.layout.cces] {
		if taken {
			continue
		}
		for i := 0; i < cceBits; i += 8 {
			binary.LittleEndian.PutUint64(m.coded[i:], random.Uint64()&0x0101010101010101)
		}
		m.addCCEs(Candidate{cce, 1}, m.coded[:])
	}
}

func (m *Mapper) addCCEs(at Candidate, bits []byte) {
	for i := range at.Level {
		m.taken[at.CCE+i] = true
	}
	m.addBits(m.layout.pdcch[at.CCE*regsPerCCE:][:at.Level*regsPerCCE], bits)
}

func (m *Mapper) addBits(regs []reg, bits []byte) {
	var quadruplet [regSize]complex64
	for i := range regs {
		modulation.Map(quadruplet[:], bits[2*regSize*i:], 2)
		m.add(&regs[i], &quadruplet, alternating)
	}
}

func (m *Mapper) add(r *reg, quadruplet *[regSize]complex64, pairs pairing) {
	for i, pair := range pairs {
		codebook.AddPairs(m.ports, int(r.symbol), 0, r.subcarriers[2*i:][:2], pair, quadruplet[2*i:])
	}
}
