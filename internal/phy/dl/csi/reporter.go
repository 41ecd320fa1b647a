package csi

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
)

// Reporter makes a UE's reports.
type Reporter struct {
	*Link
	// ForcedCQI, if set, is from 0 to MaxCQI and replaces every CQI. RI and PMI still follow the channel.
	ForcedCQI *int
	// PB and PagingDensity are from SIB2, as in lte.Common.
	PB, PagingDensity int

	estimator *chest.Estimator
	// signals is nil unless the reports are on CSI reference signals.
	signals *csirs.Estimator
	sets    [2]interference
	chooser chooser
	gains   [lte.MaxPRB]float32
	tti     lte.TTI
	report  Report
	packed  lte.CSIReport
}

// NewReporter returns a reporter with the default configuration, which has no reports.
func NewReporter(cell *lte.Cell, estimator *chest.Estimator) *Reporter {
	r := &Reporter{Link: NewLink(cell), estimator: estimator}
	r.chooser = chooser{setup: &r.setup, channel: newChannel(cell.PRB), coarse: newChannel(min(cell.PRB, mostCoarse))}
	return r
}

// Configure applies a configuration for a UE that has claimed so many layers.
func (r *Reporter) Configure(d *lte.Dedicated, layers int) {
	old := r.config
	if r.Link.Configure(d, layers); !r.onCSIRS {
		r.signals = nil
	} else if r.signals == nil || d.CSIRS != old.CSIRS {
		r.signals = csirs.NewEstimator(r.cell, d.CSIRS)
	}
	if d.CSI.Sets != old.CSI.Sets {
		r.sets = [2]interference{}
	}
}

// Observe follows each Update of the estimator.
func (r *Reporter) Observe() {
	e := r.estimator
	if e.Symbols() == 0 {
		return
	}
	t := e.Subframe().TTI
	schedule := csirs.Schedule{Cell: r.cell, PagingDensity: r.PagingDensity}
	if r.signals != nil && e.Symbols() == r.cell.Symbols() && schedule.Sent(&r.config.CSIRS, t) {
		r.signals.Update(e)
	}
	for set := range r.sets {
		if r.config.CSI.Sets[set].Has(t) && r.valid(t) {
			r.sets[set].add(e, r.cell.PRB)
		}
	}
}

// interference averages the noise over one set of subframes, by antenna and resource block, before the receiver's gain.
type interference struct {
	noise [lte.MaxAntennas][lte.MaxPRB]float32
	count int
}

func (i *interference) add(e *chest.Estimator, prbs int) {
	const memory = 8
	i.count = min(i.count+1, memory)
	s := e.Subframe()
	for antenna := range s.Antennas {
		for prb, mean := range i.noise[antenna][:prbs] {
			i.noise[antenna][prb] += (e.LatestNoise(antenna, prb)/s.Gain/s.Gain - mean) / float32(i.count)
		}
	}
}

// Report returns the report that is due in an uplink subframe, whose PUSCH may be nil, or else nil. It describes the
// latest downlink subframe, and lasts until the next call.
func (r *Reporter) Report(t lte.TTI, p *lte.PUSCH) *lte.CSIReport {
	if r.tti, r.report = t, r.due(t, p); r.report.Type == None {
		return nil
	}
	if r.measure(); r.hasPMI {
		r.chooser.coarse.sample(&r.chooser.channel)
	}
	r.chooser.choose(&r.report, &r.last[r.report.Set])
	if r.ForcedCQI != nil {
		r.report.CQI = [...]int{*r.ForcedCQI, *r.ForcedCQI}
		for i := range r.report.Subbands {
			r.report.Subbands[i].CQI = r.report.CQI
		}
	}
	hasPMI := r.hasPMI
	if r.Departures.CSIWithoutPMI && (r.report.Type == Type1 || r.report.Type == Mode3 && !r.config.CSI.Periodic.Enabled) {
		r.hasPMI = false
	}
	r.write(&r.packed, &r.report)
	r.hasPMI = hasPMI
	return &r.packed
}

// Sent says that the last report was not dropped, so that later ones may depend on it. It returns its content.
func (r *Reporter) Sent() *Report {
	r.remember(r.tti, &r.report)
	return &r.report
}

// measure scales the channel by the power of the reference resource, and whitens the noise.
func (r *Reporter) measure() {
	c, e := &r.chooser.channel, r.estimator
	if c.antennas, c.ports = 0, r.ports; e.Subframe() != nil {
		c.antennas = len(e.Subframe().Antennas)
	}
	power := r.power()
	for antenna := range c.antennas {
		gains := r.gains[:c.prb]
		for prb := range gains {
			gains[prb] = 0
			if noise := r.noise(antenna, prb); noise > 0 {
				gains[prb] = float32(math.Sqrt(power / float64(noise)))
			}
		}
		for port := range c.ports {
			dst := c.path(antenna, port)
			src, scale := r.path(antenna, port)
			step := src.Len() / c.prb
			for prb, gain := range gains {
				dst.Re[prb], dst.Im[prb] = scale*gain*src.Re[prb*step], scale*gain*src.Im[prb*step]
			}
		}
	}
}

// path returns the channel at one or two points in each resource block, and what brings it to the present gain.
func (r *Reporter) path(antenna, port int) (h vec.Planar, scale float32) {
	if r.signals == nil {
		return r.estimator.Sparse(antenna, port), 1
	}
	h, gain := r.signals.Channel(antenna, port)
	if gain == 0 {
		return h, 0
	}
	return h, r.estimator.Subframe().Gain / gain
}

// noise returns that of the report's set of subframes, or without sets that of them all.
func (r *Reporter) noise(antenna, prb int) float32 {
	if set, gain := &r.sets[r.report.Set], r.estimator.Subframe().Gain; set.count > 0 {
		return set.noise[antenna][prb] * gain * gain
	}
	return r.estimator.Noise(antenna, prb)
}

// power returns that of the reference resource over all ports, beside one port's reference signal (TS 36.213 7.2.3).
func (r *Reporter) power() float64 {
	if r.onCSIRS {
		return float64(r.ports) * math.Pow(10, float64(r.config.CSIRS.PC)/10)
	}
	// About a quarter of the resource elements share their symbol with reference signals (Table 5.2-1).
	ratio := (5 - float64(r.PB&3)) / [...]float64{5, 4}[min(r.ports-1, 1)]
	return float64(r.ports) * math.Pow(10, (r.config.PA+float64(r.config.CSI.EPREOffset))/10) * math.Pow(ratio, 0.25)
}
