package mac

import (
	"hash/crc32"

	"github.com/lteue/lteue/internal/lte"
)

// staleAfter is the age in subframes beyond which an untoggled NDI more likely
// means that a whole TB went unseen than that the old one is sent again.
// With repetitions a round trip may take seconds.
const staleAfter, staleAfterRepeated = 100, 5000

// Transmission says what one transmission of a TB was.
type Transmission uint8

// The kinds of transmission.
const (
	// Disabled is a TB that the assignment does not have.
	Disabled Transmission = iota
	// Unsized refers to the size of an earlier transmission, which was missed.
	Unsized
	NewTransmission
	Retransmission
	// Duplicate repeats a TB that has been delivered.
	Duplicate
)

// Outcome is what became of one transmission of a TB.
type Outcome struct {
	Transmission Transmission
	// TB is set if it has been decoded for the first time.
	TB []byte
}

// ACK reports whether the transmission is acknowledged.
func (o *Outcome) ACK() bool { return o.TB != nil || o.Transmission == Duplicate }

// Outcomes are those of an assignment, by TB.
type Outcomes [lte.MaxCodewords]Outcome

// DownlinkHARQ is the HARQ entity of TS 36.321 5.3.2 for one C-RNTI on one serving cell.
type DownlinkHARQ struct {
	tbs [lte.MaxDownlinkProcesses][lte.MaxCodewords]downlinkTB
}

// downlinkTB is what a HARQ process knows of a TB.
type downlinkTB struct {
	bits     int // 0 until the first transmission
	heard    lte.TTI
	checksum uint32
	ndi, sps bool
	decoded  bool
	// expected is what the transmission being decoded seems to be.
	expected Transmission
	// mayRepeat is set if that may yet prove to be the decoded TB again, and stale if it came long after.
	mayRepeat, stale bool
}

// Flush forgets every TB, so that the next transmission of each process is a new one.
func (h *DownlinkHARQ) Flush() { clear(h.tbs[:]) }

// Used reports whether any TB has been assigned since the last Flush.
func (h *DownlinkHARQ) Used() bool { return h.tbs != DownlinkHARQ{}.tbs }

// Job says what to decode of an assignment, whose implicit sizes it fills in. Finish must follow.
func (h *DownlinkHARQ) Job(a *lte.Assignment) lte.DecodeJob {
	job := lte.DecodeJob{Assignment: a}
	for i := range a.TBs {
		if a.TBs[i].Enabled {
			expected := h.tbs[a.Process][i].expect(a, &a.TBs[i])
			job.Decode[i], job.NewData[i] = expected == NewTransmission || expected == Retransmission, expected == NewTransmission
		}
	}
	return job
}

// expect is TS 36.321 5.3.2.2, up to the decoding.
func (s *downlinkTB) expect(a *lte.Assignment, tb *lte.TransportBlock) Transmission {
	// Under the SPS C-RNTI the NDI marks a retransmission, and a change of RNTI counts as a toggle (5.3.1).
	sps := a.Kind == lte.KindSPS
	untoggled := sps == s.sps && (sps && tb.NDI || !sps && s.ndi == tb.NDI)
	same := s.bits != 0 && untoggled && (tb.Bits == 0 || tb.Bits == s.bits)
	if !same && tb.Bits == 0 {
		s.expected = Unsized
		return s.expected
	}
	age := a.At.Start - s.heard
	s.stale = tb.Bits != 0 && (age > staleAfterRepeated || age > staleAfter && a.BR.Count == 0)
	s.heard, s.mayRepeat = a.At.End(), same && s.decoded
	switch mayBeNew := s.stale || tb.RV == 0 && tb.Bits != 0 && a.Blind.Index == 0; {
	case same && s.decoded && !mayBeNew:
		s.expected = Duplicate
	case same && !s.decoded && !s.stale:
		s.expected = Retransmission
	default:
		s.expected = NewTransmission
	}
	if same {
		tb.Bits = s.bits
	}
	return s.expected
}

// Finish takes the result of a job, and returns the HARQ-ACK.
func (h *DownlinkHARQ) Finish(job *lte.DecodeJob, result *lte.DecodeResult) (ack lte.Ack, outcomes Outcomes) {
	a := job.Assignment
	ack = lte.Ack{Assigned: true, Codewords: a.Codewords(), CCE: a.CCE, TPC: a.TPC, DAI: a.DAI, TotalDAI: a.TotalDAI, ARI: a.ARI, Configured: a.Configured}
	ack.Enhanced, ack.Resource, ack.Msg4 = a.Enhanced, a.AckResource, a.Kind == lte.KindTemporary
	ack.Swapped, ack.Overriding = ack.Codewords > 1 && a.TBs[0].Codeword == 1, a.Overriding
	ack.Delay, ack.Bundle = a.BR.AckDelay, a.BR.Bundle
	for i := range a.TBs {
		if a.TBs[i].Enabled {
			outcomes[i] = h.tbs[a.Process][i].finish(a, &a.TBs[i], result.TBs[i])
			ack.OK[a.TBs[i].Codeword] = outcomes[i].ACK()
		}
	}
	return ack, outcomes
}

func (s *downlinkTB) finish(a *lte.Assignment, tb *lte.TransportBlock, data []byte) Outcome {
	if s.expected == Unsized || s.expected == Duplicate {
		return Outcome{Transmission: s.expected}
	}
	checksum := crc32.ChecksumIEEE(data)
	// Two missed toggles make a new TB look like a repeat; only its content tells.
	if s.mayRepeat && (data == nil && !s.stale || data != nil && checksum == s.checksum) {
		return Outcome{Transmission: Duplicate}
	}
	outcome := Outcome{Transmission: s.expected, TB: data}
	*s = downlinkTB{bits: tb.Bits, ndi: tb.NDI, sps: a.Kind == lte.KindSPS, heard: s.heard, decoded: data != nil, checksum: checksum}
	return outcome
}

// BroadcastHARQ is the broadcast process of TS 36.321 5.3.1: it combines the
// repetitions of one system information message.
type BroadcastHARQ struct {
	start lte.TTI
	bits  int
}

// SIB1Period returns the start of the 80 ms in which SIB1 is repeated.
func SIB1Period(t lte.TTI) lte.TTI { return t - t%80 }

// Prepare takes an assignment of the SIB1 period or SI window that began at start.
// It sets an implicit redundancy version, and says whether the soft buffer starts afresh.
func (h *BroadcastHARQ) Prepare(t, start lte.TTI, a *lte.Assignment) (newData bool) {
	tb := &a.TBs[0]
	if a.ImplicitRV {
		k := int(t - start)
		if t.IsSIB1() {
			k = t.SFN() / 2
		}
		tb.RV = lte.RedundancyVersions[k%4]
	}
	newData = h.bits != tb.Bits || h.start != start
	h.start, h.bits = start, tb.Bits
	return newData
}

// Decoded ends the combining.
func (h *BroadcastHARQ) Decoded() { h.bits = 0 }
