//go:build cgo

package suite

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/rf"
)

func TestTheCommandSurveysABand(t *testing.T) {
	for personality, rate := range map[*virtualsdr.Personality]float64{virtualsdr.B210: 3.84e6, virtualsdr.LimeUSB: 3.84e6, virtualsdr.Plain: 2.4e6} {
		t.Run(personality.Name, func(t *testing.T) {
			air := synctest.NewBand(t, rate, -20)
			air.Add(9880, synctest.Band40(1, 2, 6), 20)
			air.Add(9909, synctest.Signal{Cell: synctest.Cell(2, 1, 6)}, 0)
			device, flags := plug(t, virtualsdr.Config{Personality: personality, Air: air, Analogue: &virtualsdr.Analogue{Receive: 30}})
			output := lteue(t, "scan --band 31 --duration 150ms", flags, "--json=false").require(t, 0).stdout
			for _, line := range []string{"EARFCN 9880, PCI 1: TDD", "EARFCN 9880, PCI 1: SIB1\n", "EARFCN 9909, PCI 2: FDD", ": 2 cells"} {
				assert.Equal(t, 1, strings.Count(output, line), "%q in\n%s", line, output)
			}
			assert.Zero(t, device.Settings(rf.Transmit, 0).Gain, "the transmitter is left alone")
		})
	}
}
