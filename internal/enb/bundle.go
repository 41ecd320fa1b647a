package enb

import (
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// TTI bundling (TS 36.213 8.0). While a reconfiguration leaves it in doubt, a grant is made to work either way.

const (
	bundleBlocks = 3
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
func (p *uplinkProcess) subframes() int {
	if p.bundled {
		return lte.BundleSize
	}
	return 1
}

// processAt returns the process that can be granted subframe t, or nil.
func (e *ENB) processAt(u *user, t lte.TTI) *uplinkProcess {
	p := &u.uplink[e.frame.UplinkProcess(t)]
	if u.mayHave(func(c *rrc.Config) bool { return c.MAC.Bundling }) {
		place := e.frame.BundlePlace(e.frame.UplinkAfter(t, u.bundleShift))
		if place%lte.BundleSize != 0 || place+lte.BundleSize > 2*e.frame.UplinkProcesses {
			return nil
		}
		p = &u.uplink[lte.MaxUplinkProcesses+place/lte.BundleSize]
		p.bundled = true
	}
	if e.occupied(u, p, t) {
		return nil
	}
	return p
}

// moveBundles has bundles start a subframe earlier once a user has long waited in vain. In a narrow TDD cell
// the PRACH and the special subframes' short control region can rule out every start.
func (u *user) moveBundles() {
	const longWait = 100 // subframes that could have had a grant
	if u.waited++; u.demand == 0 && !u.requested {
		u.waited = 0
	}
	if u.waited == longWait {
		u.waited, u.bundleShift = 0, (u.bundleShift+1)%lte.BundleSize
		for i := lte.MaxUplinkProcesses; i < len(u.uplink); i++ {
			u.uplink[i].state = idle
		}
	}
}

// occupied reports whether a user has something else to send in a process's turn from subframe t.
func (e *ENB) occupied(u *user, p *uplinkProcess, t lte.TTI) bool {
	for n := range p.subframes() {
		if t := e.frame.UplinkAfter(t, n); u.sends(t) != nil || e.repeating(u, t) != nil {
			return true
		}
	}
	return false
}

// arrivesIn moves a bundle on to subframe t, and reports whether the process transmits there.
func (p *uplinkProcess) arrivesIn(t lte.TTI) bool {
	if p.state == planned && p.left > 0 && t > p.tti {
		p.left--
		p.version++
		p.pusch.Transmission++
		p.tti, p.pusch.Granted, p.pusch.RV = t, false, lte.RedundancyVersions[p.version%4]
	}
	return p.tti == t
}

// gather adds a transmission to its bundle. After the last it returns the outcome of them all, and otherwise nil.
func (e *ENB) gather(u *user, p *uplinkProcess, h *ulrx.Heard) *ulrx.Heard {
	if p.detected = p.detected || h.Detected; h.OK {
		p.data = append(p.data[:0], h.Data...)
	}
	if p.left == lte.BundleSize-1 && !u.settled() {
		e.scheduleAnswer(u, p, h.Plan.PRB[0])
	}
	if h.Detected {
		e.Stats.Bundled++
	}
	if p.left > 0 {
		return nil
	}
	return &ulrx.Heard{Plan: h.Plan, Detected: p.detected, OK: len(p.data) > 0, Data: p.data}
}
