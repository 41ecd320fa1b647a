package nblisten

import (
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/rt/event"
)

func (c *connection) commonSignalling(sdu []byte) {
	m, err := uper.Decode[nbmsg.DLCCCHMessageNB](sdu)
	if err != nil || m.Message.C1 == nil {
		c.ledger.Notice("rrc", "RNTI %#x: a message on CCCH is not valid RRC-NB", c.rnti)
		return
	}
	c1 := m.Message.C1
	c.tell(event.LayerRRC, rrc.CCCH, nbrrc.MessageName(c1), sdu)
	switch {
	case !c.resolved: // it answers no request
	case c1.RrcConnectionSetupR13 != nil:
		if v := c1.RrcConnectionSetupR13.CriticalExtensions.C1; v != nil && v.RrcConnectionSetupR13 != nil {
			c.configure(&v.RrcConnectionSetupR13.RadioResourceConfigDedicatedR13)
		}
		c.follow()
		c.ledger.Reach(event.StageRRC, "")
	case c1.RrcConnectionReestablishmentR13 != nil:
		c.follow()
		c.searchEverywhere()
	default:
		c.end()
	}
}

// dedicated takes a message of SRB1bis, which has no PDCP.
func (c *connection) dedicated(sdu []byte) {
	m, err := uper.Decode[nbmsg.DLDCCHMessageNB](sdu)
	if err != nil || m.Message.C1 == nil {
		c.ledger.Notice("rrc", "RNTI %#x: a message on DCCH is not valid RRC-NB", c.rnti)
		return
	}
	c1 := m.Message.C1
	c.tell(event.LayerRRC, rrc.DCCH, nbrrc.MessageName(c1), sdu)
	switch {
	case c1.DlInformationTransferR13 != nil:
		if v := c1.DlInformationTransferR13.CriticalExtensions.C1; v != nil && v.DlInformationTransferR13 != nil {
			pdu := v.DlInformationTransferR13.DedicatedInfoNASR13
			plain := c.overhearer.Plain(pdu)
			c.tell(event.LayerNAS, "", c.overhearer.Name(pdu), plain)
		}
	case c1.RrcConnectionReleaseR13 != nil:
		c.end()
	}
}

func (c *connection) configure(resources *nbmsg.RadioResourceConfigDedicatedNBR13) {
	config, err := c.config.Apply(&c.camp.Serving, resources)
	if err != nil {
		c.ledger.Notice("rrc", "RNTI %#x: %v", c.rnti, err)
	}
	c.config = config
	if config.MAC.Space.Max > 0 && config.MAC.Space.Check() != nil {
		c.searchEverywhere()
	}
}

// secured notes that the connection uses SRB1, where RRC may change the search space unseen.
func (c *connection) secured() {
	if c.config.MAC.Space.Max > 0 {
		c.ledger.Notice("ciphered", "the signalling of RNTI %#x has access stratum security and is not read, so every downlink subframe is searched", c.rnti)
	}
	c.searchEverywhere()
}

func (c *connection) searchEverywhere() {
	c.config.MAC.Space, c.access = nbiot.SearchSpace{}, nbiot.SearchSpace{}
}

func (c *connection) tell(layer event.Layer, channel, name string, data []byte) {
	l := c.ledger
	if len(data) > 0 && l.Tracer().Wants(layer, nil) {
		l.Tracer().Signalling(c.camp.Head(l.Account, c.rnti), layer, channel, data)
	}
	l.Message(map[event.Layer]string{event.LayerRRC: "RRC", event.LayerNAS: "NAS"}[layer], false, name)
}
