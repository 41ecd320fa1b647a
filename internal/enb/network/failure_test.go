package network

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/rt/event"
)

func TestFinalFailures(t *testing.T) {
	commercial, err := nas.ParsePLMN("262-01")
	require.NoError(t, err)
	for _, c := range []struct {
		cause     event.Cause
		text      string
		transmits bool
		config    func(*Config, *stack.Config)
		stage     func(*bench)
	}{
		{cause: event.CauseBarred, text: "barred", config: func(n *Config, _ *stack.Config) { n.Barred = true }},
		{cause: event.CauseForeignPLMN, text: "[262-01], which is no test network", config: func(n *Config, _ *stack.Config) { n.Core.PLMN = commercial }},
		{cause: event.CauseForeignPLMN, text: "not to 99970", config: func(_ *Config, ue *stack.Config) { ue.PLMN = "99970" }},
		{cause: event.CauseBadSI, text: "TS 36.211 5.7.1", config: func(n *Config, _ *stack.Config) {
			n.Common = DefaultCommon(&n.Cell)
			n.Common.PRACH.FrequencyOffset = 48
		}},
		{cause: event.CauseAccessBarred, text: "only 0%", config: func(n *Config, _ *stack.Config) { n.Barring = &rrc.Barring{Time: 4000} }},
		{cause: event.CauseRACHFailed, text: "preamble", transmits: true, stage: func(b *bench) { b.noUplink = true }},
		{cause: event.CauseRRCTimeout, text: "T300", transmits: true, stage: func(b *bench) { b.network.Faults.Mute = true }},
		{cause: event.CauseRRCRejected, text: "for 16 s", transmits: true, stage: func(b *bench) { b.network.Faults.Reject = 16 }},
		{cause: event.CauseUnsupported, text: "uplink MIMO", transmits: true, stage: func(b *bench) {
			b.network.Faults.Edit = func(m *msg.RRCConnectionReconfigurationR8IEs) {
				m.RadioResourceConfigDedicated.PhysicalConfigDedicated.AntennaInfoULR10 = &msg.AntennaInfoULR10{TransmissionModeULR10: "tm2"}
			}
		}},
		{cause: event.CauseWrongKey, text: "authentication", transmits: true, config: func(_ *Config, ue *stack.Config) {
			ue.Subscriber.Credentials = credentials(t, "ffeeddccbbaa99887766554433221100")
		}},
		{cause: event.CauseAttachRejected, text: "EMM cause 8", transmits: true, config: func(_ *Config, ue *stack.Config) { ue.Subscriber.IMSI = "001019999999999" }},
		{cause: event.CauseAttachFailed, text: "5 attempts", transmits: true, stage: func(b *bench) { b.network.Faults.WrongKey = true }},
	} {
		t.Run(string(c.cause), func(t *testing.T) {
			b := newBench(t, c.config)
			if c.stage != nil {
				c.stage(b)
			}
			failure := b.final()
			assert.Equal(t, c.cause, failure.Cause)
			assert.ErrorContains(t, failure.Err, c.text)
			assert.Equal(t, c.transmits, len(b.messages) > 0)
			b.run(1000)
			sent := len(b.messages)
			b.run(20_000)
			assert.Len(t, b.messages, sent, "the UE goes on after its final failure")
			assert.Nil(t, b.ue)
		})
	}
}

func TestNamedCommercialPLMN(t *testing.T) {
	newBench(t, func(n *Config, ue *stack.Config) {
		n.Core.PLMN, _ = nas.ParsePLMN("310410")
		ue.PLMN = "310-410"
	}).attach().ping()
}

func TestWaitTime(t *testing.T) {
	b := newBench(t, nil)
	b.network.Faults.Reject = 2
	b.until("reject", func() bool { return len(b.failures) > 0 })
	b.network.Faults.Reject = 0
	rejected := b.now
	b.reach(stack.Connected)
	assert.InDelta(t, 2010, int(b.now-rejected), 10)
	b.attach().ping()
}

func TestSecurityModeWithAnotherKey(t *testing.T) {
	b := newBench(t, nil)
	b.network.Faults.WrongKey = true
	b.reach(stack.Idle)
	assert.Contains(t, b.messages, "SecurityModeFailure")
	assert.Equal(t, event.CauseSecurityFailed, b.causes()[0])
	assert.NotContains(t, b.stages, stack.Secured)
}

func TestForgedMessageIsDropped(t *testing.T) {
	b := newBench(t, nil).attach()
	b.run(200)
	b.tamper = func(lcid int, sdu []byte) {
		if lcid == rrc.SRB1 && sdu[0]&0x80 != 0 {
			sdu[len(sdu)-1] ^= 1
			b.tamper = nil
		}
	}
	b.ue.connection.send(release())
	b.reach(stack.Reestablished)
	b.ping()
	assert.Equal(t, []event.Cause{event.CauseIntegrity}, b.causes())
	assert.NotContains(t, b.messages, "RRCConnectionRelease")
	assert.NotContains(t, b.stages, stack.Idle)
}

// TS 36.331 5.3.3.2.
func TestAPageDoesNotEndTheWaitTime(t *testing.T) {
	b := newBench(t, nil).attach()
	b.ue.Release()
	b.reach(stack.Idle)
	b.network.Faults.Reject = 3
	require.NoError(t, b.user().Gateway.Ping(traffic.Flow{To: b.user().Address, Interval: 100}))
	b.until("reject", func() bool { return len(b.failures) > 0 })
	pages := b.stack.Stats.Pages
	b.run(2900)
	assert.Greater(t, b.stack.Stats.Pages, pages)
	assert.Len(t, b.failures, 1)
}

// A core removes the bearers with a guaranteed rate when the UE goes idle, and does not say so.
func TestABearerThatIsNotSetUpAgainIsForgotten(t *testing.T) {
	b := newBench(t, nil).attach()
	const create, twoWays, protocol, icmp = 0x21, 0x31, 0x30, 1
	b.user().Tell(nas.Message{Type: nas.ActivateDedicatedBearerRequest, Bearer: 6, IEs: nas.IEs{
		nas.LinkedBearer: {5}, nas.QoS: {1}, nas.TFT: {create, twoWays, 0, 2, protocol, icmp},
	}})
	b.run(100)
	b.ue.Release()
	b.reach(stack.Idle)
	b.ping()
	assert.Empty(t, b.failures)
}

func TestCounterCheck(t *testing.T) {
	b := newBench(t, nil).attach()
	b.ping()
	check := func(claimed ...msg.DRBCountMSBInfo) (counts []msg.DRBCountInfo) {
		answered := false
		b.network.Trace = func(uplink, _ bool, message []byte) {
			if m, err := uper.Decode[msg.ULDCCHMessage](message); uplink && err == nil {
				counts, answered = m.Message.C1.CounterCheckResponse.CriticalExtensions.CounterCheckResponseR8.DrbCountInfoList, true
			}
		}
		m := new(msg.CounterCheck)
		m.CriticalExtensions.C1 = &msg.CounterCheckCriticalExtensionsC1{CounterCheckR8: &msg.CounterCheckR8IEs{DrbCountMSBInfoList: claimed}}
		b.ue.connection.send(&dedicated{CounterCheck: m})
		b.until("response", func() bool { return answered })
		return counts
	}
	own := msg.DRBCountInfo{DrbIdentity: 1, CountUplink: 3, CountDownlink: 3}
	assert.Empty(t, check(msg.DRBCountMSBInfo{DrbIdentity: 1}))
	assert.Equal(t, []msg.DRBCountInfo{own}, check(msg.DRBCountMSBInfo{DrbIdentity: 1, CountMSBDownlink: 1}))
	assert.Equal(t, []msg.DRBCountInfo{own, {DrbIdentity: 2, CountUplink: 256}}, check(msg.DRBCountMSBInfo{DrbIdentity: 2, CountMSBUplink: 2}))
}

func TestReestablishmentLosesNothing(t *testing.T) {
	for name, fail := range map[string]func(*bench){
		"T310":          func(b *bench) { b.noDownlink = true },
		"RLC":           func(b *bench) { b.noUplink = true },
		"random access": func(b *bench) { b.stack.RandomAccessProblem() },
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, func(n *Config, _ *stack.Config) {
				n.Ciphering, n.Dedicated = security.EEA2, DefaultDedicated(&n.Cell, 4)
			}).attach()
			const packets = 1000
			require.NoError(t, b.host.Load(traffic.Flow{To: b.network.Core.Config().Gateway, Interval: 5, Count: packets, Echo: true}))
			for failures := 1; failures <= 2; failures++ {
				b.run(100)
				fail(b)
				b.until("failure", func() bool { return len(b.failures) == failures })
				assert.ErrorContains(t, b.failures[0].Err, name)
				b.run(5)
				b.noUplink, b.noDownlink = false, false
				b.reach(stack.Reestablished)
			}
			b.until("end of the load", func() bool { return b.host.Outgoing().Done })
			stats := b.host.Outgoing()
			assert.Equal(t, packets, stats.Received)
			assert.Zero(t, stats.Duplicated+stats.Reordered+stats.Corrupted)
			assert.Equal(t, []event.Cause{event.CauseRadioLinkFailure, event.CauseRadioLinkFailure}, b.causes())
			assert.Equal(t, 4, b.phy.TransmissionMode)
			assert.Equal(t, 1, b.stack.Stats.Connections)
		})
	}
}

func TestShortFadeIsNoFailure(t *testing.T) {
	b := newBench(t, nil).attach()
	for range 5 {
		b.run(100)
		b.noDownlink = true
		b.run(220) // N310 is 4 frames and T310 200 ms
		b.noDownlink = false
	}
	assert.Empty(t, b.failures)
}

func TestFailedReestablishmentGoesIdle(t *testing.T) {
	for text, fail := range map[string]func(*bench){
		"T311":     func(b *bench) { b.noDownlink = true },
		"T301":     func(b *bench) { b.network.Faults.Mute = true; b.stack.RandomAccessProblem() },
		"rejected": func(b *bench) { b.network.Faults.Forget = true; b.stack.RandomAccessProblem() },
	} {
		b := newBench(t, nil).attach()
		fail(b)
		b.reach(stack.Idle)
		require.Equal(t, []event.Cause{event.CauseRadioLinkFailure, event.CauseReestablishmentFailed}, b.causes())
		assert.ErrorContains(t, b.failures[1].Err, text)
		b.noDownlink, b.network.Faults = false, Faults{}
		b.ping()
	}
}

func TestRefusedReconfigurationIsNotHalfApplied(t *testing.T) {
	b := newBench(t, nil).attach()
	b.network.Faults.Edit = func(r8 *msg.RRCConnectionReconfigurationR8IEs) {
		r8.RadioResourceConfigDedicated.PhysicalConfigDedicated.AntennaInfoULR10 = &msg.AntennaInfoULR10{TransmissionModeULR10: "tm2"}
	}
	require.True(t, b.ue.Reconfigure(DefaultDedicated(&twoPorts, 4)))
	b.until("refusal", func() bool { return len(b.failures) > 0 })
	assert.ErrorContains(t, b.failures[0].Err, "uplink MIMO on 2 antenna ports, for a UE that transmits on 1, is not supported")
	assert.Equal(t, 2, b.phy.TransmissionMode)

	b.reach(stack.Idle) // the eNB offers the same after each re-establishment
	assert.Equal(t, 2, b.stack.Stats.Reestablishments)
	b.network.Faults = Faults{}
	b.ping()
}

func TestNetworkDetach(t *testing.T) {
	b := newBench(t, nil).attach()
	b.user().Detach(true)
	b.attach().ping()
	b.user().Detach(false)
	b.reach(stack.Detached)
	assert.Equal(t, event.CauseDetached, b.final().Cause)
}

func TestDetachEndsWithoutTheNetwork(t *testing.T) {
	b := newBench(t, nil).attach()
	b.noUplink, b.noDownlink = true, true
	start := b.now
	b.stack.Detach(true)
	b.reach(stack.Detached)
	assert.LessOrEqual(t, int(b.now-start), 1000)
}

func TestPagingRecords(t *testing.T) {
	b := newBench(t, nil).attach()
	b.ue.Release()
	b.reach(stack.Idle)
	page := func(id msg.PagingUEIdentity, modification uper.Enum) {
		data, err := uper.Encode(&msg.PCCHMessage{Message: msg.PCCHMessageType{C1: &msg.PCCHMessageTypeC1{Paging: &msg.Paging{
			PagingRecordList: []msg.PagingRecord{{UeIdentity: id, CnDomain: "ps"}}, SystemInfoModification: modification,
		}}}})
		require.NoError(t, err)
		b.stack.Paging(data)
	}
	before := len(b.messages)
	page(msg.PagingUEIdentity{STMSI: rrc.STMSI(9, 9)}, "true")
	page(msg.PagingUEIdentity{Imsi: rrc.DigitValues("262011234567890")}, "")
	b.run(100)
	assert.Len(t, b.messages, before)
	assert.Equal(t, 2, b.stack.Stats.OtherPages)

	page(msg.PagingUEIdentity{Imsi: rrc.DigitValues(imsi)}, "")
	b.attach().ping()
	assert.Equal(t, 2, b.network.Core.Stats.Attaches)
}

// FuzzSignalling has the eNB send any message, duly protected, at any point of an attach.
func FuzzSignalling(f *testing.F) {
	seeds := newBench(f, nil)
	seeds.network.Faults.Edit = measuring(eventA2(40, 2, "ms40"))
	seeds.network.Trace = func(uplink, _ bool, message []byte) {
		if !uplink {
			f.Add(uint8(seeds.now), append([]byte(nil), message...))
			f.Add(uint8(255), append([]byte(nil), message...))
		}
	}
	seeds.attach()
	f.Fuzz(func(t *testing.T, when uint8, message []byte) {
		b := newBench(t, nil)
		b.stack.Measured(weak)
		b.run(int(when))
		b.stack.Deliver(0, message)
		b.stack.Paging(message)
		if b.ue != nil && b.ue.channels.SRB1() != nil {
			b.ue.channels.SRB1().Write(message)
		}
		b.run(200)
		require.Contains(t, []int{1, 2, 3, 4}, b.phy.TransmissionMode)
	})
}
