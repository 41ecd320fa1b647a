package recording

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"regexp"

	"github.com/lteue/lteue/internal/dsp/iq"
)

const (
	detachedSuffix = ".hdr"
	// maxGNURadioHeader bounds a header with its extras, and gnuRadioFixed holds the part before those.
	maxGNURadioHeader, gnuRadioFixed = 1 << 16, 256
)

var (
	// A header is a dictionary: a pair, of the pair of a short symbol and its value.
	gnuRadioStart = regexp.MustCompile(`^[\x07\x09][\x07\x09]\x02\x00[\x04-\x07](?:strt|bytes|cplx|type|size|rx_time|rx_rate|version)`)
	// gnuRadioTypes follows gr_file_types.
	gnuRadioTypes = map[float64]iq.Format{
		0: {Kind: iq.Signed, Width: 1}, 1: {Kind: iq.Signed, Width: 2}, 2: {Kind: iq.Signed, Width: 4},
		5: {Kind: iq.Float, Width: 4}, 6: {Kind: iq.Float, Width: 8},
	}
)

func isGNURadio(head []byte) bool { return gnuRadioStart.Match(head) }

func hasDetachedHeaders(path string) bool {
	if !isFile(path + detachedSuffix) {
		return false
	}
	headers, err := openSource(path + detachedSuffix)
	if err != nil {
		return false
	}
	defer headers.close()
	return isGNURadio(headers.head)
}

func openDetached(path string, src *source) (contents, error) {
	headers, err := openSource(path + detachedSuffix)
	if err != nil {
		return nil, err
	}
	src.cleanups = append(src.cleanups, headers.close)
	l, err := readGNURadio(src, headers)
	l.fillIn(describeName(filepath.Base(path)))
	return only(src, l), err
}

// gnuRadioFile takes the headers of a File Meta Sink out of the samples, and turns each into a segment as it passes.
type gnuRadioFile struct {
	headers, samples *bufio.Reader
	format           iq.Format
	segments         []segment
	// left counts the bytes before the next header, and passed those of samples before now.
	left, passed int64
	rate         float64
	// The sample with the index anchorIndex was taken at the time anchor, in whole seconds and a fraction. Indices are
	// ahead of positions by lost.
	anchor            [2]float64
	anchorIndex, lost int64
}

// readGNURadio makes src give the samples alone. The headers lie among them, unless they have a file of their own.
func readGNURadio(src *source, detached io.Reader) (layout, error) {
	g := &gnuRadioFile{samples: bufio.NewReaderSize(src.Reader, maxGNURadioHeader)}
	g.headers = g.samples
	if detached != nil {
		g.headers = bufio.NewReaderSize(detached, maxGNURadioHeader)
	}
	if err := g.nextHeader(); err != nil {
		return layout{}, emptyError(err, "it ends inside GNU Radio's header")
	}
	first := g.segments[0]
	src.use(g)
	return layout{format: g.format.String(), rate: first.rate, frequency: first.frequency, segments: &g.segments, retunes: true}, nil
}

func (g *gnuRadioFile) Read(p []byte) (int, error) {
	for g.left == 0 {
		if err := g.nextHeader(); err != nil {
			return 0, err
		}
	}
	n, err := g.samples.Read(p[:min(int64(len(p)), g.left)])
	g.left, g.passed = g.left-int64(n), g.passed+int64(n)
	if errors.Is(err, io.EOF) && g.left < maxIndex/2 {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

func (g *gnuRadioFile) nextHeader() error {
	fields, err := g.readFields()
	if err != nil {
		return err
	}
	number := func(name string) float64 {
		value, _ := fields[name].(float64)
		return value
	}
	format, known := gnuRadioTypes[number("type")]
	switch size := number("bytes"); {
	case !known || g.format.Width != 0 && format != g.format || !(size >= 0 && size < maxIndex/2):
		return errors.New("a GNU Radio header has an impossible type or length")
	// Integers often pass through a flowgraph with I and Q in turn.
	case fields["cplx"] != true && format.Kind == iq.Float && number("size") == float64(format.Width):
		return errors.New("GNU Radio's header says that the samples are real, and only complex ones can be received")
	}
	g.format, g.left = format, int64(number("bytes"))
	// The length is filled in when a segment ends, which the last one of a flowgraph that was killed never did.
	if next, _ := g.headers.Peek(len("12345rx_rate")); g.left == 0 && !isGNURadio(next) {
		g.left = maxIndex
	}
	s := segment{start: g.passed / int64(2*format.Width), rate: number("rx_rate"), frequency: number("rx_freq")}
	s.index = g.index(s, fields["rx_time"])
	if last := len(g.segments) - 1; last >= 0 && g.segments[last].start == s.start {
		g.segments = g.segments[:last]
	}
	g.segments = append(g.segments, s)
	return nil
}

// readFields returns those of a header and of its extras.
func (g *gnuRadioFile) readFields() (map[string]any, error) {
	fixed, err := g.headers.Peek(gnuRadioFixed)
	if len(fixed) == 0 {
		return nil, err
	}
	fields, p := map[string]any{}, pmt{rest: fixed}
	p.dictionary(fields)
	used := len(fixed) - len(p.rest)
	length, _ := fields["strt"].(float64)
	switch {
	case errors.Is(p.err, errPMTShort) && isEnd(err):
		return nil, io.ErrUnexpectedEOF
	case p.err != nil:
		return nil, p.err
	case !(length >= float64(used) && length <= maxGNURadioHeader):
		return nil, fmt.Errorf("a GNU Radio header has a length of %g bytes, and %d are the limit", length, maxGNURadioHeader)
	}
	whole, err := g.headers.Peek(int(length))
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, err
	}
	extras := pmt{rest: whole[used:]}
	extras.dictionary(fields) // the samples can be read without them
	_, err = g.headers.Discard(len(whole))
	return fields, err
}

// index returns that of a segment's first sample. A radio stamps the first after an overflow; between those the sink
// only estimates the time, and may fall behind.
func (g *gnuRadioFile) index(s segment, stamp any) int64 {
	const rounding = 2
	var time [2]float64
	if parts, _ := stamp.([]any); len(parts) == len(time) {
		time[0], _ = parts[0].(float64)
		time[1], _ = parts[1].(float64)
	}
	expected := s.start + g.lost
	if s.rate != g.rate || s.start == 0 {
		g.rate, g.anchor, g.anchorIndex = s.rate, time, expected
	}
	ahead := ((time[0]-g.anchor[0])+(time[1]-g.anchor[1]))*g.rate - float64(expected-g.anchorIndex)
	if ahead > rounding && ahead < float64(maxIndex-expected) {
		g.lost += int64(math.Round(ahead))
	}
	return s.start + g.lost
}
