// Package phy describes an LTE cell. Its sub-packages are the blocks of the
// physical layer (TS 36.211, 36.212, 36.213) that are useful on their own.
package phy

import (
	"fmt"
	"strings"
)

// Cell is what the synchronisation signals and the MIB say about a cell.
type Cell struct {
	// PCI is the physical cell identity, 0 to 503.
	PCI int `json:"pci"`
	// Duplex is the frame structure.
	Duplex Duplex `json:"duplex"`
	// CP is the downlink cyclic prefix.
	CP CyclicPrefix `json:"cp"`
	// Ports counts the cell-specific antenna ports: 1, 2 or 4.
	Ports int `json:"ports"`
	// PRB is the downlink bandwidth in resource blocks: 6, 15, 25, 50, 75 or 100.
	PRB int `json:"prb"`
	// PHICHExtended is set for the extended PHICH duration (TS 36.211 6.9.3).
	PHICHExtended bool `json:"phich_extended"`
	// PHICHSixths is N_g of TS 36.211 6.9 in sixths: 1, 3, 6 or 12.
	PHICHSixths int `json:"phich_ng_sixths"`
}

// Duplex is a frame structure of TS 36.211 4.
type Duplex uint8

// Frame structure types 1 and 2.
const (
	FDD Duplex = iota
	TDD
)

// String returns "FDD" or "TDD".
func (d Duplex) String() string {
	if d == TDD {
		return "TDD"
	}
	return "FDD"
}

// MarshalText returns the text of String.
func (d Duplex) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads the text of String, in any letter case.
func (d *Duplex) UnmarshalText(text []byte) error { return either(d, text, FDD, TDD) }

// CyclicPrefix is a cyclic prefix length of TS 36.211 Table 6.12-1.
type CyclicPrefix uint8

// The cyclic prefixes that give seven and six symbols a slot.
const (
	NormalCP CyclicPrefix = iota
	ExtendedCP
)

// String returns "normal" or "extended".
func (cp CyclicPrefix) String() string {
	if cp == ExtendedCP {
		return "extended"
	}
	return "normal"
}

// MarshalText returns the text of String.
func (cp CyclicPrefix) MarshalText() ([]byte, error) { return []byte(cp.String()), nil }

// UnmarshalText reads the text of String, in any letter case.
func (cp *CyclicPrefix) UnmarshalText(text []byte) error {
	return either(cp, text, NormalCP, ExtendedCP)
}

func either[T fmt.Stringer](value *T, text []byte, a, b T) error {
	for _, choice := range [...]T{a, b} {
		if strings.EqualFold(string(text), choice.String()) {
			*value = choice
			return nil
		}
	}
	return fmt.Errorf("%.20q is neither %v nor %v", text, a, b)
}
