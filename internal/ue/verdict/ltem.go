package verdict

import (
	"slices"

	"github.com/lteue/lteue/rt/event"
)

const (
	fewRepetitions  = "the eNB repeats too little for this SNR: raise its repetitions of the MPDCCH and PDSCH, or its RSRP thresholds so that the UE takes a higher CE level"
	otherNarrowband = "the eNB answers in another narrowband or subframe than it announces: check mpdcch-NarrowbandsToMonitor, mpdcch-startSF-CSS-RA and rar-HoppingConfig"
)

// inEnhancedCoverage adds to a verdict what can go wrong only for an LTE-M UE.
func inEnhancedCoverage(f *event.Failure, seen Access, with Setting) *event.Failure {
	const needsRepetitions = -3 // dB
	weak := with.Signal.SNR < needsRepetitions
	switch {
	case !with.LTEM:
	case weak && (seen.LostRARs > 0 || 2*seen.Downlink.Arrived < seen.Downlink.Sent):
		f.Advice = slices.Insert(f.Advice, 0, fewRepetitions)
	case f.Cause == event.CauseNoRAR && weak:
		f.Advice = slices.Insert(f.Advice, 1, fewRepetitions, otherNarrowband)
	case f.Cause == event.CauseNoRAR && seen.LostRARs == 0:
		f.Advice = slices.Insert(f.Advice, 1, otherNarrowband)
	}
	return f
}
