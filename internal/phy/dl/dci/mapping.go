package dci

import (
	"github.com/lteue/lteue/internal/lte"
)

// The fields that say which REs a PDSCH has, and from where it comes (TS 36.213 7.1.9).

// walkAperiodicZP visits the last field of an assignment in any format but 1A.
func (m *Message) walkAperiodicZP(c *cursor) {
	if m.hasAperiodicZP() {
		c.field(&m.AperiodicZP, 2)
	}
}

func (m *Message) hasAperiodicZP() bool {
	return m.HasAperiodicZP && (m.Format == Format1 || m.Format == Format1B || m.Format == Format1D || m.Format.TwoTBs())
}

// resolveMapping follows the precoding of an assignment for the C-RNTI or the SPS C-RNTI.
func (m *Message) resolveMapping(a *lte.Assignment, cell *lte.Cell, config *lte.Dedicated, t lte.TTI) error {
	c, mapping := config.Lists(), &a.Mapping
	if m.hasAperiodicZP() {
		mapping.AperiodicZP = c.AperiodicZP[m.AperiodicZP]
	}
	if config.TransmissionMode != 10 || a.Scheme != lte.Beamformed {
		return nil
	}
	// Format 1A takes the first set. Who knows of no set at all, as a listener may not, takes the serving cell's mapping.
	if c.Mappings[m.PQI][0].ZP == 0 && config.CoMP != nil {
		return ErrMapping
	}
	mapping.Points[0] = c.Point(cell, m.PQI, 0, t)
	if m.Format != Format2D {
		return nil
	}
	if c.HasDMRS {
		mapping.Virtual, mapping.DMRSIdentity = true, c.DMRS[a.ScramblingID]
	}
	if c.QCL == lte.QCLTypeC && a.Codewords() == 2 {
		// Without a set of its own, the second codeword has the first's.
		mapping.TwoPoints, mapping.Points[1] = true, c.Point(cell, m.PQI, min(c.Mappings[m.PQI][1].ZP, 1), t)
	}
	return nil
}

// bundlesPRBs is TS 36.213 7.1.6.5.
func bundlesPRBs(config *lte.Dedicated) bool {
	if config.TransmissionMode != 10 {
		return config.TransmissionMode == 9 && config.CSI.ReportPMI
	}
	for i := range lte.MaxCSIProcesses {
		if p := &config.Lists().Processes[i]; p.NZP > 0 && !p.CSI.ReportPMI {
			return false
		}
	}
	return config.CSIProcesses() > 0
}
