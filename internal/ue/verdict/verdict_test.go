package verdict

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/rt/event"
)

// The mistakes that can be staged are tested in package mistake. These are the orders of advice that those do not reach.

func TestTheEvidenceOrdersTheAdvice(t *testing.T) {
	for want, f := range map[string]*event.Failure{
		"too weak":           NoAccess(event.StageMsg3, Access{Preambles: 30, RARs: 4, Msg3: 16}, Setting{}),
		"does not answer":    NoAccess(event.StageMsg3, Access{Preambles: 10, RARs: 10, Msg3: 10, Uplink: TBs{10, 10}}, Setting{}),
		"--seed":             NoAccess(event.StageMsg3, Access{Preambles: 10, RARs: 10, Msg3: 10, Lost: 9}, Setting{}),
		"names band 7":       NoAccess(event.StagePRACH, Access{}, Setting{Downlink: 806e6, Band: 7}),
		"as srsEPC does":     NoAccess(event.StageRRC, Access{}, Setting{Subscriber: true, SRSENB: true}),
		"no subscriber":      NoAccess(event.StageRRC, Access{}, Setting{}),
		"has faded":          LinkLost(10, Access{Unanswered: 20}, Setting{OutOfSync: true}),
		"may take 5120 ms":   NoSystemInformation(5120, 0.1, event.Signal{SNR: 20}),
		"SNR is too low":     NoSystemInformation(0, 10, event.Signal{SNR: -4}),
		"too wide":           Overloaded(NoData("", Access{}, Setting{Pings: traffic.Stats{Sent: 5}}), event.Timing{Replies: 10, Late: 10, Load: 1}),
		"gain is too high":   Overdriven(NoData("", Access{}, Setting{Pings: traffic.Stats{Sent: 5}}), event.Signal{SNR: 2}, []complex64{1 + 1i, -1 + 1i, 1 - 1i}),
		"gateway does not":   Overdriven(NoData("", Access{}, Setting{Pings: traffic.Stats{Sent: 5}}), event.Signal{SNR: 30}, []complex64{1 + 1i, -1 + 1i, 1 - 1i}),
		"core has other key": Blame(Upper(stack.Failure{Cause: event.CauseWrongKey}, false), errors.New("a breach")),
	} {
		assert.Contains(t, f.Advice[0], want)
	}
}

func TestAFrequencyInNoBandIsExplained(t *testing.T) {
	for frequency, want := range map[float64]string{2680: "--freq 2680M", 2.68: "--freq 2680M", 1.8425e6: "--freq 1842.5M", 1750e6: "an uplink's", 100e6: "no band"} {
		advice, _ := mistuned(frequency)
		assert.Contains(t, advice, want)
	}
}

func TestAConsequenceDoesNotHideItsCause(t *testing.T) {
	var seen Access
	for _, cause := range []event.Cause{event.CauseRadioLinkFailure, event.CauseSecurityFailed, event.CauseAttachFailed} {
		_ = seen.Complain(stack.Failure{Cause: cause}, false)
	}
	assert.Equal(t, event.CauseSecurityFailed, GaveUp(event.StageRRC, seen, Setting{}).Cause)
}
