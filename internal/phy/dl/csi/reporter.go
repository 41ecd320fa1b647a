package csi

import (
	"math"
	"slices"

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
	// Attenuation, if set, gives the factor by which the UE's own path lowers the SINR of each PRB in the present subframe.
	Attenuation func() *[lte.MaxPRB]float32

	meter *Meter
	resources
	// reporters has one for each of the link's processes.
	reporters []*Reporter
	// points is nil without QCL type B or C.
	points *points
	// sets is nil unless the reports are on CSI subframe sets.
	sets   *[2]interference
	tti    lte.TTI
	report Report
	packed lte.CSIReport
}

// NewReporter returns a reporter with the default configuration, which has no reports.
func (m *Meter) NewReporter() *Reporter { return &Reporter{Link: NewLink(m.cell), meter: m} }

// Configure applies a configuration for a UE that has claimed so many layers.
func (r *Reporter) Configure(d *lte.Dedicated, layers int) {
	sets := r.config.CSI.Sets
	r.Link.Configure(d, layers)
	if r.config.CSI.Sets != sets {
		r.sets = nil
	}
	if r.config.CSI.HasSets() && r.sets == nil {
		r.sets = new([2]interference)
	}
	old := r.resources
	r.takeResources()
	r.followProcesses()
	r.followPoints(d)
	old.release(r.meter)
}

// resources is what a reporter uses of its meter.
type resources struct {
	// signals is nil unless the reports are on CSI-RS, and im unless they are those of a CSI process.
	signals *signals
	im      *imResource
	// emimo is nil unless there is an eMIMO-Type or a large codebook. It then owns what signals and im are at the moment.
	emimo *emimoResources
}

// takeResources takes those of the configuration. The earlier ones are released after it, so that those that stay keep their averages.
func (r *Reporter) takeResources() {
	r.resources = resources{}
	if r.config.CSI.EMIMO != nil || r.book.Advanced {
		r.takeEMIMO()
		return
	}
	if r.onCSIRS {
		r.signals = r.meter.takeSignals(r.config.CSIRS, false)
	}
	if r.process.im.Enabled {
		r.im = r.meter.takeInterference(r.process.im, r.process.subframes)
	}
}

func (r *resources) release(m *Meter) {
	if r.emimo != nil {
		r.emimo.release(m)
		return
	}
	m.releaseSignals(r.signals)
	m.releaseInterference(r.im)
}

// Observes reports whether the reporter needs Observe.
func (r *Reporter) Observes() bool { return r.sets != nil }

// Observe follows each Update of the meter, to measure the interference of the CSI subframe sets.
func (r *Reporter) Observe() {
	e := r.meter.estimator
	if r.sets == nil || e.Symbols() == 0 {
		return
	}
	t := e.Subframe().TTI
	for set := range r.sets {
		if r.config.CSI.Sets[set].Has(t) && r.valid(t) {
			r.sets[set].add(e, r.cell.PRB)
		}
	}
}

// interference averages the noise over one set of subframes, by antenna and PRB, before the receiver's gain.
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
	if len(r.reporters) > 0 {
		return r.reportProcesses(t, p)
	}
	r.tti, r.report = t, r.due(t, p)
	if r.report.Type == None {
		return nil
	}
	r.fill(p)
	r.inherit()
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

// fill makes the choices of the report that is due, unless another UE has just made the same.
func (r *Reporter) fill(p *lte.PUSCH) {
	if r.monitored.count > 0 {
		r.fillBR()
		return
	}
	if r.emimo != nil {
		r.fillEMIMO(p)
		return
	}
	m, last := r.meter, &r.last[r.report.Set]
	shared, key := r.Attenuation == nil && r.sets == nil, r.question(&r.report, last)
	if known := m.answerTo(key); shared && known != nil {
		r.report = *known
		return
	}
	r.prepare(nil)
	m.chooser.choose(&r.report, last)
	if shared {
		m.keep(key, &r.report)
	}
}

// prepare gives the chooser the channel of the resource in use.
func (r *Reporter) prepare(found *survey) {
	c := &r.meter.chooser
	c.begin(&r.setup, found, r.report.Set)
	r.measure()
	if r.hasPMI {
		c.coarse.sample(&c.channel)
	}
}

// Sent says that the last report was not dropped, so that later ones may depend on it. It returns its content.
func (r *Reporter) Sent() *Report {
	if len(r.reporters) > 0 {
		return r.sentProcesses()
	}
	r.remember(r.tti, &r.report)
	return &r.report
}

var unattenuated = [lte.MaxPRB]float32(slices.Repeat([]float32{1}, lte.MaxPRB))

// unturned is the imaginary part of real gains.
var unturned [lte.MaxPRB]float32

// measure scales the channel by the power of the reference resource, and whitens the noise.
func (r *Reporter) measure() {
	c, e := &r.meter.chooser.channel, r.meter.estimator
	c.resize(0, r.ports)
	if e.Subframe() != nil {
		c.resize(len(e.Subframe().Antennas), r.ports)
	}
	power, attenuation := r.power(), &unattenuated
	if r.Attenuation != nil {
		attenuation = r.Attenuation()
	}
	if e.Rejecting() && r.sets == nil && r.im == nil {
		r.measureRejecting(float32(power), attenuation)
		return
	}
	for antenna := range c.antennas {
		gains := r.meter.gains[:c.prb]
		for prb := range gains {
			gains[prb] = 0
			if noise := r.noise(antenna, prb); noise > 0 {
				gains[prb] = float32(math.Sqrt(power * float64(attenuation[prb]/noise)))
			}
		}
		for port := range c.ports {
			dst := c.path(antenna, port)
			src, scale := r.path(antenna, port)
			step := src.Len() / c.prb
			if step == 1 {
				dst.Mul(src.Slice(0, c.prb), vec.Planar{Re: gains, Im: unturned[:c.prb]})
				dst.Scale(dst, complex(scale, 0))
				continue
			}
			for prb, gain := range gains {
				dst.Re[prb], dst.Im[prb] = scale*gain*src.Re[prb*step], scale*gain*src.Im[prb*step]
			}
		}
	}
}

// measureRejecting is measure for a receiver that rejects interference across its antennas (TS 36.101 9.3.5).
func (r *Reporter) measureRejecting(power float32, attenuation *[lte.MaxPRB]float32) {
	c, filter := &r.meter.chooser.channel, r.meter.estimator.DataFilter()
	var paths [lte.MaxAntennas]vec.Planar
	for port := range c.ports {
		for antenna := range c.antennas {
			dst := c.path(antenna, port)
			src, scale := r.path(antenna, port)
			step := src.Len() / c.prb
			for prb := range dst.Re {
				dst.Re[prb], dst.Im[prb] = scale*src.Re[prb*step], scale*src.Im[prb*step]
			}
			paths[antenna] = dst
		}
		precisions := filter.ApplyToBands(paths[:c.antennas])
		for antenna, dst := range paths[:c.antennas] {
			for prb, precision := range precisions[antenna] {
				gain := float32(math.Sqrt(float64(power * attenuation[prb] * precision)))
				dst.Re[prb], dst.Im[prb] = gain*dst.Re[prb], gain*dst.Im[prb]
			}
		}
	}
}

// path returns the channel at one or two points in each PRB, and what brings it to the present gain.
func (r *Reporter) path(antenna, port int) (h vec.Planar, scale float32) {
	if !r.onCSIRS {
		return r.meter.sparse(antenna, port), 1
	}
	if r.signals == nil { // a resource that is not activated
		return r.meter.chooser.path(antenna, port), 0
	}
	h, gain := r.signals.Channel(antenna, port)
	if gain == 0 {
		return h, 0
	}
	return h, r.meter.estimator.Subframe().Gain / gain
}

// measuredOnIM returns what the CSI-IM resource has shown up to the report's reference resource, or nil.
func (r *Reporter) measuredOnIM() *csirs.Power {
	if r.im == nil {
		return nil
	}
	return r.im.Until(r.tti - r.process.delay)
}

// noise returns that of the CSI-IM resource, or of the report's set of subframes, or without either that of them all.
func (r *Reporter) noise(antenna, prb int) float32 {
	e := r.meter.estimator
	if power := r.measuredOnIM(); power != nil {
		const cleanest = 1e-3 // beside the noise on the CRS, which is never zero
		gain := e.Subframe().Gain
		return max(power[antenna][prb]*gain*gain, cleanest*e.Noise(antenna, prb))
	}
	if r.sets != nil && r.sets[r.report.Set].count > 0 {
		gain := e.Subframe().Gain
		return r.sets[r.report.Set].noise[antenna][prb] * gain * gain
	}
	return e.Noise(antenna, prb)
}

// power returns that of the reference resource over all ports, beside one port's reference signal (TS 36.213 7.2.3).
func (r *Reporter) power() float64 {
	if r.onCSIRS {
		return r.powerOnCSIRS()
	}
	// About a quarter of the resource elements share their symbol with reference signals (Table 5.2-1).
	ratio := (5 - float64(r.meter.PB&3)) / [...]float64{5, 4}[min(r.ports-1, 1)]
	return float64(r.ports) * math.Pow(10, (r.config.PA+float64(r.config.CSI.EPREOffset))/10) * math.Pow(ratio, 0.25)
}

func (r *resource) powerOnCSIRS() float64 { return float64(r.ports) * math.Pow(10, float64(r.pc)/10) }
