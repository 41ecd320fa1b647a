package simcell

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

func needsSSP10(c *Config) error {
	return needs(c.Network.Cell.TDD.SSP10, "TDD with special subframe configuration 10")
}

func enableCRSLessDwPTS(c *Config, _ *lte.Dedicated, _ bool) error {
	c.Network.Cell.TDD.CRSLess = true
	return needsSSP10(c)
}

// enablePUSCHInUpPTS gives it all of UpPTS but for some symbols.
func enablePUSCHInUpPTS(spare uint8) func(*Config, *lte.Dedicated, bool) error {
	return func(c *Config, d *lte.Dedicated, _ bool) error {
		d.Timing.UpPTS.Symbols = [...]uint8{phy.NormalCP: 5, phy.ExtendedCP: 4}[c.Network.Cell.UplinkCP] - spare
		return cmp.Or(needsSSP10(c), needs(!c.Network.BR.Enabled, "a cell without LTE-M"))
	}
}

func upPTSExclusions() (pairs [][2]string) {
	for _, name := range []string{"uppts-pusch", "uppts-pusch-short"} {
		pairs = append(pairs, [2]string{name, "tti-bundling"}, [2]string{name, "eimta"}, [2]string{name, "srs-uppts"})
	}
	return append(pairs, [2]string{"uppts-pusch", "uppts-pusch-short"})
}
