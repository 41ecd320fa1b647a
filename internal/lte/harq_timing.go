package lte

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/lteue/lteue/phy"
)

// The HARQ timing of a serving cell whose frames differ from those of the cell that schedules or acknowledges it.

// Structure is FDD, or one of TDD's UL/DL configurations. Its zero value is none.
type Structure uint8

// FDDStructure is frame structure type 1. The TDD configurations follow it.
const FDDStructure Structure = 1

// Structures counts the values of a Structure, none included.
const Structures = 2 + TDDConfigurations

// TDDStructure returns that of a UL/DL configuration.
func TDDStructure(assignment int) Structure { return FDDStructure + 1 + Structure(assignment) }

// Assignment returns the UL/DL configuration, which is negative unless the structure is TDD's.
func (s Structure) Assignment() int { return int(s) - int(TDDStructure(0)) }

// Frame returns the timing of a single cell, which must not be changed.
func (s Structure) Frame() *Frame {
	if s <= FDDStructure {
		return &fddFrame
	}
	return &tddFrames[s.Assignment()]
}

func (s Structure) String() string {
	if s <= FDDStructure {
		return "FDD"
	}
	return fmt.Sprintf("TDD configuration %d", s.Assignment())
}

// Structure returns the one that SIB1 gives.
func (c *Cell) Structure() Structure {
	if c.Duplex == phy.FDD {
		return FDDStructure
	}
	return TDDStructure(c.TDD.Assignment)
}

// TimingConfig is all that moves a serving cell's HARQ from the timing of its own frame. Its zero value moves nothing.
type TimingConfig struct {
	// Reference is eimta-HARQ-ReferenceConfig or harq-ReferenceConfig.
	Reference Structure
	// Shared is harq-TimingTDD of the cell with the PUCCH: every TDD SCell is acknowledged by that cell's configuration.
	Shared bool
	// Feedback is the DL-reference configuration of the cell whose PUCCH has the HARQ-ACK, and Scheduler the structure of
	// the cell that holds the PDCCH. They are none for the cell itself. RRC derives them with SCell.Related.
	Feedback, Scheduler Structure
	// UpPTS is only ever the PCell's, and not with a Reference.
	UpPTS UpPTS
}

// Related returns an SCell's TimingConfig, given the cell with its PUCCH and that cell's own. scheduler counts with CrossCarrier.
func (s *SCell) Related(feedback *Cell, config TimingConfig, scheduler *Cell) TimingConfig {
	own := s.Cell.Structure()
	c := TimingConfig{Reference: s.Dedicated.Timing.Reference, Shared: config.Shared, Feedback: cmp.Or(config.Reference, feedback.Structure())}
	if s.HasPUCCH() {
		c.Feedback = 0
		return c
	}
	if s.CrossCarrier {
		c.Scheduler = scheduler.Structure()
	}
	if c.Reference == 0 && c.Feedback == own && cmp.Or(c.Scheduler, own) == own {
		return TimingConfig{}
	}
	return c
}

// HARQTiming says when a serving cell's transmissions are answered. Its frames must not be changed.
type HARQTiming struct {
	// Downlink has K_c of TS 36.213 10.2 as its AckSet, the HARQ processes of clause 7, and the Kinds of the subframes that count.
	Downlink *Frame
	// Uplink is the frame of the UL-reference configuration (8.0), for grants, PHICH, TPC and the uplink's processes.
	// It may have uplink subframes that the cell has not.
	Uplink *Frame
	// Reference is the DL-reference configuration, and Feedback that of the cell with the PUCCH. If that is FDD, both are.
	Reference, Feedback Structure
	// TDD is set if the cell with the PUCCH is: TDD's rules for HARQ-ACK and the DCI's fields then hold, in an FDD cell too.
	// Indexed is set if the DAI of an assignment counts, and Moved unless this is the timing of the cell's own frame.
	TDD, Indexed, Moved bool
}

// On returns the timing in a cell.
func (c TimingConfig) On(cell *Cell) HARQTiming {
	own := cell.Structure()
	if c.Reference|c.Feedback|c.Scheduler == 0 {
		frame := cell.Frame()
		uplink := frame
		if c.UpPTS.Enabled() && own != FDDStructure {
			uplink = &upPTSFrames[own.Assignment()]
		}
		return HARQTiming{Downlink: frame, Uplink: uplink, Reference: own, Feedback: own, TDD: own != FDDStructure, Indexed: own > TDDStructure(0)}
	}
	counted := cmp.Or(c.Reference, own)
	feedback := cmp.Or(c.Feedback, counted)
	h := HARQTiming{Uplink: uplinkTiming(c.Scheduler, own), Reference: feedback, Feedback: feedback, TDD: feedback != FDDStructure, Moved: true}
	everySubframe := h.TDD && c.Scheduler == 0 && c.Feedback != 0 && (own == FDDStructure || c.Shared)
	if h.TDD && c.Scheduler == 0 && !everySubframe {
		h.Reference = TDDStructure(downlinkReferences[feedback.Assignment()][counted.Assignment()])
	}
	h.Downlink = &downlinkTimings()[h.Reference-1][counted-1][0]
	if everySubframe {
		h.Downlink = &downlinkTimings()[h.Reference-1][counted-1][1]
	}
	h.Indexed = h.TDD && (h.Reference != TDDStructure(0) || everySubframe)
	return h
}

// downlinkReferences is Sets 1 to 3 of TS 36.213 Table 10.2-1, by the configurations of the PCell and of an SCell that
// schedules itself. In Sets 4 and 5, for one that does not, it is the PCell's.
var downlinkReferences = [TDDConfigurations][TDDConfigurations]int{
	{0, 1, 2, 3, 4, 5, 6},
	{1, 1, 2, 4, 4, 5, 1},
	{2, 2, 2, 5, 5, 5, 2},
	{3, 4, 5, 3, 4, 5, 3},
	{4, 4, 5, 4, 4, 5, 4},
	{5, 5, 5, 5, 5, 5, 5},
	{6, 1, 2, 3, 4, 5, 6},
}

// uplinkReferences is TS 36.213 Table 8-0A, by the configurations of the scheduling cell and of the scheduled one.
var uplinkReferences = [TDDConfigurations][TDDConfigurations]int{
	{0, 1, 1, 3, 1, 1, 6},
	{0, 1, 1, 3, 1, 1, 6},
	{0, 1, 2, 3, 4, 2, 6},
	{0, 1, 2, 3, 3, 3, 6},
	{0, 1, 2, 3, 4, 4, 6},
	{0, 1, 2, 3, 4, 5, 6},
	{0, 1, 1, 3, 4, 1, 6},
}

// fddByTDDFrame is the uplink of an FDD cell that a TDD cell schedules. Its PHICH comes in the subframe number of the
// grant, so that a round trip takes a frame (TS 36.213 8.3, 9.1.2).
var fddByTDDFrame = Frame{
	Kinds:           fddFrame.Kinds,
	ReplyDelay:      ReplyDelay,
	GrantDelay:      fddFrame.GrantDelay,
	PHICHDelay:      [10]int{6, 6, 6, 6, 6, 6, 6, 6, 6, 6},
	UplinkProcesses: 10,
}

func uplinkTiming(scheduler, own Structure) *Frame {
	switch {
	case scheduler <= FDDStructure:
		return own.Frame()
	case own == FDDStructure:
		return &fddByTDDFrame
	}
	return &tddFrames[uplinkReferences[scheduler.Assignment()][own.Assignment()]]
}

// everySubframeSets is TS 36.213 Table 10.1.3A-1, which acknowledges all ten subframes.
var everySubframeSets = [TDDConfigurations][10][]int{
	{2: {6, 5}, 3: {5, 4}, 4: {4}, 7: {6, 5}, 8: {5, 4}, 9: {4}},
	{2: {7, 6}, 3: {6, 5, 4}, 7: {7, 6}, 8: {6, 5, 4}},
	{2: {8, 7, 6, 5, 4}, 7: {8, 7, 6, 5, 4}},
	{2: {11, 10, 9, 8, 7, 6}, 3: {6, 5}, 4: {5, 4}},
	{2: {12, 11, 10, 9, 8, 7}, 3: {7, 6, 5, 4}},
	{2: {13, 12, 11, 10, 9, 8, 7, 6, 5, 4}},
	{2: {8, 7}, 3: {7, 6}, 4: {6, 5}, 7: {7}, 8: {7, 6, 5}},
}

// fddProcesses is TS 36.213 Table 7-2: those of an FDD cell, by its DL-reference configuration.
var fddProcesses = [TDDConfigurations]int{10, 11, 12, 15, 16, 16, 12}

// downlinkTimings holds HARQTiming.Downlink by the DL-reference configuration, by the structure whose subframes count, and by
// whether the sets are everySubframeSets.
var downlinkTimings = sync.OnceValue(func() (frames *[Structures - 1][Structures - 1][2]Frame) {
	frames = new([Structures - 1][Structures - 1][2]Frame)
	for reference := FDDStructure; reference < Structures; reference++ {
		for counted := FDDStructure; counted < Structures; counted++ {
			pair := &frames[reference-1][counted-1]
			pair[0] = downlinkTiming(reference, counted, &reference.Frame().AckSet)
			if reference != FDDStructure {
				pair[1] = downlinkTiming(reference, counted, &everySubframeSets[reference.Assignment()])
			}
		}
	}
	return frames
})

func downlinkTiming(reference, counted Structure, sets *[10][]int) Frame {
	f := Frame{Kinds: counted.Frame().Kinds, ReplyDelay: ReplyDelay, DownlinkProcesses: reference.Frame().DownlinkProcesses}
	if counted == FDDStructure && reference != FDDStructure {
		f.DownlinkProcesses = fddProcesses[reference.Assignment()]
	}
	for n, set := range sets {
		f.AckSet[n] = slices.DeleteFunc(slices.Clone(set), func(k int) bool { return !f.HasDownlink(TTI(20 + n - k)) })
	}
	return f
}

// Delays returns K_c of an uplink subframe: how far back the subframes lie that it acknowledges. M_c is its length.
func (h HARQTiming) Delays(t TTI) []int { return h.Downlink.AckSet[t.Subframe()] }

// HasPDSCH reports whether a subframe of the cell counts for the size of a codebook, which the shortest DwPTS does not.
func (h HARQTiming) HasPDSCH(cell *Cell, t TTI) bool {
	kind := h.Downlink.Kind(t)
	return kind != Uplink && (kind != Special || cell.dwPTS() > shortestDwPTS)
}

// Move puts the HARQ-ACKs that uplink subframe t has under another timing in their places under this one. It leaves out those that
// this one answers at another time.
func (h HARQTiming) Move(acks *[MaxAckSet]Ack, t TTI, from HARQTiming) {
	earlier := *acks
	clear(acks[:])
	for m, delay := range from.Delays(t) {
		if place := slices.Index(h.Delays(t), delay); place >= 0 {
			acks[place] = earlier[m]
		}
	}
}

// Covers reports whether a structure has all the downlink of another: its subframes are downlink where the other's are, and
// downlink or special where the other's are special (TS 36.213 13.1).
func (s Structure) Covers(other Structure) bool {
	const rising = "USD"
	for i, kind := range []byte(other.Frame().Kinds) {
		if strings.IndexByte(rising, s.Frame().Kinds[i]) < strings.IndexByte(rising, kind) {
			return false
		}
	}
	return true
}
