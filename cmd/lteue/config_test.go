package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rt"
)

func textFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// configured is a command as it stands when it would start.
type configured struct {
	*cobra.Command
	subscriber rt.Subscriber
	stderr     bytes.Buffer
}

func (c *configured) flag(name string) string { return c.Flag(name).Value.String() }

func configureWith(t *testing.T, path string, arguments ...string) (*configured, error) {
	t.Helper()
	var c configured
	root := newRoot(&output{stdout: &outlet{}})
	for _, command := range root.Commands() {
		command.RunE = func(command *cobra.Command, _ []string) error {
			c.Command = command
			subscriberKeys(command.Context(), &c.subscriber)
			return nil
		}
	}
	root.SetErr(&c.stderr)
	root.SetArgs(append(arguments, "--config", path))
	return &c, root.ExecuteContext(t.Context())
}

const configVersion1, ueConf = "internal/settings/testdata/v1.toml", "internal/settings/testdata/ue.conf"

func TestFlagsAndEnvironmentWinOverTheConfiguration(t *testing.T) {
	t.Setenv("LTEUE_K", "")
	t.Setenv("LTEUE_OPC", "")
	t.Setenv("LTEUE_OP", "from the environment")
	c, err := configureWith(t, configVersion1, "run", "--pci", "7", "--freq", "800M", "--netns", "ue")
	require.NoError(t, err)
	for name, want := range map[string]string{
		"radio": "zmq", "imsi": "001010123456780", "max-offset": "200000", "duration": "10s",
		"pci": "[7]", "freq": "800000000", "earfcn": "", "no-tun": "false",
	} {
		assert.Equal(t, want, c.flag(name), name)
	}
	assert.Equal(t, rt.Subscriber{K: "000102030405060708090a0b0c0d0e0f", OP: "from the environment"}, c.subscriber)
}

func TestACommandsTableDisplacesTheAlternativesAtTheTop(t *testing.T) {
	c, err := configureWith(t, textFile(t, "lteue.toml", "freq = '806M'\nnetns = 'ue'\n[run]\nearfcn = 3350\nul-freq = '2500M'\nno-tun = true"), "run")
	require.NoError(t, err)
	assert.Equal(t, []string{"0", "", "3350", "2500000000"}, []string{c.flag("freq"), c.flag("netns"), c.flag("earfcn"), c.flag("ul-freq")})
}

func TestARecordingTakesNoRadioFromTheConfiguration(t *testing.T) {
	c, err := configureWith(t, configVersion1, "scan", "capture.sigmf")
	require.NoError(t, err)
	assert.Equal(t, []string{"", "", "[1,2]", "0s"}, []string{c.flag("radio"), c.flag("earfcn"), c.flag("pci"), c.flag("duration")})
}

func TestUEConf(t *testing.T) {
	c, err := configureWith(t, ueConf, "run")
	require.NoError(t, err)
	assert.Equal(t, []string{"soapy", "70", "external", "false"}, []string{c.flag("radio"), c.flag("tx-gain"), c.flag("clock"), c.flag("transmit")})
	assert.Contains(t, c.stderr.String(), "ignored in "+ueConf+": rat.eutra.dl_earfcn after the first, rf.freq_offset")

	every := "[rf]\ndevice_name=soapy\ndevice_args=driver=lime,rxant=LNAH,txant=BAND2\nsrate=11.52e6\nnof_antennas=2\nrx_gain=40\ntime_adv_nsamples=70\n" +
		"[rat.eutra]\ndl_freq=2680e6\nul_freq=2560e6\n[usim]\nalgo=xor\nimei=353490069873319\n[rrc]\nue_category=3\n[nas]\napn=lab\n" +
		"[gw]\nnetns=ue\nip_devname=tun0\n[phy]\ncqi_fixed=9"
	c, err = configureWith(t, textFile(t, "ue.conf", every), "run")
	require.NoError(t, err)
	assert.Equal(t, []string{"LNAH", "70", "2560000000", "9"}, []string{c.flag("rx-antenna"), c.flag("tx-delay"), c.flag("ul-freq"), c.flag("force-cqi")})
	assert.Empty(t, c.stderr.String())
}

func TestWrongSettingsNameTheNearestRightOne(t *testing.T) {
	const key = "000102030405060708090a0b0c0d0e0f"
	for text, want := range map[string]string{
		"earfnc = 3350":        `unknown key "earfnc"; the nearest is "earfcn"`,
		"ki = '" + key + "'":   `the nearest is "k"`,
		"[dmeo]\nprb = 6":      `the nearest is "demo"`,
		"[demo]\nimsi = '1'":   "[demo]: unknown key",
		"until = 'atach'":      `the nearest choice is "attach"`,
		"duration = 5":         "give it a unit",
		"seed = '" + key + "'": "not a whole number",
		"prb = 30":             "the nearest is 25",
		"category = 99":        "the nearest is",
		"force-cqi = 16":       "the nearest is 15",
	} {
		h := hear(t, "demo", "--config", textFile(t, "lteue.toml", text))
		assert.Equal(t, exitUsage, h.status, text)
		assert.Contains(t, h.stderr, want)
		assert.NotContains(t, h.stderr, key[:8])
	}
	assert.Contains(t, hear(t, "run", "--earfnc", "1").stderr, "the nearest is --earfcn")
}

func TestShellCompletesChoices(t *testing.T) {
	var stdout, stderr bytes.Buffer
	require.Equal(t, exitOK, execute(t.Context(), []string{cobra.ShellCompRequestCmd, "run", "--radio", ""}, &stdout, &stderr))
	assert.True(t, strings.HasPrefix(stdout.String(), "file\nsoapy\nzmq\n"), stdout.String())
}

func TestVersion(t *testing.T) {
	var stdout, stderr bytes.Buffer
	require.Equal(t, exitOK, execute(t.Context(), []string{"version"}, &stdout, &stderr))
	assert.Regexp(t, `^lteue \S+ \(go.*, linux/\w+, \w+ kernels\)\n$`, stdout.String())
}

func TestUEConfWithTheFileRadio(t *testing.T) {
	x, rate := srsENBSamples(t)
	dead, live := rawFile(t, make([]complex64, len(x)), rate)[0], rawFile(t, x, rate)[0]
	uplink := textFile(t, "uplink.bin", "kept")
	conf := textFile(t, "ue.conf", fmt.Sprintf("[rf]\ndevice_name = file\ndevice_args = rx_file0=%s,rx_file1=%s,tx_file=%s,base_srate=%v\n"+
		"dl_earfcn = 3400\n[rrc]\nue_category = 7\n[usim]\nimsi = 001010123456780", dead, live, uplink, rate))
	h := hear(t, "run", "--config", conf, "--until", "si")
	require.Equal(t, exitOK, h.status, h.stderr)
	assert.InDelta(t, 2685e6, h.events["cell"][0]["freq_hz"], 1e3)
	assert.Contains(t, h.stderr, "ue_category 7 is taken as 4")
	assert.Equal(t, "kept", string(contentOf(t, uplink)))
	assert.Contains(t, hear(t, "run", "--config", conf, "--pcap", dead).stderr, "is also the input")
}
