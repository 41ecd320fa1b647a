package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

func srsPorts(s *lte.SRSDedicated) uper.Enum { return named("an", max(int(s.Ports), 1)) }

func srsCombs(s *lte.SRSDedicated) uper.Enum { return either[uper.Enum](s.FourCombs, "n4", "n2") }

// periodicSounding returns the fields of Release 8, of which later ones may replace the comb and the cyclic shift.
func periodicSounding(s *lte.SRSDedicated) *msg.SoundingRSULConfigDedicated {
	if !s.Enabled || s.ExtraUpPTS > 0 {
		return &msg.SoundingRSULConfigDedicated{Release: true}
	}
	return &msg.SoundingRSULConfigDedicated{Setup: &msg.SoundingRSULConfigDedicatedSetup{
		SrsBandwidth: named("bw", s.Bandwidth), SrsHoppingBandwidth: named("hbw", s.HoppingBandwidth), FreqDomainPosition: s.Position,
		Duration: s.Indefinite, SrsConfigIndex: s.ConfigIndex, TransmissionComb: s.Comb % 2, CyclicShift: named("cs", s.CyclicShift%8),
	}}
}

func laterCombs(s *lte.SRSDedicated) *msg.SRSConfigApV1310 {
	return &msg.SRSConfigApV1310{
		TransmissionCombApV1310: either(s.Comb > 1, &s.Comb, nil), CyclicShiftApV1310: either(s.CyclicShift > 7, named("cs", s.CyclicShift), ""),
		TransmissionCombNumR13: srsCombs(s),
	}
}

func laterSRSOffsets(p *lte.PowerDedicated) *msg.UplinkPowerControlDedicatedV1130 {
	beyond := func(offset int) *int { return either(offset > lastRelease10Offset, &offset, nil) }
	return &msg.UplinkPowerControlDedicatedV1130{PSRSOffsetV1130: beyond(p.SRSOffset), PSRSOffsetApV1130: beyond(p.AperiodicSRSOffset + rrc.DefaultAperiodicSRSOffset)}
}

// signalSRS adds what the releases after 8 have, where a configuration or the one before needs it.
func signalSRS(m *msg.PhysicalConfigDedicated, was, d *lte.Dedicated) {
	s := &d.SRS
	if s.Enabled && s.ExtraUpPTS == 0 && s.Ports+was.SRS.Ports > 0 {
		m.SoundingRSULConfigDedicatedV1020 = &msg.SoundingRSULConfigDedicatedV1020{SrsAntennaPortR10: srsPorts(s)}
	}
	if combs := laterCombs(s); s.Enabled && s.ExtraUpPTS == 0 && (s.FourCombs || was.SRS.FourCombs) {
		m.SoundingRSULConfigDedicatedV1310 = &msg.SoundingRSULConfigDedicatedV1310{Setup: &msg.SoundingRSULConfigDedicatedV1310Setup{
			TransmissionCombV1310: combs.TransmissionCombApV1310, CyclicShiftV1310: combs.CyclicShiftApV1310, TransmissionCombNumR13: combs.TransmissionCombNumR13,
		}}
	}
	if s.ExtraUpPTS > 0 {
		m.SoundingRSULConfigDedicatedUpPTsExtR13 = &msg.SoundingRSULConfigDedicatedUpPTsExtR13{Setup: &msg.SoundingRSULConfigDedicatedUpPTsExtR13Setup{
			SrsUpPtsAddR13: named("sym", int(s.ExtraUpPTS)), SrsBandwidthR13: named("bw", s.Bandwidth), SrsHoppingBandwidthR13: named("hbw", s.HoppingBandwidth),
			FreqDomainPositionR13: s.Position, DurationR13: s.Indefinite, SrsConfigIndexR13: s.ConfigIndex, TransmissionCombR13: s.Comb,
			CyclicShiftR13: named("cs", s.CyclicShift), SrsAntennaPortR13: srsPorts(s), TransmissionCombNumR13: srsCombs(s),
		}}
	} else if was.SRS.ExtraUpPTS > 0 {
		m.SoundingRSULConfigDedicatedUpPTsExtR13 = &msg.SoundingRSULConfigDedicatedUpPTsExtR13{Release: true}
	}
	if old, sets := triggeredSets(was), triggeredSets(d); old != sets {
		signalAperiodicSRS(m, &old, &sets)
	}
	if offset := d.Power.AperiodicSRSOffset; offset != was.Power.AperiodicSRSOffset {
		m.UplinkPowerControlDedicatedV1020 = &msg.UplinkPowerControlDedicatedV1020{PSRSOffsetApR10: new(min(offset+rrc.DefaultAperiodicSRSOffset, lastRelease10Offset))}
	}
	var none msg.UplinkPowerControlDedicatedV1130
	if later := laterSRSOffsets(&d.Power); *later != none || *laterSRSOffsets(&was.Power) != none {
		m.UplinkPowerControlDedicatedV1130 = later
	}
}

// srsSets holds the aperiodic SRS by trigger.
type srsSets [lte.SRSTriggers]lte.SRSDedicated

func triggeredSets(d *lte.Dedicated) (sets srsSets) {
	for trigger := lte.ByGrant; trigger < lte.SRSTriggers; trigger++ {
		sets[trigger] = *d.SRSFor(trigger)
	}
	return sets
}

// shared returns one of the sets, which all have its subframes, and whether any has four combs.
func (s *srsSets) shared() (one lte.SRSDedicated, fourCombs bool) {
	for _, set := range s {
		if set.Enabled {
			one, fourCombs = set, fourCombs || set.FourCombs
		}
	}
	return one, fourCombs
}

// format4Sets returns those of DCI format 4 in the form of some release.
func format4Sets[T any](s *srsSets, form func(*lte.SRSDedicated) T) (list []T) {
	for trigger := lte.ByFormat4; trigger < lte.SRSTriggers && s[trigger].Enabled; trigger++ {
		list = append(list, form(&s[trigger]))
	}
	return list
}

func signalAperiodicSRS(m *msg.PhysicalConfigDedicated, was, sets *srsSets) {
	old, hadFourCombs := was.shared()
	one, fourCombs := sets.shared()
	m.SoundingRSULConfigDedicatedAperiodicR10 = &msg.SoundingRSULConfigDedicatedAperiodicR10{Release: true}
	if old.ExtraUpPTS > 0 {
		m.SoundingRSULConfigDedicatedAperiodicUpPTsExtR13 = &msg.SoundingRSULConfigDedicatedAperiodicUpPTsExtR13{Release: true}
	}
	switch {
	case !one.Enabled:
	case one.ExtraUpPTS > 0:
		m.SoundingRSULConfigDedicatedAperiodicUpPTsExtR13 = &msg.SoundingRSULConfigDedicatedAperiodicUpPTsExtR13{Setup: sets.inUpPTS(&one)}
	default:
		m.SoundingRSULConfigDedicatedAperiodicR10 = &msg.SoundingRSULConfigDedicatedAperiodicR10{Setup: sets.release10(&one)}
		if fourCombs || hadFourCombs {
			combs := extend(&extend(&m.SoundingRSULConfigDedicatedAperiodicV1310).Setup)
			combs.SrsConfigApDCIFormat4V1310 = format4Sets(sets, func(s *lte.SRSDedicated) msg.SRSConfigApV1310 { return *laterCombs(s) })
			both := extend(&extend(&combs.SrsActivateApV1310).Setup)
			both.SrsConfigApDCIFormat0V1310, both.SrsConfigApDCIFormat1a2b2cV1310 = laterCombs(&sets[lte.ByGrant]), laterCombs(&sets[lte.ByAssignment])
		}
	}
}

func (s *srsSets) release10(one *lte.SRSDedicated) *msg.SoundingRSULConfigDedicatedAperiodicR10Setup {
	form := func(s *lte.SRSDedicated) msg.SRSConfigApR10 {
		return msg.SRSConfigApR10{
			SrsAntennaPortApR10: srsPorts(s), SrsBandwidthApR10: named("bw", s.Bandwidth), FreqDomainPositionApR10: s.Position,
			TransmissionCombApR10: s.Comb % 2, CyclicShiftApR10: named("cs", s.CyclicShift%8),
		}
	}
	m := &msg.SoundingRSULConfigDedicatedAperiodicR10Setup{SrsConfigIndexApR10: one.ConfigIndex, SrsConfigApDCIFormat4R10: format4Sets(s, form)}
	activate := extend(&m.SrsActivateApR10)
	activate.Release = uper.Null(!s[lte.ByGrant].Enabled)
	if !activate.Release {
		both := extend(&activate.Setup)
		both.SrsConfigApDCIFormat0R10, both.SrsConfigApDCIFormat1a2b2cR10 = form(&s[lte.ByGrant]), form(&s[lte.ByAssignment])
	}
	return m
}

func (s *srsSets) inUpPTS(one *lte.SRSDedicated) *msg.SoundingRSULConfigDedicatedAperiodicUpPTsExtR13Setup {
	form := func(s *lte.SRSDedicated) msg.SRSConfigApR13 {
		return msg.SRSConfigApR13{
			SrsAntennaPortApR13: srsPorts(s), SrsBandwidthApR13: named("bw", s.Bandwidth), FreqDomainPositionApR13: s.Position,
			TransmissionCombApR13: s.Comb, CyclicShiftApR13: named("cs", s.CyclicShift), TransmissionCombNumR13: srsCombs(s),
		}
	}
	m := &msg.SoundingRSULConfigDedicatedAperiodicUpPTsExtR13Setup{
		SrsUpPtsAddR13: named("sym", int(one.ExtraUpPTS)), SrsConfigIndexApR13: one.ConfigIndex, SrsConfigApDCIFormat4R13: format4Sets(s, form),
	}
	activate := extend(&m.SrsActivateApR13)
	activate.Release = uper.Null(!s[lte.ByGrant].Enabled)
	if !activate.Release {
		both := extend(&activate.Setup)
		both.SrsConfigApDCIFormat0R13, both.SrsConfigApDCIFormat1a2b2cR13 = form(&s[lte.ByGrant]), form(&s[lte.ByAssignment])
	}
	return m
}
