package event

// Cause is the kind of a Failure. The manual's page on troubleshooting explains each, and later versions may add some.
type Cause string

// The causes that come before the first sample.
const (
	CauseUsage       Cause = "usage"        // The configuration cannot be run
	CauseUnreadable  Cause = "unreadable"   // The input or a stored file cannot be read, or is empty
	CauseUnwritable  Cause = "unwritable"   // An output cannot be written, or the TUN device not set up
	CauseRadio       Cause = "radio-failed" // The radio does not open, its stream has died, or a ZeroMQ socket is silent
	CauseInterrupted Cause = "interrupted"  // The run was cancelled before it had a result
)

// The causes in the cell search.
const (
	CauseNoCell      Cause = "no-cell"      // No MIB decoded
	CauseOffCentre   Cause = "off-centre"   // The cell is there, further from the centre than was searched
	CauseWrongRate   Cause = "wrong-rate"   // The cell is there at another sample rate
	CauseWrongFormat Cause = "wrong-format" // The cell is there in another sample format, behind a header, or with another count of antennas
	CauseIQSwapped   Cause = "iq-swapped"   // The cell is there in the mirrored spectrum
	CauseWrongRAT    Cause = "wrong-rat"    // The signal is of another radio access technology
	CauseWrongPool   Cause = "wrong-pool"   // The sidelink is there with another mode, bandwidth or pool
	CauseClipping    Cause = "clipping"     // Over a tenth of I and Q are at their limits
)

// The causes in system information.
const (
	CauseNarrow       Cause = "narrow"        // The sample rate holds only the centre of the cell
	CauseNoLTEM       Cause = "no-ltem"       // The run is for LTE-M, and the cell's MIB schedules no SIB1-BR
	CauseNoSI         Cause = "no-si"         // SIB1 or SIB2 never decoded
	CauseBadSI        Cause = "bad-si"        // The system information leaves no right way to transmit
	CauseBarred       Cause = "barred"        // SIB1 bars the cell, reserves it, or keeps it for a closed group
	CauseForeignPLMN  Cause = "foreign-plmn"  // The cell is not of a test network, or not of the one that was named
	CauseAccessBarred Cause = "access-barred" // SIB2 held back every attempt
)

// The causes in random access.
const (
	CauseNoPRACH      Cause = "no-prach"      // The run ended before the first preamble
	CauseNoRAR        Cause = "no-rar"        // No preamble was answered
	CauseNoMsg4       Cause = "no-msg4"       // Preambles were answered, and Msg3 was not
	CauseRACHFailed   Cause = "rach-failed"   // Random access, which had worked before, used up its preambles
	CauseNoConnection Cause = "no-connection" // A listener saw no UE get as far as was asked
)

// The causes in signalling.
const (
	CauseRRCTimeout     Cause = "rrc-timeout"     // No RRCConnectionSetup within T300
	CauseRRCRejected    Cause = "rrc-rejected"    // The eNB refuses the connection
	CauseNoPUCCH        Cause = "no-pucch"        // Scheduling requests keep running out, while preambles are answered
	CauseSCellMissing   Cause = "scell-missing"   // The eNB has added a secondary cell that the UE cannot use
	CauseNoAnswer       Cause = "no-answer"       // The network fell silent, or a recorded run ends too soon
	CauseWrongKey       Cause = "wrong-key"       // Authentication failed
	CauseAttachRejected Cause = "attach-rejected" // The core gave an EMM or ESM cause, which is explained
	CauseSecurityFailed Cause = "security-failed" // The UE refused a security mode command of NAS or RRC
	CauseUnsupported    Cause = "unsupported"     // The eNB configures a feature that the UE did not claim
	CauseBadRRC         Cause = "bad-rrc"         // An RRC message cannot be decoded, or contradicts the specification
	CauseAttachFailed   Cause = "attach-failed"   // The connection kept ending before the attach did
)

// The causes on a link that has worked.
const (
	CauseNoData                Cause = "no-data"                // No ping was answered, or none for too long
	CauseCellLost              Cause = "cell-lost"              // The cell went away and was not found again
	CauseLinkLost              Cause = "link-lost"              // The cell is there, but the connection failed and did not come back
	CauseDetached              Cause = "detached"               // The core ended the session
	CauseRadioLinkFailure      Cause = "radio-link-failure"     // T310 ran out, RLC gave up, or random access failed
	CauseReestablishmentFailed Cause = "reestablishment-failed" // The eNB did not take the UE back
	CauseIntegrity             Cause = "integrity"              // An RRC message failed its check
	CauseStepFailed            Cause = "step-failed"            // A timed step missed its deadline, or carried no traffic
	CauseNAS                   Cause = "nas"                    // A NAS message was discarded, or a service request failed
)

// The causes in moving between cells.
const (
	CauseMissingNeighbour Cause = "missing-neighbour" // The link failed, and the eNB had ignored the reports of a stronger cell
	CauseLateHandover     Cause = "late-handover"     // The link failed beside a stronger cell, before a handover could be ordered
	CauseHandoverFailed   Cause = "handover-failed"   // A handover's target was not found or did not answer within T304
)

// The causes of any stage.
const (
	CauseOverloaded    Cause = "overloaded"     // The host could not keep up
	CauseLateBursts    Cause = "late-bursts"    // The link failed while half or more of the uplink bursts reached the radio after their time, or ran dry
	CauseENBFault      Cause = "enb-fault"      // The link failed while the eNB kept breaking the specification
	CauseReplayDiffers Cause = "replay-differs" // A recorded run does not repeat
)

// The causes of commands other than a run.
const (
	CauseNotReady      Cause = "not-ready"      // A check of doctor failed
	CauseNotCalibrated Cause = "not-calibrated" // calibrate did not hear its own signal well enough
	CauseTestsFailed   Cause = "tests-failed"   // A case of a test plan failed
	CauseNonconforming Cause = "nonconforming"  // A test of sim conformance failed, or a measured signal missed a limit
	CauseWrongResult   Cause = "wrong-result"   // The work that bench timed gave a wrong result
)
