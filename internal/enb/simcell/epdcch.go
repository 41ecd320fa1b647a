package simcell

import "errors"

// EnableEPDCCH is that of network.Config, after Enable.
func (c *Config) EnableEPDCCH(kind string) error {
	if c.Policy.Scattered {
		return errors.New("the simulated cell has either the EPDCCH or the feature scattered: leave one out")
	}
	if c.Network.Codebooks.Sparse {
		return errors.New("the simulated cell has either the EPDCCH or the feature sparse-csi-rs: leave one out")
	}
	return c.Network.EnableEPDCCH(kind)
}
