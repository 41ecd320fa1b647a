package dci

import (
	"github.com/lteue/lteue/internal/lte"
)

// namer passes a message's raw fields to a function.
type namer struct {
	*Message
	cell *lte.Cell
	tell func(name string, value int)
}

// Fields tells each raw field that the message has in a cell, in their order on the air.
func (m *Message) Fields(cell *lte.Cell, tell func(name string, value int)) {
	n := namer{m, cell, tell}
	if m.HasCIF {
		tell("cif", m.CIF)
	}
	switch {
	case m.Format == Format0:
		n.grant()
	case m.Format == Format4:
		n.format4()
	case m.IsOrder(cell):
		tell("preamble", m.Order.Preamble)
		tell("prach_mask", m.Order.Mask)
	case m.Format == Format1C:
		if hasSecondGap(cell.PRB) {
			n.flag("second_gap", m.SecondGap)
		}
		tell("riv", m.Resources)
		tell("tbs_index", m.TBs[0].MCS)
	case m.Format == Format3 || m.Format == Format3A:
		tell("tpc_commands", m.Commands)
	case m.Format.TwoTBs():
		n.allocation()
		n.twoTBs()
	default:
		n.allocation()
		n.singleTB()
	}
	if m.Format == Format2D {
		tell("pqi", m.PQI)
	}
	if m.hasARO() && !m.IsOrder(cell) {
		tell("aro", m.ARO)
	}
	if m.hasRepetition() && !m.IsOrder(cell) {
		tell("repetition", m.Repetition)
	}
	if m.hasCommonRatio() || m.hasInterference() {
		tell("must", m.MUST)
	}
	if m.hasAperiodicZP() {
		tell("aperiodic_zp", m.AperiodicZP)
	}
}

func (n namer) flag(name string, set bool) {
	value := 0
	if set {
		value = 1
	}
	n.tell(name, value)
}

func (n namer) dai() {
	if n.HasIndex && n.Format.Uplink() {
		n.tell("ul_index", n.UplinkIndex)
	}
	switch bits, _ := n.timingBits(n.cell); {
	case n.HasTotalDAI && n.Format != Format0:
		n.tell("dai", n.DAI)
		n.tell("total_dai", n.TotalDAI)
	case bits == 0:
	case n.Format.Uplink() && n.cell.Frame().HasUplinkIndex:
		n.tell("ul_index", n.DAI)
	default:
		n.tell("dai", n.DAI)
	}
}

func (n namer) srsRequest() {
	if n.CanRequestSRS(n.cell) {
		n.flag("srs_request", n.SRSRequest)
	}
}

func (n namer) precoding() {
	if precodingBits(n.Format, n.cell.Ports) > 0 {
		n.tell("precoding", n.PrecodingInfo)
	}
}

func (n namer) grant() {
	n.flag("hopping", n.Hopping)
	n.tell("riv", n.Resources)
	n.tell("mcs", n.TBs[0].MCS)
	n.flag("ndi", n.TBs[0].NDI)
	n.tell("tpc", n.TPC)
	if n.SPSIndex > 0 {
		n.tell("sps_index", int(n.SPSIndex)-1)
	} else {
		n.tell("cyclic_shift", n.CyclicShift)
	}
	n.dai()
	n.csiRequest()
	n.srsRequest()
	if n.cell.ULPRB() <= n.cell.PRB {
		n.flag("allocation_type", n.Type1)
	}
	n.ifdma()
}

func (n namer) csiRequest() {
	if n.WideCSI {
		n.tell("csi_request", n.CSIField)
	} else {
		n.flag("csi_request", n.CSIRequest)
	}
}

func (n namer) allocation() {
	if n.Format.Compact() {
		n.flag("distributed", n.Distributed)
		n.tell("riv", n.Resources)
		return
	}
	if n.cell.PRB > 10 {
		n.flag("allocation_type", n.Type1)
	}
	n.tell("bitmap", n.Resources)
}

func (n namer) singleTB() {
	n.tell("mcs", n.TBs[0].MCS)
	n.tell("harq_process", n.Process)
	n.flag("ndi", n.TBs[0].NDI)
	n.tell("rv", n.TBs[0].RV)
	n.tell("tpc", n.TPC)
	n.dai()
	n.srsRequest()
	n.precoding()
}

func (n namer) twoTBs() {
	n.tell("tpc", n.TPC)
	n.dai()
	n.tell("harq_process", n.Process)
	byCodebook := n.Format == Format2 || n.Format == Format2A
	if byCodebook {
		n.flag("swap", n.Swap)
	} else {
		n.precoding()
		n.srsRequest()
	}
	for i, names := range [...][4]string{{"mcs1", "ndi1", "rv1", "must1"}, {"mcs2", "ndi2", "rv2", "must2"}} {
		n.tell(names[0], n.TBs[i].MCS)
		n.flag(names[1], n.TBs[i].NDI)
		n.tell(names[2], n.TBs[i].RV)
		if n.hasRatioByTB() {
			n.tell(names[3], n.TBs[i].MUST)
		}
	}
	if byCodebook {
		n.precoding()
	}
}
