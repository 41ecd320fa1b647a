package rt

import (
	"errors"
	"io"
	"math"
	"sync"
	"time"

	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/internal/ring"
)

const (
	// Each ring holds about 100 ms of packets at the link's highest rate.
	packetSlots, packetBytes = 4096, 2 << 20
	packetPoll               = time.Millisecond
	// offerBytes is half again what one layer of an uplink can carry in a subframe.
	offerBytes = 14 << 10
)

// host is the world as the UEs meet it. Its ue.Host methods run on the worker.
type host struct {
	*pipeline
	engine      repeatable
	transmitter rf.Transmitter
	txGain      *txGain
	up, down    *ring.Ring[struct{}]
	// offerBytes bounds what a subframe takes from up.
	offerBytes int
	// err is the radio's first failure in transmitting.
	err error
	// late counts those of the bursts that never reached the radio.
	bursts, late int64
	// gain is that of the latest burst.
	gain float64
	// downlink and uplink are the frequencies that the first stream has been given.
	downlink, uplink float64
	// timed is set if the receiver is retuned at stated samples.
	timed bool
	// antennas is the room for a burst's samples by antenna.
	antennas [][]complex64
}

func newHost(p *pipeline, transmitter rf.Transmitter) *host {
	h := &host{pipeline: p, transmitter: transmitter, downlink: p.info.Frequency, txGain: newTXGain(p.radio, p.config.UE.GainRange)}
	_, uplinks := p.countCarriers()
	h.offerBytes = max(uplinks, 1) * max(p.config.UE.UplinkAntennas, 1) * offerBytes
	if p.config.UE.Packets != nil {
		h.up, h.down = ring.New[struct{}](packetSlots, packetBytes), ring.New[struct{}](packetSlots, packetBytes)
	}
	if h.down != nil && p.info.RealTime {
		h.down.Touch()
	}
	return h
}

// detaching reports whether a cancelled run must go on, so that the UE can leave the network.
func (h *host) detaching() bool { return h != nil && h.engine != nil && h.engine.Camped() }

func (h *host) Leaving() bool { return h.cancelled.Load() }

func (h *host) Transmit(port int, burst *uplink.Burst, stamp int64) {
	h.bursts++
	h.noteGain(burst.Gain)
	h.txGain.ask(burst.Gain)
	defer h.deadlines.replied(stamp)
	if h.deadlines.passed(stamp) {
		h.missed()
		return
	}
	switch err := h.write(port, burst, stamp); {
	case errors.Is(err, rf.ErrLate):
		h.missed()
	case err != nil:
		h.err = err
	}
}

func (h *host) noteGain(gain float64) {
	if gain != h.gain {
		h.gain = gain
		h.Note(journal.New(journal.Gain, nil, int64(math.Round(1000*gain))))
	}
}

func (h *host) missed() {
	h.late++
	h.Note(journal.New(journal.Late, nil))
}

func (h *host) Lagging() bool { return h.deadlines != nil && h.deadlines.Lagging(realtime.Now()) }

// TuneUplink comes with the making of the UE's buffers, and both take many subframes.
func (h *host) TuneUplink(port int, frequency float64) {
	h.Note(journal.New(journal.Tune, nil, int64(frequency)))
	if h.deadlines != nil {
		h.deadlines.CatchUp()
	}
	if tuner, ok := h.radio.(rf.Tuner); ok && frequency != 0 && port == 0 && frequency != h.uplink {
		h.uplink = frequency
		h.err = tuner.Tune(h.downlink, frequency)
	}
}

func (h *host) Offer(send func([]byte) bool) {
	if h.up == nil {
		return
	}
	// A sender that floods the ring would otherwise keep the worker here, copying packets that are dropped.
	for room := h.offerBytes; room > 0; {
		waiting, packet := h.up.Peek()
		if waiting == nil || !send(packet) {
			return
		}
		room -= max(len(packet), 1)
		h.up.Pop()
	}
}

// Deliver drops a packet that finds the ring full, as any interface does, unless there is time to wait.
func (h *host) Deliver(packet []byte) {
	for !h.down.Push(&struct{}{}, packet) && !h.info.RealTime && !h.cancelled.Load() {
		time.Sleep(packetPoll)
	}
}

// carryPackets moves packets between the rings and the user's device until stop is called.
func (h *host) carryPackets() (stop func()) {
	if h == nil || h.up == nil {
		return func() {}
	}
	device, stopped := h.config.UE.Packets, make(chan struct{})
	var writer sync.WaitGroup
	go h.readPackets(device, stopped)
	writer.Go(func() { h.writePackets(device, stopped) })
	return func() {
		close(stopped)
		writer.Wait()
	}
}

func (h *host) readPackets(device io.Reader, stopped <-chan struct{}) {
	packet := make([]byte, traffic.MaxSize)
	for {
		n, err := device.Read(packet)
		if err != nil || isClosed(stopped) {
			return
		}
		for !h.up.Push(&struct{}{}, packet[:n]) && !isClosed(stopped) {
			time.Sleep(packetPoll)
		}
	}
}

func (h *host) writePackets(device io.Writer, stopped <-chan struct{}) {
	for last := false; !last; time.Sleep(packetPoll) {
		last = isClosed(stopped)
		for waiting, packet := h.down.Peek(); waiting != nil; waiting, packet = h.down.Peek() {
			_, _ = device.Write(packet) // the host refuses what is not IP, and all until the device is up
			h.down.Pop()
		}
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
