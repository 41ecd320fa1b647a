package uplink

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
)

// heaviest returns the heaviest subframe of each channel at 20 MHz.
func heaviest() map[string]subframe {
	report := &lte.CSIReport{Aperiodic: true, CQIBits: 64, MinCQIBits: 32, RIBits: 1}
	return map[string]subframe{
		"PUSCH":        {PUSCH: grant(0, 100, 6, 75376)},
		"PUSCHWithUCI": {PUSCH: grant(0, 100, 6, 75376), Acks: acks("B"), CSI: report},
		"PUCCH":        {Acks: acks("B"), CSI: &lte.CSIReport{CQIBits: 11}},
		"PRACH":        {Preamble: &lte.Preamble{Index: 7, Target: -104}},
	}
}

// busySubframe shares 96 PRB among eight PUSCH at the highest MCS, and adds PUCCH, of which every other has a CQI.
func busySubframe(control int) (list []subframe) {
	for i := range 8 {
		list = append(list, subframe{PUSCH: grant(2+12*i, 12, 6, 8760), Acks: acks("A")})
	}
	for i := range control {
		sf := subframe{RNTI: lte.RNTI(70 + i), Acks: []lte.Ack{{Assigned: true, Codewords: 1, CCE: i / 2}}}
		if i%2 == 1 {
			sf.CSI = &lte.CSIReport{CQIBits: 4}
		}
		list = append(list, sf)
	}
	return list
}

func preambles(n int) (list []subframe) {
	for i := range n {
		list = append(list, subframe{Preamble: &lte.Preamble{Index: i, Target: -104}})
	}
	return list
}

// repeat returns a function that sends a subframe of each UE once a frame, from a radio whose oscillator is off.
// All but the first UE are some way off, with the timing advance that makes up for it.
func repeat(tb testing.TB, rate float64, subframes ...subframe) func() {
	r := newRig(tb, 100, func(r *rig) { r.radio.Rate = rate })
	ues := []*Transmitter{r.Transmitter}
	for i := range subframes[1:] {
		ues = append(ues, r.join(Path{Distance: 100 * float64(i)}))
	}
	now := lte.TTI(1)
	for i, ue := range ues {
		ue.Measure(0, -40)
		subframes[i].Aligned = true
	}
	return func() {
		now += 10
		err := r.grid.Begin(now, Reference{Sample: 0.3, Offset: -2600, ClockError: 1e-6})
		for i := 0; i < len(ues) && err == nil; i++ {
			subframes[i].TTI = now
			_, err = ues[i].Transmit(&subframes[i])
		}
		if len(r.grid.Finish().Samples) == 0 || err != nil {
			require.Fail(tb, "nothing was sent", err)
		}
	}
}

func TestNothingAllocates(t *testing.T) {
	for _, rate := range []float64{30.72e6, 25e6} {
		for name, sf := range heaviest() {
			assert.Zero(t, testing.AllocsPerRun(3, repeat(t, rate, sf)), "%s at %g", name, rate)
		}
		assert.Zero(t, testing.AllocsPerRun(3, repeat(t, rate, append(busySubframe(40), preambles(10)...)...)), "many UEs at %g", rate)
	}
}

func TestATransmitterIsSmall(t *testing.T) {
	assert.Less(t, unsafe.Sizeof(Transmitter{}), uintptr(4096))
}

func BenchmarkSubframe(b *testing.B) {
	run := func(name string, rate float64, subframes ...subframe) {
		b.Run(name, func(b *testing.B) {
			send := repeat(b, rate, subframes...)
			b.ReportAllocs()
			for b.Loop() {
				send()
			}
		})
	}
	for _, name := range []string{"PUSCH", "PUSCHWithUCI", "PUCCH", "PRACH"} {
		run(name, 30.72e6, heaviest()[name])
	}
	run("PUSCHResampled", 25e6, heaviest()["PUSCH"])
	run("8PUSCH", 30.72e6, busySubframe(0)...)
	run("8PUSCH+40PUCCH", 30.72e6, busySubframe(40)...)
	run("8PUSCH+240PUCCH", 30.72e6, busySubframe(240)...)
	run("64PRACH", 30.72e6, preambles(64)...)
}

// BenchmarkIdle is one subframe of 1,000 UEs that have SRS configured and nothing to send.
func BenchmarkIdle(b *testing.B) {
	r := newRig(b, 25, periodicSRS, func(r *rig) { r.dedicated.SRS.ConfigIndex = 317 })
	ues := make([]*Transmitter, 1000)
	for i := range ues {
		ues[i] = r.join(Path{})
	}
	for b.Loop() {
		for _, ue := range ues {
			if ue.Due(1) {
				b.Fatal("an idle UE is due")
			}
		}
	}
}
