package pdsch

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// A run can hold weak symbols by chance. A step in the power holds for all runs.
func TestOneWeakRunIsNoStepInThePower(t *testing.T) {
	const sinr, runs = 1e4, 8
	symbols := detect.NewLayer(maxRun)
	var l level
	hear := func(amplitude func(run int) float32) bool {
		l.expect([kinds]float64{1, 1})
		for run := range runs {
			for i := range maxRun {
				symbols.Z.Re[i], symbols.SINR[i] = sinr*amplitude(run), sinr
			}
			l.measure(kindA, &symbols, maxRun)
		}
		return l.learn()
	}
	for range 4 {
		assert.False(t, hear(func(int) float32 { return 1 }))
	}
	assert.False(t, hear(func(run int) float32 { return min(0.88+float32(run), 1) }))
	assert.True(t, hear(func(int) float32 { return 0.88 }))
	assert.InDelta(t, 0.88*0.88, l.powers()[kindA], 0.01)
}
