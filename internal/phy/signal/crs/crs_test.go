package crs

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// literal is TS 36.211 6.10.1.1 and 6.10.1.2.
func literal(cell phy.Cell, p, subframe int) *grid.Grid {
	g, nCP, nSymb := grid.New(cell.PRB), 1, 7
	if cell.CP == phy.ExtendedCP {
		nCP, nSymb = 0, 6
	}
	for ns := 2 * subframe; ns < 2*subframe+2; ns++ {
		v := []map[int]int{{0: 0, nSymb - 3: 3}, {0: 3, nSymb - 3: 0}, {1: 3 * (ns % 2)}, {1: 3 + 3*(ns%2)}}[p]
		for l, v := range v {
			r := gridtest.QPSK(gridtest.Scramble(make([]byte, 4*110), 1024*(7*(ns+1)+l+1)*(2*cell.PCI+1)+2*cell.PCI+nCP))
			for m := range 2 * cell.PRB {
				g[ns%2*nSymb+l].Set(6*m+(v+cell.PCI%6)%6, complex64(r[m+110-cell.PRB]))
			}
		}
	}
	return g
}

func TestSignalsFollowTheSpecification(t *testing.T) {
	for i := range 24 {
		cell := phy.Cell{PCI: i * 503 / 23, PRB: lte.Bandwidths[i/4], CP: phy.CyclicPrefix(i % 2), Ports: 4}
		table, subframe := New(cell), i%10
		var masks [lte.MaxSymbols]uint
		for port := range cell.Ports {
			want, got := literal(cell, port, subframe), grid.New(cell.PRB)
			table.Put(got, port, subframe, lte.MaxSymbols)
			gridtest.RequireSame(t, []*grid.Grid{want}, []*grid.Grid{got})

			for l, symbol := range want {
				for k := range Spacing {
					if symbol.At(k) != 0 {
						masks[l] |= 1 << k
					}
				}
			}
			for l := range 2 * lte.SlotSymbols(cell.CP) {
				assert.Equal(t, masks[l], Mask(&cell, port+1, l), "%+v, symbol %d", cell, l)
			}
			pilots := vec.NewPlanar(PerRB * cell.PRB)
			for _, l := range Symbols(cell.CP, port) {
				table.Extract(pilots, want, port, subframe, l)
				for m := range pilots.Re {
					assert.InDelta(t, 1, pilots.Re[m], 1e-6)
				}
			}
		}
	}
}

func TestPutStopsWhereTheDownlinkDoes(t *testing.T) {
	g := grid.New(6)
	New(phy.Cell{PRB: 6}).Put(g, 0, 1, 7)
	assert.InDelta(t, 12, g[4].Energy(), 1e-4)
	assert.Zero(t, g[7].Energy())
}
