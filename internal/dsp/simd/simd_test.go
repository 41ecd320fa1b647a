package simd

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
)

func TestChoose(t *testing.T) {
	supported := []Level{Portable, AVX2}
	for name, want := range map[string]Level{"": AVX2, "avx2": AVX2, "AVX2": AVX2, "portable": Portable} {
		got, err := choose(name, supported)
		assert.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for _, name := range []string{"avx512", "neon", "fast"} {
		got, err := choose(name, supported)
		assert.ErrorContains(t, err, `LTEUE_SIMD="`+name)
		assert.ErrorContains(t, err, "[portable avx2]")
		assert.Equal(t, AVX2, got)
	}
}

func TestForce(t *testing.T) {
	before := Active()
	restore := Force(Portable)
	assert.Equal(t, Portable, Active())
	restore()
	assert.Equal(t, before, Active())
	assert.Panics(t, func() {
		defer Force(NEON)()
		defer Force(AVX2)()
	})
}

func TestAligned(t *testing.T) {
	for n := range 100 {
		x := Aligned[int16](n + 1)
		assert.Equal(t, n+1, cap(x))
		assert.Zero(t, uintptr(unsafe.Pointer(&x[0]))%cacheLine)
	}
}
