package slue

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sidelink/slrx"
	"github.com/lteue/lteue/rt/event"
)

const (
	// lostAfter is for how many periods a synchronisation reference may go unheard.
	lostAfter = 8
	// lonelyAfter is after how many subframes without a peer a UE that leads looks for another reference again.
	lonelyAfter = 3000
	// firstOwnID is the lowest SLSSID that a UE may draw: 168 and 169 stand for GNSS (TS 36.331 5.10.7.3).
	firstOwnID = 170
)

// synchronisation is the choice of a timing (TS 36.331 5.10.8): that of the first SLSS that is found, or else the UE's own.
type synchronisation struct {
	searcher *slrx.Searcher
	// searching is set while searched moves towards deadline. Both are sample indices.
	searching          bool
	searched, deadline float64
	// timing is that of subframe t, and length that of a subframe at the reference.
	timing slrx.Timing
	t      lte.TTI
	length float64
	// leads is set while the UE sends the SLSS of ownID, and otherwise it follows that of reference.
	leads            bool
	ownID, reference int
	// These are the latest subframes with the reference, with another UE's transmission, and with one of this UE's.
	lastSync, lastPeer, lastSent lte.TTI
}

func (u *UE) prepareSearch() {
	u.searcher = slrx.NewSearcher(u.demodulator, u.receiver, slrx.Scope{MaxOffset: u.MaxOffset, SyncOnly: true})
	u.length, u.ownID = u.Radio.Rate/1000, firstOwnID+u.random.IntN(sidelink.IDs-firstOwnID)
	// The DFN of a UE that leads is its own choice. One period in hand keeps every subframe's count positive.
	u.t = lte.TTI(lte.SFNPeriod + u.random.IntN(lte.SFNPeriod))
	u.startSearch()
	if u.settings.Leads {
		u.deadline = 0
	}
}

// startSearch takes two to four periods, so that of two UEs that start together one leads.
func (u *UE) startSearch() {
	period := float64(u.carrier.Mode.SyncPeriod()) * u.length
	u.searching, u.searched = true, u.timing.Start
	u.deadline = u.searched + period*(2+2*u.random.Float64())
}

// needs returns the samples of the next step.
func (u *UE) needs() (from, to int64) {
	reach := int64(u.demodulator.Reach())
	if u.searching {
		return int64(u.searched-u.length) - reach, int64(u.searched+(slrx.SearchSpan+0.25)*u.length) + reach
	}
	// The guard period is not waited for.
	return int64(u.timing.Start) - reach, int64(u.timing.Start+u.length*13/14) + 2*reach + 2
}

func (u *UE) search(x slrx.Samples) {
	u.MoveTo(event.Moment{Time: max(u.Window(0).Seconds(u.searched), u.Now().Time)})
	if u.searched >= u.deadline {
		skipped := math.Ceil((u.searched - u.timing.Start) / u.length)
		u.timing.Start, u.t, u.leads = u.timing.Start+skipped*u.length, u.t+lte.TTI(skipped), true
		u.synchronised(fmt.Sprintf("no synchronisation reference: this UE is one, with SLSSID %d", u.ownID))
		return
	}
	found, ok := u.searcher.Search(x, u.searched)
	u.searched += u.length
	if !ok {
		return
	}
	sync := u.receiver.Receive(u.demodulator.Subframe(x, found.Timing), u.subframes, slrx.Unknown).Sync
	switch {
	case sync == nil || u.leads && sync.ID == u.ownID: // a radio may still be sending what this UE gave it
	case sync.MIB.PRB != u.carrier.PRB || found.CP != u.settings.CP || sync.MIB.TDD != 0:
		u.Notice("wrong-pool", "SLSSID %d is not followed: it has %d PRB, the %v cyclic prefix and subframeAssignmentSL %d, and this UE %d PRB, the %v one and no TDD",
			sync.ID, sync.MIB.PRB, found.CP, sync.MIB.TDD, u.carrier.PRB, u.settings.CP)
	default:
		u.timing, u.leads, u.reference = found.Timing, false, sync.ID
		u.t = (u.t/lte.SFNPeriod+1)*lte.SFNPeriod + lte.TTI(10*sync.MIB.DFN+sync.MIB.Subframe)
		u.synchronised(fmt.Sprintf("following SLSSID %d", sync.ID))
	}
}

func (u *UE) synchronised(how string) {
	u.searching, u.lastSync, u.lastPeer = false, u.t, u.t
	u.restartMAC()
	if u.Stage().AtLeast(event.StageMIB) {
		return
	}
	u.Reach(event.StageMIB, how)
	u.Notice("sidelink", "%s; its address is %v", how, Address(u.settings.ID))
	// Both flows have been checked.
	if u.settings.Ping.To.IsValid() {
		_ = u.host.Ping(u.settings.Ping)
	}
	if u.settings.Load.To.IsValid() {
		_ = u.host.Load(u.settings.Load)
	}
}

// nextSubframe moves on, and follows the reference in time, rate and frequency if it was in this subframe.
func (u *UE) nextSubframe(sync *slrx.Sync) {
	const timeGain, rateGain, offsetGain, mostPPM = 0.7, 0.3, 0.5, 100
	if sync != nil && !u.leads && sync.ID == u.reference && u.t > u.lastSync {
		late, nominal := sync.Delay*u.Radio.Rate, u.Radio.Rate/1000
		u.timing.Start += timeGain * late
		u.length += rateGain * late / float64(u.t-u.lastSync)
		u.length = min(max(u.length, nominal*(1-mostPPM*1e-6)), nominal*(1+mostPPM*1e-6))
		u.Status().ClockPPM = (u.length/nominal - 1) * 1e6
		if sync.Steady {
			u.timing.Offset += offsetGain * sync.Offset
		}
		u.lastSync = u.t
	}
	u.timing.Start += u.length
	u.t++
	switch {
	case !u.leads && u.t-u.lastSync > lte.TTI(lostAfter*u.carrier.Mode.SyncPeriod()):
		u.Notice("sync-lost", "the synchronisation reference with SLSSID %d is no longer heard", u.reference)
		u.startSearch()
	case u.leads && !u.settings.Leads && u.t-u.lastPeer > lonelyAfter:
		u.startSearch()
	}
}
