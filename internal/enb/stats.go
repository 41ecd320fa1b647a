package enb

import (
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// Stats counts what the eNB has seen.
type Stats struct {
	// SecondSetReports counts the CSI reports on the second set of subframes.
	SecondSetReports int
	// EIMTA counts the periods for which a cell has chosen each TDD configuration.
	EIMTA                                                              [lte.TDDConfigurations]int
	Preambles, RARs, SchedulingRequests, TimingCommands, PowerCommands int
	// Accesses counts the random access procedures that came to a Msg3 or a dedicated preamble.
	Accesses int
	// Backoffs counts the RAR PDUs with a backoff indicator.
	Backoffs        int
	CSIReports, SRS int
	// Of those, AperiodicSRS were triggered, and CSIOnly had a PUSCH to themselves.
	AperiodicSRS, CSIOnly int
	// Clustered and Hopping count grants, and Bundled the transmissions heard in bundles.
	Clustered, Hopping, Bundled int
	// UpPTS counts the TBs that have arrived there.
	UpPTS int
	// Points counts the codewords that each transmission point of mode 10 has sent, and ProcessReports the reports of each CSI process.
	Points         [network.Points]int
	ProcessReports [lte.MaxCSIProcesses]int
	// TwoResourceReports counts the reports that were on both resources of a process.
	TwoResourceReports int
	// CSIRSCommands counts the acknowledged activations of CSI-RS.
	CSIRSCommands int
	// EPDCCHs counts the DCIs on each set.
	EPDCCHs [2]int
	// LongCovers counts the assignments that were drafted with an OCC of length 4.
	LongCovers int
	// BlindRepetitions counts the PDSCHs after the first of their bundles.
	BlindRepetitions int
	// Scattered counts assignments of type 1 or of distributed VRBs.
	Scattered int
	// These count PUCCHs that were heard: repeated HARQ-ACKs, those beside a PUSCH, and those of format 3.
	Repetitions, SimultaneousPUCCH, Format3 int
	// Large counts those of format 4 or 5, CodedCSI those of formats 3 to 5 with CSI, and LongAcks PUSCHs with over 22 bits of HARQ-ACK.
	Large, CodedCSI, LongAcks      int
	DRXCommands, ExtendedHeadrooms int
	SPS                            SPSStats
	Aggregation                    AggregationStats
	UplinkMIMO                     UplinkMIMOStats
	Antennas                       AntennaStats
	BR                             BRStats
	Downlink, Uplink               LinkStats
	// Injected counts the Faults that took place.
	Injected struct{ LostResponses, Collisions, LostGrants, MisreadNACKs, Damaged int }
	// UplinkSNR and Headroom are the latest, in dB, and Delay how late the uplink arrives, in T_s.
	UplinkSNR, Headroom, Delay float64
}

// BRStats is what only BL/CE UEs have: their preambles by CE level, and the repetitions that each channel last had.
type BRStats struct {
	Preambles            [lte.MaxCELevels]int
	MPDCCH, PDSCH, PUSCH int
	Options              BROptionStats
}

// AggregationStats counts the doings of carrier aggregation.
type AggregationStats struct {
	// These count SCells, and Alignments the random accesses on them.
	Added, Activated, Hibernated, Deactivated, Released, Alignments int
	// Selections counts PUCCHs with channel selection for two cells, and UCIOnSCells the PUSCHs of SCells with HARQ-ACK or CSI.
	Selections, UCIOnSCells int
	// JointReports counts the CSI of several cells at once, and SCellHeadrooms the SCells in extended PHRs.
	JointReports, SCellHeadrooms int
	// SecondaryGroup counts the subframes heard from the secondary PUCCH group, and TotalDAIs the DCIs with that field.
	SecondaryGroup, TotalDAIs int
	// DormantReports counts the CSI of dormant SCells.
	DormantReports int
	// CQI is the latest wideband one, by ServCellIndex.
	CQI [lte.CellIndices]int
	// Downlink and Uplink are the bytes of the TBs that arrived, by ServCellIndex.
	Downlink, Uplink [lte.CellIndices]int64
}

// SPSStats counts the doings of semi-persistent scheduling.
type SPSStats struct {
	// Assignments and Grants are the activations, and Downlink and Uplink the TBs that arrived without a PDCCH.
	Assignments, Grants, Downlink, Uplink int
	// AssignmentReleases counts those that were acknowledged.
	AssignmentReleases, GrantReleases, ImplicitReleases int
	// Skipped counts the configured grants that went unused, and Confirmations the control elements.
	Skipped, Confirmations int
}

// LinkStats counts the TBs of one direction.
type LinkStats struct {
	// First counts the first transmissions whose outcome is known, and FirstOK those that arrived.
	First, FirstOK, Retransmissions int
	// Abandoned TBs ran out of transmissions.
	Abandoned int
	// Bytes is the size of the TBs that arrived.
	Bytes int64
	// MCS and Layers are those of the latest first transmission.
	MCS, Layers int
}

func (s *LinkStats) countFirst(ok bool) {
	s.First++
	if ok {
		s.FirstOK++
	}
}

// countUCI adds what was heard of a UE in one subframe.
func (s *Stats) countUCI(x *expectation, h *ulrx.Heard) {
	add := func(counter *int, heard bool) {
		if heard {
			*counter++
		}
	}
	onPUCCH := h.Detected && h.Plan.Channel == uplink.PUCCH
	add(&s.SchedulingRequests, h.SR)
	add(&s.SRS, h.Sounded)
	add(&s.AperiodicSRS, h.Sounded && h.Plan.Trigger != lte.NoTrigger)
	add(&s.SimultaneousPUCCH, h.Simultaneous)
	add(&s.CSIOnly, h.HasCSI && x.pusch != nil && x.pusch.pusch.ControlOnly())
	add(&s.Format3, onPUCCH && h.Plan.Format == pucch.Format3)
	add(&s.Large, onPUCCH && h.Plan.Format > pucch.Format3)
	add(&s.CodedCSI, onPUCCH && h.Plan.Format >= pucch.Format3 && h.HasCSI)
	add(&s.LongAcks, h.HasAck && !onPUCCH && h.Plan.HARQAck.CRC)
	add(&s.Aggregation.Selections, onPUCCH && h.Plan.HARQAck.Selection)
	add(&s.Repetitions, onPUCCH && h.Plan.HARQAck.Count > 0 && x.assigned == 0 && !h.Plan.HARQAck.Selection && !h.Plan.HARQAck.Codebook)
}
