package simcell_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// inMode returns a cell of 3 MHz for a UE with so many layers, which reports often.
func inMode(mode, ports, layers int) simcell.Config {
	config := simcell.For(15, ports, mode)
	periodic := &config.Network.Dedicated.CSI.Periodic
	config.Antennas, periodic.ConfigIndex, periodic.RIConfigIndex = layers, 7+8, min(periodic.RIConfigIndex, 161+5)
	return config
}

func newRunWithLayers(t *testing.T, config simcell.Config) *run {
	t.Helper()
	r := newRun(t, config)
	if config.Antennas > 2 {
		r.config.Category = 5
	}
	return r
}

func TestEveryModeCarriesItsRateAndLosesNothingToErrors(t *testing.T) {
	for _, c := range []struct{ mode, ports, layers int }{
		{1, 2, 1}, {5, 2, 1}, {6, 4, 1}, {7, 1, 1}, {8, 2, 2}, {9, 2, 2}, {3, 4, 4}, {4, 4, 4}, {4, 4, 3}, {9, 4, 4},
	} {
		if !testenv.Due(t, c.layers < 3 || c.mode == 3) {
			continue
		}
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			const mcs, sizeIndex = 20, 18
			config := inMode(c.mode, c.ports, c.layers)
			config.Policy.MCS = new(mcs)
			if c.layers == 3 {
				config.Antennas, config.Network.Dedicated.CodebookRestriction = 4, 0xffff<<32|0xffff
			}
			r := newRunWithLayers(t, config).transfer(50*c.layers, 10).play().clean()
			assert.Equal(t, c.mode, all[*event.Connection](r)[1].TransmissionMode)
			// UE-specific reference signals keep out of 7 of the 15 blocks in two subframes of ten.
			most := float64(c.layers*tbs.Size(sizeIndex, 15, 1)) / 1000
			down, _ := r.rates()
			assert.InDelta(t, []float64{0.95, 0.86}[c.mode/7]*most, down, 0.05*most)

			r = newRunWithLayers(t, config)
			r.ENB.Faults.BLER = 0.1
			assert.Positive(t, r.transfer(30*c.layers, 10).play().summary.DownlinkRetransmissions)
		})
	}
}

func TestMode9UsesMBSFNSubframes(t *testing.T) {
	rate := func(mode int) float64 {
		config := inMode(mode, 2, 2)
		for frame := range config.Network.Cell.MBSFN {
			config.Network.Cell.MBSFN[frame] = 0b01_1100_1110
		}
		config.Policy.MCS = new(20)
		down, _ := newRun(t, config).transfer(80, 10).play().clean().rates()
		return down
	}
	assert.Greater(t, rate(9), 2.4*rate(8))
}

// A precoder or a rank that the two ends read differently would show as errors, or as a lower rate.
func TestEveryReportOfEightPortsSteersTheBeam(t *testing.T) {
	for name, change := range map[string]func(*lte.CSIConfig){
		"submode 1": func(c *lte.CSIConfig) { c.Periodic.Submode = 1 },
		"submode 2": func(c *lte.CSIConfig) { c.Periodic.Submode = 2 },
		"2-1":       func(c *lte.CSIConfig) { c.Periodic.SubbandCycles, c.Periodic.RIConfigIndex = 1, 5 },
		"1-2":       func(c *lte.CSIConfig) { c.Periodic, c.Aperiodic = lte.PeriodicCSI{}, 12 },
		"2-2":       func(c *lte.CSIConfig) { c.Periodic, c.Aperiodic = lte.PeriodicCSI{}, 22 },
	} {
		if !testenv.Due(t, name == "submode 1") {
			continue
		}
		t.Run(name, func(t *testing.T) {
			config := inMode(9, 4, 4)
			d := &config.Network.Dedicated
			d.CSIRS.Ports = 8
			change(&d.CSI)
			network.Unrestrict(&config.Network.Cell, d)
			r := newRunWithLayers(t, config)
			layers := 0
			r.attach().load(200, 60).until("the load", func() bool {
				layers = max(layers, r.ENB.Stats.Downlink.Layers)
				return r.User().Gateway.Outgoing().Done
			}).drain().play().clean()
			assert.Equal(t, 4, layers)
		})
	}
}

func TestBothSetsOfSubframesAreReported(t *testing.T) {
	reports := func(second lte.CSITiming) int {
		config := inMode(3, 2, 2)
		c := &config.Network.Dedicated.CSI
		c.Sets, c.Periodic.Second = [2]lte.SubframeSet{{Period: 40, Bits: [2]uint64{0x5555555555}}, {Period: 40, Bits: [2]uint64{0xaaaaaaaaaa}}}, second
		r, before := newRun(t, config), 0
		r.attach().wait(20).do(func() { before = r.ENB.Stats.CSIReports }).wait(100).do(func() { before = r.ENB.Stats.CSIReports - before })
		r.load(20, 20).drain().play().clean()
		return before
	}
	assert.Equal(t, [2]int{15, 25}, [2]int{reports(lte.CSITiming{}), reports(lte.CSITiming{Enabled: true, ConfigIndex: 7})})
}

// With ciphering, the listener must find the mode from the blocks that decode.
func TestAListenerFollowsEveryMode(t *testing.T) {
	for mode := 5; mode <= lte.HighestMode; mode++ {
		for _, ciphering := range []security.Ciphering{security.EEA0, security.EEA2} {
			// Mode 10 can be followed only where its RRC can be read.
			if mode == 10 && ciphering != security.EEA0 || !testenv.Due(t, ciphering == security.EEA2 && mode%2 == 1) {
				continue
			}
			t.Run(fmt.Sprint(mode, ciphering), func(t *testing.T) {
				config := inMode(mode, 2, 2)
				config.Network.Ciphering, config.Load, config.Policy.MCS = ciphering, flatOut, new(16)
				r := newRun(t, config)
				r.config.Duration = 400 * time.Millisecond
				recording := &tape{cell: r.Cell, info: r.Info(), samples: make([][]complex64, 2), most: 1 << 20, onRead: func(int) {}}
				sent, err := rt.Run(t.Context(), recording, r.config)
				require.NoError(t, err)
				recording.cell, r.events = nil, nil
				heard, err := rt.Listen(t.Context(), recording, rt.Config{OnEvent: r.hear})
				require.NoError(t, err)
				assert.True(t, slices.ContainsFunc(all[*event.Connection](r), func(c *event.Connection) bool { return c.TransmissionMode == mode }))
				share := 0.97
				if mode == 9 && ciphering != security.EEA0 {
					share = 0.75 // it cannot know of the CSI reference signals in every fifth subframe
				}
				assert.Greater(t, float64(heard.DownlinkBytes), share*float64(sent.DownlinkBytes))
			})
		}
	}
}

// The first RI can come on the PUSCH that confirms its configuration. If the cell misses it, it expects CQIs of rank 1.
func TestFirstRIIsHeardOnTheConfirmingPUSCH(t *testing.T) {
	for _, snr := range []float64{7, 10, 40} { // at 10 dB that TB needs a retransmission
		t.Run(fmt.Sprint(snr, " dB"), func(t *testing.T) {
			config := simcell.For(15, 2, 4)
			config.Link.UplinkSNR = &snr
			config.Policy.UplinkMCS = new(1)
			var confirmed int
			r := newRun(t, config)
			r.until("the data bearer", func() bool {
				confirmed = int(r.now) - 1 - lte.ReplyDelay
				return r.ENB.Connected() != nil && r.ENB.Connected().Settled()
			}).play()

			// CQI every 40 ms, and RI in the place of every fourth (TS 36.213 Tables 7.2.2-1A and -1B).
			report := &config.Network.Dedicated.CSI.Periodic
			report.ConfigIndex, report.RIConfigIndex = 37+confirmed%40, 322+(160-confirmed/40%4*40)%160
			r = newRun(t, config)
			r.config.UE.Load = rt.Traffic{To: simcell.Gateway, Rate: flatOut}
			r.attach().do(func() { r.ENB.Stats = enb.Stats{} }).wait(120).play().flawless()
		})
	}
}
