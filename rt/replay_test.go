package rt_test

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/decode"
)

// repeats checks that a recording gives the run's PDUs again, with keys and without, and its downlink on another version.
func (s saved) repeats(t *testing.T, live *outcome) {
	t.Helper()
	for _, keys := range []rt.Subscriber{subscriber, {}} {
		o := s.replay(t, keys)
		require.Nil(t, o.Failure)
		assert.Equal(t, live.pdus, o.pdus)
		assert.True(t, o.Replay.Strict && o.Replay.Whole)
		assert.Equal(t, live.Stage, o.Stage)
		assert.Equal(t, live.Signal, o.Signal, "the floats are the same to the last bit")
	}
	s.upgrade(t)
	s.set(t, 99, "lteue:run", "settings", "UE", "Seed")
	s.set(t, 3, "lteue:run", "settings", "UE", "Provoke", "CQI")
	for _, keys := range []rt.Subscriber{subscriber, {}} {
		o := s.replay(t, keys)
		require.Nil(t, o.Failure)
		assert.Subset(t, o.downlink, live.downlink[:min(len(live.downlink), 10)])
		assert.EqualValues(t, len(live.downlink), o.Replay.PDUs)
		assert.False(t, o.Replay.Strict)
	}
}

func TestRunsRepeatInEveryFormat(t *testing.T) {
	for _, record := range []rt.Recording{{}, {Format: "ci16_le"}, {Format: "ci8", Compress: true}} {
		t.Run(record.Format, func(t *testing.T) {
			cell, config, s := loaded(6, 2, 4), attaching(300), newSaved(t)
			cell.Link = simcell.Link{SNR: 18, Model: channel.EPA, Doppler: 30, Offset: 900, ClockPPM: 3}
			cell.Start = lte.SFNPeriod - 150
			config.Record = record
			live := s.record(t, rt.Run, newCell(t, cell), config)
			require.Equal(t, event.StageData, live.Stage)
			files, _ := filepath.Glob(string(s) + "*")
			assert.Len(t, files, 2, "the journal has moved into the metadata")
			for _, key := range []string{simcell.K, simcell.OPc} {
				raw, _ := hex.DecodeString(key)
				stored := string(readFile(t, s.meta())) + string(s.journal(t))
				assert.False(t, strings.Contains(stored, key) || strings.Contains(stored, string(raw)))
			}
			s.repeats(t, live)
		})
	}
}

// chatter is a device whose packets come when they please.
type chatter struct{ io.Writer }

func (chatter) Read(packet []byte) (int, error) {
	return copy(packet, "\x45 is how an IPv4 packet starts, and that is enough for the link"), nil
}

func TestPacketsGapsSwappedIQAndCtrlCRepeat(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	cell := newCell(t, loaded(6, 1, 1))
	radio := &altered{Cell: cell, read: func(buffers [][]complex64) (n int, at int64, err error) {
		n, at, err = cell.Read(buffers)
		for err == nil && at >= 240*1920 && at < 245*1920 {
			n, at, err = cell.Read(buffers)
		}
		for i, x := range buffers[0][:n] {
			buffers[0][i] = complex(imag(x), real(x))
		}
		if at > 300*1920 {
			cancel()
		}
		return n, at, err
	}}
	s := newSaved(t)
	live := observe(ctx, rt.Run, radio, rt.Config{
		SwapIQ: true, Record: rt.Recording{Base: s.meta()}, UE: rt.UE{Subscriber: subscriber, Packets: chatter{io.Discard}},
	})
	require.Nil(t, live.Failure)
	assert.EqualValues(t, 1, live.Gaps)
	assert.Greater(t, live.UplinkBytes, int64(5000))
	assert.False(t, cell.User().Registered(), "the UE has detached")
	assert.Equal(t, 2, strings.Count(string(readFile(t, s.meta())), "core:global_index"))
	s.repeats(t, live)
}

// A real-time run works on a subframe before it has all of it, and its replay does not.
func TestRealTimeRunsRepeatWhereverTheRadioFails(t *testing.T) {
	for _, end := range []int64{300*1920 + 900, 300*1920 + 1800} {
		cell := newCell(t, loaded(6, 1, 1))
		lossy := synctest.Drop(cell.Read, 270*1920+1750, 40)
		var next int64
		radio := &altered{Cell: cell, realTime: true, read: func(buffers [][]complex64) (n int, at int64, err error) {
			if next == end {
				return 0, 0, errors.New("unplugged")
			}
			n, at, err = lossy([][]complex64{buffers[0][:min(int64(len(buffers[0])), end-next)]})
			next = at + int64(n)
			return n, at, err
		}}
		config, s := attaching(1000), newSaved(t)
		config.Threads.Priority = -1
		config.Record.Base = string(s)
		live := observe(t.Context(), rt.Run, radio, config)
		require.NotNil(t, live.Failure)
		require.NotEmpty(t, live.pdus)
		repeated := s.replay(t, subscriber)
		assert.Equal(t, live.pdus, repeated.pdus)
		assert.True(t, repeated.Replay.Whole)
	}
}

// fitful is a host that is often short of time.
type fitful struct{ asked int }

func (f *fitful) Iterations(int) int {
	f.asked++
	return [...]int{decode.Plenty, 1, 0, decode.Plenty, 1}[f.asked%5]
}

// To another version such a run is that of a worse receiver, whose blocks it decodes earlier.
func TestSheddingRepeats(t *testing.T) {
	cell, s := loaded(15, 1, 1), newSaved(t)
	cell.Link.SNR, cell.Policy.MCS = 16, new(22)
	live := s.record(t, func(ctx context.Context, radio rf.Radio, config rt.Config) (*event.Summary, error) {
		return rt.RunBudgeted(ctx, radio, config, new(fitful))
	}, newCell(t, cell), attaching(300))
	assert.Greater(t, live.DownlinkRetransmissions, int64(20))
	s.repeats(t, live)
}

func TestListenerRepeats(t *testing.T) {
	s := newSaved(t)
	live := s.record(t, rt.Listen, saved("../testdata/fdd6-tm1").open(t), rt.Config{Record: rt.Recording{Format: "ci16_le"}})
	require.Greater(t, len(live.pdus), 20)
	s.repeats(t, live)
}

func TestOtherKeysOrSeedDifferInTheUplink(t *testing.T) {
	s := newSaved(t)
	_ = s.record(t, rt.Run, newCell(t, loaded(6, 1, 1)), attaching(250))
	o := s.replay(t, fixtureKeys)
	require.ErrorContains(t, o.Failure, "an uplink PDU")
	assert.Contains(t, o.Advice[0], "LTEUE_K")
	assert.Equal(t, event.StageRRC, o.Stage)

	s.set(t, 1, "lteue:run", "settings", "UE", "Seed")
	require.ErrorContains(t, s.replay(t, subscriber).Failure, "an uplink PDU")
}

func TestRunThatFailedRepeatsAsItWas(t *testing.T) {
	s, config := newSaved(t), attaching(150)
	config.Record.Base, config.UE.Provoke.SkipMsg3 = string(s), 100
	live := observe(t.Context(), rt.Run, newCell(t, loaded(6, 1, 1)), config)
	require.NotNil(t, live.Failure)
	o := s.replay(t, subscriber)
	require.Nil(t, o.Failure)
	assert.Equal(t, live.Cause, o.Replay.Cause)
	assert.Equal(t, live.pdus, o.pdus)
}

// caller is a user's own layers, which ask for a connection and no more.
type caller struct{ sent bool }

func (c *caller) Pending(lcid int) int { return map[bool]int{true: 6}[lcid == mac.CCCH && !c.sent] }
func (*caller) Deliver(int, []byte)    {}
func (*caller) Tick(mac.Link)          {}

func (c *caller) Fill(_ int, sdu []byte) int {
	c.sent = true
	return copy(sdu, "\x51\x23\x45\x67\x89\xa6")
}

func TestOwnLayersRepeatWithThemOrWithout(t *testing.T) {
	s := newSaved(t)
	live := s.record(t, rt.Run, newCell(t, loaded(6, 1, 1)), rt.Config{Until: event.StageContention, UE: rt.UE{Upper: new(caller)}})
	for _, upper := range []mac.Upper{new(caller), nil} {
		o := s.replayWith(t, rt.Config{UE: rt.UE{Upper: upper}})
		require.Nil(t, o.Failure)
		assert.Equal(t, live.pdus, o.pdus)
		assert.Equal(t, upper == nil, o.Replay.Keyless)
	}
}

// cutJournal keeps a share of the journal, as a run that was killed would.
func (s saved) cutJournal(t *testing.T, plain []byte, share float64) {
	t.Helper()
	s.set(t, pack(t, plain[:int(share*float64(len(plain)))]), "lteue:journal")
}

func TestRunsThatWereCutShortReplayUpToTheirLastWholeSubframe(t *testing.T) {
	s := newSaved(t)
	live := s.record(t, rt.Run, newCell(t, loaded(6, 1, 1)), attaching(300))
	data, plain := readFile(t, s.data()), s.journal(t)
	s.set(t, false, "lteue:finished")
	check := func(leastTime float64) {
		t.Helper()
		o := s.replay(t, subscriber)
		require.Nil(t, o.Failure)
		assert.False(t, o.Replay.Whole)
		assert.Contains(t, o.notices, "truncated")
		assert.GreaterOrEqual(t, o.Time, leastTime)
		assert.Equal(t, live.downlink[:len(o.downlink)-1], o.downlink[:len(o.downlink)-1])
	}
	for _, version := range []string{"the same", "another"} {
		t.Log(version, "version")
		s.cutJournal(t, plain, 0.99)
		for _, size := range []int{8*1920*100 + 3, 8*1920*251 + 8*1000} {
			require.NoError(t, os.WriteFile(s.data(), data[:size], 0o600))
			check(float64(size)/8/1.92e6 - 0.003)
		}
		require.NoError(t, os.WriteFile(s.data(), data, 0o600))
		s.cutJournal(t, plain, 0.5)
		check(0.15)
		s.upgrade(t)
	}
}

func TestFinishedRunsThatWereCutAfterwardsAreRefused(t *testing.T) {
	made := newSaved(t)
	_ = made.record(t, rt.Run, newCell(t, loaded(6, 1, 1)), attaching(200))
	cutSamples := func(keep func(size int) int) func(saved) {
		return func(s saved) {
			data := readFile(t, s.data())
			require.NoError(t, os.WriteFile(s.data(), data[:keep(len(data))], 0o600))
		}
	}
	damages := map[string]func(saved){
		"samples end at a tenth": cutSamples(func(size int) int { return size / 80 * 8 }),
		"samples end 3 ms early": cutSamples(func(size int) int { return size - 3*8*1920 }),
		"journal ends halfway":   func(s saved) { s.cutJournal(t, s.journal(t), 0.5) },
		"journal ends at once":   func(s saved) { s.set(t, "", "lteue:journal") },
	}
	for _, source := range []saved{made, "../testdata/format1/tm4"} {
		for name, damage := range damages {
			s := source.copy(t)
			damage(s)
			o := s.replay(t, subscriber)
			require.ErrorContains(t, o.Failure, name[:len("samples end")], name)
			assert.Equal(t, event.CauseUnreadable, o.Cause)
		}
	}
}
