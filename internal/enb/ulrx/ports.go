package ulrx

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// takeIdentities listens with a UE's virtual cell identities, and returns the cell's own for restore.
func (r *Receiver) takeIdentities(d *lte.Dedicated, p *lte.PUSCH) (cell *uplink.Setup) {
	cell, r.setup = r.setup, r.setup.For(d, p)
	return cell
}

func (r *Receiver) restore(cell *uplink.Setup) { r.setup = cell }

// tryPorts is try for a plan that may have two. Each is decoded on its own, and the stronger is believed.
func (r *Receiver) tryPorts(f *fit, e *Expect, plan *uplink.Plan) error {
	f.second = 0
	if err := r.try(f, e, plan); err != nil || !plan.TwoPorts {
		return err
	}
	var g fit
	other := *plan
	other.Resource = plan.SecondResource
	if err := r.try(&g, e, &other); err != nil {
		return err
	}
	agree := other.HARQAck == plan.HARQAck && (!plan.CSI || g.report == f.report)
	if g.energy > f.energy {
		*f, g, plan.HARQAck = g, *f, other.HARQAck
	}
	if agree && g.energy > g.margin*r.control.threshold {
		f.second = g.energy
	}
	return nil
}
