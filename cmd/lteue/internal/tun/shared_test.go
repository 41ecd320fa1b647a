package tun

import (
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/stack/traffic"
)

func nth(ue int) netip.Addr {
	return netip.AddrFrom4([4]byte{198, 18, byte((ue + 2) >> 8), byte(ue + 2)})
}

func TestAThousandUEsShareOneDevice(t *testing.T) {
	const ues = 1000
	name := namespace(t)
	d, err := Open(Config{Netns: name})
	require.NoError(t, err)
	s := Share(d)
	defer s.Close()
	require.NoError(t, d.file.SetDeadline(time.Now().Add(time.Minute)))
	for ue := range ues {
		require.NoError(t, s.Assign(Slot{UE: ue}, nth(ue), 1500-ue%2*100))
	}
	state := func() (addresses, routeCount, mtu int) {
		require.NoError(t, within(name, func(bool) error {
			link, err := net.InterfaceByName(s.Name())
			if err != nil {
				return err
			}
			all, err := link.Addrs()
			addresses, routeCount, mtu = len(all), strings.Count(routes(), s.Name()), link.MTU
			return err
		}))
		return addresses, routeCount, mtu
	}
	// ping has the kernel answer for an address, in fragments both ways, and returns the UEs that the answer is for.
	ping := func(to netip.Addr) (owners []int) {
		peer := traffic.NewHost(server, func(packet []byte) bool {
			traffic.Fragment(packet, 1400, 1, func(fragment []byte) bool {
				_, err := s.Write(fragment)
				return assert.NoError(t, err)
			})
			return true
		})
		require.NoError(t, peer.Ping(traffic.Flow{To: to, Count: 1, Size: 3000}))
		peer.Tick()
		for buffer := make([]byte, 2000); peer.Pings().Received == 0; {
			n, err := s.Read(buffer)
			require.NoError(t, err)
			from, _ := traffic.Addresses(buffer[:n])
			owner, ok := s.owners[from]
			require.True(t, ok)
			owners = append(owners, owner.UE)
			peer.Receive(buffer[:n])
		}
		return owners
	}

	addresses, routeCount, mtu := state()
	assert.Equal(t, []int{ues, 5, 1400}, []int{addresses, routeCount, mtu}, "four subnets and the default")
	require.NoError(t, s.Withdraw(Slot{UE: 0}))
	for ue := 1; ue < ues; ue++ {
		require.Equal(t, []int{ue, ue, ue}, ping(nth(ue)))
	}

	require.NoError(t, s.Assign(Slot{UE: 0}, nth(7), 0))
	require.NoError(t, s.Withdraw(Slot{UE: 7}), "it has lost its address to UE 0")
	require.NoError(t, s.Assign(Slot{UE: 0}, nth(7), 0))
	assert.Equal(t, 0, ping(nth(7))[0])
	for ue := range ues {
		require.NoError(t, s.Withdraw(Slot{UE: ue}))
	}
	addresses, routeCount, _ = state()
	assert.Zero(t, addresses+routeCount)
	for _, address := range []netip.Addr{nth(1), nth(600)} {
		require.NoError(t, s.Assign(Slot{UE: 5}, address, 0))
		assert.Equal(t, 5, ping(address)[0])
		addresses, routeCount, _ = state()
		assert.Equal(t, []int{1, 2}, []int{addresses, routeCount})
	}
	assert.Error(t, s.Assign(Slot{UE: 1}, netip.Addr{}, 0))
}
