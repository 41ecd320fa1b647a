package recording

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/lteue/lteue/internal/host/units"
)

const (
	metaSuffix, dataSuffix, archiveSuffix = ".sigmf-meta", ".sigmf-data", ".sigmf"

	maxMetadataBytes = 16 << 20
	maxTrailingBytes = 16 << 20
	// maxListed bounds the captures, and the extensions. The recorder writes half as many.
	maxListed     = 100_000
	maxIndex      = 1 << 62
	maxFullScale  = 1 << 50
	ownExtension  = "lteue"
	byteOrderMark = "\ufeff"
)

// metadata is the part of SigMF 1.2 that playing needs.
type metadata struct {
	Global *struct {
		Datatype      string              `json:"core:datatype"`
		Rate          hertz               `json:"core:sample_rate"`
		Channels      *count              `json:"core:num_channels"`
		Offset        count               `json:"core:offset"`
		Dataset       string              `json:"core:dataset"`
		TrailingBytes count               `json:"core:trailing_bytes"`
		MetadataOnly  bool                `json:"core:metadata_only"`
		Extensions    json.RawMessage     `json:"core:extensions"`
		Carriers      list[storedCarrier] `json:"lteue:carriers"`
	} `json:"global"`
	Captures list[capture] `json:"captures"`
	text     []byte
}

type capture struct {
	Start       count   `json:"core:sample_start"`
	GlobalIndex *count  `json:"core:global_index"`
	HeaderBytes count   `json:"core:header_bytes"`
	Frequency   hertz   `json:"core:frequency"`
	FullScale   float64 `json:"lteue:full_scale"`
}

// list is an array that is refused as soon as it is too long, since an element of 3 bytes takes far more in memory.
type list[T any] []T

var errTooMany = fmt.Errorf("the metadata lists more than %d captures or extensions, which is the limit: split the recording", maxListed)

func (l *list[T]) UnmarshalJSON(text []byte) error {
	if text[0] != '[' {
		return json.Unmarshal(text, (*[]T)(l))
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	_, err := decoder.Token()
	for *l = nil; err == nil && decoder.More(); {
		if len(*l) == maxListed {
			return errTooMany
		}
		*l = append(*l, *new(T))
		err = decoder.Decode(&(*l)[len(*l)-1])
	}
	return err
}

// hertz is a number, which some writers put in quotes.
type hertz float64

func (h *hertz) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	value, err := units.ParseHz(strings.Trim(string(text), `"`))
	*h = hertz(value)
	return err
}

// count is a whole number that is not negative, which some writers give as a float.
type count int64

func (c *count) UnmarshalJSON(text []byte) error {
	whole, err := strconv.ParseInt(string(text), 10, 64)
	if err != nil {
		var value hertz
		if value.UnmarshalJSON(text) != nil || float64(value) != math.Trunc(float64(value)) || value < 0 || value > maxIndex {
			value = -1
		}
		whole = int64(value)
	}
	if whole < 0 || whole > maxIndex {
		return fmt.Errorf("%.40s cannot be a count of samples, bytes or channels", text)
	}
	*c = count(whole)
	return nil
}

// sigmfPair returns the files that a path stands for. meta is empty if it has no
// metadata beside it, and data is empty if that is for the metadata to say.
func sigmfPair(path string) (meta, data string) {
	name := withoutCompression(path)
	if _, ok := cutSuffixFold(name, metaSuffix); ok {
		return path, ""
	}
	if base, ok := cutSuffixFold(name, dataSuffix); ok {
		if !isFile(path) {
			path = cmp.Or(sibling(base, dataSuffix), path)
		}
		return sibling(base, metaSuffix), path
	}
	if path == stdinPath || isFile(path) {
		return "", path
	}
	// Completion in a shell stops at "NAME.sigmf-".
	base := strings.TrimSuffix(strings.TrimSuffix(path, "-"), archiveSuffix)
	meta = sibling(base, metaSuffix)
	if meta != "" {
		return meta, ""
	}
	return "", cmp.Or(sibling(base, archiveSuffix), path)
}

// openSigMF returns the samples of a pair of files, and what the metadata says of them.
func openSigMF(metaPath, dataPath string) (*source, layout, error) {
	src, err := openSource(metaPath)
	if err != nil {
		return nil, layout{}, err
	}
	m, err := readMetadata(src)
	src.close()
	if err != nil {
		return nil, layout{}, err
	}
	l, err := m.layout()
	if err != nil {
		return nil, layout{}, err
	}
	base, _ := cutSuffixFold(withoutCompression(metaPath), metaSuffix)
	suffix := dataSuffix
	if m.Global.Dataset != "" {
		base, suffix = filepath.Join(filepath.Dir(metaPath), m.Global.Dataset), ""
	}
	dataPath = cmp.Or(dataPath, sibling(base, suffix), base+suffix)
	if dataPath == stdinPath {
		dataPath = "./" + stdinPath
	}
	src, err = openSource(dataPath)
	if err != nil {
		return nil, layout{}, fmt.Errorf("its samples, %s: %w", dataPath, err)
	}
	return src, l, nil
}

func isMetadata(head []byte) bool {
	text := bytes.TrimSpace(toUTF8(head))
	return bytes.HasPrefix(text, []byte("{")) && bytes.Contains(text, []byte(`"core:`))
}

func readMetadata(from io.Reader) (*metadata, error) {
	raw, err := io.ReadAll(io.LimitReader(from, maxMetadataBytes+1))
	if err != nil {
		return nil, damaged(err)
	}
	if len(raw) > maxMetadataBytes {
		return nil, fmt.Errorf("the metadata exceeds %d MiB: remove its annotations", maxMetadataBytes>>20)
	}
	m := &metadata{text: bytes.TrimRight(toUTF8(raw), "\x00\x1a \t\r\n")}
	if len(m.text) == 0 {
		return nil, errors.New("the metadata is empty: " + withoutMetadata)
	}
	err = json.Unmarshal(m.text, m)
	if errors.Is(err, errTooMany) {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("the metadata is broken (%s): %s", describeJSONError(m.text, err), withoutMetadata)
	}
	if m.Global == nil {
		return nil, errors.New(`the metadata is broken (it has no "global" object): ` + withoutMetadata)
	}
	return m, nil
}

const withoutMetadata = "repair it, or move it away and read the data file with Options.Format and Options.Rate"

func describeJSONError(text []byte, err error) string {
	var syntax *json.SyntaxError
	var kind *json.UnmarshalTypeError
	switch {
	case errors.As(err, &syntax):
		return fmt.Sprintf("line %d: %v", 1+bytes.Count(text[:min(syntax.Offset, int64(len(text)))], []byte("\n")), err)
	case errors.As(err, &kind):
		return fmt.Sprintf("%s cannot be a JSON %s", cmp.Or(kind.Field, "the whole"), kind.Value)
	}
	return err.Error()
}

// toUTF8 undoes what Windows editors do: a byte-order mark, or UTF-16 with or without one.
func toUTF8(raw []byte) []byte {
	var order binary.ByteOrder
	switch {
	case len(raw) < 2:
	case raw[0] == 0xff && raw[1] == 0xfe, raw[0] != 0 && raw[1] == 0:
		order = binary.LittleEndian
	case raw[0] == 0xfe && raw[1] == 0xff, raw[0] == 0 && raw[1] != 0:
		order = binary.BigEndian
	}
	if order != nil {
		codes := make([]uint16, len(raw)/2)
		for i := range codes {
			codes[i] = order.Uint16(raw[2*i:])
		}
		raw = []byte(string(utf16.Decode(codes)))
	}
	return bytes.TrimPrefix(raw, []byte(byteOrderMark))
}

func (m *metadata) layout() (layout, error) {
	g := m.Global
	switch {
	case g.MetadataOnly:
		return layout{}, errors.New("the recording is empty (core:metadata_only is set): get the version that has the samples")
	case strings.ContainsAny(g.Dataset, `/\`) || g.Dataset == "..":
		return layout{}, fmt.Errorf("core:dataset is a path (%.80q): it must be the bare name of a file beside the metadata", g.Dataset)
	case g.TrailingBytes > maxTrailingBytes:
		return layout{}, fmt.Errorf("core:trailing_bytes exceeds %d MiB: cut the trailer off", maxTrailingBytes>>20)
	case g.Channels != nil && *g.Channels == 0:
		return layout{}, errors.New("core:num_channels is 0: correct the count of channels")
	}
	l := layout{format: g.Datatype, rate: float64(g.Rate), trailingBytes: int64(g.TrailingBytes), metadata: m.text}
	if g.Channels != nil {
		l.channels = int64(*g.Channels)
	}
	if len(m.Captures) > 0 {
		l.frequency = float64(m.Captures[0].Frequency)
	}
	segments, err := m.segments()
	if err != nil {
		return layout{}, err
	}
	l.segments = &segments
	l.carriers, err = m.carriers(l.channels)
	if err != nil {
		return layout{}, err
	}
	l.retunes = slices.ContainsFunc(segments, func(s segment) bool { return s.leaves(l.frequency, 0) })
	return l, checkExtensions(g.Extensions)
}

func (m *metadata) segments() ([]segment, error) {
	offset := m.Global.Offset
	// The specification counts sample_start from core:offset; some writers count from zero.
	if len(m.Captures) > 0 && m.Captures[0].Start < offset {
		offset = 0
	}
	var segments []segment
	for i, c := range m.Captures {
		if i > 0 && c.Start < m.Captures[i-1].Start {
			return nil, fmt.Errorf("capture %d starts before the one above it: sort the captures by core:sample_start", i+1)
		}
		s := segment{start: int64(c.Start - offset), index: -1, headerBytes: int64(c.HeaderBytes), fullScale: float32(c.FullScale)}
		if c.FullScale < 0 || c.FullScale > maxFullScale {
			return nil, fmt.Errorf("capture %d has the impossible lteue:full_scale %g: remove it", i+1, c.FullScale)
		}
		if i > 0 {
			s.frequency = float64(c.Frequency)
		}
		if c.GlobalIndex != nil {
			s.index = int64(*c.GlobalIndex)
		}
		if i == 0 && s.start > 0 && s.index >= s.start {
			// Samples before the first capture lead up to it without a gap.
			segments = append(segments, segment{index: s.index - s.start})
		}
		if s.index >= 0 || s.headerBytes > 0 || s.fullScale != 0 || s.frequency != 0 {
			segments = append(segments, s)
		}
	}
	return segments, nil
}

// checkExtensions refuses an extension that is needed to read the samples. Before
// SigMF 1.0 the field was an object, which says nothing that can be acted on.
func checkExtensions(text json.RawMessage) error {
	var extensions list[struct {
		Name     string `json:"name"`
		Optional *bool  `json:"optional"`
	}]
	if err := json.Unmarshal(text, &extensions); errors.Is(err, errTooMany) {
		return err
	}
	for _, e := range extensions {
		if e.Optional != nil && !*e.Optional && e.Name != ownExtension {
			return fmt.Errorf("it requires the SigMF extension %.40q, which is not supported: mark it optional if the samples are plain IQ", e.Name)
		}
	}
	return nil
}
