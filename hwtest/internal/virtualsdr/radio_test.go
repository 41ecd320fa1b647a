//go:build cgo

package virtualsdr_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	v "github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/soapy"
)

const impatient = 20 * time.Millisecond

func TestEachPersonalityReceivesAndTransmitsOnTime(t *testing.T) {
	for _, c := range []struct {
		model           *v.Personality
		profile         string
		bandwidth, rate float64
		channels, delay int
		antenna         string
	}{
		{v.B210, "USRP B2xx", 1.4e6, 1.92e6, 1, 57, "RX2"},
		{v.B210, "USRP B2xx", 0, 23.04e6, 2, 160, "RX2"},
		{v.X310, "USRP X3xx", 10e6, 11.52e6, 2, 45, "RX2"},
		{v.N310, "USRP N3xx", 5e6, 7.68e6, 1, 0, "RX2"},
		{v.LimeUSB, "LimeSDR", 10e6, 15.36e6, 2, 86, "LNAH"},
	} {
		t.Run(fmt.Sprint(c.model.Name, "/", c.channels), func(t *testing.T) {
			g := newRig(t, v.Config{Personality: c.model, Delay: c.delay, SelectsClock: true}, c.rate,
				soapy.Options{Transmit: true, Channels: c.channels, Bandwidth: c.bandwidth, Clock: "external"}).open()
			assert.Equal(t, rf.Info{Name: c.model.Name, Rate: c.rate, Channels: c.channels, Frequency: downlink, OverTheAir: true}, g.Info())
			assert.Equal(t, c.profile, g.Device().Profile)
			assert.NotContains(t, g.log(), "WARN")
			for i := range 30 {
				require.NoError(t, g.subframe(3, i%7 == 6))
			}
			heard, misplaced := g.air.tally()
			assert.Equal(t, []int{30 * len(g.burst), 0}, []int{heard, misplaced})
			assert.Zero(t, g.Stats())
			assert.Equal(t, c.antenna, g.device.Settings(rf.Receive, c.channels-1).Antenna)
			assert.Equal(t, uplink, g.device.Settings(rf.Transmit, 0).Frequency)
			assert.ErrorIs(t, g.Write(g.burst, g.next-1, true), rf.ErrLate)
			assert.NoError(t, g.Close())
		})
	}
}

func TestReceivingLeavesTheTransmitterAlone(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.B210}, 1.92e6, soapy.Options{Rate: 1.92e6, Channels: 2}).open()
	g.read()
	assert.ErrorContains(t, g.Write(g.burst, g.next+10000, true), "receiving only")
	assert.ErrorContains(t, g.Tune(downlink, uplink), "receiving only")
	assert.Equal(t, v.Settings{Antenna: "TX/RX"}, g.device.Settings(rf.Transmit, 0))
	assert.Equal(t, "OFFSET=1152000", g.device.Settings(rf.Receive, 1).Tuning)
}

func TestAGapIsFoundFromTheStampsAlone(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.LimeUSB}, 2.5e6, soapy.Options{Rate: 2.5e6}).open()
	var stamps []int64
	for i := range 4 {
		if i == 3 {
			g.device.Inject(v.SilentGap, 12240)
		}
		g.read()
		stamps = append(stamps, g.next-2500)
	}
	assert.Equal(t, []int64{0, 2500, 5000, 19740}, stamps)
	assert.Equal(t, rf.Stats{Gaps: 1, LostSamples: 12240}, g.Stats())
}

func TestAStreamThatDiesAfterAnOverflowIsRestarted(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.B210}, 1.92e6, soapy.Options{Rate: 1.92e6, Timeout: impatient}).open()
	g.read()
	g.device.Inject(v.Overflow, 3000)
	g.device.Inject(v.Stall, 1)
	assert.EqualValues(t, 3001, g.read())
	assert.Equal(t, rf.Stats{Overflows: 1, Gaps: 1, LostSamples: 3001, Restarts: 1}, g.Stats())
	assert.Contains(t, g.log(), "restarting")
}

func TestASubstitutedRateIsReported(t *testing.T) {
	const actual = 11.703e6
	g := newRig(t, v.Config{Personality: v.X310}, actual, soapy.Options{Rate: 11.52e6}).open()
	assert.Equal(t, actual, g.Info().Rate)
	assert.Contains(t, g.log(), "runs at 11.703 Msps instead of 11.52 Msps")
	assert.Contains(t, g.log(), "WARN driver: the hardware does not support")
	g.read()
	for range 100 {
		require.Zero(t, g.read())
	}
}

func TestWithoutTimestampsALossStartsANewTimeBase(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.Plain}, 1.92e6, soapy.Options{Bandwidth: 1.4e6}).open()
	assert.Equal(t, soapy.Device{Profile: "generic", Hardware: "Dongle", Serial: "00000001"}, g.Device())
	assert.NotContains(t, g.log(), "WARN")
	g.read()
	assert.Zero(t, g.read())
	g.device.Inject(v.Overflow, 500)
	assert.Negative(t, g.read())
	require.NoError(t, g.Tune(800e6, 0))
	assert.Negative(t, g.read())
	assert.Zero(t, g.read())
}

func TestALimeIsRetriedCalibratedAndHeard(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.LimeUSB, RateFailures: 2, CalibrationFails: true}, 1.92e6,
		soapy.Options{Rate: 1.92e6, Transmit: true, Frequency: 2350e6, Uplink: 2350e6, Channels: 2}).open()
	assert.Contains(t, g.log(), "ERROR driver: Tx Calibration")
	g.read()
	require.NoError(t, g.Tune(806e6, 847e6))
	assert.GreaterOrEqual(t, g.read(), int64(2*1920), "samples from before the oscillator settled")
	assert.Zero(t, g.Stats().Gaps)
	assert.Equal(t, 806e6, g.Info().Frequency)
	assert.Contains(t, g.log(), "LNAL connector suits 806 MHz")
	assert.ErrorIs(t, g.Tune(5e9, 0), rf.ErrSetting)
}

func TestALostReferenceIsTold(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.B210}, 1.92e6, soapy.Options{Rate: 1.92e6, Clock: "external"}).open()
	g.device.Inject(v.LostReference, 0)
	assert.Eventually(t, func() bool { return strings.Contains(g.log(), "WARN the external clock has lost its lock") }, time.Minute, 50*time.Millisecond)
}

func TestGainsAreReadBack(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.B210}, 1.92e6, soapy.Options{Rate: 1.92e6, Channels: 2, Transmit: true, ReceiveGain: new(30.4)}).open()
	assert.Equal(t, rf.Gain{Value: 30, Max: 76}, g.Gain(rf.Receive))
	applied, err := g.SetGain(rf.Transmit, 400)
	require.NoError(t, err)
	assert.Equal(t, 89.75, applied)
	assert.Zero(t, g.device.Settings(rf.Transmit, 1).Gain)
	assert.Equal(t, 30.0, g.device.Settings(rf.Receive, 1).Gain)
}

func TestTheDelayChangesDuringABurst(t *testing.T) {
	for _, model := range []*v.Personality{v.X310, v.LimeUSB} {
		g := newRig(t, v.Config{Personality: model, Delay: 20}, 1.92e6, soapy.Options{Rate: 1.92e6, Transmit: true, Delay: new(10)}).open()
		for _, delay := range []int{10, 30, 20, 20} {
			g.SetDelay(delay)
			require.NoError(t, g.subframe(3, false))
		}
		heard, misplaced := g.air.tally()
		assert.Equal(t, []int{2 * 1920, 2*1920 - 20}, []int{heard, misplaced})
	}
}

func TestLateAndDryBurstsAreCountedAndLeftBehind(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.B210, Delay: 57}, 1.92e6, soapy.Options{Rate: 1.92e6, Transmit: true}).open()
	for i := range 10 {
		if fault, ok := map[int]v.Fault{2: v.LateBurst, 6: v.Underrun}[i]; ok {
			g.device.Inject(fault, 0)
		}
		require.NoError(t, g.subframe(3, false))
	}
	assert.Equal(t, rf.Stats{Late: 1, Underruns: 1}, g.Stats())
	heard, _ := g.air.tally()
	assert.Equal(t, 9*1920-2*13, heard, "all but the late one, and the pause after each broken burst")
}

func TestRefusals(t *testing.T) {
	for want, c := range map[string]struct {
		config  v.Config
		args    string
		options soapy.Options
		failure bool
	}{
		"choose 0 to 76":             {options: soapy.Options{ReceiveGain: new(200.0)}},
		"receive on 1.7 MHz":         {options: soapy.Options{Frequency: 1.7e6}},
		`among ["RX2" "TX/RX"]`:      {args: ",rxant=LNAW"},
		`no clock source "atomic"`:   {args: ",clock=atomic"},
		"did you mean clock_source?": {args: ",clock-source=external"},
		"receive channels is 1":      {config: v.Config{Personality: v.Plain}, options: soapy.Options{Channels: 2}},
		"only listens":               {config: v.Config{Personality: v.Plain}, options: soapy.Options{Transmit: true}},
		"cannot run at 7.68 Msps":    {config: v.Config{Personality: v.Plain}, options: soapy.Options{Rate: 7.68e6}},
		"cannot select":              {config: v.Config{Personality: v.LimeUSB}, args: ",clock=external"},
		"does not lock":              {config: v.Config{Personality: v.B210, NoReference: true}, args: ",clock=external", failure: true},
		"SetFrequencyCGEN":           {config: v.Config{Personality: v.LimeUSB, RateFailures: 9}, failure: true},
		"no device matches":          {args: ".absent", failure: true},
	} {
		t.Run(want, func(t *testing.T) {
			if c.config.Personality == nil {
				c.config.Personality = v.B210
			}
			g := newRig(t, c.config, 1.92e6, c.options)
			err := g.tryOpen(g.device.Args() + c.args)
			require.ErrorContains(t, err, want)
			assert.Equal(t, !c.failure, errors.Is(err, rf.ErrSetting))
		})
	}
}

func TestUnpluggingEndsTheRun(t *testing.T) {
	for _, model := range []*v.Personality{v.B210, v.LimeUSB} {
		g := newRig(t, v.Config{Personality: model}, 1.92e6, soapy.Options{Rate: 1.92e6, Transmit: true, Timeout: impatient}).open()
		require.NoError(t, g.subframe(3, false))
		g.device.Inject(v.Unplug, 0)
		for range 2 {
			_, _, err := g.Read(g.buffers)
			require.ErrorIs(t, err, soapy.ErrLost)
			assert.ErrorContains(t, err, "check its cable")
		}
		assert.ErrorIs(t, g.Write(g.burst, g.next+9000, true), soapy.ErrLost)
		assert.NoError(t, g.Close())
		g.device.Mend()
		g.open().next = 0
		g.read()
	}
}

func TestCloseInterruptsAStalledRead(t *testing.T) {
	for _, fault := range []v.Fault{v.Stall, v.Hang} {
		g := newRig(t, v.Config{Personality: v.B210}, 1.92e6, soapy.Options{Rate: 1.92e6, Timeout: time.Hour}).open()
		g.device.Inject(fault, 0)
		closed := make(chan error)
		time.AfterFunc(impatient, func() {
			err := g.Close()
			g.device.Inject(v.Stall, 0)
			g.device.Mend()
			closed <- err
		})
		_, _, err := g.Read(g.buffers)
		assert.ErrorIs(t, err, rf.ErrClosed)
		assert.Equal(t, fault == v.Hang, <-closed != nil)
		assert.ErrorIs(t, g.Tune(downlink, 0), rf.ErrClosed)
	}
}

func TestAThousandRandomFaults(t *testing.T) {
	for seed, model := range []*v.Personality{v.B210, v.X310, v.LimeUSB, v.N310} {
		t.Run(model.Name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(uint64(seed), 5))
			g := newRig(t, v.Config{Personality: model, Delay: 33}, 1.92e6,
				soapy.Options{Rate: 1.92e6, Transmit: true, Channels: 2 - seed%2, Delay: new(33), Timeout: time.Millisecond}).open()
			require.NoError(t, g.subframe(3, false))
			for i := range 250 {
				fault := []v.Fault{v.Overflow, v.SilentGap, v.TimeReset, v.LateBurst, v.Underrun}[random.IntN(5)]
				if i%50 == 49 {
					fault = v.Stall
				}
				g.device.Inject(fault, 1+random.IntN(40000))
				for range 1 + random.IntN(6) {
					require.NoError(t, g.subframe(3, random.IntN(4) == 0))
				}
			}
			before, _ := g.air.tally()
			for range 10 {
				require.NoError(t, g.subframe(3, false))
			}
			heard, misplaced := g.air.tally()
			assert.Zero(t, misplaced)
			assert.Greater(t, heard-before, 8*1920, "the uplink has recovered")
			assert.GreaterOrEqual(t, g.Stats().Restarts, int64(5))
		})
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.B210}, 1.92e6, soapy.Options{Rate: 1.92e6, Transmit: true, Channels: 2}).open()
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		_, at, err := g.Read(g.buffers)
		if err != nil || g.Write(g.burst, at+4*1920, false) != nil {
			t.Fail()
		}
	}))
}

func TestTheLibraryAndItsDevicesAreListed(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.LimeUSB}, 1.92e6, soapy.Options{})
	library, err := soapy.Installed()
	require.NoError(t, err)
	assert.Contains(t, library.Version, "0.8")
	assert.Contains(t, fmt.Sprint(library.Modules), "libvirtual.so [virtual] }")
	found, err := soapy.Find(g.device.Args())
	require.NoError(t, err)
	require.Len(t, found, 1)
	assert.Equal(t, "LimeSDR-USB", found[0]["name"])
	assert.ErrorContains(t, g.tryOpen("driver=nonesuch"), `no driver "nonesuch"`)
}
