package rt_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// So many UEs sleep between their duties, and must wake for their timers.
func TestSleepingUEsUpdateAndUseTheirFurtherPDNsAndReplay(t *testing.T) {
	const ues = 5
	cell := simcell.For(6, 1, 1)
	require.NoError(t, cell.Network.Dimension(ues))
	cell.Network.Core.T3412, cell.Network.Inactivity = 2000, 250
	config := rt.Config{
		Duration: 3200 * time.Millisecond, StartInterval: 20 * time.Millisecond, PDNs: []rt.PDN{{APN: "ims", IPVersion: rt.IPv6}},
		UE: rt.UE{IPVersion: rt.IPv4v6, Ping: rt.Traffic{To: epc.Gateway6(1), Interval: time.Minute}},
	}
	for i := range ues {
		member := rt.Member{Subscriber: subscriber}
		member.Subscriber.IMSI = fmt.Sprintf("00101%010d", i+1)
		config.UEs = append(config.UEs, member)
	}
	var told [ues][]string
	config.OnEvent = func(e event.Event) {
		switch e := e.(type) {
		case *event.PDN:
			if e.Active {
				told[*e.UE] = append(told[*e.UE], e.IPv6.String())
			}
		case *event.TAU:
			told[*e.UE] = append(told[*e.UE], e.Reason)
		}
	}
	s := newSaved(t)
	live := s.record(t, rt.Run, newCell(t, cell), config)
	for i, result := range live.UEs {
		assert.ElementsMatch(t, []string{fmt.Sprintf("2001:db8:0:%d::2", i+1), fmt.Sprintf("2001:db8:1:%d::2", i+1), "periodic"}, told[i])
		assert.Equal(t, 1, result.Ping.Received)
	}
	whole, keyless := s.replay(t, subscriber), s.replay(t, rt.Subscriber{})
	require.Nil(t, whole.Failure)
	require.Nil(t, keyless.Failure)
	assert.Equal(t, live.pdus, whole.pdus)
	assert.Equal(t, live.downlink, keyless.downlink)
}

func TestTrafficNeedsAnAddressOfItsVersion(t *testing.T) {
	cell := simcell.For(6, 1, 1)
	cell.Network.Core.Type = nas.IPv4
	for version, words := range map[rt.IPVersion]string{"": "asks only for IPv4", "6": "none of ipv4", rt.IPv4v6: "has no IPv6 address", rt.IPv6: "IPv4 only allowed"} {
		ue := rt.UE{Subscriber: subscriber, IPVersion: version, Ping: rt.Traffic{To: netip.MustParseAddr("2001:db8::1")}}
		assert.ErrorContains(t, observe(t.Context(), rt.Run, newCell(t, cell), rt.Config{UE: ue}).Failure, words)
	}
}
