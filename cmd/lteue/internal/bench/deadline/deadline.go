// Package deadline runs the whole UE at wall-clock pace against a fully loaded 20 MHz cell, and times its replies.
//
// The simulated cell is slower than real time, so it runs first, and its samples are played afterwards: the attach, and
// then full load. On RLC UM that is a loop, within which the bearer's 5-bit sequence numbers come round. The loop has no
// MIB, whose frame number would not; the UE tries for one in each frame all the same. The numbers of RLC AM would take
// too long a loop, so there the attach and a second of load are played again and again.
package deadline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// Config describes a run.
type Config struct {
	// Subframes is how many are timed.
	Subframes int
	PRB       int
	// SNR is in dB.
	SNR float64
	// Acknowledged puts the data bearer on RLC AM.
	Acknowledged bool
	Threads      rt.Threads
	// Notice hears what the host forbids.
	Notice func(*event.Notice)
}

// Result is what was measured over the timed subframes.
type Result struct {
	// Replies holds the times from a subframe's last sample to its reply, by the radio's own clock.
	Replies realtime.Histogram
	// Late counts the subframes whose reply missed its time, and Bursts the replies that were sent.
	Late, Bursts int64
	// Timer holds the wake-up delays of a bare timer loop on the worker's core, and TimerLate counts the late ones.
	Timer     *realtime.Histogram
	TimerLate int64
	// Downlink and Uplink are the MAC's rates, and Packets that of the IP packets that came out above, in bits a second.
	Downlink, Uplink, Packets float64
	// Timing is the pipeline's own account of the last attach and its load, with the late and shed subframes of all.
	Timing event.Timing
	// TBs counts those that were first sent, and Failed those of them that did not decode.
	TBs, Failed int64

	// seconds is the air time over which the rates were taken.
	seconds float64
}

// Run makes the samples, and then plays them.
func Run(ctx context.Context, c Config) (*Result, error) {
	const ports, mode, highestMCS = 2, 3, 28
	cell := simcell.For(c.PRB, ports, mode)
	cell.Link.SNR, cell.Load, cell.Policy.MCS = c.SNR, 2e6*float64(c.PRB), new(highestMCS)
	cell.Network.Unacknowledged, cell.Network.ShortSequence, cell.Network.Ciphering = !c.Acknowledged, !c.Acknowledged, security.EEA2
	config := rt.Config{UE: rt.UE{Subscriber: rt.Subscriber{IMSI: simcell.IMSI, K: simcell.K, OPc: simcell.OPc}}}
	tape, err := record(ctx, cell, config)
	if err != nil {
		return nil, err
	}
	config.Threads = c.Threads
	if len(c.Threads.CPUs) == 0 {
		config.Threads.CPUs = realtime.Choice(c.Threads.Workers)
	}
	ctx, cancel := context.WithCancel(ctx)
	result, timing, timer := new(Result), new(atomic.Bool), make(chan *realtime.Histogram)
	go func() { timer <- timeBareLoop(ctx, config.Threads, timing.Load) }()
	// The tape repeats nothing that the UE misses, so an attach in which a stall has cost a TB is started again.
	for failed := 0; result.Replies.Count() < int64(c.Subframes) && err == nil && ctx.Err() == nil; {
		before := result.Replies.Count()
		err = play(ctx, &pacedRadio{tape: tape, subframes: c.Subframes, result: result, timing: timing}, config, c.Notice)
		timing.Store(false)
		failed++
		if result.Replies.Count() > before {
			failed = 0
		}
		if err == nil && failed == attempts {
			err = errDisturbed
		}
	}
	cancel()
	result.Timer = <-timer
	result.TimerLate = result.Timer.Above(realtime.LateWakeUp)
	return result, err
}

const attempts = 10

var errDisturbed = &event.Failure{
	Cause: event.CauseOverloaded, Evidence: "the host stalled during every attach, so nothing was timed", Advice: []string{"close other programs, and see `lteue doctor`"},
}

// play adds one attach and its load to the radio's result.
func play(ctx context.Context, radio *pacedRadio, config rt.Config, notice func(*event.Notice)) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	device, steady := new(device), float64(radio.tape.steady)/radio.tape.info.Rate

	// The outputs are as busy as with --json and --pcap.
	capture, _ := pcap.NewWriter(io.Discard, time.Time{})
	var first, last event.Status
	var packetsAtFirst, packets int64
	config.UE.Packets, config.PDUs = device, true
	config.OnEvent = func(e event.Event) {
		switch e := e.(type) {
		case *event.PDU:
			_ = capture.Write(pcap.PDU{Downlink: !e.Uplink, Kind: pcap.Dedicated, RNTI: e.RNTI, Data: e.Data})
			return
		case *event.Status:
			last, packets = *e, device.received.Load()
			if first.Time < steady {
				first, packetsAtFirst = last, packets
			}
			if e.Time < steady && e.Timing.ShedBlocks+e.Timing.ShedIterations > 0 {
				cancel(errDisturbed)
			}
		case *event.Connection:
			if e.Ended {
				cancel(errDisturbed)
			}
		case *event.Notice:
			notice(e)
		}
		_, _ = event.Marshal(e)
	}
	summary, err := rt.Run(ctx, radio, config)
	if last.Time > first.Time {
		radio.result.add(&first, &last, packets-packetsAtFirst, summary.Timing)
	}
	if errors.Is(context.Cause(ctx), errDisturbed) {
		return nil
	}
	return err
}

// add takes the stretch between two Status events, in which so many bytes of IP packets arrived.
func (r *Result) add(first, last *event.Status, packets int64, timing event.Timing) {
	seconds := last.Time - first.Time
	mean := func(rate *float64, bytes int64) { *rate = (*rate*r.seconds + 8*float64(bytes)) / (r.seconds + seconds) }
	mean(&r.Downlink, last.DownlinkBytes-first.DownlinkBytes)
	mean(&r.Uplink, last.UplinkBytes-first.UplinkBytes)
	mean(&r.Packets, packets)
	r.seconds += seconds
	r.TBs += last.DownlinkFirst - first.DownlinkFirst
	r.Failed += last.DownlinkFirst - first.DownlinkFirst - (last.DownlinkFirstOK - first.DownlinkFirstOK)
	timing.Late += r.Timing.Late
	timing.ShedBlocks += r.Timing.ShedBlocks
	timing.ShedIterations += r.Timing.ShedIterations
	r.Timing = timing
}

// timeBareLoop runs on the first worker's core and just above it, so that it meets the same stalls and none of the worker's making.
func timeBareLoop(ctx context.Context, threads rt.Threads, counting func() bool) *realtime.Histogram {
	request := realtime.Request{CPUs: threads.CPUs[:min(len(threads.CPUs), 1)], Priority: threads.Priority}
	switch {
	case threads.Priority == 0:
		request.Priority = realtime.DefaultPriority + 1
	case threads.Priority > 0:
		request.Priority = min(threads.Priority+1, realtime.MaxPriority)
	}
	delays, _ := realtime.JitterWhile(ctx, request, counting) // the run gives the same warnings
	return delays
}

// device stands for a TUN device that always has a packet to send.
type device struct {
	received atomic.Int64
}

func (d *device) Write(packet []byte) (int, error) {
	d.received.Add(int64(len(packet)))
	return len(packet), nil
}

func (*device) Read(packet []byte) (int, error) {
	const size, ipv4, source = 1400, 0x45, 12
	packet[0] = ipv4
	// The UE drops what has another source than its address, the first after the gateway's.
	copy(packet[source:], simcell.Gateway.Next().AsSlice())
	return size, nil
}

// record attaches to the simulated cell, and keeps its samples until the load has been steady for long enough.
func record(ctx context.Context, cell simcell.Config, config rt.Config) (*tape, error) {
	// The loop is a period of SIB1, of the other SI, of the CSI reports and of the HARQ processes' toggling.
	const loop, settle, second = 80, 80, 1000
	live, err := simcell.New(cell)
	if err != nil {
		return nil, err
	}
	t := &tape{info: live.Info(), loops: cell.Network.Unacknowledged}
	subframe := int64(t.info.Rate / 1000)
	// The joint lies in a cyclic prefix, behind the channel's delay, where it disturbs no symbol.
	joint := subframe/500 + 16
	radio := &taping{Cell: live, tape: t}
	radio.attached = func() {
		t.steady = (t.length/subframe+settle)*subframe + joint
		radio.end = t.steady + second*subframe
		if t.loops {
			live.ENB.MutePBCH()
			radio.end = t.steady + loop*subframe
		}
	}
	config.UE.Packets = new(device)
	if _, err := rt.Run(ctx, radio, config); err != nil {
		return nil, fmt.Errorf("the UE did not attach to the simulated cell: %w", err)
	}
	if t.steady == 0 || t.length != radio.end {
		return nil, errors.Join(errors.New("the simulated cell's samples were not finished"), ctx.Err())
	}
	return t, nil
}
