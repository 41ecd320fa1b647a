package ue

import (
	"cmp"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/internal/ue/verdict"
	api "github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// Host is all that a UE meets besides its samples.
type Host interface {
	// Transmit sends a burst whose first sample has a stamp of the radio.
	Transmit(burst *uplink.Burst, stamp int64)
	// TuneUplink moves the transmitter to a carrier in Hz.
	TuneUplink(frequency float64)
	// Offer passes the IP packets that wait in a subframe to send, until that refuses one.
	Offer(t lte.TTI, send func(packet []byte) bool)
	// Deliver is lent each IP packet that arrives.
	Deliver(packet []byte)
	// Leaving reports whether the user has asked for the run to end.
	Leaving(t lte.TTI) bool
}

// Acting describes a UE that transmits.
type Acting struct {
	Host Host
	// Lagging, if set, reports whether the host is still catching up on a search, so that a first preamble would be late.
	Lagging func() bool
	// Stack configures the built-in layers above the MAC, and Upper replaces them.
	Stack stack.Config
	Upper api.Upper
	// Traffic, if set, takes the place of the host's IP packets.
	Traffic    *Traffic
	BufferMode receiver.BufferMode
	// Uplink is the uplink carrier in Hz; 0 leaves it to the system information.
	Uplink float64
	// GainRange is how many dB of transmit gain power control may add.
	GainRange float64
	// Sweep tries other delays and gains while preambles go unanswered.
	Sweep bool
	// SRSENB sends PUCCH and reports as srsENB expects them, where that departs from the specification.
	SRSENB      bool
	Provocation Provocation
}

// Traffic is the built-in test traffic, which starts at attach. A flow without an address is left out.
type Traffic struct {
	Ping, Load traffic.Flow
}

// layers is what sits above the MAC.
type layers interface {
	api.Channels
	Camp(*rrc.Serving)
	Tick()
	RandomAccessProblem()
	ReleaseUplinkControl()
	Synchronised(inSync bool)
	Measured(lte.Quality)
	PagingOccasion(lte.TTI) bool
	Paging(block []byte)
	// lose says that no more subframes of this cell will come.
	lose()
	// windDown starts to leave the network, and reports whether that is over.
	windDown() bool
	summarise(*event.Summary)
	// testify adds what these layers know to the evidence for a verdict.
	testify(*verdict.Setting)
}

// terminal is the UE: it joins the receiver, the MAC and the transmitter on a cell.
type terminal struct {
	Acting
	*camp
	upper layers

	// These belong to the cell. They are made once its SIB2 is in.
	entity      *mac.Entity
	grid        *uplink.Grid
	transmitter *uplink.Transmitter
	user        *receiver.User
	reporter    *csi.Reporter
	common      lte.Common
	applied     *rrc.Serving
	monitor     linkMonitor
	link        lte.Quality

	access verdict.Access
	watch  responseWatch
	// requests counts the scheduling requests since the last grant.
	requests int
	// unserved is set while a UE that has been attached has no data bearer.
	unserved bool

	told     event.Connection
	finished bool
	// started is set once the UE has begun to act on its cell.
	started bool

	// noted is what the journal was last told, and astray the HARQ entity of receiveAstray.
	noted  listening
	astray mac.DownlinkHARQ
	sweep  sweep
}

// NewTerminal returns a Station that is a UE.
func NewTerminal(config Config, acting Acting) (*Station, error) {
	t := &terminal{Acting: acting}
	var err error
	switch {
	case config.Replay != nil && config.Replay.Keyless:
		t.upper, err = &keyless{t: t}, t.Stack.Capabilities.Validate()
	case acting.Upper != nil:
		t.upper = &foreign{Upper: acting.Upper, terminal: t}
	default:
		t.upper, err = newBuiltIn(t)
	}
	if err != nil {
		return nil, err
	}
	r := newRun(config)
	t.wrap(r)
	return newStation(r, t)
}

func (t *terminal) enter(c *camp) {
	t.camp, t.entity, t.applied, t.started = c, nil, nil, false
}

func (t *terminal) slip() {
	if t.entity != nil {
		t.grid.Realign()
	}
}

// jump starts afresh, since the eNB has forgotten the UE and whatever the MAC had scheduled is void.
func (t *terminal) jump() {
	if t.entity != nil {
		t.leave()
		t.linkFailed()
		t.enter(t.camp)
	}
}

func (t *terminal) leave() {
	if t.entity != nil {
		t.upper.lose()
	}
}

func (t *terminal) windDown() bool {
	t.note(journal.Leave, nil, 0, 0)
	return t.entity == nil || t.upper.windDown()
}

func (t *terminal) summarise(s *event.Summary) {
	s.Trial = t.sweep.worked
	t.upper.summarise(s)
}

func (t *terminal) subframe(searchable bool) bool {
	if t.applied != t.serving && t.mayApply() {
		t.applySystemInformation()
	}
	if t.entity == nil || t.waits() {
		return !t.Host.Leaving(t.tti)
	}
	t.entity.Tick(t.tti)
	t.watchLink(searchable)
	if searchable {
		t.receive()
	}
	t.upper.Tick()
	t.transmit()
	return !t.finished && !t.Host.Leaving(t.tti)
}

// behind reports whether the samples of a search are still being caught up on, so that a reply would be late.
func (t *terminal) behind() bool {
	return t.carrier.Arrival(t.tti+lte.ReplyDelay-1) < float64(t.window.End())
}

func (t *terminal) applySystemInformation() {
	t.applied, t.common = t.serving, t.serving.Common
	if t.SRSENB {
		t.common.Departures = lte.SRSENB()
	}
	var err error
	switch {
	case t.serving.Unusable != nil:
		err = t.serving.Unusable
	case t.entity == nil:
		err = t.equip()
	default:
		err = cmp.Or(t.grid.SetCommon(&t.common), t.entity.CommonChanged())
	}
	if err != nil {
		t.fail(verdict.BadSystemInformation(err))
		return
	}
	t.reporter.PB, t.reporter.PagingDensity = t.common.PB, t.common.PagingDensity
	t.user.UplinkQAM64 = t.Stack.Capabilities.Uplink64QAM && t.common.PUSCH.Allows64QAM(t.Stack.Capabilities.Category)
	t.upper.Camp(t.serving)
}

func (t *terminal) equip() (err error) {
	t.note(journal.Ready, nil, 0, 0)
	frequency := cmp.Or(t.Uplink, t.announcedUplink())
	t.Host.TuneUplink(frequency)
	radio := uplink.Radio{Rate: t.Radio.Rate, Downlink: t.Radio.Frequency, Uplink: frequency, GainRange: t.GainRange, ReceiveOffset: t.Radio.FullScale}
	if t.grid, err = uplink.NewGrid(&t.cell, &t.common, radio); err != nil {
		return err
	}
	t.transmitter = t.grid.NewTransmitter()
	t.user = t.receiver.NewUser(receiver.SoftLimit{Mode: t.BufferMode, Bits: t.Stack.Capabilities.SoftBits()})
	t.user.Reserve()
	t.reporter = csi.NewReporter(&t.cell, t.receiver.Estimator)
	t.receiver.Departures, t.reporter.Departures = t.common.Departures, t.common.Departures
	t.reporter.ForcedCQI = t.Provocation.CQI
	t.monitor = linkMonitor{}
	entity, err := mac.New(mac.Setup{
		Cell: &t.cell, Common: &t.common, Transmitter: reportingTransmitter{t.transmitter, t.reporter}, Channels: t.upper, Listener: (*macListener)(t),
		Seed: t.Stack.Seed + uint64(t.cells), Dictate: t.script.dictation(),
	})
	if err == nil {
		t.entity = entity
	}
	return err
}

// announcedCarrier returns the downlink's carrier in SIB1's band: bands overlap, and each has numbers of its own.
// If that band does not hold it, it returns any other that does, and false.
func (t *terminal) announcedCarrier() (rf.Carrier, bool) {
	carriers := append(rf.CarriersAt(t.Radio.Frequency), rf.Carrier{})
	i := slices.IndexFunc(carriers, func(c rf.Carrier) bool { return c.Band == t.serving.Access.Band })
	return carriers[max(i, 0)], i >= 0
}

// announcedUplink returns the carrier of SIB2, else that of SIB1's band. It is 0 unless the downlink is known to be in that band.
func (t *terminal) announcedUplink() float64 {
	carrier, ok := t.announcedCarrier()
	if !ok {
		return 0
	}
	if named, err := rf.UplinkFrequency(t.common.UplinkEARFCN); err == nil && !carrier.TDD && t.common.UplinkEARFCN != 0 {
		return named
	}
	return carrier.Uplink
}

func (t *terminal) watchLink(searchable bool) {
	// The network may keep measurements to the subframes that its neighbours leave blank (TS 36.213 4.2.1).
	if set := &t.user.Config().Measured; set.Period == 0 {
		t.link = t.quality
	} else if searchable && set.Has(t.tti) {
		t.link = t.receiver.Estimator.Quality()
	}
	if searchable && t.tti%measureEvery == 0 {
		t.transmitter.Measure(t.tti, t.link.RSRP)
		level := t.link
		level.RSRP = t.transmitter.Received(level.RSRP) // unfiltered: RRC has a filter of its own (TS 36.331 5.5.3.2)
		t.upper.Measured(level)
	}
	if t.tti.Subframe() != 0 {
		return
	}
	snr := math.Inf(-1)
	if searchable {
		snr = t.link.SNR + 10*math.Log10(float64(t.Radio.Channels))
	}
	if inSync, certain := t.monitor.frame(snr); certain {
		t.upper.Synchronised(inSync)
	}
}

func (t *terminal) receive() {
	t.reporter.Observe()
	t.user.PMI, t.user.Rank = t.reporter.Precoders(t.tti)
	t.entity.Feedback(t)
	wanted := t.monitored()
	t.receiveResponses(wanted.Response)
	if t.upper.PagingOccasion(t.tti) {
		// Paging names other subscribers too, so it is counted and never written out.
		if block := t.camp.receive(lte.Identity{RNTI: lte.PagingRNTI, Kind: lte.KindPaging}); block != nil {
			t.status.Paging++
			t.upper.Paging(block)
		}
	}
	t.receiveDedicated(lte.Identity{RNTI: wanted.C, Kind: lte.KindC})
	t.receiveDedicated(lte.Identity{RNTI: wanted.Temporary, Kind: lte.KindTemporary})
	t.receiveAstray(wanted)
	t.receivePowerStep(t.user.Config().TPCPUCCH, lte.KindTPCPUCCH)
	t.receivePowerStep(t.user.Config().TPCPUSCH, lte.KindTPCPUSCH)
}

func (t *terminal) receiveDedicated(id lte.Identity) {
	if id.RNTI == 0 {
		return
	}
	schedule := t.user.Search(id)
	if schedule.Assigned {
		t.entity.Assignment(&schedule.Assignment, t.decoder())
		t.access.Downlink.Sent += t.entity.Downlink.Stats.First
		t.access.Downlink.Arrived += t.entity.Downlink.Stats.Delivered
		t.countDownlink(&schedule.Assignment, &t.entity.Downlink)
		t.auditAssignment(&schedule.Assignment, &t.entity.Downlink, t.user)
	}
	t.receiveRequests(schedule)
	for _, grant := range schedule.Grants {
		t.entity.Grant(grant)
		t.status.UplinkMCS, t.requests = grant.MCS, 0
	}
	if schedule.Ordered {
		t.entity.Order(schedule.Order)
	}
}

func (t *terminal) receivePowerStep(config lte.TPCConfig, kind lte.RNTIKind) {
	if dB, ok := t.receiver.PowerStep(config); ok {
		t.transmitter.GroupTPC(t.tti, kind, dB)
	}
}

// Acknowledged implements mac.Indicator.
func (t *terminal) Acknowledged(p *lte.PUSCH, sent lte.TTI) bool {
	blocks, err := pusch.Place(&t.cell, &t.common, p, sent)
	acknowledged := err != nil || t.receiver.Acknowledged(sent, blocks[0], p.CyclicShift)
	t.observeUplink(p, sent, acknowledged)
	t.access.PHICH(acknowledged, int(sent-p.InitialTTI))
	return acknowledged
}

func (t *terminal) transmit() {
	subframe := t.entity.Uplink()
	t.Provocation.apply(subframe, t.access.Responses)
	subframe.CSI = t.reporter.Report(subframe.TTI, subframe.PUSCH)
	lost := t.grid.Begin(subframe.TTI, uplink.Reference{
		TTI: t.tti, Sample: t.carrier.Arrival(t.tti), Offset: t.carrier.Offset(), ClockError: t.carrier.ClockPPM() * 1e-6,
	})
	sent, err := t.transmitter.Transmit(subframe)
	if err := cmp.Or(lost, err); err != nil {
		t.drop(err)
	}
	if sent.HasCSI() {
		t.reporter.Sent()
	}
	burst := t.grid.Finish()
	// After a gap the time of some replies has passed before their subframe is reached.
	if len(burst.Samples) > 0 && burst.At >= t.window.End() {
		burst.Gain = min(burst.Gain+t.sweep.boost, t.GainRange)
		t.sweep.gain = burst.Gain
		t.Host.Transmit(burst, burst.At+t.window.Origin()-int64(t.sweep.delay))
	}
	stats := &t.entity.Stats
	t.access.Reached(t.status.Stage)
	t.access.Uplink.Sent += stats.First
	t.requests += stats.SchedulingRequests
	t.status.UplinkFirst += int64(stats.First)
	t.status.UplinkRetransmissions += int64(stats.Retransmissions)
	t.status.UplinkBytes += int64(stats.Bytes)
	*stats = mac.UplinkStats{}
}

// configure applies a dedicated configuration to the PHY and MAC.
func (t *terminal) configure(phy lte.Dedicated, main lte.MACConfig) error {
	if err := t.transmitter.Configure(&phy); err != nil {
		return err
	}
	noteValue(t.run, journal.Configure, journal.ConfigurationOf(&phy, &main))
	t.user.Configure(phy)
	t.reporter.Configure(&phy, lte.Layers(t.Stack.Capabilities.Category))
	t.entity.Configure(main, phy.SR)
	t.entity.ConfigureSPS(&phy.SPS)
	if rnti := t.entity.RNTI(); rnti != 0 {
		t.tellConnection(&t.told, rnti, &phy)
	}
	return nil
}

func (t *terminal) release() {
	t.note(journal.Reset, nil, 0, 0)
	t.entity.Release()
	t.tellEnd(&t.told)
}
