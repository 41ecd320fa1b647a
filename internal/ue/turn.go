package ue

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/rt/event"
)

// measurementPeriod is in subframes. The UEs of a cell take turns within it.
const measurementPeriod = 10

// turn holds the messages of a UE's subframe, from one phase of selection.subframe to the next.
type turn struct {
	// schedule is nil if the UE did not search.
	schedule *receiver.Schedule
	// job has no Assignment unless there is one to decode.
	job      lte.DecodeJob
	result   lte.DecodeResult
	outcomes mac.Outcomes
}

// Outcomes returns what became of the present subframe's TBs on the PCell.
func (u *UE) Outcomes() *mac.Outcomes { return &u.turn.outcomes }

// begin brings the UE to the present subframe.
func (u *UE) begin() {
	u.turn = turn{}
	if u.move != nil {
		u.arrive()
	}
	if u.serving == nil && !u.life.gone && u.failure == nil && u.joints.Control.MayStart() {
		u.start()
	}
	if u.serving == nil {
		return
	}
	u.resume()
	if u.camped != u.cell.serving {
		u.applySystemInformation()
	}
	if !u.serving.measured {
		u.measure() // power control needs a path loss before the first preamble
	}
	u.beginSCells()
}

func (u *UE) resume() {
	u.catchUp(u.run.tti)
	u.mac.Tick(u.run.tti)
}

// search is phase 2.
func (u *UE) search() {
	if u.serving != nil && u.run.BR.Category != 0 {
		u.searchBR()
		return
	}
	if u.serving == nil || u.impairment.Deaf {
		return
	}
	rnti := u.mac.RNTI()
	if u.cell.searchable {
		rnti = u.searchPCell()
	}
	u.searchSCells(lte.Identity{RNTI: rnti, Kind: lte.KindC})
}

// searchPCell returns the C-RNTI that it has looked for.
func (u *UE) searchPCell() lte.RNTI {
	t := u.run.tti
	u.serving.Begin(t)
	u.readPHICH(u.serving.UE, u.cell, 0)
	wanted := u.joints.Control.Monitor()
	u.receiveRARs(wanted.RA)
	if u.joints.Upper.PagingOccasion(t) {
		u.receivePaging()
	}
	if u.listing.addressed == t || wanted.Temporary != 0 || !u.serving.Steady() {
		u.turn.schedule = u.serving.Downlink.Search(lte.Identity{RNTI: wanted.C, Kind: lte.KindC}, lte.Identity{RNTI: wanted.Temporary, Kind: lte.KindTemporary})
	}
	u.serving.followEIMTA(u.serving.UE)
	return wanted.C
}

func (u *UE) readPHICH(phy *uephy.UE, cell *Cell, index int) {
	awaited := u.mac.AwaitedPHICHOf(index)
	phy.ReadPHICH(awaited)
	for i := range awaited {
		answer := &awaited[i]
		process := uplinkFrame(phy, cell).UplinkProcess(answer.At.End())
		u.observePHICH(process, answer)
		u.tracePHICH(cell, process, answer)
		u.evidence.PHICH(answer.ACK, int(answer.At.End()-answer.PUSCH.InitialTTI))
	}
	u.mac.PHICH(awaited)
}

// uplinkFrame returns the one that times a UE's uplink HARQ in a cell.
func uplinkFrame(phy *uephy.UE, cell *Cell) *lte.Frame {
	return phy.Downlink.Config().Timing.On(&cell.config).Uplink
}

func (u *UE) receivePaging() {
	if tb := u.cell.paging(); tb != nil {
		u.counts.Paging++
		u.joints.Upper.Paging(tb)
	}
}

// askForDecoding, decode and takeSchedule are phase 3.
func (u *UE) askForDecoding() {
	u.turn.askForDecoding(u.mac)
	for _, s := range u.secondaries() {
		s.turn.askForDecoding(u.mac)
	}
}

func (t *turn) askForDecoding(entity *mac.Entity) {
	if s := t.schedule; s != nil && s.Assigned {
		t.job = entity.Assignment(&s.Assignment)
	}
}

// bits returns the size of the assignment as the receiver puts it to its budget, or 0 if nothing is to be decoded.
func (t *turn) bits() int {
	if !t.job.Decode[0] && !t.job.Decode[1] {
		return 0
	}
	return t.job.TBs[0].Bits + t.job.TBs[1].Bits
}

func (u *UE) decode() {
	if u.serving != nil {
		u.turn.decode(u.serving.UE)
	}
}

func (t *turn) decode(phy *uephy.UE) {
	if t.job.Assignment != nil {
		t.result = phy.Decode(&t.job)
	}
}

func (u *UE) takeSchedule() {
	if u.serving == nil {
		return
	}
	u.takeScheduleOf(&u.turn, u.serving.UE)
	for _, s := range u.secondaries() {
		u.takeScheduleOf(&s.turn, s.UE)
	}
}

func (u *UE) takeScheduleOf(turn *turn, phy *uephy.UE) {
	s := turn.schedule
	if s == nil {
		return
	}
	if turn.job.Assignment != nil {
		turn.outcomes = u.mac.Decoded(&turn.job, &turn.result)
		counts := u.accountDownlink(turn.job.Assignment, &turn.result, &turn.outcomes)
		u.evidence.Downlink.Sent += int(counts.DownlinkFirst)
		u.evidence.Downlink.Arrived += int(counts.DownlinkBlocks)
	}
	if s.ReleaseAck.Assigned {
		u.mac.AssignmentReleased(s.ReleaseAck)
	}
	if s.ReleasedGrants != 0 {
		u.mac.ReleaseGrants(s.ReleasedGrants)
	}
	if phy.Transmitter != nil {
		phy.TakeRequests(u.run.tti, s)
	}
	for _, grant := range s.Grants {
		u.mac.Grant(grant)
		u.run.status.UplinkMCS, u.requests = grant.MCS, 0
	}
	if s.Ordered {
		u.mac.Order(s.Order)
	}
}

// transmit is phase 4.
func (u *UE) transmit() {
	if u.serving == nil {
		return
	}
	u.joints.Upper.BeforeReply()
	subframe := u.joints.Control.Uplink()
	u.config.Provocation.apply(subframe, u.evidence.RARs)
	if u.run.BR.Category != 0 {
		u.prepareRepetitions(subframe)
	}
	if subframe.AwaitsPHICH {
		u.holdForPHICH(subframe)
	} else {
		u.sendSubframe(subframe)
	}
	u.evidence.Reached(u.Stage())
	if stats := u.mac.Stats; stats != (mac.UplinkStats{}) {
		u.mac.Stats = mac.UplinkStats{}
		u.count(&event.Counts{UplinkFirst: int64(stats.First), UplinkRetransmissions: int64(stats.Retransmissions), UplinkBytes: int64(stats.Bytes)})
		u.requests += stats.SchedulingRequests
		u.evidence.Uplink.Sent += stats.First
		u.evidence.Uplink.Arrived += stats.Arrived
	}
}

func (u *UE) sendSubframe(subframe *lte.UplinkSubframe) {
	if u.impairment.Mute {
		return
	}
	sent, err := u.serving.Transmit(subframe)
	if err != nil {
		u.drop(err)
	}
	u.traceUplink(subframe, sent)
}

// afterReply is phase 5.
func (u *UE) afterReply() {
	if u.serving == nil {
		u.runTimers(1)
		return
	}
	u.measureOnRestrictedSubframes()
	if u.run.tti == u.nextMeasurement(u.run.tti-1) {
		u.measure()
		u.monitorLink()
		u.measureSCells()
	}
	u.sendWaiting()
	u.joints.Upper.AfterReply()
	u.ticked = u.run.tti
	u.planVisit()
}

// measureAsleep is phase 5 of a UE that has no other work. It gets a turn only if something follows from that.
func (u *UE) measureAsleep() {
	r, t := &u.selection.roster, u.run.tti
	if u.listing.visited == t || t != u.nextMeasurement(t-1) {
		return
	}
	u.catchUp(t)
	u.measure()
	u.monitorLink()
	if u.joints.Upper.Idle() > 0 && !(*control)(u).Leaving() && (!u.impatient() || !u.fallsShort()) {
		return
	}
	r.visit(u)
	u.mac.Tick(t)
	u.joints.Upper.AfterReply()
	u.ticked = t
}

func (u *UE) nextMeasurement(after lte.TTI) lte.TTI { return after.Next(measurementPeriod, u.index) }

// measureOnRestrictedSubframes keeps to those that the neighbours leave blank, if the network says so (TS 36.213 4.2.1).
func (u *UE) measureOnRestrictedSubframes() {
	if set := &u.serving.Downlink.Config().Measured; set.Period > 0 && u.cell.searchable && set.Has(u.run.tti) {
		u.serving.quality = u.serving.Quality(u.cell.phy.Estimator.Quality())
	}
}

func (u *UE) measure() {
	s := u.serving
	if !u.canMeasure() {
		u.measureAbsence()
		return
	}
	s.absent = 0
	if s.Downlink.Config().Measured.Period == 0 {
		s.quality = s.Quality(u.cell.phy.Quality())
	}
	s.measured = true
	s.Measure(u.run.tti, s.quality.RSRP)
	level := s.quality
	level.RSRP = s.Received(level.RSRP) // unfiltered: RRC has a filter of its own (TS 36.331 5.5.3.2)
	u.joints.Upper.Measured(level)
}

func (u *UE) monitorLink() {
	snr := math.Inf(-1)
	if u.canMeasure() {
		snr = u.serving.quality.SNR + 10*math.Log10(float64(u.cell.carrier.window.Antennas())) + u.coverageGain()
	}
	if inSync, certain := u.serving.monitor.frame(snr); certain {
		u.joints.Upper.Synchronised(inSync)
	}
}

// nextDue returns the next subframe in which the UE has work other than measuring, unless it is addressed before.
func (u *UE) nextDue() lte.TTI {
	t := u.run.tti
	switch {
	case u.life.gone:
		return lte.Never
	case u.mac == nil && u.selection.cell.phy.Uplink != nil:
		return u.startTime()
	case u.serving == nil || u.life.leaving > 0 || !u.serving.Steady():
		return t + 1
	}
	reply := u.cell.reply()
	due := min(u.mac.NextDue(), u.serving.NextDue(reply)-(reply-t), t+1+lte.TTI(u.joints.Upper.Idle()))
	if u.mac.RNTI() != 0 {
		return due
	}
	due = min(due, u.nextMeasurement(t)) // which bounds the search for a paging occasion
	for paging := t + 1; paging < due; paging++ {
		if u.joints.Upper.PagingOccasion(paging) {
			return paging
		}
	}
	return due
}

// addressedBy returns the C-RNTI, and the sizes of the DCIs that it can be sent.
func (u *UE) addressedBy() (lte.RNTI, receiver.SizeSet) {
	if u.serving == nil || u.mac.RNTI() == 0 || u.run.BR.Category != 0 {
		return 0, 0
	}
	return u.mac.RNTI(), u.serving.sizes
}

// Overhear decodes for an identity that the UE does not hold, and tells its TBs. A replay needs that of a UE that has diverged.
func (u *UE) Overhear(id lte.Identity, harq *mac.DownlinkHARQ) (outcomes mac.Outcomes) {
	if u.run.BR.Category != 0 {
		return outcomes // one subframe holds too little
	}
	if id.Kind == lte.KindRA {
		outcomes[0].TB = u.cell.RAR(id.RNTI)
	} else if u.cell.searchable {
		outcomes = u.receiveFor(u.serving.Downlink.Search(id), u.serving.UE, harq)
	}
	for _, o := range outcomes {
		if o.TB != nil {
			u.tellPDU(u.run.tti, u.cell.config.Duplex, id, o.TB)
			u.notice("astray", "this version's UE no longer holds the recorded RNTI %#x, whose downlink is decoded beside it", uint16(id.RNTI))
		}
	}
	return outcomes
}

// receiveFor takes a schedule through a HARQ entity that no MAC stands behind.
func (p *progress) receiveFor(s *receiver.Schedule, user *uephy.UE, harq *mac.DownlinkHARQ) (outcomes mac.Outcomes) {
	if !s.Assigned {
		return outcomes
	}
	job := harq.Job(&s.Assignment)
	result := user.Decode(&job)
	_, outcomes = harq.Finish(&job, &result)
	p.accountDownlink(&s.Assignment, &result, &outcomes)
	return outcomes
}
