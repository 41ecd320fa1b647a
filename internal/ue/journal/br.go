package journal

import "github.com/lteue/lteue/internal/lte"

// BandwidthReduced describes the UEs of a run whose RAT is LTE-M.
type BandwidthReduced struct {
	CategoryM2, FullDuplex, ModeAOnly bool `json:",omitempty"`
}

type brConfig struct {
	Mode                                   int `in:"0..2"`
	Narrowband                             int `in:"0..15"`
	MaxRepetitions                         int `in:"0,1,2,4,8,16,32,64,128,256"`
	StartHalves                            int `in:"0,2,3,4,5,8,10,16,20,40"`
	CSIRepetitions                         int `in:"0,1,2,4,8,16,32"`
	Hopping, PUSCHHopping                  bool
	Format1Repetitions, Format2Repetitions int `in:"0,1,2,4,8,16,32"`
	HasN1PUCCH                             bool
	N1PUCCH                                int `in:"0..2047"`
	WidePDSCH, WidePUSCH                   bool
	Options                                brOptions `json:",omitzero"`
}

type brOptions struct {
	LargeTBs, TenProcesses       bool
	AckBundling                  bool
	AckDelays                    uint8 `in:"0..2"`
	Enhanced                     bool
	LongPUCCH                    uint8 `in:"0,64,128"`
	QAM64, AlternativeCQI        bool
	FlexiblePDSCH, FlexiblePUSCH bool
	PUSCHOffset                  int8 `in:"-1..3"`
	UplinkAcks                   bool
	SubPRB                       bool
	SubPRBLocation               uint8 `in:"0..5"`
	ThreeToneShift               uint8 `in:"0..2"`
	SixToneShift                 uint8 `in:"0..3"`
}

type epdcchConfig struct {
	Subframes   subframeSet
	StartSymbol int `in:"0..4"`
	Sets        [2]epdcchSet
}

type epdcchSet struct {
	PRBs              int `in:"0,2,4,6,8"`
	Assignment        uint64
	Localised         bool
	ScramblingID      int `in:"0..503"`
	PUCCHOffset       int `in:"0..2047"`
	Mapping, SecondZP int `json:",omitempty" in:"0..4"`
}

func brOf(c *lte.BRDedicated) brConfig {
	return brConfig{
		Mode: int(c.Mode), Narrowband: c.Narrowband, MaxRepetitions: c.MaxRepetitions, StartHalves: c.StartHalves, CSIRepetitions: c.CSIRepetitions,
		Hopping: c.Hopping, PUSCHHopping: c.PUSCHHopping, Format1Repetitions: c.Format1Repetitions, Format2Repetitions: c.Format2Repetitions,
		HasN1PUCCH: c.HasN1PUCCH, N1PUCCH: c.N1PUCCH, WidePDSCH: c.WidePDSCH, WidePUSCH: c.WidePUSCH, Options: brOptions(c.BROptions),
	}
}

func (c *brConfig) live() lte.BRDedicated {
	return lte.BRDedicated{
		Mode: lte.CEMode(c.Mode), Narrowband: c.Narrowband, MaxRepetitions: c.MaxRepetitions, StartHalves: c.StartHalves, CSIRepetitions: c.CSIRepetitions,
		Hopping: c.Hopping, PUSCHHopping: c.PUSCHHopping, Format1Repetitions: c.Format1Repetitions, Format2Repetitions: c.Format2Repetitions,
		HasN1PUCCH: c.HasN1PUCCH, N1PUCCH: c.N1PUCCH, WidePDSCH: c.WidePDSCH, WidePUSCH: c.WidePUSCH, BROptions: lte.BROptions(c.Options),
	}
}

func epdcchOf(c *lte.EPDCCHConfig) epdcchConfig {
	return epdcchConfig{Subframes: subframeSet(c.Subframes), StartSymbol: c.StartSymbol, Sets: [2]epdcchSet{epdcchSet(c.Sets[0]), epdcchSet(c.Sets[1])}}
}

func (c *epdcchConfig) live() lte.EPDCCHConfig {
	return lte.EPDCCHConfig{Subframes: lte.SubframeSet(c.Subframes), StartSymbol: c.StartSymbol, Sets: [2]lte.EPDCCHSet{lte.EPDCCHSet(c.Sets[0]), lte.EPDCCHSet(c.Sets[1])}}
}
