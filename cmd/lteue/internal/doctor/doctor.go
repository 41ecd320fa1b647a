// Package doctor examines a host and its radios, and says how to mend what would spoil a real-time run.
package doctor

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/cmd/lteue/internal/bench"
	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/rf/soapy"
)

// Grade says how much a finding matters.
type Grade string

// The grades.
const (
	Good Grade = "ok"
	// Warning limits what can be done, and Failure prevents what was asked for.
	Warning Grade = "warn"
	Failure Grade = "fail"
)

// Finding is the outcome of one check.
type Finding struct {
	// Check is a stable word.
	Check string `json:"check"`
	Grade Grade  `json:"grade"`
	Text  string `json:"text"`
	// Fix is there unless the grade is Good.
	Fix string `json:"fix,omitempty"`
	// Figures holds what was measured.
	Figures map[string]float64 `json:"figures,omitempty"`
}

// Host is what is examined.
type Host struct {
	// Files is the root of the file system.
	Files    fs.FS
	Writable func(path string) bool
	Cores    int

	Library func() (soapy.Library, error)
	Find    func(deviceArgs string) ([]map[string]string, error)
	Jitter  func(context.Context, realtime.Request) (*realtime.Histogram, []realtime.Warning)
	Cost    func(prb, antennas int) (time.Duration, error)
}

// ThisHost returns the machine that the program runs on.
func ThisHost() Host {
	return Host{
		Files: os.DirFS("/"), Writable: func(path string) bool { return unix.Access(path, unix.R_OK|unix.W_OK) == nil }, Cores: runtime.NumCPU(),
		Library: soapy.Installed, Find: soapy.Find, Jitter: realtime.Jitter, Cost: bench.SubframeCost,
	}
}

// Examination is one run of all the checks.
type Examination struct {
	Host
	// DeviceArgs names the radio that must be there. Without it, those on USB are listed.
	DeviceArgs string
	// HostOnly leaves out SoapySDR and the radios.
	HostOnly bool
	// Duration is that of the jitter's measurement.
	Duration time.Duration
	Report   func(Finding)
}

// Run reports each finding as it is made. An error is one in the device string.
func (e *Examination) Run(ctx context.Context) error {
	if err := e.checkRadios(); err != nil {
		return err
	}
	e.checkProcessor()
	e.checkGovernor()
	e.checkBandwidths(ctx, e.checkScheduling(ctx))
	return nil
}

func (e *Examination) good(check, format string, arguments ...any) {
	e.Report(Finding{Check: check, Grade: Good, Text: fmt.Sprintf(format, arguments...)})
}

func (e *Examination) warn(check, text, fix string) {
	e.Report(Finding{Check: check, Grade: Warning, Text: text, Fix: fix})
}

// read returns the line that a file of the kernel holds, or "".
func (e *Examination) read(path string) string {
	content, _ := fs.ReadFile(e.Files, path) // not every kernel has every file
	return strings.TrimSpace(string(content))
}
