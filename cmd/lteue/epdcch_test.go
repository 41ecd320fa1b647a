package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

func TestARunOnTheEPDCCHIsReplayedTracedAndExplained(t *testing.T) {
	base := filepath.Join(t.TempDir(), "run")
	h := hear(t, "demo", "--epdcch", "--prb", "6", "--duration", "0.6s", "--record", base)
	require.Zero(t, h.status, h.stderr)
	h = hear(t, "replay", base+".sigmf-meta", "--trace=phy")
	require.Zero(t, h.status, h.stderr)
	i := slices.IndexFunc(h.events["dci"], func(e map[string]any) bool { return e["channel"] == "EPDCCH" && e["format"] == "2A" })
	require.GreaterOrEqual(t, i, 0)
	found := h.events["dci"][i]
	assert.Equal(t, []any{0.0, 1.0}, found["prbs"])
	assert.Contains(t, found["fields"], "aro")

	h = hear(t, "explain", base+".sigmf-meta", fmt.Sprint(found["sfn"], ".", found["subframe"]))
	assert.Regexp(t, `E{24}[.D]+D`, fmt.Sprint(h.events["explanation"]))
}

// More than four UEs sleep until a DCI names them, and a replay wakes them at other times.
func TestSlowManyUEsShareTheEPDCCHAndReplay(t *testing.T) {
	testenv.OnlySlow(t)
	base := filepath.Join(t.TempDir(), "run")
	h := hear(t, append(strings.Fields("demo --epdcch=both --prb 15 --ues 8 --tm 3 --duration 1s --load-rate 200k --trace=phy --record"), base)...)
	require.Zero(t, h.status, h.stderr)
	late := map[any]bool{}
	for _, e := range h.events["dci"] {
		if e["channel"] == "EPDCCH" && e["t"].(float64) > 0.7 {
			late[e["rnti"]] = true
		}
	}
	assert.Len(t, late, 8)
	h = hear(t, "replay", base+".sigmf-meta")
	assert.Zero(t, h.status, h.stderr)
}
