package slrb

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPacketsOfManyPeersArriveInSegments(t *testing.T) {
	got := map[int][]byte{}
	r := NewReceiver(func(from Peer, kind Type, sdu []byte) {
		assert.Equal(t, IP, kind)
		got[from.Source] = bytes.Clone(sdu)
	})
	s, pdu := NewSender(), make([]byte, 40)
	for source := range 2 * maxPeers {
		packet := bytes.Repeat([]byte{byte(source)}, 100)
		require.True(t, s.Send(packet))
		for s.Buffered() > 0 {
			r.Write(Peer{Source: source}, pdu[:s.ReadPDU(pdu)])
		}
		assert.Equal(t, packet, got[source])
	}
	assert.Len(t, r.bearers, maxPeers)
}

func TestACipheredPDUIsNotDelivered(t *testing.T) {
	r := NewReceiver(func(Peer, Type, []byte) { t.Fail() })
	r.Write(Peer{}, []byte{0, 0x01, 0, 1, 0, 0, 0x45})
	assert.Equal(t, 1, r.Unreadable)
}

func FuzzReceiver(f *testing.F) {
	f.Add([]byte{0x0C, 0x60, 0, 0, 0, 0, 10}, []byte{0x4D, 1})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		r := NewReceiver(func(_ Peer, _ Type, sdu []byte) { require.Less(t, len(sdu), len(first)+len(second)) })
		r.Write(Peer{}, first)
		r.Write(Peer{}, second)
	})
}
