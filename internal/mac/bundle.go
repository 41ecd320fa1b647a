package mac

import "github.com/lteue/lteue/internal/lte"

// TTI bundling (TS 36.321 5.4.2.1, TS 36.213 8.0).

// beginBundle follows the first transmission of a bundle, in subframe t. Only the last is answered on PHICH.
func (e *Entity) beginBundle(p *uplinkProcess, t lte.TTI) {
	const qpsk = 2 // TS 36.213 8.6.1
	e.bundle, p.sent, p.pusch.Modulation = p, e.Cell.Frame().UplinkAfter(t, lte.BundleSize-1), qpsk
	p.pusch.Bundled = true
}

// bundleRoundTrip returns that of lte.Frame for a bundled TB, and otherwise 0.
func (e *Entity) bundleRoundTrip(bundled bool) int {
	if !bundled {
		return 0
	}
	return e.Cell.Frame().BundleRoundTrip(e.config.EnhancedBundles)
}

// inBundle reports whether a subframe belongs to the bundle that is under way.
func (c *servingCell) inBundle(t lte.TTI) bool { return c.bundle != nil && t <= c.bundle.sent }

// continueBundle sends the next redundancy version without waiting for feedback.
func (e *Entity) continueBundle(t lte.TTI) *lte.PUSCH {
	p := e.bundle
	e.process(&e.servingCell, t, true).flush() // the eNB has moved the bundles, and given up one that started here
	e.age(&e.servingCell, p, t)
	if p.empty() {
		return nil
	}
	p.pusch.Granted = false
	return e.generate(&e.servingCell, p, t)
}
