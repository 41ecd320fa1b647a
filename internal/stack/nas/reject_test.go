package nas

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
)

// requestingService returns an idle UE that has sent a Service request.
func requestingService(t *testing.T) *rig {
	r := newRig(t, Config{}, attached)
	r.Released(nil)
	r.ServiceRequest(Data)
	require.NotEmpty(t, r.sent())
	return r
}

// answers is tell for several answers.
func (r *rig) answers(digits string) (answers []string) {
	before := len(r.all)
	r.tell(digits)
	for _, pdu := range r.all[before:] {
		answers = append(answers, fmt.Sprintf("%x", pdu[headerSize:]))
	}
	return answers
}

func (r *rig) mayAskForService() bool {
	r.Released(nil)
	r.ServiceRequest(Data)
	return r.sent() != ""
}

// 5.5.1.2.5, 5.5.1.2.6 d and 9.9.3.9.
func TestEveryCauseOfAnAttachReject(t *testing.T) {
	retried := []int{2, 5, 9, 10, 16, 17, 18, 20, 21, 22, 23, 24, 25, 26, 31, 39, 40, 78, 80, 83, 98, 100, 101}
	for cause := range 256 {
		r := newRig(t, Config{}, secured)
		r.tell(fmt.Sprintf("0744%02x", cause))
		assert.ErrorIs(t, r.last().Err, EMMCause(cause))
		r.Released(nil)
		assert.Empty(t, r.wait(t3411-1))
		assert.Equal(t, slices.Contains(retried, cause), r.wait(1) != "", "cause %d", cause)
	}
	r := newRig(t, Config{}, secured)
	r.tell("074413 780004 0201d136")
	assert.Equal(t, AttachPending, r.State(), "ESM cause 54")

	r = newRig(t, Config{}, secured)
	r.tell("07440f 780004 0201d11d")
	assert.ErrorContains(t, r.last().Err, "ESM cause 29 (user authentication or authorization failed) and EMM cause 15")
}

// 5.6.1.5 and 5.6.1.6 e.
func TestEveryCauseOfAServiceReject(t *testing.T) {
	for cause := range 256 {
		want := Registered
		switch cause {
		case 3, 6, 7, 8, 11, 12, 13, 15, 35, 36, 42:
			want = Deregistered
		case 9, 10, 40:
			want = AttachPending
		}
		r := requestingService(t)
		r.tell(fmt.Sprintf("074e%02x", cause))
		assert.Equal(t, want, r.State(), "cause %d", cause)
		assert.ErrorIs(t, r.last().Err, EMMCause(cause))
	}
}

func TestAProtocolErrorLeavesTheUERegistered(t *testing.T) {
	r := requestingService(t)
	r.hear("074e6f")
	assert.Equal(t, Registered, r.State())
	assert.True(t, r.Session().Address.IsValid())
	r.wait(t3411 - 1)
	assert.False(t, r.last().Release)
	r.wait(1)
	assert.True(t, r.last().Release, "T3440")
	assert.True(t, r.mayAskForService())
}

func TestCongestion(t *testing.T) {
	r := newRig(t, Config{}, requested)
	for range maxAttempts + 1 {
		r.hear("074416 5f0101") // two seconds, and not protected
		r.Released(nil)
		require.Empty(t, r.wait(15*minute-1))
		assert.LessOrEqual(t, int(r.timer.Deadline()-r.clock.Now), 15*minute)
		r.clock.Now = r.timer.Deadline()
		require.NotEmpty(t, r.wait(1), "T3346 resets the attempt counter")
	}

	r = requestingService(t)
	r.tell("074e16 5f0121")
	assert.ErrorContains(t, r.last().Err, "wait 60 s (T3346)")
	r.wait(minute - 1)
	assert.False(t, r.mayAskForService())
	r.ServiceRequest(Paged)
	assert.NotEmpty(t, r.sent(), "a page ends T3346")
}

// 5.6.1.6 c.
func TestFiveUnansweredServiceRequestsStartT3325(t *testing.T) {
	r := requestingService(t)
	for range maxAttempts - 1 {
		r.wait(t3417 + second)
		require.True(t, r.mayAskForService())
	}
	r.wait(t3417 + t3325 - 1)
	assert.False(t, r.mayAskForService())
	r.wait(1)
	assert.True(t, r.mayAskForService())
}

// Open5GS sends every Attach reject so.
func TestAnUnprotectedRejectIsNamedAndNotObeyed(t *testing.T) {
	for name, end := range map[string]func(*rig){"release": func(r *rig) { r.Released(nil) }, "T3410": func(r *rig) { r.wait(t3410) }} {
		r := newRig(t, Config{}, secured)
		assert.Empty(t, r.hear("074413 780004 0201d11b"))
		assert.Equal(t, Attaching, r.State())
		assert.Equal(t, Unverified, r.last().Kind)
		end(r)
		assert.Equal(t, Retrying, r.last().Kind, name)
		assert.ErrorContains(t, r.last().Err, "an unverified Attach reject gave ESM cause 27 (missing or unknown APN)")
		assert.Contains(t, Advice(r.last().Err), "--apn")
		assert.NotErrorIs(t, r.last().Err, ErrNoAnswer)
	}
	r := requestingService(t)
	r.hear("074e19")
	r.Released(errors.New("a reason"))
	assert.ErrorContains(t, r.last().Err, "(a reason), after an unverified Service reject gave EMM cause 25")

	r = newRig(t, Config{}, attached)
	r.hear("0745 02 5307")
	assert.ErrorContains(t, r.last().Err, "an unverified Detach request gave EMM cause 7")
	assert.Equal(t, Registered, r.State())
}

// 5.4.2.7 l.
func TestAnAuthenticationRejectMustFollowAChallenge(t *testing.T) {
	r := newRig(t, Config{}, requested)
	r.hear("0754")
	assert.Equal(t, Attaching, r.State())

	r = newRig(t, Config{}, authenticated)
	r.hear("0754")
	assert.Equal(t, Failed, r.last().Kind)
	assert.Contains(t, Advice(r.last().Err), "proves that it has the UE's keys")
}

func TestALostConnectionDuringResynchronisationIsRetried(t *testing.T) {
	r := newRig(t, Config{SQN: 1 << 40}, requested)
	require.Regexp(t, "^075c15", r.hear(recorded[0][0]))
	r.Released(nil)
	assert.Equal(t, Retrying, r.last().Kind)
}

// 5.5.2.3.2 and 5.5.1.2.6 g.
func TestDetachByTheNetwork(t *testing.T) {
	for request, want := range map[string][2]State{
		"074501": {AttachPending, AttachPending}, "074501 5303": {AttachPending, AttachPending}, "074502": {Deregistered, Deregistered},
		"074502 5307": {Deregistered, Deregistered}, "074502 5302": {Attaching, Registered}, "074503": {Attaching, Registered},
	} {
		for i, step := range []int{secured, attached} {
			r := newRig(t, Config{}, step)
			assert.Equal(t, want[i] != Attaching, r.tell(request) == "0746", request)
			assert.Equal(t, want[i], r.State(), request)
		}
	}
	r := newRig(t, Config{}, attached)
	r.Detach(false)
	r.sent()
	assert.Empty(t, r.tell("0750 0bf600f11000011a01020304"), "5.5.2.2.4 e")
}

const (
	askedAgain = "0202d011" + "270780000d00001000"
	granted    = "6202c1 0109 020161 0501c0000207"
	detach     = "0745010bf600f11000011abb48c339"
)

// 6.4.4.3.
func TestReactivationAsksForThePDNAgain(t *testing.T) {
	r := newRig(t, Config{}, attached)
	assert.Equal(t, []string{"5200ce", askedAgain}, r.answers("5200cd27"))
	assert.False(t, r.Session().Address.IsValid())
	for range 2 { // the second is a retransmission
		assert.Equal(t, "6200c2", r.tell(granted))
	}
	assert.Equal(t, Attached, r.last().Kind)
	assert.Equal(t, "{0 6 a 192.0.2.7 invalid IP [] 0}", fmt.Sprint(r.Session()))
	assert.Empty(t, r.wait(t3482))

	r = newRig(t, Config{APN: "srsapn"}, attached)
	r.tell("5200cd27")
	tree := wireshark.Dissect(t, []wireshark.PDU{{Dissector: "nas-eps", Data: r.all[len(r.all)-1]}})[0]
	assert.Empty(t, tree.Find("_ws.expert"))
	assert.Regexp(t, "PDN connectivity request.*APN: srsapn", fmt.Sprint(tree))
}

// 6.4.4.4, 6.5.1.4 and 6.5.1.5.
func TestAUEWithoutAPDNAttachesAgain(t *testing.T) {
	for name, lose := range map[string]func(*rig){
		"deactivation": func(r *rig) { assert.Equal(t, []string{"5200ce", detach}, r.answers("5200cd24")) },
		"ESM status":   func(r *rig) { assert.Equal(t, detach, r.tell("5200e82b")) },
		"reject":       func(r *rig) { r.tell("5200cd27"); assert.Equal(t, detach, r.tell("0202d11b")) },
		"release":      func(r *rig) { r.tell("5200cd27") },
		"T3482": func(r *rig) {
			r.tell("5200cd27")
			sent := r.wait(5 * t3482)
			assert.Equal(t, 4, strings.Count(sent, askedAgain))
			assert.Contains(t, sent, detach)
		},
	} {
		r := newRig(t, Config{}, attached)
		lose(r)
		r.Released(nil)
		assert.Equal(t, Reattaching, r.last().Kind, name)
		assert.Regexp(t, attachByGUTI, r.wait(reattachDelay), name)
	}

	r := newRig(t, Config{}, attached)
	r.tell("5200cd1a 3701a2") // insufficient resources, with two minutes in T3396
	r.tell("0746")
	r.Released(nil)
	assert.Empty(t, r.wait(2*minute-1))
	assert.NotEmpty(t, r.wait(1))

	r = newRig(t, Config{}, attached)
	r.tell("5200cd1a 3701e0")
	assert.Equal(t, Deregistered, r.State(), "T3396 is deactivated")

	r = newRig(t, Config{}, attached)
	r.tell("5200cd24")
	r.Detach(false)
	r.tell("0746")
	assert.Equal(t, Deregistered, r.State(), "the user has detached meanwhile")
}

// 7.3.1, 7.3.2 and 7.5.3.
func TestErroneousESMMessages(t *testing.T) {
	for message, answer := range map[string]string{"0200d9": "", "02ffd9": "", "0209d9": "0209e82f", "5201d9": "5201e82b", "0209d11b": "", "0201d9": "0201da"} {
		assert.Equal(t, answer, newRig(t, Config{}, secured).tell(message), message)
	}
	for message, answer := range map[string]string{
		"0201d9": "0201e82f", "6200" + granted[4:]: "6200c351", "62ff" + granted[4:]: "62ffc351", granted: "6202c32f", "6202c1": "6202c360",
		"62ffc5 05 0101" + toPort5060: "62ffc751", "6200c5 05": "6200c760", "52ffc9": "52ffcb51", "5200c9 0100": "5200cb60",
		"5207cd24": "5207e82f", "7200cd24": "7200ce", "7200cd": "7200ce",
	} {
		r := newRig(t, Config{}, attached)
		assert.Equal(t, answer, r.tell(message), message)
		assert.True(t, r.Session().Address.IsValid())
	}
}

func TestAnotherAPNIsPassedOn(t *testing.T) {
	for _, asked := range []string{"", "srsapn", "SRSapn.mnc001.mcc001.gprs"} {
		assert.Empty(t, newRig(t, Config{APN: asked}, attached).OtherAPN(), asked)
	}
	r := newRig(t, Config{APN: "internet"}, attached)
	assert.Equal(t, `the UE asked for the APN "internet", and the network gave it "srsapn"`, r.events[len(r.events)-2].Text)
}
