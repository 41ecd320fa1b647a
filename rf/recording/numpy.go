package recording

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lteue/lteue/internal/dsp/iq"
)

const (
	numpyMagic = "\x93NUMPY"
	// maxDimension keeps the product of an array's sizes within an int64.
	maxDimension = 1 << 48
)

var (
	numpyType = regexp.MustCompile(`['"]descr['"]:\s*['"]([<>|=])([cfiu])(\d+)['"]`)
	// numpyPair is a record of two integers, such as [('re', '<i2'), ('im', '<i2')].
	numpyPair    = regexp.MustCompile(`'descr':\s*\[\('\w+',\s*'(([<>|=])([fiu])(\d+))'\),\s*\('\w+',\s*'(\S+)'\)\]`)
	numpyShape   = regexp.MustCompile(`['"]shape['"]:\s*\(([\d\s,L]*)\)`)
	numpyFortran = regexp.MustCompile(`['"]fortran_order['"]:\s*True`)
)

func isNumPy(head []byte) bool { return bytes.HasPrefix(head, []byte(numpyMagic)) }

// numpyArray is what the header of a .npy file says (NumPy's NEP 1).
type numpyArray struct {
	format iq.Format
	// paired is set if an element has both I and Q.
	paired bool
	// shape has the slowest dimension first, and none of size 1.
	shape       []int64
	headerBytes int64
}

// readNumPy narrows src to the samples. The longest dimension is time, and the others are antennas, or I and Q.
func readNumPy(src *source) (layout, error) {
	a, err := parseNumPy(src.head)
	if err != nil {
		return layout{}, err
	}
	samples := slices.Max(a.shape)
	time := slices.Index(a.shape, samples)
	// There are so many rows of samples, and in each sample of a row so many values.
	rows, values := product(a.shape[:time]), product(a.shape[time+1:])
	if a.paired {
		values *= 2
	}
	if rows*values == 1 {
		samples, values = samples/2, 2 // as raw samples are
	}
	l := layout{format: a.format.String(), channels: rows * values / 2}
	if rows*values%2 != 0 || l.channels > maxFileChannels {
		return layout{}, fmt.Errorf("a NumPy array of shape %v is no series of I and Q for up to %d antennas: save a complex vector", a.shape, maxFileChannels)
	}
	rowBytes := samples * values * int64(a.format.Width)
	if rows == 1 {
		if _, err := io.CopyN(io.Discard, src, a.headerBytes); err != nil {
			return layout{}, emptyError(err, "the NumPy file ends inside its header")
		}
		src.limit(rowBytes)
		return l, nil
	}
	whole, err := src.randomAccess()
	if err != nil {
		return layout{}, err
	}
	var planes []plane
	for i := range rows * values {
		from := a.headerBytes + i/values*rowBytes + i%values*int64(a.format.Width)
		planes = append(planes, newPlane(io.NewSectionReader(whole, from, rowBytes), a.format, a.format, int(values)))
	}
	src.interleave(planes, samples)
	l.format, l.decoded = decodedFormat, true
	return l, nil
}

// product stops growing at a size that no count of antennas reaches.
func product(sizes []int64) int64 {
	const plenty = 1 << 12
	total := int64(1)
	for _, size := range sizes {
		total = min(total*size, plenty)
	}
	return total
}

// parseNumPy reads a header that lies within the first bytes, as that of any array of samples does.
func parseNumPy(head []byte) (a numpyArray, err error) {
	const version, length = len(numpyMagic), len(numpyMagic) + 2
	broken := errors.New("the NumPy header is broken: copy the file again")
	if len(head) < length+4 {
		return a, broken
	}
	a.headerBytes = int64(length) + 2 + int64(binary.LittleEndian.Uint16(head[length:]))
	if head[version] > 1 {
		a.headerBytes = int64(length) + 4 + int64(binary.LittleEndian.Uint32(head[length:]))
	}
	text := string(head[:min(a.headerBytes, int64(len(head)))])
	kind, shape := numpyType.FindStringSubmatch(text), numpyShape.FindStringSubmatch(text)
	if pair := numpyPair.FindStringSubmatch(text); pair != nil && pair[1] == pair[5] {
		kind, a.paired = pair[1:5], true
	}
	if kind != nil {
		width, _ := strconv.Atoi(kind[3])
		a.format = iq.Format{Kind: iq.Kind(kind[2][0]), Width: width, BigEndian: kind[1] == ">"}
		if kind[2] == "c" {
			a.format.Kind, a.format.Width, a.paired = iq.Float, width/2, true
		}
	}
	switch {
	case shape == nil:
		return a, broken
	case a.format.Width < 1 || a.format.Width > 8 || !isFormat(a.format.String()):
		return a, errors.New("the NumPy array's dtype is not one of samples: save it as complex64")
	}
	for field := range strings.FieldsFuncSeq(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		size, err := strconv.ParseInt(field, 10, 64)
		switch {
		case err != nil || size > maxDimension:
			return a, broken
		case size == 0:
			return a, emptyError(io.EOF, "the NumPy array has no elements")
		case size > 1:
			a.shape = append(a.shape, size)
		}
	}
	if numpyFortran.MatchString(text) {
		slices.Reverse(a.shape)
	}
	if len(a.shape) == 0 {
		a.shape = []int64{1}
	}
	return a, nil
}

// limit ends the source after so many more bytes. With fewer it has broken off.
func (s *source) limit(size int64) {
	rest := &io.LimitedReader{R: s.Reader, N: size}
	s.size = size
	s.use(readerFunc(func(p []byte) (int, error) {
		n, err := rest.Read(p)
		if errors.Is(err, io.EOF) && rest.N > 0 {
			err = io.ErrUnexpectedEOF
		}
		return n, err
	}))
}
