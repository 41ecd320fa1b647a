// Package network is all of the simulated cell above its MAC: a minimal eNB RRC
// over RLC and PDCP, with package epc behind it. It is deterministic, and counts
// time in calls to Tick.
package network

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/phy"
)

// Config describes the network. Only Cell is needed.
type Config struct {
	Cell lte.Cell
	// Common is DefaultCommon when zero.
	Common lte.Common
	// Dedicated is what each UE ends up with, and DefaultDedicated when zero. The
	// n-th UE's PUCCH resources lie n above those given here.
	Dedicated lte.Dedicated
	// MAC is DefaultMAC when zero. Of its procedures and those of Dedicated, a UE gets the ones that it claims.
	MAC lte.MACConfig
	// Timers has a T310 of 200 ms when zero.
	Timers rrc.Timers
	// Band is 7, or 38 in TDD, when zero. EARFCN must be the one that the UE is given.
	Band, EARFCN int
	Barred       bool
	// Barring applies to all that a UE originates.
	Barring *rrc.Barring
	// Ciphering and Integrity protect the radio bearers. Integrity is EIA2 when zero.
	Ciphering security.Ciphering
	Integrity security.Integrity
	// Unacknowledged runs the data bearer over RLC UM, and ShortSequence with sequence numbers of 5 bits.
	Unacknowledged, ShortSequence bool
	// Inactivity releases a UE after so many subframes without a packet, unless it is zero.
	Inactivity int
	// Core also gives the cell's PLMN and tracking area.
	Core epc.Config
}

// Faults are mistakes to stage. Each applies for as long as it is not zero.
type Faults struct {
	// Reject answers each connection request with this waitTime, in seconds.
	Reject int
	// Mute answers nothing on CCCH.
	Mute bool
	// Forget rejects each re-establishment.
	Forget bool
	// WrongKey starts security with a key that the UE does not have.
	WrongKey bool
	// Edit changes each reconfiguration before it is sent.
	Edit func(*msg.RRCConnectionReconfigurationR8IEs)
}

// MaxUEs bounds the connections at one time. One more pushes out the oldest.
const MaxUEs = 8

// Network is one eNB with its core.
type Network struct {
	Faults Faults
	Core   *epc.Core
	// SIB1 and SI are the BCCH's two messages. SI has SIB2 and SIB3.
	SIB1, SI []byte
	// Trace, if set, is lent each RRC message of a connection, in clear.
	Trace func(uplink, common bool, message []byte)

	cfg   Config
	info  *rrc.SystemInfo
	ues   []*UE
	pages []epc.Page
}

// New checks that the configuration can be signalled, and returns a network without UEs.
func New(cfg Config) (*Network, error) {
	if err := cfg.Cell.Validate(); err != nil {
		return nil, err
	}
	cfg.Common = cmp.Or(cfg.Common, DefaultCommon(&cfg.Cell))
	cfg.Dedicated = cmp.Or(cfg.Dedicated, DefaultDedicated(&cfg.Cell, min(cfg.Cell.Ports, 2)))
	cfg.MAC = cmp.Or(cfg.MAC, DefaultMAC(&cfg.Common))
	cfg.Timers = cmp.Or(cfg.Timers, rrc.Timers{T300: 1000, T301: 1000, T310: 200, T311: 10000, N310: 4, N311: 1})
	cfg.Band = cmp.Or(cfg.Band, [...]int{phy.FDD: 7, phy.TDD: 38}[cfg.Cell.Duplex])
	cfg.Integrity = cmp.Or(cfg.Integrity, security.EIA2)
	core, err := epc.New(cfg.Core)
	if err != nil {
		return nil, err
	}
	cfg.Core = core.Config()
	n := &Network{Core: core, cfg: cfg}
	if err := n.broadcast(); err != nil {
		return nil, err
	}
	if _, err := uper.Encode(radioResources(&cfg.Cell, new(rrc.Config), &cfg.Dedicated, &cfg.MAC)); err != nil {
		return nil, fmt.Errorf("the dedicated configuration cannot be signalled: %w", err)
	}
	return n, nil
}

// DefaultCommon returns a configuration that suits any cell. Its PRACH is
// clear of the PUCCH if the band has room for both.
func DefaultCommon(cell *lte.Cell) lte.Common {
	c := lte.Common{
		RACH: lte.RACHConfig{
			Preambles: 52, GroupA: 52, RampingStep: 4, InitialTarget: -104,
			MaxTransmissions: 10, ResponseWindow: 10, ContentionTimer: 64, MaxMsg3: 4,
		},
		PRACH: lte.PRACHConfig{RootSequence: 128, ConfigIndex: 3, ZeroCorrelationZone: 5, FrequencyOffset: min(2, cell.ULPRB()-6)},
		PUSCH: lte.PUSCHCommon{Subbands: 1, HoppingOffset: 2, Enable64QAM: true},
		PUCCH: lte.PUCCHCommon{DeltaShift: 1, CQIBlocks: 1, N1: MaxUEs},
		Power: lte.PowerCommon{PMax: rrc.MaxUplinkPower, P0PUSCH: -85, P0PUCCH: -107, Alpha: 0.7, DeltaF: [5]int{0, 3, 1, 2, 2}, DeltaPreambleMsg3: 4},

		PagingCycle: 32, PagingDensity: 32, ModificationCoefficient: 2, TimeAlignmentTimer: lte.Infinite,
	}
	if cell.Duplex == phy.TDD {
		c.PRACH.ConfigIndex = 0 // every other frame, or a narrow cell with one uplink subframe could send nothing else
	}
	if cell.Ports > 1 {
		c.PB = 1
	}
	return c
}

// DefaultMAC returns a configuration with periodic buffer and headroom reports.
func DefaultMAC(common *lte.Common) lte.MACConfig {
	return lte.MACConfig{
		MaxTransmissions: 4, PeriodicBSR: 5, RetxBSR: 320, TimeAlignmentTimer: common.TimeAlignmentTimer,
		PHR: lte.PHRConfig{Enabled: true, Periodic: 200, Prohibit: 100, PathlossChange: 3},
	}
}

// DefaultDedicated returns a transmission mode with a scheduling request every
// 10 ms, and wideband CSI every 20 ms. Both use subframes that TDD has for the uplink.
func DefaultDedicated(cell *lte.Cell, mode int) lte.Dedicated {
	d := lte.DefaultDedicated(cell.Ports)
	d.TransmissionMode = mode
	if cell.Ports > 1 {
		d.PA = -3
	}
	d.BetaAck, d.BetaRI, d.BetaCQI = 9, 6, 6
	d.SR = lte.SRConfig{Enabled: true, ConfigIndex: 5 + 2, MaxTransmissions: 64}
	d.CSI.Periodic = lte.PeriodicCSI{Enabled: true, ConfigIndex: [...]int{phy.FDD: 17 + 8, phy.TDD: 16 + 2}[cell.Duplex], SimultaneousAck: true}
	defaultReports(cell, &d)
	return d
}

// Serving returns the cell as a UE reads it from the BCCH.
func (n *Network) Serving() *rrc.Serving { return n.info.Serving() }

// SIWindow returns the window, if any, in which SI may be sent in a subframe.
func (n *Network) SIWindow(t lte.TTI) (rrc.Window, bool) { return n.info.Window(t) }

// Admit returns the channels of a new C-RNTI, ready for its Msg3's CCCH SDU.
func (n *Network) Admit(rnti lte.RNTI) *UE {
	if old := n.UE(rnti); old != nil {
		old.Drop()
	}
	if n.prune(); len(n.ues) == MaxUEs {
		n.ues[0].Drop()
		n.prune()
	}
	slot := 0
	for slices.ContainsFunc(n.ues, func(u *UE) bool { return u.slot == slot }) {
		slot++
	}
	u := newUE(n, rnti, slot)
	n.ues = append(n.ues, u)
	return u
}

// UE returns the UE that has a C-RNTI, or nil.
func (n *Network) UE(rnti lte.RNTI) *UE {
	for _, u := range n.ues {
		if u.RNTI == rnti && !u.Gone() {
			return u
		}
	}
	return nil
}

func (n *Network) prune() { n.ues = slices.DeleteFunc(n.ues, (*UE).Gone) }

// Tick advances a subframe. Call it after the uplink is delivered and before the downlink is built.
func (n *Network) Tick() {
	n.Core.Tick()
	for page, ok := n.Core.NextPage(); ok; page, ok = n.Core.NextPage() {
		if !slices.Contains(n.pages, page) {
			n.pages = append(n.pages, page)
		}
	}
	for _, u := range n.ues {
		if !u.Gone() {
			u.tick()
		}
	}
	n.prune()
}

// Paging returns the PCCH message to send in a subframe, or nil.
func (n *Network) Paging(t lte.TTI) []byte {
	const maxRecords = 16
	var records []msg.PagingRecord
	n.pages = slices.DeleteFunc(n.pages, func(p epc.Page) bool {
		due := len(records) < maxRecords && n.Serving().PagingOccasion(t, rrc.PagingID(p.IMSI))
		if due {
			records = append(records, msg.PagingRecord{UeIdentity: msg.PagingUEIdentity{STMSI: rrc.STMSI(p.GUTI.MMECode, p.GUTI.MTMSI)}, CnDomain: "ps"})
		}
		return due
	})
	if records == nil {
		return nil
	}
	// Every field is in range by its type.
	data, _ := uper.Encode(&msg.PCCHMessage{Message: msg.PCCHMessageType{C1: &msg.PCCHMessageTypeC1{Paging: &msg.Paging{PagingRecordList: records}}}})
	return data
}
