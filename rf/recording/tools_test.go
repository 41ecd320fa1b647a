package recording

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// ramp returns the values that the files in testdata hold. A second antenna has their negatives.
func ramp(antennas int) (values []float64) {
	for k := range 1000 {
		i, q := float64(k)/2048, float64(-2*(k%100))/2048
		values = append(values, []float64{i, q, -i, -q}[:2*antennas]...)
	}
	return values
}

func fixture(tb testing.TB, name string) []byte {
	raw, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(tb, err)
	return raw
}

func (f files) zip(order ...string) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, name := range order {
		member, _ := w.Create(name)
		_, _ = member.Write(f[name])
	}
	_ = w.Close()
	return out.Bytes()
}

// played is one part of a file.
type played struct {
	Part
	rate, frequency float64
	values          []float64
	runs            map[int]int64
}

func playParts(t *testing.T, r *Radio) (parts []played, errs []error) {
	t.Helper()
	for part, err := range r.Parts() {
		if err != nil {
			errs = append(errs, err)
			continue
		}
		p := played{Part: part, rate: r.Info().Rate, frequency: r.Info().Frequency}
		p.values, p.runs, err = play(r)
		require.NoError(t, err)
		parts = append(parts, p)
	}
	return parts, errs
}

func TestArraysOfNumPyAndMATLAB(t *testing.T) {
	for name, antennas := range map[string][]int{"arrays.npz": {1, 1, 1, 1, 1, 1, 2, 2, 2}, "v6.mat": {1}, "v7.mat": {2, 2}} {
		for _, packed := range [][]byte{fixture(t, name), gz(fixture(t, name))} {
			var o Options
			if name == "arrays.npz" {
				o = Options{Rate: rate, Frequency: 806e6}
			}
			parts, errs := playParts(t, files{"a": packed}.open(t, "a", o))
			require.Empty(t, errs)
			require.Len(t, parts, len(antennas), name)
			for i, p := range parts {
				assert.Equal(t, []float64{rate, 806e6}, []float64{p.rate, p.frequency}, name)
				assert.Equal(t, ramp(antennas[i]), p.values, "%s, array %d", name, i)
				assert.InDelta(t, float64(i)*1000/rate, p.Start, 1e-12)
			}
		}
	}
}

// MATLAB itself stores whole numbers of class double in the narrowest type that holds them, each part in its own.
func TestAMATFileOfNarrowedNumbersInEitherByteOrder(t *testing.T) {
	for mark, order := range map[string]binary.ByteOrder{"\x00\x01IM": binary.LittleEndian, "\x01\x00MI": binary.BigEndian} {
		element := func(kind uint32, data any) []byte {
			body, _ := binary.Append(nil, order, data)
			tag, _ := binary.Append(nil, order, []uint32{kind, uint32(len(body))})
			return slices.Concat(tag, body, make([]byte, -len(body)&7))
		}
		re, im := slices.Repeat([]uint8{200}, 1001), slices.Repeat([]int16{-300}, 1001)
		matrix := slices.Concat(element(6, []uint32{6 | matComplexFlag, 0}), element(5, []int32{1001, 1}), element(1, []byte("x")), element(2, re), element(3, im))
		file := slices.Concat(fmt.Appendf(nil, "%-124s%s", "MATLAB 5.0 MAT-file", mark), element(miMatrix, matrix))
		requirePlays(t, files{"a": file}.open(t, "a", Options{Rate: rate}), slices.Repeat([]float64{200, -300}, 1001), 0)
	}
}

func TestGNURadiosMetadataGivesGapsAndTunings(t *testing.T) {
	for _, name := range []string{"inline.dat", "detached.dat"} {
		r, err := Open(filepath.Join("testdata", name), Options{})
		require.NoError(t, err)
		parts, errs := playParts(t, r)
		require.NoError(t, r.Close())
		require.Empty(t, errs)
		assert.Equal(t, []played{
			{Part{}, rate, 806e6, ramp(1)[:1600], map[int]int64{0: 0, 400: 477}},
			{Part{Start: parts[1].Start}, rate, 2680e6, ramp(1)[1600:], map[int]int64{0: 877}},
		}, parts)
		assert.InDelta(t, 877/rate, parts[1].Start, 1e-12)
	}
}

func TestAFlowgraphThatWasKilledLeavesItsLastLengthAtZero(t *testing.T) {
	file := fixture(t, "inline.dat")
	at := bytes.LastIndex(file, []byte("bytes")) + len("bytes") + 1
	clear(file[at : at+8])
	requirePlays(t, files{"a": file}.open(t, "a", Options{}), ramp(1), 0)
}

func TestTablesOfNumbers(t *testing.T) {
	table := func(title, format string, scale float64, antennas int) []byte {
		text := []byte(title)
		for row := range slices.Chunk(ramp(antennas), 2*antennas) {
			var numbers []any
			for _, v := range row {
				numbers = append(numbers, v*scale)
			}
			text = fmt.Appendf(text, format, numbers...)
		}
		return text
	}
	for name, c := range map[string]struct {
		text     []byte
		antennas int
	}{
		"bladeRF.csv":  {table("", "%g, %g\n", 2048, 1), 1},
		"two.CSV":      {table("", "%g, %g, %g, %g\r\n", 2048, 2), 2},
		"titled.csv":   {table(byteOrderMark+"I,Q\r\n", "%g,%g\r\n\r\n", 1, 1), 1},
		"savetxt.txt":  {table("# I Q\n", "%.18e %.18e\n", 1, 1), 1},
		"european.csv": {bytes.ReplaceAll(table("", "%g;%g\n", 1, 1), []byte("."), []byte(",")), 1},
		"unended.csv":  {bytes.TrimSpace(table("", "%g\t%g\n", 1, 1)), 1},
	} {
		t.Run(name, func(t *testing.T) {
			requirePlays(t, files{name: c.text}.open(t, name, Options{Rate: rate}), ramp(c.antennas), 0)
		})
	}
	_, _, err := play(files{"a.csv": []byte("1, 2\n3, 4\n5\n6, 7\n")}.open(t, "a.csv", Options{Rate: rate}))
	assert.ErrorContains(t, err, "line 3 is not 2 numbers")
}

func TestBladeRFsTwelveBitsHaveAFullScaleOfOne(t *testing.T) {
	packed := fixture(t, "ramp.sc16q11.xz")
	requirePlays(t, files{"a.sc16q11.xz": packed}.open(t, "a.sc16q11.xz", Options{Rate: rate}), ramp(1), 0)
	requirePlays(t, files{"a.bin": packed}.open(t, "a.bin", Options{Rate: rate, Format: "SC16_Q11"}), ramp(1), 0)
}

func TestWhatNamesSay(t *testing.T) {
	for name, want := range map[string]layout{
		"name-f2.680000e+09-s1.920000e+06-t20260101120000.cfile": {format: "cfile", rate: 1.92e6, frequency: 2.68e9},
		"cmw500_f5.92e9_s11.52e6_50prb.dat":                      {rate: 11.52e6, frequency: 5.92e9},
		"g001_1815.3M_2400k.cu8":                                 {format: "cu8", rate: 2.4e6, frequency: 1815.3e6},
		"lte_806MHz_7.68Msps.cs16":                               {format: "cs16", rate: 7.68e6, frequency: 806e6},
		"2026-01-01_12-00-00_6000000SPS_1701300000Hz.s16":        {format: "s16", rate: 6e6, frequency: 1701.3e6},
		"usrp_samples.short":                                     {format: "short"},
		"lte_20M_15k_s3_f2_20260101_120000.bin":                  {},
		"fdd100-1815MHz.ci8":                                     {format: "ci8", frequency: 1815e6},
	} {
		assert.Equal(t, want, describeName(name), name)
	}
}

func TestEachTuningIsAPart(t *testing.T) {
	values := noise(400, 0.1)
	text := meta("", `{"core:sample_start": 0, "core:frequency": 806e6, "core:global_index": 0}, {"core:sample_start": 50, "core:frequency": 806000010},
		{"core:sample_start": 100, "core:frequency": 1e9}, {"core:sample_start": 100, "core:frequency": 2680e6, "core:global_index": 1920000},
		{"core:sample_start": 200}, {"core:sample_start": 300, "core:frequency": 806e6}, {"core:sample_start": 400, "core:frequency": 9e8}`)
	pair := files{"a.sigmf-meta": text, "a.sigmf-data": encode("ci16_le", values)}
	var seen []string
	r := pair.open(t, "a", Options{})
	for part, err := range r.Parts() {
		require.NoError(t, err)
		n, _, err := r.Read([][]complex64{make([]complex64, 7)}) // the rest is skipped
		require.NoError(t, err)
		seen = append(seen, fmt.Sprintf("%d at %.0f, lost %d, %g", n, part.Start*rate, part.Lost, r.Info().Frequency))
	}
	assert.Equal(t, []string{"7 at 0, lost 0, 8.06e+08", "7 at 1920000, lost 1919900, 2.68e+09", "7 at 1920200, lost 0, 8.06e+08"}, seen)
	requirePlays(t, pair.open(t, "a", Options{}), values, 1.6e-5)
}

func TestEachRecordingOfAnArchiveIsAPart(t *testing.T) {
	at := func(frequency string) []byte { return meta("", `{"core:frequency": `+frequency+`}`) }
	data := encode("ci16_le", ramp(1))
	all := files{
		"a.sigmf-meta": at("1e9"), "a.sigmf-data": data, "b.sigmf-meta": at("2e9"), "b.sigmf-data.zst": zst(data), "lone.sigmf-meta": at("1"),
		"g_3000M_1920k.cs16": data, "no-rate.cs16": data, "README.md": []byte("Hello\n"), "plot.png": data, "__MACOSX/._a.cs16": data,
	}
	for _, pack := range []func(...string) []byte{all.tar, all.zip} {
		for _, order := range []string{
			"README.md a.sigmf-meta a.sigmf-data b.sigmf-meta b.sigmf-data.zst no-rate.cs16 g_3000M_1920k.cs16 lone.sigmf-meta",
			"plot.png __MACOSX/._a.cs16 a.sigmf-data no-rate.cs16 b.sigmf-data.zst lone.sigmf-meta b.sigmf-meta a.sigmf-meta g_3000M_1920k.cs16",
			"a.sigmf-meta a.sigmf-data b.sigmf-data.zst b.sigmf-meta g_3000M_1920k.cs16 lone.sigmf-meta no-rate.cs16",
		} {
			parts, errs := playParts(t, files{"x": pack(strings.Fields(order)...)}.open(t, "x", Options{}))
			require.Len(t, parts, 3, order)
			for i, p := range parts {
				assert.InDelta(t, float64(i+1)*1e9, p.frequency, 0)
				assert.Equal(t, ramp(1), p.values)
			}
			require.Len(t, errs, 2, order)
			assert.Regexp(t, `no-rate.cs16.*sample rate`, errs[0].Error())
			assert.ErrorContains(t, errs[1], "lone.sigmf-data")
		}
	}
}

func TestRefusalsOfOtherToolsFiles(t *testing.T) {
	array := func(header string) []byte {
		return fmt.Appendf(nil, "\x93NUMPY\x01\x00\x76\x00%-117s\n%4000s", header, "")
	}
	hugeDictionary := fixture(t, "ramp.sc16q11.xz")
	hugeDictionary[12+bytes.Index(hugeDictionary[12:], []byte("\x21\x01"))+2] = 40
	names := make([]string, maxMembers+1)
	for want, content := range map[string][]byte{
		"version 7.3":               []byte("MATLAB 7.3 MAT-file"),
		"no complex array":          fixture(t, "v6.mat")[:matHeaderBytes],
		"dtype is not":              array(`{'descr': '|O', 'fortran_order': False, 'shape': (9,), }`),
		"no series of I and Q":      array(`{'descr': '<c8', 'fortran_order': False, 'shape': (140, 72), }`),
		"header is broken":          array(`{'descr': '<c8', 'fortran_order': False, 'shape': (99999999999999999999,), }`),
		"has 3 columns":             []byte("0.1, 2, 3\n0.2, 2, 3\n"),
		"dictionary exceeds":        hugeDictionary,
		"more than 10000 members":   files{}.zip(names...),
		"archive inside an archive": files{"a": fixture(t, "arrays.npz")}.zip("a"),
		"inside GNU Radio's header": fixture(t, "inline.dat")[:100],
	} {
		_, err := Open(filepath.Join(files{"a": content}.write(t), "a"), Options{Rate: rate})
		assert.ErrorContains(t, err, want)
	}
}

func TestAFileThatBreaksOffSaysSo(t *testing.T) {
	arrays, err := zip.OpenReader("testdata/arrays.npz")
	require.NoError(t, err)
	defer arrays.Close()
	for _, name := range []string{"vector.npy", "antenna_rows.npy"} {
		member, err := arrays.Open(name)
		require.NoError(t, err)
		whole, err := io.ReadAll(member)
		require.NoError(t, err)
		r := files{"a": whole[:len(whole)-160]}.open(t, "a", Options{Rate: rate})
		requirePlays(t, r, ramp(r.Info().Channels)[:2*990*r.Info().Channels], 0)
		assert.True(t, r.Truncated(), name)
	}
}

func seedFiles(tb testing.TB) [][]byte {
	array := []byte("\x93NUMPY\x01\x00\x3b\x00{'descr': '<c8', 'fortran_order': False, 'shape': (2, 3), }" + strings.Repeat("abcd", 12))
	return [][]byte{
		fixture(tb, "inline.dat"), fixture(tb, "v6.mat"), fixture(tb, "v7.mat"), fixture(tb, "ramp.sc16q11.xz"), array,
		files{"a.npy": array, "b.csv": []byte("1, 2\n")}.zip("a.npy", "b.csv"), []byte("I;Q\n1,5;2\n3;4\n"),
	}
}

// requireSamplesOrErrors plays the start of every part of a file, whatever it holds.
func requireSamplesOrErrors(t *testing.T, path string, data []byte) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, data, 0o600))
	r, err := Open(path, Options{Rate: rate})
	if err != nil {
		require.ErrorContains(t, err, path)
		return
	}
	for _, err := range r.Parts() {
		for reads := 0; err == nil && reads < 20; reads++ {
			var n int
			n, _, err = r.Read(slices.Repeat([][]complex64{make([]complex64, 99)}, r.Info().Channels))
			require.Equal(t, err == nil, n > 0)
		}
	}
	require.NoError(t, r.Close())
}

var damages = flag.Int("damages", 60, "how many times each tool's file is damaged")

func TestDamagedFilesGiveSamplesOrErrors(t *testing.T) {
	const headers = 400
	random, path := rand.New(rand.NewPCG(1, 2)), filepath.Join(t.TempDir(), "a")
	for _, whole := range seedFiles(t) {
		for range *damages {
			data := slices.Clone(whole[:len(whole)-random.IntN(2)*random.IntN(len(whole))])
			for range 1 + random.IntN(3) {
				data[random.IntN(min(len(data), headers))] = []byte{0, 1, 0xff, byte(random.Uint32())}[random.IntN(4)]
			}
			requireSamplesOrErrors(t, path, data)
		}
	}
}

func FuzzOtherToolsFiles(f *testing.F) {
	for _, data := range seedFiles(f) {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) { requireSamplesOrErrors(t, filepath.Join(t.TempDir(), "a"), data) })
}
