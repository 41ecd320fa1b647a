package uplink

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
)

// loads returns the heaviest subframe of each channel at 20 MHz.
func loads() map[string]lte.UplinkSubframe {
	report := &lte.CSIReport{Aperiodic: true, CQIBits: 64, MinCQIBits: 32, RIBits: 1}
	return map[string]lte.UplinkSubframe{
		"PUSCH":        {Aligned: true, PUSCH: grant(0, 100, 6, 75376)},
		"PUSCHControl": {Aligned: true, PUSCH: grant(0, 100, 6, 75376), Acks: acks("B"), CSI: report},
		"PUCCH":        {Aligned: true, Acks: acks("B"), CSI: &lte.CSIReport{CQIBits: 11}},
		"PRACH":        {Preamble: &lte.Preamble{Index: 7, Target: -104}},
	}
}

// repeat returns a function that sends a subframe once a frame, from a radio whose oscillator is off.
func repeat(tb testing.TB, sf lte.UplinkSubframe, rate float64) func() {
	r := newRig(tb, 100, func(r *rig) { r.radio.Rate = rate })
	sf.TTI = 1
	return func() {
		sf.TTI += 10
		r.Measure(0, -40)
		if b, err := r.Transmit(&sf, Reference{Sample: 0.3, Offset: -2600, ClockError: 1e-6}); err != nil || len(b.Samples) == 0 {
			tb.Fatal("nothing was sent: ", err)
		}
	}
}

func TestNothingAllocates(t *testing.T) {
	for name, sf := range loads() {
		for _, rate := range []float64{30.72e6, 25e6} {
			assert.Zero(t, testing.AllocsPerRun(3, repeat(t, sf, rate)), "%s at %g", name, rate)
		}
	}
}

func BenchmarkSubframe(b *testing.B) {
	run := func(name, load string, rate float64) {
		b.Run(name, func(b *testing.B) {
			send := repeat(b, loads()[load], rate)
			b.ReportAllocs()
			for b.Loop() {
				send()
			}
		})
	}
	for _, load := range []string{"PUSCH", "PUSCHControl", "PUCCH", "PRACH"} {
		run(load, load, 30.72e6)
	}
	run("PUSCHResampled", "PUSCH", 25e6)
}
