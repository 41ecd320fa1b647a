package linksim

import (
	"context"
	"math"

	"github.com/lteue/lteue/internal/lte"
)

// The tests of transmission modes 5 to 9 and of four layers. The figures are those of TS 36.101 V19.6.0.

// option changes a test's link, or its load.
type option func(*Link, *PDSCH)

// antennas gives the cell, and the UE, more of them than the cell has ports.
func antennas(n int) option { return func(l *Link, _ *PDSCH) { l.Channel.Tx, l.Channel.Rx = n, n } }

func secondUser(_ *Link, p *PDSCH) { p.SecondUser = true }

func sixMBSFNSubframes(l *Link, _ *PDSCH) {
	for frame := range l.Cell.MBSFN {
		l.Cell.MBSFN[frame] = 0b01_1100_1110
	}
}

// withCSIRS has four ports in subframes 2 and 7, and zero power in 3 and 8.
func withCSIRS(resource int) option {
	return func(_ *Link, p *PDSCH) {
		p.Config.CSIRS = lte.CSIRSConfig{Ports: 4, Resource: resource, Subframes: 2, PC: -3, ZeroPower: 1 << 12, ZeroSubframes: 3}
		p.Config.CSI.ReportPMI = true
	}
}

// centreGroups has PRBs 21 to 29 of 50.
const centreGroups = 0b111 << 7

// modeTest makes a test of 70 % of the throughput. With UE-specific reference signals, it keeps clear of the broadcast signals.
func modeTest(name string, mode, layers int, reports lte.CSIMode, referenceName, propagation string, snr float64, options ...option) *Test {
	test := throughput(name, func(cell *lte.Cell) *PDSCH {
		withAntennas := *cell
		withAntennas.Ports = max(cell.Ports, layers)
		return inMode(mode, layers, reports)(&withAntennas)
	}, referenceName, propagation, 0.7, snr)
	link := &test.procedure.(*sensitivity).Link
	load := link.Load.(*PDSCH)
	for subframe := range load.Frame {
		if mode >= 7 && (subframe == 0 || references[referenceName].tdd && mode > 7 && subframe%5 == 1) {
			load.Frame[subframe].Without = centreGroups
		}
	}
	if layers > 2 {
		load.Category, test.Groups = 5, append(test.Groups, "4rx")
	}
	for _, change := range options {
		change(link, load)
	}
	return test
}

func modeTests() []*Test {
	following, random := modeTest("", 6, 1, Wideband, "R.10", "EVA5 low", 0), modeTest("", 6, 1, 0, "R.10", "EVA5 low", -1)
	return []*Test{
		// TS 36.101 has no test of mode 5. This is 8.2.1.4.1 test 2 with format 1D at half power, and so 3 dB more SNR.
		modeTest("8.2.1.4.1-tm5", 5, 1, Wideband, "R.10", "EPA5 high", -2.3+3),
		{"9.4.1.1.1-1", []string{"pmi", "tm6"}, &precodingGain{following.procedure.(*sensitivity), random.procedure.(*sensitivity), 1.1}},
		modeTest("8.3.2.1-2", 7, 1, 0, "R.26 TDD", "EPA5 low", 7.0, antennas(2)),
		modeTest("8.3.2.1-5", 8, 1, 0, "R.34 TDD", "EPA5 low", 22.0, secondUser),
		modeTest("8.3.2.2-1", 8, 2, 0, "R.31 TDD", "EVA5 low", 4.5),
		modeTest("8.3.2.2-2", 8, 2, 0, "R.32 TDD", "EPA5 medium", 21.7),
		modeTest("8.3.1.1-1", 9, 1, 0, "R.43-1", "EVA5 low", -1.2, withCSIRS(0), sixMBSFNSubframes),
		modeTest("8.3.1.1-2", 9, 1, 0, "R.50", "EPA5 low", 21.9, withCSIRS(3), secondUser),
		modeTest("8.10.1.1.8-1", 4, 4, Wideband, "R.74", "EPA5 low", 14.9, antennas(4)),
		modeTest("8.10.1.1.9-1", 9, 4, Wideband, "R.75", "EPA5 low", 18.4, antennas(4), withCSIRS(3)),
	}
}

// precodingGain requires the UE's precoders to raise the throughput by a factor, at the SNR at which random ones give
// 60 % of the most (TS 36.101 9.4).
type precodingGain struct {
	following, random *sensitivity
	factor            float64
}

func (p *precodingGain) String() string { return p.following.String() }

func (p *precodingGain) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	const share = 0.6
	random := *p.random
	random.target = share
	found, err := random.run(ctx, r, Options{Length: o.Length / 2, Margins: true})
	if err != nil {
		return Result{}, err
	}
	snr := math.Round(10*(found.SNR-found.Margin)) / 10
	point, err := r.Measure(ctx, &p.following.Link, snr, o.subframes(p.following.subframes))
	result := newResult("PMI gain", "%", 100*(point.Success/share-1), math.Round(100*(p.factor-1)), false)
	result.SNR, result.Low, result.High = snr, 100*(point.Low/share-1), 100*(point.High/share-1)
	return result, err
}
