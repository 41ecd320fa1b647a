package uplink

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
)

// calibrated returns a rig with a path loss of 80 dB and gain to spare.
func calibrated(t *testing.T, changes ...func(*rig)) *rig {
	r := newRig(t, 25, append(with(func(r *rig) { r.radio.ReceiveOffset, r.radio.GainRange = -30, 40 }), changes...)...)
	r.Measure(0, -50)
	require.Equal(t, 80.0, r.Pathloss())
	return r
}

func level(samples []complex64) float64 { return units.Decibels(float64(vec.Power(samples))) }

func commanded(tpc int) subframe {
	p := grant(0, 10, 2, 1000)
	p.TPC = tpc
	return subframe{PUSCH: p}
}

func TestRandomAccessRampsUp(t *testing.T) {
	r := calibrated(t)
	first := r.send(1, subframe{Preamble: &lte.Preamble{Target: -104}})
	assert.Equal(t, -24.0, first.Power.PRACH)
	assert.InDelta(t, highestAnchor, level(first.Samples), 0.1)
	second := r.send(11, subframe{Preamble: &lte.Preamble{Target: -98}})
	assert.InDelta(t, highestAnchor+6, level(second.Samples), 0.1)

	p := msg3()
	p.TPC = 4
	assert.Equal(t, -104+4+80+6+2.0, r.send(21, subframe{PUSCH: p}).Power.PUSCH)
	p.FromRAR, p.Kind, p.TPC = false, lte.KindTemporary, 0
	assert.Equal(t, -104+4+80+6+2-1.0, r.send(29, subframe{PUSCH: p}).Power.PUSCH)
	assert.Equal(t, -107+80+6+2.0, r.send(35, subframe{Acks: acks("A")}).Power.PUCCH)
}

func TestOpenLoop(t *testing.T) {
	r := calibrated(t, periodicSRS, func(r *rig) { r.dedicated.Power.P0PUSCH, r.dedicated.Power.SRSOffset = 2, 9 })
	b := r.send(2, commanded(1))
	assert.InDelta(t, 10-83+56, b.Power.PUSCH, 1e-9)
	assert.InDelta(t, 3+13.01-83+56, b.Power.SRS, 0.01)
	last := len(b.Samples) - 548
	shared := level(b.Samples[:last]) // the next burst overwrites them
	assert.InDelta(t, b.Power.SRS-b.Power.PUSCH, level(b.Samples[last:])-shared, 0.2)
	for i, c := range []struct {
		sf   subframe
		want float64
	}{{subframe{SR: true}, -2}, {subframe{Acks: acks("B")}, 3}, {subframe{CSI: &lte.CSIReport{CQIBits: 8}}, 1 + 3.01}} {
		control := r.send(lte.TTI(3+2*i), c.sf)
		assert.InDelta(t, -107+80+c.want, control.Power.PUCCH, 0.01)
		assert.InDelta(t, control.Power.PUCCH-b.Power.PUSCH, level(control.Samples)-shared, 0.2)
	}

	r = calibrated(t, func(r *rig) { r.dedicated.Power.DeltaMCS = true })
	assert.InDelta(t, -19+units.Decibels(math.Exp2(1.25*1024/1440)-1), r.send(2, commanded(1)).Power.PUSCH, 1e-9)
}

func TestClosedLoop(t *testing.T) {
	const open = 10 - 85 + 56
	r := calibrated(t)
	assert.InDelta(t, 23-(open+3), r.Headroom(commanded(3).PUSCH, 4), 1e-9)
	assert.InDelta(t, open+3, r.send(4, commanded(3)).Power.PUSCH, 1e-9)
	r.GroupTPC(1, lte.KindTPCPUSCH, 3) // the grant of that subframe overrules it
	r.GroupTPC(2, lte.KindTPCPUSCH, 1)
	r.GroupTPC(4, lte.KindTPCPUCCH, -1)
	assert.InDelta(t, open+2, r.send(5, commanded(0)).Power.PUSCH, 1e-9)
	repeated := commanded(3)
	repeated.PUSCH.Granted = false
	assert.InDelta(t, open+3, r.send(6, repeated).Power.PUSCH, 1e-9)
	assert.Equal(t, -27+3.0, r.send(7, subframe{Acks: []lte.Ack{{Assigned: true, TPC: 3}}}).Power.PUCCH)
	assert.Equal(t, -27+2-2.0, r.send(8, subframe{SR: true}).Power.PUCCH)

	r.dedicated.Power.P0PUSCH = 1
	require.NoError(t, r.Configure(&r.dedicated))
	assert.InDelta(t, open+1, r.send(9, commanded(1)).Power.PUSCH, 1e-9)
	r.dedicated.Power.Accumulation = false
	require.NoError(t, r.Configure(&r.dedicated))
	r.send(10, commanded(3))
	assert.InDelta(t, open+1-4, r.send(11, commanded(0)).Power.PUSCH, 1e-9)
}

func TestCommandDelays(t *testing.T) {
	for assignment, want := range []string{"--674--674", "--64---64-", "--4----4--", "--444-----", "--44------", "--4-------", "--775--77-"} {
		frame, got := newRig(t, 25, tdd(assignment)).cell.Frame(), []byte("----------")
		for tti := range lte.TTI(10) {
			if frame.HasUplink(tti) {
				got[tti] = '0' + byte(tpcDelay(frame, tti))
			}
		}
		assert.Equal(t, want, string(got), "TS 36.213 Table 5.1.1.1-1")
	}
}

// Whatever the receiver's level and the eNB's commands, the signal stays usable and the loop does not wind up.
func TestLevelsStayInRange(t *testing.T) {
	for _, rsrp := range []float64{-140, -40, 50} {
		for _, gainRange := range []float64{0, 10} {
			r := newRig(t, 25, func(r *rig) { r.radio.GainRange = gainRange })
			r.Measure(0, rsrp)
			r.Measure(0, math.Inf(-1))
			assert.InDelta(t, highestAnchor, level(r.send(1, subframe{Preamble: &lte.Preamble{Target: -104}}).Samples), 0.1)
			var b result
			for tti := range lte.TTI(40) {
				b = r.send(2+tti, commanded(3))
				require.LessOrEqual(t, vec.Peak(b.Samples), float32(1))
			}
			assert.InDelta(t, highestLevel, level(b.Samples), 0.2)
			assert.Equal(t, gainRange, b.Gain)
			assert.InDelta(t, -1.5, r.Headroom(commanded(1).PUSCH, 42), 1.5)
			for tti := range lte.TTI(100) {
				b = r.send(42+tti, commanded(0))
			}
			assert.InDelta(t, lowestLevel, level(b.Samples), 0.2)
			assert.Zero(t, b.Gain)
			assert.Greater(t, r.send(142, commanded(3)).Power.PUSCH, b.Power.PUSCH+1)
		}
	}
}

// With fc4, a step goes half of its way in every 200 ms (TS 36.331 5.5.3.2), however often RSRP is measured.
func TestPathlossIsFiltered(t *testing.T) {
	for _, every := range []lte.TTI{1, 5, 40, 200} {
		r, now := calibrated(t), lte.TTI(0)
		measureUntil := func(end lte.TTI, rsrp float64) {
			for now < end {
				now += every
				r.Measure(now, rsrp)
			}
		}
		measureUntil(1000, -50)
		measureUntil(1200, -70)
		assert.InDelta(t, 80+10, r.Pathloss(), 0.01, "every %d ms", every)
		measureUntil(2000, -70)
		assert.InDelta(t, 80+19.375, r.Pathloss(), 0.01, "every %d ms", every)
	}
}

// A UE whose PUSCH and PUCCH together reach P_CMAX accumulates no more positive commands (TS 36.213 5.1.1.1).
func TestTPCDoesNotWindUpWithSimultaneousPUCCH(t *testing.T) {
	r := calibrated(t, simultaneous, func(r *rig) { r.common.Power.PMax, r.common.Power.P0PUSCH, r.common.Power.P0PUCCH = 10, -61, -71 })
	sf := commanded(2)
	sf.Acks = acks("A")
	for tti := range lte.TTI(4) {
		assert.InDelta(t, units.Decibels(linear(10)-linear(9)), r.send(10+tti, sf).Power.PUSCH, 1e-9)
	}
	assert.InDelta(t, 10-61+56+1, r.send(14, commanded(1)).Power.PUSCH, 1e-9)
}
