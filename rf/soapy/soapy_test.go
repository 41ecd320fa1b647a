package soapy

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/rf"
)

func TestDeclarationsMatchTheRealHeaders(t *testing.T) {
	testenv.Program(t, "SoapySDRUtil")
	source := `
#include <SoapySDR/Device.h>
#include <SoapySDR/Logger.h>
#include <SoapySDR/Modules.h>
#include <SoapySDR/Version.h>
#include "api.h"
#define SAME(result, name, parameters, arguments) _Static_assert(__builtin_types_compatible_p(__typeof__(SoapySDR##name), result parameters), #name);
SOAPY_FUNCTIONS(SAME, SAME)
#define FIELD(ours, theirs, f) _Static_assert(sizeof(ours) == sizeof(theirs) && offsetof(ours, f) == offsetof(theirs, f) && \
	__builtin_types_compatible_p(__typeof__(((ours *)0)->f), __typeof__(((theirs *)0)->f)), #f);
FIELD(soapy_kwargs, SoapySDRKwargs, size) FIELD(soapy_kwargs, SoapySDRKwargs, keys) FIELD(soapy_kwargs, SoapySDRKwargs, vals)
FIELD(soapy_range, SoapySDRRange, minimum) FIELD(soapy_range, SoapySDRRange, maximum)
_Static_assert(__builtin_types_compatible_p(SoapySDRLogHandler, void (*)(unsigned, const char *)), "log handler");
`
	for name, value := range map[string]int{
		"TX": 0, "RX": 1, "TIMEOUT": codeTimeout, "STREAM_ERROR": codeStreamError, "CORRUPTION": codeCorruption, "OVERFLOW": codeOverflow,
		"NOT_SUPPORTED": codeNotSupported, "TIME_ERROR": codeTimeError, "UNDERFLOW": codeUnderflow,
		"END_BURST": flagEndBurst, "HAS_TIME": flagHasTime, "END_ABRUPT": flagEndAbrupt, "ERROR": logError, "WARNING": logWarning,
	} {
		source += fmt.Sprintf("_Static_assert(SOAPY_SDR_%s == %d, %[1]q);\n", name, value)
	}
	cmd := exec.Command(testenv.Program(t, "gcc"), "-fsyntax-only", "-I.", "-x", "c", "-")
	cmd.Stdin = strings.NewReader(source)
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func TestAMissingLibraryIsExplained(t *testing.T) {
	const variable = "LTEUE_SOAPY_LIBRARY"
	if os.Getenv(variable) != "libc.so.6" {
		cmd := exec.Command(os.Args[0], "-test.run="+t.Name())
		cmd.Env = append(os.Environ(), variable+"=libc.so.6")
		output, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", output)
		return
	}
	_, err := Open("driver=absent", Options{Frequency: 1e9})
	assert.ErrorIs(t, err, ErrNoLibrary)
	_, err = Installed()
	assert.ErrorIs(t, err, ErrNoLibrary)
}

func TestDeviceStrings(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "name no driver",
		"type=b200":                         "name no driver",
		"uhd":                               "not key=value",
		"driver=remote":                     "needs its host",
		"driver=uhd,master_clockrate=3e7":   "did you mean master_clock_rate?",
		"driver=uhd,Serial=1":               "did you mean serial?",
		"driver=remote,remote:clok=gpsdo":   "did you mean clock?",
		"driver=uhd,serial=1,serial=2":      "twice",
		"driver=uhd,num_recv_frame=1,a=b=c": "did you mean num_recv_frames?",
	} {
		_, err := parseArgs(text)
		assert.ErrorIs(t, err, rf.ErrSetting)
		assert.ErrorContains(t, err, want, text)
	}
	args, err := parseArgs(" driver=uhd, type=x300,addr0=a,second_addr=b,recv_buff_size=1,name=x,remote:mtu=9000,")
	require.NoError(t, err)
	assert.Equal(t, "addr0=a,driver=uhd,name=x,recv_buff_size=1,remote:mtu=9000,second_addr=b,type=x300", args.String())

	for given, want := range map[string]string{"": remoteTimeout, ",remote:timeout=7": "7"} {
		args, err = parseArgs("driver=remote,remote=tcp://host,remote:driver=uhd" + given)
		require.NoError(t, err)
		assert.Equal(t, want, args["remote:timeout"])
	}
}

func TestProfiles(t *testing.T) {
	for _, c := range []struct {
		found                  arguments
		name                   string
		bandwidth, rate, clock float64
	}{
		{arguments{"driver": "uhd", "type": "b200", "name": "x300"}, "USRP B2xx", 15e6, 23.04e6, 23.04e6},
		{arguments{"driver": "remote", "remote:driver": "uhd", "remote:type": "b200"}, "USRP B2xx", 12e6, 15.36e6, 30.72e6},
		{arguments{"driver": "uhd", "type": "x300"}, "USRP X3xx", 20e6, 23.04e6, 184.32e6},
		{arguments{"driver": "uhd", "type": "n3xx", "product": "n310"}, "USRP N3xx", 20e6, 30.72e6, 122.88e6},
		{arguments{"driver": "uhd", "type": "n3xx", "product": "n320"}, "USRP N32x", 5e6, 7.68e6, 245.76e6},
		{arguments{"driver": "uhd", "type": "usrp2"}, "USRP", 3e6, 3.84e6, 0},
		{arguments{"driver": "lime", "name": "LimeSDR Mini"}, "LimeSDR Mini", 20e6, 30.72e6, 0},
		{arguments{"driver": "lime", "name": "LimeSDR-USB"}, "LimeSDR", 1.4e6, 1.92e6, 0},
		{arguments{"driver": "rtlsdr"}, "RTL-SDR", 20e6, 1.92e6, 0},
		{arguments{"driver": "hackrf"}, "HackRF", 20e6, 19.2e6, 0},
		{arguments{"driver": "bladerf"}, "bladeRF", 20e6, 30.72e6, 0},
		{arguments{"driver": "bladerf"}, "bladeRF", 1.4e6, 3.84e6, 0},
		{arguments{"driver": "plutosdr"}, "PlutoSDR", 20e6, 3.84e6, 0},
		{arguments{"driver": "airspy"}, "generic", 10e6, 15.36e6, 0},
	} {
		p := profileOf(c.found)
		rate := p.rateFor(c.bandwidth, nil)
		assert.Equal(t, []any{c.name, c.rate, c.clock}, []any{p.name, rate, p.clockFor(rate)})
	}
	b2xx, generic := profileOf(arguments{"type": "b200"}), profileOf(nil)
	assert.Equal(t, []float64{30.72e6, 20e6, 40e6}, []float64{b2xx.clockFor(7.68e6), b2xx.clockFor(10e6), b2xx.clockFor(40e6)})
	fixed := []span{{2.5e6, 2.5e6}, {10e6, 10e6}}
	assert.Equal(t, []float64{2.5e6, 10e6, 10e6}, []float64{generic.rateFor(1.4e6, fixed), generic.rateFor(5e6, fixed), generic.rateFor(20e6, fixed)})
}
