package rt

import (
	"cmp"
	"fmt"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/rf"
)

// checkUplinkAntennas refuses those that the radio or the RAT lacks.
func (p *pipeline) checkUplinkAntennas() error {
	wanted, have := cmp.Or(p.config.UE.UplinkAntennas, 1), 1
	if radio, ok := p.radio.(rf.MIMOTransmitter); ok {
		have = radio.UplinkAntennas()
	}
	switch err := suggest.Among("UE.UplinkAntennas", wanted, 1, 2, lte.MaxUplinkAntennas); {
	case err != nil || wanted == 1:
		return err
	case p.config.RAT == LTEM || p.config.RAT == NBIoT || p.config.RAT == Sidelink:
		return fmt.Errorf("the RAT %s transmits on one antenna: leave out UE.UplinkAntennas", p.config.RAT)
	case wanted > have:
		return fmt.Errorf("UE.UplinkAntennas is %d, and %s transmits on %d: ask for fewer, or use a radio that has more", wanted, p.info.Name, have)
	}
	return nil
}

// writeAntennas sends a burst that has several, to a radio that has passed checkUplinkAntennas.
func (h *host) writeAntennas(port int, burst *uplink.Burst, stamp int64) error {
	h.antennas = append(append(h.antennas[:0], burst.Samples), burst.Further...)
	return h.radio.(rf.MIMOTransmitter).WriteAntennas(port, h.antennas, stamp, true)
}
