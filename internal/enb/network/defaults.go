package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/phy"
)

// DefaultCommon returns a configuration that suits any cell. Its PRACH is
// clear of the PUCCH if the band has room for both.
func DefaultCommon(cell *lte.Cell) lte.Common {
	c := lte.Common{
		RACH: lte.RACHConfig{
			Preambles: 52, GroupA: 52, RampingStep: 4, InitialTarget: -104,
			MaxTransmissions: 10, RARWindow: 10, ContentionTimer: 64, MaxMsg3: 4,
		},
		PRACH: lte.PRACHConfig{RootSequence: 128, ConfigIndex: 3, ZeroCorrelationZone: 5, FrequencyOffset: min(2, cell.ULPRB()-6)},
		PUSCH: lte.PUSCHCommon{Subbands: 1, HoppingOffset: 2, Enable64QAM: true},
		PUCCH: lte.PUCCHCommon{DeltaShift: 1, CQIPRBs: 1, N1: defaultConnections},
		Power: lte.PowerCommon{PMax: rrc.MaxUplinkPower, P0PUSCH: -85, P0PUCCH: -107, Alpha: 0.7, DeltaF: [5]int{0, 3, 1, 2, 2}, DeltaPreambleMsg3: 4},

		PagingCycle: 32, PagingDensity: 32, ModificationCoefficient: 2, TimeAlignmentTimer: lte.Infinite,
	}
	if cell.Duplex == phy.TDD {
		c.PRACH.ConfigIndex = 0 // every other frame, or a narrow cell with one uplink subframe could send nothing else
	}
	if cell.Ports > 1 {
		c.PB = 1
	}
	return c
}

// DefaultMAC returns a configuration with periodic buffer and headroom reports.
func DefaultMAC(common *lte.Common) lte.MACConfig {
	return lte.MACConfig{
		MaxTransmissions: 4, PeriodicBSR: 5, RetxBSR: 320, TimeAlignmentTimer: common.TimeAlignmentTimer,
		PHR: lte.PHRConfig{Enabled: true, Periodic: 200, Prohibit: 100, PathlossChange: 3},
	}
}

// DefaultDedicated returns a transmission mode with a scheduling request every
// 10 ms, and wideband CSI every 20 ms. Both use subframes that TDD has for the uplink.
func DefaultDedicated(cell *lte.Cell, mode int) lte.Dedicated {
	d := lte.DefaultDedicated(cell.Ports)
	d.TransmissionMode = mode
	if cell.Ports > 1 {
		d.PA = -3
	}
	d.BetaAck, d.BetaRI, d.BetaCQI = 9, 6, 6
	d.SR = lte.SRConfig{Enabled: true, ConfigIndex: 5 + 2, MaxTransmissions: 64}
	d.CSI.Periodic = lte.PeriodicCSI{Enabled: true, ConfigIndex: [...]int{phy.FDD: 17 + 8, phy.TDD: 16 + 2}[cell.Duplex], SimultaneousAck: true}
	defaultReports(cell, &d)
	return d
}
