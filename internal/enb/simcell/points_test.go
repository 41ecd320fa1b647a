package simcell_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/rt/event"
)

func TestMode10CarriesItsRateFromBothPoints(t *testing.T) {
	for i, c := range []struct {
		ports, layers int
		features      []string
	}{{2, 2, nil}, {2, 2, []string{"qcl-type-c"}}, {1, 1, nil}, {4, 4, []string{"qcl-type-c"}}, {4, 3, []string{"qcl-type-c"}}, {2, 2, []string{"qcl-type-a"}}} {
		if !testenv.Due(t, i < 2) {
			continue
		}
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			const mcs, sizeIndex = 20, 18
			config := inMode(10, c.ports, c.layers)
			config.Policy.MCS, config.Link.ClockPPM = new(mcs), float64(i%2)
			if c.layers == 3 {
				config.Antennas, config.Network.Dedicated.CodebookRestriction = 4, 0xffff<<32|0xffff
			}
			require.NoError(t, config.Enable(c.features...))
			r := newRunWithLayers(t, config).transfer(50*c.layers, 10).play().clean()
			assert.Equal(t, 10, all[*event.Connection](r)[1].TransmissionMode)
			// UE-specific reference signals keep out of 7 of the 15 PRBs in two subframes of ten.
			most := float64(c.layers*tbs.Size(sizeIndex, 15, 1)) / 1000
			down, _ := r.rates()
			assert.InDelta(t, 0.86*most, down, 0.05*most)
			if s := &r.ENB.Stats; !config.Network.Coordination.TypeA {
				assert.Greater(t, slices.Min(s.Points[:]), s.Downlink.First/4, r)
			}

			r = newRunWithLayers(t, config)
			r.ENB.Faults.BLER = 0.1
			assert.Positive(t, r.transfer(30*c.layers, 10).play().summary.DownlinkRetransmissions)
		})
	}
}

// A mistake in any mapping, in a report's size or in its order would cost a TB.
func TestMode10WithOtherFeatures(t *testing.T) {
	for i, c := range []struct {
		name     string
		config   simcell.Config
		features []string
		epdcch   string
		scells   int
	}{
		{"four processes", inMode(10, 2, 2), []string{"csi-processes", "csi-only", "discovery-zp", "aperiodic-zp"}, "", 0},
		{"TDD", tdd(15, 2, 10, 1, 7), []string{"csi-processes", "csi-only"}, "both", 0},
		{"EPDCCH", inMode(10, 4, 2), []string{"discovery-zp"}, "both", 0},
		{"SPS", inMode(10, 2, 2), []string{"sps", "qcl-type-c"}, "distributed", 0},
		{"carriers", inMode(10, 2, 2), []string{"csi-processes", "csi-only"}, "", 1},
		{"cross-carrier", inMode(10, 2, 2), []string{"cross-carrier", "csi-only"}, "", 2},
		{"mode 4", inMode(4, 2, 2), []string{"discovery-zp"}, "", 0},
	} {
		if !testenv.Due(t, i == 0) {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			config := c.config
			config.Aggregation.SCells = c.scells
			require.NoError(t, config.Enable(c.features...))
			if c.epdcch != "" {
				require.NoError(t, config.EnableEPDCCH(c.epdcch))
			}
			config.Policy.MCS = new(16)
			r := newRun(t, config).transfer(130*(1+c.scells), 10).play().clean()
			if config.Network.Coordination.FourProcesses {
				assert.Positive(t, slices.Min(r.ENB.Stats.ProcessReports[:]), r)
			}
			if config.Network.Dedicated.TransmissionMode == 10 {
				assert.Positive(t, slices.Min(r.ENB.Stats.Points[:]), r)
			}
		})
	}
}

func TestSlowPointSelectionBeatsOnePointInFading(t *testing.T) {
	testenv.OnlySlow(t)
	rate := func(features ...string) float64 {
		config := inMode(10, 1, 1)
		config.Link = simcell.Link{SNR: 16, UplinkSNR: new(30.0), Model: channel.EPA, Doppler: 3}
		require.NoError(t, config.Enable(features...))
		down, _ := newRun(t, config).transfer(700, 10).play().rates()
		return down
	}
	assert.Greater(t, rate(), 1.05*rate("qcl-type-a"))
}

func TestSlowMode10ComesAndGoes(t *testing.T) {
	testenv.OnlySlow(t)
	config := inMode(10, 2, 2)
	r := newRun(t, config).attach().load(300, 20)
	for _, mode := range []int{4, 10, 9, 10} {
		r.until("a reconfiguration", func() bool {
			return r.ENB.Connected().Reconfigure(network.DefaultDedicated(&config.Network.Cell, mode))
		}).
			until("its end", func() bool { return r.ENB.Connected().Settled() }).wait(30).
			do(func() {
				confirmed, _ := r.ENB.Connected().Configs()
				assert.Equal(t, mode, confirmed.PHY.TransmissionMode)
				assert.Equal(t, mode == 10, confirmed.PHY.CoMP != (*lte.CoMP)(nil))
			})
	}
	r.drain().play()
}
