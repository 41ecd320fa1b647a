package scenario

import (
	"net/netip"

	"github.com/lteue/lteue/internal/stack/traffic"
)

// Target is a UE as the network knows it.
type Target struct {
	IMSI    string
	Address netip.Addr
}

// Network does the far end's part of a step, as far as it can. The engine calls it between subframes, and it must not block.
// A UE hears of it only through the samples, so a replay needs none.
type Network interface {
	Release(Target)
	// Page sends from an address of the host, if it needs one.
	Page(ue Target, from netip.Addr)
	// StartLoad sends a flow until StopLoad.
	StartLoad(ue Target, from netip.Addr, flow traffic.Flow)
	StopLoad(Target)
}

// Simulated is a Network with a gateway of its own.
type Simulated interface {
	Network
	Gateway(ipv6 bool) netip.Addr
}

// Link is embedded in a radio that has a simulated network behind it. It adds nothing to that radio's exported methods.
type Link struct{ network Simulated }

// LinkTo returns the Link to a network.
func LinkTo(network Simulated) Link { return Link{network} }

func (l Link) simulated() Simulated { return l.network }

// Behind returns the network behind a radio, or nil if that embeds no Link.
func Behind(radio any) Simulated {
	if linked, ok := radio.(interface{ simulated() Simulated }); ok {
		return linked.simulated()
	}
	return nil
}
