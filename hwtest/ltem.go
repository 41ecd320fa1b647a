package hwtest

import (
	"errors"
	"fmt"
	"strings"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
)

func (c *Config) addLTEM(full *simcell.Config) error {
	mode, known := map[string]lte.CEMode{"": 0, "A": lte.ModeA, "B": lte.ModeB}[strings.ToUpper(c.CEMode)]
	switch {
	case !known:
		return fmt.Errorf("the CE mode is A or B, not %q", c.CEMode)
	case !c.LTEM && mode != 0:
		return errors.New("only LTE-M has a CE mode")
	case c.LTEM && (c.Carriers > 1 || c.Handover != "" || c.Echo):
		return errors.New("the simulated cell serves LTE-M on one carrier, without handover, and with its own RRC")
	}
	full.Network.BR = network.BRConfig{Enabled: c.LTEM, Mode: mode}
	return nil
}
