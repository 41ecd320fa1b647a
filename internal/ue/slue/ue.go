package slue

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/slsch"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sidelink/slrx"
	"github.com/lteue/lteue/internal/phy/sidelink/sltx"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/stack/slrb"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// Transmit hands the radio a burst for one of its carriers, whose first sample has a stamp.
type Transmit func(port int, samples []complex64, stamp int64)

// UE is a sidelink UE. It follows another's synchronisation signals or sends its own, and carries IP packets to and from all in range.
type UE struct {
	core
	settings Settings
	random   *rand.Rand
	synchronisation
	// serving is nil in modes 2 and 4.
	serving *serving

	demodulator *slrx.Demodulator
	receiver    *slrx.Receiver
	transmitter *sltx.Transmitter
	transmit    Transmit
	burst       []complex64
	// sending says, by subframe, whether the UE transmits and so cannot receive.
	sending [2 * lte.ReplyDelay]bool

	scheduler slsch.Scheduler
	// Either v2x or comm is set. mode4 is the scheduler, if it senses.
	v2x       *sidelink.V2XSubframes
	comm      *sidelink.CommPool
	mode4     *slsch.Mode4
	rssi      []float32
	discovery announcer

	sender *slrb.Sender
	host   *traffic.Host
	// subframes counts those since the first synchronisation.
	subframes int64
}

// NewUE returns a UE on a valid carrier.
func NewUE(config ue.Config, s Settings, transmit Transmit) (*UE, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	u := &UE{core: newCore(config, s.Carrier), settings: s, transmit: transmit, random: rand.New(rand.NewPCG(s.Seed, uint64(s.ID))), sender: slrb.NewSender()}
	radio := config.Radio
	var err error
	if u.transmitter, err = sltx.New(s.Carrier, s.CP, radio.Rate); err != nil {
		return nil, err
	}
	if u.demodulator, err = slrx.NewDemodulator(s.Carrier, radio.Rate, radio.Channels); err != nil {
		return nil, err
	}
	u.receiver, u.burst = slrx.NewReceiver(s.Carrier, radio.Channels), make([]complex64, int(radio.Rate/1000)+2)
	u.receiver.Tap, u.detailed = config.Observing.Snapshots, u.Tracer().Wants(event.LayerPHY, nil)
	if s.Carrier.Mode.V2X() {
		u.v2x, u.rssi = s.v2xPool(), make([]float32, s.Carrier.Subchannels.Count)
	} else {
		u.comm, u.discovery = s.commPool(), newAnnouncer(&s)
	}
	u.accept, u.bearers = u.isForUs, slrb.NewReceiver(u.deliver)
	u.host = traffic.NewHost(Address(s.ID), u.send)
	u.timing.CP = s.CP
	if s.Carrier.Mode.Scheduled() {
		return u, u.prepareCell()
	}
	u.prepareSearch()
	return u, nil
}

// restartMAC drops the grants and what was sensed, which a new timing makes void.
func (u *UE) restartMAC() {
	s := &u.settings
	config := slsch.Config{Carrier: s.Carrier, Header: slsch.Header{Version: slsch.Groupcast, Source: s.ID, Destination: slsch.Broadcast}, Channel: u.sender, MCS: s.MCS, Random: u.random}
	if u.v2x != nil {
		config.Header.Version = slsch.V2X
	}
	switch s.Carrier.Mode {
	case 1:
		u.scheduler = slsch.NewMode1(config, u.comm)
	case 2:
		u.scheduler = slsch.NewMode2(config, u.comm, s.Hopping)
	case 3:
		u.scheduler = slsch.NewMode3(config, u.v2x, s.Reservation)
	default:
		u.mode4 = slsch.NewMode4(config, u.v2x, cmp.Or(s.Reservation, defaultReservation))
		u.scheduler = u.mode4
	}
	clear(u.sending[:])
}

func (u *UE) isForUs(h slsch.Header) bool {
	if h.Source == u.settings.ID {
		u.Notice("same-id", "another UE sends with this one's Layer-2 ID %d, and is ignored: give each its own", h.Source)
		return false
	}
	return h.Destination == slsch.Broadcast || h.Destination == u.settings.ID
}

func (u *UE) send(packet []byte) bool {
	queued := u.sender.Send(packet)
	if queued {
		u.tracePacket(packet, true)
	}
	return queued
}

func (u *UE) deliver(_ slrb.Peer, kind slrb.Type, sdu []byte) {
	if kind != slrb.IP {
		return
	}
	u.tracePacket(sdu, false)
	if taken := u.host.Receive(sdu); taken && (!u.settings.Ping.To.IsValid() || u.host.Pings().Received > 0) {
		u.Reach(event.StageData, "")
	}
}

// Advance implements ue.Core.
func (u *UE) Advance(read stream.Read) (more bool, err error) {
	if u.serving != nil {
		return u.advanceWithCell(read)
	}
	from, to := u.needs()
	w := u.Window(0)
	w.Discard(min(from, w.End()))
	if err := u.Fill(to, read); err != nil || w.End() < to {
		return false, err
	}
	if u.searching {
		u.search(u.samples(from, to))
	} else {
		u.nextSubframe(u.subframe(u.samples(from, to)))
	}
	return !u.Expired() && !u.done(), nil
}

// subframe receives subframe n, and sends n+4. It returns the SLSS that was heard, or nil.
func (u *UE) subframe(x slrx.Samples) (sync *slrx.Sync) {
	u.MoveTo(u.moment(u.timing.Start, u.t))
	if u.OnSubframe != nil {
		u.OnSubframe(u.Now())
	}
	u.subframes++
	if !u.sending[u.t%lte.TTI(len(u.sending))] {
		sync = u.receive(x)
	} else if k, exact := u.logical(); exact {
		u.mode4.Transmitted(k)
	}
	if u.serving == nil || !u.serving.behind {
		u.host.Tick()
	}
	if scheduled, ok := u.scheduler.(slsch.Scheduled); ok {
		u.takeGrants(scheduled)
	}
	u.sendSubframe(u.t + lte.ReplyDelay)
	return sync
}

// logical returns the present subframe's number for sensing, if it has one.
func (u *UE) logical() (k int, exact bool) {
	if u.mode4 == nil {
		return 0, false
	}
	return u.v2x.Logical(u.t)
}

func (u *UE) receive(x slrx.Samples) *slrx.Sync {
	number := slrx.Unknown
	if u.v2x != nil {
		if k, exact := u.v2x.Logical(u.t); exact {
			number = u.v2x.Number(k)
		}
	} else if j, ok := u.comm.Data(u.t); ok {
		number = j
	}
	g := u.demodulator.Subframe(x, u.timing)
	report := u.receiver.Receive(g, u.subframes, number)
	if k, exact := u.logical(); exact {
		u.sense(k, g, report)
	}
	if len(report.Controls)+len(report.Discoveries) > 0 {
		u.lastPeer = u.t
	}
	u.take(report, g, u.timing)
	return report.Sync
}

// sense measures S-RSSI and PSSCH-RSRP. The threshold is the noise, since a radio's levels are seldom calibrated.
func (u *UE) sense(k int, g *slrx.Grid, report *slrx.Report) {
	pool := &u.carrier.Subchannels
	width := pool.Size * lte.SubcarriersPerRB
	for m := range u.rssi {
		u.rssi[m] = float32(g.Power(pool.Start*lte.SubcarriersPerRB+m*width, width))
	}
	u.mode4.Monitored(k, u.rssi)
	for i := range report.Shared {
		s := &report.Shared[i]
		u.mode4.Threshold = s.Noise
		u.mode4.Heard(k, slsch.Reservation{SCI: s.SCI, Subchannel: s.Resource, Other: s.Allocation.Other, Length: s.Allocation.Subchannels, RSRP: s.Power})
	}
}

// done reports whether the goal that was asked for has been reached or waited for in vain, or the traffic is over.
func (u *UE) done() bool {
	s := &u.settings
	if u.Until != "" {
		return u.Stage().AtLeast(u.Until) || u.Impatient()
	}
	pings, load := s.Ping.To.IsValid(), s.Load.To.IsValid()
	if pings && !u.Stage().AtLeast(event.StageData) && u.Impatient() {
		return true
	}
	return (pings || load) && (!pings || u.host.Pings().Done) && (!load || u.host.Outgoing().Done && u.sender.Idle() && u.t > u.lastSent+scPeriod)
}

// Finish implements ue.Core.
func (u *UE) Finish(interrupted *event.Failure) *event.Summary {
	var failure *event.Failure
	switch pings := u.host.Pings(); {
	case !u.Stage().AtLeast(event.StageMIB) && u.serving != nil:
		failure = cmp.Or(interrupted, verdict.NoCell(u.serving.tracker.Evidence(), u.Searched()))
	case !u.Stage().AtLeast(event.StageMIB):
		failure = cmp.Or(interrupted, verdict.NoSidelink(u.carrier, u.Searched()))
	case u.Stage().AtLeast(event.StageData) || interrupted != nil:
	case u.serving != nil && u.serving.grants == 0:
		failure = verdict.NoSidelinkGrant()
	case pings.Sent > 0:
		failure = verdict.NoSidelinkAnswer(pings.Sent, &u.Status().Counts)
	case u.Until == event.StageData:
		failure = verdict.NoSidelinkTB(u.Status().SCIs)
	}
	s := u.Summary(failure)
	s.Ping, s.Sent, s.Received = u.host.Pings().Event(), u.host.Outgoing().Event(), u.host.Incoming().Event()
	return s
}

// Progress returns the latest subframe, their count, and the stage.
func (u *UE) Progress() (now event.Moment, subframes int64, stage event.Stage) {
	return u.Now(), u.subframes, u.Stage()
}

// StageOf returns the stage of the only UE.
func (u *UE) StageOf(int) event.Stage { return u.Stage() }

// Camped reports whether the UE has a timing, and so deadlines.
func (u *UE) Camped() bool { return !u.searching }

// Amplitude returns that of a resource element: with the whole carrier in use, the signal lies 12 dB below full scale.
func Amplitude(c sidelink.Carrier) float64 { return 0.25 / math.Sqrt(float64(c.Subcarriers())) }
