package ue

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/rt/event"
)

// Times in subframes.
const (
	// setUpWithin covers the longest Msg3 HARQ and contention resolution, and an RRC that answers late.
	setUpWithin = 1000
	// A connection that has been silent for so long yields to a new one: sooner
	// if its release could not have been read.
	silenceInClear, silenceCiphered = 500, 60
	// afterEnd lets the retransmissions of the last TBs arrive.
	afterEnd = 100
)

// connection is one UE's downlink, as a listener hears it.
type connection struct {
	*listener
	id   lte.Identity
	phy  *uephy.UE
	harq mac.DownlinkHARQ
	// access is what a BL/CE UE listens for.
	access      uephy.Watch
	aggregation aggregation
	// scellHARQ is by ServCellIndex, and nil until there is an SCell.
	scellHARQ  *[lte.CellIndices]mac.DownlinkHARQ
	follower   *rrc.Follower
	overhearer nas.Overhearer
	heard      lte.TTI
	// ordered is set while the last thing heard was a PDCCH order.
	ordered bool
	// unread is set when RRC is ciphered, or was joined midway.
	unread, ended bool
	// measuring is set once the UE has been told to measure, and arrival until it is heard after a handover.
	measuring bool
	arrival   *move
	told      event.Connection
}

func newConnection(l *listener, id lte.Identity) *connection {
	c := &connection{listener: l, id: id, heard: l.tti}
	c.phy = l.cell.phy.NewUE(uephy.Config{Category: l.Category, BufferMode: l.BufferMode, BR: l.BR})
	c.follower = rrc.NewFollower(l.cell.serving, c.observe)
	c.configure()
	return c
}

// configure applies what RRC has said, under what the user has.
func (c *connection) configure() {
	config := c.follower.Config.PHY
	if c.TransmissionMode != 0 {
		config.TransmissionMode = c.TransmissionMode
	}
	if c.PA != nil {
		config.PA = *c.PA
	}
	if c.QAM256 != nil {
		config.QAM256, config.Modulation.QAM1024 = *c.QAM256, config.Modulation.QAM1024 && !*c.QAM256
	}
	c.phy.Downlink.Configure(config)
	c.configureSCells(&c.follower.Config.MAC.SCells)
}

// guess leaves the mode and MCS table to be found from the signal.
func (c *connection) guess() {
	c.unread = true
	c.phy.Downlink.Guess()
}

func (c *connection) forgotten() bool {
	if c.ended {
		return c.quietFor(afterEnd)
	}
	return c != c.followed && c.quietFor(setUpWithin)
}

func (c *connection) silent() bool {
	if c.unread {
		return c.quietFor(silenceCiphered)
	}
	return c.quietFor(silenceInClear)
}

// keepsIdentity reports whether a RAR that names the C-RNTI is for this connection, as after a PDCCH order.
// Otherwise the eNB has given the RNTI to another UE.
func (c *connection) keepsIdentity() bool {
	return c.ordered || c.arrival != nil || c.harq.Used() && !c.silent()
}

func (c *connection) subframe() {
	c.follower.Tick()
	if c != c.followed && !c.ended && !c.free() {
		return
	}
	defer c.receiveSCells()
	if !c.cell.searchable && c.BR.Category == 0 {
		return
	}
	c.aggregation.followEIMTA(c.phy)
	schedule := c.search()
	c.watchNeighbours(schedule.Any())
	if schedule.Any() {
		c.heard, c.ordered = c.tti, schedule.Ordered
	}
	for i := range schedule.Grants {
		c.status.UplinkMCS = schedule.Grants[i].MCS
		c.observeGrant(c.cell, &schedule.Grants[i])
	}
	if !schedule.Assigned {
		return
	}
	for _, outcome := range c.receiveFor(schedule, c.phy, &c.harq) {
		if outcome.TB != nil {
			c.demultiplex(0, schedule.Assignment.Identity, outcome.TB)
		}
	}
	if c == c.followed {
		c.tellConnection(&c.told, c.id.RNTI, c.phy.Downlink.Config())
	}
}

func (c *connection) demultiplex(cell int, id lte.Identity, tb []byte) {
	c.tellPDUOf(cell, c.tti, c.cell.config.Duplex, id, false, tb)
	elements, err := c.parser.Downlink(tb)
	if err != nil {
		c.drop(err)
	}
	for _, element := range elements {
		switch {
		case element.LCID == pdu.ContentionResolution:
			c.reach(event.StageContention)
		case !element.IsSDU():
		case element.LCID > rrc.SRB2:
			c.reach(event.StageData)
		default:
			c.signalling(element)
		}
	}
}

func (c *connection) signalling(sdu pdu.Element) {
	// A dedicated channel shows that the connection was set up, even if that was missed.
	if sdu.LCID != 0 && c != c.followed && !c.ended {
		c.follow(c)
		c.unread = true
	}
	if c.unread {
		c.guess()
	}
	c.follower.Deliver(sdu.LCID, sdu.Data)
}

func (c *connection) observe(o rrc.Observation) {
	if o.Message != "" {
		c.traceOverheard(event.LayerRRC, o.Channel, o.Data)
		c.tellMessage("RRC", false, o.Message)
	}
	for _, pdu := range o.NAS {
		c.traceOverheard(event.LayerNAS, "", c.overhearer.Plain(pdu))
		c.tellMessage("NAS", false, c.overhearer.Name(pdu))
	}
	if o.Problem != nil {
		c.notice("rrc", "RNTI %#x: %v", uint16(c.id.RNTI), o.Problem)
	}
	c.measuring = c.measuring || o.Measuring
	switch o.Effect {
	case rrc.HandedOver:
		c.handOver(o.Handover)
	case rrc.SetUp:
		c.follow(c)
		c.unread = false
		c.configure()
		c.reach(event.StageRRC)
	case rrc.Reconfigured:
		if !c.unread { // joined midway, a delta says too little
			c.configure()
		}
	case rrc.Ciphered:
		c.notice("ciphered", "the signalling of RNTI %#x is ciphered, so its mode and MCS table are found from the signal", uint16(c.id.RNTI))
		c.guess()
		c.reach(event.StageSecurity)
	case rrc.Rejected, rrc.Released:
		c.end()
	}
}

func (c *connection) end() {
	if c == c.followed {
		c.followed = nil
		c.tellEnd(&c.told)
	}
	c.ended = true
}
