package enb

import (
	"math"

	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// Faults are mishaps to stage. They may change between subframes.
type Faults struct {
	// LostResponses counts down the preambles that go unanswered, and Collisions
	// those whose contention another UE wins.
	LostResponses, Collisions int
	// LostGrants is the share of assignments and uplink grants whose PDCCH is not sent.
	LostGrants float64
	// MisreadNACKs is the share of NACKs, either way, that arrive as an ACK.
	MisreadNACKs float64
	// BLER is the share of first transmissions, either way, that are damaged beyond decoding.
	BLER float64

	// NoSI sends nothing after SIB1, and MisplacedSI sends the SI message outside its window.
	NoSI, MisplacedSI bool
	// LostMsg3 decodes no Msg3, and LostPUCCH hears no PUCCH.
	LostMsg3, LostPUCCH bool
	// LateResponses answers each preamble after its window.
	LateResponses bool
	// ImpossibleGrants grants blocks outside the band, and Resized gives each retransmission another size.
	ImpossibleGrants, Resized bool
	// Overfull knows no limit to the code rate.
	Overfull bool
	// Malformed is the share of MAC PDUs whose header describes more than they hold.
	Malformed float64
}

// Stats counts what the eNB has seen.
type Stats struct {
	Preambles, Responses, SchedulingRequests, TimingCommands, PowerCommands int
	// Accesses counts the random access procedures that came to a Msg3 or a dedicated preamble.
	Accesses  int
	Reports   int // of channel state
	Soundings int
	// Of the soundings, Triggered were aperiodic; of the reports, ReportsAlone had a PUSCH to themselves.
	Triggered, ReportsAlone int
	// Clustered and Hopping count grants, and Bundled the transmissions heard in bundles.
	Clustered, Hopping, Bundled int
	// Scattered counts assignments of type 1 or of distributed blocks.
	Scattered int
	// These count PUCCHs that were heard: repeated acknowledgements, those beside a PUSCH, and those of format 3.
	Repetitions, Beside, Format3   int
	DRXCommands, ExtendedHeadrooms int
	Persistent                     PersistentStats
	Downlink, Uplink               LinkStats
	// Injected counts the Faults that took place.
	Injected struct{ LostResponses, Collisions, LostGrants, MisreadNACKs, Damaged int }
	// UplinkSNR and Headroom are the latest, in dB, and Delay how late the uplink arrives, in T_s.
	UplinkSNR, Headroom, Delay float64
}

// PersistentStats counts the doings of semi-persistent scheduling.
type PersistentStats struct {
	// Assignments and Grants are the activations, and Downlink and Uplink the blocks that arrived without a PDCCH.
	Assignments, Grants, Downlink, Uplink int
	// AssignmentReleases counts those that were acknowledged.
	AssignmentReleases, GrantReleases, ImplicitReleases int
}

// LinkStats counts the transport blocks of one direction.
type LinkStats struct {
	// First counts the first transmissions whose outcome is known, and FirstOK those that arrived.
	First, FirstOK, Retransmissions int
	// Abandoned blocks ran out of transmissions.
	Abandoned int
	// Bytes is the size of the blocks that arrived.
	Bytes int64
	// MCS and Layers are those of the latest first transmission.
	MCS, Layers int
}

// strikes decides whether a fault of some likelihood takes place, and counts it.
func (e *ENB) strikes(share float64, count *int) bool {
	if share <= 0 || e.random.Float64() >= share {
		return false
	}
	*count++
	return true
}

// spends takes one from a fault's budget, if there is any, and counts it.
func spends(budget, count *int) bool {
	if *budget <= 0 {
		return false
	}
	*budget--
	*count++
	return true
}

// miswrite returns a user's DCI as the faults have it sent.
func (e *ENB) miswrite(m dci.Message) dci.Message {
	const otherMCS, explicit = 5, 28
	switch block, prb := &m.Blocks[0], e.cell.ULPRB(); {
	case m.Format == dci.Format0 && e.Faults.ImpossibleGrants:
		m.Resources = prb * (prb + 1) / 2
	case m.Format != dci.Format0 && e.Faults.Resized && block.RV > 1:
		block.MCS = (block.MCS + otherMCS) % explicit
	}
	return m
}

// malform returns a MAC PDU as the faults have it sent.
func (e *ENB) malform(block []byte) []byte {
	if e.strikes(e.Faults.Malformed, &e.Stats.Injected.Damaged) {
		copy(block, "\x23\xff\xff") // an SDU of 32767 bytes, with more to follow
	}
	return block
}

// damage flips so many coded bits that what is left cannot hold the block, yet few enough for a retransmission to outweigh them.
func (e *ENB) damage(coded []byte, bits int) {
	const left = 0.8
	capacity := func(p float64) float64 { return 1 + p*math.Log2(p) + (1-p)*math.Log2(1-p) }
	share := 0.01
	for capacity(share)*float64(len(coded)) > left*float64(bits) && share < 0.5 {
		share += 0.002
	}
	for i := range coded {
		if e.random.Float64() < share {
			coded[i] ^= 1
		}
	}
}
