package event

// Step tells of the start and the end of one of a UE's timed steps.
type Step struct {
	Moment
	UE *int `json:"ue,omitempty"`
	// Number counts the run's steps from 1. The attach that a UE makes unasked has 0.
	Number int    `json:"number"`
	Action string `json:"action"`
	// State is "started", "done" or "failed".
	State string `json:"state"`
	// Duration is the air time since its start, in milliseconds.
	Duration int `json:"duration_ms"`
	// Rate is that of the IP packets that a load has sent or received while it lasted, in bits a second.
	Rate float64 `json:"bps,omitempty"`
	// Flow is nil unless the step has had built-in traffic.
	Flow *Flow `json:"flow,omitempty"`
}

// Name implements Event.
func (*Step) Name() string { return "step" }
