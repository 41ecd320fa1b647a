package uper

import (
	"math"
	"strconv"
	"strings"
)

// Bits is a BIT STRING, written with the characters 0 and 1, first bit first.
type Bits string

// BitsOf returns the low n bits of v, the most significant first.
func BitsOf(v uint64, n int) Bits {
	b := make([]byte, n)
	for i := range b {
		b[i] = '0' + byte(v>>(n-1-i)&1)
	}
	return Bits(b)
}

// Uint returns the last 64 bits as a number.
func (b Bits) Uint() uint64 {
	var v uint64
	for i := range len(b) {
		v = v<<1 | uint64(b[i]&1)
	}
	return v
}

// Enum is a value of an ENUMERATED type, by its ASN.1 name.
type Enum string

// Unknown is what an extension value that the schema lacks decodes to.
const Unknown Enum = "unknown-extension"

// Numbered returns the name that RRC gives a number: Numbered("sf", 10) is
// sf10 and Numbered("dB", -4.77) is dB-4dot77.
func Numbered[T int | float32 | float64](prefix string, n T) Enum {
	digits := strconv.FormatFloat(float64(n), 'f', -1, 32)
	return Enum(prefix + strings.Replace(digits, ".", "dot", 1))
}

// Number returns the number that the name stands for, whatever its unit: 10 for
// sf10, -3 for dB-3, 0.25 for quarterT and +Inf for infinity. It reports false
// for a spare, unknown or absent value, and for a name that is no number.
func (e Enum) Number() (float64, bool) {
	name := withoutRelease(string(e))
	start := strings.IndexAny(name, "0123456789")
	if start < 0 {
		return spelledNumber(name)
	}
	prefix, digits := name[:start], strings.Replace(name[start:], "dot", ".", 1)
	switch {
	case prefix == "spare":
		return 0, false
	case prefix == "oDot" || prefix == "o":
		digits = "0." + digits
	case prefix == "lDot":
		digits = "1." + digits
	case prefix == "al" && len(digits) == 2:
		digits = "0." + digits[1:]
	case strings.HasSuffix(prefix, "-") || strings.HasSuffix(prefix, "Minus"):
		digits = "-" + digits
	}
	digits, fraction := strings.CutSuffix(digits, "thT")
	n, err := strconv.ParseFloat(digits, 64)
	if fraction {
		n = 1 / n
	}
	return n, err == nil
}

// withoutRelease drops a suffix such as -v1310 or -r9.
func withoutRelease(name string) string {
	for _, mark := range []string{"-v", "-r"} {
		if i := strings.LastIndex(name, mark); i > 0 {
			return name[:i]
		}
	}
	return name
}

func spelledNumber(name string) (float64, bool) {
	lower := strings.ToLower(name)
	switch {
	case strings.HasSuffix(lower, "minusinfinity"):
		return math.Inf(-1), true
	case strings.HasSuffix(lower, "infinity"):
		return math.Inf(1), true
	}
	switch strings.TrimSuffix(name, "T") {
	case "zero":
		return 0, true
	case "one":
		return 1, true
	case "two":
		return 2, true
	case "four":
		return 4, true
	case "half":
		return 1.0 / 2, true
	case "quarter":
		return 1.0 / 4, true
	case "oneSixth":
		return 1.0 / 6, true
	case "oneEighth":
		return 1.0 / 8, true
	case "oneSixteenth":
		return 1.0 / 16, true
	case "oneThirtySecond":
		return 1.0 / 32, true
	}
	return 0, false
}
