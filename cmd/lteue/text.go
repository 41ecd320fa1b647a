package main

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/lteue/lteue/rt/event"
)

// describe returns an event as text for people, or nothing if they are spared it.
func (o *output) describe(e event.Event) string {
	var topic, text string
	switch e := e.(type) {
	case *event.Cell:
		topic, text = "cell", fmt.Sprintf("%s: %v, %d PRB, %s, %v prefix, offset %+.0f Hz, SNR %.1f dB",
			nameCell(e.PCI, e.EARFCN), e.Duplex, e.PRB, plural(e.Ports, "port"), e.CP, e.Offset, e.SNR)
	case *event.SystemInformation:
		topic, text = "si", o.describeSI(e)
	case *event.Gap:
		topic, text = "gap", describeGap(e.Samples)
	case *event.Reached:
		if !o.verbose && !e.Stage.AtLeast(event.StageMsg3) {
			return "" // each of these has an event of its own
		}
		topic, text = "stage", strings.TrimSuffix(string(e.Stage)+": "+e.Detail, ": ")
	case *event.Preamble:
		topic, text = "prach", fmt.Sprintf("preamble %d, attempt %d, aimed at %d dBm", e.Index, e.Attempt, e.Target)
	case *event.Response:
		topic, text = "rar", fmt.Sprintf("preamble %d gets RNTI %#x, timing advance %d, and %d bytes on PRB %d+%d",
			e.Preamble, e.RNTI, e.TimingAdvance, e.Bytes, e.FirstPRB, e.PRBs)
	case *event.Connection:
		topic, text = "link", describeConnection(e)
	case *event.Message:
		topic, text = strings.ToLower(e.Layer), map[bool]string{false: "<- ", true: "-> "}[e.Uplink]+e.Type
	case *event.Attached:
		topic, text = "attach", "address "+e.Address.String()+strings.TrimSuffix(" on APN "+e.APN, " on APN ")
	case *event.Notice:
		topic, text = "note", e.Text
	case *event.Summary:
		return describeSummary(e)
	default:
		return ""
	}
	return fmt.Sprintf("%8.3f  %-6s  %s", e.When().Time, topic, text)
}

func (o *output) describeSI(e *event.SystemInformation) string {
	names := make([]string, len(e.SIBs))
	for i, n := range e.SIBs {
		names[i] = fmt.Sprint("SIB", n)
	}
	text := fmt.Sprintf("%s: %s", nameCell(e.PCI, e.EARFCN), strings.Join(names, ", "))
	if o.wholeSIBs || o.verbose {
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
	return fmt.Sprintf("RNTI %#x: TM%d, P_A %g dB, up to %s", c.RNTI, c.TransmissionMode, c.PA, map[bool]string{false: "64QAM", true: "256QAM"}[c.QAM256])
}

func describeSummary(s *event.Summary) string {
	if s.Cells == 0 {
		return ""
	}
	lines := []string{fmt.Sprintf("\nReached %s in %.3f s of air time: %s, RSRP %.1f dBFS, RSRQ %.1f dB, SNR %.1f dB, offset %+.0f Hz, clock %+.1f ppm",
		s.Stage, s.Time, plural(s.Cells, "cell"), s.RSRP, s.RSRQ, s.SNR, s.Offset, s.ClockPPM)}
	if s.DownlinkFirst > 0 {
		lines = append(lines, fmt.Sprintf("Downlink: %d blocks, %d bytes, %.1f %% first-try BLER, %s",
			s.DownlinkBlocks, s.DownlinkBytes, 100-100*float64(s.DownlinkFirstOK)/float64(s.DownlinkFirst), plural(s.DownlinkRetransmissions, "retransmission")))
	}
	if s.UplinkFirst > 0 {
		lines = append(lines, fmt.Sprintf("Uplink: %d blocks, %d bytes, %s", s.UplinkFirst, s.UplinkBytes, plural(s.UplinkRetransmissions, "retransmission")))
	}
	if s.Gaps+s.Dropped+s.EventsLost > 0 {
		lines = append(lines, fmt.Sprintf("Trouble: %s, %s, %s", plural(s.Gaps, "gap"), plural(s.Dropped, "impossible message"), plural(s.EventsLost, "lost event")))
	}
	return strings.Join(lines, "\n")
}

func describeFailure(f *event.Failure, stage event.Stage) string {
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

func plural[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func bitRate(bytes int64, seconds float64) string {
	return fmt.Sprintf("%.2f Mb/s", 8e-6*float64(bytes)/seconds)
}

// printable keeps text from the air or from a file from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r == '\n' || unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
