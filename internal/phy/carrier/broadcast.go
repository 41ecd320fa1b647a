package carrier

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/crs"
	"github.com/lteue/lteue/internal/phy/grid"
	"github.com/lteue/lteue/internal/phy/pbch"
	"github.com/lteue/lteue/phy"
)

// broadcast reads the frame number from the PBCH, the only sign that whole frames have gone missing.
type broadcast struct {
	cell    phy.Cell
	mib     pbch.MIB
	channel *pbch.Channel
	table   *crs.Table

	centre        grid.Grid
	estimate      pbch.Estimate
	pilots, comb  vec.Planar
	interpolation [2*crs.Spacing + 5]float32
	// soft holds the frames of one MIB, and frames the number of each.
	soft   [pbch.Frames]pbch.Soft
	frames [pbch.Frames]int
	// read is set if the last PBCH gave the MIB.
	read bool
}

// ReadMIB reports whether the last subframe 0 that was received confirmed the MIB and the frame number.
func (c *Carrier) ReadMIB() bool { return c.tracker.broadcast.read }

func newBroadcast(cell phy.Cell, mib pbch.MIB) *broadcast {
	cell.PRB = pbch.PRB
	b := &broadcast{cell: cell, mib: mib, channel: pbch.New(cell), table: crs.New(cell), pilots: vec.NewPlanar(crs.PerRB * pbch.PRB)}
	b.comb = vec.NewPlanar(pbch.Subcarriers + len(b.interpolation) - 1)
	for i := range b.interpolation {
		b.interpolation[i] = float32(min(i+1, len(b.interpolation)-i))
	}
	for port := range cell.Ports {
		b.estimate[port] = vec.NewPlanar(pbch.Subcarriers)
	}
	return b
}

// sfn returns the frame number in a subframe 0, or the expected one if the PBCH is too weak to tell.
func (b *broadcast) sfn(grids []*grid.Grid, expected int) int {
	own := expected % pbch.Frames
	for i, frame := range b.frames {
		if i == own || frame != expected-own+i {
			b.soft[i] = pbch.Soft{}
		}
	}
	b.frames[own] = expected
	for _, g := range grids {
		for l := range b.centre {
			b.centre[l] = g.Centre(l, pbch.Subcarriers)
		}
		for port := range b.cell.Ports {
			b.estimatePort(port)
		}
		b.channel.Demodulate(&b.soft[own], g, &b.estimate, b.cell.Ports)
	}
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

// estimatePort averages a port's pilots over the subframe and over their neighbours.
func (b *broadcast) estimatePort(port int) {
	b.comb.Clear()
	symbols := crs.Symbols(b.cell.CP, port)
	weight := complex(1/float32(len(symbols)), 0)
	for _, l := range symbols {
		b.table.Extract(b.pilots, &b.centre, port, 0, l)
		first, _ := crs.Offset(&b.cell, port, l)
		for m := range b.pilots.Re {
			k := len(b.interpolation)/2 + first + m*crs.Spacing
			b.comb.Set(k, b.comb.At(k)+weight*b.pilots.At(m))
		}
	}
	vec.FIR(b.estimate[port].Re, b.comb.Re, b.interpolation[:])
	vec.FIR(b.estimate[port].Im, b.comb.Im, b.interpolation[:])
}
