package mistake

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rt"
)

// unheard is a gain in dB that leaves nothing of the uplink.
const unheard = -200

// ofTheRadio are the mistakes of the UE's radio, its host and its cables.
var ofTheRadio = []Mistake{
	{Name: "wrong-frequency", What: "the radio is tuned 20 MHz below the cell", patience: shortPatience, stage: func(c *Cell) {
		c.info.Frequency -= 20e6
		c.convert(0, noiseFloor)
	}},
	{Name: "mhz-for-ghz", What: "the frequency is given in MHz where GHz were meant", patience: shortPatience, stage: func(c *Cell) {
		c.info.Frequency /= 1000
		c.convert(0, noiseFloor)
	}},
	{Name: "off-centre", What: "the carrier lies 500 kHz from the centre, beyond --max-offset", build: func(c *simcell.Config) {
		c.Link.Offset = 500e3
		if c.Network.Cell.PRB == 6 {
			c.Rate = 3.84e6
		}
	}},
	{Name: "wrong-rate", What: "the samples come at half the rate that is given", stage: func(c *Cell) { c.info.Rate *= 2 }},
	{Name: "low-gain", What: "the receive gain is 80 dB too low", patience: shortPatience, stage: func(c *Cell) { c.convert(1e-4, 0.5) }},
	{Name: "high-gain", What: "the receive gain is so high that a transmitter nearby overdrives the converter", patience: shortPatience, stage: (*Cell).overdrive},
	{Name: "swapped-iq", What: "I and Q have changed places", stage: func(c *Cell) {
		c.each(func(x complex128) complex128 { return complex(imag(x), real(x)) })
	}},
	{Name: "wrong-pci", What: "--pci names another cell", patience: shortPatience, user: func(c *rt.Config) { c.PCIs = []int{300} }, build: func(c *simcell.Config) {
		c.Network.Cell.PCI %= 300
	}},
	{Name: "overloaded-host", What: "the host stalls for longer than a real-time radio allows", patience: shortPatience, stage: (*Cell).stall, user: func(c *rt.Config) {
		c.Threads.Priority = -1
	}},
	{Name: "weak-uplink", What: "the uplink is 120 dB too weak", stage: func(c *Cell) { c.SetUplinkGain(-120) }},
	{Name: "early-uplink", What: "the radio transmits 12 µs early", stage: func(c *Cell) { c.late = int64(-12e-6 * c.info.Rate) }},
	{Name: "late-uplink", What: "the radio transmits 40 µs late", stage: func(c *Cell) { c.late = int64(40e-6 * c.info.Rate) }},
	{Name: "wrong-uplink", What: "--ul-freq names a carrier on which the cell does not listen", stage: func(c *Cell) { c.SetUplinkGain(unheard) },
		user: func(c *rt.Config) { c.UE.Uplink = 2510e6 }},
	{Name: "vanishing-cell", What: "the eNB stops while the UE is attached", patience: time.Second, later: func(c *Cell) {
		if c.receive == nil {
			c.convert(0, noiseFloor)
		}
	}},
	{Name: "unplugged-uplink", What: "the transmit cable comes off while the UE is attached", later: func(c *Cell) { c.SetUplinkGain(unheard) }},
}

// A converter has so many steps each side of zero, and at a usual gain noiseFloor of them are noise.
const steps, noiseFloor = 2048, 8

func (c *Cell) each(change func(complex128) complex128) {
	c.receive = func(samples []complex64) {
		for i, x := range samples {
			samples[i] = complex64(change(complex128(x)))
		}
	}
}

// convert amplifies the samples, and puts them through a converter of 12 bits with so many steps of noise.
func (c *Cell) convert(gain, noise float64) {
	random := rand.New(rand.NewPCG(c.config.Seed, 12))
	digitise := func(v float64) float64 {
		return min(max(math.Round(steps*gain*v+noise*random.NormFloat64()), -steps), steps-1) / steps
	}
	c.each(func(x complex128) complex128 { return complex(digitise(real(x)), digitise(imag(x))) })
}

// overdrive adds a narrow signal beside the cell, which would do no harm if the converter held it.
func (c *Cell) overdrive() {
	const gain, amplitude, place, wander = 3, 10.0, 0.45, 0.05
	c.convert(gain, noiseFloor)
	digitise, random, phase := c.receive, rand.New(rand.NewPCG(c.config.Seed, 13)), 0.0
	c.receive = func(samples []complex64) {
		for i := range samples {
			phase += 2*math.Pi*place + wander*random.NormFloat64()
			sin, cos := math.Sincos(phase)
			samples[i] += complex64(complex(amplitude*cos, amplitude*sin))
		}
		digitise(samples)
	}
}

// stall makes the radio a real-time one, whose every millisecond takes the host several.
func (c *Cell) stall() {
	const slower = 4
	c.info.RealTime = true
	c.receive = func(samples []complex64) {
		time.Sleep(time.Duration(slower * float64(len(samples)) / c.info.Rate / float64(c.info.Channels) * float64(time.Second)))
	}
}
