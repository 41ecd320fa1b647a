package doctor

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/rf/soapy"
)

// patient is a healthy host with a B210, until a test spoils it.
type patient struct {
	Examination
	files    fstest.MapFS
	library  soapy.Library
	jitter   time.Duration
	perPRB   time.Duration
	warnings []realtime.Warning
	searches []string
}

const usb, governor = "sys/bus/usb/devices/2-1/", "sys/devices/system/cpu/cpufreq/policy3/scaling_governor"

func (p *patient) write(path, text string) {
	p.files[path] = &fstest.MapFile{Data: []byte(text + "\n")}
}

func newPatient() *patient {
	p := &patient{files: fstest.MapFS{}, jitter: 40 * time.Microsecond, perPRB: time.Microsecond}
	p.library = soapy.Library{Version: "0.8.1", Modules: []soapy.Module{{Drivers: []string{"uhd", "remote", "plutosdr", "lime", "bladerf"}}}}
	for path, text := range map[string]string{
		usb + "idVendor": "2500", usb + "idProduct": "0020", usb + "busnum": "2", usb + "devnum": "14", usb + "speed": "5000", governor: "performance",
	} {
		p.write(path, text)
	}
	p.Host = Host{
		Files: p.files, Writable: func(path string) bool { return path == "/dev/bus/usb/002/014" }, Cores: 4,
		Library: func() (soapy.Library, error) { return p.library, nil },
		Find: func(args string) ([]map[string]string, error) {
			p.searches = append(p.searches, args)
			if !strings.Contains(args, "b200") {
				return nil, nil
			}
			return []map[string]string{{"product": "B210", "serial": "31A"}}, nil
		},
		Jitter: func(context.Context, realtime.Request) (*realtime.Histogram, []realtime.Warning) {
			delays := new(realtime.Histogram)
			delays.Add(p.jitter)
			return delays, p.warnings
		},
		Cost: func(prb, antennas int) (time.Duration, error) { return time.Duration(prb*antennas) * p.perPRB, nil },
	}
	return p
}

// examine leaves out the SIMD level, which is this machine's own.
func (p *patient) examine(t *testing.T) (report string) {
	p.Report = func(f Finding) {
		assert.Equal(t, f.Grade == Good, f.Fix == "", "%+v", f)
		if f.Check != "simd" {
			report += fmt.Sprintf("%s %s: %s => %s\n", f.Grade, f.Check, f.Text, f.Fix)
		}
	}
	require.NoError(t, p.Run(t.Context()))
	return report
}

func TestAHealthyHostHasNoFindingsAndOnlyUSBIsSearched(t *testing.T) {
	p := newPatient()
	report := p.examine(t)
	assert.NotRegexp(t, "(?m)^(warn|fail)", report)
	assert.Contains(t, report, "B210: --radio-args driver=uhd,type=b200,serial=31A")
	assert.Contains(t, report, "20 MHz: is held with two antennas")
	assert.Equal(t, []string{"driver=uhd,type=b200", "driver=lime", "driver=bladerf"}, p.searches)
}

func TestEachFaultIsFoundWithItsFix(t *testing.T) {
	for want, spoil := range map[string]func(*patient){
		`warn library: absent \(why\); .* => install it`: func(p *patient) {
			p.Library = func() (soapy.Library, error) { return soapy.Library{}, errors.New("absent (why): install it") }
		},
		"warn modules: old.so: ABI .* => install it again": func(p *patient) { p.library.Modules[0].Path, p.library.Modules[0].Fault = "old.so", "ABI 0.7" },
		"warn usb: .* => install soapysdr-module-uhd":      func(p *patient) { p.library.Modules = nil },
		"warn usb: .*/dev/bus/usb/002/015 => .*udev":       func(p *patient) { p.write(usb+"devnum", "15") },
		"warn usb: .*480 Mb/s => use a USB 3":              func(p *patient) { p.write(usb+"speed", "480") },
		"fail devices: no device matches driver=lime":      func(p *patient) { p.DeviceArgs = "driver=lime" },
		"warn network: .*212992 bytes.* => sudo sysctl": func(p *patient) {
			p.DeviceArgs = "driver=uhd,addr=a"
			p.write("proc/sys/net/core/rmem_max", "212992")
		},
		"warn usb: the bladeRF .*480 Mb/s": func(p *patient) {
			p.write(usb+"idVendor", "2cf0")
			p.write(usb+"idProduct", "5250")
			p.write(usb+"speed", "480")
		},
		"ok usb: the PlutoSDR .*480 Mb/s": func(p *patient) {
			p.write(usb+"idVendor", "0456")
			p.write(usb+"idProduct", "b673")
			p.write(usb+"speed", "480")
		},
		"warn cores": func(p *patient) { p.Cores = 1 },
		"warn governor: .*powersave.* => echo perf":                                      func(p *patient) { p.write(governor, "powersave") },
		"warn real-time: refused => raise rtprio":                                        func(p *patient) { p.warnings = []realtime.Warning{{Text: "refused: raise rtprio"}} },
		"(?s)warn jitter.*ok bandwidth: 10 MHz.*warn bandwidth: 20 MHz: can be received": func(p *patient) { p.jitter = 1350 * time.Microsecond },
		"(?s)5 MHz: is held with two.*10 MHz: is held with one.*20 MHz: is not held":     func(p *patient) { p.perPRB = 8 * time.Microsecond },
		"fail bandwidth: 1.4 MHz: is not held":                                           func(p *patient) { p.perPRB = time.Millisecond },
	} {
		p := newPatient()
		spoil(p)
		assert.Regexp(t, want, p.examine(t))
	}
}
