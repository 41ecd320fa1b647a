package recording

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// format is the encoding of one of a sample's two parts. I comes before Q.
type format struct {
	kind      kind
	width     int // in bytes
	bigEndian bool
}

// kind is the letter that SigMF uses.
type kind byte

const (
	signed   kind = 'i'
	unsigned kind = 'u'
	float    kind = 'f'
)

var (
	// formatName matches SigMF's and SoapySDR's ci16 and cs16, and UHD's sc16.
	formatName = regexp.MustCompile(`^(?:c([fisu])|([fsu])c)(8|16|24|32|64)[_-]?(le|be)?$`)
	realName   = regexp.MustCompile(`^r[fiu]\d+`)
	// formatAliases holds the names of GNU Radio, NumPy, URH and the PortaPack.
	formatAliases = map[string]string{
		"cfile": "cf32", "complex": "cf32", "complex64": "cf32", "complex128": "cf64",
		"complex16s": "ci8", "complex16u": "cu8", "complex32s": "ci16", "complex32u": "cu16",
		"c8": "ci8", "c16": "ci16",
	}
)

func parseFormat(name string) (format, error) {
	text := strings.ToLower(strings.TrimSpace(name))
	if alias, ok := formatAliases[text]; ok {
		text = alias
	}
	if realName.MatchString(text) {
		return format{}, fmt.Errorf("the format %.20s holds real samples, and only complex ones (I and Q) can be received: convert it, or correct it with --format", name)
	}
	if parts := formatName.FindStringSubmatch(text); parts != nil {
		bits, _ := strconv.Atoi(parts[3])
		letter := strings.Replace(parts[1]+parts[2], "s", "i", 1)
		f := format{kind: kind(letter[0]), width: bits / 8, bigEndian: parts[4] == "be" && bits > 8}
		if f.kind == float && bits >= 32 || f.kind != float && bits <= 32 {
			return f, nil
		}
	}
	return format{}, fmt.Errorf("the sample format %.20q is unknown: give --format as cf32_le, ci16_le, ci8, cu8 or another complex SigMF type", name)
}

// String returns the SigMF name.
func (f format) String() string {
	name := fmt.Sprintf("c%c%d", f.kind, 8*f.width)
	switch {
	case f.width == 1:
		return name
	case f.bigEndian:
		return name + "_be"
	}
	return name + "_le"
}

// word returns the bits of the first value in raw, with its top bit at bit 63.
func (f format) word(raw []byte) uint64 {
	if len(raw) < 8 {
		var padded [8]byte
		copy(padded[:], raw)
		return f.word(padded[:])
	}
	unused := uint(64-8*f.width) & 63
	if f.bigEndian {
		return binary.BigEndian.Uint64(raw) >> unused << unused
	}
	return binary.LittleEndian.Uint64(raw) << unused
}

// value decodes the first value in raw. Zero lies between the two middle codes of an unsigned format.
func (f format) value(raw []byte) float64 {
	word := f.word(raw)
	switch {
	case f.kind == signed:
		return float64(int64(word)) * 0x1p-63
	case f.kind == unsigned:
		return float64(int64(word^1<<63|1<<(uint(63-8*f.width)&63))) * 0x1p-63
	case f.width == 4:
		return float64(math.Float32frombits(uint32(word >> 32)))
	}
	return math.Float64frombits(word)
}

// convert decodes whole frames of that many channels, filling one slice for each of the first channels.
func (f format) convert(out [][]complex64, raw []byte, channels int) {
	if len(out) == channels {
		switch f {
		case format{signed, 1, false}:
			vec.FromCI8(out, raw)
			return
		case format{unsigned, 1, false}:
			vec.FromCU8(out, raw)
			return
		case format{signed, 2, false}:
			vec.FromCI16(out, raw)
			return
		case format{float, 4, false}:
			vec.FromCF32(out, raw)
			return
		}
	}
	for c, samples := range out {
		for i := range samples {
			from := 2 * f.width * (i*channels + c)
			samples[i] = complex(float32(f.value(raw[from:])), float32(f.value(raw[from+f.width:])))
		}
	}
}
