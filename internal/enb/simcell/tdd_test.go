package simcell_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

var subframeKinds = [lte.TDDConfigurations]string{ // TS 36.211 Table 4.2-2
	"DSUUUDSUUU", "DSUUDDSUUD", "DSUDDDSUDD", "DSUUUDDDDD", "DSUUDDDDDD", "DSUDDDDDDD", "DSUUUDSUUD",
}

func eachTDD(t *testing.T, test func(t *testing.T, assignment int, multiplexing bool)) {
	t.Helper()
	for assignment := range lte.TDDConfigurations {
		for _, multiplexing := range []bool{false, true} {
			if !multiplexing || assignment != 5 { // TS 36.213 10.1.3
				t.Run(fmt.Sprintf("%d multiplexing %t", assignment, multiplexing), func(t *testing.T) { test(t, assignment, multiplexing) })
			}
		}
	}
}

func TestTDDUsesEverySubframe(t *testing.T) {
	eachTDD(t, func(t *testing.T, assignment int, multiplexing bool) {
		if !testenv.Due(t, multiplexing == (assignment == 2) && assignment < 3) {
			return
		}
		config := tdd(15, 2, 3, assignment, 7)
		config.Network.Dedicated.AckMultiplexing = multiplexing
		config.Policy.MCS, config.Policy.UplinkMCS = new(15), new(15)
		// TS 36.213 Table 7.1.7.2.1-1, in Mb/s for one subframe in ten: two blocks on 15 PRB, on 11 in DwPTS, and one on 12.
		const whole, short, uplink = 2 * 0.4264, 2 * 0.3112, 0.3368
		count := func(kind string) float64 { return float64(strings.Count(subframeKinds[assignment], kind)) }
		wantDown, wantUp := whole*count("D")+short*count("S"), uplink*count("U")

		down, up := newRun(t, config).transfer(int(20*wantDown), int(20*wantUp)+10).play().clean().rates()
		// Headers, system information and PRACH take their share.
		assert.InDelta(t, 0.93, down/wantDown, 0.08)
		assert.InDelta(t, 0.87, up/wantUp, 0.14)
	})
}

func TestTDDLosesNothingToErrors(t *testing.T) {
	eachTDD(t, func(t *testing.T, assignment int, multiplexing bool) {
		config := tdd(6, 2, 3, assignment, 7)
		config.Network.Dedicated.AckMultiplexing = multiplexing
		r := newRun(t, config)
		r.ENB.Faults.BLER, r.ENB.Faults.LostGrants = 0.1, 0.05
		r.transfer(60, 10).play()
		assert.Positive(t, r.summary.DownlinkRetransmissions)
		assert.Positive(t, r.ENB.Stats.Injected.LostGrants)
	})
}

func TestEverySpecialSubframe(t *testing.T) {
	for _, cp := range []phy.CyclicPrefix{phy.NormalCP, phy.ExtendedCP} {
		for special := range lte.SpecialSubframeConfigurations(cp) {
			if !testenv.Due(t, special%4 == 0) {
				continue
			}
			t.Run(fmt.Sprint(cp, special), func(t *testing.T) {
				config := tdd(15, 1, 1, special%3, special)
				config.Network.Cell.CP, config.Network.Cell.UplinkCP = cp, cp
				// Both symbols of UpPTS, where it has two, in each half frame (TS 36.213 Table 8.2-2).
				config.Network.Common.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 5, MaxUpPTS: special%2 == 1}
				config.Network.Dedicated.SRS = lte.SRSDedicated{Enabled: true, Indefinite: true, Bandwidth: special % 2, Comb: special % 2}
				r := newRun(t, config)
				var soundings int
				r.attach().do(func() { soundings = r.ENB.Stats.SRS }).wait(50).do(func() { soundings = r.ENB.Stats.SRS - soundings })
				r.load(40, 10).drain().play().clean()
				assert.Equal(t, 10, soundings)
			})
		}
	}
}

func TestEveryPreambleFormat(t *testing.T) {
	for name, c := range map[string]struct {
		config       simcell.Config
		index, first int
	}{
		"FDD 0": {simcell.For(6, 1, 1), 12, 0}, "FDD 1": {simcell.For(6, 1, 1), 19, 0},
		"FDD 2": {simcell.For(6, 1, 1), 35, 0}, "FDD 3": {simcell.For(6, 1, 1), 51, 0},
		"TDD 0, at both edges": {tdd(25, 1, 1, 5, 7), 6, 1}, "TDD 1": {tdd(15, 1, 1, 1, 7), 23, 2},
		"TDD 2": {tdd(15, 1, 1, 3, 7), 30, 2}, "TDD 3": {tdd(15, 1, 1, 0, 7), 43, 2},
		"TDD 4": {tdd(15, 1, 1, 1, 7), 53, 0}, "TDD 4, side by side": {tdd(25, 1, 1, 4, 5), 55, 0},
	} {
		t.Run(name, func(t *testing.T) {
			prach := &c.config.Network.Common.PRACH
			prach.ConfigIndex, prach.FrequencyOffset, prach.RootSequence = c.index, c.first, 20
			c.config.Link.Delay = 4.2e-6
			r := newRun(t, c.config).attach().ping().play()
			if responses := all[*event.Response](r); assert.Len(t, responses, 1) {
				assert.InDelta(t, 2*4.2e-6*lte.BasicRate/16, responses[0].TimingAdvance, 1.5)
			}
			assert.Equal(t, 1, r.ENB.Stats.Preambles)
		})
	}
}

func TestExtendedPHICH(t *testing.T) {
	for name, config := range map[string]simcell.Config{"FDD": simcell.For(15, 2, 2), "TDD 0": tdd(15, 4, 2, 0, 7), "TDD 6": tdd(15, 1, 1, 6, 2)} {
		t.Run(name, func(t *testing.T) {
			config.Network.Cell.PHICHExtended, config.Network.Cell.PHICHSixths = true, 6
			r := newRun(t, config)
			r.ENB.Faults.BLER = 0.3
			r.transfer(10, 40).play()
			// The UE repeats a block only if it has read its NACK, and never after an ACK.
			assert.Greater(t, r.ENB.Stats.Uplink.Retransmissions, 10)
			assert.EqualValues(t, r.ENB.Stats.Uplink.Retransmissions, r.summary.UplinkRetransmissions)
		})
	}
}

// The cell starts within an SI window, and sends SI in DwPTS before SIB1 has told its length.
func TestSystemInformationInDwPTSIsNoFault(t *testing.T) {
	for _, start := range []lte.TTI{1, 6, 11} {
		config := tdd(25, 1, 1, 1, 7)
		config.Start = start
		newRun(t, config).attach().play().clean()
	}
}
