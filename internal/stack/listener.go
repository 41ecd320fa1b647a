package stack

import "github.com/lteue/lteue/rt/event"

// Listener hears what a Stack does, from within any of its methods. It may call
// Send and Session, and nothing else.
type Listener interface {
	// Packet is lent each IP packet that arrives.
	Packet(packet []byte)
	Reached(Stage)
	// Message names each RRC message that is sent or received.
	Message(uplink bool, name string)
	// Note tells of progress within NAS, and of what the network said.
	Note(text string)
	Failed(Failure)
}

// Stage is a point that a UE reaches, perhaps many times.
type Stage string

// The stages. After Attached, Stack.Session has the address.
const (
	Connected     Stage = "connected"
	Secured       Stage = "secured"
	Attached      Stage = "attached"
	Reestablished Stage = "reestablished"
	Idle          Stage = "idle"
	Detached      Stage = "detached"
)

// Failure is something that went wrong.
type Failure struct {
	Cause event.Cause
	// Err is the evidence. Package verdict says what to try.
	Err error
	// Final is set if the UE has stopped trying, until Stack.Attach.
	Final bool
}

// warn reports a failure that the UE carries on after.
func (s *Stack) warn(cause event.Cause, err error) {
	s.listener.Failed(Failure{Cause: cause, Err: err})
}

// giveUp reports a final failure, and forgets the connection and the registration.
func (s *Stack) giveUp(cause event.Cause, err error) {
	s.listener.Failed(Failure{Cause: cause, Err: err, Final: true})
	s.forgetNetwork()
	s.access = access{}
}
