package doctor

import (
	"context"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/lteue/lteue/cmd/lteue/internal/bench"
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/internal/lte"
)

const (
	// Of the 3 ms from a subframe to its reply, half is left to the radio's way in and out.
	replyTime = 1500 * time.Microsecond
	// workTime leaves room in each millisecond for the driver, and for a weak signal's further turbo iterations.
	workTime = 700 * time.Microsecond
	// tolerableJitter is at the 99.9th percentile.
	tolerableJitter = 500 * time.Microsecond

	jitterFix = "stop other busy programs and mend the findings above; then avoid virtual machines, set a core aside with isolcpus=, or use a low-latency kernel"
)

func (e *Examination) checkProcessor() {
	supported := simd.Supported()
	switch best := supported[len(supported)-1]; {
	case simd.Err() != nil:
		e.Report(Finding{Check: "simd", Grade: Failure, Text: simd.Err().Error(), Fix: "unset " + simd.Env})
	case simd.Active() != best:
		e.warn("simd", fmt.Sprintf("%v kernels are in use, though %s has %v", simd.Active(), bench.CPU(), best), "unset "+simd.Env)
	case best == simd.Portable:
		e.warn("simd", "no vector kernels run on "+bench.CPU(), "use a CPU with AVX2 or NEON, and a build without the purego tag; a virtual machine must pass its host's CPU through")
	default:
		e.good("simd", "%v kernels on %s", best, bench.CPU())
	}
	if e.Cores < 2 {
		e.warn("cores", "there is one core for the receiver, the driver and everything else", "give the process two cores or more")
	} else {
		e.good("cores", "%d cores", e.Cores)
	}
}

func (e *Examination) checkGovernor() {
	files, _ := fs.Glob(e.Files, "sys/devices/system/cpu/cpufreq/policy*/scaling_governor") // the pattern is valid
	var others []string
	for _, file := range files {
		if governor := e.read(file); governor != "performance" && governor != "" && !slices.Contains(others, governor) {
			others = append(others, governor)
		}
	}
	switch {
	case len(others) > 0:
		e.warn("governor", "the CPU governor is "+strings.Join(others, " and ")+", which slows a core down between subframes",
			"echo performance | sudo tee /sys/devices/system/cpu/cpufreq/policy*/scaling_governor")
	case len(files) == 0:
		e.good("governor", "this kernel does not scale the CPU's frequency")
	default:
		e.good("governor", "performance")
	}
}

func microseconds(d time.Duration) float64 { return float64(d.Microseconds()) }

// checkScheduling asks for all that a run asks for, and returns the 99.9th percentile of the wake-up delay.
func (e *Examination) checkScheduling(ctx context.Context) time.Duration {
	ctx, cancel := context.WithTimeout(ctx, e.Duration)
	defer cancel()
	delays, warnings := e.Jitter(ctx, realtime.Request{})
	for _, w := range warnings {
		at := strings.LastIndex(w.Text, ": ")
		e.warn("real-time", w.Text[:max(at, 0)], strings.TrimPrefix(w.Text[max(at, 0):], ": "))
	}
	if len(warnings) == 0 {
		e.good("real-time", "a core of its own, SCHED_FIFO and locked memory are granted")
	}
	median, tail, late := delays.Quantile(0.5), delays.Quantile(0.999), delays.Above(realtime.LateWakeUp)
	finding := Finding{
		Check: "jitter", Grade: Good,
		Text: fmt.Sprintf("of %d wake-ups, half were within %d µs and 99.9 %% within %d µs; %d took over %v",
			delays.Count(), median.Microseconds(), tail.Microseconds(), late, realtime.LateWakeUp),
		Figures: map[string]float64{
			"wake_ups": float64(delays.Count()), "late": float64(late),
			"p50_us": microseconds(median), "p999_us": microseconds(tail), "max_us": microseconds(delays.Max()),
		},
	}
	if tail > tolerableJitter {
		finding.Grade, finding.Fix = Warning, jitterFix
	}
	e.Report(finding)
	return tail
}

func (e *Examination) checkBandwidths(ctx context.Context, jitter time.Duration) {
	megahertz := [len(lte.Bandwidths)]float64{1.4, 3, 5, 10, 15, 20}
	for i, prb := range lte.Bandwidths {
		if ctx.Err() != nil {
			return
		}
		finding := e.judgeBandwidth(prb, jitter)
		finding.Text = fmt.Sprintf("%g MHz: %s", megahertz[i], finding.Text)
		if i == 0 && finding.Figures["antennas"] == 0 {
			finding.Grade = Failure
		}
		e.Report(finding)
	}
}

func (e *Examination) judgeBandwidth(prb int, jitter time.Duration) Finding {
	antennas := 2
	cost, err := e.Cost(prb, antennas)
	if err == nil && cost > workTime {
		antennas = 1
		cost, err = e.Cost(prb, antennas)
	}
	if err != nil {
		return Finding{Check: "bandwidth", Grade: Failure, Text: err.Error(), Fix: "the kernels give wrong results on this CPU: lower " + simd.Env + ", and report it"}
	}
	f := Finding{Check: "bandwidth", Grade: Warning, Figures: map[string]float64{"prb": float64(prb), "antennas": float64(antennas), "subframe_us": microseconds(cost)}}
	switch {
	case cost > workTime:
		f.Text, f.Fix, f.Figures["antennas"] = "is not held at full load", "use a narrower cell, less traffic or a faster CPU", 0
	case cost+jitter > replyTime:
		f.Text, f.Fix = "can be received, but some replies will be late", "lower the jitter"
	case antennas == 1:
		f.Text, f.Fix = "is held with one antenna only", "stay at --antennas 1, or use a faster CPU"
	default:
		f.Grade, f.Text = Good, "is held with two antennas"
	}
	f.Text += fmt.Sprintf(" (%d µs for a full subframe)", cost.Microseconds())
	return f
}
