package recording

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// The tags of GNU Radio's serialised polymorphic types.
const (
	pmtTrue = iota
	pmtFalse
	pmtSymbol
	pmtInt32
	pmtDouble
	pmtComplex
	pmtNull
	pmtPair
	pmtVector
	pmtDict
	pmtUniformVector
	pmtUint64
	pmtTuple
	pmtInt64
)

const maxPMTDepth = 16

var errPMTShort = errors.New("a GNU Radio header breaks off")

// pmt decodes serialised values, whose numbers are big-endian. After an error it gives zeros.
type pmt struct {
	rest []byte
	err  error
}

func (p *pmt) take(size uint64) []byte {
	if p.err == nil && size > uint64(len(p.rest)) {
		p.err = errPMTShort
	}
	if p.err != nil {
		return nil
	}
	data := p.rest[:size]
	p.rest = p.rest[size:]
	return data
}

func (p *pmt) unsigned(size uint64) uint64 {
	var padded [8]byte
	copy(padded[8-size:], p.take(size))
	return binary.BigEndian.Uint64(padded[:])
}

// dictionary adds the entries of a list of pairs of a symbol and a value.
func (p *pmt) dictionary(into map[string]any) {
	entries, _ := p.value(0).([]any)
	for _, entry := range entries {
		if pair, _ := entry.([]any); len(pair) == 2 {
			name, _ := pair[0].(string)
			into[name] = pair[1]
		}
	}
}

// value returns a bool, a string, a float64 for any real number, a []any for any list, or nil for what is of no use.
func (p *pmt) value(depth int) any {
	if depth > maxPMTDepth {
		p.err = errors.New("a GNU Radio header is nested too deeply")
	}
	switch tag := p.unsigned(1); tag {
	case pmtTrue, pmtFalse:
		return tag == pmtTrue
	case pmtSymbol:
		return string(p.take(p.unsigned(2)))
	case pmtInt32:
		return float64(int32(p.unsigned(4)))
	case pmtInt64:
		return float64(int64(p.unsigned(8)))
	case pmtUint64:
		return float64(p.unsigned(8))
	case pmtDouble:
		return math.Float64frombits(p.unsigned(8))
	case pmtComplex:
		p.take(16)
	case pmtNull:
	case pmtPair, pmtDict:
		return p.list(depth)
	case pmtVector, pmtTuple:
		var items []any
		for count := p.unsigned(4); count > 0 && p.err == nil; count-- {
			items = append(items, p.value(depth+1))
		}
		return items
	case pmtUniformVector:
		widths := [16]uint64{1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16}
		width := widths[p.unsigned(1)%16]
		count := p.unsigned(4)
		p.take(p.unsigned(1) + count*width)
	default:
		p.err = fmt.Errorf("a GNU Radio header has the unknown tag %#x", tag)
	}
	return nil
}

// list follows a chain of pairs, whose first tag has been read.
func (p *pmt) list(depth int) []any {
	items := []any{p.value(depth + 1)}
	for p.err == nil && len(p.rest) > 0 && (p.rest[0] == pmtPair || p.rest[0] == pmtDict) {
		p.take(1)
		items = append(items, p.value(depth+1))
	}
	if last := p.value(depth + 1); last != nil {
		items = append(items, last)
	}
	return items
}
