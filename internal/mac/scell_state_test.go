package mac

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
)

func inState(state lte.SCellState) func(*lte.UplinkSubframe) bool {
	return func(up *lte.UplinkSubframe) bool {
		own := up.SCells[1]
		return own.Activated() == (state == lte.Activated) && (own != nil && own.Dormant) == (state == lte.Dormant)
	}
}

func TestTheControlElementsMoveAnSCellAsTheSpecificationSays(t *testing.T) {
	const off, on, dormant = lte.Deactivated, lte.Activated, lte.Dormant
	// TS 36.321 6.1.3.8, 6.1.3.15 and Table 6.1.3.15-1. The LCIDs are 11011 and 10011, and each row is by the state before.
	for pdu, after := range map[string][3]lte.SCellState{
		"\x1b\x00": {off, off, off}, "\x1b\x02": {on, on, dormant},
		"\x13\x00": {off, on, on}, "\x13\x02": {dormant, dormant, dormant},
		"\x33\x1b\x00\x00": {off, off, off}, "\x33\x1b\x00\x02": {on, on, on},
		"\x33\x1b\x02\x00": {off, on, dormant}, "\x33\x1b\x02\x02": {dormant, dormant, dormant}, "\x3b\x13\x02\x02": {dormant, dormant, dormant},
	} {
		for before, want := range after {
			a := newAggregating(t, func(c *lte.MACConfig) { c.SCells[1].State = lte.SCellState(before) })
			a.until(inState(lte.SCellState(before)))
			a.step(func() { a.Demultiplex(lte.Identity{RNTI: testRNTI}, []byte(pdu)) })
			name, n := fmt.Sprintf("%x from %d", pdu, before), a.now
			assert.Equal(t, [...]bool{want == on, want == dormant}, [...]bool{a.Activated(1), a.Dormant(1)}, name)
			if up := a.until(inState(want)); int(want) != before {
				assert.Equal(t, n+8, up.TTI, name)
			}
		}
	}
}

func TestADirectlyActivatedSCellHibernatesAndIsThenDeactivated(t *testing.T) {
	a := newAggregating(t, func(c *lte.MACConfig) {
		c.SCells[1].State, c.SCellDeactivation, c.Dormancy = lte.Activated, 20, lte.DormantTimers{Hibernation: 40, Deactivation: 80}
	})
	n := a.now - 1
	assert.Equal(t, n+20, a.until(inState(lte.Activated)).TTI)
	assert.Equal(t, n+20+40+8, a.until(inState(lte.Dormant)).TTI, "sCellDeactivationTimer gives way")
	assert.Equal(t, n+20+40+8+80+8, a.until(inState(lte.Deactivated)).TTI)

	a.Configure(a.config, lte.SRConfig{})
	assert.False(t, a.Activated(1), "sCellState holds once")
	a.Reset()
	a.Configure(a.config, lte.SRConfig{})
	assert.True(t, a.Activated(1), "and after a handover")
}

func TestADormantSCellDropsItsTBs(t *testing.T) {
	a := newAggregating(t, func(*lte.MACConfig) {})
	a.activate(0b10)
	a.step(a.assignOn(1, nil), a.grantOn(1, 10))
	a.step(a.control(pdu.Hibernation, 0b10))
	a.until(inState(lte.Dormant))
	assert.False(t, a.cell(1).Downlink.Used())
	for p := range a.cell(1).allProcesses {
		assert.True(t, p.empty())
	}
}
