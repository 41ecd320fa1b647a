//go:build cgo

package suite

import (
	"cmp"
	"flag"
	"fmt"
	"log/slog"
	"math"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/hwtest/internal/boards"
	"github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/soapy"
	"github.com/lteue/lteue/rt/event"
)

var (
	realRadio = flag.String("radio", "", "SoapySDR's device string of a real radio")
	earfcn    = flag.Int("earfcn", 3350, "the carrier")
	antennas  = flag.Int("antennas", 1, "receive channels")
	transmit  = flag.String("transmit", "", "what a real radio is cabled to, and may transmit into: loopback or attach")
	runFlags  = flag.String("flags", "", "further flags of lteue run for the attach, such as --imsi and --ping")
	wallClock = flag.Bool("wall-clock", false, "run the virtual device at the true speed in every test, and judge it as a real one; needs an idle host")
	rate      units.Hz
)

func init() {
	flag.Var(&rate, "rate", "the sample rate (default: the radio's for 20 MHz, and 1.92M for a mock one)")
}

// mockDelay is the TX-to-RX delay of the mock boards and the virtual device, in samples.
const mockDelay = 71

// subject is a radio under test.
type subject struct {
	args     string
	earfcn   int
	rate     float64
	antennas int
	// strict is set where no sample may be lost and no burst late.
	strict bool
	// board is nil unless the radio is a mock one, whose time is its own.
	board *boards.Board
}

// onEachRadio runs a test on the real radio. Without one it runs it, with that air, on each of the boards,
// and on a virtual X310 with at least that pace.
func onEachRadio(t *testing.T, models []*boards.Model, air func(*testing.T, subject) rf.Radio, pace float64, test func(*testing.T, subject)) {
	s := subject{args: *realRadio, earfcn: *earfcn, rate: float64(rate), antennas: *antennas, strict: true}
	if *realRadio != "" {
		test(t, s)
		return
	}
	s.rate = cmp.Or(s.rate, 1.92e6)
	for _, model := range models {
		onBoard(t, model, "", func(t *testing.T) {
			s := s
			s.antennas = min(s.antennas, model.Channels)
			if model == boards.RTLSDR {
				s.earfcn = 6300 // it ends at 1.76 GHz
			}
			s.board = boards.Start(t, boards.Config{Model: model, Air: air(t, s), Delay: mockDelay})
			s.args = s.board.Args()
			test(t, s)
		})
	}
	if *wallClock {
		pace = 1
	}
	t.Run("virtual X310", func(t *testing.T) {
		s := s
		s.strict = pace == 0 || *wallClock
		s.args = virtualsdr.Start(t, virtualsdr.Config{
			Personality: virtualsdr.X310, Air: air(t, s), Pace: pace, Delay: mockDelay, Analogue: &virtualsdr.Analogue{Receive: 20, Transmit: 21},
		}).Args()
		test(t, s)
	})
}

func cable(_ *testing.T, s subject) rf.Radio { return virtualsdr.NewCable(s.rate) }

func (s subject) flags() string {
	return fmt.Sprintf("--radio soapy --radio-args %s --earfcn %d --rate %g --antennas %d --json", s.args, s.earfcn, s.rate, s.antennas)
}

// now returns the time by the clock that the radio keeps up with.
func (s subject) now() time.Time {
	if s.board != nil {
		return time.Unix(0, 0).Add(s.board.Elapsed())
	}
	return time.Now()
}

// stall keeps the reader away for a time.
func (s subject) stall(length time.Duration) {
	if s.board != nil {
		s.board.Inject(boards.Stall, length)
	} else {
		time.Sleep(length)
	}
}

// stampsPromised reports whether the radio's driver is known to have timestamps, whatever lteue makes of it.
func (s subject) stampsPromised() bool {
	return regexp.MustCompile(`driver=(uhd|lime|bladerf|virtual)\b`).MatchString(s.args)
}

// stream is an open radio that only receives.
type stream struct {
	*soapy.Radio
	subject
	t       *testing.T
	buffers [][]complex64
	next    int64
}

func (s subject) open(t *testing.T) *stream {
	carrier, err := rf.CarrierByEARFCN(s.earfcn)
	require.NoError(t, err)
	radio, err := soapy.Open(s.args, soapy.Options{
		Frequency: carrier.Downlink, Rate: s.rate, Channels: s.antennas, Log: func(_ slog.Level, message string) { t.Log(message) },
	})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, radio.Close()) })
	opened := &stream{Radio: radio, subject: s, t: t}
	for range s.antennas {
		opened.buffers = append(opened.buffers, make([]complex64, int(radio.Info().Rate/1000)))
	}
	return opened
}

// follow reads for a time, and returns when the device's index 0 would have arrived, going by the promptest read.
func (s *stream) follow(duration time.Duration) (origin time.Time) {
	for end := s.now().Add(duration); origin.IsZero() || s.now().Before(end); {
		n, at, err := s.Read(s.buffers)
		require.NoError(s.t, err)
		s.next = at + int64(n)
		if implied := s.now().Add(-time.Duration(float64(s.next) / s.Info().Rate * 1e9)); origin.IsZero() || implied.Before(origin) {
			origin = implied
		}
	}
	return origin
}

func (s subject) length() time.Duration {
	switch {
	case s.board != nil:
		return 500 * time.Millisecond
	case s.strict:
		return 5 * time.Second
	}
	return 300 * time.Millisecond
}

func TestStreaming(t *testing.T) {
	onEachRadio(t, boards.Models, cable, 1, func(t *testing.T, s subject) {
		r := s.open(t)
		first := r.follow(s.length())
		stats, drift := r.Stats(), r.follow(s.length()).Sub(first)
		t.Logf("%+v at %s: %+v; its clock fell %v behind the host's", r.Device(), units.FormatRate(r.Info().Rate), stats, drift)
		for channel, buffer := range r.buffers {
			power := float64(vec.Power(buffer))
			t.Logf("channel %d: %.1f dBFS at a gain of %g dB", channel, 10*math.Log10(power), r.Gain(rf.Receive).Value)
			assert.Positive(t, power, "channel %d is dead", channel)
		}
		assert.Positive(t, r.next)
		if s.strict {
			assert.Zero(t, r.Stats().Restarts+r.Stats().TimeBases, "the stream broke off")
			assert.Zero(t, r.Stats().Gaps+r.Stats().Overflows, "samples were lost: see `lteue doctor`, or try a lower RATE")
			assert.Less(t, drift.Abs(), s.length()/200, "the sample rate is not the one read back")
		}
	})
}

func TestTimestamps(t *testing.T) {
	onEachRadio(t, boards.Models, cable, 1, func(t *testing.T, s subject) {
		opening := s.now()
		r := s.open(t)
		require.True(t, r.Device().Timestamps || !s.stampsPromised(), "lteue finds no timestamps on a radio that has them")
		// Long enough to overflow a LimeSDR's queue of 4 Mi samples.
		stall := 100*time.Millisecond + time.Duration(1.5*(4<<20)/r.Info().Rate*1e9)
		if !s.strict {
			stall = 400 * time.Millisecond
		}
		_, first, err := r.Read(r.buffers)
		require.NoError(t, err)
		earliest := opening.Add(-time.Duration(float64(first) / r.Info().Rate * 1e9))
		before := r.follow(s.length() / 2)
		s.stall(stall)
		r.follow(0)
		after := r.follow(s.length() / 2)
		if !r.Device().Timestamps {
			assert.Positive(t, r.Stats().TimeBases, "without timestamps, a loss must start a new time base")
			return
		}
		// A busy host reads late, never early, so it is given time to catch up.
		for start := time.Now(); !s.strict && after.Sub(before) >= stall/2 && time.Since(start) < time.Minute; {
			after = r.follow(s.length() / 2)
		}
		slip := after.Sub(before)
		t.Logf("after a stall of %v: %+v; the stamps are %v from the host's clock", stall, r.Stats(), slip)
		assert.Zero(t, r.Stats().TimeBases, "the stamps went back")
		assert.Less(t, slip, stall/2, "the stamps hide a loss")
		if s.strict {
			assert.Positive(t, r.Stats().Gaps, "the loss did not show")
			assert.Less(t, slip.Abs(), 5*time.Millisecond, "the stamps misjudge a loss")
		} else {
			assert.True(t, after.After(earliest), "the stamps count more than the time since the radio was opened")
		}
	})
}

func needs(t *testing.T, cabling string) {
	require.Contains(t, []string{"", "loopback", "attach"}, *transmit)
	if *realRadio != "" && *transmit != cabling {
		t.Skipf("this transmits: cable the radio as its bring-up page says, and give TRANSMIT=%s", cabling)
	}
}

type calibration struct {
	Delay     int     `json:"tx_delay"`
	FullScale float64 `json:"full_scale_dbm"`
}

func TestCableLoopback(t *testing.T) {
	needs(t, "loopback")
	onEachRadio(t, transmitters, cable, 0, func(t *testing.T, s subject) {
		var delays [2]int
		for i := range delays {
			o := lteue(t, "calibrate --transmit --calibration", filepath.Join(t.TempDir(), "c.toml"), s.flags()).require(t, 0)
			delays[i] = calibrated(t, o).Delay
		}
		t.Logf("the TX-to-RX delay is %v samples", delays)
		assert.InDelta(t, delays[0], delays[1], 4, "the delay changes each time that the radio is opened")
		if *realRadio == "" {
			assert.Equal(t, mockDelay, delays[0])
		}
	})
}

func newCell(t *testing.T, config simcell.Config) *simcell.Cell {
	cell, err := simcell.New(config)
	require.NoError(t, err)
	return cell
}

var subscriber = fmt.Sprint("--imsi ", hwtest.Subscriber().IMSI, " --ping ", hwtest.Gateway(), " --ping-interval 20ms")

func TestAttach(t *testing.T) {
	needs(t, "attach")
	further := *runFlags
	if *realRadio == "" {
		further = fmt.Sprint(subscriber, " --tx-delay ", mockDelay, " ", further)
	}
	require.Contains(t, further, "--ping", `give FLAGS="--imsi ... --ping ...", and the keys in LTEUE_K and LTEUE_OPC`)
	air := func(t *testing.T, s subject) rf.Radio {
		config := simcell.For(6, 1, 1)
		config.Rate, config.Antennas, config.Network.EARFCN = s.rate, s.antennas, s.earfcn
		return newCell(t, config)
	}
	onEachRadio(t, transmitters, air, 0, func(t *testing.T, s subject) {
		summary := last[event.Summary](t, lteue(t, "run --transmit", s.flags(), further).require(t, 0))
		t.Logf("%+v\n%+v\n%+v\n%+v", summary.Signal, *summary.Ping, *summary.Radio, summary.Timing)
		assert.Equal(t, summary.Ping.Sent, summary.Ping.Received)
		assert.Zero(t, summary.Radio.Restarts)
	})
}
