package plan

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"time"
)

// After Ctrl-C the commands beside a case are killed at the first of these times, and those after it at the second.
// Both come before the command line gives up on the whole process.
const killBesideAt, killAfterAt = 2500 * time.Millisecond, 4 * time.Second

// supervisor runs the commands of one test, and sees to it that none outlives it.
type supervisor struct {
	test *Test
	// artifacts, if set, begins the names of the files for their output.
	artifacts string
	endCase   func()
	// besideCtx and afterCtx end some time after an interruption.
	besideCtx, afterCtx context.Context
	watching            sync.WaitGroup

	mutex     sync.Mutex
	processes []*process
	faults    []string
	// over is set once the case has ended.
	over bool
}

// supervise runs a case between its commands. The faults are theirs, and ran is false if one of them kept it from starting.
func (t *Test) supervise(ctx context.Context, o *outcome, artifacts string, run func(context.Context)) (faults []string, log string, ran bool) {
	caseCtx, endCase := context.WithCancel(ctx)
	defer endCase()
	besideCtx, stopBeside := outlasting(ctx, killBesideAt)
	defer stopBeside()
	afterCtx, stopAfter := outlasting(ctx, killAfterAt)
	defer stopAfter()
	s := &supervisor{test: t, artifacts: artifacts, endCase: endCase, besideCtx: besideCtx, afterCtx: afterCtx}
	ran = s.prepare(ctx, o) && caseCtx.Err() == nil
	if ran {
		run(caseCtx)
	}
	s.clearUp(ran)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, p := range s.processes {
		if output := p.output(); output != "" {
			log += fmt.Sprintf("\n--- %v\n%s", p.command, output)
		}
	}
	if !ran && len(s.faults) == 0 {
		s.faults = []string{"a command beside the case ended it before its start"}
	}
	return slices.Clone(s.faults), log, ran
}

// outlasting returns a context that ends some time after another.
func outlasting(ctx context.Context, by time.Duration) (context.Context, func()) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(by, cancel) })
	return later, func() {
		stop()
		cancel()
	}
}

func (s *supervisor) prepare(ctx context.Context, o *outcome) bool {
	for _, c := range s.test.commands {
		ok := ctx.Err() == nil
		switch {
		case !ok || c.phase == after:
		case c.phase == before:
			ok = s.runToEnd(ctx, c)
		case c.on != nil:
			s.startOnEvent(c, o)
		default:
			ok = s.startAndAwait(ctx, c)
		}
		if !ok {
			return false
		}
	}
	return true
}

// fault records one, with the last lines of the program's output if it has any.
func (s *supervisor) fault(c *command, p *process, format string, arguments ...any) {
	const lastLines = 5
	text := fmt.Sprintf("%.200s: %s", c.String(), fmt.Sprintf(format, arguments...))
	if p != nil {
		lines := strings.FieldsFunc(p.output(), func(r rune) bool { return r == '\n' || r == '\r' })
		for _, line := range lines[max(len(lines)-lastLines, 0):] {
			text += fmt.Sprintf("\n  | %.200s", line)
		}
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.faults = append(s.faults, text)
}

// start returns nil after a fault, and for a command beside a case that is over.
func (s *supervisor) start(c *command, arguments []string) *process {
	p, err := s.launch(c, arguments)
	if err != nil {
		s.fault(c, nil, "it cannot be started: %v", err)
		s.endCase()
		return nil
	}
	return p
}

func (s *supervisor) launch(c *command, arguments []string) (p *process, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.over && c.phase == beside {
		return nil, nil
	}
	var file *os.File
	if s.artifacts != "" {
		file, err = os.Create(fmt.Sprintf("%s.%d-%s.log", s.artifacts, slices.Index(s.test.commands, c)+1, c.phase))
		if err != nil {
			return nil, err
		}
	}
	p, err = startProcess(c, arguments, s.test.folder, file)
	if err != nil {
		return nil, err
	}
	s.processes = append(s.processes, p)
	if c.phase == beside {
		s.watching.Go(func() { s.watch(p) })
	}
	return p, nil
}

// watch ends the case if a command beside it fails, or is to end it.
func (s *supervisor) watch(p *process) {
	<-p.ended
	if p.signalled {
		return
	}
	if p.err != nil {
		s.fault(p.command, p, "it ended with %v", p.err)
	}
	if p.err != nil || p.endsCase {
		s.endCase()
	}
}

func (s *supervisor) runToEnd(ctx context.Context, c *command) bool {
	p := s.start(c, c.arguments)
	if p == nil {
		return false
	}
	select {
	case <-p.ended:
	case <-ctx.Done():
		s.stop(s.afterCtx, p)
		return false
	case <-time.After(c.timeout):
		s.stop(s.afterCtx, p)
		s.fault(c, p, "it had not ended after %v: raise its timeout", c.timeout)
		return false
	}
	if p.err != nil {
		s.fault(c, p, "it ended with %v", p.err)
		return false
	}
	return s.checkOutput(p)
}

func (s *supervisor) checkOutput(p *process) bool {
	if !closed(p.printed) {
		s.fault(p.command, p, "it did not print %.80q", p.prints)
	}
	return closed(p.printed)
}

func (s *supervisor) startAndAwait(ctx context.Context, c *command) bool {
	p := s.start(c, c.arguments)
	if p == nil {
		return false
	}
	select {
	case <-p.isReady:
	case <-ctx.Done():
	case <-p.ended:
		if p.err == nil && !closed(p.isReady) {
			s.fault(c, p, "it ended without printing %.80q", c.ready)
		}
	case <-time.After(c.timeout):
		s.fault(c, p, "it had not printed %.80q after %v: raise its timeout, or see that it flushes its output, as under `stdbuf -oL`", c.ready, c.timeout)
		return false
	}
	return closed(p.isReady)
}

func (s *supervisor) startOnEvent(c *command, o *outcome) {
	started := false
	o.listen(c.on.kind, func(object any) {
		if started || !c.on.holds(object) {
			return
		}
		started = true
		address := o.addresses[max(o.ue, 0)]
		if c.needsAddress() && !address.IsValid() {
			s.fault(c, nil, "its event came before the UE had an address")
			return
		}
		arguments := slices.Clone(c.arguments)
		for i, word := range arguments {
			arguments[i] = strings.ReplaceAll(word, addressMark, address.String())
		}
		s.start(c, arguments)
	})
}

func (s *supervisor) stop(ctx context.Context, p *process) bool {
	ended := p.stop(ctx)
	if !ended {
		s.fault(p.command, nil, "it could not be ended: see to process %d yourself", p.program.Process.Pid)
	}
	return ended
}

// clearUp ends the commands beside the case, the last first, and runs all those after it whatever has happened.
func (s *supervisor) clearUp(ran bool) {
	s.mutex.Lock()
	s.over = true
	started := slices.Clone(s.processes)
	s.mutex.Unlock()
	allEnded := true
	for _, p := range slices.Backward(started) {
		if p.phase == beside {
			allEnded = s.stop(s.besideCtx, p) && allEnded
		}
	}
	if allEnded {
		s.watching.Wait()
	}
	for _, c := range s.test.commands {
		i := slices.IndexFunc(started, func(p *process) bool { return p.command == c })
		switch {
		case c.phase == after && s.afterCtx.Err() == nil:
			s.runToEnd(s.afterCtx, c)
		case c.phase != beside || !ran || !allEnded:
		case i < 0:
			s.fault(c, nil, "it was never started, at a %v", c.on)
		case c.endsCase && started[i].signalled:
			s.fault(c, started[i], "the case ended before it did: raise the duration")
		case started[i].signalled || started[i].err == nil:
			s.checkOutput(started[i])
		}
	}
}
