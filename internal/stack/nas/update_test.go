package nas

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
)

const (
	// recordedPeriod is the T3412 of the recorded attach.
	recordedPeriod = 30 * minute
	ownGUTI        = "0bf600f11000011abb48c339"
	// updateAccept has the elements of Open5GS's in their order: T3412 of 9 minutes, a TAI list, bearer 5, T3423, features and policy.
	updateAccept = "074900 5a29 5406 2000f1100008 57022000 5949 64020108 c1"
)

var home, away = TAI{PLMN{0x00, 0xf1, 0x10}, 7}, TAI{PLMN{0x00, 0xf1, 0x10}, 8}

func idleRig(t *testing.T) *rig {
	r := newRig(t, Config{}, attached)
	r.Enter(home)
	r.Released(nil)
	return r
}

// sleep is wait for a UE that is woken only when its clock is due.
func (r *rig) sleep(subframes int) string {
	for end := r.clock.Now + lte.TTI(subframes); r.clock.Now < end; {
		r.clock.Now += min(lte.TTI(r.clock.Idle()), end-r.clock.Now-1)
		if r.clock.Tick() {
			r.Expire()
		}
	}
	return r.sent()
}

// movedRig returns a UE that has asked for an update in a new tracking area.
func movedRig(t *testing.T) *rig {
	r := idleRig(t)
	r.Enter(away)
	require.Regexp(t, "^17.{10}074800"+ownGUTI, r.sleep(1))
	return r
}

func (r *rig) routing() string { return fmt.Sprint(r.Routing()) }

func TestPeriodicUpdate(t *testing.T) {
	r := newRig(t, Config{}, attached)
	r.Enter(home)
	assert.Empty(t, r.sleep(2*recordedPeriod), "T3412 runs only in idle")
	r.Released(nil)
	assert.Empty(t, r.sleep(recordedPeriod-1))
	assert.Regexp(t, "^17.{10}074803"+ownGUTI+"5200f1100007"+"57022000"+"e0c1$", r.sleep(1))
	assert.Equal(t, "true false", r.routing())
	assert.Empty(t, r.tell("074900 5a29"), "there is no new GUTI to confirm")
	assert.Equal(t, Update{Reason: "periodic", Area: home, Period: 9 * minute}, r.last().Update)
	r.sleep(t3411)
	assert.True(t, r.last().Release, "T3440")

	for _, next := range []struct {
		after  int
		accept string
	}{{9 * minute, "074900"}, {9 * minute, "074900 5a29 5e0142"}, {20 * hour, "074900 5a29 5e01c1"}, {320 * hour, "074900 5ae0"}} {
		r.Released(nil)
		require.Empty(t, r.sleep(next.after-1), next.accept)
		require.NotEmpty(t, r.sleep(1), next.accept)
		r.tell(next.accept)
	}
	r.Released(nil)
	assert.Empty(t, r.sleep(400*hour), "it is deactivated")
}

func TestOnlyAnAnsweredConnectionRestartsT3412(t *testing.T) {
	r := idleRig(t)
	r.sleep(minute)
	r.ServiceRequest(Data)
	r.BearersUp()
	r.Released(nil)
	r.sleep(minute)
	r.ServiceRequest(Data)
	r.Released(nil)
	assert.Empty(t, r.sleep(recordedPeriod-minute-1))
	r.SetReachable(false)
	assert.Empty(t, r.sleep(hour), "it waits for a cell")
	r.SetReachable(true)
	assert.Contains(t, r.wait(1), "074803")
}

func TestSrsEPCIsSparedTheUpdatesThatItWouldReject(t *testing.T) {
	r := newRig(t, Config{}, len(recorded))
	r.Enter(home)
	r.Released(nil)
	r.ConnectionFailed()
	assert.Empty(t, r.sleep(2*recordedPeriod))
	r.Probe()
	assert.Regexp(t, "^c7", r.sent())
}

func TestUpdateInANewArea(t *testing.T) {
	r := movedRig(t)
	assert.Equal(t, "false true", r.routing())
	assert.True(t, r.KeNB().Equal(r.context.KeNB()), "the key follows from the request's count")
	for range 2 { // the second is a retransmission
		assert.Equal(t, "074a", r.tell("074900 500bf600f11000011a01020304 540c 2100f1100008 0000f1100014"))
	}
	assert.Equal(t, Update{Reason: "new-area", Area: away, Period: recordedPeriod, NewGUTI: true}, r.last().Update)
	r.Released(nil)
	for _, tac := range []uint16{8, 9, 20} {
		r.Enter(TAI{home.PLMN, tac})
		assert.Empty(t, r.sleep(second), "area %d is in the list", tac)
	}
	r.Enter(home)
	assert.Regexp(t, "0748000bf600f11000011a01020304"+"5802f070"+"5200f1100014", r.sleep(1))

	r = newRig(t, Config{}, attached)
	r.Enter(away)
	assert.Regexp(t, "^17.{10}074808", r.sleep(1), "after a handover it is not ciphered either, and keeps the bearers")
	r.tell("074900")
	assert.Empty(t, r.sleep(minute), "an accept without a list holds for the area")
	assert.False(t, r.last().Release)

	r = idleRig(t)
	r.ServiceRequest(Data)
	r.Enter(away)
	require.True(t, r.last().Release, "5.6.1.6 f")
	r.Released(nil)
	assert.Contains(t, r.sleep(1), "074808")
}

func TestLoadBalancingAndRecovery(t *testing.T) {
	r := newRig(t, Config{}, attached)
	r.LoadBalancing()
	assert.Empty(t, r.sleep(60), "it waits for the release")
	r.Released(nil)
	r.ServiceRequest(Data)
	assert.Contains(t, r.sleep(1), "074808")
	assert.Equal(t, "false false", r.routing())
	r.tell("074900")
	assert.Equal(t, "true false", r.routing())

	r = idleRig(t)
	r.ConnectionFailed()
	r.Probe()
	assert.Contains(t, r.sleep(1), "074808")
	r.tell("074900")
	assert.Equal(t, "recovery", r.last().Update.Reason)

	r = idleRig(t)
	r.ConnectionFailed()
	r.ServiceRequest(Data)
	assert.Regexp(t, "^c7......$", r.sleep(1), "data takes the update's place")
	r.BearersUp()
	r.Released(nil)
	assert.Empty(t, r.sleep(minute))
}

// 5.5.3.2.5 and 5.5.3.2.6 d. Open5GS and srsEPC protect none of them.
func TestEveryCauseOfAnUpdateReject(t *testing.T) {
	retried := []int{2, 5, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 31, 39, 78, 80, 83, 98, 100, 101}
	for cause := range 256 {
		r := movedRig(t)
		r.hear(fmt.Sprintf("074b%02x", cause))
		require.ErrorIs(t, r.last().Err, EMMCause(cause))
		r.Released(nil)
		soon, later := r.sleep(t3411), r.sleep(t3402-t3411)
		switch {
		case slices.Contains([]int{3, 6, 7, 8, 11, 12, 14, 35, 36, 42}, cause):
			assert.Equal(t, Deregistered, r.State(), cause)
		case cause == 9:
			assert.Regexp(t, "^074171", soon)
		case cause == 10 || cause == 40:
			assert.Regexp(t, attachByGUTI, soon)
		case cause == 13 || cause == 15:
			r.ServiceRequest(Data)
			assert.Empty(t, soon+later+r.sleep(hour))
			assert.True(t, r.Forbidden(away))
			r.Enter(home)
			assert.Contains(t, r.sleep(1), "0748")
		case slices.Contains(retried, cause):
			assert.Contains(t, soon, "074800", cause)
		default:
			assert.Empty(t, soon, cause)
			assert.Contains(t, later, "074800", cause)
		}
	}
	r := movedRig(t)
	r.tell("074b16 5f0122")
	r.Released(nil)
	r.Enter(TAI{home.PLMN, 9})
	r.ServiceRequest(Data)
	assert.Empty(t, r.sleep(2*minute-1), "T3346")
	assert.NotEmpty(t, r.sleep(1))
}

// 5.5.3.2.6 c.
func TestUnansweredUpdatesLeadToT3402(t *testing.T) {
	exhaust := func(r *rig) {
		for range maxAttempts - 1 {
			r.sleep(t3430)
			require.True(t, r.last().Release)
			r.Released(nil)
			require.Empty(t, r.sleep(t3411-1))
			require.NotEmpty(t, r.sleep(1))
		}
		r.sleep(t3430)
		require.ErrorContains(t, r.last().Err, "T3402")
		r.Released(nil)
	}
	r := movedRig(t)
	exhaust(r)
	assert.Empty(t, r.sleep(t3402-1))
	assert.NotEmpty(t, r.sleep(1))
	exhaust(r)
	r.ServiceRequest(Data)
	assert.Contains(t, r.sleep(1), "074808", "data ends the wait")

	r.tell("074900 1721")
	r.Released(nil)
	r.Enter(TAI{home.PLMN, 9})
	r.sleep(1)
	exhaust(r)
	assert.Empty(t, r.sleep(minute-1), "the network's value")
	assert.NotEmpty(t, r.sleep(1))
}

func TestUpdateAcceptDropsTheBearersThatItLacks(t *testing.T) {
	r := newRig(t, Config{}, attached)
	r.tell("6200c5 05 0101" + toPort5060)
	r.Enter(away)
	assert.Contains(t, r.sleep(1), "57026000")
	r.tell(updateAccept)
	assert.Contains(t, r.last().Text, "dedicated bearer 6 is removed")
	r.Enter(home)
	assert.Contains(t, r.sleep(1), "57022000")
	assert.Equal(t, detach, r.tell("074900 57020000"))
}

func TestAttachByGUTI(t *testing.T) {
	reattach := func() *rig {
		r := idleRig(t)
		r.Detach(true)
		r.Released(nil)
		r.Attach(home.PLMN)
		require.Regexp(t, attachByGUTI, r.sent())
		return r
	}
	r := reattach()
	assert.Equal(t, "074300035200c2", r.tell("0742013e060000f1100007 000e 5201c1 0109 020161 0501c0000207"), "with no authentication, and PTI 1 again")
	guti, _ := r.GUTI()
	assert.EqualValues(t, 0xbb48c339, guti.MTMSI, "an accept without a GUTI leaves the old one")

	r = reattach()
	assert.Regexp(t, "^17.{10}0756080910101032547608$", r.hear("075501"), "the core does not know the GUTI")

	r = reattach()
	for attempt := 2; attempt <= maxAttempts; attempt++ {
		r.Released(nil)
		assert.Equal(t, attempt == maxAttempts, strings.HasPrefix(r.sleep(t3411), "074171"))
	}
}

func TestTheUEOfAnOldRecordingKeepsToItsWays(t *testing.T) {
	r := newRig(t, Config{Basic: true}, attached)
	assert.Equal(t, "0010", fmt.Sprintf("%x", r.all[0][len(r.all[0])-3:][:2]), "the request ends with its options")
	r.Released(nil)
	r.Enter(away)
	r.ConnectionFailed()
	assert.Empty(t, r.sleep(hour))
	r.Detach(true)
	r.Released(nil)
	r.Attach(home.PLMN)
	assert.Regexp(t, "^074171", r.sent())
}

func TestAnOvertakenMessageIsAcceptedOnce(t *testing.T) {
	r := newRig(t, Config{}, attached)
	for range 100 { // past the eight bits of the count
		var pdus [3][]byte
		for i := range pdus {
			pdus[i] = r.network.Protect(Ciphered, unhex("075501"))
		}
		for turn, i := range []int{2, 0, 1, 0, 1, 2} {
			r.Receive(pdus[i])
			require.Equal(t, turn < len(pdus), r.sent() != "")
		}
	}
}

func TestWiresharkAgreesOnUpdates(t *testing.T) {
	r := movedRig(t)
	r.tell("074900 500bf600f11000011a01020304")
	r.Released(nil)
	r.Detach(true)
	r.Released(nil)
	r.Attach(home.PLMN)
	r.sent()
	n := len(r.all)
	cases := []struct {
		pdu  []byte
		want []string
	}{
		{r.all[n-3], []string{"Tracking area update request", "TA updating (0)", "Last visited registered TAI", "EBI(5): BEARER CONTEXT-ACTIVE", "Native GUTI", "supports the extended periodic timer"}},
		{r.all[n-2], []string{"Tracking area update complete"}},
		{r.all[n-1], []string{"Attach request", "0x01020304", "Tracking area code(TAC): 8", "Native GUTI"}},
		{unhex(updateAccept), []string{"T3412 value", "T3423"}},
	}
	var pdus []wireshark.PDU
	for _, c := range cases {
		pdus = append(pdus, wireshark.PDU{Dissector: "nas-eps", Data: c.pdu})
	}
	periods := map[int]string{2 * second: "2 sec", 54 * minute: "54 min", 90 * second: "90 sec", 20 * hour: "20 h", 640 * hour: "640 hours"}
	var order []int
	for period := range periods {
		m := Message{Type: UpdateAccept, IEs: EncodePeriod(period)}
		m.IEs[Kind] = []byte{0}
		given, _ := m.Period()
		assert.Equal(t, period, given)
		order, pdus = append(order, period), append(pdus, wireshark.PDU{Dissector: "nas-eps", Data: m.Encode()})
	}
	list := unhex("0100f11000070102 2200f1100010 4113001400ff00f1100003")
	pdus = append(pdus, wireshark.PDU{Dissector: "nas-eps", Data: Message{Type: UpdateAccept, IEs: IEs{Kind: {0}, TAIList: list}}.Encode()})

	trees := wireshark.Dissect(t, pdus)
	for i, c := range cases {
		assert.Empty(t, trees[i].Find("_ws.expert"), i)
		for _, text := range c.want {
			assert.Contains(t, strings.ToLower(fmt.Sprint(trees[i])), strings.ToLower(text))
		}
	}
	for i, period := range order {
		assert.Contains(t, fmt.Sprint(trees[len(cases)+i]), periods[period])
	}
	var theirs, ours []string
	for _, field := range trees[len(trees)-1].Find("nas_eps.emm.tai_tac") {
		theirs = append(theirs, field.Show)
	}
	for _, area := range DecodeTAIList(list) {
		ours = append(ours, fmt.Sprint(area.TAC))
	}
	assert.Equal(t, theirs, ours)
	assert.Equal(t, "310-410", DecodeTAIList(list)[5].PLMN.String())
}

// Each input meets a UE that is updating, and one that waits for a further PDN connection.
func FuzzRegistered(f *testing.F) {
	for _, seed := range []string{updateAccept, "074900 5414 0100f11000070102 2200f1100010 4013001400ff", "074b16 5f0122", "074b0f", dualBearer, "0202d132", "5200cd1a 3701a2"} {
		f.Add(unhex(seed), false)
		f.Add(unhex(seed), true)
	}
	f.Fuzz(func(t *testing.T, pdu []byte, moved bool) {
		require.LessOrEqual(t, len(DecodeTAIList(pdu)), maxAreas)
		r := newRig(t, Config{Type: IPv4v6, Further: []PDN{{APN: "ims", Type: IPv4v6, Lifetime: second}}}, attached)
		if moved {
			r.Enter(away)
		}
		for range 3 {
			r.sleep(1)
			r.Receive(r.network.Protect(Ciphered, pdu))
			r.TakeAdvertisement(6, pdu)
			r.BearerFor(append([]byte{0x60}, pdu...))
			r.sleep(2 * second)
		}
		r.Released(nil)
		r.sleep(minute)
	})
}
