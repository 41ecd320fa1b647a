package traffic

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
)

var (
	ue6, gateway6 = netip.MustParseAddr("2001:db8:0:1::2"), netip.MustParseAddr("2001:db8::1")
	advertised    = Advertisement{Prefix: Owned(ue6), MTU: 1400}
	router        = LinkLocal([8]byte{7: 1})
)

func TestPingsAndLoadsInIPv6(t *testing.T) {
	var near, far *Host
	near = NewHost(netip.MustParseAddr("10.45.0.2"), func(packet []byte) bool { return far.Receive(packet) })
	far = NewHost(gateway6, func(packet []byte) bool { return near.Receive(packet) })
	require.NoError(t, near.Ping(Flow{To: gateway6, Interval: 1, Count: 3}))
	require.NoError(t, near.Load(Flow{To: gateway6, Interval: 1, Size: 1001}))
	near.Tick()
	assert.Zero(t, near.Pings().Sent, "it has no address of that version")
	near.SetAddress(netip.MustParseAddr("10.45.0.2"), ue6)
	for range 5 {
		near.Tick()
	}
	assert.Equal(t, []int{3, 3 * 104, 5 * 1001}, []int{near.Pings().Received, near.Pings().Bytes, far.Incoming().Bytes})
	assert.Zero(t, testing.AllocsPerRun(10, func() { near.Tick() }))
	assert.ErrorContains(t, Flow{To: gateway6, Size: MinSize}.Check(), "60 to")
}

func TestTheSourceIsTheNearestAddress(t *testing.T) {
	h, address := NewHost(netip.Addr{}, nil), netip.MustParseAddr
	h.SetAddress(address("10.45.0.2"), ue6, address("10.46.0.2"), address("2001:db8:1:1::2"))
	for to, from := range map[string]string{
		"10.45.0.1": "10.45.0.2", "10.46.9.1": "10.46.0.2", "10.47.0.1": "10.45.0.2", "2001:db8:1::1": "2001:db8:1:1::2", "2001:db9:1::1": ue6.String(),
	} {
		assert.Equal(t, from, h.Source(address(to)).String(), to)
	}
}

func TestAnICMPv6ErrorIsNamed(t *testing.T) {
	var h *Host
	h = NewHost(ue6, func(packet []byte) bool {
		return h.Receive((&Packet{From: gateway6, To: ue6, Protocol: ICMPv6, Type: tooBig6, Sequence: 1280, Payload: packet}).Append(nil))
	})
	require.NoError(t, h.Ping(Flow{To: gateway6}))
	h.Tick()
	assert.Contains(t, h.Pings().Refusal.String(), "MTU 1280")
}

// RFC 4861 6.1.2 and RFC 4862 5.5.3.
func TestAdvertisementsAreChecked(t *testing.T) {
	const prefixAt = 8 // in the payload
	good, err := Parse(advertised.Packet(router, ue6))
	require.NoError(t, err)
	changed := func(change func(*Packet)) []byte {
		p := good
		p.Payload = slices.Clone(p.Payload)
		change(&p)
		return p.Append(nil)
	}
	a, ok := ParseAdvertisement(changed(func(p *Packet) {
		p.Payload = slices.Concat(p.Payload, []byte{99, 1, 0, 0, 0, 0, 0, 0, dnsOption, 3, 0, 0, 0, 0, 0, 9}, gateway6.AsSlice())
	}))
	assert.True(t, ok)
	assert.Equal(t, Advertisement{Prefix: advertised.Prefix, MTU: 1400, DNS: []netip.Addr{gateway6}}, a)

	routed, damaged := good.Append(nil), good.Append(nil)
	routed[7]--
	damaged[60]++
	for i, packet := range [][]byte{
		routed, damaged, changed(func(p *Packet) { p.From = gateway6 }), changed(func(p *Packet) { p.Code = 1 }),
		changed(func(p *Packet) { p.Payload[prefixAt+1] = 0 }), changed(func(p *Packet) { p.Payload = p.Payload[:20] }),
	} {
		_, ok := ParseAdvertisement(packet)
		assert.False(t, ok, i)
	}
	for at, value := range map[int]byte{2: 56, 3: 0x80, 4: 0, 16: 0xff} { // length, flags, valid lifetime, multicast
		a, _ := ParseAdvertisement(changed(func(p *Packet) { p.Payload[prefixAt+at] = value }))
		assert.False(t, a.Prefix.IsValid(), at)
	}
}

func TestWiresharkReadsIPv6(t *testing.T) {
	ping := Packet{From: ue6, To: gateway6, Protocol: ICMPv6, Type: echoRequest6, Payload: []byte("odd")}
	trees := wireshark.Dissect(t, []wireshark.PDU{
		{Dissector: "ipv6", Data: Solicitation(LinkLocal([8]byte{7: 2}))}, {Dissector: "ipv6", Data: advertised.Packet(router, ue6)}, {Dissector: "ipv6", Data: ping.Append(nil)},
		{Dissector: "ipv6", Data: NeighbourAdvertisement(router, ue6)},
	})
	for i, want := range []string{"Hop Limit: 255.*ff02::2.*Router Solicitation", "Router Advertisement.*2001:db8:0:1::/64.*MTU: 1400", `Echo \(ping\) request`, "Hop Limit: 255.*Neighbor Advertisement.*Solicited: Set.*2001:db8:0:1::2"} {
		assert.Regexp(t, want, fmt.Sprint(trees[i]))
		assert.Contains(t, fmt.Sprint(trees[i]), "Checksum Status: Good")
	}
}

// The input is also given a right checksum, as the options of an advertisement.
func FuzzIPv6(f *testing.F) {
	whole := advertised.Packet(router, ue6)
	f.Add(whole)
	f.Add(whole[ipv6Header+8:])
	f.Fuzz(func(t *testing.T, data []byte) {
		wrapped := Packet{From: router, To: ue6, Protocol: ICMPv6, Type: advertisement, Payload: data[:min(len(data), 2000)]}
		for _, packet := range [][]byte{data, wrapped.Append(nil)} {
			if a, ok := ParseAdvertisement(packet); ok && a.Prefix.IsValid() {
				require.Equal(t, PrefixBits, a.Prefix.Bits())
			}
			if from, _ := Addresses(packet); from.IsValid() {
				Transport(packet)
			}
			NewHost(ue6, func([]byte) bool { return true }).Receive(packet)
		}
	})
}

func TestWiresharkReassemblesTheAnswerToAPingInFragments(t *testing.T) {
	var requests, replies [][]byte
	ping := Packet{From: gateway6, To: ue6, Protocol: ICMPv6, Type: echoRequest6, Payload: make([]byte, 3001)}
	Fragment(ping.Append(nil), 1400, 7, capture(&requests))
	require.Len(t, requests, 3)
	h := NewHost(ue6, capture(&replies))
	for _, i := range []int{2, 0, 0, 1} {
		assert.True(t, h.Receive(requests[i]))
	}
	require.Len(t, replies, 3)
	var pdus []wireshark.PDU
	for _, reply := range replies {
		assert.LessOrEqual(t, len(reply), 1400)
		pdus = append(pdus, wireshark.PDU{Dissector: "ipv6", Data: reply})
	}
	assert.Regexp(t, `Echo \(ping\) reply.*Checksum Status: Good.*Length: 3001`, fmt.Sprint(wireshark.Dissect(t, pdus)[2]))
	for size := range len(requests[2]) {
		short := requests[2][:size:size]
		if size >= ipv6Header {
			be.PutUint16(short[4:], uint16(size-ipv6Header))
		}
		assert.NotPanics(t, func() { h.Receive(short) })
	}
}
