package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// The EPDCCH (TS 36.213 9.1.4). Its sets lie on the lowest PRBs, which are kept for it in every subframe.

// candidate is a place for a DCI. On the EPDCCH its CCE and Level count ECCEs.
type candidate struct {
	control.Candidate
	enhanced bool
	set      int
	place    epdcch.Place
}

func (c *candidate) meets(other *candidate) bool {
	if c.enhanced || other.enhanced {
		return c.enhanced == other.enhanced && c.set == other.set && c.place.Meets(&other.place)
	}
	return c.CCE < other.CCE+other.Level && other.CCE < c.CCE+c.Level
}

func (c *candidate) onEPDCCH() epdcch.Candidate {
	return epdcch.Candidate{Set: c.set, ECCE: c.CCE, Level: c.Level}
}

// enhancedRegion is the EPDCCH of the present subframe. It is zero in a cell without one.
type enhancedRegion struct {
	config lte.EPDCCHConfig
	// prbs counts those that are kept for it.
	prbs   int
	mapper *epdcch.Mapper
	space  epdcch.Space
	taken  []candidate
	// acks lists the HARQ-ACK resources that are in use in the coming subframes.
	acks []bookedAck
}

type bookedAck struct {
	tti      lte.TTI
	resource int
}

func newEnhancedRegion(c *cellContext) enhancedRegion {
	config := c.rrc.EPDCCH()
	if config == (lte.EPDCCHConfig{}) {
		return enhancedRegion{}
	}
	return enhancedRegion{config: config, prbs: config.Sets[0].PRBs + config.Sets[1].PRBs, mapper: epdcch.NewMapper(c.cell)}
}

func (e *enhancedRegion) begin(now lte.TTI) {
	e.taken = e.taken[:0]
	e.acks = slices.DeleteFunc(e.acks, func(a bookedAck) bool { return a.tti <= now })
}

// scheduling returns the context on the cell that holds the UE's DCIs for this one.
func (u *ueContext) scheduling() *ueContext {
	if u.scell != nil && u.scell.signalled.CrossCarrier {
		return u.scell.pcell
	}
	return u
}

// onEPDCCH reports whether the UE's DCIs of this subframe go there.
func (u *ueContext) onEPDCCH() bool {
	by := u.scheduling()
	config := &by.config().PHY
	return config.HasEPDCCH() && epdcch.Monitored(by.cell, &config.EPDCCH, u.now) && !by.dciSizeInDoubt()
}

// epdcchInDoubt reports whether a reconfiguration changes where the EPDCCH is, or which REs it has.
func epdcchInDoubt(likely, other *lte.Dedicated) bool {
	return (likely.HasEPDCCH() || other.HasEPDCCH()) &&
		(likely.EPDCCH != other.EPDCCH || likely.CSIRS != other.CSIRS || likely.CoMP != other.CoMP || likely.TransmissionMode != other.TransmissionMode)
}

// spaceOf returns a UE's search space, until the next call.
func (r *controlRegion) spaceOf(u *ueContext) *epdcch.Space {
	s, config := &r.enhanced.space, &u.scheduling().config().PHY
	s.Configure(r.cell, &config.EPDCCH)
	s.Reference = u.scheduling().moved.Reference
	s.Begin(r.now, u.rnti, r.symbols, r.csirsSchedule().Muted(config, r.now))
	if points, ok := epdcch.PointsOf(r.csirsSchedule(), config, &config.EPDCCH, r.now); ok {
		s.Follow(&points, r.symbols)
	}
	return s
}

// findEnhanced is find on the EPDCCH. It wants about the coded bits of the PDCCH that the UE would have, and of two
// candidates that are as good takes that of the set whose turn it is.
func (r *controlRegion) findEnhanced(u *ueContext, m *dci.Message, accept func(candidate) bool) (best candidate, ok bool) {
	const wideCell, wantedPerCCE, shortfall = 25, 50, 8
	s, wanted, least := r.spaceOf(u), wantedPerCCE*u.dl.aggregationLevel(), 0
	block := float64(m.Size(u.cell) + dciCRCBits)
	var store [epdcch.MaxCandidates]epdcch.Candidate
	for _, c := range s.Candidates(store[:0], m.Format.TwoTBs() && u.cell.PRB >= wideCell, m.CIF) {
		at, bits := candidate{control.Candidate{CCE: c.ECCE, Level: c.Level}, true, c.Set, s.Place(c)}, s.CodedBits(c)
		distance := max(bits-wanted, shortfall*(wanted-bits)) + wantedPerCCE*((c.Set+int(r.now/10))%2)
		if block > highestDCIRate*float64(bits) || ok && distance >= least {
			continue
		}
		if !slices.ContainsFunc(r.enhanced.taken, func(other candidate) bool { return at.meets(&other) }) && (accept == nil || accept(at)) {
			best, least, ok = at, distance, true
		}
	}
	return best, ok
}

func (r *controlRegion) sendEnhanced(u *ueContext, m *dci.Message, at candidate) {
	var payload [dci.MaxBits]byte
	x := r.spaceOf(u).Transmission(m.Pack(payload[:0], u.cell), u.crcMask(m), at.onEPDCCH(), 1)
	// The cell does not aim an EPDCCH, and a precoder taken blindly can have a null where the UE is.
	x.Unprecoded = true
	config := &u.scheduling().config().PHY
	points, _ := epdcch.PointsOf(r.csirsSchedule(), config, &config.EPDCCH, r.now)
	r.check(r.enhanced.mapper.Put(r.antennasOf(r.tx.Grids(), points[at.set].NZP)[:r.cell.Ports], &x))
	r.enhanced.taken = append(r.enhanced.taken, at)
	r.stats.EPDCCHs[at.set]++
}

// enhancedAck returns a HARQ-ACK resource offset field that leads to a resource which is free in subframe t. Each field
// takes its turn at being tried first. It is 0 where the DCI's resource is not used (TS 36.212 5.3.3.1).
func (s *dlScheduler) enhancedAck(u *ueContext, at candidate, t lte.TTI) (aro, resource int, ok bool) {
	space, fields := s.control.spaceOf(u), 4
	if u.scell != nil && (u.scheduling() == u || u.pcell().config().PHY.PUCCH.Format3.Count > 0) {
		return 0, space.AckResource(at.onEPDCCH(), 0), true
	}
	for i := range fields {
		aro = (int(s.now/10) + i) % fields
		resource = space.AckResource(at.onEPDCCH(), aro)
		_, err := pucch.Lay(s.cell, &s.setup.Common, pucch.Format1a, resource+1, false)
		if _, free := s.ackPRBs(u, resource, t); free && err == nil && s.ackIsFree(u, resource, t) {
			return aro, resource, true
		}
	}
	return 0, 0, false
}

// ackResources counts those that a DCI takes: with channel selection on two cells, the next one too.
func (u *ueContext) ackResources() int {
	if u.pcell().aggregation != nil && u.pcell().config().PHY.PUCCH.Release10Selection {
		return 2
	}
	return 1
}

func (s *dlScheduler) ackIsFree(u *ueContext, resource int, t lte.TTI) bool {
	return !slices.ContainsFunc(s.control.enhanced.acks, func(a bookedAck) bool {
		return a.tti == t && a.resource >= resource && a.resource < resource+u.ackResources()
	})
}

func (s *dlScheduler) bookAck(u *ueContext, resource int, t lte.TTI) {
	for i := 0; s.control.enhanced.prbs > 0 && i < u.ackResources(); i++ {
		s.control.enhanced.acks = append(s.control.enhanced.acks, bookedAck{t, resource + i})
	}
}

// followEPDCCH leaves the EPDCCH's PRBs out of an assignment that comes on it, in the same cell.
func (u *ueContext) followEPDCCH(a *lte.Assignment) {
	a.Enhanced = u.scheduling() == u && u.onEPDCCH()
	if sets := &u.config().PHY.EPDCCH.Sets; a.Enhanced {
		kept := span(0, sets[0].PRBs+sets[1].PRBs)
		a.PRBs = [...]lte.PRBSet{a.PRBs[0].Without(kept), a.PRBs[1].Without(kept)}
	}
	// In mode 10 a PDSCH on the CRS starts where its EPDCCH does, which is the same in both sets.
	if config := &u.config().PHY; a.Enhanced && a.Scheme != lte.Beamformed {
		if points, ok := epdcch.PointsOf(u.csirsSchedule(), config, &config.EPDCCH, u.now); ok && points[0].Start > 0 {
			a.Mapping.Points[0].Start = points[0].FirstSymbol(0)
		}
	}
}

// lowestFor returns the lowest PRB that a draft may have. Where every candidate lies on all the PRBs of the EPDCCH, an
// assignment may span those, as its PDSCH goes around them (TS 36.211 6.4).
func (s *dlScheduler) lowestFor(u *ueContext, d *dlDraft) int {
	const eregs = 4
	e := &s.pdsch.control.enhanced
	if set := &e.config.Sets[0]; set.PRBs == e.prbs && e.prbs <= eregs && !set.Localised && s.pdsch.low == e.prbs && !d.SPS &&
		u.scheduling() == u && u.onEPDCCH() {
		return 0
	}
	return s.pdsch.low
}
