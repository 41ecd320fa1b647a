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

// TS 36.213 7.2, and Tables 7.2.3-5 and 7.2.3-6 with the efficiency of each row over its repetitions.
func TestTheLaterTablesOfABLUE(t *testing.T) {
	fifth := []float64{0.0781, 0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766, 1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152}
	sixth := []float64{2 * 56. / 32, 2 * 207. / 16, 2 * 266. / 4, 2 * 195. / 2, 2 * 142, 2 * 266, 2 * 453, 2 * 637, 4 * 423, 4 * 557, 4 * 696, 4 * 845, 6 * 651, 6 * 780, 6 * 888}
	for i := range fifth {
		bits, _ := BREfficiency(&lte.BRDedicated{CSIRepetitions: 1, BROptions: lte.BROptions{QAM64: true}}, i+1)
		assert.InDelta(t, fifth[i], bits, 1e-4)
		bits, _ = BREfficiency(&lte.BRDedicated{CSIRepetitions: 2, BROptions: lte.BROptions{QAM64: true}}, i+1)
		assert.InDelta(t, sixth[i]/1024, bits, 1e-6)
	}
	cqi := func(snr float64, narrowbands int, options lte.BROptions) int {
		cell, d := brConfiguration(narrowbands, 1)
		d.BR.BROptions = options
		return newBench(cell, d, 1, gridtest.Config{Antennas: 1, SNR: snr}).hear(20).ask().CQI[0]
	}
	qam64, alternative := lte.BROptions{QAM64: true}, lte.BROptions{AlternativeCQI: true}
	assert.Equal(t, []int{15, 12, 10}, []int{cqi(30, 0, qam64), cqi(13, 0, qam64), cqi(30, 2, qam64)})
	assert.Equal(t, []int{15, 12, 7, 2}, []int{cqi(30, 0, alternative), cqi(30, 2, alternative), cqi(2.5, 0, alternative), cqi(-11, 0, alternative)})
}
