package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/bearers"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
)

// UE is one C-RNTI as the cell's MAC sees it. It implements mac.Channels, on
// CCCH, the two signalling bearers and DataLCID.
type UE struct {
	RNTI lte.RNTI

	network *Network
	// slot keeps this UE's PUCCH resources apart from those of the others.
	slot     int
	channels bearers.Channels
	// connection is nil before Msg3 and after a reject. A re-establishment moves it to another UE.
	connection *connection
	confirmed  rrc.Config
	offered    *rrc.Config
	// life counts down while there is no connection, so that a reject gets out.
	life int
}

// rejectedLife is in subframes.
const rejectedLife = 100

func newUE(n *Network, rnti lte.RNTI, slot int) *UE {
	u := &UE{RNTI: rnti, network: n, slot: slot, confirmed: rrc.DefaultConfig(n.Serving()), life: rejectedLife}
	u.channels = bearers.Channels{Set: bearers.New(true, nil, nil), Incoming: u.receiveCommon}
	return u
}

// Pending returns the bytes waiting on a logical channel.
func (u *UE) Pending(lcid int) int { return u.channels.Pending(lcid) }

// Fill writes one SDU of at most len(sdu) bytes and returns its size, or 0 if none fits.
func (u *UE) Fill(lcid int, sdu []byte) int { return u.channels.Fill(lcid, sdu) }

// Deliver takes a received SDU. The answer to one on CCCH is pending at once.
func (u *UE) Deliver(lcid int, sdu []byte) { u.channels.Deliver(lcid, sdu) }

// Configs returns the configuration that the UE has confirmed, and the one that
// it has been offered, or nil. The UE changes to that in the subframe in which it
// has the whole message, so until it confirms only DCI format 1A is safe.
func (u *UE) Configs() (confirmed, offered *rrc.Config) { return &u.confirmed, u.offered }

// Settled reports that the data bearer is up, and that no other configuration is on offer.
func (u *UE) Settled() bool { return u.offered == nil && u.confirmed.Bearers[DataLCID].Serial != 0 }

// Restore gives back the PUCCH and SRS resources that the UE has released (TS 36.331 5.3.13),
// and reports false if it is not ready for that.
func (u *UE) Restore() bool {
	d := u.confirmed.PHY
	d.SR.Resource -= u.slot
	d.CSI.Periodic.Resource -= u.slot
	if !u.Reconfigure(d) {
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
	if c == nil || c.guard > 0 || u.confirmed.Bearers[DataLCID].Serial == 0 {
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
	u.connection, u.life = nil, 0
	u.channels.Set, u.channels.Outgoing = bearers.New(true, nil, nil), nil
}

func (u *UE) tick() {
	if u.connection == nil {
		u.life--
		return
	}
	u.connection.tick()
}

func (u *UE) receiveCommon(data []byte) {
	n := u.network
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
	case request.CriticalExtensions.RrcConnectionRequestR8 != nil:
		var mtmsi uint32
		if id := request.CriticalExtensions.RrcConnectionRequestR8.UeIdentity.STMSI; id != nil {
			mtmsi = uint32(id.MTMSI.Uint())
		}
		c := &connection{core: n.Core.Connect(mtmsi)}
		c.bearers = bearers.New(true, c.receive, c.uplink)
		u.sendCommon(setup(u.adopt(c)))
	}
}

// adopt gives a connection to this C-RNTI, and returns what Msg4 configures:
// nothing that changes how the eNB must read the uplink that confirms it.
func (u *UE) adopt(c *connection) *msg.RadioResourceConfigDedicated {
	cfg := &u.network.cfg
	u.connection, c.ue, u.channels.Set, u.life = c, u, c.bearers, 0
	d, main := Capabilities{}.limit(u.dedicated(cfg.Dedicated), cfg.MAC)
	d.TransmissionMode, d.QAM256, d.CSI, d.SRS = u.confirmed.PHY.TransmissionMode, false, lte.CSIConfig{}, lte.SRSDedicated{}
	d.CSIRS = lte.CSIRSConfig{}
	d.BetaAck, d.BetaRI, d.BetaCQI, d.PA = u.confirmed.PHY.BetaAck, u.confirmed.PHY.BetaRI, u.confirmed.PHY.BetaCQI, u.confirmed.PHY.PA
	resources := &msg.RadioResourceConfigDedicated{
		SrbToAddModList: defaultSRB(rrc.SRB1), MacMainConfig: macMain(&main), PhysicalConfigDedicated: physical(&cfg.Cell, &d),
	}
	c.offer(&msg.RRCConnectionReconfigurationR8IEs{RadioResourceConfigDedicated: resources})
	return resources
}

// dedicated returns d with this UE's own PUCCH resources.
func (u *UE) dedicated(d lte.Dedicated) lte.Dedicated {
	d.SR.Resource += u.slot
	d.CSI.Periodic.Resource += u.slot
	return d
}

// reestablish takes over the connection of the C-RNTI that the request proves to have had (TS 36.331 5.3.7).
func (u *UE) reestablish(request *msg.RRCConnectionReestablishmentRequestR8IEs) {
	old := u.network.proven(request)
	if old == nil {
		u.sendCommon(reestablishmentReject())
		return
	}
	c, cfg := old.connection, &u.network.cfg
	phy, main := u.confirmed.PHY, u.confirmed.MAC
	u.confirmed = old.confirmed
	u.confirmed.PHY, u.confirmed.MAC = phy, main
	old.abandon()

	c.bearers.Suspend()
	c.bearers.Keys.KeNB = security.KeNBStar(c.bearers.Keys.KeNB, cfg.Cell.PCI, cfg.EARFCN)
	resources := u.adopt(c)
	if c.bearers.Resume(rrc.SRB1) != nil {
		u.Drop()
		return
	}
	u.sendCommon(reestablishment(resources))
}

func (n *Network) proven(request *msg.RRCConnectionReestablishmentRequestR8IEs) *UE {
	if request == nil || n.Faults.Forget {
		return nil
	}
	id := &request.UeIdentity
	old := n.UE(lte.RNTI(id.CRNTI.Uint()))
	// A bearer that was offered may or may not exist at the UE.
	if old == nil || old.connection == nil || old.confirmed.Bearers[DataLCID].Serial == 0 || old.connection.releasing {
		return nil
	}
	proof, err := old.channels.Keys.ShortMACI(cellIdentity, n.cfg.Cell.PCI, uint16(old.RNTI))
	if err != nil || id.PhysCellId != n.cfg.Cell.PCI || uint64(proof) != id.ShortMACI.Uint() {
		return nil
	}
	return old
}

func (u *UE) sendCommon(c1 *common) {
	// New has tried all that depends on the configuration.
	u.channels.Outgoing, _ = uper.Encode(&msg.DLCCCHMessage{Message: msg.DLCCCHMessageType{C1: c1}})
	u.network.trace(false, true, u.channels.Outgoing)
}

func (n *Network) trace(uplink, common bool, message []byte) {
	if n.Trace != nil {
		n.Trace(uplink, common, message)
	}
}
