//go:build cgo

package virtualsdr_test

import (
	"cmp"
	"log/slog"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/soapy"
)

const downlink, uplink = 2680e6, 2560e6

var _ interface {
	rf.Radio
	rf.Transmitter
	rf.Tuner
	rf.Amplifier
	rf.Monitor
} = (*soapy.Radio)(nil)

// counter is air whose samples hold their own index. What is sent to it must hold the index at which it arrives.
type counter struct {
	rate     float64
	channels int
	position int64

	mu               sync.Mutex
	heard, misplaced int
}

const wrap = 1 << 22

func mark(index int64, channel int) complex64 {
	return complex(float32(index%wrap)/wrap/4, float32(channel+1)/64)
}

func indexIn(sample complex64) int64 { return int64(real(sample) * wrap * 4) }

func (c *counter) Info() rf.Info { return rf.Info{Rate: c.rate, Channels: c.channels} }
func (c *counter) Close() error  { return nil }

func (c *counter) Read(buffers [][]complex64) (int, int64, error) {
	at := c.position
	for channel, buffer := range buffers {
		for i := range buffer {
			buffer[i] = mark(at+int64(i), channel)
		}
	}
	c.position += int64(len(buffers[0]))
	return len(buffers[0]), at, nil
}

func (c *counter) Write(samples []complex64, at int64, _ bool) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, sample := range samples {
		if sample == mark(at+int64(i), 0) {
			c.heard++
		} else if sample != 0 {
			c.misplaced++
		}
	}
	return nil
}

func (c *counter) tally() (heard, misplaced int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.heard, c.misplaced
}

// rig is a virtual device and the radio that has it open, used as a UE would.
type rig struct {
	*soapy.Radio
	t       *testing.T
	device  *virtualsdr.Device
	air     *counter
	options soapy.Options

	buffers [][]complex64
	burst   []complex64
	next    int64
	offset  int64 // the air's index less the radio's
	sentTo  int64

	mu   sync.Mutex
	logs []string
}

func newRig(t *testing.T, config virtualsdr.Config, rate float64, options soapy.Options) *rig {
	g := &rig{t: t, air: &counter{rate: rate, channels: max(options.Channels, 1)}, options: options}
	if config.Air == nil {
		config.Air = g.air
	}
	g.options.ReceiveGain = cmp.Or(options.ReceiveGain, new(20.0))
	g.device = virtualsdr.Start(t, config)
	g.options.Frequency = cmp.Or(options.Frequency, downlink)
	if options.Transmit {
		g.options.Uplink = cmp.Or(options.Uplink, uplink)
	}
	g.options.Log = func(level slog.Level, message string) {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.logs = append(g.logs, level.String()+" "+message)
	}
	for range g.air.channels {
		g.buffers = append(g.buffers, make([]complex64, int(rate/1000)))
	}
	g.burst = make([]complex64, int(rate/1000))
	return g
}

func (g *rig) log() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return strings.Join(g.logs, "\n")
}

func (g *rig) tryOpen(args string) (err error) {
	if g.Radio, err = soapy.Open(args, g.options); err == nil {
		radio := g.Radio
		g.t.Cleanup(func() { _ = radio.Close() })
	}
	return err
}

func (g *rig) open() *rig {
	require.NoError(g.t, g.tryOpen(g.device.Args()))
	return g
}

// read reads once, checks that the index tells the truth, and returns how far it jumped.
func (g *rig) read() (jump int64) {
	n, at, err := g.Read(g.buffers)
	require.NoError(g.t, err)
	first := indexIn(g.buffers[0][0])
	jump = at - g.next
	if g.next == 0 || jump < 0 {
		g.offset, g.sentTo = first-at, 0
	}
	for channel, buffer := range g.buffers {
		if buffer[0] != mark(at+g.offset, channel) || buffer[n-1] != mark(at+g.offset+int64(n-1), channel) {
			require.Failf(g.t, "wrong samples", "index %d of channel %d holds the air's %d, not %d", at, channel, first, (at+g.offset)%wrap)
		}
	}
	g.next = at + int64(n)
	return jump
}

// subframe reads for a millisecond, then sends the next millisecond of uplink, at least lead ms ahead.
func (g *rig) subframe(lead int, last bool) error {
	length := int64(len(g.burst))
	whole := g.buffers
	defer func() { g.buffers = whole }()
	for got := int64(0); got < length; {
		g.buffers = nil
		for _, buffer := range whole {
			g.buffers = append(g.buffers, buffer[:min(int64(len(buffer)), length-got)])
		}
		before := g.next
		jump := g.read()
		got += g.next - before - jump
	}
	at := max(g.sentTo, g.next+int64(lead)*length)
	if g.sentTo > g.next+length {
		at = g.sentTo
	}
	for i := range g.burst {
		g.burst[i] = mark(at+g.offset+int64(i), 0)
	}
	g.sentTo = at + length
	return g.Write(g.burst, at, last)
}
