package uplink

import (
	"cmp"
	"math"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// classPower is P_PowerClass of TS 36.101 6.2.2, in dBm.
const classPower = 23

// TPC commands in dB (TS 36.213 Table 5.1.1.1-2), and DELTA_PREAMBLE by format (TS 36.321 Table 7.6-1).
var (
	accumulatedTPC = [4]float64{-1, 0, 1, 3}
	absoluteTPC    = [4]float64{-4, -1, 1, 4}
	deltaPreamble  = [5]int{0, 0, -3, -3, 8}
)

// Power is the power of each channel in dBm, of which only those in the Plan count. It is what power
// control asks for: how many dBm leave the antenna depends on the radio.
type Power struct{ PRACH, PUSCH, PUCCH, SRS float64 }

func (s *Setup) allowedPower() float64 { return float64(min(s.Common.Power.PMax, classPower)) }

func (s *Setup) firstPreamblePower(pathloss float64) float64 {
	return float64(s.Common.RACH.InitialTarget+deltaPreamble[s.PRACH.Format]) + pathloss
}

// openLoop is P_PUSCH of a dynamic grant, without P_O_UE_PUSCH, Δ_TF and f(i).
func (s *Setup) openLoop(prbs int, pathloss float64) float64 {
	return units.Decibels(float64(prbs)) + float64(s.Common.Power.P0PUSCH) + s.Common.Power.Alpha*pathloss
}

// openLoopAfterRAR is openLoop for the grant of an RAR, which is j = 2.
func (s *Setup) openLoopAfterRAR(prbs int, pathloss float64) float64 {
	return units.Decibels(float64(prbs)) + float64(s.Common.RACH.InitialTarget+s.Common.Power.DeltaPreambleMsg3) + pathloss
}

// loop is the closed loop of a channel: f(i) or g(i).
type loop struct {
	state float64
	// high and low are set if the channel's last transmission was at a limit.
	high, low bool
}

func (l *loop) accumulate(delta float64) {
	if delta > 0 && !l.high || delta < 0 && !l.low {
		l.state += delta
	}
}

func (l *loop) reset(state float64) { *l = loop{state: state} }

// rsrpFilter is the layer 3 filter of TS 36.331 5.5.3.2.
type rsrpFilter struct {
	value  float64
	count  int
	latest lte.TTI
	// weight is filterWeight of coefficient and elapsed, which seldom change.
	weight      float64
	coefficient int
	elapsed     lte.TTI
}

func (f *rsrpFilter) add(t lte.TTI, rsrp float64, coefficient int) {
	if elapsed := max(t-f.latest, 1); elapsed != f.elapsed || coefficient != f.coefficient {
		f.weight, f.coefficient, f.elapsed = filterWeight(coefficient, elapsed), coefficient, elapsed
	}
	f.latest = t
	f.count++
	f.value += max(f.weight, 1/float64(f.count)) * (rsrp - f.value)
}

// filterWeight returns the weight of an RSRP that is measured so many subframes after the one before. The filter is
// specified for a sample every 200 ms, and keeps its time constant at any other rate.
func filterWeight(coefficient int, elapsed lte.TTI) float64 {
	const period, layer1 = 200, 50 // ms. Without the filter, layer 1 still averages.
	kept := math.Pow(1-math.Exp2(-float64(max(coefficient, 0))/4), 1.0/period)
	return 1 - math.Pow(max(kept, 1-1.0/layer1), float64(elapsed))
}

// powerControl is TS 36.213 5.1 and 6.1 for one UE.
type powerControl struct {
	grid      *Grid
	dedicated *lte.Dedicated
	// loss is that of the UE's Path.
	loss float64
	rsrp rsrpFilter
	// pcell is set on an SCell, and linked if the path loss is always the PCell's.
	pcell  *powerControl
	linked bool

	rampUp       float64
	pusch, pucch loop
	// second is set in a subframe of the second set for power control. pusch is always the loop of the present set, and other that of the other.
	second bool
	other  loop
	// These hold the TPC commands of DCI formats 3 and 3A, by the subframe in which they came.
	puschCommands, pucchCommands commands
}

func (c *powerControl) measure(t lte.TTI, rsrp float64) {
	if math.IsNaN(rsrp) || math.IsInf(rsrp, 0) {
		return
	}
	c.rsrp.add(t, rsrp, c.dedicated.Power.FilterCoefficient)
	c.grid.levels.measure(c.grid.setup, c.rsrp.value+c.loss)
}

func (c *powerControl) pathloss() float64 {
	if c.pcell != nil && (c.linked || c.rsrp.count == 0) {
		return c.pcell.pathloss()
	}
	if c.rsrp.count == 0 {
		return nominalPathloss + c.loss
	}
	return float64(c.grid.setup.Common.ReferenceSignalPower) - c.rsrp.value - c.grid.levels.receiveOffset
}

// pcmax is what the cell allows and the radio can reach.
func (c *powerControl) pcmax() float64 {
	_, most := c.grid.levels.reach()
	return min(c.grid.setup.allowedPower(), most+c.loss)
}

// limit bounds a power, and tells the channel's loop, if any, whether it had to.
func (c *powerControl) limit(power float64, l *loop) float64 {
	least, _ := c.grid.levels.reach()
	least, most := least+c.loss, c.pcmax()
	if l != nil {
		l.high, l.low = power >= most, power <= min(least, most)
	}
	return min(max(power, least), most)
}

// enterSet takes up the loop of a subframe's set (TS 36.213 5.1.1.1). The grant of an RAR restarts that of the first.
func (c *powerControl) enterSet(p *lte.PUSCH, t lte.TTI) {
	if second := c.dedicated.SecondPower.Has(t) && (p == nil || !p.FromRAR); second != c.second {
		c.second, c.pusch, c.other = second, c.other, c.pusch
	}
}

// loopOf returns that of PUSCH in the first or the second set.
func (c *powerControl) loopOf(second bool) *loop {
	if second == c.second {
		return &c.pusch
	}
	return &c.other
}

// openLoop is P_PUSCH of a dynamic grant in the present set, without Δ_TF and f(i).
func (c *powerControl) openLoop(prbs int) float64 {
	if set := c.dedicated.SecondPower; c.second && set != nil {
		return units.Decibels(float64(prbs)) + float64(set.P0Nominal+set.P0UE) + set.Alpha*c.pathloss()
	}
	return c.grid.setup.openLoop(prbs, c.pathloss()) + float64(c.dedicated.Power.P0PUSCH)
}

// persistentOffset is what a semi-persistent grant adds to openLoop.
func (c *powerControl) persistentOffset(index uint8) float64 {
	_, sps := c.dedicated.SPS.UplinkAt(index)
	switch set := c.dedicated.SecondPower; {
	case c.second && set != nil && set.HasPersistent && index == 0:
		return float64(set.Persistent - set.P0Nominal - set.P0UE)
	case !c.second && sps.HasP0:
		return float64(sps.P0Nominal + sps.P0UE - c.grid.setup.Common.Power.P0PUSCH - c.dedicated.Power.P0PUSCH)
	}
	return 0
}

// track applies the TPC commands that fall due in a subframe.
func (c *powerControl) track(sf *lte.UplinkSubframe) {
	granted := cmp.Or(sf.PUSCH, sf.Skipped)
	c.enterSet(granted, sf.TTI)
	if cell := &c.grid.setup.Cell; !cell.Frame().HasUplink(sf.TTI) {
		if c.dedicated.Timing.UpPTS.Enabled() && cell.Frame().Kind(sf.TTI) == lte.Special {
			c.pusch = c.nextPUSCHLoop(granted, sf.TTI)
		}
		return
	}
	c.pusch = c.nextPUSCHLoop(granted, sf.TTI)
	c.pucch = c.nextPUCCHLoop(sf)
	if p := sf.PUSCH; p != nil && p.Granted && p.FromRAR {
		c.pucch.reset(c.pusch.state)
	}
}

// nextPUCCHLoop returns g(i) as it will be in an uplink subframe. With format 3, only the first PDCCH has a command,
// and any EPDCCH whose ARI is another field.
func (c *powerControl) nextPUCCHLoop(sf *lte.UplinkSubframe) loop {
	setup, l, delta := c.grid.setup, c.pucch, 0
	var ranks [lte.MaxAckSet]int
	if c.dedicated.PUCCH.Format3.Count > 0 {
		ranks = setup.ackWindow(c.dedicated, sf).ranks()
	}
	for m, delay := range c.dedicated.Timing.On(&setup.Cell).Delays(sf.TTI) {
		if m < len(sf.Acks) && sf.Acks[m].Assigned && !sf.Acks[m].Configured && (ranks[m] == 0 || sf.Acks[m].Enhanced && !c.dedicated.PUCCH.Codebook.ByDAI) {
			delta += sf.Acks[m].TPC
		} else {
			delta += c.pucchCommands.at(sf.TTI - lte.TTI(delay))
		}
	}
	l.accumulate(float64(delta))
	return l
}

// nextPUSCHLoop returns f(i) as it will be in subframe t, with or without a transmission.
func (c *powerControl) nextPUSCHLoop(p *lte.PUSCH, t lte.TTI) loop {
	l, accumulation := c.pusch, c.dedicated.Power.Accumulation
	switch granted := p != nil && p.Granted; {
	case granted && p.FromRAR:
		l.reset(c.rampUp + float64(2*(p.TPC&7)-6)) // TS 36.213 Table 6.2-1
	case granted && p.Activates(): // its command is 0 dB
		if !accumulation {
			l.state = 0
		}
	case granted && (accumulation || p.Kind == lte.KindTemporary):
		l.accumulate(accumulatedTPC[p.TPC&3])
	case granted:
		l.state = absoluteTPC[p.TPC&3]
	case accumulation:
		l.accumulate(float64(c.puschCommands.at(t - tpcDelay(c.dedicated.Timing.On(&c.grid.setup.Cell).Uplink, t))))
	}
	return l
}

// uplinkIndexDelay is K_PUSCH of a subframe that only the uplink index of TDD configuration 0 reaches.
const uplinkIndexDelay = 7

// tpcDelay is K_PUSCH of TS 36.213 Tables 5.1.1.1-1 and -4, which is the delay of a grant.
func tpcDelay(frame *lte.Frame, t lte.TTI) lte.TTI {
	if frame.IndexBesideDAI && frame.Kind(t) == lte.Special {
		return uplinkIndexDelay - 1
	}
	k := lte.ReplyDelay
	for k < uplinkIndexDelay && frame.GrantDelay[(t.Subframe()+10-k)%10] != k {
		k++
	}
	return lte.TTI(k)
}

func longestTPCDelay(frame *lte.Frame) int {
	if frame.SwitchPoints() == 0 {
		return lte.ReplyDelay
	}
	return uplinkIndexDelay
}

func (c *powerControl) forPRACH(p *lte.Preamble) float64 {
	power := float64(p.Target) + c.pathloss()
	c.rampUp = max(min(power, c.pcmax())-c.grid.setup.firstPreamblePower(c.pathloss()), 0)
	return c.limit(power, nil)
}

// wantedPUSCH is P_PUSCH without f(i) and its limits.
func (c *powerControl) wantedPUSCH(p *lte.PUSCH, l *pusch.Layout) (power float64) {
	setup := c.grid.setup
	switch {
	case p.FromRAR || isMsg3(p):
		power = setup.openLoopAfterRAR(p.Length, c.pathloss())
	case p.Kind == lte.KindSPS:
		power = c.openLoop(p.Length) + c.persistentOffset(p.SPSIndex)
	default:
		power = c.openLoop(p.Length)
	}
	if tones := p.BR.SubPRB.Count; tones != 0 {
		power += units.Decibels(float64(tones) / lte.SubcarriersPerRB)
	}
	return power + DeltaTF(c.dedicated, l)
}

// deltaMCS reports whether K_S is 1.25. It is 0 in uplink transmission mode 2 (TS 36.213 5.1.1.1).
func deltaMCS(d *lte.Dedicated) bool { return d.Power.DeltaMCS && d.PUSCH.Ports == 0 }

// DeltaTF returns Δ_TF in dB.
func DeltaTF(d *lte.Dedicated, l *pusch.Layout) float64 {
	if !deltaMCS(d) || l.BitsPerElement <= 0 {
		return 0
	}
	return units.Decibels((math.Exp2(1.25*l.BitsPerElement) - 1) * l.PowerOffset)
}

func (c *powerControl) forPUSCH(p *lte.PUSCH, l *pusch.Layout) float64 {
	return c.limit(c.wantedPUSCH(p, l)+c.pusch.state, &c.pusch)
}

// yieldToPUCCH limits the power of PUSCH to what a simultaneous PUCCH leaves. The UE has then reached P_CMAX.
func (c *powerControl) yieldToPUCCH(shared, control float64) float64 {
	const nothing = 1e-6
	pcmax := linear(c.pcmax())
	left := units.Decibels(max(pcmax-linear(control), nothing*pcmax))
	c.pusch.high = c.pusch.high || shared >= left
	return min(shared, left)
}

// wantedPUCCH is P_PUCCH without g(i) and its limits. A plan without PUCCH gives the reference format, 1a.
func (c *powerControl) wantedPUCCH(plan *Plan, report *lte.CSIReport) float64 {
	common, f := &c.grid.setup.Common.Power, &plan.HARQAck
	power := float64(common.P0PUCCH+c.dedicated.Power.P0PUCCH) + c.pathloss() + deltaTxD(c.dedicated, plan)
	switch {
	case plan.Channel != PUCCH || plan.Format == pucch.Format1a:
		return power
	case plan.Format > pucch.Format3:
		return power + c.grid.setup.LargeOffset(plan)
	case plan.Format == pucch.Format3:
		return power + float64(common.DeltaFFormat3) + float64(f.Known-1)/float64(2+bit(plan.TwoPorts || f.Count > reedmuller.MaxBits32))
	case f.Selection:
		return power + float64(cmp.Or(common.DeltaFSelection, common.DeltaF[pucch.Format1b-1])) + float64(f.Known-1)/2
	case plan.CSI:
		power += units.Decibels(max(float64(report.RIBits+report.CQIBits+f.Count-plan.Format.AckBits())/4, 1))
	}
	return power + float64(common.DeltaF[max(plan.Format, pucch.Format1a)-1])
}

func (c *powerControl) forPUCCH(plan *Plan, report *lte.CSIReport) float64 {
	return c.limit(c.wantedPUCCH(plan, report)+c.pucch.state, &c.pucch)
}

func (c *powerControl) forSRS(prbs int, trigger lte.SRSTrigger) float64 {
	const aperiodicDefault = 7
	config := &c.dedicated.Power
	index := config.SRSOffset
	if trigger != lte.NoTrigger {
		index = aperiodicDefault + config.AperiodicSRSOffset
	}
	offset := 1.5*float64(index) - 10.5
	if deltaMCS(c.dedicated) {
		offset = float64(index) - 3
	}
	return c.limit(offset+c.openLoop(prbs)+c.pusch.state, nil)
}
