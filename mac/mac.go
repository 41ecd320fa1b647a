// Package mac lets other upper layers sit on lteue's MAC (TS 36.321) in place of
// its own RLC, PDCP, RRC and NAS. Implement Upper and hand it to package rt.
//
// Every method is called on the pipeline's thread, between a subframe's arrival
// and its reply. None may block, and none may keep a slice that it is given.
package mac

// The logical channel identities of TS 36.321 Table 6.2.1-1.
const (
	// CCCH is always open. Data waiting on it starts random access and travels in Msg3.
	CCCH = 0
	// MaxLCID is the highest identity of a dedicated channel.
	MaxLCID = 10
)

// Channels is the data path between the MAC and the layer above it.
type Channels interface {
	// Pending returns the bytes waiting on a logical channel, for buffer status reports.
	Pending(lcid int) int
	// Fill writes one SDU of at most len(sdu) bytes and returns its size, or 0 if none fits.
	Fill(lcid int, sdu []byte) int
	// Deliver hands over a received SDU, once. HARQ may change their order.
	Deliver(lcid int, sdu []byte)
}

// Upper is a set of layers above the MAC.
type Upper interface {
	Channels
	// Tick is called once a subframe from the moment that the cell's system
	// information is known, after deliveries and before the uplink is built.
	Tick(Link)
}

// Link is what upper layers may ask of the MAC, during Tick. Only lteue
// implements it, so it can gain methods.
type Link interface {
	// State says how far random access has come.
	State() State
	// RNTI returns the C-RNTI, or 0 before contention is resolved.
	RNTI() uint16
	// Open adds a dedicated logical channel, or changes its settings.
	Open(Channel) error
	// Configure applies the MAC and PHY parts of a RadioResourceConfigDedicated
	// (TS 36.331), given in unaligned PER. After an error nothing has changed.
	Configure(radioResourceConfigDedicated []byte) error
	// Reset returns to Idle with the default configuration (TS 36.321 5.9).
	Reset()
}

// State is the progress of a Link.
type State uint8

// The states of a Link.
const (
	// Idle waits for data on CCCH.
	Idle State = iota
	// Accessing is between the first preamble and contention resolution.
	Accessing
	// Connected has a C-RNTI.
	Connected
	// Failed has used up its preambles, and waits for Reset.
	Failed
)

// Channel is LogicalChannelConfig of TS 36.331.
type Channel struct {
	// LCID is 1 to MaxLCID.
	LCID int
	// Priority is 1 to 16, the lowest number first; 0 is taken as 1.
	Priority int
	// Group is the logical channel group, 0 to 3.
	Group int
	// PrioritisedRate is in kilobytes a second, and negative for no limit.
	PrioritisedRate int
	// BucketDuration is in milliseconds.
	BucketDuration int
}
