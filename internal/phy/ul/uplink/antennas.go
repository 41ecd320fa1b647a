package uplink

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/srs"
)

// SRS on several ports, and transmit antenna selection (TS 36.213 8.2, 8.7).

// Antennas returns how many the UE transmits on.
func (t *Transmitter) Antennas() int { return t.grid.Antennas() }

// checkAntennas reports a configuration that needs more than there are.
func (t *Transmitter) checkAntennas(d *lte.Dedicated) error {
	if needed, what := d.UplinkAntennas(); needed > t.Antennas() {
		return fmt.Errorf("%s needs %d transmit antennas, and the UE has %d", what, needed, t.Antennas())
	}
	return nil
}

// SelectAntenna takes the command of a DCI format 0. It holds from the subframe that is sent next, which is n+4.
func (t *Transmitter) SelectAntenna(antenna int) { t.commanded = uint8(antenna & 1) }

// puschAntenna returns that of a PUSCH on one port. In an open loop, which is the UE's to design, each retransmission
// tries the other. Msg3 leaves from where its preamble did.
func (t *Transmitter) puschAntenna(p *lte.PUSCH) int {
	switch selection := t.dedicated.AntennaSelection; {
	case !selection.Enabled || isMsg3(p) || p.Spatial.Ports > 0:
		return 0
	case selection.ClosedLoop:
		return int(t.commanded)
	}
	return p.Transmission % 2
}

// switching returns how an SRS takes its antennas in turn. A single one has none to take.
func switching(d *lte.Dedicated, trigger lte.SRSTrigger) lte.AntennaSelection {
	if trigger == lte.NoTrigger && !d.SRS.Indefinite {
		return lte.AntennaSelection{}
	}
	return d.AntennaSelection
}

// aperiodicTiming returns one of the aperiodic SRS, which all have the same subframes.
func aperiodicTiming(d *lte.Dedicated) *lte.SRSDedicated {
	if d.AperiodicSRS.Enabled() {
		return d.SRSFor(lte.ByGrant)
	}
	return d.SRSFor(lte.ByFormat4)
}

// addSRS adds one symbol of SRS, whose ports share a power (TS 36.211 5.5.3.2).
func (m *mapper) addSRS(s srs.Transmission, power float64) {
	n, spacing := s.Length(), s.Spacing()
	comb := m.sequence[:spacing*n]
	sequence := comb[len(comb)-n:]
	m.weigh(s.First/lte.SubcarriersPerRB, s.PRBs)
	for port := range s.PortCount() {
		first, shift := s.Port(port)
		m.setup.Sequences.SRS(sequence, 2*m.tti.Subframe()+1, shift)
		for i, value := range sequence {
			clear(comb[spacing*i : spacing*(i+1)])
			comb[spacing*i] = value
		}
		m.onAntenna(int(s.Antennas[port]))
		m.add(s.Symbol, first, comb[:spacing*(n-1)+1], gainFor(power, n*s.PortCount()))
	}
}
