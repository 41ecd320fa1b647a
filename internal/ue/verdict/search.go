// Package verdict says why a run stopped short: the evidence, then the likely
// causes in order, each with what to try.
package verdict

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

func failure(cause event.Cause, evidence string, advice ...string) *event.Failure {
	return &event.Failure{Cause: cause, Evidence: evidence, Advice: advice}
}

// Search describes a cell search.
type Search struct {
	Radio     rf.Info
	Seconds   float64
	MaxOffset float64
	PCIs      []int
	// Samples are the latest of one antenna.
	Samples []complex64
}

// NoCell explains a search that confirmed no cell.
func NoCell(seen cellsearch.Evidence, s Search) *event.Failure {
	const shortest = 0.011
	searched := fmt.Sprintf("%.3g s at %s", s.Seconds, units.FormatRate(s.Radio.Rate))
	offset := fmt.Sprintf("the carrier is more than %s from the centre: raise --max-offset", units.FormatHz(cmp.Or(s.MaxOffset, cellsearch.DefaultOffset)))
	weak := "the signal is too weak or too strong: check the antenna, the attenuation and --rx-gain"
	var f *event.Failure
	switch {
	case s.Seconds == 0:
		return failure(event.CauseUnreadable, s.Radio.Name+" is empty: it gave no samples", "check the command that wrote it, and --skip-bytes")
	case seen.Stage == cellsearch.Silence:
		f = failure("no-cell", "no PSS: every sample of "+searched+" is the same",
			"nothing is transmitting, or the receiver is not connected to it: start the eNB, and check the cable or the ports")
	case seen.Stage < cellsearch.SSS:
		f = failure("no-cell", fmt.Sprintf("no PSS with a matching SSS in %s; the level is %.0f dBFS and the best PSS correlation %.2f", searched, 10*math.Log10(seen.Level), seen.PSS),
			"there is no LTE downlink "+place(s.Radio)+": check the frequency (--earfcn, --freq) and that the eNB is transmitting", weak, offset)
	case seen.Stage == cellsearch.MIB:
		f = failure("no-cell", fmt.Sprintf("the cell with PCI %d is there, but none that was asked for in %s", seen.PCI, searched))
	default:
		f = failure("no-cell", fmt.Sprintf("the PSS and SSS of PCI %d are at %+.0f Hz, but no MIB decoded in %s", seen.PCI, seen.Offset, searched),
			weak, "another cell interferes, or samples are being lost: try a longer capture")
	}
	if seen.Stage > cellsearch.Silence && seen.Stage < cellsearch.MIB {
		inspect(f, s)
	}
	if advice, found := mistuned(s.Radio.Frequency); found && seen.Stage < cellsearch.SSS && f.Cause != "clipping" {
		f.Advice = slices.Insert(f.Advice, 0, advice)
	}
	if len(s.PCIs) > 0 {
		f.Advice = slices.Insert(f.Advice, 0, fmt.Sprintf("the cell has another PCI than %v: leave out --pci, or list the cells with `lteue scan`", s.PCIs))
	}
	if s.Seconds < shortest {
		f.Advice = append([]string{"the input is too short to be sure of holding subframe 0: capture at least 11 ms"}, f.Advice...)
	}
	return f
}

// inspect adds what the samples themselves show.
func inspect(f *event.Failure, s Search) {
	a := measureAmplitude(s.Samples)
	signal, found := otherSignal(s.Samples, s.Radio.Rate)
	switch {
	case a.coarse:
		f.Advice = slices.Insert(f.Advice, 0, "the gain is too low, for the samples span only a few steps of the converter: raise --rx-gain")
	case a.atLimits > heavyClipping:
		f.Cause, f.Evidence = "clipping", a.clipping()+"; "+f.Evidence
		f.Advice = slices.Insert(f.Advice, 0, lowerGain, "the bytes are read in the wrong --format")
	case found:
		f.Advice = slices.Insert(f.Advice, 0, signal+", but is no LTE downlink: it may be GSM, UMTS, NR, an uplink or a spur")
	}
}

func place(radio rf.Info) string {
	if radio.Frequency == 0 {
		return "in this input"
	}
	return "at " + units.FormatHz(radio.Frequency)
}

// Misread explains samples that hold a cell under another reading.
func Misread(d cellsearch.Diagnosis, radio rf.Info) *event.Failure {
	const swap = "exchange I and Q with --swap-iq, or correct the program or the cables that swap them"
	if d.Beyond {
		// The margin lets the carrier drift.
		reach := math.Ceil(math.Abs(d.Cell.Offset)/1e5+0.1) * 100
		return failure("off-centre", fmt.Sprintf("the carrier is not near the centre: the cell with PCI %d lies %s from it", d.Cell.PCI, units.FormatHz(math.Round(d.Cell.Offset/1e3)*1e3)),
			fmt.Sprintf("give --max-offset %.0fk, or tune to the carrier", reach))
	}
	if d.Rate == radio.Rate {
		return failure("iq-swapped", fmt.Sprintf("I and Q are swapped: the cell with PCI %d appears only in the mirrored spectrum", d.Cell.PCI), swap)
	}
	f := failure("wrong-rate",
		fmt.Sprintf("the sample rate is not %s: the cell with PCI %d appears when it is taken as %s", units.FormatRate(radio.Rate), d.Cell.PCI, units.FormatRate(d.Rate)),
		fmt.Sprintf("give --rate %.0f for a recording, or base_srate=%.0f for ZeroMQ", d.Rate, d.Rate),
		"if that is not the rate, the number of interleaved antennas is wrong: see --antennas")
	if d.Swapped {
		f.Advice = append(f.Advice, "I and Q are swapped as well: "+swap)
	}
	return f
}

// WrongFormat explains a recording whose bytes contradict the format that they were read in.
func WrongFormat(given, apparent string) *event.Failure {
	return failure("wrong-format", fmt.Sprintf("the sample format is not %s: the bytes look like %s", given, apparent), "give --format "+apparent)
}
