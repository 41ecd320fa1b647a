package units

import (
	"fmt"
	"strconv"
	"strings"
)

// ParseShare reads a fraction from 0 to 1, or a percentage.
func ParseShare(text string) (float64, error) {
	number, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	x, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if percent {
		x /= 100
	}
	if err != nil || !(x >= 0 && x <= 1) {
		return 0, fmt.Errorf(`%.20q is not a share: write it as "1%%" or 0.01`, text)
	}
	return x, nil
}

// Share is a command-line flag that ParseShare reads.
type Share float64

// Set parses the flag's text.
func (s *Share) Set(text string) error {
	value, err := ParseShare(text)
	*s = Share(value)
	return err
}

// String returns the value in a form that Set reads.
func (s *Share) String() string { return strconv.FormatFloat(float64(*s), 'g', -1, 64) }

// Type names the flag's argument in help text.
func (*Share) Type() string { return "share" }
