package plan

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/lteue/lteue/rt/event"
)

// maxLog bounds what is kept of a command's standard error, in bytes.
const maxLog = 16 << 10

// Verdict is how a test ended.
type Verdict string

// Broken is for a test that could not be run, and Skipped for one that an interruption overtook.
const (
	Passed  Verdict = "passed"
	Failed  Verdict = "failed"
	Broken  Verdict = "error"
	Skipped Verdict = "skipped"
)

// Counts has the number of tests of each verdict that occurred.
type Counts map[Verdict]int

// Result is what came of a test.
type Result struct {
	*Test
	// index is the test's place in the plan.
	index   int
	Verdict Verdict
	// Faults lists the expectations that were not met.
	Faults []string
	// ENBFaults lists the eNB's breaches of the specification. They fail no test by themselves.
	ENBFaults []string
	// Truncated says how the recording was cut short, if it was. Notes are what else to know. Neither fails a test.
	Truncated string
	Notes     []string
	Stage     event.Stage
	// Figures holds those that were measured, as text.
	Figures map[string]string
	Elapsed time.Duration
	Log     string
}

// Runner runs tests.
type Runner struct {
	// Execute runs a command line, and returns its exit status. It is called from several goroutines.
	Execute func(ctx context.Context, arguments []string, stdout, stderr io.Writer) int
	// Jobs is how many tests without a radio run at once.
	Jobs int
	// Artifacts, if set, is the folder that gets each test's events, pcap and report.
	Artifacts string
	// OnResult hears each result as it comes, one at a time.
	OnResult func(*Result)
}

// Run keeps no result, so that a long plan takes no more memory than a short one. A test on a radio runs alone, so that no other costs it a deadline,
// and so does one with commands.
func (r *Runner) Run(ctx context.Context, p *Plan) Counts {
	counts := Counts{}
	slots := make(chan struct{}, max(r.Jobs, 1))
	var running sync.WaitGroup
	var telling sync.Mutex
	for i, t := range p.Tests {
		run := func() {
			result := r.run(ctx, t, i)
			telling.Lock()
			defer telling.Unlock()
			counts[result.Verdict]++
			r.OnResult(result)
		}
		if t.alone() {
			running.Wait()
			run()
			continue
		}
		slots <- struct{}{}
		running.Go(func() {
			run()
			<-slots
		})
	}
	running.Wait()
	return counts
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9._-]+`)

func (r *Runner) run(ctx context.Context, t *Test, index int) *Result {
	result := &Result{Test: t, index: index, Verdict: Skipped, Stage: event.StageNone}
	if ctx.Err() != nil {
		return result
	}
	var log limitedLog
	var base string
	o := newOutcome()
	arguments, stdout := append(t.Arguments(), "--json"), io.Writer(o)
	if r.Artifacts != "" {
		base = filepath.Join(r.Artifacts, fmt.Sprintf("%03d-%.100s", index+1, unsafeInName.ReplaceAllString(t.Name, "_")))
		events, err := os.Create(base + ".jsonl")
		if err != nil {
			result.Verdict, result.Faults = Broken, []string{err.Error()}
			return result
		}
		defer events.Close()
		stdout = io.MultiWriter(o, events)
		// The case's own flags come later, and so win.
		arguments = slices.Insert(arguments, 1, "--pcap="+base+".pcap", "--report="+base+".html")
	}
	if t.Command != "scan" {
		arguments = append(arguments, "--quiet=false") // a configuration must not hide the events
	}
	unmet := make([]func() string, len(t.expect))
	for i, e := range t.expect {
		unmet[i] = e.watch(o)
	}
	start := time.Now()
	faults, others, ran := t.supervise(ctx, o, base, func(ctx context.Context) { o.status = r.Execute(ctx, arguments, stdout, &log) })
	result.Elapsed, result.Log, result.ENBFaults, result.Truncated = time.Since(start), log.String()+others, o.enbFaults.lines(), o.truncated
	switch {
	case ctx.Err() != nil:
	case !ran:
		result.Verdict, result.Faults = Broken, faults
	default:
		result.judge(o, unmet)
		result.Faults, result.Notes = append(faults, result.Faults...), o.notes
		if len(faults) > 0 && result.Verdict == Passed {
			result.Verdict = Failed
		}
	}
	return result
}

// Remarks returns the lines that go with the verdict, and do not decide it.
func (r *Result) Remarks() (lines []string) {
	if r.Truncated != "" {
		lines = append(lines, "truncated: "+r.Truncated)
	}
	for _, note := range r.Notes {
		lines = append(lines, "note: "+note)
	}
	return append(lines, r.ENBFaults...)
}

func (r *Result) judge(o *outcome, unmet []func() string) {
	r.Stage, r.Figures = o.summary.Stage, map[string]string{}
	for name, f := range figures {
		if value, measured := f.of(o); measured {
			r.Figures[name] = f.unit.format(value)
		}
	}
	r.Verdict = Passed
	for i, e := range r.expect {
		switch fault := unmet[i](); {
		case fault == "":
		case o.status > 1 && concernsTheEnding(e):
			// What else is unmet follows from this.
			r.Verdict, r.Faults = Broken, []string{succeeds{}.unmet(o)}
			return
		default:
			r.Verdict, r.Faults = Failed, append(r.Faults, fault)
		}
	}
}

var needsQuotes = regexp.MustCompile(`[^\w@%+=:,./-]`)

// CommandLine returns the test as a shell command, to try it by hand.
func (t *Test) CommandLine() string { return "lteue " + quoted(t.Arguments()) }

func quoted(words []string) string {
	words = slices.Clone(words)
	for i, word := range words {
		if needsQuotes.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

// limitedLog keeps the end of what is written to it, where the verdict is.
type limitedLog struct {
	mutex sync.Mutex
	text  []byte
}

func (l *limitedLog) Write(data []byte) (int, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.text = append(l.text, data...)
	l.text = l.text[max(len(l.text)-maxLog, 0):]
	return len(data), nil
}

func (l *limitedLog) String() string {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return string(l.text)
}
