package recording

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/dsp/iq"
)

// These are from MathWorks' MAT-File Format, for level 5, which MATLAB writes with -v6 and -v7.
const (
	matHeaderBytes, matTagBytes = 128, 8
	miMatrix, miCompressed      = 14, 15
	mxStruct                    = 2
	matComplexFlag              = 0x800
)

const (
	maxVariables = 10_000
	// maxNesting bounds structs in structs, and maxSmallElement the bytes of an array's sizes or names.
	maxNesting, maxSmallElement = 8, 1 << 16
	// An array shorter than fewestSamples is a filter or a parameter.
	fewestSamples = 1000
)

var (
	matTypes = map[uint32]iq.Format{
		1: {Kind: iq.Signed, Width: 1}, 2: {Kind: iq.Unsigned, Width: 1}, 3: {Kind: iq.Signed, Width: 2}, 4: {Kind: iq.Unsigned, Width: 2},
		5: {Kind: iq.Signed, Width: 4}, 6: {Kind: iq.Unsigned, Width: 4}, 7: {Kind: iq.Float, Width: 4}, 9: {Kind: iq.Float, Width: 8},
		12: {Kind: iq.Signed, Width: 8}, 13: {Kind: iq.Unsigned, Width: 8},
	}
	// matClasses gives the type of each numeric class. Its values may be stored in a narrower one.
	matClasses = map[uint32]uint32{6: 9, 7: 7, 8: 1, 9: 2, 10: 3, 11: 4, 12: 5, 13: 6, 14: 12, 15: 13}

	// The names of scalars, in small letters and without underscores. XDelta and InputCenter are those of Keysight's VSA.
	rateNames      = []string{"fs", "sr", "rate", "samplerate", "samplingrate", "samprate"}
	frequencyNames = []string{"fc", "freq", "frequency", "centerfreq", "centerfrequency", "centrefrequency", "inputcenter"}

	errMATBroken = errors.New("an element of the MAT-file is broken")
)

const periodName = "xdelta"

func isMATLAB(head []byte) bool { return bytes.HasPrefix(head, []byte("MATLAB ")) }

// matFile is what a pass over a MAT-file has found.
type matFile struct {
	order  binary.ByteOrder
	arrays []matArray
	layout layout
	count  int
}

// matArray is a numeric matrix, whose columns are stored one after another.
type matArray struct {
	name          string
	rows, columns int64
	class         iq.Format
	// parts holds the real part, and the imaginary one if there is any.
	parts []matPart
	// open returns the bytes of the variable that it lies in.
	open func() (io.Reader, error)
}

type matPart struct {
	at     int64
	format iq.Format
}

func (a matArray) samples() int64 { return max(a.rows, a.columns) }

func (a matArray) series() int64 { return min(a.rows, a.columns) }

// openMATLAB returns each array of samples as a recording, the longest first.
func openMATLAB(src *source, named layout) (contents, error) {
	m := &matFile{order: binary.LittleEndian}
	switch mark := string(src.head[min(len(src.head), matHeaderBytes-4):min(len(src.head), matHeaderBytes)]); {
	case src.startsWith("MATLAB 7.3"):
		return nil, errors.New("it is a MATLAB file of version 7.3, which is HDF5: save it with -v7")
	case mark == "\x01\x00MI":
		m.order = binary.BigEndian
	case mark != "\x00\x01IM":
		return nil, errors.New("the MATLAB file's header is broken: copy it again, or save it with -v7")
	}
	whole, err := src.randomAccess()
	if err != nil {
		return nil, err
	}
	if err := m.scan(whole); err != nil {
		if len(m.arrays) == 0 || !isEnd(err) {
			return nil, damaged(err)
		}
		src.truncated = true
	}
	if slices.ContainsFunc(m.arrays, func(a matArray) bool { return len(a.parts) == 2 }) {
		m.arrays = slices.DeleteFunc(m.arrays, func(a matArray) bool { return len(a.parts) == 1 })
	}
	if len(m.arrays) == 0 {
		return nil, fmt.Errorf("the MATLAB file has no complex array of %d samples or more: save the waveform as one, with a column for each antenna", fewestSamples)
	}
	slices.SortStableFunc(m.arrays, func(a, b matArray) int { return cmp.Compare(b.samples(), a.samples()) })
	m.layout.fillIn(named)
	m.layout.format, m.layout.decoded = decodedFormat, true
	return func() (content, error) {
		if len(m.arrays) == 0 {
			return content{}, io.EOF
		}
		a := m.arrays[0]
		m.arrays = m.arrays[1:]
		planes, err := a.planes()
		if err != nil {
			return content{}, damaged(err)
		}
		c := content{name: a.name, source: &source{parent: src}, layout: m.layout}
		c.layout.channels = int64(len(planes) / 2)
		c.source.interleave(planes, a.samples())
		return c, nil
	}, nil
}

// planes returns I and Q of each antenna. A real array has them as its two columns.
func (a matArray) planes() (planes []plane, err error) {
	for series := range a.series() {
		for _, part := range a.parts {
			first, stride := series*a.rows, 1
			if a.columns > a.rows {
				first, stride = series, int(a.rows)
			}
			from, err := a.open()
			if err == nil {
				err = skip(from, part.at+first*int64(part.format.Width))
			}
			if err != nil {
				return nil, err
			}
			planes = append(planes, newPlane(from, part.format, a.class, stride))
		}
	}
	return planes, nil
}

func skip(from io.Reader, count int64) (err error) {
	if seeker, ok := from.(io.Seeker); ok {
		_, err = seeker.Seek(count, io.SeekCurrent)
	} else {
		_, err = io.CopyN(io.Discard, from, count)
	}
	return err
}

// scan goes through the variables.
func (m *matFile) scan(whole *io.SectionReader) error {
	for at := int64(matHeaderBytes); at+matTagBytes <= whole.Size(); {
		var tag [matTagBytes]byte
		if _, err := whole.ReadAt(tag[:], at); err != nil {
			return err
		}
		start, size := at, int64(m.order.Uint32(tag[4:]))
		open := func() (io.Reader, error) { return io.NewSectionReader(whole, start, matTagBytes+size), nil }
		if m.order.Uint32(tag[:]) == miCompressed {
			open = func() (io.Reader, error) {
				return zlib.NewReader(bufio.NewReaderSize(io.NewSectionReader(whole, start+matTagBytes, size), bufferBytes))
			}
		}
		from, err := open()
		if err != nil {
			return err
		}
		v := matVariable{matFile: m, from: from, open: open}
		v.array("", 0)
		if v.err != nil {
			return v.err
		}
		at += matTagBytes + size
	}
	return nil
}

// matVariable reads the elements of one variable in order. After an error its methods do nothing.
type matVariable struct {
	*matFile
	from io.Reader
	open func() (io.Reader, error)
	// at is the count of bytes that have been passed, and next is where the next element starts.
	at, next int64
	err      error
}

func (v *matVariable) read(at, size int64) []byte {
	if v.err == nil && (at < v.at || size > maxSmallElement) {
		v.err = errMATBroken
	}
	if v.err == nil {
		v.err = skip(v.from, at-v.at)
	}
	if v.err != nil {
		return make([]byte, matTagBytes)
	}
	data := make([]byte, size)
	_, v.err = io.ReadFull(v.from, data)
	v.at = at + size
	return data
}

// element moves to the data of the next element, and returns its type and its size in bytes.
func (v *matVariable) element() (kind uint32, size int64) {
	kind = v.order.Uint32(v.read(v.next, 4))
	v.next += matTagBytes
	if packed := kind >> 16; packed != 0 { // up to four bytes share the tag
		return kind & 0xffff, int64(min(packed, 4))
	}
	size = int64(v.order.Uint32(v.read(v.at, 4)))
	v.next += (size + matTagBytes - 1) / matTagBytes * matTagBytes
	return kind, size
}

func (v *matVariable) data() []byte {
	_, size := v.element()
	return v.read(v.at, size)
}

// word returns the i-th 32 bits of an element's data, or 0 if it has none.
func (v *matVariable) word(data []byte, i int) uint32 {
	if len(data) < 4*i+4 {
		return 0
	}
	return v.order.Uint32(data[4*i:])
}

// array reads a matrix element. A field of a struct is given its name.
func (v *matVariable) array(name string, depth int) {
	v.count++
	if v.count > maxVariables {
		v.err = fmt.Errorf("the MAT-file has more than %d variables and fields", maxVariables)
	}
	kind, size := v.element()
	if kind != miMatrix || size == 0 || depth > maxNesting {
		return
	}
	end := v.next
	v.next = v.at
	flags, sizes := v.word(v.data(), 0), v.data()
	name = cmp.Or(name, string(v.data()))
	a := matArray{name: name, rows: int64(v.word(sizes, 0)), columns: int64(v.word(sizes, 1)), open: v.open}
	class, numeric := matClasses[flags&0xff]
	switch {
	case len(sizes) != 8:
	case flags&0xff == mxStruct && a.rows*a.columns == 1:
		length := int(v.word(v.data(), 0))
		for field := range slices.Chunk(v.data(), max(length, 1)) {
			field, _, _ = bytes.Cut(field, []byte{0})
			if v.err == nil {
				v.array(fmt.Sprintf("%.100s.%.64s", name, field), depth+1)
			}
		}
	case numeric:
		a.class = matTypes[class]
		v.numbers(a, flags&matComplexFlag != 0)
	}
	v.next = end
}

// numbers notes an array that may hold samples, or a scalar that describes them.
func (v *matVariable) numbers(a matArray, isComplex bool) {
	isScalar := a.rows == 1 && a.columns == 1 && !isComplex
	holdsSamples := a.samples() >= fewestSamples && (isComplex && a.series() >= 1 && a.series() <= maxAntennas || a.series() == 2)
	for (isScalar || holdsSamples) && (len(a.parts) == 0 || len(a.parts) == 1 && isComplex) {
		kind, size := v.element()
		format, known := matTypes[kind]
		format.BigEndian = v.order == binary.BigEndian
		if v.err == nil && (!known || size != a.rows*a.columns*int64(format.Width)) {
			v.err = errMATBroken
		}
		a.parts = append(a.parts, matPart{v.at, format})
	}
	switch {
	case v.err != nil:
	case holdsSamples:
		v.arrays = append(v.arrays, a)
	case isScalar:
		format := a.parts[0].format
		v.describe(a.name, format.Number(v.read(v.at, int64(format.Width))))
	}
}

func (m *matFile) describe(name string, value float64) {
	name = strings.ToLower(strings.ReplaceAll(name[strings.LastIndexByte(name, '.')+1:], "_", ""))
	if name == periodName {
		name, value = rateNames[0], math.Round(1/value)
	}
	switch l := &m.layout; {
	case slices.Contains(rateNames, name) && checkRate(value) == nil:
		l.rate = cmp.Or(l.rate, value)
	case slices.Contains(frequencyNames, name) && value >= lowestFrequency && value <= maxFrequency:
		l.frequency = cmp.Or(l.frequency, value)
	}
}
