package uplink

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
)

// TS 36.213 10.1.3.1: HARQ-ACK(i0) follows K' (Table 10.1.3.1-1) as far as the reference has it, and then K^A (Table 10.1.3.1-1A).
func TestChannelSelectionWithEIMTACountsTheFixedSubframesFirst(t *testing.T) {
	// Table 10.1.3-7 for a single ACK, by i0.
	constellation := [...]string{"11", "01", "00", "00"}
	for _, c := range []struct {
		reference, sib1 int
		t               lte.TTI
		fixed, flexible []int
	}{
		{2, 0, 22, []int{6}, []int{7, 8, 4}},
		{2, 1, 22, []int{7, 6}, []int{8, 4}},
		{2, 6, 22, []int{7}, []int{6, 8, 4}},
		{2, 6, 27, []int{7}, []int{8, 6, 4}},
		{2, 2, 27, []int{8, 7, 4, 6}, nil},
		{4, 0, 22, []int{6}, []int{12, 7, 11, 8}},
		{4, 0, 23, nil, []int{7, 4, 5, 6}},
		{4, 1, 22, []int{7, 6}, []int{12, 8, 11}},
		{4, 3, 23, []int{6, 5}, []int{4, 7}},
	} {
		const cce, n1, nka, firstCCEs = 3, 12, 40, 5 // N_1 is 5 in 25 PRB
		r := newRig(t, 25, tdd(c.sib1), func(r *rig) {
			r.dedicated.Timing.Reference, r.dedicated.PUCCH.Release10Selection = lte.TDDStructure(c.reference), true
			r.dedicated.EIMTA = lte.EIMTAConfig{Resource: nka, Cell: new(lte.EIMTACell)}
		})
		k, i0 := lte.TDDStructure(c.reference).Frame().AckSet[c.t.Subframe()], 0
		for start, set := range [...][]int{n1: c.fixed, nka: c.flexible} {
			for i, delay := range set {
				m := slices.Index(k, delay)
				if m < 0 {
					continue
				}
				sf := subframe{TTI: c.t, Aligned: true, Acks: acks("DDDD")}
				sf.Acks[m] = lte.Ack{Assigned: true, Codewords: 1, OK: [2]bool{true}, CCE: cce}
				plan, err := r.grid.setup.Choose(&r.dedicated, &sf)
				require.NoError(t, err)
				assert.Equal(t, fmt.Sprint(constellation[i0], i*firstCCEs+cce+start), fmt.Sprint(digits(plan.HARQAck), plan.Resource), "%v, k = %d", c, delay)
				i0++
			}
		}
		assert.Equal(t, 4, i0)
	}
}
