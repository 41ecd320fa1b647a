package rt

import (
	"errors"
	"fmt"
	"time"

	"github.com/lteue/lteue/internal/phy/sync/neighbour"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// settling returns that of a receiver which is retuned in measurement gaps, or else 0.
func (p *pipeline) settling() time.Duration {
	timed, ok := p.radio.(rf.TimedTuner)
	switch {
	case len(p.config.RetuneEARFCNs) == 0:
		return 0
	case p.replay != nil:
		return p.replay.header.Settings.Settling
	case ok && timed.Settling() <= neighbour.LongestSettling:
		return max(timed.Settling(), 0)
	}
	return 0
}

func (h *host) retuning() (ue.Retuning, error) {
	r := ue.Retuning{EARFCNs: h.config.RetuneEARFCNs, Settling: h.settling(), Tune: h.tuneDownlink}
	_, tunes := h.radio.(rf.Tuner)
	switch {
	case len(r.EARFCNs) == 0 || h.replay != nil:
	case h.config.RAT == LTEM:
		return r, errors.New("an LTE-M UE is not retuned to other carriers: leave out Config.RetuneEARFCNs")
	case !tunes:
		return r, fmt.Errorf("%s cannot be tuned: leave out Config.RetuneEARFCNs", h.info.Name)
	case r.Settling == 0:
		h.events.Emit(&event.Notice{Code: "untimed-retuning", Text: h.info.Name + " cannot change its carrier within a measurement gap, so the others " +
			"are not measured: the UE goes there only when it is sent there, or has lost its cell"})
	}
	h.timed = r.Settling > 0
	return r, nil
}

// tuneDownlink does nothing in a replay, whose samples have been retuned already.
func (h *host) tuneDownlink(frequency float64, stamp int64) {
	h.downlink = frequency
	switch {
	case h.replay != nil || h.err != nil:
	case h.timed:
		h.err = h.radio.(rf.TimedTuner).TuneAt(frequency, stamp)
	default:
		if h.deadlines != nil {
			h.deadlines.CatchUp()
		}
		h.err = h.radio.(rf.Tuner).Tune(frequency, 0)
	}
}
