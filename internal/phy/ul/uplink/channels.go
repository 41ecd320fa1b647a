package uplink

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/prach"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// level returns the share of full scale that some dBm take once they have come over the UE's path.
func (t *Transmitter) level(dBm float64) float64 { return t.grid.levels.fraction(dBm - t.path.Loss) }

func (t *Transmitter) sendPRACH(out *Transmission, sf *lte.UplinkSubframe) error {
	g, p := t.grid, sf.Preamble
	opportunities, n := g.setup.PRACH.At(sf.TTI, 0)
	for _, o := range opportunities[:n] {
		if o.FrequencyIndex != p.FrequencyIndex || uint(p.Index) >= prach.Count {
			continue
		}
		out.Power.PRACH = t.power.forPRACH(p)
		t.addPreamble(sf.TTI, o, p.Index, out.Power.PRACH)
		return nil
	}
	return fmt.Errorf("the cell has no opportunity %d for preamble %d in %s", p.FrequencyIndex, p.Index, sf.TTI)
}

// addPreamble puts one on the grid. It has no timing advance.
func (t *Transmitter) addPreamble(n lte.TTI, o occasion.Opportunity, index int, power float64) {
	g, delay := t.grid, t.path.roundTrip()
	// Unless other UEs hold the cell's timing, Msg3 follows the downlink as it arrives now.
	if t.aligned && g.timing.aligned == 1 {
		delay += g.timing.lag
	}
	level := t.level(power)
	g.mapper.addPreamble(n, o, index, delay, &t.path, level)
	g.levels.load.addChannel(level, false)
	t.free, t.preamblePower = g.setup.PRACH.End(n)+1, power
}

// prepareSymbols encodes PUSCH and PUCCH, and sets their power and that of SRS. It leaves the grid as it was.
func (t *Transmitter) prepareSymbols(out *Transmission, sf *lte.UplinkSubframe) error {
	plan, control, layout := &out.Plan, out.pucch(), &t.grid.layout
	if plan.Channel == PUSCH {
		if err := t.encodePUSCH(layout, plan, sf); err != nil {
			return err
		}
	}
	if control.Channel == PUCCH {
		if err := t.encodePUCCH(control, sf); err != nil {
			return err
		}
		out.Power.PUCCH = t.power.forPUCCH(control, sf.CSI)
	}
	if plan.Channel == PUSCH {
		out.Power.PUSCH = t.power.forPUSCH(sf.PUSCH, &layout[0])
		if control.Channel == PUCCH {
			out.Power.PUSCH = t.power.yieldToPUCCH(out.Power.PUSCH, out.Power.PUCCH)
		}
	}
	if plan.SRSCount > 0 {
		out.Power.SRS = t.power.forSRS(plan.SRS[0].PRBs, plan.Trigger)
	}
	return nil
}

// sendSymbols adds PUSCH, PUCCH and SRS to the grid.
func (t *Transmitter) sendSymbols(out *Transmission, sf *lte.UplinkSubframe) {
	m, load := t.grid.mapper, &t.grid.levels.load
	plan, control := &out.Plan, out.pucch()
	m.setup = t.grid.setup.For(&t.dedicated, sf.PUSCH)
	m.turnTo(sf.TTI, t.path.roundTrip()-float64(t.advance.value), t.path.Fading)
	if control.Channel == PUCCH {
		level := t.level(out.Power.PUCCH)
		m.addPUCCHPorts(control, level)
		load.addChannel(level, control.Shortened)
	}
	if plan.Channel == PUSCH {
		level := t.level(out.Power.PUSCH)
		out.Antenna = t.puschAntenna(sf.PUSCH)
		m.onAntenna(out.Antenna)
		m.addPUSCH(sf.PUSCH, &t.dedicated, &t.grid.layout[0], plan.PRB, plan.Guard, level)
		load.addChannel(level*pusch.PowerShare(sf.PUSCH.Spatial), plan.Shortened)
	}
	if plan.SRSCount > 0 {
		level := t.level(out.Power.SRS)
		for _, s := range plan.SRS[:plan.SRSCount] {
			m.addSRS(s, level)
		}
		load.last += level
	}
}

func (t *Transmitter) encodePUSCH(layout *pusch.Layouts, plan *Plan, sf *lte.UplinkSubframe) (err error) {
	cell, p, shape := &t.grid.setup.Cell, sf.PUSCH, plan.Shape(sf.CSI)
	if p.BR.SubPRB.Count != 0 {
		return t.encodeSubPRB(&layout[0], sf.TTI)
	}
	if ports := int(p.Spatial.Ports); ports > t.grid.Antennas() {
		return fmt.Errorf("a grant for %d antenna ports is ignored: the UE has %d", ports, t.grid.Antennas())
	}
	*layout, err = pusch.LayAll(cell.UplinkCP, &t.dedicated, p, shape)
	if err != nil {
		return err
	}
	uci := pusch.UCI{Ack: plan.HARQAck.Message(&t.grid.mapper.message), Bundled: plan.HARQAck.Bundled}
	if plan.CSI {
		uci.RI, uci.CQI = sf.CSI.RI[:shape.RIBits], sf.CSI.CQI[:shape.CQIBits]
	}
	return t.grid.mapper.encoder.Encode(layout, p, uci, pusch.Seed(cell, p.RNTI, sf.TTI))
}

func (t *Transmitter) encodePUCCH(plan *Plan, sf *lte.UplinkSubframe) (err error) {
	setup, c := t.grid.setup, &t.grid.mapper.pucch
	if plan.Format > pucch.Format3 {
		return t.grid.mapper.encodeLarge(setup, plan, sf)
	}
	cell := &setup.Cell
	if err := c.layPorts(setup, plan); err != nil {
		return err
	}
	c.values = pucch.NewValues(plan.HARQAck.Bits[:plan.Format.AckBits()])
	if plan.Format == pucch.Format3 {
		c.spread.Encode(plan.HARQAck.Bits[:plan.HARQAck.Count], pucch.Scrambling(cell, sf.RNTI, sf.TTI))
	} else if plan.CSI {
		var message [reedmuller.MaxBits20]uint8
		c.values.Encode(plan.Format2Message(&message, sf.CSI), pucch.Scrambling(cell, sf.RNTI, sf.TTI))
	}
	return nil
}
