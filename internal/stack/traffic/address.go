package traffic

import (
	"math/bits"
	"net/netip"
	"slices"
)

// SetAddress changes the host's addresses, as after a new attach. Without a valid one it is silent.
func (h *Host) SetAddress(addresses ...netip.Addr) {
	h.addresses = slices.DeleteFunc(append(h.addresses[:0], addresses...), func(a netip.Addr) bool { return !a.IsValid() })
	for _, s := range [...]*source{&h.ping, &h.load} {
		s.template.From = h.Source(s.flow.To)
	}
	h.due = 0
}

func (h *Host) has(address netip.Addr) bool { return slices.Contains(h.addresses, address) }

// Source returns the address that the host sends from: the one nearest to the destination if that is within
// its network (a /16, or a /32 in IPv6), and otherwise the first of its IP version. It is invalid if there is none.
func (h *Host) Source(to netip.Addr) (from netip.Addr) {
	longest := min(to.BitLen()/2, 32) - 1
	for _, address := range h.addresses {
		if address.BitLen() != to.BitLen() {
			continue
		}
		if shared := commonPrefix(address, to); shared > longest || !from.IsValid() {
			from, longest = address, max(shared, longest)
		}
	}
	return from
}

// commonPrefix counts the leading bits in which two addresses of one version agree.
func commonPrefix(a, b netip.Addr) int {
	x, y := a.As16(), b.As16()
	for i := range x {
		if x[i] != y[i] {
			return 8*i + bits.LeadingZeros8(x[i]^y[i]) - (128 - a.BitLen())
		}
	}
	return a.BitLen()
}
