package uplink

import (
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/phy"
)

// rig is a transmitter with a downlink whose subframe 0 arrives at sample 0.
type rig struct {
	tb        testing.TB
	cell      lte.Cell
	common    lte.Common
	dedicated lte.Dedicated
	radio     Radio
	reference Reference
	*Transmitter
}

func newRig(tb testing.TB, prbs int, changes ...func(*rig)) *rig {
	r := &rig{
		tb: tb, cell: lte.Cell{Cell: phy.Cell{PCI: 301, PRB: prbs, Ports: 2, PHICHSixths: 6}},
		common: lte.Common{
			RACH:  lte.RACHConfig{InitialTarget: -104},
			PRACH: lte.PRACHConfig{RootSequence: 128, ConfigIndex: 3, ZeroCorrelationZone: 5},
			PUCCH: lte.PUCCHCommon{DeltaShift: 1, CQIPRBs: 1, N1: 12},
			Power: lte.PowerCommon{PMax: 23, P0PUSCH: -85, P0PUCCH: -107, Alpha: 0.7, DeltaF: [5]int{-2, 3, 1, 2, 2}, DeltaPreambleMsg3: 4},
		},
		dedicated: lte.DefaultDedicated(2),
		radio:     Radio{Rate: map[int]float64{6: 1.92e6, 25: 7.68e6, 100: 30.72e6}[prbs]},
	}
	r.dedicated.SR = lte.SRConfig{Enabled: true, Resource: 2}
	r.dedicated.CSI.Periodic = lte.PeriodicCSI{Enabled: true, Resource: 5, SimultaneousAck: true}
	for _, change := range changes {
		change(r)
	}
	grid, err := NewGrid(&r.cell, &r.common, r.radio)
	require.NoError(tb, err)
	r.Transmitter = grid.NewTransmitter()
	require.NoError(tb, r.Configure(&r.dedicated))
	return r
}

func tdd(assignment int) func(*rig) {
	return func(r *rig) {
		r.cell.Duplex, r.cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: assignment, SpecialSubframe: 7}
	}
}

// periodicSRS has the UE send SRS in the even subframes, and reserves every subframe for the middle 20 of 25 PRB.
func periodicSRS(r *rig) {
	r.common.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 3}
	r.dedicated.SRS = lte.SRSDedicated{Enabled: true, Indefinite: true}
}

// result is all that comes of one UE's subframe.
type result struct {
	Burst
	Transmission
}

// try transmits a subframe of an aligned UE.
func (r *rig) try(t lte.TTI, sf lte.UplinkSubframe) (result, error) {
	sf.TTI, sf.Aligned = t, true
	lost := r.grid.Begin(t, r.reference)
	sent, err := r.Transmit(&sf)
	return result{*r.grid.Finish(), *sent}, errors.Join(lost, err)
}

func (r *rig) send(t lte.TTI, sf lte.UplinkSubframe) result {
	b, err := r.try(t, sf)
	require.NoError(r.tb, err)
	return b
}

// grant returns a first transmission whose TPC command changes nothing.
func grant(start, length, modulation, bits int) *lte.PUSCH {
	return &lte.PUSCH{
		Grant:   lte.Grant{Identity: lte.Identity{RNTI: 0x46}, Start: start, Length: length, Modulation: modulation, Bits: bits, TPC: 1},
		Granted: true, Data: codingtest.Pack(codingtest.Bits(codingtest.Rand(1), bits)),
	}
}

// acks spells outcomes: A, N, D for DTX, and for two codewords B (both) or F (the first only). CCEs count up from 3.
func acks(outcomes string, dai ...int) (list []lte.Ack) {
	for m, o := range outcomes {
		ack := lte.Ack{Assigned: o != 'D', Codewords: 1, OK: [2]bool{o != 'N' && o != 'D', o == 'B'}, CCE: 3 + m}
		if o == 'B' || o == 'F' {
			ack.Codewords = 2
		}
		if m < len(dai) {
			ack.DAI = dai[m]
		}
		list = append(list, ack)
	}
	return list
}

// join adds a UE with the rig's configuration, and with the timing advance that an RAR would give it.
func (r *rig) join(path Path) *Transmitter {
	ue := r.grid.NewTransmitter()
	require.NoError(r.tb, ue.Configure(&r.dedicated))
	require.NoError(r.tb, ue.SetPath(path))
	ue.ApplyRARTimingAdvance(int(math.Round(path.roundTrip() / advanceStep)))
	return ue
}
