package pdsch

import (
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
// so of a span of the codeword's bits. There it replaces the soft bits by what takes them to the mean of both
// detectors', which decodes better than either. It returns nil if it cannot help, or has used up its budget.
func (r *Receiver) Refine(a *lte.Assignment, codeword int, failed func(start, end int) bool) []llr.Bit {
	qm, d, f := modulations(a), r.detector, &r.refiner
	own := qm[codeword]
	if r.attenuation != nil || d.precoders.Layers != 2 || d.precoders.Scheme == lte.TransmitDiversity || a.Codewords() != 2 || own > detect.MaxJointOrder {
		return nil
	}
	// each visits the runs in question, with the elements before each.
	each := func(visit func(run *run, done int)) {
		for i, done := 0, 0; i < r.runs.count; i++ {
			run := &r.runs.store[i]
			n := len(run.places())
			if failed(done*own, (done+n)*own) {
				visit(run, done)
			}
			done += n
		}
	}
	work := 0
	each(func(run *run, _ int) { work += run.Width * max(1<<own, leastPoints) })
	if work == 0 {
		return nil
	}
	if afforded := r.history.budget.afford(d.estimator.Subframe().TTI, work); !afforded {
		return nil
	}
	llrs := r.codewords(a)[codeword]
	each(func(run *run, done int) {
		d.detect(run, done, f.amplitude[run.kind()])
		ratio, bits := d.ones, f.bits[:len(run.places())*own]
		if d.precoders.ports == 2 {
			ratio = d.lanes[run.kind()].weights[1][0]
		}
		f.joint.Demap(bits, d.matched[0], ratio.Slice(0, detect.Padded(run.Width)), codeword, qm, run.places())
		r.scrambling[codeword].Descramble(bits, done*own)
		linear := llrs[done*own:][:len(bits)]
		for i, v := range bits {
			linear[i] = (v - linear[i]) / 2
		}
	})
	return llrs
}
