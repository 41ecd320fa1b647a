// Package mac is the UE's MAC entity (TS 36.321): random access, HARQ both ways,
// multiplexing, and the reports that keep the uplink scheduled.
//
// For each downlink subframe n its owner calls Tick, passes on what the PHY heard,
// and then takes subframe n+4 from Uplink.
package mac

import (
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/mac"
)

// Transmitter is what the MAC asks of the uplink PHY between subframes.
type Transmitter interface {
	// ApplyRARTimingAdvance sets the timing advance of a random access response.
	ApplyRARTimingAdvance(timingAdvance int)
	// ApplyTACommand applies a timing advance command received in subframe t.
	ApplyTACommand(t lte.TTI, command int)
	// Pathloss and Headroom are in dB (TS 36.213 5.1.1).
	Pathloss() float64
	Headroom(*lte.PUSCH, lte.TTI) float64
	// ExtendedHeadroom is given the subframe being built, without its CSI.
	ExtendedHeadroom(*lte.UplinkSubframe) lte.ExtendedHeadroom
}

// Listener hears what the entity does. Slices are valid only during the call.
type Listener interface {
	Received(t lte.TTI, id lte.Identity, block []byte)
	// Sent is called for a block's first transmission.
	Sent(t lte.TTI, id lte.Identity, block []byte)
	Access(t lte.TTI, step AccessStep, attempt *Attempt)
	// Released says that the PUCCH and SRS resources are lost, and any configured assignment (TS 36.321 5.2, 5.4.4).
	Released()
	// Dropped names something received that the specification does not allow.
	Dropped(t lte.TTI, reason error)
}

// Setup joins an entity to its surroundings. Cell and Common may change between subframes.
type Setup struct {
	Cell        *lte.Cell
	Common      *lte.Common
	Transmitter Transmitter
	Channels    mac.Channels
	Listener    Listener
	Seed        uint64
	// Dictate, if set, says whether a preamble is sent in the subframe being built, and which. A replay needs that.
	Dictate func() (lte.Preamble, bool)
}

// horizon exceeds the longest distance from a downlink subframe to its uplink.
const horizon = 32

// Entity is one UE's MAC.
type Entity struct {
	Setup
	Downlink DownlinkHARQ
	Stats    UplinkStats

	config    lte.MACConfig
	sr        lte.SRConfig
	sps       lte.SPSUplink
	occasions *occasion.Schedule
	random    *rand.Rand
	now       lte.TTI
	rnti      lte.RNTI

	access    access
	finished  Attempt
	alignment timer
	// processes has those of single transmissions, and then one for each place at which a bundle can start.
	processes  [3 * lte.MaxUplinkProcesses]uplinkProcess
	bundle     *uplinkProcess
	configured configuredGrant
	sleep      sleep
	plans      [horizon]plan
	channels   []channel
	reports    reports

	parser      pdu.Parser
	builder     pdu.Builder
	subframe    lte.UplinkSubframe
	controlOnly lte.PUSCH
}

// plan is what is already decided about a coming uplink subframe.
type plan struct {
	tti     lte.TTI
	grant   lte.Grant
	granted bool
	// configured is set for a grant without a PDCCH.
	configured, bundled bool
	acks                [lte.MaxAckSet]lte.Ack
}

// New returns an idle entity.
func New(setup Setup) (*Entity, error) {
	e := &Entity{Setup: setup, random: rand.New(rand.NewPCG(setup.Seed, 0)), channels: make([]channel, 0, mac.MaxLCID)}
	e.Release()
	return e, e.CommonChanged()
}

// CommonChanged takes up new system information.
func (e *Entity) CommonChanged() error {
	occasions, err := occasion.New(e.Cell, e.Common.PRACH)
	if err == nil {
		e.occasions = occasions
	}
	return err
}

// Configure applies MAC-MainConfig and the scheduling request's resource.
func (e *Entity) Configure(config lte.MACConfig, sr lte.SRConfig) {
	if config.PHR.Enabled && config.PHR != e.config.PHR {
		e.reports.headroomDue = true
	}
	e.config, e.sr = config, sr
	e.sleep.Configure(config.DRX, e.Cell.Frame())
}

// Reset is TS 36.321 5.9. The C-RNTI, configuration and logical channels stay.
func (e *Entity) Reset() {
	for i := range e.channels {
		e.channels[i].bucket = 0
	}
	e.access.reset()
	e.alignment.stop()
	e.flushUplink()
	e.Downlink.Flush()
	e.reports, e.sleep = reports{}, sleep{}
	e.sleep.Configure(e.config.DRX, e.Cell.Frame())
	e.ClearGrant()
	clear(e.plans[:])
}

// Release resets the entity, and gives up the C-RNTI and all dedicated configuration.
func (e *Entity) Release() {
	e.Reset()
	e.rnti, e.channels = 0, e.channels[:0]
	e.Configure(lte.DefaultMAC(e.Common.TimeAlignmentTimer), lte.SRConfig{})
}

// RNTI returns the C-RNTI, or 0.
func (e *Entity) RNTI() lte.RNTI { return e.rnti }

// State says how far random access has come.
func (e *Entity) State() mac.State {
	switch {
	case e.access.phase == exhausted:
		return mac.Failed
	case e.rnti != 0:
		return mac.Connected
	case e.access.phase != noAccess:
		return mac.Accessing
	}
	return mac.Idle
}

// Tick starts downlink subframe t. Subframes may be skipped.
func (e *Entity) Tick(t lte.TTI) {
	e.fillBuckets(int(t - e.now))
	e.now = t
	if e.alignment.expires(t) {
		e.flushUplink()
		e.releaseResources()
	}
	if e.access.contention.expires(t) {
		e.retry(NoResolution)
	}
	e.foresee(t + lte.ReplyDelay)
}

func (e *Entity) releaseResources() {
	e.sr = lte.SRConfig{}
	e.ClearGrant()
	e.Listener.Released()
}

// Monitor lists the identities to look for in this subframe; 0 means none.
type Monitor struct {
	Response, Temporary, C lte.RNTI
}

// Monitor returns what the blind search needs.
func (e *Entity) Monitor() Monitor {
	m := Monitor{C: e.rnti, Temporary: e.access.temporary}
	if a := &e.access; a.phase == awaitingResponse && e.now >= a.windowStart && e.now <= a.windowEnd {
		m.Response = a.RNTI
	}
	return m
}

func (e *Entity) plan(t lte.TTI) *plan {
	p := &e.plans[t%horizon]
	if p.tti != t {
		*p = plan{tti: t}
	}
	return p
}

// Assignment handles a downlink assignment for the C-RNTI, SPS C-RNTI or Temporary C-RNTI (TS 36.321 5.3).
func (e *Entity) Assignment(a *lte.Assignment, decoder Decoder) {
	// After a Msg3 that named a C-RNTI, a block for the Temporary C-RNTI answers another UE.
	if a.Kind == lte.KindTemporary && e.rnti != 0 || a.Configured && e.config.Gaps.Downlink(e.now) {
		clear(e.Downlink.Outcomes[:])
		return
	}
	if a.Kind != lte.KindSPS {
		e.addressed(false)
	}
	ack, blocks := e.Downlink.Receive(e.now, a, decoder)
	if outcomes := &e.Downlink.Outcomes; !a.Configured && (outcomes[0].First || outcomes[1].First) {
		e.newTransmission()
	}
	e.sleep.Downlink(e.now, a.Process, ack.OK[0] && ack.OK[ack.Codewords-1])
	for _, block := range blocks {
		if block != nil {
			e.demultiplex(a.Identity, block)
		}
	}
	// There is no feedback before contention is resolved, nor without alignment (5.3.2.2).
	if a.RNTI == e.rnti || a.Kind == lte.KindSPS {
		e.acknowledge(ack)
	}
}

func (e *Entity) acknowledge(ack lte.Ack) {
	if t, position, ok := e.Cell.Frame().AckSubframe(e.now); ok && e.alignment.running {
		e.plan(t).acks[position] = ack
	}
}

func (e *Entity) demultiplex(id lte.Identity, block []byte) {
	e.Listener.Received(e.now, id, block)
	elements, err := e.parser.Downlink(block)
	if err != nil {
		e.Listener.Dropped(e.now, err)
		return
	}
	if e.rnti == 0 && !e.resolveByIdentity(elements) {
		return
	}
	for _, element := range elements {
		switch {
		case element.IsSDU():
			e.Channels.Deliver(element.LCID, element.Data)
		case element.LCID == pdu.TimingAdvance:
			e.Transmitter.ApplyTACommand(e.now, int(element.Data[0]&63))
			e.alignment.start(e.now, e.config.TimeAlignmentTimer)
		case element.LCID == pdu.DRXCommand:
			e.sleep.Command(e.now)
		}
	}
}

// Uplink returns what the UE sends ReplyDelay subframes from now. It is valid
// until the next call, and its CSI is left to the caller.
func (e *Entity) Uplink() *lte.UplinkSubframe {
	t, frame := e.now+lte.ReplyDelay, e.Cell.Frame()
	plan, out := e.plan(t), &e.subframe
	*out = lte.UplinkSubframe{TTI: t, RNTI: e.rnti, Acks: plan.acks[:len(frame.AckSet[t.Subframe()])]}
	out.Inactive, out.OffDuration = e.sleep.inactive, e.sleep.offDuration
	e.closeWindow()
	if e.access.phase == noAccess && e.Channels.Pending(mac.CCCH) > 0 {
		e.rnti = 0
		e.startAccess(t, nil)
	}
	e.watchBuffers()
	if frame.HasUplink(t) {
		out.PUSCH = e.transmit(t, plan)
	}
	out.SR = (out.PUSCH == nil || out.PUSCH.ControlOnly()) && e.requestScheduling(t)
	out.Preamble = e.preamble(t)
	out.Aligned = e.alignment.running && e.rnti != 0 && !e.inGap(t)
	return out
}
