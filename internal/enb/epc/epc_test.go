package epc

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
)

const imsi = "001010000000001"

func credentials(digit string) security.Credentials {
	key, _ := security.ParseKey(strings.Repeat(digit, 32))
	return security.Credentials{K: key, OP: key}
}

// rig joins a UE's NAS to the core in place of RRC.
type rig struct {
	tb         testing.TB
	core       *Core
	ue         *nas.UE
	host       *traffic.Host
	connection *Connection
	bearerUp   bool
	outcome    nas.Event
	downlink   []wireshark.PDU
}

func newRig(tb testing.TB, network Config, ue nas.Config) *rig {
	if ue.IMSI == "" {
		ue.IMSI = imsi
	}
	if ue.Credentials.K.IsZero() {
		ue.Credentials = credentials("1")
	}
	network.Subscribers = []Subscriber{{IMSI: imsi, Credentials: credentials("1")}}
	network.Subscribers[0].Credentials.XOR = ue.Credentials.XOR
	r := &rig{tb: tb}
	var err error
	r.core, err = New(network)
	require.NoError(tb, err)
	r.ue, err = nas.NewUE(ue)
	require.NoError(tb, err)
	r.host = traffic.NewHost(r.core.User(imsi).Address, func(packet []byte) bool {
		r.ue.ServiceRequest(nas.Data)
		if r.bearerUp {
			r.connection.Uplink(r.ue.BearerFor(packet), packet)
		}
		return r.bearerUp
	})
	return r
}

func (r *rig) release() {
	r.connection.Released()
	r.connection, r.bearerUp = nil, false
	r.ue.Released(nil)
}

func (r *rig) obey(command Command) {
	if command.Kind == Setup {
		require.True(r.tb, command.KeNB.Equal(r.ue.KeNB()))
		r.bearerUp = true
		r.ue.BearersUp()
		r.connection.BearerUp(func(_ int, packet []byte) bool { return r.host.Receive(packet) })
	}
	if command.NAS != nil {
		r.downlink = append(r.downlink, wireshark.PDU{Dissector: "nas-eps", Data: command.NAS})
		r.ue.Receive(command.NAS)
	}
	if command.Kind == Release {
		r.release()
	}
}

func (r *rig) run(subframes int) {
	for range subframes {
		r.ue.Tick()
		r.host.Tick()
		r.core.Tick()
		guti, _ := r.ue.GUTI()
		if page, ok := r.core.NextPage(); ok && page.GUTI == guti {
			r.ue.ServiceRequest(nas.Paged)
		}
		if up, ok := r.ue.Next(); ok {
			if r.connection == nil {
				r.connection = r.core.Connect(guti.MTMSI)
			}
			r.connection.Receive(up.PDU)
		}
		for r.connection != nil {
			command, ok := r.connection.Next()
			if !ok {
				break
			}
			r.obey(command)
		}
		for event, ok := r.ue.NextEvent(); ok; event, ok = r.ue.NextEvent() {
			r.outcome = event
		}
	}
}

func (r *rig) attach() nas.State {
	r.ue.Attach(r.core.Config().PLMN)
	r.run(20)
	return r.ue.State()
}

func TestAttachAndDetachWithEveryAlgorithm(t *testing.T) {
	for i := range 12 {
		ue := nas.Config{Credentials: credentials("1"), APN: []string{"", "Internet", ""}[i%3]}
		ue.Credentials.XOR = i >= 6
		r := newRig(t, Config{Ciphering: security.Ciphering(i % 4), Integrity: security.Integrity(1 + i/4), AskInformation: i%3 == 2}, ue)
		for cycle := range 10 {
			require.Equal(t, nas.Registered, r.attach(), r.outcome.Text)
			assert.Equal(t, "the network is lteue", r.outcome.Text)
			assert.Equal(t, "{0 5 internet 10.45.0.2 invalid IP [10.45.0.1] 1500}", fmt.Sprint(r.ue.Session()))
			if cycle == 4 {
				r.release()
			}
			r.ue.Detach(cycle%2 == 1)
			r.run(5)
			assert.Equal(t, nas.Detached, r.outcome.Kind)
			assert.False(t, r.core.User(imsi).Registered())
		}
		assert.Equal(t, Stats{Attaches: 10, Detaches: 10}, r.core.Stats)
	}
}

func TestWiresharkReadsTheLongestAttach(t *testing.T) {
	cfg := Config{AskIdentity: true, AskInformation: true}
	r, twin := newRig(t, cfg, nas.Config{SQN: 1 << 40}), newRig(t, cfg, nas.Config{SQN: 1 << 40})
	require.Equal(t, nas.Registered, r.attach())
	assert.Equal(t, 1, r.core.Stats.Resynchronisations)
	assert.Equal(t, "0010100000000001", r.core.User(imsi).IMEISV)
	twin.attach()
	assert.Equal(t, r.downlink, twin.downlink)

	want := []string{"Identity request", "Authentication request", "Authentication request", "IMEISV requested", "ESM information request", "10.45.0.2", "lteue"}
	require.Len(t, r.downlink, len(want))
	for i, tree := range wireshark.Dissect(t, r.downlink) {
		assert.Contains(t, fmt.Sprint(tree), want[i])
		assert.Empty(t, tree.Find("_ws.expert"))
	}
}

func TestRejectsAreExplained(t *testing.T) {
	for _, c := range []struct {
		ue     nas.Config
		faults Faults
		text   string
	}{
		{ue: nas.Config{IMSI: "001019999999999"}, text: "add the IMSI"},
		{ue: nas.Config{Credentials: credentials("2")}, text: "MAC failure"},
		{ue: nas.Config{APN: "other"}, text: "missing or unknown APN"},
		{faults: Faults{Attach: 11}, text: "PLMN not allowed"},
		{faults: Faults{Session: 26}, text: "free addresses"},
		{ue: nas.Config{RetryDelay: 1}, faults: Faults{Attach: nas.CauseNetworkFailure}, text: "gave up after 5 attempts"},
	} {
		r := newRig(t, Config{}, c.ue)
		r.core.Faults = c.faults
		assert.Equal(t, nas.Deregistered, r.attach())
		assert.Equal(t, nas.Failed, r.outcome.Kind)
		assert.Contains(t, r.outcome.Err.Error()+nas.Advice(r.outcome.Err), c.text)
	}
}

func TestTrafficWakesAnIdleUE(t *testing.T) {
	r := newRig(t, Config{Ciphering: security.EEA2}, nas.Config{})
	r.attach()
	user := r.core.User(imsi)
	for range 40 { // past the five bits of a service request's count
		r.release()
		require.NoError(t, r.host.Ping(traffic.Flow{To: r.core.Config().Gateway, Count: 1}))
		r.run(5)
		require.Equal(t, 1, r.host.Pings().Received)
	}
	r.release()
	require.NoError(t, user.Gateway.Load(traffic.Flow{To: user.Address, Rate: 100e6, Count: 500}))
	r.run(100)
	assert.Equal(t, traffic.Stats{Received: 500, Bytes: 500 * 1400, Rate: 99.8e6}, r.host.Incoming())
	assert.Equal(t, Stats{Attaches: 1, ServiceRequests: 41, Pages: 1}, r.core.Stats)
}

func TestNetworkDetach(t *testing.T) {
	r := newRig(t, Config{}, nas.Config{})
	r.attach()
	user := r.core.User(imsi)
	user.Detach(true)
	r.run(600)
	assert.Equal(t, 2, r.core.Stats.Attaches)

	r.release()
	user.Detach(false)
	r.ue.ServiceRequest(nas.Data)
	r.run(600)
	assert.Equal(t, 3, r.core.Stats.Attaches, "a forgotten UE attaches again")

	user.Detach(false)
	r.run(600)
	assert.Equal(t, nas.Deregistered, r.ue.State())
	assert.ErrorContains(t, r.outcome.Err, "network detached")
}

func FuzzReceive(f *testing.F) {
	f.Add([]byte("\x07\x41\x71\x08\x09\x10\x10\x00\x00\x00\x00\x10\x02\xf0\x70\x00\x04\x02\x01\xd0\x11"), uint8(3))
	f.Fuzz(func(t *testing.T, pdu []byte, step uint8) {
		r := newRig(t, Config{AskIdentity: true}, nas.Config{APN: "internet"})
		r.ue.Attach(r.core.Config().PLMN)
		r.run(1 + int(step%8))
		r.connection.Receive(pdu)
		r.run(10)
	})
}
