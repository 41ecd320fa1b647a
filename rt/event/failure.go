package event

// Failure is the verdict on a run that missed its goal.
type Failure struct {
	// Cause is one stable word. Each is a constant of this package.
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
