package stack

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// Times in subframes.
const (
	// rankingPeriod is the shortest paging cycle (TS 36.133 4.2.2).
	rankingPeriod = 320
	// leastStay and barredTime are those of TS 36.304 5.2.4.6 and 5.3.1.
	leastStay, barredTime = 1000, 300_000
	// A cell that has been measured is found at once. A carrier that the network names gets longer.
	measuredWithin, redirectedWithin = 300, 2000
)

// selection is the choice of a cell outside a connection (TS 36.304 5.2).
type selection struct {
	// camped is the subframe in which the UE came to its cell, and ranked that of the latest ranking.
	camped, ranked lte.TTI
	// left is the cell that the UE has chosen to leave, until it has found the next one suitable.
	left *cellID
	// better holds since when each candidate has been, and barred until when each unsuitable cell is left alone.
	better, barred map[cellID]lte.TTI

	// redirection is the EARFCN of a release, or nil. priorities are its own by EARFCN, which hold while t320 does not expire.
	redirection *int
	priorities  map[int]int
	t320        lte.Timer
}

func (s *Stack) moveTo(to cellID, within int) {
	s.selection.left, s.selection.better = new(s.servingID()), nil
	s.move(lte.Move{EARFCN: to.earfcn, PCI: to.pci, Within: within})
}

// checkChoice goes back from a chosen cell that turns out not to be suitable, and reports whether it has.
func (s *Stack) checkChoice() bool {
	choice := &s.selection
	left := choice.left
	choice.left = nil
	if left == nil || *left == s.servingID() {
		return false
	}
	_, err := s.selectPLMN()
	if err == nil && s.inForbiddenArea() {
		err = fmt.Errorf("the network has forbidden %v", s.nas.Area())
	}
	if err == nil {
		return false
	}
	s.listener.Note(fmt.Sprintf("cell %d is left alone for %d s: %v", s.serving.Cell.PCI, barredTime/1000, err))
	if choice.barred == nil {
		choice.barred = map[cellID]lte.TTI{}
	}
	maps.DeleteFunc(choice.barred, func(_ cellID, until lte.TTI) bool { return until <= s.clock.Now })
	choice.barred[s.servingID()] = s.clock.Now + barredTime
	s.move(lte.Move{EARFCN: left.earfcn, PCI: left.pci, Within: measuredWithin})
	return true
}

// selectCell goes to the strongest cell of all carriers (TS 36.304 5.2.3), and reports whether that is another.
func (s *Stack) selectCell() bool {
	// An RSRQ of usable is an SINR of about -4 dB beside a loaded cell.
	const margin, usable = 1, -16.5
	var best lte.Neighbour
	var id *cellID
	for _, earfcn := range s.mobility.Carriers() {
		for _, n := range s.mobility.Neighbours(earfcn) {
			better := s.measured && n.RSRP > s.quality.RSRP+margin || (!s.inSync || s.inForbiddenArea()) && n.RSRQ > usable
			if better && s.selection.barred[cellID{earfcn, n.PCI}] <= s.clock.Now && (id == nil || n.RSRP > best.RSRP) {
				best, id = n, &cellID{earfcn, n.PCI}
			}
		}
	}
	if id != nil {
		s.moveTo(*id, measuredWithin)
	}
	return id != nil
}

// tickSelection reports whether the UE has left its cell.
func (s *Stack) tickSelection() bool {
	choice := &s.selection
	switch {
	case s.checkChoice():
		return true
	case s.state == searching:
		return s.selectCell()
	case s.state != idle || s.mobility.Carriers() == nil:
		return false
	case choice.redirection != nil:
		earfcn := *choice.redirection
		choice.redirection = nil
		s.moveTo(cellID{earfcn, lte.AnyPCI}, redirectedWithin)
		return true
	}
	if s.clock.Now < choice.ranked+rankingPeriod {
		s.clock.WakeAt(choice.ranked + rankingPeriod)
		return false
	}
	choice.ranked = s.clock.Now
	s.clock.WakeAt(choice.ranked + rankingPeriod)
	if choice.t320.Expires(s.clock.Now) {
		choice.priorities = nil
	}
	info := s.serving.Reselection
	known := s.measured && info != nil
	if !s.inSync || s.inForbiddenArea() || known && s.quality.RSRP <= float64(info.MinLevel) {
		return s.selectCell()
	}
	return known && info.Own != nil && s.reselect(info)
}

// candidate is a cell that meets the criteria of reselection.
type candidate struct {
	cellID
	priority int
	rank     float64
}

// reselect performs TS 36.304 5.2.4.
func (s *Stack) reselect(info *rrc.Reselection) bool {
	choice, now := &s.selection, s.clock.Now
	own := *info.Own
	own.EARFCN = s.earfcn
	var ripe []candidate
	var better map[cellID]lte.TTI
	for i := range 1 + len(info.Others) {
		layer := own
		if i > 0 {
			layer = info.Others[i-1]
		}
		if i > 0 && (layer.EARFCN == s.earfcn || s.mobility.Reaches(layer.EARFCN, lte.AnyPCI) != nil) {
			continue
		}
		for _, c := range s.candidates(info, &layer, choice.priority(&own)) {
			if better == nil {
				better = map[cellID]lte.TTI{}
			}
			better[c.cellID] = cmp.Or(choice.better[c.cellID], now)
			if now-better[c.cellID] >= lte.TTI(layer.Time) && now-choice.camped > leastStay {
				ripe = append(ripe, c)
			}
		}
	}
	choice.better = better
	if ripe == nil {
		return false
	}
	best := slices.MaxFunc(ripe, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.priority, b.priority), cmp.Compare(a.rank, b.rank))
	})
	s.moveTo(best.cellID, measuredWithin)
	return true
}

// priority is -1 for a carrier that has none. Those of a release replace all that are broadcast (TS 36.304 5.2.4.1).
func (c *selection) priority(layer *rrc.Layer) int {
	if c.priorities == nil {
		return layer.Priority
	}
	if priority, ok := c.priorities[layer.EARFCN]; ok {
		return priority
	}
	return -1
}

// candidates applies the rules of measurement and the criteria of TS 36.304 5.2.4.2, 5.2.4.5 and 5.2.4.6 to a carrier.
func (s *Stack) candidates(info *rrc.Reselection, layer *rrc.Layer, ownPriority int) (found []candidate) {
	srxlev, priority := s.quality.RSRP-float64(info.MinLevel), s.selection.priority(layer)
	switch same := layer.EARFCN == s.earfcn; {
	case same && srxlev > float64(info.IntraSearch), !same && priority < 0, !same && priority <= ownPriority && srxlev > float64(info.OtherSearch):
		return nil
	}
	for _, n := range s.mobility.Neighbours(layer.EARFCN) {
		c := candidate{cellID{layer.EARFCN, n.PCI}, priority, n.RSRP - float64(layer.Offset+layer.CellOffsets[n.PCI])}
		level := n.RSRP - float64(layer.MinLevel)
		meets := c.rank > s.quality.RSRP+float64(info.Hysteresis)
		switch {
		case priority > ownPriority:
			meets = level > float64(layer.High)
		case priority < ownPriority:
			meets = srxlev < float64(info.Weak) && level > float64(layer.Low)
		}
		excluded := slices.ContainsFunc(layer.Excluded, func(r msg.PhysCellIdRange) bool { return rrc.InRange(r, n.PCI) })
		if meets && level > 0 && !excluded && s.selection.barred[c.cellID] <= s.clock.Now {
			found = append(found, c)
		}
	}
	return found
}

// takeIdleMobility stores what a release says of the cell to go to (TS 36.331 5.3.8.3), and describes its redirection.
func (s *Stack) takeIdleMobility(m *msg.RRCConnectionReleaseR8IEs) string {
	choice := &s.selection
	choice.priorities, choice.t320 = nil, lte.Timer{}
	if info := m.IdleModeMobilityControlInfo; info != nil {
		choice.priorities = map[int]int{}
		for _, f := range info.FreqPriorityListEUTRA {
			choice.priorities[f.CarrierFreq] = f.CellReselectionPriority
		}
		if minutes := rrc.Number(info.T320); minutes > 0 {
			choice.t320.Start(s.clock.Now, 60_000*minutes)
		}
	}
	to := m.RedirectedCarrierInfo
	switch {
	case to == nil:
		return ""
	case to.Eutra == nil:
		return " and a redirection to " + cmp.Or(uper.Chosen(to), "another radio access technology") + ", which the UE does not follow"
	}
	text := fmt.Sprintf(" and a redirection to EARFCN %d", *to.Eutra)
	if err := s.mobility.Reaches(*to.Eutra, lte.AnyPCI); err != nil {
		return fmt.Sprintf("%s, which the UE does not follow: %v", text, err)
	}
	choice.redirection = to.Eutra
	return text
}
