package csi

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
)

// The UE's side of FD-MIMO: the resources that it measures, and the choice among them.

// emimoResources is what a reporter with eMIMO-Type or a large codebook uses of its meter.
type emimoResources struct {
	// signals and ims are by entry, and surveys by CSI subframe set. An entry that is not activated has no signals.
	signals [lte.MaxBeamformedResources]*signals
	ims     [lte.MaxBeamformedResources]*imResource
	surveys [2]*survey
}

func (r *Reporter) takeEMIMO() {
	own, d, m := new(emimoResources), &r.config, r.meter
	r.emimo = own
	large := r.large(1)
	for cri := range r.cris {
		entry, im := r.entryOf(cri), r.process.im
		if e := d.CSI.EMIMO; e != nil && im.Enabled && e.Resources[entry].Sets[r.set].IM > 0 {
			im = d.Lists().IM[e.Resources[entry].Sets[r.set].IM-1]
		}
		if im.Enabled && own.ims[entry] == nil {
			own.ims[entry] = m.takeInterference(im, r.process.subframes)
		}
		if (large || r.activated>>entry&1 != 0) && own.signals[entry] == nil {
			own.signals[entry] = m.takeSignals(d.ResourceSignals(entry), large)
		}
	}
	for set := 0; large && (set == 0 || set == 1 && d.CSI.HasSets()); set++ {
		r.use(0, set)
		own.surveys[set] = m.takeSurvey(&r.setup, own.signals[0])
	}
}

func (e *emimoResources) release(m *Meter) {
	for _, s := range e.surveys {
		m.releaseSurvey(s)
	}
	for entry, s := range e.signals {
		m.releaseSignals(s)
		m.releaseInterference(e.ims[entry])
	}
}

// Activate is that of the Link, and begins or ends the measurements.
func (r *Reporter) Activate(octets lte.CSIRSActivation) {
	r.Link.Activate(octets)
	r.retake()
	for _, child := range r.reporters {
		child.retake()
	}
}

func (r *Reporter) retake() {
	old := r.resources
	r.takeResources()
	old.release(r.meter)
}

// turnTo puts the resource of a CRI in use, with its measurements.
func (r *Reporter) turnTo(cri int) {
	r.use(cri, r.report.Set)
	r.signals, r.im = r.emimo.signals[r.entry], r.emimo.ims[r.entry]
}

// fillEMIMO is fill with emimoResources.
func (r *Reporter) fillEMIMO(p *lte.PUSCH) {
	if r.report.Type.hasCRI() && r.cris > 1 {
		best := r.bestCRI()
		if r.mayUseBoth(r.report.Type) && r.chooseBoth(best.merit) {
			return
		}
		r.report.CRI = best.pmi
	}
	r.turnTo(r.report.CRI)
	if r.signals != nil && r.signals.config.Subframes == lte.OnRequest && r.report.Type.aperiodic() {
		request, _ := r.request(r.tti, p)
		r.signals.UpdateFrom(r.meter.estimator, request)
	}
	r.prepare(r.emimo.surveys[r.report.Set])
	r.meter.chooser.choose(&r.report, &r.last[r.report.Set])
}

// bestCRI compares the throughput on the two resources that arrive with the highest SINR.
func (r *Reporter) bestCRI() (best winner) {
	c, strongest := &r.meter.chooser, shortlist{limit: 2}
	for cri := range r.cris {
		var sum float32
		if r.cris > strongest.limit {
			r.turnTo(cri)
			r.measure()
			sum = c.energy() / float32(r.ports)
		}
		if strongest.wants(sum) {
			strongest.add(cri, sum)
		}
	}
	for _, cri := range strongest.firsts[:strongest.count] {
		r.turnTo(cri)
		r.prepare(nil)
		trial := r.report
		if trial.Type.aperiodic() {
			trial.Type, trial.SubbandSize = Mode3, 0
		}
		// Between two that both reach the highest CQI, the stronger wins.
		const tie = 1e-4
		best.offer(c.rank(&trial)+tie*float32(math.Log1p(float64(c.energy())/float64(r.ports))), cri)
	}
	return best
}
