package pucch

import (
	"fmt"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// overlap returns how much two patterns disturb each other, at worst, whatever values they carry.
func overlap(a, b *Pattern, perSlot int) (worst float64) {
	var sums [2][Reference + 1][Reference + 1]complex128
	for i := range min(a.Count, b.Count) {
		x, y, slot := a.Symbols[i], b.Symbols[i], i/perSlot
		if a.PRB[slot] == b.PRB[slot] && x.Shift == y.Shift {
			sums[slot][x.Value][y.Value] += complex128(x.Cover) * cmplx.Conj(complex128(y.Cover))
		}
	}
	for i := range 2 * len(sums[0]) {
		for _, sum := range sums[i%2][i/2] {
			if sum != 0 {
				worst = max(worst, cmplx.Abs(sum))
			}
		}
	}
	return worst
}

// Every resource of a cell, the mixed block's too, must be orthogonal to every other.
func TestResourcesAreOrthogonal(t *testing.T) {
	for _, cp := range []phy.CyclicPrefix{phy.NormalCP, phy.ExtendedCP} {
		for delta := 1; delta <= 3; delta++ {
			for mixed := 0; mixed <= 7; mixed += delta {
				cell, config := &lte.Cell{Cell: phy.Cell{PRB: 25}, UplinkCP: cp}, &lte.PUCCHCommon{DeltaShift: delta, CQIPRBs: 2, NCS: mixed}
				checkOrthogonal(t, cell, config, false)
				checkOrthogonal(t, cell, config, true)
			}
		}
	}
}

func checkOrthogonal(t *testing.T, cell *lte.Cell, config *lte.PUCCHCommon, shortened bool) {
	var patterns []Pattern
	reports := Width*config.CQIPRBs + (config.NCS+7)/8*(Width-config.NCS-2)
	for format, count := range map[Format]int{Format1b: 60, Format2: reports} {
		for resource := range count {
			p, err := Lay(cell, &lte.Common{PUCCH: *config}, format, resource, shortened)
			require.NoError(t, err)
			for _, other := range patterns {
				if overlap(&p, &other, lte.SlotSymbols(cell.UplinkCP)) > 1e-6 {
					t.Fatalf("resource %d of format %s is not orthogonal in %+v, %s cyclic prefix", resource, format, *config, cell.UplinkCP)
				}
			}
			patterns = append(patterns, p)
		}
	}
}

func spell(p Pattern) (text string) {
	for _, s := range p.Symbols[:p.Count] {
		text += fmt.Sprintf("%c%d:%.0f ", "0123456789ar"[s.Value], s.Shift, cmplx.Phase(complex128(s.Cover)+1e-9i)*180/3.14159265)
	}
	return fmt.Sprint(text, p.PRB)
}

// These are worked by hand from TS 36.211 5.4, as value, shift and the cover's angle.
func TestWorkedExamples(t *testing.T) {
	config := &lte.PUCCHCommon{DeltaShift: 2, CQIPRBs: 1, NCS: 4}
	for _, c := range []struct {
		cp        phy.CyclicPrefix
		format    Format
		resource  int
		shortened bool
		want      string
	}{
		// The mixed block: n' is 3 and then 5, n_oc 1 and 2.
		{phy.NormalCP, Format1a, 3, true, "a3:90 a3:-90 r3:0 r3:120 r3:-120 a3:90 a3:-90 a2:90 a2:-30 r2:0 r2:-120 r2:120 a2:-150 [24 0]"},
		// n' is 6 and then 0, n_oc 2 and 0.
		{phy.ExtendedCP, Format1a, 10, false, "a1:0 a1:180 r1:0 r1:180 a1:180 a1:0 a0:0 a0:0 r0:0 r0:0 a0:0 a0:0 [1 23]"},
		{phy.NormalCP, Format2a, 13, false, "06:0 r6:0 16:0 26:0 36:0 a6:0 46:0 59:0 r9:0 69:0 79:0 89:0 a9:0 99:0 [24 0]"},
	} {
		p, err := Lay(&lte.Cell{Cell: phy.Cell{PRB: 25}, UplinkCP: c.cp}, &lte.Common{PUCCH: *config}, c.format, c.resource, c.shortened)
		require.NoError(t, err)
		assert.Equal(t, c.want, spell(p))
	}
	assert.Equal(t, complex64(-1i), NewValues([]uint8{0, 1})[AckValue])
	assert.Equal(t, complex64(1i), NewValues([]uint8{1, 0})[AckValue])
}

func TestResourceOutsideTheBand(t *testing.T) {
	for _, resource := range []int{-1, 2047} {
		_, err := Lay(&lte.Cell{Cell: phy.Cell{PRB: 6}}, &lte.Common{PUCCH: lte.PUCCHCommon{DeltaShift: 1}}, Format1, resource, false)
		assert.Error(t, err)
	}
}
