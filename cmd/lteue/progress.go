package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/lteue/lteue/internal/view/text"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// A terminal's line is redrawn; a pipe gets a new line, and so less often.
const (
	quietAtFirst  = time.Second
	terminalEvery = 200 * time.Millisecond
	pipeEvery     = 5 * time.Second
)

// progress shows on standard error how a long run is going.
type progress struct {
	out      io.Writer
	terminal bool
	// length is the air time of a recording in seconds, or 0 if unknown.
	length float64
	next   time.Time
	last   event.Status
	drawn  bool
}

func (p *progress) start(out io.Writer, radio rf.Info) {
	file, isFile := out.(*os.File)
	*p = progress{out: out, terminal: isFile && term.IsTerminal(int(file.Fd())), length: float64(radio.Length) / radio.Rate, next: time.Now().Add(quietAtFirst)}
}

func (p *progress) show(s *event.Status) {
	if time.Now().Before(p.next) {
		return
	}
	line := fmt.Sprintf("%8.3f  at %s", s.Time, s.Stage)
	if p.length > 0 {
		line += fmt.Sprintf(", %.0f %% read", min(100*s.Time/p.length, 100))
	}
	if seconds := s.Time - p.last.Time; s.Stage.AtLeast(event.StageMIB) && seconds > 0 {
		line += fmt.Sprintf(", SNR %.1f dB, down %s, up %s", s.SNR,
			text.BitRate(s.DownlinkBytes-p.last.DownlinkBytes, seconds), text.BitRate(s.UplinkBytes-p.last.UplinkBytes, seconds))
	}
	p.last = *s
	p.draw(line)
}

// draw shows a line, unless the last one is too recent.
func (p *progress) draw(line string) {
	now := time.Now()
	if now.Before(p.next) {
		return
	}
	if p.terminal {
		fmt.Fprint(p.out, "\r", line, "\x1b[K")
		p.drawn, p.next = true, now.Add(terminalEvery)
		return
	}
	fmt.Fprintln(p.out, line)
	p.next = now.Add(pipeEvery)
}

func (p *progress) clear() {
	if p.drawn {
		fmt.Fprint(p.out, "\r\x1b[K")
		p.drawn = false
	}
}
