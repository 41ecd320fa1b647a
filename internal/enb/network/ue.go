package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/bearers"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/mac"
)

// UE is one C-RNTI as the cell's MAC sees it. It implements mac.Channels, on
// CCCH, the two signalling bearers and the data bearers.
type UE struct {
	RNTI lte.RNTI
	// OnPending, if set, is called in each Tick that leaves the UE something to be sent, and when it is gone.
	OnPending func()

	cell *Cell
	// pucchIndex names the UE's resources in the cell's pool, once it has a connection.
	pucchIndex int
	channels   bearers.Channels
	// connection is nil before Msg3 and after a reject. A re-establishment moves it to another UE.
	connection *connection
	confirmed  rrc.Config
	offered    *rrc.Config
	// life counts down while there is no connection, so that a reject gets out.
	life int
	// linger counts down from the latest activity. The UE is among the network's awake ones until it is over.
	linger int
	awake  bool
	// queued is set while the UE waits for its turn in a busy cell.
	queued bool
	// During a handover its two C-RNTIs point to each other, and the target's has the keys to come.
	source, target *UE
	keys           chain
	// br is nil unless the UE is a BL/CE one.
	br *brUE
}

// Times in subframes. lingerTime outlasts t-Reordering and t-StatusProhibit, which run without anything to be sent.
const rejectedLife, lingerTime = 100, 128

func newUE(c *Cell, rnti lte.RNTI) *UE {
	u := &UE{RNTI: rnti, cell: c, confirmed: rrc.DefaultConfig(c.Serving()), life: rejectedLife}
	u.channels = bearers.Channels{Set: bearers.New(true, nil, nil), Incoming: u.receiveCommon}
	u.wake()
	return u
}

// wake has the UE's timers run.
func (u *UE) wake() {
	if n := u.cell.network; !u.awake {
		n.awake = append(n.awake, u)
	}
	u.awake, u.linger = true, lingerTime
}

// fallAsleep reports whether the UE needs no more ticks until it is woken.
func (u *UE) fallAsleep() bool {
	u.linger--
	if u.linger == 0 && u.connection != nil && u.connection.timersRun() {
		u.linger = lingerTime
	}
	u.awake = u.linger > 0 && !u.Gone()
	return !u.awake
}

// SetQueued says whether the scheduler keeps the UE waiting for others. That time does not count against its answers.
func (u *UE) SetQueued(queued bool) { u.queued = queued }

// Pending returns the bytes waiting on a logical channel.
func (u *UE) Pending(lcid int) int {
	if u.holds(lcid) {
		return 0
	}
	return u.channels.Pending(lcid)
}

// Fill writes one SDU of at most len(sdu) bytes and returns its size, or 0 if none fits.
func (u *UE) Fill(lcid int, sdu []byte) int { return u.channels.Fill(lcid, sdu) }

// Deliver takes a received SDU. The answer to one on CCCH is pending at once.
func (u *UE) Deliver(lcid int, sdu []byte) {
	u.wake()
	u.channels.Deliver(lcid, sdu)
}

// Configs returns the configuration that the UE has confirmed, and the one that
// it has been offered, or nil. The UE changes to that in the subframe in which it
// has the whole message, so until it confirms only DCI format 1A is safe.
func (u *UE) Configs() (confirmed, offered *rrc.Config) { return &u.confirmed, u.offered }

// Settled reports that the data bearer is up, and that no other configuration is on offer.
func (u *UE) Settled() bool { return u.offered == nil && u.hasDataBearer() && !u.Awaited() }

// Restore gives back the PUCCH and SRS resources that the UE has released (TS 36.331 5.3.13),
// and reports false if it is not ready for that.
func (u *UE) Restore() bool {
	if u.connection == nil || !u.Reconfigure(u.connection.dedicated) {
		return false
	}
	u.confirmed = u.confirmed.ReleaseUplinkControl()
	return true
}

// Gone reports that the C-RNTI is no longer in use.
func (u *UE) Gone() bool { return u.connection == nil && u.life == 0 }

// Release sends RRCConnectionRelease. The UE is gone once that has arrived.
func (u *UE) Release() {
	if u.connection != nil {
		u.connection.release()
	}
}

// Reconfigure sends another physical configuration, with this UE's own PUCCH
// resources, and reports false if the UE is not ready for one.
func (u *UE) Reconfigure(d lte.Dedicated) bool {
	c := u.connection
	if c == nil || c.guard > 0 || !u.hasDataBearer() {
		return false
	}
	c.reconfigure(d)
	return true
}

// Reports returns the latest measurement reports, oldest first.
func (u *UE) Reports() []msg.MeasResults {
	if u.connection == nil {
		return nil
	}
	return u.connection.reports
}

// Drop forgets the UE without telling it.
func (u *UE) Drop() {
	if u.connection != nil {
		u.connection.core.Released()
	}
	u.abandon()
}

func (u *UE) abandon() {
	u.cancelHandover()
	u.connection, u.life = nil, 0
	u.channels.Set, u.channels.Outgoing = bearers.New(true, nil, nil), nil
	u.cell.remove(u)
	u.notify()
}

func (u *UE) notify() {
	if u.OnPending != nil {
		u.OnPending()
	}
}

func (u *UE) tick() {
	switch {
	case u.connection != nil:
		u.connection.tick()
	case u.life > 1:
		u.life--
		u.wake()
	case u.life == 1:
		u.abandon()
	}
	if u.queued { // the scheduler knows
		u.wake()
		return
	}
	for lcid := range mac.MaxLCID + 1 {
		if u.Pending(lcid) > 0 {
			u.wake()
			u.notify()
			return
		}
	}
}

func (u *UE) receiveCommon(data []byte) {
	const fullWaitTime = 2 // seconds
	n := u.cell.network
	n.trace(true, true, data)
	m, err := uper.Decode[msg.ULCCCHMessage](data)
	if err != nil || m.Message.C1 == nil || u.connection != nil || u.Gone() || n.Faults.Mute {
		return
	}
	switch request := m.Message.C1.RrcConnectionRequest; {
	case request == nil:
		u.reestablish(m.Message.C1.RrcConnectionReestablishmentRequest.CriticalExtensions.RrcConnectionReestablishmentRequestR8)
	case n.Faults.Reject > 0:
		u.sendCommon(reject(min(n.Faults.Reject, 16)))
	case request.CriticalExtensions.RrcConnectionRequestR8 == nil:
	case !u.cell.connect(u):
		u.sendCommon(reject(fullWaitTime))
	default:
		var mtmsi uint32
		if id := request.CriticalExtensions.RrcConnectionRequestR8.UeIdentity.STMSI; id != nil {
			mtmsi = uint32(id.MTMSI.Uint())
		}
		c := &connection{core: n.Core.Connect(mtmsi)}
		c.bearers, c.core.OnCommand = bearers.New(true, c.receive, c.uplink), c.wake
		u.sendCommon(setup(u.adopt(c)))
	}
}

// adopt gives a connection to this C-RNTI, and returns what Msg4 configures:
// nothing that changes how the eNB must read the uplink that confirms it.
func (u *UE) adopt(c *connection) *msg.RadioResourceConfigDedicated {
	cfg := &u.cell.cfg
	u.connection, c.ue, u.channels.Set, u.life = c, u, c.bearers, 0
	d, main := Capabilities{}.limit(u.cell.pucch.assign(u.pucchIndex, cfg.Dedicated, cfg.MAC))
	d.TransmissionMode, d.CSI, d.SRS = u.confirmed.PHY.TransmissionMode, lte.CSIConfig{}, lte.SRSDedicated{}
	d.CSIRS = lte.CSIRSConfig{}
	d.BetaAck, d.BetaRI, d.BetaCQI, d.PA = u.confirmed.PHY.BetaAck, u.confirmed.PHY.BetaRI, u.confirmed.PHY.BetaCQI, u.confirmed.PHY.PA
	resources := &msg.RadioResourceConfigDedicated{
		SrbToAddModList: cfg.signallingBearer(rrc.SRB1), MacMainConfig: macMain(&main), PhysicalConfigDedicated: physical(&cfg.Cell, &d),
	}
	if u.br != nil {
		u.configureBR()
		resources = u.resourcesBR()
		resources.SrbToAddModList = cfg.signallingBearer(rrc.SRB1)
		u.slowRLC(resources)
	}
	c.offer(&msg.RRCConnectionReconfigurationR8IEs{RadioResourceConfigDedicated: resources})
	return resources
}

// reestablish takes over the connection of the C-RNTI that the request proves to have had (TS 36.331 5.3.7).
func (u *UE) reestablish(request *msg.RRCConnectionReestablishmentRequestR8IEs) {
	old := u.cell.proven(request)
	if old == nil || old.cell != u.cell && u.cell.pucch.full() {
		u.sendCommon(reestablishmentReject())
		return
	}
	c, cfg := old.connection, &u.cell.cfg
	phy, main := u.confirmed.PHY, u.confirmed.MAC
	u.confirmed = old.confirmed
	u.confirmed.PHY, u.confirmed.MAC = phy, main
	old.abandon()
	u.cell.connect(u) // there is room

	c.bearers.Suspend()
	c.bearers.Keys.KeNB = security.KeNBStar(c.bearers.Keys.KeNB, cfg.Cell.PCI, cfg.EARFCN)
	resources := u.adopt(c)
	if c.bearers.Resume(rrc.SRB1) != nil {
		u.Drop()
		return
	}
	m := reestablishment(resources)
	m.RrcConnectionReestablishment.CriticalExtensions.C1.RrcConnectionReestablishmentR8.NextHopChainingCount = c.chain.count
	u.sendCommon(m)
}

// proven returns the UE, on any cell of the eNB, whose connection a request to this cell may take over.
func (c *Cell) proven(request *msg.RRCConnectionReestablishmentRequestR8IEs) *UE {
	if request == nil || c.network.Faults.Forget {
		return nil
	}
	id := &request.UeIdentity
	source := c.network.cell(id.PhysCellId)
	if source == nil {
		return nil
	}
	old := source.UE(lte.RNTI(id.CRNTI.Uint()))
	// A bearer that was offered may or may not exist at the UE.
	if old == nil || old.connection == nil || !old.hasDataBearer() || old.connection.releasing {
		return nil
	}
	proof, err := old.channels.Keys.ShortMACI(c.identity, id.PhysCellId, uint16(old.RNTI))
	if err != nil || uint64(proof) != id.ShortMACI.Uint() {
		return nil
	}
	return old
}

func (u *UE) sendCommon(c1 *common) {
	// New has tried all that depends on the configuration.
	u.channels.Outgoing, _ = uper.Encode(&msg.DLCCCHMessage{Message: msg.DLCCCHMessageType{C1: c1}})
	u.cell.network.trace(false, true, u.channels.Outgoing)
}
