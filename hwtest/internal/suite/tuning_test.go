//go:build cgo

package suite

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest/internal/boards"
	"github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/soapy"
)

// beacons is air in which each carrier has a tone of its own level.
type beacons struct {
	*virtualsdr.Tone
	levels map[float64]float64
}

func (b beacons) Tune(hz, _ float64) error {
	b.SetLevel(-200)
	for carrier, dBFS := range b.levels {
		if math.Abs(hz-carrier) < 2e3 {
			b.SetLevel(dBFS)
		}
	}
	return nil
}

// The boards know where they are tuned from their registers, whatever the driver reads back.
func TestRetuningMovesEveryChannelAndLeavesNoOldSamples(t *testing.T) {
	const rate, duplexSpacing = 1.92e6, 41e6
	// Steps within the rate, within the reach of a LimeSDR's NCO, and across bands.
	carriers := []float64{806e6, 806.3e6, 816e6, 791.7e6, 1500e6, 806e6}
	levels := map[float64]float64{806e6: -25, 806.3e6: -31, 816e6: -19, 791.7e6: -28, 1500e6: -22}
	for _, model := range boards.Models {
		onBoard(t, model, "", func(t *testing.T) {
			board := boards.Start(t, boards.Config{Model: model, Air: beacons{virtualsdr.NewTone(rate, -200), levels}})
			uplinkOf := func(downlink float64) float64 {
				if !model.Timestamps {
					return 0
				}
				return downlink + duplexSpacing
			}
			radio, err := soapy.Open(board.Args(), soapy.Options{
				Frequency: carriers[0], Uplink: uplinkOf(carriers[0]), Transmit: model.Timestamps, Rate: rate, Channels: model.Channels, ReceiveGain: new(model.Unity(rf.Receive)),
			})
			require.NoError(t, err)
			defer func() { assert.NoError(t, radio.Close()) }()
			buffers := [][]complex64{make([]complex64, 1920), make([]complex64, 1920)}[:model.Channels]
			for _, hz := range carriers {
				require.NoError(t, radio.Tune(hz, uplinkOf(hz)))
				for read := range 3 {
					if read == 2 {
						// This fills the driver's queue with samples of the old carrier.
						board.Inject(boards.Stall, 80*time.Millisecond)
					}
					n, _, err := radio.Read(buffers)
					require.NoError(t, err)
					for channel, buffer := range buffers {
						port := board.Port(rf.Receive, channel)
						assert.InDelta(t, hz, port.Frequency, 1e3, "channel %d", channel)
						assert.InEpsilon(t, rate, port.Rate, 1e-6)
						level := 10*math.Log10(float64(vec.Power(buffer[:n]))) - port.Gain + model.Unity(rf.Receive)
						assert.InDelta(t, levels[hz], level, 1, "read %d of channel %d at %g Hz", read, channel, hz)
					}
				}
				if model.Timestamps {
					assert.InDelta(t, uplinkOf(hz), board.Port(rf.Transmit, 0).Frequency, 100)
				}
			}
			assert.Zero(t, radio.Stats())
		})
	}
}

func TestTheGainReportedIsTheBoards(t *testing.T) {
	for _, model := range boards.Models {
		onBoard(t, model, "", func(t *testing.T) {
			board := boards.Start(t, boards.Config{Model: model, Air: virtualsdr.NewCable(1.92e6)})
			radio, err := soapy.Open(board.Args(), soapy.Options{
				Frequency: 806e6, Uplink: 847e6, Transmit: model.Timestamps, Rate: 1.92e6, Channels: model.Channels, ReceiveGain: new(20.0),
			})
			require.NoError(t, err)
			defer func() { assert.NoError(t, radio.Close()) }()
			// The largest step of any model is the R820T's, of 4.1 dB.
			const coarsest = 4.5
			for way, channels := range map[rf.Direction]int{rf.Receive: model.Channels, rf.Transmit: 1} {
				limits := radio.Gain(way)
				for dB := limits.Min + 0.3; dB < limits.Max; dB += 3 {
					applied, err := radio.SetGain(way, dB)
					require.NoError(t, err)
					assert.InDelta(t, dB, applied, coarsest)
					for channel := range channels {
						assert.InDelta(t, board.Port(way, channel).Gain, applied, 0.5, "direction %d, asked for %g dB", way, dB)
					}
				}
			}
		})
	}
}

func TestTheCommandSurveysABand(t *testing.T) {
	for _, model := range boards.Models {
		if !testenv.Due(t, model == boards.RTLSDR) {
			continue
		}
		onBoard(t, model, "", func(t *testing.T) {
			rate := 3.84e6
			if model == boards.RTLSDR {
				rate = 2.4e6
			}
			air := synctest.NewBand(t, rate, -20)
			air.Add(9880, synctest.Band40(1, 2, 6), 20)
			air.Add(9909, synctest.Signal{Cell: synctest.Cell(2, 1, 6)}, 0)
			board := boards.Start(t, boards.Config{Model: model, Air: air})
			output := lteue(t, fmt.Sprintf("scan --band 31 --duration 150ms --radio soapy --radio-args %s --rate %g --antennas %d", board.Args(), rate, model.Channels)).require(t, 0).stdout
			for _, line := range []string{"EARFCN 9880, PCI 1: TDD", "EARFCN 9880, PCI 1: SIB1\n", "EARFCN 9909, PCI 2: FDD", ": 2 cells"} {
				assert.Equal(t, 1, strings.Count(output, line), "%q in\n%s", line, output)
			}
		})
	}
}
