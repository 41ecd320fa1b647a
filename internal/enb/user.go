package enb

import (
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/drx"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/stack/rrc"
	api "github.com/lteue/lteue/mac"
)

// A user that has missed silentAfter transmissions in a row gets only one frame in every probeEvery subframes.
const silentAfter, probeEvery = 60, 80

// upper is what lies above the MAC for one C-RNTI: a *network.UE, or a mirror.
type upper interface {
	api.Channels
	Configs() (confirmed, offered *rrc.Config)
	Capabilities() network.Capabilities
	// Settled reports that data may flow, and that the UE's configuration is certain.
	Settled() bool
	// Restore gives the UE its uplink control resources again, and reports false if that must wait.
	Restore() bool
	Gone() bool
}

// user is the MAC's state of one C-RNTI.
type user struct {
	rnti lte.RNTI
	// upper is nil until Msg3 is in, and identity then holds what resolves its contention, until that is sent.
	upper    upper
	identity []byte
	dropped  bool
	defaults rrc.Config
	// switched is the offered configuration, once the uplink has shown that the UE uses it.
	switched *rrc.Config
	// dedicated is what the user was last listened to under, and sounded a single sounding that is over.
	dedicated lte.Dedicated
	sounded   lte.SRSDedicated
	released  bool
	misses    int

	ordered  bool
	order    lte.Order
	orderDue lte.TTI

	downlink    [lte.MaxDownlinkProcesses]downlinkProcess
	lastProcess int
	// uplink has the processes of single transmissions, and then those of bundles.
	uplink   [lte.MaxUplinkProcesses + 2*lte.MaxUplinkProcesses/lte.BundleSize]uplinkProcess
	expected [horizon]expectation
	// buffers is the latest buffer status, and demand what is left of it to be granted, in bytes.
	buffers   [pdu.Groups]int
	demand    int
	requested bool
	// waited counts the subframes since the demand last got a grant.
	waited, bundleShift int

	assignment    persistentAssignment
	grant         persistentGrant
	sleep         drx.Timers
	soundingAsked lte.TTI

	csi                    channelState
	downlinkLoop           outerLoop
	pdcchLoop              pdcchLoop
	uplinkLoop             outerLoop
	uplinkSNR              average
	plainSNR               average // uplinkSNR without Δ_TF
	timing                 timingLoop
	puschPower, pucchPower powerLoop
}

// expectation is what a user has been told to send in one subframe.
type expectation struct {
	tti lte.TTI
	// acks and processes follow the subframe's AckSet, of which so many are assigned, and so many announced by a PDCCH.
	acks                [lte.MaxAckSet]lte.Ack
	processes           [lte.MaxAckSet]*downlinkProcess
	assigned, announced int
	shared              *uplinkProcess
	// report stands in for the process of a PUSCH without a block.
	report  uplinkProcess
	trigger lte.SRSTrigger
	// lostPDCCH is set if a staged fault has taken one of the assignments.
	lostPDCCH bool
}

// grantDAI is the field of a TDD grant that counts the assignments (TS 36.213 Table 7.3-X).
func (x *expectation) grantDAI() int { return (x.assigned + 3) % 4 }

func (e *ENB) newUser(rnti lte.RNTI) *user {
	return &user{rnti: rnti, defaults: rrc.DefaultConfig(e.Network.Serving())}
}

func (e *ENB) admit(rnti lte.RNTI) upper {
	if e.Policy.Echo {
		return &mirror{config: rrc.DefaultConfig(e.Network.Serving())}
	}
	return e.Network.Admit(rnti)
}

func (u *user) gone() bool { return u.dropped || u.upper != nil && u.upper.Gone() }

func (u *user) settled() bool { return u.upper != nil && u.upper.Settled() }

func (u *user) id() lte.Identity {
	if u.upper == nil {
		return lte.Identity{RNTI: u.rnti, Kind: lte.KindTemporary}
	}
	return lte.Identity{RNTI: u.rnti, Kind: lte.KindC}
}

func (u *user) expectation(t lte.TTI) *expectation {
	x := &u.expected[t%horizon]
	if x.tti != t {
		*x = expectation{tti: t}
	}
	return x
}

// configs returns the configuration that the UE most likely has, and another that it may have, or nil.
func (u *user) configs() (likely, other *rrc.Config) {
	if u.upper == nil {
		return &u.defaults, nil
	}
	confirmed, offered := u.upper.Configs()
	if offered != nil && offered == u.switched {
		return offered, confirmed
	}
	return confirmed, offered
}

func (u *user) config() *rrc.Config {
	likely, _ := u.configs()
	return likely
}
