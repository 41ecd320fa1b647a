package recording

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

const rate = 1.92e6

var datatypes = strings.Fields("ci8 cu8 ci16_le ci16_be cu16_le cu16_be ci32_le ci32_be cu32_le cu32_be cf32_le cf32_be cf64_le cf64_be")

func noise(n int, deviation float64) []float64 {
	random := rand.New(rand.NewPCG(uint64(n), 1))
	values := make([]float64, 2*n)
	for i := range values {
		values[i] = random.NormFloat64() * deviation
	}
	return values
}

// encode writes I and Q values as the SigMF specification describes, clipping integers.
func encode(datatype string, values []float64) []byte {
	var kind rune
	var bits int
	_, _ = fmt.Sscanf(datatype, "c%c%d", &kind, &bits)
	var raw []byte
	for _, v := range values {
		full := math.Ldexp(1, bits-1)
		word := uint64(int64(min(max(math.Round(v*full), -full), full-1)))
		switch {
		case kind == 'u':
			word = uint64(min(max(math.Floor(v*full+full), 0), 2*full-1))
		case kind == 'f' && bits == 32:
			word = uint64(math.Float32bits(float32(v)))
		case kind == 'f':
			word = math.Float64bits(v)
		}
		part := binary.LittleEndian.AppendUint64(nil, word)[:bits/8]
		if strings.HasSuffix(datatype, "be") {
			slices.Reverse(part)
		}
		raw = append(raw, part...)
	}
	return raw
}

type files map[string][]byte

func (f files) write(tb testing.TB) string {
	folder := tb.TempDir()
	for name, content := range f {
		require.NoError(tb, os.WriteFile(filepath.Join(folder, name), content, 0o600))
	}
	return folder
}

func (f files) open(tb testing.TB, name string, o Options) *Radio {
	r, err := Open(filepath.Join(f.write(tb), name), o)
	require.NoError(tb, err)
	tb.Cleanup(func() { _ = r.Close() })
	return r
}

// play returns the values, interleaved again, and the index of each run of samples by its place among them.
func play(r *Radio) (values []float64, runs map[int]int64, err error) {
	buffers := make([][]complex64, r.Info().Channels)
	for i := range buffers {
		buffers[i] = make([]complex64, 1001)
	}
	runs = map[int]int64{}
	for count, next := 0, int64(-1); ; {
		n, at, err := r.Read(buffers)
		if errors.Is(err, io.EOF) {
			return values, runs, nil
		}
		if err != nil {
			return values, runs, err
		}
		if at != next {
			runs[count] = at
		}
		count, next = count+n, at+int64(n)
		for i := range n {
			for _, buffer := range buffers {
				values = append(values, float64(real(buffer[i])), float64(imag(buffer[i])))
			}
		}
	}
}

func requirePlays(t *testing.T, r *Radio, want []float64, tolerance float64) {
	t.Helper()
	got, _, err := play(r)
	require.NoError(t, err)
	require.Len(t, got, len(want))
	for i := range want {
		if math.Abs(got[i]-want[i]) > tolerance {
			require.Failf(t, "wrong sample", "value %d is %g, not %g", i, got[i], want[i])
		}
	}
}

func meta(global, captures string) []byte {
	return []byte(`{"global": {"core:version": "1.2.0",` + "\n" + `"core:datatype": "ci16_le", "core:sample_rate": 1920000` + global + `},
		"captures": [` + captures + `], "annotations": []}`)
}

func zst(raw []byte) []byte {
	encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))
	return encoder.EncodeAll(raw, nil)
}

func gz(raw []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(raw)
	_ = w.Close()
	return out.Bytes()
}

func (f files) tar(order ...string) []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, name := range order {
		_ = w.WriteHeader(&tar.Header{Name: "./x/" + name, Size: int64(len(f[name]))})
		_, _ = w.Write(f[name])
	}
	_ = w.Close()
	return out.Bytes()
}

func chunk(id string, size int, fields ...any) []byte {
	var body []byte
	for _, field := range fields {
		body, _ = binary.Append(body, binary.LittleEndian, field)
	}
	if size < 0 {
		size = len(body)
	}
	return append(append(binary.LittleEndian.AppendUint32([]byte(id), uint32(size)), body...), make([]byte, len(body)%2)...)
}

func fmtChunk(tag, channels, bits uint16, extra ...any) []byte {
	return chunk("fmt ", -1, append([]any{tag, channels, uint32(rate), uint32(0), channels * bits / 8, bits}, extra...)...)
}

func riff(id string, size int, chunks ...[]byte) []byte {
	return chunk(id, size, []byte("WAVE"), slices.Concat(chunks...))
}

func TestEveryDatatypeAndChannelCount(t *testing.T) {
	values := noise(36000, 0.15)
	for i, datatype := range datatypes {
		for _, channels := range []int{1, 2, 3 + i%2} {
			r := files{"x": encode(datatype, values)}.open(t, "x", Options{Format: datatype, Rate: rate, Channels: channels})
			assert.Equal(t, datatype, r.Format())
			assert.EqualValues(t, 36000/channels, r.Info().Length)
			tolerance := 1.6e-5
			if strings.HasSuffix(datatype, "8") {
				tolerance = 0.004
			}
			requirePlays(t, r, values, tolerance)
		}
	}
}

func TestFormatNames(t *testing.T) {
	for want, names := range map[string]string{
		"cf32_le": "cf32 FC32 float f32 cfile complex64 CF32_LE cf32le", "ci16_le": "cs16 SC16 ci16 c16 short sc16q11", "ci16_be": "sc16_be cs16be",
		"ci8": "cs8 sc8 ci8_le complex16s", "cu8": "CU8 uc8", "cf64_le": "fc64",
	} {
		for name := range strings.FieldsSeq(names) {
			assert.Equal(t, want, files{"my capture." + name: make([]byte, 16)}.open(t, "my capture."+name, Options{Rate: rate}).Format())
		}
	}
}

func TestEveryFormOfOneRecording(t *testing.T) {
	values := noise(40000, 0.15)
	data, text := encode("ci16_le", values), meta("", `{"core:sample_start": 0, "core:frequency": 2.68e9}`)
	pair := files{"a.sigmf-meta": text, "a.sigmf-data": data, "a.sigmf-data.zst": zst(data), "._a.sigmf-meta": {0, 5}}
	withMeta := func(text []byte) files { return files{"a.sigmf-meta": text, "a.sigmf-data": data} }
	utf16Text := func(order binary.ByteOrder, mark string) []byte {
		raw, _ := binary.Append(nil, order, utf16.Encode([]rune(mark+string(text))))
		return raw
	}
	pcm, list := fmtChunk(1, 2, 16), chunk("LIST", -1, []byte("odd"))
	const wav, gqrx = "SDRSharp_20260101_120000Z_2680000kHz_IQ.WAV", "gqrx_20260101_120000_2680000000_1920000_fc.raw"
	given := Options{Rate: rate, Frequency: 2.68e9}
	for _, c := range []struct {
		what, name string
		files      files
		options    Options
	}{
		{"meta", "a.sigmf-meta", pair, Options{}},
		{"data", "a.sigmf-data", pair, Options{}},
		{"compressed data", "a.sigmf-data.zst", pair, Options{}},
		{"base name", "a", files{"a.sigmf-meta": text, "a.sigmf-data.zst": zst(data)}, Options{}},
		{"completed by a shell", "a.sigmf-", pair, Options{}},
		{"capitals", "A.SIGMF-META", files{"A.SIGMF-META": text, "A.SIGMF-DATA": data}, Options{}},
		{"BOM and CRLF", "a", withMeta([]byte("\ufeff" + strings.ReplaceAll(string(text), "\n", "\r\n"))), Options{}},
		{"UTF-16", "a", withMeta(utf16Text(binary.LittleEndian, "\ufeff")), Options{}},
		{"UTF-16BE without a mark", "a", withMeta(utf16Text(binary.BigEndian, "")), Options{}},
		{"loose numbers", "a", withMeta(meta(`, "core:num_channels": 1.0, "core:extensions": [{"name": "x", "optional": true}]`, `{"core:frequency": "2680e6"}`)), Options{}},
		{"overridden", "a", withMeta(meta(`, "core:datatype": "rf32", "core:sample_rate": 1e15`, "")), Options{Format: "sc16", Rate: rate, Frequency: 2.68e9}},
		{"foreign dataset", "a", files{
			"a.sigmf-meta": meta(`, "core:dataset": "b.bin", "core:trailing_bytes": 70001`, `{"core:header_bytes": 3}, {"core:sample_start": 100, "core:header_bytes": 5}`),
			"b.bin":        slices.Concat(make([]byte, 3), data[:400], make([]byte, 5), data[400:], make([]byte, 70001)),
		}, given},
		{"archive", "a.sigmf", files{"a.sigmf": pair.tar("._a.sigmf-meta", "a.sigmf-meta", "a.sigmf-data")}, Options{}},
		{"archive, samples first", "a", files{"a.sigmf": pair.tar("a.sigmf-data.zst", "a.sigmf-meta")}, Options{}},
		{"compressed archive", "a.sigmf.gz", files{"a.sigmf.gz": gz(pair.tar("a.sigmf-data", "a.sigmf-meta"))}, Options{}},
		{"WAV with chunks", wav, files{wav: riff("RIFF", -1, list, pcm, chunk("data", -1, data), list)}, Options{}},
		{"WAV never finished", wav, files{wav: riff("RIFF", 0, pcm, chunk("data", 0, data))}, Options{}},
		{"WAV with stale sizes", wav, files{wav: riff("RIFF", 436, pcm, chunk("data", 400, data))}, Options{}},
		{"WAV from a pipe", wav, files{wav: riff("RIFF", math.MaxUint32, pcm, chunk("data", math.MaxUint32, data))}, Options{}},
		{"WAV cut short", wav, files{wav: riff("RIFF", 1<<30, pcm, chunk("data", 1<<29, data))}, Options{}},
		{"WAV, 24 bits", wav, files{wav: riff("RIFF", -1, fmtChunk(1, 2, 24), chunk("data", -1, encode("ci24_le", values)))}, Options{}},
		{"WAV, extensible float", wav, files{wav: riff("RIFF", -1, fmtChunk(0xfffe, 2, 32, uint64(22), [8]uint16{3}), chunk("data", -1, encode("cf32_le", values)))}, Options{}},
		{"WAV with auxi", "a.wav", files{"a.wav": riff("RIFF", -1, pcm, chunk("auxi", -1, [16]uint16{2026}, uint32(2.68e9)), chunk("data", -1, data))}, Options{}},
		{"RF64", wav, files{wav: riff("RF64", math.MaxUint32, chunk("ds64", -1, uint64(len(data)+84), uint64(len(data)), [12]byte{}), pcm, chunk("data", math.MaxUint32, data), list)}, Options{}},
		{"GQRX", gqrx, files{gqrx: encode("cf32_le", values)}, Options{}},
		{"cut inside a sample", "a.CS16", files{"a.CS16": append(slices.Clone(data), 1, 2, 3)}, given},
		{"many frames", "a.cs16.zst", files{"a.cs16.zst": slices.Concat(zst(data[:1001]), zst(data[1001:]))}, given},
		{"a header", "a.bin", files{"a.bin": append(make([]byte, 129), data...)}, Options{Format: "ci16", Rate: rate, Frequency: 2.68e9, SkipBytes: 129}},
	} {
		t.Run(c.what, func(t *testing.T) {
			r := c.files.open(t, c.name, c.options)
			info := r.Info()
			assert.Equal(t, rf.Info{Name: info.Name, Rate: rate, Channels: 1, Frequency: 2.68e9, Length: info.Length}, info)
			assert.Contains(t, []int64{0, 40000}, info.Length)
			requirePlays(t, r, values, 1.6e-5)
			assert.False(t, r.Truncated())
		})
	}
}

func TestCapturesShowGaps(t *testing.T) {
	text := meta(`, "core:offset": 50, "core:num_channels": 2, "core:extensions": [{"name": "lteue", "optional": false}]`,
		`{"core:sample_start": 50, "core:global_index": 9007199254740993}, {"core:sample_start": 1050, "core:global_index": 9007199254745000},
		{"core:sample_start": 1060}, {"core:sample_start": 2050, "core:global_index": 7}, {"core:sample_start": 99999, "core:global_index": 0}`)
	r := files{"a.sigmf-meta": text, "a.sigmf-data": make([]byte, 8*3000)}.open(t, "a", Options{Channels: 1})
	values, runs, err := play(r)
	require.NoError(t, err)
	assert.Len(t, values, 2*3000)
	assert.Equal(t, map[int]int64{0: 9007199254740993, 1000: 9007199254745000, 2000: 7}, runs)
	assert.JSONEq(t, string(text), string(r.Metadata()))
}

func TestDamagedCompression(t *testing.T) {
	packed, o := zst(encode("ci8", noise(300000, 0.02))), Options{Format: "ci8", Rate: rate}
	r := files{"a": packed[:len(packed)/2]}.open(t, "a", o)
	values, _, err := play(r)
	require.NoError(t, err)
	assert.True(t, r.Truncated())
	assert.Greater(t, len(values), 150000)

	packed[len(packed)-1] ^= 1
	_, _, err = play(files{"a": packed}.open(t, "a", o))
	assert.ErrorContains(t, err, "copy the file again")
}

func TestRefusals(t *testing.T) {
	data, raw := encode("ci16_le", noise(2000, 0.1)), Options{Format: "ci16", Rate: rate}
	sigmf := func(text []byte) files { return files{"a.sigmf-meta": text, "a.sigmf-data": data} }
	for _, c := range []struct {
		want, name string
		files      files
		options    Options
	}{
		{"no such file", "a.sigmf-meta", nil, Options{}},
		{"folder", ".", nil, Options{}},
		{"is empty", "a", files{"a": nil}, Options{}},
		{"is empty", "a", files{"a": {1, 2, 3}}, raw},
		{"bytes to skip", "a", files{"a": data}, Options{SkipBytes: 1 << 40}},
		{"give Options.Rate", "a.cs16", files{"a.cs16": data}, Options{}},
		{"rate of 7.68 sps", "a.cs16", files{"a.cs16": data}, Options{Rate: 7.68}},
		{"looks like ci16_le", "a.bin", files{"a.bin": data}, Options{Rate: rate}},
		{"is unknown", "a", files{"a": data}, Options{Format: "cf16"}},
		{"real samples", "a", files{"a": data}, Options{Format: "rf32_le"}},
		{"channels cannot be received", "a", files{"a": data}, Options{Format: "ci8", Rate: rate, Channels: 9}},
		{"unpack it first", "a", files{"a": []byte("7z\xbc\xaf....")}, raw},
		{"packet capture", "a.pcap", files{"a.pcap": []byte("\xd4\xc3\xb2\xa1....")}, Options{}},
		{"the journal of", "a.lteue-journal", files{"a.lteue-journal": data}, Options{}},
		{"NumPy header is broken", "a.npy", files{"a.npy": []byte("\x93NUMPY\x01\x00\x76\x00{")}, Options{}},
		{"MATLAB file's header is broken", "a.mat", files{"a.mat": []byte("MATLAB 5.0 MAT-file")}, Options{}},
		{"it is text", "a.txt", files{"a.txt": []byte("Taken on the roof\r\n")}, Options{Rate: rate}},
		{"is SigMF metadata", "a.json", files{"a.json": meta("", "")}, Options{}},
		{"sigmf-meta file is missing", "a.sigmf-data", files{"a.sigmf-data": data}, Options{}},
		{"a.sigmf-data: no such file", "a", files{"a.sigmf-meta": meta("", "")}, Options{}},
		{"broken (line 2", "a", sigmf(meta("", "")[:50]), Options{}},
		{`no "global"`, "a", sigmf([]byte("{}")), Options{}},
		{"1000000000 channels", "a", sigmf(meta(`, "core:num_channels": 1000000000`, "")), Options{}},
		{"channel count is 1", "a", sigmf(meta(`, "core:num_channels": 1`, "")), Options{Channels: 2}},
		{"sample rate of", "a", sigmf(meta(`, "core:sample_rate": 1e15`, "")), Options{}},
		{"-1 cannot be a count", "a", sigmf(meta("", `{"core:sample_start": -1}`)), Options{}},
		{"sort the captures", "a", sigmf(meta("", `{"core:sample_start": 5}, {"core:sample_start": 4}`)), Options{}},
		{"is a path", "a", sigmf(meta(`, "core:dataset": "../b"`, "")), Options{}},
		{"metadata_only", "a", sigmf(meta(`, "core:metadata_only": true`, "")), Options{}},
		{`extension "x"`, "a", sigmf(meta(`, "core:extensions": [{"name": "x", "optional": false}]`, "")), Options{}},
		{"not its samples", "a", files{"a": sigmf(meta("", "")).tar("a.sigmf-meta")}, Options{}},
		{"sigmf-meta file is missing", "a", files{"a": sigmf(nil).tar("a.sigmf-data")}, Options{}},
		{"nor any other recording", "a", files{"a": files{"README": []byte("Nothing\n")}.tar("README")}, Options{}},
		{"more than 100000 captures", "a", sigmf(meta("", strings.Repeat("{},", 5<<20)+"{}")), Options{}},
		{"captures or extensions", "a", sigmf(meta(`, "core:extensions": [`+strings.Repeat("{},", maxListed)+"{}]", "")), Options{}},
		{"no WAV header", "a.wav", files{"a.wav": data}, Options{}},
		{"need a pair", "a", files{"a": riff("RIFF", -1, fmtChunk(1, 1, 16))}, Options{}},
		{"0x55 with 16 bits", "a", files{"a": riff("RIFF", -1, fmtChunk(0x55, 2, 16))}, Options{}},
		{"no data chunk", "a", files{"a": riff("RIFF", -1, fmtChunk(1, 2, 16))}, Options{}},
	} {
		path := filepath.Join(c.files.write(t), c.name)
		_, err := Open(path, c.options)
		assert.ErrorContains(t, err, c.want)
		require.ErrorContains(t, err, path)
		assert.NotContains(t, err.Error(), " --", "the library names no flags")
	}
}

// feedStandardInput leaves the pipe open.
func feedStandardInput(t *testing.T, content []byte) {
	in, out, err := os.Pipe()
	require.NoError(t, err)
	saved := os.Stdin
	os.Stdin = in
	t.Cleanup(func() { os.Stdin, _, _ = saved, in.Close(), out.Close() })
	go func() {
		for piece := range slices.Chunk(content, 999) {
			_, _ = out.Write(piece)
		}
	}()
}

func TestStandardInput(t *testing.T) {
	values := noise(30000, 0.15)
	pair := files{"a.sigmf-meta": meta("", ""), "a.sigmf-data": encode("ci16_le", values)}
	feedStandardInput(t, pair.tar("a.sigmf-meta", "a.sigmf-data"))
	r, err := Open("-", Options{})
	require.NoError(t, err)
	requirePlays(t, r, values, 1.6e-5)
	require.NoError(t, r.Close())

	feedStandardInput(t, pair.tar("a.sigmf-data", "a.sigmf-meta"))
	_, err = Open("-", Options{})
	assert.ErrorContains(t, err, "standard input: x/a.sigmf-data: the archive has its samples before")

	feedStandardInput(t, pair["a.sigmf-data"])
	r, err = Open("-", Options{Format: "cf32", Rate: rate})
	require.NoError(t, err)
	_, _, err = r.Read([][]complex64{make([]complex64, 15000)})
	require.NoError(t, err)
	guess, _ := r.GuessFormat()
	assert.Equal(t, "ci16_le", guess)
	time.AfterFunc(10*time.Millisecond, func() { _ = r.Close() })
	_, _, err = play(r)
	assert.ErrorIs(t, err, rf.ErrClosed)
}

func TestReadDoesNotAllocate(t *testing.T) {
	for _, datatype := range []string{"ci8", "ci16_be"} {
		r := files{"a": make([]byte, 4<<20)}.open(t, "a", Options{Format: datatype, Rate: rate, Channels: 2})
		buffers := [][]complex64{make([]complex64, 9000), make([]complex64, 9000)}
		assert.Zero(t, testing.AllocsPerRun(20, func() { _, _, _ = r.Read(buffers) }))
	}
}

func FuzzOpen(f *testing.F) {
	pair := files{"a.sigmf-meta": meta("", `{"core:sample_start": 1, "core:global_index": 5, "core:header_bytes": 1}`), "a.sigmf-data": make([]byte, 64)}
	f.Add(pair["a.sigmf-meta"], riff("RIFF", -1, fmtChunk(1, 2, 16), chunk("data", -1, uint64(1))))
	f.Add([]byte("{}"), pair.tar("a.sigmf-data", "a.sigmf-meta"))
	f.Add(pair["a.sigmf-meta"], zst(make([]byte, 64)))
	f.Fuzz(func(t *testing.T, text, data []byte) {
		folder := files{"a.sigmf-meta": text, "a.sigmf-data": data, "b": data}.write(t)
		for _, name := range []string{"a", "b"} {
			if r, err := Open(filepath.Join(folder, name), Options{}); err == nil {
				n, _, err := r.Read(slices.Repeat([][]complex64{make([]complex64, 99)}, r.Info().Channels))
				assert.Equal(t, err == nil, n > 0)
				require.NoError(t, r.Close())
			}
		}
	})
}

// BenchmarkSubframe reads 1 ms of two antennas at 23.04 Msps.
func BenchmarkSubframe(b *testing.B) {
	const subframes, length = 100, 23040
	for _, datatype := range []string{"ci8", "ci16_le", "cf32_le", "ci16_be"} {
		path := filepath.Join(files{"a": bytes.Repeat(encode(datatype, noise(2*length, 0.1)), subframes)}.write(b), "a")
		buffers := [][]complex64{make([]complex64, length), make([]complex64, length)}
		b.Run(datatype, func(b *testing.B) {
			var r *Radio
			for i := 0; b.Loop(); i++ {
				if i%subframes == 0 {
					r, _ = Open(path, Options{Format: datatype, Rate: 23.04e6, Channels: 2})
				}
				if _, _, err := r.Read(buffers); err != nil || i%subframes == subframes-1 && r.Close() != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
