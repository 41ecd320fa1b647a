package transport

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/codingtest"
	"github.com/lteue/lteue/internal/phy/turbo"
)

// literal follows TS 36.212 5.1.1, 5.1.2, 5.1.4.1.2 and 5.1.5.
func literal(a []byte, p Params) (coded []byte) {
	b := codingtest.AttachCRC(a, codingtest.G24A)
	c, l := 1, 0
	if len(b) > 6144 {
		c, l = (len(b)+6119)/6120, 24
	}
	total := len(b) + c*l
	kPlus, kMinus, cMinus := 40, 0, 0
	for c*kPlus < total {
		kMinus, kPlus = kPlus, turbo.SizeAtLeast(kPlus+1)
	}
	if c > 1 {
		cMinus = (c*kPlus - total) / (kPlus - kMinus)
	}
	f := (c-cMinus)*kPlus + cMinus*kMinus - total
	b = slices.Concat(make([]byte, f), b)
	unit := max(p.Layers, 1) * p.Qm
	for r := range c {
		k, e := kPlus, unit*(p.G/unit/c)
		if r < cMinus {
			k = kMinus
		}
		if r > c-p.G/unit%c-1 {
			e += unit
		}
		block := b[:k-l]
		if c > 1 {
			block = codingtest.AttachCRC(block, codingtest.G24B)
		}
		f1, f2 := turbo.Interleaver(k)
		coded = append(coded, codingtest.Turbo(block, f1, f2, f, p.NIR/c, p.RV, e)...)
		b, f = b[k-l:], 0
	}
	return coded
}

func TestChainMatchesSpecificationAndDecodes(t *testing.T) {
	rng := codingtest.Rand(1)
	e, d, buf := NewEncoder(), NewDecoder(), NewSoftBuffer()
	sizes := []int{8, 16, 6120, 6128, 12216, 12224, 75376, 149776}
	for range 60 {
		sizes = append(sizes, 8+8*rng.IntN(1<<(3+rng.IntN(10))))
	}
	for _, size := range sizes {
		p := Params{Size: size, Qm: 2 + 2*rng.IntN(4), Layers: rng.IntN(3), RV: rng.IntN(4), NIR: rng.IntN(2) * (2*size + 200)}
		p.G = 48 * (size/20 + 4 + rng.IntN(size/20+1))
		bits, coded := codingtest.Bits(rng, size), make([]byte, p.G)
		require.NoError(t, e.Encode(coded, codingtest.Pack(bits), p))
		require.True(t, slices.Equal(literal(bits, p), coded), "%+v", p)
		buf.Reset()
		result, err := d.Decode(buf, codingtest.Noisy(rng, coded, 3, 1), p, 0)
		require.NoError(t, err)
		require.Equal(t, codingtest.Pack(bits), result.Data, fmt.Sprintf("%+v", p))
	}
}
