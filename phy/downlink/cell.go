package downlink

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/phy/uplink"
)

// cell is what lasts from when a cell is found until it is lost.
type cell struct {
	config lte.Cell
	phy    *uephy.Cell
	info   *rrc.SystemInfo
	// common demodulates for the SI-RNTI and the RA-RNTIs.
	common *uephy.UE
	// dropped is why the latest step found a message impossible.
	dropped error
}

func newCell(found phy.Cell, antennas int) *cell {
	c := &cell{config: lte.Cell{Cell: found}, info: rrc.NewSystemInfo(found)}
	c.phy = uephy.NewCell(&c.config, antennas, uephy.NewResources(), func(err error) { c.dropped = err })
	c.phy.KeepLog()
	c.common = c.newUE(defaultCategory)
	return c
}

// applySystemInformation follows a subframe, so that all of that is read under one layout.
func (c *cell) applySystemInformation(tracker *carrier.Carrier) {
	serving := c.info.Serving()
	c.config = serving.Cell
	_ = c.phy.SetCommon(&serving.Common) // only an uplink can refuse it
	tracker.SetTDD(c.config.TDD)
	if c.info.Has(2) {
		tracker.SetMBSFN(c.config.MBSFN)
	}
}

// Uplink returns what SIB1 and SIB2 say of the cell's uplink. ok is false until both have been read.
func (r *Receiver) Uplink() (config uplink.Config, ok bool) {
	if r.cell == nil || !r.cell.info.Ready() {
		return config, false
	}
	serving := r.cell.info.Serving()
	c, prach, pusch, pucch := &serving.Cell, &serving.Common.PRACH, &serving.Common.PUSCH, &serving.Common.PUCCH
	config = uplink.Config{
		PCI: c.PCI, PRB: c.ULPRB(), CP: c.UplinkCP, Duplex: c.Duplex, TDDConfig: c.TDD.Assignment, SpecialSubframe: c.TDD.SpecialSubframe,
		PRACH: uplink.PRACHConfig{
			RootSequence: prach.RootSequence, ConfigIndex: prach.ConfigIndex, ZeroCorrelationZone: prach.ZeroCorrelationZone,
			FrequencyOffset: prach.FrequencyOffset, HighSpeed: prach.HighSpeed,
		},
		PUSCH: uplink.PUSCHConfig{
			Subbands: pusch.Subbands, HoppingOffset: pusch.HoppingOffset, IntraSubframeHopping: pusch.IntraSubframeHopping,
			GroupHopping: pusch.GroupHopping, SequenceHopping: pusch.SequenceHopping, GroupAssignment: pusch.GroupAssignment, CyclicShift: pusch.CyclicShift,
		},
		PUCCH: uplink.PUCCHConfig{DeltaShift: pucch.DeltaShift, CQIPRBs: pucch.CQIPRBs, NCS: pucch.NCS, N1: pucch.N1},
	}
	if srs := &serving.Common.SRS; srs.Enabled {
		config.SRS = &uplink.SRSConfig{BandwidthConfig: srs.BandwidthConfig, SubframeConfig: srs.SubframeConfig, MaxUpPTS: srs.MaxUpPTS}
	}
	return config, true
}
