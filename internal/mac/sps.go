package mac

import "github.com/lteue/lteue/internal/lte"

// configuredGrant is the uplink's semi-persistent scheduling (TS 36.321 5.10.2). The downlink's is kept by the PHY.
type configuredGrant struct {
	lte.Recurrence
	grant lte.Grant
	// empty counts the TBs in a row that had no SDU.
	empty int
}

// ConfigureSPS applies SPS-Config.
func (e *Entity) ConfigureSPS(config *lte.SPSConfig) {
	e.sps = config.Uplink
	if config.RNTI != e.configured.grant.RNTI || config.Uplink.Interval == 0 {
		e.ClearGrant()
	}
}

// ClearGrant ends the uplink's semi-persistent scheduling. Retransmissions go on.
func (e *Entity) ClearGrant() { e.configured = configuredGrant{} }

// AssignmentReleased acknowledges the PDCCH that has ended the downlink's semi-persistent scheduling.
func (e *Entity) AssignmentReleased(ack lte.Ack) { e.acknowledge(&e.servingCell, e.now, ack) }

// activateGrant stores a grant that recurs from subframe t on. Its requests hold for that subframe alone.
func (e *Entity) activateGrant(grant lte.Grant, t lte.TTI) {
	grant.CSIRequest, grant.SRSRequest = false, false
	e.configured = configuredGrant{Recurrence: e.sps.From(e.Cell, t), grant: grant}
}

// planConfigured gives a subframe its configured grant, unless it has another.
func (e *Entity) planConfigured(p *plan) {
	if !p.granted && e.configured.Due(p.tti) {
		p.grant, p.granted, p.configured, p.bundled = e.configured.grant, true, true, e.config.Bundling
	}
}

// countEmpty follows each new TB on the semi-persistent resource, for the implicit release.
func (e *Entity) countEmpty() {
	c := &e.configured
	c.empty++
	if e.Scratch.builder.HasSDU() {
		c.empty = 0
	} else if c.empty >= e.sps.ReleaseAfter {
		e.ClearGrant()
	}
}
