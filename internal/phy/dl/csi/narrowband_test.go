package csi

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

func brConfiguration(narrowbands, repetitions int) (*lte.Cell, *lte.Dedicated) {
	cell := &lte.Cell{Cell: phy.Cell{PRB: 25, Ports: 1}, BR: lte.BRCell{HoppingNarrowbands: narrowbands, HoppingOffset: 1, HoppingInterval: lte.ByMode{A: 1}}}
	d := lte.DefaultDedicated(1)
	d.CSI.Aperiodic, d.BR = 20, lte.BRDedicated{Mode: lte.ModeA, Narrowband: 3, MaxRepetitions: 1, CSIRepetitions: repetitions, Hopping: narrowbands > 0}
	return cell, &d
}

// TS 36.213 Table 7.2.3-3 has the entries of Table 7.2.3-1 from its second on, and counts the repetitions as one resource.
func TestABLUEReportsByItsOwnTable(t *testing.T) {
	cqi := func(snr float64, repetitions int) int {
		cell, d := brConfiguration(0, repetitions)
		if repetitions == 0 {
			d.BR = lte.BRDedicated{}
		}
		return newBench(cell, d, 1, gridtest.Config{Antennas: 1, SNR: snr}).hear(20).ask().CQI[0]
	}
	assert.Equal(t, cqi(3.5, 0)+1, cqi(3.5, 1))
	assert.InDelta(t, cqi(3.5, 1), cqi(3.5-9, 8), 1)
	assert.Equal(t, []int{MaxBRCQI, 1, 0}, []int{cqi(30, 1), cqi(-8.5, 1), cqi(-14, 1)})
}

// TS 36.212 Table 5.2.2.6.3-1 and TS 36.213 Table 7.2.1-6.
func TestABLUESelectsANarrowband(t *testing.T) {
	for narrowbands, bits := range map[int]int{0: 7, 2: 7, 4: 8} {
		cell, d := brConfiguration(narrowbands, 1)
		b := newBench(cell, d, 1, gridtest.Config{Antennas: 1, SNR: 8})
		var attenuation [lte.MaxPRB]float32
		for prb := range attenuation {
			attenuation[prb] = 0.25 + 0.75*float32(min(prb/19, 1)) // narrowband 3 is the best, and the highest
		}
		b.Attenuation = func() *[lte.MaxPRB]float32 { return &attenuation }
		packed := b.hear(10).Report(20, request)
		require.Equal(t, bits, packed.CQIBits)
		assert.Equal(t, map[int][]uint8{0: {0}, 2: {1}, 4: {1, 1}}[narrowbands], packed.CQI[6:bits])
		read := linkFor(cell, d, 1).Read(20, request, packed)
		assert.Equal(t, []any{b.Sent().CQI, b.Sent().Selected}, []any{read.CQI, read.Selected})
	}
}
