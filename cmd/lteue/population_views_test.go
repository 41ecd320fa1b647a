package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/cmd/lteue/internal/view/viewtest"
	"github.com/lteue/lteue/internal/host/testenv"
)

func TestManyUEsShowAsAPopulation(t *testing.T) {
	const ues = 12
	folder := t.TempDir()
	report, capture := filepath.Join(folder, "report.html"), filepath.Join(folder, "ues.pcap")
	var stdout, stderr bytes.Buffer
	line := fmt.Sprintf("demo --prb 6 --ues %d --start-interval 2ms --duration 1200ms --report %s --pcap %s", ues, report, capture)
	require.Zero(t, execute(t.Context(), strings.Fields(line), &stdout, &stderr), stderr.String())
	assert.Less(t, strings.Count(stdout.String(), "\n"), 35, stdout.String())
	assert.Regexp(t, `(?s)UEs: 12 of 12 attached\n +UEs +min +p10 +median.*attach time \(ms\) +12 `, stdout.String())

	t.Run("in a browser", func(t *testing.T) {
		assertShows(t, viewtest.Open(t, "file://"+report), "UEs over time", "Attach time", "Throughput of each UE", "BLER of each UE",
			"No UE has failed", "Message sequence of UE 0", "HARQ timeline of UE 0", "Throughput of all UEs")
		assert.Equal(t, 1, strings.Count(reportAt(t, report), "Attach accept"))
	})

	// Without the UE id, Wireshark takes the RLC PDUs of later UEs for retransmissions.
	t.Run("in Wireshark", func(t *testing.T) {
		fields := func(filter, field string) []string {
			out, err := exec.CommandContext(t.Context(), testenv.Program(t, "tshark"), "-n", "-r", capture, "-Y", filter, "-T", "fields", "-e", field).Output()
			require.NoError(t, err)
			return strings.Fields(string(out))
		}
		var all []string
		for ue := 1; ue < ues; ue++ { // it shows no id of 0
			all = append(all, fmt.Sprint(ue))
		}
		assert.ElementsMatch(t, all, fields("lte-rrc.rrcConnectionReconfiguration_element", "mac-lte.ueid"))
		rars := fields("mac-lte.rar", "frame.time_epoch")
		assert.NotEmpty(t, rars)
		assert.Equal(t, rars, slices.Compact(slices.Clone(rars)), "each is written once")
	})
}

func TestVerboseNamesTheUEOfEachLine(t *testing.T) {
	var stdout, stderr bytes.Buffer
	require.Zero(t, execute(t.Context(), strings.Fields("demo --prb 6 --ues 2 --until rach -v"), &stdout, &stderr), stderr.String())
	assert.Regexp(t, `(?s)prach +UE 0: preamble.*rar +UE 1: preamble.*stage +UE 1: contention-resolution`, stdout.String())
}
