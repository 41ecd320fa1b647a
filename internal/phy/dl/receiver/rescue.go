package receiver

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
)

// rescue spends the costly detectors on the TBs that have failed: successive cancellation where the other TB has decoded,
// and otherwise joint detection, which may in turn decode one of them.
func (u *User) rescue(job *lte.DecodeJob, result *lte.DecodeResult) {
	r, a := u.receiver, job.Assignment
	var cancelled [lte.MaxCodewords]bool
	for step, tb := range [...]int{0, 1, 0} {
		if !job.Decode[tb] || result.TBs[tb] != nil || result.CodedBits[tb] == 0 || cancelled[tb] {
			continue
		}
		buffers, codeword, other := &u.buffers[a.Process][tb], a.TBs[tb].Codeword, result.TBs[1-tb]
		coding, mode := codingOf(a, tb, result.CodedBits[tb]), u.config.TransmissionMode
		cancelled[tb] = other != nil && r.sent[1-tb].certain
		switch {
		case cancelled[tb]:
			llrs := r.shared.Cancel(a, codeword, buffers.failed, func() []byte { return r.encodeAgain(other, r.sent[1-tb].Params) })
			result.TBs[tb] = u.combine(buffers, a.Identity, tb, llrs, coding, mode)
		case step < lte.MaxCodewords:
			result.TBs[tb] = u.combine(buffers, a.Identity, tb, r.shared.Refine(a, codeword, buffers.failed), coding, mode)
		}
	}
}

// sentCoding is how the TB that decoded last was rate-matched. That is not certain if it decoded under both sizes of the
// circular buffer, and they give different bits.
type sentCoding struct {
	transport.Params
	certain bool
}

// encodeAgain returns the coded bits of a TB that has decoded, or nil.
func (r *Receiver) encodeAgain(tb []byte, p transport.Params) []byte {
	if p.G > len(r.coded) || r.encoder.Encode(r.coded[:p.G], tb, p) != nil {
		return nil
	}
	return r.coded[:p.G]
}

// failures follows the share of the cell's TBs that were tried and failed, of which the last did so in a subframe.
type failures struct {
	share float32
	last  lte.TTI
}

func (f *failures) add(t lte.TTI, result *lte.DecodeResult) {
	const memory = 32
	for tb, bits := range result.CodedBits {
		if bits == 0 {
			continue
		}
		f.share = max(f.share-f.share/memory, 1e-6) // no denormals
		if result.TBs[tb] == nil {
			f.share, f.last = f.share+1.0/memory, t
		}
	}
}

// Failing reports whether a TB has failed in this subframe, and far more do than the tenth that a scheduler aims at.
func (r *Receiver) Failing() bool { return r.failures.last == r.now && r.failures.share > 0.3 }
