package virtualsdr

import (
	"math"
	"math/cmplx"
	"sync/atomic"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
)

// Tone is air that holds a signal generator's carrier, a quarter of the rate above the centre.
type Tone struct {
	rate     float64
	level    atomic.Uint64
	position int64
}

// NewTone returns a tone of a level in dBFS.
func NewTone(rate, dBFS float64) *Tone {
	t := &Tone{rate: rate}
	t.SetLevel(dBFS)
	return t
}

// SetLevel may be called from any goroutine.
func (t *Tone) SetLevel(dBFS float64) { t.level.Store(math.Float64bits(dBFS)) }

// Info implements rf.Radio.
func (t *Tone) Info() rf.Info { return rf.Info{Name: "tone", Rate: t.rate, Channels: 1} }

// Read implements rf.Radio.
func (t *Tone) Read(buffers [][]complex64) (n int, at int64, err error) {
	at = t.position
	value := complex64(cmplx.Rect(float64(units.Amplitude(math.Float64frombits(t.level.Load()))), float64(at%4)*math.Pi/2))
	for i := range buffers[0] {
		buffers[0][i], value = value, value*1i
	}
	t.position += int64(len(buffers[0]))
	return len(buffers[0]), at, nil
}

// Close implements rf.Radio.
func (t *Tone) Close() error { return nil }
