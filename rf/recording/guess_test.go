package recording

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/host/testenv"
)

func guess(t *testing.T, raw []byte, assumed string) string {
	f, _, err := iq.Parse(assumed)
	require.NoError(t, err)
	var e iq.Evidence
	e.Collect(raw)
	if f, wrong := e.Contradiction(f); wrong {
		return f.String()
	}
	return assumed
}

func TestEveryMisreadingIsCorrected(t *testing.T) {
	for _, actual := range iq.Guessable {
		for _, level := range []float64{0.02, 0.2} {
			raw := append(make([]byte, 4096), encode(actual.String(), noise(3000, level))...)
			for _, assumed := range datatypes {
				assert.Equal(t, actual.String(), guess(t, raw, assumed), "read as %s at %g", assumed, level)
			}
		}
	}
}

func TestTheRightFormatIsNeverDoubted(t *testing.T) {
	for _, datatype := range datatypes {
		for _, level := range []float64{0, 1e-6, 1e-4, 0.004, 0.05, 0.4} {
			for what, change := range map[string]func(i int, v float64) float64{
				"noise":       func(_ int, v float64) float64 { return v },
				"DC":          func(i int, v float64) float64 { return v + 0.03*float64(1-2*(i%2)) },
				"from 8 bits": func(_ int, v float64) float64 { return math.Round(v*128) / 128 },
				"bursts":      func(i int, v float64) float64 { return v * math.Pow(1e-3, float64(min(i/400%8, 1))) },
				"a tone":      func(i int, _ float64) float64 { return level * math.Sin(float64(i/2)*0.37+float64(i%2)*math.Pi/2) },
			} {
				values := noise(2000, level)
				for i, v := range values {
					values[i] = change(i, v)
				}
				assert.Equal(t, datatype, guess(t, encode(datatype, values), datatype), "%s: %s at %g", datatype, what, level)
			}
		}
	}
}

func TestRealRecordingsAreNotDoubtedAndTheirMisreadingsAre(t *testing.T) {
	folder := testenv.Shared(t, "recordings")
	var field []struct {
		File, Format string
		Skip         int64 `json:"skip_bytes"`
	}
	index, err := os.ReadFile(filepath.Join(folder, "field/index.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(index, &field))
	all := map[string]Options{}
	for _, f := range field {
		all[filepath.Join(folder, "field", f.File)] = Options{Format: f.Format, Rate: rate, SkipBytes: f.Skip}
	}
	lab, _ := filepath.Glob(filepath.Join(folder, "lab/*.sigmf-meta"))
	for _, path := range lab {
		all[path] = Options{}
	}
	for path, o := range all {
		r, err := Open(path, o)
		require.NoError(t, err)
		buffers := [][]complex64{make([]complex64, 1<<14), make([]complex64, 1<<14)}[:r.Info().Channels]
		var raw bytes.Buffer
		iq.Tee(r, &raw)
		for err == nil && r.evidence.Size() < 64<<10 {
			_, _, err = r.Read(buffers)
		}
		for assumed := range strings.FieldsSeq("ci8 cu8 ci16_le ci16_be cf32_le") {
			assert.Equal(t, r.Format(), guess(t, raw.Bytes(), assumed), "%s read as %s", path, assumed)
		}
		require.NoError(t, r.Close())
	}
}
