package zmq

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/internal/deviceargs"
)

// knockEvery is how often an absent UE is looked for while others run, in milliseconds of air time.
const knockEvery = 20

// Combine lets several UEs share an eNB of one antenna: each gets its downlink, and it gets the sum of their
// uplinks. enb has the device arguments that a lone UE would use. Each of ues has those that the eNB would use
// for that UE alone; the rate is enb's. UEs may come and go. Time passes at the pace of the slowest, and stands
// still while there is none. It returns nil when the context ends.
func Combine(ctx context.Context, enb string, ues []string, options Options) error {
	cell, err := openSide(enb, options)
	if err != nil {
		return err
	}
	defer cell.Close()
	defer context.AfterFunc(ctx, cell.closed)()
	// A UE must have a subframe's downlink before it gives up that subframe's uplink.
	cell.lag = cell.block
	c := combiner{cell: cell, down: make([]complex64, cell.block), up: make([]complex64, cell.block), sum: make([]complex64, cell.block)}
	for i, args := range ues {
		log := func(message string) { cell.log("UE %d: %s", i+1, message) }
		seat, err := openSide(fmt.Sprintf("base_srate=%g,%s", cell.info.Rate, args), Options{Timeout: options.Timeout, Log: log})
		if err != nil {
			return err
		}
		defer seat.Close()
		defer context.AfterFunc(ctx, seat.closed)()
		c.seats = append(c.seats, seat)
		if seat.block != cell.block {
			return deviceargs.Refused(errors.New("a UE's base_srate must be the eNB's: leave it out"))
		}
	}
	for turn := 0; err == nil; turn++ {
		err = c.step(turn%knockEvery == 0)
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func openSide(args string, options Options) (*Radio, error) {
	r, err := Open(args, options)
	if err != nil {
		return nil, err
	}
	if len(r.down) != 1 || len(r.up) != 1 {
		r.closed()
		return nil, deviceargs.Refused(fmt.Errorf("%.200q: each side of the combiner has one tx_port and one rx_port", args))
	}
	r.shared = true
	return r, nil
}

// combiner moves a millisecond at a time. A seat is a Radio turned round: it sends a UE's downlink and receives its uplink.
type combiner struct {
	cell          *Radio
	seats         []*Radio
	down, up, sum []complex64
}

func (c *combiner) step(knock bool) error {
	if present, err := c.admit(knock); present == 0 || err != nil {
		return err
	}
	_, at, err := c.cell.Read([][]complex64{c.down})
	if err != nil {
		return err
	}
	c.eachSeat(func(seat *Radio) error { return seat.transmit(seat.up, [][]complex64{c.down}, seat.position) })
	clear(c.sum)
	c.eachSeat(func(seat *Radio) error {
		err := seat.takeUplink(c.up)
		if err == nil {
			vec.Add(c.sum, c.sum, c.up)
		}
		return err
	})
	// The first milliseconds after joining an eNB may have passed.
	if err := c.cell.Write(c.sum, at, true); !errors.Is(err, rf.ErrLate) {
		return err
	}
	return nil
}

// admit counts the UEs, after greeting those that have come. If there is none, it pauses.
func (c *combiner) admit(knock bool) (present int, err error) {
	knock = knock || !slices.ContainsFunc(c.seats, func(seat *Radio) bool { return seat.joined })
	for i, seat := range c.seats {
		if !seat.joined && (knock || seat.down[0].open) {
			if err := seat.locked(func() error { return seat.welcome(c.up) }); err != nil {
				return 0, err
			}
			if seat.joined {
				c.cell.log("UE %d has joined", i+1)
			}
		}
		if seat.joined {
			present++
		}
	}
	if present == 0 {
		time.Sleep(redialPause)
		err = c.cell.locked(func() error { return nil })
	}
	return present, err
}

// eachSeat calls f for the UEs that are there, and lets go of one for which it fails.
func (c *combiner) eachSeat(f func(*Radio) error) {
	for i, seat := range c.seats {
		_ = seat.locked(func() error { // a seat is closed only with the cell, which reports it
			if seat.joined && f(seat) != nil {
				seat.disconnect()
				c.cell.log("UE %d has left", i+1)
			}
			return nil
		})
	}
}

// locked calls f unless the radio is closed.
func (r *Radio) locked(f func() error) error {
	r.busy.Lock()
	defer r.busy.Unlock()
	if r.ctx.Err() != nil {
		return rf.ErrClosed
	}
	return f()
}

// welcome starts a seat's UE, if it has come, with one silent subframe as a new srsENB does.
func (r *Radio) welcome(scratch []complex64) error {
	if ready, err := r.greet(); !ready || err != nil {
		return err
	}
	r.position, r.joined = 0, true
	if r.transmit(r.up, [][]complex64{r.air.zeros}, 0) != nil || r.takeUplink(scratch) != nil {
		r.disconnect()
	}
	return nil
}

func (r *Radio) takeUplink(samples []complex64) error {
	err := r.receive([][]complex64{samples}, len(samples))
	r.position += int64(len(samples))
	return err
}
