package slue

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/slsch"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/rt/event"
)

// RNTI returns the SL-RNTI or SL-V-RNTI that a UE has for want of an RRC connection. Its SL-SPS-V-RNTI is the next.
func RNTI(id int) lte.RNTI { return lte.RNTI(0x1000 + id&0xFFF<<1) }

// serving is the cell that gives the timing and the grants of modes 1 and 3. It is on the radio's first carrier, and the
// sidelink on the second.
type serving struct {
	tracker   *carrier.Carrier
	cell      lte.Cell
	estimator *chest.Estimator
	control   *control.Receiver
	// grants counts the DCIs that were taken.
	grants int
	// behind is set while the subframes that the search has read are caught up on. What they would send is late, so no traffic starts.
	behind bool
	read   int64
}

func (u *UE) prepareCell() (err error) {
	streams := u.Streams
	if u.Radio.OverTheAir || len(streams) != 2 || !streams[1].Transmits || streams[1].Channels != streams[0].Channels {
		return fmt.Errorf("sidelink mode %d is not supported on this radio: only the simulated cell gives its grants, so choose mode %d", u.carrier.Mode, u.carrier.Mode+1)
	}
	u.port, u.searching, u.serving = 1, true, new(serving)
	u.serving.tracker, err = carrier.New(u.Window(0), carrier.Config{MaxOffset: u.MaxOffset, From: lte.SFNPeriod})
	return err
}

// advanceWithCell is Advance in modes 1 and 3.
func (u *UE) advanceWithCell(read stream.Read) (more bool, err error) {
	s, w := u.serving, u.Window(0)
	w.Discard(s.tracker.Keeps())
	s.read = max(s.read, s.tracker.Needs())
	if err := u.Fill(s.tracker.Needs(), read); err != nil {
		return false, err
	}
	switch s.tracker.Step() {
	case carrier.Found:
		s.cell = s.tracker.Cell()
		s.estimator, s.control = chest.New(&s.cell, u.Radio.Channels), control.NewReceiver(&s.cell)
		u.synchronised(fmt.Sprintf("following the cell with PCI %d, with the RNTI %#x", s.cell.PCI, int(RNTI(u.settings.ID))))
	case carrier.Ready:
		u.t = s.tracker.LazySubframe().TTI
		u.timing.Start, u.timing.Offset = s.tracker.Arrival(u.t), s.tracker.Offset()
		u.length = s.tracker.Arrival(u.t+1) - u.timing.Start
		s.behind = float64(s.read) > u.timing.Start+(lte.ReplyDelay-1)*u.length
		from, to := u.needs()
		if err := u.Fill(to, read); err != nil || w.End() < to {
			return false, err
		}
		u.subframe(u.samples(from, to))
	case carrier.Jumped:
		u.restartMAC()
	case carrier.Lost:
		u.searching = true
		u.Notice("sync-lost", "the cell with PCI %d is no longer heard", s.cell.PCI)
	case carrier.Ended:
		return false, nil
	default:
		if u.searching {
			u.MoveTo(event.Moment{Time: max(w.Seconds(s.tracker.Now()), u.Now().Time)})
		}
	}
	return !u.Expired() && !u.done() && (!u.searching || !u.Impatient()), nil
}

// takeGrants searches the common search space, since the UE has no C-RNTI (TS 36.213 Tables 14.2-1 and 14.2-2).
func (u *UE) takeGrants(scheduler slsch.Scheduled) {
	s := u.serving
	subframe := s.tracker.Subframe()
	if subframe.Symbols == 0 {
		return
	}
	s.estimator.Update(subframe)
	s.control.Demodulate(s.estimator)
	size, first := u.carrier.DCIBits(dci.Size(&s.cell, dci.Format0)), RNTI(u.settings.ID)
	for rnti := first; rnti == first || rnti == first+1 && u.settings.Reservation > 0; rnti++ {
		for _, found := range s.control.Search(rnti, control.Common, size) {
			d := u.carrier.ParseDCI(found.Bits, rnti != first)
			if u.detailed {
				u.Sink.Emit(u.describeDCI(d, rnti, found))
			}
			if err := scheduler.Grant(d, u.t); err != nil {
				u.Status().Dropped++
				u.Notice("dropped", "%v", err)
			} else {
				s.grants++
			}
		}
	}
}

func (u *UE) describeDCI(d sidelink.DCI, rnti lte.RNTI, found control.DCI) *event.DCI {
	e := &event.DCI{
		Trace: event.Trace{Moment: u.Now(), Layer: event.LayerPHY, PCI: u.serving.cell.PCI, RNTI: uint16(rnti)}, CCE: found.CCE, Aggregation: found.Level, Bits: len(found.Bits),
	}
	add := func(name string, value int) { e.Fields = append(e.Fields, event.Field{Name: name, Value: value}) }
	if !u.carrier.Mode.V2X() {
		e.Format = "5"
		add("pscch_resource", d.Resource)
		add("tpc", d.TPC)
		add("hopping", d.Hopping)
		add("riv", d.RIV)
		add("trp", d.TRP)
		return e
	}
	e.Format = "5A"
	add("carrier", d.CarrierIndicator)
	add("subchannel", d.Subchannel)
	add("riv", d.RIV)
	add("gap", d.Gap)
	if d.Persistent {
		add("sps_index", d.SPSIndex)
		add("activation", d.IsActivation)
	}
	return e
}
