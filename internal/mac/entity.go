// Package mac is the UE's MAC entity (TS 36.321): random access, HARQ both ways,
// multiplexing, and the reports that keep the uplink scheduled.
//
// For each downlink subframe its owner calls Tick, passes on what the PHY heard, has the PHY do the
// jobs that come of it, and then takes the reply from Uplink. The entity never calls the receiver.
package mac

import (
	"math/rand/v2"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/mac"
)

// Transmitter is what the MAC asks of the uplink PHY between subframes.
type Transmitter interface {
	// ApplyRARTimingAdvance sets the timing advance of a RAR.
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
	Received(t lte.TTI, id lte.Identity, tb []byte)
	// Sent is called for a TB's first transmission.
	Sent(t lte.TTI, id lte.Identity, tb []byte)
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
	// Aggregator may be nil if no SCell is ever configured.
	Aggregator Aggregator
	Seed       uint64
	// BR is zero unless the UE is a BL/CE one. SRRepetitions and UplinkAcks then follow its configuration.
	BR            lte.BRCapability
	SRRepetitions int
	UplinkAcks    bool
	// Scratch may be shared by the entities of one thread.
	Scratch *Scratch
	// Dictate, if set, says whether a preamble is sent in the subframe being built, and which. A replay needs that.
	Dictate func() (lte.Preamble, bool)
}

// Scratch is the memory in which PDUs are taken apart and put together.
type Scratch struct {
	parser  pdu.Parser
	builder pdu.Builder
}

// horizon exceeds the longest distance from a downlink subframe to its uplink.
const horizon = 32

// Entity is one UE's MAC.
type Entity struct {
	Setup
	// The embedded cell is the PCell. cells has it first, and then the SCells by rising index.
	servingCell
	cells    []*servingCell
	cellOfTB int
	// csiRS is nil until CSI-RS have been activated.
	csiRS *csiRSCommands
	Stats UplinkStats

	config lte.MACConfig
	sr     lte.SRConfig
	random *rand.Rand
	// now is the downlink subframe, built the last uplink one, and planned the last that has a plan.
	now, built, planned lte.TTI
	rnti                lte.RNTI

	access    access
	finished  Attempt
	alignment lte.Timer
	// stags holds the timeAlignmentTimerSTAG by STAG-Id.
	stags    [lte.MaxTAGs]lte.Timer
	sps      persistence
	drx      activeTime
	channels []channel
	reports  reports
	// coverage is nil unless the UE is a BL/CE one.
	coverage *coverage
}

// plan is what is already decided about a coming uplink subframe.
type plan struct {
	tti     lte.TTI
	grant   lte.Grant
	granted bool
	// configured is set for a grant without a PDCCH.
	configured, bundled bool
	// These count the HARQ-ACKs that a BL/CE UE has for the subframe, and the NACKs among them.
	answers, nacks uint8
	acks           [lte.MaxAckSet]lte.Ack
}

// New returns an idle entity.
func New(setup Setup) (*Entity, error) {
	e := &Entity{Setup: setup, random: rand.New(rand.NewPCG(setup.Seed, 0)), channels: make([]channel, 0, mac.MaxLCID)}
	e.cells = []*servingCell{&e.servingCell}
	if setup.BR.Category != 0 {
		e.coverage = new(coverage)
	}
	e.Release()
	return e, e.CommonChanged()
}

// Reserve makes now the buffers that TBs of the largest size need. Otherwise they grow with the grants.
func (e *Entity) Reserve() {
	for i := range e.processes {
		e.processes[i].room(maxUplinkBytes)
	}
}

// Camp moves the entity to a cell, and resets it.
func (e *Entity) Camp(cell *lte.Cell, common *lte.Common, transmitter Transmitter) error {
	e.Cell, e.Common, e.Transmitter = cell, common, transmitter
	e.Reset()
	return e.CommonChanged()
}

// CommonChanged takes up new system information.
func (e *Entity) CommonChanged() error {
	if e.coverage != nil {
		return e.takeLevels()
	}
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
	// A higher maxHARQ-Tx must not revive a TB whose process has gone unvisited.
	for _, c := range e.cells {
		for p := range c.allProcesses {
			if !p.bundled && e.spent(c, p, e.built) {
				p.flush()
			}
		}
	}
	e.config, e.sr = config, sr
	e.configureSCells()
	e.initialiseSCells()
	e.configureDRX()
}

// Reset is TS 36.321 5.9. The C-RNTI, configuration and logical channels stay.
func (e *Entity) Reset() {
	e.csiRS.reset(e.now)
	for i := range e.channels {
		e.channels[i].bucket = 0
	}
	e.access.reset()
	e.alignment.Stop()
	e.flushUplink()
	e.Downlink.Flush()
	e.resetSCells()
	e.reports, e.drx = reports{}, activeTime{}
	e.configureDRX()
	e.clearGrants()
	clear(e.plans[:])
	clear(e.planTTIs[:])
	e.planned = 0
	if c := e.coverage; c != nil {
		c.receiving, c.sending = 0, 0
	}
}

// Release resets the entity, and gives up the C-RNTI and all dedicated configuration.
func (e *Entity) Release() {
	e.Reset()
	e.rnti, e.channels, e.moved = 0, e.channels[:0], lte.TimingConfig{}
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
	e.fillBuckets(int(max(t-e.now, 0))) // another cell counts otherwise
	e.now = t
	if expired := e.alignment.Expires(t); expired {
		for _, c := range e.cells {
			c.flushUplink()
		}
		e.releaseResources()
	}
	e.tickSCells()
	if expired := e.access.contention.Expires(t); expired {
		e.retry(NoResolution)
	}
	e.built = t + lte.TTI(e.Cell.Frame().ReplyDelay)
	e.foresee(e.built)
}

// through returns the length of a timer that runs through so many further subframes, and expires after them.
func through(subframes int) int {
	if subframes == lte.Infinite {
		return subframes
	}
	return subframes + 1
}

func (e *Entity) releaseResources() {
	e.sr = lte.SRConfig{}
	e.clearGrants()
	e.Listener.Released()
}

// Monitor lists the identities to look for in this subframe; 0 means none.
type Monitor struct {
	RA, Temporary, C lte.RNTI
	// Level and Narrowband give the Type2 search space of a BL/CE UE.
	Level, Narrowband int
}

// Monitor returns what the blind search needs.
func (e *Entity) Monitor() Monitor {
	m := Monitor{C: e.rnti, Temporary: e.access.temporary}
	if a := &e.access; a.phase == awaitingRAR && e.now >= a.windowStart && e.now <= a.windowEnd {
		m.RA = a.RNTI
	}
	if c := e.coverage; c != nil {
		m.Level, m.Narrowband = c.sentLevel, c.narrowband
	}
	return m
}

// plan takes the first place that is free, so that a UE which seldom wakes keeps little in the cache.
func (e *Entity) plan(c *servingCell, t lte.TTI) *plan {
	e.planned = max(e.planned, t)
	i := slices.Index(c.planTTIs[:], t)
	if i < 0 {
		i = max(slices.IndexFunc(c.planTTIs[:], func(old lte.TTI) bool { return old <= e.now }), 0)
		c.planTTIs[i], c.plans[i] = t, plan{tti: t}
	}
	return &c.plans[i]
}

// Uplink returns what the UE sends in reply to this subframe. It is valid
// until the next call, and its CSI is left to the caller.
func (e *Entity) Uplink() *lte.UplinkSubframe {
	t, frame := e.built, e.uplinkFrame(&e.servingCell)
	plan, out := e.plan(&e.servingCell, t), &e.subframe
	*out = lte.UplinkSubframe{TTI: t, RNTI: e.rnti, Acks: plan.acks[:len(e.timing(&e.servingCell).Delays(t))]}
	out.Inactive, out.OffDuration = e.drx.inactive, e.drx.offDuration
	out.CSIRS = e.csiRS.take(e.now)
	e.closeWindow()
	if e.access.phase == noAccess && e.Channels.Pending(mac.CCCH) > 0 {
		e.rnti = 0
		e.startAccess(t, nil)
	}
	e.watchBuffers()
	e.beginSCells(out)
	if frame.HasPUSCH(t) {
		out.PUSCH = e.transmit(&e.servingCell, t, plan)
		out.AwaitsPHICH = frame.Kind(t) == lte.Special && !plan.granted && e.awaitsLatePHICH(t)
	}
	sendsOnSCell := e.fillSCells(out)
	if !sendsOnSCell && (out.PUSCH == nil || out.PUSCH.ControlOnly()) {
		e.requestScheduling(t)
	}
	if preamble := e.preamble(t); preamble != nil {
		e.accessedCell().subframe.Preamble = preamble
	}
	out.Aligned = e.alignment.Running() && e.rnti != 0 && !e.inGap(t) && !e.access.handover
	return out
}
