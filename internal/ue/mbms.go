package ue

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/ue/mbms"
	"github.com/lteue/lteue/rt/event"
)

// MBMS says how much of it is received. The zero value is none.
type MBMS struct {
	// List reads which services a cell has, and Receive their packets too.
	List, Receive bool
	// Deliver, if set, is lent each IP packet.
	Deliver func(packet []byte)
}

// configureMBMS follows new system information. A cell has no mbms.Receiver until it announces some.
func (c *Cell) configureMBMS(sibs []int) {
	wanted := c.run.MBMS
	if !wanted.List && !wanted.Receive {
		return
	}
	m, problems := c.info.MBMS()
	if slices.Contains(sibs, 13) || slices.Contains(sibs, 20) {
		mbmsSink{c}.tellProblems(problems)
	}
	offered := len(m.Areas) > 0 || m.SCMCCH.Period > 0
	if !offered && wanted.Receive && c.info.Complete() {
		c.run.notice("no-mbms", "PCI %d offers no MBMS: it has no MBSFN area in SIB13, and no SIB20", c.config.PCI)
	}
	if offered && c.mbms == nil {
		c.mbms = mbms.New(mbms.Config{
			PHY: c.phy.Receiver, Antennas: c.carrier.window.Antennas(), Sink: mbmsSink{c}, Tracer: c.mbmsTracer(), ListOnly: !wanted.Receive,
		})
	}
	if c.mbms != nil {
		c.mbms.Configure(c.serving, m)
	}
}

// receiveMBMS is done once for all UEs, after the reply.
func (c *Cell) receiveMBMS() {
	if c.mbms != nil && c.searchable {
		c.mbms.Subframe(c.run.tti, c.tracker)
	}
}

// awaitedMCCH returns the subframes within which the services that are not known yet are announced, or 0.
func (c *Cell) awaitedMCCH() int {
	if c.mbms == nil {
		return 0
	}
	return c.mbms.Awaited()
}

// mbmsSink counts and tells what a cell's mbms.Receiver gets.
type mbmsSink struct{ *Cell }

func (s mbmsSink) TB(id lte.Identity, tb []byte) {
	if tb == nil {
		s.run.status.MBMSLost++
		return
	}
	s.run.status.MBMSTBs++
	s.run.tellPDU(s.run.tti, s.config.Duplex, id, tb)
}

func (s mbmsSink) Packet(packet []byte) {
	r := s.run
	r.status.MBMSPackets++
	r.status.MBMSBytes += int64(len(packet))
	if r.MBMS.Deliver != nil {
		r.MBMS.Deliver(packet)
	}
}

func (s mbmsSink) Dropped(err error) {
	s.run.count(&event.Counts{Dropped: 1})
	s.run.notice("dropped", "dropped an MBMS message with a good CRC: %v", err)
}

func (s mbmsSink) Fault(err error) { s.run.fault(err) }

func (s mbmsSink) Notified(area *lte.MBSFNArea) {
	if area == nil {
		s.run.notice("sc-mcch-change", "PCI %d notifies a change of its SC-MCCH", s.config.PCI)
		return
	}
	s.run.notice("mcch-change", "PCI %d notifies that the MCCH of MBSFN area %d will change at the next modification period", s.config.PCI, area.ID)
}

func (s mbmsSink) tellProblems(problems []error) {
	const mostTold = 8
	for _, problem := range problems[:min(len(problems), mostTold)] {
		if errors.As(problem, new(rrc.Unsupported)) {
			s.run.tellNotice("mbms-unsupported", problem.Error())
		} else {
			s.run.fault(problem)
		}
	}
}

func (s mbmsSink) Announced(area *lte.MBSFNArea, a *rrc.Announcement, message []byte) {
	defer s.tellProblems(a.Problems)
	e := &event.MBMS{Moment: s.run.now, PCI: s.config.PCI, Services: []event.Service{}, Hex: hex.EncodeToString(message)}
	switch {
	case a.Area != nil:
		e.Area = new(area.ID)
		for i, mch := range a.Area.MCHs {
			for _, session := range mch.Sessions {
				service := describeSession(session)
				service.PMCH, service.LCID, service.MCS = new(i), new(session.LCID), new(mch.MCS)
				e.Services = append(e.Services, service)
			}
		}
	case a.SCPTM != nil:
		for _, session := range a.SCPTM.Sessions {
			e.Services = append(e.Services, describeSession(session))
		}
	default:
		return
	}
	e.Message, _ = json.Marshal(a.Tree) // a tree holds only what JSON can
	s.run.Sink.Emit(e)
}

func describeSession(s lte.Session) event.Service {
	service := event.Service{ID: fmt.Sprintf("%06x", s.TMGI.Service), PLMN: s.TMGI.PLMN, GRNTI: uint16(s.GRNTI)}
	if s.ID >= 0 {
		service.Session = new(s.ID)
	}
	return service
}
