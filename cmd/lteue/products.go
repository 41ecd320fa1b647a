package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/view"
	"github.com/lteue/lteue/cmd/lteue/internal/view/export"
	"github.com/lteue/lteue/cmd/lteue/internal/view/web"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// products are what a run makes besides its text: files, and the live page.
// An earlier file is replaced only once there is something to put in it.
type products struct {
	pcapPath, reportPath, exportPath, address string
	exportEvery                               time.Duration
	hold, pcapAll                             bool

	ctx  context.Context
	warn func(line string)
	// radio is nil until the run starts.
	radio *rf.Info
	// Each of these is nil unless it was asked for, and export until there is a cell.
	view    *view.Run
	server  *web.Server
	capture *capture
	export  *export.Folder
	// abort ends the run at the first err, since going on would lose data silently.
	abort func()
	err   *event.Failure
}

func (p *products) flags(flags *pflag.FlagSet) {
	flags.StringVar(&p.pcapPath, "pcap", "", "write each MAC PDU to this `file`, for Wireshark")
	flags.StringVar(&p.reportPath, "report", "", "write the verdict and plots to this `file`, as one HTML page")
	flags.StringVar(&p.exportPath, "export", "", "write measurements and channel estimates into this `folder`, for NumPy")
	flags.DurationVar(&p.exportEvery, "export-every", time.Millisecond, "air time between the channel estimates of --export")
	flags.StringVar(&p.address, "web", "", "serve live plots and /metrics at this `[host:]port`, on loopback unless a host is named")
	flags.Lookup("web").NoOptDefVal = web.DefaultPort
	flags.BoolVar(&p.hold, "web-hold", false, "as --web, and go on serving after the run until Ctrl-C")
}

// joinWebAddress lets --web, whose value is optional, take one as the next word.
func joinWebAddress(arguments []string) []string {
	i := slices.Index(arguments, "--web")
	if i < 0 || i+1 == len(arguments) || !web.IsAddress(arguments[i+1]) || slices.Contains(arguments[:i], "--") {
		return arguments
	}
	return slices.Concat(arguments[:i], []string{"--web=" + arguments[i+1]}, arguments[i+2:])
}

// prepareAll makes each command with these flags prepare its products before it touches a radio.
func (o *output) prepareAll(root *cobra.Command) {
	for _, command := range root.Commands() {
		if command.Flags().Lookup("export-every") != nil {
			command.PreRunE = func(command *cobra.Command, inputs []string) error {
				o.products.ctx, o.products.warn = command.Context(), o.warn
				return o.products.prepare(command, inputs, o.stdout.to)
			}
		}
		o.prepareAll(command)
	}
}

func (p *products) prepare(command *cobra.Command, inputs []string, stdout io.Writer) (err error) {
	if p.exportEvery < time.Millisecond {
		return errors.New("--export-every cannot be less than a subframe: try 1ms")
	}
	if p.pcapAll && p.pcapPath == "" {
		return errors.New("--pcap-all adds to a capture: name its file with --pcap")
	}
	if err := p.checkFiles(command, inputs, stdout); err != nil {
		return failed(event.CauseUnwritable, err)
	}
	if p.hold {
		p.address = cmp.Or(p.address, web.DefaultPort)
	}
	if p.reportPath == "" && p.address == "" {
		return nil
	}
	run := view.New(command.CommandPath())
	if p.address != "" {
		p.server, err = web.Serve(p.address, run)
		if err != nil {
			return failed(event.CauseUnwritable, fmt.Errorf("--web: %w", err))
		}
		command.PrintErrln("lteue: live plots at", p.server.URL())
	}
	p.view = run
	return nil
}

// open asks the run for the events that the products need.
func (p *products) open(ctx context.Context, radio rf.Info, config *rt.Config, abort func()) (err error) {
	p.abort, p.radio = abort, &radio
	if p.view != nil {
		p.view.Start(radio)
		config.Measurements, config.Snapshots = true, true
	}
	if p.pcapPath != "" {
		p.capture, err = newCapture(ctx, p.pcapPath)
		if err != nil {
			return err
		}
		config.PDUs = true
	}
	if p.pcapAll {
		config.Trace, config.TraceUEs = slices.Concat(config.Trace, capturedLayers), nil
	}
	if p.exportPath != "" {
		config.Measurements, config.ChannelEvery = true, p.exportEvery
	}
	return nil
}

// add takes in an event. The summary closes the files, and becomes a failure if one of them is incomplete.
func (p *products) add(e event.Event) {
	if pdu, ok := e.(*event.PDU); ok && p.capture != nil && p.err == nil {
		p.check("--pcap", p.capture.add(pdu))
	}
	if traced, ok := e.(event.Traced); ok && p.pcapAll && p.err == nil {
		p.check("--pcap", p.capture.addTraced(traced))
	}
	if _, found := e.(*event.Cell); found && p.exportPath != "" && p.export == nil && p.err == nil {
		p.createExport()
	}
	if p.export != nil && p.err == nil {
		p.check("--export", p.export.Add(e))
	}
	summary, last := e.(*event.Summary)
	if last {
		p.closeFiles(summary)
	}
	if p.view != nil {
		p.view.Add(e)
	}
	if last && p.view != nil && p.reportPath != "" {
		p.writeReport(summary)
	}
}

func (p *products) createExport() {
	err := os.MkdirAll(p.exportPath, 0o777)
	if err == nil {
		p.export, err = export.Create(p.exportPath, *p.radio)
	}
	p.check("--export", err)
}

func (p *products) check(flag string, err error) {
	if err != nil && p.err == nil {
		p.err = unwritten(flag, err)
		p.abort()
	}
}

func unwritten(what string, err error) *event.Failure {
	if isUnread(err) {
		return failed(event.CauseUnwritable, fmt.Errorf("%s: %w; keep its reader running, or name a file", what, err))
	}
	return failed(event.CauseUnwritable, fmt.Errorf("%s: %w; free some space, or write it elsewhere", what, err))
}

// writesEmpty reports whether a file is made although the run had nothing for it, as scripts expect. An earlier one is kept.
func (p *products) writesEmpty(summary *event.Summary, path string) bool {
	switch {
	case summary.Failure != nil && (summary.Cause == event.CauseUsage || summary.Cause == event.CauseUnwritable):
		return false
	case hasContent(path):
		p.warn("lteue: " + path + " is from an earlier run, and is kept since this one had nothing to put in it")
		return false
	}
	return true
}

// sawNothing reports whether a run was over before it had a signal to judge.
func sawNothing(summary *event.Summary) bool {
	if summary.Failure == nil || summary.Stage.AtLeast(event.StageLevel) {
		return false
	}
	return summary.Stage == event.StageNone || summary.Cause == event.CauseInterrupted || exitStatus(summary.Cause) != exitGoalMissed
}

func (p *products) closeFiles(summary *event.Summary) {
	if p.capture != nil && p.capture.file == nil && p.err == nil && p.writesEmpty(summary, p.pcapPath) {
		p.check("--pcap", p.capture.create())
	}
	if p.radio != nil && p.exportPath != "" && p.export == nil && p.err == nil && p.writesEmpty(summary, export.Paths(p.exportPath)[0]) {
		p.createExport()
	}
	if p.capture != nil {
		p.check("--pcap", p.capture.close())
	}
	if p.export != nil {
		p.check("--export", p.export.Close())
	}
	if p.err != nil {
		summary.Failure = p.err
	}
}

func (p *products) writeReport(summary *event.Summary) {
	if sawNothing(summary) && !p.writesEmpty(summary, p.reportPath) {
		return
	}
	page, err := p.view.HTML(false)
	if err == nil {
		err = writeFile(p.ctx, p.reportPath, bytes.NewReader(page))
	}
	switch {
	case err == nil:
	case summary.Failure == nil:
		summary.Failure = unwritten("--report", err)
	default:
		summary.Advice = append(summary.Advice, unwritten("--report", err).Error())
	}
}

// stopServing comes after the verdict has been told.
func (p *products) stopServing(ctx context.Context, stderr io.Writer) {
	if p.server == nil {
		return
	}
	if p.hold && ctx.Err() == nil {
		fmt.Fprintln(stderr, "lteue: the run is over; serving", p.server.URL(), "until Ctrl-C")
		<-ctx.Done()
	}
	p.server.Close()
}
