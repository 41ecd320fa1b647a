package slsch

import (
	"errors"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

// Scheduled is a Scheduler whose grants come from a cell.
type Scheduled interface {
	Scheduler
	// Grant takes a DCI of subframe n, before the Transmission of n+4 is asked for.
	Grant(d sidelink.DCI, n lte.TTI) error
}

var errGrant = errors.New("the sidelink grant names a carrier, an SPS configuration or a resource that the UE does not have")

// Mode1 sends on the grants of DCI format 5, each of which is for the next period (5.14.1.1).
type Mode1 struct {
	proseProcess
	next proseGrant
}

// NewMode1 returns a Scheduled without a grant.
func NewMode1(config Config, pool *sidelink.CommPool) *Mode1 {
	return &Mode1{proseProcess: proseProcess{process: newProcess(config), pool: pool}}
}

// Grant implements Scheduled.
func (s *Mode1) Grant(d sidelink.DCI, _ lte.TTI) error {
	sci := sidelink.SCI{MCS: s.MCS, RIV: d.RIV, Hopping: d.Hopping, TRP: d.TRP, Group: s.Header.Destination & 0xFF}
	if d.Resource >= s.pool.PSCCHResources() || !s.fits(sci) {
		return errGrant
	}
	s.next = proseGrant{true, sci, d.Resource}
	return nil
}

// Transmission implements Scheduler.
func (s *Mode1) Transmission(t lte.TTI) *Transmission {
	if s.pool.Within(t) == 0 {
		s.grant, s.next = s.next, proseGrant{}
		s.grant.valid = s.grant.valid && s.Channel.Buffered() > 0
	}
	return s.send(t)
}

// Mode3 sends on the grants of DCI format 5A (TS 36.213 14.2.1 and 14.1.1.4A).
type Mode3 struct {
	v2xProcess
	// next takes the place of the present grant at its first transmission.
	next    v2xGrant
	waiting bool
	// period is that of the one SPS configuration, or 0 without one. active is set while the present grant recurs.
	period int
	active bool
}

// NewMode3 returns a Scheduled without a grant. period is the interval in ms of SPS configuration 0, or 0.
func NewMode3(config Config, pool *sidelink.V2XSubframes, period int) *Mode3 {
	s := &Mode3{v2xProcess: v2xProcess{process: newProcess(config), pool: pool}, period: period}
	s.grant.initial.Subframe = -1
	return s
}

// Grant implements Scheduled.
func (s *Mode3) Grant(d sidelink.DCI, n lte.TTI) error {
	if d.CarrierIndicator != 0 || d.Persistent && (d.SPSIndex != 0 || s.period == 0) {
		return errGrant
	}
	if d.Persistent && d.IsActivation == 0 {
		s.active, s.grant.reservation = false, 0
		if k, _ := s.pool.Logical(n + lte.ReplyDelay); k <= s.grant.initial.Subframe {
			s.grant = v2xGrant{initial: Resource{Subframe: -1}}
		}
		return nil
	}
	count := s.Carrier.Subchannels.Count
	other, length, ok := sidelink.Span(count, d.RIV)
	if !ok || d.Subchannel+length > count {
		return errGrant
	}
	k, _ := s.pool.Logical(n + lte.ReplyDelay)
	s.next, s.waiting = v2xGrant{initial: Resource{k, d.Subchannel}, gap: d.Gap, other: other, subchannels: length}, true
	if d.Persistent {
		s.next.reservation = sidelink.ReservationField(s.period)
	}
	return nil
}

// Transmission implements Scheduler.
func (s *Mode3) Transmission(t lte.TTI) *Transmission {
	k, exact := s.pool.Logical(t)
	if !exact {
		return nil
	}
	if g := &s.grant; s.active && k > g.initial.Subframe+g.gap {
		g.initial.Subframe += s.period
	}
	if s.waiting && k == s.next.initial.Subframe {
		s.grant, s.active, s.waiting = s.next, s.next.reservation != 0, false
	}
	return s.send(k)
}
