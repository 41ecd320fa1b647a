package lte

import (
	"slices"

	"github.com/lteue/lteue/phy"
)

// MaxUplinkAntennas bounds the antennas that a UE transmits on.
const MaxUplinkAntennas = 4

// SecondPort is what PUCCH needs to go out on antenna port p1 as well (TS 36.213 10.1). Each format is on two ports if
// it has its resources here. A change replaces it, and never alters it in place.
type SecondPort struct {
	// Format1a1b is twoAntennaPortActivatedPUCCH-Format1a1b, whose resource follows that of port p0.
	Format1a1b bool
	// These hold one resource, or none: sr-PUCCH-ResourceIndexP1 and n1PUCCH-AN-RepP1.
	SR, Repetition ResourceList
	// Format3 is n3PUCCH-AN-ListP1, Selection is n1PUCCH-AN-CS-ListP1, and SPS is n1PUCCH-AN-PersistentListP1.
	Format3, Selection, SPS ResourceList
	// CSI holds the cqi-PUCCH-ResourceIndexP1 of this cell's periodic reports, or none.
	CSI ResourceList
	// DeltaTxD is in dB.
	DeltaTxD DeltaTxD
}

// DeltaTxD is deltaTxD-OffsetListPUCCH.
type DeltaTxD struct{ Format1, Format1a1b, Format2, Format3, Selection int }

// AntennaSelection says how a UE with more antennas than ports chooses among them (TS 36.213 8.2, 8.7).
type AntennaSelection struct {
	// Enabled is set by ue-TransmitAntennaSelection, and ClosedLoop if DCI format 0 names the antenna.
	Enabled, ClosedLoop bool
	// OneOfFour is ue-TxAntennaSelection-SRS-1T4R-Config, and Pairs is ue-TxAntennaSelection-SRS-2T4R-NrOfPairs or 0.
	OneOfFour bool
	Pairs     uint8
}

// SecondAntennaMask is what selects UE port 1 in the CRC of DCI format 0 (TS 36.212 Table 5.3.3.2-1).
const SecondAntennaMask RNTI = 1

// VirtualCell holds the identities that take the PCI's place in the uplink's sequences (TS 36.211 5.5.1.5).
type VirtualCell struct {
	HasPUSCH, HasPUCCH bool
	// PUSCH and CyclicShift are nPUSCH-Identity and nDMRS-CSH-Identity.
	PUSCH, CyclicShift int16
	// PUCCH and N1 are nPUCCH-Identity and n1PUCCH-AN-r11.
	PUCCH, N1 int16
}

// Format4SRS is srs-ConfigApDCI-Format4. A change replaces it, and never alters it in place.
type Format4SRS [3]SRSDedicated

var noSRS SRSDedicated

// SRSFor returns the parameters of the periodic SRS or of a trigger. They must not be changed.
func (d *Dedicated) SRSFor(trigger SRSTrigger) *SRSDedicated {
	switch {
	case trigger == NoTrigger:
		return &d.SRS
	case trigger < ByFormat4:
		return &d.AperiodicSRS[trigger-ByGrant]
	case d.Format4SRS == nil:
		return &noSRS
	}
	return &d.Format4SRS[trigger-ByFormat4]
}

// SRSTrigger returns the SRS that a grant asks for (TS 36.213 Table 8.1-1).
func (g *Grant) SRSTrigger() SRSTrigger {
	switch {
	case g.SRSSet > 0:
		return ByFormat4 + SRSTrigger(g.SRSSet-1)
	case g.SRSRequest:
		return ByGrant
	}
	return NoTrigger
}

// UplinkAntennas returns how many a configuration needs to transmit on, and what needs them. ue-TransmitAntennaSelection
// needs none, since a UE that lacks it stays on its first (TS 36.213 8.7).
func (d *Dedicated) UplinkAntennas() (count int, what string) {
	count = 1
	need := func(antennas int, name string) {
		if antennas > count {
			count, what = antennas, name
		}
	}
	need(d.PUSCH.Ports, "uplink transmission mode 2")
	for trigger := range SRSTriggers {
		need(int(d.SRSFor(trigger).Ports), "SRS on several antenna ports")
	}
	if p := d.SecondPort; p != nil && *p != (SecondPort{DeltaTxD: p.DeltaTxD}) {
		need(2, "PUCCH on two antenna ports")
	}
	if s := d.AntennaSelection; s.OneOfFour || s.Pairs > 0 {
		need(MaxUplinkAntennas, "SRS antenna switching")
	}
	return count, what
}

// HasRoomInUpPTS reports whether the special subframe can have so many additional symbols (TS 36.211 4.2).
func (c *Cell) HasRoomInUpPTS(extra int) bool {
	// By cyclic prefix, the special subframe configurations that can have two and four.
	room := [2][2][]int{{{0, 1, 2, 5, 6, 9}, {0, 5, 9}}, {{0, 1, 4, 7}, {0, 4, 7}}}
	return extra == 0 || c.Duplex == phy.TDD && (extra == 2 || extra == 4) && slices.Contains(room[c.CP][extra/4], c.TDD.SpecialSubframe)
}
