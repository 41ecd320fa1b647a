package pdsch

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

type scheme struct {
	ports, codewords int
	lte.Precoding
}

func schemes() []scheme {
	all := []scheme{{1, 1, lte.Precoding{Scheme: lte.SinglePort, Layers: 1}}}
	add := func(ports, codewords int, s lte.Scheme, layers int, codebooks ...int) {
		for _, index := range codebooks {
			all = append(all, scheme{ports, codewords, lte.Precoding{Scheme: s, Layers: layers, Codebook: index}})
		}
	}
	add(2, 1, lte.TransmitDiversity, 2, 0)
	add(2, 2, lte.LargeDelayCDD, 2, 0)
	add(2, 1, lte.ClosedLoop, 1, 0, 1, 2, 3)
	add(2, 2, lte.ClosedLoop, 2, 1, 2)
	add(4, 1, lte.TransmitDiversity, 4, 0)
	add(4, 1, lte.ClosedLoop, 1, 5)
	add(4, 1, lte.ClosedLoop, 2, 13)
	for layers := 2; layers <= 4; layers++ {
		add(4, 2, lte.LargeDelayCDD, layers, 0)
		add(4, 2, lte.ClosedLoop, layers, 2, 5)
	}
	return all
}

// transmission is a random PDSCH of some scheme.
type transmission struct {
	cell *lte.Cell
	tti  lte.TTI
	lte.Assignment
	Config
	coded [2][]byte
}

func (s scheme) draw(rng *rand.Rand, prb, qm int) *transmission {
	x := &transmission{
		cell: gridtest.Cell(rng.IntN(504), prb, s.ports), tti: []lte.TTI{0, 4, 5, 9}[rng.IntN(4)],
		Assignment: lte.Assignment{Identity: lte.Identity{RNTI: lte.RNTI(1 + rng.IntN(60000))}, Precoding: s.Precoding},
		Config:     Config{ControlSymbols: 2 + rng.IntN(2), PB: rng.IntN(4)},
	}
	for n := range prb {
		if n == 0 || rng.IntN(12) > 0 {
			x.PRBs[0].Add(n)
			x.PRBs[1].Add(prb - 1 - n)
		}
	}
	elements := len(literalElements(x.cell, x.tti, x.ControlSymbols, x.PRBs))
	for q := range s.codewords {
		x.TBs[q] = lte.TransportBlock{Enabled: true, Codeword: q, Modulation: qm}
	}
	for q := range s.codewords {
		x.coded[q] = codingtest.Bits(rng, elements*x.CodewordLayers(q)*qm)
	}
	return x
}

func (x *transmission) literal() []*grid.Grid {
	return literalPDSCH(x.cell, x.tti, &x.Assignment, x.Config, x.coded)
}

// wrongBits passes grids through a clean channel, with their reference signals, and counts the soft bits of wrong sign.
func (x *transmission) wrongBits(t *testing.T, ports []*grid.Grid) (wrong int) {
	t.Helper()
	pilots := crs.New(x.cell.Cell)
	for port, g := range ports {
		pilots.Put(g, port, x.tti.Subframe(), x.cell.Symbols())
	}
	antennas := max(x.cell.Ports, 2)
	e := chest.New(x.cell, antennas)
	e.Update(gridtest.New(x.cell, gridtest.Config{Antennas: antennas, SNR: 45}).Carry(ports, x.tti))
	llr, err := NewReceiver(x.cell).Demodulate(e, &x.Assignment, x.Config)
	require.NoError(t, err)
	for q, bits := range x.coded {
		require.Len(t, llr[q], len(bits))
		for i, bit := range bits {
			if int(llr[q][i])*(1-2*int(bit)) <= 0 {
				wrong++
			}
		}
	}
	return wrong
}

func TestMapperFollowsTheSpecification(t *testing.T) {
	rng := codingtest.Rand(1)
	for i, s := range schemes() {
		t.Run(fmt.Sprint(s), func(t *testing.T) {
			for _, prb := range []int{6, 15, 50} {
				x := s.draw(rng, prb, 2+2*(i%5))
				got := grid.NewSet(s.ports, prb)
				require.NoError(t, NewMapper(x.cell).Add(got, x.tti, &x.Assignment, x.Config, x.coded))
				gridtest.RequireSame(t, x.literal(), got)
				assert.Equal(t, [2]int{len(x.coded[0]), len(x.coded[1])}, Bits(x.cell, x.tti, x.ControlSymbols, &x.Assignment))
			}
		})
	}
}

func TestReceiverReadsWhatTheSpecificationSends(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		rng := codingtest.Rand(2)
		for i, s := range schemes() {
			x := s.draw(rng, []int{25, 6, 15}[i%3], []int{8, 6, 4, 2, 10}[i%5])
			assert.Zero(t, x.wrongBits(t, x.literal()), "%+v", s)
		}
	})
}

func TestSamplesOverruleAWrongPA(t *testing.T) {
	rng := codingtest.Rand(3)
	for _, s := range schemes()[:3] {
		for _, pa := range []float64{-6, 3} {
			x := s.draw(rng, 50, 4)
			ports := x.literal()
			for _, g := range ports {
				for _, symbol := range g {
					symbol.Scale(symbol, complex(float32(math.Pow(10, pa/20)), 0))
				}
			}
			assert.Zero(t, x.wrongBits(t, ports), "%+v at %g dB", s, pa)
		}
	}
}

func TestImpossibleAssignmentsAreRefused(t *testing.T) {
	for want, change := range map[error]func(*transmission){
		ErrScheme:     func(x *transmission) { x.Layers = 3 },
		ErrPrecoder:   func(x *transmission) { x.Codebook = 4 },
		ErrModulation: func(x *transmission) { x.TBs[0].Modulation = 3 },
		ErrConfig:     func(x *transmission) { x.PA = math.NaN() },
		ErrEmpty:      func(x *transmission) { x.PRBs = [2]lte.PRBSet{} },
	} {
		x := scheme{2, 1, lte.Precoding{Scheme: lte.ClosedLoop, Layers: 1}}.draw(codingtest.Rand(4), 6, 2)
		change(x)
		assert.ErrorIs(t, NewMapper(x.cell).Add(grid.NewSet(2, 6), x.tti, &x.Assignment, x.Config, x.coded), want)
	}
}
