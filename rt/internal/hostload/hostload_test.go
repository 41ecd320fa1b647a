package hostload

import (
	"net"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue/scenario"
)

func newSender(t *testing.T, from string) (*Sender, error) {
	steps, err := scenario.Parse("downlink rate=1M from=" + from)
	require.NoError(t, err)
	return New(steps, 2)
}

func TestAnAddressThatTheHostLacksIsRefused(t *testing.T) {
	_, err := newSender(t, "192.0.2.77")
	assert.ErrorContains(t, err, "step 1 (downlink): no interface of this host has the address 192.0.2.77")
}

// The hosts here count in place of sending.
func TestALoadKeepsToAirTimeAndToItsNetwork(t *testing.T) {
	s, err := newSender(t, "127.0.0.1")
	require.NoError(t, err)
	from, sent := netip.MustParseAddr("127.0.0.1"), map[string]int{}
	near, far := scenario.Target{IMSI: "near", Address: netip.MustParseAddr("127.0.0.2")}, scenario.Target{IMSI: "far", Address: netip.MustParseAddr("192.0.2.1")}
	for _, ue := range []scenario.Target{near, far} {
		s.hosts[ue.IMSI] = traffic.NewHost(from, func([]byte) bool {
			sent[ue.IMSI]++
			return true
		})
		s.StartLoad(ue, from, traffic.Flow{Rate: 800_000, Size: 1000})
	}
	s.SetTime(0.5)
	s.StopLoad(near)
	s.SetTime(0.9)
	s.catchUp()
	assert.Equal(t, map[string]int{"near": 50}, sent)
}

func TestThePayloadGoesToTheHostsStack(t *testing.T) {
	s, err := newSender(t, "127.0.0.1")
	require.NoError(t, err)
	defer s.Serve()()
	listener, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	defer listener.Close()
	to := netip.MustParseAddrPort(listener.LocalAddr().String())
	packet := traffic.Packet{From: to.Addr(), To: to.Addr(), Protocol: traffic.UDP, ToPort: to.Port(), Payload: []byte("load")}
	require.True(t, s.send(packet.Append(nil)))
	buffer := make([]byte, 10)
	n, err := listener.Read(buffer)
	require.NoError(t, err)
	assert.Equal(t, "load", string(buffer[:n]))
}
