package uplink

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/srs"
)

// chooseInUpPTS adds the PUSCH of a special subframe, if there is one, to a plan that has the SRS.
func (s *Setup) chooseInUpPTS(plan Plan, d *lte.Dedicated, sf *lte.UplinkSubframe) (_ Plan, err error) {
	if sf.PUSCH == nil || !sf.Aligned || !d.Timing.On(&s.Cell).Uplink.HasPUSCH(sf.TTI) {
		return plan, nil
	}
	plan.PRB, err = pusch.Place(&s.Cell, &s.Common, sf.PUSCH, sf.TTI)
	if err != nil {
		return Plan{}, err
	}
	_, end := d.Timing.UpPTS.Span(s.Cell.UplinkCP)
	plan.Channel, plan.UpPTS, plan.SecondSet = PUSCH, d.Timing.UpPTS, d.SecondPower.Has(sf.TTI)
	plan.Shortened = end < 2*lte.SlotSymbols(s.Cell.UplinkCP)
	plan.dropSRSBefore(end)
	return plan, nil
}

// dropSRSBefore leaves out what a PUSCH in UpPTS overlaps (TS 36.213 8.2).
func (p *Plan) dropSRSBefore(symbol int) {
	p.SRSCount = len(slices.DeleteFunc(p.SRS[:p.SRSCount], func(s srs.Transmission) bool { return s.Symbol < symbol }))
}

// yieldToUpPTS does so on the SCells too, unless there are several timing advance groups.
func yieldToUpPTS(parts []part) {
	pcell := parts[0]
	if upPTS := pcell.out.Plan.UpPTS; upPTS.Enabled() && !pcell.sf.SeveralTAGs {
		_, end := upPTS.Span(pcell.tx.grid.setup.Cell.UplinkCP)
		for _, p := range parts[1:] {
			p.out.Plan.dropSRSBefore(end)
		}
	}
}
