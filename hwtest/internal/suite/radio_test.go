//go:build cgo

package suite

import (
	"cmp"
	"flag"
	"fmt"
	"log/slog"
	"math"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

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
	wallClock = flag.Bool("wall-clock", false, "run the virtual devices at the true speed in every test, and judge them as real ones; needs an idle host")
	rate      units.Hz
)

func init() {
	flag.Var(&rate, "rate", "the sample rate (default: the radio's for 20 MHz, and 1.92M for a virtual one)")
}

const virtualDelay = 71

// subject is a radio under test.
type subject struct {
	args string
	rate float64
	// strict is set where no sample may be lost and no burst late.
	strict bool
}

// onEachRadio runs a test on the real radio, or else on each virtual one, with that air and at least that pace.
func onEachRadio(t *testing.T, air func(rate float64) rf.Radio, pace float64, test func(*testing.T, subject)) {
	if *realRadio != "" {
		test(t, subject{*realRadio, float64(rate), true})
		return
	}
	if *wallClock {
		pace = 1
	}
	for _, model := range []*virtualsdr.Personality{virtualsdr.B210, virtualsdr.LimeUSB} {
		t.Run(model.Name, func(t *testing.T) {
			s := subject{rate: cmp.Or(float64(rate), 1.92e6), strict: pace == 0 || *wallClock}
			s.args = virtualsdr.Start(t, virtualsdr.Config{
				Personality: model, Air: air(s.rate), Pace: pace, Delay: virtualDelay, Analogue: &virtualsdr.Analogue{Receive: 30, Transmit: 45},
			}).Args()
			test(t, s)
		})
	}
}

func cable(rate float64) rf.Radio { return virtualsdr.NewCable(rate) }

func (s subject) flags() string {
	return fmt.Sprintf("--radio soapy --radio-args %s --earfcn %d --rate %g --antennas %d --json", s.args, *earfcn, s.rate, *antennas)
}

// stream is an open radio that only receives.
type stream struct {
	*soapy.Radio
	t       *testing.T
	buffers [][]complex64
	next    int64
}

func (s subject) open(t *testing.T) *stream {
	carrier, err := rf.CarrierByEARFCN(*earfcn)
	require.NoError(t, err)
	radio, err := soapy.Open(s.args, soapy.Options{
		Frequency: carrier.Downlink, Rate: s.rate, Channels: *antennas, Log: func(_ slog.Level, message string) { t.Log(message) },
	})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, radio.Close()) })
	opened := &stream{Radio: radio, t: t}
	for range *antennas {
		opened.buffers = append(opened.buffers, make([]complex64, int(radio.Info().Rate/1000)))
	}
	return opened
}

// follow reads for a time, and returns when the device's index 0 would have arrived, going by the promptest read.
func (s *stream) follow(duration time.Duration) (origin time.Time) {
	for end := time.Now().Add(duration); origin.IsZero() || time.Now().Before(end); {
		n, at, err := s.Read(s.buffers)
		require.NoError(s.t, err)
		s.next = at + int64(n)
		if implied := time.Now().Add(-time.Duration(float64(s.next) / s.Info().Rate * 1e9)); origin.IsZero() || implied.Before(origin) {
			origin = implied
		}
	}
	return origin
}

func (s subject) length() time.Duration {
	if s.strict {
		return 5 * time.Second
	}
	return 300 * time.Millisecond
}

func TestStreaming(t *testing.T) {
	onEachRadio(t, cable, 1, func(t *testing.T, s subject) {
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
	onEachRadio(t, cable, 1, func(t *testing.T, s subject) {
		opening := time.Now()
		r := s.open(t)
		if !r.Device().Timestamps {
			t.Skip("this radio has no timestamps")
		}
		// Long enough to overflow a LimeSDR's queue of 4 Mi samples.
		stall := 100*time.Millisecond + time.Duration(1.5*(4<<20)/r.Info().Rate*1e9)
		if !s.strict {
			stall = 400 * time.Millisecond
		}
		_, first, err := r.Read(r.buffers)
		require.NoError(t, err)
		earliest := opening.Add(-time.Duration(float64(first) / r.Info().Rate * 1e9))
		before := r.follow(s.length() / 2)
		time.Sleep(stall)
		after := r.follow(s.length() / 2)
		// A busy host reads late, never early, so it is given time to catch up.
		for start := time.Now(); !s.strict && after.Sub(before) >= stall/2 && time.Since(start) < time.Minute; {
			after = r.follow(s.length() / 2)
		}
		slip := after.Sub(before)
		t.Logf("after a stall of %v: %+v; the stamps are %v from the host's clock", stall, r.Stats(), slip)
		assert.Zero(t, r.Stats().TimeBases, "the stamps went back")
		if assert.Less(t, slip, stall/2, "the stamps hide a loss"); s.strict {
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
	onEachRadio(t, cable, 0, func(t *testing.T, s subject) {
		var delays [2]int
		for i := range delays {
			o := lteue(t, "calibrate --transmit --calibration", filepath.Join(t.TempDir(), "c.toml"), s.flags()).require(t, 0)
			delays[i] = calibrated(t, o).Delay
		}
		t.Logf("the TX-to-RX delay is %v samples", delays)
		assert.InDelta(t, delays[0], delays[1], 4, "the delay changes each time that the radio is opened")
		if *realRadio == "" {
			assert.Equal(t, virtualDelay, delays[0])
		}
	})
}

func newCell(t *testing.T, config simcell.Config) *simcell.Cell {
	cell, err := simcell.New(config)
	require.NoError(t, err)
	t.Setenv("LTEUE_K", simcell.K)
	t.Setenv("LTEUE_OPC", simcell.OPc)
	return cell
}

var subscriber = fmt.Sprint("--imsi ", simcell.IMSI, " --ping ", simcell.Gateway, " --ping-interval 20ms")

func TestAttach(t *testing.T) {
	needs(t, "attach")
	further := *runFlags
	if *realRadio == "" {
		further = fmt.Sprint(subscriber, " --tx-delay ", virtualDelay, " ", further)
	}
	require.Contains(t, further, "--ping", `give FLAGS="--imsi ... --ping ...", and the keys in LTEUE_K and LTEUE_OPC`)
	air := func(rate float64) rf.Radio {
		config := simcell.For(6, 1, 1)
		config.Rate, config.Antennas, config.Network.EARFCN = rate, *antennas, *earfcn
		return newCell(t, config)
	}
	onEachRadio(t, air, 0, func(t *testing.T, s subject) {
		summary := last[event.Summary](t, lteue(t, "run --transmit", s.flags(), further).require(t, 0))
		t.Logf("%+v\n%+v\n%+v\n%+v", summary.Signal, *summary.Ping, *summary.Radio, summary.Timing)
		assert.Equal(t, summary.Ping.Sent, summary.Ping.Received)
		assert.Zero(t, summary.Radio.Restarts)
	})
}
