package cellsearch

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
)

// cancel takes what is known of the cell just confirmed out of the baseband.
func (o *observer) cancel(b *baseband, d *detection) {
	o.cancelSubframes(b, d)
	cancelSync(b, d)
}

// cancelSubframes subtracts the reference signals and the PBCH.
func (o *observer) cancelSubframes(b *baseband, d *detection) {
	const sfnPeriod = lte.SFNPeriod / 10
	sent, channel := grid.NewSet(d.Ports, pbch.PRB), pbch.New(d.Cell)
	sum, part := vec.NewPlanar(pbch.Subcarriers), vec.NewPlanar(pbch.Subcarriers)
	for i, s := range o.seen {
		for port, g := range sent {
			g.Clear()
			o.table.Put(g, port, s.number(), lte.MaxSymbols)
		}
		if s.number() == 0 {
			sfn := (d.sfn + (s.index-d.anchor)/10 + sfnPeriod) % sfnPeriod
			channel.Put(sent, d.mib.WithSFN(sfn), sfn)
		}
		for a := range s.grids {
			h := d.channel.estimate(i, a, d.Ports)
			for l := range 2 * lte.SlotSymbols(d.CP) {
				if crs.Mask(&d.Cell, d.Ports, l) == 0 && !pbch.Occupies(d.CP, s.number(), l) {
					continue
				}
				sum.Clear()
				for port, g := range sent {
					part.Mul(g[l], h[port])
					sum.Add(sum, part)
				}
				b.subtract(sum, a, d.at(s.index, ofdm.Start(d.CP, l)), d.offset, ofdm.CyclicPrefix(d.CP, l))
			}
		}
	}
}

// cancelSync subtracts the PSS and the SSS. They may come from any mix of ports, and other cells may send the very same
// PSS, so their channel is taken from each SSS alone.
func cancelSync(b *baseband, d *detection) {
	const n = syncsig.Length
	from := make([]int, n)
	for i := range from {
		from[i] = ofdm.Subcarrier(i, n)
	}
	filter := d.channel.design(from, n, 0.5/d.snr)
	primary, secondary, symbol, h := vec.NewPlanar(n), vec.NewPlanar(n), vec.NewPlanar(n), vec.NewPlanar(n)
	sequence := syncsig.PSS(d.PCI % syncsig.Sectors)
	vec.Split(primary, sequence[:])
	pss, sss := syncsig.Places(d.Duplex, d.CP)
	first, end := b.subframes(d.track)
	for index := first - 1; index <= end; index++ {
		if index%syncsig.Period != 0 {
			continue
		}
		signs := syncsig.SSS(d.PCI, index/syncsig.Period&1)
		copy(secondary.Re, signs[:])
		for a := range b.x {
			b.demodulate(symbol, a, d.at(index, timeOf(sss, d.CP)), d.offset, d.CP)
			symbol.Mul(symbol, secondary)
			apply(h, filter, symbol)
			symbol.Mul(h, secondary)
			b.subtract(symbol, a, d.at(index, timeOf(sss, d.CP)), d.offset, ofdm.CyclicPrefix(d.CP, sss.Symbol))
			symbol.Mul(h, primary)
			b.subtract(symbol, a, d.at(index, timeOf(pss, d.CP)), d.offset, ofdm.CyclicPrefix(d.CP, pss.Symbol))
		}
	}
}
