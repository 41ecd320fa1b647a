package carrier

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/phy"
)

// broadcast reads the frame number from the PBCH, the only sign that whole frames have gone missing.
type broadcast struct {
	cell    lte.Cell
	mib     pbch.MIB
	channel *pbch.Channel

	// centre shares the middle of the tracker's grids. The estimator sees only the subframes that have the PBCH.
	centre    grid.Subframe
	estimator *chest.Estimator
	estimate  pbch.Estimate
	// soft holds the frames of one MIB, and frames the number of each.
	soft   [pbch.Frames]pbch.Soft
	frames [pbch.Frames]int
	// read is set if the last PBCH gave the MIB.
	read        bool
	repetitions repetitions
}

// ReadMIB reports whether the last subframe 0 that was received confirmed the MIB and the frame number.
func (c *Carrier) ReadMIB() bool { return c.tracker.broadcast.read }

func newBroadcast(cell phy.Cell, mib pbch.MIB, antennas int) *broadcast {
	cell.PRB = pbch.PRB
	b := &broadcast{cell: lte.Cell{Cell: cell}, mib: mib, channel: pbch.New(cell)}
	b.centre, b.estimator = *grid.NewSubframe(&b.cell, antennas), chest.New(&b.cell, antennas)
	for port := range cell.Ports {
		b.estimate[port] = vec.NewPlanar(pbch.Subcarriers)
	}
	return b
}

// sfn returns the frame number in a subframe 0, or the expected one if the PBCH is too weak to tell.
func (b *broadcast) sfn(grids []*grid.Grid, expected int, copies []pbch.Copy) int {
	own := expected % pbch.Frames
	for i, frame := range b.frames {
		if i == own || frame != expected-own+i {
			b.soft[i] = pbch.Soft{}
		}
	}
	b.frames[own], b.soft[own] = expected, b.repetitions.takeEarly(expected)
	b.demodulate(&b.soft[own], grids, 0, b.channel.Core(), copies)
	// The frame alone comes first: the earlier ones would outvote it after a slip.
	for i := range pbch.Frames {
		phase := (expected + i) % pbch.Frames
		if mib, ok := b.channel.Decode(b.soft[own:own+1], phase, b.cell.Ports); ok && mib.WithSFN(0) == b.mib.WithSFN(0) {
			b.read = true
			return mib.SFN() + phase
		}
	}
	mib, ok := b.channel.Decode(b.soft[:own+1], own, b.cell.Ports)
	b.read = ok && mib == b.mib.WithSFN(expected)
	return expected
}

// view makes centre that of some grids.
func (b *broadcast) view(grids []*grid.Grid) {
	for antenna, g := range grids {
		for l := range g {
			b.centre.Antennas[antenna][l] = g.Centre(l, pbch.Subcarriers)
		}
	}
}

// demodulate adds some lists of symbols of a subframe with the number of t.
func (b *broadcast) demodulate(dst *pbch.Soft, grids []*grid.Grid, t lte.TTI, lists ...[]pbch.Copy) {
	b.view(grids)
	b.centre.TTI = b.centre.TTI.Next(10, t.Subframe())
	b.estimator.Update(&b.centre)
	if b.estimator.Symbols() == 0 {
		return
	}
	middle := lte.SlotSymbols(b.cell.CP) + pbch.Symbols/2
	response := b.estimator.WhitenedData()
	for antenna, g := range grids {
		for port := range b.cell.Ports {
			response.Channel(b.estimate[port], antenna, port, middle, 0)
		}
		for _, list := range lists {
			for _, one := range list {
				g, _ = b.estimator.Received(response, antenna, one.Symbol)
			}
			b.channel.DemodulateCopies(dst, g, &b.estimate, b.cell.Ports, list)
		}
	}
}
