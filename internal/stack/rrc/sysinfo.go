package rrc

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// SystemInfo collects the system information of one cell (TS 36.331 5.2).
type SystemInfo struct {
	// Now is the subframe of what Receive is given, and sib1At that of SIB1. Only the hyper-SFN needs them.
	Now    lte.TTI
	sib1At lte.TTI

	cell phy.Cell
	// sib1BR is schedulingInfoSIB1-BR if the messages are those for BL/CE UEs, and otherwise 0.
	sib1BR int
	sib1   *msg.SystemInformationBlockType1
	sib2   *msg.SystemInformationBlockType2
	mbms   mbmsSIBs
	// held is what has been read under the current value tag, by each message's first SIB.
	held     [maxSIB + 1][]byte
	have     sibSet
	schedule []scheduled
	window   int
	serving  *Serving
	faults   []*Fault
	reselectionSIBs
}

const maxSIB = 63

// sibSet has bit n set for SIBn.
type sibSet uint64

// scheduled is an SI message: its SIBs, and where its window starts in each period, in subframes.
type scheduled struct {
	sibs          sibSet
	start, period int
}

// Broadcast is a message on the BCCH that had not been seen before.
type Broadcast struct {
	// SIBs has the number of each SIB in it; 0 is one of a later release.
	SIBs []int
	// Tree is the whole BCCH-DL-SCH-Message, which prints as JSON or text.
	Tree uper.Node
	// Faults holds the contradictions that came to light with this message.
	Faults []*Fault
}

// Window is an SI window (TS 36.331 5.2.3).
type Window struct {
	// Message counts the entries of schedulingInfoList from 0.
	Message int
	// Start is the first subframe, which may be negative at the start of time.
	Start lte.TTI
	// Wanted is set while a SIB of the message is missing.
	Wanted bool
}

// NewSystemInfo starts with what the MIB said.
func NewSystemInfo(cell phy.Cell) *SystemInfo {
	s := &SystemInfo{cell: cell}
	s.translate()
	return s
}

// Receive takes a transport block for the SI-RNTI, in any order. It returns nil,
// and allocates nothing, for a repetition.
func (s *SystemInfo) Receive(block []byte) (*Broadcast, error) {
	for _, held := range &s.held {
		if held != nil && bytes.Equal(held, block) {
			return nil, nil
		}
	}
	m, err := uper.Decode[msg.BCCHDLSCHMessage](block)
	if err != nil {
		return nil, fmt.Errorf("system information is not valid RRC: %w", err)
	}
	b := &Broadcast{Tree: uper.Tree(m)}
	switch c1 := m.Message.C1; {
	case c1 != nil && c1.SystemInformationBlockType1 != nil:
		b.SIBs = []int{1}
		s.takeSIB1(c1.SystemInformationBlockType1)
	case c1 != nil && c1.SystemInformation.CriticalExtensions.SystemInformationR8 != nil:
		b.SIBs = s.takeSIBs(c1.SystemInformation.CriticalExtensions.SystemInformationR8)
	default:
		b.SIBs = []int{0}
	}
	s.held[b.SIBs[0]] = slices.Clone(block)
	for _, n := range b.SIBs {
		s.have |= 1 << n
	}
	if b.SIBs[0] == 1 || slices.ContainsFunc(b.SIBs, func(n int) bool { return n >= 2 && n <= 5 }) {
		b.Faults = s.translate()
	}
	return b, nil
}

// takeSIB1 has the rest collected again under a new value tag.
func (s *SystemInfo) takeSIB1(sib *msg.SystemInformationBlockType1) {
	if s.sib1 != nil && s.sib1.SystemInfoValueTag != sib.SystemInfoValueTag {
		clear(s.held[:])
		s.have = 0
	}
	s.sib1, s.sib1At = sib, s.Now
}

func (s *SystemInfo) takeSIBs(si *msg.SystemInformationR8IEs) (numbers []int) {
	for _, item := range si.SibTypeAndInfo {
		numbers = append(numbers, Number(uper.Enum(uper.Chosen(&item))))
		s.take(&item)
		s.mbms.take(&item)
		if item.Sib2 != nil {
			s.sib2 = item.Sib2
		}
	}
	return numbers
}

// translate makes a new Serving, and returns the faults that the last did not have.
func (s *SystemInfo) translate() (fresh []*Fault) {
	var c checker
	serving := &Serving{Cell: lte.Cell{Cell: s.cell, BR: lte.BRCell{SIB1: s.sib1BR}}, Timers: defaultTimers(), Reselection: s.reselection(s.sib1)}
	serving.Common.Power.PMax, serving.Common.PUCCH.DeltaShift = MaxUplinkPower, 1
	if s.sib1 != nil {
		c.sib1(serving, s.sib1)
		serving.HyperSFN = hyperSFN(s.sib1, s.sib1At)
		s.window = Number(s.sib1.SiWindowLength)
		if s.sib1BR != 0 {
			s.window = c.sib1BR(serving, s.sib1)
		}
		s.schedule = c.schedule(s.sib1.SchedulingInfoList, s.window)
	}
	if s.sib2 != nil {
		c.sib2(serving, s.sib2)
	}
	if s.sib1 != nil && s.sib2 != nil && s.sib1BR != 0 {
		c.sib2BR(serving, s.sib2)
	}
	known := s.faults
	s.serving, s.faults = serving, nil
	for _, problem := range c.problems {
		var fault *Fault
		if !errors.As(problem, &fault) {
			continue
		}
		if serving.Unusable == nil && !fault.Harmless {
			serving.Unusable = fault
		}
		if !slices.ContainsFunc(known, func(f *Fault) bool { return *f == *fault }) {
			fresh = append(fresh, fault)
		}
		s.faults = append(s.faults, fault)
	}
	return fresh
}

func (c *checker) schedule(list []msg.SchedulingInfo, window int) []scheduled {
	const clause = "TS 36.331 5.2.1.2"
	var schedule []scheduled
	var mapped sibSet
	for i, info := range list {
		m := scheduled{start: i * window, period: 10 * Number(info.SiPeriodicity)}
		if i == 0 {
			m.sibs = 1 << 2
		}
		for _, sib := range info.SibMappingInfo {
			// The codec has no type for a SIB with a spare or unknown name, so it is not waited for.
			if n := Number(sib); n > 0 {
				c.expect(mapped&(1<<n) == 0, clause, "SIB%d is mapped to two SI messages", n)
				m.sibs |= 1 << n
			}
		}
		mapped |= m.sibs
		if !c.expect(m.start < m.period, "TS 36.331 5.2.3",
			"the window of SI message %d would start %d ms into a period of %d ms", i+1, m.start, m.period) {
			m.start %= m.period
		}
		other := slices.IndexFunc(schedule, func(o scheduled) bool {
			period := min(o.period, m.period)
			apart := ((m.start-o.start)%period + period) % period
			return apart < window || period-apart < window
		})
		c.expect(other < 0, clause, "the windows of SI messages %d and %d overlap", other+1, i+1)
		schedule = append(schedule, m)
	}
	return schedule
}

// Window returns the SI window that a subframe is in, and of several one that is
// wanted. It is not open in a subframe that cannot carry an SI message.
func (s *SystemInfo) Window(t lte.TTI) (w Window, open bool) {
	cell := &s.serving.Cell
	if t.IsSIB1() || !cell.Frame().HasDownlink(t) || cell.IsMBSFN(t) {
		return w, false
	}
	for i, m := range s.schedule {
		if elapsed := (t.InPeriod() + m.period - m.start) % m.period; elapsed < s.window && !w.Wanted {
			w, open = Window{Message: i, Start: t - lte.TTI(elapsed), Wanted: m.sibs&^s.have != 0}, true
		}
	}
	return w, open
}

// Serving returns what is known of the cell. The result never changes: a new
// pointer is the sign that one of SIB1 to SIB5 has. After a change of the value tag it
// keeps the old SIB2 until the new one is read.
func (s *SystemInfo) Serving() *Serving { return s.serving }

// Has reports whether a SIB has been read under the current value tag.
func (s *SystemInfo) Has(sib int) bool { return s.have>>sib&1 != 0 }

// Ready reports whether SIB1 and SIB2 are in, which is all that a connection needs.
func (s *SystemInfo) Ready() bool { return s.Has(1) && s.Has(2) }

// Complete reports whether SIB1 and all that it schedules are in.
func (s *SystemInfo) Complete() bool { return s.missing() == 0 }

// Missing lists the SIBs that Complete is waiting for.
func (s *SystemInfo) Missing() (sibs []int) {
	for n := range maxSIB + 1 {
		if s.missing()>>n&1 != 0 {
			sibs = append(sibs, n)
		}
	}
	return sibs
}

func (s *SystemInfo) missing() sibSet {
	wanted := sibSet(1<<1 | 1<<2)
	for _, m := range s.schedule {
		wanted |= m.sibs
	}
	return wanted &^ s.have
}

// LongestPeriod returns the subframes within which every SI message is sent, or 0 before SIB1.
func (s *SystemInfo) LongestPeriod() (period int) {
	for _, m := range s.schedule {
		period = max(period, m.period)
	}
	return period
}
