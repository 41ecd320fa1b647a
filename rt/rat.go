package rt

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
)

// RAT is a radio access technology of E-UTRA.
type RAT string

// The technologies. The empty one is LTE.
const (
	LTE RAT = "lte"
	// LTEM is the bandwidth-reduced UE: it reads SIB1-BR and the MPDCCH, in narrowbands of 6 PRBs.
	LTEM RAT = "ltem"
	// NBIoT is the narrowband UE, on an anchor carrier of 180 kHz in FDD.
	NBIoT RAT = "nbiot"
)

// BandwidthReduced describes the UE when Config.RAT is LTEM. Its zero value is of category M1, with half duplex and both
// coverage enhancement modes.
type BandwidthReduced struct {
	// CategoryM2 lets the eNB use 24 PRBs.
	CategoryM2 bool `json:",omitempty"`
	// FullDuplex lets the UE receive while it transmits in FDD.
	FullDuplex bool `json:",omitempty"`
	// ModeAOnly leaves out CE mode B, and with it CE levels 2 and 3.
	ModeAOnly bool `json:",omitempty"`
}

func (c *Config) checkRAT() error {
	switch rat := cmp.Or(c.RAT, LTE); {
	case rat != LTE && rat != LTEM && rat != NBIoT && rat != Sidelink:
		return fmt.Errorf("the RAT %q is none of %s, %s, %s and %s", rat, LTE, LTEM, NBIoT, Sidelink)
	case rat == NBIoT && (c.Follow.TransmissionMode != 0 || c.Follow.PA != nil || c.Follow.QAM256 != nil):
		return errors.New("NB-IoT has no transmission mode, P_A or 256QAM to be told of")
	case rat == NBIoT && (c.MBMS.Receive || len(c.Carriers) > 1):
		return errors.New("MBMS and further carriers are not supported with NB-IoT")
	case rat == NBIoT && c.Category != 0 && c.Category != defaultCategory:
		return fmt.Errorf("an NB-IoT UE is of category NB1 or NB2, not %d", c.Category)
	case rat != NBIoT && c.CategoryNB2:
		return errors.New("category NB2 concerns NB-IoT alone: set Config.RAT to nbiot")
	case rat != LTEM && c.BandwidthReduced != BandwidthReduced{}:
		return errors.New("category M2, the duplex and the CE mode concern LTE-M alone: set Config.RAT to ltem")
	case rat == LTEM && c.Category > 1:
		return fmt.Errorf("an LTE-M UE is of category M1 or M2, not %d", c.Category)
	case rat == LTEM && c.MBMS.Receive:
		return errors.New("MBMS is not supported with LTE-M")
	}
	return nil
}

// bandwidthReduced is zero unless the RAT is LTE-M.
func (c *Config) bandwidthReduced() lte.BRCapability {
	br := c.BandwidthReduced
	if c.RAT != LTEM {
		return lte.BRCapability{}
	}
	capability := lte.BRCapability{Category: 1, HalfDuplex: !br.FullDuplex, ModeB: !br.ModeAOnly}
	if br.CategoryM2 {
		capability.Category = 2
	}
	return capability
}
