package receiver_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// TS 36.213 7.3.1 needs to know this for the size of a codebook by the DAI.
func TestADynamicAssignmentSaysThatItTakesAnOccasionOfSPS(t *testing.T) {
	const spsRNTI = 0x200
	a := newBench(t, 15, 1, 1)
	sps := &a.user.Config().SPS
	sps.RNTI, sps.Downlink.Interval, sps.Downlink.Processes = spsRNTI, 10, 1
	// assign returns Configured and Overriding of a subframe that has a PDCCH for an RNTI, or none.
	assign := func(at lte.TTI, rnti lte.RNTI) [2]bool {
		require.NoError(t, a.tx.Begin(at, 3))
		if rnti != 0 {
			m := dci.Message{Format: dci.Format1A, Resources: dci.RIV(15, 0, 2)}
			require.NoError(t, a.tx.PDCCH(m.Pack(nil, a.cell), rnti, control.Candidate{Level: 4}))
		}
		require.True(t, a.rx.Begin(a.air.Carry(a.tx.Grids(), at)))
		schedule := a.user.Search(addressee)
		require.True(t, schedule.Assigned)
		return [...]bool{schedule.Assignment.Configured, schedule.Assignment.Overriding}
	}
	assert.Equal(t, [2]bool{}, assign(1, spsRNTI))
	assert.Equal(t, [2]bool{}, assign(2, addressee.RNTI))
	assert.Equal(t, [2]bool{false, true}, assign(11, addressee.RNTI))
	assert.Equal(t, [2]bool{true, false}, assign(21, 0))
}
