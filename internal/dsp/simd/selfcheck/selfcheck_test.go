package selfcheck

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
)

type integer interface{ int8 | int16 | int32 | int }

// random mixes values from the whole range with small ones, so that some are equal and some do not saturate.
func random[T integer](rng *rand.Rand, n int) []T {
	x := make([]T, n)
	for i := range x {
		x[i] = T(rng.Uint64())
		if rng.IntN(2) == 0 {
			x[i] %= 3
		}
	}
	return x
}

func matchTwin[T comparable](t *testing.T, kernel, twin func(dst, x []T, n int) int, x []T) {
	n := len(x) / 2
	got, want := make([]T, 32*n), make([]T, 32*n)
	require.Equal(t, twin(want, x, n), kernel(got, x, n))
	for row := range 32 {
		assert.Equal(t, bits(t, want[row*n:][:n]), bits(t, got[row*n:][:n]), "%T, operation %d", x, row)
	}
}

// bits lets NaN equal NaN.
func bits(t *testing.T, x any) []byte {
	b, err := binary.Append(nil, binary.LittleEndian, x)
	require.NoError(t, err)
	return b
}

func TestLanewiseOperationsMatchGo(t *testing.T) {
	const n = 2 * 151
	simdtest.Run(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		matchTwin(t, lanewise1i, lanewise1iGo, random[int8](rng, n))
		matchTwin(t, lanewise2i, lanewise2iGo, random[int16](rng, n))
		matchTwin(t, lanewise4i, lanewise4iGo, random[int32](rng, n))
		var floats []float32
		for _, v := range random[int8](rng, n) {
			floats = append(floats, float32(v)+0.5) // products are exact, whether fused or not
		}
		matchTwin(t, lanewise4f, lanewise4fGo, floats)
	})
}

func TestAllocatorKeepsEveryValue(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(3, 4))
		for range 50 {
			x, words := random[int32](rng, 1024), random[int](rng, 64)
			wantX, wantWords := slices.Clone(x), slices.Clone(words)
			maze(x, words)
			mazeGo(wantX, wantWords)
			require.True(t, slices.Equal(wantX, x) && slices.Equal(wantWords, words))
		}
	})
}

func TestOperationsAcrossLanes(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		if simd.Active() == simd.Portable {
			t.Skip("there is only one lane")
		}
		checkAcross(t, across1)
		checkAcross(t, across2)
		checkAcross(t, across4)
	})
}

func checkAcross[T integer](t *testing.T, kernel func(dst, x, order []T) int) {
	size, rng := int(unsafe.Sizeof(T(0))), rand.New(rand.NewPCG(5, 6))
	lanes := simd.Active().Lanes() * 4 / size
	x, order, got := random[T](rng, lanes*lanes), make([]T, lanes), make([]T, 100*lanes)
	for i := range order {
		order[i] = T(rng.IntN(lanes))
	}
	signs := kernel(got, x, order)
	expect := func(what string, vectors int, lane func(i int) T) {
		for i := range vectors * lanes {
			require.Equal(t, lane(i), got[i], "%s of %T, lane %d", what, x, i)
		}
		got = got[vectors*lanes:]
	}
	slides := func(distances ...int) {
		for _, n := range distances {
			expect("Slide", 1, func(i int) T { return x[i+n] })
		}
	}
	interleave := func(n int) { expect("Interleave", n, func(i int) T { return x[i%n*lanes+i/n] }) }

	for i, v := range x[:lanes] {
		assert.Equal(t, v < 0, signs>>i&1 == 1, "SignBits of %T, lane %d", x, i)
	}
	expect("Blend", 1, func(i int) T { return x[i+lanes*(1-min(i%3, 1))] })
	slides(lanes/4, lanes/2, lanes*3/4)
	if size == 1 {
		return
	}
	slides(1, lanes-1)
	expect("Reduce", 1, func(int) T { return slices.Max(x[:lanes]) })
	expect("ReduceEach", 1, func(i int) (sum T) {
		for _, v := range x[i*lanes:][:lanes] {
			sum += v
		}
		return sum
	})
	expect("Permute", 1, func(i int) T { return x[order[i]] })
	expect("Shuffle", 1, func(i int) T { return x[lanes-1-i] })
	for _, n := range []int{2, 4, lanes} {
		interleave(n)
		expect("Deinterleave", n, func(i int) T { return x[i%lanes*n+i/lanes] })
	}
	limit := T(1) << (4*size - 1)
	expect("Pack and Widen", 2, func(i int) T { return min(max(x[i], -limit), limit-1) })
	if size == 4 {
		interleave(3)
	}
}
