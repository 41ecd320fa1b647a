package deadline

import (
	"io"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rf"
)

// The tape holds int16, as a driver's buffers do, in pages of so many samples.
const sampleBytes, pageSamples = 4, 1 << 16

// tape is a downlink whose load is steady from some sample on. If it loops, its end leads back there.
type tape struct {
	info           rf.Info
	pages          [lte.MaxAntennas][][]byte
	length, steady int64
	loops          bool
}

// at returns an antenna's bytes from a sample to the end of its page.
func (t *tape) at(antenna int, sample int64) []byte {
	return t.pages[antenna][sample/pageSamples][sample%pageSamples*sampleBytes:]
}

// taping copies what the cell gives onto the tape. The UE gets it as rounded, so it will choose alike when that is played.
type taping struct {
	*simcell.Cell
	tape     *tape
	attached func()
	end      int64
}

func (r *taping) Read(buffers [][]complex64) (n int, at int64, err error) {
	t := r.tape
	if r.end == 0 && r.User().Registered() {
		r.attached()
	}
	most := min(int64(len(buffers[0])), pageSamples-t.length%pageSamples)
	if r.end != 0 {
		most = min(most, r.end-t.length)
		if most == 0 {
			return 0, 0, io.EOF
		}
	}
	var parts [lte.MaxAntennas][]complex64
	for a, buffer := range buffers {
		parts[a] = buffer[:most]
	}
	n, at, err = r.Cell.Read(parts[:len(buffers)])
	if err != nil {
		return 0, 0, err
	}
	for a, buffer := range buffers {
		if t.length%pageSamples == 0 {
			t.pages[a] = append(t.pages[a], make([]byte, pageSamples*sampleBytes))
		}
		vec.ToCI16(t.at(a, t.length), buffer[:n], 1<<15)
		vec.FromCI16([][]complex64{buffer[:n]}, t.at(a, t.length))
	}
	t.length += int64(n)
	return n, at, nil
}

// pacedRadio plays a tape at wall-clock pace, and times each subframe of its steady part. It never overflows.
type pacedRadio struct {
	tape      *tape
	subframes int
	result    *Result

	start time.Duration
	// read counts the samples given, and place is the next one's on the tape.
	read, place int64
	// slips counts the new time bases, each of which sets the stamps back by one.
	slips int64
	// timing is set from the first timed subframe to the last.
	timing *atomic.Bool
	// answered is the end of the latest subframe that has had its reply, or will get none.
	answered int64
	view     [1][]complex64
}

func (r *pacedRadio) Info() rf.Info {
	info := r.tape.info
	info.RealTime = true
	return info
}

// timeOf returns when a sample is at the antenna.
func (r *pacedRadio) timeOf(sample int64) time.Duration {
	return r.start + time.Duration(float64(sample)/r.tape.info.Rate*float64(time.Second))
}

func (r *pacedRadio) Read(buffers [][]complex64) (n int, at int64, err error) {
	if r.start == 0 {
		r.start = realtime.Now()
	}
	// A subframe is read in pieces. Reading on after a whole one means that its burst was dropped.
	const whole = 0.95e-3
	if float64(r.read-r.answered) > whole*r.tape.info.Rate {
		r.replied(r.timeOf(r.read) + (lte.ReplyDelay-1)*time.Millisecond)
	}
	ended := !r.tape.loops && r.read+int64(len(buffers[0])) > r.tape.length
	if ended || r.result.Replies.Count() >= int64(r.subframes) {
		r.timing.Store(false)
		return 0, 0, io.EOF
	}
	n, at = len(buffers[0]), r.read
	r.read += int64(n)
	r.timing.Store(r.answered >= r.tape.steady)
	realtime.SleepUntil(r.timeOf(r.read))
	// The tape cannot wait for a UE that a search or a stall has put behind, so until the attach is over the clock does.
	const tolerance = 200 * time.Microsecond
	if behind := realtime.Now() - r.timeOf(r.read); !r.timing.Load() && behind > tolerance {
		r.start += behind
		r.slips++
	}
	for done := 0; done < n; {
		part := int(min(int64(n-done), pageSamples-r.place%pageSamples, r.tape.length-r.place))
		for a, buffer := range buffers {
			r.view[0] = buffer[done : done+part]
			vec.FromCI16(r.view[:], r.tape.at(a, r.place))
		}
		done, r.place = done+part, r.place+int64(part)
		if r.place == r.tape.length {
			r.place = r.tape.steady
		}
	}
	return n, at - r.slips, nil
}

// replied ends the latest subframe: at its burst or, if that was dropped, at the next read.
func (r *pacedRadio) replied(due time.Duration) {
	awaited := r.answered < r.read && r.timing.Load()
	r.answered = r.read
	if !awaited {
		return
	}
	now := realtime.Now()
	r.result.Replies.Add(now - r.timeOf(r.read))
	if now > due {
		r.result.Late++
	}
}

func (r *pacedRadio) Write(_ []complex64, at int64, _ bool) error {
	timed := r.answered < r.read && r.timing.Load()
	at += r.slips
	r.replied(r.timeOf(at))
	if realtime.Now() > r.timeOf(at) {
		return rf.ErrLate
	}
	if timed {
		r.result.Bursts++
	}
	return nil
}

func (*pacedRadio) Close() error { return nil }
