package enb

import (
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/drx"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/stack/rrc"
	api "github.com/lteue/lteue/mac"
)

// A UE that has missed silentAfter transmissions in a row gets only one frame in every probeEvery subframes.
const silentAfter, probeEvery = 60, 80

// upper is what lies above the MAC for one C-RNTI: a *network.UE, or an echo.
type upper interface {
	api.Channels
	Configs() (confirmed, offered *rrc.Config)
	Capabilities() network.Capabilities
	// Settled reports that data may flow, and that the UE's configuration is certain.
	Settled() bool
	// Restore gives the UE its PUCCH and SRS resources again, and reports false if that must wait.
	Restore() bool
	// SetQueued says whether the UE is kept waiting for others.
	SetQueued(queued bool)
	// Drop forgets the UE without telling it.
	Drop()
	Gone() bool
}

// ueContext is the MAC's state of one C-RNTI on one cell.
type ueContext struct {
	*cellContext
	rnti lte.RNTI
	// upper is nil until Msg3 is in. contentionIdentity then holds what resolves the contention, until it is sent.
	// The UE waits for that until contentionEnd at the latest.
	upper              upper
	contentionIdentity []byte
	contentionEnd      lte.TTI
	dropped            bool
	// switched is the offered configuration, once the uplink has shown that the UE uses it.
	switched *rrc.Config
	// heardAs is the configuration under which the UE was last listened to, and singleSRS one that is over.
	heardAs   lte.Dedicated
	singleSRS lte.SRSDedicated
	// pucchReleased is set while the UE has given up its PUCCH resources (TS 36.321 5.4.4).
	pucchReleased bool
	// misses counts the transmissions in a row that were not heard.
	misses int
	order  pdcchOrder
	// awaited is set for a C-RNTI that a handover has been given, and preamble is its dedicated one, or 0.
	awaited  *network.UE
	preamble int

	// moved is the timing by which HARQ-ACKs are expected.
	moved    lte.TimingConfig
	dlHARQ   dlHARQEntity
	ulHARQ   ulHARQEntity
	bsr      *bufferStatus
	expected expectations
	// quietUntil is the next periodic occasion of the confirmed configuration.
	quietUntil lte.TTI
	// lastRepetition ends the latest bundle of blind repetitions.
	lastRepetition lte.TTI
	dlSPS          spsAssignment
	ulSPS          spsGrant
	// spsIndex is that of the latest activation in the uplink.
	spsIndex uint8
	drx      drx.Timers
	// inActiveTime is DRX's verdict on the present subframe, before anything was sent in it.
	inActiveTime bool
	srsRequested lte.TTI
	// srsSet is the latest that DCI format 4 has asked for.
	srsSet  int
	antenna antennaChoice

	dl                     dlLinkAdaptation
	ul                     ulLinkAdaptation
	timing                 timingLoop
	puschPower, pucchPower powerLoop
	// secondPower is the loop of PUSCH in the second set of subframes.
	secondPower powerLoop

	activity       activity
	dlWait, ulWait wait

	// The context on the PCell of a UE that has had SCells has aggregation, which that on a PUCCH SCell shares. One on an SCell has scell.
	aggregation *aggregation
	scell       *scell
}

func (u *ueContext) gone() bool {
	return u.dropped || u.upper != nil && u.upper.Gone() || u.contentionIdentity != nil && u.now > u.contentionEnd
}

func (u *ueContext) settled() bool { return u.upper != nil && u.upper.Settled() }

func (u *ueContext) id() lte.Identity {
	if u.upper == nil {
		return lte.Identity{RNTI: u.rnti, Kind: lte.KindTemporary}
	}
	return lte.Identity{RNTI: u.rnti, Kind: lte.KindC}
}

// idFor returns the identity under which a DCI is sent.
func (u *ueContext) idFor(m *dci.Message) lte.Identity {
	if m.SPS {
		rnti, _ := u.config().PHY.SPS.UplinkAt(m.SPSIndex)
		return lte.Identity{RNTI: rnti, Kind: lte.KindSPS}
	}
	return u.id()
}

// configs returns the configuration that the UE most likely has, and another that it may have, or nil.
func (u *ueContext) configs() (likely, other *rrc.Config) {
	if u.upper == nil {
		return &u.defaults, nil
	}
	confirmed, offered := u.upper.Configs()
	if offered != nil && offered == u.switched {
		return offered, confirmed
	}
	return confirmed, offered
}

func (u *ueContext) config() *rrc.Config {
	likely, _ := u.configs()
	return likely
}

// mayHave reports whether any configuration that the UE may have meets a condition.
func (u *ueContext) mayHave(condition func(*rrc.Config) bool) bool {
	likely, other := u.configs()
	return condition(likely) || other != nil && condition(other)
}

// dciSizeInDoubt reports whether a reconfiguration is changing the size or the place of the UE's own DCIs.
func (u *ueContext) dciSizeInDoubt() bool {
	likely, other := u.configs()
	return other != nil && (likely.PHY.AperiodicSRS.Enabled() != other.PHY.AperiodicSRS.Enabled() ||
		u.uplinkFrame.IndexBesideDAI && u.upPTSInDoubt() ||
		likely.PHY.WideCSIRequest() != other.PHY.WideCSIRequest() || likely.PHY.Blind != other.PHY.Blind ||
		likely.PHY.CIF != other.PHY.CIF || likely.PHY.PUSCH.IFDMA != other.PHY.PUSCH.IFDMA || (likely.MAC.PUCCHGroup(0) > 1) != (other.MAC.PUCCHGroup(0) > 1) ||
		likely.PHY.PUCCH.Codebook.ByDAI != other.PHY.PUCCH.Codebook.ByDAI || epdcchInDoubt(&likely.PHY, &other.PHY))
}

// backlog returns the bytes that wait for the UE, with room for their headers.
func (u *ueContext) backlog() (bytes int) {
	const overhead = 8
	for lcid := range api.MaxLCID + 1 {
		if pending := u.upper.Pending(lcid); pending > 0 {
			bytes += pending + pending/64 + overhead
		}
	}
	if u.contentionIdentity != nil || u.timingCommandDue() || u.activationDue() || u.wantedCSIRS() != 0 {
		bytes += overhead
	}
	return bytes
}

func (u *ueContext) timingCommandDue() bool {
	return u.firstInTAG() == u && (u.scell == nil || u.scell.aligned) && u.timing.due(u.now, u.config().MAC.TimeAlignmentTimer)
}

// updateActiveTime follows TS 36.321 5.7.
func (u *ueContext) updateActiveTime() {
	if u.scell != nil {
		if !u.scell.pcell.hasDownlink() { // so the PCell's queues have left it as it was
			u.scell.pcell.updateActiveTime()
		}
		u.inActiveTime = u.scell.pcell.inActiveTime
		return
	}
	u.drx.Configure(u.config().MAC.DRX, u.frame)
	u.drx.Aggregate(&u.config().MAC.SCells)
	u.inActiveTime = u.drx.Active(u.now) || u.bsr.requested || !u.settled()
}

// reachable reports whether the UE is worth a PDCCH in the present subframe.
func (u *ueContext) reachable() bool {
	return (u.misses < silentAfter || u.now%probeEvery < 10) && (u.awaited == nil || !u.awaited.Awaited()) &&
		(u.scell == nil || u.scell.serves()) && !u.mayNotHear(u.now)
}

// bufferStatus is what the eNB knows of a UE's uplink data.
type bufferStatus struct {
	// groups is the latest BSR, and demand what is left of it to be granted, in bytes.
	groups [pdu.Groups]int
	demand int
	// requested is set if there is data of unknown size, as after an SR.
	requested bool
}

func (b *bufferStatus) wantsGrant() bool { return b.demand > 0 || b.requested }

// takeBSR leaves out of the demand what has been granted since the BSR was sent in subframe t.
func (u *ueContext) takeBSR(element pdu.Element, t lte.TTI) {
	b := u.bsr
	pdu.BufferSizes(u.config().MAC.ExtendedBSR).Read(element, &b.groups)
	b.demand = 0
	for _, bytes := range b.groups {
		b.demand += bytes + bytes/64
	}
	b.demand = max(b.demand-u.grantedSince(t), 0)
}

// grantedSince returns the bytes of the new TBs that are booked for subframes after t.
func (u *ueContext) grantedSince(t lte.TTI) (bytes int) {
	for cell := range u.servingCells {
		for p := range cell.ulHARQ.all {
			if p.state == ulPlanned && p.pusch.InitialTTI > t {
				bytes += p.pusch.Bits / 8
			}
		}
	}
	return bytes
}
