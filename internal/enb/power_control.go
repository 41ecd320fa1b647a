package enb

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// pucchMargin is how much stronger than PUSCH a subcarrier of PUCCH is held, in dB.
const pucchMargin = 4

// powerLoop holds one uplink channel at its level (TS 36.213 5.1).
type powerLoop struct {
	excess    average
	commanded lte.TTI
}

func (l *powerLoop) measure(t lte.TTI, excess float64) {
	if t > l.commanded+settleTime/2 {
		l.excess.add(excess)
	}
}

// noPowerChange is the TPC field for 0 dB (TS 36.213 Tables 5.1.1.1-2 and 5.1.2.1-1).
const noPowerChange = 1

func (l *powerLoop) due() bool {
	const tolerance = 1.5
	return l.excess.count >= enoughMeasurements && math.Abs(l.excess.value) >= tolerance
}

// tpcCommand returns the TPC field of the next DCI.
func (c *cellContext) tpcCommand(l *powerLoop) int {
	if !l.due() {
		return noPowerChange
	}
	field := noPowerChange - 1
	if l.excess.value < -3 {
		field = noPowerChange + 2
	} else if l.excess.value < 0 {
		field = noPowerChange + 1
	}
	*l = powerLoop{commanded: c.now}
	c.stats.PowerCommands++
	return field
}

// sendGroupTPC sends by format 3 or 3A the command that no assignment or grant of this subframe has taken along.
func (r *controlRegion) sendGroupTPC(l *powerLoop, config lte.TPCConfig) {
	if config.RNTI == 0 || !l.due() {
		return
	}
	at, ok := r.findCommon(config.RNTI, dci.Format3)
	if !ok {
		return
	}
	m, field, width := dci.Message{Format: dci.Format3}, r.tpcCommand(l), 2
	if config.Format3A {
		m.Format, field, width = dci.Format3A, min(field, 1), 1
	}
	if shift := dci.Size(r.cell, m.Format) - config.Index*width; shift >= 0 {
		m.Commands = field << shift
		r.send(&m, config.RNTI, at)
	}
}

// puschLoop returns that of an uplink subframe's set.
func (u *ueContext) puschLoop(t lte.TTI) *powerLoop {
	if u.config().PHY.SecondPower.Has(t) {
		return &u.secondPower
	}
	return &u.puschPower
}

// secondSetGain returns by how many dB a subframe's PUSCH is meant to be stronger than that of the first set.
func (u *ueContext) secondSetGain(t lte.TTI) float64 {
	d := &u.config().PHY
	if set := d.SecondPower; set.Has(t) {
		return float64(set.P0Nominal + set.P0UE - u.setup.Common.Power.P0PUSCH - d.Power.P0PUSCH)
	}
	return 0
}
