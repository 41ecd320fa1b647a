package enb

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// The PRBs, MCS and cyclic shift of a grant.

// srBytes is what an SR is taken to ask for.
const srBytes = 120

// highestUplinkRate bounds the code rate of a new TB.
const highestUplinkRate = 0.9

// roomFor returns the PRBs that a process can have in subframe t. New data gets up to so many.
func (s *ulScheduler) roomFor(u *ueContext, p *ulProcess, t lte.TTI, share int) (start, length int) {
	start, length = s.grid.room(t, p.subframes())
	if p.state == ulFailed {
		length = min(length, p.pusch.Length)
	} else {
		length = min(length, share, s.widest(u, p))
	}
	for length > 0 && !dci.IsDFTSize(length) {
		length--
	}
	return start, length
}

// draftGrant returns the grant of format 0, if any, that a process needs in subframe t.
func (s *ulScheduler) draftGrant(u *ueContext, p *ulProcess, t lte.TTI, share int) (m dci.Message, ok bool) {
	start, length := s.roomFor(u, p, t, share)
	m.Format = dci.Format0
	u.addOptionalFields(&m)
	if length == 0 || s.queues.contended && !s.worthTrying(u, p, length) {
		return m, false
	}
	switch tb := &m.TBs[0]; {
	case p.state == ulFailed && (p.heard || u.upper != nil):
		*tb, m.SPS = p.repeatedTB(), p.heard && p.pusch.Kind == lte.KindSPS
		if m.SPS {
			m.SPSIndex = p.pusch.SPSIndex
		}
		u.chooseUplinkTable(&m, t)
	case p.state == ulIdle && u.upper != nil && u.bsr.wantsGrant():
		*tb = dci.TB{NDI: p.pusch.NDI != p.heard}
		m.CSIRequest, m.SPS = u.aperiodicCSIDue(t), u.activatesSPS(p, t) && !s.isSpecial(t)
		u.widenCSIRequest(&m)
		if m.SPS {
			length, tb.NDI = min(length, spsPRBs), false
			m.SPSIndex, _ = u.nextUplinkSPS()
		}
		u.chooseUplinkTable(&m, t)
		length, tb.MCS = u.sizeGrant(p, &m, t, length)
	case p.state == ulIdle && s.policy.CSIOnly && s.carriesPDSCH() && u.aperiodicCSIDue(t): // only from a valid reference resource
		tb.MCS, m.CSIRequest = csiOnlyMCS, true
		u.widenCSIRequest(&m)
		length = u.sizeCSIOnly(&m, t, length)
	default:
		return m, false
	}
	m.Resources = dci.RIV(s.cell.ULPRB(), start, length)
	return m, s.chooseCyclicShift(&m, p, lte.Grant{Start: start, Length: length}, t)
}

// csiOnlyMCS asks for a report without a TB (TS 36.213 8.6.2).
const csiOnlyMCS = 29

// sizeCSIOnly returns the PRBs, of so many, for a report alone: four, or where the request allows more, eight and up by its size.
func (u *ueContext) sizeCSIOnly(m *dci.Message, t lte.TTI, room int) int {
	const usual, wide, bitsPerPRB = 4, 8, 40
	g := lte.Grant{MCS: csiOnlyMCS, Length: min(max(u.uciShape(t, m).CQIBits/bitsPerPRB, wide), room)}
	u.requestCSI(&g, m)
	for g.Length > usual && !g.ControlOnly() || !dci.IsDFTSize(g.Length) {
		g.Length--
	}
	return g.Length
}

// worthTrying reports whether a UE has a PDCCH candidate left, and whether so many PRBs are worth spending it on.
func (s *ulScheduler) worthTrying(u *ueContext, p *ulProcess, length int) bool {
	enough := length >= narrowestGrant-1
	if p.state == ulFailed { // a TB that the UE may have is only sent again with its size
		enough = length == p.pusch.Length || p.heard && 2*length >= p.pusch.Length
	}
	_, ok := s.control.findFor(u, &dci.Message{Format: dci.Format0}, nil)
	return enough && ok
}

// chooseCyclicShift gives a grant the next cyclic shift for DM-RS that leads to a free PHICH (TS 36.213 9.1.2).
func (s *ulScheduler) chooseCyclicShift(m *dci.Message, p *ulProcess, g lte.Grant, t lte.TTI) bool {
	const shifts = 8
	first, count := int(s.now%shifts), shifts
	if m.SPS && p.state == ulIdle || m.SPSIndex > 0 {
		first, count = 0, 1 // TS 36.213 Table 9.2-1
	}
	for i := range count {
		g.CyclicShift = (first + i) % shifts
		if s.grid.fits(&lte.PUSCH{Grant: g}, t, p.subframes()) {
			m.CyclicShift = g.CyclicShift
			return true
		}
	}
	return false
}

// widest returns the most PRBs that a process may be granted. Those that a UE has no power for are left to others.
func (s *ulScheduler) widest(u *ueContext, p *ulProcess) int {
	const hoppingShare = 5 // the hopping bits leave no room for more
	prbs := s.cell.ULPRB()
	switch {
	case p.bundled:
		prbs = min(u.widestBundle(), prbs)
	case s.policy.Hopping > 0:
		prbs = max(prbs/hoppingShare, 2)
	}
	if s.queues.contended && u.ul.poweredPRBs > 0 {
		return min(prbs, u.ul.poweredPRBs)
	}
	return prbs
}

// sizeGrant returns the narrowest allocation that holds the UE's demand, or the widest, and its MCS.
func (u *ueContext) sizeGrant(p *ulProcess, m *dci.Message, t lte.TTI, room int) (length, mcs int) {
	shape := u.uciShape(t, m)
	length = u.narrowestFor(room, func(prbs int) (bits int) {
		mcs, bits, p.highest = u.uplinkMCS(p, m, layerLink{}, prbs, shape)
		return bits
	})
	return length, mcs
}

// narrowestFor tries wider and wider grants, up to room PRBs, until one has the bits for the UE's demand.
func (u *ueContext) narrowestFor(room int, try func(prbs int) (bits int)) int {
	for length := min(narrowestGrant, room); ; length++ {
		if dci.IsDFTSize(length) && (try(length) >= 8*max(u.bsr.demand, srBytes) || length == room) {
			return length
		}
	}
}

// uplinkSINR returns that of port 10 in dB, after combining and the outer loop.
func (u *ueContext) uplinkSINR() float64 { return u.ul.snr.value + u.combiningGain + u.ul.loop.offset }

// uciShape returns the most UCI that a grant for subframe t has to carry.
func (u *ueContext) uciShape(t lte.TTI, m *dci.Message) pusch.Shape {
	if u.isSpecial(t) {
		return pusch.Shape{UpPTS: u.moved.UpPTS}
	}
	pcell := u.primary()
	grant := lte.NewPUSCH(&lte.Grant{Length: 1, DAI: u.grantDAI(t)}, t)
	grant.At = lte.Timing{Cell: u.index(), Start: u.now}
	u.requestCSI(&grant.Grant, m)
	e := ulrx.Expect{UplinkSubframe: lte.UplinkSubframe{TTI: t, Aligned: true, PUSCH: &grant, Acks: pcell.expected.at(t).acks[:]}}
	sf := &e.UplinkSubframe
	if u.frame.HasUplinkIndex {
		grant.DAI = bothSubframes
	}
	pcell.expectOnSCells(sf, t, pcell.config())
	pcell.sizeReports(&e, t, pcell.config(), u.index())
	if len(e.Reports) > 0 {
		sf.CSI.CQIBits = 0
	}
	for _, report := range e.Reports {
		sf.CSI.CQIBits += int(slices.Max(report.CQIBitsByRI[:]))
	}
	plan, err := pcell.setup.Choose(&pcell.config().PHY, sf)
	u.check(err)
	if !pcell.frame.HasUplink(t) {
		pcell.setup.AddUCI(&plan, &pcell.config().PHY, sf, &grant)
	}
	plan.SecondSet = u.config().PHY.SecondPower.Has(t)
	plan.Shortened = u.setup.SRS.Reserved(t) // wherever the grant comes to lie
	plan.InitialShortened = plan.Shortened
	uplink.JoinCSI(sf, plan.CSICells)
	return plan.Shape(sf.CSI)
}

func (u *ueContext) has64QAM() bool {
	return u.upper != nil && u.upper.Capabilities().Uplink64QAM && u.setup.Common.PUSCH.Allows64QAM(u.upper.Capabilities().Category)
}

// topMCS returns the highest MCS and modulation order that a new TB may have.
func (u *ueContext) topMCS(p *ulProcess, m *dci.Message) (mcs, order int) {
	const last16QAM, last64QAM = 20, 28
	mcs, order = last16QAM, 4
	switch {
	case m.QAM256:
		mcs, order = last64QAM, pusch.MaxModulation
	case u.has64QAM():
		mcs, order = last64QAM, 6
	case u.upper.Capabilities().Category > 0:
		mcs = last64QAM
	}
	if fixed := u.policy.UplinkMCS; fixed != nil && u.settled() {
		mcs = min(max(*fixed, 0), mcs)
	}
	switch {
	case m.SPS:
		mcs = min(mcs, spsMCS)
	case p.bundled && u.settled():
		mcs = min(mcs, bundleMCS)
	case p.bundled:
		mcs = min(mcs, lastQPSKUplink)
	}
	return mcs, order
}

// uplinkMCS returns the highest MCS that suits the UE on so many PRBs, its size, and whether the channel did not limit it.
func (u *ueContext) uplinkMCS(p *ulProcess, m *dci.Message, link layerLink, length int, shape pusch.Shape) (mcs, bits int, highest bool) {
	rate, fixed := highestUplinkRate, u.policy.UplinkMCS != nil && u.settled()
	if m.SPS {
		rate = spsRate
	}
	top, order := u.topMCS(p, m)
	carried, config, largest := efficiency(u.uplinkSINR()+link.gain), &u.config().PHY, u.upper.Capabilities().UplinkBits(link.Codewords())
	// UCI takes more cells as the TB shrinks, so if no MCS suits, the lowest need not come nearest.
	highest = true
	for candidate, least := top, math.Inf(1); candidate >= 0 && least > 1; candidate-- {
		modulation, index, _ := m.UplinkMCS(candidate)
		g := lte.Grant{Length: length, Modulation: min(modulation, order), Bits: tbs.Size(index, shape.UpPTS.TBSColumn(length), link.TBLayers()), Spatial: link.Alone()}
		layout, err := pusch.Lay(u.cell.UplinkCP, config, &lte.PUSCH{Grant: g}, shape)
		if !u.check(err) || g.Bits > largest {
			continue
		}
		cells := max(layout.DataCells-layout.Ack.Cells, 1)
		if shape.AckBits > lte.MaxCodewords {
			// So many overwrite four cells in each of the last rows, in a pattern that can erase whole runs of
			// the TB. The rows before them must hold it, or else all that is left must hold it twice.
			cells = max(layout.DataCells-(layout.Ack.Cells+3)/4*layout.Columns, (cells+1)/2)
		}
		load := float64(transport.Segment(g.Bits).Bits()) / float64(cells*layout.Layers)
		overload := load / (rate * float64(g.Modulation))
		if !fixed {
			highest = highest && (overload > 1 || load <= carried)
			overload = max(overload, load/carried)
		}
		if overload < least {
			mcs, bits, least = candidate, g.Bits, overload
		}
	}
	return mcs, bits, highest
}
