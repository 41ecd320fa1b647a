package pbch

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// literal is TS 36.212 5.3.1 and TS 36.211 6.6. It returns subframe 0 of each of four frames, by port.
func literal(cell *phy.Cell, mib [3]byte) (frames [Frames][]*grid.Grid) {
	var a []byte
	for i := range 24 {
		a = append(a, mib[i/8]>>(7-i%8)&1)
	}
	c := codingtest.AttachCRC(a, codingtest.G16)
	for i, x := range map[int]string{1: "0000000000000000", 2: "1111111111111111", 4: "0101010101010101"}[cell.Ports] {
		c[24+i] ^= byte(x - '0')
	}
	mBit, nSymb := 1920, 7
	if cell.CP == phy.ExtendedCP {
		mBit, nSymb = 1728, 6
	}
	y, i := gridtest.Precode(gridtest.QPSK(gridtest.Scramble(codingtest.Convolutional(c, mBit), cell.PCI)), cell.Ports), 0
	for frame := range frames {
		frames[frame] = grid.NewSet(cell.Ports, cell.PRB)
		for l := range 4 {
			for k := 6*cell.PRB - 36; k < 6*cell.PRB+36; k++ {
				if (l < 2 || l == nSymb-3) && k%3 == cell.PCI%3 {
					continue
				}
				for p, g := range frames[frame] {
					g[nSymb+l].Set(k, complex64(y[p][i]))
				}
				i++
			}
		}
	}
	return frames
}

func cells(yield func(*lte.Cell) bool) {
	for i := range 18 {
		cell := gridtest.Cell(i*29+i/3, lte.Bandwidths[i/3], 1<<(i%3))
		cell.CP, cell.PHICHSixths, cell.PHICHExtended = phy.CyclicPrefix(i%2), phichSixths[i%4], i%5 == 0
		if !yield(cell) {
			return
		}
	}
}

func TestPutFollowsTheSpecification(t *testing.T) {
	for cell := range cells {
		mib := Pack(&cell.Cell, 4*cell.PCI%1024)
		for frame, want := range literal(&cell.Cell, mib.Bytes()) {
			got := grid.NewSet(cell.Ports, cell.PRB)
			New(cell.Cell).Put(got, mib, mib.SFN()+frame)
			gridtest.RequireSame(t, want, got)
		}
	}
}

// dl-Bandwidth n50 is 011, the normal duration 0, phich-Resource one 10, and frame 657 has the upper bits 10100100.
func TestMIBFields(t *testing.T) {
	assert.Equal(t, [3]byte{0b011_0_10_10, 0b100100_00, 0}, Pack(&phy.Cell{PRB: 50, PHICHSixths: 6}, 657).Bytes())
	for cell := range cells {
		got := phy.Cell{PCI: cell.PCI, Ports: cell.Ports, CP: cell.CP}
		mib := Pack(&cell.Cell, 1023)
		require.True(t, mib.Unpack(&got))
		assert.Equal(t, cell.Cell, got)
		assert.Equal(t, 1020, mib.SFN())
		assert.Equal(t, Pack(&cell.Cell, 5)|1, (mib | 1).WithSFN(5))
	}
	assert.False(t, MIB(6<<bandwidthShift).Unpack(new(phy.Cell)))
}

// hear demodulates frames at one antenna, knowing the channel.
func hear(cell *lte.Cell, frames [Frames][]*grid.Grid, snr float64, seed uint64, ports int) (soft [Frames]Soft) {
	air := gridtest.New(cell, gridtest.Config{Antennas: 1, SNR: snr, Seed: seed})
	var h Estimate
	for p := range h {
		h[p] = vec.NewPlanar(Subcarriers)
		for k, v := range air.Response(0, p, 0, 0)[:Subcarriers] {
			h[p].Set(k, complex64(v))
		}
	}
	for frame, sent := range frames {
		New(cell.Cell).Demodulate(&soft[frame], air.Carry(sent, 0).Antennas[0], &h, ports)
	}
	return soft
}

func TestEachFrameDecodesAloneOnlyAtItsPhaseAndPorts(t *testing.T) {
	for cell := range cells {
		mib, c := Pack(&cell.Cell, 700), New(cell.Cell)
		frames := literal(&cell.Cell, mib.Bytes())
		for _, ports := range []int{1, 2, 4} {
			soft := hear(cell, frames, 10, 1, ports)
			for i := range Frames * Frames {
				frame, phase := i/Frames, i%Frames
				got, ok := c.Decode(soft[frame:frame+1], phase, ports)
				require.Equal(t, phase == frame && ports == cell.Ports, ok, "%+v, frame %d as %d with %d ports", cell.Cell, frame, phase, ports)
				assert.True(t, !ok || got == mib)
			}
		}
	}
}

// At -10 dB one frame has an Eb/N0 of -2.2 dB, and four have 3.8 dB.
func TestFourFramesCombine(t *testing.T) {
	cell := gridtest.Cell(7, 6, 2)
	mib, c := Pack(&cell.Cell, 8), New(cell.Cell)
	var alone, together int
	for seed := range uint64(100) {
		soft := hear(cell, literal(&cell.Cell, mib.Bytes()), -10, seed, 2)
		if _, ok := c.Decode(soft[3:], 3, 2); ok {
			alone++
		}
		if got, ok := c.Decode(soft[:], 3, 2); ok && got == mib {
			together++
		}
	}
	assert.Less(t, alone, 25)
	assert.GreaterOrEqual(t, together, 98)
}

// The CRC alone would pass three of these.
func TestNoiseGivesNoMIB(t *testing.T) {
	c, random, soft := New(phy.Cell{}), codingtest.Rand(1), make([]Soft, 1)
	for range 16_384 {
		for i := range soft[0] {
			soft[0][i] = float32(random.NormFloat64())
		}
		for i := range 3 * Frames {
			_, ok := c.Decode(soft, i%Frames, 1<<(i/Frames))
			require.False(t, ok)
		}
	}
	for _, v := range []float64{0, math.NaN(), math.Inf(1)} {
		for i := range soft[0] {
			soft[0][i] = float32(v)
		}
		_, ok := c.Decode(soft, 0, 1)
		assert.False(t, ok, v)
	}
}
