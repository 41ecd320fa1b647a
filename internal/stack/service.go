package stack

import "github.com/lteue/lteue/internal/stack/nas"

// Served reports whether the UE is attached, and has a connection with its data bearer.
func (s *Stack) Served() bool {
	return s.state == connected && s.nas != nil && s.nas.State() == nas.Registered && s.channels.ForData(s.nas.Session().Bearer) != nil
}

// Probe has an idle UE ask for service though it has nothing to send, to learn whether the network is still there.
func (s *Stack) Probe() {
	if s.state == idle && s.registered() {
		s.nas.ServiceRequest(nas.Data)
	}
}
