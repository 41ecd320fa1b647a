package verdict

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// EmptyBand explains a survey that reported no cell. The evidence has a frequency as its offset.
func EmptyBand(band rf.Band, seen cellsearch.Evidence, pcis []int) *event.Failure {
	evidence := fmt.Sprintf("no cell in band %d, from %s to %s", band.Number, units.FormatHz(band.Downlink.Low), units.FormatHz(band.Downlink.High))
	switch {
	case seen.Stage == cellsearch.Silence:
		return failure(event.CauseNoCell, evidence+": every sample is the same", "the radio's receiver is off: check it with `lteue doctor`")
	case seen.Stage == cellsearch.MIB && len(pcis) > 0:
		return failure(event.CauseNoCell, fmt.Sprintf("%s has a PCI among %v", evidence, pcis), "there are other cells: leave out --pci")
	case seen.Stage >= cellsearch.SSS:
		evidence += fmt.Sprintf("; PCI %d showed near %s, too faintly to read", seen.PCI, units.FormatHz(math.Round(seen.Offset/1e5)*1e5))
	default:
		evidence += fmt.Sprintf("; no PSS had a matching SSS, and the level is up to %.0f dBFS", 10*math.Log10(seen.Level))
	}
	return failure(event.CauseNoCell, evidence, "no network uses this band here: try another",
		"the signal is too weak or too strong: check that the antenna suits the band, and try another --rx-gain",
		"I and Q are swapped: try --swap-iq")
}

// CarrierGone says that a carrier of a survey gave no cell when it was tuned to.
func CarrierGone(earfcn int) string {
	return fmt.Sprintf("EARFCN %d showed a MIB but none when tuned to: it has faded, or was an alias of another carrier", earfcn)
}
