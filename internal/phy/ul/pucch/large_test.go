package pucch

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/phy"
)

// The tests are of subframe 3 and C-RNTI 70, with groupAssignmentPUSCH 7, cyclicShift 2 and sequence hopping.
const testPCI, testAssignment = 301, 7

func goldBits(seed, n int) []byte {
	c := make([]byte, n)
	gold.Bits(c, uint32(seed))
	return c
}

// literalLargeData is TS 36.212 5.2.3.1 with TS 36.211 5.4.2B or 5.4.2C, for so many symbols of data.
func literalLargeData(a []uint8, format Format, r lte.LargeResource, symbols int) (z [][]complex128) {
	width := 12 * int(r.PRBs)
	e := 2 * width * symbols
	if format == Format5 {
		e /= 2
	}
	b, c := codingtest.Convolutional(codingtest.AttachCRC(a, codingtest.G8), e), goldBits((3+1)*(2*testPCI+1)<<16+70, e)
	d := func(i int) complex128 {
		return complex(1-2*float64(b[2*i]^c[2*i]), 1-2*float64(b[2*i+1]^c[2*i+1])) / math.Sqrt2
	}
	for n := range symbols {
		row := make([]complex128, width)
		for k := range row {
			for i := range width {
				var y complex128
				if format == Format5 {
					y = complex(float64(','-int([]string{"++++++++++++", "++++++------"}[r.Cover][i])), 0) * d(i%6+n*6)
				} else {
					y = d(n*width + i)
				}
				row[k] += y * turn(-float64(i*k)/float64(width)) / complex(math.Sqrt(float64(width)), 0)
			}
		}
		z = append(z, row)
	}
	return z
}

// literalLargeReference is TS 36.211 5.5.2.2.1 with 5.5.1. Under three PRB, it takes the base sequence from that of an SRS.
func literalLargeReference(sequences *ulseq.Sequences, r lte.LargeResource, perSlot, slot int) []complex128 {
	const u, dmrs1 = testPCI % 30, 3
	c := goldBits(testPCI/30*32+(testPCI+testAssignment)%30, 8*7*20)
	shift := dmrs1 + 6*int(r.Cover)
	for i := range 8 {
		shift += int(c[8*perSlot*slot+i]) << i
	}
	base, row := make([]complex64, 12*r.PRBs), make([]complex128, 12*r.PRBs)
	sequences.SRS(base, slot, 0)
	for n := range row {
		row[n] = complex128(base[n])
		if prime := map[uint8]int{3: 31, 4: 47, 5: 59, 6: 71, 8: 89}[r.PRBs]; prime > 0 {
			mean, v, m := float64(prime)*(u+1)/31, 0.0, float64(n%prime)
			if r.PRBs >= 6 {
				v = float64(c[slot])
			}
			q := math.Floor(mean+0.5) + v*math.Pow(-1, math.Floor(2*mean))
			row[n] = turn(-q * m * (m + 1) / float64(2*prime))
		}
		row[n] *= turn(float64(shift%12*n) / 12)
	}
	return row
}

func TestFormats4And5FollowTheSpecification(t *testing.T) {
	encoder, random := NewLargeEncoder(), codingtest.Rand(45)
	for cp, c := range []struct{ perSlot, reference, symbols int }{phy.NormalCP: {7, 3, 6 + 6}, phy.ExtendedCP: {6, 2, 5 + 5}} {
		cell := &lte.Cell{Cell: phy.Cell{PCI: testPCI, PRB: 25}, UplinkCP: phy.CyclicPrefix(cp)}
		sequences := ulseq.New(cell, &lte.Common{PUSCH: lte.PUSCHCommon{GroupAssignment: testAssignment, CyclicShift: 2, SequenceHopping: true}})
		for i, r := range []lte.LargeResource{{PRBs: 1}, {PRBs: 1, Cover: 1}, {PRBs: 1}, {PRBs: 2}, {PRBs: 3}, {PRBs: 4}, {PRBs: 5}, {PRBs: 6}, {PRBs: 8}} {
			format, short, message := []Format{Format5, Format4}[min(i/2, 1)], (i+cp)%2, codingtest.Bits(random, 23+20*i)
			l, err := LayLarge(cell, format, r, short == 1)
			require.NoError(t, err)
			require.Equal(t, c.symbols+2-short, l.Symbols())
			encoder.Encode(l, message, Seed(cell, 70, 13))
			data := literalLargeData(message, format, r, c.symbols-short)
			for symbol := range l.Symbols() {
				want := literalLargeReference(sequences, r, c.perSlot, 6+symbol/c.perSlot)
				if symbol%c.perSlot != c.reference {
					want, data = data[0], data[1:]
				}
				worst := 0.0
				for k, value := range encoder.Symbol(sequences, 3, symbol) {
					worst = max(worst, cmplx.Abs(complex128(value)-want[k]))
					if format == Format5 && symbol%c.perSlot != c.reference && k%2 != int(r.Cover) {
						require.Less(t, cmplx.Abs(complex128(value)), 1e-4, "each cover has every other subcarrier")
					}
				}
				require.Less(t, worst, 1e-3, "format %s, %+v, symbol %d", format, r, symbol)
			}
		}
	}
}

func TestWhereFormats4And5Lie(t *testing.T) {
	cell := &lte.Cell{Cell: phy.Cell{PRB: 25}}
	for _, c := range []struct {
		format Format
		r      lte.LargeResource
		want   [2]int
	}{
		{Format4, lte.LargeResource{FirstPRB: 2, PRBs: 3}, [2]int{2, 20}}, {Format4, lte.LargeResource{FirstPRB: 17, PRBs: 8}, [2]int{17, 0}},
		{Format5, lte.LargeResource{FirstPRB: 4, PRBs: 1}, [2]int{2, 22}}, {Format5, lte.LargeResource{FirstPRB: 5, PRBs: 1}, [2]int{22, 2}},
	} {
		l, err := LayLarge(cell, c.format, c.r, false)
		require.NoError(t, err)
		assert.Equal(t, c.want, l.PRB)
	}
	for _, r := range []lte.LargeResource{{}, {PRBs: 7}, {PRBs: 9}, {FirstPRB: 18, PRBs: 8}} {
		_, err := LayLarge(cell, Format4, r, false)
		assert.ErrorContains(t, err, "does not exist")
	}
}
