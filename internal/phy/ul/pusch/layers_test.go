package pusch

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/phy"
)

// printed is TS 36.211 Tables 5.3.3A.2-1 to -5 by ports and layers. Commas part the precoders, and bars their columns.
var printed = map[[2]int]string{
	{2, 1}: "1 1, 1 -1, 1 j, 1 -j, 1 0, 0 1",
	{2, 2}: "1 0|0 1",
	{4, 1}: `1 1 1 -1, 1 1 j j, 1 1 -1 1, 1 1 -j -j, 1 j 1 j, 1 j j 1, 1 j -1 -j, 1 j -j -1,
		1 -1 1 1, 1 -1 j -j, 1 -1 -1 -1, 1 -1 -j j, 1 -j 1 -j, 1 -j j -1, 1 -j -1 j, 1 -j -j 1,
		1 0 1 0, 1 0 -1 0, 1 0 j 0, 1 0 -j 0, 0 1 0 1, 0 1 0 -1, 0 1 0 j, 0 1 0 -j`,
	{4, 2}: `1 1 0 0|0 0 1 -j, 1 1 0 0|0 0 1 j, 1 -j 0 0|0 0 1 1, 1 -j 0 0|0 0 1 -1,
		1 -1 0 0|0 0 1 -j, 1 -1 0 0|0 0 1 j, 1 j 0 0|0 0 1 1, 1 j 0 0|0 0 1 -1,
		1 0 1 0|0 1 0 1, 1 0 1 0|0 1 0 -1, 1 0 -1 0|0 1 0 1, 1 0 -1 0|0 1 0 -1,
		1 0 0 1|0 1 1 0, 1 0 0 1|0 1 -1 0, 1 0 0 -1|0 1 1 0, 1 0 0 -1|0 1 -1 0`,
	{4, 3}: `1 1 0 0|0 0 1 0|0 0 0 1, 1 -1 0 0|0 0 1 0|0 0 0 1, 1 0 1 0|0 1 0 0|0 0 0 1, 1 0 -1 0|0 1 0 0|0 0 0 1,
		1 0 0 1|0 1 0 0|0 0 1 0, 1 0 0 -1|0 1 0 0|0 0 1 0, 0 1 1 0|1 0 0 0|0 0 0 1, 0 1 -1 0|1 0 0 0|0 0 0 1,
		0 1 0 1|1 0 0 0|0 0 1 0, 0 1 0 -1|1 0 0 0|0 0 1 0, 0 0 1 1|1 0 0 0|0 1 0 0, 0 0 1 -1|1 0 0 0|0 1 0 0`,
	{4, 4}: "1 0 0 0|0 1 0 0|0 0 1 0|0 0 0 1",
}

func TestCodebooksFollowTheSpecification(t *testing.T) {
	entry := map[string]complex128{"1": 1, "-1": -1, "j": 1i, "-j": -1i}
	for size, table := range printed {
		ports, layers, precoders := size[0], size[1], strings.Split(table, ",")
		require.Len(t, precoders, TPMIs(ports, layers))
		for tpmi, text := range precoders {
			s := lte.Spatial{Ports: uint8(ports), Layers: uint8(layers), TPMI: uint8(tpmi), Paired: layers > 1}
			w, power := Precoder(s), 0.0
			for layer, column := range strings.Split(text, "|") {
				for port, name := range strings.Fields(column) {
					var got complex128
					if w[port].Layer == layer {
						got = complex128(w[port].Weight)
					}
					assert.InDelta(t, 0, cmplx.Abs(got*complex(math.Sqrt(float64(ports)), 0)-entry[name]), 1e-6, "%+v", s)
					power += real(got * cmplx.Conj(got))
				}
			}
			assert.InDelta(t, power, PowerShare(s), 1e-6, "the scale of %+v is the split of TS 36.213 5.1", s)
			assert.True(t, validSpatial(s))
		}
	}
	for _, s := range []lte.Spatial{{Ports: 2, Layers: 2}, {Ports: 2, Layers: 1, TPMI: 6}, {Ports: 4, Layers: 3}, {Ports: 4, Layers: 1, Paired: true}, {Ports: 3, Layers: 1}, {Layers: 1}} {
		_, err := Lay(phy.NormalCP, new(lte.DefaultDedicated(1)), &lte.PUSCH{Grant: lte.Grant{Length: 1, Modulation: 2, Bits: 16, Spatial: s}}, Shape{})
		assert.ErrorContains(t, err, "no precoder", "%+v", s)
	}
}

// layered is a precoded transmission, read step by step from TS 36.212 5.2.2 and TS 36.211 5.3.
type layered struct {
	cp        phy.CyclicPrefix
	dedicated lte.Dedicated
	tbs       []*lte.PUSCH
	// layers is N_L by TB.
	layers []int
	shape  Shape
	UCI
}

func randomLayers(rng *rand.Rand) *layered {
	offsets := func() lte.BetaOffsets {
		return lte.BetaOffsets{Ack: rng.IntN(15), RI: rng.IntN(13), CQI: 2 + rng.IntN(14)}
	}
	one, widths := offsets(), []int{1, 2, 3, 5}
	l := &layered{cp: phy.CyclicPrefix(rng.IntN(2)), layers: [][]int{{1}, {2}, {1, 1}, {1, 2}, {2, 2}}[rng.IntN(5)]}
	l.dedicated = lte.Dedicated{BetaAck: one.Ack, BetaRI: one.RI, BetaCQI: one.CQI, PUSCH: lte.PUSCHDedicated{MC: offsets()}}
	s, length := lte.Spatial{Ports: 4, Paired: len(l.layers) == 2}, widths[rng.IntN(4)]
	for _, n := range l.layers {
		s.Layers += uint8(n)
	}
	for i := range l.layers {
		s.TB = uint8(i + rng.IntN(3-len(l.layers)))
		p := &lte.PUSCH{InitialLength: widths[rng.IntN(4)], InitialMCS: rng.IntN(3)}
		p.Grant = lte.Grant{Length: length, Spatial: s, Modulation: 2 + 2*rng.IntN(4), RV: rng.IntN(4), Bits: []int{16, 328, 1000, 6200}[rng.IntN(4)]}
		p.Data = codingtest.Pack(codingtest.Bits(rng, p.Bits))
		l.tbs = append(l.tbs, p)
	}
	if s.Paired {
		l.tbs[0].Second = l.tbs[1]
	}
	l.Ack, l.RI, l.CQI = codingtest.Bits(rng, []int{0, 1, 2, 3, 11, 13, 18}[rng.IntN(7)]), codingtest.Bits(rng, rng.IntN(4)), codingtest.Bits(rng, []int{0, 4, 12, 64}[rng.IntN(4)])
	l.shape = Shape{
		Shortened: rng.IntN(2) == 0, InitialShortened: rng.IntN(2) == 0, SecondShortened: rng.IntN(2) == 0, AckBits: len(l.Ack), RIBits: len(l.RI), CQIBits: len(l.CQI),
	}
	return l
}

func (l *layered) symbols(shortened bool) int { return (&literal{cp: l.cp}).symbols(shortened) }

// initial returns M_sc·N_symb of a TB's first transmission, and the sum of its K_r.
func (l *layered) initial(x int) (elements, k float64) {
	return float64(12 * l.tbs[x].InitialLength * l.symbols([]bool{l.shape.InitialShortened, l.shape.SecondShortened}[x])), float64(transport.Segment(l.tbs[x].Bits).Bits())
}

func ceil(x float64) int { return int(math.Ceil(x - 1e-9)) }

// qPrime is Q' of HARQ-ACK or RI.
func (l *layered) qPrime(o, eighths int) int {
	e1, k1 := l.initial(0)
	beta, limit := float64(eighths)/8, 4*12*l.tbs[0].Length
	if len(l.tbs) == 1 {
		return min(ceil(float64(o)*e1*beta/k1), limit)
	}
	e2, k2 := l.initial(1)
	qm, least := float64(min(l.tbs[0].Modulation, l.tbs[1].Modulation)), o
	if o1 := ceil(float64(o) / 2); o > 11 {
		least = ceil(float64(2*o1)/qm) + ceil(float64(2*(o-o1))/qm)
	} else if o >= 3 {
		least = ceil(float64(2*o) / qm)
	}
	return max(min(ceil(float64(o)*e1*e2*beta/(k1*e2+k2*e1)), limit), least)
}

// vectors returns the coded field of a TB, each Q_m bits replicated N_L times.
func (l *layered) vectors(tb int, o []uint8, eighths int) (vectors [][]uint8) {
	qm, count := l.tbs[tb].Modulation, l.qPrime(len(o), eighths)
	q, filler := make([]uint8, qm*count), slices.Repeat([]uint8{x}, qm-2)
	switch {
	case len(o) == 1:
		q = slices.Repeat(slices.Concat([]uint8{o[0], y}, filler), count)
	case len(o) == 2:
		q = slices.Repeat(slices.Concat([]uint8{o[0], o[1]}, filler, []uint8{o[0] ^ o[1], o[0]}, filler, []uint8{o[1], o[0] ^ o[1]}, filler), count)
	case len(o) > 11:
		reedmuller.Encode32(q[:(count+1)/2*qm], o[:(len(o)+1)/2])
		reedmuller.Encode32(q[(count+1)/2*qm:], o[(len(o)+1)/2:])
	case len(o) > 2:
		reedmuller.Encode32(q, o)
	}
	for i := range count {
		vectors = append(vectors, slices.Repeat(q[i*qm:][:qm], l.layers[tb]))
	}
	return vectors
}

// codeword returns the modulation symbols d of codeword q.
func (l *layered) codeword(t *testing.T, q int, seed uint32) []complex64 {
	p, beta, cqiOn := l.tbs[q], lte.BetaOffsets{Ack: l.dedicated.BetaAck, RI: l.dedicated.BetaRI, CQI: l.dedicated.BetaCQI}, 0
	if len(l.tbs) == 2 {
		beta = l.dedicated.PUSCH.MC
		cqiOn = map[bool]int{true: 1}[l.tbs[1].InitialMCS > l.tbs[0].InitialMCS]
	}
	size, rows, columns := p.Modulation*l.layers[q], 12*p.Length, l.symbols(l.shape.Shortened)
	ri, ack := l.vectors(q, l.RI, riOffsets[beta.RI]), l.vectors(q, l.Ack, ackOffsets[beta.Ack])
	g := make([]uint8, (rows*columns-len(ri))*size)
	cqi := g[:0]
	if elements, k := l.initial(q); q == cqiOn && len(l.CQI) > 0 {
		cqi = g[:min(size*ceil(float64(len(l.CQI)+crcBits(len(l.CQI)))*elements*float64(cqiOffsets[beta.CQI])/8/k), len(g))]
		if len(l.CQI) > 11 {
			copy(cqi, codingtest.Convolutional(codingtest.AttachCRC(l.CQI, codingtest.G8), len(cqi)))
		} else {
			reedmuller.Encode32(cqi, l.CQI)
		}
	}
	if f := g[len(cqi):]; len(f) > 0 {
		require.NoError(t, transport.NewEncoder().Encode(f, p.Data, transport.Params{Size: p.Bits, G: len(f), Qm: p.Modulation, Layers: l.layers[q], RV: p.RV}))
	}
	matrix := make([][]uint8, rows*columns)
	write := func(vectors [][]uint8, set []int) {
		for i, vector := range vectors {
			matrix[(rows-1-i/4)*columns+set[3*i%4]] = vector
		}
	}
	write(ri, [][]int{{1, 4, 7, 10}, {0, 3, 5, 8}}[l.cp])
	for i := range matrix {
		if matrix[i] == nil {
			matrix[i], g = g[:size], g[size:]
		}
	}
	write(ack, [][]int{{2, 3, 8, 9}, {1, 2, 6, 7}}[l.cp])
	var b []uint8
	for i := range matrix {
		b = append(b, matrix[i%rows*columns+i/rows]...)
	}
	c := make([]uint8, len(b))
	gold.Bits(c, seed+uint32(q)<<13)
	for i := range b {
		b[i] = map[uint8]uint8{0: c[i], 1: 1 ^ c[i], x: 1, y: b[max(i-1, 0)]}[b[i]]
	}
	d := make([]complex64, len(b)/p.Modulation)
	modulation.Map(d, b, p.Modulation)
	return d
}

func TestLayersFollowTheSpecification(t *testing.T) {
	rng, e := codingtest.Rand(2), NewLayerEncoder(5)
	for range 80 {
		l, seed := randomLayers(rng), rng.Uint32()>>2&^(1<<13)
		all, err := LayAll(l.cp, &l.dedicated, l.tbs[0], l.shape)
		require.NoError(t, err)
		require.NoError(t, e.Encode(&all, l.tbs[0], l.UCI, seed))
		var layers [][]complex64 // Table 5.3.2A.2-1
		for q, count := range l.layers {
			own := make([][]complex64, count)
			for i, symbol := range l.codeword(t, q, seed) {
				own[i%count] = append(own[i%count], symbol)
			}
			layers = append(layers, own...)
		}
		rows := all[0].Rows
		for column := range all[0].Columns {
			got := e.Column(column)
			require.Len(t, got, len(layers))
			for layer, symbols := range layers {
				k := rng.IntN(rows)
				var want complex128
				for i, point := range symbols[column*rows:][:rows] {
					want += complex128(point) * cmplx.Rect(1, -2*math.Pi*float64(i*k)/float64(rows))
				}
				require.InDelta(t, 0, cmplx.Abs(complex128(got[layer][k])-want), 1e-2, "column %d, layer %d of %+v", column, layer, all)
			}
		}
	}
}
