package stack

import (
	"net/netip"

	"github.com/lteue/lteue/internal/stack/nas"
)

// Served reports whether the UE is attached, and has a connection with its data bearer.
func (s *Stack) Served() bool {
	return s.state == connected && s.registered() && s.nas.State() != nas.RequestingService && s.nas.Carried(s.carried)
}

// carried reports whether an EPS bearer has its radio bearer.
func (s *Stack) carried(bearer int) bool { return s.channels.ForData(bearer) != nil }

// Addresses returns those of all PDN connections, but for link-local ones.
func (s *Stack) Addresses() []netip.Addr {
	if s.nas == nil {
		return nil
	}
	return s.nas.Addresses()
}

// Probe has an idle UE ask for service though it has nothing to send, to learn whether the network is still there.
func (s *Stack) Probe() {
	if s.state == idle && s.registered() {
		s.nas.Probe()
	}
}

// Said is what the network has told the UE that a verdict should pass on. Each part may be empty.
type Said struct {
	// NAS is the name of the core's latest message.
	NAS string
	// Release describes the latest RRCConnectionRelease, and APN one that was not asked for.
	Release, APN string
	// MTU is the session's, or 0.
	MTU int
}

// Said returns what the network has told the UE.
func (s *Stack) Said() Said { return SaidTo(s.nas, s.released) }

// SaidTo is Said for a NAS, which may be nil, and the description of the latest release.
func SaidTo(ue *nas.UE, release string) Said {
	if ue == nil {
		return Said{Release: release}
	}
	return Said{NAS: ue.Heard(), Release: release, APN: ue.OtherAPN(), MTU: ue.Session().MTU}
}
