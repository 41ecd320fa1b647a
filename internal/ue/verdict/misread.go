package verdict

import (
	"fmt"
	"math"
	"strings"

	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/ue/misread"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// Misread explains a radio's samples that hold a cell under another reading.
func Misread(d cellsearch.Diagnosis, radio rf.Info) *event.Failure {
	f := Reread(misread.Reading{Rate: radio.Rate}, &misread.Finding{Reading: misread.Reading{Rate: d.Rate, Swapped: d.Swapped, MaxOffset: d.MaxOffset}, Cell: d.Cell})
	if d.Rate != radio.Rate {
		f.Advice[0] += fmt.Sprintf("; for ZeroMQ the rate is base_srate=%.0f", d.Rate)
	}
	return f
}

// Reread explains a recording that holds a cell under another reading. Its first advice has every setting that must change.
func Reread(given misread.Reading, found *misread.Finding) *event.Failure {
	f := new(event.Failure)
	var faults []string
	add := func(fault *event.Failure) {
		if f.Cause == "" {
			f.Cause = fault.Cause
		}
		faults, f.Advice = append(faults, fault.Evidence), append(f.Advice, fault.Advice...)
	}
	if found.Format != given.Format {
		add(failure(event.CauseWrongFormat, fmt.Sprintf("the sample format is %s, not %s", found.Format, given.Format)))
	}
	if found.Skip != given.Skip {
		add(failure(event.CauseWrongFormat, "a header or a cut puts the samples off their boundaries, or hides them"))
	}
	if found.Channels != given.Channels {
		add(failure(event.CauseWrongFormat, fmt.Sprintf("the count of interleaved antennas is %d, not %d", found.Channels, given.Channels)))
	}
	if found.Rate != given.Rate {
		add(failure(event.CauseWrongRate, fmt.Sprintf("the sample rate is %s, not %s", units.FormatRate(found.Rate), units.FormatRate(given.Rate))))
	}
	if found.MaxOffset != given.MaxOffset {
		distance := units.FormatHz(math.Round(found.Cell.Offset/1e3) * 1e3)
		add(failure(event.CauseOffCentre, "the carrier is not near the centre, but "+distance+" from it", "tune to the carrier"))
	}
	if found.Swapped != given.Swapped {
		add(failure(event.CauseIQSwapped, "I and Q are swapped", "correct the program or the cables that swap I and Q"))
	}
	f.Evidence = fmt.Sprintf("%s: read so, the cell with PCI %d decodes", strings.Join(faults, "; "), found.Cell.PCI)
	f.Advice = append([]string{Settings(given, found.Reading)}, f.Advice...)
	return f
}

// Settings advises the flags that turn one reading into another.
func Settings(given, found misread.Reading) string {
	advice := "give"
	for _, flag := range []struct {
		differs bool
		text    string
	}{
		{found.Format != given.Format, fmt.Sprint("--format ", found.Format)},
		{found.Skip != given.Skip, fmt.Sprint("--skip-bytes ", found.Skip)},
		{found.Channels != given.Channels, fmt.Sprint("--antennas ", found.Channels)},
		{found.Rate != given.Rate, fmt.Sprintf("--rate %.0f", found.Rate)},
		{found.MaxOffset != given.MaxOffset, fmt.Sprintf("--max-offset %.0fk", found.MaxOffset/1e3)},
		{found.Swapped && !given.Swapped, "--swap-iq"},
		{given.Swapped && !found.Swapped, "--swap-iq=false"},
	} {
		if flag.differs {
			advice += " " + flag.text
		}
	}
	return advice
}

// MisreadCell warns that a cell was found in spite of how the bytes are read.
func MisreadCell(given misread.Reading, found *misread.Finding) string {
	f := Reread(given, found)
	return f.Evidence + " far better; " + f.Advice[0]
}

// OddBytes adds to the verdict on a search that the bytes look like another format, in which no cell was found either.
func OddBytes(f *event.Failure, given, apparent iq.Format) {
	f.Evidence += fmt.Sprintf("; the bytes look more like %s than %s, but no cell is found in that format either", apparent, given)
}

// NextPart says that a file goes on with another tuning or recording.
func NextPart(radio rf.Info) string {
	text := fmt.Sprintf("%s goes on at %s", radio.Name, units.FormatRate(radio.Rate))
	if radio.Frequency != 0 {
		text += ", tuned to " + units.FormatHz(radio.Frequency)
	}
	return text
}
