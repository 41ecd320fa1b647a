package enbtx

import (
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
)

// Interferer is a cell that does nothing but disturb another, and its channel to the UE.
type Interferer struct {
	// Gains multiplies what each of the UE's antennas receives of it.
	Gains [lte.MaxAntennas]complex64

	tx      *Transmitter
	model   Interference
	channel *channel.Channel
	random  *rand.Rand
	sent    [][]complex64
}

// NewInterferer returns one whose elements arrive with some power beside that of its CRS. Its channel is held back by
// as many samples as the Latency of the other cell's.
func NewInterferer(cell lte.Cell, model Interference, power float64, config channel.Config, latency int) (i *Interferer, err error) {
	i = &Interferer{model: model, random: rand.New(rand.NewPCG(config.Seed, 0))}
	i.tx, err = NewTransmitter(&cell, int(math.Round(config.Rate/lte.SubcarrierSpacing)))
	if err != nil {
		return nil, err
	}
	i.tx.UseAntennas(config.Tx)
	for range config.Tx {
		i.sent = append(i.sent, make([]complex64, i.tx.Samples()))
	}
	for antenna := range i.Gains {
		i.Gains[antenna] = complex(float32(math.Sqrt(power)), 0)
	}
	i.channel, err = channel.NewBeside(config, latency)
	return i, err
}

// Add sends a subframe, with a control region as near to some length as it can have, and adds it to what the antennas receive.
func (i *Interferer) Add(received [][]complex64, t lte.TTI, controlSymbols int) error {
	least, most := control.SymbolRange(i.tx.cell, t)
	if err := i.tx.Begin(t, min(max(controlSymbols, least), most)); err != nil {
		return err
	}
	if err := i.tx.Interfere(i.model, EvenPower(i.tx.cell.Ports), i.random); err != nil {
		return err
	}
	i.tx.Modulate(i.sent)
	for antenna, x := range i.channel.Process(i.sent) {
		n := min(len(x), len(received[antenna]))
		vec.AddScaled(received[antenna][:n], x, i.Gains[antenna])
	}
	return nil
}

// EvenPower returns the p-a and p-b at which the ports together give each element the power of a reference signal.
func EvenPower(ports int) pdsch.Config {
	return pdsch.Config{PA: -3 * float64(ports/2), PB: min(ports-1, 1)}
}
