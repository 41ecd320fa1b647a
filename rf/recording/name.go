package recording

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/host/units"
)

// Anything below lowestFrequency in a name is more likely a bandwidth.
const lowestFrequency = 70e6

var (
	gqrxName = regexp.MustCompile(`(?i)gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc`)
	// A word is a number with a letter before it, as in osmocom's name-f2.680000e+09-s1.920000e+06, or a unit after it,
	// as in rtl_433's g001_868M_1024k and SatDump's 6000000SPS_1701300000Hz.
	wordInName = regexp.MustCompile(`(?i)(?:^|[_ -])([fs]?)(\d+(?:\.\d+)?(?:e\+?\d+)?)([kmg]?(?:hz|sps)?)`)
)

// describeName returns what a file's name says about its samples.
func describeName(name string) (l layout) {
	if parts := gqrxName.FindStringSubmatch(name); parts != nil {
		l.format = "cf32_le"
		l.frequency, _ = units.ParseHz(parts[1]) // 0, for unknown, if it overflows
		l.rate, _ = units.ParseHz(parts[2])
	}
	if format := strings.TrimPrefix(filepath.Ext(name), "."); isFormat(format) {
		l.format = format
	}
	for _, at := range wordInName.FindAllStringSubmatchIndex(name, -1) {
		if end := at[1]; end < len(name) && !strings.ContainsRune("_ .-", rune(name[end])) {
			continue
		}
		letter, unit := strings.ToLower(name[at[2]:at[3]]), strings.ToLower(name[at[6]:at[7]])
		value, _ := units.ParseHz(name[at[4]:at[7]])
		switch {
		case letter == "s" || letter == "" && (unit == "k" || strings.HasSuffix(unit, "sps")):
			if value >= minRate && value <= maxRate {
				l.rate = cmp.Or(l.rate, value)
			}
		case letter == "f" || unit == "m" || strings.HasSuffix(unit, "hz"):
			if value >= lowestFrequency && value <= maxFrequency {
				l.frequency = cmp.Or(l.frequency, value)
			}
		}
	}
	return l
}

func isFormat(name string) bool {
	_, _, err := iq.Parse(name)
	return err == nil
}

// extension returns a name's own, in small letters, without that of its compression.
func extension(name string) string { return strings.ToLower(filepath.Ext(withoutCompression(name))) }

func cutSuffixFold(name, suffix string) (string, bool) {
	if cut := len(name) - len(suffix); cut >= 0 && strings.EqualFold(name[cut:], suffix) {
		return name[:cut], true
	}
	return name, false
}

// sibling returns the file that has this base and suffix, in either case and compressed or not.
func sibling(base, suffix string) string {
	for _, compression := range compressionSuffixes {
		for _, ending := range []string{suffix + compression, strings.ToUpper(suffix) + compression, strings.ToUpper(suffix + compression)} {
			if isFile(base + ending) {
				return base + ending
			}
		}
	}
	return ""
}

func isFile(path string) bool {
	stat, err := os.Stat(path)
	return err == nil && !stat.IsDir()
}
