package journal

import "github.com/lteue/lteue/internal/lte"

// framesConfig is the stored form of what HARQ timing, eIMTA and its sets of subframes add to a serving cell.
type framesConfig struct {
	// A structure is 0 for none, 1 for FDD, and 2 more than a TDD configuration.
	Reference           int `in:"0,4,6,7"`
	Feedback, Scheduler int `in:"0..8"`
	Shared              bool
	RNTI                uint16
	Commands            int             `in:"0..1023"`
	Period              int             `in:"0,1,2,4,8"` // in frames
	Resource            int             `in:"0..2047"`
	Cell                []eimtaCell     `json:",omitempty"`
	SecondPower         []secondPower   `json:",omitempty"`
	SecondOffsets       []secondOffsets `json:",omitempty"`
	SetRequests         int             `in:"0..15"`
	SecondSets          [2]uint8
	UpPTS               upPTS `json:",omitzero"`
}

type upPTS struct {
	Symbols uint8 `in:"0..6"`
	NoDMRS  bool
}

type eimtaCell struct {
	Index int `in:"1..5"`
	MBSFN [32]uint16
}

type secondPower struct {
	Subframes     uint16
	P0Nominal     int     `in:"-126..24"`
	P0UE          int     `in:"-8..7"`
	Alpha         float64 `in:"0..1"`
	HasPersistent bool
	Persistent    int `in:"-134..31"`
}

// secondOffsets is by the number of codewords.
type secondOffsets [2]struct {
	Ack     int `in:"0..14"`
	RI      int `in:"0..12"`
	CQI     int `in:"2..15"`
	LongAck longAckOffset
}

func framesOf(d *lte.Dedicated) framesConfig {
	timing, e, sets := d.Timing, d.EIMTA, d.SetChoice
	c := framesConfig{
		Reference: int(timing.Reference), Feedback: int(timing.Feedback), Scheduler: int(timing.Scheduler), Shared: timing.Shared, UpPTS: upPTS(timing.UpPTS),
		RNTI: uint16(e.RNTI), Commands: int(e.Commands), Period: int(e.Frames), Resource: int(e.Resource),
		SetRequests: int(sets.Requests), SecondSets: [2]uint8{uint8(sets.Second[0]), uint8(sets.Second[1])},
	}
	if e.Cell != nil {
		c.Cell = []eimtaCell{{Index: e.Cell.Index, MBSFN: e.Cell.MBSFN}}
	}
	if d.SecondPower != nil {
		c.SecondPower = []secondPower{secondPower(*d.SecondPower)}
	}
	if o := d.SecondOffsets; o != nil {
		c.SecondOffsets = make([]secondOffsets, 1)
		for i, beta := range o.Offsets {
			stored := &c.SecondOffsets[0][i]
			stored.Ack, stored.RI, stored.CQI, stored.LongAck = beta.Ack, beta.RI, beta.CQI, longAckOffset(o.LongAck[i])
		}
	}
	return c
}

func (c *framesConfig) secondOffsets() *lte.SecondOffsets {
	if len(c.SecondOffsets) == 0 {
		return nil
	}
	o := new(lte.SecondOffsets)
	for i, stored := range c.SecondOffsets[0] {
		o.Offsets[i], o.LongAck[i] = lte.BetaOffsets{Ack: stored.Ack, RI: stored.RI, CQI: stored.CQI}, lte.LongAckOffset(stored.LongAck)
	}
	return o
}

func (c *framesConfig) timing() lte.TimingConfig {
	return lte.TimingConfig{Reference: lte.Structure(c.Reference), Shared: c.Shared, Feedback: lte.Structure(c.Feedback), Scheduler: lte.Structure(c.Scheduler), UpPTS: lte.UpPTS(c.UpPTS)}
}

func (c *framesConfig) eimta() lte.EIMTAConfig {
	e := lte.EIMTAConfig{RNTI: lte.RNTI(c.RNTI), Commands: uint16(c.Commands), Frames: uint8(c.Period), Resource: uint16(c.Resource)}
	if len(c.Cell) > 0 {
		e.Cell = &lte.EIMTACell{Index: c.Cell[0].Index, MBSFN: c.Cell[0].MBSFN}
	}
	return e
}

func (c *framesConfig) setChoice() lte.CSISetChoice {
	return lte.CSISetChoice{Requests: uint8(c.SetRequests), Second: [2]lte.CellSet{lte.CellSet(c.SecondSets[0]), lte.CellSet(c.SecondSets[1])}}
}

func (c *framesConfig) secondPower() *lte.SecondPowerSet {
	if len(c.SecondPower) == 0 {
		return nil
	}
	return new(lte.SecondPowerSet(c.SecondPower[0]))
}
