// Command retake serves scripts/conformance. It puts the rows that `lteue sim conformance --markdown` wrote into the table
// of a page, draws the plot beside it anew, and prints how each margin has changed.
//
//	retake PAGE ROWS SENTENCE
//
// SENTENCE says how the rows were taken. It replaces the page's only if they are all of the table.
package main

import (
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/linksim"
)

const begin, end = "<!-- results -->\n", "<!-- end of results -->"

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: retake PAGE ROWS SENTENCE")
	}
	if err := run(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
}

func run(path, rowsPath, sentence string) error {
	page, pageErr := os.ReadFile(path)
	rows, rowsErr := os.ReadFile(rowsPath)
	if err := errors.Join(pageErr, rowsErr); err != nil {
		return err
	}
	text, results, err := merge(os.Stdout, string(page), string(rows), sentence)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return errors.Join(os.WriteFile(path, []byte(text), 0o644), os.WriteFile(strings.TrimSuffix(path, ".md")+".svg", linksim.ResultsSVG(results), 0o644))
}

// row is a line of the table, and what the summary and the plot need of it.
type row struct {
	line   string
	result linksim.Result
}

// parse returns the rows of a text by their tests' names.
func parse(text string) map[string]*row {
	const columns, verdict, margin = 7, 5, 6
	rows := map[string]*row{}
	for line := range strings.Lines(text) {
		cells := strings.Split(strings.TrimPrefix(line, "| "), " | ")
		if len(cells) != columns {
			continue
		}
		r := linksim.Result{Pass: cells[verdict] == "pass", Margin: math.NaN(), MarginLow: math.NaN(), MarginHigh: math.NaN()}
		// A note, or a margin without an interval, leaves the rest as it is.
		if _, unit, _ := strings.Cut(cells[margin], " "); strings.HasPrefix(unit, "dB") {
			_, _ = fmt.Sscanf(cells[margin], "%f dB (%f to %f)", &r.Margin, &r.MarginLow, &r.MarginHigh)
		}
		rows[cells[0]] = &row{line, r}
	}
	return rows
}

func merge(changes io.Writer, page, taken, sentence string) (text string, results []*linksim.Result, err error) {
	before, rest, hasBegin := strings.Cut(page, begin)
	table, after, hasEnd := strings.Cut(rest, end)
	if !hasBegin || !hasEnd {
		return "", nil, errors.New("the page lacks the marks around its results")
	}
	stored, fresh, lines := parse(table), parse(taken), ""
	for _, test := range linksim.Tests() {
		old, current := stored[test.Name], fresh[test.Name]
		switch {
		case current != nil:
			fmt.Fprintf(changes, "%-16s %s\n", test.Name, change(old, current))
		case old != nil:
			current = old
			sentence, _, _ = strings.Cut(table, "\n")
		default:
			continue
		}
		current.result.Test = test
		lines, results = lines+current.line, append(results, &current.result)
	}
	return before + begin + sentence + "\n" + linksim.MarkdownHead(results) + lines + end + after, results, nil
}

func change(old, current *row) string {
	now := &current.result
	switch {
	case old == nil:
		return "new: " + now.Verdict()
	case math.IsNaN(old.result.Margin) || math.IsNaN(now.Margin):
		return old.result.Verdict() + " → " + now.Verdict()
	}
	step := math.Round(10*(now.Margin-old.result.Margin)) / 10
	text := fmt.Sprintf("%.1f → %.1f dB (%+.1f)", old.result.Margin, now.Margin, step)
	if step < -0.1 {
		text += " FELL"
	}
	return text
}
