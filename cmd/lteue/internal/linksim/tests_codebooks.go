package linksim

import (
	"context"
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// The tests of the later codebooks. The figures are those of TS 36.101 V19.6.0.

// payloads is a reference channel's modulation, and its TB in subframe 0, in those with CSI-RS, and in the others but 5.
type payloads struct{ modulation, first, withCSIRS, others int }

func codebookTests() []*Test {
	r77, r60, r45 := payloads{6, 14688, 16416, 18336}, payloads{2, 0, 6200, 6200}, payloads{4, 9528, 11448, 11448}
	classA := func(config int) arrayGain {
		a := lte.Array{N1: 2, N2: 3, O1: 8, O2: 4, Config: config}
		return arrayGain{"class A, 12x2 high", array{book: codebook.ForArray(a), n1: 2, n2: 3}, r77, 0.9, 6, 2.5, func(d *lte.Dedicated) {
			e := &lte.EMIMO{Array: a, Count: 1, Aggregation: lte.CSIRSAggregation{Further: 2, Resources: [6]uint8{1, 2}}}
			e.Resources[0].Sets[0], e.Beams[0].BarredRanks = lte.EMIMOSet{Given: true, PC: -8, CodebookRestriction: 0xffff}, 0xfe
			d.CSIRS.Resource, d.CSI.EMIMO, d.CSI.Aperiodic = 0, e, Wideband
		}}
	}
	classB := func(name string, density lte.CSIRSDensity) arrayGain {
		return arrayGain{name, array{book: codebook.ForPortSelection(4)}, r45, 0.7, 2, 1.1, func(d *lte.Dedicated) {
			d.CSI.EMIMO = &lte.EMIMO{Count: 1, PortSelection: true, Density: density}
			d.CSI.EMIMO.Resources[0].Sets[0] = lte.EMIMOSet{Given: true, PC: -6, CodebookRestriction: 0xff}
			d.CSI.Periodic = lte.PeriodicCSI{Enabled: true, ConfigIndex: 2, HasRI: true, RIConfigIndex: 1}
		}}
	}
	release12 := arrayGain{"Release 12, 4x2 high", array{book: codebook.ForFourPortsR12(), n1: 2, n2: 1}, r60, 0.7, -4, 1.8, func(d *lte.Dedicated) {
		d.CSI.FourPortsR12, d.CodebookRestriction, d.SecondRestriction = true, 0xffff_0000_00ff, 0
		d.CSI.Periodic = lte.PeriodicCSI{Enabled: true, ConfigIndex: 4, HasRI: true, RIConfigIndex: 1, Submode: 1}
	}}
	groups := []string{"pmi", "tm9", "codebooks"}
	return []*Test{
		{"9.4.1.3.3-1", groups, classA(2)},
		{"9.4.1.4.1-1", groups, release12},
		{"9.4.1.4.3-1", groups, classB("class B, 4x2 low", lte.CSIRSDensity{})},
		{"9.4.1.4.3-1a", groups, classB("class B at density 1/2, 4x2 low", lte.CSIRSDensity{Spacing: 2})},
	}
}

// arrayGain requires the UE's precoders to carry a multiple of what random ones do, at the SNR at which they carry a share
// of the most (TS 36.101 9.4). The search for that begins at near.
type arrayGain struct {
	name string
	array
	payloads
	share, near, least float64
	configure          func(*lte.Dedicated)
}

func (g arrayGain) String() string {
	return fmt.Sprintf("TM9 %s, 10 MHz, EPA5, %s", modulationNames[g.modulation], g.name)
}

func (g arrayGain) link(random bool) Link {
	g.random = random
	load := &PDSCH{Config: Mode(9), TBs: 1, Modulation: g.modulation, array: &g.array, reportEvery: 5, reportFrom: 1}
	load.Config.CSI.ReportPMI, load.Config.CSIRS = true, lte.CSIRSConfig{Ports: 4, Resource: 6, Subframes: 1, PC: -3}
	g.configure(&load.Config)
	for subframe := range load.Frame {
		load.Frame[subframe].Bits = [...]int{0, g.withCSIRS, g.others, g.others, g.others}[subframe%5]
	}
	load.Frame[0] = Allocation{Bits: g.first, Without: centreGroups}
	link := testLink(50, 2, "AWGN", load)
	link.Channel.Tx = layerGrid + 1
	return link
}

func (g arrayGain) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	following := sensitivity{g.link(false), g.near, g.share, slowFading / 2}
	found, err := following.run(ctx, r, Options{Length: o.Length / 2, Margins: true})
	if err != nil {
		return Result{}, err
	}
	var points [2]Point
	for i := range points {
		points[i], err = r.Measure(ctx, new(g.link(i == 1)), math.Round(10*(found.SNR-found.Margin))/10, o.subframes(slowFading/2))
		if err != nil {
			return Result{}, err
		}
	}
	return throughputRatio(points[0], points[1], g.least), nil
}
