package csi

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
)

// level is a row of a CQI table: Q_m, and the code rate times 1024.
type level struct{ modulation, rate int }

// levels is TS 36.213 Tables 7.2.3-1, -2 and -4.
var levels = [lte.Tables][MaxCQI + 1]level{
	{{2, 0}, {2, 78}, {2, 120}, {2, 193}, {2, 308}, {2, 449}, {2, 602}, {4, 378}, {4, 490}, {4, 616}, {6, 466}, {6, 567}, {6, 666}, {6, 772}, {6, 873}, {6, 948}},
	{{2, 0}, {2, 78}, {2, 193}, {2, 449}, {4, 378}, {4, 490}, {4, 616}, {6, 466}, {6, 567}, {6, 666}, {6, 772}, {6, 873}, {8, 711}, {8, 797}, {8, 885}, {8, 948}},
	{{2, 0}, {2, 78}, {2, 193}, {2, 449}, {4, 378}, {4, 616}, {6, 567}, {6, 666}, {6, 772}, {6, 873}, {8, 711}, {8, 797}, {8, 885}, {8, 948}, {10, 853}, {10, 948}},
}

// ceilings holds, by table, an SINR about 3 dB above that of the highest CQI.
var ceilings = [lte.Tables]float32{200, 800, 3000}

// Meaning returns Q_m and the code rate of a CQI. The rate of CQI 0 is 0.
func Meaning(cqi int, table lte.Table) (qm int, rate float64) {
	l := levels[table][cqi]
	return l.modulation, float64(l.rate) / 1024
}

func (l level) efficiency() float32 { return float32(l.modulation*l.rate) / 1024 }

// information holds, for each modulation from QPSK up, the mutual information in bits between the coded bits of a
// symbol and their soft bits. The effective SINR of a codeword is the flat one that gives the same mean.
type information [modulation.MaxOrder / 2]float32

func (i *information) of(l level) float32 { return i[l.modulation/2-1] }

// The rows of informationBySINR are at the values of 1 + SINR whose float32 has only zeros after its first rowBits bits of mantissa.
const (
	rowBits  = 2
	rowShift = 23 - rowBits
	unity    = 127 << 23
)

// add adds the information of a symbol with a mean square error, which is 1/(1 + SINR).
func (i *information) add(meanSquareError float32) {
	const last = (len(informationBySINR)-1)<<rowShift - 1
	if !(meanSquareError < 1) { // also NaN
		return
	}
	place := min(math.Float32bits(1/meanSquareError)-unity, uint32(last))
	below, above := &informationBySINR[place>>rowShift], &informationBySINR[place>>rowShift+1]
	fraction := float32(place&(1<<rowShift-1)) / (1 << rowShift)
	for m := range i {
		i[m] += below[m] + fraction*(above[m]-below[m])
	}
}

// scale is a CQI table, with the information that each CQI and the one below it need under its modulation.
type scale struct {
	levels *[MaxCQI + 1]level
	needed [MaxCQI + 1]information
}

var scales = func() (all [lte.Tables]scale) {
	for table := range all {
		all[table].levels = &levels[table]
		for cqi, dB := range thresholds[table] {
			all[table].needed[cqi+1].add(float32(1 / (1 + math.Pow(10, dB/10))))
		}
	}
	return all
}()

// grade returns the highest CQI that the mean of some symbols' information allows, and the bits a symbol that it is
// worth with the part of the next step that it has gone.
func (s *scale) grade(sum *information, symbols int) (cqi int, efficiency float32) {
	mean := func(cqi int) float32 { return sum.of(s.levels[cqi]) / float32(symbols) }
	for cqi = MaxCQI; cqi > 0 && mean(cqi) < s.needed[cqi].of(s.levels[cqi]); {
		cqi--
	}
	efficiency = s.levels[cqi].efficiency()
	if cqi == MaxCQI {
		return cqi, efficiency
	}
	next := s.levels[cqi+1]
	from, to := s.needed[cqi].of(next), s.needed[cqi+1].of(next)
	return cqi, efficiency + max(mean(cqi+1)-from, 0)/(to-from)*(next.efficiency()-efficiency)
}
