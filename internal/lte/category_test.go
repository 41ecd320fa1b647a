package lte_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
)

// TS 36.212 5.1.4.1.2, read literally for what each category signals.
func TestSoftBitsFollowTheSignalledCategories(t *testing.T) {
	nSoft := map[int]float64{1: 250368, 2: 1237248, 3: 1237248, 4: 1827072, 5: 3667200, 6: 3654144, 8: 35982720, 11: 7308288, 14: 47431680}
	type signalled struct{ plain, v1020, v11a0, dl int }
	for category, s := range map[int]signalled{
		1: {plain: 1}, 3: {plain: 3}, 4: {4, 6, 0, 13}, 5: {plain: 5}, 6: {4, 6, 0, 13}, 8: {5, 8, 0, 14}, 9: {4, 6, 0, 9}, 11: {4, 6, 11, 11}, 20: {4, 6, 11, 12},
	} {
		for mode := 1; mode <= 10; mode++ {
			for order := 6; order <= lte.OrderOfCategory(category); order += 2 {
				n := nSoft[s.plain]
				switch {
				case s.dl == 14 && order == 8:
					n = nSoft[14]
				case s.v11a0 != 0 && order >= 8:
					n = nSoft[s.v11a0]
				case s.v1020 != 0 && mode >= 9:
					n = nSoft[s.v1020]
				}
				kC := map[float64]float64{35982720: 5, 47431680: 5, 3654144: 2, 7308288: map[int]float64{8: 3, 10: 12. / 5}[order]}[n]
				var d lte.Dedicated
				d.SetTable(lte.Table(order/2 - 3))
				assert.InDelta(t, n/max(kC, 1), d.SoftBits(category, mode), 0.5, "category %d, mode %d, Q_m %d", category, mode, order)
			}
		}
	}
}

// In modes 3 and 4, maxLayersMIMO of fourLayers brings N_soft of ue-Category-v1020 (TS 36.212 5.1.4.1.2).
func TestFourLayersOnTheCRSHaveTheSoftBitsOfCategory8(t *testing.T) {
	d := lte.Dedicated{MaxLayers: 4}
	assert.Equal(t, []int{3667200, 35982720 / 5, 35982720 / 5, 3667200}, []int{d.SoftBits(8, 2), d.SoftBits(8, 3), d.SoftBits(8, 4), d.SoftBits(5, 4)})
}
