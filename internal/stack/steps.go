package stack

import "github.com/lteue/lteue/internal/stack/nas"

// Hold keeps a new UE from attaching until Attach.
func (s *Stack) Hold() { s.start = false }

// Resting reports whether the UE is attached, idle, and asking for no connection.
func (s *Stack) Resting() bool {
	return s.state == idle && s.access.request == nil && s.nas != nil && s.nas.State() == nas.Registered
}

// Resuming reports whether the data bearers still await the reconfiguration that follows a re-establishment.
func (s *Stack) Resuming() bool { return s.resuming }
