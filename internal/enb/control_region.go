package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
)

// commonLevel is the lowest aggregation level of the common search space.
const commonLevel = 4

// A DCI is not sent at a code rate above highestDCIRate.
const dciCRCBits, highestDCIRate = 16, 0.7

// controlRegion is the PDCCH of the present subframe.
type controlRegion struct {
	*cellContext
	tx     *enbtx.Transmitter
	queues *queues

	symbols, cces int
	// free counts the CCEs that are left.
	free     int
	enhanced enhancedRegion
	held     []countedDCI
}

// begin starts the subframe with the shortest control region that has so many CCEs, or else the longest.
func (r *controlRegion) begin(wanted int) {
	least, most := control.SymbolRange(r.cell, r.now)
	r.symbols, r.cces = min(max(least, r.policy.ControlSymbols), most), 0
	for r.hasDownlink() {
		r.cces = control.CCEs(r.cell, r.now, r.symbols)
		if r.cces >= wanted || r.symbols == most {
			break
		}
		r.symbols++
	}
	r.free = r.cces
	r.enhanced.begin(r.now)
	r.check(r.tx.Begin(r.now, r.symbols))
}

// search describes where a DCI may go.
type search struct {
	space  control.Space
	rnti   lte.RNTI
	format dci.Format
	// carrier is n_CI.
	carrier int
	// level is the aggregation level that is wanted, and least the lowest that will do.
	level, least int
}

// find returns the free candidate whose level is nearest to the wanted one, of those that accept, if set, agrees to.
func (r *controlRegion) find(s search, accept func(candidate) bool) (best candidate, ok bool) {
	const cceBits = 72
	distance := func(at candidate) int { return max(at.Level-s.level, 8*(s.level-at.Level)) }
	bits := float64(dci.Size(r.cell, s.format) + dciCRCBits)
	var store [control.MaxCandidates]control.Candidate
	for _, pdcch := range control.CandidatesOf(store[:0], s.space, s.rnti, r.now, r.cces, s.carrier) {
		at := candidate{Candidate: pdcch}
		suits := at.Level >= s.least && bits <= highestDCIRate*float64(at.Level*cceBits) && (!ok || distance(at) < distance(best))
		if suits && r.tx.Free(pdcch) && !r.isHeld(&at) && (accept == nil || accept(at)) {
			best, ok = at, true
		}
	}
	return best, ok
}

func (r *controlRegion) findCommon(rnti lte.RNTI, format dci.Format) (candidate, bool) {
	return r.find(search{space: control.Common, rnti: rnti, format: format, level: commonLevel}, nil)
}

// cces returns how many a DCI for the UE takes. The common search space has no short candidates.
func (u *ueContext) cces() int {
	if u.dciSizeInDoubt() || u.uplinkTableInDoubt() {
		return max(u.dl.aggregationLevel(), commonLevel)
	}
	return u.dl.aggregationLevel()
}

// findFor finds room for a UE's DCI, and gives that the fields of its search space.
func (r *controlRegion) findFor(u *ueContext, m *dci.Message, accept func(candidate) bool) (candidate, bool) {
	s := search{space: control.UESpecific, rnti: u.rnti, format: m.Format, level: u.dl.aggregationLevel()}
	if r.queues.contended { // another UE can make better use of the CCEs than a PDCCH that is too weak
		s.least = min(s.level, r.cces/2+1)
	}
	m.SRSRequest = false
	u.addOptionalFields(m)
	if m.Enhanced {
		return r.findEnhanced(u, m, accept)
	}
	if u.dciSizeInDoubt() || m.Format == dci.Format0 && u.uplinkTableInDoubt() {
		if m.Format != dci.Format0 && m.Format != dci.Format1A {
			return candidate{}, false
		}
		s.space, m.HasSRSRequest, m.HasCIF, m.WideCSI = control.Common, false, false, false
		m.HasIFDMA, m.HasTotalDAI, m.HasRepetition, m.HasIndex = false, false, false, false
	}
	s.carrier = m.CIF
	if !m.HasCIF && !m.HasRepetition && !m.QAM256 && (!m.HasIndex || m.Format == dci.Format1A) && (!m.WideCSI || m.Format == dci.Format1A || u.scell != nil) {
		return r.find(s, accept)
	}
	return r.find(s, func(at candidate) bool {
		return !u.passesForCommon(m, at) && (accept == nil || accept(at))
	})
}

// addOptionalFields gives a DCI those of the UE-specific search space.
func (u *ueContext) addOptionalFields(m *dci.Message) {
	pcell := u.pcell().config()
	m.HasSRSRequest, m.HasCIF, m.WideCSI = u.config().PHY.AperiodicSRS.Enabled(), pcell.PHY.CIF, pcell.MAC.PUCCHGroup(u.pucchCell()).Count() > 1
	m.HasTotalDAI = u.primary().config().PHY.PUCCH.Codebook.ByDAI
	m.Enhanced, m.ARO, m.Timing = u.onEPDCCH(), 0, u.moved
	m.WideCSI, m.HasAperiodicZP = m.WideCSI || u.config().PHY.WideCSIRequest(), u.config().PHY.Lists().HasAperiodicZP
	m.HasIFDMA, m.HasRepetition = u.config().PHY.PUSCH.IFDMA, u.config().PHY.Blind.Enabled
	m.HasIndex = u.uplinkFrame.IndexBesideDAI && u.config().PHY.Timing.UpPTS.Enabled()
	m.Modulation = dci.ModulationFieldsOf(u.cell, &u.config().PHY)
	if m.HasCIF {
		m.CIF = u.index()
	}
	if m.Format == dci.Format4 {
		u.addFormat4Fields(m)
	}
}

func (r *controlRegion) send(m *dci.Message, rnti lte.RNTI, at candidate) {
	r.sendFor(r.cell, m, rnti, at)
}

// sendFor sends a DCI that schedules some cell.
func (r *controlRegion) sendFor(cell *lte.Cell, m *dci.Message, rnti lte.RNTI, at candidate) {
	var payload [dci.MaxBits]byte
	r.check(r.tx.PDCCH(m.Pack(payload[:0], cell), rnti, at.Candidate))
	r.free -= at.Level
}

// sendTo sends a UE's DCI, unless a staged fault loses it, and reports whether it was sent.
func (r *controlRegion) sendTo(u *ueContext, m *dci.Message, at candidate) bool {
	if r.strikes(r.faults.LostGrants, &r.stats.Injected.LostGrants) {
		return false
	}
	sent := r.miswrite(*m)
	if at.enhanced {
		r.sendEnhanced(u, &sent, at)
	} else {
		r.sendFor(u.cell, &sent, u.crcMask(m), at)
	}
	return true
}

// passesForCommon reports whether a UE may read a DCI without its optional fields, or with another MCS table (TS 36.213 9.1.1).
func (u *ueContext) passesForCommon(m *dci.Message, at candidate) bool {
	const commonCCEs = 16
	return !m.Enhanced && (m.QAM256 || m.HasRepetition || m.HasSRSRequest || m.HasIFDMA || m.HasIndex || m.HasCIF || m.WideCSI) && at.CCE%commonLevel == 0 && at.CCE < commonCCEs && m.Size(u.cell) == dci.Size(u.scheduler.cell, dci.Format1A)
}

// requestSRS has a DCI ask for an aperiodic SRS, now and then.
func (u *ueContext) requestSRS(m *dci.Message, at candidate, trigger lte.SRSTrigger) {
	const every = 15 // subframes
	switch {
	case !u.settled() || u.now < u.srsRequested+every:
		return
	case m.Format == dci.Format4:
		u.requestSRSSet(m)
		return
	case !m.CanRequestSRS(u.cell) || u.passesForCommon(m, at):
		return
	}
	if due, ok := u.setup.SRS.Triggered(u.config().PHY.SRSFor(trigger), u.now); ok {
		m.SRSRequest, u.srsRequested, u.expected.at(due).srs = true, u.now, trigger
	}
}
