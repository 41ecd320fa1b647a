package linksim

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
)

// The binary channel bits of R.77, R.60, R.45 and R.45A-2 in a subframe with CSI-RS (TS 36.101 A.3.3.3).
func TestAggregatedAndSparseCSIRSLeaveTheReferenceChannelsBits(t *testing.T) {
	const subframe = lte.TTI(1)
	for i, want := range []int{32400, 11600, 23200, 23600} {
		link := codebookTests()[i].procedure.(arrayGain).link(false)
		load, schedule := link.Load.(*PDSCH), csirs.Schedule{Cell: &link.Cell}
		mcs, err := load.findMCS(&link.Cell, subframe, load.Frame[subframe].Bits)
		require.NoError(t, err)
		m := load.message(&link.Cell, subframe, mcs)
		a, err := m.Assignment(&link.Cell, &load.Config, identity, subframe)
		require.NoError(t, err)
		a.Muted, a.MutedCombs = schedule.Muted(&load.Config, subframe), schedule.MutedCombs(&load.Config, subframe)
		assert.Equal(t, want, pdsch.Bits(&link.Cell, subframe, 2, &a)[0])
	}
}

// The first row of TS 36.101 Table B.2.3B.3-2, as far as the first receive antenna has it.
func TestTheArrayHasTheTablesCorrelation(t *testing.T) {
	for antenna, want := range []float64{1, 0.9740, 0.9, 0.9, 0.8766, 0.81, -0.3, -0.2922, -0.27} {
		assert.InDelta(t, want, array{n1: 2, n2: 3}.correlation(0, 0, antenna), 1e-4)
	}
}
