package network

import (
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// EPDCCHKinds lists the arguments of EnableEPDCCH.
var EPDCCHKinds = []string{"distributed", "localised", "both"}

// EnableEPDCCH gives the UEs that claim it one EPDCCH set of some kind, or both, on the lowest PRBs of each cell. It
// follows all else that describes the network. With a localised set, RRC gives the first symbol.
func (c *Config) EnableEPDCCH(kind string) error {
	switch {
	case !slices.Contains(EPDCCHKinds, kind):
		return suggest.Unknown("kind of EPDCCH", kind, EPDCCHKinds)
	case c.MBMS != MBMSConfig{}:
		return errors.New("the simulated cell has either the EPDCCH or MBMS: leave one out")
	case kind == "both" && c.Cell.PRB == 6:
		return errors.New("two EPDCCH sets leave a cell of 6 PRB no room for its PDSCH: choose one set, or a wider cell")
	}
	c.enableEPDCCH(kind)
	for i := range c.Neighbours {
		c.Neighbours[i].enableEPDCCH(kind)
	}
	return nil
}

func (c *CellConfig) enableEPDCCH(kind string) {
	c.setDefaults()
	cell, config := &c.Cell, lte.EPDCCHConfig{StartSymbol: either(kind == "distributed", 0, PDSCHStart(&c.Cell))}
	count := either(cell.PRB <= 15 || cell.PRB == 25 && kind == "both", 2, 4)
	if cell.PRB >= 75 && (c.UEs() > 1 || kind == "localised") {
		count = 8
	}
	for p, localised := range either(kind == "both", []bool{false, true}, []bool{kind == "localised"}) {
		prbs := make([]int, count)
		for i := range prbs {
			prbs[i] = p*count + i
		}
		config.Sets[p] = lte.EPDCCHSet{
			PRBs: count, Assignment: epdcch.Assignment(cell.PRB, prbs...), Localised: localised, ScramblingID: (cell.PCI + 100*(p+1)) % 504,
		}
	}
	if cell.PRB == 6 { // where the broadcast signals leave no candidate, the PDCCH serves
		config.Subframes.Period = either(cell.Duplex == phy.FDD, 40, [...]int{70, 20, 20, 20, 20, 20, 60}[cell.TDD.Assignment])
		for i := range config.Subframes.Period {
			if i%5 > int(cell.Duplex) {
				config.Subframes.Add(i)
			}
		}
	}
	c.Dedicated.EPDCCH = config
}

// EPDCCH returns the cell's sets as it signals them. Their PUCCH resources lie among those of the PDCCH, where the
// HARQ-ACK resource offset keeps them apart, and start so far up that no offset leads below.
func (c *Cell) EPDCCH() (config lte.EPDCCHConfig) {
	return c.cfg.withAckResources(c.cfg.Dedicated).EPDCCH
}

func (c *CellConfig) withAckResources(d lte.Dedicated) lte.Dedicated {
	const lowestOffset = 2
	for p := range d.EPDCCH.Sets {
		if set := &d.EPDCCH.Sets[p]; set.PRBs > 0 && d.HasEPDCCH() {
			set.PUCCHOffset = c.Common.PUCCH.N1 + lowestOffset + p
		}
	}
	return d
}

// signalEPDCCH returns the message that leads to a configuration from any other.
func signalEPDCCH(cell *lte.Cell, c *lte.EPDCCHConfig) *msg.EPDCCHConfigR11 {
	if *c == (lte.EPDCCHConfig{}) {
		return &msg.EPDCCHConfigR11{ConfigR11: msg.EPDCCHConfigR11ConfigR11{Release: true}}
	}
	setup := &msg.EPDCCHConfigR11ConfigR11Setup{
		StartSymbolR11:           either(c.StartSymbol == 0, nil, new(c.StartSymbol)),
		SubframePatternConfigR11: &msg.EPDCCHConfigR11ConfigR11SetupSubframePatternConfigR11{Release: c.Subframes.Period == 0},
	}
	if c.Subframes.Period > 0 {
		setup.SubframePatternConfigR11.Setup = &msg.EPDCCHConfigR11ConfigR11SetupSubframePatternConfigR11Setup{SubframePatternR11: subframePattern(&c.Subframes)}
	}
	for p, set := range c.Sets {
		if set.PRBs == 0 {
			setup.SetConfigToReleaseListR11 = append(setup.SetConfigToReleaseListR11, p)
			continue
		}
		setup.SetConfigToAddModListR11 = append(setup.SetConfigToAddModListR11, msg.EPDCCHSetConfigR11{
			SetConfigIdR11: p, TransmissionTypeR11: either[uper.Enum](set.Localised, "localised", "distributed"),
			ResourceBlockAssignmentR11: msg.EPDCCHSetConfigR11ResourceBlockAssignmentR11{
				NumberPRBPairsR11: named("n", set.PRBs), ResourceBlockAssignmentR11: uper.BitsOf(set.Assignment, epdcch.AssignmentBits(cell.PRB, set.PRBs)),
			},
			DmrsScramblingSequenceIntR11: set.ScramblingID, PucchResourceStartOffsetR11: set.PUCCHOffset,
			ReMappingQCLConfigIdR11: either(set.Mapping == 0, nil, new(set.Mapping)),
		})
	}
	return &msg.EPDCCHConfigR11{ConfigR11: msg.EPDCCHConfigR11ConfigR11{Setup: setup}}
}
