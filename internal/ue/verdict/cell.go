package verdict

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/rt/event"
)

func describe(s event.Signal) string {
	return fmt.Sprintf("RSRP %.0f dBFS, SNR %.1f dB", s.RSRP, s.SNR)
}

// CellLost explains a cell that went away and did not come back.
func CellLost(last event.Signal) *event.Failure {
	return failure(event.CauseCellLost, "the cell disappeared and was not found again; it was last heard with "+describe(last),
		"the eNB has stopped: look at its console", "the signal has faded: check the cable and the antenna",
		"the eNB needs longer to come back: raise --timeout")
}

// BandwidthDiffers says that a cell's CRS contradict the dl-Bandwidth of its MIB.
func BandwidthDiffers(found cellsearch.Result) string {
	measured := fmt.Sprint(found.Bandwidth.PRB, " PRB")
	if found.Bandwidth.AtLeast {
		measured = "at least " + measured + ", all that this sample rate can show"
	}
	text := fmt.Sprintf("PCI %d: the MIB says %d PRB, but the reference signals span %s; it is received as %d PRB",
		found.PCI, found.Announced().PRB, measured, found.PRB)
	if found.MIB == 0 {
		text += ". The MIB is all zeros, as in the test models of TS 36.141"
	}
	return text
}

// SFNJump says that a cell's time has moved by so many subframes, with no sign of lost samples.
func SFNJump(subframes int) string {
	return fmt.Sprintf("the SFN jumped by %+d ms: a generator loops its waveform, the eNB has restarted, or the capture is in pieces", subframes)
}

// Narrow explains a sample rate that holds only the centre of the cell.
func Narrow(evidence string) *event.Failure {
	return failure(event.CauseNarrow, evidence, "raise --rate")
}

// NoSystemInformation explains a cell whose SIB1 or SIB2 never decoded in so many seconds.
// period is the longest of its SI messages in subframes, or 0 without SIB1.
func NoSystemInformation(period int, waited float64, signal event.Signal) *event.Failure {
	const sib1Period, good = 20, 5 // the second in dB of SNR
	found, missing := "SIB1", "SIB2"
	if period == 0 {
		found, missing, period = "the MIB", "SIB1", sib1Period
	}
	weak := "the SNR is too low outside the centre of the band: check --rx-gain, and that no filter is narrower than the cell"
	absent := "the eNB does not send " + missing + ": check its SIB configuration"
	f := failure(event.CauseNoSI, fmt.Sprintf("%s decodes but %s does not in %.3g s, with %s", found, missing, waited, describe(signal)), absent, weak)
	if signal.SNR < good {
		f.Advice = []string{weak, absent}
	}
	if waited < 2e-3*float64(period) {
		f.Advice = slices.Insert(f.Advice, 0, fmt.Sprintf("%s may take %d ms to come: capture for longer, or raise --duration and --timeout", missing, period))
	}
	return f
}

// MissingSIBs says what a scan did not get from a cell, whose SI messages all come within a period in subframes.
func MissingSIBs(pci int, sibs []int, period int, signal event.Signal) string {
	if period == 0 {
		return fmt.Sprintf("PCI %d: SIB1 was not received (%s); it is sent every 20 ms", pci, describe(signal))
	}
	return fmt.Sprintf("PCI %d: SIBs %v were not received (%s); it takes up to %d ms of samples to see them all", pci, sibs, describe(signal), period)
}

// NoConnection explains a listener that saw no UE get as far as was asked.
func NoConnection(reached event.Stage) *event.Failure {
	return failure(event.CauseNoConnection, fmt.Sprintf("no UE's connection was seen beyond the stage %s", reached),
		"the capture starts after the random access response: name the connection with --rnti",
		"no UE connected while it was taken")
}

// Unfollowed explains why a listener that had a cell decoded no TB of a connection.
func Unfollowed(end event.Moment, rnti uint16) *event.Notice {
	text := "no connection was followed: one that began before the first sample needs --rnti"
	if rnti != 0 {
		text = fmt.Sprintf("nothing was sent to RNTI %#x: check it in the eNB's log, where it may be hexadecimal, or leave out --rnti", rnti)
	}
	return &event.Notice{Moment: end, Code: "unfollowed", Text: text}
}

// NoLTEM explains a cell that a bandwidth-reduced UE cannot use.
func NoLTEM(pci int) *event.Failure {
	return failure(event.CauseNoLTEM, fmt.Sprintf("PCI %d offers no LTE-M: its MIB has no schedulingInfoSIB1-BR", pci),
		"turn LTE-M on in the eNB, or name a cell that has it with --pci", "for an ordinary UE, leave out --rat")
}
