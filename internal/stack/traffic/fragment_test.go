package traffic

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// fragmentedReply returns a host that has sent a ping, and the fragments of the answer.
func fragmentedReply(t *testing.T, size, mtu int) (a *Host, fragments [][]byte) {
	b := NewHost(far, func(reply []byte) bool {
		Fragment(reply, mtu, 1, capture(&fragments))
		return true
	})
	a = NewHost(near, b.Receive)
	require.NoError(t, a.Ping(Flow{To: far, Count: 1, Size: size}))
	a.Tick()
	return a, fragments
}

func TestAnAnswerInFragmentsCountsInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		size := 1501 + random.IntN(MaxSize-1500)
		a, fragments := fragmentedReply(t, size, 68+random.IntN(1433))
		random.Shuffle(len(fragments), func(i, j int) { fragments[i], fragments[j] = fragments[j], fragments[i] })
		for _, fragment := range slices.Concat(fragments[1:], fragments[1:]) {
			assert.True(t, a.Receive(fragment))
		}
		require.Equal(t, Stats{Size: size, Sent: 1, LooseFragments: 2*len(fragments) - 2}, a.Pings())
		a.Receive(fragments[0])
		require.Equal(t, Stats{Size: size, Sent: 1, Received: 1, Bytes: size}, a.Pings())
	}
}

func TestARequestInFragmentsIsAnsweredInFragments(t *testing.T) {
	var requests [2][][]byte
	var replies, whole [][]byte
	for i := range requests {
		p := Packet{From: far, To: near, Protocol: UDP, FromPort: 99, ToPort: EchoPort, Payload: bytes.Repeat([]byte{byte(i)}, maxDatagram-headers)}
		Fragment(p.Append(nil), 1400, uint16(i), capture(&requests[i]))
	}
	h := NewHost(near, capture(&replies))
	for i := range requests[0] {
		h.Receive(requests[0][i])
		h.Receive(requests[1][i])
	}
	var r reassembly
	for _, reply := range replies {
		assert.LessOrEqual(t, len(reply), 1400)
		if packet, _ := r.add(reply, 0); packet != nil {
			p, err := Parse(packet)
			require.NoError(t, err)
			whole = append(whole, slices.Compact(slices.Clone(p.Payload)))
		}
	}
	assert.Equal(t, [][]byte{{0}, {1}}, whole)
}

func TestAnICMPErrorAboutAPingIsKept(t *testing.T) {
	var requests [][]byte
	a := NewHost(near, capture(&requests))
	require.NoError(t, a.Ping(Flow{To: far, Size: 3000}))
	a.Tick()
	refusal := Packet{From: far, To: near, Protocol: ICMP, Type: unreachable, Code: 4, Sequence: 1400, Payload: requests[0][:headers]}
	assert.True(t, a.Receive(refusal.Append(nil)))
	assert.Equal(t, "192.0.2.1 answered with an ICMP error (fragmentation needed, MTU 1400)", a.Pings().Refusal.String())
}

// stalled is a Queue that takes everything, and has sent as many as it is told.
type stalled struct{ sent int }

func (*stalled) Send([]byte) bool { return true }
func (s *stalled) Sent() int      { return s.sent }

func TestAPacketIsSentWhenItLeavesTheQueue(t *testing.T) {
	h, queue := NewHost(near, nil), new(stalled)
	h.SetQueues(nil, queue)
	require.NoError(t, h.Load(Flow{To: far, Count: 10, Interval: 1}))
	for queue.sent = range 4 {
		run(h, replyWait-1)
		assert.Equal(t, Stats{Size: 1400, Sent: queue.sent, Unsent: 10 - queue.sent}, h.Outgoing())
	}
	run(h, 2)
	assert.True(t, h.Outgoing().Done, "it does not wait for ever")
}

// Each fragment is three bytes: its identification and last-flag, its offset, and its size.
func FuzzFragments(f *testing.F) {
	f.Add([]byte("\x01\x00\x10\x00\x02\x05"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var r reassembly
		for now := 0; len(data) >= 3; now, data = now+100, data[3:] {
			fragment := make([]byte, ipHeader+1+int(data[2]))
			fragment[0], fragment[5] = 0x45, data[0]>>2
			finishHeader(fragment, uint16(data[0]&1)*moreFragments|uint16(data[1])|uint16(data[0]&2)*0xf80)
			whole, _ := r.add(fragment, now)
			require.LessOrEqual(t, len(whole), maxDatagram)
			require.LessOrEqual(t, len(r.partials), maxPartial)
		}
	})
}
