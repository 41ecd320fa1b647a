package uplink

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/srs"
)

func multiplexing(r *rig) { r.dedicated.AckMultiplexing = true }
func twoTBs(r *rig)       { r.dedicated.TransmissionMode = 3 }

func (f HARQAck) text() (digits string) {
	for _, b := range f.Bits[:f.Count] {
		digits += string('0' + rune(b))
	}
	return digits
}

// literalResource is n_PUCCH,i of TS 36.213 10.1.3.1, with the rig's 25 PRB and N_PUCCH of 12.
func literalResource(size, i, cce int) int {
	n := func(c int) int { return max(0, int(math.Floor(25*float64(12*c-4)/36))) }
	c := slices.IndexFunc([]int{0, 1, 2, 3}, func(c int) bool { return n(c) <= cce && cce < n(c+1) })
	return (size-i-1)*n(c) + i*n(c+1) + cce + 12
}

// Tables 10.1.3-2 to -4 of TS 36.213, sorted by what is sent: the resource, and b(0)b(1).
func TestChannelSelection(t *testing.T) {
	for _, c := range []struct {
		assignment int
		sent       map[string]string
	}{
		{1, map[string]string{"0 01": "A[ND]", "0 10": "ND", "1 00": "[ND]A", "1 10": "[ND]N", "1 11": "AA", "": "DD"}},
		{3, map[string]string{
			"0 01": "A[ND][ND]", "0 10": "N[ND][ND]", "0 11": "A[ND]A", "1 00": "[ND]A[ND]", "1 10": "DN[ND]", "1 11": "AA[ND]",
			"2 00": "[ND][ND]A", "2 01": "DDN", "2 10": "[ND]AA", "2 11": "AAA", "": "DDD",
		}},
		{2, map[string]string{
			"0 01": "A[ND][ND]A", "0 10": "NDDD", "0 11": "A[ND][ND][ND]",
			"1 00": "[ND]NDD", "1 01": "[ND]A[ND][ND]", "1 10": "AAA[ND]|AA[ND]A|AA[ND][ND]", "1 11": "AAAA",
			"2 00": "[ND][ND]A[ND]", "2 01": "A[ND]A[ND]", "2 10": "[ND]AA[ND]", "2 11": "[ND][ND]ND",
			"3 00": "[ND][ND][ND]A", "3 01": "A[ND]AA|[ND]AAA|[ND][ND]AA", "3 10": "[ND]A[ND]A", "3 11": "[ND][ND][ND]N", "": "DDDD",
		}},
	} {
		r := newRig(t, 25, tdd(c.assignment), multiplexing)
		size := len(r.cell.Frame().AckSet[2])
		for number := range int(math.Pow(3, float64(size))) {
			outcome := make([]byte, size)
			for i := range outcome {
				outcome[i], number = "AND"[number%3], number/3
			}
			plan, sent := r.send(22, lte.UplinkSubframe{Acks: acks(string(outcome))}).Plan, ""
			for i := range size {
				if plan.Channel == PUCCH && plan.Format == pucch.Format1b && plan.Resource == literalResource(size, i, 3+i) {
					sent = fmt.Sprint(i, " ", plan.HARQAck.text())
				}
			}
			assert.Regexp(t, "^("+c.sent[sent]+")$", string(outcome), "sent %q", sent)
		}
	}
}

func TestNoTwoAssignmentsShareAResource(t *testing.T) {
	const mostCCEs, size = 21, 9
	r := newRig(t, 25, tdd(5))
	used := map[int]bool{}
	for m := range size {
		for cce := range mostCCEs {
			list := make([]lte.Ack, size)
			list[m] = lte.Ack{Assigned: true, CCE: cce}
			resource := r.send(22, lte.UplinkSubframe{Acks: list}).Plan.Resource
			require.Equal(t, literalResource(size, m, cce), resource)
			require.False(t, used[resource])
			used[resource] = true
		}
	}
}

// Subframe 2 of configuration 2 answers n-8, n-7, n-4 and n-6, so in time the third comes last.
func TestBundlingOnPUCCH(t *testing.T) {
	r := newRig(t, 25, tdd(2), twoTBs)
	for _, c := range []struct {
		acks []lte.Ack
		bits string
		last int
	}{
		{acks("AAAA", 0, 1, 3, 2), "1", 2},
		{acks("BFBB", 0, 1, 3, 2), "10", 2},
		{acks("BDAD", 0, 0, 1), "11", 2},
		{acks("ANDA", 0, 1, 0, 2), "0", 3},
		{acks("ADAA", 0, 1, 3, 2), "", 0}, // the DAI shows one missed
		{acks("DDDD"), "", 0},
	} {
		plan := r.send(22, lte.UplinkSubframe{Acks: c.acks}).Plan
		assert.Equal(t, c.bits, plan.HARQAck.text())
		if c.bits == "" {
			assert.True(t, plan.Silent())
		} else {
			assert.Equal(t, literalResource(4, c.last, 3+c.last), plan.Resource)
		}
	}
}

// TS 36.213 Table 7.3-1, beside a scheduling request and beside a report.
func TestCountOfACKs(t *testing.T) {
	r := newRig(t, 25, tdd(5), twoTBs)
	inOrder := []int{0, 1, 3, 0, 1, 3, 0, 2, 2} // the DAI of n-13, n-12, n-9, n-8, n-7, n-5, n-4, n-11 and n-6
	for count, bits := range []string{"00", "11", "10", "01", "11", "10", "01", "11", "10", "01"} {
		list := acks(strings.Repeat("B", count)+strings.Repeat("F", lte.MaxAckSet-count), inOrder...)
		request := r.send(22, lte.UplinkSubframe{Acks: list, SR: true}).Plan
		assert.Equal(t, []any{pucch.Format1b, 2, bits}, []any{request.Format, request.Resource, request.HARQAck.text()})
		report := r.send(22, lte.UplinkSubframe{Acks: list, CSI: &lte.CSIReport{CQIBits: 4}}).Plan
		assert.Equal(t, []any{pucch.Format2b, 5, bits}, []any{report.Format, report.Resource, report.HARQAck.text()})
	}
	assert.Equal(t, "00", r.send(22, lte.UplinkSubframe{Acks: acks("AADAAAAAA", inOrder...), SR: true}).Plan.HARQAck.text())
}

// TS 36.213 7.3. The grant's V_DAI is 1 to 4, or 0 for a retransmission without one.
func TestHARQAckOnPUSCH(t *testing.T) {
	for _, c := range []struct {
		changes []func(*rig)
		acks    []lte.Ack
		v       int
		bits    string
		bundled int
	}{
		{[]func(*rig){tdd(2)}, acks("AADA", 0, 1, 0, 2), 3, "1", 3},
		{[]func(*rig){tdd(2)}, acks("AADA", 0, 1, 0, 2), 4, "0", 6},
		{[]func(*rig){tdd(2)}, acks("DDDD"), 4, "", 0},
		{[]func(*rig){tdd(2)}, acks("DDDD"), 1, "0", 3},
		{[]func(*rig){tdd(2)}, acks("AADD", 0, 1), 0, "1", 2},
		{[]func(*rig){tdd(2)}, acks("DADD", 0, 1), 0, "0", 1},
		{[]func(*rig){tdd(2), twoTBs}, acks("ADDD"), 1, "10", 1},
		{[]func(*rig){tdd(0)}, acks("A", 2), 3, "1", 1}, // the field is the uplink index
		{[]func(*rig){tdd(2), multiplexing}, acks("ADFB", 0, 1, 3, 2), 4, "1010", 0},
		{[]func(*rig){tdd(2), multiplexing}, acks("ADFB", 0, 1, 3, 2), 0, "1001", 0},
		{[]func(*rig){tdd(2), multiplexing}, acks("DDAD", 0, 0, 1), 2, "01", 0},
		{[]func(*rig){tdd(2), multiplexing}, acks("DDDD"), 4, "", 0},
		{[]func(*rig){tdd(6), multiplexing, twoTBs}, acks("F"), 1, "10", 0}, // M = 1 keeps both codewords
		{[]func(*rig){tdd(6), multiplexing, twoTBs}, acks("A"), 1, "1", 0},
		{[]func(*rig){tdd(6), release10Selection, twoTBs}, acks("A"), 1, "10", 0}, // 10.1.1
	} {
		p := grant(4, 4, 2, 256)
		p.Granted, p.DAI = c.v > 0, max(c.v-1, 0)
		f := newRig(t, 25, c.changes...).send(22, lte.UplinkSubframe{Acks: c.acks, PUSCH: p}).Plan.HARQAck
		assert.Equal(t, []any{c.bits, c.bundled}, []any{f.text(), f.Bundled}, "%+v", c)
	}
}

func TestNewFeedbackModeWaitsForItsOwnAcknowledgement(t *testing.T) {
	r := newRig(t, 25, tdd(1))
	r.send(23, lte.UplinkSubframe{}) // the message comes in subframe 20, which 27 answers
	r.dedicated.AckMultiplexing = true
	require.NoError(t, r.Configure(&r.dedicated))
	assert.Equal(t, pucch.Format1a, r.send(27, lte.UplinkSubframe{Acks: acks("AD")}).Plan.Format)
	assert.Equal(t, pucch.Format1b, r.send(32, lte.UplinkSubframe{Acks: acks("AD")}).Plan.Format)
}

// At 30.72 Msps a sample is T_s. TS 36.211 8.1 sends 624 of them early, and 5.7.1 puts format 4 at 4832 before the end of UpPTS.
func TestTDDBurstsLieWhereTheSpecificationSays(t *testing.T) {
	r := newRig(t, 100, tdd(1), func(r *rig) {
		r.common.PRACH = lte.PRACHConfig{ConfigIndex: 51}
		r.common.SRS = lte.SRSCommon{Enabled: true}
		r.dedicated.SRS = lte.SRSDedicated{Enabled: true, Indefinite: true}
	})
	span := func(b result, subframe int64) []int64 {
		return []int64{b.At - subframe*lte.SubframeTs + 624, int64(len(b.Samples))}
	}
	r.ApplyRARTimingAdvance(10)
	assert.Equal(t, []int64{lte.SubframeTs - 4832, 448 + 4096}, span(r.send(11, lte.UplinkSubframe{Preamble: new(lte.Preamble)}), 11))
	assert.Equal(t, []int64{lte.SubframeTs - 4384 - 160, 4384}, span(r.send(16, lte.UplinkSubframe{}), 16))
	assert.Equal(t, []int64{-160, lte.SubframeTs}, span(r.send(17, lte.UplinkSubframe{PUSCH: grant(4, 4, 2, 256)}), 17))
	assert.Empty(t, r.send(19, lte.UplinkSubframe{PUSCH: grant(4, 4, 2, 256), SR: true}).Samples)
}

// TS 36.211 5.5.3.2 and TS 36.213 Table 8.2-3, in 25 PRB of which the cell sounds 20.
func TestSRSInUpPTS(t *testing.T) {
	const upper = 5 * lte.SubcarriersPerRB
	for _, c := range []struct {
		assignment, special, index, prach int
		widest                            bool
		tti                               lte.TTI
		want                              []srs.Transmission
	}{
		{1, 7, 0, 0, false, 21, []srs.Transmission{{Symbol: 12, First: upper, PRBs: 20}, {Symbol: 13, First: upper, PRBs: 20}}},
		{1, 7, 10, 0, false, 26, []srs.Transmission{{Symbol: 12, PRBs: 20}}},
		{1, 7, 11, 0, false, 31, []srs.Transmission{{Symbol: 13, First: upper, PRBs: 20}}},
		{1, 2, 10, 0, false, 21, nil}, // one symbol counts as k_SRS 1
		{1, 2, 11, 0, false, 21, []srs.Transmission{{Symbol: 13, First: upper, PRBs: 20}}},
		{3, 7, 11, 0, false, 31, []srs.Transmission{{Symbol: 13, PRBs: 20}}}, // one switch point: the side goes by the frame
		{3, 7, 11, 0, false, 36, nil},
		{1, 7, 11, 0, true, 21, []srs.Transmission{{Symbol: 13, First: 12, PRBs: 24}}},
		{1, 7, 11, 51, true, 21, []srs.Transmission{{Symbol: 13, First: 9 * 12, PRBs: 16}}}, // beside format 4
		{1, 7, 11, 51, false, 21, nil}, // or over it
		{1, 7, 12, 0, false, 22, []srs.Transmission{{Symbol: 13, First: 2 * 12, PRBs: 20}}},
	} {
		plan := newRig(t, 25, tdd(c.assignment), periodicSRS, func(r *rig) {
			r.cell.TDD.SpecialSubframe, r.common.PRACH.ConfigIndex, r.dedicated.SRS.ConfigIndex = c.special, c.prach, c.index
			r.common.SRS.SubframeConfig, r.common.SRS.MaxUpPTS = 1, c.widest
		}).send(c.tti, lte.UplinkSubframe{}).Plan
		assert.ElementsMatch(t, c.want, plan.SRS[:plan.SRSCount], "%+v", c)
	}
}

func TestPowerCommandsAreDueAsTable51111Says(t *testing.T) {
	for assignment, row := range []string{"--674--674", "--64---64-", "--4----4--", "--444-----", "--44------", "--4-------", "--775--77-"} {
		frame := newRig(t, 6, tdd(assignment)).cell.Frame()
		for subframe, k := range row {
			if k != '-' {
				assert.EqualValues(t, k-'0', tpcDelay(frame, lte.TTI(subframe)))
			}
		}
	}
}
