package recording

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/lteue/lteue/internal/host/units"
)

var (
	gqrxName        = regexp.MustCompile(`(?i)gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc`)
	frequencyInName = regexp.MustCompile(`(?i)(?:^|[_ -])(\d+(?:\.\d+)?[kmg]?hz)(?:[_ .-]|$)`)
)

// openContainer finds out what kind of recording a path holds, and opens its samples.
func openContainer(path string, o Options) (*source, layout, error) {
	if path == "" {
		return nil, layout{}, errors.New("the name of the recording is empty: name a file, or - for standard input")
	}
	meta, data := sigmfPair(path)
	if meta != "" {
		return openSigMF(meta, data)
	}
	src, err := openSource(data)
	if err != nil {
		return nil, layout{}, err
	}
	name := withoutCompression(filepath.Base(data))
	var l layout
	switch extension := strings.ToLower(filepath.Ext(name)); {
	case isTar(src.head):
		return openArchive(data, src, o)
	case isWAV(src.head):
		l, err = readWAV(src)
		l.frequency = namedFrequency(name, l.frequency)
	case isMetadata(src.head):
		err = errors.New("it is SigMF metadata, not samples: name it NAME.sigmf-meta, beside NAME.sigmf-data")
	case len(src.head) == 0:
	case o.Format == "" && extension == ".wav":
		err = errors.New("it has no WAV header: if it holds raw samples, give --format and --rate")
	case o.Format == "" && extension == archiveSuffix:
		err = errors.New("it is not a SigMF archive: if it holds raw samples, give --format and --rate")
	case o.Format == "" && extension == dataSuffix:
		err = errors.New("its .sigmf-meta file is missing: put it beside the data, or give --format and --rate")
	default:
		if l = describeRaw(name); l.format == "" && o.Format == "" {
			err = otherKind(src, name)
		}
	}
	if err != nil {
		src.close()
		return nil, layout{}, err
	}
	return src, l, nil
}

// otherKind names a file that is often taken for a recording, or returns nil.
func otherKind(src *source, name string) error {
	switch head := src.head; {
	case slices.ContainsFunc([]string{"\xd4\xc3\xb2\xa1", "\x4d\x3c\xb2\xa1", "\xa1\xb2\xc3\xd4", "\n\r\r\n"}, src.startsWith):
		return errors.New("it is a packet capture, which Wireshark opens: name a recording of IQ samples")
	case strings.HasSuffix(name, ".lteue-journal"):
		return errors.New("it is the journal of a recorded run: name the .sigmf-meta file beside it")
	case src.startsWith("\x93NUMPY\x01") && len(head) >= 10:
		return fmt.Errorf("it is a NumPy array: give its dtype as --format, such as complex64, with --skip-bytes %d and --rate", 10+int(binary.LittleEndian.Uint16(head[8:])))
	case src.startsWith("MATLAB "):
		return errors.New("it is a MATLAB file: write I and Q in turn with fwrite, as float32, to a file named NAME.cf32")
	case bytes.ContainsRune(head, '\n') && !slices.ContainsFunc(head, func(b byte) bool { return b > '~' || b < ' ' && !unicode.IsSpace(rune(b)) }):
		return errors.New("it is text, and samples are binary: name a SigMF, WAV or raw recording")
	}
	return nil
}

// describeRaw returns what a file's name says about its samples.
func describeRaw(name string) layout {
	var l layout
	if parts := gqrxName.FindStringSubmatch(name); parts != nil {
		l.format = "cf32_le"
		l.frequency, _ = units.ParseHz(parts[1]) // 0, for unknown, if it overflows
		l.rate, _ = units.ParseHz(parts[2])
	}
	if f, err := parseFormat(strings.TrimPrefix(filepath.Ext(name), ".")); err == nil {
		l.format = f.String()
	}
	return l
}

// namedFrequency returns the stated frequency, or else the one that SDR#, SDR++ and HDSDR put in a name.
func namedFrequency(name string, stated float64) float64 {
	// Anything lower than the lowest band is more likely a bandwidth.
	const lowest = 70e6
	for _, parts := range frequencyInName.FindAllStringSubmatch(name, -1) {
		if hz, err := units.ParseHz(parts[1]); stated == 0 && err == nil && hz >= lowest && hz <= maxFrequency {
			return hz
		}
	}
	return stated
}

func withoutCompression(name string) string {
	for _, suffix := range compressionSuffixes[1:] {
		if base, ok := cutSuffixFold(name, suffix); ok {
			return base
		}
	}
	return name
}

var compressionSuffixes = [...]string{"", ".zst", ".zstd", ".gz"}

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
