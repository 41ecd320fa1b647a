package network

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

const (
	imsi   = "001010123456789"
	earfcn = 3350
)

var twoPorts = lte.Cell{Cell: phy.Cell{PCI: 77, Ports: 2, PRB: 50, PHICHSixths: 6}}

// bench joins a UE's stack and a network with a MAC that only moves SDUs.
type bench struct {
	tb      testing.TB
	network *Network
	cell    *Cell
	stack   *stack.Stack
	host    *traffic.Host
	now     lte.TTI

	// The link: ue is the UE's C-RNTI at the eNB, if it has one.
	ue           *UE
	rnti         lte.RNTI
	noUplink     bool
	noDownlink   bool
	loss         float64
	tamper       func(lcid int, sdu []byte)
	random       *rand.Rand
	buffer       [1500]byte
	accessingFor int

	// neighbours, by EARFCN, is nil for a UE that can receive no other cell.
	neighbours map[int][]lte.Neighbour

	// What the stack has told.
	moves    []lte.Move
	phy      lte.Dedicated
	mac      lte.MACConfig
	open     [mac.MaxLCID + 1]bool
	stages   []stack.Stage
	messages []string
	failures []stack.Failure
}

func credentials(tb testing.TB, k string) security.Credentials {
	tb.Helper()
	key, err := security.ParseKey(k)
	require.NoError(tb, err)
	return security.Credentials{K: key, OPc: key}
}

func newBench(tb testing.TB, edit func(*Config, *stack.Config)) *bench {
	tb.Helper()
	keys := credentials(tb, "00112233445566778899aabbccddeeff")
	network := Config{CellConfig: CellConfig{Cell: twoPorts, EARFCN: earfcn}, Core: epc.Config{Subscribers: []epc.Subscriber{{IMSI: imsi, Credentials: keys}}}}
	ue := stack.Config{Subscriber: nas.Config{IMSI: imsi, Credentials: keys, RetryDelay: 100}}
	if edit != nil {
		edit(&network, &ue)
	}
	b := &bench{tb: tb, random: rand.New(rand.NewPCG(1, 2))}
	var err error
	b.network, err = New(network)
	require.NoError(tb, err)
	b.cell = b.network.Cells[0]
	b.stack, err = stack.New(ue, b, b)
	require.NoError(tb, err)
	b.host = traffic.NewHost(b.stack.Session().Address, b.stack.Send)
	b.stack.Camp(b.cell.Serving(), earfcn)
	return b
}

func (b *bench) Reset()                                     { b.ue, b.open, b.accessingFor = nil, [mac.MaxLCID + 1]bool{}, 0 }
func (b *bench) Configure(d lte.Dedicated, m lte.MACConfig) { b.phy, b.mac = d, m }
func (b *bench) Open(c lte.Channel)                         { b.open[c.LCID] = true }
func (b *bench) Close(lcid int)                             { b.open[lcid] = false }
func (b *bench) RNTI() lte.RNTI                             { return b.rnti }
func (b *bench) Packet(packet []byte)                       { b.host.Receive(packet) }
func (b *bench) Note(string)                                {}
func (b *bench) Message(_ bool, name string)                { b.messages = append(b.messages, name) }
func (b *bench) Failed(f stack.Failure)                     { b.failures = append(b.failures, f) }

func (b *bench) Reached(stage stack.Stage) {
	b.stages = append(b.stages, stage)
	b.host.SetAddress(b.stack.Addresses()...)
}

func (b *bench) step() {
	b.now++
	b.network.Tick()
	if page := b.cell.Paging(b.now); page != nil && b.stack.PagingOccasion(b.now) {
		b.stack.Paging(page)
	}
	for lcid := 0; b.ue != nil && lcid <= mac.MaxLCID; lcid++ {
		b.move(lcid, b.ue, b.stack, b.noDownlink)
	}
	if b.now%10 == 0 {
		b.stack.Synchronised(!b.noDownlink)
	}
	b.host.Tick()
	b.stack.Tick()
	if b.ue == nil && b.stack.Pending(mac.CCCH) > 0 {
		b.access()
	}
	for lcid := 0; b.ue != nil && lcid <= mac.MaxLCID; lcid++ {
		if lcid == mac.CCCH || b.open[lcid] {
			b.move(lcid, b.stack, b.ue, b.noUplink)
		}
	}
}

func (b *bench) access() {
	b.accessingFor++
	switch {
	case b.accessingFor < 10:
	case !b.noUplink && !b.noDownlink:
		b.rnti = max(b.rnti+1, 70)
		b.ue = b.cell.Admit(b.rnti)
	case b.accessingFor == 200:
		b.stack.RandomAccessProblem()
	}
}

// move carries one SDU, as if with a grant of any size. CCCH has HARQ enough to lose nothing.
func (b *bench) move(lcid int, from, to mac.Channels, cut bool) {
	if from.Pending(lcid) == 0 {
		return
	}
	sdu := b.buffer[:from.Fill(lcid, b.buffer[:10+b.random.IntN(len(b.buffer)-10)])]
	if len(sdu) == 0 || cut || lcid != mac.CCCH && b.random.Float64() < b.loss {
		return
	}
	if b.tamper != nil && from == mac.Channels(b.ue) {
		b.tamper(lcid, sdu)
	}
	to.Deliver(lcid, sdu)
}

func (b *bench) run(subframes int) {
	for range subframes {
		b.step()
	}
}

func (b *bench) until(what string, done func() bool) {
	b.tb.Helper()
	for range 60_000 {
		if done() {
			return
		}
		b.step()
	}
	require.FailNow(b.tb, "no "+what, "stages %v, failures %v, messages %v", b.stages, b.failures, b.messages)
}

// reach runs until a stage is reached anew.
func (b *bench) reach(stage stack.Stage) {
	b.tb.Helper()
	before := len(b.stages)
	b.until(string(stage), func() bool { return slices.Contains(b.stages[before:], stage) })
}

// attach also lets the network hear that it is complete.
func (b *bench) attach() *bench {
	b.tb.Helper()
	b.reach(stack.Attached)
	b.until("registration", func() bool {
		_, offered := b.ue.Configs()
		return b.user().Registered() && offered == nil
	})
	return b
}

func (b *bench) user() *epc.User { return b.network.Core.User(imsi) }

func (b *bench) final() stack.Failure {
	b.tb.Helper()
	b.until("final failure", func() bool { return len(b.failures) > 0 && b.failures[len(b.failures)-1].Final })
	return b.failures[len(b.failures)-1]
}

func (b *bench) causes() (causes []event.Cause) {
	for _, f := range b.failures {
		causes = append(causes, f.Cause)
	}
	return causes
}

// ping has the UE ping the gateway, and requires every answer.
func (b *bench) ping() {
	b.tb.Helper()
	b.pingFrom(b.host, traffic.Flow{To: b.network.Core.Config().Gateway})
}

func (b *bench) pingFrom(host *traffic.Host, flow traffic.Flow) {
	b.tb.Helper()
	flow.Interval, flow.Count = 20, 3
	require.NoError(b.tb, host.Ping(flow))
	b.until("end of the ping", func() bool { return host.Pings().Done })
	require.Equal(b.tb, flow.Count, host.Pings().Received, "failures %v", b.failures)
}
