package explain

import (
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rt/event"
)

// Reason is one word for why a TB has failed.
type Reason string

// The reasons.
const (
	NotTried      Reason = "not-tried"
	NoSignal      Reason = "no-signal"
	HighCodeRate  Reason = "code-rate"
	MissedFirstTx Reason = "missed-first-transmission"
	Burst         Reason = "burst"
	LowSINR       Reason = "low-sinr"
	Marginal      Reason = "marginal"
	Unexplained   Reason = "unexplained"
)

// Failure is a TB that gave no PDU.
type Failure struct {
	event.PDSCH
	// Recovered is the subframe in which a retransmission decoded, or nil.
	Recovered *event.Moment
	settled   bool
}

// NeededSINR returns roughly the effective SINR in dB at which nine TBs in ten decode from one transmission: Shannon's
// bound, the turbo code's distance from it, and more where the constellation's own limit is near.
func NeededSINR(qm int, codeRate float64) float64 {
	const gap, nearLimit, perCodeRate = 1.7, 0.75, 10
	return units.Decibels(math.Exp2(float64(qm)*codeRate)-1) + gap + perCodeRate*max(codeRate-nearLimit, 0)
}

// Why returns the reason for a failure, and the evidence.
func (s *Subframe) Why(f *Failure) (Reason, string) {
	reason, evidence := s.why(&f.PDSCH)
	switch {
	case f.Recovered != nil:
		evidence += fmt.Sprintf(" It decoded with the retransmission in %d.%d.", f.Recovered.SFN, f.Recovered.Subframe)
	case !isBroadcast(f.RNTI):
		evidence += " No retransmission of it decoded in what followed."
	}
	return reason, evidence
}

func (s *Subframe) why(p *event.PDSCH) (Reason, string) {
	const highestCodeRate, doubt, silent, loud = 0.93, 2, -9, 5 // the last three in dB
	if p.Outcome == event.Untried && p.Bytes == 0 {
		return MissedFirstTx, fmt.Sprintf("MCS %d takes its size from an earlier transmission, whose PDCCH was not found.", p.MCS)
	}
	if p.Outcome == event.Untried && lte.RNTI(p.RNTI) == lte.MRNTI {
		return NoSignal, "A PMCH is scheduled, and its MBSFN reference signals are missing."
	}
	if p.Outcome == event.Untried {
		return NotTried, "It was not decoded: the host was short of time, or the assignment cannot be received in this subframe."
	}
	needed, level := NeededSINR(p.Modulation, p.CodeRate), s.levels(p)
	figures := fmt.Sprintf("the SINR is %.1f dB, and MCS %d at a code rate of %.2f needs about %.1f dB", p.SINR, p.MCS, p.CodeRate, needed)
	switch {
	case level.mean < silent:
		return NoSignal, fmt.Sprintf("Its REs are %.0f dB below the CRS: the eNB sent nothing there, or the PDCCH was a false alarm.", -level.mean)
	case p.CodeRate > highestCodeRate && !p.Retransmission:
		return HighCodeRate, fmt.Sprintf("Its code rate is %.2f, and above 0.93 a UE need not decode a first transmission (TS 36.213 7.1.7).", p.CodeRate)
	case level.excess > loud:
		return Burst, fmt.Sprintf("Symbol %d has %.0f dB more power than the others, as from a burst of interference; %d of %d CBs failed.",
			level.loudest, level.excess, p.FailedCBs, p.CBs)
	case p.SINR < needed-doubt:
		return LowSINR, fmt.Sprintf("The signal is too poor for the MCS: %s. The CRS have an SNR of %.1f dB over the whole band.", figures, s.snr)
	case p.RV != 0 && !p.Retransmission && !isBroadcast(p.RNTI):
		return MissedFirstTx, fmt.Sprintf("RV %d has few systematic bits, and no earlier transmission was found to combine it with.", p.RV)
	case p.SINR < needed+doubt:
		return Marginal, fmt.Sprintf("It is at the edge, where link adaptation accepts a failure now and then: %s.", figures)
	}
	return Unexplained, fmt.Sprintf("Noise does not explain it: %s; %d of %d CBs failed. Interference that spares the reference signals could, "+
		"and so could an eNB that uses another MCS table, precoder, p-a or soft buffer than the UE assumes.", figures, p.FailedCBs, p.CBs)
}

// powerLevels describes the received power of a PDSCH's REs, in dB: mean against the CRS, and excess of the loudest symbol over the median.
type powerLevels struct {
	mean, excess float64
	loudest      int
}

func (s *Subframe) levels(p *event.PDSCH) (l powerLevels) {
	var reference, references float64
	var bySymbol []float64
	grid := s.Grid()
	for symbol, row := range grid[:min(len(grid), len(s.values)/len(grid[0]))] {
		var sum, count float64
		for k, use := range row {
			switch power := s.power(symbol, k); {
			case use == CRS && s.covers(p, symbol, k):
				reference, references = reference+power, references+1
			case use == FailedPDSCH && s.covers(p, symbol, k):
				sum, count = sum+power, count+1
			}
		}
		if count == 0 {
			continue
		}
		bySymbol = append(bySymbol, sum/count)
		if sum/count == slices.Max(bySymbol) {
			l.loudest = symbol
		}
	}
	if len(bySymbol) == 0 || reference == 0 {
		return l
	}
	slices.Sort(bySymbol)
	median := bySymbol[len(bySymbol)/2]
	l.mean, l.excess = units.Decibels(median*references/reference), units.Decibels(slices.Max(bySymbol))-units.Decibels(median)
	return l
}

func (s *Subframe) power(symbol, subcarrier int) float64 {
	x := s.values[symbol*s.Cell.Subcarriers()+subcarrier]
	return float64(real(x)*real(x) + imag(x)*imag(x))
}
