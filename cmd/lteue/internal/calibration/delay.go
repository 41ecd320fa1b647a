package calibration

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/rf"
)

const (
	// The probe is a chirp of 1 ms that fits the narrowest LTE channel.
	probeWidth, probeAmplitude = 1.08e6, 0.25
	// probeLead is in probe lengths, and long enough for a busy host.
	probeLead = 40
	// An echo must stand this many dB above the correlation's floor, which noise alone exceeds by 12.
	leastClarity = 30
	gainStep     = 10
	// Of at most mostProbes, wantedEchoes must come back, and agree within largestSpread seconds or a sample.
	mostProbes, wantedEchoes, largestSpread = 60, 9, 0.25e-6
)

// ErrUnmeasured matches the errors of a measurement that failed on a working radio.
var ErrUnmeasured = errors.New("nothing was measured")

// Loop is a radio whose transmitter reaches its own receiver, on one frequency, with no delay made up for.
type Loop interface {
	rf.Radio
	rf.Transmitter
	rf.Amplifier
}

// Echo is a measurement of the delay.
type Echo struct {
	// Delay is the median over the probes, and Spread their range, in samples.
	Delay, Spread float64
	// Clarity is the weakest echo's height over the floor, and Gain the transmit gain that it took, in dB.
	Clarity, Gain float64
}

// MeasureDelay sends probes and times their echoes. With ramp, the transmit gain starts at its lowest
// and rises until they are clear, but never beyond its present value, which spares a receiver without an attenuator.
func MeasureDelay(ctx context.Context, radio Loop, ramp bool) (echo Echo, err error) {
	gain := radio.Gain(rf.Transmit)
	wanted := gain.Value
	if ramp {
		wanted = gain.Min
	}
	p := newProber(radio)
	var delays []float64
	var best float64
	for probes := 0; probes < mostProbes && len(delays) < wantedEchoes; probes++ {
		echo.Gain, err = radio.SetGain(rf.Transmit, wanted)
		if err != nil {
			return echo, err
		}
		whole, err := p.exchange(ctx)
		if err != nil {
			return echo, err
		}
		if !whole {
			continue
		}
		switch delay, clarity := p.correlate(); {
		case clarity >= leastClarity:
			delays = append(delays, delay)
			if len(delays) == 1 || clarity < echo.Clarity {
				echo.Clarity = clarity
			}
		case wanted < gain.Value:
			wanted = min(wanted+gainStep, gain.Value)
		default:
			best = max(best, clarity)
		}
	}
	if stats, ok := radio.(rf.Monitor); len(delays) < wantedEchoes && ok && stats.Stats().Late+stats.Stats().Gaps > mostProbes/2 {
		return echo, fmt.Errorf("%w: most probes were late or lost: try a lower --rate, and see `lteue doctor`", ErrUnmeasured)
	}
	if len(delays) < wantedEchoes {
		return echo, fmt.Errorf("%w: %d of %d probes came back clearly at a transmit gain of %g dB, and the others stood at most %.0f dB above the noise, not %d: "+
			"join the transmit and receive connectors through 40 dB of attenuation, or raise --tx-gain or --rx-gain",
			ErrUnmeasured, len(delays), mostProbes, echo.Gain, best, leastClarity)
	}
	slices.Sort(delays)
	echo.Delay, echo.Spread = delays[len(delays)/2], delays[len(delays)-1]-delays[0]
	if echo.Spread > max(largestSpread*p.rate, 1) {
		return echo, fmt.Errorf("%w: the delay varies from %.1f to %.1f samples, so the radio does not keep to its timestamps: update its firmware, or try another --rate",
			ErrUnmeasured, delays[0], delays[len(delays)-1])
	}
	return echo, nil
}

// prober listens from one probe length before each probe to one after it.
type prober struct {
	radio   Loop
	rate    float64
	probe   []complex64
	buffers [][]complex64

	plan                      *fft.Plan
	template, heard, spectrum []complex64
}

func newProber(radio Loop) *prober {
	info := radio.Info()
	n := int(info.Rate / 1000)
	p := &prober{radio: radio, rate: info.Rate, probe: make([]complex64, n), plan: fft.Must(1 << bits.Len(uint(3*n)))}
	for range info.Channels {
		p.buffers = append(p.buffers, make([]complex64, n))
	}
	for i := range p.probe {
		const edge = 0.1 // tapered, to keep the spectrum narrow
		x := (float64(i) + 0.5) / float64(n)
		taper := math.Sin(math.Pi / 2 * min(min(x, 1-x)/edge, 1))
		p.probe[i] = complex64(cmplx.Rect(probeAmplitude*taper*taper, math.Pi*min(probeWidth, 0.6*p.rate)/1000*(x-0.5)*(x-0.5)))
	}
	size := p.plan.Len()
	p.template, p.heard, p.spectrum = make([]complex64, size), make([]complex64, size), make([]complex64, size)
	copy(p.heard, p.probe)
	p.plan.Forward(p.template, p.heard)
	return p
}

// exchange sends a probe, and reports whether every sample around it was received.
func (p *prober) exchange(ctx context.Context) (whole bool, err error) {
	length := int64(len(p.probe))
	n, at, err := p.radio.Read(p.buffers)
	if err != nil {
		return false, err
	}
	next := at + int64(n)
	from := next + probeLead*length
	if err := p.radio.Write(p.probe, from+length, true); err != nil && !errors.Is(err, rf.ErrLate) {
		return false, err
	}
	clear(p.heard)
	for whole = true; next < from+3*length; next = at + int64(n) {
		n, at, err = p.radio.Read(p.buffers)
		if err != nil || ctx.Err() != nil || at < next {
			return false, errors.Join(err, ctx.Err())
		}
		whole = whole && (at == next || at <= from)
		if first, end := max(at, from), min(at+int64(n), from+3*length); first < end {
			copy(p.heard[first-from:], p.buffers[0][first-at:end-at])
		}
	}
	return whole, nil
}

// correlate finds the echo in what was heard.
func (p *prober) correlate() (delay, clarity float64) {
	n := len(p.probe)
	offset := vec.Sum(p.heard) / complex(float32(3*n), 0)
	for i := range 3 * n {
		p.heard[i] -= offset
	}
	p.plan.Forward(p.spectrum, p.heard)
	vec.MulConj(p.spectrum, p.spectrum, p.template)
	p.plan.Inverse(p.heard, p.spectrum)
	sizes := make([]float64, 2*n)
	for lag := range sizes {
		sizes[lag] = cmplx.Abs(complex128(p.heard[lag]))
	}
	peak := slices.Index(sizes, slices.Max(sizes))
	if peak <= 0 || peak == len(sizes)-1 {
		return 0, 0
	}
	before, top, after := sizes[peak-1], sizes[peak], sizes[peak+1]
	delay = float64(peak-n) + (before-after)/(2*(before-2*top+after))
	slices.Sort(sizes)
	const deepest = 1e-7 // the arithmetic's own floor
	return delay, 20 * math.Log10(top/max(sizes[n], deepest*top))
}
