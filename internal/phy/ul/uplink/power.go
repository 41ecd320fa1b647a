package uplink

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// Powers in dBm and levels in dB of full scale.
const (
	// classPower is P_PowerClass of TS 36.101 6.2.2.
	classPower = 23
	// nominalPathloss is assumed at the first transmission if the receiver's level is not calibrated.
	nominalPathloss = 85
	// highestLevel leaves room for the peaks of SC-FDMA, and lowestLevel stays above a converter's noise.
	highestLevel, lowestLevel = -12, -60
	// The first preamble lies between these levels: as high as leaves the loudest channel some margin.
	highestAnchor, lowestAnchor, margin = -30, -45, 6
	// gainStep keeps changes of the radio's gain rare.
	gainStep = 3
)

// TPC commands in dB (TS 36.213 Table 5.1.1.1-2), and DELTA_PREAMBLE by format (TS 36.321 Table 7.6-1).
var (
	accumulatedTPC = [4]float64{-1, 0, 1, 3}
	absoluteTPC    = [4]float64{-4, -1, 1, 4}
	deltaPreamble  = [5]int{0, 0, -3, -3, 8}
)

// Power is the power of each channel in dBm, of which only those in the Plan count. It is what power
// control asks for: how many dBm leave the antenna depends on the radio.
type Power struct{ PRACH, PUSCH, PUCCH, SRS float64 }

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

func linear(dB float64) float64 { return math.Pow(10, dB/10) }

// addPower adds mW to dBm.
func addPower(dBm, mW float64) float64 { return dBm + decibels(1+mW/linear(dBm)) }

// commands holds one value for each of the last few subframes.
type commands [16]struct {
	tti   lte.TTI
	value int
}

func (c *commands) set(t lte.TTI, value int) { c[t&15].tti, c[t&15].value = t, value }

func (c *commands) at(t lte.TTI) int {
	if c[t&15].tti != t {
		return 0
	}
	return c[t&15].value
}

// loop is the closed loop of a channel: f(i) or g(i).
type loop struct {
	state float64
	group commands
	// high and low are set if the channel's last transmission was at a limit.
	high, low bool
}

func (l *loop) accumulate(delta float64) {
	if delta > 0 && !l.high || delta < 0 && !l.low {
		l.state += delta
	}
}

func (l *loop) reset(state float64) { l.state, l.high, l.low = state, false, false }

// powerControl is TS 36.213 5.1 and 6.1, and the mapping of their result onto the radio.
type powerControl struct {
	setup     *Setup
	dedicated *lte.Dedicated
	radio     Radio

	rsrp         float64
	measurements int
	measured     lte.TTI
	// receiveOffset turns received dBFS into dBm, and transmitOffset dBm into dBFS before any gain.
	// Both are fixed by the first transmission.
	receiveOffset, transmitOffset float64
	anchored                      bool
	gain                          float64

	rampUp       float64
	pusch, pucch loop
}

func (c *powerControl) measure(t lte.TTI, rsrp float64) {
	if math.IsNaN(rsrp) || math.IsInf(rsrp, 0) {
		return
	}
	weight := filterWeight(c.dedicated.Power.FilterCoefficient, max(t-c.measured, 1))
	c.measured = t
	c.measurements++
	c.rsrp += max(weight, 1/float64(c.measurements)) * (rsrp - c.rsrp)
	if !c.anchored || c.measurements == 1 {
		c.calibrate()
	}
}

// filterWeight returns the weight of an RSRP that is measured so many subframes after the one before. The filter of
// TS 36.331 5.5.3.2 is specified for a sample every 200 ms, and keeps its time constant at any other rate.
func filterWeight(coefficient int, elapsed lte.TTI) float64 {
	const period, layer1 = 200, 50 // ms. Without the filter, layer 1 still averages.
	kept := math.Pow(1-math.Exp2(-float64(max(coefficient, 0))/4), 1.0/period)
	return 1 - math.Pow(max(kept, 1-1.0/layer1), float64(elapsed))
}

func (c *powerControl) pathloss() float64 {
	if c.measurements == 0 {
		return nominalPathloss
	}
	return float64(c.setup.Common.ReferenceSignalPower) - c.rsrp - c.receiveOffset
}

// calibrate chooses both offsets for the present path loss.
func (c *powerControl) calibrate() {
	common := &c.setup.Common
	if c.receiveOffset = c.radio.ReceiveOffset; c.receiveOffset == 0 {
		c.receiveOffset = float64(common.ReferenceSignalPower) - c.rsrp - nominalPathloss
	}
	if c.anchored {
		return
	}
	first := min(c.firstPreamble(), c.allowed())
	const msg3Blocks = 4
	loudest := min(max(c.openLoop(c.setup.Cell.ULPRB(), false), c.openLoop(msg3Blocks, true))+margin, c.allowed())
	c.transmitOffset = min(max(highestLevel-(loudest-first), lowestAnchor), highestAnchor) - first
}

func (c *powerControl) firstPreamble() float64 {
	return float64(c.setup.Common.RACH.InitialTarget+deltaPreamble[c.setup.PRACH.Format]) + c.pathloss()
}

func (c *powerControl) allowed() float64 { return float64(min(c.setup.Common.Power.PMax, classPower)) }

// most is P_CMAX: what the cell allows and the radio can reach.
func (c *powerControl) most() float64 {
	return min(c.allowed(), highestLevel+c.radio.GainRange-c.transmitOffset)
}

// limit bounds a power, and tells the channel's loop, if any, whether it had to.
func (c *powerControl) limit(power float64, l *loop) float64 {
	least := lowestLevel - c.transmitOffset
	if l != nil {
		l.high, l.low = power >= c.most(), power <= least
	}
	return min(max(power, least), c.most())
}

// openLoop is P_PUSCH without Δ_TF and f(i).
func (c *powerControl) openLoop(blocks int, msg3 bool) float64 {
	common := &c.setup.Common
	p0, alpha := common.Power.P0PUSCH+c.dedicated.Power.P0PUSCH, common.Power.Alpha
	if msg3 {
		p0, alpha = common.RACH.InitialTarget+common.Power.DeltaPreambleMsg3, 1
	}
	return decibels(float64(blocks)) + float64(p0) + alpha*c.pathloss()
}

// track applies the TPC commands that fall due in a subframe.
func (c *powerControl) track(sf *lte.UplinkSubframe) {
	frame := c.setup.Cell.Frame()
	if !frame.HasUplink(sf.TTI) {
		return
	}
	c.pusch = c.advanced(sf.PUSCH, sf.TTI)
	c.pucch = c.advancedPUCCH(sf)
	if p := sf.PUSCH; p != nil && p.Granted && p.FromRAR {
		c.pucch.reset(c.pusch.state)
	}
}

// advancedPUCCH returns the loop of PUCCH as it will be in an uplink subframe. With format 3, only the first PDCCH has a command.
func (c *powerControl) advancedPUCCH(sf *lte.UplinkSubframe) loop {
	l, delta := c.pucch, 0
	var ranks [lte.MaxAckSet]int
	if acks := c.setup.responses(c.dedicated, sf); acks.format3 {
		ranks = acks.ranks()
	}
	for m, delay := range c.setup.Cell.Frame().AckSet[sf.TTI.Subframe()] {
		if m < len(sf.Acks) && sf.Acks[m].Assigned && !sf.Acks[m].Configured && ranks[m] == 0 {
			delta += sf.Acks[m].TPC
		} else {
			delta += l.group.at(sf.TTI - lte.TTI(delay))
		}
	}
	l.accumulate(float64(delta))
	return l
}

// advanced returns the loop of PUSCH as it will be in subframe t, with or without a transmission.
func (c *powerControl) advanced(p *lte.PUSCH, t lte.TTI) loop {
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
		l.accumulate(float64(l.group.at(t - commandDelay(c.setup.Cell.Frame(), t))))
	}
	return l
}

// commandDelay is K_PUSCH of TS 36.213 Table 5.1.1.1-1: that of a grant, or 7 where only the uplink index reaches.
func commandDelay(frame *lte.Frame, t lte.TTI) lte.TTI {
	k := lte.ReplyDelay
	for k < 7 && frame.GrantDelay[(t.Subframe()+10-k)%10] != k {
		k++
	}
	return lte.TTI(k)
}

func (c *powerControl) forPRACH(p *lte.Preamble) float64 {
	power := float64(p.Target) + c.pathloss()
	c.rampUp = max(min(power, c.most())-c.firstPreamble(), 0)
	return c.limit(power, nil)
}

// wantedPUSCH is P_PUSCH without f(i) and its limits.
func (c *powerControl) wantedPUSCH(p *lte.PUSCH, l *pusch.Layout) float64 {
	power := c.openLoop(p.Length, p.FromRAR || isMsg3(p))
	if sps := &c.dedicated.SPS.Uplink; p.Kind == lte.KindSPS && sps.HasP0 {
		power += float64(sps.P0Nominal + sps.P0UE - c.setup.Common.Power.P0PUSCH - c.dedicated.Power.P0PUSCH)
	}
	if c.dedicated.Power.DeltaMCS && l.BitsPerElement > 0 {
		power += decibels((math.Exp2(1.25*l.BitsPerElement) - 1) * l.PowerOffset)
	}
	return power
}

func (c *powerControl) forPUSCH(p *lte.PUSCH, l *pusch.Layout) float64 {
	return c.limit(c.wantedPUSCH(p, l)+c.pusch.state, &c.pusch)
}

// leftBy returns what a PUCCH of so many mW leaves of P_CMAX.
func (c *powerControl) leftBy(control float64) float64 {
	const nothing = 1e-6
	most := linear(c.most())
	return decibels(max(most-control, nothing*most))
}

// wantedPUCCH is P_PUCCH without g(i) and its limits. A plan without PUCCH gives the reference format, 1a.
func (c *powerControl) wantedPUCCH(plan *Plan, report *lte.CSIReport) float64 {
	common, f := &c.setup.Common.Power, &plan.Feedback
	power := float64(common.P0PUCCH+c.dedicated.Power.P0PUCCH) + c.pathloss()
	switch {
	case plan.Channel != PUCCH || plan.Format == pucch.Format1a:
		return power
	case plan.Format == pucch.Format3:
		return power + float64(common.DeltaFFormat3) + float64(f.Known-1)/float64(2+bit(f.Count > reedmuller.MaxBits32))
	case plan.CSI:
		power += decibels(max(float64(report.RIBits+report.CQIBits+f.Count-plan.Format.AckBits())/4, 1))
	}
	return power + float64(common.DeltaF[max(plan.Format, pucch.Format1a)-1])
}

func (c *powerControl) forPUCCH(plan *Plan, report *lte.CSIReport) float64 {
	return c.limit(c.wantedPUCCH(plan, report)+c.pucch.state, &c.pucch)
}

func (c *powerControl) forSRS(blocks int, trigger lte.SRSTrigger) float64 {
	const aperiodicDefault = 7
	index := c.dedicated.Power.SRSOffset
	if trigger != lte.NoTrigger {
		index = aperiodicDefault + c.dedicated.Power.AperiodicSRSOffset
	}
	offset := 1.5*float64(index) - 10.5
	if c.dedicated.Power.DeltaMCS {
		offset = float64(index) - 3
	}
	return c.limit(offset+c.openLoop(blocks, false)+c.pusch.state, nil)
}

// setGain moves the radio's gain only if a burst's loudest channel would otherwise leave the digital range.
func (c *powerControl) setGain(loudest float64) {
	level := loudest + c.transmitOffset
	if level-c.gain > highestLevel || level-c.gain < lowestAnchor {
		c.gain = min(max(gainStep*math.Ceil((level-highestLevel)/gainStep), 0), c.radio.GainRange)
	}
}

// amplitude returns the RMS value of the samples of a channel.
func (c *powerControl) amplitude(power float64) float64 {
	return math.Pow(10, (power+c.transmitOffset-c.gain)/20)
}
