package event

// Sweep tells how far the survey of a band has come, once for each per cent at most.
type Sweep struct {
	Moment
	Band int `json:"band"`
	// Frequency is that up to which the band has been searched, in Hz.
	Frequency float64 `json:"freq_hz"`
	Percent   int     `json:"percent"`
	// Cells counts those reported so far.
	Cells int `json:"cells"`
}

// Name returns "sweep".
func (*Sweep) Name() string { return "sweep" }
