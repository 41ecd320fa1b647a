// Package nbconfig holds what NB-IoT's RRC tells the MAC, beside that which nbiot.Cell has. Timers are in PDCCH periods
// unless they say otherwise, and lte.Infinite never runs out.
package nbconfig

import "github.com/lteue/lteue/internal/phy/nbiot"

// SRB1bis is the logical channel of the only bearer that a UE without access stratum security has (TS 36.331 9.1.2.1a).
const SRB1bis = 3

// Common is from SIB2-NB.
type Common struct {
	// Levels has an entry for each NPRACH resource of the cell.
	Levels [nbiot.MaxLevels]Level
	// Preambles is preambleTransMax-CE.
	Preambles int
	// Target is preambleInitialReceivedTargetPower in dBm, and Step powerRampingStep in dB.
	Target, Step float64
	Power        nbiot.PowerControl
	// NRSPower is in dBm for a resource element.
	NRSPower float64
	// Alignment is timeAlignmentTimerCommon, in subframes.
	Alignment int
}

// Level is what random access needs at one coverage level.
type Level struct {
	// Below is the NRSRP in dBm under which a UE starts at this level. Level 0 has none.
	Below float64
	// Space is the Type2 common search space.
	Space nbiot.SearchSpace
	// Preambles is maxNumPreambleAttemptCE.
	Preambles int
	// Contended counts the subcarriers that a UE may choose. Those from MultiTone on ask for a Msg3 on several tones.
	Contended, MultiTone int
	// Window is ra-ResponseWindowSize, and Contention mac-ContentionResolutionTimer.
	Window, Contention int
	// AckRepetitions is ack-NACK-NumRepetitions-Msg4.
	AckRepetitions int
}

// Dedicated is the configuration of a connection.
type Dedicated struct {
	// Space is the UE-specific search space. Its Max is 0 until there is one.
	Space nbiot.SearchSpace
	// AckRepetitions is 0 while that of Msg4 applies.
	AckRepetitions int
	NoGroupHopping bool
	// PowerOffset is p0-UE-NPUSCH in dB.
	PowerOffset float64
	// Alignment is timeAlignmentTimerDedicated in subframes, or 0 while the common one applies.
	Alignment            int
	PeriodicBSR, RetxBSR int
	// SRProhibit is logicalChannelSR-ProhibitTimer, or 0 if SRB1bis has none.
	SRProhibit int
}
