package pucch

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/phy"
)

// literalFormat3Bits is TS 36.212 5.2.3.1.
func literalFormat3Bits(a []uint8) (b []uint8) {
	first, second := make([]uint8, 32), make([]uint8, 32)
	if len(a) <= 11 {
		reedmuller.Encode32(first, a)
		return append(first, first[:16]...)
	}
	half := int(math.Ceil(float64(len(a)) / 2))
	reedmuller.Encode32(first, a[:half])
	reedmuller.Encode32(second, a[half:])
	for j := 0; len(b) < 48; j += 2 {
		b = append(b, first[j], first[j+1], second[j], second[j+1])
	}
	return b
}

func turn(share float64) complex128 { return cmplx.Rect(1, 2*math.Pi*share) }

// literalFormat3 is TS 36.211 5.4.2A and 5.5.2.2 in subframe 3, for C-RNTI 70.
func literalFormat3(cell *lte.Cell, sequences *ulseq.Sequences, a []uint8, resource int, shortened bool) (symbols [][Width]complex128) {
	b, c, hopping := literalFormat3Bits(a), gold.NewSequence(48), gold.NewSequence(8*7*20)
	c.Init(uint32((3+1)*(2*cell.PCI+1)<<16+70), 48)
	hopping.Init(uint32(cell.PCI), 8*7*20)
	d := func(i int) complex128 {
		return complex(1-2*float64(b[2*i]^c.Bit(2*i)), 1-2*float64(b[2*i+1]^c.Bit(2*i+1))) / math.Sqrt2
	}
	sf, perSlot := [2]int{5, 5}, lte.SlotSymbols(cell.UplinkCP)
	oc, primes := [2]int{resource % 5, 3 * (resource % 5) % 5}, []int{0, 3, 6, 8, 10}
	if shortened {
		sf[1], oc, primes = 4, [2]int{resource % 4, resource % 4}, []int{0, 3, 6, 9}
	}
	for slot := range 2 {
		for l, n := 0, 0; n < sf[slot] || l == 5; l++ {
			var z [Width]complex128
			if slices.Contains([][]int{{1, 5}, {3}}[cell.UplinkCP], l) {
				var r [Width]complex64
				sequences.PUCCH(r[:], 6+slot, l, 0)
				for k := range z {
					z[k] = complex128(r[k]) * turn(float64(primes[oc[slot]]*k)/12)
				}
				symbols = append(symbols, z)
				continue
			} else if n == sf[slot] {
				break
			}
			cs, w := 0, turn(float64(oc[slot]*n)/5)
			for i := range 8 {
				cs += int(hopping.Bit(8*perSlot*(6+slot)+8*l+i)) << i
			}
			if sf[slot] == 4 {
				w = complex(float64(','-int([]string{"++++", "+-+-", "++--", "+--+"}[oc[slot]][n])), 0)
			}
			for k := range z {
				for i := range Width {
					z[k] += w * cmplx.Rect(1, math.Pi*float64(cs/64)/2) * d(12*slot+(i+cs)%12) * turn(-float64(i*k)/12) / complex(math.Sqrt(12), 0)
				}
			}
			symbols, n = append(symbols, z), n+1
		}
	}
	return symbols
}

func TestFormat3FollowsTheSpecification(t *testing.T) {
	rng := codingtest.Rand(3)
	for trial := range 88 {
		cell := &lte.Cell{Cell: phy.Cell{PCI: rng.IntN(504), PRB: 25}, UplinkCP: phy.CyclicPrefix(trial / 22 % 2)}
		message, resource, shortened := codingtest.Bits(rng, 1+trial%22), rng.IntN(40), trial >= 44
		p, err := Lay(cell, new(lte.Common), Format3, resource, shortened)
		require.NoError(t, err)
		m := resource / 5
		require.Equal(t, [][2]int{{m / 2, 24 - m/2}, {24 - m/2, m / 2}}[m%2], p.PRB)

		var got [lte.MaxSymbols][Width]complex64
		var spread Format3Values
		spread.Encode(message, Scrambling(cell, 70, 3))
		sequences, values := ulseq.New(cell, new(lte.Common)), NewValues(nil)
		p.Fill(got[:], sequences, 3, lte.SlotSymbols(cell.UplinkCP), &values, &spread)
		want := literalFormat3(cell, sequences, message, resource, shortened)
		require.Len(t, want, p.Count)
		for symbol := range want {
			for k, v := range want[symbol] {
				if cmplx.Abs(v-complex128(got[symbol][k])) > 1e-4 {
					t.Fatalf("trial %d, symbol %d, subcarrier %d: %v, not %v", trial, symbol, k, got[symbol][k], v)
				}
			}
		}
	}
}

func TestFormat3ResourcesAreOrthogonal(t *testing.T) {
	for _, cp := range []phy.CyclicPrefix{phy.NormalCP, phy.ExtendedCP} {
		for shortened, count := range map[bool]int{false: 5, true: 4} {
			cell := &lte.Cell{Cell: phy.Cell{PRB: 25}, UplinkCP: cp}
			for i := range count {
				for j := range i {
					a, _ := Lay(cell, new(lte.Common), Format3, i, shortened)
					b, _ := Lay(cell, new(lte.Common), Format3, j, shortened)
					require.Less(t, overlap(&a, &b, lte.SlotSymbols(cp)), 1e-6)
				}
			}
		}
	}
}
