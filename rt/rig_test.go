package rt_test

import (
	"context"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

var subscriber = rt.Subscriber{IMSI: simcell.IMSI, K: simcell.K, OPc: simcell.OPc}

func newCell(t testing.TB, config simcell.Config) *simcell.Cell {
	t.Helper()
	cell, err := simcell.New(config)
	require.NoError(t, err)
	return cell
}

// loaded returns a cell that is busy from the attach on.
func loaded(prb, ports, mode int) simcell.Config {
	config := simcell.For(prb, ports, mode)
	config.Load = 2e6 * float64(prb)
	return config
}

// attaching returns a run that attaches and sends, for so many milliseconds.
func attaching(milliseconds time.Duration) rt.Config {
	return rt.Config{Duration: milliseconds * time.Millisecond, UE: rt.UE{Subscriber: subscriber, Load: rt.Traffic{To: simcell.Gateway, Rate: 1e6}}}
}

// outcome is what a run told.
type outcome struct {
	*event.Summary
	// pdus holds a line for each PDU, and downlink those of that direction.
	pdus, downlink []string
	notices        []string
}

type runFunc func(context.Context, rf.Radio, rt.Config) (*event.Summary, error)

func observe(ctx context.Context, run runFunc, radio rf.Radio, config rt.Config) *outcome {
	o, tell := new(outcome), config.OnEvent
	config.PDUs = true
	config.OnEvent = func(e event.Event) {
		switch e := e.(type) {
		case *event.PDU:
			line := fmt.Sprint(e.SFN, e.Subframe, e.Channel, e.RNTI, e.Uplink, len(e.Data), crc32.ChecksumIEEE(e.Data))
			o.pdus = append(o.pdus, line)
			if !e.Uplink {
				o.downlink = append(o.downlink, line)
			}
		case *event.Notice:
			o.notices = append(o.notices, e.Code)
		}
		if tell != nil {
			tell(e)
		}
	}
	o.Summary, _ = run(ctx, radio, config)
	return o
}

// saved is a recording in a test's own folder.
type saved string

func newSaved(t *testing.T) saved {
	t.Helper()
	return saved(filepath.Join(t.TempDir(), "run"))
}

func (s saved) meta() string { return string(s) + ".sigmf-meta" }
func (s saved) data() string { return string(s) + ".sigmf-data" }

// record makes a run that must succeed.
func (s saved) record(t *testing.T, run runFunc, radio rf.Radio, config rt.Config) *outcome {
	t.Helper()
	config.Record.Base = string(s)
	o := observe(t.Context(), run, radio, config)
	require.Nil(t, o.Failure)
	return o
}

func (s saved) open(t *testing.T) *recording.Radio {
	t.Helper()
	file, err := recording.Open(s.meta(), recording.Options{})
	require.NoError(t, err)
	t.Cleanup(func() { _ = file.Close() })
	return file
}

func (s saved) replay(t *testing.T, keys rt.Subscriber) *outcome {
	t.Helper()
	return s.replayWith(t, rt.Config{UE: rt.UE{Subscriber: keys}})
}

func (s saved) replayWith(t *testing.T, config rt.Config) *outcome {
	t.Helper()
	return observe(t.Context(), func(ctx context.Context, _ rf.Radio, config rt.Config) (*event.Summary, error) {
		return rt.Replay(ctx, s.open(t), config)
	}, nil, config)
}

// set changes a value of the metadata's global object, at the end of a path of names.
func (s saved) set(t *testing.T, value any, path ...string) {
	t.Helper()
	var root map[string]any
	require.NoError(t, json.Unmarshal(readFile(t, s.meta()), &root))
	object := root["global"].(map[string]any)
	for _, name := range path[:len(path)-1] {
		object = object[name].(map[string]any)
	}
	object[path[len(path)-1]] = value
	text, err := json.Marshal(root)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(s.meta(), text, 0o600))
}

// upgrade makes the recording that of another version.
func (s saved) upgrade(t *testing.T) {
	t.Helper()
	s.set(t, "another", "lteue:run", "build")
}

// zero clears the samples between two times, in seconds, of a recording without gaps.
func (s saved) zero(t *testing.T, from, to float64) {
	t.Helper()
	info, data := s.open(t).Info(), readFile(t, s.data())
	at := func(seconds float64) int64 { return int64(seconds*info.Rate) * (int64(len(data)) / info.Length) }
	clear(data[at(from):at(to)])
	require.NoError(t, os.WriteFile(s.data(), data, 0o600))
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return content
}

// altered is a cell with other ways.
type altered struct {
	*simcell.Cell
	realTime bool
	read     func(buffers [][]complex64) (int, int64, error)
}

func (a *altered) Info() rf.Info {
	info := a.Cell.Info()
	info.RealTime = a.realTime
	return info
}

func (a *altered) Read(buffers [][]complex64) (int, int64, error) { return a.read(buffers) }
