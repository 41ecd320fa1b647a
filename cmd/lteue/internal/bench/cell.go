package bench

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/phy"
)

var identity = lte.Identity{RNTI: 0x46, Kind: lte.KindC}

// pB makes the symbols with reference signals as strong as the others.
const pB = 1

// fourLayers is their row in TS 36.212 Table 5.3.3.1.5C-1.
const fourLayers = 3

// beams gives each layer an antenna of its own.
var beams = (*[lte.MaxPRB]codebook.Matrix)(slices.Repeat([]codebook.Matrix{{{1}, {1: 1}, {2: 1}, {3: 1}}}, lte.MaxPRB))

// load says what a cell sends in every subframe, and how it is received.
type load struct {
	prb, ports, antennas int
	mode                 int
	snr                  float64
	// idle leaves the UE without an assignment, and crowded gives all that is left to others.
	idle, crowded bool
}

func newCell(prb, ports int) *lte.Cell {
	return &lte.Cell{Cell: phy.Cell{PCI: 301, PRB: prb, Ports: ports, PHICHSixths: 6}}
}

// fftSize gives the rates at which srsRAN runs.
func fftSize(prb int) int {
	return map[int]int{6: 128, 15: 256, 25: 384, 50: 768, 75: 1024, 100: 1536}[prb]
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it cannot fail
	return data
}

// sender is a cell under a load, and the air between it and the UE.
type sender struct {
	load
	cell    *lte.Cell
	config  lte.Dedicated
	rate    float64
	tx      *enbtx.Transmitter
	encoder *transport.Encoder
	air     *channel.Channel
	next    lte.TTI
	// symbols is the length of the control region, and schedule adds the PDCCHs and PDSCHs of a subframe.
	symbols  int
	schedule func(lte.TTI) error

	data       []byte
	coded      [lte.MaxCodewords][]byte
	payload    [dci.MaxBits]byte
	assignment lte.Assignment
	samples    [][]complex64
}

func newSender(l load) (*sender, error) {
	const offset = 1234 // Hz
	s := &sender{
		load: l, cell: newCell(l.prb, l.ports), config: lte.DefaultDedicated(l.ports), encoder: transport.NewEncoder(),
		rate: float64(fftSize(l.prb)) * lte.SubcarrierSpacing, data: randomBytes(2 * peakBits / 8),
	}
	s.config.TransmissionMode, s.symbols, s.schedule = l.mode, 1, s.scheduleOne
	if l.prb <= 15 {
		s.symbols = 3 // room for a PDCCH
	}
	var err error
	s.tx, err = enbtx.NewTransmitter(s.cell, fftSize(l.prb))
	if err != nil {
		return nil, err
	}
	if dci.ForMode(l.mode) == dci.Format2C {
		s.tx.UseAntennas(l.antennas)
	}
	for range s.tx.Grids() {
		s.samples = append(s.samples, make([]complex64, s.tx.Samples()))
	}
	for i := range s.coded {
		s.coded[i] = make([]byte, 2*6*s.cell.Symbols()*s.cell.Subcarriers())
	}
	noise := channel.NoiseFor(float64(l.ports)*s.tx.ElementPower(), l.snr)
	s.air, err = channel.New(channel.Config{Rate: s.rate, Tx: len(s.samples), Rx: l.antennas, Noise: noise, Offset: offset, Seed: 1})
	return s, err
}

// subframe returns what each antenna receives next. It lasts until the next call.
func (s *sender) subframe() ([][]complex64, error) {
	t := s.next
	s.next++
	err := s.tx.Begin(t, s.symbols)
	if err == nil {
		err = s.schedule(t)
	}
	s.tx.Modulate(s.samples)
	return s.air.Process(s.samples), err
}

// scheduleOne gives the one UE every PRB, unless it is idle.
func (s *sender) scheduleOne(t lte.TTI) (err error) {
	if !s.idle {
		m := dci.Message{Format: dci.ForMode(s.mode), Resources: 1<<dci.Groups(s.prb) - 1}
		if m.Format == dci.Format2C {
			m.PrecodingInfo = fourLayers
		}
		at, _ := s.freeCandidate(control.UESpecific, identity.RNTI, t)
		err = cmp.Or(s.fastest(&m, identity, t), s.send(&m, at, t, func(size int) []byte { return s.data[:size] }))
	}
	if err == nil && s.crowded {
		err = s.tx.Fill(pdsch.Config{PB: pB})
	}
	return err
}

// freeCandidate returns the first of two CCEs or more, or in a cell that has none such the first of all.
func (s *sender) freeCandidate(space control.Space, rnti lte.RNTI, t lte.TTI) (at control.Candidate, ok bool) {
	var store [control.MaxCandidates]control.Candidate
	candidates := control.Candidates(store[:0], space, rnti, t, control.CCEs(s.cell, t, s.symbols))
	i := slices.IndexFunc(candidates, func(c control.Candidate) bool { return c.Level > 1 && s.tx.Free(c) })
	return candidates[max(i, 0)], i >= 0
}

// fastest gives a message the highest MCS that can be decoded, and makes it the assignment.
func (s *sender) fastest(m *dci.Message, id lte.Identity, t lte.TTI) (err error) {
	const highestMCS, highestRate = 28, 0.91
	a := &s.assignment
	for mcs := highestMCS; ; mcs-- {
		m.TBs[0].MCS, m.TBs[1].MCS = mcs, mcs
		*a, err = m.Assignment(s.cell, &s.config, id, t)
		if err != nil || float64(a.TBs[0].Bits) <= highestRate*float64(pdsch.Bits(s.cell, t, s.symbols, a)[0]) {
			return err
		}
	}
}

// send sends the assignment with its DCI, and asks for each TB by its size in bytes.
func (s *sender) send(m *dci.Message, at control.Candidate, t lte.TTI, tb func(size int) []byte) error {
	a, config := &s.assignment, pdsch.Config{PB: pB, Beams: beams}
	if a.Kind == lte.KindC {
		config.PA = s.config.PA
	}
	g := pdsch.Bits(s.cell, t, s.symbols, a)
	var coded [lte.MaxCodewords][]byte
	for i, b := range a.TBs[:a.Codewords()] {
		coded[i] = s.coded[i][:g[i]]
		p := transport.Params{Size: b.Bits, G: g[i], Qm: b.Modulation, Layers: a.RateMatchingLayers(i), RV: b.RV}
		if err := s.encoder.Encode(coded[i], tb(b.Bits/8), p); err != nil {
			return err
		}
	}
	return errors.Join(s.tx.PDCCH(m.Pack(s.payload[:0], s.cell), a.RNTI, at), s.tx.PDSCH(a, config, coded))
}

// radio hands out a sender's samples from 16-bit integers, as a driver does. It makes them in batches, so that sending
// does not push the receiver out of the cache.
type radio struct {
	*sender
	// held has, for each antenna, the samples that have not been read, from sample at on.
	store, held [][]byte
	at          int64
	// ahead is how many subframes a refill leaves.
	ahead int
	// Read is read, which would otherwise be allocated for each step.
	Read stream.Read
}

const (
	batchSubframes = 24
	sampleBytes    = 4
)

func newRadio(s *sender) *radio {
	r := &radio{sender: s, held: make([][]byte, s.antennas), ahead: batchSubframes - 1}
	r.Read = r.read
	for range s.antennas {
		r.store = append(r.store, make([]byte, batchSubframes*s.tx.Samples()*sampleBytes))
	}
	return r
}

// subframes returns how many whole ones can be read without a refill.
func (r *radio) subframes() int { return len(r.held[0]) / sampleBytes / r.tx.Samples() }

func (r *radio) refill() error {
	const scale = 2000 // far enough below full scale for any peak
	for a, held := range r.held {
		r.held[a] = r.store[a][:copy(r.store[a], held)]
	}
	for r.subframes() < r.ahead {
		antennas, err := r.subframe()
		if err != nil {
			return err
		}
		for a, x := range antennas {
			n := len(r.held[a])
			r.held[a] = r.held[a][:n+len(x)*sampleBytes]
			vec.ToCI16(r.held[a][n:], x, scale)
		}
	}
	return nil
}

func (r *radio) read(buffers [][]complex64) (n int, at int64, err error) {
	if len(r.held[0]) == 0 {
		err = r.refill()
	}
	n, at = min(len(buffers[0]), len(r.held[0])/sampleBytes), r.at
	for a := range buffers {
		vec.FromCI16([][]complex64{buffers[a][:n]}, r.held[a])
		r.held[a] = r.held[a][n*sampleBytes:]
	}
	r.at += int64(n)
	return n, at, err
}
