package slsch

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

// proseGrant is a configured sidelink grant of modes 1 and 2, which lasts for one period.
type proseGrant struct {
	valid bool
	sci   sidelink.SCI
	// resource is n_PSCCH.
	resource int
}

// proseProcess sends TBs on such grants.
type proseProcess struct {
	process
	pool  *sidelink.CommPool
	grant proseGrant
}

// send returns what the grant has in subframe t.
func (p *proseProcess) send(t lte.TTI) *Transmission {
	g := &p.grant
	if !g.valid {
		return nil
	}
	p.sent = Transmission{SCI: g.sci}
	for _, place := range p.pool.PSCCH(g.resource) {
		if place.Subframe == p.pool.Within(t) {
			p.sent.Control, p.sent.PRB = true, place.PRB
			return &p.sent
		}
	}
	j, inPool := p.pool.Data(t)
	pattern := sidelink.TRP(g.sci.TRP)
	a, err := p.Carrier.Allocate(g.sci, 0)
	if err != nil || !inPool || !pattern.Uses(j) || pattern.Before(j)/4 >= p.pool.TBs(pattern) {
		return nil
	}
	count := pattern.Before(j) % 4
	if count == 0 {
		p.fill(a.Size)
	}
	a.First, inPool = p.pool.FirstPRB(&p.Carrier, g.sci, &a, j)
	if len(p.tb) == 0 || !inPool {
		return nil
	}
	p.sent.TB, p.sent.Allocation, p.sent.Count, p.sent.Number = p.tb, a, count, j%10
	return &p.sent
}

// Mode2 draws its resources at random for each period in which it has data (5.14.1.1).
type Mode2 struct {
	proseProcess
	hopping bool
}

// NewMode2 returns a Scheduler. With hopping, it hops wherever the allocation allows.
func NewMode2(config Config, pool *sidelink.CommPool, hopping bool) *Mode2 {
	return &Mode2{proseProcess{process: newProcess(config), pool: pool}, hopping}
}

// Transmission implements Scheduler.
func (s *Mode2) Transmission(t lte.TTI) *Transmission {
	if s.pool.Within(t) == 0 {
		s.grant = proseGrant{}
		if s.Channel.Buffered() > 0 {
			s.draw()
		}
	}
	return s.send(t)
}

// draw takes the sparsest pattern and then the fewest PRBs that carry what is buffered, since a UE cannot hear while it sends.
func (s *Mode2) draw() {
	// The indices of the patterns with a k_TRP of 1, 2 and 4 start at these.
	firsts := [...]int{0, 8, 36, 106}
	const tries = 32
	sci, length, enough := sidelink.SCI{MCS: s.MCS, Group: s.Header.Destination & 0xFF}, 1, false
	for k := 0; k < len(firsts)-1 && !enough; k++ {
		sci.TRP = firsts[k] + s.Random.IntN(firsts[k+1]-firsts[k])
		for prbs := 1; prbs <= len(s.pool.DataPRBs) && !enough; prbs++ {
			sci.RIV = dci.RIV(s.Carrier.PRB, 0, prbs)
			if a, err := s.Carrier.Allocate(sci, 0); err == nil {
				length, enough = prbs, s.pool.TBs(sidelink.TRP(sci.TRP))*(a.Size/8-Overhead) >= s.Channel.Buffered()
			}
		}
	}
	for try := range tries {
		drawn, ok := sci, true
		drawn.RIV = dci.RIV(s.Carrier.PRB, s.Random.IntN(s.Carrier.PRB-length+1), length)
		if s.hopping && try < tries/2 {
			drawn, ok = s.Carrier.WithHopping(drawn, s.Random.IntN(4))
		}
		if ok && s.fits(drawn) {
			s.grant = proseGrant{true, drawn, s.Random.IntN(s.pool.PSCCHResources())}
			return
		}
	}
}

// fits reports whether an SCI's PSSCH stays in the pool in every subframe.
func (p *proseProcess) fits(sci sidelink.SCI) bool {
	a, err := p.Carrier.Allocate(sci, 0)
	ok := err == nil
	for j := 0; j < 10 && ok; j++ {
		_, ok = p.pool.FirstPRB(&p.Carrier, sci, &a, j)
	}
	return ok
}
