package rt_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// capture is 40 ms of a cell, which start at an air time in milliseconds.
type capture struct {
	pci, megahertz int
	start          int64
}

func saveCaptures(t *testing.T, captures ...capture) saved {
	t.Helper()
	var data []byte
	var list []string
	for _, c := range captures {
		list = append(list, fmt.Sprintf(`{"core:sample_start": %d, "core:global_index": %d, "core:frequency": %de6}`, len(data)/8, 1920*c.start, c.megahertz))
		data = append(data, vec.Bytes(synctest.Signal{Cell: synctest.Cell(c.pci, 1, 6), Subframes: 40, SNR: 20}.Samples(t)[0])...)
	}
	s := saved(filepath.Join(t.TempDir(), "sweep"))
	meta := `{"global": {"core:datatype": "cf32_le", "core:sample_rate": 1920000}, "captures": [` + strings.Join(list, ",") + "]}"
	require.NoError(t, os.WriteFile(s.meta(), []byte(meta), 0o600))
	require.NoError(t, os.WriteFile(s.data(), data, 0o600))
	return s
}

func cellsOf(t *testing.T, run runFunc, s saved, config rt.Config) (cells []capture, o *outcome) {
	t.Helper()
	summaries := 0
	config.OnEvent = func(e event.Event) {
		switch e := e.(type) {
		case *event.Cell:
			cells = append(cells, capture{e.PCI, int(e.Frequency / 1e6), int64(1000*e.Time + 0.5)})
		case *event.Summary:
			summaries++
		}
	}
	o = observe(t.Context(), run, s.open(t), config)
	require.Nil(t, o.Failure)
	assert.Equal(t, 1, summaries)
	assert.Len(t, cells, o.Cells)
	return cells, o
}

func TestEachCaptureIsReceivedAtItsOwnFrequency(t *testing.T) {
	captures := []capture{{7, 806, 0}, {7, 2680, 40}, {9, 1815, 1000}, {7, 806, 1040}}
	s := saveCaptures(t, captures...)

	cells, o := cellsOf(t, rt.Scan, s, rt.Config{})
	assert.Equal(t, captures[:3], cells, "a cell is listed once")
	assert.InDelta(t, 1.08, o.Time, 1e-6)
	assert.EqualValues(t, 1, o.Gaps)

	cells, o = cellsOf(t, rt.Listen, s, rt.Config{})
	assert.Equal(t, captures, cells)
	assert.EqualValues(t, 160, o.Subframes)

	cells, _ = cellsOf(t, rt.Listen, s, rt.Config{PCIs: []int{9}, Until: event.StageMIB})
	assert.Equal(t, captures[2:3], cells)

	cells, o = cellsOf(t, rt.Listen, s, rt.Config{Duration: 70 * time.Millisecond})
	assert.Equal(t, captures[:2], cells)
	assert.InDelta(t, 0.07, o.Time, 0.002)
}

func TestAStatedGapOfADayCountsInFull(t *testing.T) {
	const day = 86_400_000
	cells, o := cellsOf(t, rt.Listen, saveCaptures(t, capture{7, 806, 0}, capture{7, 806, day}), rt.Config{})
	assert.Len(t, cells, 2)
	assert.EqualValues(t, 1, o.Gaps)
	assert.InDelta(t, day/1000+0.04, o.Time, 0.002)
}

func TestAScanLooksAfreshAfterALongGap(t *testing.T) {
	captures := []capture{{7, 806, 0}, {9, 806, 60_000}}
	cells, _ := cellsOf(t, rt.Scan, saveCaptures(t, captures...), rt.Config{})
	assert.Equal(t, captures, cells)
}
