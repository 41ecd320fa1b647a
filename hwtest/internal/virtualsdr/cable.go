package virtualsdr

import (
	"math/rand/v2"

	"github.com/lteue/lteue/rf"
)

// Cable is air that gives back what is sent into it, over a floor of noise at -63 dBFS.
type Cable struct {
	rate     float64
	ring     []complex64
	position int64
	noise    *rand.Rand
}

// NewCable returns a cable that holds a quarter of a second.
func NewCable(rate float64) *Cable {
	return &Cable{rate: rate, ring: make([]complex64, int(rate/4)), noise: rand.New(rand.NewPCG(1, 2))}
}

// Info implements rf.Radio.
func (c *Cable) Info() rf.Info { return rf.Info{Name: "cable", Rate: c.rate, Channels: 1} }

// Read implements rf.Radio.
func (c *Cable) Read(buffers [][]complex64) (n int, at int64, err error) {
	const level = 1.7e-3
	at = c.position
	for i := range buffers[0] {
		slot := &c.ring[c.position%int64(len(c.ring))]
		buffers[0][i] = *slot + level*complex(c.noise.Float32()-0.5, c.noise.Float32()-0.5)
		*slot = 0
		c.position++
	}
	return len(buffers[0]), at, nil
}

// Write implements rf.Transmitter. What lies beyond the cable's reach counts as late too.
func (c *Cable) Write(samples []complex64, at int64, _ bool) error {
	if at < c.position || at+int64(len(samples)) > c.position+int64(len(c.ring)) {
		return rf.ErrLate
	}
	n := copy(c.ring[at%int64(len(c.ring)):], samples)
	copy(c.ring, samples[n:])
	return nil
}

// Close implements rf.Radio.
func (c *Cable) Close() error { return nil }
