package network

import (
	"math"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/pdcp"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/bearers"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/mac"
)

// Times in subframes, and a limit.
const (
	answerTimeout  = 3000
	releaseTimeout = 500
	// recoveryTimeout keeps a failed connection for its re-establishment.
	recoveryTimeout = 12000
	maxReports      = 64
)

// connection is the RRC state of a UE. It runs one procedure at a time.
type connection struct {
	ue      *UE
	core    *epc.Connection
	bearers *bearers.Set

	// guard counts down while an answer is awaited; at zero the UE is dropped.
	guard       int
	transaction int
	releasing   bool
	releaseSent bool
	rebalancing bool
	failed      bool
	quiet       int // subframes since the last packet or NAS message

	keys *bearers.Keys // of a security mode command under way
	nas  []byte        // for the reconfiguration that adds the data bearer
	// dedicated is the latest physical configuration, as it was before the UE's claims and resources were applied.
	dedicated   lte.Dedicated
	claims      Capabilities
	reports     []msg.MeasResults
	chain       chain
	redirection *msg.RedirectedCarrierInfo
	// scells holds the SCells of the latest reconfiguration, and withheld those that the UE is not to have.
	scells, withheld lte.CellSet
}

func (c *connection) wake() { c.ue.wake() }

func (c *connection) tick() {
	if c.bearers.Tick() != 0 && !c.failed {
		c.failed, c.guard = true, recoveryTimeout
		c.bearers.Suspend()
	}
	for c.guard == 0 {
		command, ok := c.core.Next()
		if !ok {
			break
		}
		c.obey(command)
	}
	c.updateSCells()
	c.quiet++
	if c.quiet == c.ue.inactivity() {
		c.release()
	}
	switch arrived := c.releasing && c.bearers.Acknowledged(); {
	case c.guard == 1 || arrived && c.releaseSent:
		c.ue.Drop()
	case arrived:
		c.releaseSent = true
		m := c.releaseMessage()
		m.RrcConnectionRelease.CriticalExtensions.C1.RrcConnectionReleaseR8.RedirectedCarrierInfo = c.redirection
		c.send(m)
	}
	if !c.ue.pauses() {
		c.guard = max(c.guard-1, 0)
	}
}

// timersRun reports whether anything is timed: an answer, inactivity, or what the UE has not yet acknowledged.
func (c *connection) timersRun() bool {
	return c.guard > 0 || c.ue.cell.network.cfg.Inactivity > 0 || !c.bearers.Acknowledged() || c.dataInFlight()
}

func (c *connection) obey(command epc.Command) {
	switch command.Kind {
	case epc.Transfer:
		c.sendOn(c.bearers.ForNAS(), informationTransfer(command.NAS))
	case epc.Setup:
		c.nas = command.NAS
		c.startSecurity(command.KeNB)
	case epc.ChangeBearers:
		c.nas = command.NAS
		c.reconfigure(c.dedicated)
	case epc.Release:
		c.release()
	}
}

// release tells the core at once, so that new packets wait for paging. The UE
// hears of it when it has all other signalling, which could be overtaken.
func (c *connection) release() {
	if !c.releasing {
		c.core.Released()
		c.releasing, c.guard = true, releaseTimeout
		c.wake()
	}
}

// ask starts a procedure, and returns its transaction identifier.
func (c *connection) ask() int {
	c.guard, c.transaction = answerTimeout, (c.transaction+1)%4
	return c.transaction
}

func (c *connection) startSecurity(kenb security.Key) {
	n := c.ue.cell.network
	if n.Faults.WrongKey {
		kenb = security.KeNBStar(kenb, 0, 0)
	}
	c.chain = chain{nextHop: kenb}
	c.keys = &bearers.Keys{KeNB: kenb, Ciphering: n.cfg.Ciphering, Integrity: n.cfg.Integrity}
	if c.bearers.Keys != nil || c.bearers.Prepare(c.keys) != nil {
		c.release()
		return
	}
	c.bearers.SRB1().Activate(pdcp.TxIntegrity)
	c.send(securityModeCommand(c.ask(), c.keys))
}

// offer configures this end as the message will the UE. A staged message that
// lteue refuses is applied as far as it goes.
func (c *connection) offer(r8 *msg.RRCConnectionReconfigurationR8IEs) {
	u := c.ue
	config, _ := u.confirmed.Reconfigure(u.serving(), r8)
	u.offered, c.guard, c.failed = &config, answerTimeout, false
	if c.bearers.Configure(&config) != nil {
		c.release()
	}
}

// reconfigure also adds SRB2 if that is missing, and the data bearers that the core has.
func (c *connection) reconfigure(d lte.Dedicated) {
	u, cfg, n := c.ue, &c.ue.cell.cfg, c.ue.cell.network
	c.dedicated = d
	d, main := c.claims.limit(u.cell.pucch.assign(u.pucchIndex, d, cfg.MAC))
	d = c.coordinate(u.cell, 0, d)
	c.aggregate(&d, &main)
	resources := radioResources(&cfg.Cell, &u.confirmed, &d, &main)
	if u.br != nil {
		resources = u.changeBR()
	}
	if u.confirmed.Bearers[rrc.SRB2].Serial == 0 {
		resources.SrbToAddModList = cfg.signallingBearer(rrc.SRB2)
	}
	c.changeDataBearers(resources)
	if u.br != nil {
		u.slowRLC(resources)
	}
	r8 := &msg.RRCConnectionReconfigurationR8IEs{RadioResourceConfigDedicated: resources}
	if n.cfg.Mobility != nil && !u.hasDataBearer() {
		r8.MeasConfig = n.measConfig()
	}
	if u.confirmed.MAC.Gaps.Period == 0 {
		c.addGaps(r8)
	}
	c.signalSCells(r8, u, &d, &main)
	if c.nas != nil {
		r8.DedicatedInfoNASList, c.nas = [][]byte{c.nas}, nil
	}
	if n.Faults.Edit != nil {
		n.Faults.Edit(r8)
	}
	c.offer(r8)
	c.send(reconfiguration(c.ask(), r8))
}

func (c *connection) receive(data []byte) {
	n := c.ue.cell.network
	n.trace(true, false, data)
	m, err := uper.Decode[msg.ULDCCHMessage](data)
	if err != nil || m.Message.C1 == nil || c.releasing {
		return
	}
	switch c1 := m.Message.C1; {
	case c1.RrcConnectionSetupComplete != nil:
		if v := c1.RrcConnectionSetupComplete.CriticalExtensions.C1; v != nil && v.RrcConnectionSetupCompleteR8 != nil {
			c.confirm()
			c.toCore(v.RrcConnectionSetupCompleteR8.DedicatedInfoNAS)
		}
	case c1.UlInformationTransfer != nil:
		if v := c1.UlInformationTransfer.CriticalExtensions.C1; v != nil && v.UlInformationTransferR8 != nil {
			c.toCore(v.UlInformationTransferR8.DedicatedInfoType.DedicatedInfoNAS)
		}
	case c1.SecurityModeComplete != nil && c.keys != nil && c.bearers.SRB1().VerifyLast():
		c.bearers.SRB1().Activate(pdcp.Full)
		c.bearers.Keys, c.keys = c.keys, nil
		c.send(capabilityEnquiry(c.ask()))
	case c1.SecurityModeFailure != nil:
		c.release()
	case c.bearers.Keys != nil:
		c.receiveProtected(c1)
	}
}

func (c *connection) receiveProtected(c1 *msg.ULDCCHMessageTypeC1) {
	switch {
	case c1.UeCapabilityInformation != nil:
		c.claims = c.ue.cell.network.capabilities.read(c1.UeCapabilityInformation)
		c.reconfigure(c.ue.cell.cfg.Dedicated)
	case c1.RrcConnectionReestablishmentComplete != nil:
		c.confirm()
		c.reconfigure(c.ue.cell.cfg.Dedicated)
	case c1.RrcConnectionReconfigurationComplete != nil:
		c.confirm()
		// Only now has the UE surely resumed. RLC AM repeats whatever overtook this message.
		if c.bearers.Resume(mac.MaxLCID) == nil {
			c.core.BearerUp(c.downlink)
		}
	case c1.MeasurementReport != nil:
		if v := c1.MeasurementReport.CriticalExtensions.C1; v != nil && v.MeasurementReportR8 != nil {
			c.reports = append(c.reports[len(c.reports)/maxReports:], v.MeasurementReportR8.MeasResults)
			c.decideHandover(&v.MeasurementReportR8.MeasResults)
		}
	}
}

func (c *connection) confirm() {
	if u := c.ue; u.offered != nil {
		u.confirmed, u.offered, c.guard = *u.offered, nil, 0
	}
}

func (c *connection) uplink(eps int, packet []byte) {
	c.quiet = 0
	c.core.Uplink(eps, packet)
}

func (c *connection) downlink(eps int, packet []byte) bool {
	c.quiet = 0
	c.wake()
	bearer := c.bearers.ForData(eps)
	return bearer != nil && bearer.RLC.Buffered() <= c.ue.queueLimit(len(packet)) && bearer.Write(packet)
}

// queueLimit returns the bytes that may wait on a data bearer when a packet of some size comes. The UEs of a cell
// share its memory, and a load leaves room for small packets such as pings.
func (u *UE) queueLimit(size int) int {
	const total, least, small = 4 << 20, 8 << 10, 256
	ues := u.cell.cfg.UEs()
	switch limit := either(u.br == nil, max(total/ues, least), least/2); {
	case ues == 1 && u.br == nil:
		return math.MaxInt // RLC has a limit of its own
	case size <= small:
		return 2 * limit
	default:
		return limit
	}
}

func (c *connection) send(c1 *dedicated) { c.sendOn(c.bearers.SRB1(), c1) }

// sendOn ends the connection if the message cannot be sent, as after a wrong Faults.Edit.
func (c *connection) sendOn(bearer *pdcp.Entity, c1 *dedicated) {
	data, err := uper.Encode(&msg.DLDCCHMessage{Message: msg.DLDCCHMessageType{C1: c1}})
	if err != nil || bearer == nil || !bearer.Write(data) {
		c.release()
		return
	}
	c.wake()
	c.ue.cell.network.trace(false, false, data)
}
