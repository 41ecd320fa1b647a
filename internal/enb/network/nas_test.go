package network

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
)

// nasBench has a second cell in another tracking area, and notes what NAS does.
type nasBench struct {
	*bench
	updates []string
	settled int
	// access describes the latest connection's request and its completion.
	access         string
	authentication int
}

func newNASBench(t *testing.T, edit func(*epc.Config, *nas.Config)) *nasBench {
	b := new(nasBench)
	b.bench = newBench(t, func(n *Config, ue *stack.Config) {
		other := n.CellConfig
		other.Cell.PCI, other.TAC = 78, 2
		n.Neighbours, n.Core.TAC, n.Core.Ciphering = []CellConfig{other}, 1, security.EEA2
		ue.OnSession = b.sessionEvent
		ue.Subscriber.Trace = func(_ bool, name string) {
			if name == nas.AuthenticationRequest.String() {
				b.authentication++
			}
		}
		if edit != nil {
			edit(&n.Core, &ue.Subscriber)
		}
	})
	b.network.Trace = b.overhear
	b.attach()
	b.until("PDN connections", func() bool { return b.settled == 1 })
	b.run(100)
	return b
}

func (b *nasBench) sessionEvent(e nas.Event) {
	switch e.Kind {
	case nas.Updated:
		b.updates = append(b.updates, fmt.Sprint(e.Update.Reason, " ", e.Update.Area.TAC))
	case nas.Settled:
		b.settled++
	}
}

func (b *nasBench) overhear(uplink, common bool, data []byte) {
	if !uplink {
		return
	}
	if common {
		m, err := uper.Decode[msg.ULCCCHMessage](data)
		require.NoError(b.tb, err)
		if request := m.Message.C1.RrcConnectionRequest; request != nil {
			r8 := request.CriticalExtensions.RrcConnectionRequestR8
			b.access = string(r8.EstablishmentCause) + either(r8.UeIdentity.STMSI != nil, " S-TMSI", "")
		}
		return
	}
	m, err := uper.Decode[msg.ULDCCHMessage](data)
	require.NoError(b.tb, err)
	if complete := m.Message.C1.RrcConnectionSetupComplete; complete != nil {
		if mme := complete.CriticalExtensions.C1.RrcConnectionSetupCompleteR8.RegisteredMME; mme != nil {
			b.access += fmt.Sprint(" MME ", mme.Mmegi.Uint(), mme.Mmec.Uint())
		}
	}
}

func (b *nasBench) release() {
	b.ue.Release()
	b.reach(stack.Idle)
}

func (b *nasBench) moveTo(cell int) {
	b.cell = b.network.Cells[cell]
	b.stack.Camp(b.cell.Serving(), earfcn)
}

func (b *nasBench) awaitUpdate() {
	b.tb.Helper()
	before := len(b.updates)
	b.until("update", func() bool { return len(b.updates) > before })
	b.run(200)
}

func (b *nasBench) pingDown() { b.pingFrom(b.user().Gateway, traffic.Flow{To: b.user().Address}) }

func TestPeriodicUpdatesKeepAnIdleUEAttached(t *testing.T) {
	for _, basic := range []bool{false, true} {
		b := newNASBench(t, func(core *epc.Config, ue *nas.Config) { core.T3412, ue.Basic = 2000, basic })
		b.release()
		b.run(9000)
		require.Equal(t, !basic, b.user().Registered())
		if !basic {
			assert.Equal(t, []string{"periodic 1", "periodic 1", "periodic 1", "periodic 1"}, b.updates)
			assert.Equal(t, "mo-Signalling S-TMSI", b.access)
			b.pingDown()
			assert.Empty(t, b.failures)
		}
	}
}

func TestEachKindOfUpdate(t *testing.T) {
	for _, again := range []bool{false, true} {
		b := newNASBench(t, func(core *epc.Config, _ *nas.Config) { core.Reauthenticate = again })
		b.release()
		b.moveTo(1)
		b.awaitUpdate()
		assert.Equal(t, "mo-Signalling MME 1 1", b.access)
		assert.False(t, b.stack.Served(), "no bearers were asked for")
		b.pingDown() // by the new GUTI, in the new area

		b.ue.Rebalance()
		b.awaitUpdate()
		assert.Equal(t, "mo-Signalling", b.access)
		b.ping()
		assert.Empty(t, b.failures)

		b.moveTo(0) // by a re-establishment
		b.awaitUpdate()
		assert.Equal(t, 1, b.stack.Stats.Reestablishments)
		b.ping()
		b.run(200)

		b.network.Faults.Forget = true
		b.stack.RandomAccessProblem()
		b.awaitUpdate()
		assert.Equal(t, "mo-Signalling S-TMSI", b.access)
		assert.True(t, b.stack.Served())
		b.ping()

		assert.Equal(t, []string{"new-area 2", "load-balancing 2", "new-area 1", "recovery 1"}, b.updates)
		assert.Equal(t, either(again, 4, 1), b.authentication)
		assert.Equal(t, []int{1, 0}, []int{b.network.Core.Stats.Attaches, b.network.Core.Stats.Discarded})
	}
}

func TestAUEThatTheCoreHasLostAttachesAgain(t *testing.T) {
	for name, c := range map[string]struct {
		lose            func(*nasBench)
		authentications int
	}{
		"implicit detach": {func(b *nasBench) { b.user().Detach(false); b.moveTo(1) }, 1},
		"restart":         {func(b *nasBench) { b.user().Forget(); b.moveTo(1) }, 2},
		"detach":          {func(b *nasBench) { b.stack.Detach(false); b.reach(stack.Detached); b.stack.Attach() }, 1},
		"unknown GUTI":    {func(b *nasBench) { b.stack.Detach(false); b.reach(stack.Detached); b.user().Forget(); b.stack.Attach() }, 2},
	} {
		t.Run(name, func(t *testing.T) {
			b := newNASBench(t, nil)
			b.release()
			c.lose(b)
			b.attach().ping()
			assert.Equal(t, c.authentications, b.authentication)
		})
	}
}

func TestEveryPDNCarriesItsOwnPackets(t *testing.T) {
	for _, single := range []bool{false, true} {
		b := newNASBench(t, func(core *epc.Config, ue *nas.Config) {
			core.SingleAddress, ue.Type = single, nas.IPv4v6
			ue.Further = []nas.PDN{{APN: "absent"}, {APN: "IMS", Type: nas.IPv4v6, Lifetime: 5000}}
		})
		assert.ElementsMatch(t, []string{"10.45.0.2", "2001:db8:0:1::2", "10.46.0.2", "2001:db8:1:1::2"}, texts(b.stack.Addresses()))
		for _, idle := range []bool{false, true} {
			for _, gateway := range []string{"2001:db8:1::1", "10.46.0.1", "2001:db8::1", "10.45.0.1"} {
				if idle {
					b.release()
				}
				b.host.SetAddress(b.stack.Addresses()...)
				b.pingFrom(b.host, traffic.Flow{To: netip.MustParseAddr(gateway)})
			}
		}
		b.release()
		b.until("disconnection", func() bool { return len(b.stack.Addresses()) == 2 })
		b.run(100)
		assert.Equal(t, []bool{true, false, single}, b.open[DataLCID:][:3])
		b.ping()
		assert.Empty(t, b.failures)
		assert.Zero(t, b.network.Core.Stats.Misrouted)
	}
}

func texts(addresses []netip.Addr) (all []string) {
	for _, address := range addresses {
		all = append(all, address.String())
	}
	return all
}

func TestAnIdleUELearnsOfAPDNThatTheCoreHasEnded(t *testing.T) {
	for _, wake := range []func(*nasBench){(*nasBench).pingDown, func(b *nasBench) { b.moveTo(1); b.awaitUpdate() }} {
		b := newNASBench(t, func(_ *epc.Config, ue *nas.Config) { ue.Further = []nas.PDN{{APN: "ims"}} })
		b.release()
		b.user().Deactivate(epc.DefaultBearer+1, nas.CauseRegularDeactivation)
		wake(b)
		assert.Equal(t, []string{"10.45.0.2"}, texts(b.stack.Addresses()))
	}
}
