// Package mpdcch is the MTC physical downlink control channel (TS 36.211 6.8B, TS 36.213 9.1.5): its search spaces, and
// both ends of its repetitions.
package mpdcch

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/phy"
)

// Kind is a kind of search space.
type Kind uint8

// The kinds. Type0 goes with UESpecific, Type1 is for paging, and Type2 for random access.
const (
	UESpecific Kind = iota
	Type0
	Type1
	Type2
)

func (k Kind) String() string { return [...]string{"ue", "type0", "type1", "type2"}[k] }

// Space is a search space, with all that the reading of its DCIs depends on. It can be compared.
type Space struct {
	cell *lte.Cell
	kind Kind
	mode lte.CEMode
	// rnti is the C-RNTI.
	rnti       lte.RNTI
	narrowband int
	set        lte.EPDCCHSet
	// most is r_max, and halves is twice G. Paging has an occasion in place of G.
	most, halves int
	occasion     lte.TTI
	hopping      lte.Hopping
	// samePrecoder is N_NB^ch,DL, which holds with or without hopping.
	samePrecoder int
	// blank has the optional fields of the formats.
	blank dci.BR
	// own is for the C-RNTI and the SPS C-RNTI, and common for the other RNTIs.
	own, common repeating
}

// repeating is what higher layers say of the PDSCHs and PUSCHs that DCIs give.
type repeating struct{ downlink, uplink dci.Repeating }

func newRepeating(cell *lte.Cell, common *lte.Common, mode lte.CEMode, hopsDown, hopsUp bool) repeating {
	return repeating{
		downlink: dci.Repeating{Most: common.BR.MaxPDSCHRepetitions.In(mode), Hopping: cell.BR.Hopping(mode, hopsDown)},
		uplink:   dci.Repeating{Most: common.BR.MaxPUSCHRepetitions.In(mode), Hopping: common.BR.PUSCHHopping(mode, hopsUp)},
	}
}

// Configure gives a space what RRC says of the C-RNTI's PDSCH and PUSCH. Their hopping follows that in the Type2 common
// search space too, whatever rar-HoppingConfig is (TS 36.211 5.3.4, 6.4.1).
func (s *Space) Configure(common *lte.Common, d *lte.BRDedicated) {
	modeA := s.mode == lte.ModeA
	s.own = newRepeating(s.cell, common, s.mode, d.Hopping, d.PUSCHHopping)
	s.own.downlink.ByFlag, s.own.uplink.ByFlag = modeA, modeA
	s.own.downlink.Enhanced, s.own.uplink.Enhanced = d.Enhanced, d.Enhanced
	s.own.downlink.Once = modeA && s.cell.Duplex == phy.TDD && d.CSIRepetitions == 1 // TS 36.213 7.3.2.1
}

func (s *Space) repeatingOf(kind lte.RNTIKind) repeating {
	r := s.common
	if kind.Configurable() {
		r = s.own
	}
	r.downlink.PlainMPDCCH = s.plain()
	return r
}

// plain reports whether the space has the special subframes of an MPDCCH without repetition (TS 36.213 9.1.5).
func (s *Space) plain() bool { return s.most == 1 && s.kind != Type1 }

// valid reports whether a subframe is one of the space's BL/CE DL subframes, and validFrom places so many in those.
func (s *Space) valid(t lte.TTI) bool { return s.cell.ValidDownlinkFor(s.plain(), t) }

func (s *Space) validFrom(t lte.TTI, count int) lte.Timing {
	return s.cell.DownlinkSpanFor(s.plain(), t, count)
}

// commonSet is a set of 2+4 whose 2 are the highest PRBs.
func commonSet(cell *lte.Cell) lte.EPDCCHSet {
	return lte.EPDCCHSet{PRBs: lte.NarrowbandPRBs, Assignment: epdcch.Assignment(lte.NarrowbandPRBs, 4, 5), ScramblingID: cell.PCI}
}

func newSpace(cell *lte.Cell, common *lte.Common, kind Kind, mode lte.CEMode, hops bool) Space {
	s := Space{
		cell: cell, kind: kind, mode: mode, set: commonSet(cell),
		hopping: cell.BR.Hopping(mode, hops), samePrecoder: max(cell.BR.HoppingInterval.In(mode), 1),
		common: newRepeating(cell, common, mode, hops, hops), own: newRepeating(cell, common, mode, false, false),
	}
	_, s.blank.Format = dci.BRFormats(mode)
	return s
}

// Dedicated returns the UE-specific search space, which in mode A includes the Type0 common one.
func Dedicated(cell *lte.Cell, common *lte.Common, d *lte.Dedicated, mode lte.CEMode, rnti lte.RNTI) Space {
	s := newSpace(cell, common, UESpecific, mode, d.BR.Hopping)
	s.Configure(common, &d.BR)
	s.rnti, s.narrowband, s.most, s.halves = rnti, d.BR.Narrowband, d.BR.MaxRepetitions, d.BR.StartHalves
	s.set = cmp.Or(d.EPDCCH.Sets[0], d.EPDCCH.Sets[1])
	s.blank.TransmissionMode, s.blank.WidePDSCH, s.blank.WidePUSCH = d.TransmissionMode, d.BR.WidePDSCH, d.BR.WidePUSCH
	s.blank.Options = d.BR.BROptions
	return s
}

// RandomAccess returns the Type2 common search space of a CE level, in a narrowband.
func RandomAccess(cell *lte.Cell, common *lte.Common, level, narrowband int) Space {
	l := &common.BR.Levels[level]
	s := newSpace(cell, common, Type2, lte.ModeOfLevel(level), l.RARHopping)
	s.narrowband, s.most, s.halves = narrowband, l.MPDCCHRepetitions, common.BR.RAStartHalves
	return s
}

// Paging returns the Type1 common search space of one paging occasion, in a narrowband.
func Paging(cell *lte.Cell, common *lte.Common, narrowband int, occasion lte.TTI) Space {
	s := newSpace(cell, common, Type1, lte.ModeB, false)
	s.narrowband, s.most, s.occasion = narrowband, common.BR.PagingRepetitions, occasion
	s.hopping, s.samePrecoder = cell.BR.CommonHopping(), cmp.Or(cell.BR.HoppingInterval.B, cell.BR.HoppingInterval.A, 1)
	s.common.downlink.Hopping, s.blank.Format = s.hopping, dci.Format62
	return s
}

// Kind returns that of the space.
func (s *Space) Kind() Kind { return s.kind }

var (
	errStartSymbol = errors.New("the MPDCCH has no first symbol: SIB1-BR has not given startSymbolBR")
	errRepetitions = errors.New("the MPDCCH's maximum repetitions are no power of two from 1 to 256 (TS 36.213 9.1.5)")
	errPeriod      = errors.New("r_max times G of the MPDCCH is no whole number of subframes (TS 36.213 9.1.5)")
	errSet         = errors.New("the MPDCCH's PRB set has not 2, 4 or 2+4 of a narrowband's PRBs (TS 36.213 9.1.4.4)")
	errNarrowband  = fmt.Errorf("the MPDCCH is misplaced: %w", dci.ErrNarrowband)
)

// Validate reports a space that cannot be. Such a space has no windows.
func (s *Space) Validate() error {
	const mostRepetitions = 256
	_, _, ok := s.members()
	switch {
	case s.cell == nil || s.cell.BR.StartSymbol == 0:
		return errStartSymbol
	case s.most < 1 || s.most > mostRepetitions || bits.OnesCount(uint(s.most)) != 1:
		return errRepetitions
	case s.kind != Type1 && (s.halves < 2 || s.most*s.halves%2 != 0):
		return errPeriod
	case !ok:
		return errSet
	case s.narrowband < 0 || s.narrowband >= lte.Narrowbands(s.cell.PRB):
		return errNarrowband
	}
	return nil
}

// members returns the PRBs of the narrowband that make set 0, and those of set 1 if there are 2+4.
func (s *Space) members() (first, second epdcch.Members, ok bool) {
	const whole = 1<<lte.NarrowbandPRBs - 1
	config := s.set
	if config.PRBs == lte.NarrowbandPRBs {
		config.PRBs, second = 2, whole
	}
	set, ok := epdcch.NewSet(&config, lte.NarrowbandPRBs)
	for _, prb := range set.PRBs[:set.Count] {
		first |= 1 << prb
	}
	return first, second &^ first, ok && (set.Count == 2 || set.Count == 4)
}

// origins returns the last subframe k0 up to t, and the next one. The count starts again with the SFN.
func (s *Space) origins(t lte.TTI) (k0, next lte.TTI) {
	if s.kind == Type1 {
		return s.occasion, s.occasion + lte.SFNPeriod
	}
	period := s.most * s.halves / 2
	k0 = t - lte.TTI(t.InPeriod()%period)
	return k0, k0 + lte.TTI(min(period, lte.SFNPeriod-k0.InPeriod()))
}

// Window returns the subframes of the search space that holds t, or else of the next. One that would run into the next
// ends before that, and one that would run across SFN 0 is left out.
func (s *Space) Window(t lte.TTI) (w lte.Timing, ok bool) {
	if s.Validate() != nil {
		return w, false
	}
	if s.kind == Type1 {
		w = s.validFrom(s.occasion, s.most)
		return w, t <= w.End()
	}
	for from := t; from < t+2*lte.SFNPeriod; {
		k0, next := s.origins(from)
		w = s.validFrom(k0, s.most)
		wraps := w.End() >= next && next.InPeriod() == 0
		w.Repetitions = int(min(w.End(), next-1) - w.Start)
		if w.Repetitions >= 0 && w.End() >= t && !wraps {
			return w, true
		}
		from = max(next, w.Start)
	}
	return lte.Timing{}, false
}

// Narrowband returns that of a subframe in a Window (TS 36.211 6.8B.5).
func (s *Space) Narrowband(t lte.TTI) int {
	if s.hopping.Interval == 0 {
		return s.narrowband
	}
	k0, _ := s.origins(t)
	cell, h, start := s.cell, s.hopping, s.validFrom(k0, 1).Start
	if s.kind != Type1 {
		return cell.DownlinkHop(h, s.narrowband, start, t)
	}
	// Paging hops among the narrowbands s_j.
	j := 0
	for j < cell.OffCentreNarrowbands() && cell.OffCentreNarrowband(j) != s.narrowband {
		j++
	}
	hops := int(cell.DownlinkBlock(t, h.Interval) - cell.DownlinkBlock(start, h.Interval))
	return cell.OffCentreNarrowband(j + hops%h.Narrowbands*h.Offset)
}

// Supported reports whether the MPDCCH fits a BL/CE DL subframe, which in TDD it may not if that is a special one. A PDSCH
// that the space assigns is dropped there too (TS 36.213 7.1.7).
func (s *Space) Supported(t lte.TTI) bool {
	switch {
	case s.cell.Frame().Kind(t) != lte.Special:
		return true
	case s.kind == Type1 || !epdcch.Exists(s.cell, t):
		return false
	}
	return s.most == 1 || s.mode == lte.ModeA && epdcch.EREGsPerECCE(s.cell, t) == s.eregsPerECCE(t)
}

// sent reports whether a subframe of a Window carries the MPDCCH.
func (s *Space) sent(t lte.TTI) bool {
	return s.valid(t) && s.Supported(t) && s.cell.BroadcastNarrowbands(t)>>s.Narrowband(t)&1 == 0
}

// eregsPerECCE is TS 36.211 Table 6.8A.1-1 without repetition, and otherwise Table 6.8B.1-1.
func (s *Space) eregsPerECCE(t lte.TTI) int {
	if s.most == 1 && epdcch.Exists(s.cell, t) {
		return epdcch.EREGsPerECCE(s.cell, t)
	}
	return 4 << s.cell.CP
}

// FirstSymbol is TS 36.213 9.1.5.1.
func (s *Space) FirstSymbol(t lte.TTI) int { return s.cell.DataStart(t, s.mode) }

// layOut places the REs of a downlink subframe, and sets its scrambling (TS 36.211 6.8B.2 and 6.8B.5).
func (s *Space) layOut(l *epdcch.Layout, t lte.TTI) {
	cell := s.cell
	l.Begin(cell, t, epdcch.Shape{
		Start: s.FirstSymbol(t), EREGsPerECCE: s.eregsPerECCE(t), MBSFN: cell.IsMBSFN(t) && s.mode == lte.ModeA,
	})
	if s.mode == lte.ModeB {
		block := [...]int{phy.FDD: 4, phy.TDD: 10}[cell.Duplex]
		l.Subframe = int(cell.DownlinkBlock(t, block) * int64(block) % 10)
	}
	for symbol := range cell.Symbols() {
		if syncsig.Occupies(&cell.Cell, t.Subframe(), symbol) || pbch.OccupiesIn(cell, t, symbol) {
			l.Punctured |= 1 << symbol
		}
	}
}

// prbs returns a narrowband as the set in which the candidates lie.
func (s *Space) prbs(narrowband int) epdcch.Set {
	set := epdcch.Set{Count: lte.NarrowbandPRBs, Localised: s.set.Localised, ScramblingID: s.set.ScramblingID}
	for i := range set.Count {
		set.PRBs[i] = uint8(lte.NarrowbandStart(s.cell.PRB, narrowband) + i)
	}
	return set
}

// precoderPeriod numbers the block of subframes that share their precoders.
func (s *Space) precoderPeriod(t lte.TTI) int64 { return s.cell.DownlinkBlock(t, s.samePrecoder) }
