// Package deviceargs reads the lists of key=value pairs that select and set up a radio.
package deviceargs

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lteue/lteue/rf"
)

type refusal struct{ error }

func (refusal) Is(target error) bool { return target == rf.ErrSetting }

// Refused returns an error of the same text that matches rf.ErrSetting.
func Refused(err error) error { return refusal{err} }

// Pair is one key and its value.
type Pair struct{ Key, Value string }

// Split returns the pairs of a list with commas, without the spaces and quotes that pasting leaves,
// and without the word None, which srsRAN appends when it prints them.
func Split(args string) ([]Pair, error) {
	const padding = " \t\r\n\"'"
	var pairs []Pair
	for item := range strings.SplitSeq(args, ",") {
		item = strings.Trim(item, padding)
		if item == "" || item == "None" {
			continue
		}
		key, value, found := strings.Cut(item, "=")
		pair := Pair{strings.Trim(key, padding), strings.Trim(value, padding)}
		if !found || pair.Key == "" {
			return nil, fmt.Errorf("the device argument %.40q is not key=value: separate the pairs with commas", item)
		}
		if slices.ContainsFunc(pairs, func(p Pair) bool { return p.Key == pair.Key }) {
			return nil, fmt.Errorf("the device argument %.40s is given twice: give each key once", pair.Key)
		}
		pairs = append(pairs, pair)
	}
	return pairs, nil
}

// Nearest returns the known key that is the fewest edits away from a key.
func Nearest(key string, known []string) string {
	key = strings.ToLower(key)
	return slices.MinFunc(known, func(a, b string) int { return Distance(key, a) - Distance(key, b) })
}

// Distance counts the insertions, deletions and changes of one byte that turn a into b.
func Distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
