package verdict

import (
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
)

const (
	// inspected bounds the samples that are looked at.
	inspected = 1 << 16
	// With these shares of I and Q at their limits, clipping starts to cost TBs, and may hide a cell.
	someClipping, heavyClipping = 0.01, 0.1
	// fewSteps is the largest amplitude, in steps of the converter, at which the limits mean too little gain.
	fewSteps = 4
)

// amplitude is how samples use their range.
type amplitude struct {
	// atLimits is the share of I and Q that have the highest or the lowest value.
	atLimits float64
	// coarse is set if all are within a few steps of zero, and far from full scale.
	coarse bool
}

func measureAmplitude(samples []complex64) (a amplitude) {
	values := vec.Floats(samples[:min(len(samples), inspected)])
	if len(values) == 0 {
		return a
	}
	low, high, step := slices.Min(values), slices.Max(values), float32(math.MaxFloat32)
	if low >= 0 || high <= 0 {
		return a
	}
	for _, v := range values {
		if v == low || v == high {
			a.atLimits += 1 / float64(len(values))
		}
		if v != 0 {
			step = min(step, max(v, -v))
		}
	}
	peak := max(high, -low)
	a.coarse = peak <= fewSteps*step && peak < 1.0/32
	return a
}

func (a amplitude) clipping() string {
	return fmt.Sprintf("the input is clipped: %.0f %% of I and Q are at their limits", 100*a.atLimits)
}

const lowerGain = "the gain is too high: lower --rx-gain, or add attenuation"

// Clipping returns a warning if samples are clipped enough to matter.
func Clipping(samples []complex64) (warning string, clipped bool) {
	const fewest = 1000 // the extremes of any signal count too
	a := measureAmplitude(samples)
	return a.clipping() + "; " + lowerGain, len(samples) >= fewest && a.atLimits > someClipping && !a.coarse
}

// otherSignal describes the strongest thing in the spectrum, if anything stands clear of the floor.
func otherSignal(samples []complex64, rate float64) (description string, found bool) {
	const bins, fewestBlocks, clearly = 256, 16, 10
	blocks := min(len(samples), inspected) / bins
	if blocks < fewestBlocks {
		return "", false
	}
	plan, block, power := fft.Must(bins), make([]complex64, bins), make([]float32, bins)
	dc := vec.Sum(samples[:blocks*bins]) / complex(float32(blocks*bins), 0)
	for x := range slices.Chunk(samples[:blocks*bins], bins) {
		for i, v := range x {
			// The Hann window alternates in sign, to bring DC to the middle.
			block[i] = (v - dc) * complex(float32(1-i%2*2)*float32(1-math.Cos(2*math.Pi*float64(i)/bins)), 0)
		}
		plan.Forward(block, block)
		vec.AddNorm(power, block)
	}
	// The edges are left out, since there the radio's filter lowers the floor.
	inner := power[bins/10 : bins-bins/10]
	peak, floor := slices.Max(inner), slices.Sorted(slices.Values(inner))[len(inner)/10]
	if !(peak > clearly*floor) {
		return "", false
	}
	low := bins/10 + slices.Index(inner, peak)
	high, edge := low+1, max(peak/clearly, 3*floor)
	for low > 0 && power[low-1] > edge {
		low--
	}
	for high < bins && power[high] > edge {
		high++
	}
	inKHz := func(width float64) string { return units.FormatHz(math.Round(width*rate/bins/1e4) * 1e4) }
	return fmt.Sprintf("a signal about %s wide lies %s from the centre", inKHz(float64(high-low)), inKHz(float64(high+low-1-bins)/2)), true
}
