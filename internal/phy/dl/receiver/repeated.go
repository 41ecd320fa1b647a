package receiver

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/ltem/brpdsch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// Repetitions sums the soft bits of a BL/CE UE's TB over subframes. Such a TB is one CB, so the transmissions of a
// redundancy version all start with the same bit, whatever their lengths. The zero value is empty.
type Repetitions struct {
	byRV [len(lte.RedundancyVersions)][]llr.Bit
	// Count is of the subframes that have been added.
	Count int
}

// Reset empties it.
func (s *Repetitions) Reset() {
	for rv := range s.byRV {
		s.byRV[rv] = s.byRV[rv][:0]
	}
	s.Count = 0
}

// Take moves all that another holds into it.
func (s *Repetitions) Take(other *Repetitions) {
	count := s.Count + other.Count
	for rv, sum := range &other.byRV {
		s.add(sum, rv)
	}
	s.Count = count
	other.Reset()
}

func (s *Repetitions) add(llrs []llr.Bit, rv int) {
	sum := s.byRV[rv]
	if held := len(sum); held < len(llrs) {
		// Room for a whole narrowband of 16QAM, so that only a wider assignment allocates again.
		const narrowband = 4 * lte.NarrowbandPRBs * lte.SubcarriersPerRB * lte.MaxSymbols
		if cap(sum) < len(llrs) {
			sum = slices.Grow(sum, max(len(llrs), narrowband)-held)
		}
		sum = sum[:len(llrs)]
		clear(sum[held:])
	}
	llr.Accumulate(sum, llrs)
	s.byRV[rv] = sum
	s.Count++
}

// BeginBR is Begin for BL/CE UEs, which read no control region. It reports whether the subframe can be demodulated.
func (r *Receiver) BeginBR(s *grid.Subframe) bool { return r.estimate(s) }

// Collect adds the present subframe's repetition of a broadcast, if it has one.
func (r *Receiver) Collect(s *Repetitions, a *lte.Assignment) {
	r.collect(s, a, pdsch.Config{}, r.dropped)
}

// Collect adds the present subframe's repetition of an assignment, if it has one.
func (u *User) Collect(s *Repetitions, a *lte.Assignment) {
	config := pdsch.Config{History: &u.history}
	if !a.Kind.Broadcast() {
		config.PA = u.config.PA
	}
	if u.Attenuation != nil {
		config.Attenuation = u.Attenuation()
	}
	u.receiver.collect(s, a, config, u.Dropped)
}

func (r *Receiver) collect(s *Repetitions, a *lte.Assignment, config pdsch.Config, dropped func(error)) {
	if !brpdsch.Sent(r.cell, a, r.now) {
		return
	}
	one := &r.repetition
	*one, config.ControlSymbols = brpdsch.In(r.cell, a, r.now)
	llrs, err := r.demodulate(one, config)
	if err != nil {
		dropped(err)
		return
	}
	s.add(llrs[0], one.TBs[0].RV)
}

// decodeRepetitions combines all redundancy versions with a soft buffer.
func (r *Receiver) decodeRepetitions(buffer *transport.SoftBuffer, s *Repetitions, a *lte.Assignment, softBits int) (tb []byte, codedBits int) {
	first := slices.IndexFunc(s.byRV[:], func(sum []llr.Bit) bool { return len(sum) > 0 })
	if first < 0 {
		return nil, 0
	}
	coding := func(rv int) transport.Params {
		p := brpdsch.Coding(r.cell, a, len(s.byRV[rv]), softBits)
		p.RV = rv
		return p
	}
	for rv := first + 1; rv < len(s.byRV); rv++ {
		if len(s.byRV[rv]) > 0 {
			_ = buffer.Add(s.byRV[rv], coding(rv)) // the first meets the same error
		}
	}
	return r.decode(buffer, a.Identity, 0, s.byRV[first], coding(first)), len(s.byRV[first])
}

// DecodeRepeatedBroadcast decodes what has been collected of a broadcast, and returns nil if the CRC fails.
func (r *Receiver) DecodeRepeatedBroadcast(s *Repetitions, a *lte.Assignment) []byte {
	var buffers softBuffers
	r.Log.beginPDSCH()
	data, _ := r.decodeRepetitions(buffers.under(Full, r.pool), s, a, 0)
	r.retire(&buffers)
	tbs := r.decide(a.Identity, [lte.MaxCodewords][]byte{data})
	first := [lte.MaxCodewords]bool{true}
	r.Log.endPDSCH(&lte.DecodeJob{Assignment: a, Decode: first, NewData: first}, tbs)
	return tbs[0]
}

// DecodeRepeated is Decode for an assignment whose repetitions have been collected.
func (u *User) DecodeRepeated(job *lte.DecodeJob, s *Repetitions) (result lte.DecodeResult) {
	r, buffers := u.receiver, &u.buffers[job.Process][0]
	r.Log.beginPDSCH()
	if job.NewData[0] {
		buffers.release()
	}
	if job.Decode[0] {
		result.TBs[0], result.CodedBits[0] = r.decodeRepetitions(buffers.under(Limited, r.pool), s, job.Assignment, u.limit.Bits)
		result.TBs = r.decide(job.Identity, result.TBs)
	}
	r.Log.endPDSCH(job, result.TBs)
	if result.TBs[0] != nil {
		r.retire(buffers)
	}
	return result
}
