package realtime

import (
	"iter"
	"math"
	"time"
)

// Bars are fineStep wide up to fineLimit, and coarseStep wide from there on. The last has no end.
const (
	fineStep, fineLimit     = 10 * time.Microsecond, 4 * time.Millisecond
	coarseStep, coarseLimit = time.Millisecond, 100 * time.Millisecond

	fineBars = int(fineLimit / fineStep)
	bars     = fineBars + int((coarseLimit-fineLimit)/coarseStep) + 1
)

// Histogram counts delays in constant memory. Its zero value is empty.
type Histogram struct {
	counts [bars]int64
	total  int64
	most   time.Duration
}

func barOf(d time.Duration) int {
	if d < fineLimit {
		return int(max(d, 0) / fineStep)
	}
	return min(fineBars+int((d-fineLimit)/coarseStep), bars-1)
}

// edge returns the upper edge of a bar.
func (h *Histogram) edge(bar int) time.Duration {
	switch {
	case bar < fineBars:
		return time.Duration(bar+1) * fineStep
	case bar < bars-1:
		return fineLimit + time.Duration(bar+1-fineBars)*coarseStep
	}
	return h.most + 1
}

// Add counts a delay.
func (h *Histogram) Add(d time.Duration) {
	h.counts[barOf(d)]++
	h.total++
	h.most = max(h.most, d)
}

// Count returns the number of delays.
func (h *Histogram) Count() int64 { return h.total }

// Max returns the longest delay.
func (h *Histogram) Max() time.Duration { return h.most }

// Quantile returns the delay that a share of all, such as 0.999, do not exceed. It errs upward, by less than a bar.
func (h *Histogram) Quantile(share float64) time.Duration {
	left := int64(math.Ceil(share * float64(h.total)))
	for bar, count := range &h.counts {
		left -= count
		if left <= 0 {
			return min(h.edge(bar), h.most)
		}
	}
	return h.most
}

// Above counts the delays of at least d, which is rounded down to the edge of a bar.
func (h *Histogram) Above(d time.Duration) (count int64) {
	for _, n := range h.counts[barOf(d):] {
		count += n
	}
	return count
}

// Bars yields the upper edge and the count of each bar that is not empty.
func (h *Histogram) Bars() iter.Seq2[time.Duration, int64] {
	return func(yield func(time.Duration, int64) bool) {
		for bar, count := range &h.counts {
			if count > 0 && !yield(h.edge(bar), count) {
				return
			}
		}
	}
}
