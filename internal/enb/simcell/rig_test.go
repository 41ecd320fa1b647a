package simcell_test

import (
	"context"
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

var trace = flag.Bool("trace", false, "print the UE's events")

// flatOut is more than any cell carries.
const flatOut = 1_000_000_000

// run is the whole UE on a cell. Its script runs between subframes, so that what it stages repeats exactly.
type run struct {
	*simcell.Cell
	tb     testing.TB
	config rt.Config
	steps  []step
	now    lte.TTI

	// down and up count the packets that the script has had sent.
	down, up int
	events   []event.Event
	onEvent  func(event.Event) // if set, hears them all
	summary  *event.Summary
}

// step is called each subframe until it reports that it is done.
type step struct {
	what string
	done func() bool
}

func newRun(tb testing.TB, config simcell.Config) *run {
	tb.Helper()
	cell, err := simcell.New(config)
	require.NoError(tb, err)
	r := &run{Cell: cell, tb: tb}
	r.config = rt.Config{Duration: 8 * time.Second, UE: rt.UE{
		UplinkAntennas: cell.UplinkAntennas(), Seed: config.Seed, Subscriber: rt.Subscriber{IMSI: simcell.IMSI, K: simcell.K, OPc: simcell.OPc},
	}}
	if *trace {
		r.config.Trace = []event.Layer{event.LayerPHY}
	}
	return r
}

func tdd(prb, ports, mode, assignment, special int) simcell.Config {
	return simcell.ForCell(lte.Cell{
		Cell: phy.Cell{PCI: 7, Duplex: phy.TDD, PRB: prb, Ports: ports, PHICHSixths: 3},
		TDD:  lte.TDDConfig{Assignment: assignment, SpecialSubframe: special},
	}, mode)
}

func (r *run) until(what string, done func() bool) *run {
	r.steps = append(r.steps, step{what, done})
	return r
}

func (r *run) do(f func()) *run { return r.until("", func() bool { f(); return true }) }

func (r *run) wait(subframes int) *run {
	return r.until("a pause", func() bool { subframes--; return subframes < 0 })
}

func (r *run) attach() *run {
	return r.until("the attach", func() bool { return r.User().Registered() && r.ENB.Connected().Settled() })
}

// ping has the gateway ping the UE until one is answered.
func (r *run) ping() *run {
	return r.do(func() { _ = r.User().Gateway.Ping(traffic.Flow{To: r.User().Address, Interval: 100}) }).
		until("an answer to a ping", func() bool { return r.User().Gateway.Pings().Received > 0 }).
		do(func() { r.User().Gateway.Stop() })
}

// load starts so many packets each way as fast as they go. The UE's leave a while after the attach, once the cell has its reports.
func (r *run) load(down, up int) *run {
	const delay, never = 100, time.Hour
	r.down, r.up = down, up
	// The ping keeps the run going when the load is over.
	r.config.UE.Ping = rt.Traffic{To: simcell.Gateway, Delay: never}
	r.config.UE.Load = rt.Traffic{To: simcell.Gateway, Count: up, Rate: flatOut, Delay: delay * time.Millisecond}
	return r.do(func() {
		_ = r.User().Gateway.Load(traffic.Flow{To: r.User().Address, Count: down, Rate: flatOut, Delay: delay})
	}).wait(delay)
}

// drain waits for the load. The bearer keeps the order, so a ping comes behind its last packet.
func (r *run) drain() *run {
	gateway := r.User().Gateway
	return r.until("the end of the load", func() bool {
		return gateway.Outgoing().Done && gateway.Incoming().Received+gateway.Incoming().Lost >= r.up
	}).ping()
}

func (r *run) transfer(down, up int) *run { return r.attach().load(down, up).drain() }

// play runs the script to its end, and requires that no packet was lost, doubled or changed on the way.
func (r *run) play() *run {
	r.tb.Helper()
	ctx, cancel := context.WithCancel(r.tb.Context())
	defer cancel()
	r.OnSubframe = func(t lte.TTI) {
		for r.now = t; len(r.steps) > 0 && r.steps[0].done(); {
			r.steps = r.steps[1:]
		}
		if len(r.steps) == 0 {
			cancel()
		}
	}
	r.config.OnEvent = r.hear
	var err error
	r.summary, err = rt.Run(ctx, r.Cell, r.config)
	require.NoError(r.tb, err, r)
	if len(r.steps) > 0 {
		require.FailNow(r.tb, "waited in vain for "+r.steps[0].what, r)
	}
	require.Zero(r.tb, r.Deafened, "bursts over the downlink")
	require.Zero(r.tb, r.summary.Late)
	if r.down > 0 {
		for flow, count := range map[*event.Flow]int{r.summary.Received: r.down, r.User().Gateway.Incoming().Event(): r.up} {
			require.NotNil(r.tb, flow, r)
			require.Equal(r.tb, [4]int{count}, [4]int{flow.Received, flow.Lost, flow.Duplicated, flow.Corrupted}, r)
		}
	}
	return r
}

func (r *run) hear(e event.Event) {
	switch e.(type) {
	case *event.Notice, *event.Message, *event.Connection, *event.Response, *event.Preamble, *event.TAU, *event.DCI, *event.PUSCH, *event.PDSCH, *event.SCell:
		r.events = append(r.events, e)
	}
	if r.onEvent != nil {
		r.onEvent(e)
	}
	if *trace {
		line, _ := event.Marshal(e)
		fmt.Printf("%.700s\n", line)
	}
}

// String is for a failure's message.
func (r *run) String() string {
	text := fmt.Sprintf("cell %+v\nUE %+v", r.ENB.Stats, r.summary.Counts)
	for _, n := range all[*event.Notice](r) {
		text += fmt.Sprintf("\n%.3f %s: %s", n.Time, n.Code, n.Text)
	}
	return text
}

// all returns the UE's events of one type.
func all[E event.Event](r *run) (list []E) {
	for _, e := range r.events {
		if e, ok := e.(E); ok {
			list = append(list, e)
		}
	}
	return list
}

// messages counts the RRC messages of a type.
func (r *run) messages(name string) (count int) {
	for _, m := range all[*event.Message](r) {
		if m.Type == name {
			count++
		}
	}
	return count
}

// rates returns the throughput of the load down and up, in Mb/s.
func (r *run) rates() (down, up float64) {
	return r.summary.Received.Rate / 1e6, r.User().Gateway.Incoming().Rate / 1e6
}

// clean requires that every block arrived at its first try, which no mistake in timing or mapping would allow.
func (r *run) clean() *run {
	r.tb.Helper()
	s := &r.ENB.Stats
	require.Equal(r.tb, [2]int{s.Downlink.First, s.Uplink.First}, [2]int{s.Downlink.FirstOK, s.Uplink.FirstOK}, r)
	require.Equal(r.tb, [3]int64{}, [3]int64{r.summary.DownlinkRetransmissions, r.summary.UplinkRetransmissions, r.summary.Dropped}, r)
	return r
}
