package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/dl/pmch"
	"github.com/lteue/lteue/internal/stack/rlc"
)

// multicaster sends a cell's MCHs and SC-PTM. A cell without MBMS has a nil one, which does nothing.
type multicaster struct {
	*cellContext
	mbms  *network.MBMS
	pdsch *pdschRegion

	// periods holds each MCH's TBs for its present scheduling period, by ordinal.
	periods map[mchID][]multicastTB
	group   multicastTB
}

// mchID names an MCH by its area's place and its own.
type mchID struct{ area, index int }

// multicastTB is a TB that is being filled.
type multicastTB struct {
	format   pmch.Format
	size     int
	elements []pdu.Element
	store    []byte
}

func newMulticaster(ctx *cellContext, region *pdschRegion) *multicaster {
	if ctx.rrc.MBMS == nil {
		return nil
	}
	return &multicaster{cellContext: ctx, mbms: ctx.rrc.MBMS, pdsch: region, periods: map[mchID][]multicastTB{}}
}

func (b *multicastTB) start(size int) {
	b.size, b.elements, b.store = size, b.elements[:0], slices.Grow(b.store[:0], size)
}

// add fills what room there is with an RLC PDU.
func (b *multicastTB) add(lcid int, from *rlc.Entity) {
	used := len(b.store)
	if n := from.ReadPDU(b.store[used : used+pdu.MulticastRoom(b.size, b.elements)]); n > 0 {
		b.store = b.store[:used+n]
		b.elements = append(b.elements, pdu.Element{LCID: lcid, Data: b.store[used:]})
	}
}

func (b *multicastTB) pack(s *scratch) []byte {
	pdu.PackMulticast(s.pdu[:b.size], b.elements)
	return s.pdu[:b.size]
}

// collect starts a subframe, and returns how many PDCCHs it may need.
func (m *multicaster) collect() (pdcchs int) {
	if m == nil {
		return 0
	}
	m.check(m.mbms.Tick(m.now))
	if m.mbms.MCCHs != nil && m.cell.IsMBSFN(m.now) {
		return m.cell.PRB // more than fit: the control region must fill the non-MBSFN region
	}
	if m.mbms.SCMCCH == nil {
		return 0
	}
	if m.mbms.MBMS.SCMCCH.Starts(m.now) && m.mbms.SCMCCH.Idle() {
		m.mbms.SCMCCH.Repeat()
		pdcchs = 2
	} else if m.mbms.MBMS.SCMCCH.Has(m.now) { // beside the PBCH, a narrow cell had no room for it
		pdcchs = min(m.mbms.SCMCCH.Buffered(), 1)
	}
	for _, session := range m.mbms.SCMCCH.SCPTM.Sessions {
		pdcchs += min(m.mbms.Service(session).Buffered(), 1)
	}
	return pdcchs
}

func (m *multicaster) send() {
	if m == nil {
		return
	}
	for area := 0; area < len(m.mbms.MCCHs) && m.cell.IsMBSFN(m.now); area++ {
		m.sendMCH(area)
	}
	if m.mbms.SCMCCH != nil {
		m.sendSCPTM()
	}
}

// notify sends a change notification, if the common search space has room. That of 6 PRB has none in an MBSFN subframe.
func (m *multicaster) notify(rnti lte.RNTI, bitmap uint8) {
	control := m.pdsch.control
	if at, ok := control.findCommon(rnti, dci.Format1C); ok {
		var payload [dci.MaxBits]byte
		m.check(control.tx.PDCCH(dci.PackChangeNotification(payload[:0], m.cell, bitmap), rnti, at.Candidate))
		control.free -= at.Level
	}
}

func (m *multicaster) sendMCH(area int) {
	mcch := m.mbms.MCCHs[area]
	if mcch.Changing && m.mbms.Notification.Has(m.now) {
		m.notify(lte.MRNTI, 1<<m.mbms.Areas[area].NotificationIndicator)
	}
	index, ordinal, allocated := mcch.Area.Locate(m.now)
	if !allocated {
		return
	}
	id := mchID{area, index}
	if ordinal == 0 {
		m.schedule(id)
	}
	if tbs := m.periods[id]; ordinal < len(tbs) && len(tbs[ordinal].elements) > 0 {
		m.check(m.pdsch.tx.PMCH(tbs[ordinal].format, tbs[ordinal].pack(m.scratch)))
		m.pdsch.low = m.pdsch.high
	}
}

// schedule fills all the TBs of an MCH scheduling period at its start, since the first says where each MTCH stops.
func (m *multicaster) schedule(id mchID) {
	area, mcch := &m.mbms.Areas[id.area], m.mbms.MCCHs[id.area]
	mch := &mcch.Area.MCHs[id.index]
	if m.periods[id] == nil {
		m.periods[id] = make([]multicastTB, mch.End-mch.First)
	}
	tbs := m.periods[id]
	for ordinal, t := 0, m.now; ordinal < len(tbs); t++ {
		if _, _, allocated := mcch.Area.Locate(t); !allocated {
			continue
		}
		b := &tbs[ordinal]
		b.format = pmch.Format{Area: area.ID, Start: area.NonMBSFNSymbols, MCS: mch.MCS}
		if ordinal == 0 || area.IsMCCH(t) {
			b.format.MCS = area.SignallingMCS
		}
		b.start(b.format.Coding(m.cell.PRB).Size / 8)
		if ordinal == 0 {
			b.store = b.store[:2*len(mch.Sessions)]
			b.elements = append(b.elements, pdu.Element{LCID: pdu.SchedulingInformation, Data: b.store})
		}
		if area.IsMCCH(t) {
			mcch.Repeat()
			b.add(pdu.MCCH, mcch.Entity)
		}
		ordinal++
	}
	information, ordinal := tbs[0].store[:0], 0
	for _, session := range mch.Sessions {
		service, stop := m.mbms.Service(session), pdu.NotScheduled
		for ordinal < len(tbs) && service.Buffered() > 0 {
			tbs[ordinal].add(session.LCID, service.Entity)
			stop = ordinal
			if service.Buffered() > 0 {
				ordinal++
			}
		}
		information = pdu.AppendStop(information, session.LCID, stop)
	}
}

func (m *multicaster) sendSCPTM() {
	const groupMCS = 12
	scmcch, occasion := m.mbms.SCMCCH, m.mbms.MBMS.SCMCCH
	if scmcch.Changing && occasion.Starts(m.now) {
		m.notify(lte.SCNotificationRNTI, 1)
	}
	if occasion.Has(m.now) {
		const compactMCS = 15 // 336 bits
		m.sendGroup(lte.Identity{RNTI: lte.SCRNTI, Kind: lte.KindSC}, scmcch.Entity, compactMCS, pdsch.Config{PB: m.setup.Common.PB})
	}
	for _, session := range scmcch.SCPTM.Sessions {
		id := lte.Identity{RNTI: session.GRNTI, Kind: lte.KindG}
		m.sendGroup(id, m.mbms.Service(session).Entity, groupMCS, pdsch.Config{PA: session.PA, PB: scmcch.SCPTM.PB})
	}
}

// sendGroup sends what an RLC entity has by format 1A, on as few of the free PRBs as hold it at a safe code rate.
func (m *multicaster) sendGroup(id lte.Identity, from *rlc.Entity, mcs int, power pdsch.Config) {
	const safeRate = 0.7
	region := m.pdsch
	if from.Buffered() == 0 || !m.carriesPDSCH() {
		return
	}
	at, ok := region.control.findCommon(id.RNTI, dci.Format1A)
	message := dci.Message{Format: dci.Format1A}
	message.TBs[0].MCS = mcs
	var a lte.Assignment
	length, codedBits, safe := 0, 0, false
	for ok && length < region.free() && (!safe || pdu.MulticastRoom(a.TBs[0].Bits/8, nil) < from.Buffered()) {
		length++
		message.Resources = dci.RIV(m.cell.PRB, region.low, length)
		var err error
		a, err = message.Assignment(m.cell, nil, id, m.now)
		ok, codedBits = m.check(err), region.codedBits(&a)[0]
		safe = float64(a.TBs[0].Bits+tbCRCBits) <= safeRate*float64(codedBits)
	}
	if !ok || !safe {
		return
	}
	m.group.start(a.TBs[0].Bits / 8)
	m.group.add(pdu.SCPTM, from)
	coded, err := m.scratch.encode(&a, 0, m.group.pack(m.scratch), codedBits, 0)
	m.check(err)
	region.low += length
	region.control.send(&message, id.RNTI, at)
	m.check(region.tx.PDSCH(&a, power, [lte.MaxCodewords][]byte{coded}))
}
