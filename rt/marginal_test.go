package rt_test

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

var (
	randomRuns = flag.Int("runs", 1, "how many random runs are recorded, and replayed at every SIMD level")
	firstRun   = flag.Int("first-run", 21, "the seed of the first of them; in 21 one codeword fails beside a like one")
)

// randomCell returns a loaded cell on a link that is poor enough for marginal TBs.
func randomCell(random *rand.Rand) simcell.Config {
	pick := func(values ...int) int { return values[random.IntN(len(values))] }
	mode := pick(1, 1, 2, 3, 4, 6, 7, 8, 9)
	cell := lte.Cell{Cell: phy.Cell{PCI: random.IntN(504), PRB: pick(6, 6, 6, 15), Ports: pick(2, 2, 4), PHICHSixths: 6}}
	if mode == 1 || mode == 7 {
		cell.Ports = 1
	}
	if random.IntN(4) == 0 {
		cell.Duplex, cell.TDD.Assignment, cell.TDD.SpecialSubframe = phy.TDD, pick(1, 2, 6), 7
	}
	config := simcell.ForCell(cell, mode)
	config.Load, config.Seed = 1e6*float64(cell.PRB), random.Uint64()
	config.Link = simcell.Link{SNR: 8 + 18*random.Float64(), Offset: 4000 * (random.Float64() - 0.5), ClockPPM: 6 * (random.Float64() - 0.5)}
	if random.IntN(4) > 0 {
		config.Link.Model = [...]channel.Model{channel.EPA, channel.EVA, channel.ETU}[random.IntN(3)]
		config.Link.Doppler = float64(pick(5, 30, 70))
	}
	return config
}

func TestSlowRandomRunsReplayAtEveryLevel(t *testing.T) {
	testenv.OnlySlow(t)
	levels := simd.Supported()
	var replays, withMarginal int
	for seed := *firstRun; seed < *firstRun+*randomRuns; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s, config := newSaved(t), attaching(400)
			config.Record.Base = string(s)
			restore := simd.Force(levels[len(levels)-1-seed%3/2%len(levels)])
			live := observe(t.Context(), rt.Run, newCell(t, randomCell(rand.New(rand.NewPCG(uint64(seed), 13)))), config)
			restore()
			require.Positive(t, live.Cells)
			for i, level := range levels {
				restore := simd.Force(level)
				o := s.replay(t, [...]rt.Subscriber{subscriber, {}}[(seed+i)%2])
				restore()
				require.Nil(t, o.Failure, level)
				assert.True(t, o.Replay.Whole)
				replays, withMarginal = replays+1, withMarginal+int(min(o.Replay.Marginal, 1))
			}
		})
	}
	t.Logf("%d replays at %v, %d of them with marginal TBs", replays, levels, withMarginal)
}

// rewrite passes each entry of the journal through a function. Checksums of the samples are left out.
func (s saved) rewrite(t *testing.T, change func(*journal.Entry)) {
	t.Helper()
	stored, err := journal.Parse(readFile(t, s.meta()))
	require.NoError(t, err)
	reader := journal.NewReader(bytes.NewReader(stored.Journal), stored.Run.Format)
	defer reader.Close()
	var plain []byte
	for step, err := reader.Step(); err == nil; step, err = reader.Step() {
		last := journal.New(journal.Subframe, nil, int64(step.TTI()), int64(step.Time*1e6+0.5), step.Samples)
		if step.Last {
			last = journal.New(journal.End, []byte(step.Cause))
		}
		for _, e := range slices.Concat(step.Entries, []journal.Entry{last}) {
			change(&e)
			plain, _ = e.Append(plain)
		}
	}
	s.set(t, pack(t, plain), "lteue:journal")
	s.set(t, journal.Format, "lteue:run", "format")
}

// addNoise adds white noise of a power to the samples, which are float32 on one antenna.
func (s saved) addNoise(t *testing.T, power float64) {
	t.Helper()
	file := s.open(t)
	samples := [][]complex64{make([]complex64, file.Info().Length)}
	for read := 0; read < len(samples[0]); {
		n, _, err := file.Read([][]complex64{samples[0][read:]})
		require.NotErrorIs(t, err, io.EOF)
		read += n
	}
	air, err := channel.New(channel.Config{Rate: file.Info().Rate, Noise: power, Seed: 5})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(s.data(), vec.Bytes(air.Process(samples)[0]), 0o600))
}

// A worse receiver is played by noise that the journal does not know of.
func TestReceiverThatLosesADecibelFails(t *testing.T) {
	for name, link := range map[string]simcell.Link{"static": {SNR: 14}, "fading": {SNR: 16, Model: channel.EVA, Doppler: 70}} {
		if !testenv.Due(t, name == "static") {
			continue
		}
		t.Run(name, func(t *testing.T) {
			cell, made := loaded(6, 1, 1), newSaved(t)
			cell.Link = link
			radio := newCell(t, cell)
			live := made.record(t, rt.Run, radio, attaching(1000))
			made.upgrade(t)
			const radioGain = 0.01
			noise := radioGain * channel.NoiseFor(radio.ENB.Cells[0].ElementPower(), link.SNR)

			altered := made.copy(t)
			altered.addNoise(t, noise/1000)
			require.NotNil(t, altered.replay(t, subscriber).Failure, "changed samples fail, however little")

			made.rewrite(t, func(*journal.Entry) {})
			same := made.copy(t)
			same.addNoise(t, noise/1000)
			require.Nil(t, same.replay(t, subscriber).Failure, "0.004 dB is no worse")

			made.addNoise(t, 0.259*noise)
			o := made.replay(t, subscriber)
			assert.InDelta(t, 1, live.SNR-o.SNR, 0.4)
			require.NotNil(t, o.Failure)
			assert.Equal(t, event.Cause("replay-differs"), o.Cause)
			t.Log(o.Failure)
		})
	}
}
