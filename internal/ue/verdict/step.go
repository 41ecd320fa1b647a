package verdict

import "github.com/lteue/lteue/rt/event"

// Step is the verdict on a timed step that did not come to its end. trouble, if any, is the latest complaint of the UE's layers.
func Step(evidence string, trouble *event.Failure, advice ...string) *event.Failure {
	f := failure(event.CauseStepFailed, evidence, advice...)
	if trouble != nil {
		f.Evidence += "; " + trouble.Evidence
		f.Advice = append(f.Advice, trouble.Advice...)
	}
	return f
}

// Advice on steps.
const (
	StepNeedsTime = "give the step more time with `within`"
	RunNeedsTime  = "raise --duration, or leave it out"
	NoRelease     = "a live eNB releases a UE when its inactivity timer runs out: shorten that, and stop other traffic to the UE"
	NoPage        = "a live core pages for a downlink packet: give the step `from`, or send one with a command"
	NoHandover    = "the UE needs a neighbour that becomes the stronger, as with --handover in the demo"
	NoEcho        = "check the address in `to`, and the core's firewall and forwarding"
	NoDownlink    = "check that the UE's address lies in the subnet of `from`, and that the sender's packets for it reach the core"
)
