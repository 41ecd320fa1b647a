package nas

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/stack/traffic"
)

const (
	// dualBearer answers the first request after the attach with bearer 6, identifier ::9 and 10.46.0.2.
	dualBearer = "6202c1 0105 0403696d73 0d03 0000000000000009 0a2e0002"
	// ipv6Accept has identifier ::2 and a DNS server of each version.
	ipv6Accept = "0742013e060000f1100007 002f 5201c1 0109 020161 09020000000000000002" +
		"271b80 000d04c0000201 00031020010db8000000000000000000000053 500bf600f11000011abb48c339"
)

var address = netip.MustParseAddr

func advertisement(prefix string) []byte {
	a := traffic.Advertisement{Prefix: netip.MustParsePrefix(prefix), MTU: 1400}
	return a.Packet(address("fe80::1"), netip.IPv6LinkLocalAllNodes())
}

func udp(from, to string, port uint16) []byte {
	return (&traffic.Packet{From: address(from), To: address(to), Protocol: traffic.UDP, ToPort: port}).Append(nil)
}

func (r *rig) reported(kind EventKind) (events []Event) {
	return slices.DeleteFunc(slices.Clone(r.events), func(e Event) bool { return e.Kind != kind })
}

// withIMS returns a UE that has asked for a further connection.
func withIMS(t *testing.T, ims PDN) *rig {
	ims.APN = "ims"
	r := newRig(t, Config{Further: []PDN{ims}}, attached)
	require.Regexp(t, "0202d0.1280403696d73", r.sleep(1))
	return r
}

func TestIPv6AttachEndsWithTheAdvertisement(t *testing.T) {
	r := newRig(t, Config{Type: IPv6}, secured)
	require.Equal(t, "074300035200c2", r.tell(ipv6Accept))
	r.sleep(solicitationDelay)
	solicitation, _ := r.NextPacket()
	assert.Equal(t, Packet{5, traffic.Solicitation(address("fe80::2"))}, solicitation)
	assert.Empty(t, r.reported(Attached))
	assert.Empty(t, r.Addresses())

	for range 2 {
		assert.True(t, r.TakeAdvertisement(5, advertisement("2001:db8:0:1::/64")))
	}
	r.sleep(minute)
	require.Len(t, r.reported(Attached), 1)
	assert.Equal(t, "{0 5 a invalid IP 2001:db8:0:1::2 [2001:db8::53] 1400}", fmt.Sprint(r.reported(Attached)[0].Session))
	assert.Equal(t, Settled, r.last().Kind)
	assert.Empty(t, r.packets)
	assert.Zero(t, r.BearerFor(udp("10.0.0.1", "10.0.0.2", 9)))

	r.TakeAdvertisement(5, advertisement("2001:db8:0:2::/64"))
	assert.Equal(t, address("2001:db8:0:2::2"), r.last().Session.IPv6)

	r = newRig(t, Config{Type: IPv6}, secured)
	r.tell(ipv6Accept)
	r.sleep(9*second + solicitationDelay)
	assert.Len(t, r.packets, maxSolicitations)
	assert.Contains(t, r.reported(Information)[0].Text, "no router advertised")
	assert.Equal(t, address("fe80::2"), r.reported(Attached)[0].Session.IPv6)
}

func TestNeighbourSolicitationsAreAnsweredAndALifetimeIsNamed(t *testing.T) {
	r, router := newRig(t, Config{Type: IPv6}, secured), address("fe80::1")
	r.tell(ipv6Accept)
	a := traffic.Advertisement{Prefix: traffic.Owned(address("2001:db8:0:1::")), Lifetime: 600}
	r.TakeAdvertisement(5, a.Packet(router, address("fe80::2")))
	r.sleep(1)
	assert.Contains(t, r.reported(Information)[0].Text, "a lifetime of 600 s")
	for target, own := range map[string]bool{"fe80::2": true, "2001:db8:0:1::2": true, "2001:db8:0:1::3": false} {
		p := traffic.Packet{From: router, To: address(target), Protocol: traffic.ICMPv6, Type: 135, Payload: address(target).AsSlice()}
		require.True(t, r.AnswerSolicitation(5, p.Append(nil)))
		answer, answered := r.NextPacket()
		require.Equal(t, own, answered, target)
		if own {
			assert.Equal(t, Packet{5, traffic.NeighbourAdvertisement(router, address(target))}, answer)
		}
	}
	assert.False(t, r.AnswerSolicitation(5, udp("2001:db8::1", "2001:db8:0:1::2", 9)))
}

func TestPacketsTakeThePDNOfTheirSourceAndTheBearerOfTheirFilter(t *testing.T) {
	r := withIMS(t, PDN{Type: IPv4v6})
	assert.Empty(t, r.reported(Settled))
	for range 2 {
		assert.Equal(t, "6200c2", r.tell(dualBearer))
	}
	r.TakeAdvertisement(6, advertisement("2001:db8:1:1::/64"))
	assert.Equal(t, "[172.16.0.2 10.46.0.2 2001:db8:1:1::9]", fmt.Sprint(r.Addresses()))
	const remote = "20010db8000500000000000000000000"
	require.Equal(t, "7200c6", r.tell("7200c5 06 0101"+toPort5060))
	require.Equal(t, "8200c6", r.tell("8200c5 06 0101 16 21 310512 21"+remote+"30"))
	require.Equal(t, "9200c6", r.tell("9200c5 06 0101 2c 21 310128 20"+remote+"ffffffffffffffff0000000000000000 80012345 70b8fc"))

	marked := udp("2001:db8:1:1::9", "2001:db8:5::1", 9)
	copy(marked, []byte{0x6b, 0x81, 0x23, 0x45})
	plain := udp("2001:db8:1:1::9", "2001:db8::1", 5060)
	behindOptions := slices.Concat(plain[:6], []byte{60}, plain[7:40], []byte{traffic.UDP, 0, 1, 4, 0, 0, 0, 0}, plain[40:])
	var bearers []int
	for _, packet := range [][]byte{
		udp("172.16.0.2", "10.0.0.1", 5060), udp("192.168.1.1", "10.0.0.1", 9), udp("10.46.0.2", "10.0.0.1", 9), udp("10.46.0.2", "10.0.0.1", 5060),
		udp("2001:db8:1:1::77", "2001:db8::1", 9), plain, behindOptions, udp("2001:db8:1:1::9", "2001:db8:5::1", 5060), marked, udp("2001:db8:1:2::9", "2001:db8::1", 9),
	} {
		bearers = append(bearers, r.BearerFor(packet))
	}
	assert.Equal(t, []int{5, 5, 6, 7, 6, 7, 7, 8, 9, 0}, bearers)
	assert.Zero(t, testing.AllocsPerRun(10, func() { r.BearerFor(plain); r.TakeAdvertisement(6, plain) }))

	assert.Equal(t, "6200ce", r.tell("6200cd24"))
	assert.Equal(t, "7200cb2b", r.tell("7200c9"), "its dedicated bearers go with it")
	assert.Empty(t, r.sleep(minute))
	assert.Equal(t, Registered, r.State())
}

// 6.5.1.4 and 6.5.1.5.
func TestAFurtherPDNThatFailsLeavesTheUEAttached(t *testing.T) {
	for text, fail := range map[string]func(*rig){
		"ESM cause 27": func(r *rig) { r.tell("0202d11b") },
		"ESM cause 51": func(r *rig) { r.tell("0202d133") },
		"ESM cause 97": func(r *rig) { r.tell("0202e861") },
		"after an unverified PDN connectivity reject gave ESM cause 32": func(r *rig) {
			r.hear("0200d120")
			r.sleep(1)
			assert.Equal(t, Settled, r.last().Kind, "the traffic need not wait")
			r.sleep(5 * t3482)
		},
		"T3482": func(r *rig) { assert.Equal(t, 4, strings.Count(r.sleep(5*t3482), "0202d011")) },
	} {
		r := withIMS(t, PDN{})
		fail(r)
		assert.Empty(t, r.sleep(minute))
		require.Len(t, r.reported(PDNChanged), 1, text)
		assert.Contains(t, r.reported(PDNChanged)[0].Text, text)
		assert.Len(t, r.reported(Settled), 1)
		assert.True(t, r.Session().Active())
	}
	r := withIMS(t, PDN{})
	r.Enter(home)
	r.Released(nil)
	assert.Regexp(t, "^c7", r.sleep(1), "it asks for service to repeat the request")
	r.BearersUp()
	assert.Contains(t, r.sleep(1), "0202d011")
	assert.Equal(t, "5202c32b", r.tell("52"+dualBearer[2:]), "the bearer is in use")
}

// 6.2.2.
func TestCausesThatLimitThePDNType(t *testing.T) {
	for cause, again := range map[string]string{"32": "0203d011", "33": "0203d021"} {
		r := withIMS(t, PDN{Type: IPv4v6})
		r.tell("0202d1" + cause)
		assert.Contains(t, r.sleep(1), again)

		r = newRig(t, Config{Type: IPv4v6}, secured)
		r.tell("074413 780004 0201d1" + cause)
		r.Released(nil)
		assert.Contains(t, r.sleep(t3411), "0201"+again[4:])

		r = withIMS(t, PDN{Type: IPv4v6})
		r.tell("6202c1 0105 0403696d73 05010a2e0002 58" + cause)
		assert.Empty(t, r.sleep(minute), "an accept with it ends the matter")
	}
	r := withIMS(t, PDN{Type: IPv4v6})
	r.tell("6202c1 0105 0403696d73 05010a2e0002 5834")
	assert.Contains(t, r.sleep(1), "0203d021280403696d73")
	r.tell("7203c1 0105 0403696d73 09020000000000000009 5834")
	assert.Empty(t, r.sleep(minute))

	r = newRig(t, Config{Type: IPv6}, secured)
	r.tell("074413 780004 0201d132")
	assert.Equal(t, Failed, r.last().Kind)
	assert.Contains(t, Advice(r.last().Err), "allow IPv6")
}

// 6.5.2.
func TestDisconnection(t *testing.T) {
	for _, c := range []struct {
		answer, reply string
		kept          bool
	}{{"6203cd24", "6200ce", false}, {"0203d32b", "", false}, {"0203d331", "", true}, {"6204cd24", "6204e82f", false}} {
		r := withIMS(t, PDN{Lifetime: minute})
		r.tell(dualBearer)
		require.Empty(t, r.sleep(minute-1))
		require.Regexp(t, "0203d206$", r.sleep(1))
		assert.Equal(t, c.reply, r.tell(c.answer))
		assert.Equal(t, c.answer == "6204cd24", strings.Count(r.sleep(5*t3492), "0203d206") == 4, "T3492")
		assert.Equal(t, c.kept, len(r.Addresses()) == 2, c.answer)
	}
}

func TestTheFirstPDNIsAskedForAgainWhileAnotherKeepsTheUEAttached(t *testing.T) {
	r := withIMS(t, PDN{})
	r.tell(dualBearer)
	assert.Equal(t, "5200ce", r.tell("5200cd24"))
	assert.Contains(t, r.sleep(reattachDelay), "0203d011")
	r.tell("5203" + granted[4:])
	assert.Len(t, r.reported(Attached), 2)

	r.KeepBearers(func(id int) bool { return id == 5 })
	assert.Equal(t, "[192.0.2.7]", fmt.Sprint(r.Addresses()))
}

func TestWiresharkReadsThePDNRequests(t *testing.T) {
	r := withIMS(t, PDN{Type: IPv4v6, Lifetime: 1})
	r.tell(dualBearer)
	r.sleep(1)
	n := len(r.all)
	trees := wireshark.Dissect(t, []wireshark.PDU{{Dissector: "nas-eps", Data: r.all[n-3]}, {Dissector: "nas-eps", Data: r.all[n-1]}})
	assert.Regexp(t, "PDN type: IPv4v6.*APN: ims.*DNS Server IPv4 Address Request.*DNS Server IPv6 Address Request", fmt.Sprint(trees[0]))
	assert.Regexp(t, "PDN disconnect request.*EPS bearer identity value 6", fmt.Sprint(trees[1]))
	assert.Empty(t, append(trees[0].Find("_ws.expert"), trees[1].Find("_ws.expert")...))
}
