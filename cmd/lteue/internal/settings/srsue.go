package settings

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/rf"
)

// srsUESection matches a line that only a ue.conf has.
var srsUESection = regexp.MustCompile(`(?im)^ *(\[ *(rf|usim|rat\.eutra|rat\.nr|gw|nas|rrc|phy|expert) *\]|(rf|usim|rat\.eutra)\.\w+ *=)`)

// renamed maps the keys of srsUE that mean the same as a flag.
var renamed = map[string]string{
	"rf.srate": "rate", "rf.nof_antennas": "antennas", "rf.rx_gain": "rx-gain", "rf.tx_gain": "tx-gain", "rf.time_adv_nsamples": "tx-delay",
	"rat.eutra.dl_earfcn": "earfcn", "rat.eutra.dl_freq": "freq", "rat.eutra.ul_freq": "ul-freq",
	"usim.imsi": "imsi", "usim.imei": "imei", "usim.k": "k", "usim.opc": "opc", "usim.op": "op",
	"rrc.ue_category": "category", "nas.apn": "apn", "nas.apn_protocol": "ip-version",
	"gw.netns": "netns", "gw.ip_devname": "tun", "phy.cqi_fixed": "force-cqi",
}

// aliases lists the places that keys had in earlier releases of srsUE, and its forms for the first channel alone.
var aliases = [][2]string{
	{"rf.dl_earfcn", "rat.eutra.dl_earfcn"}, {"rf.ul_earfcn", "rat.eutra.ul_earfcn"},
	{"rf.dl_freq", "rat.eutra.dl_freq"}, {"rf.ul_freq", "rat.eutra.ul_freq"},
	{"rf.nof_rx_ant", "rf.nof_antennas"}, {"rf.rx_gain[0]", "rf.rx_gain"}, {"rf.tx_gain[0]", "rf.tx_gain"},
	{"pcap.filename", "pcap.mac_filename"}, {"expert.cqi_fixed", "phy.cqi_fixed"}, {"expert.ue_category", "rrc.ue_category"},
}

// conf holds the keys of a ue.conf that are still to be translated, by "section.key".
type conf struct {
	values map[string]string
	// spelt has the file's own name of a key that was given under an alias.
	spelt map[string]string
	// notes are by the flag's name.
	notes map[string]string
	File
}

func parseSRSUE(text string) (*File, error) {
	values, err := parseINI(text)
	if err != nil {
		return nil, err
	}
	c := &conf{values: values, spelt: map[string]string{}, notes: map[string]string{}}
	c.resolveAliases()
	for _, translate := range []func() error{c.refuseNR, c.radio, c.usim, c.cell, c.category, c.capture} {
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
			c.ignore(key)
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
		case len(line) > maxText:
			return nil, fmt.Errorf("line %d: %w", i+1, errLongText)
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
			if len(values) > maxKeys {
				return nil, fmt.Errorf("line %d: %w", i+1, errManyKeys)
			}
		}
	}
	return values, nil
}

// resolveAliases moves values to today's keys. Where a file has both, the alias stays and so is listed as ignored.
func (c *conf) resolveAliases() {
	for _, pair := range aliases {
		alias, key := pair[0], pair[1]
		if c.values[alias] != "" && c.values[key] == "" {
			c.values[key], c.spelt[key] = c.take(alias), alias
		}
	}
}

func (c *conf) set(name, key, value string) {
	c.Common = append(c.Common, Setting{Name: name, Key: cmp.Or(c.spelt[key], key), Value: value, Note: c.notes[name]})
}

func (c *conf) take(key string) string {
	defer delete(c.values, key)
	return c.values[key]
}

func (c *conf) ignore(keys ...string) {
	for _, key := range keys {
		if c.take(key) != "" {
			c.Ignored = append(c.Ignored, cmp.Or(c.spelt[key], key))
		}
	}
}

// refuseNR comes first, since the rest of such a file would send the UE to an LTE carrier that is not there.
func (c *conf) refuseNR() error {
	nr, _ := strconv.Atoi(c.values["rat.nr.nof_carriers"])
	switch {
	case c.values["rat.eutra.nof_carriers"] == "0" || strings.EqualFold(c.values["ue.phy"], "nr"):
		return errors.New("it is meant for 5G NR standalone and has no LTE carrier, but lteue is an LTE UE: use the ue.conf of an LTE cell")
	case nr > 0:
		return errors.New("it is meant for 5G NR, but lteue is an LTE UE: to use an LTE anchor cell alone, set nof_carriers = 0 under [rat.nr]")
	}
	return nil
}

// category takes one above 5 as the category of Release 8 that such a UE also signals (TS 36.306 4.1).
func (c *conf) category() error {
	const key, highest = "rrc.ue_category", 5
	asked, err := strconv.Atoi(c.values[key])
	if err != nil || asked < 0 || asked >= 1 && asked <= highest {
		return nil //nolint:nilerr // the flag says what is wrong with it
	}
	used := cmp.Or(map[int]int{0: 1, 8: 5, 14: 5, 17: 5}[asked], 4)
	c.values[key] = strconv.Itoa(used)
	c.notes["category"] = fmt.Sprintf("ue_category %d is taken as %d, the category of Release 8 that goes with it: give --category for a later one", asked, used)
	return nil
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
	if list := c.take("rat.eutra.ul_earfcn"); list != "" && c.values["rat.eutra.ul_freq"] == "" {
		first, _, _ := strings.Cut(list, ",")
		earfcn, err := strconv.Atoi(strings.TrimSpace(first))
		if err != nil {
			return fmt.Errorf("ul_earfcn: %.20q is not a whole number", first)
		}
		frequency, err := rf.UplinkFrequency(earfcn)
		if err != nil {
			return fmt.Errorf("ul_earfcn: %w: correct it, or leave it to the band and SIB2", err)
		}
		c.set("ul-freq", "rat.eutra.ul_earfcn", strconv.FormatFloat(frequency, 'f', -1, 64))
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
