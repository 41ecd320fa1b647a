// Package iq reads the formats in which I and Q are stored, and tells them apart by their bytes.
package iq

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// Format is the encoding of one of a sample's two parts. I comes before Q.
type Format struct {
	Kind      Kind
	Width     int // in bytes
	BigEndian bool
}

// Kind is the letter that SigMF uses.
type Kind byte

// The kinds.
const (
	Signed   Kind = 'i'
	Unsigned Kind = 'u'
	Float    Kind = 'f'
)

var (
	// formatName matches SigMF's and SoapySDR's ci16 and cs16, UHD's sc16 and SatDump's s16.
	formatName = regexp.MustCompile(`^(?:c([fisu])|([fsu])c?)(8|16|24|32|64)[_-]?(le|be)?$`)
	realName   = regexp.MustCompile(`^r[fiu]\d+`)
	// q11Name matches bladeRF's 12 bits in 16.
	q11Name = regexp.MustCompile(`(?i)^\s*sc16[_-]?q11\s*$`)
	// formatAliases holds the names of GNU Radio, NumPy, UHD's examples, bladeRF, URH and the PortaPack.
	formatAliases = map[string]string{
		"cfile": "cf32", "complex": "cf32", "complex64": "cf32", "complex128": "cf64",
		"short": "ci16", "float": "cf32", "double": "cf64", "sc8q7": "ci8", "sc8_q7": "ci8",
		"complex16s": "ci8", "complex16u": "cu8", "complex32s": "ci16", "complex32u": "cu16",
		"c8": "ci8", "c16": "ci16",
	}
)

// Parse reads the name of a format. The gain brings its values to a full scale of 1, and is 0 if they have that.
func Parse(name string) (f Format, gain float32, err error) {
	if q11Name.MatchString(name) {
		return Format{Signed, 2, false}, 16, nil
	}
	text := strings.ToLower(strings.TrimSpace(name))
	if alias, ok := formatAliases[text]; ok {
		text = alias
	}
	if realName.MatchString(text) {
		return Format{}, 0, fmt.Errorf("the format %.20s holds real samples, and only complex ones (I and Q) can be received", name)
	}
	if parts := formatName.FindStringSubmatch(text); parts != nil {
		bits, _ := strconv.Atoi(parts[3])
		letter := strings.Replace(parts[1]+parts[2], "s", "i", 1)
		f := Format{Kind: Kind(letter[0]), Width: bits / 8, BigEndian: parts[4] == "be" && bits > 8}
		if f.Kind == Float && bits >= 32 || f.Kind != Float && bits <= 32 {
			return f, 0, nil
		}
	}
	return Format{}, 0, fmt.Errorf("the sample format %.20q is unknown", name)
}

// String returns the SigMF name.
func (f Format) String() string {
	name := fmt.Sprintf("c%c%d", f.Kind, 8*f.Width)
	switch {
	case f.Width == 1:
		return name
	case f.BigEndian:
		return name + "_be"
	}
	return name + "_le"
}

// word returns the bits of the first value in raw, with its top bit at bit 63.
func (f Format) word(raw []byte) uint64 {
	if len(raw) < 8 {
		var padded [8]byte
		copy(padded[:], raw)
		return f.word(padded[:])
	}
	unused := uint(64-8*f.Width) & 63
	if f.BigEndian {
		return binary.BigEndian.Uint64(raw) >> unused << unused
	}
	return binary.LittleEndian.Uint64(raw) << unused
}

// Value decodes the first value in raw. Zero lies between the two middle codes of an unsigned format.
func (f Format) Value(raw []byte) float64 {
	word := f.word(raw)
	switch {
	case f.Kind == Signed:
		return float64(int64(word)) * 0x1p-63
	case f.Kind == Unsigned:
		return float64(int64(word^1<<63|1<<(uint(63-8*f.Width)&63))) * 0x1p-63
	case f.Width == 4:
		return float64(math.Float32frombits(uint32(word >> 32)))
	}
	return math.Float64frombits(word)
}

// Number decodes the first value in raw as it stands, without scaling an integer.
func (f Format) Number(raw []byte) float64 {
	unused := uint(64-8*f.Width) & 63
	switch f.Kind {
	case Signed:
		return float64(int64(f.word(raw)) >> unused)
	case Unsigned:
		return float64(f.word(raw) >> unused)
	}
	return f.Value(raw)
}

// Convert decodes whole frames of that many channels, filling one slice for each of the first channels.
func (f Format) Convert(out [][]complex64, raw []byte, channels int) {
	if len(out) == channels {
		switch f {
		case Format{Signed, 1, false}:
			vec.FromCI8(out, raw)
			return
		case Format{Unsigned, 1, false}:
			vec.FromCU8(out, raw)
			return
		case Format{Signed, 2, false}:
			vec.FromCI16(out, raw)
			return
		case Format{Float, 4, false}:
			vec.FromCF32(out, raw)
			return
		}
	}
	for c, samples := range out {
		for i := range samples {
			from := 2 * f.Width * (i*channels + c)
			samples[i] = complex(float32(f.Value(raw[from:])), float32(f.Value(raw[from+f.Width:])))
		}
	}
}
