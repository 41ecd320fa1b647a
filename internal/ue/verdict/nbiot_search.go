package verdict

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbsync"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

func describeSighting(seen nbsync.Sighting) string {
	text := "an NB-IoT carrier"
	if seen.PCI >= 0 {
		text += fmt.Sprint(" with PCI ", seen.PCI)
	}
	if math.Abs(seen.Offset) < 100 {
		return text + " lies at the centre"
	}
	return fmt.Sprintf("%s lies %+.1f kHz from the centre", text, seen.Offset/1e3)
}

// reachOf returns the flags that bring a carrier into the search, with a space before them.
func reachOf(seen nbsync.Sighting, radio rf.Info) string {
	const step = 50e3
	switch away := math.Abs(seen.Offset); {
	case away < nbsync.DefaultMaxOffset:
		return ""
	case away < nbsync.WidestMaxOffset-step:
		return fmt.Sprintf(" --max-offset %.0fk", (math.Floor(away/step)+1)*step/1e3)
	case radio.Frequency != 0:
		return fmt.Sprintf(" --carrier-freqs %.1fM", (radio.Frequency+seen.Offset)/1e6)
	}
	return " and the input's --freq, and name the carrier with --carrier-freqs"
}

// IsNBIoT explains a search for something else in samples that hold an NB-IoT carrier.
func IsNBIoT(seen nbsync.Sighting, radio rf.Info) *event.Failure {
	advice := "give --rat nbiot" + reachOf(seen, radio)
	if seen.Swapped {
		advice += "; I and Q are exchanged, so add --swap-iq or leave it out"
	}
	return failure(event.CauseWrongRAT, "the signal is of another technology: "+describeSighting(seen), advice)
}

// LTEForNBIoT explains a search for an NB-IoT carrier in samples that hold an LTE cell.
func LTEForNBIoT(pci int) *event.Failure {
	return failure(event.CauseWrongRAT, fmt.Sprintf("there is no NB-IoT carrier, but the downlink of an LTE cell with PCI %d", pci),
		"give --rat lte, or leave --rat out", "a carrier in that cell's band or guard band lies off its centre: name it with --carrier-freqs")
}

// SwappedNBIoT explains a carrier that shows only in the mirrored spectrum.
func SwappedNBIoT(seen nbsync.Sighting) *event.Failure {
	return failure(event.CauseIQSwapped, "with I and Q exchanged, "+describeSighting(seen), "add --swap-iq, or leave it out if it was given")
}

// NBIoTElsewhere adds to NoNBIoT a carrier that the search has passed over: one that it missed by its frequency, or of another PCI.
func NBIoTElsewhere(f *event.Failure, seen nbsync.Sighting, missed bool, s Search) *event.Failure {
	f.Evidence += "; " + describeSighting(seen)
	if missed {
		f.Advice = slices.Insert(f.Advice, 0, "the carrier is not where it was searched for: give"+cmp.Or(reachOf(seen, s.Radio), " no --max-offset or --carrier-freqs"))
	}
	return f
}

// NoNBIoT explains a search that came no further than a state. The PCI is known from Numbering on.
func NoNBIoT(furthest nbsync.State, pci int, s Search) *event.Failure {
	const shortest = 0.04
	searched := fmt.Sprintf("%.3g s at %s", s.Seconds, units.FormatRate(s.Radio.Rate))
	weak := "the signal is too weak or too strong: check the antenna, the attenuation and --rx-gain"
	f := failure(event.CauseNoCell, "no NPSS with a matching NSSS in "+searched,
		"there is no NB-IoT anchor carrier "+place(s.Radio)+": check the frequency (--earfcn, --freq) and that the eNB is transmitting", weak,
		fmt.Sprintf("the carrier is more than %s from the centre: raise --max-offset", units.FormatHz(cmp.Or(s.MaxOffset, nbsync.DefaultMaxOffset))),
		"--rate or --format is wrong")
	switch {
	case s.Seconds == 0:
		return failure(event.CauseUnreadable, s.Radio.Name+" is empty: it gave no samples", "check the command that wrote it, and --skip-bytes")
	case furthest >= nbsync.Numbering:
		f = failure(event.CauseNoCell, fmt.Sprintf("the NPSS and NSSS of PCI %d are there, but no MIB-NB decoded in %s", pci, searched),
			"a weak cell's MIB-NB takes up to 640 ms: try a longer capture", weak, "the carrier is TDD, which is not supported")
	case furthest == nbsync.Searching && vec.Peak(s.Samples) == 0:
		f.Advice = slices.Insert(f.Advice, 0, "the last samples are all zero: start the eNB, and check the cable or the ports")
	}
	if len(s.PCIs) > 0 {
		f.Advice = slices.Insert(f.Advice, 0, fmt.Sprintf("the cell has another PCI than %v: leave out --pci", s.PCIs))
	}
	if s.Seconds < shortest {
		f.Advice = slices.Insert(f.Advice, 0, "the input is too short to be sure of holding the NPSS, the NSSS and the NPBCH: capture at least 40 ms")
	}
	return f
}

// NarrowbandSIPeriod returns the subframes within which all that a cell is known to broadcast comes once.
func NarrowbandSIPeriod(cell *nbiot.Cell) (period int) {
	for _, m := range cell.Messages() {
		period = max(period, 10*m.Period)
	}
	return cmp.Or(period, nbiot.SIB1Period/cell.SIB1Repetitions())
}

// NoNarrowbandSI explains a cell whose system information did not all decode in so many seconds.
func NoNarrowbandSI(cell *nbiot.Cell, hasSIB2 bool, waited float64, signal event.Signal) *event.Failure {
	missing, period := "SIB1-NB", NarrowbandSIPeriod(cell)
	switch {
	case hasSIB2:
		missing = "an SI message"
	case cell.Known:
		missing = "SIB2-NB"
	}
	f := failure(event.CauseNoSI, fmt.Sprintf("PCI %d: %s was not received in %.3g s, with %s; it comes within %d ms", cell.PCI, missing, waited, describe(signal), period),
		"the eNB does not send it, or not where it says: check its SIB configuration", "the eNB repeats it too little for this SNR")
	if waited < 2e-3*float64(period) {
		f.Advice = slices.Insert(f.Advice, 0, "capture for longer, or raise --duration and --timeout")
	}
	return f
}

// Departures says how a transmitter differs from today's specifications.
func Departures(cell *nbiot.Cell) (texts []string) {
	d := cell.Departures
	for _, c := range []struct {
		seen bool
		text string
	}{
		{d.EarlyNPSS, "its NPSS has the cover code of early Release 13"},
		{d.EarlyNPBCH, "its NPBCH is not rotated from frame to frame, as in early Release 13"},
		{d.EarlySI, "its system information is scrambled as in early Release 13"},
		{d.FixedNSSS, "its NSSS has the same cyclic shift in every frame"},
		{cell.ControlSymbols != 0 && !cell.Mode.InBand(), "its SIB1-NB names a control region, which is ignored since the carrier is not in-band"},
		{d.NoRoomForSI, "it sends the NPDCCH in the subframes of its SI messages"},
	} {
		if c.seen {
			texts = append(texts, c.text)
		}
	}
	return texts
}
