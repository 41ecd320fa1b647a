package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/view/console"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

const redrawEvery = 200 * time.Millisecond

// output is everything that a command tells its user.
type output struct {
	stdout, stderr *outlet
	json, verbose  bool
	// wholeSIBs prints every field of the system information, and not just a line for each message.
	wholeSIBs bool
	products  products
	// digest picks the lines of many UEs, unless oneUE is set or every line is wanted.
	digest text.Digest
	oneUE  bool
	// quiet leaves out all events but the trace and the summary.
	quiet bool
	trace traceFilter

	// mutex keeps the live view and a driver's log, which come from other threads, from tearing a line.
	mutex sync.Mutex
	// console is nil outside a run.
	console *console.View
	// stage is that of the summary, and empty until there is one.
	stage event.Stage
}

func (o *output) jsonFlag(flags *pflag.FlagSet) {
	flags.BoolVar(&o.json, "json", false, "write one JSON object a line on standard output, and nothing else there")
}

func (o *output) flags(flags *pflag.FlagSet) {
	o.jsonFlag(flags)
	flags.BoolVarP(&o.verbose, "verbose", "v", false, "print every stage, message and SIB field, of every UE; with --json, every subframe's measurements and HARQ outcomes")
	o.products.flags(flags)
}

// runner is rt.Scan, rt.Listen or rt.Run.
type runner func(context.Context, rf.Radio, rt.Config) (*event.Summary, error)

// run makes a run with the outputs that the flags ask for, and closes the radio.
func (o *output) run(ctx context.Context, run runner, radio rf.Radio, config rt.Config) error {
	defer closer(ctx, radio)()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	o.oneUE = len(config.UEs) == 1
	config.OnEvent, config.Measurements = o.handle, o.json && o.verbose
	config.Trace, config.TraceUEs = o.trace.wanted(), o.trace.ues
	if err := o.products.open(ctx, radio.Info(), &config, cancel); err != nil {
		return err
	}
	defer o.show(console.New(o.stderr, o.terminal(), radio.Info(), time.Now()))()
	if summary, _ := run(ctx, radio, config); summary.Failure != nil {
		return summary.Failure
	}
	return nil
}

func (o *output) terminal() *console.Terminal { return console.Detect(o.stdout.to, o.stderr.to) }

// show keeps a live view up by the wall clock, so that a radio that has stalled shows too.
func (o *output) show(view *console.View) (stop func()) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.console = view
	var timer *time.Timer
	timer = time.AfterFunc(redrawEvery, func() {
		o.mutex.Lock()
		defer o.mutex.Unlock()
		if o.console != nil {
			o.console.Draw(time.Now())
			timer.Reset(redrawEvery)
		}
	})
	return func() {
		o.mutex.Lock()
		defer o.mutex.Unlock()
		o.console.Clear()
		o.console = nil
	}
}

func (o *output) handle(e event.Event) {
	addHints(e)
	o.products.add(e)
	o.mutex.Lock()
	o.console.Add(e)
	o.mutex.Unlock()
	switch e := e.(type) {
	case *event.PDU, *event.Snapshot:
		return
	case *event.Measurement, *event.HARQ:
		if !o.json || !o.verbose {
			return
		}
	case event.Traced:
		o.printTraced(e)
		return
	case *event.Message:
		if !o.json && o.trace.decodes(e) {
			return
		}
	case *event.Summary:
		o.stage = e.Stage
		if kinds := o.digest.LeftOut(); kinds != "" && !o.quiet {
			o.print(&event.Notice{Moment: e.Moment, Text: "more notices of the UEs, which --verbose shows: " + kinds})
		}
	}
	if _, last := e.(*event.Summary); o.quiet && !last {
		return
	}
	_, isProgress := e.(*event.Population)
	if o.json || !isProgress && (o.verbose || o.oneUE) || o.digest.Keeps(e) {
		o.print(e)
	}
}

func (o *output) printTraced(e event.Traced) {
	switch {
	case !o.trace.passes(e.Head()):
	case o.json:
		o.emit(e.Name(), e)
	default:
		o.say("%s", text.TraceLine(e))
	}
}

func (o *output) print(e event.Event) {
	if o.json {
		o.emit(e.Name(), e)
	} else if line := (text.Style{Verbose: o.verbose, WholeSIBs: o.wholeSIBs}).Line(e); line != "" {
		o.say("%s", line)
	}
}

// say prints a line for people, unless there is --json.
func (o *output) say(format string, arguments ...any) {
	if !o.json {
		o.println(o.stdout, text.Printable(strings.TrimRight(fmt.Sprintf(format, arguments...), " ")))
	}
}

// fields is a JSON object.
type fields map[string]any

// emit prints an event with the fields of an object, if there is --json.
func (o *output) emit(name string, object any) {
	if !o.json {
		return
	}
	if line, err := json.Marshal(object); err != nil {
		o.warn(fmt.Sprintf("lteue: cannot write a %s event: %v", name, err))
	} else {
		o.println(o.stdout, fmt.Sprintf(`{"event":%q,%s`, name, line[1:]))
	}
}

func (o *output) warn(line string) { o.println(o.stderr, text.Printable(line)) }

func (o *output) println(to io.Writer, line string) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.console.Println(to, line)
}

func (o *output) radioLog(message string) { o.warn("radio: " + hints.Replace(message)) }

// finish gives the summary, unless a run has, and then the verdict, which it returns.
func (o *output) finish(failure *event.Failure) *event.Failure {
	if o.stage == "" {
		summary := &event.Summary{Stage: event.StageNone, Failure: failure}
		if failure != nil {
			o.products.add(summary)
		}
		o.print(summary)
	}
	switch {
	case isUnread(o.stdout.err) && failure != nil && failure.Cause == event.CauseInterrupted:
		return failure // whoever closed the pipe knows
	case o.stdout.err != nil && !isUnread(o.stdout.err):
		failure = unwritten("standard output", o.stdout.err)
	}
	if failure != nil {
		o.warn(text.Failure(failure, cmp.Or(o.stage, event.StageNone)))
	}
	return failure
}
