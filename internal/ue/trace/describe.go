package trace

import (
	"encoding/hex"
	"encoding/json"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/rt/event"
)

// Describe decodes a message's Data into its other fields.
func Describe(e *event.Signalling) {
	var tree uper.Node
	var err error
	switch {
	case e.Layer == event.LayerNAS:
		e.Type, tree, err = nas.Describe(e.Data, e.Uplink)
	case e.NBIoT:
		e.Type, tree, err = describeNarrowband(e)
	case e.Channel == MCCH:
		e.Type, tree, err = describeRRC(e.Data, func(m *msg.MCCHMessage) *msg.MCCHMessageTypeC1 { return m.Message.C1 })
	case e.Channel == SCMCCH:
		e.Type, tree, err = describeRRC(e.Data, func(m *msg.SCMCCHMessageR13) *msg.SCMCCHMessageTypeR13C1 { return m.Message.C1 })
	case e.Uplink && e.Channel == rrc.CCCH:
		e.Type, tree, err = describeRRC(e.Data, func(m *msg.ULCCCHMessage) *msg.ULCCCHMessageTypeC1 { return m.Message.C1 })
	case e.Uplink:
		e.Type, tree, err = describeRRC(e.Data, func(m *msg.ULDCCHMessage) *msg.ULDCCHMessageTypeC1 { return m.Message.C1 })
	case e.Channel == rrc.CCCH:
		e.Type, tree, err = describeRRC(e.Data, func(m *msg.DLCCCHMessage) *msg.DLCCCHMessageTypeC1 { return m.Message.C1 })
	default:
		e.Type, tree, err = describeRRC(e.Data, func(m *msg.DLDCCHMessage) *msg.DLDCCHMessageTypeC1 { return m.Message.C1 })
	}
	e.Hex = hex.EncodeToString(e.Data)
	if err != nil {
		e.Type, e.Text = "Unreadable message", err.Error()
		return
	}
	e.Message, _ = json.Marshal(tree) // a tree holds only what JSON can
	e.Text = tree.String()
}

func describeRRC[M, C1 any](data []byte, choice func(*M) *C1) (name string, tree uper.Node, err error) {
	m, err := uper.Decode[M](data)
	if err != nil {
		return "", tree, err
	}
	return rrc.MessageName(choice(m)), uper.Tree(choice(m)), nil
}
