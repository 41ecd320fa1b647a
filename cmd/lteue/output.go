package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"sync"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/internal/view/text"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// output is everything that a command tells its user.
type output struct {
	stdout, stderr io.Writer
	json, verbose  bool
	pcapPath       string
	// wholeSIBs prints every field of the system information, and not just a line for each message.
	wholeSIBs bool

	// mutex keeps a driver's log, which comes from its own threads, from tearing a line.
	mutex    sync.Mutex
	progress progress
	capture  *capture
	// stage is that of the summary, and empty until there is one.
	stage event.Stage
}

func (o *output) flags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.json, "json", false, "write one JSON object a line on standard output, and nothing else there")
	flags.BoolVarP(&o.verbose, "verbose", "v", false, "print every stage, message and SIB field")
	flags.StringVar(&o.pcapPath, "pcap", "", "write each MAC PDU to this `file`, for Wireshark")
}

// runner is rt.Scan, rt.Listen or rt.Run.
type runner func(context.Context, rf.Radio, rt.Config) (*event.Summary, error)

// run makes a run with the outputs that the flags ask for, and closes the radio.
func (o *output) run(ctx context.Context, run runner, radio rf.Radio, config rt.Config) (err error) {
	defer radio.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if o.pcapPath != "" {
		if o.capture, err = newCapture(o.pcapPath, cancel); err != nil {
			return failed(event.CauseUnwritable, err)
		}
	}
	o.progress.start(o.stderr, radio.Info())
	config.OnEvent, config.PDUs = o.handle, o.capture != nil
	if summary, _ := run(ctx, radio, config); summary.Failure != nil {
		return summary.Failure
	}
	return nil
}

func (o *output) handle(e event.Event) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	switch e := e.(type) {
	case *event.PDU:
		o.capture.write(e)
		return
	case *event.Status:
		o.progress.show(e)
	case *event.Summary:
		if err := o.capture.close(); err != nil {
			e.Failure = failed(event.CauseUnwritable, err)
		}
		o.stage = e.Stage
	}
	o.print(e)
}

func (o *output) print(e event.Event) {
	if !o.json {
		if line := (text.Style{Verbose: o.verbose, WholeSIBs: o.wholeSIBs}).Line(e); line != "" {
			o.progress.clear()
			fmt.Fprintln(o.stdout, text.Printable(line))
		}
		return
	}
	line, err := event.Marshal(e)
	if err != nil {
		fmt.Fprintf(o.stderr, "lteue: cannot write a %s event: %v\n", e.Name(), err)
		return
	}
	o.progress.clear()
	fmt.Fprintf(o.stdout, "%s\n", line)
}

func (o *output) radioLog(message string) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.progress.clear()
	fmt.Fprintln(o.stderr, "radio:", text.Printable(message))
}

// fail gives the verdict, and the summary too if the run never began.
func (o *output) fail(failure *event.Failure) {
	if o.stage == "" && o.json {
		o.print(&event.Summary{Stage: event.StageNone, Failure: failure})
	}
	o.progress.clear()
	fmt.Fprintln(o.stderr, text.Printable(text.Failure(failure, cmp.Or(o.stage, event.StageNone))))
}
