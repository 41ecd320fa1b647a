package csi

import (
	"math"
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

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
	_, highest := brTableOf(&s.config.BR)
	choice.CQI[0] = min(c.differential(choice.CQI[0], r.CQI[0], selectedLevels), highest)
	if s.monitored.count == 1 {
		choice.CQI = r.CQI
	}
	r.share(1<<min(c.field(position, max(lte.CeilLog2(s.monitored.count), 1)), s.monitored.count-1), choice)
}

// fillBR makes the choices of a BL/CE UE's report, whose Subbands are the monitored narrowbands.
func (r *Reporter) fillBR() {
	c, report, count, br := &r.meter.chooser, &r.report, r.monitored.count, &r.config.BR
	table, highest := brTableOf(br)
	repetitions := table[highest].repetitionsIn(br)
	c.setup = &r.setup
	r.measure()
	c.gatherNarrowbands(repetitions)
	if r.hasPMI {
		c.coarse.sample(&c.channel)
	}
	subset, _ := c.candidates(Type2, 1)
	report.PMI = c.bestOverall(1, subset)
	// The last entry is for all narrowbands together.
	var cqis [len(monitored{}.narrowbands) + 1]int
	var sums [len(cqis)]tally
	for cqi, open := highest, count+1; cqi > 0 && open > 0; cqi-- {
		row := &table[cqi]
		changes := row.repetitionsIn(br) != repetitions
		if changes {
			c.amplify(row.repetitionsIn(br) / repetitions)
			repetitions = row.repetitionsIn(br)
		}
		for i := range count + 1 {
			narrowbands := uint32(1) << i
			if i == count {
				narrowbands--
			}
			if cqis[i] == 0 && (changes || cqi == highest) {
				sums[i] = c.tally(1, report.PMI, lte.NarrowbandPRBs, narrowbands)
			}
			hops := i == count && br.Hopping && row.modulation == 6 // which 64QAM cannot
			if cqis[i] == 0 && !hops && sums[i].sums[0].of(row.level) >= row.needed*float32(sums[i].symbols[0]) {
				cqis[i], open = cqi, open-1
			}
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
		for port := range c.ports {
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
		for port := range c.ports {
			path := c.path(antenna, port)
			path.Scale(path, complex(float32(math.Sqrt(power)), 0))
		}
	}
}
