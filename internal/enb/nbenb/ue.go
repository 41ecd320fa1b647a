package nbenb

import (
	"slices"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/stack/rlc"
)

type state uint8

// A UE is served in its own search space, and otherwise in the common one. It is resolving after it has come back by random access.
const (
	awaitingMsg3 state = iota
	sendingMsg4
	resolving
	served
)

// maxQueued bounds the downlink messages of a UE beyond which packets are refused.
const maxQueued = 8

// ue is a connection, from its RAR on.
type ue struct {
	*ENB
	rnti  uint16
	level int
	state state
	gone  bool

	// own is the UE-specific search space, and ownLevel the coverage level that it was made for.
	own            nbiot.SearchSpace
	ownLevel       int
	ackRepetitions int
	multiTone      bool
	downlink       [2]downlinkProcess
	uplink         [2]uplinkProcess
	// buffered is what the UE is thought to have, in bytes.
	buffered int
	// next is when to look for a candidate again, and listens the first subframe in which the UE would hear one.
	next, listens, returnedAt lte.TTI
	// sentLast is set if the latest DCI was for the downlink.
	sentLast bool
	silences int
	// late is the timing advance command that is due, and steadied is set once the last has been acknowledged.
	late     int
	steadied bool

	bearer     *rlc.Entity
	inbox      [][]byte
	connection *epc.Connection
	mtmsi      uint32
	// isNB2 is the category, once known is set.
	isNB2, known bool
	// active is the latest subframe with traffic. releasing is set once the release has been queued.
	active    lte.TTI
	releasing bool
}

func newUE(e *ENB, rnti uint16, level int) *ue {
	return &ue{ENB: e, rnti: rnti, level: level, ownLevel: level, active: e.now, ackRepetitions: e.levels[level].ackRepetitions()}
}

// link keeps to the level of the connection's start, but for the spacing, which each RAR gives anew.
func (u *ue) link() *link {
	if u.state == served && u.levels[u.level].spacing == u.levels[u.ownLevel].spacing {
		return &u.levels[u.ownLevel]
	}
	return &u.levels[u.level]
}

func (u *ue) space() nbiot.SearchSpace {
	if u.state == served {
		return u.own
	}
	return u.serving.Common.Levels[u.level].Space
}

// most returns the largest TB, given that of category NB1.
func (u *ue) most(nb1 int) int {
	if u.isNB2 {
		return nbiot.MaxBits
	}
	return nb1
}

// request answers an RRCConnectionRequest-NB, and reports whether it was one.
func (u *ue) request(sdu []byte) bool {
	m, err := uper.Decode[nbmsg.ULCCCHMessageNB](sdu)
	if err != nil || m.Message.C1 == nil || m.Message.C1.RrcConnectionRequestR13 == nil {
		return false
	}
	ies := m.Message.C1.RrcConnectionRequestR13.CriticalExtensions.RrcConnectionRequestR13
	if ies == nil {
		return false
	}
	if id := ies.UeIdentityR13.STMSI; id != nil {
		u.mtmsi = uint32(id.MTMSI.Uint())
		u.isNB2, u.known = u.nb2[u.Core.UserByMTMSI(u.mtmsi)]
	}
	u.multiTone = ies.MultiToneSupportR13 != ""
	resources := u.resources()
	config, err := nbrrc.DefaultConfig().Apply(&u.serving, &resources)
	u.check(err)
	u.own = config.MAC.Space
	u.bearer, err = rlc.New(config.RLC, func(sdu []byte) { u.inbox = append(u.inbox, slices.Clone(sdu)) })
	u.check(err)
	setup := &nbmsg.RRCConnectionSetupNB{CriticalExtensions: nbmsg.RRCConnectionSetupNBCriticalExtensions{
		C1: &nbmsg.RRCConnectionSetupNBCriticalExtensionsC1{RrcConnectionSetupR13: &nbmsg.RRCConnectionSetupNBR13IEs{RadioResourceConfigDedicatedR13: resources}},
	}}
	u.Stats.Levels[u.level]++
	u.sendMsg4(sdu, encode(u.ENB, &nbmsg.DLCCCHMessageNB{Message: nbmsg.DLCCCHMessageTypeNB{C1: &nbmsg.DLCCCHMessageTypeNBC1{RrcConnectionSetupR13: setup}}}))
	return true
}

// resources has two HARQ processes if the UE is known to. A connection without access stratum security cannot be
// reconfigured (TS 36.331 5.3.1.4), so that of the first attach has one.
func (u *ue) resources() nbmsg.RadioResourceConfigDedicatedNBR13 {
	l, poll := u.link(), uper.Enum("ms2000")
	switch load := len(u.Core.Users()) * l.controlRepetitions(); {
	case load > 64:
		poll = "ms25000"
	case load > 8:
		poll = "ms6000"
	}
	srb := nbmsg.SRBToAddModNBR13{RlcConfigR13: &nbmsg.SRBToAddModNBR13RlcConfigR13{ExplicitValue: &nbmsg.RLCConfigNBR13{Am: &nbmsg.RLCConfigNBR13Am{
		UlAMRLCR13: nbmsg.ULAMRLCNBR13{TPollRetransmitR13: poll, MaxRetxThresholdR13: "t8"}, DlAMRLCR13: nbmsg.DLAMRLCNBR13{EnableStatusReportSNGapR13: "true"},
	}}}}
	physical := &nbmsg.PhysicalConfigDedicatedNBR13{
		NpdcchConfigDedicatedR13: &nbmsg.NPDCCHConfigDedicatedNBR13{NpdcchNumRepetitionsR13: l.maxRepetitions(), NpdcchStartSFUSSR13: "v2", NpdcchOffsetUSSR13: "zero"},
		NpuschConfigDedicatedR13: &nbmsg.NPUSCHConfigDedicatedNBR13{AckNACKNumRepetitionsR13: uper.Numbered("r", u.ackRepetitions)},
	}
	if u.isNB2 {
		physical.TwoHARQProcessesConfigR14, srb.RlcConfigV1430 = "true", &nbmsg.RLCConfigNBV1430{TReorderingR14: "ms200"}
	}
	return nbmsg.RadioResourceConfigDedicatedNBR13{
		SrbToAddModListR13: []nbmsg.SRBToAddModNBR13{srb}, PhysicalConfigDedicatedR13: physical,
		MacMainConfigR13: &nbmsg.RadioResourceConfigDedicatedNBR13MacMainConfigR13{ExplicitValueR13: &nbmsg.MACMainConfigNBR13{
			UlSCHConfigR13: &nbmsg.MACMainConfigNBR13UlSCHConfigR13{PeriodicBSRTimerR13: "pp2", RetxBSRTimerR13: "pp128"}, TimeAlignmentTimerDedicatedR13: "infinity",
			LogicalChannelSRConfigR13: &nbmsg.MACMainConfigNBR13LogicalChannelSRConfigR13{
				Setup: &nbmsg.MACMainConfigNBR13LogicalChannelSRConfigR13Setup{LogicalChannelSRProhibitTimerR13: "pp8"},
			},
		}},
	}
}

func (u *ue) tick() {
	if u.bearer == nil || u.gone {
		return
	}
	for _, message := range u.inbox {
		u.receive(message)
	}
	u.inbox = u.inbox[:0]
	u.obey()
	u.bearer.Tick()
	const patience = 60_000 // for a UE that neither attaches nor leaves
	quiet, settled := u.now-u.active, u.bearer.Idle() && u.bearer.Buffered() == 0
	switch {
	case u.bearer.Failed() || u.releasing && u.bearer.Idle() || quiet > patience+lte.TTI(u.config.Inactivity):
		u.drop()
	case settled && !u.releasing && u.buffered == 0 && quiet > lte.TTI(u.config.Inactivity) && u.user() != nil && u.user().Registered():
		u.user().Release()
	}
}

func (u *ue) user() *epc.User {
	if u.connection == nil {
		return nil
	}
	return u.connection.User()
}

func (u *ue) drop() {
	u.gone = true
	if u.connection != nil {
		u.connection.Released()
	}
}

func (u *ue) receive(data []byte) {
	m, err := uper.Decode[nbmsg.ULDCCHMessageNB](data)
	if err != nil || m.Message.C1 == nil || u.releasing {
		return
	}
	switch c1 := m.Message.C1; {
	case c1.RrcConnectionSetupCompleteR13 != nil && u.connection == nil:
		u.connection = u.Core.Connect(u.mtmsi)
		if !u.known {
			u.send(&nbmsg.DLDCCHMessageTypeNBC1{UeCapabilityEnquiryR13: &nbmsg.UECapabilityEnquiryNB{CriticalExtensions: nbmsg.UECapabilityEnquiryNBCriticalExtensions{
				C1: &nbmsg.UECapabilityEnquiryNBCriticalExtensionsC1{UeCapabilityEnquiryR13: &nbmsg.UECapabilityEnquiryNBR13IEs{}},
			}}})
		}
		if ies := c1.RrcConnectionSetupCompleteR13.CriticalExtensions.RrcConnectionSetupCompleteR13; ies != nil {
			u.connection.Receive(ies.DedicatedInfoNASR13)
		}
	case u.connection == nil:
	case c1.UlInformationTransferR13 != nil:
		if ies := c1.UlInformationTransferR13.CriticalExtensions.UlInformationTransferR13; ies != nil {
			u.connection.Receive(ies.DedicatedInfoNASR13)
		}
	case c1.UeCapabilityInformationR13 != nil:
		ies := c1.UeCapabilityInformationR13.CriticalExtensions.UeCapabilityInformationR13
		u.known = true
		u.isNB2 = ies != nil && ies.NonCriticalExtension != nil && ies.NonCriticalExtension.UeCapabilityContainerExtR14.UeCategoryNBR14 != ""
	}
	if user := u.user(); user != nil && u.known {
		u.nb2[user] = u.isNB2
	}
}

// obey carries out the core's orders. There are no bearers to set up: each order is at most a NAS message.
func (u *ue) obey() {
	for u.connection != nil {
		command, ok := u.connection.Next()
		if !ok {
			return
		}
		if command.NAS != nil {
			u.send(&nbmsg.DLDCCHMessageTypeNBC1{DlInformationTransferR13: &nbmsg.DLInformationTransferNB{CriticalExtensions: nbmsg.DLInformationTransferNBCriticalExtensions{
				C1: &nbmsg.DLInformationTransferNBCriticalExtensionsC1{DlInformationTransferR13: &nbmsg.DLInformationTransferNBR13IEs{DedicatedInfoNASR13: command.NAS}},
			}}})
		}
		switch command.Kind {
		case epc.Setup:
			u.connection.ControlPlaneUp(func() bool { return u.bearer.Queued()+u.connection.Waiting() < maxQueued })
		case epc.Release:
			u.releasing = true
			u.send(&nbmsg.DLDCCHMessageTypeNBC1{RrcConnectionReleaseR13: &nbmsg.RRCConnectionReleaseNB{CriticalExtensions: nbmsg.RRCConnectionReleaseNBCriticalExtensions{
				C1: &nbmsg.RRCConnectionReleaseNBCriticalExtensionsC1{RrcConnectionReleaseR13: &nbmsg.RRCConnectionReleaseNBR13IEs{ReleaseCauseR13: "other"}},
			}}})
		case epc.Transfer, epc.ChangeBearers:
		}
	}
}

func (u *ue) send(c1 *nbmsg.DLDCCHMessageTypeNBC1) {
	u.active = u.now
	u.bearer.Write(encode(u.ENB, &nbmsg.DLDCCHMessageNB{Message: nbmsg.DLDCCHMessageTypeNB{C1: c1}}))
}
