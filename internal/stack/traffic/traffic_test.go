package traffic

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
)

var near, far = netip.MustParseAddr("192.0.2.2"), netip.MustParseAddr("192.0.2.1")

func capture(into *[][]byte) func([]byte) bool {
	return func(packet []byte) bool {
		*into = append(*into, slices.Clone(packet))
		return true
	}
}

func run(h *Host, subframes int) {
	for range subframes {
		h.Tick()
	}
}

func TestWiresharkAcceptsTheChecksums(t *testing.T) {
	var pdus []wireshark.PDU
	for size := range 20 {
		p := Packet{From: near, To: far, Protocol: []uint8{UDP, ICMP}[size/10], ToPort: DiscardPort, Payload: bytes.Repeat([]byte{0xff}, size)}
		pdus = append(pdus, wireshark.PDU{Dissector: "ip", Data: p.Append(nil)})
	}
	for _, tree := range wireshark.Dissect(t, pdus, "-o", "ip.check_checksum:true", "-o", "udp.check_checksum:true") {
		checks := slices.Concat(tree.Find("ip.checksum.status"), tree.Find("udp.checksum.status"), tree.Find("icmp.checksum.status"))
		require.Len(t, checks, 2)
		assert.Equal(t, "11", checks[0].Show+checks[1].Show)
	}
}

func TestPingTimesRepliesAndGivesUp(t *testing.T) {
	var requests, replies [][]byte
	a, b := NewHost(near, capture(&requests)), NewHost(far, capture(&replies))
	require.NoError(t, a.Ping(Flow{To: far, Count: 3, Interval: 10}))
	run(a, 31)
	for _, request := range requests {
		assert.True(t, b.Receive(request))
	}
	for _, i := range []int{0, 1, 1} {
		a.Receive(replies[i])
	}
	assert.False(t, a.Pings().Done)
	run(a, replyWait)
	assert.Equal(t, Stats{Size: 84, Sent: 3, Received: 2, Bytes: 168, Lost: 1, Duplicated: 1, LastRTT: 20, MinRTT: 20, MaxRTT: 30, TotalRTT: 50, Done: true}, a.Pings())
	assert.Equal(t, 25.0, a.Pings().MeanRTT())
}

func TestEveryFaultOfALoadIsCounted(t *testing.T) {
	var sent [][]byte
	a, b := NewHost(near, capture(&sent)), NewHost(far, nil)
	require.NoError(t, a.Load(Flow{To: far, Rate: 1e6, Size: 125}))
	run(a, 8)
	a.Stop()
	run(a, 8)
	require.Len(t, sent, 8)
	assert.True(t, a.Outgoing().Done)
	sent[4][100]++
	sent[5][100], sent[5][102] = sent[5][102], sent[5][100] // the checksum cannot see this
	for _, i := range []int{0, 2, 1, 1, 4, 5, 7} {
		b.Receive(sent[i])
	}
	assert.Equal(t, Stats{Received: 4, Bytes: 500, Lost: 4, Duplicated: 1, Reordered: 1, Corrupted: 2}, b.Incoming())
}

func TestEchoedLoadKeepsItsRateWithoutAllocating(t *testing.T) {
	var a, b *Host
	room := true
	a = NewHost(near, func(p []byte) bool { return room && b.Receive(p) })
	b = NewHost(far, a.Receive)
	require.NoError(t, a.Load(Flow{To: far, Rate: 150e6, Size: 1500, Echo: true}))
	assert.Zero(t, testing.AllocsPerRun(1, func() { run(a, 3000) }))
	assert.InDelta(t, 75000, a.Outgoing().Sent, 13)
	assert.Equal(t, a.Outgoing().Sent, a.Outgoing().Received)
	assert.Equal(t, a.Outgoing().Sent, b.Incoming().Received)

	room = false
	run(a, 100)
	room = true
	run(a, 1)
	assert.Equal(t, 100, a.Outgoing().Refused)
	assert.InDelta(t, 75000, a.Outgoing().Sent, 13, "no burst after a full queue")
	assert.Zero(t, b.Incoming().Lost)
}

func TestBadFlowsAreRefused(t *testing.T) {
	for _, f := range []Flow{{}, {To: far, Size: 10}, {To: far, Size: 9000}, {To: far, Rate: -1}} {
		assert.Error(t, NewHost(near, nil).Load(f))
	}
}

func FuzzReceive(f *testing.F) {
	f.Add((&Packet{From: far, To: near, Protocol: UDP, ToPort: EchoPort, Payload: []byte("LU\x00\x01\x00\x00\x00\x09time")}).Append(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		h := NewHost(near, func(reply []byte) bool {
			_, err := Parse(reply)
			return assert.NoError(t, err)
		})
		h.Receive(data)
		for _, port := range []uint16{EchoPort, loadPort} {
			h.Receive((&Packet{From: far, To: near, Protocol: UDP, ToPort: port, Payload: data}).Append(nil))
		}
	})
}
