package text

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/lteue/lteue/rt/event"
)

// UEOf returns the number of the UE that an event is about, or nil if it is the run's or there is no list of UEs.
func UEOf(e event.Event) *int {
	switch e := e.(type) {
	case *event.Reached:
		return e.UE
	case *event.Preamble:
		return e.UE
	case *event.Response:
		return e.UE
	case *event.Connection:
		return e.UE
	case *event.Message:
		return e.UE
	case *event.Attached:
		return e.UE
	case *event.PDN:
		return e.UE
	case *event.Step:
		return e.UE
	case *event.TAU:
		return e.UE
	case *event.Notice:
		return e.UE
	case *event.HARQ:
		return e.UE
	}
	return nil
}

// noticesOfAKind is how many with one code a Digest lets through from all UEs together.
const noticesOfAKind = 3

// A Digest keeps the lines of a run few, however many UEs it has.
type Digest struct {
	notices  map[string]int
	progress string
}

// Keeps reports whether an event is worth a line: any of the run's, the first notices of the UEs, and a population that has changed.
func (d *Digest) Keeps(e event.Event) bool {
	switch e := e.(type) {
	case *event.Population:
		before := d.progress
		d.progress = strings.Join(Progress(e), ", ")
		return d.progress != before
	case *event.Notice:
		if e.UE == nil {
			return true
		}
		if d.notices == nil {
			d.notices = map[string]int{}
		}
		d.notices[e.Code]++
		return d.notices[e.Code] <= noticesOfAKind
	}
	return UEOf(e) == nil
}

// LeftOut counts the notices that were not kept, or returns nothing.
func (d *Digest) LeftOut() string {
	var kinds []string
	for _, code := range slices.Sorted(maps.Keys(d.notices)) {
		if more := d.notices[code] - noticesOfAKind; more > 0 {
			kinds = append(kinds, fmt.Sprintf("%d %s", more, code))
		}
	}
	return strings.Join(kinds, ", ")
}

// Progress says how far the UEs have come, the most important first.
func Progress(p *event.Population) []string {
	parts := []string{fmt.Sprintf("%d of %d attached", p.Attached, p.UEs)}
	if p.Failed > 0 {
		parts = append(parts, fmt.Sprintf("%d failed", p.Failed))
	}
	if p.Started < p.UEs {
		parts = append(parts, fmt.Sprintf("%d not started", p.UEs-p.Started))
	}
	return parts
}

// DistributionHeadings name the columns of Distributions.
var DistributionHeadings = []string{"", "UEs", "min", "p10", "median", "p90", "p99", "max", "mean"}

// Distributions returns a row of cells for each figure that any UE has.
func Distributions(p *event.Population) (rows [][]string) {
	add := func(name string, d *event.Distribution, scale float64, decimals int) {
		if d.Count == 0 {
			return
		}
		row := []string{name, fmt.Sprint(d.Count)}
		for _, value := range [...]float64{d.Min, d.P10, d.Median, d.P90, d.P99, d.Max, d.Mean} {
			row = append(row, fmt.Sprintf("%.*f", decimals, scale*value))
		}
		rows = append(rows, row)
	}
	add("attach time (ms)", &p.AttachTime, 1, 0)
	add("downlink (kb/s)", &p.DownlinkRate, 1e-3, 1)
	add("uplink (kb/s)", &p.UplinkRate, 1e-3, 1)
	add("downlink BLER (%)", &p.DownlinkBLER, 100, 1)
	add("uplink repeats (%)", &p.UplinkBLER, 100, 1)
	return rows
}

// FailedUEs are those that have failed for one cause.
type FailedUEs struct {
	Cause event.Cause
	Count int
	// Names has the first few, and Evidence is the first one's. Both are empty while the run goes on.
	Names, Evidence string
}

// Failures lists the causes, the commonest first. results is nil before the summary.
func Failures(p *event.Population, results []event.UEResult) (groups []FailedUEs) {
	const mostNamed = 8
	for cause, count := range p.Causes {
		g := FailedUEs{Cause: cause, Count: count}
		var names []string
		for i := 0; i < len(results) && len(names) < mostNamed; i++ {
			if f := results[i].Failure; f != nil && f.Cause == cause {
				names, g.Evidence = append(names, fmt.Sprint(results[i].UE)), cmp.Or(g.Evidence, f.Evidence)
			}
		}
		if len(names) > 0 {
			g.Names = "UE " + strings.Join(names, ", ")
		}
		if len(names) > 0 && count > len(names) {
			g.Names += fmt.Sprintf(" and %d more", count-len(names))
		}
		groups = append(groups, g)
	}
	slices.SortFunc(groups, func(a, b FailedUEs) int { return cmp.Or(b.Count-a.Count, cmp.Compare(a.Cause, b.Cause)) })
	return groups
}

// describePopulation returns the summary's table, if the run had a list of UEs.
func describePopulation(s *event.Summary) (lines []string) {
	p := s.Population
	if p == nil {
		return nil
	}
	lines = append(lines, "", "UEs: "+strings.Join(Progress(p), ", "))
	if rows := Distributions(p); rows != nil {
		var table strings.Builder
		w := tabwriter.NewWriter(&table, 0, 0, 2, ' ', tabwriter.AlignRight)
		for _, row := range slices.Insert(rows, 0, DistributionHeadings) {
			fmt.Fprintf(w, "%-18s\t%s\t\n", row[0], strings.Join(row[1:], "\t"))
		}
		_ = w.Flush() // a Builder takes all
		lines = append(lines, strings.TrimSuffix(table.String(), "\n"))
	}
	for _, g := range Failures(p, s.UEs) {
		lines = append(lines, fmt.Sprintf("  %d failed with %s: %s", g.Count, g.Cause, g.Names))
	}
	return lines
}
