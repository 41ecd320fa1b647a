package ue

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// receiveRequests passes on what a schedule asks for besides its blocks.
func (t *terminal) receiveRequests(schedule *receiver.Schedule) {
	if schedule.ReleaseAck.Assigned {
		t.entity.AssignmentReleased(schedule.ReleaseAck)
	}
	if schedule.GrantReleased {
		t.entity.ClearGrant()
	}
	if schedule.Assigned && schedule.Assignment.SRSRequest {
		t.transmitter.RequestSRS(t.tti, lte.ByAssignment)
	}
	for i := range schedule.Grants {
		if schedule.Grants[i].SRSRequest {
			t.transmitter.RequestSRS(t.tti, lte.ByGrant)
		}
	}
}

// reportingTransmitter is the transmitter as the MAC sees it. The headroom of PUCCH depends on the CSI, which the MAC does not have.
type reportingTransmitter struct {
	*uplink.Transmitter
	reporter *csi.Reporter
}

func (r reportingTransmitter) ExtendedHeadroom(sf *lte.UplinkSubframe) lte.ExtendedHeadroom {
	sf.CSI = r.reporter.Report(sf.TTI, sf.PUSCH)
	return r.Transmitter.ExtendedHeadroom(sf)
}
