package ue

import (
	"cmp"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/rt/event"
)

// searchBR is phase 2 of a BL/CE UE. The MAC gets an assignment in the last subframe of its PDSCH, so that the later
// phases are those of any UE.
func (u *UE) searchBR() {
	t, s := u.run.tti, u.serving
	if u.cell.searchable {
		s.Begin(t)
	}
	// A replay may name the RA-RNTI only where the recorded RAR ended, long after its MPDCCH.
	wanted, open := u.joints.Control.Monitor(), u.mac.Monitor().RA
	s.raRNTI[0] = open
	watch := uephy.Watch{
		C: wanted.C, Temporary: wanted.Temporary, RA: s.raRNTI[:min(open, 1)], Level: wanted.Level, Narrowband: wanted.Narrowband,
		Paging: u.joints.Upper.PagingOccasion(t), Deaf: u.impairment.Deaf,
	}
	if watch.Paging {
		watch.PagingNarrowband = u.joints.Upper.PagingNarrowband()
	}
	news := s.Listen(t, &watch)
	u.cell.traceMPDCCHs(news, u.number)
	for i := range news.Announced {
		u.mac.Expect(news.Announced[i].Kind, news.Announced[i].At.End())
	}
	for i := range news.DCIs {
		if d := &news.DCIs[i]; d.Kind == lte.KindC && d.Purpose() == mpdcch.Assigns {
			u.mac.Announced(d.At.End(), d.Message.Process, d.Message.NDI)
		}
	}
	if d := news.Acknowledged; d != nil {
		u.mac.Acknowledged(d.At.End())
	}
	u.turn.schedule = &news.Schedule
	switch id := news.Broadcast; {
	case id.Kind == lte.KindPaging && news.TB != nil:
		u.count(&event.Counts{Paging: 1})
		u.joints.Upper.Paging(news.TB)
	case id.Kind != lte.KindRA || id.RNTI != wanted.RA:
	case news.TB == nil:
		u.evidence.LostRARs++
	default:
		u.run.rarMode = lte.ModeOfLevel(wanted.Level)
		u.rars.rars.Short = u.run.rarMode == lte.ModeB
		u.judgeRARs(news.TB, false, len(u.selection.ues) == 1)
		u.mac.RAR(news.TB)
	}
}

func (c *Cell) traceMPDCCHs(news *uephy.News, ue *int) {
	for i := 0; c.run.tracer != nil && i < len(news.DCIs); i++ {
		c.run.tracer.MPDCCH(c.traceHead(c.run.tti, ue), &c.config, &news.DCIs[i])
	}
}

// prepareRepetitions keeps a half-duplex UE's CSI report off a PDSCH, and tells of a PUSCH, which no PHICH will answer.
func (u *UE) prepareRepetitions(subframe *lte.UplinkSubframe) {
	subframe.Inactive = subframe.Inactive || u.mac.Receiving(subframe.TTI)
	switch p := subframe.PUSCH; {
	case p == nil:
	case u.serving.Yields(p):
		subframe.PUSCH = nil
	default:
		u.tellUplink(p.Process, &p.Grant, subframe.TTI, p.Transmission > 0, event.Granted)
	}
}

// coverageGain returns by how many dB the MPDCCH's most repetitions lower the thresholds of radio link monitoring
// (TS 36.133 7.19), or 0 for another UE. Without a search space of its own, the UE counts on the highest CE level.
func (u *UE) coverageGain() float64 {
	// 24 ECCEs have over twice the REs of 8 CCEs.
	const aggregationGain = 3
	if u.run.BR.Category == 0 {
		return 0
	}
	common := &u.cell.phy.Common().BR
	highest := common.Levels[max(common.LevelCount-1, 0)].MPDCCHRepetitions
	return aggregationGain + units.Decibels(float64(cmp.Or(u.serving.Downlink.Config().BR.MaxRepetitions, highest, 1)))
}
