package linksim

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
)

// Percent returns a point as the quantity that its load is known by.
func (p Point) Percent(load Load) plot.Value {
	if Quantity(load) == Misses {
		return plot.Value{Value: 100 * (1 - p.Success), Low: 100 * (1 - p.High), High: 100 * (1 - p.Low)}
	}
	return plot.Value{Value: 100 * p.Success, Low: 100 * p.Low, High: 100 * p.High}
}

// Figure writes a number with so many significant digits, without an exponent. It is empty for NaN.
func Figure(x float64, digits int) string {
	if math.IsNaN(x) {
		return ""
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func cell(x float64) string { return Figure(x, 6) }

func table(rows [][]string) []byte {
	var out bytes.Buffer
	_ = csv.NewWriter(&out).WriteAll(rows) // a buffer takes everything
	return out.Bytes()
}

// SweepCSV has a row for each point.
func SweepCSV(link *Link, points []Point) []byte {
	rows := [][]string{{"snr_db", Quantity(link.Load) + "_pct", "low_pct", "high_pct", "first_tx_bler_pct", "subframes", "trials"}}
	for _, p := range points {
		v := p.Percent(link.Load)
		rows = append(rows, []string{
			cell(p.SNR), cell(v.Value), cell(v.Low), cell(v.High), cell(100 * p.FirstErrors), strconv.Itoa(p.Subframes), strconv.Itoa(p.Trials),
		})
	}
	return table(rows)
}

// SweepSVG plots one or more points, which rise in SNR.
func SweepSVG(link *Link, points []Point) []byte {
	quantity := Quantity(link.Load)
	curve := plot.Curve{
		Title: link.String(), XLabel: "SNR, dB", YLabel: quantity + ", %, with 95 % confidence intervals", Logarithmic: quantity == Misses,
	}
	for _, p := range points {
		curve.X, curve.Y = append(curve.X, p.SNR), append(curve.Y, p.Percent(link.Load))
	}
	return curve.SVG()
}

// Verdict is "pass" or "FAIL".
func (r *Result) Verdict() string {
	if r.Pass {
		return "pass"
	}
	return "FAIL"
}

// Columns describes a result for people: its SNR, the limit, what was measured, and the margin.
func (r *Result) Columns() (snr, limit, measured, margin string) {
	if !math.IsNaN(r.SNR) {
		snr = fmt.Sprintf("%.1f", r.SNR)
	}
	relation := "≥"
	if r.AtMost {
		relation = "≤"
	}
	margin = r.Note
	if !math.IsNaN(r.Margin) {
		margin = fmt.Sprintf("%.1f dB", r.Margin)
	}
	if !math.IsNaN(r.MarginLow) {
		margin += fmt.Sprintf(" (%.1f to %.1f)", r.MarginLow, r.MarginHigh)
	}
	return snr, fmt.Sprintf("%s %s %s %s", r.Quantity, relation, Figure(r.Limit, 3), r.Unit), Figure(r.Measured, 3) + " " + r.Unit, margin
}

// Summary is the outcome of some tests. Its margins are NaN if none was measured.
type Summary struct {
	Tests, Passed int
	// TransmitterTests and TransmitterPassed are a part of those. The rest are the receiver's, as are all margins.
	TransmitterTests, TransmitterPassed int
	LeastMargin, MeanMargin             float64
}

// Summarise counts results.
func Summarise(results []*Result) Summary {
	s, margins, least, sum := Summary{Tests: len(results)}, 0.0, math.Inf(1), 0.0
	for _, r := range results {
		passed := 0
		if r.Pass {
			passed = 1
		}
		s.Passed += passed
		if slices.Contains(r.Test.Groups, "transmitter") {
			s.TransmitterTests, s.TransmitterPassed = s.TransmitterTests+1, s.TransmitterPassed+passed
		}
		if !math.IsNaN(r.Margin) {
			margins, least, sum = margins+1, min(least, r.Margin), sum+r.Margin
		}
	}
	s.MeanMargin = sum / margins
	s.LeastMargin = min(least, s.MeanMargin) // NaN too
	return s
}

func (s Summary) String() string {
	var sentences []string
	if s.Tests > s.TransmitterTests {
		text := fmt.Sprintf("%d of %d receiver tests pass", s.Passed-s.TransmitterPassed, s.Tests-s.TransmitterTests)
		if !math.IsNaN(s.MeanMargin) {
			text += fmt.Sprintf("; the least margin is %.1f dB and the mean %.1f dB", s.LeastMargin, s.MeanMargin)
		}
		sentences = append(sentences, text+".")
	}
	if s.TransmitterTests > 0 {
		sentences = append(sentences, fmt.Sprintf("%d of %d transmitter tests pass.", s.TransmitterPassed, s.TransmitterTests))
	}
	return strings.Join(sentences, " ")
}

// ResultsCSV has a row for each test.
func ResultsCSV(results []*Result) []byte {
	rows := [][]string{{
		"test", "conditions", "pass", "snr_db", "quantity", "unit", "limit", "measured", "low", "high", "margin_db", "margin_low_db", "margin_high_db", "note",
	}}
	for _, r := range results {
		rows = append(rows, []string{
			r.Test.Name, r.Test.Conditions(), strconv.FormatBool(r.Pass), cell(r.SNR), r.Quantity, r.Unit, cell(r.Limit),
			cell(r.Measured), cell(r.Low), cell(r.High), cell(r.Margin), cell(r.MarginLow), cell(r.MarginHigh), r.Note,
		})
	}
	return table(rows)
}

// MarkdownHead is all of ResultsMarkdown that comes before the first row.
func MarkdownHead(results []*Result) string {
	const columns = "| Test | Conditions | SNR, dB | Limit | Measured | Verdict | Margin |\n|---|---|--:|---|--:|---|---|\n"
	return fmt.Sprintf("%v\n\n%s\n\n%s", Summarise(results), Scope(), columns)
}

// ResultsMarkdown is the summary, the scope and a table.
func ResultsMarkdown(results []*Result) []byte {
	text := []byte(MarkdownHead(results))
	for _, r := range results {
		snr, limit, measured, margin := r.Columns()
		text = fmt.Appendf(text, "| %s |\n", strings.Join([]string{r.Test.Name, r.Test.Conditions(), snr, limit, measured, r.Verdict(), margin}, " | "))
	}
	return text
}

// ResultsSVG plots the margins that were measured.
func ResultsSVG(results []*Result) []byte {
	var bars []plot.Bar
	for _, r := range results {
		if !math.IsNaN(r.Margin) {
			bars = append(bars, plot.Bar{Name: r.Test.Name, Detail: r.Test.Conditions(), Value: plot.Value{Value: r.Margin, Low: r.MarginLow, High: r.MarginHigh}})
		}
	}
	return plot.Bars("Margins to the limits of TS 36.101", "dB, with 95 % confidence intervals", bars)
}
