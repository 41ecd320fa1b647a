package boards

import (
	"encoding/binary"
	"math/bits"

	"github.com/lteue/lteue/rf"
)

// RTLSDR is a dongle beneath librtlsdr: an RTL2832U, with an R820T tuner on its I²C bus.
var RTLSDR = &Model{
	Name: "RTL-SDR", Channels: 1, args: "driver=rtlsdr", module: "rtlsdr",
	vendor: 0x0bda, product: 0x2838, strings: [3]string{"Realtek", "RTL2838UHIDIR", "00000001"},
	samplesEndpoint: 0x81, threaded: true, bufferBytes: 256 << 10, bits: 8, unity: [2]float64{rx: 25},
	build: func(b *Board) hardware { return &rtlSDR{dongle: dongle{Board: b, offset: 0x80}} },
}

const rtlCrystal = 28.8e6

// The registers on page 1 of the demodulator, high byte first, and those of the tuner.
const (
	rtlIF, rtlResampler = 0x19, 0x9f

	r820LNA, r820Mixer, r820Divider, r820Integer, r820Fraction = 0x05, 0x07, 0x10, 0x14, 0x15
)

// The R820T's gain in dB for each code, as measured by the Osmocom project.
var (
	r820LNAGains   = [16]float64{0, 0.9, 2.2, 6.2, 10, 11.3, 14.4, 16.6, 19.2, 22.3, 24.9, 26.3, 28.2, 28.7, 32.2, 33.5}
	r820MixerGains = [16]float64{0, 0.5, 1.5, 2.5, 4.4, 5.3, 6.3, 8.8, 10.5, 11.5, 12.3, 13.9, 15.2, 15.8, 16.1, 15.3}
)

type rtlSDR struct {
	dongle
	demodulator [256]uint8
	tuner       [256]uint8
}

// control serves the blocks of the RTL2832U. wIndex holds the block and a page, and wValue an address.
func (r *rtlSDR) control(s setup) {
	const demodulator, usb, i2c = 0, 1, 6
	const endpointControl, tunerAddress = 0x2148, 0x34
	switch block := field(s.index, 15, 8); {
	case block == i2c && s.value == tunerAddress && s.in:
		// Reads start at register 0, with the bits reversed: the chip's ID, a locked PLL, and a centred VCO.
		for i, value := range []uint8{0x96, 0, 0x40, 0, 0x28}[:min(len(s.data), 5)] {
			s.data[i] = bits.Reverse8(value)
		}
	case s.in:
	case block == i2c && s.value == tunerAddress:
		copy(r.tuner[s.data[0]:], s.data[1:])
	case block == demodulator && field(s.index, 3, 0) == 1:
		copy(r.demodulator[s.value>>8:], s.data)
	case block == usb && s.value == endpointControl:
		r.stream(binary.BigEndian.Uint16(s.data) == 0) // other values hold it in reset
	}
}

func (r *rtlSDR) port(rf.Direction, int) Port {
	resampler := binary.BigEndian.Uint32(r.demodulator[rtlResampler:])
	// Bit 27 is extended, as a sign would be.
	resampler |= resampler & (1 << 27) << 1
	intermediate := -float64(int32(binary.BigEndian.Uint32(r.demodulator[rtlIF:]))<<2>>10) / (1 << 22) * rtlCrystal
	t := &r.tuner
	feedback := float64(13+4*field(t[r820Integer], 5, 0)+field(t[r820Integer], 7, 6)) + float64(binary.LittleEndian.Uint16(t[r820Fraction:]))/(1<<16)
	oscillator := 2 * rtlCrystal * feedback / float64(int(2)<<field(t[r820Divider], 7, 5))
	return Port{
		Rate: rtlCrystal * (1 << 22) / float64(resampler), Frequency: oscillator - intermediate,
		Gain: r820LNAGains[field(t[r820LNA], 3, 0)] + r820MixerGains[field(t[r820Mixer], 3, 0)],
	}
}
