package carrier

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// The noise is 15 dB above the cell. It is either the same on both antennas but for a turn, or independent.
func TestThePBCHIsReadUnderAJammer(t *testing.T) {
	const frames, deviation = 40, 4
	read := func(jammer bool) (count int) {
		cell, random := gridtest.Cell(7, pbch.PRB, 1), rand.New(rand.NewPCG(1, 1))
		air, table, channel := gridtest.New(cell, gridtest.Config{Antennas: 2, SNR: 10}), crs.New(cell.Cell), pbch.New(cell.Cell)
		b := newBroadcast(cell.Cell, pbch.Pack(&cell.Cell, 0), 2)
		noise := func() complex64 { return complex64(deviation * complex(random.NormFloat64(), random.NormFloat64())) }
		for sfn := range frames {
			ports := grid.NewSet(1, cell.PRB)
			table.Put(ports[0], 0, 0, cell.Symbols())
			channel.Put(ports, pbch.Pack(&cell.Cell, sfn), sfn)
			grids := air.Carry(ports, lte.TTI(10*sfn)).Antennas
			for i := range cell.Symbols() * pbch.Subcarriers {
				first, second := noise(), noise()
				if jammer {
					second = 1i * first
				}
				for antenna, v := range [...]complex64{first, second} {
					row, k := grids[antenna][i/pbch.Subcarriers], i%pbch.Subcarriers
					row.Set(k, row.At(k)+v)
				}
			}
			if b.sfn(grids, sfn, nil) == sfn && b.read {
				count++
			}
		}
		return count
	}
	assert.Greater(t, read(true), frames*3/4)
	assert.Less(t, read(false), frames/4)
}
