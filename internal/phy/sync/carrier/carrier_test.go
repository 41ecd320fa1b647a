package carrier_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
)

// outcome is what a carrier made of a signal.
type outcome struct {
	*carrier.Carrier
	// ttis lists the subframes that came with symbols, and snr holds each one's in dB, if the cell has one port.
	ttis        []lte.TTI
	snr         []float64
	slips       []int64
	found, lost int
	jumps       []int
	// times holds the air time of every subframe, with symbols or not.
	times []float64
	// firstSymbols is snr for the first symbol alone.
	firstSymbols []float64
	// lateness is the error of each subframe's arrival, in seconds, if no samples were lost.
	lateness []float64
}

func step(tb testing.TB, c *carrier.Carrier, w *stream.Window, read stream.Read) carrier.Status {
	if err := w.Fill(c.Needs(), read); err != nil {
		tb.Fatal(err)
	}
	status := c.Step()
	w.Discard(c.Keeps())
	return status
}

func follow(t *testing.T, s synctest.Signal, read stream.Read) (o outcome) {
	t.Helper()
	w := stream.New(s.SampleRate(), max(s.Channel.Rx, 1))
	var err error
	o.Carrier, err = carrier.New(w, carrier.Config{})
	require.NoError(t, err)
	build := s.Transmitter(t)
	for {
		switch step(t, o.Carrier, w, read) {
		case carrier.Found:
			o.found++
			o.SetTDD(s.Cell.TDD)
			if s.Cell.MBSFN[0] == 0 { // others must be noticed unaided
				o.SetMBSFN(s.Cell.MBSFN)
			}
		case carrier.Slipped:
			o.slips = append(o.slips, o.Slip())
		case carrier.Jumped:
			o.jumps = append(o.jumps, o.Jump())
		case carrier.Lost:
			o.lost++
		case carrier.Ready:
			o.times = append(o.times, o.Now())
			if got := o.Subframe(); got.Symbols > 0 {
				tti := s.First + ((got.TTI-s.First)%lte.SFNPeriod+lte.SFNPeriod)%lte.SFNPeriod
				o.ttis, o.snr = append(o.ttis, tti), append(o.snr, fidelity(got, build(tti)))
				first := *got
				first.Symbols = 1
				o.firstSymbols = append(o.firstSymbols, fidelity(&first, build(tti)))
				o.lateness = append(o.lateness, (o.Arrival(got.TTI)-s.Start(tti))/s.SampleRate())
			}
		case carrier.Ended:
			return o
		}
	}
}

// fidelity compares a subframe with what was sent, allowing one gain for each pair of subcarriers.
func fidelity(got *grid.Subframe, sent *enbtx.Transmitter) float64 {
	var explained, total float64
	for k := 0; k < got.PRB*lte.SubcarriersPerRB; k += 2 {
		var dot complex64
		var energy float32
		for l := range got.Symbols {
			y := got.Antennas[0].Centre(l, got.PRB*lte.SubcarriersPerRB).Slice(k, k+2)
			x := sent.Grids()[0].Centre(l, got.PRB*lte.SubcarriersPerRB).Slice(k, k+2)
			dot, energy, total = dot+y.Dot(x), energy+x.Energy(), total+float64(y.Energy())
		}
		explained += float64((real(dot)*real(dot) + imag(dot)*imag(dot)) / max(energy, 1e-9))
	}
	return 10 * math.Log10(explained/max(total-explained, 1e-9))
}

func play(t *testing.T, s synctest.Signal) outcome {
	t.Helper()
	return follow(t, s, synctest.Play(s.Samples(t), 5000))
}

func mean(x []float64) (m float64) {
	for _, v := range x {
		m += v / float64(len(x))
	}
	return m
}

func downlinkSubframes(s synctest.Signal) (ttis []lte.TTI) {
	for tti := s.First; tti < s.First+lte.TTI(s.Subframes); tti++ {
		if s.Cell.DownlinkSymbols(tti) > 0 {
			ttis = append(ttis, tti)
		}
	}
	return ttis
}

func TestEverySubframeIsCleanWhateverTheClock(t *testing.T) {
	mbsfn := synctest.Cell(9, 1, 15)
	for frame := range mbsfn.MBSFN {
		mbsfn.MBSFN[frame] = 0b01_1100_1110
	}
	for i, c := range []struct {
		cell                lte.Cell
		rate, offset, clock float64
	}{
		{synctest.Cell(1, 1, 6), 0, 0, 0},
		{synctest.Cell(2, 1, 6), 2.048e6, -139e3, 120},
		{synctest.Extended(synctest.Cell(3, 1, 15)), 0, 100e3, 120},
		{synctest.TDD(synctest.Cell(4, 1, 25), 0), 7.68e6, 30e3, -120},
		{synctest.Extended(synctest.TDD(synctest.Cell(5, 1, 25), 5)), 10e6, 0, 60},
		{synctest.Cell(6, 1, 50), 15.36e6, 150e3, 0},
		{synctest.Cell(7, 1, 100), 30.72e6, 0, -120},
		{mbsfn, 0, 5e3, 40},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			s := synctest.Signal{
				Cell: c.cell, First: lte.SFNPeriod - 17, Subframes: 40, SNR: 25, Rate: c.rate,
				Channel: channel.Config{Offset: c.offset, Clock: c.clock, Seed: uint64(i)},
			}
			o := play(t, s)
			require.Equal(t, downlinkSubframes(s), o.ttis)
			assert.Empty(t, o.slips)
			assert.InDelta(t, c.offset, o.Offset(), 25)
			assert.InDelta(t, c.clock, o.ClockPPM(), 5)
			assert.InDelta(t, 0, mean(o.lateness), 0.2e-6)
			if c.cell.PCI != mbsfn.PCI {
				assert.Greater(t, slices.Min(o.snr), s.SNR-3)
				assert.Greater(t, mean(o.snr), s.SNR-1)
			}
		})
	}
}

func TestFadingIsNotTakenForALoss(t *testing.T) {
	for i, c := range []struct {
		model        channel.Model
		doppler, snr float64
	}{{channel.EPA, 5, 0}, {channel.EVA, 70, 0}, {channel.ETU, 70, 30}, {channel.ETU, 300, 5}, {channel.ETU, 5, 20}, {channel.HST, 750, 10}} {
		s := synctest.Signal{
			Cell: synctest.Cell(100+i, 1+i%2, 6), First: 3, Subframes: 800, SNR: c.snr,
			Channel: channel.Config{Model: c.model, Doppler: c.doppler, Offset: 9e3, Clock: 100, Seed: uint64(i)},
		}
		o := play(t, s)
		assert.Empty(t, o.slips, "%+v", c)
		assert.Greater(t, len(o.ttis), s.Subframes*9/10, "%+v", c)
		assert.Less(t, max(slices.Max(o.lateness), -slices.Min(o.lateness)), 4e-6, "%+v", c)
		assert.InDelta(t, 100, o.ClockPPM(), 15, "%+v", c)
	}
}

func TestAWarmingOscillatorIsFollowed(t *testing.T) {
	const hzPerSecond = 4000
	s := synctest.Signal{Cell: synctest.Cell(5, 1, 6), Subframes: 500, SNR: 20}
	chirp := synctest.Map(s.Samples(t), func(i int, v complex64) complex64 {
		return v * synctest.Tone(i*i, hzPerSecond/2/s.SampleRate()/s.SampleRate())
	})
	o := follow(t, s, synctest.Play(chirp, 5000))
	assert.Len(t, o.ttis, s.Subframes)
	assert.InDelta(t, hzPerSecond/2, o.Offset(), 30)
	assert.Greater(t, mean(o.snr), s.SNR-1)
}

// assertResumed checks that no subframe was given under a wrong number, but for the one that a loss cut, and that few
// were given up.
func assertResumed(t *testing.T, s synctest.Signal, o outcome, lostSamples int) {
	t.Helper()
	const spoilt = 3
	garbled := slices.DeleteFunc(slices.Clone(o.snr), func(snr float64) bool { return snr > s.SNR-6 })
	assert.LessOrEqual(t, len(garbled), 1, "%v", garbled)
	assert.GreaterOrEqual(t, len(o.ttis), len(downlinkSubframes(s))-int(float64(lostSamples)/s.SampleRate()*1000)-spoilt)
	assert.Equal(t, 1, o.found)
}

func TestUnmarkedLossIsMeasured(t *testing.T) {
	for _, cell := range []lte.Cell{synctest.Cell(11, 1, 6), synctest.TDD(synctest.Cell(12, 1, 15), 1)} {
		s := synctest.Signal{Cell: cell, First: 4, Subframes: 160, SNR: 20, Channel: channel.Config{Offset: -21e3, Clock: 10}}
		samples, perSubframe := s.Samples(t)[0], s.SampleRate()/1000
		for i, subframes := range []float64{0.004, 0.0111, 0.0222, 0.0667, 0.0714, 0.5, 1, 1.563, 5, 10, 10.01, 19.9, 40, 77.7} {
			t.Run(fmt.Sprint(cell.Duplex, subframes), func(t *testing.T) {
				at, lost := int((31+0.77*float64(i))*perSubframe), int(math.Round(subframes*perSubframe))
				o := follow(t, s, synctest.Play([][]complex64{slices.Concat(samples[:at], samples[at+lost:])}, 5000))
				require.Len(t, o.slips, 1)
				assert.IsNonDecreasing(t, o.times)
				assert.InDelta(t, lost, o.slips[0], 2)
				// Reference signals are blind to these two: whole frames show in the next PBCH, and 22 µs in the next SSS.
				if math.Mod(subframes, 10) != 0 && subframes != 0.0222 {
					assertResumed(t, s, o, lost)
				}
				assert.Equal(t, slices.Max(downlinkSubframes(s)), o.ttis[len(o.ttis)-1])
			})
		}
	}
}

func TestAJumpOfTheSFNIsNoLossAndTakesNoTime(t *testing.T) {
	const perSubframe = 1920
	piece := func(first lte.TTI, subframes float64) []complex64 {
		s := synctest.Signal{Cell: synctest.Cell(19, 1, 6), First: first, Subframes: int(subframes) + 1, SNR: 20}
		return s.Samples(t)[0][:int(subframes*perSubframe)]
	}
	silence := make([]complex64, 300*perSubframe)
	for name, c := range map[string]struct {
		samples []complex64
		jumps   []int
	}{
		"a loop of one frame":     {slices.Repeat(piece(0, 10), 5), []int{-10, -10, -10, -10}},
		"a loop of four":          {slices.Repeat(piece(0, 40), 3), []int{-40, -40}},
		"a loop with a rough end": {slices.Repeat(piece(0, 127.3), 3), []int{-127, -127}},
		"far ahead":               {slices.Concat(piece(0, 40), piece(3000, 40)), []int{2960}},
		"a restart":               {slices.Concat(piece(4000, 43.6), piece(0, 40)), []int{-4044}},
		"a restart after silence": {slices.Concat(piece(0, 40), silence, piece(700, 60)), []int{360}},
	} {
		t.Run(name, func(t *testing.T) {
			o := follow(t, synctest.Signal{Cell: synctest.Cell(19, 1, 6)}, synctest.Play([][]complex64{c.samples}, 5000))
			subframes := float64(len(c.samples)) / perSubframe
			assert.Empty(t, o.slips)
			assert.Equal(t, c.jumps, o.jumps)
			assert.IsIncreasing(t, o.times)
			assert.InDelta(t, subframes, len(o.times), 4)
			assert.InDelta(t, subframes-1, 1000*o.times[len(o.times)-1], 1)
		})
	}
}

func TestTheCellIsFoundAgainAfterAGapOfAnHour(t *testing.T) {
	const hour = 3600 * 1920000
	s := synctest.Signal{Cell: synctest.Cell(20, 1, 6), Subframes: 80, SNR: 20}
	play, read := synctest.Play(s.Samples(t), 1920), 0
	o := follow(t, s, func(buffers [][]complex64) (n int, at int64, err error) {
		const before = 40 * 1920
		if read < before {
			buffers = [][]complex64{buffers[0][:min(len(buffers[0]), before-read)]}
		}
		n, at, err = play(buffers)
		read += n
		if at >= before {
			at += hour
		}
		return n, at, err
	})
	assert.Equal(t, []int{2, 1}, []int{o.found, o.lost})
	assert.Empty(t, o.slips)
	assert.IsIncreasing(t, o.times)
	assert.InDelta(t, 3600.079, o.times[len(o.times)-1], 1e-5)
	assert.Subset(t, o.ttis, downlinkSubframes(s))
}

func TestStampedGapKeepsTimingAndFrameNumber(t *testing.T) {
	s := synctest.Signal{Cell: synctest.Cell(13, 1, 6), First: 4, Subframes: 400, SNR: 20, Channel: channel.Config{Offset: 77e3, Clock: -120}}
	samples := s.Samples(t)
	for _, lost := range []int{1, 100, 12240, 38000, 600000} {
		t.Run(fmt.Sprint(lost), func(t *testing.T) {
			o := follow(t, s, synctest.Drop(synctest.Play(samples, 2500), 70000, lost))
			assert.Empty(t, o.slips)
			assertResumed(t, s, o, lost)
		})
	}
}

func TestImpairmentsOfARadio(t *testing.T) {
	s := synctest.Signal{Cell: synctest.Cell(14, 1, 6), Subframes: 120, SNR: 20, Channel: channel.Config{Offset: 40e3}}
	clean, nan := s.Samples(t), complex64(complex(math.NaN(), math.Inf(1)))
	from := func(first, end int, f func(complex64) complex64) func(int, complex64) complex64 {
		return func(i int, v complex64) complex64 {
			if i >= first*1920 && i < end*1920 {
				return f(v)
			}
			return v
		}
	}
	for name, c := range map[string]struct {
		impair func(int, complex64) complex64
		spoilt int
	}{
		"faint":         {from(0, 120, func(v complex64) complex64 { return v * 1e-6 }), 0},
		"loud":          {from(0, 120, func(v complex64) complex64 { return v * 1e6 }), 0},
		"DC":            {from(0, 120, func(v complex64) complex64 { return v + 3 - 4i }), 2},
		"spurs":         {func(i int, v complex64) complex64 { return v + 10*synctest.Tone(i, 0.11) + synctest.Tone(i, -0.2345) }, 0},
		"drifting spur": {func(i int, v complex64) complex64 { return v + synctest.Tone(i, 0.07+float64(i)*5e-12) }, 0},
		"DC step":       {from(50, 120, func(v complex64) complex64 { return v + 3 }), 3},
		"gain up":       {from(50, 120, func(v complex64) complex64 { return v * 30 }), 1},
		"gain down":     {from(50, 120, func(v complex64) complex64 { return v / 30 }), 1},
		"zeros":         {from(50, 70, func(complex64) complex64 { return 0 }), 20},
		"NaN":           {from(50, 53, func(complex64) complex64 { return nan }), 3},
		"huge":          {from(50, 51, func(v complex64) complex64 { return v * 1e11 }), 3},
	} {
		o := follow(t, s, synctest.Play(synctest.Map(clean, c.impair), 5000))
		good := slices.DeleteFunc(o.snr, func(snr float64) bool { return !(snr > s.SNR-3) })
		assert.GreaterOrEqual(t, len(good), s.Subframes-c.spoilt, name)
		assert.Empty(t, o.slips, name)
	}
}

// srsENB leaves stale samples, amplified again and again, in the gap after the control region of an MBSFN subframe.
func TestTheGapOfAnMBSFNSubframeSparesItsControlRegion(t *testing.T) {
	s := synctest.Signal{Cell: synctest.Cell(15, 1, 6), Subframes: 60, SNR: 25}
	for frame := range s.Cell.MBSFN {
		s.Cell.MBSFN[frame] = 0b01_1100_1110
	}
	o := follow(t, s, synctest.Play(synctest.Map(s.Samples(t), func(i int, v complex64) complex64 {
		if tti, at := lte.TTI(i/1920), i%1920; tti > 20 && s.Cell.IsMBSFN(tti) && at >= 275 && at < 320 {
			return 1e8 * synctest.Tone(i, 0.013)
		}
		return v
	}), 5000))
	require.Equal(t, downlinkSubframes(s), o.ttis)
	assert.Greater(t, slices.Min(o.firstSymbols), s.SNR-6)
}

func TestALostCellIsSearchedForAgain(t *testing.T) {
	s := synctest.Signal{Cell: synctest.Cell(15, 1, 6), Subframes: 40, SNR: 20}
	x := s.Samples(t)[0]
	o := follow(t, s, synctest.Play([][]complex64{slices.Concat(x, synctest.Noise(t, 2200000, 1)[0], x)}, 5000))
	assert.Equal(t, []int{2, 1}, []int{o.found, o.lost})
	assert.Equal(t, downlinkSubframes(s), o.ttis[len(o.ttis)-s.Subframes:])
}

func TestANarrowRateGivesTheCentre(t *testing.T) {
	s := synctest.Signal{Cell: synctest.Cell(16, 1, 50), Subframes: 30, SNR: 20, Rate: 2.4e6}
	o := play(t, s)
	assert.Equal(t, []int{50, 6}, []int{o.Cell().PRB, o.PRB()})
	assert.Greater(t, mean(o.snr), s.SNR-1)
}

func TestTheSizeOfReadsChangesNothing(t *testing.T) {
	s := synctest.Signal{Cell: synctest.Cell(17, 1, 6), First: 7, Subframes: 40, SNR: 5, Channel: channel.Config{Offset: 1e3, Clock: 50}}
	samples := s.Samples(t)
	assert.Equal(t, follow(t, s, synctest.Play(samples, 1<<20)).snr, follow(t, s, synctest.Play(samples, 97)).snr)
}

func TestTrackingDoesNotAllocate(t *testing.T) {
	s := synctest.Signal{Cell: synctest.Cell(18, 2, 6), Subframes: 100, SNR: 20, Channel: channel.Config{Rx: 2, Clock: 120}}
	w, read := stream.New(s.SampleRate(), 2), synctest.Play(s.Samples(t), 5000)
	c, err := carrier.New(w, carrier.Config{})
	require.NoError(t, err)
	require.Equal(t, carrier.Found, step(t, c, w, read))
	assert.Zero(t, testing.AllocsPerRun(1, func() {
		for range 45 {
			step(t, c, w, read)
		}
	}))
}
