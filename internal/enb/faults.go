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
	// ImpossibleGrants grants PRBs outside the band, and Resized gives each retransmission another size.
	ImpossibleGrants, Resized bool
	// SilentSCells sends nothing on any cell but the first.
	SilentSCells bool
	// FewRepetitions takes each BL/CE UE's downlink to be clean, and WrongNarrowband sends its RAR in another.
	FewRepetitions, WrongNarrowband bool
	// Overfull knows no limit to the code rate.
	Overfull bool
	// Malformed is the share of MAC PDUs whose header describes more than they hold.
	Malformed float64
}

// strikes decides whether a fault of some likelihood takes place, and counts it.
func (c *cellContext) strikes(share float64, count *int) bool {
	if share <= 0 || c.enb.random.Float64() >= share {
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

// miswrite returns a UE's DCI as the faults have it sent.
func (c *cellContext) miswrite(m dci.Message) dci.Message {
	const otherMCS, explicit = 5, 28
	switch block, prb := &m.TBs[0], c.cell.ULPRB(); {
	case m.Format.Uplink() && c.faults.ImpossibleGrants:
		m.Resources = prb * (prb + 1) / 2
	case !m.Format.Uplink() && c.faults.Resized && block.RV > 1:
		block.MCS = (block.MCS + otherMCS) % explicit
	}
	return m
}

// malform returns a MAC PDU as the faults have it sent.
func (c *cellContext) malform(tb []byte) []byte {
	if c.strikes(c.faults.Malformed, &c.stats.Injected.Damaged) {
		copy(tb, "\x23\xff\xff") // an SDU of 32767 bytes, with more to follow
	}
	return tb
}

// damage flips so many coded bits that what is left cannot hold the TB, yet few enough for a retransmission to outweigh them.
func (c *cellContext) damage(coded []byte, bits int) {
	const left = 0.8
	capacity := func(p float64) float64 { return 1 + p*math.Log2(p) + (1-p)*math.Log2(1-p) }
	share := 0.01
	for capacity(share)*float64(len(coded)) > left*float64(bits) && share < 0.5 {
		share += 0.002
	}
	for i := range coded {
		if c.enb.random.Float64() < share {
			coded[i] ^= 1
		}
	}
}
