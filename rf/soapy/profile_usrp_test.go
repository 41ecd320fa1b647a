package soapy

import (
	"net"
	"os"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

func TestTheB2xxsDelayFollowsItsMasterClock(t *testing.T) {
	for _, c := range []struct {
		args        string
		rate, clock float64
		delay       int
	}{
		// srsRAN's figures, on the clocks that it uses.
		{"", 1.92e6, 23.04e6, 57}, {"", 3.84e6, 23.04e6, 60}, {"", 5.76e6, 23.04e6, 92}, {"", 11.52e6, 23.04e6, 120}, {"", 23.04e6, 23.04e6, 160},
		{"master_clock_rate=61.44e6", 15.36e6, 61.44e6, 80},
		// The same filters and decimations.
		{"", 7.68e6, 30.72e6, 92}, {"", 15.36e6, 30.72e6, 120}, {"", 30.72e6, 30.72e6, 160},
	} {
		d := newFake("uhd", "type=b200")
		assert.Equal(t, c.delay, newBench(t, d, c.args, Options{Rate: c.rate}).Delay(), "%+v", c)
		assert.InDelta(t, c.clock, d.masterClock(), 0, "stored calibrations were measured on this clock")
	}
}

func TestAMeasuredDelayOwesNothingToTheUsualOne(t *testing.T) {
	d := newFake("uhd", "type=b200")
	b := newBench(t, d, "", Options{Rate: 15.36e6, Transmit: true})
	b.SetDelay(163)
	b.uplink("U")
	assert.EqualValues(t, 4*15360-163, d.streams[rf.Transmit].writes[0].from)
}

func TestEveryWriteToAUSRPIsStamped(t *testing.T) {
	for _, kind := range []string{"b200", "x300", "n3xx", "usrp2"} {
		d := newFake("uhd", "type="+kind)
		newBench(t, d, "", Options{Rate: 7.68e6, Transmit: true}).uplink("UUUDUDD")
		writes := d.streams[rf.Transmit].writes
		assert.Greater(t, len(writes), 4)
		for _, write := range writes {
			assert.NotZero(t, write.flags&flagHasTime, kind)
		}
		assert.NotContains(t, d.streams[rf.Transmit].args, "underflow_policy")
	}
}

func TestOneConnectorServesTDDButNotFDD(t *testing.T) {
	_, err := tryBench(t, newFake("uhd", "type=b200"), "rxant=tx/rx", Options{Transmit: true})
	require.ErrorIs(t, err, rf.ErrSetting)
	require.ErrorContains(t, err, "receive on RX2")
	newBench(t, newFake("uhd", "type=b200"), "", Options{ReceiveAntenna: "TX/RX"})

	for _, rate := range threeQuarterRates {
		d := newFake("uhd", "type=b200")
		b := newBench(t, d, "", Options{Rate: rate, Transmit: true, Uplink: testDownlink, ReceiveAntenna: "TX/RX"})
		b.uplink("UDD")
		writes := d.streams[rf.Transmit].writes
		require.Len(t, writes, 2)
		assert.NotZero(t, writes[1].flags&flagEndBurst)
		pastSignal := float64(writes[1].to-writes[0].to) - float64(b.Delay())/2
		assert.Positive(t, pastSignal, "the filters are flushed")
		assert.Less(t, pastSignal/rate, 624/30.72e6, "the downlink resumes after N_TAoffset")
		require.ErrorContains(t, b.Tune(testDownlink, testUplink), "receive on RX2")
	}
}

func TestTheRateFitsTheEthernetLink(t *testing.T) {
	defer func(original func(string) float64) { linkSpeedTo = original }(linkSpeedTo)
	linkSpeedTo = func(address string) float64 { return map[string]float64{"slow": 1e9, "fast": 10e9}[address] }
	for _, c := range []struct {
		kind, args string
		options    Options
		rate       float64
		warning    string
	}{
		{"n3xx", "addr=slow", Options{}, 15.36e6, "1 Gb/s cannot carry 30.72 Msps, so the radio runs at 15.36 Msps"},
		{"n3xx", "addr=slow", Options{Channels: 2}, 7.68e6, "runs at 7.68 Msps"},
		{"n3xx", "addr=slow", Options{Rate: 30.72e6}, 30.72e6, "samples will be lost: choose at most 15.36 Msps"},
		{"n3xx", "addr=slow", Options{Bandwidth: 10e6}, 15.36e6, ""},
		{"n3xx", "addr=fast", Options{Channels: 2}, 30.72e6, ""},
		{"n3xx", "addr=unknown", Options{}, 30.72e6, ""},
		{"x300", "addr=slow", Options{}, 23.04e6, ""},
		{"x300", "addr=slow", Options{Channels: 2}, 11.52e6, "runs at 11.52 Msps"},
	} {
		b := newBench(t, newFake("uhd", "type="+c.kind), c.args, c.options)
		assert.InDelta(t, c.rate, b.Info().Rate, 0, "%+v", c)
		assert.Contains(t, b.messages(), c.warning)
		assert.Equal(t, c.warning != "", strings.Contains(b.messages(), "cannot carry"), "%+v", c)
	}
}

func TestALinksSpeedIsReadFromLinux(t *testing.T) {
	interfaces := fstest.MapFS{"eth0/speed": {Data: []byte("1000\n")}, "tap0/speed": {Data: []byte("-1\n")}}
	assert.Equal(t, []float64{1e9, 0, 0}, []float64{interfaceSpeed(interfaces, "eth0"), interfaceSpeed(interfaces, "tap0"), interfaceSpeed(interfaces, "lo")})
	own := []net.Addr{&net.IPNet{IP: net.IPv4(192, 0, 2, 1), Mask: net.CIDRMask(24, 32)}}
	assert.True(t, onSubnet(own, net.IPv4(192, 0, 2, 2)))
	assert.False(t, onSubnet(own, net.IPv4(198, 51, 100, 2)))
	assert.Zero(t, linkSpeedTo("127.0.0.1"))
}

func TestUHDDoesNotPrintUnlessAskedTo(t *testing.T) {
	defer func(original bool) { uhdConsoleChosen = original }(uhdConsoleChosen)
	for _, chosen := range []bool{false, true} {
		uhdConsoleChosen = chosen
		t.Setenv("UHD_LOG_CONSOLE_LEVEL", "debug")
		t.Setenv("UHD_LOG_FASTPATH_DISABLE", "")
		quietenUHD()
		assert.Equal(t, chosen, os.Getenv("UHD_LOG_CONSOLE_LEVEL") == "debug")
		assert.Equal(t, chosen, os.Getenv("UHD_LOG_FASTPATH_DISABLE") == "")
		d := newFake("uhd", "type=b200")
		newBench(t, d, "", Options{})
		assert.Equal(t, !chosen, strings.HasPrefix(d.takeCalls(), "silence module.so;make;"))
	}
}

func TestSamplesFromLongBeforeARetuneAreDropped(t *testing.T) {
	const rate, unread, queued = 1_920_000, 60, 100_000
	d := newFake("uhd", "type=b200")
	d.onRead = func(_ []complex64, at int64) {
		if at > queued && at < unread*rate {
			d.position = unread * rate
		}
	}
	b := newBench(t, d, "", Options{Rate: rate})
	b.read()
	d.time = (unread * time.Second).Nanoseconds()
	require.NoError(t, b.Tune(800e6, 0))
	from, _ := b.read()
	assert.Greater(t, from, int64(unread*rate))
	assert.Zero(t, b.Stats())

	d.time = time.Hour.Nanoseconds()
	require.NoError(t, b.Tune(801e6, 0))
	from, _ = b.read()
	assert.Less(t, from, int64((unread+6)*rate), "a clock that the stamps never reach does not stop the stream")
}
