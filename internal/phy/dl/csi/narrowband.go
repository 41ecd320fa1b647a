package csi

import (
	"math"
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// MaxBRCQI is the last CQI of TS 36.213 Table 7.2.3-3. From 2 on, each is the one below it in Table 7.2.3-1.
const MaxBRCQI = 10

// monitored lists, in rising order, the narrowbands of a BL/CE UE's MPDCCH, on which it reports. Another UE has none.
type monitored struct {
	narrowbands [4]int
	count       int
}

// bandwidthReduce leaves a BL/CE UE one layer and no subbands (TS 36.213 7.2.1, 7.2.2).
func (s *setup) bandwidthReduce() {
	br := &s.config.BR
	if br.MaxRepetitions == 0 {
		return
	}
	s.bands, s.hasRI, s.maxRank, s.riBits = bands{}, false, 1, 0
	s.hasPMI = s.ports > 1 && (s.config.TransmissionMode == 6 || s.config.TransmissionMode == 9 && s.config.CSI.ReportPMI)
	hopping := s.cell.BR.Hopping(lte.ModeA, br.Hopping)
	list := s.monitored.narrowbands[:0]
	for hop := range max(hopping.Narrowbands, 1) {
		list = append(list, (br.Narrowband+hop*hopping.Offset)%lte.Narrowbands(s.cell.PRB))
	}
	slices.Sort(list)
	s.monitored.count = len(slices.Compact(list))
}

// walkNarrowband is TS 36.212 Table 5.2.2.6.3-1, with the position of TS 36.213 Table 7.2.1-6.
func (s *setup) walkNarrowband(r *Report, c *cursor) {
	choice, position := r.selected(), bits.TrailingZeros32(r.Selected)%32
	r.CQI[0] = c.field(r.CQI[0], 4)
	choice.CQI[0] = min(c.differential(choice.CQI[0], r.CQI[0], selectedLevels), MaxBRCQI)
	if s.monitored.count == 1 {
		choice.CQI = r.CQI
	}
	r.share(1<<min(c.field(position, max(lte.CeilLog2(s.monitored.count), 1)), s.monitored.count-1), choice)
}

// fillBR makes the choices of a BL/CE UE's report, whose Subbands are the monitored narrowbands.
func (r *Reporter) fillBR() {
	// CQI 1 has 40/78 of the code rate of CQI 2.
	const lowestStep = 78.0 / 40
	c, report, count := &r.meter.chooser, &r.report, r.monitored.count
	c.begin(&r.setup, nil, 0)
	r.measure()
	c.gatherNarrowbands(float64(max(r.config.BR.CSIRepetitions, 1)))
	if r.hasPMI {
		c.coarse.sample(&c.channel)
	}
	s, _ := c.candidates(Type2, 1)
	report.PMI = c.bestOverall(1, s)
	// The last entry is for all narrowbands together.
	var cqis [len(monitored{}.narrowbands) + 1]int
	grade := func(i int) int {
		narrowbands := uint32(1) << i
		if i == count {
			narrowbands--
		}
		sum := c.tally(1, report.PMI, lte.NarrowbandPRBs, narrowbands)
		cqi, _ := c.grade(&sum, 1)
		return cqi[0]
	}
	for i := range count + 1 {
		if cqi := grade(i); cqi > 0 {
			cqis[i] = min(cqi+1, MaxBRCQI)
		}
	}
	c.amplify(lowestStep)
	for i := range count + 1 {
		if cqis[i] == 0 {
			cqis[i] = min(grade(i), 1)
		}
	}
	report.CQI[0] = cqis[count]
	if report.Type == Mode2BR {
		best := slices.Index(cqis[:count], slices.Max(cqis[:count]))
		report.share(1<<best, Choice{PMI: report.PMI, CQI: [lte.MaxCodewords]int{cqis[best]}})
	}
}

// gatherNarrowbands fills the channel with the monitored narrowbands, over and over, at the SINR that some repetitions give.
func (c *chooser) gatherNarrowbands(repetitions float64) {
	var kept [len(monitored{}.narrowbands) * lte.NarrowbandPRBs]complex64
	width := c.monitored.count * lte.NarrowbandPRBs
	for antenna := range c.antennas {
		for port := range c.channel.ports {
			path := c.path(antenna, port)
			for i := range width {
				kept[i] = path.At(lte.NarrowbandStart(c.prb, c.monitored.narrowbands[i/lte.NarrowbandPRBs]) + i%lte.NarrowbandPRBs)
			}
			for prb := range c.prb {
				path.Set(prb, kept[prb%width])
			}
		}
	}
	c.amplify(repetitions)
}

func (c *chooser) amplify(power float64) {
	for antenna := range c.antennas {
		for port := range c.channel.ports {
			path := c.path(antenna, port)
			path.Scale(path, complex(float32(math.Sqrt(power)), 0))
		}
	}
}
