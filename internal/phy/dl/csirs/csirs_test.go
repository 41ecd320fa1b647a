package csirs

import (
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// columns is TS 36.211 Tables 6.10.5.2-1 and -2: (k',l') and n_s mod 2 of each configuration, for 2, 4 and 8 ports.
var columns = [2][3]string{
	{
		"(9,5)0 (11,2)1 (9,2)1 (7,2)1 (9,5)1 (8,5)0 (10,2)1 (8,2)1 (6,2)1 (8,5)1 (3,5)0 (2,5)0 (5,2)1 (4,2)1 (3,2)1 " +
			"(2,2)1 (1,2)1 (0,2)1 (3,5)1 (2,5)1 (11,1)1 (9,1)1 (7,1)1 (10,1)1 (8,1)1 (6,1)1 (5,1)1 (4,1)1 (3,1)1 (2,1)1 " +
			"(1,1)1 (0,1)1 ",
		"(9,5)0 (11,2)1 (9,2)1 (7,2)1 (9,5)1 (8,5)0 (10,2)1 (8,2)1 (6,2)1 (8,5)1 - - - - - - - - - - (11,1)1 (9,1)1 " +
			"(7,1)1 (10,1)1 (8,1)1 (6,1)1 ",
		"(9,5)0 (11,2)1 (9,2)1 (7,2)1 (9,5)1 - - - - - - - - - - - - - - - (11,1)1 (9,1)1 (7,1)1 ",
	},
	{
		"(11,4)0 (9,4)0 (10,4)1 (9,4)1 (5,4)0 (3,4)0 (4,4)1 (3,4)1 (8,4)0 (6,4)0 (2,4)0 (0,4)0 (7,4)1 (6,4)1 (1,4)1 " +
			"(0,4)1 (11,1)1 (10,1)1 (9,1)1 (5,1)1 (4,1)1 (3,1)1 (8,1)1 (7,1)1 (6,1)1 (2,1)1 (1,1)1 (0,1)1 ",
		"(11,4)0 (9,4)0 (10,4)1 (9,4)1 (5,4)0 (3,4)0 (4,4)1 (3,4)1 - - - - - - - - (11,1)1 (10,1)1 (9,1)1 (5,1)1 (4,1)1 " +
			"(3,1)1 ",
		"(11,4)0 (9,4)0 (10,4)1 (9,4)1 - - - - - - - - - - - - (11,1)1 (10,1)1 (9,1)1 ",
	},
}

// literal returns the values of port p by symbol and subcarrier, or nil if the table has no such configuration.
func literal(cell *lte.Cell, subframe, config, ports, p int) map[[2]int]complex128 {
	var kPrime, lPrime, odd int
	cells := strings.Fields(columns[cell.CP][ports/4])
	if config >= len(cells) || cells[config] == "-" {
		return nil
	}
	_, _ = fmt.Sscanf(cells[config], "(%d,%d)%d", &kPrime, &lPrime, &odd)
	a, ns, normal := map[[2]int]complex128{}, 2*subframe+odd, 1-int(cell.CP)
	for second := range 2 {
		l, w, c := lPrime+second, 1.0, make([]byte, 220)
		if normal == 1 && config >= 20 {
			l = lPrime + 2*second
		}
		if p%2 == 0 {
			w = math.Pow(-1, float64(second))
		}
		gold.Bits(c, uint32(1024*(7*(ns+1)+l+1)*(2*cell.PCI+1)+2*cell.PCI+normal))
		for m := range cell.PRB {
			k, mPrime := kPrime+12*m+[2][4]int{{0, -3, -6, -9}, {0, -6, -1, -7}}[normal][(p-15)/2], m+(110-cell.PRB)/2
			a[[2]int{odd*(6+normal) + l, k}] = complex(w*(1-2*float64(c[2*mPrime])), w*(1-2*float64(c[2*mPrime+1]))) / math.Sqrt2
		}
	}
	return a
}

func maskOf(cell *lte.Cell, config, ports int) (mask lte.ElementMask) {
	for p := 15; p < 15+ports; p++ {
		for at := range literal(cell, 0, config, ports, p) {
			mask[at[0]] |= 1 << (at[1] % 12)
		}
	}
	return mask
}

func cells() []*lte.Cell {
	normal, extended := gridtest.Cell(211, 15, 2), gridtest.Cell(92, 6, 2)
	extended.CP = phy.ExtendedCP
	return []*lte.Cell{normal, extended}
}

func TestSignalsFollowTheSpecification(t *testing.T) {
	for _, cell := range cells() {
		for _, ports := range []int{1, 2, 4, 8} {
			var taken lte.ElementMask
			for config := range 32 {
				require.Equal(t, literal(cell, 3, config, ports, 15) != nil, Exists(cell.CP, config, ports))
				if !Exists(cell.CP, config, ports) {
					continue
				}
				// This p-a gives each port unit power.
				d := lte.Dedicated{TransmissionMode: 9, PA: 10 * math.Log10(float64(ports)/2), CSIRS: lte.CSIRSConfig{Ports: ports, Resource: config, Subframes: 3}}
				grids := grid.NewSet(ports, cell.PRB)
				Schedule{Cell: cell}.Put(grids, 13, &d)
				for port, g := range grids {
					want := literal(cell, 3, config, ports, 15+port)
					for i := range cell.Symbols() * cell.Subcarriers() {
						if l, k := i/cell.Subcarriers(), i%cell.Subcarriers(); cmplx.Abs(complex128(g[l].At(k))-want[[2]int{l, k}]) > 1e-6 {
							require.Failf(t, "wrong signal", "%v, configuration %d, port %d of %d at %d, %d", cell.CP, config, port, ports, l, k)
						}
					}
				}
				mask := Schedule{Cell: cell}.Muted(&d, 13)
				require.Equal(t, maskOf(cell, config, ports), mask)
				// No configuration meets ports 0 and 1, ports 7 to 10, or another of its family.
				if config == 20 {
					taken = lte.ElementMask{}
				}
				dedicated := dmrs.Elements(cell, 13, &lte.Precoding{Port: 7, Layers: 4})
				for l, bits := range mask {
					shared := uint16(crs.Mask(&cell.Cell, 2, l))
					require.Zero(t, bits&(taken[l]|dedicated[l]|shared|shared<<6), "%v, configuration %d", cell.CP, config)
					taken[l] |= bits
				}
			}
		}
	}
}

func TestZeroPowerBitsAreTheRowsWithFourPorts(t *testing.T) {
	for _, cell := range cells() {
		bit := uint16(1 << 15)
		for config := range 32 {
			if want := maskOf(cell, config, 4); want != (lte.ElementMask{}) {
				d := lte.Dedicated{TransmissionMode: 2, CSIRS: lte.CSIRSConfig{ZeroPower: bit, ZeroSubframes: 2}}
				assert.Equal(t, want, Schedule{Cell: cell}.Muted(&d, 7))
				assert.Zero(t, Schedule{Cell: cell}.Muted(&d, 8))
				bit >>= 1
			}
		}
		assert.Equal(t, []uint16{0, 2}[cell.CP], bit)
	}
}

func TestSubframes(t *testing.T) {
	sent := func(s Schedule, resource, index int) (list []lte.TTI) {
		for tti := range lte.TTI(160) {
			if s.Sent(&lte.CSIRSConfig{Ports: 2, Resource: resource, Subframes: index}, tti) && len(list) < 4 {
				list = append(list, tti)
			}
		}
		return list
	}
	fdd, tdd := gridtest.Cell(1, 25, 2), gridtest.Cell(1, 25, 2)
	tdd.Duplex, tdd.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 2, SpecialSubframe: 4}
	// TS 36.211 Table 6.10.5.3-1.
	for index, want := range map[int][]lte.TTI{
		4: {4, 9, 14, 19}, 6: {1, 11, 21, 31}, 14: {9, 19, 29, 39}, 16: {1, 21, 41, 61}, 34: {19, 39, 59, 79},
		36: {1, 41, 81, 121}, 74: {39, 79, 119, 159}, 76: {1, 81}, 154: {79, 159},
	} {
		assert.Equal(t, want, sent(Schedule{Cell: fdd}, 0, index))
	}
	assert.Empty(t, sent(Schedule{Cell: fdd}, 0, 0), "synchronisation signals")
	assert.Equal(t, []lte.TTI{15, 35, 55, 75}, sent(Schedule{Cell: fdd}, 1, 0), "PBCH and SIB1")
	assert.Equal(t, []lte.TTI{4, 14, 19, 24}, sent(Schedule{fdd, 16}, 0, 4), "paging in every second frame")
	assert.Empty(t, sent(Schedule{fdd, 64}, 0, 4), "paging in subframes 4 and 9")
	assert.Empty(t, sent(Schedule{Cell: tdd}, 0, 1), "special subframes")
	assert.Empty(t, sent(Schedule{Cell: tdd}, 0, 2), "uplink subframes")
}

// The pairs of ports lie on different subcarriers, which a late path must not turn into a difference of phase.
func TestEstimateIsThatOfThePrecodedAntennas(t *testing.T) {
	cell := gridtest.Cell(17, 50, 4)
	air := gridtest.New(cell, gridtest.Config{Antennas: 2, Delays: []float64{0.6, 1, 1.5}, SNR: 15, Seed: 1})
	d := lte.Dedicated{TransmissionMode: 9, PA: 10 * math.Log10(2), CSIRS: lte.CSIRSConfig{Ports: 8, Resource: 1, Subframes: 1}}
	shared, e, table := chest.New(cell, 2), NewEstimator(cell, d.CSIRS), crs.New(cell.Cell)
	for tti := range lte.TTI(7) {
		grids := grid.NewSet(4, cell.PRB)
		for port, g := range grids {
			table.Put(g, port, tti.Subframe(), cell.Symbols())
		}
		Schedule{Cell: cell}.Put(grids, tti, &d)
		shared.Update(air.Carry(grids, tti))
		if tti%5 == 1 {
			e.Update(shared)
		}
	}
	var errors, power float64
	for port := range 8 {
		unit := make(codebook.Rows, 8)
		unit[port][0] = 1
		h, _ := e.Channel(1, port)
		for prb := range cell.PRB {
			var want complex128
			for antenna, w := range Onto(unit, 4) {
				want += complex128(w[0]) * air.Response(1, antenna, 6, 9)[12*prb+6]
			}
			errors, power = errors+math.Pow(cmplx.Abs(complex128(h.At(prb))-want), 2), power+math.Pow(cmplx.Abs(want), 2)
		}
	}
	assert.Less(t, 10*math.Log10(errors/power), -17.0) // unfiltered, the noise alone makes -15 dB
}
