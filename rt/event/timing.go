package event

// Timing says how well the host keeps up with a real-time radio. Other inputs have none.
//
// A subframe's reply time runs from the arrival of its last sample until the uplink
// that depends on it is with the radio. Counts are totals since the start of the run.
// The other fields cover the whole run in a Summary, and in a Status the time since the last one.
type Timing struct {
	// Replies counts the subframes that were timed.
	Replies int64 `json:"replies"`
	// Median, P99, P999 and Max are reply times in milliseconds.
	Median float64 `json:"reply_p50_ms"`
	P99    float64 `json:"reply_p99_ms"`
	P999   float64 `json:"reply_p999_ms"`
	Max    float64 `json:"reply_max_ms"`
	// Margin is the least time that any reply had to spare, in milliseconds. It is negative if one was late.
	Margin float64 `json:"margin_ms"`
	// Load is the share of the time that was not spent waiting for samples, from 0 to 1.
	Load float64 `json:"load"`
	// Late counts the subframes that ended after their reply was due, whether or not there was one to send.
	Late int64 `json:"late_subframes"`
	// ShedIterations counts the subframes in which a TB failed with its turbo
	// iterations cut short, and ShedBlocks those whose TBs were not tried at all.
	ShedIterations int64 `json:"shed_iterations"`
	ShedBlocks     int64 `json:"shed_blocks"`
}

// Bucket is one bar of the histogram of reply times.
type Bucket struct {
	// Below is its upper edge in milliseconds.
	Below float64 `json:"below_ms"`
	Count int64   `json:"count"`
}
