// Package subscribers reads a list of subscribers: srsEPC's user_db.csv, or a CSV file with a header.
// No error quotes a field, since a key may stand in any of them by mistake.
package subscribers

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/rt"
)

// Limits of a file, beside settings.MaxSize.
const (
	MaxEntries = 10_000
	maxColumns = 100
)

// Entry is one subscriber, and where its UE stands.
type Entry struct {
	rt.Subscriber
	// PathLoss in dB and Distance in metres are nil where the file gives none.
	PathLoss, Distance *float64
	// Fading is a channel model such as EVA70, or empty.
	Fading string
}

// List is what a file holds.
type List struct {
	// Entries has at least one, in the order of the file.
	Entries []Entry
	// Ignored names the columns that mean nothing here, and may be misspelt.
	Ignored []string
}

// Load reads a file.
func Load(path string) (*List, error) {
	text, err := settings.ReadTable(path)
	if err != nil {
		return nil, err
	}
	list, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return list, nil
}

var errNoTable = errors.New("it is neither srsEPC's user_db.csv nor a table with a header: start it with a line such as imsi,k,opc")

// parse takes the first delimiter with which some line is a header or one of srsEPC's.
func parse(text string) (*List, error) {
	for _, delimiter := range ",;\t|" {
		if list, err := parseWith(text, delimiter); !errors.Is(err, errNoTable) {
			return list, err
		}
	}
	return nil, errNoTable
}

// parser reads the rows of one file.
type parser struct {
	List
	delimiter rune
	// columns is nil until the header, or srsEPC's first row.
	columns []column
	// lines has the line of each IMSI. stray is that of a row before the header that looks like a subscriber.
	lines map[string]int
	stray int
}

func parseWith(text string, delimiter rune) (*List, error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.Comment, reader.FieldsPerRecord, reader.LazyQuotes = delimiter, '#', -1, true
	reader.TrimLeadingSpace = delimiter != '\t'
	p := parser{delimiter: delimiter, lines: map[string]int{}}
	for {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		line, _ := reader.FieldPos(0)
		if err := p.take(tidy(row), line); err != nil {
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
	}
	switch {
	case p.columns == nil:
		return nil, errNoTable
	case p.stray != 0:
		return nil, fmt.Errorf("line %d comes before the table and is no part of it: correct it, or start it with #", p.stray)
	case len(p.Entries) == 0:
		return nil, errors.New("it has a header and no subscriber")
	}
	return &p.List, nil
}

// tidy takes off spaces, a spreadsheet's marks for text, and the empty fields at the end.
func tidy(row []string) []string {
	for i, field := range row {
		row[i] = strings.Trim(field, " \t'\"=")
	}
	for len(row) > 0 && row[len(row)-1] == "" {
		row = row[:len(row)-1]
	}
	return row
}

func (p *parser) take(row []string, line int) (err error) {
	switch {
	case len(row) == 0 || strings.HasPrefix(row[0], "#"):
		return nil
	case len(row) > maxColumns:
		return fmt.Errorf("it has more than %d columns: is it the right file?", maxColumns)
	case isHeader(row) && p.columns == nil:
		p.columns, p.Ignored, err = readHeader(row)
		return err
	case isHeader(row): // of files that were joined
		columns, _, _ := readHeader(row)
		if !slices.Equal(columns, p.columns) {
			return errors.New("a second header has other columns than the first: keep one table in a file")
		}
		return nil
	case p.columns == nil && isSRSEPC(row):
		p.columns = srsEPCColumns
	case p.columns == nil:
		if p.stray == 0 && slices.ContainsFunc(row, looksLikeData) {
			p.stray = line
		}
		return nil
	}
	return p.add(row, line)
}

func (p *parser) add(row []string, line int) error {
	if len(row) > len(p.columns) {
		return fmt.Errorf("it has %d fields, and the table has %d columns", len(row), len(p.columns))
	}
	if slices.ContainsFunc(row, func(field string) bool { return strings.Count(field, "\n") > 0 && looksLikeData(field) }) {
		return errors.New("a quotation mark is not closed, and takes in the lines that follow")
	}
	var fields record
	for i, field := range row {
		fields[p.columns[i]] = field
	}
	entry, err := fields.entry(slices.Equal(p.columns, srsEPCColumns), p.delimiter)
	switch {
	case err != nil:
		return err
	case p.lines[entry.IMSI] != 0:
		return fmt.Errorf("its IMSI is that of line %d: give each subscriber its own", p.lines[entry.IMSI])
	case len(p.Entries) == MaxEntries:
		return fmt.Errorf("there are more than %d subscribers: split the file", MaxEntries)
	}
	p.lines[entry.IMSI] = line
	p.Entries = append(p.Entries, entry)
	return nil
}
