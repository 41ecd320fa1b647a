package boards

import (
	"slices"
	"time"
)

// endpointIn marks the address of an endpoint that sends to the host.
const endpointIn = 0x80

// setup is a vendor request on endpoint 0. The device fills the data of one that reads.
type setup struct {
	in           bool
	request      uint8
	value, index uint16
	data         []byte
}

// transfer is a buffer that the host has submitted.
type transfer struct {
	context, address int64
	length           int
}

// completion is a finished transfer that has not been reaped.
type completion struct {
	transfer
	status int64
	data   []byte
}

// packet is data that waits in the board for a transfer. end is the air's index after its last sample.
type packet struct {
	data []byte
	end  int64
}

// endpoint is one that sends to the host.
type endpoint struct {
	// joins is set if packets are of full size, so that only a full buffer ends a transfer.
	joins     bool
	queue     []packet
	queued    int // bytes
	submitted []transfer
	// taken is the end of the last packet that the host got.
	taken int64
}

// take returns the data for a transfer, or nil if there is not enough.
func (e *endpoint) take(length int) (data []byte) {
	if len(e.queue) == 0 || e.joins && e.queued < length {
		return nil
	}
	for len(data) == 0 || e.joins && len(data) < length {
		head := &e.queue[0]
		n := min(len(head.data), length-len(data))
		data = append(data, head.data[:n]...)
		head.data = head.data[n:]
		if len(head.data) == 0 {
			e.taken, e.queue = head.end, e.queue[1:]
		}
	}
	e.queued -= len(data)
	return data
}

func (e *endpoint) empty() { e.queue, e.queued = nil, 0 }

// usbContext is a libusb context, whose thread reaps its transfers.
type usbContext struct {
	finished []completion
	woken    chan struct{}
}

func (c *usbContext) wake() {
	select {
	case c.woken <- struct{}{}:
	default:
	}
}

// bus is the state of the USB between the host and the board.
type bus struct {
	endpoints map[int64]*endpoint
	contexts  map[int64]*usbContext
	process   int64
}

func (u *bus) endpoint(address int64) *endpoint {
	if u.endpoints[address] == nil {
		u.endpoints[address] = new(endpoint)
	}
	return u.endpoints[address]
}

func (u *bus) context(id int64) *usbContext {
	if u.contexts[id] == nil {
		u.contexts[id] = &usbContext{woken: make(chan struct{}, 1)}
	}
	return u.contexts[id]
}

// open forgets the transfers of an earlier process, as the kernel does when one ends.
func (u *bus) open(context int64) {
	if process := context >> 32; process != u.process {
		u.process = process
		u.abort()
	}
}

// abort fails every transfer that waits.
func (u *bus) abort() {
	for _, e := range u.endpoints {
		for _, t := range e.submitted {
			u.finish(completion{transfer: transfer{t.context, t.address, 0}, status: transferNoDevice})
		}
		e.submitted = nil
		e.empty()
	}
}

func (u *bus) finish(done completion) {
	c := u.context(done.context)
	c.finished = append(c.finished, done)
	c.wake()
}

func (u *bus) cancel(address int64) bool {
	for _, e := range u.endpoints {
		if i := slices.IndexFunc(e.submitted, func(t transfer) bool { return t.address == address }); i >= 0 {
			u.finish(completion{transfer: transfer{e.submitted[i].context, address, 0}, status: transferCancelled})
			e.submitted = slices.Delete(e.submitted, i, i+1)
			return true
		}
	}
	return false
}

// submit takes a transfer. One to the board completes at once: no board pushes back on a writer.
func (b *Board) submit(t transfer, address int64, data []byte) {
	defer b.changed.Broadcast()
	if address&endpointIn == 0 {
		b.hardware.bulkOut(address, data)
		b.bus.finish(completion{transfer: t, status: transferCompleted})
		return
	}
	e := b.bus.endpoint(address)
	e.submitted = append(e.submitted, t)
	if e == b.samples {
		b.inDriver = max(b.inDriver-1, 0)
	}
	b.carry(e)
}

// send queues a packet for the host.
func (b *Board) send(e *endpoint, data []byte) {
	e.queue = append(e.queue, packet{data, b.air.now})
	e.queued += len(data)
	b.carry(e)
}

// carry moves what it can from an endpoint's queue into its transfers.
func (b *Board) carry(e *endpoint) {
	for len(e.submitted) > 0 && (e != b.samples || !b.choked) {
		t := e.submitted[0]
		data := e.take(t.length)
		if data == nil {
			return
		}
		t.length, e.submitted = len(data), e.submitted[1:]
		b.bus.finish(completion{t, transferCompleted, data})
		if e == b.samples {
			b.inDriver++
		}
	}
}

// reap hands a finished transfer to the thread that waits for its context's events.
func (b *Board) reap(m *message, limit time.Duration) []byte {
	c := b.bus.context(m.Context)
	if len(c.finished) == 0 && limit > 0 {
		b.mu.Unlock()
		select {
		case <-c.woken:
		case <-time.After(limit):
		}
		b.mu.Lock()
	}
	if len(c.finished) == 0 {
		return nil
	}
	select {
	case <-c.woken:
	default:
	}
	done := c.finished[0]
	c.finished = c.finished[1:]
	m.Transfer, m.Length, m.Result, m.Value = done.address, int64(done.length), done.status, int64(len(c.finished))
	return done.data
}
