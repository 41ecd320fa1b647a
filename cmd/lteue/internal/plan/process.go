package plan

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
)

const (
	// stopWithin is what a program gets between SIGTERM and SIGKILL, and dieWithin what it gets after that.
	stopWithin, dieWithin = 5 * time.Second, 5 * time.Second
	// maxSaved bounds the file of a program's output, in bytes.
	maxSaved = 64 << 20
)

// process is a command's program, with whatever that starts in its process group.
type process struct {
	*command
	program *exec.Cmd
	log     limitedLog
	// isReady closes once the output has had ready, and printed once it has had prints.
	isReady, printed <-chan struct{}
	// ended closes once the program has been reaped, and err then says how it ended.
	ended chan struct{}
	err   error

	mutex sync.Mutex
	// exited is set before the number of the process is free for another, and signalled if it had been told to by then.
	exited, signalled bool
}

// startProcess saves the output to a file, unless that is nil, and closes it in the end.
func startProcess(c *command, arguments []string, folder string, file *os.File) (*process, error) {
	p := &process{command: c, program: exec.Command(arguments[0], arguments[1:]...), ended: make(chan struct{})}
	ready, prints := newSpotter(c.ready), newSpotter(c.prints)
	p.isReady, p.printed = ready.seen, prints.seen
	output := io.MultiWriter(&p.log, &cappedFile{file, maxSaved}, ready, prints)
	p.program.Dir, p.program.Stdout, p.program.Stderr = folder, output, output
	p.program.Env = slices.DeleteFunc(p.program.Environ(), isSecret)
	p.program.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	p.program.WaitDelay = time.Second // for a child that has left the group and holds the output open
	started := make(chan error)
	go func() {
		defer close(p.ended)
		defer file.Close()
		// Pdeathsig comes when the parent thread ends, as any thread does that a worker takes over.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := p.start()
		started <- err
		if err == nil {
			p.reap()
		}
	}()
	return p, <-started
}

func isSecret(variable string) bool {
	return slices.ContainsFunc(settings.Secrets, func(key string) bool { return strings.HasPrefix(variable, "LTEUE_"+strings.ToUpper(key)+"=") })
}

func (p *process) start() error {
	if p.phase == beside { // srsRAN stops at the end of its input
		if _, err := p.program.StdinPipe(); err != nil {
			return err
		}
	}
	return p.program.Start()
}

// reap kills what is left of the group while its leader is a zombie, and so still holds its number.
func (p *process) reap() {
	pid, err := p.program.Process.Pid, error(unix.EINTR)
	for errors.Is(err, unix.EINTR) {
		err = unix.Waitid(unix.P_PID, pid, new(unix.Siginfo), unix.WEXITED|unix.WNOWAIT, nil)
	}
	p.mutex.Lock()
	_ = unix.Kill(-pid, unix.SIGKILL) // there may be nobody left
	p.exited = true
	p.mutex.Unlock()
	p.err = p.program.Wait()
	if errors.Is(p.err, exec.ErrWaitDelay) {
		p.err = nil
	}
}

func (p *process) signal(number syscall.Signal) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if !p.exited {
		p.signalled = true
		_ = unix.Kill(-p.program.Process.Pid, number) // one that may not be signalled shows by not ending
	}
}

// stop reports whether the program has ended. It waits for that no longer than the context lasts before it kills.
func (p *process) stop(ctx context.Context) bool {
	p.signal(unix.SIGTERM)
	select {
	case <-p.ended:
		return true
	case <-ctx.Done():
	case <-time.After(stopWithin):
	}
	p.signal(unix.SIGKILL)
	select {
	case <-p.ended:
		return true
	case <-time.After(dieWithin):
		return false
	}
}

// output returns the end of it, without whatever could be a key.
func (p *process) output() string { return settings.RedactKeys(p.log.String()) }

// spotter closes a channel once a text has been written to it, in any pieces.
type spotter struct {
	text, recent []byte
	seen         chan struct{}
}

func newSpotter(text string) *spotter {
	s := &spotter{text: []byte(text), seen: make(chan struct{})}
	if text == "" {
		close(s.seen)
	}
	return s
}

func (s *spotter) Write(data []byte) (int, error) {
	if !closed(s.seen) {
		s.recent = append(s.recent[max(len(s.recent)-len(s.text), 0):], data...)
		if bytes.Contains(s.recent, s.text) {
			close(s.seen)
		}
	}
	return len(data), nil
}

func closed(channel <-chan struct{}) bool {
	select {
	case <-channel:
		return true
	default:
		return false
	}
}

// cappedFile takes the first so many bytes. It never fails, since that would break the program's pipe.
type cappedFile struct {
	file *os.File
	room int
}

func (c *cappedFile) Write(data []byte) (int, error) {
	if c.file != nil && c.room > 0 {
		_, _ = c.file.Write(data[:min(len(data), c.room)]) // the report still has the end of it
		c.room -= len(data)
	}
	return len(data), nil
}
