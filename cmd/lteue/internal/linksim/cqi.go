package linksim

import (
	"context"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
)

// cqiMCS maps a CQI to the MCS of the reference channels RC.1 and, with 256QAM, RC.1A (TS 36.101 Tables A.4-13 and A.4-14).
var cqiMCS = map[bool][16]int{
	false: {0, 0, 0, 2, 4, 6, 8, 11, 13, 16, 18, 21, 23, 25, 27, 27},
	true:  {0, 0, 1, 3, 5, 7, 10, 11, 14, 16, 18, 20, 22, 24, 26, 26},
}

// cqiDefinition requires steady reports, whose median is the highest CQI with a BLER of 10 % or the one above
// (TS 36.101 9.2.1.1). It is enough to pass at snr or 1 dB higher.
type cqiDefinition struct {
	snr    float64
	qam256 bool
}

func cqiTests() []*Test {
	groups := []string{"cqi"}
	return []*Test{
		{"9.2.1.1-1", groups, cqiDefinition{0, false}},
		{"9.2.1.1-2", groups, cqiDefinition{6, false}},
		{"9.2.1.7-1", groups, cqiDefinition{-1, true}},
		{"9.2.1.7-2", groups, cqiDefinition{20, true}},
	}
}

func (c cqiDefinition) String() string {
	if c.qam256 {
		return "CQI with 256QAM, 10 MHz, AWGN 1x2"
	}
	return "CQI, 10 MHz, AWGN 1x2"
}

// measure sends the TBs of one CQI.
func (c cqiDefinition) measure(ctx context.Context, r *Runner, o Options, snr float64, cqi int) (Point, error) {
	load := &PDSCH{Config: Mode(1), TBs: 1, Transmissions: 1, ControlSymbols: 3}
	load.Config.QAM256, load.Config.CSI.Periodic = c.qam256, lte.PeriodicCSI{Enabled: true, ConfigIndex: 6}
	link := testLink(50, 1, "AWGN", load)
	if err := load.UseMCS(&link.Cell, cqiMCS[c.qam256][min(max(cqi, 1), 15)]); err != nil {
		return Point{}, err
	}
	load.Frame[0].Bits, load.Frame[5].Bits = 0, 0
	return r.Measure(ctx, &link, snr, o.subframes(1280))
}

func (c cqiDefinition) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	return atEitherSNR(c.snr, func(snr float64) (Result, error) { return c.runAt(ctx, r, o, snr) })
}

// atEitherSNR runs a test 1 dB higher if it fails.
func atEitherSNR(lower float64, run func(snr float64) (Result, error)) (result Result, err error) {
	for _, snr := range []float64{lower, lower + 1} {
		result, err = run(snr)
		if err != nil || result.Pass {
			break
		}
	}
	return result, err
}

func (c cqiDefinition) runAt(ctx context.Context, r *Runner, o Options, snr float64) (Result, error) {
	const bler = 0.1
	reports, err := c.measure(ctx, r, o, snr, 1)
	if err != nil {
		return Result{}, err
	}
	median, near := spread(reports.tally.cqi[:])
	at, err := c.measure(ctx, r, o, snr, median)
	if err != nil {
		return Result{}, err
	}
	next := median + 1
	if at.FirstErrors > bler {
		next = median - 1
	}
	beside, err := c.measure(ctx, r, o, snr, next)
	result := newResult("CQI within 1", "%", 100*near, 90, false)
	result.SNR, result.Pass = snr, result.Pass && at.FirstErrors > bler != (beside.FirstErrors > bler)
	result.Note = fmt.Sprintf("BLER %.0f %% at the median CQI %d, %.0f %% at %d", 100*at.FirstErrors, median, 100*beside.FirstErrors, next)
	return result, err
}

// spread returns the median of a histogram, and the share of it that lies within 1 of that.
func spread(counts []int) (median int, near float64) {
	total := 0
	for _, n := range counts {
		total += n
	}
	for below := counts[0]; 2*below < total; below += counts[median] {
		median++
	}
	for _, n := range counts[max(median-1, 0):min(median+2, len(counts))] {
		near += float64(n)
	}
	return median, near / float64(max(total, 1))
}
