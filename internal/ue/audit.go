package ue

import (
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// Breaches that cost no message its meaning, so that no layer drops it.
var (
	errLateRAR     = errors.New("the random access response comes after its window (TS 36.321 5.1.4)")
	errCodeRate    = errors.New("a first transmission has a code rate above 0.932, which a UE need not decode (TS 36.213 7.1.7)")
	errResized     = errors.New("a retransmission has another size than its first transmission (TS 36.321 5.3.2.2)")
	errMisplacedSI = errors.New("an SI message comes outside its window (TS 36.331 5.2.3)")
)

// breach is something that only the eNB can be blamed for, once it has happened too often to be chance.
type breach struct {
	reason error
	// proof is the seconds within which it must be seen for that.
	proof float64
	// own is set if another UE's capabilities or configuration could make it right, and harmless if it stops no link.
	own, harmless bool
}

const (
	// A false pass of a PDCCH's 16 bits of CRC comes every few seconds at worst, and a TB's of 24 next to never.
	provenAfter            = 4
	byControl, byTB        = 1, 16
	tellBreachEverySeconds = 10
)

var breaches = [...]breach{
	{reason: dci.ErrRIV, proof: byControl},
	{reason: dci.ErrDFTSize, proof: byControl},
	{reason: dci.ErrShortDwPTS, proof: byControl},
	{reason: dci.ErrSubset, proof: byControl, own: true},
	{reason: dci.ErrEmpty, proof: byControl, own: true},
	{reason: dci.ErrMCS, proof: byControl, own: true},
	{reason: dci.ErrPrecoding, proof: byControl, own: true},
	{reason: dci.ErrProcess, proof: byControl, own: true},
	{reason: mac.ErrMask, proof: byControl, own: true},
	{reason: mac.ErrGrantSubframe, proof: byControl, own: true},
	{reason: errCodeRate, proof: byControl, harmless: true},
	{reason: errResized, proof: byControl, harmless: true},
	// One may be for another UE that has drawn the same preamble a frame later.
	{reason: errLateRAR, proof: byControl, own: true},
	{reason: pdu.ErrTruncated, proof: byTB, own: true},
	{reason: pdu.ErrReserved, proof: byTB, own: true},
	{reason: errMisplacedSI, proof: byTB, harmless: true},
}

// suspicion is what has been seen of one breach. Times are air time.
type suspicion struct {
	count int
	// latest is a ring of the last sightings.
	latest [provenAfter]float64
	// proven is when it last was.
	proven float64
}

// audit watches the eNB through one UE, whose false passes of a CRC are as rare among a thousand as alone.
type audit struct {
	suspicions [len(breaches)]suspicion
	// overhears is set if the connections are those of other UEs.
	overhears bool
	// deafUntil is the air time up to which the UE may take a retransmission for a first one, since it has missed PDCCHs on purpose.
	deafUntil float64
	// sent grows to the highest ServCellIndex, since each serving cell has HARQ processes of its own.
	sent [][lte.MaxDownlinkProcesses][lte.MaxCodewords]sentTB
}

// sentTB is the latest transmission of a HARQ process.
type sentTB struct {
	rnti lte.RNTI
	ndi  bool
	bits int
	tti  lte.TTI
}

// suspect counts a reason against the eNB if it is a breach, and reports whether that is proven.
func (p *progress) suspect(reason error) bool {
	for i, b := range &breaches {
		if !errors.Is(reason, b.reason) || b.own && p.audit.overhears {
			continue
		}
		s, now := &p.audit.suspicions[i], p.run.now.Time
		s.latest[s.count%provenAfter] = now
		s.count++
		if s.count < provenAfter || now-s.latest[s.count%provenAfter] > b.proof {
			return false
		}
		s.proven = now
		if quiet := &p.run.quiet[i]; now >= *quiet {
			*quiet = now + tellBreachEverySeconds
			p.fault(fmt.Errorf("%w; seen %d times", reason, s.count))
		}
		return true
	}
	return false
}

// breachSince returns the commonest breach that has been proven since an air time, or nil.
func (a *audit) breachSince(time float64) (reason error) {
	most := 0
	for i, s := range &a.suspicions {
		if s.proven > time && s.count > most && !breaches[i].harmless {
			reason, most = breaches[i].reason, s.count
		}
	}
	return reason
}

// auditAssignment checks an assignment that HARQ has just handled.
func (p *progress) auditAssignment(a *lte.Assignment, result *lte.DecodeResult, outcomes *mac.Outcomes) {
	// Beyond soon, in subframes, a whole TB may have gone unseen in between.
	const highestRate, soon = 0.932, 40
	for len(p.audit.sent) <= a.At.Cell {
		p.audit.sent = append(p.audit.sent, [lte.MaxDownlinkProcesses][lte.MaxCodewords]sentTB{})
	}
	for i := range a.TBs {
		b, last := &a.TBs[i], &p.audit.sent[a.At.Cell][a.Process][i]
		if !b.Enabled || b.Bits == 0 || a.Kind != lte.KindC || a.BR.Count > 1 || a.Blind.Count > 1 || p.run.now.Time < p.audit.deafUntil {
			continue
		}
		if last.rnti == a.RNTI && last.ndi == b.NDI && b.RV != 0 && p.run.tti-last.tti < soon && last.bits != b.Bits {
			p.suspect(errResized)
		}
		*last = sentTB{a.RNTI, b.NDI, b.Bits, p.run.tti}
		coded := result.CodedBits[i]
		if outcomes[i].Transmission == mac.NewTransmission && b.RV == 0 && coded > 0 && float64(transport.Segment(b.Bits).Bits()) > highestRate*float64(coded) {
			p.suspect(errCodeRate)
		}
	}
}
