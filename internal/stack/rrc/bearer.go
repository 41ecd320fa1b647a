package rrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/pdcp"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/mac"
)

// The logical channels of the signalling bearers.
const (
	SRB1 = 1
	SRB2 = 2
)

// Bearer is the settings of a radio bearer.
type Bearer struct {
	// Serial is 0 if there is no bearer, and differs for one that was released and added again.
	Serial int
	// EPS is a data bearer's eps-BearerIdentity.
	EPS     int
	PDCP    pdcp.Config
	RLC     rlc.Config
	Channel lte.Channel
}

// DefaultSRB returns the settings of TS 36.331 9.2.1.
func DefaultSRB(id int) Bearer {
	return Bearer{
		PDCP:    pdcp.Config{SRB: true, ID: id},
		RLC:     rlc.SRB(),
		Channel: lte.Channel{Channel: mac.Channel{LCID: id, Priority: 2*id - 1, PrioritisedRate: lte.Infinite}},
	}
}

func (a *applier) add(b Bearer) *Bearer {
	a.serial++
	b.Serial = a.serial
	a.Bearers[b.Channel.LCID] = b
	return &a.Bearers[b.Channel.LCID]
}

func (a *applier) srb(m *msg.SRBToAddMod) {
	a.refuseOthers(uper.Tree(m), "srb-Identity", "rlc-Config", "logicalChannelConfig")
	defaults, b := DefaultSRB(m.SrbIdentity), &a.Bearers[m.SrbIdentity]
	if b.Serial == 0 {
		a.add(defaults)
	}
	switch config := m.RlcConfig; {
	case config == nil:
	case config.ExplicitValue == nil:
		b.RLC = defaults.RLC
	case a.require(config.ExplicitValue.Am != nil, "TS 36.331 6.3.2", "SRB%d is not in acknowledged mode", m.SrbIdentity):
		b.RLC = a.rlc(b.RLC, config.ExplicitValue)
	}
	switch config := m.LogicalChannelConfig; {
	case config == nil:
	case config.ExplicitValue == nil:
		b.Channel = defaults.Channel
	default:
		a.channel(&b.Channel, config.ExplicitValue)
	}
}

// drbChannel returns the logical channel of a data bearer, or 0.
func (c *Config) drbChannel(id int) int {
	for lcid, b := range &c.Bearers {
		if b.Serial != 0 && !b.PDCP.SRB && b.PDCP.ID == id {
			return lcid
		}
	}
	return 0
}

func (a *applier) drb(m *msg.DRBToAddMod) {
	const clause = "TS 36.331 5.3.10.3"
	a.refuseOthers(uper.Tree(m), "eps-BearerIdentity", "drb-Identity", "pdcp-Config", "rlc-Config",
		"logicalChannelIdentity", "logicalChannelConfig")
	b := &a.Bearers[a.drbChannel(m.DrbIdentity)]
	old := *b
	if old.Serial == 0 {
		whole := m.EpsBearerIdentity != nil && m.PdcpConfig != nil && m.RlcConfig != nil &&
			m.LogicalChannelIdentity != nil && m.LogicalChannelConfig != nil
		if !a.require(whole, clause, "DRB %d is modified, but was never added", m.DrbIdentity) {
			return
		}
		lcid := *m.LogicalChannelIdentity
		if !a.require(a.Bearers[lcid].Serial == 0, clause, "DRB %d is added on logical channel %d, which is in use", m.DrbIdentity, lcid) {
			return
		}
		channel := lte.Channel{Channel: mac.Channel{LCID: lcid, Priority: 16}}
		b = a.add(Bearer{EPS: *m.EpsBearerIdentity, PDCP: pdcp.Config{ID: m.DrbIdentity, SNBits: 12}, Channel: channel})
	}
	if m.RlcConfig != nil {
		b.RLC = a.rlc(b.RLC, m.RlcConfig)
	}
	if m.PdcpConfig != nil {
		a.pdcp(b, m.PdcpConfig)
	}
	if m.LogicalChannelConfig != nil {
		a.channel(&b.Channel, m.LogicalChannelConfig)
	}
	sameFormat := b.RLC.Mode == old.RLC.Mode && b.RLC.TxSNBits == old.RLC.TxSNBits && b.RLC.RxSNBits == old.RLC.RxSNBits
	a.require(old.Serial == 0 || sameFormat && b.PDCP.SNBits == old.PDCP.SNBits, "TS 36.331 6.3.2",
		"DRB %d changes its RLC mode or the length of its sequence numbers", m.DrbIdentity)
}

func (a *applier) pdcp(b *Bearer, m *msg.PDCPConfig) {
	a.refuseOthers(uper.Tree(m), "discardTimer", "rlc-AM", "rlc-UM", "headerCompression")
	if rohc := m.HeaderCompression.Rohc; rohc != nil {
		a.refuse(turnsOn(uper.Tree(&rohc.Profiles)), "header compression (rohc)")
	}
	if m.DiscardTimer != "" {
		b.PDCP.Discard = max(Number(m.DiscardTimer), 0)
	}
	if m.RlcAM != nil {
		b.PDCP.StatusReport = m.RlcAM.StatusReportRequired
	}
	if m.RlcUM != nil && a.require(b.RLC.Mode == rlc.UM, "TS 36.331 6.3.2", "PDCP is set up for UM over RLC AM") &&
		m.RlcUM.PdcpSNSize == "len7bits" {
		b.PDCP.SNBits = 7
	}
}

func (a *applier) rlc(old rlc.Config, m *msg.RLCConfig) rlc.Config {
	c := rlc.Config{Mode: rlc.UM, QueueBytes: old.QueueBytes}
	var up *msg.ULUMRLC
	var down *msg.DLUMRLC
	switch {
	case m.Am != nil:
		ul, dl := &m.Am.UlAMRLC, &m.Am.DlAMRLC
		c.Mode, c.MaxRetx = rlc.AM, Number(ul.MaxRetxThreshold)
		c.PollPDU, c.PollByte = max(Number(ul.PollPDU), 0), 1000*max(Number(ul.PollByte), 0)
		c.Reordering = Number(dl.TReordering)
		a.set(&c.PollRetransmit, "t-PollRetransmit", ul.TPollRetransmit)
		a.set(&c.StatusProhibit, "t-StatusProhibit", dl.TStatusProhibit)
	case m.UmBiDirectional != nil:
		up, down = &m.UmBiDirectional.UlUMRLC, &m.UmBiDirectional.DlUMRLC
	case m.UmUniDirectionalUL != nil:
		up = &m.UmUniDirectionalUL.UlUMRLC
	case m.UmUniDirectionalDL != nil:
		down = &m.UmUniDirectionalDL.DlUMRLC
	default:
		a.refuse(true, "an RLC mode of a later release")
	}
	if up != nil {
		c.TxSNBits = Number(up.SnFieldLength)
	}
	if down != nil {
		c.RxSNBits, c.Reordering = Number(down.SnFieldLength), Number(down.TReordering)
	}
	return c
}

func (a *applier) channel(c *lte.Channel, m *msg.LogicalChannelConfig) {
	if prohibit := m.LogicalChannelSRProhibitR12; prohibit != nil {
		c.SRProhibit = *prohibit
	}
	ul := m.UlSpecificParameters
	if ul == nil {
		return
	}
	c.Priority, c.SRMask = ul.Priority, m.LogicalChannelSRMaskR9 != ""
	a.set(&c.PrioritisedRate, "prioritisedBitRate", ul.PrioritisedBitRate)
	a.set(&c.BucketDuration, "bucketSizeDuration", ul.BucketSizeDuration)
	c.Ungrouped = ul.LogicalChannelGroup == nil
	if !c.Ungrouped {
		c.Group = *ul.LogicalChannelGroup
	}
}

// Acknowledged reports whether a logical channel has a bearer with RLC AM.
func (c *Config) Acknowledged(lcid int) bool {
	return lcid < len(c.Bearers) && c.Bearers[lcid].Serial != 0 && c.Bearers[lcid].RLC.Mode == rlc.AM
}
