package settings

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const k, opc = "000102030405060708090a0b0c0d0e0f", "101112131415161718191a1b1c1d1e1f"

func values(list []Setting) map[string]string {
	m := map[string]string{}
	for _, s := range list {
		m[s.Name] = s.Value
	}
	return m
}

func fixture(tb testing.TB, name string) string {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(tb, err)
	return string(data)
}

func read(data string) (*File, error) {
	text, err := normalise([]byte(data))
	if err != nil {
		return nil, err
	}
	return parse(text)
}

func TestVersion1(t *testing.T) {
	file, err := Load("testdata/v1.toml")
	require.NoError(t, err)
	assert.Equal(t, map[string]string{
		"radio": "zmq", "radio-args": "tx_port=tcp://*:2001,rx_port=tcp://localhost:2000,base_srate=23.04e6",
		"earfcn": "3350", "pci": "1,2", "max-offset": "200000", "imsi": "001010123456780", "k": k, "opc": opc,
	}, values(file.Common))
	assert.Equal(t, map[string]string{"no-tun": "true", "duration": "10s"}, values(file.Commands["run"]))
}

func TestSRSUE(t *testing.T) {
	file, err := Load("testdata/ue.conf")
	require.NoError(t, err)
	assert.Equal(t, map[string]string{
		"radio": "soapy", "radio-args": "driver=uhd,type=b200", "clock": "external", "tx-gain": "70", "earfcn": "3350",
		"pcap": "ue.pcap", "pci": "31", "imsi": "001010123456780", "k": k, "opc": opc,
	}, values(file.Common))
	assert.Equal(t, []string{"rat.eutra.dl_earfcn after the first", "rf.freq_offset"}, file.Ignored)

	file, err = read("[rf]\ntx_gain=80\ndevice_args=tx_port=tcp://*:2001,id=ue\n[usim]\nalgo=xor\nopc=" + opc)
	require.NoError(t, err)
	assert.Equal(t, map[string]string{"radio": "zmq", "radio-args": "tx_port=tcp://*:2001,id=ue", "xor": "true"}, values(file.Common))
	assert.Equal(t, []string{"rf.tx_gain", "usim.opc"}, file.Ignored)
}

func inUTF16(order binary.AppendByteOrder, mark string) func(string) string {
	return func(text string) string {
		var data []byte
		for _, unit := range utf16.Encode([]rune(mark + text)) {
			data = order.AppendUint16(data, unit)
		}
		return string(data)
	}
}

func TestReadsTheSameHoweverSaved(t *testing.T) {
	ways := map[string]func(string) string{
		"BOM":          func(s string) string { return "\uFEFF" + s },
		"CRLF":         strings.NewReplacer("\n", "\r\n").Replace,
		"CR":           strings.NewReplacer("\n", "\r").Replace,
		"tabs":         strings.NewReplacer(" = ", "\t=\t\t", "\n", " \t\n\t").Replace,
		"no spaces":    strings.NewReplacer(" = ", "=").Replace,
		"hard spaces":  strings.NewReplacer(" ", "\u00A0").Replace,
		"wide tables":  strings.NewReplacer("[", "[ ", "]", " ]").Replace,
		"Latin-1":      func(s string) string { return "# \xb5s\n" + s },
		"UTF-16":       inUTF16(binary.LittleEndian, "\uFEFF"),
		"UTF-16, bare": inUTF16(binary.BigEndian, ""),
	}
	for _, name := range []string{"v1.toml", "ue.conf"} {
		want, err := read(fixture(t, name))
		require.NoError(t, err)
		for way, save := range ways {
			got, err := read(save(fixture(t, name)))
			assert.NoError(t, err, "%s, %s", name, way)
			assert.Equal(t, want, got, "%s, %s", name, way)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"version = 2":                      "versions 1 to 1",
		"\n\nimsi = 001010123456780":       "line 3",
		"k = " + k:                         "quotes",
		"rx-gain = 1\nrx_gain = 2":         "the same key",
		"[run]\nwhen = 2020-01-01":         "[run]: when",
		"[usim]\nmode = pcsc":              "no SIM card",
		"[usim]\nalgo = milenge":           `the nearest is "milenage"`,
		"[usim]\n" + k:                     "line 2",
		"[rf]\nsrate = 1\nsrate = 2":       "second value",
		"[rf]\ndevice_name = zqm":          `the nearest is "zmq"`,
		"[rat.eutra]\nnof_carriers = 0":    "5G NR standalone",
		"[rat.nr]\nnof_carriers = 1":       "meant for 5G",
		"[rf]\nul_earfcn = 3350":           "not an uplink channel",
		"abc\x00":                          "not text",
		strings.Repeat("#", MaxSize) + "#": "larger",
	} {
		_, err := read(text)
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), k[:8])
	}
}

// checkDamaged holds for any input: there is a result or an error, and no error gives a key away.
func checkDamaged(t *testing.T, text string) {
	file, err := read(text)
	assert.NotEqual(t, file == nil, err == nil)
	if err != nil {
		assert.NotContains(t, err.Error(), k[4:16])
	}
}

func TestDamagedFiles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"v1.toml", "ue.conf"} {
		whole := fixture(t, name)
		for range 2000 {
			at := random.IntN(len(whole) - 8)
			checkDamaged(t, whole[:at]+string(`"[]=.# `[random.IntN(7)])+whole[at+random.IntN(8):])
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(fixture(f, "v1.toml"))
	f.Add(fixture(f, "ue.conf"))
	f.Fuzz(checkDamaged)
}

func TestUEConfAsPeopleHaveIt(t *testing.T) {
	const zmq = "rx_port=ipc://a,base_srate=11.52e6"
	type flags = map[string]string
	for text, want := range map[string]flags{
		"[rf]\ndl_earfcn=3400\nnof_rx_ant=2\ntx_gain[0]=70\n[pcap]\nenable=true\nfilename=a.pcap\n[expert]\ncqi_fixed=9": {
			"radio": "soapy", "radio-args": "driver=uhd", "earfcn": "3400", "antennas": "2", "tx-gain": "70", "pcap": "a.pcap", "force-cqi": "9",
		},
		"[rf]\ndevice_name=uhd\ndevice_args=type=x300,clock=external,sampling_rate=11.52e6,lo_freq_offset_hz=23.04e6,recv_frame_size=8000,rx_subdev_spec=A:0 B:0,silent,None": {
			"radio": "soapy", "radio-args": "driver=uhd,type=x300,recv_frame_size=8000,rx_subdev=A:0 B:0", "clock": "external", "earfcn": "3400",
		},
		"[rf]\ndevice_args=serial=A;serial=B\ndl_earfcn=3400\n[rat.eutra]\ndl_earfcn=2850\nul_earfcn=20900": {
			"radio": "soapy", "radio-args": "driver=uhd,serial=A", "earfcn": "2850", "ul-freq": "2515000000",
		},
		"[rf]\ndevice_name=soapy\ndevice_args=id=2,rxant=LNAH":                        {"radio": "soapy", "radio-args": "driver=lime", "rx-antenna": "LNAH", "earfcn": "3400"},
		"[rf]\ndevice_name=zmq\ndevice_args=clock=external," + zmq + ",normal;":       {"radio": "zmq", "radio-args": zmq},
		"[rf]\ndevice_name=file\ndevice_args=rx_file=dl.bin\nrx_gain=40":              {"radio": "file", "radio-args": "rx_file=dl.bin"},
		"[rrc]\nue_category=7\n[rat.nr]\nnof_carriers=0\n[rat.eutra]\nnof_carriers=2": {"category": "4"},
		"[rrc]\nue_category=8":  {"category": "5"},
		"[rrc]\nue_category=0":  {"category": "1"},
		"[rrc]\nue_category=21": {"category": "4"},
	} {
		file, err := read(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, values(file.Common), text)
	}
	file, err := read("[rf]\ndevice_args=None,spp=1\ndl_earfcn=3400\n[rat.eutra]\ndl_earfcn=2850\n[rrc]\nue_category=7")
	require.NoError(t, err)
	assert.Equal(t, []string{"rf.device_args' None", "rf.device_args' spp", "rf.dl_earfcn"}, file.Ignored)
	assert.Regexp(t, "USRP.*7 is taken as 4", fmt.Sprint(file.Common))
}

func TestFileRadio(t *testing.T) {
	radio, err := ParseFileRadio("rx_file1=b, rx_file0=a,tx_file=up,base_srate=1.92e6")
	require.NoError(t, err)
	assert.Equal(t, FileRadio{Paths: []string{"a", "b"}, Rate: 1.92e6, Transmits: true}, radio)
	for args, want := range map[string]string{"tx_file=a": "needs an rx_file", "rx_file1=a": "from 0", "rx_file=a,rx_file0=b": "twice", "rxfile=a": `"rx_file"`} {
		_, err := ParseFileRadio(args)
		assert.ErrorContains(t, err, want, args)
	}
}

func numbered(format string, n int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestLimits(t *testing.T) {
	dots := "a" + strings.Repeat(".a", 20_000)
	for text, want := range map[string]error{
		dots + " = 1": errDeep, "[" + dots + "]": errDeep, "[[" + dots + "]]": errDeep, "a = {" + dots + " = 1}": errDeep,
		"a = " + strings.Repeat("[", 99) + strings.Repeat("]", 99):         errDeep,
		"a = " + strings.Repeat("{a=", 99) + "1" + strings.Repeat("}", 99): errDeep,
		numbered("k%d = 1\n", 60_000):                                      errManyKeys, numbered("[t%d]\n", 60_000): errManyKeys, numbered("[[t%d]]\n", 60_000): errManyKeys,
		"a = {" + numbered("k%d=1,", 60_000) + "z=1}": errManyKeys,
		"a = [" + numbered("%d,", 60_000) + "]":       errManyValues,
		"a = '" + strings.Repeat("x", 5000) + "'":     errLongText,
		"[rf]\n" + numbered("k%d = 1\n", 60_000):      errManyKeys,
		"[rf]\n" + dots + " = 1":                      errLongText,
	} {
		_, err := read(text)
		assert.ErrorContains(t, err, want.Error(), "%.20s", text)
	}
	_, err := ParseTOML(numbered("[[case]]\nname = '%d'\nexpect.cell = {pci = 1}\n", 10_000), 1)
	require.NoError(t, err, "the same keys in many tables")
	_, err = ParseTOML("\n\n"+dots+"=1", 1)
	assert.ErrorContains(t, err, "line 3: ")
}
