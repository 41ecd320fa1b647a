package chest

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
)

// broadcastCanceller takes a neighbour's PSS, SSS and PBCH out of the subframes. They fall on the serving cell's PDSCH
// only if its frames are whole subframes apart from that cell's, which needs FDD.
type broadcastCanceller struct {
	channel *pbch.Channel
	// mib was read in subframe readAt, in the frame with that SFN.
	mib    pbch.MIB
	sfn    int
	readAt lte.TTI
	known  bool

	// sent is the middle of each port's grid.
	sent     []*grid.Grid
	estimate pbch.Estimate
	soft     pbch.Soft
	// left is what the antennas have of some symbols, end to end, and parts what each port would add there.
	left  vec.Planar
	parts [lte.MaxPorts]vec.Planar
}

func newBroadcastCanceller(cell *lte.Cell) *broadcastCanceller {
	const most = lte.MaxAntennas * pbch.Symbols * pbch.Subcarriers
	b := &broadcastCanceller{channel: pbch.New(cell.Cell), sent: grid.NewSet(cell.Ports, pbch.PRB), left: vec.NewPlanar(most)}
	for port := range cell.Ports {
		b.estimate[port], b.parts[port] = vec.NewPlanar(pbch.Subcarriers), vec.NewPlanar(most)
	}
	return b
}

// cancel follows the Update of the neighbour's estimator.
func (b *broadcastCanceller) cancel(e *Estimator) {
	subframe := e.tti.Subframe()
	if subframe%syncsig.Period != 0 || e.Symbols() < e.cell.Symbols() {
		return
	}
	e.subframe.NeedAll()
	// TS 36.211 6.11 leaves open on which ports the synchronisation signals are sent.
	for _, g := range b.sent {
		g.Clear()
		syncsig.Put(g, &e.cell.Cell, subframe)
	}
	_, sss := syncsig.Places(e.cell.Duplex, e.cell.CP)
	b.subtract(e, sss.Symbol, 2)
	if subframe != 0 {
		return
	}
	if sfn, ok := b.read(e); ok {
		b.channel.Put(b.sent, b.mib.WithSFN(sfn), sfn)
		b.subtract(e, lte.SlotSymbols(e.cell.CP), pbch.Symbols)
	}
}

// read decodes this frame's PBCH, and returns its SFN. If that fails, a recent MIB tells what was sent.
func (b *broadcastCanceller) read(e *Estimator) (sfn int, ok bool) {
	const trusted, frames = 640, lte.SFNPeriod / 10
	b.soft = pbch.Soft{}
	for antenna, g := range e.subframe.Antennas {
		for port := range e.cell.Ports {
			e.Data().Channel(b.estimate[port], antenna, port, lte.SlotSymbols(e.cell.CP)+pbch.Symbols/2, b.first(e))
		}
		b.channel.Demodulate(&b.soft, g, &b.estimate, e.cell.Ports)
	}
	age := e.tti - b.readAt
	sfn, ok = (b.sfn+int(age/10))%frames, b.known && age >= 0 && age < trusted
	for i := range pbch.Frames {
		phase := (max(sfn, 0) + i) % pbch.Frames
		if mib, decoded := b.channel.Decode([]pbch.Soft{b.soft}, phase, e.cell.Ports); decoded {
			b.mib, b.sfn, b.readAt, b.known = mib, mib.SFN()+phase, e.tti, true
			return b.sfn, true
		}
	}
	return sfn, ok
}

// first returns the lowest subcarrier of the middle.
func (b *broadcastCanceller) first(e *Estimator) int {
	return (e.cell.Subcarriers() - pbch.Subcarriers) / 2
}

// subtract takes out of so many symbols what the ports have sent there, each with the weight that fits best.
func (b *broadcastCanceller) subtract(e *Estimator, from, symbols int) {
	const width, sweeps = pbch.Subcarriers, 3
	n := e.antennas * symbols * width
	row := func(x vec.Planar, i int) vec.Planar { return x.Slice(i*width, (i+1)*width) }
	for i := range e.antennas * symbols {
		antenna, symbol := i/symbols, from+i%symbols
		row(b.left, i).Copy(e.subframe.Antennas[antenna].Centre(symbol, width))
		for port, g := range b.sent {
			part := row(b.parts[port], i)
			e.Data().Channel(part, antenna, port, symbol, b.first(e))
			part.Mul(part, g[symbol])
		}
	}
	left := b.left.Slice(0, n)
	for i := range sweeps * len(b.sent) {
		part := b.parts[i%len(b.sent)].Slice(0, n)
		left.AddScaled(part, left.Dot(part)*complex(-1/(part.Energy()+tiny), 0))
	}
	for i := range e.antennas * symbols {
		e.subframe.Antennas[i/symbols].Centre(from+i%symbols, width).Copy(row(b.left, i))
	}
}
