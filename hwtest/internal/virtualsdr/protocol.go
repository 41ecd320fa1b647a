package virtualsdr

import (
	"bytes"
	"io"
	"net"
	"slices"
	"unsafe"
)

// SoapySDR's directions, results, flags and log levels.
const (
	tx, rx = 0, 1

	codeTimeout, codeStreamError, codeOverflow     = -1, -2, -4
	codeNotSupported, codeTimeError, codeUnderflow = -5, -6, -7

	flagEndBurst, flagHasTime = 2, 4

	logError, logWarning = 3, 4
)

// header starts each call and each reply, in the host's byte order. The text, the
// log message and then each buffer of count samples follow. In a stream's calls,
// channel is its number of channels.
type header struct {
	name                                           [24]byte
	way, channel, count, flags, time, timeout      int64
	value                                          float64
	thrown, logLevel, textBytes, logBytes, buffers int64
}

// call is a call from the module, which the device turns into its reply.
type call struct {
	header
	text, log string
	samples   [][]complex64
	storage   [2][]complex64
}

func (c *call) method() []byte { return bytes.TrimRight(c.name[:], "\x00") }

func (c *call) throw(text string) { c.thrown, c.text = 1, text }

func (c *call) say(level int64, message string) { c.logLevel, c.log = level, message }

// room makes the call's samples that many buffers of that length.
func (c *call) room(buffers, count int64) {
	for i := range buffers {
		c.storage[i] = slices.Grow(c.storage[i][:0], int(count))[:count]
	}
	c.samples = c.storage[:buffers]
}

func (c *call) headerBytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&c.header)), unsafe.Sizeof(c.header))
}

func sampleBytes(samples []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), 8*len(samples))
}

func (c *call) receive(conn net.Conn) error {
	if _, err := io.ReadFull(conn, c.headerBytes()); err != nil {
		return err
	}
	text := make([]byte, c.textBytes)
	_, err := io.ReadFull(conn, text)
	c.text, c.log = string(text), ""
	c.room(c.buffers, c.count)
	for i := 0; i < len(c.samples) && err == nil; i++ {
		_, err = io.ReadFull(conn, sampleBytes(c.samples[i]))
	}
	c.buffers = 0
	return err
}

func (c *call) reply(conn net.Conn) error {
	c.textBytes, c.logBytes = int64(len(c.text)), int64(len(c.log))
	_, err := conn.Write(c.headerBytes())
	if text := c.text + c.log; text != "" && err == nil {
		_, err = io.WriteString(conn, text)
	}
	for i := int64(0); i < c.buffers && err == nil; i++ {
		_, err = conn.Write(sampleBytes(c.samples[i][:c.count]))
	}
	return err
}
