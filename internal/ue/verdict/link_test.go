package verdict

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/rt/event"
)

// symptomsWith returns each verdict on the link that some counts of TBs can go with.
func symptomsWith(up, down TBs) map[string]*event.Failure {
	seen := Access{Preambles: 9, RARs: 3, Msg3: 3, Uplink: up, Downlink: down}
	with := Setting{Subscriber: true, Pings: traffic.Stats{Sent: 5}}
	verdicts := map[string]*event.Failure{"no-data": NoData("", seen, with), "no-answer": NoAccess(event.StageRRC, seen, with)}
	for _, cause := range []event.Cause{event.CauseRadioLinkFailure, event.CauseRACHFailed, event.CauseRRCTimeout, event.CauseAttachFailed, event.CauseReestablishmentFailed} {
		seen := seen
		_ = seen.Complain(stack.Failure{Cause: cause, Err: errors.New("it failed")}, false)
		verdicts[string(cause)], verdicts["link-lost after "+string(cause)] = GaveUp(event.StageSecurity, seen, with), LinkLost(3, seen, with)
	}
	return verdicts
}

func TestTheDirectionThatFailsIsBlamed(t *testing.T) {
	good, bad := TBs{40, 40}, TBs{40, 5}
	verdicts := symptomsWith(good, bad)
	verdicts["no-msg4"] = NoAccess(event.StageMsg3, Access{Preambles: 40, RARs: 40, Msg3: 40, Uplink: good, Downlink: bad}, Setting{})
	verdicts["preambles too"] = LinkLost(3, Access{Unanswered: 9, Uplink: good, Downlink: bad}, Setting{})
	for name, f := range verdicts {
		assert.Equal(t, poorDownlink, f.Advice[0], name)
		assert.Contains(t, f.Evidence, "35 of 40 downlink TBs never decoded; the eNB acknowledged 40 of 40 uplink TBs", name)
		assert.NotRegexp(t, "hear.* the uplink|uplink is too|cannot decode Msg3|--tx-gain|gateway", fmt.Sprint(f.Evidence, f.Advice), name)
	}
	for name, f := range symptomsWith(bad, good) {
		assert.Equal(t, poorUplink, f.Advice[0], name)
	}
	for name, f := range symptomsWith(TBs{3, 0}, TBs{200, 190}) {
		assert.NotContains(t, f.Advice, poorUplink, name)
		assert.NotContains(t, f.Advice, poorDownlink, name)
	}
	assert.Equal(t, deafENB, LinkLost(3, Access{Unanswered: 9, Uplink: good, Downlink: good}, Setting{}).Advice[0])
	assert.Equal(t, poorDownlink, NoAccess(event.StagePRACH, Access{Preambles: 10, Unanswered: 10, LostRARs: 9}, Setting{}).Advice[0])
	assert.Equal(t, fadedDownlink, NoAccess(event.StagePRACH, Access{Preambles: 10}, Setting{OutOfSync: true}).Advice[0])
}

func TestTheACKThatEndsATBsRetransmissionsIsNoEvidence(t *testing.T) {
	var seen Access
	for _, sinceFirst := range []int{0, 8, 24, 32} {
		seen.PHICH(true, sinceFirst)
		seen.PHICH(false, sinceFirst)
	}
	assert.Equal(t, 2, seen.Uplink.Arrived)
}

func TestAMsg3ThatWasNotSentIsNotTheENBsFault(t *testing.T) {
	assert.Equal(t, []string{"the UE was told to: lower --skip-msg3"}, NoAccess(event.StageMsg3, Access{RARs: 5, Msg3: 20}, Setting{SkippedMsg3: 9}).Advice)
	assert.Contains(t, NoAccess(event.StageRAR, Access{RARs: 5}, Setting{}).Evidence, "no Msg3 was sent")
}

func TestTheGatewayIsBlamedOnlyForWhatItHadAndDidNotAnswer(t *testing.T) {
	router := netip.MustParseAddr("192.0.2.1")
	for want, with := range map[string]Setting{
		"host unreachable.*refused beyond":      {Pings: traffic.Stats{Sent: 5, Refusal: traffic.ICMPError{From: router, Type: 3, Code: 1}}},
		"MTU 1400.*lower --ping-size":           {Pings: traffic.Stats{Sent: 5, Refusal: traffic.ICMPError{From: router, Type: 3, Code: 4, MTU: 1400}}},
		"10 IP fragments.*of each answer":       {Pings: traffic.Stats{Sent: 5, LooseFragments: 10}},
		"5 packets came damaged":                {Pings: traffic.Stats{Sent: 5, Corrupted: 5}},
		"5 of them never left.*no grants":       {Pings: traffic.Stats{Unsent: 5}},
		"no ping had been sent.*--duration":     {},
		"3000 bytes, and the MTU is 1400":       {Pings: traffic.Stats{Sent: 5, Size: 3000}, Said: stack.Said{MTU: 1400}},
		"gave it another.*another APN than was": {Pings: traffic.Stats{Sent: 5}, Said: stack.Said{APN: "gave it another"}},
	} {
		f := NoData("", Access{}, with)
		assert.Regexp(t, want, f.Evidence+f.Advice[0])
		assert.NotContains(t, f.Advice[0], "gateway does not answer")
	}
}

func TestTheNetworksOwnWordsArePassedOn(t *testing.T) {
	with := Setting{Subscriber: true, Said: stack.Said{NAS: "Security mode command", Release: "released with a cause"}}
	var seen Access
	for range 2 {
		f := NoAccess(event.StageRRC, seen, with)
		assert.Contains(t, f.Evidence, "released with a cause; the core's last message was Security mode command")
		assert.Equal(t, []string{compareLogs}, f.Advice, "a core that has spoken is there, and knows the IMSI")
		_ = seen.Complain(stack.Failure{Cause: event.CauseAttachFailed, Err: nas.ErrNoAnswer}, true)
	}
	assert.Contains(t, seen.Trouble.Advice, noCore, "the complaint itself is left as it was")

	seen = Access{Unheard: deafAfter}
	_ = seen.Complain(stack.Failure{Cause: event.CauseNAS, Err: nas.CauseNetworkFailure}, false)
	_ = seen.Complain(stack.Failure{Cause: event.CauseRadioLinkFailure, Err: errors.New("a consequence")}, false)
	assert.Contains(t, LinkLost(10, seen, Setting{}).Evidence, "EMM cause 17")
}
