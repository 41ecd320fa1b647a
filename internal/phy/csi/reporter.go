package csi

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/chest"
)

// Reporter makes a UE's reports.
type Reporter struct {
	*Link
	// ForcedCQI, if set, is from 0 to MaxCQI and replaces every CQI. RI and PMI still follow the channel.
	ForcedCQI *int
	// PB is p-b of SIB2.
	PB int

	estimator *chest.Estimator
	chooser   chooser
	gains     [lte.MaxPRB]float32
	tti       lte.TTI
	report    Report
	packed    lte.CSIReport
}

// NewReporter returns a reporter with the default configuration, which has no reports.
func NewReporter(cell *lte.Cell, estimator *chest.Estimator) *Reporter {
	r := &Reporter{Link: NewLink(cell), estimator: estimator}
	r.chooser = chooser{setup: &r.setup, channel: newChannel(cell.PRB)}
	return r
}

// Observe follows each Update of the estimator.
func (r *Reporter) Observe() {}

// Report returns the report that is due in an uplink subframe, whose PUSCH may be nil, or else nil. It describes the
// latest downlink subframe, and lasts until the next call.
func (r *Reporter) Report(t lte.TTI, p *lte.PUSCH) *lte.CSIReport {
	if r.tti, r.report = t, r.due(t, p); r.report.Type == None {
		return nil
	}
	r.measure()
	r.chooser.choose(&r.report, &r.last[r.report.Set])
	if r.ForcedCQI != nil {
		r.report.CQI = [...]int{*r.ForcedCQI, *r.ForcedCQI}
		for i := range r.report.Subbands {
			r.report.Subbands[i].CQI = r.report.CQI
		}
	}
	r.write(&r.packed, &r.report)
	return &r.packed
}

// Sent says that the last report was not dropped, so that later ones may depend on it. It returns its content.
func (r *Reporter) Sent() *Report {
	r.remember(r.tti, &r.report)
	return &r.report
}

// measure scales the channel by the power of the reference resource, and whitens the noise.
func (r *Reporter) measure() {
	c, e := &r.chooser.channel, r.estimator
	if c.antennas, c.ports = 0, r.ports; e.Subframe() != nil {
		c.antennas = len(e.Subframe().Antennas)
	}
	power := float32(r.power())
	for antenna := range c.antennas {
		gains := r.gains[:c.prb]
		for prb := range gains {
			gains[prb] = 0
			if noise := e.Noise(antenna, prb); noise > 0 {
				gains[prb] = float32(math.Sqrt(float64(power / noise)))
			}
		}
		for port := range c.ports {
			dst, src := c.path(antenna, port), e.Sparse(antenna, port)
			step := src.Len() / c.prb
			for prb, gain := range gains {
				dst.Re[prb], dst.Im[prb] = gain*src.Re[prb*step], gain*src.Im[prb*step]
			}
		}
	}
}

// power returns that of the reference resource over all ports, beside one port's reference signal (TS 36.213 7.2.3).
func (r *Reporter) power() float64 {
	if r.onCSIRS {
		return float64(r.ports) * math.Pow(10, float64(r.config.CSIRS.PC)/10)
	}
	// About a quarter of the resource elements share their symbol with reference signals (Table 5.2-1).
	ratio := (5 - float64(r.PB&3)) / [...]float64{5, 4}[min(r.ports-1, 1)]
	return float64(r.ports) * math.Pow(10, (r.config.PA+float64(r.config.CSI.EPREOffset))/10) * math.Pow(ratio, 0.25)
}
