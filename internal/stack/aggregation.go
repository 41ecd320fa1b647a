package stack

import (
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// Radio is what RRC must know of the radio's carriers, to claim them and to accept SCells.
type Radio interface {
	// Carriers lists the serving cell's first.
	// A band beyond 64 is among them only if it is that cell's.
	Carriers() []Carrier
	// CheckSCells returns an rrc.Unsupported or a *rrc.Fault if the UE cannot use a configuration's SCells beside a
	// PCell on an EARFCN, which in a handover is the target's.
	CheckSCells(config *rrc.Config, earfcn int) error
}

// Carrier is one of the radio's.
type Carrier struct {
	Band int
	// Frequency is that of the downlink, in Hz.
	Frequency float64
	Transmits bool
	// Retuned is set if the receiver must leave the serving cell for it, so that it cannot be aggregated.
	Retuned bool
}

// checkSCells refuses them unless the radio has their carriers.
func (s *Stack) checkSCells(config *rrc.Config) error {
	switch {
	case !config.MAC.Aggregates():
		return nil
	case s.channels.Keys == nil:
		return &rrc.Fault{Clause: "TS 36.331 5.3.1.1", Text: "it adds an SCell before security is active"}
	case s.cfg.Radio == nil:
		return rrc.Unsupported("an SCell, for a radio with one carrier,")
	case s.handover != nil:
		return s.cfg.Radio.CheckSCells(config, s.handover.target.earfcn)
	}
	return s.cfg.Radio.CheckSCells(config, s.earfcn)
}

// ReleaseTAG takes the MAC's word that a secondary timing advance group has lost its alignment.
func (s *Stack) ReleaseTAG(cells lte.CellSet) { s.setConfig(s.config.ReleaseTAG(cells)) }

// bandEntry is one band's part in a combination: so many contiguous carriers each way, in a bandwidth class.
type bandEntry struct {
	band             int
	downlink, uplink uper.Enum
}

// combinations returns every way to aggregate the first carrier with others (TS 36.101 5.6A), the smallest first.
func combinations(carriers []Carrier) (all [][]bandEntry) {
	// RRC has room for 128, and each set of carriers may have three.
	const mostCarriers, mostCombinations = 8, 127
	others := carriers[1:min(len(carriers), mostCarriers)]
	for size := 1; size < lte.MaxServingCells; size++ {
		for set := range uint(1) << len(others) {
			if bits.OnesCount(set) != size {
				continue
			}
			chosen := carriers[:1:1]
			for i, c := range others {
				if set>>i&1 != 0 {
					chosen = append(chosen, c)
				}
			}
			for _, combination := range classesOf(chosen) {
				if len(all) < mostCombinations && !slices.ContainsFunc(all, func(known []bandEntry) bool { return slices.Equal(known, combination) }) {
					all = append(all, combination)
				}
			}
		}
	}
	return all
}

// classesOf describes some carriers with an entry for each, and where they can be contiguous also with one for each run.
// The radio does not know how wide the cells are, so two neighbours are both class B and class C.
func classesOf(carriers []Carrier) [][]bandEntry {
	const widest = 20e6
	carriers = slices.Clone(carriers)
	slices.SortFunc(carriers, func(a, b Carrier) int { return int(a.Frequency - b.Frequency) })
	entries := func(joined bool, pair uper.Enum) (list []bandEntry) {
		classes := [...]uper.Enum{1: "a", 2: pair, 3: "d", 4: "e", 5: "f"}
		var down, up int
		for i, c := range carriers {
			if !joined || i == 0 || c.Band != carriers[i-1].Band || c.Frequency-carriers[i-1].Frequency > widest {
				list, down, up = append(list, bandEntry{band: c.Band}), 0, 0
			}
			down++
			if c.Transmits {
				up++
			}
			list[len(list)-1].downlink, list[len(list)-1].uplink = classes[down], classes[up]
		}
		return list
	}
	return [][]bandEntry{entries(false, ""), entries(true, "c"), entries(true, "b")}
}

// claimAggregation adds the band combinations to the capabilities of a UE with one carrier.
func claimAggregation(m *msg.UEEUTRACapability, carriers []Carrier) {
	const yes, maxShortBand = "supported", 64
	carriers = slices.DeleteFunc(slices.Clone(carriers), func(c Carrier) bool { return c.Retuned })
	if len(carriers) < 2 {
		return
	}
	v1020 := m.NonCriticalExtension.NonCriticalExtension.NonCriticalExtension
	v1090 := v1020.NonCriticalExtension.NonCriticalExtension
	v1130 := v1090.NonCriticalExtension
	if v1020.PhyLayerParametersV1020 == nil {
		v1020.PhyLayerParametersV1020 = new(msg.PhyLayerParametersV1020)
	}
	phy, list := v1020.PhyLayerParametersV1020, &v1020.RfParametersV1020.SupportedBandCombinationR10
	phy.CrossCarrierSchedulingR10 = yes
	layers := (*list)[0][0].BandParametersDLR10[0].SupportedMIMOCapabilityDLR10
	r11 := make([]msg.BandCombinationParametersV1130, len(*list))
	for _, combination := range combinations(carriers) {
		var bands []msg.BandParametersR10
		var timing msg.BandCombinationParametersV1130
		uplinks := 0
		for _, entry := range combination {
			band := msg.BandParametersR10{
				BandEUTRAR10:        min(entry.band, maxShortBand),
				BandParametersDLR10: []msg.CAMIMOParametersDLR10{{CaBandwidthClassDLR10: entry.downlink, SupportedMIMOCapabilityDLR10: layers}},
			}
			if entry.uplink != "" {
				band.BandParametersULR10 = []msg.CAMIMOParametersULR10{{CaBandwidthClassULR10: entry.uplink}}
				uplinks++
			}
			if uplinks > 1 || entry.uplink > "a" {
				timing.MultipleTimingAdvanceR11 = yes
			}
			bands = append(bands, band)
		}
		*list, r11 = append(*list, bands), append(r11, timing)
		if long := v1090.RfParametersV1090; long != nil {
			long.SupportedBandCombinationV1090 = append(long.SupportedBandCombinationV1090, longBands(combination))
		}
	}
	v1130.RfParametersV1130.SupportedBandCombinationV1130 = r11
}

func longBands(combination []bandEntry) (bands []msg.BandParametersV1090) {
	const maxShortBand = 64
	for _, entry := range combination {
		var band msg.BandParametersV1090
		if entry.band > maxShortBand {
			band.BandEUTRAV1090 = &entry.band
		}
		bands = append(bands, band)
	}
	return bands
}

// claimBands adds those of the further carriers to each list that has an entry for every band.
func claimBands(m *msg.UEEUTRACapability, carriers []Carrier) {
	bands := &m.RfParameters.SupportedBandListEUTRA
	v940 := m.NonCriticalExtension.NonCriticalExtension
	v1020 := v940.NonCriticalExtension
	r12 := v1020.NonCriticalExtension.NonCriticalExtension.NonCriticalExtension.NonCriticalExtension.NonCriticalExtension.NonCriticalExtension.NonCriticalExtension
	for _, c := range carriers {
		listed := slices.ContainsFunc(*bands, func(b msg.SupportedBandEUTRA) bool { return b.BandEUTRA == c.Band })
		if listed || c.Band == carriers[0].Band {
			continue
		}
		*bands = append(*bands, msg.SupportedBandEUTRA{BandEUTRA: c.Band})
		if r12 != nil {
			list := &r12.RfParametersV1250.SupportedBandListEUTRAV1250
			*list = append(*list, (*list)[0])
		}
		if v9c0 := v940.LateNonCriticalExtension.NonCriticalExtension; v9c0 != nil && v9c0.NonCriticalExtension.NonCriticalExtension != nil {
			long := v9c0.NonCriticalExtension.NonCriticalExtension.RfParametersV9e0
			long.SupportedBandListEUTRAV9e0 = append(long.SupportedBandListEUTRAV9e0, msg.SupportedBandEUTRAV9e0{})
		}
	}
	needs := msg.BandInfoEUTRA{InterFreqBandList: slices.Repeat(m.MeasParameters.BandListEUTRA[0].InterFreqBandList[:1], len(*bands))}
	m.MeasParameters.BandListEUTRA = slices.Repeat([]msg.BandInfoEUTRA{needs}, len(*bands))
	v1020.MeasParametersV1020.BandCombinationListEUTRAR10 = slices.Repeat([]msg.BandInfoEUTRA{needs}, len(v1020.RfParametersV1020.SupportedBandCombinationR10))
}

// capabilityMessage returns what the UE claims on its serving cell.
func (s *Stack) capabilityMessage(claimed Capabilities) *msg.UEEUTRACapability {
	m := claimed.message(s.serving.Access.Band, s.serving.Cell.Duplex)
	if claimed.CategoryM != 0 {
		claimed.claimBR(m, s.serving.Cell.Duplex)
		return m
	}
	claimed.claimCategory(m)
	if s.cfg.Radio != nil {
		carriers := s.cfg.Radio.Carriers()
		claimAggregation(m, carriers)
		claimBands(m, carriers)
	}
	claimed.claimFeatures(m)
	return m
}
