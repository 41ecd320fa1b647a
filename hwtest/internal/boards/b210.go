package boards

import (
	"cmp"
	"encoding/binary"
	"math"

	"github.com/lteue/lteue/rf"
)

// B210 is a USRP B210 beneath UHD: its FX3, two radios in its FPGA, and an AD9361.
var B210 = &Model{
	Name: "B210", Channels: 2, Timestamps: true, args: "driver=uhd,type=b200", module: "uhd",
	vendor: 0x2500, product: 0x0020, strings: [3]string{"Ettus Research LLC", "USRP B200", b210Serial},
	samplesEndpoint: 0x86, bufferBytes: 128 << 10, bits: 16, unity: [2]float64{rx: 38, tx: 60},
	build: func(b *Board) hardware { return &b210{Board: b} },
}

const b210Serial = "31A0001"

// uhdImages must exist for UHD. The board has its firmware, and takes anything as its FPGA's image.
var uhdImages = []string{"usrp_b200_fw.hex", "usrp_b210_fpga.bin"}

// The bulk endpoints besides that of received samples.
const b210Transmit, b210Commands, b210Responses = 0x02, 0x04, 0x88

// The stream IDs of CHDR packets. The second radio's are sidStep higher.
const sidRadio, sidGPS, sidCore, sidTransmit, sidStep = 0x10, 0x30, 0x40, 0x50, 0x10

// The bits of a CHDR header, whose lower bits hold a sequence number and the length in bytes.
const chdrContext, chdrHasTime, chdrEndOfBurst = 31, 29, 28

// The FPGA's setting registers: of its core, of each radio, and of both.
const (
	srSPIControl, srSPIData = 9, 10

	srTest, srCodecIdle                    = 21, 22
	srErrorPolicy                          = 64
	srRXCommand, srRXTimeHigh, srRXTimeLow = 96, 97, 98
	srRXPacketSamples, srRXStreamID        = 100, 101
	srDDCFrequency, srDDCDecimation        = 144, 146
	srDUCFrequency, srDUCInterpolation     = 184, 186

	srReadback = 32
)

// The codes of the context packets that the receiver sends in place of samples.
const rxLateCommand, rxOverrun = 2, 8

type b210 struct {
	*Board
	state  uint8 // the FX3's
	chip   ad9361
	core   [256]uint32
	spi    uint8 // the last byte read from the chip
	radios [2]b210Radio
	// ticks is the time of the master clock at the air's present sample.
	ticks int64
}

type b210Radio struct {
	registers [256]uint32
	receiving bool
	first     int64 // the index at which receiving starts
	sequence  uint32
	b210Transmitter
}

// control answers the FX3's vendor requests.
func (u *b210) control(s setup) {
	const getCompatibility, getSpeed, getState, readEEPROM = 0x15, 0x80, 0x83, 0xbb
	const configure, startImage, imageData, resetBus = 0x55, 0x02, 0x12, 0x72
	const firmware, usb3, ready, configuring, running = 8, 3, 1, 2, 4
	const signature, revision, product = 0xb2145943, 4, 2
	switch s.request {
	case getCompatibility:
		s.data[0] = firmware
	case getSpeed:
		s.data[0] = usb3
	case configure:
		u.state = ready
	case startImage:
		u.state = configuring
	case imageData:
		u.state = running
	case resetBus:
		u.radios = [2]b210Radio{}
		u.stopStream()
	case getState:
		s.data[0] = cmp.Or(u.state, running)
	case readEEPROM:
		contents := binary.LittleEndian.AppendUint32(nil, signature)
		if s.index != 0 {
			const nameBytes = 23
			contents = append([]byte{revision, 0, product, 0}, append(make([]byte, nameBytes), b210Serial...)...)
			copy(contents[4:], "MyB210")
		}
		copy(s.data, contents)
	}
}

// chdr is a packet between UHD and the FPGA.
type chdr struct {
	header, sid uint32
	ticks       int64
	payload     []byte
}

func parseCHDR(data []byte) chdr {
	p := chdr{header: binary.LittleEndian.Uint32(data), sid: binary.LittleEndian.Uint32(data[4:])}
	p.payload = data[8:field(p.header, 15, 0)]
	if isSet(p.header, chdrHasTime) {
		p.ticks = int64(p.word(0))<<32 | int64(p.word(1))
		p.payload = p.payload[8:]
	}
	return p
}

func (p *chdr) word(i int) uint32 { return binary.LittleEndian.Uint32(p.payload[4*i:]) }
func (p *chdr) sequence() uint32  { return uint32(field(p.header, 27, 16)) }

// stampedCHDR starts a packet that will have so many words of payload.
func stampedCHDR(flags, sid, sequence uint32, ticks int64, words int) []byte {
	size := 16 + 4*words
	header := flags | 1<<chdrHasTime | sequence&0xfff<<16 | uint32(size)
	return appendWords(make([]byte, 0, size), header, sid, uint32(ticks>>32), uint32(ticks))
}

func contextCHDR(sid, sequence uint32, ticks int64, payload uint64) []byte {
	return appendWords(stampedCHDR(1<<chdrContext, sid, sequence, ticks, 2), uint32(payload>>32), uint32(payload))
}

func appendWords(data []byte, words ...uint32) []byte {
	for _, word := range words {
		data = binary.LittleEndian.AppendUint32(data, word)
	}
	return data
}

// respond sends a context packet back along a stream.
func (u *b210) respond(sid, sequence uint32, ticks int64, payload uint64) {
	u.send(u.bus.endpoint(b210Responses), contextCHDR(sid<<16|sid>>16, sequence, ticks, payload))
}

func (u *b210) bulkOut(endpoint int64, data []byte) {
	switch p := parseCHDR(data); {
	case endpoint == b210Transmit:
		u.enqueue(int(p.sid-sidTransmit)/sidStep, p)
	case endpoint != b210Commands, p.sid == sidGPS: // there is no GPSDO to answer
	case p.sid == sidCore:
		u.respond(p.sid, p.sequence(), u.ticks, u.setCore(uint8(p.word(0)), p.word(1)))
	default:
		u.respond(p.sid, p.sequence(), u.ticks, u.setRadio(&u.radios[(p.sid-sidRadio)/sidStep], uint8(p.word(0)), p.word(1)))
	}
}

// setCore writes a register of the core, and returns the value that is selected for reading back.
func (u *b210) setCore(address uint8, value uint32) uint64 {
	const signature, compatibility, radios, noGPSDO, referenceLocked, bothLocked = 0xace0ba5e, 16, 2, 0x83, 1, 3
	const transceiver = 1
	u.core[address] = value
	if address == srSPIData && field(u.core[srSPIControl], 23, 0) == transceiver {
		u.spi = u.chip.spi(value >> 8)
	}
	return [...]uint64{
		signature<<32 | compatibility<<16, uint64(u.spi), radios<<40 | noGPSDO<<32 | referenceLocked, bothLocked,
	}[u.core[srReadback]&3]
}

func (u *b210) setRadio(r *b210Radio, address uint8, value uint32) uint64 {
	const readbackTime = 1
	r.registers[address] = value
	switch address {
	case srRXTimeLow:
		u.command(r, r.registers[srRXCommand], int64(r.registers[srRXTimeHigh])<<32|int64(value))
	case srErrorPolicy:
		r.b210Transmitter = b210Transmitter{}
	case srReadback:
		// Before any stream, UHD tests the clock by reading it on both sides of a sleep of 100 ms.
		if value == readbackTime && r.registers[srRXStreamID] == 0 {
			u.ticks += int64(u.chip.rate() / 10)
		}
	}
	// The codec's idle word comes back through the data port's loopback.
	idle := uint64(r.registers[srCodecIdle])
	return [...]uint64{uint64(r.registers[srTest]), uint64(u.ticks), 0, idle<<32 | idle, 0, 0, 0, 0}[r.registers[srReadback]&7]
}

// command starts or stops a receiver.
func (u *b210) command(r *b210Radio, word uint32, ticks int64) {
	const immediate, stop = 31, 28
	switch {
	case isSet(word, stop):
		r.receiving = false
	case r.receiving:
	case isSet(word, immediate):
		r.receiving, r.first = true, u.air.now
	case ticks < u.ticks:
		u.report(r, rxLateCommand)
	default:
		// The decimator starts at that very tick, so the stamps take its phase.
		u.ticks += (ticks - u.ticks) % u.ticksPerSample()
		r.receiving, r.first = true, u.index(ticks)
	}
	if r.receiving {
		u.startStream(r.first)
	} else if !u.radios[0].receiving && !u.radios[1].receiving {
		u.stopStream()
	}
}

func (u *b210) report(r *b210Radio, code uint64) {
	u.send(u.samples, contextCHDR(r.registers[srRXStreamID], r.sequence, u.ticks, code<<32))
}

// rateRatio decodes a decimation or interpolation: a CIC filter's, and two half-band filters.
func rateRatio(register uint32) int {
	return max(field(register, 7, 0), 1) << (field(register, 8, 8) + field(register, 9, 9))
}

func (u *b210) ticksPerSample() int64 {
	return int64(rateRatio(u.radios[0].registers[srDDCDecimation]))
}

func (u *b210) index(ticks int64) int64 {
	return u.air.now + int64(math.Round(float64(ticks-u.ticks)/float64(u.ticksPerSample())))
}

func (u *b210) indexAt(ns int64) int64 {
	return u.index(int64(math.Round(float64(ns) / 1e9 * u.air.rate * float64(u.ticksPerSample()))))
}

func (u *b210) port(way rf.Direction, channel int) Port {
	registers, clock := &u.radios[channel].registers, u.chip.rate()
	ratio, shift := registers[srDDCDecimation], -float64(int32(registers[srDDCFrequency]))
	if way == tx {
		ratio, shift = registers[srDUCInterpolation], float64(int32(registers[srDUCFrequency]))
	}
	// The first radio is wired to the chip's second chain.
	return Port{Rate: clock / float64(rateRatio(ratio)), Frequency: u.chip.oscillator(way) + shift/(1<<32)*clock, Gain: u.chip.gain(way, 1-channel)}
}

func (u *b210) packetSamples() int {
	r := &u.radios[0]
	n := int64(r.registers[srRXPacketSamples])
	if wait := r.first - u.air.now; r.receiving && wait > 0 {
		n = min(n, wait)
	}
	return int(n)
}

func (u *b210) run(n int) {
	for channel := range u.radios {
		u.transmit(channel, u.air.now+int64(n))
	}
	first, overflows := u.air.now, u.overflows()
	heard := u.air.listen(n, u.port(rx, 0), u.port(rx, 1))
	for channel := range u.radios {
		switch r := &u.radios[channel]; {
		case !r.receiving || first < r.first:
		case overflows:
			// The receiver stops, and it is for UHD to start it again.
			r.receiving = false
			u.counts.Overflows++
			u.report(r, rxOverrun)
			u.stopStream()
		default:
			data := stampedCHDR(0, r.registers[srRXStreamID], r.sequence, u.ticks, n)
			for _, x := range heard[channel] {
				data = binary.LittleEndian.AppendUint32(data, uint32(quantise(real(x), 16))<<16|uint32(quantise(imag(x), 16)))
			}
			r.sequence++
			u.send(u.samples, data)
		}
	}
	u.ticks += int64(n) * u.ticksPerSample()
}
