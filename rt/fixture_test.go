package rt_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// The attach to srsENB is in format 1, and must never be made again: it shows that old recordings go on passing.
const fixture = saved("../testdata/srsenb-attach")

// srsEPC's example subscriber.
var fixtureKeys = rt.Subscriber{K: "00112233445566778899aabbccddeeff", OPc: "63bfa50ee6523365ff14c1f45f88737d"}

func unpack(t testing.TB, packed []byte) []byte {
	t.Helper()
	decoder, err := zstd.NewReader(bytes.NewReader(packed))
	require.NoError(t, err)
	defer decoder.Close()
	plain, err := io.ReadAll(decoder)
	require.NoError(t, err)
	return plain
}

func pack(t testing.TB, plain []byte) []byte {
	t.Helper()
	encoder, err := zstd.NewWriter(nil, zstd.WithWindowSize(journal.Window), zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest))
	require.NoError(t, err)
	return encoder.EncodeAll(plain, nil)
}

func (s saved) journal(t testing.TB) []byte {
	t.Helper()
	stored, err := journal.Parse(readFile(t, s.meta()))
	require.NoError(t, err)
	return unpack(t, stored.Journal)
}

// copy returns the recording in a test's own folder, with its samples unpacked.
func (s saved) copy(t *testing.T) saved {
	t.Helper()
	data, err := os.ReadFile(s.data())
	if err != nil {
		data = unpack(t, readFile(t, s.data()+".zst"))
	}
	to := newSaved(t)
	require.NoError(t, os.WriteFile(to.meta(), readFile(t, s.meta()), 0o600))
	require.NoError(t, os.WriteFile(to.data(), data, 0o600))
	return to
}

func TestAttachToSrsENBReplaysAtEveryLevel(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		whole, keyless := fixture.replay(t, fixtureKeys), fixture.replay(t, rt.Subscriber{})
		require.Nil(t, whole.Failure)
		assert.Equal(t, event.Replay{Whole: true, PDUs: 22, Stage: event.StageData}, *whole.Replay)
		assert.Equal(t, 3, whole.Ping.Received, "the replies were deciphered")
		assert.NotContains(t, whole.notices, "astray")
		require.Nil(t, keyless.Failure)
		assert.True(t, keyless.Replay.Keyless)
		assert.Equal(t, whole.downlink, keyless.downlink)
	})
}

func TestZeroedSamplesFailWhereTheyBegin(t *testing.T) {
	for _, c := range []struct {
		name            string
		from, to, first float64
		words           string
	}{
		{"the security mode command", 0.139, 0.150, 0.139, "a downlink PDU for RNTI 0x46"},
		{"the response", 0.028, 0.031, 0.029, "a random access response"},
		{"an idle stretch", 0.240, 0.250, 0.240, "its samples are not the recorded ones"},
		{"all", 0, 0.457, 0.008, "system information"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := fixture.copy(t)
			s.zero(t, c.from, c.to)
			for _, keys := range []rt.Subscriber{fixtureKeys, {}} {
				o := s.replay(t, keys)
				require.ErrorContains(t, o.Failure, c.words)
				assert.Equal(t, event.Cause("replay-differs"), o.Cause)
				assert.InDelta(t, c.first, o.Replay.Differs.Time, 0.002)
			}
		})
	}
}

// With the first SIB2 gone, the UE stands for a version that takes longer to find the cell.
func TestVersionThatFindsTheCellLaterStillAttaches(t *testing.T) {
	s := fixture.copy(t)
	s.zero(t, 0, 0.014)
	o := s.replay(t, fixtureKeys)
	require.ErrorContains(t, o.Failure, "though the PDUs are", "nothing but the zeros is amiss")
	assert.Equal(t, event.StageData, o.Stage)
}

func TestWrongKeysMissTheStageThoughTheDownlinkDecodes(t *testing.T) {
	o := fixture.replay(t, subscriber)
	require.ErrorContains(t, o.Failure, "reached the stage security")
	assert.Contains(t, o.Advice[0], "LTEUE_K")
	assert.EqualValues(t, 22, o.Replay.PDUs)
}

func TestReplayStopsWhereItIsAskedTo(t *testing.T) {
	o := fixture.replayWith(t, rt.Config{Until: event.StageRRC})
	require.Nil(t, o.Failure)
	assert.Equal(t, event.StageRRC, o.Stage)
	assert.False(t, o.Replay.Whole)
	assert.NotNil(t, fixture.replayWith(t, rt.Config{Until: event.StageData, Duration: 100e6}).Failure)
}

func TestUnreadableRunsAreRefused(t *testing.T) {
	for words, change := range map[string]func(saved){
		"upgrade lteue":      func(s saved) { s.set(t, journal.Format+1, "lteue:run", "format") },
		"lacks the format":   func(s saved) { s.set(t, "relay", "lteue:run", "role") },
		"journal is missing": func(s saved) { s.set(t, nil, "lteue:journal") },
		"journal is damaged": func(s saved) { s.set(t, []byte("not Zstandard"), "lteue:journal") },
		"run is broken":      func(s saved) { s.set(t, "x", "lteue:run", "settings", "UE") },
		"being read as":      func(s saved) { s.set(t, 3.84e6, "core:sample_rate") },
	} {
		s := fixture.copy(t)
		change(s)
		o := s.replay(t, fixtureKeys)
		require.ErrorContains(t, o.Failure, words)
		assert.Equal(t, event.CauseUnreadable, o.Cause)
	}
	require.ErrorContains(t, saved("../testdata/fdd6-tm1").replay(t, fixtureKeys).Failure, "no recorded run")
}

func replayJournal(t *testing.T, plain []byte, format int, keys rt.Subscriber) {
	t.Helper()
	s := fixture.copy(t)
	s.set(t, pack(t, plain), "lteue:journal")
	s.set(t, format, "lteue:run", "format")
	if o := s.replay(t, keys); o.Failure != nil {
		assert.NotEmpty(t, o.Evidence)
	}
}

func FuzzReplay(f *testing.F) {
	f.Add(fixture.journal(f), true)
	f.Fuzz(func(t *testing.T, plain []byte, keyless bool) {
		replayJournal(t, plain, 1, map[bool]rt.Subscriber{false: fixtureKeys}[keyless])
	})
}

// A journal is well-formed here, and any of its numbers absurd.
func TestAbsurdJournalsGiveAVerdict(t *testing.T) {
	number, absurd := regexp.MustCompile(`:(-?\d+|false|true)`), []int64{-1, 0, 1, 7, 64, 1000, 1 << 40, -1 << 40}
	for seed := range uint64(*absurdJournals) {
		random := rand.New(rand.NewPCG(seed, 1))
		pick := func() int64 { return absurd[random.IntN(len(absurd))] }
		s := fixture.copy(t)
		s.rewrite(t, func(e *journal.Entry) {
			switch {
			case e.Kind == journal.Configure && seed%2 == 0:
				scramble(random, reflect.ValueOf(e.Value).Elem(), "")
			case e.Kind == journal.Configure || e.Kind == journal.Open:
				e.Value = nil
				e.Data = number.ReplaceAllFunc(e.Data, func(old []byte) []byte {
					if random.IntN(64) > 0 {
						return old
					}
					text, _ := json.Marshal(map[bool]any{true: true, false: pick()}[old[1] > '9'])
					return append([]byte{':'}, text...)
				})
			case e.Kind >= journal.Packet && random.IntN(40) == 0:
				e.Args[random.IntN(2)] = pick()
			}
		})
		if o := s.replay(t, rt.Subscriber{}); o.Failure != nil {
			assert.NotEmpty(t, o.Evidence)
		}
	}
}

// scramble gives some fields other values that their tags allow, in combinations that no eNB would send.
func scramble(random *rand.Rand, v reflect.Value, allowed string) {
	switch {
	case v.Kind() == reflect.Struct:
		for field, value := range v.Fields() {
			scramble(random, value, field.Tag.Get("in"))
		}
	case v.Kind() == reflect.Array:
		for i := range v.Len() {
			scramble(random, v.Index(i), allowed)
		}
	case random.IntN(3) > 0:
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.CanUint():
		v.SetUint(random.Uint64())
	case v.CanInt() && strings.Contains(allowed, ".."):
		var low, high int64
		_, _ = fmt.Sscanf(allowed, "%d..%d", &low, &high)
		v.SetInt([...]int64{low, high, low + random.Int64N(high-low+1)}[random.IntN(3)])
	case v.CanInt():
		values := strings.Split(allowed, ",")
		value, _ := strconv.Atoi(values[random.IntN(len(values))])
		v.SetInt(int64(value))
	}
}

var absurdJournals = flag.Int("journals", 12, "how many absurd journals are replayed")
