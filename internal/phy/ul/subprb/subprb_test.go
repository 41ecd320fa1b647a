package subprb

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/phy"
)

// text is a transmission by TS 36.211 and 36.212, written out from its first subframe to its last.
type text struct {
	cell             *lte.Cell
	p                lte.PUSCH
	hopping          bool
	qm, tones, slots int
}

// phases holds TS 36.211 Tables 5.5.2.1A.1-1 and -2, with a to d for -3, -1, 1 and 3.
var phases = map[int][]string{
	3: {"caa", "cab", "cad", "cbb", "cbc", "cbd", "cca", "ccb", "ccd", "cdb", "cdc", "cdd"},
	6: {"ccccda", "ccdcad", "cbbbca", "cbdabb", "cdcbbd", "caacdc", "bbcaab", "bbbdab", "dbcaad", "dbdabc", "dadbdd", "acdcab", "acadab", "adacca"},
}

func sequence(cInit, length int) []byte {
	c := make([]byte, length)
	gold.Bits(c, uint32(cInit))
	return c
}

func transform(x []complex128) (y []complex128) {
	for k := range x {
		var sum complex128
		for i := range x {
			sum += x[i] * cmplx.Rect(1/math.Sqrt(float64(len(x))), -2*math.Pi*float64(i*k)/float64(len(x)))
		}
		y = append(y, sum)
	}
	return y
}

// reference is 5.5.2.1A for the n-th slot of the transmission, which is slot ns of its frame.
func (x *text) reference(n, ns int, unitStart lte.TTI) (r []complex128) {
	count := map[int]int{2: 16, 3: 12, 6: 14}[x.tones]
	if x.qm == 1 {
		ns = map[phy.Duplex]int{phy.FDD: 2 * unitStart.Subframe(), phy.TDD: unitStart.SFN()}[x.cell.Duplex]
	}
	u, c := x.cell.PCI, sequence(x.cell.PCI/count, 8*ns+8)
	for i := 0; x.hopping && i < 8; i++ {
		u += int(c[8*ns+i]) << i
	}
	u %= count
	if x.qm == 1 {
		w := 1.0
		for size := 1; size < 16; size *= 2 { // Sylvester's construction
			if u/size%2 == 1 && n%16/size%2 == 1 {
				w = -w
			}
		}
		first := (1 + 1i) * complex((1-2*float64(sequence(35, n+1)[n]))*w/math.Sqrt2, 0)
		return transform([]complex128{first, first * complex(math.Pow(-1, float64(n)), 0)})
	}
	alpha := map[int][]float64{3: {0, 2. / 3, 4. / 3}, 6: {0, 2. / 6, 4. / 6, 8. / 6}}[x.tones][x.p.BR.SubPRB.Shift] * math.Pi
	for k, letter := range phases[x.tones][u] {
		r = append(r, cmplx.Rect(1, alpha*float64(k)+float64(2*(letter-'a')-3)*math.Pi/4))
	}
	return r
}

func TestEveryREByTheText(t *testing.T) {
	random, encoder := rand.New(rand.NewPCG(36, 211)), NewEncoder()
	for range 24 {
		x := []text{{qm: 1, tones: 2, slots: 16}, {qm: 2, tones: 3, slots: 8}, {qm: 2, tones: 6, slots: 4}}[random.IntN(3)]
		x.cell, x.hopping = &lte.Cell{Cell: phy.Cell{PCI: random.IntN(504), PRB: 15}, BR: lte.BRCell{UplinkSubframes: 0b1110111011}}, random.IntN(2) == 0
		if random.IntN(2) == 0 {
			x.cell.Duplex, x.cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 1}
		}
		units, prb, first := 1<<random.IntN(3), random.IntN(15), random.IntN(7)
		perPass := units * x.slots / 2
		x.p.Grant = lte.Grant{Identity: lte.Identity{RNTI: 0x1234}, Bits: 56, RV: random.IntN(4), Sent: x.cell.UplinkSpan(lte.TTI(random.IntN(10000)), 3*perPass)}
		x.p.BR.SubPRB, x.p.Data = lte.SubPRB{First: uint8(first), Count: uint8(x.tones), Units: uint8(units), Shift: uint8(random.IntN(x.tones/2 + 2))}, []byte("sub-PRB")
		x.p.BR.SubPRB.Shift = min(x.p.BR.SubPRB.Shift, 3)
		shortened := func(t lte.TTI) bool { return t%5 == 3 }

		var coded, c []byte
		var unitStart lte.TTI
		i, average := 0, 0.0
		for tti := x.p.Sent.Start; tti <= x.p.Sent.End(); tti++ {
			if !x.cell.ValidUplink(tti) {
				continue
			}
			if i%perPass == 0 {
				coded, c = make([]byte, perPass*12*x.tones*x.qm), sequence(0x1234<<14+i/perPass%10<<9+x.cell.PCI, MaxBits)
				rv := []int{0, 2, 3, 1}[(i/perPass+x.p.RV)%4]
				require.NoError(t, transport.NewEncoder().Encode(coded, x.p.Data, transport.Params{Size: 56, G: len(coded), Qm: 2, RV: rv}))
			}
			if i%(x.slots/2) == 0 {
				unitStart = tti
			}
			s := Locate(x.cell, x.hopping, &x.p.Grant, prb, tti, shortened)
			require.NoError(t, encoder.Encode(&s, &x.p))
			require.Equal(t, 12*prb+first, s.First)
			width, column := map[bool]int{false: 12, true: 11}[shortened(tti)], 0
			for l := range 14 {
				want := make([]complex128, x.tones)
				switch {
				case l%7 == 3:
					want = x.reference(2*i+l/7, 2*tti.Subframe()+l/7, unitStart)
				case column < width:
					for row := range want {
						b := coded[(row*width+column)*x.qm:]
						want[row] = complex(1-2*float64(b[0]^c[0]), 1-2*float64(b[x.qm-1]^c[x.qm-1])) / math.Sqrt2
						c = c[x.qm:]
					}
					want, column = transform(want), column+1
				}
				if 14*i+l > 0 {
					average += 2 * math.Pi * 15000 * float64(12*prb+first-90+1) * float64(2048+map[bool]int{false: 144, true: 160}[l%7 == 0]) / 30.72e6
				}
				for k := range want {
					if x.qm == 1 {
						want[k] *= cmplx.Rect(1, math.Pi/2*float64((14*i+l)%2)+average)
					}
					require.Less(t, cmplx.Abs(want[k]-complex128(encoder.Symbols[l][k])), 1e-4, "subframe %d, symbol %d of %+v", i, l, x)
				}
			}
			coded, i = coded[width*x.tones*x.qm:], i+1
		}
	}
}
