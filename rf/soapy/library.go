package soapy

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lteue/lteue/rf/internal/deviceargs"
)

const (
	remotePrefix = "remote:"
	// remoteTimeout is how long a server may take to answer, in µs. After SoapyRemote's own
	// 100 ms, a busy host or a slow link looks like a server without a radio.
	remoteTimeout = "5000000"
)

// usualKeys are the device arguments whose misspelling a driver would ignore in silence.
var usualKeys = []string{
	"driver", "serial", "remote", "product", "master_clock_rate", "clock", "clock_source", "time_source",
	"num_recv_frames", "num_send_frames", "recv_frame_size", "send_frame_size", "rx_subdev", "tx_subdev", "rxant", "txant", "realtime",
}

// Library describes the installed SoapySDR.
type Library struct {
	Version string
	Modules []Module
}

// Module is one of SoapySDR's plug-ins.
type Module struct {
	Path string
	// Drivers are the names that it answers to in "driver=".
	Drivers []string
	// Fault says why it is unusable, if it is.
	Fault string
}

// Installed loads the library and its modules. It looks for no device.
func Installed() (Library, error) {
	lib, err := load()
	if err != nil {
		return Library{}, err
	}
	return lib.describe(), nil
}

// Find lists the devices that match a device string, which must name a driver.
func Find(deviceArgs string) ([]map[string]string, error) {
	args, err := parseArgs(deviceArgs)
	if err != nil {
		return nil, err
	}
	lib, err := load()
	if err != nil {
		return nil, err
	}
	return lib.enumerate(args.String())
}

// arguments is a SoapySDR device string.
type arguments map[string]string

func parseArgs(text string) (arguments, error) {
	pairs, err := deviceargs.Split(text)
	if err != nil {
		return nil, refuse("%w", err)
	}
	args := arguments{}
	for _, pair := range pairs {
		key := strings.TrimRight(strings.TrimPrefix(pair.Key, remotePrefix), "0123456789")
		nearest := deviceargs.Nearest(key, usualKeys)
		if key != nearest && deviceargs.Distance(strings.ToLower(key), nearest) <= min(len(nearest)/5, 2) {
			return nil, refuse("the device argument %.40s would be ignored: did you mean %s?", pair.Key, nearest)
		}
		args[pair.Key] = pair.Value
	}
	// Without these, every module searches, and some search the network.
	switch {
	case args["driver"] == "":
		return nil, refuse("the device arguments name no driver: give one, such as driver=uhd, driver=lime, driver=rtlsdr or driver=hackrf")
	case args["driver"] == "remote" && (args["remote"] == "" || args[remotePrefix+"driver"] == ""):
		return nil, refuse("a remote radio needs its host and driver, as in driver=remote,remote=tcp://HOST:55132,remote:driver=uhd")
	case args["driver"] == "remote" && args[remotePrefix+"timeout"] == "":
		args[remotePrefix+"timeout"] = remoteTimeout
	}
	return args, nil
}

func (a arguments) String() string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(a)) {
		pairs = append(pairs, key+"="+a[key])
	}
	return strings.Join(pairs, ",")
}

// lookup returns a key's value, whether it is meant for this host or the remote one.
func (a arguments) lookup(key string) string {
	if value := a[remotePrefix+key]; value != "" {
		return value
	}
	return a[key]
}

// debianModules has the ending of each driver's package.
var debianModules = map[string]string{"uhd": "uhd", "lime": "lms7", "rtlsdr": "rtlsdr", "hackrf": "hackrf", "bladerf": "bladerf", "airspy": "airspy", "remote": "remote"}

// notFound explains an enumeration without result.
func notFound(lib library, args arguments) error {
	var drivers []string
	for _, m := range lib.describe().Modules {
		drivers = append(drivers, m.Drivers...)
	}
	switch driver := args["driver"]; {
	case !slices.Contains(drivers, driver):
		advice := "check its name, or install its module"
		if module, known := debianModules[driver]; known {
			advice = "install its module, which on Debian is soapysdr-module-" + module
		}
		if driver == "plutosdr" {
			advice = "install or build its module, SoapyPlutoSDR, which Debian 12 lacks"
		}
		return fmt.Errorf("SoapySDR has no driver %.40q (installed: %q): %s", driver, drivers, advice)
	case driver == "remote":
		return fmt.Errorf("no device matches %s: check that SoapySDRServer runs on that host, and that it finds the radio", args)
	}
	return fmt.Errorf("no device matches %s: check its cable, power and USB permissions, and that no other program holds it", args)
}
