package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// commonLevel is the lowest aggregation level of the common search space.
const commonLevel = 4

// region is the control region of the present subframe.
type region struct{ symbols, cces int }

// beginRegion starts the subframe with the shortest control region that has room for all that may be sent.
func (e *ENB) beginRegion() {
	need := commonLevel * (len(e.requests) + len(e.pages))
	if e.now.IsSIB1() || e.siDue() {
		need += commonLevel
	}
	_, grants := e.frame.GrantedSubframes(e.now, bothSubframes)
	for _, u := range e.users {
		if u.misses < silentAfter {
			need += (1 + grants) * u.aggregation()
		}
	}
	least, most := control.SymbolRange(e.cell, e.now)
	r := region{symbols: min(max(least, e.Policy.ControlSymbols), most)}
	for e.frame.HasDownlink(e.now) {
		if r.cces = control.CCEs(e.cell, e.now, r.symbols); r.cces >= need || r.symbols == most {
			break
		}
		r.symbols++
	}
	e.region = r
	e.check(e.tx.Begin(e.now, r.symbols))
}

// place returns the free candidate whose level is nearest to the wanted one, of those that can hold a format.
func (e *ENB) place(space control.Space, rnti lte.RNTI, format dci.Format, level int) (best control.Candidate, ok bool) {
	const crcBits, cceBits, highestRate = 16, 72, 0.7
	distance := func(at control.Candidate) int { return max(at.Level-level, 8*(level-at.Level)) }
	var store [control.MaxCandidates]control.Candidate
	for _, at := range control.Candidates(store[:0], space, rnti, e.now, e.region.cces) {
		holds := float64(dci.Size(e.cell, format)+crcBits) <= highestRate*float64(at.Level*cceBits)
		if holds && e.tx.Free(at) && (!ok || distance(at) < distance(best)) {
			best, ok = at, true
		}
	}
	return best, ok
}

func (e *ENB) sendDCI(m *dci.Message, rnti lte.RNTI, at control.Candidate) {
	var payload [dci.MaxBits]byte
	e.check(e.tx.PDCCH(m.Pack(payload[:0], e.cell), rnti, at))
}

// sendDedicated sends a user's DCI, unless it is to be lost, and reports whether it was sent.
func (e *ENB) sendDedicated(m *dci.Message, u *user, at control.Candidate) bool {
	if e.strikes(e.Faults.LostGrants, &e.Stats.Injected.LostGrants) {
		return false
	}
	e.sendDCI(new(e.miswrite(*m)), u.idFor(m).RNTI, at)
	return true
}

// MutePBCH leaves the MIB out from now on, for samples that will be played in a loop.
func (e *ENB) MutePBCH() { e.tx.NoPBCH = true }
