package mac

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/drx"
)

// activeTime is that of DRX (TS 36.321 5.7). It decides only what is sent: the PDCCH is searched
// in every subframe, which the specification allows, so that no data is lost where the two ends disagree about it.
type activeTime struct {
	drx.Timers
	// ordered is set from the RAR to a dedicated preamble until a new transmission.
	ordered bool
	// requested is the subframe of the first scheduling request that is pending.
	requested lte.TTI
	// inactive and offDuration describe the subframe that is built next.
	inactive, offDuration bool
}

// foresee judges an uplink subframe by what has happened up to five subframes before it.
func (e *Entity) foresee(t lte.TTI) {
	s := &e.drx
	requesting := e.reports.requests > 0 && s.requested < e.now
	s.offDuration = !s.OnDuration(t)
	s.inactive = !s.Active(t) && !s.ordered && !requesting && e.access.phase != resolving && (e.coverage != nil || !e.mayRetransmit(t))
}

// mayRetransmit reports whether subframe t can have a grant for a TB that an uplink process still holds.
func (e *Entity) mayRetransmit(t lte.TTI) bool {
	const eitherSubframe = 3
	for _, c := range e.cells {
		frame := e.uplinkFrame(c)
		subframes, count := frame.GrantedSubframes(t, eitherSubframe)
		for _, pusch := range subframes[:count] {
			holds := func(p *uplinkProcess) bool {
				return !p.empty() && frame.Transmission(p.pusch.InitialTTI, pusch, e.bundleRoundTrip(p.bundled)) < e.config.MaxTransmissions
			}
			if holds(e.process(c, pusch, e.config.Bundling)) || c.second != nil && holds(&c.second.processes[frame.UplinkProcess(pusch)]) {
				return true
			}
		}
	}
	return false
}

// newTransmission takes a PDCCH that schedules a new TB, either way.
func (e *Entity) newTransmission() { e.newTransmissionIn(e.now) }

// newTransmissionIn is for an MPDCCH, which counts from its last repetition.
func (e *Entity) newTransmissionIn(t lte.TTI) {
	e.drx.NewTransmission(t)
	e.drx.ordered = false
}
