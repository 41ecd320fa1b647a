package settings

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/host/units"
)

var (
	// argumentFlags are the device arguments that have flags.
	argumentFlags = map[string]string{"clock": "clock", "rxant": "rx-antenna", "txant": "tx-antenna"}
	// soapyNames are those that SoapyUHD has under another name.
	soapyNames = map[string]string{"rx_subdev_spec": "rx_subdev", "tx_subdev_spec": "tx_subdev"}
	// srsRANsOwn matches those that srsRAN acts on itself, and keeps from the driver.
	srsRANsOwn = regexp.MustCompile(`^(sampling_rate|otw_format|spp|log_?level|id|config|(lo|force|dsp)_freq_\w+|[rt]x_freq\d*)$`)
	// ofHardware matches those that are left over from a USRP or a LimeSDR in a file that now names ZeroMQ.
	ofHardware = regexp.MustCompile(`^(type|serial|addr|driver|clock|[rt]xant|master_clock_rate|sampling_rate|lo_freq_\w+|num_\w+_frames|\w+_(frame|buff)_size)$`)
	// limePort matches a connector that only a LimeSDR has.
	limePort = regexp.MustCompile(`(?i)xant *= *(LNA[HLW]|BAND[12])`)
)

// argument is one of device_args. A bare word has no value.
type argument struct{ key, value string }

func splitArguments(args string) (list []argument) {
	for item := range strings.SplitSeq(args, ",") {
		key, value, _ := strings.Cut(item, "=")
		a := argument{strings.Trim(key, ` "'`), strings.Trim(value, ` "'`)}
		if a.key != "" && !strings.EqualFold(a.key, "auto") {
			list = append(list, a)
		}
	}
	return list
}

func (c *conf) radio() error {
	hasRadio := false
	for key := range c.values {
		hasRadio = hasRadio || strings.HasPrefix(key, "rf.")
	}
	name, args := strings.ToLower(c.take("rf.device_name")), strings.TrimRight(c.take("rf.device_args"), "; ")
	if name == "" || name == "auto" {
		if !hasRadio {
			return nil
		}
		name = c.automaticDevice(args)
	}
	var kept []string
	switch name {
	case "zmq", "file":
		c.set("radio", "rf.device_name", name)
		c.ignore("rf.rx_gain", "rf.tx_gain", "rf.srate", "rf.time_adv_nsamples", "rf.nof_antennas") // the arguments say it all
		for _, a := range c.usable(args, ofHardware) {
			kept = append(kept, a.key+"="+a.value)
		}
	case "uhd", "bladerf", "soapy", "soapysdr", "lime", "limesdr":
		c.set("radio", "rf.device_name", "soapy")
		kept = c.soapyArguments(strings.TrimSuffix(name, "sdr"), args)
		if c.values["rat.eutra.dl_earfcn"] == "" && c.values["rat.eutra.dl_freq"] == "" {
			c.values["rat.eutra.dl_earfcn"], c.notes["earfcn"] = "3400", "it has no dl_earfcn, so the carrier is srsUE's default, 3400"
		}
	default:
		return fmt.Errorf("rf.device_name: %w", suggest.Unknown("radio", name, []string{"zmq", "file", "uhd", "bladerf", "soapy"}))
	}
	if len(kept) > 0 {
		c.set("radio-args", "rf.device_args", strings.Join(kept, ","))
	}
	return nil
}

// automaticDevice stands in for srsUE's trying each driver in turn, of which UHD is the first.
func (c *conf) automaticDevice(args string) string {
	switch {
	case strings.Contains(args, "x_port"):
		return "zmq"
	case strings.Contains(args, "x_file"):
		return "file"
	case strings.Contains(args, "driver=") || limePort.MatchString(args):
		return "soapy"
	}
	c.notes["radio-args"] = "it has no device_name, so its radio is taken to be a USRP"
	return "uhd"
}

// usable returns the arguments but for bare words and unwanted keys, which it lists as ignored.
func (c *conf) usable(args string, unwanted *regexp.Regexp) []argument {
	return slices.DeleteFunc(splitArguments(args), func(a argument) bool {
		ignored := a.value == "" || unwanted.MatchString(a.key)
		if ignored {
			c.Ignored = append(c.Ignored, fmt.Sprintf("rf.device_args' %.40s", a.key))
		}
		return ignored
	})
}

// soapyArguments names the driver, and turns into flags the arguments that srsUE itself acts on.
func (c *conf) soapyArguments(driver, args string) (kept []string) {
	args, _, several := strings.Cut(args, ";")
	if several {
		c.Ignored = append(c.Ignored, "rf.device_args after the first device")
	}
	if driver == "soapy" && limePort.MatchString(args) {
		driver = "lime"
	}
	list := c.usable(args, srsRANsOwn)
	if driver != "soapy" && !slices.ContainsFunc(list, func(a argument) bool { return a.key == "driver" }) {
		kept = append(kept, "driver="+driver)
	}
	for _, a := range list {
		if flag, ok := argumentFlags[a.key]; ok {
			c.set(flag, "rf.device_args", a.value)
		} else {
			kept = append(kept, cmp.Or(soapyNames[a.key], a.key)+"="+a.value)
		}
	}
	return kept
}

// FileRadio is srsRAN's file radio: a file of cf32 samples for each antenna.
type FileRadio struct {
	Paths []string
	Rate  float64
	// Transmits is set if the arguments name a file for the uplink too.
	Transmits bool
}

var fileKey = regexp.MustCompile(`^([rt]x_file)([0-3]?)$`)

// ParseFileRadio reads the device_args of srsRAN's file radio.
func ParseFileRadio(args string) (FileRadio, error) {
	const example = "rx_file=downlink.cf32,base_srate=23.04e6"
	radio := FileRadio{Rate: 23.04e6}
	for _, a := range splitArguments(args) {
		switch parts := fileKey.FindStringSubmatch(a.key); {
		case a.key == "base_srate":
			rate, err := units.ParseHz(a.value)
			if err != nil {
				return radio, fmt.Errorf("base_srate: %w", err)
			}
			radio.Rate = rate
		case a.key == "id":
		case parts == nil:
			return radio, suggest.Unknown("device argument", a.key, []string{"rx_file", "rx_file1", "tx_file", "base_srate"})
		case parts[1] == "tx_file":
			radio.Transmits = true
		default:
			antenna, _ := strconv.Atoi(parts[2]) // 0 when absent
			radio.Paths = append(radio.Paths, make([]string, max(antenna+1-len(radio.Paths), 0))...)
			if radio.Paths[antenna] != "" {
				return radio, fmt.Errorf("%s is given twice: number further files from 1", a.key)
			}
			radio.Paths[antenna] = a.value
		}
	}
	if len(radio.Paths) == 0 || slices.Contains(radio.Paths, "") {
		return radio, errors.New("the file radio needs an rx_file for each antenna, numbered from 0, as in " + example)
	}
	return radio, nil
}
