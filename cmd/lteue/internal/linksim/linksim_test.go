package linksim

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/phy"
)

func measure(t *testing.T, link *Link, snr float64, subframes int) Point {
	t.Helper()
	p, err := NewRunner(1, 0).Measure(t.Context(), link, snr, subframes)
	require.NoError(t, err)
	return p
}

// The tables of Annex A.3 print the most throughput, in Mb/s a codeword, and the channel bits of subframes 0 and 1.
func TestReferenceChannelsAreThoseOfTheSpecification(t *testing.T) {
	for name, want := range map[string]struct {
		mbps float64
		bits [2]int
	}{
		"8.2.1.1.1-1": {3.953, [2]int{12960, 13800}}, "8.2.1.1.1-5": {0.342, [2]int{528, 1368}}, "8.2.1.1.1-6": {12.586, [2]int{25920, 27600}},
		"8.2.1.1.1-11": {27.294, [2]int{38880, 41400}}, "8.2.1.1.1-15": {55.498, [2]int{80280, 82800}}, "8.2.1.2.1-1": {11.664, [2]int{24768, 26400}},
		"8.2.1.2.2-1": {0.342, [2]int{480, 1248}}, "8.2.1.3.1-3": {17.712, [2]int{37152, 39600}}, "8.2.1.3.2-1": {11.513, [2]int{24064, 25600}},
		"8.2.1.4.3-1": {16.502, [2]int{36096, 38400}}, "8.2.2.1.1-2": {1.966, [2]int{13104, 11256}}, "8.2.2.3.1-1": {4.498, [2]int{0, 21312}},
		"8.2.1.2.4-1": {4.644, [2]int{12384, 13200}}, "8.2.1.4.1B-1": {7.884, [2]int{24768, 26400}}, "8.2.1.4.1E-1": {13.6224, [2]int{24768, 26400}},
		"8.3.1.1A-1": {5.4568, [2]int{9840, 12000}}, "8.2.1.4.2-3": {25.363, [2]int{0, 57600}}, "8.3.1.1-3": {31.8, [2]int{39360, 48000}},
	} {
		s := find(t, name)
		load, total := s.Load.(*PDSCH), 0
		var bits [10]int
		for i, allocation := range load.Frame {
			total += allocation.Bits
			if allocation.Bits == 0 {
				continue
			}
			tti := lte.TTI(i)
			mcs, err := load.findMCS(&s.Cell, tti, allocation.Bits)
			require.NoError(t, err)
			m := load.message(&s.Cell, tti, mcs)
			a, err := m.Assignment(&s.Cell, &load.Config, identity, tti)
			require.NoError(t, err)
			bits[i] = pdsch.Bits(&s.Cell, tti, cmp.Or(load.ControlSymbols, controlSymbols(&s.Cell)), &a)[0]
		}
		assert.InDelta(t, want.mbps, float64(total)/1e4, 0.001, name)
		assert.Equal(t, want.bits[:], bits[:2], name)
	}
	for name, size := range map[string]int{"8.4.1.1-1": 31, "8.4.1.2.1-1": 43, "8.4.1.2.2-1": 42} {
		s := find(t, name)
		assert.Equal(t, size, dci.Size(&s.Cell, dci.ForMode(s.Load.(PDCCH).Mode)), name)
	}
	assert.Equal(t, []uint64{0b001111, 0b110000, 0xffff0000}, []uint64{onlyRank(2, 1), onlyRank(2, 2), onlyRank(4, 2)})
}

// A lone PHICH is BPSK that is repeated on 12 elements, so its errors check the SNR through the whole chain. The
// receiver may not beat theory, and loses a little to its channel estimate.
func TestErrorRatesAgreeWithTheory(t *testing.T) {
	rayleigh := func(branches int) func(float64) float64 {
		return func(g float64) float64 {
			mu := math.Sqrt(g / (1 + g))
			return []float64{1: (1 - mu) / 2, 2: (1 - mu) * (1 - mu) * (2 + mu) / 4}[branches]
		}
	}
	for _, c := range []struct {
		propagation     string
		ports, antennas int
		snr, mostLoss   float64
		theory          func(ebN0 float64) float64
	}{
		{"AWGN", 1, 1, -8, 0.5, func(g float64) float64 { return math.Erfc(math.Sqrt(g)) / 2 }},
		{"Rayleigh100", 1, 2, -6, 1.5, rayleigh(2)},
		{"Rayleigh100", 2, 1, -3, 1.5, func(g float64) float64 { return rayleigh(2)(g / 2) }},
	} {
		if !testenv.Due(t, c.propagation == "AWGN") {
			continue
		}
		link := testLink(25, c.ports, c.propagation, PHICH{Powers: []float64{0}})
		link.Channel.Rx, link.Cell.PHICHSixths = c.antennas, 12
		p, at := measure(t, &link, c.snr, 2560), func(loss float64) float64 { return c.theory(12 * math.Pow(10, (c.snr-loss)/10)) }
		t.Logf("%v: %.4f (%.4f to %.4f), in theory %.4f", &link, 1-p.Success, 1-p.High, 1-p.Low, at(0))
		assert.Greater(t, 1-p.Low, at(0), &link)
		assert.Less(t, 1-p.High, at(c.mostLoss), &link)
	}
}

func TestTheResultDependsOnTheSeedAndNotOnTheCores(t *testing.T) {
	s := find(t, "8.2.1.1.1-5")
	var tallies []tally
	for _, r := range []*Runner{NewRunner(1, 1), NewRunner(1, 5), NewRunner(2, 5)} {
		require.NoError(t, r.Sweep(t.Context(), &s.Link, []float64{-3}, 1, func(p Point) { tallies = append(tallies, p.tally) }))
	}
	assert.Equal(t, tallies[0], tallies[1])
	assert.NotEqual(t, tallies[1], tallies[2])
}

func TestEveryKindOfCellCarriesAllOnACleanLink(t *testing.T) {
	for i, c := range [][3]int{{1, 1, 1}, {2, 4, 1}, {3, 2, 2}, {3, 4, 3}, {3, 4, 4}, {4, 2, 1}, {4, 2, 2}, {4, 4, 1}, {4, 4, 4}, {5, 2, 1}, {6, 4, 1}} {
		link := testLink(15, c[1], "AWGN", nil)
		link.Channel.Rx, link.Channel.Offset, link.Channel.Clock, link.Cell.CP = (c[2]+1)&^1, 900*float64(i), 3*float64(i), phy.CyclicPrefix(i%2)
		if i < lte.TDDConfigurations {
			link.Cell.Duplex, link.Cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: i, SpecialSubframe: 3 * (i % 2)}
		}
		load, err := NewPDSCH(&link.Cell, c[0], c[2], Subbands)
		require.NoError(t, err)
		require.NoError(t, load.UseMCS(&link.Cell, 10))
		link.Load = load
		p, err := NewRunner(1, 1).newCurve(&link, 1).at(t.Context(), 25, 1)
		require.NoError(t, err)
		assert.Equal(t, [2]float64{1, 0}, [2]float64{p.Success, p.FirstErrors}, &link)
	}
}

func TestIntervalsHoldTheTruthWhenErrorsComeInBursts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, burst := range []int{1, 10} {
		covered, width := 0, 0.0
		for range 1000 {
			drops := make([]tally, fewestDrops)
			for i := range drops {
				drops[i] = tally{offered: 500, trials: 500}
				for range 500 / burst {
					if random.Float64() > 0.05 {
						drops[i].good += burst
					}
				}
			}
			p := summarise(drops)
			width += (p.High - p.Low) / 1000
			if p.Low <= 0.95 && p.High >= 0.95 {
				covered++
			}
		}
		assert.Greater(t, covered, 930)
		assert.InEpsilon(t, 2*2.36*math.Sqrt(0.05*0.95*float64(burst)/4000), width, 0.15)
	}
}

func TestSlowTheMarginIsWhereTheLimitIsJustMet(t *testing.T) {
	testenv.OnlySlow(t)
	s := *find(t, "8.2.1.1.1-5")
	var crossings []float64
	for _, s.snr = range []float64{0, -6.2} {
		r, err := s.run(t.Context(), NewRunner(1, 0), Options{Length: 0.02, Margins: true})
		require.NoError(t, err)
		assert.Equal(t, s.snr == 0, r.Pass)
		assert.Equal(t, r.Pass, r.Margin > 0)
		assert.True(t, r.MarginLow < r.Margin && r.Margin < r.MarginHigh)
		crossings = append(crossings, s.snr-r.Margin)
	}
	assert.InDelta(t, crossings[0], crossings[1], 0.3)
	assert.InDelta(t, s.target, measure(t, &s.Link, crossings[0], 320).Success, 0.02)
}

// analyse measures ten bursts of a 5 MHz cell, to whose samples something is added, given their mean power.
func analyse(t *testing.T, x *transmission, added func(sample int, power float64) complex128) (q signalQuality) {
	link := testLink(25, 1, "AWGN", nil)
	begun, err := x.begin(&link.Cell, rand.New(rand.NewPCG(1, 2)))
	require.NoError(t, err)
	b := begun.(*bursts)
	for tti := lte.TTI(10); tti < 20; tti++ {
		// Three samples at 5.76 Msps are 16 T_s.
		burst, err := b.transmit(tti, uplink.Reference{Sample: 3, Offset: 1060})
		require.NoError(t, err)
		power := float64(vec.Power(burst.Samples))
		for i := range burst.Samples {
			burst.Samples[i] += complex64(added(i, power))
		}
		q = b.analyser.measure(burst, tti, 1000)
	}
	return q
}

func TestTheAnalyserSeesWhatIsDoneToABurst(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	noise := func(evm, subcarriers float64) func(int, float64) complex128 {
		return func(_ int, power float64) complex128 {
			deviation := evm * math.Sqrt(power*384/subcarriers/2)
			return complex(deviation*random.NormFloat64(), deviation*random.NormFloat64())
		}
	}
	q := analyse(t, &transmission{channel: uplink.PUSCH, modulation: 4}, noise(0.03, 300))
	assert.InDelta(t, 0.03, q.evm, 0.01)
	assert.InDelta(t, 60, q.frequency, 25)
	assert.InDelta(t, 16, q.timing, 1)

	control := &transmission{channel: uplink.PUCCH, modulation: 2}
	q = analyse(t, control, noise(0.01, 12))
	assert.InDelta(t, 0.0175, q.evm, 0.0075, "so few subcarriers leave an error in the frequency too")
	assert.InDelta(t, -39, 10*math.Log10(q.emission), 1)
	assert.Less(t, q.leakage, 1e-4)
	q = analyse(t, control, func(i int, power float64) complex128 {
		return cmplx.Rect(math.Sqrt(power/1000), 2*math.Pi*1060*float64(i)/5.76e6)
	})
	assert.InDelta(t, -30, 10*math.Log10(q.leakage), 1)
}

func TestSelect(t *testing.T) {
	for word, count := range map[string]int{"8.2.1.1.1-1": 1, "8.2.1.1.1": 11, "ca": 5, "Control": 13, "8.7": 6, "8.2.1.4": 13, "PBCH": 5, "epdcch": 10, "mpdcch": 6} {
		tests, err := Select([]string{word})
		require.NoError(t, err)
		assert.Len(t, tests, count, word)
	}
	_, err := Select([]string{"8.2.1.1.1-"})
	assert.Error(t, err)
	var names []string
	for _, test := range Tests() {
		assert.False(t, slices.Contains(names, test.Name), test.Name)
		names = append(names, test.Name)
	}
}

func TestTheOtherProceduresPass(t *testing.T) {
	tests, err := Select([]string{"8.7.1-1", "9.2.1.1-2", "10.1.1-3b", "9.6.1.1-3", "6.5.1-50prb", "6.5.2.1-64qam", "9.1.5.1-3"})
	require.NoError(t, err)
	var results []*Result
	require.NoError(t, NewRunner(1, 0).Run(t.Context(), tests, Options{Length: 0.01}, func(r *Result) { results = append(results, r) }))
	assert.Equal(t, "5 of 5 receiver tests pass. 2 of 2 transmitter tests pass.", fmt.Sprint(Summarise(results)), "%s", ResultsMarkdown(results))
}

// With correlated antennas the linear detector alone decodes a quarter of these TBs at the first try.
func TestJointDetectionRescuesTBs(t *testing.T) {
	link := testLink(25, 2, "EVA70 medium", nil)
	load := tm3(&link.Cell)
	require.NoError(t, load.UseMCS(&link.Cell, 14))
	link.Load = load
	assert.Less(t, measure(t, &link, 17, 320).FirstErrors, 0.45)
}
