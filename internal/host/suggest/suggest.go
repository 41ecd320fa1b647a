// Package suggest finds the right word or number that lies nearest to a wrong one.
package suggest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// maxWord bounds the work that a wrong word can cause.
const maxWord = 64

// Word returns the choice that takes the fewest edits to reach, the first in order among equals.
func Word(wrong string, choices []string) string {
	wrong = strings.ToLower(wrong[:min(len(wrong), maxWord)])
	cost := func(choice string) int {
		choice = strings.ToLower(choice)
		if len(wrong) > 2 && len(choice) > 2 && (strings.Contains(choice, wrong) || strings.Contains(wrong, choice)) {
			return min(edits(wrong, choice), 2) // as "frequency" for "freq"
		}
		return edits(wrong, choice)
	}
	if len(choices) == 0 {
		return ""
	}
	return slices.MinFunc(choices, func(a, b string) int {
		return cmp.Or(cmp.Compare(cost(a), cost(b)), cmp.Compare(edits(wrong, a), edits(wrong, b)), cmp.Compare(a, b))
	})
}

// edits counts insertions, deletions, replacements and swaps of neighbours.
func edits(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			replace := d[i-1][j-1]
			if a[i-1] != b[j-1] {
				replace++
			}
			d[i][j] = min(replace, d[i-1][j]+1, d[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}

// Unknown is the error for a word of some kind, such as "key", that is none of the choices.
func Unknown(kind, wrong string, choices []string) error {
	return fmt.Errorf("unknown %s %.40q; the nearest is %q", kind, wrong, Word(wrong, choices))
}

// Within returns an error unless low ≤ value ≤ high.
func Within[N int | int64 | float64](name string, value, low, high N) error {
	if value >= low && value <= high {
		return nil
	}
	nearest := low
	if value > high {
		nearest = high
	}
	return fmt.Errorf("%s %v is not between %v and %v; the nearest is %v", name, value, low, high, nearest)
}

// Among returns an error unless the value is one of the choices.
func Among(name string, value int, choices ...int) error {
	if slices.Contains(choices, value) {
		return nil
	}
	bounded := min(max(value, slices.Min(choices)), slices.Max(choices))
	away := func(choice int) int { return max(choice-bounded, bounded-choice) }
	nearest := slices.MinFunc(choices, func(a, b int) int { return away(a) - away(b) })
	return fmt.Errorf("%s %d is none of %v; the nearest is %d", name, value, choices, nearest)
}
