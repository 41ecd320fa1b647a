package nbdl

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

// neighbours counts the subcarriers of an LTE cell that are sent on either side of a carrier in its band.
const neighbours = 3 * subcarriers

// Transmitter is an eNB's downlink. The NRS of each port has power 1, and the other elements have that over all ports.
type Transmitter struct {
	// Fill puts random QPSK in the valid subframes that have nothing else, as OCNG does.
	Fill bool

	cell     *nbiot.Cell
	nrs      [10]pilots
	nsss     [NSSSLength]complex64
	regions  regions
	modem    *nbofdm.Modem
	coder    conv.Long
	sequence gold.Sequence
	random   *rand.Rand
	// broadcasts holds SIB1-NB and the SI messages, and onAir their repetitions that are under way.
	broadcasts [1 + nbiot.MaxSI][]byte
	onAir      [1 + nbiot.MaxSI]sending
	queue      []sending
	spare      [][]byte
	block      []byte
	grids      [nbiot.MaxPorts]nbofdm.Grid
	used       bool
	samples    [][]complex64
}

// sending is a codeword and its progress. An NPDCCH has a candidate, and uses only the assignment's times and R_max.
type sending struct {
	nbiot.Assignment
	candidate nbiot.Candidate
	coded     []byte
	// count is the next subframe's place in the NPDSCH or the search space.
	count int
	init  uint32
}

// NewTransmitter prepares a cell that passes Check. All of it but the PCI and the ports may change between subframes.
func NewTransmitter(cell *nbiot.Cell) *Transmitter {
	x := &Transmitter{
		cell: cell, nrs: nrs(cell.PCI), nsss: NSSSRoot(cell.PCI), modem: nbofdm.NewModem(), random: rand.New(rand.NewPCG(uint64(cell.PCI), 0)),
	}
	for range cell.Ports {
		x.samples = append(x.samples, make([]complex64, nbofdm.Samples))
	}
	return x
}

// SetBroadcast sets SIB1-NB, which is message 0, or an SI message, from its next repetition on. It is padded or cut to its TB.
func (x *Transmitter) SetBroadcast(message int, data []byte) {
	x.broadcasts[message] = append(x.broadcasts[message][:0], data...)
}

// SendDCI queues a DCI whose candidate has not begun.
func (x *Transmitter) SendDCI(d *nbiot.DCI) error {
	bits, err := d.Pack()
	if err != nil {
		return err
	}
	var room [nbiot.MaxDCIBits + 16]byte
	block := room[:d.At.Space.DCIBits()]
	spread(block, bits)
	s := sending{
		Assignment: nbiot.Assignment{Start: d.At.Start, End: d.At.End, Max: d.At.Space.Max}, candidate: d.At,
		coded: x.take(2 * len(x.data(x.cell.StartSymbol(), d.At.NCCE))), count: x.cell.Position(d.At.Space, d.At.Start),
	}
	conv.Encode(s.coded, crc.CRC16.AppendBits(block, uint32(d.RNTI)))
	x.queue = append(x.queue, s)
	return nil
}

// SendTB queues an NPDSCH that has not begun.
func (x *Transmitter) SendTB(a nbiot.Assignment, data []byte) error {
	switch {
	case a.Bits <= 0 || a.Bits > nbiot.MaxBits || a.Subframes <= 0 || a.Repetitions <= 0:
		return errors.New("the assignment is empty or too large")
	case 8*len(data) != a.Bits:
		return fmt.Errorf("a TB of %d bytes does not fit an assignment of %d bits", len(data), a.Bits)
	}
	s := sending{Assignment: a, coded: x.take(2 * a.Subframes * len(x.data(x.cell.StartSymbol(), nbiot.BothNCCEs)))}
	x.encode(s.coded, data, a.Bits)
	x.queue = append(x.queue, s)
	return nil
}

func (x *Transmitter) data(start int, ncce nbiot.NCCE) []uint8 {
	return x.regions.elements(regionOf(x.cell, start, ncce))
}

func (x *Transmitter) take(bits int) (room []byte) {
	if last := len(x.spare) - 1; last >= 0 {
		room, x.spare = x.spare[last], x.spare[:last]
	}
	return slices.Grow(room[:0], bits)[:bits]
}

func (x *Transmitter) encode(dst, data []byte, bits int) {
	x.block = slices.Grow(x.block[:0], bits+crc.CRC24A.Len())[:bits]
	clear(x.block)
	for i, octet := range data[:min(len(data), bits/8)] {
		spread(x.block[8*i:][:8], uint64(octet))
	}
	x.coder.Encode(dst, crc.CRC24A.AppendBits(x.block, 0))
}

// Subframe returns the samples of each port, which are valid until the next call. It is called for consecutive subframes.
func (x *Transmitter) Subframe(t lte.TTI) [][]complex64 {
	x.Grids(t)
	x.modulate(t)
	return x.samples
}

// Grids is Subframe without the OFDM, and without what stands in for an LTE cell.
func (x *Transmitter) Grids(t lte.TTI) []nbofdm.Grid {
	cell := x.cell
	x.grids, x.used = [nbiot.MaxPorts]nbofdm.Grid{}, false
	switch {
	case !cell.NonAnchor && nbiot.IsNPSS(t):
		PutNPSS(&x.grids[0], cell.EarlyNPSS)
	case !cell.NonAnchor && nbiot.IsNSSS(t):
		x.putNSSS(t)
	default:
		x.putChannels(t)
	}
	x.queue = slices.DeleteFunc(x.queue, func(s sending) bool {
		if s.End <= t {
			x.spare = append(x.spare, s.coded)
		}
		return s.End <= t
	})
	return x.grids[:cell.Ports]
}

func (x *Transmitter) putNSSS(t lte.TTI) {
	shift := t.SFN() / 2 % NSSSShifts
	if x.cell.FixedNSSS {
		shift = 0
	}
	cover := NSSSCover(x.cell.PCI, shift)
	vec.Mul(x.grids[0][SyncSymbol*subcarriers:], x.nsss[:], cover[:])
}

func (x *Transmitter) putChannels(t lte.TTI) {
	cell := x.cell
	if index, ok := cell.SIB1At(t); ok {
		x.putBroadcast(t, 0, index, cell.SIB1Bits(), nbiot.SIB1Subframes, cell.SIB1StartSymbol())
	} else if message, index := cell.SIAt(t); message > 0 {
		m := cell.SI[message-1]
		x.putBroadcast(t, message, index, m.Bits, m.Subframes(), cell.StartSymbol())
	} else if !cell.NonAnchor && nbiot.IsNPBCH(t) {
		x.putNPBCH(t)
	}
	for i := range x.queue {
		if s := &x.queue[i]; t >= s.Start && t <= s.End && cell.Holds(&s.Assignment, t) {
			x.putQueued(t, s)
		}
	}
	if x.Fill && !x.used && cell.Valid(t) {
		var zeros [maxSubframeBits]byte
		elements := x.data(cell.StartSymbol(), nbiot.BothNCCEs)
		x.put(elements, zeros[:2*len(elements)], 0, x.random.Uint32())
	}
	if cell.HasNRS(t) || cell.Valid(t) {
		for _, slot := range x.nrs[t%10] {
			for port := range cell.Ports {
				for _, p := range slot[port] {
					x.grids[port][p.element] = p.value
				}
			}
		}
	}
}

func (x *Transmitter) putQueued(t lte.TTI, s *sending) {
	cell, part := x.cell, 0
	if s.candidate.Repetitions > 0 {
		s.init = controlInit(cell.PCI, cell.Back(t, s.count%4, s.Max))
	} else {
		var fresh bool
		part, fresh = s.Part(s.count)
		if fresh {
			s.init = sharedInit(cell.PCI, s.RNTI, t)
		}
	}
	x.put(x.data(cell.StartSymbol(), s.candidate.NCCE), s.coded, part, s.init)
	s.count++
}

func (x *Transmitter) putBroadcast(t lte.TTI, message, index, bits, subframes, start int) {
	s, elements := &x.onAir[message], x.data(start, nbiot.BothNCCEs)
	if index == 0 && x.broadcasts[message] != nil {
		size := 2 * subframes * len(elements)
		s.coded, s.init = slices.Grow(s.coded[:0], size)[:size], broadcastInit(x.cell.PCI, x.cell.EarlySI, t)
		x.encode(s.coded, x.broadcasts[message], bits)
	}
	x.put(elements, s.coded, index, s.init)
}

func (x *Transmitter) putNPBCH(t lte.TTI) {
	var block [npbchSize]byte
	var coded [npbchBits]byte
	cell, elements := x.cell, x.regions.elements(npbchRegion(x.cell.PCI))
	spread(block[:nbiot.MIBBits], cell.Pack(t))
	conv.Encode(coded[:], crc.CRC16.AppendBits(block[:nbiot.MIBBits], npbchMask(cell.Ports)))
	x.put(elements, coded[:], t.SFN()%64/8, uint32(cell.PCI))
	if cell.EarlyNPBCH {
		return
	}
	for i, theta := range npbchRotation(cell.PCI, t.SFN()) {
		x.grids[0][elements[i]] *= theta
		x.grids[1][elements[i]] *= theta
	}
}

// put scrambles, modulates and precodes one subframe's part of a codeword (6.3.4.3).
func (x *Transmitter) put(elements []uint8, coded []byte, part int, init uint32) {
	var room [maxSubframeBits]byte
	bits := room[:2*len(elements)]
	offset := part * len(bits)
	if offset+len(bits) > len(coded) { // it began before the transmitter did, or the cell has changed since
		return
	}
	copy(bits, coded[offset:])
	x.sequence.Init(init, offset+len(bits))
	x.sequence.Scramble(bits, offset)
	x.used = true
	if x.cell.Ports == 1 {
		for i, e := range elements {
			x.grids[0][e] = qpsk(bits[2*i:])
		}
		return
	}
	for i := 0; i < len(elements); i += 2 {
		first, second := qpsk(bits[2*i:])/math.Sqrt2, qpsk(bits[2*i+2:])/math.Sqrt2
		x.grids[0][elements[i]], x.grids[0][elements[i+1]] = first, second
		x.grids[1][elements[i]], x.grids[1][elements[i+1]] = -vec.Conj(second), vec.Conj(first)
	}
}

func (x *Transmitter) modulate(t lte.TTI) {
	cell := x.cell
	for port, samples := range x.samples {
		for l := range nbofdm.Symbols {
			var band [2*neighbours + subcarriers]complex64
			copy(band[neighbours:], x.grids[port].Symbol(l))
			if cell.Mode != nbiot.Standalone {
				x.putLTE(&band, port, l)
			}
			x.modem.Modulate(samples, l, band[:])
		}
		if cell.Raster != 0 {
			turns := float64(cell.Raster) * float64(t%2) / 1000
			vec.Rotate(samples, samples, vec.Rotation{Gain: 1, Phase: 2 * math.Pi * turns, Step: 2 * math.Pi * float64(cell.Raster) / nbofdm.Rate})
		}
	}
}

// putLTE stands in for the LTE cell with random QPSK: in its PRBs beside the carrier, and in-band in its CRS and control region.
func (x *Transmitter) putLTE(band *[2*neighbours + subcarriers]complex64, port, l int) {
	cell := x.cell
	for i := range band {
		k := i - neighbours
		theirs := k < 0 || k >= subcarriers && cell.Mode.InBand()
		if k >= 0 && k < subcarriers {
			theirs = l < cell.StartSymbol() || isCRS(cell.PCI, cell.CRSPorts(), l*subcarriers+k)
		}
		switch {
		case theirs && port == 0:
			bits := x.random.Uint32()
			band[i] = qpsk([]byte{byte(bits & 1), byte(bits >> 1 & 1)})
		case theirs:
			band[i] = 0
		}
	}
}
