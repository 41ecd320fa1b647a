package mbms

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/dl/pmch"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/stack/rrc"
)

var mchIdentity = lte.Identity{RNTI: lte.MRNTI, Kind: lte.KindM}

// area receives the MCHs of one MBSFN area (TS 36.321 5.12).
type area struct {
	*Receiver
	lte.MBSFNArea
	pmch *pmch.Receiver
	// signalling is the format of the subframes with the MCCH or MCH scheduling information.
	signalling pmch.Format
	mcch       *controlChannel
	config     lte.AreaConfig
	// mchs follows config.MCHs.
	mchs []mch
}

type mch struct {
	bearers bearers
	// The latest MCH scheduling information holds up to subframe until, and schedules the ordinals up to last.
	until lte.TTI
	last  int
}

func (r *Receiver) newArea(info lte.MBSFNArea) *area {
	a := &area{
		Receiver: r, MBSFNArea: info, pmch: pmch.NewReceiver(r.serving.Cell.PRB, r.Antennas),
		signalling: pmch.Format{Area: info.ID, Start: info.NonMBSFNSymbols, MCS: info.SignallingMCS},
	}
	if r.Tracer != nil {
		a.pmch.Meter = new(pdsch.SINRMeter)
	}
	a.mcch = r.newControlChannel(&a.MBSFNArea, rrc.ParseMCCH, a.apply)
	return a
}

func (a *area) apply(announced *rrc.Announcement) {
	if a.ListOnly {
		return
	}
	old := a.mchs
	a.config, a.mchs = *announced.Area, make([]mch, len(announced.Area.MCHs))
	copy(a.mchs, old)
	for i := range a.mchs {
		a.mchs[i] = mch{bearers: a.renew(a.mchs[i].bearers, a.config.MCHs[i].Sessions)}
	}
}

// subframe decodes what the MCH scheduling information has scheduled. Where that is missing, it looks for a PMCH in
// every subframe of the MCH.
func (a *area) subframe(t lte.TTI, source pmch.Source) {
	index, ordinal, allocated := a.config.Locate(t)
	known := allocated && t < a.mchs[index].until
	scheduled := known && ordinal <= a.mchs[index].last
	format := a.signalling
	switch {
	case a.IsMCCH(t) || allocated && ordinal == 0:
		scheduled = scheduled || a.StartsMCCH(t)
	case !allocated || known && !scheduled:
		return
	default:
		format.MCS, format.QAM256 = a.config.MCHs[index].MCS, a.config.MCHs[index].QAM256
	}
	tb, tried := a.decode(t, source, format, scheduled)
	if tb == nil && a.mcch.held == nil && a.StartsMCCH(t) {
		tb = a.decodeAsSRSENBSends(t, source)
	}
	if tried || scheduled {
		a.Sink.TB(mchIdentity, tb)
	}
	if tb != nil {
		a.demultiplex(t, tb)
	}
}

func (a *area) decode(t lte.TTI, source pmch.Source, f pmch.Format, scheduled bool) (tb []byte, tried bool) {
	llrs := a.pmch.Demodulate(source, t, f, scheduled)
	if llrs == nil {
		if scheduled && a.Tracer != nil {
			a.Tracer.PMCH(f, receiver.Decoding{})
		}
		return nil, false
	}
	tb = a.PHY.DecodeOnce(mchIdentity, llrs, f.Coding(a.serving.Cell.PRB))
	if a.Tracer != nil {
		d := a.PHY.Log.LastDecoding()
		d.Data, d.SINR = tb, a.pmch.Meter.SINR(0)
		a.Tracer.PMCH(f, d)
	}
	return tb, true
}

// decodeAsSRSENBSends tries an MCCH that has failed under area 1, which srsENB sends whatever SIB13 says. A good CRC settles that.
func (a *area) decodeAsSRSENBSends(t lte.TTI, source pmch.Source) []byte {
	f := a.signalling
	f.Area = 1
	if f == a.signalling {
		return nil
	}
	tb, _ := a.decode(t, source, f, false)
	if tb != nil {
		a.signalling = f
		a.Sink.Fault(&rrc.Fault{Clause: "TS 36.211 6.5", Harmless: true, Text: fmt.Sprintf("SIB13 announces MBSFN area %d, and the PMCH is that of area %d", a.ID, f.Area)})
	}
	return tb
}

// demultiplex reads the MCCH first, since that may say what the rest is.
func (a *area) demultiplex(t lte.TTI, tb []byte) {
	a.reading = mchIdentity
	elements, err := a.parser.MCH(tb)
	if err != nil {
		a.Sink.Dropped(err)
		return
	}
	isMCCH := func(e pdu.Element) bool { return e.LCID == pdu.MCCH && a.IsMCCH(t) }
	for _, e := range elements {
		if isMCCH(e) {
			a.mcch.WritePDU(e.Data)
		}
	}
	index, ordinal, allocated := a.config.Locate(t)
	if !allocated {
		return
	}
	m, config := &a.mchs[index], &a.config.MCHs[index]
	for _, e := range elements {
		session := slices.IndexFunc(config.Sessions, func(s lte.Session) bool { return s.LCID == e.LCID })
		switch {
		case e.LCID == pdu.SchedulingInformation && ordinal == 0:
			a.takeSchedule(m, config, t, e.Data)
		case session >= 0 && !isMCCH(e):
			m.bearers[config.Sessions[session]].WritePDU(e.Data)
		}
	}
}

func (a *area) takeSchedule(m *mch, config *lte.MCH, t lte.TTI, information []byte) {
	last, err := pdu.LastScheduled(information, len(config.Sessions))
	if err != nil {
		a.Sink.Dropped(err)
		return
	}
	m.until, m.last = t.Next(10*config.SchedulingPeriod, 0), last
}
