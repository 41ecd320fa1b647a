package enb

import (
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// AntennaStats counts what UEs with several transmit antennas have been heard to do.
type AntennaStats struct {
	// TwoPorts counts, by format, the PUCCHs that were on both resources.
	TwoPorts [pucch.Format3 + 1]int
	// MultiPortSRS counts the SRS whose ports were all there. SRS counts each port's by the antenna whose turn it was.
	MultiPortSRS int
	SRS          [lte.MaxUplinkAntennas]int
	// Format4SRS counts those that DCI format 4 has asked for, by parameter set.
	Format4SRS [len(lte.Format4SRS{})]int
	// SecondAntenna counts the grants that select it.
	SecondAntenna int
}

// antennaChoice follows the power of each antenna's SRS, in dB.
type antennaChoice struct {
	power [2]float64
	heard [2]bool
	best  int
}

func (c *antennaChoice) measure(antenna int, power float64) {
	const weight, hysteresis = 0.25, 1
	if !c.heard[antenna] {
		c.power[antenna], c.heard[antenna] = power, true
	}
	c.power[antenna] += weight * (power - c.power[antenna])
	if other := 1 - c.best; c.heard[0] && c.heard[1] && c.power[other] > c.power[c.best]+hysteresis {
		c.best = other
	}
}

// takeAntennas takes what a subframe has shown of the UE's ports.
func (u *ueContext) takeAntennas(h *ulrx.Heard) {
	stats := &u.stats.Antennas
	if h.SecondPort {
		stats.TwoPorts[h.Plan.Format]++
	}
	if !h.Sounded {
		return
	}
	s := h.Plan.SRS[0]
	for _, antenna := range s.Antennas[:s.PortCount()] {
		stats.SRS[antenna]++
	}
	if h.Plan.Trigger >= lte.ByFormat4 {
		stats.Format4SRS[h.Plan.Trigger-lte.ByFormat4]++
	}
	switch antenna := int(s.Antennas[0]); {
	case s.Ports > 0:
		stats.MultiPortSRS++
		if c := u.precoding(); c != nil && c.ports == s.PortCount() {
			c.takeSRS(&h.Covariance)
		}
	case antenna < len(u.antenna.power) && u.heardAs.AntennaSelection.ClosedLoop:
		u.antenna.measure(antenna, h.SRS.Power)
	}
}

// crcMask returns what scrambles a DCI's CRC: the RNTI, and in a grant the antenna (TS 36.212 5.3.3.2).
func (u *ueContext) crcMask(m *dci.Message) lte.RNTI {
	rnti := u.idFor(m).RNTI
	if m.Format != dci.Format0 || u.antenna.best == 0 || !u.settled() || !u.config().PHY.AntennaSelection.ClosedLoop {
		return rnti
	}
	u.stats.Antennas.SecondAntenna++
	return rnti ^ lte.SecondAntennaMask
}

// requestSRSSet has a DCI format 4 ask for each of its sets in turn.
func (u *ueContext) requestSRSSet(m *dci.Message) {
	set := u.srsSet%len(lte.Format4SRS{}) + 1
	trigger := lte.ByFormat4 + lte.SRSTrigger(set-1)
	due, ok := u.setup.SRS.Triggered(u.config().PHY.SRSFor(trigger), u.now)
	if ok {
		m.MIMO.SRSSet, u.srsRequested, u.expected.at(due).srs = set, u.now, trigger
	}
	u.srsSet = set
}
