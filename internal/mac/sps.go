package mac

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
)

// persistence is the uplink's semi-persistent scheduling (TS 36.321 5.10.2). The downlink's is kept by the PHY.
type persistence struct {
	config lte.SPSConfig
	// grants is by lte.Grant.SPSIndex, up to the highest that has been activated.
	grants []configuredGrant
	// confirming is set while an SPS confirmation is triggered.
	confirming bool
}

type configuredGrant struct {
	lte.Recurrence
	grant lte.Grant
	// empty counts the TBs in a row that had no SDU.
	empty int
	// released is set if the grant ends with the confirmation.
	released bool
}

// active reports whether any grant is configured.
func (s *persistence) active() bool {
	for i := range s.grants {
		if s.grants[i].Interval > 0 {
			return true
		}
	}
	return false
}

// of returns the configuration that a grant recurs by.
func (s *persistence) of(grant *lte.Grant) lte.SPSUplink {
	_, config := s.config.UplinkAt(grant.SPSIndex)
	return config
}

// ConfigureSPS applies SPS-Config.
func (e *Entity) ConfigureSPS(config *lte.SPSConfig) {
	e.sps.config = *config
	for i := range e.sps.grants {
		if rnti, uplink := config.UplinkAt(uint8(i)); rnti != e.sps.grants[i].grant.RNTI || uplink.Interval == 0 {
			e.sps.grants[i] = configuredGrant{}
		}
	}
}

// clearGrants ends the uplink's semi-persistent scheduling. Retransmissions go on.
func (e *Entity) clearGrants() { e.sps.grants, e.sps.confirming = e.sps.grants[:0], false }

// ReleaseGrants takes the PDCCHs that release some, with a bit for each lte.Grant.SPSIndex (TS 36.321 5.4.1).
func (e *Entity) ReleaseGrants(indices uint16) {
	for i := range e.sps.grants {
		c := &e.sps.grants[i]
		c.released = c.released || indices>>i&1 != 0
	}
	e.sps.confirming = e.config.Skip.SPS
	if !e.sps.confirming {
		e.sps.clearReleased()
	}
}

func (s *persistence) clearReleased() {
	for i := range s.grants {
		if s.grants[i].released {
			s.grants[i] = configuredGrant{}
		}
	}
}

// addConfirmation puts the control element into a new TB, if it is triggered.
func (e *Entity) addConfirmation() {
	if !e.sps.confirming {
		return
	}
	if _, ok := e.Scratch.builder.Control(pdu.SPSConfirmation, 0); ok {
		e.sps.confirming = false
		e.sps.clearReleased()
	}
}

// AssignmentReleased acknowledges the PDCCH that has ended the downlink's semi-persistent scheduling.
func (e *Entity) AssignmentReleased(ack lte.Ack) { e.acknowledge(&e.servingCell, e.now, ack) }

// activateGrant stores a grant that recurs from subframe t on. Its requests hold for that subframe alone.
func (e *Entity) activateGrant(grant lte.Grant, t lte.TTI) {
	s := &e.sps
	for len(s.grants) <= int(grant.SPSIndex) {
		s.grants = append(s.grants, configuredGrant{})
	}
	grant.CSIRequest, grant.SRSRequest = false, false
	s.grants[grant.SPSIndex], s.confirming = configuredGrant{Recurrence: s.of(&grant).From(e.Cell, t), grant: grant}, e.config.Skip.SPS
}

// planConfigured gives a subframe its configured grant, unless it has another. Of several, the lowest index counts.
// With a short interval, a TB that has had a NACK keeps the subframe (TS 36.321 5.4.2.1).
func (e *Entity) planConfigured(p *plan) {
	for i := 0; i < len(e.sps.grants) && !p.granted; i++ {
		c := &e.sps.grants[i]
		if !c.Due(p.tti) {
			continue
		}
		held := e.process(&e.servingCell, p.tti, false)
		if e.sps.of(&c.grant).Short() && held.nack && !held.empty() && !e.spent(&e.servingCell, held, p.tti) {
			return
		}
		p.grant, p.granted, p.configured, p.bundled = c.grant, true, true, e.config.Bundling
	}
}

// countEmpty follows each new TB on a semi-persistent resource, for the implicit release.
func (e *Entity) countEmpty(grant *lte.Grant) {
	if e.config.Skip.SPS || int(grant.SPSIndex) >= len(e.sps.grants) {
		return
	}
	c := &e.sps.grants[grant.SPSIndex]
	c.empty++
	if e.Scratch.builder.HasSDU() {
		c.empty = 0
	} else if c.empty >= e.sps.of(grant).ReleaseAfter {
		*c = configuredGrant{}
	}
}
