package plan

import (
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
)

type junitTotals struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Skipped  int    `xml:"skipped,attr"`
	Time     string `xml:"time,attr"`
}

type junitReport struct {
	XMLName xml.Name `xml:"testsuites"`
	junitTotals
	Suite struct {
		junitTotals
		Cases []junitCase `xml:"testcase"`
	} `xml:"testsuite"`
}

type junitCase struct {
	Name    string      `xml:"name,attr"`
	Class   string      `xml:"classname,attr"`
	Time    string      `xml:"time,attr"`
	Failure *junitFault `xml:"failure"`
	Error   *junitFault `xml:"error"`
	Skipped *junitFault `xml:"skipped"`
	Out     string      `xml:"system-out,omitempty"`
	Err     string      `xml:"system-err,omitempty"`
}

type junitFault struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// Count returns how many results have each verdict.
func Count(results []*Result) map[Verdict]int {
	counts := map[Verdict]int{}
	for _, r := range results {
		counts[r.Verdict]++
	}
	return counts
}

// WriteJUnit writes results as the JUnit XML that CI systems read.
func WriteJUnit(w io.Writer, plan string, results []*Result) error {
	var report junitReport
	var total time.Duration
	for _, r := range results {
		total += r.Elapsed
		report.Suite.Cases = append(report.Suite.Cases, r.junit(plan))
	}
	counts := Count(results)
	report.junitTotals = junitTotals{plan, len(results), counts[Failed], counts[Broken], counts[Skipped], seconds(total)}
	report.Suite.junitTotals = report.junitTotals
	text, err := xml.MarshalIndent(&report, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	}
	return err
}

func (r *Result) junit(plan string) junitCase {
	c := junitCase{Name: r.Name, Class: plan, Time: seconds(r.Elapsed), Err: r.Log}
	c.Out = fmt.Sprintf("%s\nstage: %s\n", r.CommandLine(), r.Stage)
	for _, name := range slices.Sorted(maps.Keys(r.Figures)) {
		c.Out += fmt.Sprintf("%s: %s\n", name, r.Figures[name])
	}
	fault := &junitFault{Text: strings.Join(r.Faults, "\n")}
	fault.Message, _, _ = strings.Cut(fault.Text, "\n")
	switch r.Verdict {
	case Failed:
		c.Failure = fault
	case Broken:
		c.Error = fault
	case Skipped:
		c.Skipped = &junitFault{Message: "interrupted"}
	}
	return c
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.3f", d.Seconds()) }
