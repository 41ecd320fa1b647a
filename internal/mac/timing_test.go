package mac

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// withSCell returns a UE whose SCell 1 has some timing, in subframe 99. An assignment below 0 stands for FDD.
func withSCell(t *testing.T, assignment int, timing lte.TimingConfig) *aggregating {
	a := newAggregating(t, func(c *lte.MACConfig) {
		if assignment >= 0 {
			c.SCells[1].Cell.Duplex, c.SCells[1].Cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: assignment}
		}
		c.SCells[1].Dedicated.Timing = timing
	})
	a.activate(0b10)
	for a.now < 99 {
		a.step()
	}
	return a
}

// sentOnSCell returns the subframes of its PUSCHs for 30 more, each of which gets a NACK, and those of their PHICHs.
func (a *aggregating) sentOnSCell(first *lte.UplinkSubframe) (sent, answered []lte.TTI) {
	for up, end := first, first.TTI+30; up.TTI < end; {
		if up.SCells[1].PUSCH != nil {
			sent = append(sent, up.TTI)
		}
		up = a.step(func() {
			awaited := a.AwaitedPHICHOf(1)
			if len(awaited) > 0 {
				answered = append(answered, a.now)
			}
			a.PHICH(awaited)
		})
	}
	return sent, answered
}

// TS 36.213 8.0 and 8.3.
func TestAnFDDCellThatATDDCellSchedulesHasARoundTripOfAFrame(t *testing.T) {
	a := withSCell(t, -1, lte.TimingConfig{Feedback: lte.TDDStructure(5), Scheduler: lte.TDDStructure(5)})
	for range 5 {
		a.step()
	}
	sent, answered := a.sentOnSCell(a.step(a.grantOn(1, 10)))
	assert.Equal(t, [][]lte.TTI{{109, 119, 129}, {115, 125, 135}}, [][]lte.TTI{sent, answered})
}

// Configuration 2 that 1 schedules has UL-reference 1: a grant in subframe 1 is for 7, and one in 4 for a subframe that it has not.
func TestGrantsGoByTheUplinkReference(t *testing.T) {
	a := withSCell(t, 2, lte.TimingConfig{Feedback: lte.TDDStructure(1), Scheduler: lte.TDDStructure(1)})
	a.step()
	sent, answered := a.sentOnSCell(a.step(a.grantOn(1, 10)))
	assert.Equal(t, [][]lte.TTI{{107, 117, 127}, {111, 121, 131}}, [][]lte.TTI{sent, answered})
	require.Empty(t, a.dropped)
	for a.now.Subframe() != 3 {
		a.step()
	}
	a.step(a.grantOn(1, 10))
	assert.Equal(t, []error{ErrGrantSubframe}, a.dropped)
}

func TestAnOwedHARQAckKeepsItsSubframeUnderANewReference(t *testing.T) {
	b := newAggregating(t, func(*lte.MACConfig) {})
	b.Cell.Duplex, b.Cell.TDD = phy.TDD, lte.TDDConfig{Known: true}
	for b.now < 25 {
		b.step()
	}
	b.step(b.assignOn(0, []byte{3, 7}))
	b.ConfigureTiming(lte.TimingConfig{Reference: lte.TDDStructure(2)})
	up := b.until(func(up *lte.UplinkSubframe) bool { return up.TTI == 32 })
	require.Len(t, up.Acks, 4)
	assert.Equal(t, []bool{false, true}, []bool{up.Acks[0].Assigned, up.Acks[3].Assigned}, "k = 6 is the last of 8, 7, 4, 6")
}

// TS 36.321 3.1: the PDCCH-subframes are those of all cells that schedule themselves.
func TestDRXCountsTheSubframesOfEveryCell(t *testing.T) {
	for crossCarrier, last := range map[bool]lte.TTI{false: 43, true: 46} {
		a := newAggregating(t, func(*lte.MACConfig) {})
		a.Cell.Duplex, a.Cell.TDD = phy.TDD, lte.TDDConfig{Known: true}
		config := lte.DefaultMAC(lte.Infinite)
		config.DRX, config.SCells[1] = lte.DRXConfig{OnDuration: 4, LongCycle: 40}, &lte.SCell{Index: 1, CrossCarrier: crossCarrier}
		a.Configure(config, lte.SRConfig{})
		assert.Equal(t, []bool{true, false}, []bool{a.drx.OnDuration(last), a.drx.OnDuration(last + 1)})
	}
}
