package stack

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// checkAntennas refuses a configuration that transmits on more than the UE has claimed.
func (s *Stack) checkAntennas(config *rrc.Config) error {
	have := max(s.cfg.Capabilities.TransmitAntennas, 1)
	cells := []*lte.Dedicated{&config.PHY}
	for _, scell := range config.MAC.SCells {
		if scell != nil {
			cells = append(cells, &scell.Dedicated)
		}
	}
	for _, d := range cells {
		if needed, what := d.UplinkAntennas(); needed > have {
			return rrc.Unsupported(fmt.Sprintf("%s, which needs %d transmit antennas where the UE has %d,", what, needed, have))
		}
	}
	return nil
}

func (m claimant) srsSwitching() {
	if m.TransmitAntennas < lte.MaxUplinkAntennas {
		return
	}
	m.eachBandV1530(func(band *msg.BandParametersV1530, r10 msg.BandParametersR10) {
		has := enumIf(uplinksIn(r10) > 0, supported)
		band.UeTxAntennaSelectionSRS1T4RR15, band.UeTxAntennaSelectionSRS2T4R2PairsR15, band.UeTxAntennaSelectionSRS2T4R3PairsR15 = has, has, has
	})
}
