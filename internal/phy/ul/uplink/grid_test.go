package uplink

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
)

// script is a UE, and what it sends in each subframe.
type script struct {
	path      Path
	advance   int // in steps of 16 T_s
	subframes map[lte.TTI]subframe
}

// air is what reaches the antenna in subframes 0 to 10, with the analogue gain applied.
type air struct {
	samples []complex64
	bursts  []Burst
}

// play runs some UEs on the grid of a 25 PRB cell whose real path loss is 80 dB.
func play(t *testing.T, scripts []script, changes ...func(*rig)) air {
	r := calibrated(t, changes...)
	r.Close()
	ues := make([]*Transmitter, len(scripts))
	for i, s := range scripts {
		ues[i] = r.join(s.path)
		ues[i].ApplyRARTimingAdvance(s.advance)
		ues[i].Measure(0, -50-s.path.Loss)
	}
	a, free := air{samples: make([]complex64, int(r.radio.Rate/1000*11))}, int64(0)
	for now := range lte.TTI(10) {
		require.NoError(t, r.grid.Begin(now, r.reference))
		for i, ue := range ues {
			if sf, ok := scripts[i].subframes[now]; ok {
				sf.TTI, sf.Aligned = now, true
				_, err := ue.Transmit(&sf)
				require.NoError(t, err)
			}
		}
		if b := *r.grid.Finish(); len(b.Samples) > 0 {
			require.GreaterOrEqual(t, b.At, free, "bursts overlap in %s", now)
			free = b.At + int64(len(b.Samples))
			vec.Scale(a.samples[b.At:free], b.Samples, complex(float32(math.Sqrt(linear(b.Gain))), 0))
			b.Samples = slices.Clone(b.Samples)
			a.bursts = append(a.bursts, b)
		}
	}
	return a
}

// playApart gives each UE a radio of its own, and sums them in the air.
func playApart(t *testing.T, scripts []script, changes ...func(*rig)) []complex64 {
	sum := play(t, nil, changes...).samples
	for i := range scripts {
		vec.Add(sum, sum, play(t, scripts[i:i+1], changes...).samples)
	}
	return sum
}

// errorLevel returns the power of the difference of two signals, in dB of the wanted one.
func errorLevel(want, got []complex64) float64 {
	difference := slices.Clone(got)
	vec.AddScaled(difference, want, -1)
	return units.Decibels(float64(vec.Energy(difference) / vec.Energy(want)))
}

// windows returns what an eNB transforms of a subframe at 7.68 Msps, if it starts each symbol 40 T_s early.
func windows(samples []complex64, t lte.TTI) (seen []complex64) {
	for l := range lte.MaxSymbols {
		seen = append(seen, samples[(int(t)*lte.SubframeTs+scfdma.SymbolSpan(0, l).Body-40)/4:][:512]...)
	}
	return seen
}

// late returns the path whose round trip takes some T_s.
func late(ts float64) Path { return Path{Distance: ts / lte.BasicRate * speedOfLight / 2} }

func in(sf subframe, ttis ...lte.TTI) map[lte.TTI]subframe {
	subframes := map[lte.TTI]subframe{}
	for _, t := range ttis {
		subframes[t] = sf
	}
	return subframes
}

func offTune(r *rig) { r.reference = Reference{Sample: 0.4, Offset: 900} }

// Within a timing group a delay is only a phase ramp, which the eNB must not be able to tell from the real thing.
func TestOneTransformServesUEsThatAreAlmostAligned(t *testing.T) {
	clustered := grant(12, 4, 4, 1000)
	clustered.Clusters = lte.Clusters{Split: 2, Gap: 3}
	scripts := []script{
		{late(811.3), 50, in(subframe{PUSCH: grant(3, 8, 6, 4008), Acks: acks("A")}, 2, 3)},
		{late(3180.9), 200, in(subframe{PUSCH: clustered}, 2, 3)},
		{Path{Loss: 20}, 0, in(subframe{Acks: acks("B")}, 2, 3)},
		{late(23.5), 0, in(subframe{CSI: &lte.CSIReport{CQIBits: 4}}, 2, 3)},
		{late(7), 0, in(subframe{}, 2)},
	}
	together, apart := play(t, scripts, periodicSRS, offTune), playApart(t, scripts, periodicSRS, offTune)
	for tti := lte.TTI(2); tti <= 3; tti++ {
		assert.Less(t, errorLevel(windows(apart, tti), windows(together.samples, tti)), -80.0, tti)
	}
	require.Len(t, together.bursts, 2)
	assert.InDelta(t, 7680, len(together.bursts[0].Samples), 1, "there is one group")
}

// UEs that lie far apart in time, and preambles that reach into later subframes, are summed sample by sample.
func TestOverlapsAreCarriedIntoTheNextBurst(t *testing.T) {
	scripts := []script{
		{late(0), 0, in(subframe{PUSCH: grant(10, 8, 4, 2024)}, 1, 2, 4, 6)},
		{late(0), 300, in(subframe{PUSCH: grant(18, 4, 2, 256)}, 2, 3, 7)},
		{late(5000), 0, in(subframe{Acks: []lte.Ack{{Assigned: true, TPC: 22}}}, 2)},
		{late(20000), 0, in(subframe{SR: true}, 2, 6, 7)},
		{late(1000), 0, in(subframe{Preamble: &lte.Preamble{Index: 5, Target: -90}}, 1)},
		{late(0), 1282, in(subframe{Acks: acks("A")}, 5)},
	}
	for _, rate := range []float64{7.68e6, 10e6} {
		for format := range 4 {
			config := func(r *rig) { r.radio.Rate, r.common.PRACH.ConfigIndex = rate, 3+16*format }
			together := play(t, scripts, config, offTune)
			assert.Less(t, errorLevel(playApart(t, scripts, config, offTune), together.samples), -60.0, "format %d at %g", format, rate)
			assert.Greater(t, together.bursts[1].Gain, together.bursts[0].Gain, "a tail has met another gain")
		}
	}
}

func TestPreamblesShareATransform(t *testing.T) {
	var scripts []script
	for i, delay := range []float64{1500, 0, 3000, 777.7} {
		scripts = append(scripts, script{late(delay), 0, in(subframe{Preamble: &lte.Preamble{Index: 21 * i, Target: -104 + i}}, 1)})
	}
	window := func(samples []complex64) []complex64 { return samples[(lte.SubframeTs+3168)/4+1:][:24576/4-2] }
	together := play(t, scripts, offTune)
	assert.Less(t, errorLevel(window(playApart(t, scripts, offTune)), window(together.samples)), -80.0)
	assert.InDelta(t, (3168+24576)/4, len(together.bursts[0].Samples), 1)

	// A UE beyond the format's reach misses the start of the eNB's window, as it would in the field.
	scripts = append(scripts, script{late(9000), 0, in(subframe{Preamble: &lte.Preamble{Index: 9, Target: -104}}, 1)})
	assert.Less(t, errorLevel(window(playApart(t, scripts, offTune)), window(play(t, scripts, offTune).samples)), -80.0)
}

func TestDistanceDelaysUntilTheTimingAdvanceTakesItOut(t *testing.T) {
	r := newRig(t, 100)
	require.NoError(t, r.SetPath(Path{Distance: 7807})) // 100 steps of 78.07 m
	assert.EqualValues(t, lte.SubframeTs+1600, r.send(1, subframe{Preamble: new(lte.Preamble)}).At)
	r.ApplyRARTimingAdvance(100)
	assert.EqualValues(t, 12*lte.SubframeTs, r.send(12, subframe{SR: true}).At)
}

// Power control makes up for all of an extra loss on PUCCH, for α of it on PUSCH, and for none beyond P_CMAX.
func TestExtraLossIsMetByPowerControl(t *testing.T) {
	for _, c := range []struct {
		sf         subframe
		loss, want float64
	}{{subframe{SR: true}, 30, 0}, {commanded(1), 30, -0.3 * 30}, {commanded(1), 70, 23 - 70 - (10 - 85 + 56)}} {
		near := play(t, []script{{Path{}, 0, in(c.sf, 2)}})
		far := play(t, []script{{Path{Loss: c.loss}, 0, in(c.sf, 2)}})
		assert.InDelta(t, c.want, level(far.samples)-level(near.samples), 0.01, "%g dB", c.loss)
	}

	// An uncalibrated radio's own path is taken to be typical, whichever UE measures first.
	r := newRig(t, 25)
	far := r.join(Path{Loss: 25})
	far.Measure(0, -40-25)
	assert.InDelta(t, nominalPathloss+25, far.Pathloss(), 1e-9)
	r.Measure(0, -40)
	assert.InDelta(t, nominalPathloss, r.Pathloss(), 1e-9)
}

// staircase is a Fading whose gain names its PRB and subframe.
type staircase struct{}

func (staircase) Gains(t lte.TTI, first int, gains []complex64) {
	for i := range gains {
		gains[i] = complex64(cmplx.Rect(0.5+float64(first+i)/25, float64(t)+float64(first+i)))
	}
}

func TestFadingWeighsEachPRB(t *testing.T) {
	clustered := grant(2, 6, 4, 1000)
	clustered.Clusters = lte.Clusters{Split: 2, Gap: 10}
	comb := func(r *rig) { r.dedicated.SRS.Comb = 1 }
	for i, sf := range []subframe{{PUSCH: clustered}, {Acks: acks("A")}, {}} {
		flat := play(t, []script{{Path{}, 0, in(sf, 2)}}, periodicSRS, comb).bursts[0]
		faded := play(t, []script{{Path{Fading: staircase{}}, 0, in(sf, 2)}}, periodicSRS, comb).bursts[0]
		var gains [25]complex64
		staircase{}.Gains(2, 0, gains[:])
		whole := func(b Burst) result {
			return result{Burst: Burst{Samples: append(make([]complex64, 7680-len(b.Samples)), b.Samples...)}}
		}
		var want, got []complex64
		for l := range lte.MaxSymbols {
			for k, value := range subcarriers(whole(flat), l) {
				want = append(want, value*gains[k/12])
			}
			got = append(got, subcarriers(whole(faded), l)...)
		}
		assert.Less(t, errorLevel(want, got), -80.0, "case %d", i)
	}

	preamble := in(subframe{Preamble: &lte.Preamble{Target: -104}}, 1)
	flat, faded := play(t, []script{{Path{}, 0, preamble}}), play(t, []script{{Path{Fading: staircase{}}, 0, preamble}})
	assert.InDelta(t, units.Decibels((0.5*0.5+0.54*0.54+0.58*0.58+0.62*0.62+0.66*0.66+0.7*0.7)/6), level(faded.samples)-level(flat.samples), 0.2)
}

// The radio's gain follows the sum. Only when it has none left is a burst scaled, and then as a whole.
func TestTheSumDoesNotClip(t *testing.T) {
	scripts := make([]script, 12)
	for i := range scripts {
		scripts[i].subframes = in(subframe{PUSCH: grant(2*i, 2, 4, 256)}, 2)
		scripts[i].subframes[2].PUSCH.RNTI += lte.RNTI(i)
	}
	for _, c := range []struct {
		gainRange float64
		unbounded bool
		backsOff  bool
	}{{40, false, false}, {0, false, true}, {0, true, false}} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			loud := func(r *rig) { r.dedicated.Power.P0PUSCH = 25 }
			radio := func(r *rig) { r.radio.GainRange, r.radio.Unbounded = c.gainRange, c.unbounded }
			together, want := play(t, scripts, loud, radio), playApart(t, scripts, loud, radio)
			b := together.bursts[0]
			assert.Equal(t, c.unbounded, vec.Peak(b.Samples) > 1)
			assert.Equal(t, c.backsOff, b.BackOff > 0)
			vec.Scale(want, want, complex(float32(math.Sqrt(linear(-b.BackOff))), 0))
			assert.Less(t, errorLevel(want, together.samples), -80.0)
		})
	}
}

// One UE's random access must not move the timing of the others.
func TestTheCellsTimingIsHeldWhileAnyUEIsAligned(t *testing.T) {
	r := newRig(t, 100)
	other := r.join(Path{})
	r.send(0, subframe{SR: true})
	r.reference.Sample = 100
	other.ApplyRARTimingAdvance(0)
	assert.EqualValues(t, 2*lte.SubframeTs, r.send(2, subframe{SR: true}).At)
	r.Close()
	r.Close()
	r.Transmitter = other
	assert.EqualValues(t, 4*lte.SubframeTs+100, r.send(4, subframe{SR: true}).At)
}

// A UE that is called only when it is due sends what one does that is called in every subframe.
func TestAnIdleUENeedNotBeCalled(t *testing.T) {
	for name, duplex := range map[string]func(*rig){"FDD": func(*rig) {}, "TDD 0": tdd(0), "TDD 2": tdd(2), "TDD 5": tdd(5)} {
		for _, index := range []int{0, 5, 10, 15, 20, 26, 66} {
			config := func(r *rig) {
				r.common.SRS.SubframeConfig, r.dedicated.SRS.ConfigIndex = 7*int(r.cell.Duplex), index
				r.dedicated.AperiodicSRS[0] = lte.SRSDedicated{Enabled: true, ConfigIndex: 12, Bandwidth: 1}
				r.dedicated.PUCCH.Repetitions = 4
			}
			always, lazy := calibrated(t, duplex, periodicSRS, config), calibrated(t, duplex, periodicSRS, config)
			rng, frame, skipped := codingtest.Rand(uint64(index)), always.cell.Frame(), 0
			for now := lte.TTI(10); now < 700; now++ {
				event, value, sf := rng.IntN(100), rng.IntN(3)-1, subframe{}
				for _, r := range []*rig{always, lazy} {
					switch n := now - lte.ReplyDelay; {
					case !frame.HasDownlink(n):
					case event < 4:
						r.GroupTPC(n, [2]lte.RNTIKind{lte.KindTPCPUCCH, lte.KindTPCPUSCH}[event%2], value)
					case event < 7:
						r.ApplyTACommand(n, 31+value)
					case event == 7:
						r.RequestSRS(n, lte.ByGrant)
					}
				}
				if event > 96 {
					sf.Acks = acks("A")
				}
				want := always.send(now, sf).Transmission
				if sf.Acks != nil || lazy.Due(now) {
					require.Equal(t, want, lazy.send(now, sf).Transmission, "%s, I_SRS %d, %s", name, index, now)
					continue
				}
				require.True(t, want.Plan.Silent(), "%s, I_SRS %d, %s", name, index, now)
				require.NoError(t, lazy.grid.Begin(now, lazy.reference))
				skipped++
			}
			assert.Greater(t, skipped, 200)
		}
	}
	assert.Equal(t, Never, newRig(t, 25).NextDue(0))
}

// Whatever the UEs, the eNB and the receiver do, bursts stay in order and within full scale.
func TestBurstsNeverOverlapOrClip(t *testing.T) {
	for seed := range uint64(12) {
		rng := codingtest.Rand(seed)
		r := newRig(t, 6, func(r *rig) {
			r.radio.Rate, r.radio.GainRange = []float64{1.92e6, 2e6}[seed%2], float64(seed%3*10)
			r.common.PRACH.ConfigIndex, r.reference.ClockError = 14, maxClockError*float64(int(seed%3)-1)
		})
		extreme := func(most float64) float64 { return []float64{0, most, most * rng.Float64()}[rng.IntN(3)] }
		ues, free := []*Transmitter{r.Transmitter}, int64(math.MinInt64)
		for now := lte.TTI(1); now < 300; now++ {
			i := rng.IntN(len(ues))
			switch event := rng.IntN(24); {
			case event < 3 && len(ues) < 5:
				ues = append(ues, r.join(Path{Distance: extreme(MaxDistance)}))
			case event < 6 && len(ues) > 1:
				ues[i].Close()
				ues = slices.Delete(ues, i, i+1)
			case event < 9:
				ues[i].ApplyRARTimingAdvance(int(extreme(2047)))
			case event < 14:
				ues[i].ApplyTACommand(now-lte.ReplyDelay, int(extreme(63)))
			case event == 14:
				r.reference.Sample += 2*extreme(1500) - 1500
			case event == 15:
				now += lte.TTI(rng.IntN(3))
			case event == 16:
				r.common.PRACH.ConfigIndex = 9 + 16*rng.IntN(4)
				require.NoError(t, r.grid.SetCommon(&r.common))
			}
			require.NoError(t, r.grid.Begin(now, r.reference))
			for _, ue := range ues {
				sf := []subframe{{}, {SR: true}, {PUSCH: grant(1, 4, 2, 256)}, {Preamble: &lte.Preamble{Target: -60}}}[rng.IntN(4)]
				sf.TTI, sf.Aligned = now, true
				if _, err := ue.Transmit(&sf); err != nil {
					require.ErrorContains(t, err, "no opportunity")
				}
			}
			if b := r.grid.Finish(); len(b.Samples) > 0 {
				require.GreaterOrEqual(t, b.At, free, "seed %d, %s", seed, now)
				require.LessOrEqual(t, vec.Peak(b.Samples), float32(1), "seed %d, %s", seed, now)
				free = b.At + int64(len(b.Samples))
			}
		}
	}
}
