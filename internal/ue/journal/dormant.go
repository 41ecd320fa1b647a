package journal

import "github.com/lteue/lteue/internal/lte"

type dormantTimers struct {
	Hibernation  int `in:"0..1280"`
	Deactivation int `in:"0..102400"`
}

type dormantCSI struct {
	Timing            csiTiming
	SubbandCycles     int `in:"0..4"`
	Submode           int `in:"0..2"`
	PeriodicityFactor int `in:"0,2,4"`
	Sets              [2]subframeSet
}

func dormantCSIOf(c *lte.DormantCSI) dormantCSI {
	return dormantCSI{csiTiming(c.CSITiming), c.SubbandCycles, c.Submode, c.PeriodicityFactor, [...]subframeSet{subframeSet(c.Sets[0]), subframeSet(c.Sets[1])}}
}

func (c *dormantCSI) live() lte.DormantCSI {
	return lte.DormantCSI{
		CSITiming: lte.CSITiming(c.Timing), SubbandCycles: c.SubbandCycles, Submode: c.Submode, PeriodicityFactor: c.PeriodicityFactor,
		Sets: [...]lte.SubframeSet{lte.SubframeSet(c.Sets[0]), lte.SubframeSet(c.Sets[1])},
	}
}
