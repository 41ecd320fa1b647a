package slsch

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

// longestGap is the most logical subframes from an initial transmission to its retransmission.
const longestGap = 15

// v2xGrant is a configured sidelink grant of modes 3 and 4.
type v2xGrant struct {
	// initial is the next opportunity. With a gap of 0 there is no retransmission.
	initial                 Resource
	gap, other, subchannels int
	// reservation is the SCI's field.
	reservation int
}

// v2xProcess sends TBs on such grants.
type v2xProcess struct {
	process
	pool  *sidelink.V2XSubframes
	grant v2xGrant
}

// describe returns one of the grant's two transmissions, without its TB.
func (p *v2xProcess) describe(g *v2xGrant, count int) (Transmission, error) {
	own, other := g.initial.Subchannel, g.other
	if count == 1 {
		own, other = other, own
	}
	c := &p.Carrier
	sci := sidelink.SCI{MCS: p.MCS, RIV: dci.RIV(c.Subchannels.Count, other, g.subchannels), Reservation: g.reservation, Gap: g.gap, Retransmission: count}
	allocation, err := c.Allocate(sci, own)
	return Transmission{SCI: sci, Control: true, PRB: c.Subchannels.PSCCH(own), Allocation: allocation, Count: count}, err
}

// send returns what the grant has in logical subframe k.
func (p *v2xProcess) send(k int) *Transmission {
	g, count := &p.grant, 0
	switch {
	case k == g.initial.Subframe:
	case g.gap > 0 && k == g.initial.Subframe+g.gap:
		count = 1
	default:
		return nil
	}
	var err error
	p.sent, err = p.describe(g, count)
	if err == nil && count == 0 {
		p.fill(p.sent.Allocation.Size)
	}
	if err != nil || len(p.tb) == 0 || !p.pool.Has(k) {
		return nil
	}
	p.sent.TB, p.sent.Number, p.sent.Shift = p.tb, p.pool.Number(k), 3*p.Random.IntN(4)
	return &p.sent
}

// Mode4 selects its own resources by sensing, and reserves them for several TBs (5.14.1.1).
type Mode4 struct {
	v2xProcess
	*Sensing
	// Threshold is the PSSCH-RSRP above which another UE's reservation counts.
	Threshold float64
	// Selections counts those of resources.
	Selections int

	period int
	// counter is SL_RESOURCE_RESELECTION_COUNTER, and 0 without a grant. keep is what was drawn when it was 1.
	counter int
	keep    bool
	used    lte.TTI
	allowed [2]int
}

// keepProbability is probResourceKeep.
const keepProbability = 0.4

// NewMode4 returns a Scheduler with a resource reservation interval in ms that the SCI can state.
func NewMode4(config Config, pool *sidelink.V2XSubframes, period int) *Mode4 {
	return &Mode4{
		v2xProcess: v2xProcess{process: newProcess(config), pool: pool}, Sensing: NewSensing(pool, config.Carrier.Subchannels.Count),
		period: period, allowed: [2]int{period, pStep},
	}
}

// Transmission implements Scheduler.
func (s *Mode4) Transmission(t lte.TTI) *Transmission {
	const idle = 1000
	g := &s.grant
	k, exact := s.v2xProcess.pool.Logical(t)
	if !exact {
		return nil
	}
	if s.counter > 0 && k > g.initial.Subframe+g.gap {
		s.endOpportunity()
	}
	if s.counter > 0 && k <= g.initial.Subframe && t-s.used > idle+lte.TTI(s.period) {
		s.counter = 0
	}
	if s.counter > 0 && k == g.initial.Subframe && s.wanted() > g.subchannels && len(s.tb) > 0 {
		s.counter = 0 // the data has outgrown the grant
	}
	if s.counter == 0 && s.Channel.Buffered() > 0 {
		s.selectResources(t)
	}
	if s.counter == 0 {
		return nil
	}
	if k == g.initial.Subframe {
		s.keep = s.counter > 1 || s.Random.Float64() <= keepProbability
		g.reservation = 0
		if s.keep {
			g.reservation = sidelink.ReservationField(s.period)
		}
	}
	sent := s.send(k)
	if sent != nil {
		s.used = t
	}
	return sent
}

// endOpportunity moves the grant on by a period. Only a TB that was sent counts (5.14.1.2.2).
func (s *Mode4) endOpportunity() {
	s.grant.initial.Subframe += s.period
	if len(s.tb) == 0 {
		return
	}
	s.counter--
	if s.counter == 0 && s.keep {
		s.drawCounter()
	}
}

func (s *Mode4) drawCounter() {
	scale := max(pStep/s.period, 1)
	s.counter = 5*scale + s.Random.IntN(10*scale+1)
}

// wanted returns the fewest subchannels that hold what is buffered, or all.
func (s *Mode4) wanted() int {
	g := v2xGrant{subchannels: 1}
	for ; g.subchannels < s.Carrier.Subchannels.Count; g.subchannels++ {
		if sent, err := s.describe(&g, 0); err == nil && sent.Allocation.Size/8 >= s.Channel.Buffered()+Overhead {
			break
		}
	}
	return g.subchannels
}

func (s *Mode4) selectResources(t lte.TTI) {
	pool, n := s.v2xProcess.pool, max(t-lte.ReplyDelay, 0)
	s.drawCounter()
	r := Request{Length: s.wanted(), Period: s.period, Count: 10 * s.counter, Allowed: s.allowed[:], Threshold: s.Threshold}
	r.Now, _ = pool.Logical(n)
	r.First, _ = pool.Logical(t)
	r.Last, _ = pool.Logical(n + lte.TTI(min(s.period, selectionWindow)) + 1)
	r.Last--
	set := s.Candidates(&r)
	if len(set) == 0 {
		s.counter = 0
		return
	}
	first := set[s.Random.IntN(len(set))]
	second, seen := first, 0
	for _, c := range set {
		if gap := max(c.Subframe-first.Subframe, first.Subframe-c.Subframe); gap > 0 && gap <= longestGap {
			seen++
			if s.Random.IntN(seen) == 0 {
				second = c
			}
		}
	}
	if second.Subframe < first.Subframe {
		first, second = second, first
	}
	s.grant = v2xGrant{initial: first, gap: second.Subframe - first.Subframe, other: second.Subchannel, subchannels: r.Length}
	s.tb, s.used = s.tb[:0], t
	s.Selections++
}
