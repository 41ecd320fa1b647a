package network

import (
	"slices"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/mac"
)

// The data bearers count up together: EPS bearer 5 has DRB 1 on DataLCID.
func epsBearer(lcid int) int { return epc.DefaultBearer + lcid - DataLCID }

func (u *UE) hasDataBearer() bool {
	return slices.ContainsFunc(u.confirmed.Bearers[DataLCID:], func(b rrc.Bearer) bool { return b.Serial != 0 })
}

// changeDataBearers has a message add and release DRBs, to match the core's EPS bearers.
func (c *connection) changeDataBearers(resources *msg.RadioResourceConfigDedicated) {
	cell := c.ue.cell
	for lcid := DataLCID; lcid <= mac.MaxLCID; lcid++ {
		drb := lcid - DataLCID + 1
		switch wanted, present := c.core.HasBearer(epsBearer(lcid)), c.ue.confirmed.Bearers[lcid].Serial != 0; {
		case wanted && !present:
			added := cell.cfg.dataBearer(cell.network.cfg.Unacknowledged, cell.network.cfg.ShortSequence)[0]
			added.EpsBearerIdentity, added.DrbIdentity, added.LogicalChannelIdentity = new(epsBearer(lcid)), drb, new(lcid)
			resources.DrbToAddModList = append(resources.DrbToAddModList, added)
		case present && !wanted && c.core.User() != nil:
			resources.DrbToReleaseList = append(resources.DrbToReleaseList, drb)
		}
	}
}

// dataInFlight reports whether any data bearer has something that the UE has not acknowledged.
func (c *connection) dataInFlight() bool {
	for lcid := DataLCID; lcid <= mac.MaxLCID; lcid++ {
		if data := c.bearers.ForData(epsBearer(lcid)); data != nil && !data.RLC.Idle() {
			return true
		}
	}
	return false
}

// toCore passes on a NAS message, with the tracking area of the cell that it came through.
func (c *connection) toCore(pdu []byte) {
	c.core.TAC, c.quiet = c.ue.cell.tac(), 0
	c.core.Receive(pdu)
}

func (c *Cell) tac() uint16 {
	if c.cfg.TAC != 0 {
		return c.cfg.TAC
	}
	return c.network.cfg.Core.TAC
}

// Rebalance releases the UE with the cause loadBalancingTAUrequired.
func (u *UE) Rebalance() {
	if u.connection != nil {
		u.connection.rebalancing = true
	}
	u.Release()
}

func (c *connection) releaseMessage() *dedicated {
	m := release()
	if c.rebalancing {
		m.RrcConnectionRelease.CriticalExtensions.C1.RrcConnectionReleaseR8.ReleaseCause = "loadBalancingTAUrequired"
	}
	return m
}
