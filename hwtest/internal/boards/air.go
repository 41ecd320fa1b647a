package boards

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
)

const rx, tx = rf.Receive, rf.Transmit

// Port is one channel in one direction, as the board's registers have it.
type Port struct {
	Rate, Frequency float64
	// Gain is in dB on the driver's scale, and -Inf if the samples have no path to or from a connector.
	Gain float64
}

// air is a board's analogue side: its mixers, amplifiers and cables.
type air struct {
	rf.Radio
	rate float64
	// now is the index of the sample that is at the antenna.
	now int64

	unity        [2]float64
	delay        int64
	tuned        float64 // where the first receiver is
	heard, mixed [][]complex64
	noise        []complex64
	faults       []string
}

func newAir(config Config) air {
	const noiseSamples = 65537
	info := config.Air.Info()
	a := air{Radio: config.Air, rate: info.Rate, unity: config.Model.unity, delay: int64(config.Delay)}
	a.heard, a.mixed = make([][]complex64, info.Channels), make([][]complex64, 2)
	// A converter's own noise is about half its last bit.
	random, deviation := rand.New(rand.NewPCG(1, 2)), math.Ldexp(1, -config.Model.bits)
	for range noiseSamples {
		a.noise = append(a.noise, complex64(complex(random.NormFloat64()*deviation, random.NormFloat64()*deviation)))
	}
	return a
}

// fail records something that the test must hear of, once.
func (a *air) fail(format string, arguments ...any) {
	if text := fmt.Sprintf(format, arguments...); !slices.Contains(a.faults, text) {
		a.faults = append(a.faults, text)
	}
}

func (a *air) checkRate(rate float64) {
	if !(math.Abs(rate/a.rate-1) < 1e-6) {
		a.fail("it streams at %.0f samples a second, and its air has %.0f", rate, a.rate)
	}
}

// centre returns the frequency of the air's samples in a direction. Air without one, such as a cable, follows the receiver.
func (a *air) centre(way rf.Direction) float64 {
	downlink := a.Info().Frequency
	if downlink == 0 {
		return a.tuned
	}
	if carriers := rf.CarriersAt(downlink); way == tx && len(carriers) > 0 {
		return carriers[0].Uplink
	}
	return downlink
}

// mix amplifies samples, the first of that index, and moves them up in frequency. What leaves the band is lost.
func (a *air) mix(dst, src []complex64, index int64, hz, dB float64) {
	if !(math.Abs(hz) < a.rate/2) {
		clear(dst)
		return
	}
	step := 2 * math.Pi * hz / a.rate
	vec.Rotate(dst, src, vec.Rotation{Gain: units.Amplitude(dB), Phase: step * float64(index), Step: step})
}

// listen lets n samples pass, and returns what each port hears of them. Antennas that the air lacks repeat its first.
func (a *air) listen(n int, ports ...Port) [][]complex64 {
	if len(ports) > 0 && ports[0].Frequency != a.tuned {
		a.tuned = ports[0].Frequency
		if tuner, ok := a.Radio.(rf.Tuner); ok && tuner.Tune(a.tuned, 0) != nil {
			a.fail("its air cannot be tuned to %.0f Hz", a.tuned)
		}
	}
	a.pull(n)
	for i, p := range ports {
		x := slices.Grow(a.mixed[i][:0], n)[:n]
		a.mix(x, a.heard[i%len(a.heard)], a.now, a.centre(rx)-p.Frequency, p.Gain-a.unity[rx])
		from := int(a.now+int64(i*n)) % (len(a.noise) - n)
		vec.Add(x, x, a.noise[from:])
		a.mixed[i] = x
	}
	a.now += int64(n)
	return a.mixed[:len(ports)]
}

func (a *air) pull(n int) {
	rest := make([][]complex64, len(a.heard))
	for i := range a.heard {
		a.heard[i] = slices.Grow(a.heard[i][:0], n)[:n]
	}
	for got := 0; got < n; {
		for i := range rest {
			rest[i] = a.heard[i][got:]
		}
		more, _, err := a.Read(rest)
		if err != nil {
			a.fail("reading its air: %v", err)
			return
		}
		got += more
	}
}

// radiate sends samples, which it may change, from a port. The second has a cable only if the air has two antennas.
func (a *air) radiate(samples []complex64, index int64, channel int, p Port) {
	several, _ := a.Radio.(rf.MIMOTransmitter)
	if channel > 0 && (several == nil || several.UplinkAntennas() <= channel) {
		if vec.Peak(samples) > 0 && !math.IsInf(p.Gain, -1) {
			a.fail("its second transmitter was given a signal")
		}
		return
	}
	a.checkRate(p.Rate)
	transmitter, ok := a.Radio.(rf.Transmitter)
	if !ok {
		a.fail("it transmitted into air that takes nothing")
		return
	}
	index += a.delay
	a.mix(samples, samples, index, p.Frequency-a.centre(tx), p.Gain-a.unity[tx])
	var err error
	if channel == 0 {
		err = transmitter.Write(samples, index, false)
	} else { // each transmitter runs on its own, and the simulated cell adds up what it is given
		err = several.WriteAntennas(0, [][]complex64{make([]complex64, len(samples)), samples}, index, false)
	}
	if err != nil {
		a.fail("writing to its air: %v", err)
	}
}

// quantise returns a value as a converter of so many bits gives it, clipped and aligned to 16 bits.
func quantise(x float32, bits int) uint16 {
	scale := float32(int(1) << (bits - 1))
	steps := min(max(x*scale, -scale), scale-1)
	// The offset keeps the value positive, so that truncation rounds it.
	return uint16(int(steps+scale+0.5)-int(scale)) << (16 - bits)
}

func fromWords(i, q uint16) complex64 {
	return complex(float32(int16(i))/32768, float32(int16(q))/32768)
}

// field returns bits high to low of a register.
func field[T uint8 | uint16 | uint32](register T, high, low int) int {
	return int(register>>low) & (1<<(high-low+1) - 1)
}

func isSet[T uint8 | uint16 | uint32](register T, bit int) bool { return register>>bit&1 != 0 }
