package nbenb

import (
	"math"

	"github.com/lteue/lteue/internal/phy/nbiot"
)

// link chooses sizes and repetitions for an SNR in dB.
type link struct {
	snr float64
	// elements counts those of an NPDSCH in a subframe.
	elements int
	inBand   bool
	// tones and spacing are those of a UE that can use several tones.
	tones   int
	spacing nbiot.Spacing
}

// format is the size of a TB and what it takes, in the fields of a DCI.
type format struct{ mcs, resource, repetition, bits int }

const crcBits = 24

func newLink(config *Config, cell *nbiot.Cell, snr float64) link {
	l := link{snr: snr, elements: 168 - 8*cell.Ports, inBand: cell.Mode.InBand(), tones: 1}
	if l.inBand {
		l.elements = 100
	}
	switch {
	case config.Narrow || snr < -14:
		l.spacing = nbiot.Spacing3k75
	case config.SingleTone:
	case snr >= 3:
		l.tones = 12
	case snr >= 0:
		l.tones = 6
	case snr >= -3:
		l.tones = 3
	}
	return l
}

// capacity returns the bits that a QPSK element carries safely when it is repeated. It lies some dB under Shannon's
// bound, and more where the channel is hard to estimate.
func capacity(snr float64, repetitions int) float64 {
	const highest = 1.8
	loss := 5 + min(max(-snr, 0), 20)/5
	return min(math.Log2(1+float64(repetitions)*math.Pow(10, (snr-loss)/10)), highest)
}

// controlRepetitions returns R for a DCI.
func (l *link) controlRepetitions() int {
	const bits, margin = nbiot.MaxDCIBits + 16, 2
	r := 1
	for r < nbiot.MaxRepetitions && capacity(l.snr-margin, r)*float64(l.elements) < bits {
		r *= 2
	}
	return r
}

// choose returns the shortest format that holds some bits or, if none does in a bearable time, the fastest. size gives
// a format's bits, or 0 if there is none; unit is the elements and the subframes of one resource.
func choose(wanted, most int, snr float64, elements, subframes int, size func(mcs, resource int) int) (best format) {
	const longest, overhead = 1000, 40 // subframes
	var bestScore float64
	for repetition := range 8 {
		for resource, units := range nbiot.Units {
			time := subframes * units << repetition
			limit := min(most, int(capacity(snr, 1<<repetition)*float64(units*elements))-crcBits)
			for mcs := range 14 {
				bits := size(mcs, resource)
				// Padding makes a format less robust, so among equals the first wins.
				score := float64(min(bits, wanted)) / float64(time+overhead)
				if bits >= wanted {
					score *= 2
				}
				if time > longest {
					score /= 100
				}
				if bits > 0 && bits <= limit && score > bestScore {
					best, bestScore = format{mcs, resource, repetition, bits}, score
				}
			}
		}
	}
	if best.bits == 0 {
		return format{0, 7, 7, size(0, 7)}
	}
	return best
}

func (l *link) downlink(bytes, most int) format {
	return choose(8*bytes, most, l.snr, l.elements, 1, func(mcs, resource int) int {
		if l.inBand && mcs > 10 {
			return 0
		}
		return nbiot.DownlinkTBS(mcs, resource)
	})
}

// whole is downlink for a message that cannot be segmented.
func (l *link) whole(bytes int) format {
	return choose(8*bytes, nbiot.MaxDownlinkBitsNB1, l.snr, l.elements, 1, func(mcs, resource int) int {
		if bits := nbiot.DownlinkTBS(mcs, resource); bits >= 8*bytes && mcs <= 10 {
			return bits
		}
		return 0
	})
}

// uplinkSNR is that of a resource element. A UE's power is limited, so fewer tones have more.
func (l *link) uplinkSNR(tones int) float64 {
	return l.snr + 10*math.Log10(float64(l.spacing.Subcarriers())/float64(tones))
}

// singleToneElements counts those of data in a resource unit of one tone.
const singleToneElements = 96

func (l *link) uplink(bytes, most, tones int) format {
	if tones > 1 {
		return choose(8*bytes, most, l.uplinkSNR(tones), 144, 12/tones, nbiot.UplinkTBS)
	}
	return choose(8*bytes, most, l.uplinkSNR(1)-1, singleToneElements, [...]int{8, 32}[l.spacing], func(mcs, resource int) int {
		switch { // TS 36.213 Table 16.5.1.2-1; the first two have BPSK
		case mcs < 2 || mcs > 10:
			return 0
		case mcs == 2:
			mcs = 1
		}
		return nbiot.UplinkTBS(mcs, resource)
	})
}

// msg3 returns the RAR's grant, but for its place. It is on one tone, and has three resource units of QPSK.
func (l *link) msg3() nbiot.RARGrant {
	const bits, units = 88 + crcBits, 3
	g := nbiot.RARGrant{Spacing: l.spacing, MCS: 1}
	for g.Repetition < 7 && capacity(l.uplinkSNR(1)-3, 1<<g.Repetition)*units*singleToneElements < bits {
		g.Repetition++
	}
	return g
}

// ackRepetitions is for an SNR that also tells silence from a NACK.
func (l *link) ackRepetitions() int {
	const needed = 9 // dB
	return 1 << min(max(int(math.Ceil((needed-l.uplinkSNR(1))/3)), 0), 7)
}
