package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/phy"
)

// brUE is the MAC's state of a BL/CE UE. Of its ueContext it uses the layers above, the uplink's processes and the loops.
type brUE struct {
	*ueContext
	// ceLevel is that of its latest preamble. With accessing it monitors that level's Type2 common search space, and with
	// resumed it has had a C-RNTI before that preamble.
	ceLevel            int
	accessing, resumed bool
	window             searchWindow

	engaged      []engagement
	waitingSince lte.TTI
	// grantsNext says which direction has its turn, since a subframe.
	grantsNext bool
	turnSince  lte.TTI

	// sinr is the downlink's in dB, before the outer loop.
	sinr        float64
	assignments [maxBRAssignments]brAssignment
	combiners   [lte.MaxUplinkProcesses]ulrx.RepeatedPUSCH
	// sr and report are those that are under way, if their RNTI is set.
	sr, report ulrx.RepeatedPUCCH

	// granted holds the DCI of each uplink process's latest grant, and failures counts the CRCs that have failed in a row.
	granted  [lte.MaxUplinkProcesses]dci.BR
	failures int
	// owesAck is set from a PUSCH that has arrived until its HARQ-ACK. stopped is the latest one that a HARQ-ACK has cut short.
	owesAck          bool
	arrived, stopped lte.Grant
	recurring        brRecurrence
}

// maxBRAssignments counts the downlink processes with ce-PDSCH-TenProcesses.
const maxBRAssignments = 10

// use is what a UE does for some subframes. Two uplink transmissions of the same positive use need no retuning between them.
type use int

// The uses. A PUSCH of one subframe has singlePUSCH plus its narrowband.
const (
	downlinkUse use = iota - 1
	repeatedUplink
	singlePUCCH
	singlePUSCH
)

type engagement struct {
	at  lte.Timing
	use use
}

// addUE returns the context of a new Temporary C-RNTI, which lies above the RA-RNTIs (TS 36.321 Table 7.1-1).
func (b *brCell) addUE(rnti lte.RNTI, level int) *brUE {
	u := &brUE{ceLevel: level, accessing: true, waitingSince: b.now, sinr: b.rrc.Config().BR.LevelSNR(level)}
	u.ueContext = &ueContext{cellContext: b.cellContext, rnti: rnti, bsr: new(bufferStatus), activity: activity{removed: true}}
	b.table.byRNTI[rnti], b.ues, b.latestRNTI = u.ueContext, append(b.ues, u), rnti
	return u
}

func (b *brCell) freeRNTI(after lte.RNTI) lte.RNTI {
	const lastRARNTI = 0x960
	return b.table.freeRNTI(max(after%lastRNTI, lastRARNTI))
}

// retire reports whether a UE is gone, and then frees what it holds.
func (b *brCell) retire(u *brUE) bool {
	if !u.gone() {
		return false
	}
	if u.upper != nil {
		u.upper.Drop()
	}
	for i := range u.combiners {
		u.finish(&u.ulHARQ.processes[i])
	}
	delete(b.table.byRNTI, u.rnti)
	return true
}

// latest returns the configuration that the UE has once it has taken in all that it has been sent.
func (u *brUE) latest() *rrc.Config {
	if u.upper == nil {
		return &u.defaults
	}
	confirmed, offered := u.upper.Configs()
	if offered != nil {
		return offered
	}
	return confirmed
}

// connecting reports whether Msg4 is not yet known to have arrived.
func (u *brUE) connecting() bool { return u.accessing && !u.resumed }

func (u *brUE) mode() lte.CEMode {
	if u.accessing {
		return lte.ModeOfLevel(u.ceLevel)
	}
	return u.latest().PHY.BR.Mode
}

func (u *brUE) space() mpdcch.Space {
	common := &u.setup.Common
	if u.accessing {
		space := mpdcch.RandomAccess(u.cell, common, u.ceLevel, common.BR.Levels[u.ceLevel].Narrowbands[0])
		space.Configure(common, &u.latest().PHY.BR)
		return space
	}
	d := &u.config().PHY
	if d.BR.Mode == 0 {
		d = &u.latest().PHY
	}
	return mpdcch.Dedicated(u.cell, common, d, d.BR.Mode, u.rnti)
}

func (u *brUE) identity() lte.Identity {
	if u.connecting() {
		return lte.Identity{RNTI: u.rnti, Kind: lte.KindTemporary}
	}
	return lte.Identity{RNTI: u.rnti, Kind: lte.KindC}
}

// wantsMPDCCH reports whether there is anything to assign or grant, and a process for it.
func (u *brUE) wantsMPDCCH() bool {
	if u.misses >= silentBRAfter && u.now%(4*probeEvery) >= probeEvery {
		return false
	}
	return u.order.pending || u.owesAck || u.releasesGrant() || u.releasesAssignment() || u.nextAssignment() >= 0 || u.nextGrant() >= 0
}

// silentBRAfter is silentAfter for a BL/CE UE, whose transmissions are far longer.
const silentBRAfter = 12

func (u *brUE) halfDuplex() bool {
	return u.cell.Duplex == phy.FDD && (u.upper == nil || u.upper.Capabilities().Category == 0 || u.upper.Capabilities().HalfDuplex)
}

// clashes reports whether a UE cannot do two things. Half duplex has a guard subframe (TS 36.211 6.2.5), and the same is left for retuning.
func (u *brUE) clashes(x, y engagement) bool {
	var margin lte.TTI
	switch {
	case (x.use == downlinkUse) != (y.use == downlinkUse) && !u.halfDuplex():
		return false
	case x.use != y.use || x.use == repeatedUplink:
		margin = 1
	}
	return x.at.Start <= y.at.End()+margin && y.at.Start <= x.at.End()+margin
}

// isFree reports whether the UE can take something on.
func (u *brUE) isFree(at lte.Timing, use use) bool {
	wanted := engagement{at, use}
	if slices.ContainsFunc(u.engaged, func(e engagement) bool { return u.clashes(e, wanted) }) {
		return false
	}
	d := &u.latest().PHY
	srPeriod, srOffset := d.SR.Schedule()
	csiPeriod, csiOffset := csi.Period(u.cell.Duplex, d.CSI.Periodic.ConfigIndex)
	return (!d.SR.Enabled || u.avoids(wanted, srPeriod, srOffset, d.BR.Format1())) &&
		(!d.CSI.Periodic.Enabled || u.avoids(wanted, csiPeriod, csiOffset, d.BR.Format2Repetitions))
}

// avoids reports whether something keeps clear of a periodic PUCCH, as far as it has to. A long transmission can lose some
// subframes to it, and one that has waited long takes that risk. But UCI is never left to share a subframe.
func (u *brUE) avoids(wanted engagement, period, offset, repetitions int) bool {
	start := (wanted.at.End()+1).Next(period, offset) - lte.TTI(period)
	if start < 0 {
		return true
	}
	periodic := engagement{u.setup.BR.Span(start, repetitions), repeatedUplink}
	length, lost := wanted.at.Repetitions+1, periodic.at.Repetitions+1
	bearable := length >= 4*lost || length+lost+2*lte.ReplyDelay > period || u.now > u.waitingSince+lte.TTI(3*period)
	return !u.clashes(periodic, wanted) || bearable && wanted.use <= repeatedUplink
}

func (u *brUE) engage(at lte.Timing, use use) {
	u.engaged = append(slices.DeleteFunc(u.engaged, func(e engagement) bool { return e.at.End()+1 < u.now }), engagement{at, use})
}

// takeOutcome takes whether the UE has answered an MPDCCH.
func (u *brUE) takeOutcome(heard, staged bool) {
	u.misses++
	if heard {
		u.misses = 0
	}
	if !staged {
		u.dl.takePDCCHOutcome(!heard)
	}
	if u.resumed && u.accessing && u.misses > 1 { // an earlier grant may have resolved its contention
		u.resolveContention()
	}
	// A wider PDSCH changes the size of the DCIs, from a subframe that only the UE knows.
	if u.misses%3 == 2 && !u.accessing {
		_, u.switched = u.configs()
	}
}

// resolveContention follows the first sign that the UE has had Msg4, or an answer to its C-RNTI.
func (u *brUE) resolveContention() {
	const setupComplete = 80 // bytes
	if u.connecting() {
		u.bsr.demand, u.assignments[0].waiting = setupComplete, false
	}
	u.accessing = u.latest().PHY.BR.Mode == 0 // as after a reject
}
