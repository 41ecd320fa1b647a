package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/stack/traffic"
)

const (
	// MaxLoss is in dB.
	MaxLoss = 100

	usualSize = 1400
	maxPings  = 1_000_000
	longest   = 24 * time.Hour
)

// set takes a parameter that the step's action has.
func (s *Step) set(name, text string) (err error) {
	switch name {
	case "at":
		s.At, err = parseTime(text, 0)
	case "over":
		s.Over, err = parseTime(text, 0)
	case "for":
		s.For, err = parseTime(text, time.Millisecond)
	case "within":
		s.Within, err = parseTime(text, time.Millisecond)
	case "interval":
		var interval time.Duration
		interval, err = parseTime(text, time.Millisecond)
		s.Flow.Interval = int(interval.Milliseconds())
	case "count":
		s.Flow.Count, err = parseCount(text, maxPings)
	case "size":
		s.Flow.Size, err = parseCount(text, traffic.MaxSize)
	case "rate":
		var rate float64
		rate, err = ParseRate(text)
		s.Flow.Rate, err = int(rate), cmp.Or(err, suggest.Within("the rate in bits a second", rate, 1, traffic.MaxRate))
	case "loss":
		s.Loss, err = parseLoss(text)
	case "to":
		s.Flow.To, err = parseAddress(text)
	case "from":
		s.From, err = parseAddress(text)
	case "echo":
		s.Flow.Echo, err = parseBool(text)
	case "background":
		s.Background, err = parseBool(text)
	case "switch-off":
		s.SwitchOff, err = parseBool(text)
	case "ues":
		s.ues, err = parseUEs(text)
	case "only":
		s.Only = Action(strings.ToLower(text))
		if s.Only != Uplink && s.Only != Downlink {
			return fmt.Errorf("%.20q is neither uplink nor downlink", text)
		}
	}
	return err
}

func parseTime(text string, least time.Duration) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if err != nil || d < least || d > longest {
		return 0, fmt.Errorf("%.20q is not a time from %v to 24h: give it a unit, as in 2s or 500ms", text, least)
	}
	return d, nil
}

func parseCount(text string, most int) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > most {
		return 0, fmt.Errorf("%.20q is not a whole number from 1 to %d", text, most)
	}
	return n, nil
}

var bitsPerSecond = regexp.MustCompile(`(bit/s|b/s|bps)$`)

// ParseRate reads bits a second.
func ParseRate(text string) (float64, error) {
	x, err := units.ParseHz(bitsPerSecond.ReplaceAllString(text, ""))
	if err != nil {
		return 0, fmt.Errorf(`%.20q is not a bit rate: write it as "20M" or "20 Mb/s"`, text)
	}
	return x, nil
}

func parseLoss(text string) (float64, error) {
	dB, err := strconv.ParseFloat(strings.TrimSuffix(strings.ToLower(text), "db"), 64)
	if err != nil || !(dB >= 0 && dB <= MaxLoss) {
		return 0, fmt.Errorf("%.20q is not a loss from 0 to %d dB", text, MaxLoss)
	}
	return dB, nil
}

func parseAddress(text string) (netip.Addr, error) {
	address, err := netip.ParseAddr(text)
	if err != nil || address.Zone() != "" || address.Is4In6() || address.IsUnspecified() {
		return address, fmt.Errorf("%.50q is not a plain IPv4 or IPv6 address", text)
	}
	return address, nil
}

func parseBool(text string) (bool, error) {
	value, err := strconv.ParseBool(text)
	if err != nil {
		return false, fmt.Errorf("%.20q is neither true nor false", text)
	}
	return value, nil
}

func parseUEs(text string) (spans [][2]int, err error) {
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(part, "..")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.ParseUint(from, 10, 16)
		last, lastErr := strconv.ParseUint(to, 10, 16)
		if firstErr != nil || lastErr != nil || last < first {
			return nil, errors.New("give numbers from 0 and ranges, as in 0..4,7")
		}
		spans = append(spans, [2]int{int(first), int(last)})
	}
	return spans, nil
}
