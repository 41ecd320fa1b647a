package stack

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
	Cause Cause
	// Err is the evidence. Package verdict says what to try.
	Err error
	// Final is set if the UE has stopped trying, until Stack.Attach.
	Final bool
}

// Cause is a stable word for a kind of failure.
type Cause string

// Why a cell may not be used.
const (
	CauseBadSI       Cause = "bad-si"
	CauseBarred      Cause = "barred"
	CauseForeignPLMN Cause = "foreign-plmn"
)

// Why a connection was not made, or did not last.
const (
	CauseAccessBarred    Cause = "access-barred"
	CauseRandomAccess    Cause = "rach-failed"
	CauseNoSetup         Cause = "rrc-timeout"
	CauseRejected        Cause = "rrc-rejected"
	CauseUnsupported     Cause = "unsupported"
	CauseBadMessage      Cause = "bad-rrc"
	CauseSecurity        Cause = "security-failed"
	CauseIntegrity       Cause = "integrity"
	CauseRadioLink       Cause = "radio-link-failure"
	CauseReestablishment Cause = "reestablishment-failed"
)

// What went wrong in NAS.
const (
	CauseWrongKey       Cause = "wrong-key"
	CauseAttachRejected Cause = "attach-rejected"
	CauseAttachFailed   Cause = "attach-failed"
	CauseDetached       Cause = "detached"
	CauseNAS            Cause = "nas"
)

// warn reports a failure that the UE carries on after.
func (s *Stack) warn(cause Cause, err error) { s.listener.Failed(Failure{Cause: cause, Err: err}) }

// giveUp reports a final failure, and forgets the connection and the registration.
func (s *Stack) giveUp(cause Cause, err error) {
	s.listener.Failed(Failure{Cause: cause, Err: err, Final: true})
	s.forgetNetwork()
	s.access = access{}
}
