package dsp_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/dsp"
)

func ExampleFFT() {
	const n = 1536
	fft, err := dsp.NewFFT(n)
	if err != nil {
		log.Fatal(err)
	}
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(cmplx.Rect(1, 2*math.Pi*100*float64(i)/n))
	}
	if err := fft.Forward(x, x); err != nil {
		log.Fatal(err)
	}
	for bin, v := range x {
		if size := cmplx.Abs(complex128(v)); size > 1 {
			fmt.Printf("bin %d: %.0f\n", bin, size)
		}
	}
	// Output: bin 100: 1536
}

func TestRoundTripMultipliesByLen(t *testing.T) {
	fft, err := dsp.NewFFT(4)
	require.NoError(t, err)
	x := []complex64{1, 2i, -3, 4}
	require.NoError(t, fft.Forward(x, x))
	require.NoError(t, fft.Inverse(x, x))
	assert.Equal(t, []complex64{4, 8i, -12, 16}, x)
}

func TestBadSizesAreErrors(t *testing.T) {
	_, err := dsp.NewFFT(839)
	assert.ErrorContains(t, err, "839 points")
	fft, err := dsp.NewFFT(8)
	require.NoError(t, err)
	assert.ErrorContains(t, fft.Forward(make([]complex64, 8), nil), "8 (dst) and 0 (src)")
	assert.ErrorContains(t, fft.Inverse(make([]complex64, 9), make([]complex64, 8)), "9 (dst) and 8 (src)")
}
