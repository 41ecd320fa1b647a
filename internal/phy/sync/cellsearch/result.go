package cellsearch

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/phy"
)

// Result is a confirmed cell.
type Result struct {
	// Cell has the bandwidth of the MIB, unless Bandwidth overrules it.
	phy.Cell
	MIB pbch.MIB
	// Bandwidth is what the CRS show, where that is not what the MIB says.
	Bandwidth Bandwidth
	// TTI is a subframe 0 whose PBCH was decoded, and Start is the index of the sample at which it begins.
	TTI   lte.TTI
	Start float64
	// Offset is where the carrier sits in the input, in Hz.
	Offset float64
	// ClockPPM is by how much the sample clock runs fast, and ClockSigma is the standard error of that.
	ClockPPM, ClockSigma float64
	// Level is the power of one reference element of port 0, with full scale as 1. SNR is its ratio to the noise and
	// interference that are left once stronger cells are cancelled.
	Level, SNR float64
	// WideSNR is SNR over all of the cell that the rate holds, and without cancelling. A selective channel lowers it.
	WideSNR float64
}

// Announced returns the cell as its MIB describes it.
func (r Result) Announced() phy.Cell {
	r.MIB.Unpack(&r.Cell)
	return r.Cell
}

// Same reports whether both are one cell. Operators reuse a PCI on their other carriers.
func (r Result) Same(other Result) bool {
	const closestCarriers = 1e6
	return r.PCI == other.PCI && math.Abs(r.Offset-other.Offset) < closestCarriers
}

// Stage is how far a search got.
type Stage uint8

// The stages, in order.
const (
	Silence Stage = iota // every sample is the same
	Level                // there is a signal, or noise
	PSS
	SSS
	MIB
)

func (s Stage) String() string { return [...]string{"silence", "level", "PSS", "SSS", "MIB"}[s] }

// Evidence tells what a search saw.
type Evidence struct {
	Stage Stage
	// Level is the mean power of the input, with full scale as 1.
	Level float64
	// PSS is the best correlation with a PSS, as a share of the power. Noise gives up to about 0.2 in a short span.
	PSS float64
	// PCI and Offset belong to the cell whose SSS and reference signals were seen, from stage SSS on.
	PCI    int
	Offset float64
}

// Merge keeps the furthest that either got.
func (e *Evidence) Merge(other Evidence) {
	if other.Stage > e.Stage {
		e.Stage, e.PCI, e.Offset = other.Stage, other.PCI, other.Offset
	}
	e.Level, e.PSS = max(e.Level, other.Level), max(e.PSS, other.PSS)
}
