package receiver_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/phy"
)

// grantsAt sends a grant in subframe 0, on a first CCE that is beyond the common search space or is its first.
func (a *bench) grantsAt(t *testing.T, m *dci.Message, common bool) []lte.Grant {
	t.Helper()
	a.next += 10
	require.NoError(t, a.tx.Begin(a.next, 3))
	at := control.Candidate{Level: 4}
	for _, own := range control.Candidates(nil, control.UESpecific, addressee.RNTI, a.next, control.CCEs(a.cell, a.next, 3)) {
		if !common && own.CCE >= 16 {
			at = own
		}
	}
	require.NoError(t, a.tx.PDCCH(m.Pack(nil, a.cell), addressee.RNTI, at))
	require.True(t, a.rx.Begin(a.air.Carry(a.tx.Grids(), a.next)))
	return a.user.Search(addressee).Grants
}

func TestOnlyItsOwnSearchSpaceGrants256QAM(t *testing.T) {
	a := newBench(t, 50, 1, 1)
	a.user.UplinkQAM64, a.user.Config().Modulation.Uplink256.Format0 = true, [2]bool{true, true}
	m := dci.Message{Format: dci.Format0, Resources: dci.RIV(50, 0, 10), TBs: [2]dci.TB{{MCS: 28}}}
	for common, want := range map[bool][2]int{true: {6, 7480}, false: {8, 10296}} {
		grants := a.grantsAt(t, &m, common)
		require.Len(t, grants, 1)
		assert.Equal(t, want, [2]int{grants[0].Modulation, grants[0].Bits})
	}
}

// TS 36.213 8.6.1 and 8.6.2 set no limit to the PRBs of a report without a TB once advancedCodebookEnabled is configured.
func TestTheAdvancedCodebookHasAnyWidthToItself(t *testing.T) {
	a := newBench(t, 50, 1, 1)
	m := dci.Message{Format: dci.Format0, Resources: dci.RIV(50, 0, 24), CSIRequest: true, TBs: [2]dci.TB{{MCS: 29}}}
	for advanced, qm := range map[bool]int{false: 0, true: 2} {
		d := a.user.Config()
		d.TransmissionMode, d.CSI.AdvancedCodebook = 9, advanced
		grants := a.grantsAt(t, &m, true)
		require.Len(t, grants, 1)
		assert.Equal(t, []any{advanced, qm}, []any{grants[0].ControlOnly(), grants[0].Modulation})
	}
}

// In TDD configuration 0, subframe 0 grants subframes 4 and 7 at once.
func TestOneGrantCanHaveATableForEachSubframe(t *testing.T) {
	a := newBench(t, 50, 1, 1)
	a.cell.Duplex, a.cell.TDD = phy.TDD, lte.TDDConfig{Known: true}
	a.begin(t, 1)
	d := a.user.Config()
	a.user.UplinkQAM64, d.SecondPower = true, &lte.SecondPowerSet{Subframes: 1 << 4}
	d.Modulation.Uplink256 = lte.Uplink256{Format0: [2]bool{true, false}, BySet: true}
	grants := a.grantsAt(t, &dci.Message{Format: dci.Format0, DAI: 3, CSIRequest: true, TBs: [2]dci.TB{{MCS: 28}}}, false)
	require.Len(t, grants, 2)
	assert.Equal(t, [4]int{2, 6, 1, 8}, [4]int{grants[0].DAI, grants[0].Modulation, grants[1].DAI, grants[1].Modulation})
	assert.Equal(t, [2]bool{true, false}, [2]bool{grants[0].CSIRequest, grants[1].CSIRequest})
}
