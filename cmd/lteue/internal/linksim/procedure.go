package linksim

import (
	"context"
	"fmt"
	"math"
)

// Options say how thoroughly tests are run.
type Options struct {
	// Length scales the subframes of every test.
	Length float64
	// Margins asks for the search for the SNR at which a requirement is just met.
	Margins bool
}

func (o Options) subframes(usual int) int { return int(math.Ceil(o.Length * float64(usual))) }

// procedure is how a test is carried out and judged.
type procedure interface {
	fmt.Stringer
	run(ctx context.Context, r *Runner, o Options) (Result, error)
}

// Result is the verdict on a test.
type Result struct {
	Test *Test
	Pass bool
	// Measured and Limit are a Quantity in some Unit. Low and High bound Measured with 95 % confidence, or are NaN.
	Quantity, Unit             string
	Measured, Low, High, Limit float64
	// AtMost is set if the limit is an upper one.
	AtMost bool
	// SNR is where the test was run, or NaN if it has no noise.
	SNR float64
	// Margin is by how many dB the SNR may fall before the limit is missed, and MarginLow and MarginHigh bound it with
	// 95 % confidence. They are NaN if they were not measured.
	Margin, MarginLow, MarginHigh float64
	// Note gives what else the verdict rests on.
	Note string
}

func newResult(quantity, unit string, measured, limit float64, atMost bool) Result {
	none := math.NaN()
	return Result{
		Pass:     atMost && measured <= limit || !atMost && measured >= limit,
		Quantity: quantity, Unit: unit, Measured: measured, Limit: limit, AtMost: atMost,
		Low: none, High: none, SNR: none, Margin: none, MarginLow: none, MarginHigh: none,
	}
}

// judge holds a point against the share of its load that must arrive.
func judge(p Point, load Load, target float64) Result {
	quantity, v := Quantity(load), p.Percent(load)
	limit := math.Round(1e6*Point{Success: target}.Percent(load).Value) / 1e6
	r := newResult(quantity, "%", v.Value, limit, quantity == Misses)
	r.Pass, r.Low, r.High = p.Success >= target, v.Low, v.High
	return r
}

// What a load's outcome is called. Misses are one minus Point.Success.
const (
	Throughput = "throughput"
	Successes  = "success"
	Misses     = "misses"
)

// Quantity returns what a load's outcome is called.
func Quantity(load Load) string {
	_, isRepeated := load.(*RepeatedPDSCH)
	_, isNarrow := load.(*npdschLoad)
	switch p, ok := load.(*PDSCH); {
	case isRepeated || isNarrow:
		return Throughput
	case !ok:
		return Misses
	case p.ByTBs:
		return Successes
	}
	return Throughput
}

// sensitivity requires a share of the load at an SNR.
type sensitivity struct {
	Link
	snr, target float64
	subframes   int
}

func (s *sensitivity) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	c := r.newCurve(&s.Link, o.subframes(s.subframes))
	// Half of the drops are enough where their whole interval passes.
	p, err := c.at(ctx, s.snr, c.drops/2)
	if err == nil && p.Low < s.target {
		p, err = c.at(ctx, s.snr, c.drops)
	}
	result := judge(p, s.Load, s.target)
	result.SNR = s.snr
	if err != nil || !o.Margins {
		return result, err
	}
	// A look at a few drops finds roughly where all of them must then be run.
	const usualMargin, glance = 3, 4
	search := search{sensitivity: s, curve: c, snrStep: 0.5, points: map[int]Point{0: p}}
	if Quantity(s.Load) == Misses {
		search.snrStep = 1 // these curves have no knee
	}
	step, err := search.cross(ctx, -int(usualMargin/search.snrStep), c.drops/glance)
	if err == nil {
		search.points = map[int]Point{0: p}
		step, err = search.cross(ctx, step, c.drops)
	}
	if err != nil {
		return result, err
	}
	search.margin(&result, step)
	return result, nil
}

// farthest is the most steps that a search takes from the test's SNR.
const farthest = 30

// search looks for the SNR at which a sensitivity is just met. It counts in steps from the test's SNR.
type search struct {
	*sensitivity
	curve *curve
	// snrStep is the distance in dB of the points that the margin is interpolated between.
	snrStep float64
	points  map[int]Point
}

// excess is how far a share lies above the target, on a scale on which the curves are nearly straight.
func (s *search) excess(share float64, trials int) float64 {
	logit := func(p float64) float64 { return math.Log(p / (1 - p)) }
	least := min(0.5/float64(trials), s.target/2, (1-s.target)/2)
	return logit(min(max(share, least), 1-least)) - logit(s.target)
}

// cross returns the step that passes while the one below fails, or the farthest that it may try.
func (s *search) cross(ctx context.Context, step, drops int) (int, error) {
	failing, passing, stride := -farthest-1, farthest+1, 1
	if s.points[0].Success >= s.target {
		passing = 0
	} else {
		failing = 0
	}
	for passing-failing > 1 {
		step = min(max(step, failing+1), passing-1)
		p, err := s.curve.at(ctx, s.snr+s.snrStep*float64(step), drops)
		if err != nil {
			return 0, err
		}
		s.points[step] = p
		if p.Success >= s.target {
			passing, step = step, step-stride
		} else {
			failing, step = step, step+stride
		}
		stride *= 2
		if step <= failing || step >= passing {
			step = (failing + passing) >> 1
		}
	}
	return min(passing, farthest), nil
}

// margin fills in a result from the points on either side of the crossing.
func (s *search) margin(r *Result, passing int) {
	above := s.points[passing]
	below, crossed := s.points[passing-1]
	r.Margin = s.snr - above.SNR
	if !crossed || above.Success < s.target {
		return
	}
	high, low := s.excess(above.Success, above.Trials), s.excess(below.Success, below.Trials)
	r.Margin += s.snrStep * high / (high - low)
	// Two neighbours give a noisy slope, so it is held to at least that of a link without diversity.
	const leastSlope = 0.23 // in a dB
	slope := max((high-low)/s.snrStep, leastSlope)
	near := above
	if -low < high {
		near = below
	}
	centre := s.excess(near.Success, near.Trials)
	r.MarginLow = r.Margin - (centre-s.excess(near.Low, near.Trials))/slope
	r.MarginHigh = r.Margin + (s.excess(near.High, near.Trials)-centre)/slope
}

// sustained requires a share of the TBs in a channel without noise (TS 36.101 8.7.1).
type sustained struct {
	Link
	target float64
}

// noiseless is an SNR that adds no noise.
var noiseless = math.Inf(1)

func (s *sustained) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	const frames = 300
	p, err := r.Measure(ctx, &s.Link, noiseless, o.subframes(10*frames))
	return judge(p, s.Load, s.target), err
}
