package ring

import (
	"bytes"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestValuesCrossInOrderWithTheirBytes(t *testing.T) {
	const count = 20000
	payload := func(i int) []byte { return bytes.Repeat([]byte{byte(i)}, i*7%51) }
	r := New[int](8, 100)
	go func() {
		for i := range count {
			for !r.Push(&i, payload(i)) {
				runtime.Gosched()
			}
		}
	}()
	for i := 0; i < count; {
		value, data := r.Peek()
		if value == nil {
			runtime.Gosched()
			continue
		}
		require.Equal(t, i, *value)
		require.Equal(t, payload(i), data)
		r.Pop()
		i++
	}
}

func TestAFullRingRefuses(t *testing.T) {
	r, value := New[int](2, 10), 1
	assert.True(t, r.Push(&value, make([]byte, 6)))
	assert.False(t, r.Push(&value, make([]byte, 5)))
	assert.True(t, r.Push(&value, nil))
	assert.False(t, r.Push(&value, nil))
}
