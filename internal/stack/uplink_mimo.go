package stack

import (
	"fmt"

	"github.com/lteue/lteue/internal/stack/rrc"
)

// limitUplinkMIMO refuses an uplink transmission mode that the UE has not claimed the antennas for. An SCell stays in
// mode 1 instead, since srsENB sets its mode by the count of its own ports, and then sends DCI format 0 alone.
func (s *Stack) limitUplinkMIMO(config *rrc.Config) error {
	antennas := max(s.cfg.Capabilities.TransmitAntennas, 1)
	if ports := config.PHY.PUSCH.Ports; ports > antennas {
		return rrc.Unsupported(fmt.Sprintf("uplink MIMO on %d antenna ports, for a UE that transmits on %d,", ports, antennas))
	}
	for i, scell := range &config.MAC.SCells {
		if scell != nil && scell.Dedicated.PUSCH.Ports > antennas {
			config.MAC.SCells[i] = new(*scell)
			config.MAC.SCells[i].Dedicated.PUSCH.Ports = 0
		}
	}
	return nil
}
