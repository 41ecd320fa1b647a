package enb

import (
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// TTI bundling (TS 36.213 8.0). While a reconfiguration leaves it in doubt, a grant is made to work either way.

const (
	bundlePRBs = 3
	// lastQPSKUplink means the same with and without bundling; bundleMCS has 16QAM without.
	lastQPSKUplink, bundleMCS = 10, 12
)

// bundle is what has come of a bundle so far.
type bundle struct {
	// left counts the transmissions that follow the process's present one.
	left     int
	detected bool
	data     []byte
}

// subframes returns how many uplink subframes each of a process's turns takes.
func (p *ulProcess) subframes() int {
	if p.bundled {
		return lte.BundleSize
	}
	return 1
}

func (u *ueContext) bundleRoundTrip() int {
	return u.frame.BundleRoundTrip(u.mayHave(func(c *rrc.Config) bool { return c.MAC.EnhancedBundles }))
}

// widestBundle returns the PRBs that one may have. Enhanced ones go beyond Release 8's limit, if the UE has none (TS 36.213 8.6.1).
func (u *ueContext) widestBundle() int {
	if u.settled() && u.config().MAC.EnhancedBundles && u.upper.Capabilities().Has("noResourceRestrictionForTTIBundling-r12") {
		return 2 * bundlePRBs
	}
	return bundlePRBs
}

// processAt returns the process that can be granted subframe t, or nil.
func (u *ueContext) processAt(t lte.TTI) *ulProcess {
	p := &u.ulHARQ.processes[u.uplinkFrame.UplinkProcess(t)]
	if u.mayHave(func(c *rrc.Config) bool { return c.MAC.Bundling }) {
		place := u.frame.BundlePlace(u.frame.UplinkAfter(t, u.ulHARQ.bundleShift), u.bundleRoundTrip())
		if place%lte.BundleSize != 0 || place+lte.BundleSize > u.bundleRoundTrip() {
			return nil
		}
		p = &u.ulHARQ.processes[lte.MaxUplinkProcesses+place/lte.BundleSize]
		p.bundled = true
	}
	if u.occupied(p, t) {
		return nil
	}
	return p
}

// moveBundles has bundles start a subframe earlier once the UE has long waited in vain. In a narrow TDD cell
// the PRACH and the special subframes' short control region can rule out every start.
func (u *ueContext) moveBundles() {
	const longWait = 100 // subframes that could have had a grant
	h := &u.ulHARQ
	h.waited++
	if !u.bsr.wantsGrant() {
		h.waited = 0
	}
	if h.waited == longWait {
		h.waited, h.bundleShift = 0, (h.bundleShift+1)%lte.BundleSize
		for i := lte.MaxUplinkProcesses; i < len(h.processes); i++ {
			if p := &h.processes[i]; p.bundled { // the first can be one of UpPTS
				u.finish(p)
			}
		}
	}
}

// occupied reports whether the UE has something else to send in a process's turn from subframe t.
func (u *ueContext) occupied(p *ulProcess, t lte.TTI) bool {
	for n := range p.subframes() {
		if t := u.frame.UplinkAfter(t, n); u.expected.pusch(t) != nil || u.repeatedAck(t) != nil {
			return true
		}
	}
	return false
}

// arrivesIn moves a bundle on to subframe t, and reports whether the process transmits there.
func (p *ulProcess) arrivesIn(t lte.TTI) bool {
	if p.state == ulPlanned && p.bundle.left > 0 && t > p.tti {
		p.bundle.left--
		p.version++
		p.pusch.Transmission++
		p.tti, p.pusch.Granted, p.pusch.RV = t, false, lte.RedundancyVersions[p.version%4]
	}
	return p.tti == t
}

// add takes a transmission. After the last it returns the outcome of them all, and otherwise nil.
func (b *bundle) add(h *ulrx.Heard) *ulrx.Heard {
	b.detected = b.detected || h.Detected
	if h.OK {
		b.data = append(b.data[:0], h.Data...)
	}
	if b.left > 0 {
		return nil
	}
	return &ulrx.Heard{Plan: h.Plan, Detected: b.detected, OK: len(b.data) > 0, Data: b.data}
}
