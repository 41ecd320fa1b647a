package linksim

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
)

// The tests of CQI in fading and of RI. The figures are those of TS 36.101 V19.6.0.

// The rows MCS.2 and MCS.10 of Table A.4-13.
var (
	twoPortMCS = [16]int{0, 0, 0, 2, 4, 6, 8, 11, 13, 15, 18, 20, 22, 24, 26, 27}
	subbandMCS = [16]int{0, 0, 0, 2, 4, 6, 8, 11, 13, 16, 19, 21, 23, 25, 27, 27}
)

func csiTests() []*Test {
	cqi, rank := []string{"cqi", "fading"}, []string{"ri", "tm4"}
	const rank1, rank2 = 0b000011, 0b010000
	return []*Test{
		{"9.3.1.1.1-1", cqi, cqiInFading{9, true}},
		{"9.3.1.1.1-2", cqi, cqiInFading{14, true}},
		{"9.3.2.1.1-1", cqi, cqiInFading{6, false}},
		{"9.3.2.1.1-2", cqi, cqiInFading{12, false}},
		{"9.3.5.1.1-1", append(cqi, "interference"), cqiOfTypeA{}},
		{"9.5.1.1-1", rank, rankGain{"low", 0, rank2, rank1 | rank2, 1}},
		{"9.5.1.1-2", rank, rankGain{"low", 20, rank1, rank1 | rank2, 1.05}},
		{"9.5.1.1-3", rank, rankGain{"high", 20, rank1, rank1 | rank2, 0.9}},
	}
}

// followingLink sends each TB once, by the periodic reports of a cqi-pmi-ConfigIndex.
func followingLink(mode int, propagation string, configIndex int, a adaptation) (Link, *PDSCH) {
	load := &PDSCH{Config: Mode(mode), TBs: 1, Transmissions: 1, ControlSymbols: 3, adaptation: &a}
	load.Config.CSI.Periodic = lte.PeriodicCSI{Enabled: true, ConfigIndex: configIndex}
	return testLink(50, min(mode, 2), propagation, load), load
}

// slowFading is how many subframes a ratio of throughputs takes at 5 Hz. Both runs meet the same fades.
const slowFading = 6400

// throughputRatio requires one point to carry a multiple of what another does.
func throughputRatio(p, reference Point, least float64) Result {
	result := newResult("throughput ratio", "%", 100*float64(p.tally.good)/float64(max(reference.tally.good, 1)), math.Round(100*least), false)
	result.SNR = p.SNR
	return result
}

// cqiInFading requires that following the reports pays, and that they are neither steady nor timid (9.3.1.1, 9.3.2.1).
// It is enough to pass at snr or 1 dB higher.
type cqiInFading struct {
	snr     float64
	subband bool
}

func (c cqiInFading) String() string {
	if c.subband {
		return "subband CQI, 10 MHz, two paths 1x2"
	}
	return "wideband CQI, 10 MHz, EPA5 1x2 high"
}

func (c cqiInFading) measure(ctx context.Context, r *Runner, o Options, snr float64, fixed int) (Point, error) {
	if !c.subband {
		link, _ := followingLink(1, "EPA5 high", 1, adaptation{mcs: cqiMCS[false], fixed: fixed})
		return r.Measure(ctx, &link, snr, o.subframes(slowFading))
	}
	link, load := followingLink(1, "AWGN", 0, adaptation{mcs: subbandMCS, fixed: fixed, subband: true})
	link.twoPaths, load.reportEvery, load.Config.CSI = true, 5, lte.CSIConfig{Aperiodic: 30}
	return r.Measure(ctx, &link, snr, o.subframes(slowFading/2))
}

func (c cqiInFading) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	return atEitherSNR(c.snr, func(snr float64) (Result, error) {
		following, err := c.measure(ctx, r, o, snr, 0)
		if err != nil {
			return Result{}, err
		}
		median, near := spread(following.tally.cqi[:])
		fixed, err := c.measure(ctx, r, o, snr, max(median, 1))
		if c.subband {
			return judgeSubbands(following, fixed), err
		}
		result := throughputRatio(following, fixed, 1.05)
		result.Pass = result.Pass && 1-near >= 0.2 && following.FirstErrors >= 0.02
		result.Note = fmt.Sprintf("BLER %.0f %% (≥ 2), %.0f %% of the CQIs beyond 1 from the median (≥ 20)", 100*following.FirstErrors, 100*(1-near))
		return result, err
	})
}

func judgeSubbands(following, fixed Point) Result {
	var reports float64
	for _, n := range following.tally.cqi {
		reports += float64(n)
	}
	least, most := float64(slices.Min(following.tally.offsetZero[:]))/reports, float64(slices.Max(following.tally.offsetZero[:]))/reports
	result := throughputRatio(following, fixed, 1.1)
	result.Pass = result.Pass && least >= 0.02 && most < 0.55 && following.FirstErrors >= 0.05
	result.Note = fmt.Sprintf("BLER %.0f %% (≥ 5), offset 0 in %.0f to %.0f %% (2 to 55)", 100*following.FirstErrors, 100*least, 100*most)
	return result
}

// cqiOfTypeA requires the reports to show what interference rejection gains over white noise of the same power (9.3.5.1).
type cqiOfTypeA struct{}

func (cqiOfTypeA) String() string { return "wideband CQI, 10 MHz, EPA5 1x2 low, 1 interferer" }

func (cqiOfTypeA) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	const sinr = -2
	link, _ := followingLink(1, "EPA5 low", 1, adaptation{mcs: cqiMCS[false]})
	white, err := r.Measure(ctx, &link, sinr, o.subframes(slowFading/2))
	if err != nil {
		return Result{}, err
	}
	link.SINR, link.Interferers = true, []Interferer{{Interference: enbtx.Interference{Mode: 1, Load: 1}, PCI: 1, Level: -0.41, Static: true}}
	coloured, err := r.Measure(ctx, &link, sinr, o.subframes(slowFading/2))
	result := throughputRatio(coloured, white, 1.8)
	result.Pass = result.Pass && coloured.FirstErrors >= 0.02
	result.Note = fmt.Sprintf("BLER %.0f %% (≥ 2)", 100*coloured.FirstErrors)
	return result, err
}

// rankGain compares the reported rank with a fixed one, each by its codebook subset restriction (9.5.1.1).
type rankGain struct {
	correlation      string
	snr              float64
	fixed, following uint64
	least            float64
}

func (g rankGain) String() string {
	return fmt.Sprintf("RI against rank %d, 10 MHz, EPA5 2x2 %s", 1+g.fixed>>4, g.correlation)
}

func (g rankGain) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	var points [2]Point
	for i, restriction := range [...]uint64{g.following, g.fixed} {
		link, load := followingLink(4, "EPA5 "+g.correlation, 6, adaptation{mcs: twoPortMCS})
		load.Config.CodebookRestriction, load.Config.CSI.Periodic.HasRI, load.Config.CSI.Periodic.RIConfigIndex = restriction, true, 1
		var err error
		points[i], err = r.Measure(ctx, &link, g.snr, o.subframes(slowFading/2))
		if err != nil {
			return Result{}, err
		}
	}
	return throughputRatio(points[0], points[1], g.least), nil
}
