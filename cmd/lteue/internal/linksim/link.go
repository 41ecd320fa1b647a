// Package linksim runs link-level simulations: a cell's transmitter, a channel of TS 36.101 Annex B, and the product's own
// receiver, which finds and tracks the cell and knows nothing of the channel.
//
// A simulation is a number of drops. Each has its own fading and noise, which depend on the seed and the drop's number
// alone, so the result is the same on any number of cores, and neighbouring SNRs meet the same fades.
package linksim

import (
	"fmt"
	"math/rand/v2"

	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/phy"
)

// TransmitterEVM is the error that RAN4 assumes of the cell.
const TransmitterEVM = 0.06

// Link is all that a simulation keeps fixed while the SNR varies.
type Link struct {
	Cell lte.Cell
	// Channel needs Rx, Model, Doppler and Correlation, and may have more Tx than ports, EVM, Offset and Clock. The rest is filled in.
	Channel channel.Config
	Load    Load
	// With SINR set, the SNR refers to the Interferers and the noise together. Assisted tells the UE of them.
	Interferers    []Interferer
	SINR, Assisted bool
	// FrontEnd is nil for an ideal one.
	FrontEnd *FrontEnd
	// twoPaths adds the channel of TS 36.101 B.2.4.
	twoPaths bool
	// second is nil without a second transmission point.
	second *secondPoint
	// carrier gives each of a test's carriers fading and noise of its own.
	carrier int
}

// Load is what the cell sends to the UE, and how the UE's success is counted.
type Load interface {
	fmt.Stringer
	// begin prepares both ends for one drop.
	begin(cell *lte.Cell, random *rand.Rand) (exchange, error)
}

// exchange is the two ends of a Load during one drop.
type exchange interface {
	// send builds subframe t. What is offered in it counts towards the tally only if counted is set.
	send(enb *enbSide, t lte.TTI, counted bool) error
	// receive takes a subframe that reached the UE in time for an answer.
	receive(ue *ueSide, t lte.TTI) error
	result() tally
}

// tally is the outcome of a drop.
type tally struct {
	// good and offered are in the load's own unit, and trials counts the decisions behind them.
	good, offered, trials int
	// first counts the TBs sent for the first time, and firstGood those that were decoded then.
	first, firstGood int
	reports
	// processes takes the place of reports in mode 10.
	processes [lte.MaxCSIProcesses]reports
	worst     signalQuality
}

// reports counts CSI reports.
type reports struct {
	// cqi counts those of each index.
	cqi [16]int
	// offsetZero counts those that give a subband the wideband CQI.
	offsetZero [fullSubbands]int
}

func (t *tally) add(other tally) {
	t.good, t.offered, t.trials = t.good+other.good, t.offered+other.offered, t.trials+other.trials
	t.first, t.firstGood = t.first+other.first, t.firstGood+other.firstGood
	t.worst.worsen(other.worst)
	t.reports.add(&other.reports)
	for i := range t.processes {
		t.processes[i].add(&other.processes[i])
	}
}

func (t *reports) add(other *reports) {
	for i, n := range other.cqi {
		t.cqi[i] += n
	}
	for i, n := range other.offsetZero {
		t.offsetZero[i] += n
	}
}

var megahertz = map[int]float64{1: 0.2, 6: 1.4, 15: 3, 25: 5, 50: 10, 75: 15, 100: 20}

func (l *Link) String() string {
	duplex, fading := "", l.Channel.Model.String()
	if l.Cell.Duplex == phy.TDD {
		duplex = " TDD"
	}
	antennas := fmt.Sprintf("%dx%d", max(l.Cell.Ports, l.Channel.Tx), l.Channel.Rx)
	if l.Channel.Model.Fades() {
		fading += fmt.Sprint(l.Channel.Doppler)
		antennas += " " + l.Channel.Correlation.String()
	}
	if len(l.Interferers) > 0 {
		antennas += ", " + text.Plural(len(l.Interferers), "interferer")
	}
	if l.second != nil {
		antennas += ", " + l.second.String()
	}
	if l.FrontEnd != nil {
		antennas += ", " + l.FrontEnd.String()
	}
	return fmt.Sprintf("%v, %g MHz%s, %s %s", l.Load, megahertz[l.Cell.PRB], duplex, fading, antennas)
}

// Validate reports why a link cannot be simulated.
func (l *Link) Validate() error {
	_, err := newDrop(l, 0, 0, 0, 0)
	return err
}

// fftSize is the smallest that leaves a fifth of the sample rate to the channel's filters.
func fftSize(cell *lte.Cell) int {
	const step = 128
	return (cell.Subcarriers()*5/4 + step - 1) / step * step
}

// controlSymbols is TS 36.101 Table 8.2.1-1.
func controlSymbols(cell *lte.Cell) int {
	switch {
	case cell.PRB <= 6:
		return 4
	case cell.PRB <= 25:
		return 3
	}
	return 2
}

// evenPower returns the p-a and p-b of the tests.
func evenPower(ports int) (pa float64, pb int) {
	power := enbtx.EvenPower(ports)
	return power.PA, power.PB
}
