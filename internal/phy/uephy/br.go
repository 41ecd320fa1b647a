package uephy

import (
	"cmp"
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// Watch is what a BL/CE UE listens for in a subframe. An RNTI of 0 is left out.
type Watch struct {
	C, Temporary lte.RNTI
	RA           []lte.RNTI
	// Level and Narrowband give the Type2 search space.
	Level, Narrowband int
	// Paging is set in a paging occasion, whose MPDCCH starts in PagingNarrowband.
	Paging           bool
	PagingNarrowband int
	// Deaf is set if the subframe is not heard.
	Deaf bool
}

// News is what one subframe brings a BL/CE UE. It lasts until the next.
type News struct {
	// Schedule has the grants and the order that have just been found, and the assignment whose PDSCH has just ended.
	receiver.Schedule
	// DCIs are those that have just been found, and Announced the assignments among them.
	DCIs      []mpdcch.DCI
	Announced []lte.Assignment
	// Broadcast names the RAR or paging message that has just ended, if any has. TB is nil if that failed its CRC.
	Broadcast lte.Identity
	TB        []byte
	// Acknowledged is the MPDCCH of a HARQ-ACK for PUSCH, if one has just been found.
	Acknowledged *mpdcch.DCI
}

// maxAnnounced bounds the PDSCHs that are yet to end: as many as can be assigned across the longest uplink of TDD.
const maxAnnounced = 8

// brDownlink is the receiver of a BL/CE UE: its search spaces, and the PDSCHs that it is combining.
type brDownlink struct {
	// Each monitor is nil until it is needed.
	dedicated, access, paging *mpdcch.Monitor
	occasion                  mpdcch.Space
	occasionEnd               lte.TTI

	announced         []lte.Assignment
	unicast, messages reception
	news              News
	ids               []lte.Identity
	grants            []lte.Grant
	sps               brSPS
}

// reception is a PDSCH that has begun.
type reception struct {
	lte.Assignment
	active bool
	sum    receiver.Repetitions
}

func newBRDownlink() *brDownlink {
	const usual = 4
	d := &brDownlink{occasionEnd: -1, announced: make([]lte.Assignment, 0, maxAnnounced), grants: make([]lte.Grant, 0, usual)}
	d.news.DCIs, d.news.Announced = make([]mpdcch.DCI, 0, usual), make([]lte.Assignment, 0, usual)
	return d
}

var (
	errNotM2    = errors.New("a bandwidth of 5 MHz needs UE category M2 (TS 36.306 4.3.4.64)")
	errDuplex   = errors.New("the UE has claimed ce-HARQ-AckBundling and ce-SchedulingEnhancement only for half duplex (TS 36.213 7.3.1)")
	errNotModeB = errors.New("the UE has not claimed CE mode B (TS 36.306 4.3.29.2)")
)

// checkBR reports a dedicated configuration that a BL/CE UE cannot have.
func (u *UE) checkBR(d *lte.Dedicated) error {
	switch claimed := u.config.BR; {
	case u.br == nil:
		return nil
	case (d.BR.WidePDSCH || d.BR.WidePUSCH) && claimed.Category < 2:
		return errNotM2
	case d.BR.Mode == lte.ModeB && !claimed.ModeB:
		return errNotModeB
	case (d.BR.AckBundling || d.BR.AckDelays != 0) && !claimed.HalfDuplex:
		return errDuplex
	case d.BR.MaxRepetitions == 0:
		return nil
	}
	space := mpdcch.Dedicated(u.cell.cell, &u.cell.common, d, cmp.Or(d.BR.Mode, lte.ModeA), 0)
	return space.Validate()
}

// Reset gives up the TBs that are under way, in both directions.
func (u *UE) Reset() {
	u.Downlink.FlushSoftBuffers()
	if d := u.br; d != nil {
		d.announced, d.unicast.active, d.sps = d.announced[:0], false, brSPS{}
	}
	if u.Transmitter != nil {
		u.StopRepetitions()
	}
}

// Decode is that of Downlink, or for a BL/CE UE that of the repetitions which Listen has gathered.
func (u *UE) Decode(job *lte.DecodeJob) lte.DecodeResult {
	if u.br == nil {
		return u.Downlink.Decode(job)
	}
	return u.Downlink.DecodeRepeated(job, &u.br.unicast.sum)
}

// Listen takes the place of the blind search for a BL/CE UE. It must be called in every subframe, uplink ones too.
func (u *UE) Listen(t lte.TTI, w *Watch) *News {
	d := u.br
	d.news = News{DCIs: d.news.DCIs[:0], Announced: d.news.Announced[:0]}
	d.grants = d.grants[:0]
	var subframe *grid.Subframe
	if u.cell.br.searchable && !w.Deaf && (u.Transmitter == nil || !u.Deaf(t)) {
		subframe = u.cell.br.subframe
	}
	if u.Downlink.Config().CSIRS.Ports > 0 {
		u.cell.NeedCRSUntil(t + 1)
	}
	u.receivePDSCHs(t, w, subframe != nil)
	u.searchDedicated(t, w, subframe)
	u.searchAccess(t, w, subframe)
	u.searchPaging(t, w, subframe)
	u.followSPS(t, w)
	d.news.Grants = d.grants
	return &d.news
}

func (u *UE) searchDedicated(t lte.TTI, w *Watch, subframe *grid.Subframe) {
	d, config := u.br, u.Downlink.Config()
	if w.C == 0 || config.BR.MaxRepetitions == 0 {
		return
	}
	d.ids = append(d.ids[:0], lte.Identity{RNTI: w.C, Kind: lte.KindC},
		lte.Identity{RNTI: config.TPCPUCCH.RNTI, Kind: lte.KindTPCPUCCH}, lte.Identity{RNTI: config.TPCPUSCH.RNTI, Kind: lte.KindTPCPUSCH},
		lte.Identity{RNTI: config.SPS.RNTI, Kind: lte.KindSPS})
	space := mpdcch.Dedicated(u.cell.cell, &u.cell.common, config, cmp.Or(config.BR.Mode, lte.ModeOfLevel(w.Level)), w.C)
	u.monitor(&d.dedicated).Format3A = config.TPCPUCCH.Format3A || config.TPCPUSCH.Format3A
	u.take(d.dedicated.Receive(&space, t, subframe, d.ids...))
}

func (u *UE) searchAccess(t lte.TTI, w *Watch, subframe *grid.Subframe) {
	d := u.br
	d.ids = d.ids[:0]
	// Both spaces can hold one DCI, and give its repetitions different meanings (TS 36.213 9.1.5).
	if w.C != 0 && (w.Temporary != 0 || u.Downlink.Config().BR.MaxRepetitions == 0) {
		d.ids = append(d.ids, lte.Identity{RNTI: w.C, Kind: lte.KindC})
	}
	if w.Temporary != 0 {
		d.ids = append(d.ids, lte.Identity{RNTI: w.Temporary, Kind: lte.KindTemporary})
	}
	for _, rnti := range w.RA {
		d.ids = append(d.ids, lte.Identity{RNTI: rnti, Kind: lte.KindRA})
	}
	if len(d.ids) > 0 {
		space := mpdcch.RandomAccess(u.cell.cell, &u.cell.common, w.Level, w.Narrowband)
		space.Configure(&u.cell.common, &u.Downlink.Config().BR)
		u.take(u.monitor(&d.access).Receive(&space, t, subframe, d.ids...))
	}
}

func (u *UE) searchPaging(t lte.TTI, w *Watch, subframe *grid.Subframe) {
	d := u.br
	if w.Paging && t > d.occasionEnd {
		d.occasion = mpdcch.Paging(u.cell.cell, &u.cell.common, w.PagingNarrowband, t)
		if window, ok := d.occasion.Window(t); ok {
			d.occasionEnd = window.End()
		}
	}
	if t <= d.occasionEnd {
		u.take(u.monitor(&d.paging).Receive(&d.occasion, t, subframe, lte.Identity{RNTI: lte.PagingRNTI, Kind: lte.KindPaging}))
	}
}

func (u *UE) monitor(m **mpdcch.Monitor) *mpdcch.Monitor {
	if *m == nil {
		*m = mpdcch.NewMonitor(u.cell.cell)
	}
	(*m).Strong = u.cell.br.skimmed
	return *m
}

// take resolves the DCIs of a search space. A direct indication needs nothing, since SIB1-BR is always read.
func (u *UE) take(found []mpdcch.DCI) {
	d := u.br
	for i := range found {
		m := &found[i]
		if slices.ContainsFunc(d.news.DCIs, func(other mpdcch.DCI) bool { return other.Identity == m.Identity && other.Message == m.Message }) {
			continue // two search spaces can share a candidate
		}
		d.news.DCIs = append(d.news.DCIs, *m)
		if m.Kind == lte.KindSPS && !u.admitsSPS(m) {
			continue
		}
		switch m.Purpose() {
		case mpdcch.Acknowledges:
			d.news.Acknowledged = m
			if u.Transmitter != nil {
				u.StopPUSCH(m.At.End())
			}
		case mpdcch.ReleasesAssignment:
			u.releaseAssignment(m)
		case mpdcch.ReleasesGrant:
			d.news.ReleasedGrants = 1
		case mpdcch.Assigns:
			u.announce(m)
		case mpdcch.Grants:
			u.takeGrant(m)
		case mpdcch.Orders:
			d.news.Order, d.news.Ordered = m.Message.Order, m.Kind == lte.KindC
		case mpdcch.CommandsPower:
			u.takeTPC(m)
		}
	}
}

func (u *UE) announce(m *mpdcch.DCI) {
	a, err := m.Assignment()
	if err != nil {
		u.Downlink.Dropped(err)
		return
	}
	if a.Kind == lte.KindSPS && !a.TBs[0].NDI {
		u.activateAssignment(&a)
	}
	u.expect(&a)
	if a.SRSRequest && u.Transmitter != nil {
		u.RequestSRS(m.At.End(), lte.ByAssignment)
	}
}

func (u *UE) expect(a *lte.Assignment) {
	d := u.br
	d.announced = append(slices.Delete(d.announced, 0, len(d.announced)/maxAnnounced), *a)
	d.news.Announced = append(d.news.Announced, *a)
	u.cell.NeedCRSUntil(a.At.End())
}

func (u *UE) takeGrant(m *mpdcch.DCI) {
	grant, err := m.Grant()
	switch {
	case err != nil:
		u.Downlink.Dropped(err)
	case !m.Kind.Broadcast():
		u.br.grants = append(u.br.grants, grant)
	}
	if err == nil && grant.SRSRequest && u.Transmitter != nil {
		u.RequestSRS(m.At.End(), lte.ByGrant)
	}
}

// takeTPC serves both groups, which may share their RNTI.
func (u *UE) takeTPC(m *mpdcch.DCI) {
	config := u.Downlink.Config()
	for i, group := range [...]lte.TPCConfig{config.TPCPUCCH, config.TPCPUSCH} {
		if group.RNTI != m.RNTI || u.Transmitter == nil {
			continue
		}
		if dB, ok := m.Message.PowerStep(u.cell.cell, group.Index); ok {
			u.GroupTPC(m.At.End(), lte.KindTPCPUCCH+lte.RNTIKind(i), dB)
		}
	}
}

// receivePDSCHs adds the subframe to the PDSCHs that have begun. A later one displaces an earlier that it
// overlaps, unless it has no MPDCCH.
func (u *UE) receivePDSCHs(t lte.TTI, w *Watch, heard bool) {
	d := u.br
	d.announced = slices.DeleteFunc(d.announced, func(a lte.Assignment) bool {
		if a.At.Start > t {
			return false
		}
		r := &d.unicast
		if a.Kind.Broadcast() {
			r = &d.messages
		}
		if !a.Configured || !r.active {
			r.Assignment, r.active = a, true
			r.sum.Reset()
		}
		return true
	})
	if r := &d.unicast; u.collect(r, t, heard) && (r.RNTI == w.C || r.RNTI == w.Temporary || r.Kind == lte.KindSPS && w.C != 0) {
		d.news.Assignment, d.news.Assigned = r.Assignment, true
		if r.RNTI == w.C {
			d.news.Assignment.Kind = lte.KindC
		}
	}
	if r := &d.messages; u.collect(r, t, heard) {
		d.news.Broadcast, d.news.TB = r.Identity, u.cell.DecodeRepeatedBroadcast(&r.sum, &r.Assignment)
	}
}

// collect reports whether a PDSCH ends in subframe t.
func (u *UE) collect(r *reception, t lte.TTI, heard bool) (ends bool) {
	if !r.active {
		return false
	}
	if heard {
		u.Downlink.Collect(&r.sum, &r.Assignment)
	}
	r.active = t < r.At.End()
	return t == r.At.End()
}
