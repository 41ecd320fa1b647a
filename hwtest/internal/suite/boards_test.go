//go:build cgo

package suite

import (
	"flag"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/hwtest/internal/boards"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

var slow = flag.Bool("slow", false, "run the boards' slow cases in place of the quick ones: 10 and 20 MHz, and unplugging a LimeSDR")

// transmitters are the boards that can attach.
var transmitters = []*boards.Model{boards.B210, boards.LimeUSB, boards.LimeMini}

// onBoard runs a subtest in a process of its own, where it can start a board of that model.
func onBoard(t *testing.T, model *boards.Model, name string, test func(*testing.T)) {
	t.Run(strings.TrimSpace(model.Name+" "+name), func(t *testing.T) {
		t.Parallel()
		_, err := build()
		require.NoError(t, err)
		if boards.Isolate(t) {
			test(t)
		}
	})
}

// bench is a board that is cabled to the simulated cell.
type bench struct {
	*hwtest.Cell
	board *boards.Board
	// script holds what happens at so many milliseconds after the UE's first datagram has arrived.
	script map[int]func()
	loaded int64 // the index at which it did
}

func newBench(t *testing.T, model *boards.Model, config hwtest.Config) *bench {
	cell, err := hwtest.NewCell(config)
	require.NoError(t, err)
	b := &bench{Cell: cell}
	b.board = boards.Start(t, boards.Config{Model: model, Air: b, Delay: mockDelay})
	return b
}

// Read plays the script.
func (b *bench) Read(buffers [][]complex64) (int, int64, error) {
	n, at, err := b.Cell.Read(buffers)
	if b.loaded == 0 && len(b.script) > 0 && b.FarEnd().UDP != nil {
		b.loaded = at
	}
	for ms, action := range b.script {
		if b.loaded != 0 && float64(at-b.loaded) >= float64(ms)*b.Info().Rate/1000 {
			delete(b.script, ms)
			action()
		}
	}
	return n, at, err
}

// at schedules a fault.
func (b *bench) at(ms int, fault boards.Fault, length time.Duration) {
	if b.script == nil {
		b.script = map[int]func(){}
	}
	b.script[ms] = func() { b.board.Inject(fault, length) }
}

// runAndReplay runs the UE with further flags, and fails unless it ends with that status and its recording replays to the same counts.
func (b *bench) runAndReplay(t *testing.T, status int, flags ...string) (event.Summary, outcome) {
	info, base := b.Info(), filepath.Join(t.TempDir(), "run")
	o := lteue(t, fmt.Sprintf("run --transmit --json --radio soapy --radio-args %s --freq %g --ul-freq %g --rate %g --antennas %d --tx-delay %d",
		b.board.Args(), info.Frequency, rf.CarriersAt(info.Frequency)[0].Uplink, info.Rate, info.Channels, mockDelay),
		"--record-format ci16 --record", base, strings.Join(flags, " ")).require(t, status)
	live := last[event.Summary](t, o)
	t.Logf("%.2f s of air: %+v; the board saw %+v", live.Time, *live.Radio, b.board.Counts())
	again := lteue(t, "replay --json", base+".sigmf-meta")
	if status == 0 {
		again.require(t, 0)
	}
	replayed := last[event.Summary](t, again)
	assert.Equal(t, live.Counts, replayed.Counts, replayed.Failure)
	assert.Equal(t, live.Ping, replayed.Ping)
	return live, o
}

func TestAttachPingAndReplayOnEachDriver(t *testing.T) {
	type attach struct {
		model *boards.Model
		cell  hwtest.Config
	}
	tdd := hwtest.Config{PRB: 15, Duplex: phy.TDD, TDDConfig: 1}
	cases := []attach{
		{boards.B210, hwtest.Config{PRB: 25, Ports: 2}}, {boards.LimeUSB, hwtest.Config{PRB: 25, Ports: 2}}, {boards.LimeMini, hwtest.Config{PRB: 25}},
		{boards.B210, tdd}, {boards.LimeUSB, tdd}, {boards.LimeMini, tdd},
	}
	if *slow {
		wideTDD := hwtest.Config{PRB: 50, Ports: 2, Duplex: phy.TDD, TDDConfig: 2}
		cases = []attach{
			{boards.B210, hwtest.Config{PRB: 100, Ports: 2}}, {boards.LimeUSB, hwtest.Config{PRB: 100, Ports: 2}},
			{boards.LimeMini, hwtest.Config{PRB: 100}}, {boards.B210, wideTDD}, {boards.LimeUSB, wideTDD},
		}
	}
	for i, c := range cases {
		if !testenv.Due(t, *slow || i == 0 || i == len(cases)-1) {
			continue
		}
		onBoard(t, c.model, fmt.Sprintf("%v %d PRB %d antennas", c.cell.Duplex, c.cell.PRB, max(c.cell.Ports, 1)), func(t *testing.T) {
			// The radio's crystal is 2 ppm off.
			c.cell.Load, c.cell.Offset, c.cell.ClockPPM = 1e6, 5400, 2
			b := newBench(t, c.model, c.cell)
			summary, _ := b.runAndReplay(t, 0, subscriber)
			assert.Equal(t, 5, summary.Ping.Received)
			assert.Positive(t, summary.Received.Received)
			assert.Zero(t, summary.Received.Lost+summary.Received.Corrupted)
			assert.Zero(t, summary.Radio.Stats)
			assert.Zero(t, b.board.Counts())
			assert.Equal(t, 1, b.FarEnd().Preambles)
			assert.Zero(t, b.FarEnd().UplinkRetransmissions)
		})
	}
}

// load is the flags for more than a second of datagrams, 89 to the second.
var load = fmt.Sprint("--imsi ", hwtest.Subscriber().IMSI, " --load ", hwtest.Gateway(), " --load-rate 1M --duration 1600ms")

// requireWholeTraffic fails unless every datagram arrived both ways, on the first connection.
func (b *bench) requireWholeTraffic(t *testing.T, summary event.Summary, o outcome) {
	up, down := b.FarEnd().UDP, summary.Received
	assert.Greater(t, up.Received, 89)
	assert.Positive(t, down.Received)
	assert.Zero(t, down.Lost+down.Corrupted+down.Duplicated+up.Lost+up.Corrupted+up.Duplicated, "%+v, %+v", down, up)
	assert.NotContains(t, o.stdout, "Reestablishment")
	assert.Equal(t, 1, summary.Cells)
	require.Empty(t, b.script, "the run ended before its faults")
}

func TestLateBurstsAreCountedAndRepeated(t *testing.T) {
	for _, model := range transmitters {
		if !testenv.Due(t, model == boards.LimeUSB) {
			continue
		}
		onBoard(t, model, "", func(t *testing.T) {
			b := newBench(t, model, hwtest.Config{PRB: 15, Load: 200e3})
			// Each stall outlasts the 3 ms that a reply has, and fits the driver's queue.
			for i := range 12 {
				b.at(20+61*i, boards.Stall, time.Duration(4+i)*time.Millisecond)
			}
			summary, o := b.runAndReplay(t, 0, load)
			assert.Positive(t, b.board.Counts().Late)
			assert.Positive(t, summary.Radio.Late)
			assert.Zero(t, summary.Radio.Gaps+summary.Radio.Restarts+summary.Radio.TimeBases)
			b.requireWholeTraffic(t, summary, o)
		})
	}
}

func TestASlowBusIsBlamedForUnansweredPreambles(t *testing.T) {
	for _, model := range []*boards.Model{boards.B210, boards.LimeUSB} {
		onBoard(t, model, "", func(t *testing.T) {
			cell, err := hwtest.NewCell(hwtest.Config{PRB: 6})
			require.NoError(t, err)
			board := boards.Start(t, boards.Config{Model: model, Air: cell, Latency: 5 * time.Millisecond})
			o := lteue(t, "run --transmit --json --earfcn 3350 --rate 1.92M --until rach --timeout 500ms --radio soapy --radio-args", board.Args()).require(t, 1)
			assert.EqualValues(t, "late-bursts", last[event.Summary](t, o).Cause)
			assert.Zero(t, cell.FarEnd().Preambles)
		})
	}
}

func TestAConnectionSurvivesOverflows(t *testing.T) {
	cell := hwtest.Config{PRB: 15, Load: 200e3}
	if *slow {
		cell = hwtest.Config{PRB: 100, Load: 20e6}
	}
	for _, model := range transmitters {
		if !testenv.Due(t, *slow || model == boards.B210) {
			continue
		}
		onBoard(t, model, "", func(t *testing.T) {
			cell := cell
			cell.Ports = model.Channels
			b := newBench(t, model, cell)
			const losses = 5
			for i := range losses {
				b.at(20+143*i, boards.Choke, time.Duration(10+i)*time.Millisecond)
			}
			summary, o := b.runAndReplay(t, 0, load)
			assert.Positive(t, b.board.Counts().Overflows)
			assert.EqualValues(t, losses, summary.Radio.Gaps)
			assert.Equal(t, model == boards.B210, summary.Radio.Overflows > 0, "only UHD announces a loss")
			assert.Zero(t, summary.Radio.Restarts+summary.Radio.TimeBases)
			b.requireWholeTraffic(t, summary, o)
		})
	}
}
