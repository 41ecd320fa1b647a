package ue

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
)

// slowerWithRepetitions is by how much a listener's waits are longer for a BL/CE UE.
const slowerWithRepetitions = 16

// rarSpace is the Type2 search space of one CE level in one narrowband, as a listener watches it.
type rarSpace struct {
	phy   *uephy.UE
	prach *occasion.Level
	// watch has the RA-RNTIs of the latest opportunities, and closes when the window of each does.
	watch  uephy.Watch
	closes []lte.TTI
}

// findRepeatedRARs is findRARs for LTE-M. It needs SIB2.
func (l *listener) findRepeatedRARs() {
	if !l.cell.info.Ready() || l.cell.unusable != nil {
		return
	}
	if common := l.cell.phy.Common(); l.spacesOf != common.BR {
		l.layOutRARSpaces(common)
	}
	for _, s := range l.spaces {
		s.advance(l.tti, l.cell.phy.Common().BR.Levels[s.watch.Level].RARWindow)
		news := s.phy.Listen(l.tti, &s.watch)
		l.cell.traceMPDCCHs(news, nil)
		if news.TB == nil {
			continue
		}
		l.rarMode = lte.ModeOfLevel(s.watch.Level)
		l.rars.Short = l.rarMode == lte.ModeB
		if !l.answersAnotherLevel(news.TB, s.watch.Level) {
			l.takeRARs(news.Broadcast, news.TB, s.watch.Level)
		}
	}
}

// answersAnotherLevel tells by the preambles, since levels may share a search space and an RA-RNTI.
func (l *listener) answersAnotherLevel(tb []byte, level int) bool {
	if l.rars.Parse(tb) != nil {
		return false
	}
	common := &l.cell.phy.Common().BR
	holds := func(config lte.CELevel) bool {
		return slices.ContainsFunc(l.rars.List(), func(rar pdu.RAR) bool {
			return rar.Preamble >= config.FirstPreamble && rar.Preamble <= config.LastPreamble
		})
	}
	return !holds(common.Levels[level]) && slices.ContainsFunc(common.Levels[:common.LevelCount], holds)
}

func (l *listener) layOutRARSpaces(common *lte.Common) {
	l.closeRARSpaces()
	l.spacesOf = common.BR
	for level, config := range common.BR.Levels[:common.BR.LevelCount] {
		prach, err := occasion.NewLevel(&l.cell.config, common, level)
		if err != nil {
			l.fault(err)
			continue
		}
		for _, narrowband := range slices.Compact(config.Narrowbands[:]) {
			phy := l.cell.phy.NewUE(uephy.Config{Category: l.Category, BR: l.BR})
			l.spaces = append(l.spaces, &rarSpace{phy: phy, prach: prach, watch: uephy.Watch{Level: level, Narrowband: narrowband}})
		}
	}
}

func (l *listener) closeRARSpaces() {
	for _, s := range l.spaces {
		s.phy.Close()
	}
	l.spaces, l.spacesOf = nil, lte.BRCommon{}
}

// advance forgets the windows that have closed, and adds those of the preambles that may start in subframe t.
func (s *rarSpace) advance(t lte.TTI, window int) {
	for len(s.closes) > 0 && s.closes[0] < t {
		s.watch.RA, s.closes = slices.Delete(s.watch.RA, 0, 1), slices.Delete(s.closes, 0, 1)
	}
	opportunities, count := s.prach.Starts(t, 0)
	for _, o := range opportunities[:count] {
		s.watch.RA = append(s.watch.RA, occasion.RNTIBR(t, o.FrequencyIndex))
		s.closes = append(s.closes, s.prach.End(t)+mac.WindowDelay+lte.TTI(window))
	}
}

// readRAR returns a RAR's grant, and for a BL/CE UE at some level the Type2 search space that follows.
func (l *listener) readRAR(rar pdu.RAR, id lte.Identity, level int) (grant lte.Grant, access uephy.Watch, err error) {
	if l.BR.Category == 0 {
		grant, err = mac.RARGrant(&l.cell.config, rar, id)
		return grant, access, err
	}
	access.Level = level
	grant, access.Narrowband, err = mac.RepeatedRARGrant(&l.cell.config, l.cell.phy.Common(), level, rar, id)
	return grant, access, err
}

// search returns what the subframe holds for the connection.
func (c *connection) search() *receiver.Schedule {
	if c.BR.Category == 0 {
		return c.phy.Downlink.Search(c.id)
	}
	c.access.C, c.access.Temporary = c.id.RNTI, 0
	if c.id.Kind == lte.KindTemporary {
		c.access.C, c.access.Temporary = 0, c.id.RNTI
	}
	news := c.phy.Listen(c.tti, &c.access)
	c.cell.traceMPDCCHs(news, nil)
	if len(news.DCIs) > 0 {
		c.heard = c.tti
	}
	return &news.Schedule
}

// quietFor reports whether nothing has been heard for so many subframes, or their like with repetitions.
func (c *connection) quietFor(subframes lte.TTI) bool {
	if c.BR.Category != 0 {
		subframes *= slowerWithRepetitions
	}
	return c.tti-c.heard > subframes
}
