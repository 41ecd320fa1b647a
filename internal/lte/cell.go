package lte

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/phy"
)

// Bandwidths lists the values of dl-Bandwidth in the order of the MIB.
var Bandwidths = [...]int{6, 15, 25, 50, 75, 100}

// Cell is a cell with the layout of its frames. The MIB gives the embedded part;
// the zero value of the rest is right until system information says more.
type Cell struct {
	phy.Cell
	// TDD is from SIB1, MBSFN from SIB2.
	TDD   TDDConfig
	MBSFN MBSFNPattern
	// UplinkPRB is 0 when the uplink is as wide as the downlink.
	UplinkPRB int
	UplinkCP  phy.CyclicPrefix
	BR        BRCell
	// Flexible is nil unless eIMTA changes the cell's configuration from frame to frame.
	Flexible *Indications
}

// TDDConfig is TDD-Config of TS 36.331.
type TDDConfig struct {
	Known           bool
	Assignment      int // uplink-downlink configuration, 0 to 6
	SpecialSubframe int
	// SSP10 puts configuration 10 in the place of SpecialSubframe, which still places the SRS (TS 36.213 8.2).
	// CRSLess makes that ssp10-CRS-LessDwPTS.
	SSP10, CRSLess bool
}

// MBSFNPattern has bit i of element f set if subframe i is an MBSFN subframe in
// the frames whose SFN is f modulo 32, the longest radioframeAllocationPeriod.
type MBSFNPattern [32]uint16

// Validate reports a cell that the specification does not allow.
func (c *Cell) Validate() error {
	switch {
	case c.PCI < 0 || c.PCI > 503:
		return fmt.Errorf("PCI %d is not between 0 and 503", c.PCI)
	case !slices.Contains(Bandwidths[:], c.PRB):
		return fmt.Errorf("%d PRB is not one of %v", c.PRB, Bandwidths)
	case c.Ports != 1 && c.Ports != 2 && c.Ports != 4:
		return fmt.Errorf("%d antenna ports: a cell has 1, 2 or 4", c.Ports)
	case !slices.Contains([]int{1, 3, 6, 12}, c.PHICHSixths):
		return fmt.Errorf("an N_g of %d sixths: a cell has 1, 3, 6 or 12", c.PHICHSixths)
	case c.Duplex > phy.TDD || c.CP > phy.ExtendedCP || c.UplinkCP > phy.ExtendedCP:
		return fmt.Errorf("duplex %d with cyclic prefixes %d and %d does not exist", c.Duplex, c.CP, c.UplinkCP)
	case c.TDD.Assignment < 0 || c.TDD.Assignment >= TDDConfigurations:
		return fmt.Errorf("TDD configuration %d is not between 0 and 6", c.TDD.Assignment)
	case c.TDD.SpecialSubframe < 0 || c.TDD.SpecialSubframe >= SpecialSubframeConfigurations(c.CP):
		return fmt.Errorf("special subframe configuration %d does not exist with the %s cyclic prefix", c.TDD.SpecialSubframe, c.CP)
	case c.TDD.SSP10 && !c.AllowsSSP10():
		return errors.New("special subframe configuration 10 needs the normal cyclic prefix, and configuration 0 or 5 for earlier UEs")
	}
	return nil
}

// Frame returns the cell's timing tables, which must not be changed.
func (c *Cell) Frame() *Frame {
	switch {
	case c.Duplex == phy.FDD:
		return &fddFrame
	case !c.TDD.Known:
		return &unknownTDDFrame
	}
	return &tddFrames[c.TDD.Assignment]
}

// SlotSymbols returns N_symb for a cyclic prefix.
func SlotSymbols(cp phy.CyclicPrefix) int { return 7 - int(cp) }

// CyclicPrefixTs returns the length in T_s of the cyclic prefix of a subframe's symbol (TS 36.211 Table 6.12-1).
func CyclicPrefixTs(cp phy.CyclicPrefix, symbol int) int {
	switch {
	case cp == phy.ExtendedCP:
		return 512
	case symbol%7 == 0:
		return 160
	}
	return 144
}

// Symbols returns the symbols of a whole downlink subframe.
func (c *Cell) Symbols() int { return 2 * SlotSymbols(c.CP) }

// Subcarriers returns the width of the downlink grid.
func (c *Cell) Subcarriers() int { return c.PRB * SubcarriersPerRB }

// ULPRB returns the uplink bandwidth.
func (c *Cell) ULPRB() int {
	if c.UplinkPRB == 0 {
		return c.PRB
	}
	return c.UplinkPRB
}

// DownlinkSymbols returns how many symbols at the start of a subframe are
// downlink: all, those of DwPTS, or none.
func (c *Cell) DownlinkSymbols(t TTI) int {
	switch c.Kind(t) {
	case Uplink:
		return 0
	case Special:
		return c.dwPTS()
	}
	return c.Symbols()
}

// shortestDwPTS is in symbols.
const shortestDwPTS = 3

// HasPDSCH reports whether a subframe has room for one, which the shortest DwPTS has not (TS 36.213 7.1.7).
func (c *Cell) HasPDSCH(t TTI) bool { return c.DownlinkSymbols(t) > shortestDwPTS }

// UpPTSSymbols returns how many symbols at the end of a special subframe are uplink for every UE.
func (c *Cell) UpPTSSymbols() int { return specialSubframes[c.CP][c.TDD.SpecialSubframe].upPTS }

// IsMBSFN reports whether a subframe has cell-specific signals in its control region only.
func (c *Cell) IsMBSFN(t TTI) bool {
	return (c.MBSFN[t.SFN()%len(c.MBSFN)]|c.Flexible.At(t).MBSFN)>>t.Subframe()&1 != 0
}

// MayBeMBSFN reports whether MBSFN-SubframeConfig of TS 36.331 can name a subframe.
func (c *Cell) MayBeMBSFN(t TTI) bool {
	return [...]uint{phy.FDD: 0b01_1100_1110, phy.TDD: 0b11_1001_1000}[c.Duplex]>>t.Subframe()&1 != 0
}

// PHICHGroups returns N_PHICH^group of TS 36.211 6.9, before the factor m_i.
func (c *Cell) PHICHGroups() int {
	groups := (c.PHICHSixths*c.PRB + 47) / 48
	if c.CP == phy.ExtendedCP {
		return 2 * groups
	}
	return groups
}
