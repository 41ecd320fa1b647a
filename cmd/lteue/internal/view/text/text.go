// Package text puts the events of a run into words.
package text

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/lteue/lteue/rt/event"
)

// Style says how much is told.
type Style struct {
	// Verbose tells every stage, and WholeSIBs every field of the system information.
	Verbose, WholeSIBs bool
}

// Line returns an event as text for people, or nothing if they are spared it.
func (s Style) Line(e event.Event) string {
	if summary, ok := e.(*event.Summary); ok {
		return Summary(summary)
	}
	topic, text := s.Describe(e)
	if topic == "" {
		return ""
	}
	return fmt.Sprintf("%8.3f  %-6s  %s", e.When().Time, topic, text)
}

// Describe returns one word for the kind of an event, and the rest. Both are empty if it is not told.
func (s Style) Describe(e event.Event) (topic, text string) {
	switch e := e.(type) {
	case *event.Cell:
		topic, text = "cell", fmt.Sprintf("%s: %v, %d PRB, %s, %v CP, offset %+.0f Hz, SNR %.1f dB",
			nameCell(e.PCI, e.EARFCN), e.Duplex, e.PRB, Plural(e.Ports, "port"), e.CP, Rounded(e.Offset, 0), e.SNR)
		if e.LTEM {
			text += ", offers LTE-M"
		}
		if nb := e.NBIoT; nb != nil {
			text = fmt.Sprintf("%s: NB-IoT, %s%s, %s, offset %+.0f Hz, SNR %.1f dB", nameCell(e.PCI, e.EARFCN), nb.Mode,
				when(nb.Raster != 0, fmt.Sprintf(", %+d Hz from the raster", nb.Raster)), Plural(e.Ports, "port"), Rounded(e.Offset, 0), e.SNR)
		}
	case *event.SystemInformation:
		topic, text = "si", s.describeSI(e)
	case *event.MBMS:
		topic, text = "mbms", describeMBMS(e)
	case *event.SidelinkSync:
		topic, text = "sync", describeSidelinkSync(e)
	case *event.SCI:
		topic, text = "sci", describeSCI(e)
	case *event.SidelinkBlock:
		topic, text = "tb", s.describeSidelinkBlock(e)
	case *event.Gap:
		topic, text = "gap", describeGap(e.Samples)
	case *event.Reached:
		if !s.Verbose && !e.Stage.AtLeast(event.StageMsg3) {
			return "", "" // each of these has an event of its own
		}
		topic, text = "stage", strings.TrimSuffix(string(e.Stage)+": "+e.Detail, ": ")
	case *event.Preamble:
		topic, text = "prach", fmt.Sprintf("preamble %d, attempt %d, target power %d dBm", e.Index, e.Attempt, e.Target)
		if e.Level != nil {
			text += fmt.Sprint(", CE level ", *e.Level)
		}
	case *event.Response:
		place := fmt.Sprintf("PRB %d+%d", e.FirstPRB, e.PRBs)
		if e.Tones > 0 {
			place = fmt.Sprintf("subcarrier %d+%d of %d Hz%s", e.Subcarrier, e.Tones, e.SpacingHz, describeRepetitions(e.Repetitions))
		}
		topic, text = "rar", fmt.Sprintf("preamble %d gets RNTI %#x, timing advance %d, and %d bytes on %s", e.Preamble, e.RNTI, e.TimingAdvance, e.Bytes, place)
	case *event.SCell:
		topic, text = "link", fmt.Sprintf("SCell %d %s: PCI %d on EARFCN %d, %d PRB", e.Carrier, e.State, e.PCI, e.EARFCN, e.PRB)
	case *event.Connection:
		topic, text = "link", describeConnection(e)
	case *event.Message:
		topic, text = strings.ToLower(e.Layer), map[bool]string{false: "<- ", true: "-> "}[e.Uplink]+e.Type
	case *event.Attached:
		topic, text = "attach", "address "+e.Address.String()+strings.TrimSuffix(" on APN "+e.APN, " on APN ")
	case *event.PDN:
		topic, text = "pdn", describePDN(e)
	case *event.Step:
		topic, text = "step", describeStep(e)
	case *event.TAU:
		topic, text = "tau", describeTAU(e)
	case *event.Handover:
		topic, text = "move", fmt.Sprintf("handover from PCI %d to %s with RNTI %#x, after %g ms", e.SourcePCI, nameCell(e.PCI, &e.EARFCN), e.RNTI, e.Interruption)
	case *event.Notice:
		topic, text = "note", e.Text
	case *event.Population:
		topic, text = "ues", strings.Join(Progress(e), ", ")
	}
	if ue := UEOf(e); ue != nil && topic != "" {
		text = fmt.Sprintf("UE %d: %s", *ue, text)
	}
	return topic, text
}

func (s Style) describeSI(e *event.SystemInformation) string {
	names := make([]string, len(e.SIBs))
	for i, n := range e.SIBs {
		names[i] = fmt.Sprint("SIB", n)
	}
	text := fmt.Sprintf("%s: %s", nameCell(e.PCI, e.EARFCN), strings.Join(names, ", "))
	if s.WholeSIBs || s.Verbose {
		const indent = "\n                  "
		text += indent + strings.ReplaceAll(strings.TrimSpace(e.Text), "\n", indent)
	}
	return text
}

func nameCell(pci int, earfcn *int) string {
	if earfcn == nil {
		return fmt.Sprint("PCI ", pci)
	}
	return fmt.Sprintf("EARFCN %d, PCI %d", *earfcn, pci)
}

func describeGap(samples int64) string {
	if samples == 0 {
		return "samples are missing from the input"
	}
	return fmt.Sprintf("%d samples are missing from the input", samples)
}

func describeConnection(c *event.Connection) string {
	if c.Ended {
		return fmt.Sprintf("RNTI %#x has ended", c.RNTI)
	}
	if c.NBIoT {
		return fmt.Sprintf("RNTI %#x: NB-IoT", c.RNTI)
	}
	if c.CEMode != "" {
		return fmt.Sprintf("RNTI %#x: TM%d, P_A %g dB, CE mode %s", c.RNTI, c.TransmissionMode, c.PA, c.CEMode)
	}
	highest := "64QAM"
	if c.QAM1024 {
		highest = "1024QAM"
	} else if c.QAM256 {
		highest = "256QAM"
	}
	return fmt.Sprintf("RNTI %#x: TM%d, P_A %g dB, up to %s", c.RNTI, c.TransmissionMode, c.PA, highest)
}

// Summary gives the figures of a run, or nothing if it found no cell.
func Summary(s *event.Summary) string {
	if s.Cells == 0 {
		return strings.Join(append(describeSidelink(s), describeRecording(s)...), "\n")
	}
	var rsrq string
	if s.RSRQ != 0 { // the search alone does not measure it
		rsrq = fmt.Sprintf(" RSRQ %.1f dB,", s.RSRQ)
	}
	lines := []string{fmt.Sprintf("\nReached %s in %.3f s of air time: %s, RSRP %.1f dBFS,%s SNR %.1f dB, offset %+.0f Hz, clock %+.1f ppm",
		s.Stage, s.Time, Plural(s.Cells, "cell"), s.RSRP, rsrq, s.SNR, Rounded(s.Offset, 0), Rounded(s.ClockPPM, 1))}
	if s.DownlinkFirst > 0 {
		lines = append(lines, fmt.Sprintf("Downlink: %s, %d bytes, %.1f %% initial BLER, %s",
			Plural(s.DownlinkBlocks, "TB"), s.DownlinkBytes, 100-100*float64(s.DownlinkFirstOK)/float64(s.DownlinkFirst), Plural(s.DownlinkRetransmissions, "retransmission")))
	}
	if s.UplinkFirst > 0 {
		lines = append(lines, fmt.Sprintf("Uplink: %s, %d bytes, %s", Plural(s.UplinkFirst, "TB"), s.UplinkBytes, Plural(s.UplinkRetransmissions, "retransmission")))
	}
	lines = append(lines, describeTraffic(s)...)
	lines = append(lines, describeMBMSCounts(&s.Counts)...)
	if s.Gaps+s.Dropped+s.EventsLost > 0 {
		lines = append(lines, fmt.Sprintf("Trouble: %s, %s, %s", Plural(s.Gaps, "gap"), Plural(s.Dropped, "impossible message"), Plural(s.EventsLost, "lost event")))
	}
	lines = append(lines, describeRadio(s)...)
	return strings.Join(slices.Concat(lines, describeRecording(s), describePopulation(s)), "\n")
}

// Failure gives the verdict on a run that stopped at a stage.
func Failure(f *event.Failure, stage event.Stage) string {
	text := "lteue: " + f.Evidence
	if stage != event.StageNone {
		text += fmt.Sprintf("\n  last stage reached: %s (%s)", stage, f.Cause)
	}
	for i, advice := range f.Advice {
		if len(f.Advice) == 1 {
			return text + "\n  " + advice
		}
		text += fmt.Sprintf("\n  %d. %s", i+1, advice)
	}
	return text
}

// Plural counts a regular noun.
func Plural[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Rounded rounds to so many decimals, and never gives the -0 that fmt would.
func Rounded(value float64, decimals int) float64 {
	scale := math.Pow10(decimals)
	value = math.Round(value*scale) / scale
	if value == 0 {
		return 0
	}
	return value
}

// BitRate gives the rate of so many bytes in a time.
func BitRate(bytes int64, seconds float64) string {
	return fmt.Sprintf("%.2f Mb/s", 8e-6*float64(bytes)/seconds)
}

// Printable keeps text from the air or from a file from steering the terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\n' || unicode.IsPrint(r):
			return r
		case r == '\t':
			return ' '
		}
		return unicode.ReplacementChar
	}, text)
}

// StageLabel returns a stage's name where there is little room.
func StageLabel(stage event.Stage) string {
	switch stage {
	case event.StageContention:
		return "contention"
	case event.StageMsg3:
		return "Msg3"
	case event.StagePSS, event.StageSSS, event.StageMIB, event.StageSIB1, event.StageSIB2, event.StagePRACH, event.StageRAR, event.StageRRC:
		return strings.ToUpper(string(stage))
	}
	return string(stage)
}

// RSRP returns the level in dBm where the radio is calibrated, and otherwise in dBFS.
func RSRP(s event.Signal) (level float64, unit string) {
	if s.RSRPdBm != 0 {
		return s.RSRPdBm, "dBm"
	}
	return s.RSRP, "dBFS"
}
