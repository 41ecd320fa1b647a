package journal

import "github.com/lteue/lteue/internal/lte"

// emimoConfig is the stored form of eMIMO-Type.
type emimoConfig struct {
	N1, N2            int              `json:",omitempty" in:"0..16"`
	O1, O2            int              `json:",omitempty" in:"0,1,4,8"`
	Config            int              `json:",omitempty" in:"0..4"`
	Aggregation       csiRSAggregation `json:",omitzero"`
	Density           csiRSDensity     `json:",omitzero"`
	Count             int              `in:"1..8"`
	Resources         [8]emimoResource
	Beams             [2]beamRestriction `json:",omitzero"`
	PortSelection     bool               `json:",omitempty"`
	ChannelRestricted bool               `json:",omitempty"`
	Listed            [8]csiRSConfig     `json:",omitzero"`
	Activated         int                `json:",omitempty" in:"0..4"`
	Aperiodic         bool               `json:",omitempty"`
}

type csiRSAggregation struct {
	Further   uint8    `in:"0..6"`
	Resources [6]uint8 `in:"0..31"`
	Combs     [6]uint8 `in:"0..2"`
	CDM       uint8    `in:"0,2,4,8"`
}

type csiRSDensity struct {
	Spacing uint8 `in:"0..3"`
	Comb    uint8 `in:"0..2"`
}

type emimoResource struct {
	NZP          int         `json:",omitempty" in:"0..24"`
	FourPortsR12 bool        `json:",omitempty"`
	Sets         [2]emimoSet `json:",omitzero"`
}

type emimoSet struct {
	IM                                     int `in:"0..24"`
	Given                                  bool
	PC                                     int `in:"-8..15"`
	CodebookRestriction, SecondRestriction uint64
}

type beamRestriction struct {
	Barred      [8]uint64
	BarredRanks uint8
	Weakened    uint32
}

type criTiming struct {
	Enabled     bool
	ConfigIndex int `in:"0..1023"`
}

func emimoOf(e *lte.EMIMO) *emimoConfig {
	if e == nil {
		return nil
	}
	s := &emimoConfig{
		N1: e.Array.N1, N2: e.Array.N2, O1: e.Array.O1, O2: e.Array.O2, Config: e.Array.Config, Aggregation: csiRSAggregation(e.Aggregation),
		Density: csiRSDensity(e.Density), Count: e.Count, Beams: [...]beamRestriction{beamRestriction(e.Beams[0]), beamRestriction(e.Beams[1])},
		PortSelection: e.PortSelection, ChannelRestricted: e.ChannelRestricted, Activated: e.Activated, Aperiodic: e.Aperiodic,
	}
	for i, r := range &e.Resources {
		s.Resources[i] = emimoResource{r.NZP, r.FourPortsR12, [...]emimoSet{emimoSet(r.Sets[0]), emimoSet(r.Sets[1])}}
		s.Listed[i] = csiRSOf(&e.Listed[i])
	}
	return s
}

func (s *emimoConfig) live() *lte.EMIMO {
	if s == nil {
		return nil
	}
	e := &lte.EMIMO{
		Array: lte.Array{N1: s.N1, N2: s.N2, O1: s.O1, O2: s.O2, Config: s.Config}, Aggregation: lte.CSIRSAggregation(s.Aggregation),
		Density: lte.CSIRSDensity(s.Density), Count: s.Count, Beams: [...]lte.BeamRestriction{lte.BeamRestriction(s.Beams[0]), lte.BeamRestriction(s.Beams[1])},
		PortSelection: s.PortSelection, ChannelRestricted: s.ChannelRestricted, Activated: s.Activated, Aperiodic: s.Aperiodic,
	}
	for i, r := range &s.Resources {
		e.Resources[i] = lte.EMIMOResource{NZP: r.NZP, FourPortsR12: r.FourPortsR12, Sets: [...]lte.EMIMOSet{lte.EMIMOSet(r.Sets[0]), lte.EMIMOSet(r.Sets[1])}}
		e.Listed[i] = s.Listed[i].live()
	}
	return e
}
