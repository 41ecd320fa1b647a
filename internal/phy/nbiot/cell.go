// Package nbiot is the vocabulary of NB-IoT's physical layer in FDD: the cell, DCIs, assignments and grants, with the tables
// and the timing of TS 36.213 16. It holds no samples. Those are the business of the packages under it.
//
// Time is an lte.TTI that, modulo MIBPeriod, also holds the two bits of the hyper-frame number that the MIB-NB gives.
package nbiot

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// Limits of a cell.
const (
	PCIs     = 504
	MaxPorts = 2
	MaxSI    = 8
	// MaxLevels counts the coverage levels.
	MaxLevels = 3
)

// The RNTIs that every cell has (TS 36.321 7.1).
const (
	SIRNTI = 0xFFFF
	PRNTI  = 0xFFFE
)

// Cell describes a carrier, as far as it is known.
type Cell struct {
	PCI int
	// Ports counts those of the NRS.
	Ports int
	MIB
	Schedule
	Common
	Departures
	// NonAnchor is set for a carrier without NPSS, NSSS, NPBCH and system information.
	NonAnchor bool
	// hyperOffset is what the hyper-frame number exceeds the TTI's by.
	hyperOffset int
}

// Schedule is what SIB1-NB says of the downlink's subframes.
type Schedule struct {
	// Known is clear until SIB1-NB has been read.
	Known bool
	// ControlSymbols is eutraControlRegionSize, or 0.
	ControlSymbols int
	// Bitmap has bit i set if subframe i of each BitmapLength is valid. With a length of 0 they all are.
	Bitmap       uint64
	BitmapLength int
	// SIWindow is in subframes, and SIOffset in frames.
	SIWindow, SIOffset int
	// SI ends at the first zero value.
	SI [MaxSI]SIMessage
}

// SIMessage is an entry of schedulingInfoList.
type SIMessage struct {
	// Period and Pattern are in frames: from window to window, and from one repetition to the next.
	Period, Pattern int
	Bits            int
}

// Common is what SIB2-NB says of the physical channels.
type Common struct {
	Gap Gap
	// NPRACH has a resource for each coverage level, and ends at the first zero value.
	NPRACH [MaxLevels]NPRACH
	// LongPrefix selects NPRACH format 1, whose cyclic prefix lasts 266.7 µs.
	LongPrefix bool
	DMRS       DMRS
}

// Gap is dl-Gap: search spaces whose R_max reaches Threshold pause for the first Duration subframes of each Period.
type Gap struct{ Threshold, Period, Duration int }

// DMRS configures the NPUSCH's reference signal.
type DMRS struct {
	GroupHopping    bool
	GroupAssignment int
	// Base is, for 3, 6 and 12 tones, one more than the base sequence, or 0 if the PCI gives it.
	Base [3]int
	// Shift is the cyclic shift for 3 and 6 tones.
	Shift [2]int
}

// Departures names the ways in which known transmitters differ from today's TS 36.211.
type Departures struct {
	// EarlyNPSS ends the cover code in -1, -1.
	EarlyNPSS bool
	// EarlyNPBCH leaves out the rotation of each frame's symbols.
	EarlyNPBCH bool
	// EarlySI scrambles the BCCH like any other NPDSCH.
	EarlySI bool
	// FixedNSSS has the cyclic shift of frame 0 in every frame.
	FixedNSSS bool
	// NoRoomForSI sends the NPDCCH and the NPDSCH in the subframes that SIB1-NB gives to SI messages.
	NoRoomForSI bool
}

// SetHyperFrame takes hyperSFN-MSB from a SIB1-NB that was sent in subframe t.
func (c *Cell) SetHyperFrame(t lte.TTI, msb int) { c.hyperOffset = 4 * (msb - int(t/MIBPeriod%256)) }

// HyperFrame returns the H-SFN. Until SetHyperFrame, only its two lowest bits are the cell's.
func (c *Cell) HyperFrame(t lte.TTI) int { return (int(t/lte.SFNPeriod) + c.hyperOffset) & 1023 }

// CRSPorts counts the ports of the LTE cell whose CRS crosses the carrier.
func (c *Cell) CRSPorts() int {
	switch {
	case !c.Mode.InBand():
		return 0
	case c.Mode == InBandDifferentPCI && c.FourCRSPorts:
		return 4
	}
	return c.Ports
}

// StartSymbol returns the first symbol of the NPDCCH and of an NPDSCH without SIB1-NB (TS 36.213 16.4.1.4, 16.6.1).
// In-band it is the usual 3 until SIB1-NB is known. Elsewhere SIB1-NB must name no control region, though some do.
func (c *Cell) StartSymbol() int {
	if !c.Known || !c.Mode.InBand() {
		return c.SIB1StartSymbol()
	}
	return c.ControlSymbols
}

// SIB1StartSymbol returns the first symbol of SIB1-NB.
func (c *Cell) SIB1StartSymbol() int {
	if c.Mode.InBand() {
		return 3
	}
	return 0
}

// Check refuses what the rest of the PHY cannot work with.
func (c *Cell) Check() error {
	switch {
	case c.PCI < 0 || c.PCI >= PCIs:
		return fmt.Errorf("the PCI %d is not between 0 and %d", c.PCI, PCIs-1)
	case c.Ports < 1 || c.Ports > MaxPorts:
		return fmt.Errorf("an NB-IoT cell has 1 or 2 ports, not %d", c.Ports)
	case c.Gap != Gap{} && (c.Gap.Period <= 0 || c.Gap.Duration < 0 || c.Gap.Duration > c.Gap.Period/2):
		return fmt.Errorf("a downlink gap of %d subframes is more than half its period of %d", c.Gap.Duration, c.Gap.Period)
	}
	return errors.Join(c.MIB.check(), c.Schedule.check(), c.checkNPRACH(), c.DMRS.check(), c.checkRoom())
}

func (s *Schedule) check() error {
	switch {
	case s.ControlSymbols < 0 || s.ControlSymbols > 3:
		return fmt.Errorf("LTE's control region has at most 3 symbols, not %d", s.ControlSymbols)
	case !slices.Contains([]int{0, 10, 40}, s.BitmapLength):
		return fmt.Errorf("a bitmap has 10 or 40 subframes, not %d", s.BitmapLength)
	}
	for i, m := range s.Messages() {
		if m.Period <= 0 || m.Pattern <= 0 || s.SIWindow <= 0 || s.SIOffset < 0 || m.Bits <= 0 || m.Bits > 680 || m.Bits%8 != 0 {
			return fmt.Errorf("SI message %d has no valid schedule: %+v in a window of %d subframes", i+1, m, s.SIWindow)
		}
	}
	return nil
}

// checkRoom refuses a bitmap that leaves nothing beside NPBCH, NPSS, NSSS and SIB1-NB.
func (c *Cell) checkRoom() error {
	for t := range lte.TTI(40) {
		if c.Valid(t) {
			return nil
		}
	}
	return fmt.Errorf("the bitmap %#x leaves no subframe for the NPDCCH", c.Bitmap)
}

// Messages returns the SI messages that are scheduled.
func (s *Schedule) Messages() []SIMessage { return upToZero(s.SI[:]) }

// Levels returns the NPRACH resources that are configured.
func (c *Common) Levels() []NPRACH { return upToZero(c.NPRACH[:]) }

func upToZero[T comparable](list []T) []T {
	var zero T
	if end := slices.Index(list, zero); end >= 0 {
		return list[:end]
	}
	return list
}

func (d *DMRS) check() error {
	if !within(d.Base[0], 14) || !within(d.Base[1], 16) || !within(d.Base[2], 32) ||
		!within(d.Shift[0], 3) || !within(d.Shift[1], 4) || !within(d.GroupAssignment, 30) {
		return fmt.Errorf("the NPUSCH's reference signal is out of range: %+v", *d)
	}
	return nil
}

func within(value, count int) bool { return value >= 0 && value < count }
