// Package deadline runs the whole UE at wall-clock pace against a fully loaded 20 MHz cell, and times its replies.
//
// The simulated cell is slower than real time, so it runs first, and its samples are played afterwards: the attach, and
// then a loop of full load. The data bearer has 5-bit sequence numbers, which come round within the loop. The
// loop has no MIB, whose frame number would not; the UE tries for one in each frame all the same.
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
	SNR     float64
	Threads rt.Threads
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
	// Timing is the pipeline's own account, which includes the attach.
	Timing event.Timing
}

// Run makes the samples, and then plays them.
func Run(ctx context.Context, c Config) (*Result, error) {
	const ports, mode, highestMCS = 2, 3, 28
	cell := simcell.For(c.PRB, ports, mode)
	cell.Link.SNR, cell.Load, cell.Policy.MCS = c.SNR, 2e6*float64(c.PRB), new(highestMCS)
	cell.Network.Unacknowledged, cell.Network.ShortSequence, cell.Network.Ciphering = true, true, security.EEA2
	config := rt.Config{UE: rt.UE{Subscriber: rt.Subscriber{IMSI: simcell.IMSI, K: simcell.K, OPc: simcell.OPc}}}
	tape, err := record(ctx, cell, config)
	if err != nil {
		return nil, err
	}
	config.Threads = c.Threads
	if len(c.Threads.CPUs) == 0 {
		config.Threads.CPUs = realtime.Choice(c.Threads.Workers)
	}
	// The tape repeats nothing that the UE misses, so an attach in which a stall has cost a TB is started again.
	for range attempts {
		result, err := play(ctx, tape, config, &c)
		if !errors.Is(err, errDisturbed) {
			return result, err
		}
	}
	return nil, errDisturbed
}

const attempts = 10

var errDisturbed = &event.Failure{
	Cause: event.CauseOverloaded, Evidence: "the host stalled during every attach, so nothing was timed", Advice: []string{"close other programs, and see `lteue doctor`"},
}

func play(ctx context.Context, tape *tape, config rt.Config, c *Config) (*Result, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	result, timer := new(Result), make(chan *realtime.Histogram)
	radio, device := &pacedRadio{tape: tape, subframes: c.Subframes, result: result}, new(device)
	go func() { timer <- timeBareLoop(ctx, config.Threads, radio.timing.Load) }()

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
			if first.Time*tape.info.Rate < float64(tape.loop) {
				first, packetsAtFirst = last, packets
			}
			if e.Time*tape.info.Rate < float64(tape.loop) && e.Timing.ShedBlocks+e.Timing.ShedIterations > 0 {
				cancel(errDisturbed)
			}
		case *event.Connection:
			if e.Ended {
				cancel(errDisturbed)
			}
		case *event.Notice:
			c.Notice(e)
		}
		_, _ = event.Marshal(e)
	}
	summary, err := rt.Run(ctx, radio, config)
	cancel(nil)
	result.Timer, result.Timing = <-timer, summary.Timing
	if errors.Is(context.Cause(ctx), errDisturbed) {
		return nil, errDisturbed
	}
	result.TimerLate = result.Timer.Above(realtime.LateWakeUp)
	if seconds := last.Time - first.Time; seconds > 0 {
		result.Downlink, result.Uplink = 8*float64(last.DownlinkBytes-first.DownlinkBytes)/seconds, 8*float64(last.UplinkBytes-first.UplinkBytes)/seconds
		result.Packets = 8 * float64(packets-packetsAtFirst) / seconds
	}
	return result, err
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
	const size, ipv4 = 1400, 0x45
	packet[0] = ipv4
	return size, nil
}

// record attaches to the simulated cell, and keeps its samples until the load has been steady for a loop.
func record(ctx context.Context, cell simcell.Config, config rt.Config) (*tape, error) {
	// The loop is a period of SIB1, of the other SI, of the CSI reports and of the HARQ processes' toggling.
	const loop, settle = 80, 80
	live, err := simcell.New(cell)
	if err != nil {
		return nil, err
	}
	t := &tape{info: live.Info()}
	subframe := int64(t.info.Rate / 1000)
	// The joint lies in a cyclic prefix, behind the channel's delay, where it disturbs no symbol.
	joint := subframe/500 + 16
	radio := &taping{Cell: live, tape: t}
	radio.attached = func() {
		live.ENB.MutePBCH()
		t.loop = (t.length/subframe+settle)*subframe + joint
		radio.end = t.loop + loop*subframe
	}
	config.UE.Packets = new(device)
	if _, err := rt.Run(ctx, radio, config); err != nil {
		return nil, fmt.Errorf("the UE did not attach to the simulated cell: %w", err)
	}
	if t.loop == 0 || t.length != radio.end {
		return nil, errors.Join(errors.New("the simulated cell's samples were not finished"), ctx.Err())
	}
	return t, nil
}
