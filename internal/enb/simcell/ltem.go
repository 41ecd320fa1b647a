package simcell

import (
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// ltemNeed is what a feature for LTE-M asks of the cell.
type ltemNeed struct {
	what string
	met  func(*network.CellConfig) bool
}

var (
	onFDD         = ltemNeed{"FDD", func(c *network.CellConfig) bool { return c.Cell.Duplex == phy.FDD }}
	overSixPRB    = ltemNeed{"more than 6 PRB", func(c *network.CellConfig) bool { return c.Cell.PRB > lte.NarrowbandPRBs }}
	withModeA     = ltemNeed{"CE mode A", func(c *network.CellConfig) bool { return c.BR.Mode != lte.ModeB }}
	withModeB     = ltemNeed{"CE mode B", func(c *network.CellConfig) bool { return c.BR.Mode != lte.ModeA }}
	withNormalCP  = ltemNeed{"the normal cyclic prefix", func(c *network.CellConfig) bool { return c.Cell.CP == phy.NormalCP }}
	ltemExclusive = [][2]string{{"ce-flexible-pusch", "ce-hopping"}, {"ce-ack-delay", "ce-long-ack-delay"}}
)

// forLTEM returns a row of features.
func forLTEM(enable func(*network.BRConfig), wanted ...ltemNeed) func(*Config, *lte.Dedicated, bool) error {
	return func(c *Config, _ *lte.Dedicated, _ bool) error {
		enable(&c.Network.BR)
		for _, need := range wanted {
			if !need.met(&c.Network.CellConfig) {
				return needs(false, "LTE-M with "+need.what)
			}
		}
		return needs(c.Network.BR.Enabled, "LTE-M")
	}
}

// enableSubPRB takes for mode B a PRB that is clear of the PUCCH even in the narrowest cell.
func enableSubPRB(c *network.BRConfig) {
	o := &c.Options
	o.SubPRB, o.SubPRBLocation, o.ThreeToneShift, o.SixToneShift = true, 2, 1, 3
}
