// Package npy streams records into NumPy's .npy format, version 1.0.
package npy

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"os"
	"strings"
)

const (
	magic     = "\x93NUMPY\x01\x00"
	alignment = 64
	// countDigits leaves the header room for any count, so that it never moves the data.
	countDigits = 19
	flushBytes  = 256 << 10
)

// Field is a member of a record.
type Field struct {
	// Type is NumPy's code, such as "<f4".
	Name, Type string
	// Shape is empty for a scalar.
	Shape []int
}

// Writer appends to a one-dimensional array of records. The header only ever counts
// records that have been written whole, so the file is valid however the process ends.
type Writer struct {
	file    *os.File
	descr   string
	pending []byte
	count   int64
	err     error
}

// Create starts a file with no records.
func Create(path string, fields []Field) (*Writer, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{file: file}
	for _, f := range fields {
		shape := ""
		for _, n := range f.Shape {
			shape += fmt.Sprint(n, ",")
		}
		w.descr += fmt.Sprintf("('%s','%s',(%s)),", f.Name, f.Type, shape)
	}
	_, w.err = file.Write(w.header())
	if w.err != nil {
		return nil, w.Close()
	}
	return w, nil
}

func (w *Writer) header() []byte {
	dictionary := fmt.Sprintf("{'descr':[%s],'fortran_order':False,'shape':(%*d,)}", w.descr, countDigits, w.count)
	used := len(magic) + 2 + len(dictionary) + 1
	dictionary += strings.Repeat(" ", -used&(alignment-1)) + "\n"
	return append(binary.LittleEndian.AppendUint16([]byte(magic), uint16(len(dictionary))), dictionary...)
}

// Write appends one record, whose parts are values of fixed size or slices of them.
// After an error it does nothing.
func (w *Writer) Write(parts ...any) error {
	for _, part := range parts {
		if w.err != nil {
			return w.err
		}
		w.pending, w.err = binary.Append(w.pending, binary.LittleEndian, part)
	}
	w.count++
	if len(w.pending) >= flushBytes {
		return w.Flush()
	}
	return w.err
}

// Flush writes the pending records, and then their count.
func (w *Writer) Flush() error {
	if w.err != nil || len(w.pending) == 0 {
		return w.err
	}
	_, w.err = w.file.Write(w.pending)
	if w.err == nil {
		_, w.err = w.file.WriteAt(w.header(), 0)
	}
	w.pending = w.pending[:0]
	return w.err
}

// Close flushes and closes the file, and returns the first error that it met.
func (w *Writer) Close() error { return cmp.Or(w.Flush(), w.file.Close()) }
