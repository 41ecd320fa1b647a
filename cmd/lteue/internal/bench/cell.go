package bench

import (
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
	"github.com/lteue/lteue/phy"
)

var identity = lte.Identity{RNTI: 0x46, Kind: lte.KindC}

// pB makes the symbols with reference signals as strong as the others.
const pB = 1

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

	data       []byte
	coded      [lte.MaxCodewords][]byte
	payload    [dci.MaxBits]byte
	candidates [control.MaxCandidates]control.Candidate
	assignment lte.Assignment
	samples    [][]complex64
}

func newSender(l load) (*sender, error) {
	const offset = 1234 // Hz
	s := &sender{
		load: l, cell: newCell(l.prb, l.ports), config: lte.DefaultDedicated(l.ports), encoder: transport.NewEncoder(),
		rate: float64(fftSize(l.prb)) * lte.SubcarrierSpacing, data: randomBytes(peakBits / 8),
	}
	s.config.TransmissionMode = l.mode
	var err error
	if s.tx, err = enbtx.NewTransmitter(s.cell, fftSize(l.prb)); err != nil {
		return nil, err
	}
	for range l.ports {
		s.samples = append(s.samples, make([]complex64, s.tx.Samples()))
	}
	for i := range s.coded {
		s.coded[i] = make([]byte, 6*s.cell.Symbols()*s.cell.Subcarriers())
	}
	noise := channel.NoiseFor(float64(l.ports)*s.tx.ElementPower(), l.snr)
	s.air, err = channel.New(channel.Config{Rate: s.rate, Tx: l.ports, Rx: l.antennas, Noise: noise, Offset: offset, Seed: 1})
	return s, err
}

// subframe returns what each antenna receives next. It lasts until the next call.
func (s *sender) subframe() ([][]complex64, error) {
	t, symbols := s.next, 1
	if s.prb <= 15 {
		symbols = 3 // room for a PDCCH
	}
	s.next++
	err := s.tx.Begin(t, symbols)
	if err == nil && !s.idle {
		err = s.assign(t, symbols)
	}
	if err == nil && s.crowded {
		err = s.tx.Fill(pdsch.Config{PB: pB})
	}
	s.tx.Modulate(s.samples)
	return s.air.Process(s.samples), err
}

// assign gives the UE every resource block, with the highest MCS that can be decoded.
func (s *sender) assign(t lte.TTI, symbols int) (err error) {
	const highestMCS, highestRate = 28, 0.91
	m, a := dci.Message{Format: dci.ForMode(s.mode), Resources: 1<<dci.Groups(s.prb) - 1}, &s.assignment
	var g [lte.MaxCodewords]int
	for mcs := highestMCS; g[0] == 0 || float64(a.TBs[0].Bits) > highestRate*float64(g[0]); mcs-- {
		m.TBs[0].MCS, m.TBs[1].MCS = mcs, mcs
		if *a, err = m.Assignment(s.cell, &s.config, identity, t); err != nil {
			return err
		}
		g = pdsch.Bits(s.cell, t, symbols, a)
	}
	var coded [lte.MaxCodewords][]byte
	for i, b := range a.TBs[:a.Codewords()] {
		coded[i] = s.coded[i][:g[i]]
		p := transport.Params{Size: b.Bits, G: g[i], Qm: b.Modulation, Layers: a.RateMatchingLayers(i)}
		if err := s.encoder.Encode(coded[i], s.data[:b.Bits/8], p); err != nil {
			return err
		}
	}
	candidates := control.Candidates(s.candidates[:0], control.UESpecific, a.RNTI, t, control.CCEs(s.cell, t, symbols))
	at := slices.IndexFunc(candidates, func(c control.Candidate) bool { return c.Level > 1 })
	return errors.Join(
		s.tx.PDCCH(m.Pack(s.payload[:0], s.cell), a.RNTI, candidates[max(at, 0)]),
		s.tx.PDSCH(a, pdsch.Config{PB: pB}, coded),
	)
}

// radio hands out a sender's samples from 16-bit integers, as a driver does. It makes them in batches, so that sending
// does not push the receiver out of the cache.
type radio struct {
	*sender
	// held has, for each antenna, the samples that have not been read, from sample at on.
	store, held [][]byte
	at          int64
}

const (
	batchSubframes = 24
	sampleBytes    = 4
)

func newRadio(s *sender) *radio {
	r := &radio{sender: s, held: make([][]byte, s.antennas)}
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
	for r.subframes() < batchSubframes-1 {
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
