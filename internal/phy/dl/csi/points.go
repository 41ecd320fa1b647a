package csi

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
)

// followPoints has the meter measure the CSI-RS that a PDSCH or EPDCCH may be quasi co-located with (TS 36.213 7.1.10),
// whether or not a process reports on them.
func (r *Reporter) followPoints(d *lte.Dedicated) {
	old := r.points
	r.points = nil
	if c := d.CoMP; c != nil && d.TransmissionMode == 10 && c.QCL != lte.QCLTypeA {
		r.points = new(points)
		for _, set := range &c.Mappings {
			for _, m := range set {
				if m.NZP > 0 && r.points[m.NZP-1] == nil {
					r.points[m.NZP-1] = r.meter.takeSignals(c.Signals(m.NZP), false)
				}
			}
		}
	}
	for i := 0; old != nil && i < len(old); i++ {
		r.meter.releaseSignals(old[i])
	}
}

// points is by qcl-CSI-RS-ConfigNZPId less one.
type points [3]*signals

// Point returns the transmission point of an NZP CSI-RS that a parameter set names. For any other, as for 0, it is nil.
func (r *Reporter) Point(id int) *chest.Point {
	if r.points == nil || id == 0 || r.points[id-1] == nil {
		return nil
	}
	return r.points[id-1].Point()
}
