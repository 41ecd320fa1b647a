package slrx

import (
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

const (
	// maxProcesses bounds the TBs under way. Beyond it the oldest is given up.
	maxProcesses = 64
	// longestPeriod is the longest sc-Period, in subframes.
	longestPeriod = 320
)

// Shared is one transmission on the PSSCH.
type Shared struct {
	SCI sidelink.SCI
	// Resource is the first subchannel in modes 3 and 4. Allocation.First is the PRB, even with hopping.
	Resource   int
	Allocation sidelink.Allocation
	// Number is n_ssf, or Unknown if no DMRS stood out.
	Number int
	// Transmission counts those of the TB from 0. First is set for the first that was heard.
	Process, Transmission, RV int
	First                     bool
	// Data is the TB, if this transmission completed it. Duplicate is set if an earlier one had.
	Data      []byte
	Duplicate bool
	Quality
}

// process is a sidelink process (TS 36.321 5.14.2.2): a TB of SCI format 1, or all those of an SCI format 0.
type process struct {
	Control
	buffer *transport.SoftBuffer
	// began is the subframe of the SCI, and last that of the latest transmission.
	began, last          int64
	active, heard, known bool
	// next is the lowest j of the pool that may follow, and tb the number of the TB in the buffer.
	next, tb int
}

type sharedState struct {
	processes [maxProcesses]process
	// phase is n_ssf less the count of subframes, modulo 10, as the latest PSSCH had it.
	phase int
}

// start takes a process that is free, or else the oldest.
func (r *Receiver) start(c *Control) int {
	best := 0
	for i := range r.processes {
		p := &r.processes[i]
		if r.expired(p) && (p.last < r.now || !p.heard) { // the report may still hold the data of one that has just ended
			best = i
			break
		}
		if p.last < r.processes[best].last {
			best = i
		}
	}
	p := &r.processes[best]
	p.buffer.Reset()
	*p = process{Control: *c, buffer: p.buffer, began: r.now, last: r.now, active: true}
	return best
}

func (r *Receiver) expired(p *process) bool {
	// The gap counts the pool's subframes, among which there may be synchronisation and reserved ones.
	const skipped = 3
	if r.carrier.Mode.V2X() {
		return !p.active || r.now > p.began+int64(p.SCI.Gap+skipped)
	}
	return !p.active || r.now > p.began+longestPeriod
}

// receiveV2X decodes the PSSCH beside an SCI format 1, with the initial transmission if this is the second.
func (r *Receiver) receiveV2X(g *Grid, c *Control, number int) {
	index, transmission := Unknown, 0
	if c.SCI.Retransmission == 1 {
		index, transmission = r.initialOf(c), 1
	}
	if index == Unknown {
		index = r.start(c)
	}
	p := &r.processes[index]
	p.active = transmission == 0 && c.SCI.Gap > 0
	f, number, stands := r.findNumber(g, &c.Allocation, number)
	s := r.decodeShared(g, &f, index, c, transmission)
	if stands || s.Data != nil {
		s.Number, r.phase = number, int((int64(number)-r.now%10+10)%10)
	}
}

// initialOf returns the process whose SCI announced this retransmission, or Unknown.
func (r *Receiver) initialOf(c *Control) int {
	best := Unknown
	for i := range r.processes {
		p := &r.processes[i]
		if r.expired(p) || p.SCI.Gap != c.SCI.Gap || r.now < p.began+int64(c.SCI.Gap) {
			continue
		}
		same := p.Allocation.Other == c.Resource && c.Allocation.Other == p.Resource && p.Allocation.Size == c.Allocation.Size
		if same && (best == Unknown || p.began > r.processes[best].began) {
			best = i
		}
	}
	return best
}

// findNumber observes a PSSCH in the subframe of the given n_ssf, or if that is Unknown of the one whose DMRS fits best.
func (r *Receiver) findNumber(g *Grid, a *sidelink.Allocation, given int) (f sidelink.Format, number int, stands bool) {
	// One that has another's sequence in a symbol or two stays below certain.
	const certain, favour, deviations = 0.6, 1.2, 5
	first, count := given%10, 1
	if given == Unknown {
		first, count = int((r.now+int64(max(r.phase, 0)))%10), 10
	}
	var best, share float64
	number, observed := first, first
	for i := range count {
		observed = (first + i) % 10
		f = r.carrier.PSSCH(g.CP, a, observed)
		r.observe(g, &f)
		s := r.coherence()[0]
		if s > best {
			best, share, number = s, s, observed
		}
		if i == 0 && r.phase != Unknown {
			best *= favour
		}
		if s > certain {
			break
		}
	}
	if number != observed {
		f = r.carrier.PSSCH(g.CP, a, number)
		r.observe(g, &f)
	}
	return f, number, r.stands(share, deviations)
}

// decodeShared decodes the format that was last observed, and reports it.
func (r *Receiver) decodeShared(g *Grid, f *sidelink.Format, index int, c *Control, transmission int) *Shared {
	p, params, report := &r.processes[index], f.Params(c.Allocation.Size, transmission), &r.report
	s := Shared{
		SCI: c.SCI, Resource: c.Resource, Allocation: c.Allocation, Number: Unknown,
		Process: index, Transmission: transmission, RV: params.RV, First: !p.heard, Duplicate: p.known,
	}
	r.estimate(f)
	if !p.known {
		if r.carrier.Mode.V2X() {
			r.adopt(r.aid.learn(g, c), f.DMRS)
		}
		if r.Tap {
			r.tap = r.tapped
		}
		result, err := r.turbo.Decode(p.buffer, r.softBits(g, f), params, 0)
		if err == nil && result.OK {
			s.Data, p.known = result.Data, true
		}
		report.Symbols, report.Qm, r.tap = r.tap, f.Qm, nil
	}
	s.Quality, p.heard, p.last = r.Quality, true, r.now
	report.Shared, report.heard = append(report.Shared, s), true
	return &report.Shared[len(report.Shared)-1]
}

// assign notes an SCI format 0. Its second transmission, or the same in the next period, takes the place of the first.
func (r *Receiver) assign(c *Control) {
	for i := range r.processes {
		p := &r.processes[i]
		if p.SCI == c.SCI {
			p.active = false
		}
	}
	r.start(c)
}

// receiveAssigned looks for the PSSCH of each SCI format 0 in force. The DMRS gives j modulo 10, and with the time
// resource pattern that gives the redundancy version.
func (r *Receiver) receiveAssigned(g *Grid, given int) {
	for i := range r.processes {
		p := &r.processes[i]
		if r.expired(p) || r.now == p.began || r.superseded(p) {
			continue
		}
		if given != Unknown && given < p.next {
			p.active = false // its period is over
			continue
		}
		c := p.Control
		if c.SCI.Hopping == 1 {
			c.Allocation.First = r.findHop(g, c.Allocation, given)
		}
		f, number, stands := r.findNumber(g, &c.Allocation, given)
		j := given
		if given == Unknown {
			j = r.placeInPool(p, number)
		}
		if !stands || j == Unknown || !sidelink.TRP(c.SCI.TRP).Uses(j) || r.taken(&c.Allocation) {
			continue
		}
		sent := sidelink.TRP(c.SCI.TRP).Before(j)
		if sent/4 != p.tb {
			p.buffer.Reset()
			p.tb, p.heard, p.known = sent/4, false, false
		}
		p.next = j + 1
		r.decodeShared(g, &f, i, &c, sent%4).Number = number
	}
}

// superseded reports whether a later SCI of the group came after this one's PSSCH had begun, so that its period is over.
func (r *Receiver) superseded(p *process) bool {
	for i := range r.processes {
		later := &r.processes[i]
		if !r.expired(later) && later.began > p.began && p.next > 0 && later.SCI.Group == p.SCI.Group {
			p.active = false
		}
	}
	return !p.active
}

// taken reports whether this subframe's PSSCH on these PRBs has been decoded for another SCI of the group.
func (r *Receiver) taken(a *sidelink.Allocation) bool {
	for i := range r.report.Shared {
		if s := &r.report.Shared[i]; s.Allocation == *a && (s.Data != nil || s.Duplicate) {
			return true
		}
	}
	return false
}

// placeInPool returns the j of the pool that a number stands for, or Unknown if the pattern has none within reach.
func (r *Receiver) placeInPool(p *process, number int) int {
	// The pool cannot have run faster than the subframes.
	furthest := p.next - 1 + int(r.now-p.last)
	pattern := sidelink.TRP(p.SCI.TRP)
	if p.next > 0 && furthest%10 == number && pattern.Uses(furthest) {
		return furthest
	}
	for j := p.next; j <= furthest; j++ {
		if j%10 == number && pattern.Uses(j) {
			return j
		}
	}
	return Unknown
}

// findHop returns the first PRB at which the DMRS of a hopping PSSCH fits best, so that its pool need not be known.
func (r *Receiver) findHop(g *Grid, a sidelink.Allocation, given int) (first int) {
	var best float64
	for a.First = 0; a.First+a.PRBs <= r.carrier.PRB; a.First++ {
		r.findNumber(g, &a, given)
		if share := r.coherence()[0]; share > best {
			best, first = share, a.First
		}
	}
	return first
}
