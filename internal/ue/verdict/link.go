package verdict

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lteue/lteue/rt/event"
)

// TBs counts the transport blocks of one direction. Arrived are those that decoded, or had an early ACK on PHICH.
type TBs struct{ Sent, Arrived int }

// fewestTBs is more than HARQ loses by chance, or has in flight on a light link.
const fewestTBs = 4

// lost reports whether HARQ gave up on too many for RLC to make good.
func (t TBs) lost() bool {
	return t.Sent-t.Arrived >= fewestTBs && 4*(t.Sent-t.Arrived) >= t.Sent
}

// arrive reports whether nearly all arrived.
func (t TBs) arrive() bool { return t.Sent >= fewestTBs && 10*t.Arrived >= 9*t.Sent }

// PHICH notes the HARQ-ACK on a transmission that came so many subframes after its TB's first. Only an ACK for
// the first or second counts: an eNB also sends one when it gives a TB up, to stop the retransmissions.
func (a *Access) PHICH(ack bool, sinceFirst int) {
	const thirdTransmission = 16 // at the earliest
	if ack && sinceFirst < thirdTransmission {
		a.Uplink.Arrived++
	}
}

// Worked forgets the evidence against the link, since an IP packet has arrived.
func (a *Access) Worked() { a.Uplink, a.Downlink, a.LostRARs, a.Unheard = TBs{}, TBs{}, 0, 0 }

// Reached keeps the counts of TBs to the present stage.
func (a *Access) Reached(stage event.Stage) {
	if stage != a.stage {
		a.stage, a.Uplink, a.Downlink, a.LostRARs = stage, TBs{}, TBs{}, 0
	}
}

const (
	fadedDownlink = "the downlink has faded, or the eNB has stopped: check the antenna, the cable and the eNB's console"
	poorDownlink  = "the downlink does not decode: lower the eNB's MCS or let it follow the CQI, and check --rx-gain, the cable and the eNB's PDSCH power"
	poorUplink    = "the eNB does not decode PUSCH: try another --tx-gain, both higher and lower, and a lower uplink MCS in the eNB"
)

// uplinkBlame is the advice that says that the eNB does not hear the UE.
var uplinkBlame = []string{weakUplink, mistimedUplink, deafENB, unheardMsg3, earlyMsg3, weakEitherWay}

// weigh holds a verdict against what HARQ has seen of each direction.
// It puts the direction that fails first, and takes out the advice that the evidence contradicts.
func weigh(f *event.Failure, seen Access, with Setting) *event.Failure {
	var first string
	up, down := seen.Uplink, seen.Downlink
	uplink := fmt.Sprintf("the eNB acknowledged %d of %d uplink TBs by their second transmission", min(up.Arrived, up.Sent), up.Sent)
	// An uplink that was heard may have stopped since, and then has no TBs to show for it.
	heard := up.arrive() && (seen.Unanswered < deafPreambles || down.lost())
	switch {
	case with.OutOfSync: // PHICH cannot be read either
		first, heard = fadedDownlink, false
	case down.lost():
		first = poorDownlink
		f.Evidence += fmt.Sprintf("; %d of %d downlink TBs never decoded", down.Sent-down.Arrived, down.Sent)
	case seen.LostRARs >= fewestTBs && seen.Unanswered > 0 && 2*seen.LostRARs >= seen.Unanswered:
		first = poorDownlink
		f.Evidence += fmt.Sprintf("; %d RARs were assigned in their windows and did not decode", seen.LostRARs)
	case up.lost() && f.Cause != event.CauseNoMsg4 && seen.Unanswered < deafPreambles:
		first = poorUplink
		f.Evidence += "; " + uplink
	}
	if heard {
		f.Evidence += "; " + uplink
		f.Advice = without(f.Advice, uplinkBlame...)
	}
	if first != "" {
		f.Advice = slices.Insert(without(f.Advice, first, silentGateway, beyondCore, noTunnel), 0, first)
	}
	if len(f.Advice) == 0 {
		f.Advice = []string{compareLogs}
	}
	return f
}

// passOn adds what the network has said, where the evidence does not have it yet.
func passOn(f *event.Failure, with Setting) *event.Failure {
	for _, remark := range []string{with.Said.Release, with.Said.APN} {
		if !strings.Contains(f.Evidence, remark) {
			f.Evidence += "; " + remark
		}
	}
	if with.Said.NAS != "" && slices.Contains(f.Advice, noCore) {
		f.Evidence += "; the core's last message was " + with.Said.NAS
		f.Advice = slices.Insert(without(f.Advice, noCore, unknownIMSI, compareLogs), 0, compareLogs)
	}
	return f
}

// judged adds the evidence of the link, and the network's own words, to a copy of a verdict that names only a symptom.
func judged(f *event.Failure, seen Access, with Setting) *event.Failure {
	if f == nil || !slices.Contains(symptoms, f.Cause) && !vague(f) {
		return f
	}
	return inEnhancedCoverage(weigh(passOn(failure(f.Cause, f.Evidence, slices.Clone(f.Advice)...), with), seen, with), seen, with)
}

func without(advice []string, unwanted ...string) []string {
	return slices.DeleteFunc(advice, func(text string) bool { return slices.Contains(unwanted, text) })
}

// LinkLost explains a link that had worked, and has not for so many seconds.
func LinkLost(seconds float64, seen Access, with Setting) *event.Failure {
	f := failure(event.CauseLinkLost, fmt.Sprintf("the link failed and was not restored in %.1f s, with %s", seconds, describe(with.Signal)))
	switch {
	case ofMobility(seen.Trouble):
		return failure(seen.Trouble.Cause, f.Evidence+"; "+seen.Trouble.Evidence, slices.Clone(seen.Trouble.Advice)...)
	case with.OutOfSync:
	case seen.Unanswered >= deafPreambles:
		f.Evidence += fmt.Sprintf("; the last %d preambles went unanswered", seen.Unanswered)
		f.Advice = []string{deafENB, weakUplink}
	case seen.Unheard >= deafAfter && !seen.explained:
		return judged(noControl(seen, with), seen, with)
	case seen.Unheard > deafAfter && seen.Trouble != nil:
		// After procedures that were cut short again and again, the core's reject is a consequence.
		unheard := noControl(seen, with)
		unheard.Evidence += "; " + seen.Trouble.Evidence
		return judged(unheard, seen, with)
	}
	if seen.Trouble != nil {
		f.Evidence += "; " + seen.Trouble.Evidence
		if f.Advice == nil {
			f.Advice = slices.Clone(seen.Trouble.Advice)
		}
	}
	f.Advice = append(f.Advice, "the network needs longer to come back: raise --timeout")
	return judged(f, seen, with)
}
