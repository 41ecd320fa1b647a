package rrc

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// NoHopping is the srs-HoppingBandwidth that aperiodic SRS has.
const NoHopping = 3

// DefaultAperiodicSRSOffset is the pSRS-OffsetAp of a UE that is given none.
const DefaultAperiodicSRSOffset = 7

// srsSets holds a cell's SRS by trigger, and its power offsets as lte.PowerDedicated has them.
type srsSets struct {
	sets                    [lte.SRSTriggers]lte.SRSDedicated
	offset, aperiodicOffset int
}

func srsSetsOf(d *lte.Dedicated) srsSets {
	s := srsSets{offset: d.Power.SRSOffset, aperiodicOffset: d.Power.AperiodicSRSOffset}
	for trigger := range lte.SRSTriggers {
		s.sets[trigger] = *d.SRSFor(trigger)
	}
	return s
}

func (s *srsSets) putInto(d *lte.Dedicated) {
	d.SRS, d.AperiodicSRS = s.sets[lte.NoTrigger], lte.AperiodicSRS(s.sets[lte.ByGrant:lte.ByFormat4])
	d.Power.SRSOffset, d.Power.AperiodicSRSOffset = s.offset, s.aperiodicOffset
	switch format4 := lte.Format4SRS(s.sets[lte.ByFormat4:]); {
	case format4 == lte.Format4SRS{}:
		d.Format4SRS = nil
	case d.Format4SRS == nil || *d.Format4SRS != format4:
		d.Format4SRS = &format4
	}
}

// srsOverrides holds the fields of Releases 11 and 13 that take the place of earlier ones. Either kind can change on its
// own, so both are kept, and lte.Dedicated has only what holds. A change replaces it, and never alters it in place.
type srsOverrides struct {
	earlier, effective srsSets
	later              laterSRS
}

type laterSRS struct {
	// combs holds the fields with the suffix v1310, and upPTS the configurations for the additional symbols of UpPTS.
	combs [lte.SRSTriggers]combOverride
	upPTS [lte.SRSTriggers]lte.SRSDedicated
	// These are pSRS-Offset-v1130 and pSRS-OffsetAp-v1130, or 0.
	offset, aperiodicOffset int
}

// combOverride has 0 for an absent field.
type combOverride struct {
	four              bool
	comb, cyclicShift int
}

func combOverrideOf(comb *int, cyclicShift, combs uper.Enum) combOverride {
	return combOverride{four: combs == "n4", comb: *cmp.Or(comb, new(0)), cyclicShift: Number(cyclicShift)}
}

// removeSRSOverrides gives the configuration its earlier fields back, for a message to change, and returns the later ones.
// What has been released or reset since the last message is gone with its overrides.
func (a *applier) removeSRSOverrides() (later laterSRS) {
	o := a.srsOverrides[0]
	if o == nil {
		return later
	}
	now := srsSetsOf(&a.PHY)
	for i := range now.sets {
		if now.sets[i] == o.effective.sets[i] {
			now.sets[i], later.combs[i], later.upPTS[i] = o.earlier.sets[i], o.later.combs[i], o.later.upPTS[i]
		}
	}
	if now.offset == o.effective.offset {
		now.offset, later.offset = o.earlier.offset, o.later.offset
	}
	if now.aperiodicOffset == o.effective.aperiodicOffset {
		now.aperiodicOffset, later.aperiodicOffset = o.earlier.aperiodicOffset, o.later.aperiodicOffset
	}
	now.putInto(&a.PHY)
	return later
}

// sounding applies all that a message has for SRS, after its uplinkPowerControlDedicated.
func (a *applier) sounding(m *msg.PhysicalConfigDedicated, later laterSRS) {
	earlier := srsSetsOf(&a.PHY)
	periodic := &earlier.sets[lte.NoTrigger]
	if config := m.SoundingRSULConfigDedicated; config != nil {
		*periodic = a.srs(config.Setup, periodic.Ports)
	}
	if config := m.SoundingRSULConfigDedicatedV1020; config != nil && periodic.Enabled {
		periodic.Ports = a.srsPorts(config.SrsAntennaPortR10)
	}
	if config := m.SoundingRSULConfigDedicatedAperiodicR10; config != nil {
		a.aperiodicSRS(&earlier.sets, config.Setup)
	}
	a.laterSRS(&later, m)

	effective := earlier
	effective.offset = cmp.Or(later.offset, earlier.offset)
	if later.aperiodicOffset != 0 {
		effective.aperiodicOffset = later.aperiodicOffset - DefaultAperiodicSRSOffset
	}
	for i := range effective.sets {
		s, o := &effective.sets[i], later.combs[i]
		if s.Enabled {
			s.FourCombs, s.Comb, s.CyclicShift = o.four, cmp.Or(o.comb, s.Comb), cmp.Or(o.cyclicShift, s.CyclicShift)
		} else {
			later.combs[i] = combOverride{}
		}
		// The additional symbols replace all of the periodic SRS, or of the aperiodic (TS 36.213 8.2).
		if later.upPTS[i].Enabled || i > 0 && (later.upPTS[lte.ByGrant].Enabled || later.upPTS[lte.ByFormat4].Enabled) {
			*s = later.upPTS[i]
		}
		if !a.checkCombs(s) {
			*s = lte.SRSDedicated{}
		}
	}
	effective.putInto(&a.PHY)
	a.srsOverrides[0] = nil
	if later != (laterSRS{}) {
		a.srsOverrides[0] = &srsOverrides{earlier, effective, later}
	}
}

func (a *applier) checkCombs(s *lte.SRSDedicated) bool {
	a.refuse(a.cell.BR.SIB1 != 0 && (s.FourCombs || s.ExtraUpPTS > 0), "ce-SRS-Enhancement")
	return a.require(s.FourCombs || s.Comb < 2 && s.CyclicShift < 8, "TS 36.211 5.5.3", "SRS on comb %d with cyclic shift %d needs four combs", s.Comb, s.CyclicShift) &&
		a.require(!s.FourCombs || s.Ports < 4, "TS 36.213 8.2", "SRS on four antenna ports cannot have four combs") &&
		a.require(a.cell.HasRoomInUpPTS(int(s.ExtraUpPTS)), "TS 36.211 4.2", "the cell's frame has no room for %d more symbols in UpPTS", s.ExtraUpPTS)
}

// srsPorts returns lte.SRSDedicated.Ports.
func (a *applier) srsPorts(name uper.Enum) uint8 {
	ports := 1
	a.set(&ports, "srs-AntennaPort", name)
	return uint8(ports &^ 1)
}

func (a *applier) srs(m *msg.SoundingRSULConfigDedicatedSetup, ports uint8) lte.SRSDedicated {
	if m == nil || !a.require(m.SrsConfigIndex < [...]int{phy.FDD: 637, phy.TDD: 645}[a.cell.Duplex], "TS 36.213 8.2",
		"srs-ConfigIndex %d is reserved in %s", m.SrsConfigIndex, a.cell.Duplex) {
		return lte.SRSDedicated{}
	}
	return lte.SRSDedicated{
		Enabled: true, Bandwidth: Number(m.SrsBandwidth), HoppingBandwidth: Number(m.SrsHoppingBandwidth),
		Position: m.FreqDomainPosition, Indefinite: m.Duration, ConfigIndex: m.SrsConfigIndex,
		Comb: m.TransmissionComb, CyclicShift: Number(m.CyclicShift), Ports: ports,
	}
}

// aperiodicSRS changes the sets of the triggers, which share a configuration index.
func (a *applier) aperiodicSRS(sets *[lte.SRSTriggers]lte.SRSDedicated, m *msg.SoundingRSULConfigDedicatedAperiodicR10Setup) {
	// Tables 8.2-4 and -5 are the first rows of those for periodic SRS.
	valid := [...][2]int{phy.FDD: {0, 16}, phy.TDD: {1, 24}}[a.cell.Duplex]
	if m == nil || !a.require(m.SrsConfigIndexApR10 >= valid[0] && m.SrsConfigIndexApR10 <= valid[1], "TS 36.213 8.2",
		"srs-ConfigIndexAp %d is reserved in %s", m.SrsConfigIndexApR10, a.cell.Duplex) {
		clear(sets[lte.ByGrant:])
		return
	}
	fill := func(sets []lte.SRSDedicated, from ...msg.SRSConfigApR10) {
		clear(sets)
		for i, set := range from {
			sets[i] = lte.SRSDedicated{
				Enabled: true, Bandwidth: Number(set.SrsBandwidthApR10), HoppingBandwidth: NoHopping, Position: set.FreqDomainPositionApR10,
				Comb: set.TransmissionCombApR10, CyclicShift: Number(set.CyclicShiftApR10), Ports: a.srsPorts(set.SrsAntennaPortApR10),
			}
		}
	}
	if list := m.SrsConfigApDCIFormat4R10; list != nil {
		fill(sets[lte.ByFormat4:], list...)
	}
	switch activate := m.SrsActivateApR10; {
	case activate == nil:
	case activate.Setup == nil:
		fill(sets[lte.ByGrant:lte.ByFormat4])
	default:
		fill(sets[lte.ByGrant:lte.ByFormat4], activate.Setup.SrsConfigApDCIFormat0R10, activate.Setup.SrsConfigApDCIFormat1a2b2cR10)
	}
	for trigger := lte.ByGrant; trigger < lte.SRSTriggers; trigger++ {
		if sets[trigger].Enabled {
			sets[trigger].ConfigIndex = m.SrsConfigIndexApR10
		}
	}
}

func (a *applier) laterSRS(later *laterSRS, m *msg.PhysicalConfigDedicated) {
	if power := m.UplinkPowerControlDedicatedV1130; power != nil {
		later.offset, later.aperiodicOffset = *cmp.Or(power.PSRSOffsetV1130, new(0)), *cmp.Or(power.PSRSOffsetApV1130, new(0))
	}
	if config := m.SoundingRSULConfigDedicatedV1310; config != nil {
		s := cmp.Or(config.Setup, new(msg.SoundingRSULConfigDedicatedV1310Setup))
		later.combs[lte.NoTrigger] = combOverrideOf(s.TransmissionCombV1310, s.CyclicShiftV1310, s.TransmissionCombNumR13)
	}
	if config := m.SoundingRSULConfigDedicatedAperiodicV1310; config != nil {
		aperiodicCombs(&later.combs, config.Setup)
	}
	if config := m.SoundingRSULConfigDedicatedUpPTsExtR13; config != nil {
		later.upPTS[lte.NoTrigger] = a.periodicInUpPTS(config.Setup)
	}
	if config := m.SoundingRSULConfigDedicatedAperiodicUpPTsExtR13; config != nil {
		a.aperiodicInUpPTS(&later.upPTS, config.Setup)
	}
}

func aperiodicCombs(combs *[lte.SRSTriggers]combOverride, m *msg.SoundingRSULConfigDedicatedAperiodicV1310Setup) {
	if m == nil {
		clear(combs[lte.ByGrant:])
		return
	}
	set := func(trigger lte.SRSTrigger, s *msg.SRSConfigApV1310) {
		if s != nil {
			combs[trigger] = combOverrideOf(s.TransmissionCombApV1310, s.CyclicShiftApV1310, s.TransmissionCombNumR13)
		}
	}
	if m.SrsConfigApDCIFormat4V1310 != nil {
		clear(combs[lte.ByFormat4:])
	}
	for i := range m.SrsConfigApDCIFormat4V1310 {
		set(lte.ByFormat4+lte.SRSTrigger(i), &m.SrsConfigApDCIFormat4V1310[i])
	}
	switch activate := m.SrsActivateApV1310; {
	case activate == nil:
	case activate.Setup == nil:
		clear(combs[lte.ByGrant:lte.ByFormat4])
	default:
		set(lte.ByGrant, activate.Setup.SrsConfigApDCIFormat0V1310)
		set(lte.ByAssignment, activate.Setup.SrsConfigApDCIFormat1a2b2cV1310)
	}
}

func (a *applier) periodicInUpPTS(m *msg.SoundingRSULConfigDedicatedUpPTsExtR13Setup) lte.SRSDedicated {
	if m == nil {
		return lte.SRSDedicated{}
	}
	s := a.srs(&msg.SoundingRSULConfigDedicatedSetup{
		SrsBandwidth: m.SrsBandwidthR13, SrsHoppingBandwidth: m.SrsHoppingBandwidthR13, FreqDomainPosition: m.FreqDomainPositionR13,
		Duration: m.DurationR13, SrsConfigIndex: m.SrsConfigIndexR13, TransmissionComb: m.TransmissionCombR13, CyclicShift: m.CyclicShiftR13,
	}, a.srsPorts(m.SrsAntennaPortR13))
	if s.Enabled {
		s.FourCombs, s.ExtraUpPTS = m.TransmissionCombNumR13 == "n4", uint8(Number(m.SrsUpPtsAddR13))
	}
	return s
}

// aperiodicInUpPTS gives the fields the form that they have in Release 10, and applies them as there.
func (a *applier) aperiodicInUpPTS(sets *[lte.SRSTriggers]lte.SRSDedicated, m *msg.SoundingRSULConfigDedicatedAperiodicUpPTsExtR13Setup) {
	if m == nil {
		a.aperiodicSRS(sets, nil)
		return
	}
	var fourCombs [lte.SRSTriggers]bool
	for i := range sets {
		fourCombs[i] = sets[i].FourCombs
	}
	set := func(trigger lte.SRSTrigger, s msg.SRSConfigApR13) msg.SRSConfigApR10 {
		fourCombs[trigger] = s.TransmissionCombNumR13 == "n4"
		return msg.SRSConfigApR10{
			SrsAntennaPortApR10: s.SrsAntennaPortApR13, SrsBandwidthApR10: s.SrsBandwidthApR13, FreqDomainPositionApR10: s.FreqDomainPositionApR13,
			TransmissionCombApR10: s.TransmissionCombApR13, CyclicShiftApR10: s.CyclicShiftApR13,
		}
	}
	same := msg.SoundingRSULConfigDedicatedAperiodicR10Setup{SrsConfigIndexApR10: m.SrsConfigIndexApR13}
	for i, s := range m.SrsConfigApDCIFormat4R13 {
		same.SrsConfigApDCIFormat4R10 = append(same.SrsConfigApDCIFormat4R10, set(lte.ByFormat4+lte.SRSTrigger(i), s))
	}
	if activate := m.SrsActivateApR13; activate != nil {
		same.SrsActivateApR10 = new(msg.SoundingRSULConfigDedicatedAperiodicR10SetupSrsActivateApR10)
		if s := activate.Setup; s != nil {
			same.SrsActivateApR10.Setup = &msg.SoundingRSULConfigDedicatedAperiodicR10SetupSrsActivateApR10Setup{
				SrsConfigApDCIFormat0R10: set(lte.ByGrant, s.SrsConfigApDCIFormat0R13), SrsConfigApDCIFormat1a2b2cR10: set(lte.ByAssignment, s.SrsConfigApDCIFormat1a2b2cR13),
			}
		}
	}
	a.aperiodicSRS(sets, &same)
	for trigger := lte.ByGrant; trigger < lte.SRSTriggers; trigger++ {
		if s := &sets[trigger]; s.Enabled {
			s.FourCombs, s.ExtraUpPTS = fourCombs[trigger], uint8(Number(m.SrsUpPtsAddR13))
		}
	}
}
