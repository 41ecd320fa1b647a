// Package sidelink describes the sidelink of TS 36.211 9, TS 36.212 5.4 and TS 36.213 14: its carrier, pools, physical
// channels, SCIs and MIB-SL. Package sltx transmits it, and slrx receives it.
package sidelink

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// Mode is the sidelink transmission mode, 1 to 4. To a receiver mode 1 looks like 2, and 3 like 4.
type Mode uint8

// V2X reports whether the mode has SCI format 1, subchannels and four DMRS symbols.
func (m Mode) V2X() bool { return m >= 3 }

// Scheduled reports whether a cell grants the resources.
func (m Mode) Scheduled() bool { return m%2 == 1 }

// Bandwidths lists the values of sl-Bandwidth, in PRBs.
func Bandwidths() []int { return []int{6, 15, 25, 50, 75, 100} }

// Carrier is what both ends must agree on in frequency.
type Carrier struct {
	PRB  int
	Mode Mode
	// Subchannels is zero outside modes 3 and 4.
	Subchannels Subchannels
}

// Subchannels is the resource block pool of modes 3 and 4 (TS 36.213 14.1.5 and 14.2.4).
type Subchannels struct {
	// Size is sizeSubchannel, Count numSubchannel and Start startRB-Subchannel.
	Size, Count, Start int
	// NonAdjacent puts the PSCCHs in a pool of their own, from PRB PSCCHStart.
	NonAdjacent bool
	PSCCHStart  int
}

// MaxSubchannels is the highest numSubchannel.
const MaxSubchannels = 20

// pscchPRBs is the width of the PSCCH of SCI format 1.
const pscchPRBs = 2

// WithDefaults fills in a pool that covers the carrier.
func (c Carrier) WithDefaults() Carrier {
	s := &c.Subchannels
	if !c.Mode.V2X() {
		return c
	}
	room := c.PRB - s.Start
	switch {
	case s.Size != 0:
	case s.Count > 0:
		s.Size = room / s.Count
	case c.PRB == 6:
		s.Size = 6
	case c.PRB%10 == 0:
		s.Size = 10
	default:
		s.Size = 5
	}
	if s.Count == 0 && s.Size > 0 {
		s.Count = min(room/s.Size, MaxSubchannels)
	}
	return c
}

// Check reports what makes the carrier impossible.
func (c *Carrier) Check() error {
	s := &c.Subchannels
	switch {
	case !slices.Contains(Bandwidths(), c.PRB):
		return fmt.Errorf("a sidelink of %d PRB does not exist: choose among %v", c.PRB, Bandwidths())
	case c.Mode < 1 || c.Mode > 4:
		return fmt.Errorf("sidelink mode %d does not exist: choose 1 to 4", c.Mode)
	case !c.Mode.V2X() && *s != Subchannels{}:
		return fmt.Errorf("sidelink mode %d has no subchannels: they belong to modes 3 and 4", c.Mode)
	case !c.Mode.V2X():
		return nil
	case s.Size < 4 || s.Size > c.PRB:
		return fmt.Errorf("a subchannel has 4 to %d PRB on this carrier, not %d", c.PRB, s.Size)
	case s.Count < 1 || s.Count > MaxSubchannels:
		return fmt.Errorf("a pool has 1 to %d subchannels, not %d", MaxSubchannels, s.Count)
	case s.Start < 0 || s.Start > c.PRB-s.Size*s.Count:
		return fmt.Errorf("%d subchannels of %d PRB from PRB %d do not fit in %d PRB", s.Count, s.Size, s.Start, c.PRB)
	case !s.NonAdjacent:
		return nil
	case s.PSCCHStart < 0 || s.PSCCHStart > c.PRB-pscchPRBs*s.Count:
		return fmt.Errorf("%d PSCCHs from PRB %d do not fit in %d PRB", s.Count, s.PSCCHStart, c.PRB)
	case s.PSCCHStart < s.Start+s.Size*s.Count && s.Start < s.PSCCHStart+pscchPRBs*s.Count:
		return fmt.Errorf("the PSCCHs from PRB %d overlap the subchannels from PRB %d", s.PSCCHStart, s.Start)
	}
	return nil
}

// Subcarriers returns the width of the grid.
func (c *Carrier) Subcarriers() int { return c.PRB * lte.SubcarriersPerRB }

// PSCCH returns the first PRB of PSCCH resource m.
func (s *Subchannels) PSCCH(m int) int {
	if s.NonAdjacent {
		return s.PSCCHStart + pscchPRBs*m
	}
	return s.Start + m*s.Size
}

// PSSCH returns the PRBs of a PSSCH on so many subchannels from m (TS 36.213 14.1.1.4C).
func (s *Subchannels) PSSCH(m, length int) (first, prbs int) {
	first, prbs = s.Start+m*s.Size, length*s.Size
	if !s.NonAdjacent {
		first, prbs = first+pscchPRBs, prbs-pscchPRBs
	}
	for !fft.Supported(prbs) {
		prbs--
	}
	return first, prbs
}

// Symbols returns the SC-FDMA symbols of a subframe, without the guard period that ends it.
func Symbols(cp phy.CyclicPrefix) int { return 2*lte.SlotSymbols(cp) - 1 }
