package network

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"net/netip"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/traffic"
)

// MBMSConfig says which kinds of MBMS a cell sends.
type MBMSConfig struct {
	// MBSFN makes the cell's MBSFN subframes, of which it needs one in every frame, an MBSFN area.
	MBSFN bool
	// SecondArea gives the last of each frame's MBSFN subframes, of which the cell then needs two, to another area.
	SecondArea bool
	SCPTM      bool
}

const (
	// MBMSPort is the UDP port of every service. Service n sends numbered datagrams to the group 239.255.1.n.
	MBMSPort = 4321
	// MBMSInterval is the subframes between the datagrams of a service.
	MBMSInterval = 40
	// MCCHModification is the modification period in subframes. At its first boundary one more service starts.
	MCCHModification = 5120
	// SCMCCHModification is the same for SC-PTM.
	SCMCCHModification = 640

	mchFrames  = 8
	firstGRNTI = 0xFF00
)

// areaIDs are those of the first MBSFN area and the second.
var areaIDs = [...]int{7, 200}

// areas returns the cell once for each MBSFN area, with only that one's subframes.
func (c MBMSConfig) areas(cell *lte.Cell) []lte.Cell {
	if !c.SecondArea {
		return either(c.MBSFN, []lte.Cell{*cell}, nil)
	}
	areas := []lte.Cell{*cell, *cell}
	for frame, subframes := range cell.MBSFN {
		last := uint16(1) << bits.Len16(subframes) >> 1
		areas[0].MBSFN[frame], areas[1].MBSFN[frame] = subframes&^last, last
	}
	return areas
}

// Service is an MBMS bearer with its source.
type Service struct {
	*rlc.Entity
	group    netip.Addr
	sent     uint32
	datagram []byte
}

// ControlChannel is an MCCH or the SC-MCCH.
type ControlChannel struct {
	*rlc.Entity
	// Announcement is the present message as a UE reads it.
	*rrc.Announcement
	// Changing is set while the change is to be notified.
	Changing bool
	message  []byte
}

// Repeat queues the message once more.
func (c *ControlChannel) Repeat() { c.Write(c.message) }

// MBMS is the MCE and the MBMS gateway of a cell.
type MBMS struct {
	// MBMS is what a UE reads from SIB13 and SIB20.
	lte.MBMS
	// MCCHs follows Areas. SCMCCH is nil if the cell has none.
	MCCHs  []*ControlChannel
	SCMCCH *ControlChannel

	cell *Cell
	// services is by the service's number in its TMGI.
	services map[int]*Service
	// since is the first subframe, or -1.
	since   lte.TTI
	payload []byte
}

// sibs returns the SIBs that announce the cell's MBMS, with their names in SIB1.
func (c MBMSConfig) sibs(cell *lte.Cell) (items []msg.SystemInformationR8IEsSibTypeAndInfoItem, names []uper.Enum) {
	if c.MBSFN {
		items, names = append(items, msg.SystemInformationR8IEsSibTypeAndInfoItem{Sib13V920: c.sib13(cell)}), append(names, "sibType13-v920")
	}
	if c.SCPTM {
		sib := &msg.SystemInformationBlockType20R13{
			ScMcchRepetitionPeriodR13: "rf8", ScMcchOffsetR13: 3, ScMcchDurationR13: new(9), ScMcchModificationPeriodR13: named("rf", SCMCCHModification/10),
		}
		items, names = append(items, msg.SystemInformationR8IEsSibTypeAndInfoItem{Sib20V1310: sib}), append(names, "sibType20-v1310")
	}
	return items, names
}

func (c MBMSConfig) sib13(cell *lte.Cell) *msg.SystemInformationBlockType13R9 {
	sib := &msg.SystemInformationBlockType13R9{NotificationConfigR9: msg.MBMSNotificationConfigR9{NotificationRepetitionCoeffR9: "n4", NotificationOffsetR9: 10}}
	for i, area := range c.areas(cell) {
		first := max(slices.IndexFunc(rrc.MBSFNSubframes(cell.Duplex), func(subframe int) bool { return area.IsMBSFN(lte.TTI(subframe)) }), 0)
		sib.MbsfnAreaInfoListR9 = append(sib.MbsfnAreaInfoListR9, msg.MBSFNAreaInfoR9{
			MbsfnAreaIdR9: areaIDs[i], NonMBSFNregionLength: "s2", NotificationIndicatorR9: 1 + i,
			McchConfigR9: msg.MBSFNAreaInfoR9McchConfigR9{
				McchRepetitionPeriodR9: "rf32", McchOffsetR9: 9 + i, McchModificationPeriodR9: named("rf", MCCHModification/10),
				SfAllocInfoR9: uper.BitsOf(1<<(5-first), 6), SignallingMCSR9: [...]uper.Enum{"n7", "n13"}[i],
			},
		})
		if i == 0 {
			sib.NotificationConfigR9.NotificationSFIndexR9 = first + 1
		}
	}
	return sib
}

// newMBMS returns nil for a cell that has none.
func newMBMS(c *Cell) (*MBMS, error) {
	config := c.cfg.MBMS
	if config == (MBMSConfig{}) {
		return nil, nil
	}
	const payloadPerPRB = 6 // bytes
	announced, problems := c.info.MBMS()
	m := &MBMS{MBMS: announced, cell: c, services: map[int]*Service{}, since: -1, payload: make([]byte, payloadPerPRB*c.cfg.Cell.PRB)}
	for i := range config.areas(&c.cfg.Cell) {
		m.MCCHs = append(m.MCCHs, &ControlChannel{Entity: newMulticastRLC()})
		problems = append(problems, m.announceArea(i, false))
	}
	if config.SCPTM {
		m.SCMCCH = &ControlChannel{Entity: newMulticastRLC()}
		problems = append(problems, m.announceSCPTM(false))
	}
	return m, errors.Join(problems...)
}

func newMulticastRLC() *rlc.Entity {
	config := rlc.Multicast()
	config.QueueBytes = 16 << 10
	entity, _ := rlc.New(config, func([]byte) {}) // the configuration is fixed
	return entity
}

// start makes a service's source, and returns its TMGI.
func (m *MBMS) start(service byte) msg.TMGIR9 {
	if m.services[int(service)] == nil {
		m.services[int(service)] = &Service{Entity: newMulticastRLC(), group: netip.AddrFrom4([4]byte{239, 255, 1, service})}
	}
	return msg.TMGIR9{PlmnIdR9: msg.TMGIR9PlmnIdR9{PlmnIndexR9: new(1)}, ServiceIdR9: []byte{0, 0, service}}
}

// announceArea has two MCHs share the first area's subframes: one has service 1 and later 3, and the other service 2.
// The second area has service 6.
func (m *MBMS) announceArea(area int, later bool) error {
	cell := &m.cell.cfg.MBMS.areas(&m.cell.cfg.Cell)[area]
	subframes := cell.MBSFN.Count(0, 10*mchFrames)
	mch := func(end, mcs int, services ...byte) msg.PMCHInfoR9 {
		info := msg.PMCHInfoR9{PmchConfigR9: msg.PMCHConfigR9{SfAllocEndR9: end - 1, DataMCSR9: mcs, MchSchedulingPeriodR9: named("rf", mchFrames)}}
		for i, service := range services {
			info.MbmsSessionInfoListR9 = append(info.MbmsSessionInfoListR9, msg.MBMSSessionInfoR9{TmgiR9: m.start(service), LogicalChannelIdentityR9: 1 + 19*i})
		}
		return info
	}
	config := &msg.MBSFNAreaConfigurationR9{CommonSFAllocR9: mbsfn(cell), CommonSFAllocPeriodR9: named("rf", mchFrames)}
	if area == 0 {
		config.PmchInfoListR9 = []msg.PMCHInfoR9{mch(subframes*5/8, 9, either(later, []byte{1, 3}, []byte{1})...), mch(subframes, 13, 2)}
	} else {
		config.PmchInfoListR9 = []msg.PMCHInfoR9{mch(subframes, 5, 6)}
	}
	data, err := uper.Encode(&msg.MCCHMessage{Message: msg.MCCHMessageType{C1: &msg.MCCHMessageTypeC1{MbsfnAreaConfigurationR9: config}}})
	if err != nil {
		return err
	}
	return m.MCCHs[area].set(m.cell.Serving(), data, rrc.ParseMCCH)
}

// announceSCPTM has service 4, and later 5 too.
func (m *MBMS) announceSCPTM(later bool) error {
	config := &msg.SCPTMConfigurationR13{NonCriticalExtension: &msg.SCPTMConfigurationV1340{PBR13: new(m.cell.cfg.Common.PB)}}
	for _, service := range either(later, []byte{4, 5}, []byte{4}) {
		config.ScMtchInfoListR13 = append(config.ScMtchInfoListR13, msg.SCMTCHInfoR13{
			MbmsSessionInfoR13: msg.MBMSSessionInfoR13{TmgiR13: m.start(service)}, GRNTIR13: uper.BitsOf(firstGRNTI+uint64(service), 16), PAR13: "dB-3",
		})
	}
	data, err := uper.Encode(&msg.SCMCCHMessageR13{Message: msg.SCMCCHMessageTypeR13{C1: &msg.SCMCCHMessageTypeR13C1{ScptmConfigurationR13: config}}})
	if err != nil {
		return err
	}
	return m.SCMCCH.set(m.cell.Serving(), data, rrc.ParseSCMCCH)
}

func (c *ControlChannel) set(s *rrc.Serving, message []byte, parse func(*rrc.Serving, []byte) (*rrc.Announcement, error)) error {
	announced, err := parse(s, message)
	if err != nil {
		return err
	}
	c.Announcement, c.message = announced, message
	return errors.Join(announced.Problems...)
}

// Service returns the bearer of a session that has been announced.
func (m *MBMS) Service(s lte.Session) *Service { return m.services[s.TMGI.Service] }

// Tick comes before each subframe is scheduled. It starts the later services, and has each source send.
func (m *MBMS) Tick(t lte.TTI) (err error) {
	if m.since < 0 {
		m.since = t
	}
	// An MCCH's change is notified in the period before it, and the SC-MCCH's in the period that it starts.
	if change := m.since.Next(MCCHModification, 0); m.MCCHs != nil {
		m.MCCHs[0].Changing = t < change
		if t == change {
			err = m.announceArea(0, true)
		}
	}
	if change := m.since.Next(SCMCCHModification, 0); m.SCMCCH != nil {
		m.SCMCCH.Changing = t >= change && t < change+SCMCCHModification
		if t == change {
			err = errors.Join(err, m.announceSCPTM(true))
		}
	}
	if t%MBMSInterval == 0 {
		for _, s := range m.services {
			s.send(m.cell.network.cfg.Core.Gateway, m.payload)
		}
	}
	return err
}

func (s *Service) send(from netip.Addr, payload []byte) {
	binary.BigEndian.PutUint32(payload, s.sent)
	p := traffic.Packet{From: from, To: s.group, Protocol: traffic.UDP, FromPort: MBMSPort, ToPort: MBMSPort, Payload: payload}
	s.datagram = p.Append(s.datagram[:0])
	s.Write(s.datagram)
	s.sent++
}
