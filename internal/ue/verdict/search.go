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
	offset := fmt.Sprintf("a weak carrier is more than %s from the centre: raise --max-offset", units.FormatHz(cmp.Or(s.MaxOffset, cellsearch.DefaultOffset)))
	weak := "the signal is too weak or too strong: check the antenna, the attenuation and --rx-gain"
	var f *event.Failure
	switch {
	case s.Seconds == 0:
		return failure(event.CauseUnreadable, s.Radio.Name+" is empty: it gave no samples", "check the command that wrote it, and --skip-bytes")
	case seen.Stage == cellsearch.Silence:
		f = failure(event.CauseNoCell, "no PSS: every sample of "+searched+" is the same",
			"nothing is transmitting, or the receiver is not connected to it: start the eNB, and check the cable or the ports")
	case seen.Stage < cellsearch.SSS:
		f = failure(event.CauseNoCell, fmt.Sprintf("no PSS with a matching SSS in %s; the level is %.0f dBFS and the best PSS correlation %.2f", searched, 10*math.Log10(seen.Level), seen.PSS),
			"there is no LTE downlink "+place(s.Radio)+": check the frequency (--earfcn, --freq) and that the eNB is transmitting", weak, offset)
	case seen.Stage == cellsearch.MIB:
		f = failure(event.CauseNoCell, fmt.Sprintf("the cell with PCI %d is there, but none that was asked for in %s", seen.PCI, searched))
	default:
		f = failure(event.CauseNoCell, fmt.Sprintf("the PSS and SSS of PCI %d are at %+.0f Hz, but no MIB decoded in %s", seen.PCI, seen.Offset, searched),
			weak, "another cell interferes, or samples are being lost: try a longer capture")
	}
	if seen.Stage > cellsearch.Silence && seen.Stage < cellsearch.MIB {
		inspect(f, s)
	}
	if advice, found := mistuned(s.Radio.Frequency); found && seen.Stage < cellsearch.SSS && f.Cause != event.CauseClipping {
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
		f.Cause, f.Evidence = event.CauseClipping, a.clipping()+"; "+f.Evidence
		f.Advice = slices.Insert(f.Advice, 0, lowerGain)
	case found:
		f.Advice = slices.Insert(f.Advice, 0, signal+", and no LTE downlink was found in it: it may be GSM, UMTS, NR, an uplink or a spur")
	}
}

func place(radio rf.Info) string {
	if radio.Frequency == 0 {
		return "in this input"
	}
	return "at " + units.FormatHz(radio.Frequency)
}
