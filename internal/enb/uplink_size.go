package enb

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// The width and MCS of a new block's grant.

// sizeGrant returns the narrowest allocation that holds a user's demand, or the widest, and its MCS.
func (e *ENB) sizeGrant(u *user, p *uplinkProcess, m *dci.Message, t lte.TTI, room int) (length, mcs int) {
	const narrowest = 3 // leaves room for control information beside the data
	need, shape := 8*max(u.demand, requestBytes), e.controlShape(u, t, m.CSIRequest)
	for length = min(narrowest, room); ; length++ {
		if !dci.IsDFTSize(length) {
			continue
		}
		var bits int
		if mcs, bits, p.highest = e.uplinkMCS(u, p, m, length, shape); bits >= need || length == room {
			return length, mcs
		}
	}
}

// controlShape returns the most control information that a grant for subframe t has to carry.
func (e *ENB) controlShape(u *user, t lte.TTI, report bool) pusch.Shape {
	x := u.expectation(t)
	grant := lte.NewPUSCH(&lte.Grant{Length: 1, CSIRequest: report, DAI: x.grantDAI()}, t)
	sf := lte.UplinkSubframe{TTI: t, Aligned: true, PUSCH: &grant, Acks: x.acks[:]}
	if link := u.csi.link; link != nil {
		if e.frame.HasUplinkIndex {
			grant.DAI = bothSubframes
		}
		if sizes, byRI, due := link.Expect(t, &grant); due {
			sizes.CQIBits = max(sizes.CQIBits, slices.Max(byRI[:]))
			sf.CSI = &sizes
		}
	}
	plan, err := e.setup.Choose(&u.config().PHY, &sf)
	e.check(err)
	plan.Shortened = e.setup.SRS.Reserved(t) // wherever the grant comes to lie
	plan.InitialShortened = plan.Shortened
	return plan.Shape(sf.CSI)
}

func (e *ENB) has64QAM(u *user) bool {
	return u.upper != nil && u.upper.Capabilities().Uplink64QAM && e.setup.Common.PUSCH.Allows64QAM(u.upper.Capabilities().Category)
}

// topMCS returns the highest MCS and modulation order that a new block may have.
func (e *ENB) topMCS(u *user, p *uplinkProcess, m *dci.Message) (mcs, order int) {
	const last16QAM, last64QAM = 20, 28
	mcs, order = last16QAM, 4
	if e.has64QAM(u) {
		mcs, order = last64QAM, 6
	} else if u.upper.Capabilities().Category > 0 {
		mcs = last64QAM
	}
	if fixed := e.Policy.UplinkMCS; fixed != nil && u.settled() {
		mcs = min(max(*fixed, 0), mcs)
	}
	switch {
	case m.Persistent:
		mcs = min(mcs, persistentMCS)
	case p.bundled && u.settled():
		mcs = min(mcs, bundleMCS)
	case p.bundled:
		mcs = min(mcs, lastQPSKUplink)
	}
	return mcs, order
}

// uplinkMCS returns the highest MCS that suits a user on so many blocks, its size, and whether the channel did not limit it.
func (e *ENB) uplinkMCS(u *user, p *uplinkProcess, m *dci.Message, length int, shape pusch.Shape) (mcs, bits int, highest bool) {
	const highestUplinkRate = 0.9
	rate, fixed := highestUplinkRate, e.Policy.UplinkMCS != nil && u.settled()
	if m.Persistent {
		rate = persistentRate
	}
	top, order := e.topMCS(u, p, m)
	carried := efficiency(u.uplinkSNR.value + e.gain + u.uplinkLoop.offset)
	// Control information takes more cells as the block shrinks, so if no MCS suits, the lowest need not come nearest.
	highest = true
	for candidate, least := top, math.Inf(1); candidate >= 0 && least > 1; candidate-- {
		modulation, index, _ := tbs.Uplink(candidate)
		g := lte.Grant{Length: length, Modulation: min(modulation, order), Bits: tbs.Size(index, length, 1)}
		layout, err := pusch.Lay(e.cell.UplinkCP, &u.config().PHY, &lte.PUSCH{Grant: g}, shape)
		if !e.check(err) || g.Bits > u.upper.Capabilities().UplinkBits() {
			continue
		}
		cells := max(layout.DataCells-layout.Ack.Cells, 1)
		if shape.AckBits > lte.MaxCodewords {
			// So many overwrite four cells in each of the last rows, in a pattern that can erase whole runs of
			// the block. The rows before them must hold it, or else all that is left must hold it twice.
			cells = max(layout.DataCells-(layout.Ack.Cells+3)/4*layout.Columns, (cells+1)/2)
		}
		load := float64(transport.Segment(g.Bits).Bits()) / float64(cells)
		overload := load / (rate * float64(g.Modulation))
		if !fixed {
			highest = highest && (overload > 1 || load <= carried)
			overload = max(overload, load/carried)
		}
		if overload < least {
			mcs, bits, least = candidate, g.Bits, overload
		}
	}
	return mcs, bits, highest
}
