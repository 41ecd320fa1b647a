package transport

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/coding/llr"
)

func TestOnlyFailedCBsKeepSoftMemory(t *testing.T) {
	p := Params{Size: 18336, G: 36000, Qm: 2}
	tb, coded, llrs := make([]byte, p.Size/8), make([]byte, p.G), make([]llr.Bit, p.G)
	for i := range tb {
		tb[i] = byte(i * i)
	}
	require.NoError(t, NewEncoder().Encode(coded, tb, p))
	var pool Pool
	decoder, buffer := NewDecoder(), pool.Take()
	send := func(bits int) Result {
		for i, bit := range coded[:bits] {
			llrs[i] = 100 - 200*llr.Bit(bit)
		}
		result, err := decoder.Decode(buffer, llrs, p, 0)
		require.NoError(t, err)
		return result
	}
	for i := range llrs {
		llrs[i] = llr.Bit(i*i%7 - 3)
	}
	assert.Equal(t, 1, send(p.G*2/3).FailedCBs)
	assert.Equal(t, 1, pool.Lent())
	assert.Equal(t, tb, send(p.G).Data)
	assert.Zero(t, pool.Lent())

	buffer.Release()
	assert.Same(t, buffer, pool.Take())
}
