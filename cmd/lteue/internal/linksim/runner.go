package linksim

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	// fewestDrops is enough for the scatter between them to give an interval.
	fewestDrops = 8
	longestDrop = 4000
)

// Runner spreads drops over the cores.
type Runner struct {
	seed      uint64
	workers   chan struct{}
	subframes atomic.Int64
}

// NewRunner returns a Runner that works on so many drops at once, or on one for each core if that is 0.
func NewRunner(seed uint64, workers int) *Runner {
	return &Runner{seed: seed, workers: make(chan struct{}, cmp.Or(workers, runtime.GOMAXPROCS(0)))}
}

// Subframes returns how many have been counted so far. Any goroutine may ask.
func (r *Runner) Subframes() int64 { return r.subframes.Load() }

// Point is the outcome of a link at one SNR.
type Point struct {
	// SNR is in dB, for a resource element at one antenna (TS 36.101 8.1.1).
	SNR float64
	// Success is the share of the load that arrived. Low and High bound it with 95 % confidence.
	Success, Low, High float64
	// FirstErrors is the share of transport blocks that failed at their first transmission, or NaN for other loads.
	FirstErrors       float64
	Subframes, Trials int

	tally tally
}

// Measure simulates at least so many subframes of a link at one SNR.
func (r *Runner) Measure(ctx context.Context, link *Link, snr float64, subframes int) (Point, error) {
	c := r.newCurve(link, subframes)
	return c.at(ctx, snr, c.drops)
}

// curve remembers a link's drops, so that a look at a few of them can be taken further.
type curve struct {
	*Runner
	link          *Link
	drops, length int
	tallies       map[float64][]tally
}

func (r *Runner) newCurve(link *Link, subframes int) *curve {
	drops := max(fewestDrops, (subframes+longestDrop-1)/longestDrop)
	length := max((subframes+drops*period-1)/(drops*period), 1) * period
	return &curve{r, link, drops, length, map[float64][]tally{}}
}

// at returns the point that the first so many drops give.
func (c *curve) at(ctx context.Context, snr float64, drops int) (Point, error) {
	tallies := make([]tally, max(drops, len(c.tallies[snr])))
	done := copy(tallies, c.tallies[snr])
	failures := make([]error, len(tallies))
	var group sync.WaitGroup
	for i := done; i < drops && ctx.Err() == nil; i++ {
		c.workers <- struct{}{}
		group.Go(func() {
			defer func() { <-c.workers }()
			tallies[i], failures[i] = c.runDrop(ctx, snr, i)
			c.subframes.Add(int64(c.length))
		})
	}
	group.Wait()
	if err := cmp.Or(ctx.Err(), cmp.Or(failures...)); err != nil {
		return Point{}, err
	}
	c.tallies[snr] = tallies
	p := summarise(tallies[:drops])
	p.SNR, p.Subframes = snr, drops*c.length
	if p.Trials == 0 {
		return Point{}, errors.New("no subframe of this cell carries the load")
	}
	return p, nil
}

// cellless is a Load that runs its drops by itself.
type cellless interface {
	drop(ctx context.Context, link *Link, snr float64, seed uint64, index, length int) (tally, error)
}

func (c *curve) runDrop(ctx context.Context, snr float64, index int) (tally, error) {
	if load, ok := c.link.Load.(cellless); ok {
		return load.drop(ctx, c.link, snr, c.seed, index, c.length)
	}
	d, err := newDrop(c.link, snr, c.seed, index, c.length)
	if err != nil {
		return tally{}, err
	}
	return d.run(ctx)
}

// summarise gives Wilson's interval. Errors come in bursts as the channel fades, so it is taken for only as many
// independent trials as the scatter between the drops bears out.
func summarise(drops []tally) Point {
	var sum tally
	for _, t := range drops {
		sum.add(t)
	}
	p, n := min(float64(sum.good)/float64(sum.offered), 1), float64(len(drops))
	var scatter float64
	for _, t := range drops {
		residual := (float64(t.good) - p*float64(t.offered)) / float64(sum.offered)
		scatter += residual * residual * n / max(n-1, 1)
	}
	trials, z := float64(sum.trials), studentQuantile(max(n-1, 1))
	if scatter > 0 && p < 1 {
		trials = min(trials, p*(1-p)/scatter)
	}
	k := z * z / trials
	centre, half := (p+k/2)/(1+k), math.Sqrt(k*p*(1-p)+k*k/4)/(1+k)
	return Point{
		Success: p, Low: min(max(centre-half, 0), p), High: max(min(centre+half, 1), p),
		FirstErrors: 1 - float64(sum.firstGood)/float64(sum.first), Trials: sum.trials, tally: sum,
	}
}

// studentQuantile is the 97.5 % point of Student's t, by the series of Cornish and Fisher.
func studentQuantile(freedom float64) float64 {
	return 1.96 + (2.372+(2.823+2.556/freedom)/freedom)/freedom
}
