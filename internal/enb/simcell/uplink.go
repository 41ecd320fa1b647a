package simcell

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
)

// uplinkPath carries what the UE writes to the eNB's antennas.
type uplinkPath struct {
	channel *channel.Channel
	length  int // of a subframe
	// gain is what a test or a mistake has set, and travelled what a Route has.
	gain, travelled complex64
	// shade is what the first antenna has on top of those.
	shade complex64
	// rings holds the samples of each of the UE's antennas from index next on, and zeros where it is silent.
	rings [][]complex64
	next  int64
	// received holds what has come through the channel, from the start of a subframe on.
	received [][]complex64
	sent     [][]complex64
}

// newUplinkPath takes the index at which the eNB's first subframe would start without a channel. It reads
// ahead by the delay of the channel's filters, which is no part of the way that timing advance makes up for.
func newUplinkPath(config channel.Config, length, start int) (*uplinkPath, error) {
	way, err := channel.New(config)
	if err != nil {
		return nil, err
	}
	rings := make([][]complex64, max(config.Tx, 1))
	for a := range rings {
		rings[a] = make([]complex64, (ahead+2*lte.ReplyDelay)*length)
	}
	return &uplinkPath{
		channel: way, length: length, rings: rings, sent: make([][]complex64, len(rings)), next: int64(start + way.Latency()),
		received: make([][]complex64, config.Rx), gain: 1, travelled: 1, shade: 1,
	}, nil
}

// from returns an antenna's ring from an index to its end.
func (p *uplinkPath) from(antenna int, index int64) []complex64 {
	size := int64(len(p.rings[antenna]))
	return p.rings[antenna][(index+size)%size:]
}

func (p *uplinkPath) write(antennas [][]complex64, at int64) {
	for a, samples := range antennas {
		p.writeAntenna(a, samples, at)
	}
}

func (p *uplinkPath) writeAntenna(antenna int, samples []complex64, at int64) {
	if skipped := p.next - at; skipped > 0 {
		samples, at = samples[min(skipped, int64(len(samples))):], p.next
	}
	gain := p.gain * p.travelled
	if antenna == 0 {
		gain *= p.shade
	}
	for len(samples) > 0 {
		room := p.from(antenna, at)
		n := min(len(room), len(samples))
		vec.AddScaled(room[:n], samples[:n], gain)
		samples, at = samples[n:], at+int64(n)
	}
}

// subframe returns the next for each antenna. It is valid until the next call.
func (p *uplinkPath) subframe() [][]complex64 {
	for a, samples := range p.received {
		p.received[a] = append(samples[:0], samples[min(p.length, len(samples)):]...)
	}
	for len(p.received[0]) < p.length {
		for a := range p.sent {
			waiting := p.from(a, p.next)
			p.sent[a] = waiting[:min(len(waiting), p.length-len(p.received[0]))]
		}
		for a, samples := range p.channel.Process(p.sent) {
			p.received[a] = append(p.received[a], samples...)
		}
		for _, samples := range p.sent {
			clear(samples)
		}
		p.next += int64(len(p.sent[0]))
	}
	return p.received
}

// leak adds what the UE's first antenna sends to what it receives from an index on, as a radio does that has one carrier for both.
func (p *uplinkPath) leak(received []complex64, at int64) {
	const coupling = 2 // makes a wide burst some 10 dB louder than the downlink
	for len(received) > 0 {
		sent := p.from(0, at)
		n := min(len(sent), len(received))
		vec.AddScaled(received[:n], sent[:n], coupling/(p.gain*p.travelled))
		received, at = received[n:], at+int64(n)
	}
}
