package ulrx

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// independentAcks bounds the assignments whose outcomes are tried in every combination.
const independentAcks = 4

// hypothesis is one thing that the UE may have sent, and what the eNB may conclude from it.
type hypothesis struct {
	plan   uplink.Plan
	acks   [lte.MaxAckSet]lte.Ack
	scells scellOutcomes
	// complete is set for the HARQ-ACK of a UE that has missed nothing.
	complete bool
}

// hypotheses finds what a UE may send by putting every outcome through the UE's own rules.
type hypotheses struct {
	found []hypothesis
	// The rest is the outcome that is supposed. allOK says that it acknowledges everything, and partial that others
	// than those that are tried can give the same count of ACKs.
	acks           [lte.MaxAckSet]lte.Ack
	scells         scellAcks
	outcomes       scellOutcomes
	allOK, partial bool
}

// list returns the distinct hypotheses. The first is that the UE missed every assignment and makes no request.
// With beside they are of the PUCCH that goes with the subframe's PUSCH.
func (h *hypotheses) list(setup *uplink.Setup, d *lte.Dedicated, sf lte.UplinkSubframe, e *Expect, beside bool) ([]hypothesis, error) {
	expected, occasion, reports := sf.Acks[:min(len(sf.Acks), lte.MaxAckSet)], sf.SR, [2]*lte.CSIReport{sf.CSI}
	sf.Acks, h.found = h.acks[:len(expected)], h.found[:0]
	choices := 1
	if (e.Sleeps || e.Displaced) && sf.CSI != nil && (sf.PUSCH == nil || beside) {
		choices = len(reports)
	}
	for outcome := 0; h.next(setup, d, e, &sf, outcome); outcome++ {
		for choice := range 2 * choices {
			if choice%2 == 1 && !occasion {
				continue
			}
			sf.SR, sf.CSI = choice%2 == 1, reports[choice/2]
			var plan uplink.Plan
			var err error
			if beside {
				plan, err = setup.ChooseSimultaneousPUCCH(d, &sf)
			} else {
				plan, err = choose(setup, d, &sf, e.On)
			}
			if err != nil {
				return nil, err
			}
			h.add(plan, h.allOK)
		}
	}
	return h.found, nil
}

// next gives a subframe the numbered outcome of what is expected, and reports whether there is one.
func (h *hypotheses) next(setup *uplink.Setup, d *lte.Dedicated, e *Expect, sf *lte.UplinkSubframe, outcome int) bool {
	switch expected := e.Acks[:len(sf.Acks)]; {
	case e.WithoutUCI && outcome > 0:
		return false
	case len(e.Configured) > 0:
		h.acks = [lte.MaxAckSet]lte.Ack{}
		return h.supposeOnAll(setup, d, &e.UplinkSubframe, sf, outcome)
	default:
		exists := h.suppose(expected, outcome)
		h.allOK, h.partial, h.outcomes = h.perfect(expected), false, scellOutcomes{}
		return exists
	}
}

// isCoded reports whether a plan's feedback has too many values to try, so that its bits are decoded.
func isCoded(plan *uplink.Plan) bool {
	return plan.HARQAck.Codebook && (plan.Channel == uplink.PUCCH || plan.HARQAck.Count > 2)
}

// suppose sets the numbered outcome, and reports whether there is one. Each assignment is a digit: 0 for DTX,
// or 1 plus a bit for each codeword. Assignments beyond independentAcks share the last digit.
func (h *hypotheses) suppose(expected []lte.Ack, outcome int) bool {
	h.acks = [lte.MaxAckSet]lte.Ack{}
	digit, digits := 0, 0
	for m, ack := range expected {
		if !ack.Assigned {
			continue
		}
		digits++
		if digits <= independentAcks {
			base := 1 + 1<<lte.MaxCodewords
			if ack.Codewords < lte.MaxCodewords && digits < independentAcks {
				base = 1 + 1<<1
			}
			digit, outcome = outcome%base, outcome/base
		}
		ack.Assigned, ack.OK = digit > 0, [lte.MaxCodewords]bool{digit == 2 || digit == 4, digit > 2}
		h.acks[m] = ack
	}
	return outcome == 0
}

// perfect reports whether the supposed outcome, which is then the last, acknowledges everything.
func (h *hypotheses) perfect(expected []lte.Ack) bool {
	for m, ack := range expected {
		if ok := h.acks[m].OK; ack.Assigned && (!ok[0] || ack.Codewords > 1 && !ok[1]) {
			return false
		}
	}
	return true
}

// add keeps, of all the outcomes that sound alike, only the ACKs that they share. But the perfect outcome
// is far likelier than those that TDD's counts modulo 3 and 4 confuse with it (TS 36.213 Tables 7.3-1 and 7.3-X).
func (h *hypotheses) add(plan uplink.Plan, perfect bool) {
	if f := &plan.HARQAck; f.Bundled > 0 {
		f.Bundled = (f.Bundled-1)%4 + 1 // four scrambling sequences take turns (TS 36.212 Table 5.2.2.6-A)
	}
	plan.HARQAck.Known = 0
	if plan.Channel == uplink.PUSCH {
		plan.CSICells = 0 // joinReports has settled them
	}
	complete := perfect && plan.HARQAck.Count > 0
	if isCoded(&plan) {
		var zeros uplink.Message
		plan.HARQAck.SetMessage(zeros[:plan.HARQAck.Count])
		plan.SR, perfect = false, false
	}
	supposed := hypothesis{plan, h.acks, h.outcomes, complete}
	if h.partial && !perfect && plan.Channel == uplink.PUCCH && (plan.SR || plan.CSI) {
		supposed = hypothesis{plan: plan}
	}
	for i := range h.found {
		known := &h.found[i]
		if known.plan != plan {
			continue
		}
		if known.complete && !complete {
			return // it is far likelier than any other outcome that sounds the same
		}
		if perfect && plan.HARQAck.Count > 0 {
			*known = supposed
		}
		known.complete = known.complete || complete
		known.scells.intersect(&supposed.scells)
		for m, ack := range &supposed.acks {
			kept := &known.acks[m]
			kept.Assigned = kept.Assigned && ack.Assigned
			kept.OK = [lte.MaxCodewords]bool{kept.OK[0] && ack.OK[0], kept.OK[1] && ack.OK[1]}
		}
		return
	}
	h.found = append(h.found, supposed)
}
