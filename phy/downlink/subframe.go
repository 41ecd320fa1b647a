package downlink

import (
	"cmp"
	"errors"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/phy"
)

var errOver = errors.New("this is not the receiver's present subframe: ask before the next call of Next")

// Subframe is one millisecond of a cell.
type Subframe struct {
	Cell          phy.Cell
	SFN, Subframe int
	// Time is the air time in seconds since the first sample, and Start the index at which the first path arrives.
	Time, Start float64
	// Offset is where the carrier sits, in Hz from the centre. The grid is corrected for it.
	Offset float64
	// Symbols counts the downlink symbols: fewer in DwPTS, and none in an uplink subframe or where samples were lost.
	// Until SIB1 has been read, a TDD cell has only those that all configurations share.
	Symbols int

	cell *cell
	grid *grid.Subframe
	// searchable is set if it has a control region, and over once the receiver has moved on.
	searchable, over bool
	// found holds the result of each search, since a PDCCH is found only once.
	found map[any][]DCI
}

func (r *Receiver) newSubframe() *Subframe {
	g := r.tracker.Subframe()
	s := &Subframe{
		Cell: r.cell.config.Cell, SFN: g.TTI.SFN(), Subframe: g.TTI.Subframe(), Symbols: g.Symbols, Offset: r.tracker.Offset(),
		Time: r.tracker.Now(), Start: r.tracker.Arrival(g.TTI) + float64(r.window.Origin()),
		cell: r.cell, grid: g, found: map[any][]DCI{},
	}
	s.searchable = r.cell.phy.Begin(g)
	if s.searchable {
		s.readSystemInformation()
	}
	return s
}

func (s *Subframe) check() error {
	if s.over || s.cell == nil {
		return errOver
	}
	return nil
}

func (s *Subframe) checkAntenna(antenna int) error {
	if err := s.check(); err != nil {
		return err
	}
	return suggest.Within("antenna", antenna, 0, len(s.grid.Antennas)-1)
}

// Grid returns the REs of a receive antenna, by symbol and then by subcarrier from the lowest, without DC. The powers of a
// symbol's REs add up to the mean power of its samples. What the sample rate does not hold of the cell is zero.
func (s *Subframe) Grid(antenna int) ([][]complex64, error) {
	if err := s.checkAntenna(antenna); err != nil {
		return nil, err
	}
	symbols := make([][]complex64, s.grid.Symbols)
	for l := range symbols {
		symbols[l] = s.export(s.grid.Antennas[antenna][l])
	}
	return symbols, nil
}

// Channel returns the estimate from the CRS of the path from a port to an antenna, laid out and scaled like Grid: a CRS of
// unit power is received as this value. In an MBSFN subframe it has only the first symbols, and in silence none.
func (s *Subframe) Channel(antenna, port int) ([][]complex64, error) {
	if err := s.checkAntenna(antenna); err != nil {
		return nil, err
	}
	if err := suggest.Within("port", port, 0, s.cell.config.Ports-1); err != nil {
		return nil, err
	}
	estimator, row := s.cell.phy.Estimator, vec.NewPlanar(s.cell.config.Subcarriers())
	symbols := make([][]complex64, estimator.Symbols())
	for l := range symbols {
		estimator.Data().Channel(row, antenna, port, l, 0)
		symbols[l] = s.export(row)
	}
	return symbols, nil
}

// Noise returns the power of noise and interference on one RE of each PRB, on the scale of Grid. It is empty if Channel is.
func (s *Subframe) Noise(antenna int) ([]float64, error) {
	if err := s.checkAntenna(antenna); err != nil || s.cell.phy.Estimator.Symbols() == 0 {
		return nil, err
	}
	powers, gain := make([]float64, s.cell.config.PRB), float64(s.grid.Gain)
	for prb := range powers {
		powers[prb] = float64(s.cell.phy.Estimator.Noise(antenna, prb)) / (gain * gain)
	}
	return powers, nil
}

// export copies a symbol, and takes out the gain by which the receiver has normalised it.
func (s *Subframe) export(symbol vec.Planar) []complex64 {
	row := make([]complex64, s.cell.config.PRB*lte.SubcarriersPerRB)
	vec.Join(row, symbol)
	vec.Scale(row, row, complex(1/cmp.Or(s.grid.Gain, 1), 0))
	return row
}

// ControlSymbols returns the length of the control region, or 0 if there is none. A DCI that is found overrules a doubtful
// PCFICH, so ask after the searches.
func (s *Subframe) ControlSymbols() (int, error) {
	if err := s.check(); err != nil || !s.searchable {
		return 0, err
	}
	return s.cell.phy.ControlSymbols(), nil
}
