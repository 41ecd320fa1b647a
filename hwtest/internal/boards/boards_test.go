//go:build cgo

package boards_test

import (
	"bytes"
	_ "embed"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest/internal/boards"
	"github.com/lteue/lteue/hwtest/internal/sandbox"
	"github.com/lteue/lteue/hwtest/internal/virtualsdr"
)

//go:embed testdata/probe.cpp
var probeSource []byte

func probe(t *testing.T, args string) []string {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), sandbox.Compile(t, "probe", probeSource, "-lSoapySDR"), args+",master_clock_rate=23.04e6")
	cmd.Stderr = &stderr
	answers, err := cmd.Output()
	require.NoError(t, err, "%s%s", answers, &stderr)
	require.Contains(t, string(answers), "time goes on after a restart")
	return strings.Split(string(answers), "\n")
}

func TestTheVirtualDeviceAnswersAsTheRealDriverDoes(t *testing.T) {
	for model, personality := range map[*boards.Model]*virtualsdr.Personality{boards.B210: virtualsdr.B210, boards.LimeUSB: virtualsdr.LimeUSB} {
		t.Run(model.Name, func(t *testing.T) {
			t.Parallel()
			if !boards.Isolate(t) {
				return
			}
			const rate = 1.92e6
			driver := probe(t, boards.Start(t, boards.Config{Model: model, Air: virtualsdr.NewCable(rate)}).Args())
			device := virtualsdr.Start(t, virtualsdr.Config{Personality: personality, Air: virtualsdr.NewCable(rate)})
			t.Log(strings.Join(driver, "\n"))
			assert.Equal(t, driver, probe(t, device.Args()))
			assert.NotEmpty(t, device.TakeViolations(), "the probe breaks rules")
		})
	}
}
