package mac

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
)

// newTwoGroups makes SCell 3, of the secondary timing advance group, the PUCCH SCell, with SCell 1 in its PUCCH group.
func newTwoGroups(t *testing.T) *aggregating {
	t.Helper()
	a := newAggregating(t, func(c *lte.MACConfig) {
		c.SCellDeactivation, c.SCells[1].PUCCHCell, c.SCells[3].PUCCHCell = 40, 3, 3
		c.SCells[3].Dedicated.SR = lte.SRConfig{Enabled: true, ConfigIndex: 5 + 7, MaxTransmissions: 4}
	})
	a.activate(0b1010)
	return a
}

func TestThePUCCHSCellHasNoDeactivationTimer(t *testing.T) {
	a := newTwoGroups(t)
	for range 50 {
		a.step()
	}
	assert.Equal(t, [...]bool{false, true}, [...]bool{a.Activated(1), a.Activated(3)})
}

func TestHARQAckNeedsTheAlignmentOfItsPUCCH(t *testing.T) {
	a := newTwoGroups(t)
	assert.False(t, a.step(a.assignOn(1, nil)).SCells[1].Acks[0].Assigned)
	a.step(a.control(pdu.TimingAdvance, 2<<6|31))
	own := a.step(a.assignOn(1, nil)).SCells[1]
	assert.True(t, own.Acks[0].Assigned)
	assert.Equal(t, 3, own.PUCCHCell)
}

func TestAnSRTakesTheNextResourceOfEitherPUCCH(t *testing.T) {
	a := newTwoGroups(t)
	a.sr = lte.SRConfig{Enabled: true, ConfigIndex: 5 + 2, MaxTransmissions: 4}
	cellAt := func(subframe lte.TTI) int {
		c, sr, _ := a.requestingCell(100 + subframe)
		if !sr.Occasion(subframe) {
			return -1
		}
		return c.index()
	}
	assert.Equal(t, []int{0, -1}, []int{cellAt(2), cellAt(7)}, "the SCell is not aligned")
	a.step(a.control(pdu.TimingAdvance, 2<<6|31))
	assert.Equal(t, []int{0, -1, 3}, []int{cellAt(2), cellAt(5), cellAt(7)})
	a.activate(0)
	assert.Equal(t, -1, cellAt(7), "it is deactivated")
}

// The bytes are laid out by hand from TS 36.321 Figure 6.1.3.6a1-3.
func TestTheHeadroomOfAPUCCHSCell(t *testing.T) {
	h := lte.ExtendedHeadroom{HasType2: true, Reference: true, Type2: -3, Type1: 5, PCMAX: 23}
	h.SCells[1] = lte.SCellHeadroom{Present: true, Virtual: true, Type1: 10}
	h.SCells[2] = lte.SCellHeadroom{Present: true, Type1: 2, PCMAX: 20, HasType2: true, Type2: 1}
	report := []byte{0b110, 0x40 | 20, 24, 50, 28, 53, 0x40 | 33, 25, 50}
	assert.Equal(t, report, pdu.AppendExtendedHeadroom(nil, &h))
	assert.Equal(t, h, pdu.ReadExtendedHeadroom(report, false, 2))
}
