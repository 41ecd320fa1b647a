package boards

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"time"
)

// operation is what preload.cpp asks of the board. Each has one reply.
type operation int64

const (
	opDescribe  operation = iota // the device descriptor
	opString                     // the string of index Value
	opOpen                       // Context opens the device
	opControl                    // Value holds bRequest, wValue and wIndex
	opBulk                       // a transfer that is waited for
	opSubmit                     // a transfer that is reaped later
	opCancel                     // takes a submitted transfer back
	opReap                       // waits Value µs for a finished transfer, and says in Value whether there are more
	opInterrupt                  // ends the wait of opReap
	opWillRead                   // readStream is about to ask for Length samples
	opDidRead                    // readStream returned Length, with the time Value in ns
	opDidWrite                   // writeStream took Length samples for the time Value
	opStopping                   // deactivateStream is about to be called if Value is 1, and has returned if it is 0
)

// libusb's results and the states of its transfers.
const (
	errorNoDevice, errorNotFound, errorTimeout = -4, -5, -7

	transferCompleted, transferCancelled, transferNoDevice = 0, 3, 5
)

// header starts each call and each reply, in the host's byte order.
type header struct {
	Operation operation
	// Context is a libusb context, with its process ID in the upper half, and Transfer a transfer's address.
	Context, Transfer int64
	Endpoint, Length  int64
	Value, Result     int64
	DataBytes         int64
}

// message is a call, which the board turns into its reply.
type message struct {
	header
	data []byte
}

func (b *Board) accept(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		go b.serve(conn)
	}
}

func (b *Board) serve(conn net.Conn) {
	defer conn.Close()
	in := bufio.NewReaderSize(conn, 1<<16)
	var reply []byte
	for {
		var m message
		if binary.Read(in, binary.NativeEndian, &m.header) != nil {
			return
		}
		m.data = make([]byte, m.DataBytes)
		if _, err := io.ReadFull(in, m.data); err != nil {
			return
		}
		m.data = b.answer(&m)
		m.DataBytes = int64(len(m.data))
		reply, _ = binary.Append(reply[:0], binary.NativeEndian, &m.header) // the header has a fixed size
		reply = append(reply, m.data...)
		if _, err := conn.Write(reply); err != nil {
			return
		}
	}
}

// answer sets the result of a call, and returns the data of its reply.
func (b *Board) answer(m *message) []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case m.Operation == opReap:
		return b.reap(m, time.Duration(m.Value)*time.Microsecond)
	case m.Operation == opInterrupt:
		b.bus.context(m.Context).wake()
	case m.Operation == opStopping:
		b.noteStopping(m.Value != 0)
	case b.unplugged:
		m.Result = errorNoDevice
	case m.Operation == opWillRead:
		b.runFor(m.Length)
	case m.Operation == opDidRead:
		b.noteRead(m.Length, m.Value)
	case m.Operation == opDidWrite:
		b.noteWrite(m.Length, m.Value)
	default:
		return b.answerUSB(m)
	}
	return nil
}

func (b *Board) answerUSB(m *message) (data []byte) {
	in := m.Endpoint&endpointIn != 0
	switch m.Operation {
	case opDescribe:
		return b.model.deviceDescriptor()
	case opString:
		data = []byte(b.model.strings[m.Value-1])
		data = data[:min(int64(len(data)), m.Length)]
		m.Result = int64(len(data))
	case opOpen:
		b.bus.open(m.Context)
	case opControl:
		request := setup{in: in, request: uint8(m.Value >> 32), value: uint16(m.Value >> 16), index: uint16(m.Value), data: m.data}
		if in {
			data = make([]byte, m.Length)
			request.data = data
		}
		b.hardware.control(request)
		m.Result = m.Length
	case opBulk:
		if !in {
			b.hardware.bulkOut(m.Endpoint, m.data)
			m.Result = m.Length
			break
		}
		data = b.bus.endpoint(m.Endpoint).take(int(m.Length))
		m.Result = int64(len(data))
		if data == nil {
			m.Result = errorTimeout
		}
	case opSubmit:
		b.submit(transfer{m.Context, m.Transfer, int(m.Length)}, m.Endpoint, m.data)
	case opCancel:
		if !b.bus.cancel(m.Transfer) {
			m.Result = errorNotFound
		}
	}
	return data
}
