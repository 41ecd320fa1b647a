//go:build cgo

package suite

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	v "github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt/event"
)

// plug starts a virtual device, and returns the flags that name it and its rate.
func plug(t *testing.T, config v.Config) (*v.Device, string) {
	device := v.Start(t, config)
	return device, fmt.Sprintf("--radio soapy --radio-args %s --rate %g --json", device.Args(), config.Air.Info().Rate)
}

// lossy is air that skips some reads, a quarter of a second in.
type lossy struct {
	rf.Radio
	lose int
}

func (l *lossy) Read(buffers [][]complex64) (n int, at int64, err error) {
	for n, at, err = l.Radio.Read(buffers); err == nil && l.lose > 0 && float64(at) > l.Info().Rate/4; l.lose-- {
		n, at, err = l.Radio.Read(buffers)
	}
	return n, at, err
}

func TestReceivingARecordingEqualsItsReplay(t *testing.T) {
	path, capture := filepath.Join(testenv.Root(t), "testdata/fdd25-tm3.sigmf-meta"), filepath.Join(t.TempDir(), "a.pcap")
	captured := func(words ...string) (event.Summary, []pcap.PDU) {
		summary := last[event.Summary](t, lteue(t, append(words, "--pcap", capture)...).require(t, 0))
		pdus, err := pcap.ReadFile(capture)
		require.NoError(t, err)
		return summary, pdus
	}
	replayed, want := captured("replay --json", path)
	require.Positive(t, replayed.DownlinkBlocks)
	for model, lostReads := range map[*v.Personality]int{v.B210: 0, v.LimeUSB: 3} {
		file, err := recording.Open(path, recording.Options{})
		require.NoError(t, err)
		t.Cleanup(func() { _ = file.Close() })
		device, flags := plug(t, v.Config{Personality: model, Air: &lossy{file, lostReads}})
		summary, got := captured("run --rx-only --earfcn 3350 --antennas 2 --rx-gain 30", flags, fmt.Sprintf("--duration %gs", replayed.Time+0.01))
		assert.Zero(t, device.Settings(rf.Transmit, 0).Frequency)
		if lostReads == 0 {
			assert.Equal(t, want, got)
			continue
		}
		// Every PDU keeps its subframe number, and only those of the gap are missing.
		assert.EqualValues(t, 1, summary.Radio.Gaps)
		assert.GreaterOrEqual(t, len(got), len(want)-2*(lostReads+1))
		for _, pdu := range got {
			assert.True(t, slices.ContainsFunc(want, func(p pcap.PDU) bool {
				return p.SFN == pdu.SFN && p.Subframe == pdu.Subframe && slices.Equal(p.Data, pdu.Data)
			}), "%d.%d", pdu.SFN, pdu.Subframe)
		}
	}
}

func TestScanWithoutTimestamps(t *testing.T) {
	_, flags := plug(t, v.Config{Personality: v.Plain, Air: newCell(t, simcell.For(6, 1, 1)), Analogue: &v.Analogue{Receive: 5}})
	o := lteue(t, "scan --freq 2680M", flags).require(t, 0)
	assert.Contains(t, o.stdout, `"event":"si"`)
	assert.Less(t, last[event.Summary](t, o).Radio.ReceiveGain, 15.0)
}

func TestRecordSavesWhatScanCanRead(t *testing.T) {
	_, flags := plug(t, v.Config{Personality: v.LimeUSB, Air: newCell(t, simcell.For(6, 1, 1)), Analogue: &v.Analogue{Receive: 50}})
	base := filepath.Join(t.TempDir(), "capture")
	lteue(t, "record --earfcn 3350 --duration 200ms --record-format ci16", base, flags).require(t, 0)
	assert.Greater(t, last[event.Summary](t, lteue(t, "scan --json", base+".sigmf-meta").require(t, 0)).SNR, 30.0)
}

func TestTheFlagsReachTheDevice(t *testing.T) {
	device, flags := plug(t, v.Config{Personality: v.LimeUSB, Air: newCell(t, simcell.For(6, 1, 1)), Delay: 90, CalibrationFails: true, SelectsClock: true})
	o := lteue(t, "run --transmit --until rach --freq 2680M --ul-freq 900M --rx-gain 33 --tx-gain 44dB --tx-delay 90 --clock external --rx-antenna lnaw --tx-antenna BAND2", flags).require(t, 0)
	assert.Equal(t, v.Settings{Rate: 1.92e6, Frequency: 2680e6, Bandwidth: 2.5e6, Gain: 33, Antenna: "LNAW"}, device.Settings(rf.Receive, 0))
	assert.Equal(t, v.Settings{Rate: 1.92e6, Frequency: 900e6, Bandwidth: 5e6, Gain: 44, Antenna: "BAND2"}, device.Settings(rf.Transmit, 0))
	assert.Contains(t, o.stderr, "driver: Tx Calibration")
}

func TestTheSweepSaysWhatWorked(t *testing.T) {
	_, flags := plug(t, v.Config{Personality: v.B210, Air: newCell(t, simcell.For(6, 1, 1)), Delay: 119})
	o := lteue(t, "run --transmit --earfcn 3350 --until rach --sweep --tx-gain 70", flags, "--json=false").require(t, 0)
	var preamble, delay, advance int
	_, err := fmt.Sscanf(o.stdout[max(strings.Index(o.stdout, "Sweep:"), 0):],
		"Sweep: preamble %d worked with --tx-delay %d --tx-gain 70, and a timing advance of %d", &preamble, &delay, &advance)
	require.NoError(t, err, o.stdout)
	assert.InDelta(t, 119, delay+advance, 1)
}

func TestAWrongSettingIsStatus2AndAFailedRadio3(t *testing.T) {
	_, flags := plug(t, v.Config{Personality: v.B210, Air: v.NewCable(1.92e6), NoReference: true})
	for _, c := range []struct {
		status     int
		line, says string
	}{
		{2, "run --earfcn 3350", "only with --transmit"},
		{2, "calibrate --earfcn 3350", "give --transmit"},
		{2, "scan", "--earfcn or --freq"},
		{2, "scan --freq 1.7M", "cannot receive on 1.7 MHz"},
		{2, "scan --earfcn 3350 --rx-gain 400", "choose 0 to 76"},
		{2, "scan --earfcn 3350 --rx-gain NaN", "choose 0 to 76"},
		{2, "scan --earfcn 3350 --antennas 3", "receive channels is 2"},
		{2, "scan --earfcn 3350 --rate 100k", "cannot hold LTE"},
		{2, "scan --earfcn 3350 --rate 100M", "cannot run at 100 Msps"},
		{2, "scan --earfcn 3350 --radio-args type=b200", "name no driver"},
		{2, "run --transmit --freq 3G", "give --ul-freq"},
		{2, "run --transmit --earfcn 3350 --tx-delay 99999", "beyond any radio's"},
		{2, "run --transmit --earfcn 3350 --tx-antenna RX2", `among ["TX/RX"]`},
		{2, "run --radio zmq --radio-args rx_prot=1", "rx_port"},
		{3, "scan --earfcn 3350 --clock external", "does not lock"},
		{3, "scan --earfcn 3350 --radio-args driver=nonesuch", "no driver"},
	} {
		command, rest, _ := strings.Cut(c.line, " ")
		o := lteue(t, command, flags, rest)
		assert.Equal(t, c.status, o.status, c.line)
		assert.Contains(t, o.stderr, c.says)
		assert.NotEmpty(t, last[event.Summary](t, o).Cause)
	}
}

// watched is the simulated cell, and counts what is sent to it.
type watched struct {
	*simcell.Cell
	writes *atomic.Int64
}

func (w watched) Write(samples []complex64, at int64, last bool) error {
	w.writes.Add(1)
	return w.Cell.Write(samples, at, last)
}

func TestOnlyATestNetworkOrANamedOneIsTransmittedTo(t *testing.T) {
	config := simcell.For(6, 1, 1)
	config.Network.Core.PLMN, _ = nas.ParsePLMN("901-70")
	air := watched{newCell(t, config), new(atomic.Int64)}
	_, flags := plug(t, v.Config{Personality: v.B210, Air: air, Delay: 57})
	const run = "run --transmit --earfcn 3350 --until rach"
	assert.EqualValues(t, "foreign-plmn", last[event.Summary](t, lteue(t, run, flags).require(t, 1)).Cause)
	assert.Zero(t, air.writes.Load())
	lteue(t, run, flags, "--plmn 901-70").require(t, 0)
}

func TestAHungDriverIsStatus3(t *testing.T) {
	cell := newCell(t, simcell.For(6, 1, 1))
	device, flags := plug(t, v.Config{Personality: v.B210, Air: cell, Pace: 1})
	defer device.Mend()
	cell.OnSubframe = func(tti lte.TTI) {
		if tti == 20 {
			go device.Inject(v.Hang, 0)
		}
	}
	assert.Contains(t, lteue(t, "run --rx-only --earfcn 3350 --rx-gain 20 --timeout 1s --priority off", flags).require(t, 3).stderr, "hangs")
}

func TestRunUsesWhatCalibrateStored(t *testing.T) {
	_, flags := plug(t, v.Config{Personality: v.B210, Air: v.NewCable(1.92e6), Delay: 150})
	assert.Contains(t, lteue(t, "calibrate --transmit --earfcn 3350", flags, "--json=false").require(t, 0).stdout, "is 150 samples")

	// A tone of -50 dBm, on a radio where that is -20 dBFS at 30 dB of gain.
	analogue := &v.Analogue{Receive: 30, Transmit: 60}
	_, flags = plug(t, v.Config{Personality: v.B210, Air: v.NewTone(1.92e6, -20), Analogue: analogue})
	assert.InDelta(t, 0, calibrated(t, lteue(t, "calibrate --earfcn 3350 --input-power -50dBm", flags).require(t, 0)).FullScale, 0.05)

	_, flags = plug(t, v.Config{Personality: v.B210, Air: newCell(t, simcell.For(6, 1, 1)), Delay: 150, Analogue: analogue})
	o := lteue(t, "run --transmit --earfcn 3350 --until rach --rx-gain 25", flags).require(t, 0)
	summary := last[event.Summary](t, o)
	assert.Equal(t, 150, summary.Radio.Delay)
	assert.InDelta(t, summary.RSRP-25, summary.RSRPdBm, 0.05)
	assert.Contains(t, o.stderr, "(calibrated)")
}

func TestCalibrateWithoutACableStoresNothing(t *testing.T) {
	device, flags := plug(t, v.Config{Personality: v.B210, Air: v.NewTone(1.92e6, -60)})
	path := filepath.Join(t.TempDir(), "c.toml")
	assert.Contains(t, lteue(t, "calibrate --transmit --earfcn 3350 --calibration", path, flags).require(t, 1).stderr, "40 dB of attenuation")
	assert.NoFileExists(t, path)
	assert.Equal(t, []float64{2560e6, 60}, []float64{device.Settings(rf.Transmit, 0).Frequency, device.Settings(rf.Transmit, 0).Gain})

	require.NoError(t, os.WriteFile(path, []byte("version = 2\n"), 0o600))
	assert.Contains(t, lteue(t, "calibrate --transmit --earfcn 3350 --calibration", path, flags).require(t, 2).stderr, "version")
}

func TestDoctor(t *testing.T) {
	device, _ := plug(t, v.Config{Personality: v.LimeUSB, Air: v.NewCable(1.92e6)})
	o := lteue(t, "doctor --duration 50ms --json --radio-args", device.Args())
	assert.Contains(t, o.stdout, `{"event":"finding","check":"devices","grade":"ok","text":"LimeSDR-USB: --radio-args driver=virtual`)
	for _, check := range strings.Fields("library modules simd cores governor real-time jitter bandwidth") {
		assert.Contains(t, o.stdout, `"check":"`+check)
	}
	last[any](t, o)
	lteue(t, "doctor --radio-args serial=1").require(t, 2)
}
