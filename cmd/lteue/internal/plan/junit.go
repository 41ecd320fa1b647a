package plan

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"
)

type junitCase struct {
	XMLName xml.Name    `xml:"testcase"`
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

// JUnit collects results as the JUnit XML that CI systems read. They wait in a nameless file, and not in memory.
type JUnit struct {
	plan  string
	spool *os.File
	size  int64
	// cases has each test's element, in the plan's order.
	cases   []io.Reader
	counts  Counts
	elapsed time.Duration
	err     error
}

// NewJUnit starts the report of a plan. It uses the spare folder on a host that has none for temporary files.
func NewJUnit(p *Plan, spare string) (*JUnit, error) {
	spool, err := os.CreateTemp("", ".lteue-")
	if err != nil {
		spool, err = os.CreateTemp(spare, ".lteue-")
	}
	if err != nil {
		return nil, err
	}
	return &JUnit{plan: p.Name, spool: spool, cases: make([]io.Reader, len(p.Tests)), counts: Counts{}}, os.Remove(spool.Name())
}

// Add takes a result. Document reports any error.
func (j *JUnit) Add(r *Result) {
	text, err := xml.MarshalIndent(r.junit(j.plan), "    ", "  ")
	n, writeErr := j.spool.Write(append(text, '\n'))
	j.err = cmp.Or(j.err, err, writeErr)
	j.cases[r.index] = io.NewSectionReader(j.spool, j.size, int64(n))
	j.size += int64(n)
	j.counts[r.Verdict]++
	j.elapsed += r.Elapsed
}

// Document returns the report, once every test has been added. It can be read once.
func (j *JUnit) Document() (io.Reader, error) {
	var name strings.Builder
	err := xml.EscapeText(&name, []byte(j.plan))
	totals := fmt.Sprintf(`name="%s" tests="%d" failures="%d" errors="%d" skipped="%d" time="%s"`,
		&name, len(j.cases), j.counts[Failed], j.counts[Broken], j.counts[Skipped], seconds(j.elapsed))
	head := fmt.Sprintf("%s<testsuites %s>\n  <testsuite %[2]s>\n", xml.Header, totals)
	return io.MultiReader(strings.NewReader(head), io.MultiReader(j.cases...), strings.NewReader("  </testsuite>\n</testsuites>\n")), cmp.Or(j.err, err)
}

// Close frees the results' space.
func (j *JUnit) Close() error { return j.spool.Close() }

func (r *Result) junit(plan string) junitCase {
	c := junitCase{Name: r.Name, Class: plan, Time: seconds(r.Elapsed), Err: r.Log}
	c.Out = fmt.Sprintf("%s\nstage: %s\n", r.CommandLine(), r.Stage)
	for _, name := range slices.Sorted(maps.Keys(r.Figures)) {
		c.Out += fmt.Sprintf("%s: %s\n", name, r.Figures[name])
	}
	for _, line := range r.Remarks() {
		c.Out += line + "\n"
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
