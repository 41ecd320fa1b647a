package journal

import (
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
)

// NarrowbandConfiguration is that of an NB-IoT connection. Timers are as in nbconfig.Dedicated, where -1 is infinite.
type NarrowbandConfiguration struct {
	// MaxRepetitions is 0 without a UE-specific search space.
	MaxRepetitions                   int     `in:"0,1,2,4,8,16,32,64,128,256,512,1024,2048"`
	Start                            float64 `in:"0..64"`
	Offset                           float64 `in:"0,0.125,0.25,0.375"`
	TwoProcesses, NoGroupHopping     bool
	AckRepetitions                   int     `in:"0,1,2,4,8,16,32,64,128"`
	PowerOffset                      float64 `in:"-8..7"`
	Alignment                        int     `in:"-1..10240"`
	PeriodicBSR, RetxBSR, SRProhibit int     `in:"-1..2048"`
}

// NarrowbandConfigurationOf returns the stored form.
func NarrowbandConfigurationOf(d nbconfig.Dedicated) *NarrowbandConfiguration {
	return &NarrowbandConfiguration{
		MaxRepetitions: d.Space.Max, Start: d.Space.G, Offset: d.Space.Offset, TwoProcesses: d.Space.TwoProcesses, NoGroupHopping: d.NoGroupHopping,
		AckRepetitions: d.AckRepetitions, PowerOffset: d.PowerOffset, Alignment: d.Alignment,
		PeriodicBSR: d.PeriodicBSR, RetxBSR: d.RetxBSR, SRProhibit: d.SRProhibit,
	}
}

// Dedicated is the reverse. A search space that cannot be is left out.
func (c *NarrowbandConfiguration) Dedicated() nbconfig.Dedicated {
	d := nbconfig.Dedicated{
		NoGroupHopping: c.NoGroupHopping, AckRepetitions: c.AckRepetitions, PowerOffset: c.PowerOffset, Alignment: c.Alignment,
		PeriodicBSR: c.PeriodicBSR, RetxBSR: c.RetxBSR, SRProhibit: c.SRProhibit,
	}
	if space := (nbiot.SearchSpace{Max: c.MaxRepetitions, G: c.Start, Offset: c.Offset, TwoProcesses: c.TwoProcesses}); space.Check() == nil {
		d.Space = space
	}
	return d
}
