package settings

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lteue/lteue/internal/host/suggest"
)

// srsUESection matches a line that only a ue.conf has.
var srsUESection = regexp.MustCompile(`(?im)^ *(\[ *(rf|usim|rat\.eutra|gw|nas|rrc|phy) *\]|(rf|usim|rat\.eutra)\.\w+ *=)`)

// renamed maps the keys of srsUE that mean the same as a flag.
var renamed = map[string]string{
	"rf.srate": "rate", "rf.nof_antennas": "antennas", "rf.rx_gain": "rx-gain", "rf.tx_gain": "tx-gain", "rf.time_adv_nsamples": "tx-delay",
	"rat.eutra.dl_earfcn": "earfcn", "rat.eutra.dl_freq": "freq", "rat.eutra.ul_freq": "ul-freq",
	"usim.imsi": "imsi", "usim.imei": "imei", "usim.k": "k", "usim.opc": "opc", "usim.op": "op",
	"rrc.ue_category": "category", "nas.apn": "apn", "gw.netns": "netns", "gw.ip_devname": "tun", "phy.cqi_fixed": "force-cqi",
}

// conf holds the keys of a ue.conf that are still to be translated, by "section.key".
type conf struct {
	values map[string]string
	File
}

func parseSRSUE(text string) (*File, error) {
	values, err := parseINI(text)
	if err != nil {
		return nil, err
	}
	c := &conf{values: values}
	for _, translate := range []func() error{c.radio, c.usim, c.cell, c.capture} {
		if err := translate(); err != nil {
			return nil, err
		}
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		name, used := renamed[key]
		// A negative number is how srsUE spells "automatic", but for the delay.
		automatic := strings.EqualFold(values[key], "auto") || strings.HasPrefix(values[key], "-") && name != "tx-delay"
		switch {
		case !used:
			c.Ignored = append(c.Ignored, key)
		case !automatic:
			c.set(name, key, values[key])
		}
	}
	slices.Sort(c.Ignored)
	return &c.File, nil
}

// parseINI reads the dialect of Boost's program_options: # starts a comment anywhere, and nothing is quoted.
func parseINI(text string) (map[string]string, error) {
	values, section := map[string]string{}, ""
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		line = strings.TrimSpace(line)
		key, value, assigns := strings.Cut(line, "=")
		switch {
		case line == "" || line[0] == ';':
		case line[0] == '[' && strings.HasSuffix(line, "]"):
			section = strings.TrimSpace(line[1:len(line)-1]) + "."
		case !assigns:
			return nil, fmt.Errorf("line %d is neither a [section] nor key = value: correct it, or start it with #", i+1)
		default:
			key, value = strings.ToLower(section+strings.TrimSpace(key)), strings.Trim(value, ` "'`)
			if earlier, ok := values[key]; ok && earlier != value {
				return nil, fmt.Errorf("line %d gives %.40s a second value: keep one", i+1, key)
			}
			if value != "" {
				values[key] = value
			}
		}
	}
	return values, nil
}

func (c *conf) set(name, key, value string) {
	c.Common = append(c.Common, Setting{Name: name, Key: key, Value: value})
}

func (c *conf) take(key string) string {
	defer delete(c.values, key)
	return c.values[key]
}

func (c *conf) ignore(keys ...string) {
	for _, key := range keys {
		if c.take(key) != "" {
			c.Ignored = append(c.Ignored, key)
		}
	}
}

func (c *conf) radio() error {
	name, args := strings.ToLower(c.take("rf.device_name")), c.take("rf.device_args")
	if strings.EqualFold(args, "auto") {
		args = ""
	}
	if (name == "" || name == "auto") && strings.Contains(args, "x_port") {
		name = "zmq"
	}
	switch name {
	case "", "auto":
	case "zmq":
		c.set("radio", "rf.device_name", "zmq")
		c.ignore("rf.rx_gain", "rf.tx_gain", "rf.srate", "rf.time_adv_nsamples", "rf.nof_antennas") // the link's arguments say it all
	case "uhd", "bladerf", "soapy", "soapysdr", "lime":
		c.set("radio", "rf.device_name", "soapy")
		args = c.soapyArguments(name, args)
	default:
		return fmt.Errorf("rf.device_name: %w", suggest.Unknown("radio", name, []string{"zmq", "uhd", "bladerf", "soapy"}))
	}
	if args != "" {
		c.set("radio-args", "rf.device_args", args)
	}
	return nil
}

// soapyArguments names the driver, and turns into flags the arguments that srsUE itself acts on.
func (c *conf) soapyArguments(device, args string) string {
	own := map[string]string{"clock": "clock", "rxant": "rx-antenna", "txant": "tx-antenna"}
	var kept []string
	if !strings.HasPrefix(device, "soapy") && !strings.Contains(args, "driver=") {
		kept = append(kept, "driver="+device)
	}
	for argument := range strings.SplitSeq(args, ",") {
		key, value, _ := strings.Cut(argument, "=")
		if flag, ok := own[strings.TrimSpace(key)]; ok {
			c.set(flag, "rf.device_args", strings.TrimSpace(value))
		} else if strings.TrimSpace(argument) != "" {
			kept = append(kept, strings.TrimSpace(argument))
		}
	}
	return strings.Join(kept, ",")
}

func (c *conf) usim() error {
	if mode := strings.ToLower(c.take("usim.mode")); mode != "" && mode != "soft" {
		return fmt.Errorf("usim.mode is %.20q, but lteue reads no SIM card: use mode = soft, with the keys", mode)
	}
	switch algorithm := strings.ToLower(c.take("usim.algo")); algorithm {
	case "", "milenage":
	case "xor":
		c.set("xor", "usim.algo", "true")
		c.ignore("usim.opc", "usim.op")
	default:
		return fmt.Errorf("usim.algo: %w", suggest.Unknown("algorithm", algorithm, []string{"milenage", "xor"}))
	}
	return nil
}

func (c *conf) cell() error {
	if first, _, several := strings.Cut(c.values["rat.eutra.dl_earfcn"], ","); several {
		c.values["rat.eutra.dl_earfcn"] = strings.TrimSpace(first)
		c.Ignored = append(c.Ignored, "rat.eutra.dl_earfcn after the first")
	}
	group, noGroup := strconv.Atoi(c.values["phy.force_n_id_1"])
	sector, noSector := strconv.Atoi(c.values["phy.force_n_id_2"])
	if noGroup == nil && noSector == nil && group >= 0 && sector >= 0 {
		c.set("pci", "phy.force_N_id_1", strconv.Itoa(3*group+sector)) // TS 36.211 6.11
		delete(c.values, "phy.force_n_id_1")
		delete(c.values, "phy.force_n_id_2")
	}
	return nil
}

func (c *conf) capture() error {
	layers := strings.Split(strings.ReplaceAll(strings.ToLower(c.take("pcap.enable")), " ", ""), ",")
	if slices.Contains(layers, "mac") || slices.Contains(layers, "true") {
		if path := c.take("pcap.mac_filename"); path != "" {
			c.set("pcap", "pcap.mac_filename", path)
		}
	}
	return nil
}
