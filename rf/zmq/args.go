package zmq

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf/internal/deviceargs"
)

const (
	defaultRate      = 23.04e6
	minRate, maxRate = 1e6, 245.76e6
	// maxPorts is four antennas on each of the five carriers that can be aggregated.
	maxAntennas, maxPorts = 4, 20

	exampleArgs = "tx_port=tcp://*:2001,rx_port=tcp://localhost:2000,base_srate=23.04e6"
)

var (
	keys = []string{
		"tx_port", "rx_port", "base_srate", "id", "tx_freq", "rx_freq", "tx_type", "rx_type",
		"tx_format", "rx_format", "fail_on_disconnect", "trx_timeout_ms", "log_trx_timeout",
	}
	indexedKey = regexp.MustCompile(`^(.*?)(\d{0,3})$`)
)

// config is srsUE's device_args.
type config struct {
	rate          float64
	receive, send []endpoint
	// downlinks and uplinks hold each port's rx_freq and tx_freq, or 0.
	downlinks, uplinks [maxPorts]float64
	carriers           []carrier
	notice             time.Duration // of silence, before it is logged
	failOnDisconnect   bool
}

// endpoint is a ZeroMQ address, and the key that gave it.
type endpoint struct {
	key, text        string
	network, address string
}

func (e endpoint) String() string { return e.key + "=" + e.text }

func parseArgs(args string) (config, error) {
	pairs, err := deviceargs.Split(args)
	if err != nil {
		return config{}, fmt.Errorf("%w, as in %s", err, exampleArgs)
	}
	c := config{rate: defaultRate, notice: 2 * time.Second}
	for _, pair := range pairs {
		if err := c.set(pair.Key, pair.Value); err != nil {
			return config{}, fmt.Errorf("%.40s=%.80s: %w", pair.Key, pair.Value, err)
		}
	}
	if len(c.receive) == 0 {
		return config{}, fmt.Errorf("the device arguments name no rx_port: write them as %s", exampleArgs)
	}
	for _, ports := range [][]endpoint{c.receive, c.send} {
		if missing := slices.Index(ports, endpoint{}); missing >= 0 {
			return config{}, fmt.Errorf("%s has no port %d before it: number the ports from 0", ports[len(ports)-1].key, missing)
		}
	}
	all := slices.Concat(c.receive, c.send)
	for i, e := range all {
		if j := slices.IndexFunc(all[:i], func(other endpoint) bool { return other.text == e.text }); j >= 0 {
			return config{}, fmt.Errorf("%s and %s are the same: each needs its own port", all[j], e)
		}
	}
	c.carriers, err = c.groupPorts()
	return c, err
}

func (c *config) set(key, value string) (err error) {
	parts := indexedKey.FindStringSubmatch(strings.ReplaceAll(key, "\n", " "))
	name := parts[1]
	index, _ := strconv.Atoi(parts[2]) // 0 when absent
	if index >= maxPorts && slices.Contains(keys, name) {
		return fmt.Errorf("there are at most %d ports each way, numbered from 0", maxPorts)
	}
	switch name {
	case "rx_port":
		return setPort(&c.receive, index, key, value)
	case "tx_port":
		return setPort(&c.send, index, key, value)
	case "base_srate":
		c.rate, err = units.ParseHz(value)
		if err == nil && (c.rate < minRate || c.rate > maxRate) {
			err = fmt.Errorf("the rate must be %s to %s, such as 23.04e6", units.FormatRate(minRate), units.FormatRate(maxRate))
		}
	case "rx_freq":
		c.downlinks[index], err = units.ParseHz(value)
	case "tx_freq":
		c.uplinks[index], err = units.ParseHz(value)
	case "tx_type", "rx_type":
		err = errors.New("only request and reply sockets keep the two ends in step: leave this out at both ends")
	case "tx_format", "rx_format":
		if value != "fc32" {
			err = errors.New("only float samples work between srsRAN's radios: leave this out at both ends")
		}
	case "fail_on_disconnect":
		c.failOnDisconnect, err = parseSwitch(value)
	case "log_trx_timeout":
		_, err = parseSwitch(value)
	case "trx_timeout_ms":
		ms, parseErr := strconv.ParseUint(value, 10, 31)
		if parseErr != nil || ms == 0 {
			return errors.New("it must be a positive number of milliseconds")
		}
		c.notice = time.Duration(ms) * time.Millisecond
	case "id":
	default:
		err = fmt.Errorf("the key is unknown: did you mean %s%s?", deviceargs.Nearest(name, keys), parts[2])
	}
	return err
}

func parseSwitch(value string) (bool, error) {
	switch strings.ToLower(value) {
	case "true", "yes", "1":
		return true, nil
	case "false", "no", "0":
		return false, nil
	}
	return false, errors.New("it must be true or false")
}

func setPort(ports *[]endpoint, index int, key, text string) error {
	for len(*ports) <= index {
		*ports = append(*ports, endpoint{})
	}
	if earlier := (*ports)[index]; earlier != (endpoint{}) {
		return fmt.Errorf("%s has set this port already: number further ones from 1", earlier.key)
	}
	e := endpoint{key: key, text: text}
	scheme, address, _ := strings.Cut(text, "://")
	host, port, err := net.SplitHostPort(address)
	number, _ := strconv.ParseUint(port, 10, 16)
	switch {
	case scheme == "ipc" && address != "":
		e.network, e.address = "unix", address
	case scheme != "tcp" || err != nil || number < 1 || port != strconv.FormatUint(number, 10):
		return errors.New("an endpoint reads tcp://HOST:PORT or ipc://PATH")
	case host == "*" && strings.HasPrefix(key, "rx"):
		return errors.New("rx_port connects to the eNB, so it needs a host such as localhost; only tx_port may use *")
	default:
		e.network, e.address = "tcp", net.JoinHostPort(strings.TrimPrefix(host, "*"), port)
	}
	(*ports)[index] = e
	return nil
}
