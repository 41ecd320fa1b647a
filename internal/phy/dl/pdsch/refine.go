package pdsch

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// Joint detection has a budget by air time, and so alike on every machine. Its work counts the points that are tried,
// and at least leastPoints for each element, as the decoder then runs again. mostWork is one layer of 64QAM on 20 MHz.
const (
	leastPoints     = 32
	mostWork        = 1 << 20
	workPerSubframe = mostWork / 4
)

// refiner is what Refine keeps.
type refiner struct {
	joint detect.Joint
	bits  [maxRun * detect.MaxJointOrder]llr.Bit
	// amplitude is that of the last pass.
	amplitude [kinds]float32
	// means holds, for a codeword that has been refined, the soft bits that its buffer has had in all.
	means   [lte.MaxCodewords][]llr.Bit
	refined [lte.MaxCodewords]bool
}

// jointBudget holds the work that had not yet been earned back in a subframe.
type jointBudget struct {
	spent int64
	tti   lte.TTI
}

// afford books some work in subframe t, if the budget holds it.
func (f *jointBudget) afford(t lte.TTI, work int) bool {
	f.spent, f.tti = max(f.spent-int64(max(t-f.tti, 0))*workPerSubframe, 0), t
	if f.spent+int64(work) > mostWork {
		return false
	}
	f.spent += int64(work)
	return true
}

// Refine follows Demodulate for a codeword that did not decode. It detects two layers again, jointly, where failed says
// so of a span of the codeword's bits. The second may be that of a UE whose modulation the DCI tells. There it replaces the
// soft bits by what takes them to the mean of both detectors', which decodes better than either.
// It returns nil if it cannot help, or has used up its budget.
func (r *Receiver) Refine(a *lte.Assignment, codeword int, failed func(start, end int) bool) []llr.Bit {
	qm, d, f := jointOrders(a), r.detector, &r.refiner
	own := qm[codeword]
	if r.attenuation != nil || r.apart || d.precoders.Layers != 2 || d.precoders.Scheme == lte.TransmitDiversity || qm[1] == 0 || a.Superposed() || own > detect.MaxJointOrder {
		return nil
	}
	if afforded := r.afford(own, failed, max(1<<own, leastPoints)); !afforded {
		return nil
	}
	llrs := r.codewords(a)[codeword]
	f.refined[codeword] = true
	r.eachFailed(own, failed, func(run *run, done int) {
		bits := f.bits[:len(run.places())*own]
		f.joint.Demap(bits, d.matched[0], r.matchTwo(run, done), codeword, qm, run.places())
		r.scrambling[codeword].Descramble(bits, done*own)
		linear, means := llrs[done*own:][:len(bits)], f.means[codeword][done*own:][:len(bits)]
		for i, v := range bits {
			step := (v - linear[i]) / 2
			linear[i], means[i] = step, linear[i]+step
		}
	})
	return llrs
}

// eachFailed visits the runs that hold failed bits of a codeword with so many on each element. done counts the elements before.
func (r *Receiver) eachFailed(bits int, failed func(start, end int) bool, visit func(run *run, done int)) {
	for i, done := 0, 0; i < r.runs.count; i++ {
		run := &r.runs.store[i]
		n := len(run.places())
		if failed(done*bits, (done+n)*bits) {
			visit(run, done)
		}
		done += n
	}
}

// afford books so much work for each element of those runs, if there are any and the budget holds it.
func (r *Receiver) afford(bits int, failed func(start, end int) bool, points int) bool {
	work := 0
	r.eachFailed(bits, failed, func(run *run, _ int) { work += run.Width * points })
	return work > 0 && r.history.budget.afford(r.detector.estimator.Subframe().TTI, work)
}

// matchTwo leaves a run of two layers in the detector's first matched filter, and returns the ratio that goes with it.
func (r *Receiver) matchTwo(run *run, done int) vec.Planar {
	d := r.detector
	d.detect(run, done, r.refiner.amplitude[run.kind()])
	if d.precoders.ports == 2 {
		return d.lanes[run.kind()].weights[1][0].Slice(0, detect.Padded(run.Width))
	}
	return d.ones.Slice(0, detect.Padded(run.Width))
}
