package network

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/phy"
)

// BRConfig has a cell serve BL/CE UEs beside the others. The rest of their configuration follows from the cell's.
type BRConfig struct {
	Enabled bool
	// Mode, if set, is the only CE mode that the RSRP thresholds and the levels lead to.
	Mode lte.CEMode
	// SNR is that of a UE without emulated loss, in dB. It places the thresholds, and sizes the broadcasts.
	SNR float64
	// Hopping has every channel hop, and Bitmaps keeps some subframes from BL/CE UEs.
	Hopping, Bitmaps bool
	// Options, Mode9 and SPS are given to each UE that claims them, and whose CE mode has them. SPS needs level 0 too.
	Options    lte.BROptions
	Mode9, SPS bool
	// VirtualPUCCH gives all an nPUCCH-Identity other than the PCI.
	VirtualPUCCH bool
	// Edit changes what is broadcast, and served.
	Edit func(*lte.Cell, *lte.Common)
}

// ceLevel is what a CE level is made for. The MPDCCH's repetitions are r_max for random access, and half of a UE's own.
type ceLevel struct {
	snr                  float64
	prach, mpdcch, pucch int
}

var (
	bothModes = []ceLevel{{-2, 1, 2, 1}, {-8, 2, 8, 4}, {-13, 4, 32, 8}, {-17, 16, 128, 32}}
	modeAOnly = []ceLevel{{-2, 1, 2, 1}, {-13, 4, 32, 8}}
)

func (c *BRConfig) levels() []ceLevel { return either(c.Mode == lte.ModeA, modeAOnly, bothModes) }

// LevelSNR returns the lowest SNR in dB that a CE level is made for.
func (c *BRConfig) LevelSNR(level int) float64 { return c.levels()[level].snr }

// UsualSNR is LevelSNR for a UE without emulated loss.
func (c *BRConfig) UsualSNR() float64 { return c.LevelSNR(c.usualLevel()) }

// usualLevel returns the level of a UE without emulated loss.
func (c *BRConfig) usualLevel() (level int) {
	for level < len(c.levels())-1 && c.SNR < c.LevelSNR(level) {
		level++
	}
	return level
}

// The preambles from firstBRPreamble on belong to the CE levels. The last few are left for PDCCH orders.
const firstBRPreamble, preamblesPerLevel = 28, 8

// brSRs counts the SRs of one subframe. They take every other cyclic shift below the resources of HARQ-ACK.
const brSRs = 6

// makeRoomForBR takes from the ordinary UEs some preambles, and the PRB at each edge that lies next to their PUCCH.
func (c *CellConfig) makeRoomForBR() error {
	switch d := &c.Dedicated; {
	case !c.BR.Enabled:
		return nil
	case d.SPS.Enabled() || d.CSIRS != lte.CSIRSConfig{} || c.MAC.Bundling || c.Cell.MBSFN != lte.MBSFNPattern{}:
		return errors.New("the simulated cell serves LTE-M without MBSFN subframes, and without SPS, TTI bundling or transmission mode 9 for its other UEs: leave that out")
	case c.Cell.ULPRB() != c.Cell.PRB:
		return errors.New("the simulated cell serves LTE-M only with an uplink as wide as its downlink")
	}
	rach, prach := &c.Common.RACH, &c.Common.PRACH
	rach.Preambles, rach.GroupA = min(rach.Preambles, firstBRPreamble), min(rach.GroupA, firstBRPreamble)
	prach.FrequencyOffset = min(max(prach.FrequencyOffset, PUCCHEdge(&c.Cell, &c.Common)+1), c.Cell.PRB-occasion.PRBs)
	return nil
}

// brCell returns what SIB1-BR says, but for the sizes of the TBs.
func (c *CellConfig) brCell() lte.Cell {
	cell, tdd, weak := c.Cell, c.Cell.Duplex == phy.TDD, c.BR.usualLevel() > 0
	cell.TDD.Known = tdd
	narrowbands := lte.Narrowbands(cell.PRB)
	cell.BR = lte.BRCell{
		SIB1: either(weak, 3, 1), StartSymbol: either(cell.PRB > 10, 3, 4), SIWindow: 20, SIRepetition: 1,
		HoppingNarrowbands: 2, HoppingOffset: max(narrowbands/2, 1), HoppingInterval: either(tdd, lte.ByMode{A: 10, B: 20}, lte.ByMode{A: 8, B: 16}),
		SIHopping: c.BR.Hopping,
	}
	cell.BR.SI[0] = lte.SIMessage{Period: 16, Narrowband: uint16(narrowbands - 1)}
	if weak {
		cell.BR.SIWindow, cell.BR.SI[0].Period = either(tdd, 200, 80), either[uint16](tdd || narrowbands <= 2, 64, 32)
	}
	if tdd && narrowbands == 1 { // SIB1-BR must leave some of subframes 0 and 5
		cell.BR.SIB1 = min(cell.BR.SIB1, either(cell.TDD.Assignment%6 == 0, 1, 2))
	}
	switch {
	case c.BR.Bitmaps && tdd:
		cell.BR.Subframes = (1<<40 - 1) &^ (1<<15 | 1<<22 | 1<<26)
	case c.BR.Bitmaps:
		cell.BR.Subframes, cell.BR.UplinkSubframes = (1<<40-1)&^(1<<3|1<<12|1<<13|1<<27|1<<38), 0x3ff&^(1<<6)
	}
	return cell
}

// startHalves returns twice the least G with which the period of any search space holds its r_max valid subframes.
func startHalves(cell *lte.Cell) int {
	const span = 40
	valid := 0
	for t := range lte.TTI(span) {
		if cell.ValidDownlink(t) {
			valid++
		}
	}
	halves := either(cell.Duplex == phy.TDD, []int{2, 4, 8, 10, 16, 20, 40}, []int{2, 3, 4, 5, 8, 10, 16, 20})
	if valid == span {
		return halves[0]
	}
	return halves[slices.IndexFunc(halves, func(h int) bool { return h*valid > 2*span*9/8 || h == halves[len(halves)-1] })]
}

// brCommon returns the SIB2 of BL/CE UEs. Their PUCCH does not hop between slots, so it cannot share PRBs with the others'.
func (c *CellConfig) brCommon(cell *lte.Cell) lte.Common {
	const (
		nominalRSRP, lowestRSRP, highestRSRP = -85, -140, -44
		// edgePower in dBm puts about four PRBs at the level that power control aims for.
		edgePower = -19
	)
	common, levels, tdd, edge := c.Common, c.BR.levels(), cell.Duplex == phy.TDD, PUCCHEdge(cell, &c.Common)
	common.PUCCH = lte.PUCCHCommon{DeltaShift: 1, CQIPRBs: 2*edge + min(lte.Narrowbands(cell.PRB)-1, 1), N1: 2 * brSRs}
	if c.BR.Mode == lte.ModeB || c.BR.usualLevel() > 0 { // or full power would make the uplink far better than the downlink
		common.Power.PMax = edgePower
	}
	interval := either(tdd, 10, 8)
	common.BR = lte.BRCommon{
		LevelCount: len(levels), MaxPreambles: 20, RAStartHalves: startHalves(cell),
		// A UE's paging occasion may always fall in the SI window, which its MPDCCH must then outlast.
		PagingNarrowbands: 1, PagingRepetitions: either(c.BR.usualLevel() > 0, 256, 32),
		MaxPDSCHRepetitions: lte.ByMode{A: 32, B: 192}, MaxPUSCHRepetitions: lte.ByMode{A: 32, B: 192},
		UplinkHoppingInterval: lte.ByMode{A: interval, B: interval}, PUSCHHoppingOffset: max(lte.Narrowbands(cell.PRB)-1, 1),
	}
	common.BR.UnicastHopping = c.BR.Hopping
	prachHops := c.BR.Hopping && cell.PRB >= 50
	if prachHops {
		common.BR.PRACHHoppingOffset = occasion.PRBs
	}
	for i, level := range levels {
		l := &common.BR.Levels[i]
		*l = lte.CELevel{
			FirstPreamble: firstBRPreamble + i*preamblesPerLevel, LastPreamble: firstBRPreamble + (i+1)*preamblesPerLevel - 1,
			RARWindow: either(i == 0, 120, 400), ContentionTimer: either(i == 0 && c.UEs() == 1, 240, 960), RARHopping: c.BR.Hopping,
			ConfigIndex: common.PRACH.ConfigIndex, FrequencyOffset: common.PRACH.FrequencyOffset, PRACHHopping: prachHops,
			Attempts: either(c.UEs() == 1, 3, 10), Repetitions: level.prach, MPDCCHRepetitions: level.mpdcch,
			N1PUCCH: common.PUCCH.N1, Msg4Repetitions: level.pucch,
		}
		if i > 0 {
			threshold := nominalRSRP + common.ReferenceSignalPower + int(math.Ceil(levels[i-1].snr-c.BR.SNR))
			l.Threshold = either(c.BR.Mode == lte.ModeB && i <= 2, highestRSRP, min(max(threshold, lowestRSRP), highestRSRP))
		}
	}
	return common
}

// smallestTB returns the first of some sizes in bits that holds a message.
func smallestTB(message []byte, sizes ...int) (index, bits int, err error) {
	index, _ = slices.BinarySearch(sizes, 8*len(message))
	if index == len(sizes) {
		return 0, 0, fmt.Errorf("system information of %d bytes is too long for BL/CE UEs", len(message))
	}
	return index, sizes[index], nil
}
