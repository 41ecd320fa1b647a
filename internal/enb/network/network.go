// Package network is all of the simulated eNB above its MAC: a minimal RRC
// over RLC and PDCP, with package epc behind it. It is deterministic, and counts
// time in calls to Tick.
package network

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
)

// Config describes the network. Only the first cell's Cell is needed.
type Config struct {
	// CellConfig is the first cell, and Neighbours are the others of the eNB.
	CellConfig
	Neighbours []CellConfig
	// Aggregation is set by Aggregate.
	Aggregation Aggregation
	// Coordination concerns every cell.
	Coordination Coordination
	// Codebooks holds what the later releases add to the CSI.
	Codebooks Codebooks
	// Ciphering and Integrity protect the radio bearers. Integrity is EIA2 when zero.
	Ciphering security.Ciphering
	Integrity security.Integrity
	// Unacknowledged runs the data bearer over RLC UM, and ShortSequence with sequence numbers of 5 bits.
	Unacknowledged, ShortSequence bool
	// Inactivity releases a UE after so many subframes without a packet, unless it is zero.
	Inactivity int
	// Mobility is nil for cells that hand no UE over.
	Mobility *Mobility
	// Core also gives the cells' PLMN and tracking area.
	Core epc.Config
}

// Faults are mistakes to stage. Each applies for as long as it is not zero.
type Faults struct {
	// Reject answers each connection request with this waitTime, in seconds.
	Reject int
	// Mute answers nothing on CCCH.
	Mute bool
	// Forget rejects each re-establishment.
	Forget bool
	// WrongKey starts security with a key that the UE does not have.
	WrongKey bool
	// Edit changes each reconfiguration before it is sent.
	Edit func(*msg.RRCConnectionReconfigurationR8IEs)
	// EditHandover is Edit for a handover's command, and NoNeighbours ignores the cells that are reported.
	EditHandover func(*msg.RRCConnectionReconfigurationR8IEs)
	NoNeighbours bool
}

// Network is one eNB with its core.
type Network struct {
	Faults Faults
	Core   *epc.Core
	Cells  []*Cell
	// Handovers counts the UEs that have arrived in a target.
	Handovers int
	// Trace, if set, is lent each RRC message of a connection, in clear.
	Trace func(uplink, common bool, message []byte)

	cfg          Config
	capabilities capabilityCache
	// awake has the UEs whose timers run. The others cost nothing.
	awake []*UE
}

// New checks that the configuration can be signalled, and returns a network without UEs.
func New(cfg Config) (*Network, error) {
	cfg.Integrity = cmp.Or(cfg.Integrity, security.EIA2)
	core, err := epc.New(cfg.Core)
	if err != nil {
		return nil, err
	}
	cfg.Core = core.Config()
	n := &Network{Core: core, cfg: cfg}
	for _, config := range append([]CellConfig{cfg.CellConfig}, cfg.Neighbours...) {
		if n.cell(config.Cell.PCI) != nil {
			return nil, fmt.Errorf("two cells have PCI %d: give each its own", config.Cell.PCI)
		}
		cell, err := newCell(n, config)
		if err != nil {
			return nil, err
		}
		n.Cells = append(n.Cells, cell)
	}
	return n, nil
}

// cell returns the one with a PCI, or nil.
func (n *Network) cell(pci int) *Cell {
	for _, c := range n.Cells {
		if c.cfg.Cell.PCI == pci {
			return c
		}
	}
	return nil
}

// Tick advances a subframe. Call it after the uplink is delivered and before the downlink is built.
func (n *Network) Tick() {
	n.Core.Tick()
	for page, ok := n.Core.NextPage(); ok; page, ok = n.Core.NextPage() {
		for _, c := range n.Cells {
			if c.tac() == page.TAC && !slices.Contains(c.pages, page) {
				c.pages = append(c.pages, page)
			}
			if c.tac() == page.TAC && c.BR != nil && !slices.Contains(c.BR.pages, page) { // the core does not say which kind the UE is
				c.BR.pages = append(c.BR.pages, page)
			}
		}
	}
	for _, u := range n.awake {
		u.tick()
	}
	n.awake = slices.DeleteFunc(n.awake, (*UE).fallAsleep)
}

func (n *Network) trace(uplink, common bool, message []byte) {
	if n.Trace != nil {
		n.Trace(uplink, common, message)
	}
}
