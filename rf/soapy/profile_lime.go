package soapy

import (
	"log/slog"
	"math"
	"strconv"
	"time"

	"github.com/lteue/lteue/rf"
)

var limeProfiles = []profile{
	// The driver chooses the Mini's ports by frequency.
	lime(profile{name: "LimeSDR Mini", marks: []string{"limesdr mini", "limesdr-mini"}}),
	lime(profile{name: "LimeSDR", marks: []string{"lime"}, connectors: [2][]connector{
		rf.Receive:  {{1e9, "LNAL"}, {2e9, "LNAW"}, {math.MaxFloat64, "LNAH"}},
		rf.Transmit: {{2e9, "BAND1"}, {math.MaxFloat64, "BAND2"}},
	}}),
}

// lime adds what holds for every device of LimeSuite.
func lime(p profile) profile {
	p.steps, p.rates = plainSteps, standardRates
	p.reference, p.clocksSince = 10e6, "LimeSuite 23.10"
	p.delay, p.linearUpTo = limeDelay, 52
	p.buffering = limeBuffering
	p.clockLag = 2 * time.Millisecond // its time is the stamp of the last packet that USB has delivered
	p.timeRestarts, p.idleUnderflows, p.lms7 = true, true, true
	return p
}

var limeDelays = map[float64]int{1.92e6: 28, 3.84e6: 51, 5.76e6: 74, 7.68e6: 75, 11.52e6: 78, 15.36e6: 86, 23.04e6: 102}

func limeDelay(rate, _ float64) int {
	if samples, ok := limeDelays[math.Round(rate/1e3)*1e3]; ok {
		return samples
	}
	return 54 + int(2.08e-6*rate)
}

// limeBuffering sizes the USB transfers of a radio that must reply. The driver keeps 16 of them under way, so each
// holds about transferTime: less leaves no slack for the host, and more comes out of the time for a reply.
// It also bounds the queue, behind which the driver would hide a slow reader.
func limeBuffering(rate float64, channels int, transmit bool) buffering {
	const (
		packetSamples = 1020 // over all channels
		transferTime  = 0.18e-3
		queueTime     = 0.1
	)
	if !transmit {
		return buffering{}
	}
	// With fewer packets than channels, the driver's MTU is 0.
	packets := min(channels, 2)
	for float64(2*packets*packetSamples) <= transferTime*rate*float64(min(channels, 2)) {
		packets *= 2
	}
	// A transfer is the largest power of two of packets below latency × (Msps + 5) × channels.
	latency := 1.5 * float64(packets) / ((rate/1e6 + 5) * float64(min(channels, 2)))
	return buffering{args: arguments{
		"bufferLength": strconv.Itoa(int(queueTime * rate)),
		"latency":      strconv.FormatFloat(latency, 'f', 3, 64),
	}}
}

// muteSecondTransmitter is for a LimeSDR that receives on two channels and transmits on one: the driver then
// fills the second transmitter's half of each packet from uninitialised memory. Opening that channel too is no cure,
// since after a pause the driver may take the two channels' packets out of step.
func (r *Radio) muteSecondTransmitter() {
	if !r.profile.lms7 || !r.options.Transmit || r.options.Channels < 2 {
		return
	}
	if err := r.dev.writeSetting(port{rf.Transmit, 1}, "TSP_CONST", "0"); err != nil {
		r.log(slog.LevelWarn, "muting the second transmitter: %v; terminate its connectors", err)
	}
}
