package event

// Failure is the verdict on a run that missed its goal.
type Failure struct {
	// Cause is one stable word. The manual lists them all.
	Cause Cause `json:"cause"`
	// Evidence says what was seen.
	Evidence string `json:"message"`
	// Advice lists the likely causes, the likeliest first, each with what to try.
	Advice []string `json:"advice,omitempty"`
}

// Error returns the evidence.
func (f *Failure) Error() string {
	if f == nil {
		return "no failure"
	}
	return f.Evidence
}

// Cause is the kind of a Failure.
type Cause string

// The causes that are not the link's. Those that are, such as "no-cell", are in the manual.
const (
	// CauseUsage is a configuration that cannot be run.
	CauseUsage Cause = "usage"
	// CauseUnreadable is a recording that cannot be read.
	CauseUnreadable Cause = "unreadable"
	// CauseUnwritable is an output that cannot be written.
	CauseUnwritable Cause = "unwritable"
	// CauseRadio is a radio that failed.
	CauseRadio Cause = "radio-failed"
)
