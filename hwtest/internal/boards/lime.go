package boards

import (
	"encoding/binary"
	"math"

	"github.com/lteue/lteue/rf"
)

// The LimeSDRs beneath LimeSuite: a USB bridge, the gateware's sample packets, and an LMS7002M.
var (
	LimeUSB = &Model{
		Name: "LimeSDR-USB", Channels: 2, Timestamps: true, args: "driver=lime", module: "LMS7",
		vendor: 0x1d50, product: 0x6108, strings: [3]string{"Myriad-RF", "LimeSDR-USB", "0009060B00471B22"},
		samplesEndpoint: 0x81, threaded: true, bufferBytes: 64 << 10, bits: 12, unity: [2]float64{rx: 25, tx: 31},
		build: limeDesign{device: 14, firmware: 4, hardware: 4, gateware: [2]uint16{2, 23}, reference: 30.72e6, bridgeClock: 100.6e6, transmit: 0x01}.build,
	}
	LimeMini = &Model{
		Name: "LimeSDR-Mini", Channels: 1, Timestamps: true, args: "driver=lime", module: "LMS7",
		vendor: 0x0403, product: 0x601f, strings: [3]string{"Lime Micro", "LimeSDR Mini", "1D3AC0001"},
		samplesEndpoint: 0x83, threaded: true, bufferBytes: 16 << 10, bits: 12, unity: [2]float64{rx: 25, tx: 31},
		build: limeDesign{device: 17, firmware: 6, hardware: 2, gateware: [2]uint16{1, 30}, reference: 40e6, bridgeClock: 100e6, transmit: 0x03}.build,
	}
)

// limeDesign is what tells one LimeSDR from another.
type limeDesign struct {
	device, firmware, hardware uint8
	gateware                   [2]uint16 // version and revision
	reference, bridgeClock     float64
	transmit                   int64 // the endpoint
}

// The LimeSDR-USB takes its commands on endpoint 0, and the Mini on these.
const miniCommands, miniResponses = 0x02, 0x82

// The gateware's registers.
const (
	fpgaBoard, fpgaVersion, fpgaRevision, fpgaHardware = 0x00, 0x01, 0x02, 0x03
	fpgaChannels, fpgaFormat, fpgaClear, fpgaStreaming = 0x07, 0x08, 0x09, 0x0a
	fpgaPLLStatus, fpgaTestStatus                      = 0x21, 0x65
	fpgaCountLow, fpgaCountHigh                        = 0x72, 0x73
)

// A packet of samples has a header of flags, length and time, and 16-bit I and Q for each channel in turn.
const (
	limeHeaderBytes, limePayloadBytes = 16, 4080
	limeLostTX, limeUntimed           = 3, 4 // bits of the flags
)

type lime struct {
	*Board
	limeDesign
	chip     lms7002m
	fpga     map[uint16]uint16
	response []byte
	// origin is the air's index at which the sample counter was cleared.
	origin int64

	queue []limePacket
	// free is the index after the last sample sent.
	free   int64
	lostTX bool
}

type limePacket struct {
	at       int64
	channels [][]complex64
}

func (d limeDesign) build(b *Board) hardware {
	return &lime{Board: b, limeDesign: d, chip: lms7002m{reference: d.reference}, fpga: map[uint16]uint16{}}
}

func (l *lime) control(s setup) {
	if s.in {
		copy(s.data, l.response)
	} else {
		l.response = l.command(s.data)
	}
}

func (l *lime) bulkOut(endpoint int64, data []byte) {
	switch endpoint {
	case l.transmit:
		l.enqueue(data)
	case miniCommands:
		l.send(l.bus.endpoint(miniResponses), l.command(data))
	}
}

// command answers a packet of the LMS64C protocol: command, status, count of blocks, and from byte 8 the blocks.
func (l *lime) command(request []byte) []byte {
	const getInfo, resetChip, writeChip, readChip, writeFPGA, readFPGA = 0x00, 0x20, 0x21, 0x22, 0x55, 0x56
	const size, completed, protocol = 64, 1, 1
	response := append(make([]byte, 0, size), request[:8]...)
	response[1] = completed
	word := func(i int) uint16 { return binary.BigEndian.Uint16(request[8+2*i:]) }
	writers := map[byte]func(address, value uint16){writeChip: l.chip.write, writeFPGA: l.writeFPGA}
	readers := map[byte]func(address uint16) uint16{readChip: l.chip.read, readFPGA: l.readFPGA}
	for i := range int(request[2]) {
		if write := writers[request[0]]; write != nil {
			write(word(2*i), word(2*i+1))
		} else if read := readers[request[0]]; read != nil {
			response = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(response, word(i)), read(word(i)))
		}
	}
	switch request[0] {
	case resetChip:
		l.chip = lms7002m{reference: l.reference}
	case getInfo:
		response = append(response, l.firmware, l.device, protocol, l.limeDesign.hardware)
	}
	return response[:size]
}

func (l *lime) readFPGA(address uint16) uint16 {
	const pllDone, testDone, bridgeCycles = 0x5, 0x4, 16777210
	// LimeSuite learns the reference by having its cycles counted against the USB bridge's clock.
	count := uint32(l.reference / l.bridgeClock * bridgeCycles)
	fixed := map[uint16]uint16{
		fpgaBoard: uint16(l.device), fpgaVersion: l.gateware[0], fpgaRevision: l.gateware[1], fpgaHardware: uint16(l.limeDesign.hardware),
		fpgaPLLStatus: pllDone, fpgaTestStatus: testDone, fpgaCountLow: uint16(count), fpgaCountHigh: uint16(count >> 16),
	}
	if value, ok := fixed[address]; ok {
		return value
	}
	return l.fpga[address]
}

func (l *lime) writeFPGA(address, value uint16) {
	const clearCounter, enable, twelveBits = 0, 0, 1
	l.fpga[address] = value
	switch {
	case address == fpgaClear && isSet(value, clearCounter):
		l.origin = l.air.now
	case address != fpgaStreaming || isSet(value, enable) == l.streaming:
	case l.streaming:
		l.stopStream()
		l.samples.empty()
		l.queue, l.lostTX = nil, false
	case isSet(l.fpga[fpgaFormat], twelveBits):
		l.air.fail("its 12-bit link is not modelled")
	default:
		l.startStream(l.air.now)
	}
}

func (l *lime) port(way rf.Direction, channel int) Port { return l.chip.port(way, channel) }

func (l *lime) indexAt(ns int64) int64 {
	return l.origin + int64(math.Round(float64(ns)/1e9*l.air.rate))
}

func (l *lime) channels() int { return 1 + field(l.fpga[fpgaChannels], 1, 1) }

func (l *lime) packetSamples() int { return limePayloadBytes / 4 / l.channels() }

// enqueue takes a transfer's packets. Each has its own time, and one that is late is dropped whole.
func (l *lime) enqueue(data []byte) {
	for len(data) > 0 {
		size := int(binary.LittleEndian.Uint16(data[1:]))
		payload, earliest := data[limeHeaderBytes:][:size], max(l.air.now+l.latency, l.free)
		p := limePacket{at: l.origin + int64(binary.LittleEndian.Uint64(data[8:])), channels: make([][]complex64, l.channels())}
		if isSet(data[0], limeUntimed) {
			p.at = earliest
		}
		for i := range size / 4 {
			x := &p.channels[i%len(p.channels)]
			const twelveBits = 0xfff0
			*x = append(*x, fromWords(binary.LittleEndian.Uint16(payload[4*i:])&twelveBits, binary.LittleEndian.Uint16(payload[4*i+2:])&twelveBits))
		}
		l.arrived = p.at + int64(len(p.channels[0]))
		if p.at < earliest {
			l.lostTX = true
			l.counts.Late++
		} else {
			l.queue, l.free = append(l.queue, p), l.arrived
		}
		data = data[limeHeaderBytes+size:]
	}
}

func (l *lime) run(n int) {
	for ; len(l.queue) > 0 && l.queue[0].at < l.air.now+int64(n); l.queue = l.queue[1:] {
		for channel, samples := range l.queue[0].channels {
			l.air.radiate(samples, l.queue[0].at, channel, l.port(tx, channel))
		}
	}
	data := make([]byte, limeHeaderBytes, limeHeaderBytes+limePayloadBytes)
	binary.LittleEndian.PutUint64(data[8:], uint64(l.air.now-l.origin))
	heard := l.air.listen(n, []Port{l.port(rx, 0), l.port(rx, 1)}[:l.channels()]...)
	if !l.streaming {
		return
	}
	if l.overflows() {
		l.counts.Overflows++
		return
	}
	if l.lostTX {
		data[0], l.lostTX = 1<<limeLostTX, false
	}
	for i := range n {
		for _, x := range heard {
			data = binary.LittleEndian.AppendUint16(data, quantise(real(x[i]), l.model.bits))
			data = binary.LittleEndian.AppendUint16(data, quantise(imag(x[i]), l.model.bits))
		}
	}
	l.send(l.samples, data)
}
