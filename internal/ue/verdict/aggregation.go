package verdict

import (
	"fmt"

	"github.com/lteue/lteue/rt/event"
)

// SCellMissing explains a secondary cell that has been of no use for so many seconds. unfit, if set, says what is
// wrong with the cell that is there.
func SCellMissing(pci, earfcn int, seconds float64, unfit error) *event.Failure {
	scell := fmt.Sprintf("the SCell with PCI %d on EARFCN %d", pci, earfcn)
	if unfit != nil {
		return failure(event.CauseSCellMissing, fmt.Sprintf("%s cannot be used: %v", scell, unfit),
			"the eNB signals another cell than it sends, or its carriers are out of step: check its list of cells, and that its radios share a clock")
	}
	return failure(event.CauseSCellMissing, fmt.Sprintf("%s has not been heard for %.1f s, while the PCell works", scell, seconds),
		"the eNB does not send that carrier, or has another PCI there: check its list of cells",
		"the radio's port for that carrier is on another frequency, or its antenna or cable is missing: check --radio-args")
}
