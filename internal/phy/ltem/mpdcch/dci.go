package mpdcch

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// Purpose is what a DCI does.
type Purpose uint8

// The purposes. Indicates is the direct indication of format 6-2, Acknowledges the HARQ-ACK of a PUSCH, and the last two
// end semi-persistent scheduling.
const (
	Assigns Purpose = iota
	Grants
	Orders
	Indicates
	CommandsPower
	Acknowledges
	ReleasesAssignment
	ReleasesGrant
)

// DCI is a message on an MPDCCH.
type DCI struct {
	lte.Identity
	// Candidate has all the repetitions, even if fewer were enough to decode it. A message that does not say how many
	// there are is taken to last until its search space ends.
	Candidate
	Message dci.BR
	Space   Space
}

// blankIn returns a message with the fields that the formats have in the UE-specific search space, or in a common one.
func (s *Space) blankIn(common bool) dci.BR {
	if !common {
		return s.blank
	}
	m := dci.BR{Format: s.blank.Format, Options: lte.BROptions{FlexiblePDSCH: s.blank.Options.FlexiblePDSCH}}
	if s.blank.TransmissionMode == 1 {
		m.TransmissionMode = 1
	}
	return m
}

// NewDCI returns a DCI whose raw fields are zero, but for its format and its DCI subframe repetition number. One that
// CommandsPower has format 3, and needs a candidate with Type0.
func (s *Space) NewDCI(id lte.Identity, c Candidate, purpose Purpose) DCI {
	m := s.blankIn(c.only0 || purpose == CommandsPower)
	m.IsOrder, m.IsIndication, m.SPS = purpose == Orders, purpose == Indicates, id.Kind == lte.KindSPS
	if purpose == Grants || purpose == Acknowledges || purpose == ReleasesGrant {
		m.Format, _ = dci.BRFormats(s.mode)
	}
	switch purpose {
	case CommandsPower:
		m.Format = dci.Format3
	case Acknowledges:
		m.SetAck(s.cell)
	case ReleasesAssignment, ReleasesGrant:
		m.SetRelease(s.cell)
	}
	if m.HasDCIRepetition() {
		m.DCIRepetition = c.Field
	}
	return DCI{id, c, m, *s}
}

// Purpose returns what the DCI does.
func (d *DCI) Purpose() Purpose {
	m := &d.Message
	switch releases := m.SPS && m.Purpose(d.Space.cell) == dci.Release; {
	case releases && m.Format == dci.Format60A:
		return ReleasesGrant
	case releases:
		return ReleasesAssignment
	case m.IsAck(d.Space.cell):
		return Acknowledges
	case m.IsOrder:
		return Orders
	case m.IsIndication:
		return Indicates
	case m.Format == dci.Format3 || m.Format == dci.Format3A:
		return CommandsPower
	case m.Format == dci.Format60A || m.Format == dci.Format60B:
		return Grants
	}
	return Assigns
}

// Assignment resolves a DCI that Assigns. Its CCE is n_PUCCH^(1) less N_PUCCH^(m1), and may be negative.
func (d *DCI) Assignment() (lte.Assignment, error) {
	a, err := d.Message.Assignment(d.Space.cell, d.Identity, d.At.End(), d.Space.repeatingOf(d.Kind).downlink)
	if err == nil && !d.Kind.Broadcast() {
		a.CCE = d.ackResource(a.At.End())
	}
	return a, err
}

// ReleaseAck returns the HARQ-ACK of a DCI that ReleasesAssignment, which is timed like that of a PDSCH that ends with it.
func (d *DCI) ReleaseAck() lte.Ack {
	ack := lte.Ack{Assigned: true, Codewords: 1, OK: [lte.MaxCodewords]bool{true}, CCE: d.ackResource(d.At.End()), DAI: d.Message.DAI, Delay: d.Message.AckDelay()}
	if d.Message.Bundled {
		ack.Bundle = uint8(d.Message.Bundle + 1)
	}
	return ack
}

// ackResource is TS 36.213 10.1.2.1 and 10.1.3.1, for a PDSCH that ends in subframe t.
func (d *DCI) ackResource(t lte.TTI) int {
	s := &d.Space
	ecces := func(t lte.TTI) int {
		if !s.valid(t) {
			return 0
		}
		return s.set.PRBs * epdcch.ECCEsPerPRB(s.eregsPerECCE(t))
	}
	perPRB := epdcch.ECCEsPerPRB(s.eregsPerECCE(d.At.Start))
	first := d.place.AckECCE(s.set.Localised, d.ECCE, perPRB)
	if d.Part == SetOfFour {
		first += 2 * perPRB
	}
	return first + epdcch.AckOffset(s.cell, 0, t, d.Message.ARO, ecces)
}

// Grant resolves a DCI that Grants.
func (d *DCI) Grant() (lte.Grant, error) {
	g, err := d.Message.Grant(d.Space.cell, d.Identity, d.Space.repeatingOf(d.Kind).uplink)
	g.At = d.At
	return g, err
}

// Mapper writes MPDCCHs.
type Mapper struct {
	*epdcch.Mapper
	layout  epdcch.Layout
	set     epdcch.Set
	payload [dci.MaxBits]byte
}

// NewMapper returns a Mapper for a valid cell.
func NewMapper(cell *lte.Cell) *Mapper { return &Mapper{Mapper: epdcch.NewMapper(cell)} }

// Put adds to the grids of the cell's ports what a DCI has in subframe t, if anything. An amplitude of 1 gives it the
// power of one cell-specific reference signal.
func (m *Mapper) Put(ports []*grid.Grid, t lte.TTI, d *DCI, amplitude float32) error {
	s := &d.Space
	if t < d.At.Start || t > d.At.End() || !s.sent(t) {
		return nil
	}
	s.layOut(&m.layout, t)
	m.set = s.prbs(s.Narrowband(t))
	return m.Mapper.Put(ports, &epdcch.Transmission{
		Payload: d.Message.Pack(m.payload[:0], s.cell), RNTI: d.RNTI, Layout: &m.layout, Set: &m.set, Place: d.place,
		Amplitude: amplitude, Period: s.precoderPeriod(t),
	})
}
