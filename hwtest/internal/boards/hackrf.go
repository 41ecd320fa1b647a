package boards

import (
	"encoding/binary"

	"github.com/lteue/lteue/rf"
)

// HackRF is a HackRF One beneath libhackrf: the vendor requests of its firmware.
var HackRF = &Model{
	Name: "HackRF", Channels: 1, args: "driver=hackrf", module: "HackRF",
	vendor: 0x1d50, product: 0x6089, strings: [3]string{"Great Scott Gadgets", "HackRF One", "00000000000000000000000000000001"},
	samplesEndpoint: 0x81, threaded: true, bufferBytes: 256 << 10, bits: 8, unity: [2]float64{rx: 50},
	build: func(b *Board) hardware { return &hackRF{dongle: dongle{Board: b}} },
}

type hackRF struct {
	dongle
	rate, frequency     float64
	amplifier, lna, vga float64 // dB
}

func (h *hackRF) control(s setup) {
	const setMode, setRate, getBoard, getVersion, setFrequency, setAmplifier, getSerial, setLNA, setVGA, setTXGain = 1, 6, 14, 15, 16, 17, 18, 19, 20, 21
	const modeReceive, hackRFOne, amplifierGain, accepted = 1, 2, 14, 1
	word := func(i int) float64 { return float64(binary.LittleEndian.Uint32(s.data[4*i:])) }
	switch s.request {
	case setMode:
		h.stream(s.value == modeReceive)
		if !h.streaming {
			h.amplifier = 0
		}
	case setRate:
		h.rate = word(0) / word(1)
	case setFrequency:
		h.frequency = word(0)*1e6 + word(1)
	case setAmplifier:
		h.amplifier = amplifierGain * float64(s.value)
	case setLNA:
		h.lna, s.data[0] = float64(s.index), accepted
	case setVGA:
		h.vga, s.data[0] = float64(s.index), accepted
	case setTXGain:
		s.data[0] = accepted
	case getBoard:
		s.data[0] = hackRFOne
	case getVersion:
		copy(s.data, "2022.09.1")
	case getSerial:
		// Two words name the part, and four are the serial number.
		binary.LittleEndian.PutUint32(s.data[20:], 1)
	}
}

func (h *hackRF) port(rf.Direction, int) Port {
	return Port{Rate: h.rate, Frequency: h.frequency, Gain: h.amplifier + h.lna + h.vga}
}
