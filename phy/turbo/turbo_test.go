package turbo

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/coding/codingtest"
)

// transmit returns a block that ends in its CRC, and the soft bits of its whole code word.
func transmit(tb testing.TB, size int, g []int, ebN0 float64) (data []byte, soft []int16) {
	rng := codingtest.Rand(1)
	data, coded := codingtest.Pack(codingtest.AttachCRC(codingtest.Bits(rng, size-24), g)), make([]byte, 3*size+12)
	require.NoError(tb, NewEncoder().Encode(coded, data, Block{Size: size}, 0))
	return data, codingtest.Noisy(rng, coded, codingtest.EsN0(ebN0, size, len(coded)), 1)
}

func decode(d *Decoder, data []byte, soft []int16, o Options) (Result, error) {
	if err := d.Reset(Block{Size: 8 * len(data)}); err != nil {
		return Result{}, err
	}
	if err := d.Add(soft, 0); err != nil {
		return Result{}, err
	}
	return d.Decode(data, o)
}

func TestOnlyTheRightCRCStopsDecoding(t *testing.T) {
	d := NewDecoder()
	for ending, g := range map[CRC][]int{CRC24A: codingtest.G24A, CRC24B: codingtest.G24B} {
		sent, soft := transmit(t, 1024, g, 3)
		for _, check := range []CRC{NoCRC, CRC24A, CRC24B} {
			got := make([]byte, len(sent))
			result, err := decode(d, got, soft, Options{MaxIterations: 5, CRC: check})
			require.NoError(t, err)
			assert.Equal(t, sent, got)
			assert.Equal(t, check == ending, result.Passed)
			assert.Equal(t, check == ending, result.HalfIterations < 10)
		}
	}
}

func TestBadArguments(t *testing.T) {
	e, d, data, coded := NewEncoder(), NewDecoder(), make([]byte, 5), make([]byte, 100)
	for want, b := range map[string]Block{
		"40 to 6144": {Size: 6152}, "use 48": {Size: 41}, "filler": {Size: 40, Filler: 40}, "soft buffer": {Size: 40, SoftBuffer: -1},
	} {
		assert.ErrorContains(t, e.Encode(coded, data, b, 0), want)
		assert.ErrorContains(t, d.Reset(b), want)
	}
	assert.ErrorContains(t, e.Encode(coded, data, Block{Size: 48}, 0), "6 bytes")
	assert.ErrorContains(t, e.Encode(coded, data, Block{Size: 40}, 4), "redundancy version")
	assert.ErrorContains(t, new(Decoder).Reset(Block{Size: 40}), "NewDecoder")
	assert.ErrorContains(t, d.Add(nil, 0), "Reset")

	fails := func(data []byte, o Options) error {
		_, err := d.Decode(data, o)
		return err
	}
	assert.ErrorContains(t, fails(data, Options{}), "Reset")
	require.NoError(t, d.Reset(Block{Size: 40}))
	assert.ErrorContains(t, fails(data, Options{}), "call Add")
	assert.ErrorContains(t, d.Add(nil, -1), "redundancy version")
	require.NoError(t, d.Add([]int16{1}, 0))
	assert.ErrorContains(t, fails(nil, Options{}), "5 bytes")
	assert.ErrorContains(t, fails(data, Options{MaxIterations: -1}), "MaxIterations")
	assert.ErrorContains(t, fails(data, Options{CRC: 3}), "unknown CRC")
}

func TestNoAllocation(t *testing.T) {
	e, d, data, coded, soft := NewEncoder(), NewDecoder(), make([]byte, 64), make([]byte, 900), make([]int16, 900)
	size := 40
	assert.Zero(t, testing.AllocsPerRun(20, func() {
		size += 8
		_ = e.Encode(coded, data[:size/8], Block{Size: size}, 0)
		_, _ = decode(d, data[:size/8], soft, Options{CRC: CRC24A})
	}))
}

func FuzzDecode(f *testing.F) {
	f.Add(40, 3, 0, 2, []byte("soft bits"))
	f.Add(6144, 6143, 6144, 3, []byte{0x80})
	e, d := NewEncoder(), NewDecoder()
	f.Fuzz(func(t *testing.T, size, filler, limit, rv int, in []byte) {
		b, soft := Block{Size: size, Filler: filler, SoftBuffer: limit}, make([]int16, 1+40*len(in))
		for i := range len(soft) - 1 {
			soft[i] = int16(in[i%len(in)]) << (i % 9)
		}
		if d.Reset(b) != nil || d.Add(soft, rv) != nil {
			return
		}
		data := make([]byte, size/8)
		_, err := d.Decode(data, Options{CRC: CRC24B})
		require.NoError(t, err)
		require.NoError(t, e.Encode(make([]byte, len(soft)), data, b, rv))
	})
}

func eachSize(b *testing.B, bench func(b *testing.B, data []byte, soft []int16)) {
	for _, size := range []int{6144, 512, 40} {
		b.Run(fmt.Sprint("K=", size), func(b *testing.B) {
			data, soft := transmit(b, size, codingtest.G24B, 1)
			bench(b, data, soft)
			b.ReportMetric(float64(size*b.N)/b.Elapsed().Seconds()/1e6, "Mb/s")
		})
	}
}

// BenchmarkDecode times six iterations at rate 1/3, from rate-matched soft bits to packed bits.
func BenchmarkDecode(b *testing.B) {
	eachSize(b, func(b *testing.B, data []byte, soft []int16) {
		d := NewDecoder()
		for b.Loop() {
			if _, err := decode(d, data, soft, Options{MaxIterations: 6}); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	eachSize(b, func(b *testing.B, data []byte, soft []int16) {
		e, coded := NewEncoder(), make([]byte, len(soft))
		for b.Loop() {
			if err := e.Encode(coded, data, Block{Size: 8 * len(data)}, 0); err != nil {
				b.Fatal(err)
			}
		}
	})
}
