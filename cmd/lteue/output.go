package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/internal/view/console"
	"github.com/lteue/lteue/internal/view/text"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

const redrawEvery = 200 * time.Millisecond

// output is everything that a command tells its user.
type output struct {
	stdout, stderr io.Writer
	json, verbose  bool
	// wholeSIBs prints every field of the system information, and not just a line for each message.
	wholeSIBs bool
	products  products

	// mutex keeps the live view and a driver's log, which come from other threads, from tearing a line.
	mutex sync.Mutex
	// console is nil outside a run.
	console *console.View
	// stage is that of the summary, and empty until there is one.
	stage event.Stage
}

func (o *output) flags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.json, "json", false, "write one JSON object a line on standard output, and nothing else there")
	flags.BoolVarP(&o.verbose, "verbose", "v", false, "print every stage, message and SIB field; with --json, every subframe's measurements and HARQ outcomes")
	o.products.flags(flags)
}

// runner is rt.Scan, rt.Listen or rt.Run.
type runner func(context.Context, rf.Radio, rt.Config) (*event.Summary, error)

// run makes a run with the outputs that the flags ask for, and closes the radio.
func (o *output) run(ctx context.Context, run runner, radio rf.Radio, config rt.Config) error {
	defer closer(ctx, radio)()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	config.OnEvent, config.Measurements = o.handle, o.json && o.verbose
	if err := o.products.open(radio.Info(), &config, cancel); err != nil {
		return failed(event.CauseUnwritable, err)
	}
	defer o.show(console.New(o.stderr, console.Detect(o.stdout, o.stderr), radio.Info(), time.Now()))()
	if summary, _ := run(ctx, radio, config); summary.Failure != nil {
		return summary.Failure
	}
	return nil
}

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
	o.products.add(e)
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.console.Add(e)
	switch e := e.(type) {
	case *event.PDU, *event.Snapshot:
		return
	case *event.Measurement, *event.HARQ:
		if !o.json || !o.verbose {
			return
		}
	case *event.Summary:
		o.stage = e.Stage
	}
	o.print(e)
}

func (o *output) print(e event.Event) {
	if !o.json {
		if line := (text.Style{Verbose: o.verbose, WholeSIBs: o.wholeSIBs}).Line(e); line != "" {
			o.console.Println(o.stdout, text.Printable(line))
		}
		return
	}
	if line, err := event.Marshal(e); err != nil {
		o.console.Println(o.stderr, fmt.Sprintf("lteue: cannot write a %s event: %v", e.Name(), err))
	} else {
		o.console.Println(o.stdout, string(line))
	}
}

func (o *output) radioLog(message string) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.console.Println(o.stderr, "radio: "+text.Printable(message))
}

// fail gives the verdict, and the summary too if the run never began.
func (o *output) fail(failure *event.Failure) {
	if o.stage == "" {
		summary := &event.Summary{Stage: event.StageNone, Failure: failure}
		o.products.add(summary)
		o.print(summary)
	}
	o.console.Println(o.stderr, text.Printable(text.Failure(failure, cmp.Or(o.stage, event.StageNone))))
}
