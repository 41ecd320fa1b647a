package linksim

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/lteue/lteue/internal/host/suggest"
)

// Test is one requirement of TS 36.101, or in the group "measurement" of TS 36.133.
type Test struct {
	// Name is the clause and the test's number in it, such as "8.2.1.1.1-4".
	Name string
	// Groups are the words that select the test, such as "pdsch" and "tm3". The first is its kind.
	Groups []string

	procedure procedure
}

// Conditions describes the test in a line.
func (t *Test) Conditions() string { return t.procedure.String() }

// Tests returns all tests.
func Tests() []*Test {
	return slices.Concat(pdschTests(), modeTests(), pointTests(), interferenceTests(), qam256Tests(), qam1024Tests(), mustTests(), []*Test{frontEndTest()}, aggregationTests(), controlTests(), epdcchTests(), mpdcchTests(), pmchTests(), ltemTests(), narrowbandTests(), sidelinkTests(), sustainedTests(), cqiTests(), csiTests(), codebookTests(), transmitterTests(), accuracyTests())
}

// Words returns all that Select accepts, besides the beginnings of clauses.
func Words() (words []string) {
	for _, t := range Tests() {
		words = append(append(words, t.Name), t.Groups...)
	}
	slices.Sort(words)
	return slices.Compact(words)
}

// Select returns the tests that have any of the words as their name, clause or group, or all tests if there are no words.
func Select(words []string) ([]*Test, error) {
	tests := Tests()
	for _, word := range words {
		if !slices.ContainsFunc(tests, func(t *Test) bool { return t.answersTo(word) }) {
			return nil, suggest.Unknown("test", word, Words())
		}
	}
	return slices.DeleteFunc(tests, func(t *Test) bool { return len(words) > 0 && !slices.ContainsFunc(words, t.answersTo) }), nil
}

func (t *Test) answersTo(word string) bool {
	word = strings.ToLower(strings.TrimSpace(word))
	rest, ok := strings.CutPrefix(strings.ToLower(t.Name), word)
	return ok && (rest == "" || rest[0] == '.' || rest[0] == '-') || slices.Contains(t.Groups, word)
}

// Run carries out tests, and reports their results in order.
func (r *Runner) Run(ctx context.Context, tests []*Test, o Options, report func(*Result)) error {
	return inOrder(ctx, r, len(tests), func(ctx context.Context, i int) (*Result, error) {
		result, err := tests[i].procedure.run(ctx, r, o)
		result.Test = tests[i]
		if err != nil {
			return nil, fmt.Errorf("test %s: %w", tests[i].Name, err)
		}
		return &result, nil
	}, report)
}

// Sweep measures a link at each SNR, and reports the points in order.
func (r *Runner) Sweep(ctx context.Context, link *Link, snrs []float64, subframes int, report func(Point)) error {
	return inOrder(ctx, r, len(snrs), func(ctx context.Context, i int) (Point, error) {
		return r.Measure(ctx, link, snrs[i], subframes)
	}, report)
}

// inOrder works on just enough jobs at once to keep the cores busy, so that the first results come early.
func inOrder[T any](ctx context.Context, r *Runner, jobs int, work func(context.Context, int) (T, error), report func(T)) error {
	type outcome struct {
		value T
		err   error
	}
	var group sync.WaitGroup
	defer group.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	outcomes, ahead := make([]chan outcome, jobs), (cap(r.workers)+2)/2
	for i := range jobs + ahead {
		if i >= ahead {
			o := <-outcomes[i-ahead]
			if o.err != nil {
				return o.err
			}
			report(o.value)
		}
		if i < jobs {
			outcomes[i] = make(chan outcome, 1)
			group.Go(func() {
				value, err := work(ctx, i)
				outcomes[i] <- outcome{value, err}
			})
		}
	}
	return nil
}
