package view

import (
	"math"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
)

const (
	maxBuckets = 500
	// recentWidth makes the recent part of a history 50 s long.
	recentWidth = 0.1
)

// bucket sums up the values of one stretch of time.
type bucket struct {
	count, sum, low, high float64
}

func (b *bucket) merge(other bucket) {
	switch {
	case b.count == 0:
		*b = other
	case other.count > 0:
		*b = bucket{b.count + other.count, b.sum + other.sum, min(b.low, other.low), max(b.high, other.high)}
	}
}

// series holds a quantity over time in a bounded number of buckets.
type series struct {
	// width is a bucket's time in seconds, and first the number of the first, counted from time 0.
	width, first float64
	buckets      []bucket
}

// place returns the index of a time's bucket.
func (s *series) place(t float64) float64 { return math.Floor(t/s.width) - s.first }

// widen makes room for a time by merging neighbours.
func (s *series) widen(t float64) {
	for s.place(t) >= maxBuckets {
		for i, b := range s.buckets {
			s.buckets[i] = bucket{}
			s.buckets[i/2].merge(b)
		}
		s.width, s.buckets = 2*s.width, s.buckets[:(len(s.buckets)+1)/2]
	}
}

// slide makes room for a time by forgetting the oldest.
func (s *series) slide(t float64) {
	if excess := s.place(t) - (maxBuckets - 1); excess > 0 {
		s.buckets = append(s.buckets[:0], s.buckets[int(min(excess, float64(len(s.buckets)))):]...)
		s.first += excess
	}
}

func (s *series) add(t float64, b bucket) {
	if i := s.place(t); i >= 0 && i < maxBuckets {
		for len(s.buckets) <= int(i) {
			s.buckets = append(s.buckets, bucket{})
		}
		s.buckets[int(i)].merge(b)
	}
}

// points returns one for each bucket, or none if all are empty. A hole of under a
// frame, such as the uplink subframes of TDD leave, does not break the line.
func (s *series) points(of func(bucket) float64) (points []plot.Point) {
	const frame = 0.01
	hole := 0.0
	for i, b := range s.buckets {
		x := (s.first + float64(i) + 0.5) * s.width
		if b.count == 0 {
			hole += s.width
			continue
		}
		if hole >= frame && len(points) > 0 {
			points = append(points, plot.Point{X: x, Y: math.NaN()})
		}
		points, hole = append(points, plot.Point{X: x, Y: of(b)}), 0
	}
	return points
}

func mean(b bucket) float64    { return b.sum / b.count }
func lowest(b bucket) float64  { return b.low }
func highest(b bucket) float64 { return b.high }

// history is a quantity over the whole run, and over its last minute or so.
type history struct {
	whole, recent series
}

func newHistory(width float64) history {
	return history{whole: series{width: width}, recent: series{width: recentWidth}}
}

func (h *history) add(t, value float64) {
	if math.IsNaN(t+value) || math.IsInf(t+value, 0) {
		return
	}
	h.whole.widen(t)
	h.recent.slide(t)
	b := bucket{1, value, value, value}
	h.whole.add(t, b)
	h.recent.add(t, b)
}
