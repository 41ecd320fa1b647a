package journal

import "github.com/lteue/lteue/internal/lte"

type puschConfig struct {
	Ports int `in:"0,2,4"`
	// These are betaOffsetMC, and all 0 without it.
	BetaAck                    int `in:"0..14"`
	BetaRI                     int `in:"0..12"`
	BetaCQI                    int `in:"0..15"`
	NoGroupHopping, OCC, IFDMA bool
}

func puschOf(c *lte.PUSCHDedicated) puschConfig {
	return puschConfig{c.Ports, c.MC.Ack, c.MC.RI, c.MC.CQI, c.NoGroupHopping, c.OCC, c.IFDMA}
}

func (c *puschConfig) live() lte.PUSCHDedicated {
	return lte.PUSCHDedicated{
		Ports: c.Ports, MC: lte.BetaOffsets{Ack: c.BetaAck, RI: c.BetaRI, CQI: c.BetaCQI}, NoGroupHopping: c.NoGroupHopping, OCC: c.OCC, IFDMA: c.IFDMA,
	}
}
