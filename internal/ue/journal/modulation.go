package journal

import "github.com/lteue/lteue/internal/lte"

type modulationConfig struct {
	QAM1024   bool
	CQISet    uint8 `in:"0..2"`
	Scaling   uint8 `in:"0,4,5,6,7"`
	AltTBS    uint8 `in:"0..15"`
	Uplink256 uplink256
	MUST      mustConfig
}

type uplink256 struct {
	Format0, Format4 [2]bool
	BySet            bool
}

type mustConfig struct {
	Layers uint8 `in:"0,1,3"`
	HasPA  bool
	PA     float64 `in:"-6..3"`
}

func modulationOf(c *lte.ModulationConfig) modulationConfig {
	return modulationConfig{c.QAM1024, c.CQISet, c.Scaling, uint8(c.AltTBS), uplink256(c.Uplink256), mustConfig(c.MUST)}
}

func (c *modulationConfig) live() lte.ModulationConfig {
	return lte.ModulationConfig{
		QAM1024: c.QAM1024, CQISet: c.CQISet, Scaling: c.Scaling, AltTBS: lte.AltTBS(c.AltTBS),
		Uplink256: lte.Uplink256(c.Uplink256), MUST: lte.MUSTConfig(c.MUST),
	}
}
