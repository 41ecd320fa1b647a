package control

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// scene is a control region.
type scene struct {
	cell     *lte.Cell
	t        lte.TTI
	symbols  int
	acks     map[lte.PHICHResource]bool
	channels []sent
}

func randomScene(random *rand.Rand) *scene {
	cell := gridtest.Cell(random.IntN(504), lte.Bandwidths[random.IntN(6)], 1<<random.IntN(3))
	cell.CP, cell.PHICHExtended, cell.PHICHSixths = phy.CyclicPrefix(random.IntN(2)), random.IntN(2) == 0, []int{1, 3, 6}[random.IntN(3)]
	s := &scene{cell: cell, t: lte.TTI(random.IntN(10)), acks: map[lte.PHICHResource]bool{}}
	switch random.IntN(3) {
	case 0:
		cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: random.IntN(7), SpecialSubframe: 1}
		for !cell.Frame().HasDownlink(s.t) {
			s.t++
		}
	case 1:
		cell.MBSFN[0] = 1<<1 | 1<<6 | 1<<8
	}
	least, most := SymbolRange(cell, s.t)
	s.symbols = least + random.IntN(most-least+1)
	for group := range cell.PHICHGroups() * cell.Frame().PHICHFactor[s.t.Subframe()] {
		for range 3 {
			s.acks[lte.PHICHResource{Group: group, Sequence: random.IntN(8 >> cell.CP)}] = random.IntN(2) == 0
		}
	}
	taken := make([]bool, maxCCEs)
	for i := range 6 {
		rnti := lte.RNTI(1 + i + 8*random.IntN(8000))
		candidates := Candidates(nil, UESpecific, rnti, s.t, CCEs(cell, s.t, s.symbols))
		candidates = slices.DeleteFunc(candidates, func(at Candidate) bool { return !free(taken, at) })
		if len(candidates) > 0 {
			at := candidates[random.IntN(len(candidates))]
			copy(taken[at.CCE:], slices.Repeat([]bool{true}, at.Level))
			s.channels = append(s.channels, sent{at, codingtest.Bits(random, []int{21, 27, 31, 39}[random.IntN(4)]), rnti})
		}
	}
	return s
}

func (s *scene) String() string {
	return fmt.Sprintf("%v,%v,%d symbols in %v", s.cell.Cell, s.cell.TDD, s.symbols, s.t)
}

func (s *scene) literal() []*grid.Grid {
	x, cfi := newLiteral(s.cell, s.t.Subframe()), s.symbols
	if s.cell.PRB <= 10 {
		cfi--
	}
	x.pcfich(cfi)
	x.phich(s.cell.Frame().PHICHFactor[s.t.Subframe()], s.cell.IsMBSFN(s.t) || s.cell.Duplex == phy.TDD && s.t%5 == 1, s.acks)
	x.pdcch(s.symbols, s.channels)
	return x.ports
}

// hear adds reference signals to the ports' grids, and demodulates them.
func (s *scene) hear(ports []*grid.Grid, config gridtest.Config) *Receiver {
	for port, g := range ports {
		crs.New(s.cell.Cell).Put(g, port, s.t.Subframe(), s.cell.DownlinkSymbols(s.t))
	}
	e, r := chest.New(s.cell, config.Antennas), NewReceiver(s.cell)
	e.Update(gridtest.New(s.cell, config).Carry(ports, s.t))
	r.Demodulate(e)
	return r
}

func TestBothEndsFollowTheSpecification(t *testing.T) {
	random := codingtest.Rand(1)
	for range 80 {
		s := randomScene(random)
		t.Run(s.String(), func(t *testing.T) {
			want, got, m := s.literal(), grid.NewSet(s.cell.Ports, s.cell.PRB), NewMapper(s.cell)
			require.NoError(t, m.Begin(got, s.t, s.symbols))
			for resource, ack := range s.acks {
				require.NoError(t, m.PHICH(resource, ack, 1))
			}
			for _, c := range s.channels {
				require.NoError(t, m.PDCCH(c.payload, c.rnti, c.Candidate))
			}
			gridtest.RequireSame(t, want, got)

			r := s.hear(want, gridtest.Config{Antennas: 2, Delays: []float64{0, 0.4, 1}, SNR: 22, Seed: random.Uint64()})
			assert.Equal(t, s.symbols, r.Symbols())
			for resource, ack := range s.acks {
				heard, _ := r.PHICH(resource)
				assert.Equal(t, ack, heard, resource)
			}
			for _, c := range s.channels {
				var addressees []lte.RNTI
				r.Addressees(len(c.payload), func(rnti lte.RNTI) { addressees = append(addressees, rnti) })
				assert.Contains(t, addressees, c.rnti)
				found := r.Search(c.rnti, UESpecific, len(c.payload))
				require.Len(t, found, 1)
				assert.Equal(t, c.Candidate, found[0].Candidate)
				assert.Equal(t, c.payload, found[0].Bits)
			}
		})
	}
}

// TS 36.213 9.1.1, worked for RNTI 0x46: Y is 35336 in subframe 0 and 50871 in subframe 1.
func TestSearchSpaces(t *testing.T) {
	assert.Equal(t, []Candidate{{0, 4}, {4, 4}, {8, 4}, {12, 4}, {0, 8}, {8, 8}}, Candidates(nil, Common, 0x46, 3, 41))
	for subframe, y := range []int{35336, 50871} {
		var want []Candidate
		for i, count := range []int{6, 6, 2, 2} {
			for m := range count {
				want = append(want, Candidate{1 << i * ((y + m) % (41 >> i)), 1 << i})
			}
		}
		assert.Equal(t, want, Candidates(nil, UESpecific, 0x46, lte.TTI(subframe), 41))
	}
	assert.Empty(t, Candidates(nil, UESpecific, 0x46, 0, 0))
	assert.Len(t, Candidates(nil, UESpecific, 0x46, 0, 3), 4)
}

func TestADCIOverrulesADoubtfulCFI(t *testing.T) {
	s := &scene{cell: gridtest.Cell(5, 25, 1), symbols: 2, channels: []sent{{Candidate{0, 4}, codingtest.Bits(codingtest.Rand(1), 25), lte.SIRNTI}}}
	ports := s.literal()
	for _, reg := range new(layouts).get(s.cell, regionOf(s.cell, 0, 2)).pcfich {
		for _, k := range reg.subcarriers {
			ports[0][0].Set(int(k), 0)
		}
	}
	for seed := range uint64(10) {
		r := s.hear(ports, gridtest.Config{Antennas: 1, SNR: 2, Seed: seed})
		if len(r.hypotheses) == 3 {
			assert.Len(t, r.Search(lte.SIRNTI, Common, 25), 1)
			assert.Equal(t, 2, r.Symbols())
			return
		}
	}
	t.Fatal("a missing PCFICH left no doubt")
}

// srsENB chooses the CFI without regard to the PHICH's duration. TS 36.213 9.1.3 has a UE ignore such a CFI.
func TestACFIBelowAnExtendedPHICH(t *testing.T) {
	for _, symbols := range []int{1, 2, 3} {
		cell, channel := gridtest.Cell(5, 50, 2), sent{Candidate{0, 4}, codingtest.Bits(codingtest.Rand(1), 27), lte.SIRNTI}
		cell.PHICHExtended = true
		x := newLiteral(cell, 0)
		x.pcfich(min(symbols, 2))
		x.phich(1, false, nil)
		x.pdcch(symbols, []sent{channel})
		r := (&scene{cell: cell}).hear(x.ports, gridtest.Config{Antennas: 1, SNR: 10})
		assert.Len(t, r.Search(lte.SIRNTI, Common, 27), 1)
		assert.Equal(t, symbols, r.Symbols())
	}
}

// Each candidate passes its CRC for some RNTI. Searching for that very one stands for 65,536 tries.
func TestFalseCRCPassesAreRejected(t *testing.T) {
	const size = 27
	s, random := &scene{cell: gridtest.Cell(1, 50, 2), symbols: 3}, codingtest.Rand(2)
	for _, snr := range []float64{-10, 0, 10, 30} {
		for _, loaded := range []bool{false, true} {
			var candidates, accepted int
			for range 8 {
				ports, m := grid.NewSet(2, 50), NewMapper(s.cell)
				require.NoError(t, m.Begin(ports, 0, s.symbols))
				if loaded {
					m.Fill(random)
				}
				r := s.hear(ports, gridtest.Config{Antennas: 2, Delays: []float64{0, 1}, SNR: snr, Seed: random.Uint64()})
				hypothesis := r.hypotheses[0]
				for level := 1; level <= maxLevel; level *= 2 {
					for at := (Candidate{0, level}); at.CCE+level <= hypothesis.layout.cces; at.CCE += level {
						candidates++
						if r.occupied(hypothesis, at) {
							r.try(hypothesis, at, 0, size)
							r.found = r.found[:0]
							r.try(hypothesis, at, hypothesis.attempts[at.CCE][level/2-level/8][0].rnti, size)
							accepted += len(r.found)
							clear(r.Claimed[:])
						}
					}
				}
			}
			assert.Less(t, accepted, candidates/12, "at %g dB", snr)
		}
	}
}

func TestTheMapperRefusesWhatDoesNotFit(t *testing.T) {
	cell := gridtest.Cell(0, 6, 1)
	m, ports, payload := NewMapper(cell), grid.NewSet(1, 6), make([]byte, 21)
	assert.ErrorContains(t, m.Begin(ports, 0, 1), "has 2 to 4")
	require.NoError(t, m.Begin(ports, 0, 3))
	assert.ErrorContains(t, m.PHICH(lte.PHICHResource{Group: 1}, true, 1), "no PHICH group 1")
	for _, at := range []Candidate{{0, 8}, {1, 2}, {-1, 1}, {0, 3}, {0, 0}} {
		assert.ErrorContains(t, m.PDCCH(payload, 1, at), "no PDCCH")
	}
	assert.ErrorContains(t, m.PDCCH(nil, 1, Candidate{0, 1}), "0 bits")
	require.NoError(t, m.PDCCH(payload, 1, Candidate{0, 2}))
	assert.ErrorIs(t, m.PDCCH(payload, 2, Candidate{1, 1}), ErrTaken)
}
