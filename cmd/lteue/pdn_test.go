package main

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/cmd/lteue/internal/tun"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

func TestPDNFlags(t *testing.T) {
	var config rt.Config
	require.NoError(t, (&pdnFlags{"IPv4v6", []string{"ims", " mms:30s:6"}}).apply(&config))
	assert.Equal(t, rt.IPv4v6, config.UE.IPVersion)
	assert.Equal(t, []rt.PDN{{APN: "ims"}, {APN: "mms", IPVersion: rt.IPv6, Duration: 30 * time.Second}}, config.PDNs)
	assert.ErrorContains(t, (&pdnFlags{version: "5"}).apply(&config), "--ip-version is")
	for _, bad := range []string{"", ":ipv6", "ims:", "ims:ipv5", "ims:-1s", "ims:ipv4:ipv6", "ims:30"} {
		assert.ErrorContains(t, (&pdnFlags{"4", []string{bad}}).apply(&config), "as in ims:ipv6", bad)
	}
}

type addressTable map[tun.Slot]netip.Addr

func (a addressTable) Assign(slot tun.Slot, address netip.Addr, _ int) error {
	a[slot] = address
	return nil
}

func (a addressTable) Withdraw(slot tun.Slot) error {
	delete(a, slot)
	return nil
}

func TestTheDeviceFollowsTheAddresses(t *testing.T) {
	table, address := addressTable{}, netip.MustParseAddr
	for _, e := range []event.Event{
		&event.Attached{Address: address("10.45.0.9")},
		&event.Attached{Address: address("2001:db8:0:1::2")},
		&event.PDN{Index: 1, Active: true, IPv4: address("10.46.0.2"), IPv6: address("fe80::2")},
		&event.PDN{UE: new(1), Index: 1, Active: true, IPv4: address("10.46.0.3")},
		&event.PDN{UE: new(1), Index: 1},
	} {
		require.NoError(t, followAddresses(table, e))
	}
	assert.Equal(t, "map[{0 0 true}:2001:db8:0:1::2 {0 1 false}:10.46.0.2]", fmt.Sprint(table))
}
