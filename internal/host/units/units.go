// Package units reads and writes frequencies and sample rates as people type them.
package units

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

var quantity = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,3}))?\s*([kmg]?)(?:hz|sps|s/s|sa/s|s)?$`)

// ParseHz reads a number such as 7680000, 7.68e6, 7.68M, 7.68 Msps or 2.68GHz, in any letter case.
func ParseHz(text string) (float64, error) {
	parts := quantity.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if parts == nil {
		return 0, fmt.Errorf("%.40q is not a number: write it as 7680000, 7.68e6, 7.68M or 2.68GHz", text)
	}
	exponent, _ := strconv.Atoi(parts[2]) // 0 when absent
	if parts[3] != "" {
		exponent += 3 * (1 + strings.Index("kmg", parts[3]))
	}
	// Scaling in decimal keeps 1.001M exact, which a product of floats would not.
	value, err := strconv.ParseFloat(parts[1]+"e"+strconv.Itoa(exponent), 64)
	if err != nil {
		return 0, fmt.Errorf("%.40q is too large a number", text)
	}
	return value, nil
}

// FormatHz writes a frequency such as "2680 MHz", to the hertz.
func FormatHz(hz float64) string { return format(hz, "Hz") }

// FormatRate writes a sample rate such as "7.68 Msps".
func FormatRate(rate float64) string { return format(rate, "sps") }

func format(value float64, unit string) string {
	switch size := math.Abs(value); {
	case size >= 1e6:
		value, unit = math.Round(value)/1e6, "M"+unit
	case size >= 1e3:
		value, unit = math.Round(value)/1e3, "k"+unit
	}
	return strconv.FormatFloat(value, 'g', 11, 64) + " " + unit
}

// Hz is a command-line flag that ParseHz reads.
type Hz float64

// Set parses the flag's text.
func (h *Hz) Set(text string) error {
	value, err := ParseHz(text)
	if err == nil {
		*h = Hz(value)
	}
	return err
}

// String returns the value in a form that Set reads.
func (h *Hz) String() string { return strconv.FormatFloat(float64(*h), 'f', -1, 64) }

// Type names the flag's argument in help text.
func (*Hz) Type() string { return "hz" }
