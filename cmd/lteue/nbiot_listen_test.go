package main

import (
	"encoding/hex"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/nbiot/nbtest"
)

func TestScanReadsAnEarlyRelease13Carrier(t *testing.T) {
	var truth struct{ SIB2 string }
	x, rate := nbtest.Recording(t, "amari", &truth)
	h := hear(t, append([]string{"scan", "--rat", "nbiot"}, rawFile(t, x, rate)...)...)
	require.Equal(t, exitOK, h.status)
	assert.Equal(t, []string{"0"}, h.field("cell", "pci"))
	assert.Equal(t, []string{"[1]", "[2]"}, h.field("si", "sibs"))
	assert.Equal(t, truth.SIB2, h.field("si", "hex")[1])
	assert.Equal(t, 3, strings.Count(strings.Join(h.field("notice", "text"), " "), "early Release 13"))
}

func TestReplayFindsSRSRANsNarrowbandTBs(t *testing.T) {
	var truth struct{ Blocks []struct{ Block string } }
	x, rate := nbtest.Recording(t, "cell66", &truth)
	capture, report := filepath.Join(t.TempDir(), "nb.pcap"), filepath.Join(t.TempDir(), "nb.html")
	h := hear(t, append([]string{"replay", "--rat", "nbiot", "--rnti", "4660", "--trace", "--pcap", capture, "--report", report}, rawFile(t, x, rate)...)...)
	require.Equal(t, exitOK, h.status)
	assert.Equal(t, slices.Repeat([]string{"NPDCCH"}, len(truth.Blocks)), h.field("dci", "channel"))
	written, err := os.ReadFile(capture)
	require.NoError(t, err)
	for _, block := range truth.Blocks {
		assert.Contains(t, hex.EncodeToString(written), block.Block)
	}
	page, err := os.ReadFile(report)
	require.NoError(t, err)
	for _, plot := range []string{"Resource grid", "QPSK constellation", "Channel response"} {
		assert.Contains(t, string(page), plot)
	}
	summary, err := exec.CommandContext(t.Context(), testenv.Program(t, "tshark"), "-r", capture, "-c", "1").Output()
	require.NoError(t, err)
	assert.Contains(t, string(summary), "SystemInformationBlockType1-NB")
}

func TestAWrongRATOrPlaceIsNamed(t *testing.T) {
	tx := nbdl.NewTransmitter(&nbiot.Cell{PCI: 321, Ports: 1, MIB: nbiot.MIB{Mode: nbiot.Standalone}})
	var x []complex64
	for now := range lte.TTI(50) {
		x = append(x, tx.Subframe(now)[0]...)
	}
	vec.Scale(x, x, 0.02)
	moved := make([]complex64, len(x))
	vec.Rotate(moved, x, vec.Rotation{Gain: 1, Step: 2 * math.Pi * 400e3 / nbofdm.Rate})
	centred, aside := rawFile(t, x, nbofdm.Rate), rawFile(t, moved, nbofdm.Rate)
	for _, c := range []struct {
		arguments   []string
		cause, says string
	}{
		{append([]string{"scan"}, centred...), "wrong-rat", "an NB-IoT carrier with PCI 321 lies at the centre"},
		{append([]string{"replay"}, aside...), "wrong-rat", "give --rat nbiot --max-offset 450k"},
		{append([]string{"scan", "--rat", "nbiot"}, aside...), "no-cell", "give --max-offset 450k"},
		{append([]string{"scan", "--rat", "nbiot", "--swap-iq"}, centred...), "iq-swapped", "PCI 321"},
		{append([]string{"scan", "--rat", "nbiot", "--pci", "3"}, centred...), "no-cell", "PCI 321"},
		{[]string{"scan", "--rat", "nbiot", cipheredAttach}, "wrong-rat", "give --rat lte"},
	} {
		h := hear(t, c.arguments...)
		said := fmt.Sprint(h.summary)
		assert.Contains(t, said, "cause:"+c.cause, c.arguments)
		assert.Contains(t, said, c.says, c.arguments)
	}
	h := hear(t, append([]string{"scan", "--rat", "nbiot", "--max-offset", "450k"}, aside...)...)
	assert.Equal(t, []string{"321"}, h.field("cell", "pci"))
}

func TestAListenerFollowsANarrowbandConnectionFromItsRAR(t *testing.T) {
	base := filepath.Join(t.TempDir(), "attach")
	ue := hear(t, "demo", "--rat", "nbiot", "--deployment", "inband", "--category", "nb2", "--until", "attach", "--record", base)
	require.Equal(t, exitOK, ue.status)
	require.NotEmpty(t, ue.field("rar", "rnti"))
	for _, flags := range [][]string{{"--listen"}, {"--rnti", ue.field("rar", "rnti")[0]}} {
		h := hear(t, append([]string{"replay", base + ".sigmf-meta", "--rat", "nbiot"}, flags...)...)
		require.Equal(t, exitOK, h.status)
		assert.Equal(t, ue.field("rar", "rnti"), h.field("rar", "rnti"))
		assert.Equal(t, ue.summary["dl_bytes"], h.summary["dl_bytes"])
		assert.Subset(t, h.field("message", "type"), []string{"RRCConnectionSetup-NB", "Attach accept"})
	}
}

// Each of these once passed for the other: by a MIB-SL of zeros, and by a chance NSSS.
func TestARecordingOfAnotherRATIsNotTakenForOnesOwn(t *testing.T) {
	for rat, demo := range map[string][]string{"sidelink": {"--rat", "nbiot", "--duration", "200ms"}, "nbiot": {"--rat", "ltem", "--prb", "6", "--duration", "250ms"}} {
		base := filepath.Join(t.TempDir(), rat)
		hear(t, append([]string{"demo", "--record", base}, demo...)...)
		assert.Equal(t, "wrong-rat", hear(t, "scan", base+".sigmf-meta", "--rat", rat).summary["cause"], rat)
	}
}
