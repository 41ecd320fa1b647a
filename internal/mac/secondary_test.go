package mac

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// aggregating is a rig whose UE has SCell 1 in the PCell's timing advance group, and SCell 3 in group 2.
type aggregating struct {
	*rig
	// groupAdvances holds the group and value of each timing advance.
	groupAdvances [][2]int
	withoutSRS    lte.CellSet
}

func (a *aggregating) ApplyRARTimingAdvanceTo(tag, advance int) {
	a.groupAdvances = append(a.groupAdvances, [2]int{tag, advance})
}

func (a *aggregating) ApplyTACommandTo(tag int, _ lte.TTI, command int) {
	a.ApplyRARTimingAdvanceTo(tag, command)
}
func (*aggregating) SCellPathloss(int) float64      { return 0 }
func (*aggregating) Entered(int, lte.SCellState)    {}
func (a *aggregating) ReleaseTAG(cells lte.CellSet) { a.withoutSRS |= cells }

func newAggregating(t *testing.T, change func(*lte.MACConfig)) *aggregating {
	a := &aggregating{rig: newRig(t)}
	a.Aggregator, a.rnti = a, testRNTI
	config := lte.DefaultMAC(lte.Infinite)
	config.STAGTimers[2] = 500
	config.SCells[1] = &lte.SCell{Index: 1, EARFCN: 1, Cell: *a.Cell, HasUplink: true}
	config.SCells[3] = &lte.SCell{Index: 3, EARFCN: 3, Cell: *a.Cell, HasUplink: true, HasPRACH: true, TAG: 2, Common: lte.Common{
		PRACH: lte.PRACHConfig{ConfigIndex: 4}, RACH: lte.RACHConfig{InitialTarget: -90, RampingStep: 4, MaxTransmissions: 2},
	}}
	change(&config)
	a.Configure(config, lte.SRConfig{})
	a.step(a.control(pdu.TimingAdvance, 31))
	return a
}

func (a *aggregating) control(lcid, value byte) func() {
	return func() { a.Demultiplex(lte.Identity{RNTI: testRNTI}, []byte{lcid, value}) }
}

// activate returns once the uplink counts some cells as activated.
func (a *aggregating) activate(cells lte.CellSet) {
	a.step(a.control(pdu.Activation, byte(cells)))
	for range activationDelay {
		a.step()
	}
}

func (a *aggregating) grantOn(cell, bytes int) func() {
	return func() {
		a.Grant(lte.Grant{Identity: lte.Identity{RNTI: testRNTI}, At: lte.Timing{Cell: cell}, Length: 4, Modulation: 2, Bits: 8 * bytes})
	}
}

func (a *aggregating) assignOn(cell int, tb []byte) func() {
	return func() {
		a.tb = tb
		a.receive(&lte.Assignment{
			Identity: lte.Identity{RNTI: testRNTI}, At: lte.Timing{Cell: cell}, TBs: [2]lte.TransportBlock{{Enabled: true, Bits: 16, RV: 2}},
		})
	}
}

func has(cell int) func(*lte.UplinkSubframe) bool {
	return func(up *lte.UplinkSubframe) bool { return up.SCells[cell] != nil }
}

func TestActivationAndItsTimerActAfterEightSubframes(t *testing.T) {
	a := newAggregating(t, func(c *lte.MACConfig) { c.SCellDeactivation = 20 })
	a.step(a.control(pdu.Activation, 0b10))
	n := a.now
	assert.True(t, a.Activated(1))
	assert.False(t, a.Activated(3))
	assert.Equal(t, n+8, a.until(has(1)).TTI)
	for a.now < n+14 {
		a.step()
	}
	a.step(a.assignOn(1, nil))
	assert.Equal(t, n+15+20+8, a.until(func(up *lte.UplinkSubframe) bool { return !has(1)(up) }).TTI, "a PDCCH restarts the timer")
	assert.False(t, a.Activated(1))
}

func TestActivationOfCSIRSActsAfterEightSubframes(t *testing.T) {
	a := newAggregating(t, func(*lte.MACConfig) {})
	a.step(a.control(0b10101, 0b0110))
	n := a.now
	up := a.until(func(up *lte.UplinkSubframe) bool { return len(up.CSIRS) > 0 })
	assert.Equal(t, []lte.CSIRSCommand{{From: n + 8, Octets: lte.CSIRSActivation{0b0110}}}, up.CSIRS)
	assert.Equal(t, n+8, a.now)
	assert.Empty(t, a.step().CSIRS)
}

func TestEachCellHasItsOwnHARQ(t *testing.T) {
	a := newAggregating(t, func(*lte.MACConfig) {})
	a.activate(0b10)
	up := a.step(a.assignOn(0, []byte{3, 7}), a.assignOn(1, nil), a.grantOn(1, 10))
	assert.Equal(t, []bool{true, false}, []bool{up.Acks[0].OK[0], up.SCells[1].Acks[0].OK[0]})
	require.NotNil(t, up.SCells[1].PUSCH)
	assert.Nil(t, up.PUSCH)
	first := up.TTI
	up = a.step(a.assignOn(0, []byte{3, 7}), a.assignOn(1, []byte{3, 8}))
	assert.Equal(t, [][]byte{{7}, {8}}, a.delivered, "process 0 has a duplicate on one cell, and a retransmission on the other")
	assert.Equal(t, []bool{true, true, false}, a.fresh)
	for up.TTI < first+8 {
		up = a.step(func() { a.PHICH(a.AwaitedPHICHOf(1)) })
	}
	require.NotNil(t, up.SCells[1].PUSCH)
	assert.Equal(t, 2, up.SCells[1].PUSCH.RV)
}

func TestTheLastTBOfASubframeReportsTheBuffer(t *testing.T) {
	a := newAggregating(t, func(*lte.MACConfig) {})
	a.activate(0b10)
	var channel lte.Channel
	channel.LCID, channel.PrioritisedRate = 3, lte.Infinite
	require.NoError(t, a.Open(channel))
	a.waiting[3] = 210
	up := a.step(a.grantOn(0, 101), a.grantOn(1, 103))
	assert.EqualValues(t, 3, up.PUSCH.Data[0], "one SDU, and nothing else")
	assert.Equal(t, []byte{0x20 | pdu.ShortBSR, 3, 1}, up.SCells[1].PUSCH.Data[:3], "10 bytes are left")
}

func TestRandomAccessAlignsASecondaryGroup(t *testing.T) {
	a := newAggregating(t, func(*lte.MACConfig) {})
	a.activate(0b1010)
	up := a.step(a.grantOn(3, 10))
	assert.Equal(t, []any{true, false}, []any{up.SCells[1].Aligned, up.SCells[3].Aligned})
	assert.Nil(t, up.SCells[3].PUSCH)

	a.step(func() { a.Order(lte.Order{Cell: 1, Preamble: 60}) }, func() { a.Order(lte.Order{Cell: 3}) })
	assert.Equal(t, []error{ErrSCellOrder, ErrSCellOrder}, a.dropped)
	sendsPreamble := func(up *lte.UplinkSubframe) bool { return up.SCells[3].Preamble != nil }
	a.step(func() { a.Order(lte.Order{Cell: 3, Preamble: 60}) })
	a.until(sendsPreamble)
	up = a.until(sendsPreamble)
	assert.Equal(t, lte.Preamble{Index: 60, Target: -86}, *up.SCells[3].Preamble)
	assert.Equal(t, 4, up.TTI.Subframe())
	assert.Nil(t, up.Preamble)
	for range 30 {
		require.False(t, sendsPreamble(a.step()))
	}
	assert.NotContains(t, a.steps, Exhausted, "RRC hears nothing of an SCell's failure")

	a.step(func() { a.Order(lte.Order{Cell: 3, Preamble: 60}) })
	a.until(sendsPreamble)
	a.until(func(*lte.UplinkSubframe) bool { return a.Monitor().RA != 0 })
	a.step(func() { a.accept(pdu.RAR{Preamble: 60, TimingAdvance: 9, Grant: dci.RARGrant{Resources: 50}.Bits()}) })
	up = a.until(func(up *lte.UplinkSubframe) bool { return up.SCells[3].PUSCH != nil })
	assert.True(t, up.SCells[3].Aligned)
	a.step(a.control(pdu.TimingAdvance, 2<<6|33))
	commanded := a.now
	assert.Equal(t, [][2]int{{2, 9}, {2, 33}}, a.groupAdvances)

	up = a.until(func(up *lte.UplinkSubframe) bool { return !up.SCells[3].Aligned })
	assert.Equal(t, commanded+501, a.now)
	assert.True(t, up.Aligned && up.SCells[1].Aligned)
	assert.EqualValues(t, 0b1000, a.withoutSRS)
}

// The bytes are laid out by hand from TS 36.321 Figure 6.1.3.6a-2.
func TestTheExtendedHeadroomOfSeveralCells(t *testing.T) {
	h := lte.ExtendedHeadroom{HasType2: true, Type2: -3, Type1: 5, PCMAX: 23}
	h.SCells[2] = lte.SCellHeadroom{Present: true, Virtual: true, Type1: 10}
	h.SCells[7] = lte.SCellHeadroom{Present: true, Type1: -23, PCMAX: 20}
	report := []byte{0b10000100, 20, 53, 28, 53, 0x40 | 33, 0, 50}
	assert.Equal(t, report, pdu.AppendExtendedHeadroom(nil, &h))
	assert.Equal(t, h, pdu.ReadExtendedHeadroom(report, true, 0))
	for n := range report {
		assert.NotEqual(t, h, pdu.ReadExtendedHeadroom(report[:n], true, 0))
	}
}
