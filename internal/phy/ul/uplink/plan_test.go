package uplink

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

func spell(p Plan) string {
	words := []string{p.Channel.String()}
	add := func(when bool, format string, args ...any) {
		if when {
			words = append(words, fmt.Sprintf(format, args...))
		}
	}
	add(p.Channel == PUCCH, "%s@%d", p.Format, p.Resource)
	add(p.HARQAck.Count > 0, "%v", p.HARQAck.Bits[:p.HARQAck.Count])
	add(p.HARQAck.Bundled > 0, "of %d", p.HARQAck.Bundled)
	add(p.SR, "SR")
	add(p.CSI, "CSI")
	add(p.Shortened, "short")
	add(p.SRSCount > 0, "SRS")
	return strings.Join(words, " ")
}

type (
	subframe = lte.UplinkSubframe
	choice   struct {
		want    string
		sf      subframe
		changes []func(*rig)
	}
)

func with(changes ...func(*rig)) []func(*rig) { return changes }

func checkChoices(t *testing.T, tti lte.TTI, choices []choice) {
	for i, c := range choices {
		assert.Equal(t, c.want, spell(newRig(t, 25, c.changes...).send(tti, c.sf).Plan), "case %d", i)
	}
}

// contentionFree returns the PUSCH that the RAR to a dedicated preamble grants.
func contentionFree() *lte.PUSCH {
	p := grant(0, 1, 2, 56)
	p.Kind, p.FromRAR, p.TPC = lte.KindC, true, 3
	return p
}

func msg3() *lte.PUSCH {
	p := contentionFree()
	p.Kind = lte.KindTemporary
	return p
}

// Only contention-based random access goes without UCI and SRS (TS 36.213 8.2, 10.1).
func TestUCIWithTheGrantOfAnRAR(t *testing.T) {
	cqi, aperiodic := &lte.CSIReport{CQIBits: 4}, &lte.CSIReport{CQIBits: 18, Aperiodic: true}
	again := func(p *lte.PUSCH) *lte.PUSCH {
		p.Granted, p.Transmission = false, 1
		return p
	}
	checkChoices(t, 12, []choice{
		{"PUSCH [1] CSI", subframe{PUSCH: contentionFree(), Acks: acks("A"), CSI: cqi}, nil},
		{"PUSCH [1] CSI", subframe{PUSCH: again(contentionFree()), Acks: acks("A"), CSI: cqi}, nil},
		{"PUSCH CSI short SRS", subframe{PUSCH: contentionFree(), CSI: aperiodic}, with(periodicSRS)},
		{"PUSCH", subframe{PUSCH: contentionFree(), Acks: acks("DDDD")}, with(tdd(2))},
		{"PUSCH [1] of 2", subframe{PUSCH: contentionFree(), Acks: acks("AADD", 0, 1)}, with(tdd(2))},
		{"PUSCH", subframe{PUSCH: msg3(), Acks: acks("A"), CSI: cqi}, with(periodicSRS)},
		{"PUSCH", subframe{PUSCH: again(msg3()), Acks: acks("A"), CSI: aperiodic}, nil},
	})
}

// TS 36.213 7.2.2.
func TestPeriodicCSIIsDroppedInATTIBundle(t *testing.T) {
	p := grant(0, 2, 2, 56)
	p.Bundled = true
	checkChoices(t, 12, []choice{
		{"PUSCH [1]", subframe{PUSCH: p, Acks: acks("A"), CSI: &lte.CSIReport{CQIBits: 4}}, nil},
		{"PUSCH", subframe{PUSCH: p, CSI: &lte.CSIReport{RIBits: 1}}, nil},
		{"PUSCH CSI", subframe{PUSCH: p, CSI: &lte.CSIReport{CQIBits: 18, Aperiodic: true}}, nil},
	})
}

// The cell's SRS band is PRB 2 to 21. Outside it, PUSCH gives up a symbol only to an SRS that is sent (TS 36.211 5.3.4).
func TestPUSCHKeepsTheSymbolOfADroppedSRS(t *testing.T) {
	simultaneous := func(r *rig) { r.dedicated.PUCCH.SimultaneousPUSCH = true }
	checkChoices(t, 12, []choice{
		{"PUSCH short SRS", subframe{PUSCH: grant(22, 2, 2, 56)}, with(periodicSRS)},
		{"PUSCH", subframe{PUSCH: grant(22, 2, 2, 56), Inactive: true}, with(periodicSRS)},
		{"PUSCH short", subframe{PUSCH: grant(21, 2, 2, 56), Inactive: true}, with(periodicSRS)},
		{"PUSCH", subframe{PUSCH: grant(22, 2, 2, 56), Acks: acks("A")}, with(periodicSRS, simultaneous)},
	})

	// A retransmission's UCI is sized as the first transmission was (TS 36.212 5.2.2.6).
	r := newRig(t, 25, periodicSRS)
	for i, inactive := range []bool{true, false, true} {
		p, first := grant(22, 2, 2, 56), lte.TTI(4+recentSpan*i)
		p.InitialTTI, p.InitialStart, p.InitialLength = first, 22, 2
		r.send(first, subframe{PUSCH: p, Inactive: inactive})
		plan := r.send(first+8, subframe{PUSCH: p, Inactive: !inactive}).Plan
		assert.Equal(t, [2]bool{!inactive, inactive}, [2]bool{plan.InitialShortened, plan.Shortened})
	}
}

func TestCollisions(t *testing.T) {
	cqi, aperiodic := &lte.CSIReport{CQIBits: 4}, &lte.CSIReport{CQIBits: 18, Aperiodic: true}
	apart := func(r *rig) { r.dedicated.CSI.Periodic.SimultaneousAck = false }
	extended := func(r *rig) { r.cell.UplinkCP = phy.ExtendedCP }
	together := func(r *rig) { r.common.SRS.SimultaneousAck = true }
	others := func(r *rig) { r.dedicated.SRS.ConfigIndex = 1 }
	edge, middle := grant(0, 2, 2, 56), grant(0, 3, 2, 56)
	checkChoices(t, 12, []choice{
		{"none", subframe{Acks: acks("D")}, nil},
		{"none", subframe{CSI: aperiodic}, nil},
		{"PUCCH 1@2 SR", subframe{SR: true, CSI: cqi}, nil},
		{"PUCCH 1a@15 [0]", subframe{Acks: acks("N")}, nil},
		{"PUCCH 1b@2 [1 0] SR", subframe{Acks: acks("F"), SR: true, CSI: cqi}, nil},
		{"PUCCH 2@5 CSI", subframe{CSI: cqi}, with(apart)},
		{"PUCCH 2a@5 [1] CSI", subframe{Acks: acks("A"), CSI: cqi}, nil},
		{"PUCCH 2@5 [1 1] CSI", subframe{Acks: acks("B"), CSI: cqi}, with(extended)},
		{"PUCCH 1a@15 [1]", subframe{Acks: acks("A"), CSI: cqi}, with(apart)},
		{"PUSCH [1] CSI", subframe{PUSCH: edge, Acks: acks("A"), CSI: cqi, SR: true}, with(apart)},

		{"none SRS", subframe{}, with(periodicSRS)},
		{"PUSCH short SRS", subframe{PUSCH: edge}, with(periodicSRS)},
		{"PUSCH", subframe{PUSCH: edge}, with(periodicSRS, others)},
		{"PUSCH short", subframe{PUSCH: middle}, with(periodicSRS, others)},
		{"PUCCH 2@5 CSI", subframe{CSI: cqi}, with(periodicSRS, together)},
		{"PUCCH 1@2 SR", subframe{SR: true}, with(periodicSRS)},
		{"PUCCH 1@2 SR short SRS", subframe{SR: true}, with(periodicSRS, together)},
		{"PUCCH 1a@15 [1] short", subframe{Acks: acks("A")}, with(periodicSRS, together, others)},
	})
}

// Subframe 2 of configuration 2 acknowledges the subframes 8, 7, 4 and 6 before it. N_1 is 5 and N_2 is 13.
func TestHARQAckOfTDD(t *testing.T) {
	bundling := with(tdd(2))
	multiplexing := with(tdd(2), func(r *rig) { r.dedicated.AckMultiplexing = true })
	twoTBs := with(tdd(2), func(r *rig) { r.dedicated.TransmissionMode = 3 })
	announcing := func(dai int) *lte.PUSCH {
		p := grant(0, 2, 2, 56)
		p.DAI = dai
		return p
	}
	repeated := grant(0, 2, 2, 56)
	repeated.Granted = false
	checkChoices(t, 12, []choice{
		{"PUCCH 1a@48 [1]", subframe{Acks: acks("AAAA", 0, 1, 3, 2)}, bundling},
		{"PUCCH 1b@21 [1 0]", subframe{Acks: acks("BFDD", 0, 1)}, bundling},
		{"none", subframe{Acks: acks("DADD", 0, 1)}, bundling},
		{"PUCCH 1b@2 [0 1] SR", subframe{Acks: acks("AANA", 0, 1, 3, 2), SR: true}, bundling},
		{"PUCCH 1b@2 [0 0] SR", subframe{Acks: acks("DADD", 0, 1), SR: true}, bundling},
		{"PUCCH 2b@5 [1 0] CSI", subframe{Acks: acks("AADD", 0, 1), CSI: &lte.CSIReport{RIBits: 1}}, multiplexing},
		{"PUCCH 1b@21 [1 1]", subframe{Acks: acks("AAAB")}, multiplexing},
		{"PUCCH 1b@57 [0 0]", subframe{Acks: acks("DFNA")}, multiplexing},
		{"PUCCH 1b@15 [1 0]", subframe{Acks: acks("NDDD")}, multiplexing},

		{"PUSCH", subframe{PUSCH: announcing(3), Acks: acks("DDDD")}, bundling},
		{"PUSCH [0] of 3", subframe{PUSCH: announcing(0), Acks: acks("DDDD")}, bundling},
		{"PUSCH [1 0] of 2", subframe{PUSCH: announcing(1), Acks: acks("AADD", 0, 1)}, twoTBs},
		{"PUSCH [0] of 5", subframe{PUSCH: announcing(2), Acks: acks("AADD", 0, 1)}, bundling},
		{"PUSCH [1] of 2", subframe{PUSCH: repeated, Acks: acks("AADD", 0, 1)}, bundling},
		{"PUSCH [0 1 0]", subframe{PUSCH: announcing(2), Acks: acks("DDNA", 0, 0, 2, 1)}, multiplexing},
		{"PUSCH [0 0 0 1]", subframe{PUSCH: repeated, Acks: acks("DDNA", 0, 0, 2, 1)}, multiplexing},
	})
}

// Channel selection must have a row for every outcome but silence, and use only a resource that was assigned.
func TestChannelSelectionIsComplete(t *testing.T) {
	for size, assignment := range map[int]int{2: 1, 3: 3, 4: 2} {
		r := newRig(t, 25, tdd(assignment), func(r *rig) { r.dedicated.AckMultiplexing = true })
		for outcome := range []int{2: 9, 27, 81}[size] {
			text, resources := "", []int{}
			for rest := outcome; len(text) < size; rest /= 3 {
				text += string("DNA"[rest%3])
			}
			harqAcks := r.grid.setup.ackWindow(&r.dedicated, &subframe{TTI: 2, Acks: acks(text)})
			for m := range text {
				if text[m] != 'D' {
					resources = append(resources, harqAcks.resource(m))
				}
			}
			feedback, resource := harqAcks.alone()
			if assert.Equal(t, outcome > 0, feedback.Count == 2, text) && outcome > 0 {
				assert.Contains(t, resources, resource, text)
			}
		}
	}
}

func TestWithoutAlignmentOnlyRandomAccessIsSent(t *testing.T) {
	r := newRig(t, 25, periodicSRS)
	for want, sf := range map[string]subframe{
		"none":  {PUSCH: grant(0, 1, 2, 56), Acks: acks("A"), SR: true},
		"PUSCH": {PUSCH: msg3()},
		"PRACH": {Preamble: &lte.Preamble{}, Acks: acks("A")},
	} {
		plan, err := r.grid.setup.Choose(&r.dedicated, &sf)
		require.NoError(t, err)
		assert.Equal(t, want, spell(plan))
	}
}

func TestControlIsSizedByTheFirstTransmission(t *testing.T) {
	r, p := newRig(t, 25, periodicSRS, func(r *rig) { r.dedicated.SRS.Enabled = false }), grant(0, 1, 2, 56)
	p.InitialTTI, p.InitialStart, p.InitialLength = 4, 10, 1
	plan := r.send(12, subframe{PUSCH: p}).Plan
	assert.Equal(t, [2]bool{true, false}, [2]bool{plan.InitialShortened, plan.Shortened})
}

func TestSingleSRSIsSentOnce(t *testing.T) {
	r := newRig(t, 25, periodicSRS, func(r *rig) { r.dedicated.SRS.Indefinite = false })
	assert.Equal(t, 1, r.send(2, subframe{}).Plan.SRSCount)
	require.NoError(t, r.Configure(&r.dedicated))
	assert.Empty(t, r.send(4, subframe{}).Samples)
}
