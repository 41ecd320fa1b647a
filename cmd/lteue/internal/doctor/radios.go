package doctor

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/lteue/lteue/rf"
)

// usbFamily is a kind of radio on USB.
type usbFamily struct {
	name, driver string
	// search is a device string that stays off the network; empty if the driver has none.
	search string
	// module and rules are Debian's packages, where it has them.
	module, rules string
	// ids are USB vendors and products.
	ids        []string
	superSpeed bool
}

var usbFamilies = []usbFamily{
	{"USRP B2xx", "uhd", "driver=uhd,type=b200", "soapysdr-module-uhd", "uhd-host", []string{"2500:0020", "2500:0021", "2500:0022", "3923:7813", "3923:7814"}, true},
	{"LimeSDR", "lime", "driver=lime", "soapysdr-module-lms7", "limesuite-udev", []string{"1d50:6108", "0403:601f"}, true},
	{"bladeRF", "bladerf", "driver=bladerf", "soapysdr-module-bladerf", "libbladerf2", []string{"2cf0:5250", "2cf0:5246"}, true},
	{"RTL-SDR", "rtlsdr", "driver=rtlsdr", "soapysdr-module-rtlsdr", "rtl-sdr", []string{"0bda:2832", "0bda:2838"}, false},
	{"HackRF", "hackrf", "driver=hackrf", "soapysdr-module-hackrf", "hackrf", []string{"1d50:6089"}, false},
	{"PlutoSDR", "plutosdr", "", "SoapyPlutoSDR", "libiio0", []string{"0456:b673"}, false},
}

// lacking reports something that only a SoapySDR radio needs: a failure if one was named.
func (e *Examination) lacking(check, text, fix string) {
	grade := Warning
	if e.DeviceArgs != "" {
		grade = Failure
	}
	e.Report(Finding{Check: check, Grade: grade, Text: text, Fix: fix})
}

func (e *Examination) checkRadios() error {
	if e.HostOnly {
		return nil
	}
	drivers, loaded := e.checkLibrary()
	if loaded {
		if err := e.checkDevices(drivers); err != nil {
			return err
		}
	}
	// After the search, since a USRP is a USB 2 device until that has loaded its firmware.
	e.checkUSB(drivers)
	if strings.Contains(e.DeviceArgs, "remote") || strings.Contains(e.DeviceArgs, "addr") {
		e.checkSocketBuffers()
	}
	return nil
}

func (e *Examination) checkLibrary() (drivers []string, loaded bool) {
	library, err := e.Library()
	if err != nil {
		text, fix, _ := strings.Cut(err.Error(), "): ")
		if fix != "" {
			text += ")"
		}
		e.lacking("library", text+"; recordings and ZeroMQ work without it", cmp.Or(fix, "use a build with cgo"))
		return nil, false
	}
	e.good("library", "SoapySDR %s", library.Version)
	for _, module := range library.Modules {
		drivers = append(drivers, module.Drivers...)
		if module.Fault != "" {
			e.warn("modules", module.Path+": "+module.Fault, "install it again or remove it: a module must be built for this SoapySDR, and be there only once")
		}
	}
	slices.Sort(drivers)
	if len(drivers) == 0 {
		e.lacking("modules", "SoapySDR has no driver", "install your radio's module, such as soapysdr-module-uhd or soapysdr-module-lms7")
	} else {
		e.good("modules", "drivers: %s", strings.Join(drivers, ", "))
	}
	return drivers, true
}

func (e *Examination) checkDevices(drivers []string) error {
	var searches []string
	for _, family := range usbFamilies {
		if family.search != "" && slices.Contains(drivers, family.driver) {
			searches = append(searches, family.search)
		}
	}
	if e.DeviceArgs != "" {
		searches = []string{e.DeviceArgs}
	}
	count := 0
	for _, search := range searches {
		found, err := e.Find(search)
		if errors.Is(err, rf.ErrSetting) {
			return err
		}
		if err != nil {
			e.warn("devices", fmt.Sprintf("looking for %s: %v", search, err), "try the driver's own tool, such as uhd_find_devices or LimeUtil --find")
		}
		for _, device := range found {
			args := search
			if device["serial"] != "" && !strings.Contains(search, "serial") {
				args += ",serial=" + device["serial"]
			}
			e.good("devices", "%s: --radio-args %s", cmp.Or(device["product"], device["name"], device["label"], "a radio"), args)
		}
		count += len(found)
	}
	switch {
	case count > 0:
	case e.DeviceArgs != "":
		e.lacking("devices", "no device matches "+e.DeviceArgs,
			"check that its driver is listed above, its cable and power, and that no other program holds it; a USRP needs uhd_images_downloader once, and a remote radio SoapySDRServer")
	default:
		e.lacking("devices", "no radio was found on USB", "plug one in, or name one that is not looked for, as in --radio-args driver=uhd,addr=192.168.10.2 or driver=plutosdr")
	}
	return nil
}

func (e *Examination) checkUSB(drivers []string) {
	vendors, _ := fs.Glob(e.Files, "sys/bus/usb/devices/*/idVendor") // the pattern is valid
	for _, vendor := range vendors {
		attribute := func(name string) string { return e.read(path.Join(path.Dir(vendor), name)) }
		id := attribute("idVendor") + ":" + attribute("idProduct")
		i := slices.IndexFunc(usbFamilies, func(f usbFamily) bool { return slices.Contains(f.ids, id) })
		if i < 0 {
			continue
		}
		family, node := usbFamilies[i], fmt.Sprintf("/dev/bus/usb/%03s/%03s", attribute("busnum"), attribute("devnum"))
		const superSpeed = 5000
		switch speed, _ := strconv.ParseFloat(attribute("speed"), 64); {
		case !slices.Contains(drivers, family.driver):
			e.warn("usb", "a "+family.name+" is plugged in, and SoapySDR has no driver for it", "install "+family.module)
		case !e.Writable(node):
			e.warn("usb", "this user may not open the "+family.name+" at "+node, "install the udev rules of "+family.rules+", and plug it in again")
		case family.superSpeed && speed < superSpeed:
			e.warn("usb", fmt.Sprintf("the %s has a link of only %g Mb/s", family.name, speed), "use a USB 3 port and cable with no hub, or stay at --rate 3.84M")
		default:
			e.good("usb", "the %s has a link of %g Mb/s", family.name, speed)
		}
	}
}

func (e *Examination) checkSocketBuffers() {
	const wanted = 32 << 20 // 0.1 s of two channels at 20 MHz
	switch size, err := strconv.Atoi(e.read("proc/sys/net/core/rmem_max")); {
	case err != nil:
	case size < wanted:
		e.warn("network", fmt.Sprintf("a socket may buffer only %d bytes, so a short stall loses samples", size),
			fmt.Sprintf("sudo sysctl -w net.core.rmem_max=%d net.core.wmem_max=%[1]d", wanted))
	default:
		e.good("network", "a socket may buffer %d bytes", size)
	}
}
