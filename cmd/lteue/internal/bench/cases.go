package bench

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/lte"
)

// peakBits is the payload of a 20 MHz subframe with one layer of 64QAM.
const peakBits = 75376

// Signal-to-noise ratios in dB. At the first, 64QAM arrives without errors; at the second, every code block has some.
const strongSNR, noisySNR = 32, 22

// Cases lists what `lteue bench` times.
func Cases() []Case {
	wide := func(l load) func() (work, error) {
		l.prb, l.antennas = 100, cmp.Or(l.antennas, l.ports)
		return l.setUp
	}
	return []Case{
		{
			Name: "downlink", Title: "20 MHz subframe, two layers, 150 Mb/s", Bits: 2 * peakBits, Stages: downlinkStages,
			setUp: wide(load{ports: 2, mode: 3, snr: strongSNR}), peer: subframeTest,
		},
		{
			Name: "downlink-noisy", Title: fmt.Sprintf("The same at an SNR of %d dB", noisySNR), Bits: 2 * peakBits,
			setUp: wide(load{ports: 2, mode: 3, snr: noisySNR}), peer: noisySubframeTest,
		},
		{
			Name: "downlink-diversity", Title: "20 MHz subframe, transmit diversity", Bits: peakBits,
			setUp: wide(load{ports: 2, mode: 2, snr: strongSNR}),
		},
		{
			Name: "downlink-four-ports", Title: "20 MHz subframe, two layers, four ports and antennas",
			setUp: wide(load{ports: 4, mode: 3, snr: strongSNR}),
		},
		{
			Name: "downlink-tm9", Title: "20 MHz subframe, four layers of TM9 on four antennas", Stages: downlinkStages,
			setUp: wide(load{ports: 2, antennas: 4, mode: 9, snr: strongSNR}),
		},
		{
			Name: "idle", Title: "Idle 20 MHz subframe with the blind search", Stages: downlinkStages[:stageDetect],
			setUp: wide(load{ports: 2, mode: 3, snr: strongSNR, idle: true}),
		},
		{
			Name: "idle-busy-cell", Title: "The same, with every CCE in use by others",
			setUp: wide(load{ports: 2, mode: 3, snr: strongSNR, idle: true, crowded: true}),
		},
		{
			Name: "uplink", Title: "20 MHz uplink subframe, largest grant", Bits: peakBits,
			setUp: func() (work, error) { return newUplink(100) },
		},
		neighbourCase(), csiCase(),
		populationCase(100), populationCase(dimensionedUEs),
		carriersCase(1), carriersCase(2), carriersCase(lte.MaxServingCells),
		ltemCase("ltem", "Subframe of an LTE-M UE on 1.4 MHz, loaded each way", lte.NarrowbandPRBs, ltemLoad),
		ltemCase("ltem-20mhz", "The same on 20 MHz", 100, ltemLoad),
		ltemCase("ltem-20mhz-light", "The same with 10 kb/s each way", 100, ltemTrickle),
		narrowbandCase(), sidelinkCase(),
		turboCase(6144, 8), turboCase(512, 16), turboCase(40, 16),
		{Name: "fft", Title: "14 FFTs of 2048 points, prefixes removed", setUp: newTransforms, peer: ofdmTest},
		{Name: "viterbi", Title: "Viterbi, one DCI of 64 bits", Bits: dciBits, setUp: newViterbi},
		{Name: "search", Title: "Search of 80 ms of 20 MHz over ±150 kHz", setUp: newSearch},
	}
}

// SubframeCost returns the usual CPU time of a fully loaded subframe of a strong cell: from samples to transport blocks on
// as many layers as the antennas allow, up to two, and then the largest uplink grant. It takes about 0.1 s.
func SubframeCost(prb, antennas int) (time.Duration, error) {
	const length = 30 * time.Millisecond
	if !slices.Contains(lte.Bandwidths[:], prb) || antennas < 1 || antennas > lte.MaxAntennas {
		return 0, fmt.Errorf("cannot time %d PRB on %d antennas: use one of %v, and 1 to %d", prb, antennas, lte.Bandwidths, lte.MaxAntennas)
	}
	down := load{prb: prb, antennas: antennas, ports: 2, mode: min(1+antennas, 3), snr: strongSNR}
	var cost time.Duration
	for _, c := range []Case{
		{Name: "downlink", setUp: down.setUp},
		{Name: "uplink", setUp: func() (work, error) { return newUplink(prb) }},
	} {
		timing, err := c.Measure(length)
		if err != nil {
			return 0, err
		}
		cost += timing.P50
	}
	return cost, nil
}
