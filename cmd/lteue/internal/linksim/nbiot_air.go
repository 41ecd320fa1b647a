package linksim

import (
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/nbiot/nbsync"
	"github.com/lteue/lteue/internal/phy/sync/stream"
)

// narrowSettlingTime is how many subframes pass at the test's SNR before any counts.
const narrowSettlingTime = 200

// narrowAir takes an NB-IoT cell's subframes to a UE. With a tracker that is by samples. Without one it is by the grid,
// with the timing and the frequency given: a non-anchor carrier has nothing to track, and a trial may last for seconds.
type narrowAir struct {
	cell   *nbiot.Cell
	tx     *nbdl.Transmitter
	random *rand.Rand
	// next is the subframe to be sent, and heard the last that the UE has had its chance at.
	next, heard lte.TTI
	noise       float64

	channel *channel.Channel
	window  *stream.Window
	tracker *nbsync.Tracker
	unread  []complex64
	read    int64

	responses  []*channel.Response
	gains      [nbiot.MaxPorts]nbofdm.Grid
	grid, path nbofdm.Grid
	// gainsAt is the subframe that gains are for.
	gainsAt  lte.TTI
	evm      float64
	subframe *nbdl.Subframe
}

func newNarrowAir(link *Link, cell *nbiot.Cell, tracked bool, snr float64, seed uint64, index int) (*narrowAir, error) {
	random := rand.New(rand.NewPCG(seed, uint64(index)))
	a := &narrowAir{cell: cell, tx: nbdl.NewTransmitter(cell), random: random, next: lte.TTI(1000 + random.IntN(1000))}
	a.tx.Fill = true
	if !tracked {
		for range cell.Ports {
			a.responses = append(a.responses, channel.NewResponse(link.Channel.Model, link.Channel.Doppler, random.Uint64()))
		}
		a.evm, a.subframe = link.Channel.EVM, nbdl.NewSubframe(new(*cell))
	} else if err := a.connect(link.Channel, snr); err != nil {
		return nil, err
	}
	a.setSNR(snr)
	for range narrowSettlingTime {
		a.step()
	}
	return a, nil
}

func (a *narrowAir) connect(config channel.Config, snr float64) (err error) {
	config.Rate, config.Tx, config.Element, config.Seed = nbofdm.Rate, a.cell.Ports, 1, a.random.Uint64()
	config.Noise = channel.NoiseFor(1, max(snr, connectSNR))
	a.channel, err = channel.New(config)
	if err != nil {
		return err
	}
	a.window = stream.New(nbofdm.Rate, 1)
	a.tracker, err = nbsync.New(a.window, nbsync.Config{})
	for limit := a.next + longestConnect; err == nil && a.step() == nil; {
		if a.next > limit {
			return errNoCell
		}
	}
	return err
}

func (a *narrowAir) setSNR(snr float64) {
	a.noise = channel.NoiseFor(1, snr)
	if a.channel != nil {
		a.channel.SetNoise(a.noise)
	}
}

// step returns the UE's next subframe, or nil while it has no cell.
func (a *narrowAir) step() *nbdl.Subframe {
	if a.tracker == nil {
		return a.stepGrid()
	}
	_ = a.window.Fill(a.tracker.Need(), a.samples) // samples never fails
	sf, change := a.tracker.Step()
	a.window.Discard(a.tracker.Keep())
	if change == nbsync.Found {
		sf.Cell.Schedule = a.cell.Schedule
	}
	a.heard = a.next - 2
	if sf != nil {
		a.heard = sf.TTI
	}
	return sf
}

func (a *narrowAir) samples(buffers [][]complex64) (n int, at int64, err error) {
	if len(a.unread) == 0 {
		a.unread = a.channel.Process(a.tx.Subframe(a.next))[0]
		a.next++
	}
	n, at = copy(buffers[0], a.unread), a.read
	a.unread, a.read = a.unread[n:], at+int64(n)
	return n, at, nil
}

func (a *narrowAir) stepGrid() *nbdl.Subframe {
	// Even at 5 Hz the channel turns by only a few degrees in so many subframes.
	const held = 2
	t := a.next
	a.next, a.heard = t+1, t
	if t >= a.gainsAt+held {
		a.gainsAt = t
		for port, response := range a.responses {
			gains := &a.gains[port]
			response.Subcarriers(t, gains.Symbol(0))
			for l := 1; l < nbofdm.Symbols; l++ {
				copy(gains.Symbol(l), gains.Symbol(0))
			}
		}
	}
	// The transmitter's error fades with its signal.
	noise := a.noise
	for port := range a.responses {
		noise += a.evm * a.evm * float64(vec.Power(a.gains[port].Symbol(0))) / float64(len(a.responses))
	}
	deviation := math.Sqrt(noise / 2)
	for i := range a.grid {
		a.grid[i] = complex(float32(deviation*a.random.NormFloat64()), float32(deviation*a.random.NormFloat64()))
	}
	grids := a.tx.Grids(t)
	for port := range grids {
		vec.Mul(a.path[:], grids[port][:], a.gains[port][:])
		vec.Add(a.grid[:], a.grid[:], a.path[:])
	}
	a.subframe.Load(t, &a.grid)
	return a.subframe
}
