package pbch

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/phy"
)

// TS 36.211 Tables 6.6.4-1 and -2 as they are written: for each l, the triplets of frame offset, slot and symbol.
var repetitionTables = [2][2][Symbols][][3]int{
	phy.FDD: {{
		{{1, 18, 3}, {1, 19, 0}, {1, 19, 4}, {0, 0, 4}}, {{1, 18, 4}, {1, 19, 1}, {1, 19, 5}, {0, 1, 4}},
		{{1, 18, 5}, {1, 19, 2}, {1, 19, 6}, {0, 1, 5}}, {{1, 18, 6}, {1, 19, 3}, {0, 0, 3}, {0, 1, 6}},
	}, {
		{{1, 18, 3}, {1, 19, 0}, {1, 19, 5}}, {{1, 18, 4}, {1, 19, 1}, {0, 0, 3}}, {{1, 18, 5}, {1, 19, 2}, {0, 1, 4}}, {{1, 19, 3}, {1, 19, 4}, {0, 1, 5}},
	}},
	phy.TDD: {{
		{{0, 0, 3}, {0, 1, 4}, {0, 10, 3}, {0, 11, 0}, {0, 11, 4}}, {{0, 0, 4}, {0, 1, 5}, {0, 10, 4}, {0, 11, 1}, {0, 11, 5}},
		{{0, 0, 5}, {0, 10, 5}, {0, 11, 2}}, {{0, 0, 6}, {0, 10, 6}, {0, 11, 3}},
	}, {
		{{0, 0, 3}, {0, 10, 3}, {0, 11, 0}}, {{0, 0, 4}, {0, 10, 4}, {0, 11, 1}}, {{0, 0, 5}, {0, 10, 5}, {0, 11, 2}}, {{0, 1, 4}, {0, 11, 3}, {0, 11, 4}},
	}},
}

func sendSubframe(cell phy.Cell, t lte.TTI, repeated bool) []*grid.Grid {
	ports, mib := grid.NewSet(cell.Ports, cell.PRB), Pack(&cell, t.SFN()).WithSIB1BR(4)
	for port, g := range ports {
		crs.New(cell).Put(g, port, t.Subframe(), 2*lte.SlotSymbols(cell.CP))
	}
	if t.Subframe() == 0 {
		New(cell).Put(ports, mib, t.SFN())
	}
	if repeated {
		NewRepeater(cell).Put(ports, mib, t)
	}
	return ports
}

func TestRepetitionsFollowTheTables(t *testing.T) {
	const frame = 4 // the first of a MIB, so that the frame before has another
	for duplex, byCP := range repetitionTables {
		for cp, table := range byCP {
			for _, prb := range []int{6, 15, 25} {
				cell := phy.Cell{PCI: 77, Duplex: phy.Duplex(duplex), CP: phy.CyclicPrefix(cp), Ports: 2, PRB: prb, PHICHSixths: 6}
				perSlot, core := lte.SlotSymbols(cell.CP), sendSubframe(cell, 10*frame, false)
				want := map[lte.TTI][]*grid.Grid{}
				for at := lte.TTI(10*frame - 1 + duplex); len(want) < 10; at++ {
					want[at] = sendSubframe(cell, at, false)
				}
				for l, triplets := range table {
					for _, to := range triplets {
						if prb == 6 || prb == 15 && to[1]/2 == 5 {
							continue
						}
						symbol := to[1]%2*perSlot + to[2]
						for port, g := range want[lte.TTI(10*(frame-to[0])+to[1]/2)] {
							for k := range Subcarriers {
								if crs.Mask(&cell, cell.Ports, symbol)>>(k%6)&1 == 0 {
									g.Centre(symbol, Subcarriers).Set(k, core[port].Centre(perSlot+l, Subcarriers).At(k))
								}
							}
						}
					}
				}
				for at, grids := range want {
					require.Equal(t, grids, sendSubframe(cell, at, true), "%+v in %v", cell, at)
				}
			}
		}
	}
}

func TestRepetitionsAreDetectedFarBelowTheNoise(t *testing.T) {
	const deviation = 2.8 // of each part: an SNR of -12 dB
	cell := phy.Cell{PCI: 5, Ports: 1, PRB: 15, PHICHSixths: 6}
	for _, repeated := range []bool{false, true} {
		var detector RepetitionDetector
		random, seen := rand.New(rand.NewPCG(1, 2)), false
		for frame := range lte.TTI(60) {
			g := sendSubframe(cell, 10*frame, repeated)
			for _, row := range g[0] {
				for k := range row.Re {
					row.Set(k, row.At(k)+complex64(complex(deviation*random.NormFloat64(), deviation*random.NormFloat64())))
				}
			}
			seen = detector.Add(&cell, &grid.Subframe{Antennas: g})
		}
		assert.Equal(t, repeated, seen)
	}
}

func TestSchedulingInfoSIB1BRFollowsTheSFN(t *testing.T) {
	mib := Pack(&phy.Cell{PRB: 50, PHICHSixths: 1}, 1020).WithSIB1BR(17)
	assert.Equal(t, MIB(0b011_0_00_11111111_10001_0_0000), mib)
	assert.Equal(t, 17, mib.SIB1BR())
	assert.Zero(t, MIB(0).WithSIB1BR(19).SIB1BR(), "reserved")
}
