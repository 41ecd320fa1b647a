package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/lteue/lteue/internal/lte"
)

// peerTest is a run of one of srsRAN_4G's test programs that does the work of a Case.
type peerTest struct {
	// command starts with the program's path in the build folder.
	command string
	// rate finds a mean rate, in millions a second, of which one run of the Case has so many units.
	rate  *regexp.Regexp
	units int
	// time, unless nil, measures a program that states no rate.
	time func(ctx context.Context, program string, arguments []string) (time.Duration, error)
}

func (t *peerTest) words() []string { return strings.Fields(t.command) }

var (
	subframeTest = &peerTest{"lib/test/phy/phy_dl_test -p 100 -t 3 -m 28 -s 300", regexp.MustCompile(`UE: +\S+ +([\d.]+)`), 2 * peakBits, nil}
	// Its SNR is over the whole sample rate, and so 1.07 dB below that of a resource element.
	noisySubframeTest = &peerTest{subframeTest.command + " -S 21", subframeTest.rate, subframeTest.units, nil}
	ofdmTest          = &peerTest{"lib/src/phy/dft/test/ofdm_test -n 100 -N 2048 -r 1000", regexp.MustCompile(`Rx@([\d.]+)Msps`), lte.SubframeTs, nil}
)

// turboTest doubles the iterations, because srsRAN counts halves.
func turboTest(k int) *peerTest {
	const bitsTimed = 2_000_000
	return &peerTest{
		fmt.Sprintf("lib/src/phy/fec/turbo/test/turbodecoder_test -l %d -i %d -N %d -n 2 -e 6 -s 1", k, 2*turboIterations, bitsTimed/k),
		regexp.MustCompile(`([\d.]+) Mbps`), k, nil,
	}
}

// Peer is a build of srsRAN_4G.
type Peer struct{ build string }

// FindPeer accepts a source tree that was built in its folder "build", or that folder.
func FindPeer(dir string) (*Peer, error) {
	for _, build := range []string{filepath.Join(dir, "build"), dir} {
		if _, err := os.Stat(filepath.Join(build, "lib", "src", "phy")); err == nil {
			return &Peer{build}, nil
		}
	}
	return nil, fmt.Errorf("%s holds no build of srsRAN_4G: name its source tree or its build folder", dir)
}

// ErrNoPeer means that srsRAN has no test program for a Case.
var ErrNoPeer = errors.New("srsRAN has no test of this")

// Measure returns srsRAN's time for one run of a Case: the best mean of several runs of its test program.
func (p *Peer) Measure(ctx context.Context, c *Case) (time.Duration, error) {
	// The first run may have to plan its FFTs.
	const tries, patience = 5, 3 * time.Minute
	if c.peer == nil {
		return 0, ErrNoPeer
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	words := c.peer.words()
	program, best := filepath.Join(p.build, words[0]), 0.0
	if _, err := os.Stat(program); errors.Is(err, os.ErrNotExist) {
		return 0, fmt.Errorf("%s is missing: build srsRAN's target %s", program, filepath.Base(program))
	}
	if c.peer.time != nil {
		each, err := c.peer.time(ctx, program, words[1:])
		if err != nil {
			err = fmt.Errorf("%s: %w", program, err)
		}
		return each, err
	}
	for range tries {
		command := exec.CommandContext(ctx, program, words[1:]...)
		command.WaitDelay = time.Second
		out, err := command.Output()
		if err != nil && (ctx.Err() != nil || !c.peer.rate.Match(out)) { // a test fails if noise costs it a TB
			return 0, fmt.Errorf("%s: %w", program, err)
		}
		for _, match := range c.peer.rate.FindAllSubmatch(out, -1) {
			if rate, err := strconv.ParseFloat(string(match[1]), 64); err == nil {
				best = math.Max(best, rate)
			}
		}
		if best == 0 {
			return 0, fmt.Errorf("%s printed no rate: is it from srsRAN_4G?", program)
		}
	}
	return time.Duration(float64(c.peer.units) / best * float64(time.Microsecond)), nil
}

// timeByFiles measures a program that reads a file and states no time: the CPU time of a file with many runs less that of
// one with few, each the least of several tries. The program must print the proof that it has decoded them all.
func timeByFiles(ctx context.Context, program string, arguments []string, few, many int, holding func(runs int) (file, proof []byte)) (time.Duration, error) {
	const tries = 7
	folder, err := os.MkdirTemp("", "lteue-bench")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(folder)
	least := [...]time.Duration{math.MaxInt64, math.MaxInt64}
	for i, runs := range [...]int{few, many} {
		path := filepath.Join(folder, "samples")
		file, proof := holding(runs)
		if err := os.WriteFile(path, file, 0o600); err != nil {
			return 0, err
		}
		for range tries {
			command := exec.CommandContext(ctx, program, append(arguments, path)...)
			command.Dir, command.WaitDelay = folder, time.Second
			out, err := command.Output()
			if err != nil {
				return 0, err
			}
			if !bytes.Contains(out, proof) {
				return 0, errors.New("it did not decode every TB")
			}
			least[i] = min(least[i], command.ProcessState.UserTime()+command.ProcessState.SystemTime())
		}
	}
	return (least[1] - least[0]) / time.Duration(many-few), nil
}
