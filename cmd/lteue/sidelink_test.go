package main

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
)

func TestTheSidelinkIsRecordedReplayedScannedAndCaptured(t *testing.T) {
	base := filepath.Join(t.TempDir(), "sidelink")
	meta, capture := base+".sigmf-meta", base+".pcap"
	demo := hear(t, "demo", "--rat", "sidelink", "--prb", "15", "--reservation", "20ms", "--duration", "300ms", "--cfo", "6k", "--trace", "--record", base, "--pcap", capture, "--report", base+".html")
	require.Zero(t, demo.status, demo.stderr)
	require.EqualValues(t, 3, demo.summary["ping"].(map[string]any)["received"])
	assert.Len(t, demo.events["packet"], 6)
	assert.Contains(t, demo.field("pssch", "outcome"), "duplicate")

	replay := hear(t, "replay", meta)
	require.Zero(t, replay.status, replay.stderr)
	assert.Equal(t, true, replay.summary["replay"].(map[string]any)["strict"])
	assert.Equal(t, demo.summary["sl_sent"], replay.summary["sl_sent"])

	scan := hear(t, "scan", meta, "--rat", "sidelink")
	assert.Zero(t, scan.status, scan.stderr)
	assert.Equal(t, demo.field("sl_block", "hex"), scan.field("sl_block", "hex"))
	assert.Equal(t, demo.field("sl_block", "sfn"), scan.field("sl_block", "sfn"))

	for cause, flags := range map[string][]string{"wrong-pool": {"--subchannels", "1"}, "iq-swapped": {"--swap-iq"}} {
		assert.Equal(t, cause, hear(t, append([]string{"scan", meta, "--rat", "sidelink", "--duration", "100ms"}, flags...)...).summary["cause"])
	}
	page, err := os.ReadFile(base + ".html")
	require.NoError(t, err)
	assertShows(t, string(page), "SLSSID", "Resource grid", "QPSK")
	assertShows(t, tshark(t, capture, "-V"), "sl-Bandwidth-r12: n15", "Source Layer-2 ID: 0x000002")
}

func TestTheSidelinkDemoInMode2(t *testing.T) {
	h := hear(t, "demo", "--rat", "sidelink", "--sidelink-mode", "2", "--prb", "6", "--cp", "extended", "--pssch-hopping", "--announce", "cafe", "--channel", "EPA5", "--clock-ppm", "20")
	require.Zero(t, h.status, h.stderr)
	assert.GreaterOrEqual(t, h.summary["ping"].(map[string]any)["received"], 9.0, "two UEs may draw the same subframes")
	assert.Contains(t, h.field("sl_block", "channel"), "PSDCH")
}

func TestTheCellGrantsModes1And3(t *testing.T) {
	for format, flags := range map[string][]string{"5": {"--sidelink-mode", "1"}, "5A": {"--sidelink-mode", "3", "--cfo", "2k"}} {
		base := filepath.Join(t.TempDir(), "granted")
		h := hear(t, append([]string{"demo", "--rat", "sidelink", "--prb", "6", "--duration", "330ms", "--trace=phy", "--record", base}, flags...)...)
		require.Zero(t, h.status, h.stderr)
		assert.GreaterOrEqual(t, h.summary["ping"].(map[string]any)["received"], 2.0)
		assert.Contains(t, h.field("dci", "format"), format)
		replay := hear(t, "replay", base+".sigmf-meta")
		assert.Zero(t, replay.status, replay.stderr)
		assert.Equal(t, h.summary["sl_sent"], replay.summary["sl_sent"])
	}
}

func TestTheSidelinkRefusesByName(t *testing.T) {
	soapy := []string{"run", "--rat", "sidelink", "--radio", "soapy", "--radio-args", "driver=none"}
	demo := []string{"demo", "--rat", "sidelink"}
	for _, c := range []struct {
		command, flags []string
		want           string
	}{
		{soapy, []string{"--freq", "5.9G"}, "--transmit"},
		{soapy, []string{"--transmit"}, "a frequency that you give"},
		{soapy, []string{"--transmit", "--earfcn", "3350"}, "a frequency that you give"},
		{soapy, []string{"--transmit", "--freq", "5.9G", "--tun", "sl0"}, "TUN"},
		{soapy[:3], []string{"--radio", "zmq"}, "not supported with --radio zmq"},
		{demo, []string{"--subchannel-size", "10", "--subchannels", "3"}, "do not fit in 25 PRB"},
		{demo, []string{"--reservation", "30ms"}, "30 ms"},
		{demo, []string{"--subframe-bitmap", "101"}, "bitmap"},
		{demo, []string{"--cp", "extended"}, "modes 1 and 2"},
		{demo, []string{"--tm", "3"}, "--tm is not supported"},
		{[]string{"demo"}, []string{"--subchannels", "3"}, "--rat sidelink"},
	} {
		h := hear(t, append(c.command[:len(c.command):len(c.command)], c.flags...)...)
		assert.Equal(t, 2, h.status, c.flags)
		assert.Contains(t, h.stderr, c.want)
	}
}

func TestUnansweredSidelinkPingsGetAVerdict(t *testing.T) {
	h := hear(t, "demo", "--rat", "sidelink", "--prb", "6", "--snr", "-25", "--channel", "AWGN", "--duration", "900ms")
	assert.Equal(t, "no-data", h.summary["cause"])
	assert.Contains(t, h.stderr, "no other UE's SCI was heard")
}

// radiating is a silent radio that notes what it is made to send.
type radiating struct {
	frequency, uplink float64
	read              int64
	bursts            []int64
}

func (r *radiating) Info() rf.Info {
	return rf.Info{Name: "mock", Rate: 1.92e6, Channels: 1, Frequency: r.frequency, OverTheAir: true}
}

func (r *radiating) Read(buffers [][]complex64) (n int, at int64, err error) {
	clear(buffers[0])
	r.read += int64(len(buffers[0]))
	return len(buffers[0]), r.read - int64(len(buffers[0])), nil
}

func (r *radiating) Write(_ []complex64, at int64, _ bool) error { //nolint:unparam // an interface asks for it
	r.bursts = append(r.bursts, at)
	return nil
}

func (r *radiating) Tune(_, uplink float64) error { //nolint:unparam // an interface asks for it
	r.uplink = uplink
	return nil
}

func (*radiating) Close() error { return nil }

func TestASidelinkUERadiatesOnlyWithLeaveAndAFrequency(t *testing.T) {
	for _, c := range []struct {
		frequency float64
		transmit  bool
		mode      int
		refusal   string
	}{{5.9e9, false, 2, "not been allowed"}, {0, true, 2, "frequency has not been given"}, {5.9e9, true, 1, "mode 1 is not supported"}, {5.9e9, true, 2, ""}} {
		radio := &radiating{frequency: c.frequency}
		config := rt.Config{RAT: rt.Sidelink, Sidelink: rt.SidelinkConfig{Mode: c.mode}, UE: rt.UE{Transmit: c.transmit}, Duration: 260 * time.Millisecond}
		_, err := rt.Run(t.Context(), radio, config)
		if c.refusal != "" {
			require.ErrorContains(t, err, c.refusal)
			assert.Empty(t, radio.bursts)
			continue
		}
		require.NoError(t, err)
		assert.InDelta(t, c.frequency, radio.uplink, 0)
		require.Greater(t, len(radio.bursts), 1, "alone, it becomes the synchronisation reference")
		assert.EqualValues(t, 40*1920, radio.bursts[1]-radio.bursts[0])
	}
}
