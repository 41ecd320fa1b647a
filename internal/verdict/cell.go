package verdict

import (
	"fmt"

	"github.com/lteue/lteue/rt/event"
)

func describe(s event.Signal) string {
	return fmt.Sprintf("RSRP %.0f dBFS, SNR %.1f dB", s.RSRP, s.SNR)
}

// CellLost explains a cell that went away and did not come back.
func CellLost(last event.Signal) *event.Failure {
	return failure("cell-lost", "the cell disappeared and was not found again; it was last heard with "+describe(last),
		"the eNB has stopped: look at its console", "the signal has faded or the cable is loose")
}

// Narrow explains a sample rate that holds only the centre of the cell.
func Narrow(evidence string) *event.Failure {
	return failure("narrow", evidence, "raise --rate")
}

// NoSystemInformation explains a cell whose SIB1 or SIB2 never decoded.
func NoSystemInformation(hasSIB1 bool, signal event.Signal) *event.Failure {
	missing := "SIB1"
	if hasSIB1 {
		missing = "SIB2"
	}
	return failure("no-si", fmt.Sprintf("the MIB decodes but %s does not, with %s", missing, describe(signal)),
		"the SNR is too low outside the centre of the band: check the gain, and that no filter is narrower than the cell",
		"the input ended before "+missing+" was sent: capture or wait for longer",
		"the eNB does not schedule it: check its SIB configuration")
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
	return failure("no-connection", fmt.Sprintf("no UE's connection was seen beyond the stage %s", reached),
		"the capture starts after the random access response: name the connection with --rnti",
		"no UE connected while it was taken")
}
