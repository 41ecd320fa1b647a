package simcell

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// EnableUplinkMIMO configures uplink transmission mode 2 on two or four ports, which the UE then has antennas for.
// With sounding, which the cell has for one UE only, the eNB chooses the precoder by a periodic SRS on every port.
func (c *Config) EnableUplinkMIMO(ports int, sounding bool) {
	d, common := &c.Network.Dedicated, &c.Network.Common
	d.PUSCH.Ports, d.PUSCH.MC = ports, lte.BetaOffsets{Ack: d.BetaAck + 1, RI: d.BetaRI - 1, CQI: d.BetaCQI - 1}
	c.UplinkAntennas = max(c.UplinkAntennas, ports)
	if !sounding {
		return
	}
	// Every 20 ms, in subframe 1 of FDD or in UpPTS, which takes nothing from PUSCH (TS 36.213 Tables 8.2-1 and -2).
	subframes, index := 4, 17+1
	if c.Network.Cell.Duplex == phy.TDD {
		subframes, index = 0, 25+1
	}
	common.SRS = cmp.Or(common.SRS, lte.SRSCommon{Enabled: true, BandwidthConfig: 7, SubframeConfig: subframes, SimultaneousAck: true})
	d.SRS = cmp.Or(d.SRS, lte.SRSDedicated{Enabled: true, Indefinite: true, ConfigIndex: index, Ports: uint8(ports)})
}

func cyclePrecoders(c *Config, d *lte.Dedicated, _ bool) error {
	c.Policy.CyclePrecoders = true
	return needs(d.PUSCH.Ports > 0, "two or four uplink layers")
}

func enableOCC(_ *Config, d *lte.Dedicated, _ bool) error {
	d.PUSCH.OCC = true
	return nil
}

func disableGroupHopping(c *Config, d *lte.Dedicated, _ bool) error {
	common := &c.Network.Common.PUSCH
	common.GroupHopping, d.PUSCH.NoGroupHopping = !common.SequenceHopping, true
	return nil
}

func enableIFDMA(_ *Config, d *lte.Dedicated, _ bool) error {
	d.PUSCH.IFDMA = true
	return nil
}
