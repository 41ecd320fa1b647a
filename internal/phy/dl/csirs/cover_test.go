package csirs

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// aggregate returns a resource in subframes 3 and 8. Its configurations take the combs of a spacing in turn.
func aggregate(ports, cdm, spacing int, configs ...int) lte.CSIRSConfig {
	c := lte.CSIRSConfig{Ports: ports, Resource: configs[0], Subframes: 3, Density: lte.CSIRSDensity{Spacing: uint8(spacing)}}
	c.Aggregation.CDM, c.Aggregation.Further = uint8(cdm), uint8(len(configs)-1)
	for i, config := range configs[1:] {
		c.Aggregation.Resources[i], c.Aggregation.Combs[i] = uint8(config), uint8((i+1)%spacing)
	}
	return c
}

var aggregates = []lte.CSIRSConfig{
	aggregate(8, 4, 1, 2), aggregate(12, 2, 1, 0, 1, 2), aggregate(12, 4, 1, 7, 3, 4), aggregate(16, 2, 1, 3, 1), aggregate(16, 4, 1, 0, 4),
	aggregate(20, 2, 2, 0, 0, 1, 1, 9), aggregate(24, 4, 3, 1, 1, 1), aggregate(24, 8, 1, 1, 2, 3), aggregate(28, 4, 1, 0, 1, 2, 3, 4, 5, 6),
	aggregate(32, 2, 2, 0, 1, 2, 3), aggregate(32, 8, 1, 0, 2, 3, 4), aggregate(32, 4, 3, 4, 2, 3, 1),
}

// The sequences of TS 36.211 Tables 6.10.5.2-0 to -0B, and the ports of their rows.
var (
	sequences = strings.Fields("++++++++ +-+-+-+- ++--++-- +--++--+ ++++---- +-+--+-+ ++----++ +--+-++-")
	rowsOf    = map[string]string{
		"4 of 4": "15|16|17|18", "4 of 8": "15 17|16 18|19 21|20 22",
		"8 of 32": "15 17 19 21|16 18 20 22|23 25 27 29|24 26 28 30|31 33 35 37|32 34 36 38|39 41 43 45|40 42 44 46",
		"8 of 24": "15 25 31|16 26 32|19 29 35|20 30 36|17 23 33|18 24 34|21 27 37|22 28 38",
	}
)

// literalSigns returns w of port p by symbol and by subcarrier of a PRB, and the number of its configuration.
func literalSigns(c *lte.CSIRSConfig, p int) (w map[[2]int]float64, number int) {
	count, cdm := 1+int(c.Aggregation.Further), int(c.Aggregation.CDM)
	each, w := c.Ports/count, map[[2]int]float64{}
	put := func(number, below int, key string, port, i int) {
		config, _ := part(c, number)
		var k, l, odd int
		_, _ = fmt.Sscanf(strings.Fields(columns[0][each/4])[config], "(%d,%d)%d", &k, &l, &odd)
		for row, ports := range strings.Split(rowsOf[key], "|") {
			if strings.Contains(ports, fmt.Sprint(port)) {
				w[[2]int{7*odd + l + i%2, k - below}] = float64(',' - int(sequences[row][i]))
			}
		}
	}
	number, prime := (p-15)/each, 15+(p-15)%each
	for candidate := 0; cdm == 2 && candidate < c.Ports; candidate++ {
		i, from := candidate/each, 15+candidate%each
		if from < 15+each/2 && p == from+each/2*i || from >= 15+each/2 && p == from+each/2*(i+count-1) {
			number, prime = i, from
		}
	}
	pair := []int{0, 6, 1, 7}[(prime-15)/2]
	for i := range cdm {
		switch {
		case cdm == 2:
			put(number, pair, "4 of 4", 15+(prime-15)%2, i)
		case cdm == 4 && each == 4:
			put(number, 6*(i/2), "4 of 4", prime, i)
		case cdm == 4:
			put(number, i/2+pair&6, "4 of 8", prime, i)
		case c.Ports == 32:
			put(i/2, pair, "8 of 32", p, i)
		default:
			// By the sets S of ports: the configuration and q of the first quadruplet, and of the second.
			for set, quadruplets := range map[string][2][2]int{
				"15 16 19 20 23 24 27 28": {{1, 0}, {2, 0}}, "17 18 21 22 31 32 35 36": {{3, 0}, {1, 1}}, "25 26 29 30 33 34 37 38": {{2, 1}, {3, 1}},
			} {
				if q := quadruplets[i/4]; strings.Contains(set, fmt.Sprint(p)) {
					put(q[0]-1, i/2%2+6*q[1], "8 of 24", p, i)
				}
			}
		}
	}
	return w, number
}

func TestAggregatedSignalsFollowTheSpecification(t *testing.T) {
	cell := gridtest.Cell(211, 6, 2)
	var r [lte.MaxPRB]complex64
	for _, c := range aggregates {
		require.NoError(t, Check(cell.CP, &c))
		grids := grid.NewSet(c.Ports, cell.PRB)
		schedule := Schedule{Cell: cell}
		schedule.PutSignals(grids, 13, &c, 10*math.Log10(float64(c.Ports)/2))
		e := lte.EMIMO{Array: lte.Array{N1: 2}, Aggregation: c.Aggregation, Density: c.Density}
		d := lte.Dedicated{TransmissionMode: 9, CSI: lte.CSIConfig{EMIMO: &e}, CSIRS: lte.CSIRSConfig{Ports: c.Ports / int(1+c.Aggregation.Further), Resource: c.Resource, Subframes: 3}}
		var a lte.Assignment
		schedule.Mute(&a, &d, 13)
		var used [6]lte.ElementMask
		for port, g := range grids {
			w, number := literalSigns(&c, 15+port)
			require.Len(t, w, int(c.Aggregation.CDM))
			for l := range cell.Symbols() {
				values(&r, cell, &c, 13, l)
				for k := range cell.Subcarriers() {
					want := complex(w[[2]int{l, k % 12}], 0) * complex128(r[k/12])
					if spacing := int(c.Density.Spacing); k/12%spacing != number%spacing {
						want = 0
					}
					if cmplx.Abs(complex128(g[l].At(k))-want) > 1e-5 {
						require.Failf(t, "wrong signal", "%+v, port %d at %d, %d", c, 15+port, l, k)
					}
					if want != 0 {
						used[k/12][l] |= 1 << (k % 12)
					}
				}
			}
		}
		for i := range 6 * cell.Symbols() {
			require.Equal(t, used[i%6][i/6], a.Muted[i/6]|a.MutedCombs.At(i%6, i/6), "%+v", c)
		}
	}
}

func TestImpossibleResourcesAreNamed(t *testing.T) {
	for want, c := range map[string]lte.CSIRSConfig{
		"2 CSI-RS configurations with 8 ports": aggregate(8, 2, 1, 0, 1), "4 CSI-RS configurations with 16 ports": aggregate(16, 2, 1, 0, 1, 2, 3),
		"configuration 5 does not exist with 8": aggregate(16, 2, 1, 0, 5), "configuration 20 cannot": aggregate(16, 2, 1, 0, 20),
		"1 and 1 overlap": aggregate(16, 2, 1, 1, 1), "[3 2 1]": aggregate(24, 8, 1, 3, 2, 1), "[0 1 2 4]": aggregate(32, 8, 1, 0, 1, 2, 4),
		"in every PRB": aggregate(32, 8, 2, 0, 1, 2, 3), "CDM-4 does not exist with 2": aggregate(2, 4, 1, 0),
		"transmissionComb 2": {Ports: 2, Density: lte.CSIRSDensity{Spacing: 2, Comb: 2}},
	} {
		assert.ErrorContains(t, Check(phy.NormalCP, &c), want)
	}
	assert.ErrorContains(t, Check(phy.ExtendedCP, &aggregates[0]), "extended")
}

func TestEstimatesOfAggregatedPorts(t *testing.T) {
	cell := gridtest.Cell(17, 50, 2)
	air := gridtest.New(cell, gridtest.Config{Antennas: 1, Delays: []float64{1, 1.2, 1.4}, SNR: 30, Seed: 1})
	shared, table, random := chest.New(cell, 1), crs.New(cell.Cell), rand.New(rand.NewPCG(1, 1))
	var paths [2][lte.MaxAggregatedPorts]complex64
	for i := range 2 * lte.MaxAggregatedPorts {
		paths[i%2][i/2] = complex64(cmplx.Rect(0.5, 7*random.Float64()))
	}
	for i, c := range aggregates {
		grids, tti := grid.NewSet(2, cell.PRB), lte.TTI(5*i+3)
		for port, g := range grids {
			table.Put(g, port, tti.Subframe(), cell.Symbols())
		}
		Schedule{Cell: cell}.PutThrough(grids, tti, &c, 10*math.Log10(float64(c.Ports)/2), func(antenna, port, _ int) complex64 { return paths[antenna][port] })
		shared.Update(air.Carry(grids, tti))
		e := NewEstimator(cell, c)
		e.Update(shared)
		var errors, power float64
		first, second := air.Response(0, 0, tti, 9), air.Response(0, 1, tti, 9)
		for port := range c.Ports {
			h, _ := e.Channel(0, port)
			for prb := range cell.PRB {
				want := complex128(paths[0][port])*first[12*prb+6] + complex128(paths[1][port])*second[12*prb+6]
				errors, power = errors+math.Pow(cmplx.Abs(complex128(h.At(prb))-want), 2), power+math.Pow(cmplx.Abs(want), 2)
			}
		}
		assert.Less(t, 10*math.Log10(errors/power), -20.0, "%+v", c)
	}
}
