package pusch

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/phy"
)

// The placeholders of TS 36.212 5.2.2.6.
const x, y = 2, 3

// literal is a transmission, read step by step from TS 36.212 5.2.2 and 5.2.4.
type literal struct {
	cp        phy.CyclicPrefix
	dedicated lte.Dedicated
	p         lte.PUSCH
	shape     Shape
	UCI
}

func randomTransmission(rng *rand.Rand, widths []int) *literal {
	l := &literal{cp: phy.CyclicPrefix(rng.IntN(2)), dedicated: lte.Dedicated{BetaAck: rng.IntN(15), BetaRI: rng.IntN(13), BetaCQI: 2 + rng.IntN(14)}}
	l.p.Length, l.p.InitialLength = widths[rng.IntN(len(widths))], widths[rng.IntN(len(widths))]
	l.p.Modulation, l.p.RV, l.p.Bits = 2+2*rng.IntN(4), rng.IntN(4), []int{16, 328, 1000, 6200}[rng.IntN(4)]
	l.p.Data = codingtest.Pack(codingtest.Bits(rng, l.p.Bits))
	l.Ack, l.RI, l.CQI = codingtest.Bits(rng, []int{0, 1, 2, 3, 4, 11, 13, 18}[rng.IntN(8)]), codingtest.Bits(rng, rng.IntN(4)), codingtest.Bits(rng, []int{0, 4, 11, 12, 64}[rng.IntN(5)])
	if len(l.Ack) <= 2 {
		l.Bundled = max(rng.IntN(12)-5, 0)
	}
	l.shape = Shape{rng.IntN(2) == 0, rng.IntN(2) == 0, len(l.Ack), len(l.RI), len(l.CQI), false, len(l.CQI) - rng.IntN(3), false, lte.UpPTS{}}
	if l.p.Length <= 4 && len(l.CQI) > 0 && rng.IntN(3) == 0 {
		l.p.MCS, l.p.CSIRequest, l.p.Modulation, l.p.Bits, l.p.Data = 29, true, 2, 0, nil
	}
	return l
}

func (l *literal) symbols(shortened bool) int {
	return 2*(lte.SlotSymbols(l.cp)-1) - map[bool]int{true: 1}[shortened]
}

func crcBits(o int) int { return map[bool]int{true: 8}[o > 11] }

// qPrime is Q' before its limit.
func (l *literal) qPrime(o, eighths int) int {
	if l.p.Bits == 0 {
		beta := float64(eighths) / float64(cqiOffsets[l.dedicated.BetaCQI])
		return int(math.Ceil(float64(o*12*l.p.Length*l.symbols(l.shape.Shortened))*beta/float64(l.shape.MinCQIBits+crcBits(l.shape.MinCQIBits)) - 1e-9))
	}
	return int(math.Ceil(float64(o*12*l.p.InitialLength*l.symbols(l.shape.InitialShortened)) * float64(eighths) / 8 / float64(transport.Segment(l.p.Bits).Bits())))
}

// field is Tables 5.2.2.6-1 to -4, and the scrambling for bundling.
func (l *literal) field(o []uint8, eighths, bundled int) []uint8 {
	qm := l.p.Modulation
	q := make([]uint8, qm*min(l.qPrime(len(o), eighths), 4*12*l.p.Length))
	var word []uint8
	switch filler := []uint8{x, x, x, x, x, x}[:qm-2]; len(o) {
	case 0:
		return nil
	case 1:
		word = append([]uint8{o[0], y}, filler...)
	case 2:
		for _, pair := range [][]uint8{{o[0], o[1]}, {o[0] ^ o[1], o[0]}, {o[1], o[0] ^ o[1]}} {
			word = append(append(word, pair...), filler...)
		}
	case 13, 18: // 5.2.2.6.5
		half, split := (len(o)+1)/2, (len(q)/qm+1)/2*qm
		reedmuller.Encode32(q[:split], o[:half])
		reedmuller.Encode32(q[split:], o[half:])
		return q
	default:
		word = make([]uint8, 32)
		reedmuller.Encode32(word, o)
	}
	for i, k, m := 0, 0, 2*len(o)-1; i < len(q); i++ {
		q[i] = word[i%len(word)]
		if bundled > 0 && q[i] != x {
			if q[i] == y {
				q[i] = word[(i-1)%len(word)]
			}
			q[i] ^= [][]uint8{{1, 1, 1, 1}, {1, 0, 1, 0}, {1, 1, 0, 0}, {1, 0, 0, 1}}[(bundled-1)%4][k/m]
			k = (k + 1) % (4 * m)
		}
	}
	return q
}

// interleaved returns h of 5.2.2.8.
func (l *literal) interleaved(t *testing.T) (h []uint8) {
	qm, rows, columns := l.p.Modulation, 12*l.p.Length, l.symbols(l.shape.Shortened)
	ri, ack := l.field(l.RI, riOffsets[l.dedicated.BetaRI], 0), l.field(l.Ack, ackOffsets[l.dedicated.BetaAck], l.Bundled)
	g := make([]uint8, rows*columns*qm-len(ri))
	cqi := g
	if l.p.Bits > 0 {
		cqi = g[:min(qm*l.qPrime(len(l.CQI)+crcBits(len(l.CQI)), cqiOffsets[l.dedicated.BetaCQI]), len(g))]
	}
	if len(l.CQI) > 11 {
		copy(cqi, codingtest.Convolutional(codingtest.AttachCRC(l.CQI, codingtest.G8), len(cqi)))
	} else if len(l.CQI) > 0 {
		reedmuller.Encode32(cqi, l.CQI)
	}
	if f := g[len(cqi):]; len(f) > 0 {
		require.NoError(t, transport.NewEncoder().Encode(f, l.p.Data, transport.Params{Size: l.p.Bits, G: len(f), Qm: qm, RV: l.p.RV}))
	}
	matrix := make([][]uint8, rows*columns)
	write := func(q []uint8, set []int) {
		for i, j, r := 0, 0, rows-1; i < len(q)/qm; {
			matrix[r*columns+set[j]] = q[i*qm:][:qm]
			i++
			r, j = rows-1-i/4, (j+3)%4
		}
	}
	write(ri, [][]int{{1, 4, 7, 10}, {0, 3, 5, 8}}[l.cp])
	for i := range matrix {
		if matrix[i] == nil {
			matrix[i], g = g[:qm], g[qm:]
		}
	}
	write(ack, [][]int{{2, 3, 8, 9}, {1, 2, 6, 7}}[l.cp])
	for i := range matrix {
		h = append(h, matrix[i%rows*columns+i/rows]...)
	}
	return h
}

// points scrambles and modulates (TS 36.211 5.3.1, 5.3.2).
func (l *literal) points(t *testing.T, seed uint32) []complex64 {
	b := l.interleaved(t)
	c := make([]uint8, len(b))
	gold.Bits(c, seed)
	for i := range b {
		switch b[i] {
		case x:
			b[i] = 1
		case y:
			b[i] = b[i-1]
		default:
			b[i] ^= c[i]
		}
	}
	d := make([]complex64, len(b)/l.p.Modulation)
	modulation.Map(d, b, l.p.Modulation)
	return d
}

func (l *literal) check(t *testing.T, e *Encoder, rng *rand.Rand) {
	layout, err := Lay(l.cp, &l.dedicated, &l.p, l.shape)
	require.NoError(t, err)
	seed := rng.Uint32() >> 2
	require.NoError(t, e.Encode(&layout, &l.p, l.UCI, seed))
	d, rows := l.points(t, seed), layout.Rows
	require.Len(t, d, rows*layout.Columns)
	for column := range layout.Columns {
		// Each subcarrier depends on every point of its column.
		k := rng.IntN(rows)
		var want complex128
		for i, point := range d[column*rows:][:rows] {
			want += complex128(point) * cmplx.Rect(1, -2*math.Pi*float64(i*k)/float64(rows))
		}
		require.InDelta(t, 0, cmplx.Abs(complex128(e.Column(column)[k])-want), 1e-2, "column %d of %+v", column, layout)
	}
}

func TestEncoderFollowsTheSpecification(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		rng, e, rounds := codingtest.Rand(1), NewEncoder(100), 400
		if testing.Short() {
			rounds = 12
		}
		for range rounds {
			randomTransmission(rng, []int{1, 2, 3, 4, 9}).check(t, e, rng)
		}
		for prbs := 1; prbs <= 100 && !testing.Short(); prbs++ {
			if validLength(prbs) {
				randomTransmission(rng, []int{prbs}).check(t, e, rng)
			}
		}
	})
}

func TestBadTransmissionsAreRefused(t *testing.T) {
	d := lte.DefaultDedicated(1)
	require.NoError(t, CheckOffsets(&d))
	for _, bad := range []lte.Dedicated{{BetaCQI: 1}, {BetaCQI: 2, BetaRI: 13}, {BetaCQI: 2, BetaAck: -1}} {
		assert.ErrorContains(t, CheckOffsets(&bad), "reserved")
	}
	for _, g := range []lte.Grant{{Length: 1, Bits: 16}, {Length: 1, Modulation: 2}, {Length: 1, Modulation: 10, Bits: 16}, {Length: 1, MCS: 29, CSIRequest: true}} {
		_, err := Lay(phy.NormalCP, &d, &lte.PUSCH{Grant: g}, Shape{})
		assert.Error(t, err, "%+v", g)
	}
	p := &lte.PUSCH{Grant: lte.Grant{Length: 1, Modulation: 2, Bits: 16}, Data: []byte{1}}
	layout, err := Lay(phy.NormalCP, &d, p, Shape{})
	require.NoError(t, err)
	assert.ErrorContains(t, NewEncoder(6).Encode(&layout, p, UCI{}, 0), "does not fill")
}
