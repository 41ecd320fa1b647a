package carrier

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
)

// Skim says that nobody needs the CRS of subframe t. Unless the tracking does, no symbol of it is then transformed before
// it is asked for. Subframes 0 and 5 are always tracked, and are all that TDD configuration 0 offers.
func (c *Carrier) Skim(t lte.TTI) { c.tracker.unneeded = t }

// Skimmed reports whether that was done to the subframe that is Ready. It is of no use to a channel estimator.
func (c *Carrier) Skimmed() bool { return c.tracker.skimmed }

// maySkim reports whether the tracking can do without the present subframe.
func (t *tracker) maySkim() bool {
	const settled = 100 // subframes
	d := t.demodulator
	return t.loop.tti == t.unneeded && t.loop.tti.Subframe()%syncsig.Period != 0 && t.learnt > settled && t.suspicion == 0 &&
		t.loop.tti >= t.excusedUntil && !t.restart && !t.cut && d.dc[0].settled() && !d.hasSpurs()
}

// skim is read without any measurement.
func (t *tracker) skim() reading {
	l, d := &t.loop, t.demodulator
	symbols := t.cell.DownlinkSymbols(l.tti)
	if symbols == 0 || t.away.has(l.tti) {
		return t.read(l)
	}
	d.begin(t.held, l, symbols)
	if t.lacks(l, d.lastCRS()+1) {
		return reading{}
	}
	t.skimmed = true
	return reading{symbols: symbols}
}

func (d *demodulator) hasSpurs() bool {
	return slices.ContainsFunc(d.remover.spurs[:], func(s []spur) bool { return s != nil })
}
