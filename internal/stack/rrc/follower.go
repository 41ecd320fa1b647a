package rrc

import (
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/mac"
)

// Follower learns the configuration of another UE's connection from its
// downlink, for as long as the signalling is not ciphered.
type Follower struct {
	// Config is what has been learnt. To join a connection midway, set what is known of it here.
	Config Config

	serving *Serving
	observe func(Observation)
	srbs    [SRB2 + 1]*rlc.Entity
	// fromStart is set if the set-up was seen, so that the start of ciphering will be.
	fromStart, ciphered bool
}

// The logical channels of a connection's messages, as a trace names them.
const (
	CCCH = "ccch"
	DCCH = "dcch"
)

// Observation is a message that a Follower has read.
type Observation struct {
	// Message is its name, or empty if it could not be read.
	Message string
	// Data is its encoding, on a Channel.
	Data    []byte
	Channel string
	// NAS holds the messages that it carries.
	NAS    [][]byte
	Effect Effect
	// Handover is the command of HandedOver, and Measuring is set if the message configures measurements.
	Handover  *msg.MobilityControlInfo
	Measuring bool
	// Problem says why it could not be read, or which of its parts were not applied.
	Problem error
}

// Effect is what a message does to a connection.
type Effect uint8

// The effects. SetUp and Reconfigured change Follower.Config.
const (
	NoEffect Effect = iota
	SetUp
	Reconfigured
	Rejected
	Released
	// HandedOver leaves Follower.Config as it is for the target.
	HandedOver
	// Ciphered means that nothing more can be learnt.
	Ciphered
)

// NewFollower starts with the default configuration, and calls observe from within Deliver and Tick.
func NewFollower(s *Serving, observe func(Observation)) *Follower {
	f := &Follower{Config: DefaultConfig(s), serving: s, observe: observe}
	config := rlc.SRB()
	config.Passive = true
	for lcid := SRB1; lcid <= SRB2; lcid++ {
		f.srbs[lcid], _ = rlc.New(config, f.dedicated) // the default is valid
	}
	return f
}

// Resume takes up a connection in a handover's target. If that starts to cipher, it shows as for one joined midway.
func (f *Follower) Resume(config Config) { f.Config = config }

// Deliver takes a downlink MAC SDU. Those of data bearers are ignored.
func (f *Follower) Deliver(lcid int, sdu []byte) {
	switch {
	case lcid == mac.CCCH:
		f.common(sdu)
	case (lcid == SRB1 || lcid == SRB2) && !f.ciphered:
		f.srbs[lcid].WritePDU(sdu)
	}
}

// Tick advances by a subframe, so that a PDU that was missed does not hold up the rest for ever.
func (f *Follower) Tick() {
	f.srbs[SRB1].Tick()
	f.srbs[SRB2].Tick()
}

func (f *Follower) common(sdu []byte) {
	m, err := uper.Decode[msg.DLCCCHMessage](sdu)
	if err != nil {
		f.observe(Observation{Problem: fmt.Errorf("a message on CCCH is not valid RRC: %w", err)})
		return
	}
	c1 := m.Message.C1
	o := Observation{Message: MessageName(c1), Data: sdu, Channel: CCCH}
	switch resources := CommonResources(c1); {
	case resources != nil:
		f.fromStart = c1.RrcConnectionSetup != nil
		o.Effect = SetUp
		f.Config, o.Problem = f.Config.Apply(f.serving, resources)
	case c1 != nil && (c1.RrcConnectionReject != nil || c1.RrcConnectionReestablishmentReject != nil):
		o.Effect = Rejected
	}
	f.observe(o)
}

// CommonResources returns the configuration in an RRCConnectionSetup or RRCConnectionReestablishment, or nil.
func CommonResources(c1 *msg.DLCCCHMessageTypeC1) *msg.RadioResourceConfigDedicated {
	switch {
	case c1 == nil:
	case c1.RrcConnectionSetup != nil:
		if v := c1.RrcConnectionSetup.CriticalExtensions.C1; v != nil && v.RrcConnectionSetupR8 != nil {
			return &v.RrcConnectionSetupR8.RadioResourceConfigDedicated
		}
	case c1.RrcConnectionReestablishment != nil:
		if v := c1.RrcConnectionReestablishment.CriticalExtensions.C1; v != nil && v.RrcConnectionReestablishmentR8 != nil {
			return &v.RrcConnectionReestablishmentR8.RadioResourceConfigDedicated
		}
	}
	return nil
}

func (f *Follower) dedicated(pdu []byte) {
	const header, macI = 1, 4 // TS 36.323 6.2.2
	if f.ciphered || len(pdu) <= header+macI {
		return
	}
	data := pdu[header : len(pdu)-macI]
	m, err := uper.Decode[msg.DLDCCHMessage](data)
	switch {
	case !f.fromStart && (err != nil || !fills(m, data)):
		f.ciphered = true
		f.observe(Observation{Effect: Ciphered})
	case err != nil:
		f.observe(Observation{Problem: fmt.Errorf("a message on DCCH is not valid RRC: %w", err)})
	default:
		o := Observation{Message: MessageName(m.Message.C1), Data: data, Channel: DCCH}
		if m.Message.C1 != nil {
			o.NAS = carried(m.Message.C1)
			o.Effect, o.Problem = f.follow(m.Message.C1, &o)
		}
		f.observe(o)
	}
}

func carried(c1 *msg.DLDCCHMessageTypeC1) [][]byte {
	if m := c1.DlInformationTransfer; m != nil {
		if v := m.CriticalExtensions.C1; v != nil && v.DlInformationTransferR8 != nil && v.DlInformationTransferR8.DedicatedInfoType.DedicatedInfoNAS != nil {
			return [][]byte{v.DlInformationTransferR8.DedicatedInfoType.DedicatedInfoNAS}
		}
	}
	if m := c1.RrcConnectionReconfiguration; m != nil {
		if v := m.CriticalExtensions.C1; v != nil && v.RrcConnectionReconfigurationR8 != nil {
			return v.RrcConnectionReconfigurationR8.DedicatedInfoNASList
		}
	}
	return nil
}

// fills reports whether a message accounts for its data, as ciphertext that
// happens to decode seldom does. Encoders differ a little in their extension bitmaps.
func fills(m *msg.DLDCCHMessage, data []byte) bool {
	again, err := uper.Encode(m)
	return err == nil && m.Message.C1 != nil && len(data)-len(again) <= len(data)/8
}

func (f *Follower) follow(c1 *msg.DLDCCHMessageTypeC1, o *Observation) (effect Effect, err error) {
	switch {
	case c1.RrcConnectionRelease != nil || c1.MobilityFromEUTRACommand != nil:
		return Released, nil
	case c1.SecurityModeCommand != nil:
		v := c1.SecurityModeCommand.CriticalExtensions.C1
		if v == nil || v.SecurityModeCommandR8 == nil || v.SecurityModeCommandR8.SecurityConfigSMC.SecurityAlgorithmConfig.CipheringAlgorithm != "eea0" {
			f.ciphered = true
			return Ciphered, nil
		}
	case c1.RrcConnectionReconfiguration != nil:
		v := c1.RrcConnectionReconfiguration.CriticalExtensions.C1
		if v == nil || v.RrcConnectionReconfigurationR8 == nil {
			return NoEffect, errors.New("it has the form of a later release")
		}
		r8 := v.RrcConnectionReconfigurationR8
		o.Handover, o.Measuring = r8.MobilityControlInfo, r8.MeasConfig != nil
		f.Config, err = f.Config.Reconfigure(f.serving, r8)
		if o.Handover != nil {
			return HandedOver, err
		}
		return Reconfigured, err
	}
	return NoEffect, nil
}
