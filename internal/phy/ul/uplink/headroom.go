package uplink

import (
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// Headroom returns the power headroom of type 1 in dB (TS 36.213 5.1.1.2) for the next subframe to be sent.
// Without a PUSCH it is that of the reference format.
func (t *Transmitter) Headroom(p *lte.PUSCH, tti lte.TTI) float64 {
	t.power.enterSet(p, tti)
	setup, headroom := t.grid.setup, t.power.pcmax()-t.power.nextPUSCHLoop(p, tti).state
	if p == nil {
		return headroom - t.power.wantedPUSCH(&lte.PUSCH{Grant: lte.Grant{Length: 1}}, &pusch.Layout{})
	}
	// A grant that cannot be laid out has no Δ_TF here, and Transmit reports it.
	t.grid.trial = lte.UplinkSubframe{TTI: tti, Aligned: true, PUSCH: p}
	plan, _ := setup.Choose(&t.dedicated, &t.grid.trial)
	layout, _ := pusch.Lay(setup.Cell.UplinkCP, &t.dedicated, p, plan.Shape(nil))
	return headroom - t.power.wantedPUSCH(p, &layout)
}

// ExtendedHeadroom returns an extended report for the next subframe to be sent, which has the PUSCH of every cell.
func (t *Transmitter) ExtendedHeadroom(sf *lte.UplinkSubframe) lte.ExtendedHeadroom {
	t.switchPUCCHConfig(sf)
	h := lte.ExtendedHeadroom{
		PCMAX: t.power.pcmax(), Type1: t.Headroom(sf.PUSCH, sf.TTI), Virtual: sf.PUSCH == nil, HasType2: t.pucchConfig.SimultaneousPUSCH,
	}
	for _, s := range t.scells {
		if own := sf.SCells[s.config.Index]; s.tx != nil && own.Activated() {
			h.SCells[s.config.Index] = lte.SCellHeadroom{
				Present: true, Virtual: own.PUSCH == nil, Type1: s.tx.Headroom(own.PUSCH, sf.TTI), PCMAX: s.tx.power.pcmax(),
			}
		}
	}
	if own, tx := SecondaryGroup(sf), t.pucchSCell(); own != nil && tx != nil {
		tx.switchPUCCHConfig(own)
		s := &h.SCells[own.PUCCHCell]
		s.Type2, s.Reference = tx.type2(own, s.PCMAX, s.Type1)
		h.HasType2, s.HasType2 = true, true
	}
	if h.HasType2 {
		h.Type2, h.Reference = t.type2(sf, h.PCMAX, h.Type1)
	}
	return h
}

// type2 returns the headroom of PUSCH and PUCCH together on a cell that has a PUCCH, and whether that is of the reference format.
func (t *Transmitter) type2(sf *lte.UplinkSubframe, pcmax, type1 float64) (headroom float64, reference bool) {
	_, shared := UCICell(sf)
	plan, _ := t.grid.setup.pucchBeside(&t.dedicated, sf, shared) // Transmit reports an error
	control := t.power.wantedPUCCH(&plan, sf.CSI) + t.power.nextPUCCHLoop(sf).state
	return pcmax - units.Decibels(linear(pcmax-type1)+linear(control)), plan.Channel != PUCCH
}
