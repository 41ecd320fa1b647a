package recording

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
)

const (
	csvFormat = "csv"
	// maxPreamble bounds the lines of titles and comments before the first sample.
	maxPreamble  = 1000
	maxLineBytes = 4096
	// bladeRF writes whole numbers of 12 bits.
	wholeFullScale = 2048
)

// lineError is a line of a table that holds no sample.
type lineError struct {
	line    int64
	problem string
}

func (e *lineError) Error() string {
	return fmt.Sprintf("line %d %s: a line holds I and Q of each antenna, as in 12, -345", e.line, e.problem)
}

// appendNumbers appends those of a line, which are parted by semicolons, by commas or by spaces.
func appendNumbers(numbers []float64, line []byte) (_ []float64, ok bool) {
	parted := func(r rune) bool { return r == ',' || r == ' ' || r == '\t' || r == '"' }
	if bytes.ContainsRune(line, ';') {
		// A spreadsheet that parts by semicolons has decimal commas.
		line = bytes.Map(func(r rune) rune {
			switch r {
			case ',':
				return '.'
			case ';':
				return ' '
			}
			return r
		}, line)
	}
	for field := range bytes.FieldsFuncSeq(line, parted) {
		number, err := strconv.ParseFloat(string(field), 64)
		if err != nil {
			return numbers, false
		}
		numbers = append(numbers, number)
	}
	return numbers, len(numbers) > 0
}

// holdsNumbers reports whether the last whole line of some text is a row of numbers.
func holdsNumbers(head []byte) bool {
	lines := bytes.Split(head, []byte("\n"))
	if len(lines) < 2 {
		return false
	}
	numbers, ok := appendNumbers(nil, bytes.TrimSpace(lines[len(lines)-2]))
	return ok && len(numbers) > 1
}

// table turns lines of numbers into samples in decodedFormat.
type table struct {
	lines   *bufio.Reader
	line    int64
	numbers []float64
	columns int
	scale   float64
	// out holds the samples of the latest line, of which pending have yet to be read.
	out, pending []byte
}

// readCSV makes src give the samples of a table such as bladeRF-cli writes.
func readCSV(src *source) (layout, error) {
	t := &table{lines: bufio.NewReaderSize(src.Reader, maxLineBytes), scale: 1}
	for t.columns == 0 {
		line, _, err := t.nextLine()
		if errors.Is(err, io.EOF) || t.line > maxPreamble {
			return layout{}, &lineError{t.line, "is reached without a row of numbers"}
		}
		if err != nil {
			return layout{}, damaged(err)
		}
		if numbers, ok := appendNumbers(nil, bytes.TrimPrefix(line, []byte(byteOrderMark))); ok {
			t.numbers, t.columns = numbers, len(numbers)
			if following, _ := t.lines.Peek(t.lines.Buffered()); !bytes.ContainsAny(line, ".;eE") && !bytes.ContainsAny(following, ".;eE") {
				t.scale = 1.0 / wholeFullScale
			}
		}
	}
	if t.columns%2 != 0 {
		return layout{}, &lineError{t.line, fmt.Sprintf("has %d columns", t.columns)}
	}
	t.encode()
	src.size = 0
	src.use(t)
	return layout{format: decodedFormat, decoded: true, channels: int64(t.columns / 2)}, nil
}

// nextLine also reports whether the line has its ending.
func (t *table) nextLine() (line []byte, ended bool, err error) {
	line, err = t.lines.ReadSlice('\n')
	t.line++
	switch {
	case errors.Is(err, bufio.ErrBufferFull):
		return nil, false, &lineError{t.line, fmt.Sprintf("is longer than %d bytes", maxLineBytes)}
	case errors.Is(err, io.EOF) && len(line) > 0:
		return bytes.Trim(line, " \t\r\x1a"), false, nil
	}
	return bytes.TrimSpace(line), true, err
}

func (t *table) encode() {
	t.out = t.out[:0]
	for _, number := range t.numbers {
		t.out = binary.LittleEndian.AppendUint32(t.out, math.Float32bits(float32(number*t.scale)))
	}
	t.pending = t.out
}

func (t *table) Read(p []byte) (n int, err error) {
	// It does not wait for a pipe while it has samples to give.
	for n < len(p) && (n == 0 || len(t.pending) > 0 || t.lines.Buffered() > 0) {
		if len(t.pending) == 0 {
			if err := t.nextRow(); err != nil {
				return n, err
			}
		}
		copied := copy(p[n:], t.pending)
		n, t.pending = n+copied, t.pending[copied:]
	}
	return n, nil
}

func (t *table) nextRow() error {
	line, ended, err := t.nextLine()
	if err != nil || len(line) == 0 || line[0] == '#' {
		return err
	}
	var ok bool
	t.numbers, ok = appendNumbers(t.numbers[:0], line)
	switch {
	case ok && len(t.numbers) == t.columns:
		t.encode()
		return nil
	case !ended:
		return io.ErrUnexpectedEOF
	}
	return &lineError{t.line, fmt.Sprintf("is not %d numbers, but %.40q", t.columns, line)}
}
