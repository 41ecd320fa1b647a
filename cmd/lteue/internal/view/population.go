package view

import (
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/rt/event"
)

// followedUE is the one of a list whose messages and HARQ timeline are shown.
const followedUE = 0

// followedStages are those whose UEs are plotted over time.
var followedStages = [...]struct {
	event.Stage
	style
}{
	{event.StagePRACH, style{"s1", "sent a preamble"}}, {event.StageRRC, style{"s2", "connected"}}, {event.StageAttach, style{"s0", "attached"}},
}

// population is what is kept of a list of UEs. Its size does not depend on their number.
type population struct {
	// reached counts the UEs that have announced each stage. It is nil until one has.
	reached map[event.Stage]int
	// growth follows followedStages.
	growth [len(followedStages)]history
}

func (p *population) reach(stage event.Stage) {
	if p.reached == nil {
		p.reached = map[event.Stage]int{}
		for i := range p.growth {
			p.growth[i] = newHistory(recentWidth)
		}
	}
	p.reached[stage]++
}

func (p *population) sample(t float64) {
	for i := 0; p.reached != nil && i < len(p.growth); i++ {
		p.growth[i].add(t, float64(p.reached[followedStages[i].Stage]))
	}
}

// populationTables is what the template shows of a population.
type populationTables struct {
	Headings      []string
	Distributions [][]string
	Failures      []text.FailedUEs
}

func (s *State) results() []event.UEResult {
	if s.Summary == nil {
		return nil
	}
	return s.Summary.UEs
}

func (s *State) populationTables() *populationTables {
	if s.Population == nil {
		return nil
	}
	t := &populationTables{text.DistributionHeadings, text.Distributions(s.Population), text.Failures(s.Population, s.results())}
	for i := range t.Failures {
		t.Failures[i].Evidence = clip(t.Failures[i].Evidence, maxLine)
	}
	return t
}

func (p *population) panels(s *State) (panels []panel) {
	if p.reached != nil {
		panels = append(panels, p.growthPanel(s))
	}
	all := s.Population
	if all == nil {
		return panels
	}
	// curve takes a figure from each UE once the run is over, and before that from the percentiles.
	curve := func(d *event.Distribution, scale float64, figure func(*event.UEResult) (float64, bool)) []plot.Point {
		if s.results() == nil {
			return percentileCurve(d, scale)
		}
		var values []float64
		for i := range s.results() {
			if value, ok := figure(&s.results()[i]); ok {
				values = append(values, scale*value)
			}
		}
		return cumulativeCurve(values)
	}
	return slices.Concat(panels,
		distributionPanel("Attach time", "From each UE's own start.", "attach time (ms)", 100,
			curve(&all.AttachTime, 1, func(r *event.UEResult) (float64, bool) { return r.AttachTime, r.Address.IsValid() })),
		distributionPanel("Throughput of each UE", "MAC PDUs since its attach, with their padding.", "rate (kb/s)", 1,
			curve(&all.DownlinkRate, 1e-3, func(r *event.UEResult) (float64, bool) { return r.DownlinkRate, r.Address.IsValid() }),
			curve(&all.UplinkRate, 1e-3, func(r *event.UEResult) (float64, bool) { return r.UplinkRate, r.Address.IsValid() })),
		distributionPanel("BLER of each UE", "Down, first transmissions that failed; up, transmissions that were repeats.", "BLER (%)", 10,
			curve(&all.DownlinkBLER, 100, func(r *event.UEResult) (float64, bool) {
				return share(r.DownlinkFirst-r.DownlinkFirstOK, r.DownlinkFirst)
			}),
			curve(&all.UplinkBLER, 100, func(r *event.UEResult) (float64, bool) {
				return share(r.UplinkRetransmissions, r.UplinkFirst+r.UplinkRetransmissions)
			})))
}

func share(part, whole int64) (float64, bool) {
	return float64(part) / float64(max(whole, 1)), whole > 0
}

func (p *population) growthPanel(s *State) panel {
	const title = "UEs over time"
	var lines [len(followedStages)][]plot.Point
	for i := range lines {
		lines[i] = slices.DeleteFunc(p.growth[i].whole.points(highest), func(p plot.Point) bool { return math.IsNaN(p.Y) })
	}
	least := 1
	if s.Population != nil {
		least = s.Population.UEs
	}
	chart := plot.New(title, halfSize, newSpan(s.Time, false).Axis, plot.FromZero("UEs", float64(least), lines[:]...))
	for i, stage := range followedStages {
		chart.Line(stage.class, stage.name, lines[i])
	}
	return newPanel(title, "Those that have come so far at least once.", chart)
}

// cumulativeCurve returns the percentage of the values that are at most X, as a bounded number of steps.
func cumulativeCurve(values []float64) (points []plot.Point) {
	const mostSteps = 200
	slices.Sort(values)
	steps, below := min(len(values), mostSteps), 0.0
	for step := range steps {
		i := step * (len(values) - 1) / max(steps-1, 1)
		upTo := 100 * float64(i+1) / float64(len(values))
		points, below = append(points, plot.Point{X: values[i], Y: below}, plot.Point{X: values[i], Y: upTo}), upTo
	}
	return points
}

func percentileCurve(d *event.Distribution, scale float64) (points []plot.Point) {
	for _, p := range Percentiles(d) {
		points = append(points, plot.Point{X: scale * p.Value, Y: float64(p.Percent)})
	}
	return points
}

// Percentile is the value that so many per cent of the UEs do not exceed.
type Percentile struct {
	Percent int
	Value   float64
}

// Percentiles lists those of a distribution, or none if no UE has the figure.
func Percentiles(d *event.Distribution) []Percentile {
	if d.Count == 0 {
		return nil
	}
	return []Percentile{{0, d.Min}, {10, d.P10}, {50, d.Median}, {90, d.P90}, {99, d.P99}, {100, d.Max}}
}

// distributionPanel draws one curve, or the downlink's and the uplink's. It returns nothing if they are empty.
func distributionPanel(title, note, label string, least float64, curves ...[]plot.Point) []panel {
	var ends []plot.Point
	for _, p := range slices.Concat(curves...) {
		ends = append(ends, plot.Point{Y: p.X})
	}
	if ends == nil {
		return nil
	}
	chart := plot.New(title, halfSize, plot.FromZero(label, least, ends), plot.Axis{Label: "UEs at or below (%)", Max: 100})
	for i, curve := range curves {
		style := directionStyles[i]
		if len(curves) == 1 {
			style.name = ""
		}
		chart.Line(style.class, style.name, curve)
	}
	return []panel{newPanel(title, note, chart)}
}

// whose names the followed UE in a title, if there is a list.
func whose(listed bool) string {
	if !listed {
		return ""
	}
	return fmt.Sprint(" of UE ", followedUE)
}
