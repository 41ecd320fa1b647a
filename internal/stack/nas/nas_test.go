package nas

import (
	"encoding/hex"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
)

// What srsEPC sent during one attach, each with srsUE's answer.
var recorded = [][2]string{
	{"07520064131f583e1e68e6a99b28bcf2455ec1101c8f052790ea8000d901500ab43952f5", "075308e0261e12d0c08c14"},
	{"374211586300075d010002f070", "47fed297eb00075e"},
	{"27415db3b7010742013e060000f1100007001d5201c10107070673727361706e0501ac100002270880000d04ac100001" +
		"500bf600f11000011abb48c3391300f11000062305f4bb48c339", "2708a7b61501074300035200c2"},
	{"273f8ad91f020761431882d3b7997e0fcbcb2069989c7e83a6f939bddc9e83a4412745078673f95c1a74024762214212443100", ""},
}

// attachByGUTI is protected and not ciphered, and has the key set and the GUTI of the recorded attach.
const attachByGUTI = "^17.{10}0741010bf600f11000011abb48c339"

// Steps of the recorded attach.
const (
	requested = iota
	authenticated
	secured
	attached
)

func unhex(digits string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	return b
}

// rig is a UE, and the network's side of its security context.
type rig struct {
	*UE
	network Context
	all     [][]byte
}

func newRig(tb testing.TB, cfg Config, steps int) *rig {
	cfg.IMSI = "001010123456780"
	cfg.Credentials.K, _ = security.ParseKey("00112233445566778899aabbccddeeff")
	cfg.Credentials.OPc, _ = security.ParseKey("63bfa50ee6523365ff14c1f45f88737d")
	ue, err := NewUE(cfg)
	require.NoError(tb, err)
	plmn, err := ParsePLMN("001-01")
	require.NoError(tb, err)
	r := &rig{UE: ue}
	r.Attach(plmn)
	r.sent()
	for _, step := range recorded[:steps] {
		require.Equal(tb, step[1], r.hear(step[0]))
	}
	if r.context != nil {
		r.network = *r.context
		r.network.Network, r.network.txCount = true, r.context.rxCount
	}
	return r
}

func (r *rig) sent() (digits string) {
	for up, ok := r.Next(); ok; up, ok = r.Next() {
		r.all = append(r.all, up.PDU)
		digits += hex.EncodeToString(up.PDU)
	}
	return digits
}

func (r *rig) hear(digits string) string {
	r.Receive(unhex(digits))
	return r.sent()
}

// tell protects a message, and returns the answer without its header.
func (r *rig) tell(digits string) string {
	r.Receive(r.network.Protect(Ciphered, unhex(digits)))
	answer := r.sent()
	return answer[min(len(answer), 2*headerSize):]
}

func (r *rig) last() Event { return r.events[len(r.events)-1] }

func (r *rig) wait(subframes int) string {
	for range subframes {
		r.Tick()
	}
	return r.sent()
}

func TestRecordedAttachGetsTheSameAnswers(t *testing.T) {
	r := newRig(t, Config{}, len(recorded))
	assert.Equal(t, Registered, r.State())
	assert.Equal(t, "{0 5 srsapn 172.16.0.2 invalid IP [172.16.0.1] 0}", fmt.Sprint(r.Session()))
	guti, _ := r.GUTI()
	assert.Equal(t, GUTI{PLMN{0x00, 0xf1, 0x10}, 1, 0x1a, 0xbb48c339}, guti)
	assert.Equal(t, "the network is Software Radio Systems RAN", r.last().Text)
	assert.True(t, r.KeNB().Equal(security.KeNB(r.KASME(), 0)))
	assert.Equal(t, "074171080910101032547608"+"02f070", hex.EncodeToString(r.all[0][:15]), "key set 7, as srsUE")
}

func TestUnprotectedAndReplayedMessagesAreDiscarded(t *testing.T) {
	r := newRig(t, Config{}, attached)
	information := recorded[3][0]
	bad := []string{information[12:], "47" + "00000000" + information[10:], recorded[2][0], recorded[1][0], recorded[0][0], "0754", "074408", "27", ""}
	for _, pdu := range bad {
		assert.Empty(t, r.hear(pdu))
		assert.Equal(t, Warning, r.last().Kind)
	}
	assert.Equal(t, len(bad), r.Stats.Discarded)
	r.hear(information)
	assert.Equal(t, Information, r.last().Kind)

	r = newRig(t, Config{}, authenticated)
	for _, pdu := range []string{"075502", "074419", "0201d9", recorded[2][0][12:]} {
		assert.Empty(t, r.hear(pdu))
	}
	assert.Equal(t, Attaching, r.State())
	assert.Equal(t, recorded[0][1], r.hear(recorded[0][0]), "a repeated challenge")
}

func TestCountOverflows(t *testing.T) {
	r := newRig(t, Config{}, attached)
	for range 600 {
		require.Equal(t, "0756080910101032547608", r.tell("075501"))
	}
	assert.Len(t, r.events, attached)
}

func TestBadSecurityModeCommandsAreRejected(t *testing.T) {
	for command, cause := range map[string]string{"075d010002f060": "17", "075d000002f070": "18", "075d010302f070": "18", "075d410002f070": "18"} {
		r := newRig(t, Config{}, authenticated)
		network := Context{KASME: r.partial.KASME, Network: true}
		require.NoError(t, network.Select(security.EEA0, security.Integrity(command[5]-'0')))
		r.Receive(network.Protect(ProtectedNewContext, unhex(command)))
		assert.Equal(t, "075f"+cause, r.sent())
		r.Released(nil)
		assert.Equal(t, Failed, r.last().Kind)
	}
}

func TestRefusedChallenges(t *testing.T) {
	r := newRig(t, Config{}, requested)
	forged := strings.TrimSuffix(recorded[0][0], "f5") + "00"
	assert.Equal(t, "075c14", r.hear(forged))
	r.wait(t3418)
	assert.Equal(t, Failed, r.last().Kind)
	assert.ErrorIs(t, r.last().Err, CauseMACFailure)

	r = newRig(t, Config{}, requested)
	v := r.cfg.Credentials.Challenge([16]byte{}, 1, 0)
	assert.Equal(t, "075c1a", r.hear(fmt.Sprintf("075200%x10%x", v.RAND, v.AUTN)))
	r.hear(forged)
	r.hear(forged)
	assert.Equal(t, Deregistered, r.State())
}

func TestTimers(t *testing.T) {
	r := newRig(t, Config{}, requested)
	for range maxAttempts - 1 {
		r.wait(t3410)
		assert.True(t, r.last().Release)
		r.Released(nil)
		assert.Empty(t, r.wait(t3411-1))
		assert.NotEmpty(t, r.wait(1))
	}
	r.wait(t3410)
	assert.ErrorContains(t, r.last().Err, "gave up after 5 attempts")

	r = newRig(t, Config{}, attached)
	r.Released(nil)
	r.ServiceRequest(Data)
	assert.Regexp(t, "^c702....$", r.wait(t3417))
	assert.Equal(t, Registered, r.State())
	assert.True(t, r.last().Release)

	r = newRig(t, Config{}, attached)
	r.Detach(false)
	assert.Equal(t, 5, strings.Count(r.wait(5*t3421), "0745010bf600f11000011abb48c339"))
	assert.Equal(t, Detached, r.last().Kind)

	r = newRig(t, Config{}, secured)
	r.tell("074416 5f0122") // congestion, with two minutes in T3346
	r.Released(nil)
	assert.Empty(t, r.wait(120*second-1))
	assert.NotEmpty(t, r.wait(1))
}

func TestAttachWaitsForTheLastConnectionToEnd(t *testing.T) {
	r := newRig(t, Config{}, attached)
	r.Detach(true)
	r.sent()
	r.Attach(r.area.PLMN)
	assert.Empty(t, r.wait(reattachDelay))
	assert.True(t, r.last().Release)
	r.Released(nil)
	assert.Regexp(t, attachByGUTI, r.wait(1))
}

func TestOptionalElements(t *testing.T) {
	m, err := DecodeDownlink(unhex("0761 f1 6b0143 7c00024343 4643 430180 430190 4505"))
	require.NoError(t, err)
	assert.Equal(t, IEs{FullName: {0x80}}, m.IEs, "unknown, fixed, repeated and cut-off elements are passed over")
	assert.Equal(t, "Aé?", decodeName(unhex("90004100e9001b")))
	plmn, _ := ParsePLMN("310410")
	assert.Equal(t, PLMN{0x13, 0x00, 0x14}, plmn)

	r := newRig(t, Config{}, attached)
	for message, answer := range map[string]string{"0761050100": "076060", "0752": "076060", "077f": "076061", "0746": "076062", "5200ff": "5200e861", "0760": ""} {
		assert.Equal(t, answer, r.tell(message), message)
	}
}

const toPort5060 = "09 21 31 10 05 3011 5013c4" // create one two-way filter: UDP to remote port 5060

func TestDedicatedBearers(t *testing.T) {
	r := newRig(t, Config{}, attached)
	bearer := func(port uint16) int {
		p := traffic.Packet{From: r.Session().Address, To: netip.MustParseAddr("192.0.2.1"), Protocol: traffic.UDP, ToPort: port}
		return r.BearerFor(p.Append(nil))
	}
	for request, answer := range map[string]string{
		"6200c5 07 0101" + toPort5060: "6200c72b", "4200c5 05 0101" + toPort5060: "4200c72b", "6209c5 05 0101" + toPort5060: "6209c72f",
		"6200c5 05 0101 0140": "6200c729", "6200c5 05 0101 0120": "6200c72a", "6200c5 05 0101 05 2131100199": "6200c72d", "7200c9": "7200cb2b",
	} {
		assert.Equal(t, answer, r.tell(request), request)
	}
	assert.Equal(t, "6200c6", r.tell("6200c5 05 0101"+toPort5060))
	assert.Equal(t, []int{6, 5}, []int{bearer(5060), bearer(5061)})
	assert.Equal(t, "6200ca", r.tell("6200c9 36 12 81 21 10 0e 10c0000200ffffff00 5113c513c9"))
	assert.Equal(t, []int{5, 6}, []int{bearer(5060), bearer(5061)})
	assert.Equal(t, "6200cb29", r.tell("6200c9 3602 a101"), "the last filter cannot go")
	assert.Equal(t, "6200ce", r.tell("6200cd24"))
	assert.Equal(t, 5, bearer(5061))
}

func TestIPv6OnlyBearerIsExplained(t *testing.T) {
	r := newRig(t, Config{}, secured)
	assert.Contains(t, r.tell("0742013e060000f1100007 0012 5201c1 0109 020161 09020000000000000001"), "074509")
	assert.Contains(t, Advice(r.last().Err), "allow IPv4")
}

func TestWiresharkReadsWhatWeSend(t *testing.T) {
	r := newRig(t, Config{APN: "lab.example", IMEI: "490154203237518"}, secured)
	r.tell("0201d9")
	r.Receive(r.network.Protect(ProtectedNewContext, unhex("075d010002f070c1")))
	r.sent()
	for _, message := range []string{recorded[2][0][12:], "075502", "0750 0bf600f11000011a01020304", "6200c5 05 0101" + toPort5060,
		"7200c5 05 0101 0120", "6200c9", "6200cd24", "077f", recorded[0][0]} {
		r.tell(message)
	}
	r.Released(nil)
	r.ServiceRequest(Paged)
	r.Detach(true)
	r.sent()
	want := [][]string{
		{"Attach request", "IMSI: 001010123456780", "No key is available", "128-EIA3: Supported", "ESM information transfer required", "DNS Server IPv4 Address Request"},
		{"Authentication response"}, {"Security mode complete"}, {"APN: lab.example"}, {"IMEISV (4901542032375101)"}, {"Attach complete"},
		{"490154203237510"}, {"GUTI reallocation complete"}, {"dedicated EPS bearer context accept"}, {"Syntactical error in the TFT operation"},
		{"Modify EPS bearer context accept"}, {"Deactivate EPS bearer context accept"}, {"EMM status"}, {"Synch failure", "MAC-S"},
		{"SERVICE REQUEST"}, {"Switch off: Switch off", "0x01020304"},
	}
	require.Len(t, r.all, len(want))
	var pdus []wireshark.PDU
	for _, pdu := range r.all {
		pdus = append(pdus, wireshark.PDU{Dissector: "nas-eps", Data: pdu})
	}
	for i, tree := range wireshark.Dissect(t, pdus) {
		assert.Empty(t, tree.Find("_ws.expert"), i)
		for _, text := range want[i] {
			assert.Contains(t, strings.ToLower(fmt.Sprint(tree)), strings.ToLower(text))
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	good := newRig(t, Config{}, requested).cfg
	for text, spoil := range map[string]func(*Config){
		"IMSI": func(c *Config) { c.IMSI = "00101x123" }, "IMEI": func(c *Config) { c.IMEI = "1" },
		"APN": func(c *Config) { c.APN = "a b" }, "K is not set": func(c *Config) { c.Credentials.K = security.Key{} },
	} {
		cfg := good
		spoil(&cfg)
		_, err := NewUE(cfg)
		assert.ErrorContains(t, err, text)
	}
}

// Each input meets every stage of an attach, both as it is and properly protected.
func FuzzReceive(f *testing.F) {
	for _, seed := range []string{recorded[0][0], recorded[1][0], recorded[2][0][12:], recorded[3][0][12:], "6200c5 05 0101" + toPort5060, "074413 7800040201d11b"} {
		f.Add(unhex(seed))
	}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		if m, err := DecodeUplink(pdu); err == nil {
			again, err := DecodeUplink(m.Encode())
			require.NoError(t, err)
			require.Equal(t, m, again)
		}
		for step := range attached + 1 {
			r := newRig(t, Config{}, step)
			r.Receive(pdu)
			if step >= secured {
				r.Receive(r.network.Protect(Ciphered, pdu))
			}
			r.BearerFor(append([]byte{0x45}, pdu...))
			r.Released(nil)
			r.ServiceRequest(Data)
			r.Receive(pdu)
			r.Detach(false)
		}
	})
}

func TestARequestIsSentAgainIfItsHashDiffers(t *testing.T) {
	for _, altered := range []bool{false, true} {
		r := newRig(t, Config{}, secured-1)
		request := slices.Clone(r.all[0])
		hash := security.HashMME(request)
		if altered {
			hash[0]++
		}
		network := *r.partial
		network.Network = true
		require.NoError(t, network.Select(security.EEA0, security.EIA2))
		command := Message{Type: SecurityModeCommand, IEs: IEs{Algorithms: {0x02}, Kind: {network.KSI}, Capabilities: []byte(capabilities), HashMME: hash}}
		r.Receive(network.Protect(ProtectedNewContext, command.Encode()))
		want := "075e"
		if altered {
			want = fmt.Sprintf("075e79%04x%x", len(request), request)
		}
		assert.Equal(t, want, r.sent()[2*headerSize:])
	}
}
