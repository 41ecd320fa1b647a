// Package nbtest gives the tests of NB-IoT other implementations' signals.
package nbtest

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
)

// Recording returns the samples and the rate of the shared recording whose name holds a word, and fills truth with what is in it.
func Recording(tb testing.TB, word string, truth any) (samples []complex64, rate float64) {
	tb.Helper()
	folder := testenv.Shared(tb, "recordings/other")
	text, err := os.ReadFile(filepath.Join(folder, "index.json"))
	require.NoError(tb, err)
	var index []struct {
		File, Format, Kind string
		Rate               float64
		Truth              json.RawMessage
	}
	require.NoError(tb, json.Unmarshal(text, &index))
	for _, entry := range index {
		if entry.Kind != "nbiot" || !strings.Contains(entry.File, word) {
			continue
		}
		require.NoError(tb, json.Unmarshal(entry.Truth, truth))
		packed, err := os.ReadFile(filepath.Join(folder, entry.File))
		require.NoError(tb, err)
		raw, err := zstd.DecodeTo(nil, packed)
		require.NoError(tb, err)
		convert, size := vec.FromCF32, 8
		if entry.Format == "ci16_le" {
			convert, size = vec.FromCI16, 4
		}
		samples = make([]complex64, len(raw)/size)
		convert([][]complex64{samples}, raw)
		return samples, entry.Rate
	}
	require.FailNow(tb, "no such recording", word)
	return nil, 0
}
