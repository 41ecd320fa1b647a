// Package occasion says when and where a cell accepts random access preambles (TS 36.211 5.7.1).
package occasion

import (
	"fmt"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

const (
	// Max bounds the opportunities of one subframe.
	Max = 6
	// PRBs is the width of an opportunity.
	PRBs = 6
	// ShortFormat is the format that is sent in UpPTS.
	ShortFormat = 4
	// period is the number of subframes after which every schedule repeats.
	period = 20
)

// Opportunity is one PRACH resource of a subframe.
type Opportunity struct {
	// FrequencyIndex is f_id of TS 36.321 5.1.4.
	FrequencyIndex int
	FirstPRB       int
}

// Schedule holds the opportunities of a cell.
type Schedule struct {
	// Format is the preamble format, 0 to 4.
	Format int

	tdd       bool
	subframes [period]subframe
}

type subframe struct {
	count         int
	opportunities [Max]Opportunity
	// resources holds each opportunity's PRACH resource index.
	resources [Max]int
}

// New lays out a cell's opportunities.
func New(cell *lte.Cell, config lte.PRACHConfig) (*Schedule, error) {
	s := &Schedule{tdd: cell.Duplex == phy.TDD}
	if index := config.ConfigIndex; index >= 0 && index < len(fddSubframes) {
		if s.tdd {
			s.layTDD(cell, config)
		} else {
			s.layFDD(config)
		}
	}
	if !s.HasMask(0) {
		return nil, fmt.Errorf("prach-ConfigIndex %d does not exist in this %s cell: check its SIB2", config.ConfigIndex, cell.Duplex)
	}
	if s.Format == ShortFormat && cell.UpPTSSymbols() < 2 {
		return nil, fmt.Errorf("prach-ConfigIndex %d needs two symbols of UpPTS: check the cell's SIB1 and SIB2", config.ConfigIndex)
	}
	for _, sf := range s.subframes {
		for _, o := range sf.opportunities[:sf.count] {
			if o.FirstPRB < 0 || o.FirstPRB+PRBs > cell.ULPRB() {
				return nil, fmt.Errorf("a PRACH from PRB %d does not fit %d PRB: check the cell's SIB2", o.FirstPRB, cell.ULPRB())
			}
		}
	}
	return s, nil
}

func (sf *subframe) add(resource int, o Opportunity) {
	sf.opportunities[sf.count], sf.resources[sf.count] = o, resource
	sf.count++
}

func (s *Schedule) layFDD(config lte.PRACHConfig) {
	s.Format = config.ConfigIndex / 16
	digits, evenOnly := strings.CutPrefix(fddSubframes[config.ConfigIndex], "E")
	for resource, digit := range digits {
		o := Opportunity{FirstPRB: config.FrequencyOffset}
		s.subframes[digit-'0'].add(resource, o)
		if !evenOnly {
			s.subframes[10+digit-'0'].add(resource, o)
		}
	}
}

func (s *Schedule) layTDD(cell *lte.Cell, config lte.PRACHConfig) {
	for _, first := range [...]int{20, 30, 40, 48} { // Table 5.7.1-3
		if config.ConfigIndex >= first {
			s.Format++
		}
	}
	switchPoints := cell.Frame().SwitchPoints()
	for resource, word := range strings.Fields(tddResources[config.ConfigIndex][cell.TDD.Assignment]) {
		f, frames, half := int(word[0]-'0'), int(word[1]-'0'), int(word[2]-'0')
		for frame := range 2 {
			if frames != 0 && frames != 1+frame {
				continue
			}
			number, prb, mirrored := 2+int(word[3]-'0'), config.FrequencyOffset+PRBs*(f/2), f%2 == 1
			if s.Format == ShortFormat {
				number, prb, mirrored = 1, PRBs*f, (frame*(2-switchPoints)+half)%2 == 1
			}
			if mirrored {
				prb = cell.ULPRB() - PRBs - prb
			}
			s.subframes[10*frame+5*half+number].add(resource, Opportunity{f, prb})
		}
	}
}

// At returns the n opportunities that start in a subframe and that a PRACH mask
// index allows (TS 36.321 7.3). Mask 0 allows all.
func (s *Schedule) At(t lte.TTI, mask int) (list [Max]Opportunity, n int) {
	sf := &s.subframes[t%period]
	for i, o := range sf.opportunities[:sf.count] {
		if s.allows(t, i, mask) {
			list[n] = o
			n++
		}
	}
	return list, n
}

func (s *Schedule) allows(t lte.TTI, i, mask int) bool {
	switch mask {
	case 0:
		return true
	case 11, 12:
		earlier := 0
		for _, sf := range s.subframes[int(t%period)-t.Subframe() : t%period] {
			earlier += min(sf.count, 1)
		}
		return i == 0 && earlier%2 == mask-11
	case 13, 14, 15:
		return s.tdd && i == mask-13
	}
	return s.subframes[t%period].resources[i] == mask-1
}

// HasMask reports whether a PRACH mask index allows any opportunity at all.
func (s *Schedule) HasMask(mask int) bool {
	for t := range lte.TTI(period) {
		if _, n := s.At(t, mask); n > 0 {
			return true
		}
	}
	return false
}

// End returns the subframe that contains the end of a preamble that starts in t.
func (s *Schedule) End(t lte.TTI) lte.TTI { return t + [...]lte.TTI{0, 1, 1, 2, 0}[s.Format] }

// RNTI returns the RA-RNTI of a preamble that starts in t (TS 36.321 5.1.4).
func RNTI(t lte.TTI, frequencyIndex int) lte.RNTI {
	return lte.RNTI(1 + t.Subframe() + 10*frequencyIndex)
}
