package stack

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
)

// TS 36.331 5.5.4.6a: a neighbour is held against the SCell of its carrier, and not against the PCell.
func TestEventA6(t *testing.T) {
	const primary, secondary = 100, 300
	s := &Stack{layers: &layers{earfcn: primary}}
	s.config.MAC.SCells[2] = &lte.SCell{Index: 2, EARFCN: secondary}
	s.config.MAC.SCells[2].Cell.PCI = 7
	m := &s.measurements
	m.feed(0, cellID{primary, 1}, [2]float64{-60, -10})
	for pci, level := range map[int]float64{7: -100, 8: -96, 9: -98} {
		m.feed(0, cellID{secondary, pci}, [2]float64{level, -10})
	}
	e := &measurement{on: &measObject{earfcn: secondary}, config: &reportConfig{trigger: eventA6, threshold: 3}}
	require.True(t, s.evaluate(e))
	assert.Equal(t, []watched{{pci: 8, triggered: true}}, e.watched)
	results := s.secondaryResults()
	require.Len(t, results, 1)
	assert.Equal(t, [2]int{2, 41}, [2]int{results[0].ServFreqIdR10, results[0].MeasResultSCellR10.RsrpResultSCellR10})
}
