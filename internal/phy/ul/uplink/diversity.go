package uplink

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// PUCCH on two antenna ports, each with a resource of its own (TS 36.213 10.1).

// addSecondPort gives a plan's PUCCH its resource on port p1, if the UE has one for that use.
func (w ackWindow) addSecondPort(plan *Plan, sf *lte.UplinkSubframe) {
	channel := plan.HARQAck.channel
	plan.HARQAck.channel = 0
	ports := w.config.SecondPort
	if plan.CSI && plan.Format >= pucch.Format2 && plan.Format <= pucch.Format2b {
		ports = reportingCell(w.config, sf).SecondPort
	}
	if ports == nil || plan.Channel != PUCCH {
		return
	}
	take := func(list *lte.ResourceList, i int) { plan.TwoPorts, plan.SecondResource = list.Count > 0, list.At(i) }
	switch ack := w.at(w.latest); {
	case plan.Format > pucch.Format3:
	case plan.Format == pucch.Format3:
		take(&ports.Format3, w.ari())
	case plan.Format >= pucch.Format2:
		take(&ports.CSI, 0)
	case plan.SR:
		take(&ports.SR, 0)
	case channel > 0 && w.format3: // a configured assignment beside the first PDCCH stays on one port
	case channel > 0:
		take(&ports.Selection, int(channel)-1)
		plan.selected = plan.TwoPorts
	case sf.Repeated != nil && w.announced > 0:
		take(&ports.Repetition, 0)
	case !ports.Format1a1b:
	case ack.Configured:
		take(&ports.SPS, ack.ARI)
	default:
		plan.TwoPorts, plan.SecondResource = true, plan.Resource+1
	}
}

// reportingCell returns the configuration of the cell whose periodic report a subframe has.
func reportingCell(d *lte.Dedicated, sf *lte.UplinkSubframe) *lte.Dedicated {
	for _, scell := range sf.Configured {
		if scell.Index == sf.CSI.Cell {
			return &scell.Dedicated
		}
	}
	return d
}

// deltaTxD is Δ_TxD(F') of TS 36.213 5.1.2.1.
func deltaTxD(d *lte.Dedicated, plan *Plan) float64 {
	if !plan.TwoPorts || d.SecondPort == nil {
		return 0
	}
	switch delta := &d.SecondPort.DeltaTxD; {
	case plan.Format == pucch.Format3:
		return float64(delta.Format3)
	case plan.Format >= pucch.Format2:
		return float64(delta.Format2)
	case plan.Format == pucch.Format1:
		return float64(delta.Format1)
	case plan.selected:
		return float64(delta.Selection)
	default:
		return float64(delta.Format1a1b)
	}
}

// layPorts finds the pattern of each port.
func (c *encodedPUCCH) layPorts(setup *Setup, plan *Plan) (err error) {
	c.pattern, err = pucch.Lay(&setup.Cell, &setup.Common, plan.Format, plan.Resource, plan.Shortened)
	if err == nil && plan.TwoPorts {
		c.second, err = pucch.Lay(&setup.Cell, &setup.Common, plan.Format, plan.SecondResource, plan.Shortened)
	}
	return err
}

// addPUCCHPorts shares a power between the ports, which send the same values (TS 36.211 5.4.1, 5.4.2, 5.4.2A).
func (m *mapper) addPUCCHPorts(plan *Plan, power float64) {
	if !plan.TwoPorts {
		m.addPUCCH(plan.Format, power)
		return
	}
	m.addPUCCH(plan.Format, power/2)
	m.pucch.pattern = m.pucch.second
	m.onAntenna(1)
	m.addPUCCH(plan.Format, power/2)
	m.onAntenna(0)
}
