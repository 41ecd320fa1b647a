package simcell

import (
	"cmp"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// The features of a UE's transmit antennas, of SRS beyond Release 10, and of virtual cells.

// soundingFeatures each configure all of the SRS.
var soundingFeatures = []string{
	"aperiodic-srs", "srs-ports", "srs-four-combs", "srs-uppts", "srs-1t4r", "srs-2t4r", "antenna-selection", "antenna-selection-open",
}

// antennaExclusions lists the pairs of those, and what TS 36.213 8.7 rules out with antenna selection.
func antennaExclusions() (pairs [][2]string) {
	for i, name := range soundingFeatures {
		for _, other := range soundingFeatures[:i] {
			pairs = append(pairs, [2]string{other, name})
		}
	}
	for _, selection := range []string{"antenna-selection", "antenna-selection-open"} {
		for _, other := range []string{"pucch-two-ports", "pucch-with-pusch", "clusters"} {
			pairs = append(pairs, [2]string{selection, other})
		}
	}
	return pairs
}

// needAntennas gives the UE so many to transmit on, unless their number has been chosen.
func (c *Config) needAntennas(least int) error {
	if !c.antennasChosen {
		c.UplinkAntennas = max(c.UplinkAntennas, least)
	}
	return cmp.Or(needs(!c.Network.BR.Enabled, "a cell without LTE-M"), needs(c.UplinkAntennas >= least, fmt.Sprintf("%d uplink antennas", least)))
}

// sound gives the UE a periodic SRS every 10 ms, and if asked aperiodic ones, each changed by a function.
func (c *Config) sound(d *lte.Dedicated, tdd, aperiodic bool, change func(s *lte.SRSDedicated, trigger lte.SRSTrigger)) {
	subframes, periodic, triggered := 0, 7+3, 2+1 // in subframe 3, and in 1 and 6
	if tdd {
		subframes, periodic, triggered = 1, 15+1, 10+2 // in UpPTS, and in subframes 2 and 7
	}
	common := &c.Network.Common
	common.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 7, SubframeConfig: subframes, SimultaneousAck: true}
	if c.Network.Cell.ULPRB() >= 15 {
		common.SRS.BandwidthConfig = 6 // which has hops
	}
	d.SRS = lte.SRSDedicated{Enabled: true, Indefinite: true, ConfigIndex: periodic, Bandwidth: 1, Comb: 1, CyclicShift: 5}
	change(&d.SRS, lte.NoTrigger)
	if !aperiodic {
		return
	}
	var sets [lte.SRSTriggers]lte.SRSDedicated
	for trigger := lte.ByGrant; trigger < lte.SRSTriggers; trigger++ {
		i := int(trigger)
		sets[i] = lte.SRSDedicated{Enabled: true, ConfigIndex: triggered, HoppingBandwidth: rrc.NoHopping, Bandwidth: i % 2, Position: 1, Comb: i % 2, CyclicShift: i + 1}
		change(&sets[i], trigger)
	}
	d.AperiodicSRS, d.Format4SRS = lte.AperiodicSRS(sets[lte.ByGrant:lte.ByFormat4]), new(lte.Format4SRS(sets[lte.ByFormat4:]))
}

func unchanged(*lte.SRSDedicated, lte.SRSTrigger) {}

func enableSRSPorts(c *Config, d *lte.Dedicated, tdd bool) error {
	err := c.needAntennas(2)
	c.sound(d, tdd, true, func(s *lte.SRSDedicated, _ lte.SRSTrigger) { s.Ports = uint8(cmp.Or(d.PUSCH.Ports, c.UplinkAntennas)) })
	return err
}

func enableFourCombs(c *Config, d *lte.Dedicated, tdd bool) error {
	c.sound(d, tdd, true, func(s *lte.SRSDedicated, trigger lte.SRSTrigger) {
		s.FourCombs, s.Comb, s.CyclicShift = true, (3+int(trigger))%4, 11-2*int(trigger)
	})
	return needs(!c.Network.BR.Enabled, "a cell without LTE-M")
}

func enableUpPTS(c *Config, d *lte.Dedicated, tdd bool) error {
	cell, extra := &c.Network.Cell, 4
	if !cell.HasRoomInUpPTS(extra) {
		extra = 2
	}
	c.sound(d, tdd, true, func(s *lte.SRSDedicated, trigger lte.SRSTrigger) {
		s.ExtraUpPTS, s.ConfigIndex = uint8(extra), 15+2 // the last symbol but one, in subframe 1
		if trigger != lte.NoTrigger {
			s.ConfigIndex = 10 + 3 // the last, in subframes 1 and 6
		}
	})
	const symbol = 84e-6 // with the extended cyclic prefix
	return cmp.Or(needs(!c.Network.BR.Enabled, "a cell without LTE-M"),
		needs(tdd && cell.HasRoomInUpPTS(extra) && (cell.TDD.SSP10 || 2*c.Link.Delay < guardTime(cell)-float64(extra)*symbol),
			"TDD with a guard period of three symbols or more, as special subframe 0 or 5 has"))
}

// enableClosedLoop puts the first antenna in the shade, so that the eNB has a reason to choose.
func enableClosedLoop(c *Config, d *lte.Dedicated, tdd bool) error {
	err := enableOpenLoop(c, d, tdd)
	d.AntennaSelection.ClosedLoop, c.Link.FirstAntennaLoss = true, 4
	return err
}

func enableOpenLoop(c *Config, d *lte.Dedicated, tdd bool) error {
	c.sound(d, tdd, false, unchanged)
	d.AntennaSelection = lte.AntennaSelection{Enabled: true}
	return cmp.Or(c.needAntennas(2), needs(d.PUSCH.Ports == 0, "one uplink layer (TS 36.213 8.7)"))
}

func enable1T4R(c *Config, d *lte.Dedicated, tdd bool) error {
	c.sound(d, tdd, true, unchanged)
	d.AntennaSelection = lte.AntennaSelection{OneOfFour: true}
	return cmp.Or(c.needAntennas(lte.MaxUplinkAntennas), needs(d.PUSCH.Ports <= 2, "at most two uplink layers (TS 36.213 8.2)"))
}

func enable2T4R(c *Config, d *lte.Dedicated, tdd bool) error {
	err := enable1T4R(c, d, tdd)
	c.sound(d, tdd, true, func(s *lte.SRSDedicated, _ lte.SRSTrigger) { s.Ports = 2 })
	d.AntennaSelection = lte.AntennaSelection{Pairs: 2}
	return err
}

// enableSecondPort has resources for every use of PUCCH. Since a UE sends one at a time, those of one port can be the other's too.
func enableSecondPort(c *Config, d *lte.Dedicated, _ bool) error {
	one := func(resource int) lte.ResourceList { return lte.ResourceList{Count: 1, Values: [4]int{resource}} }
	four := func(resources ...int) lte.ResourceList { return lte.ResourceList{Count: 4, Values: [4]int(resources)} }
	d.SecondPort = &lte.SecondPort{
		Format1a1b: true, SR: one(spareResource - 1), Repetition: one(spareResource + 1), CSI: one(6),
		Format3: four(7, 8, 5, 6), Selection: four(7, 6, 5, 4), SPS: four(6, 7, 4, 5), DeltaTxD: lte.DeltaTxD{Format1a1b: -2, Format3: -2, Selection: -1},
	}
	return c.needAntennas(2)
}

func enableVirtualCell(c *Config, d *lte.Dedicated, _ bool) error {
	d.VirtualCell = lte.VirtualCell{HasPUSCH: true, PUSCH: 377, CyclicShift: 508, HasPUCCH: true, PUCCH: 259, N1: 13}
	return needs(!c.Network.BR.Enabled, "a cell without LTE-M")
}
