package uplink

import (
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
)

func format3(r *rig) {
	r.dedicated.PUCCH.Format3 = lte.ResourceList{Count: 4, Values: [4]int{10, 11, 12, 13}}
}

func spsResources(r *rig) {
	r.dedicated.SPS.Downlink.Resources = lte.ResourceList{Count: 2, Values: [4]int{6, 7}}
}

func release10Selection(r *rig) { r.dedicated.PUCCH.Release10Selection = true }

func simultaneous(r *rig) { r.dedicated.PUCCH.SimultaneousPUSCH = true }

// configured has the assignment at a position come without a PDCCH, on the second persistent resource.
func configured(list []lte.Ack, m int) []lte.Ack {
	list[m].Configured, list[m].ARI = true, 1
	return list
}

func announcing(dai int) *lte.PUSCH {
	p := grant(0, 10, 2, 1000)
	p.DAI = dai
	return p
}

// In configuration 2, subframe 2 acknowledges those 8, 7, 4 and 6 before it: the third position is the last in time.
func TestConfiguredAssignmentsInTDD(t *testing.T) {
	bundling, multiplexed := with(tdd(2), spsResources), with(tdd(2), spsResources, multiplexing)
	checkChoices(t, 22, []choice{
		{"PUCCH 1a@7 [1]", subframe{Acks: configured(acks("A"), 0)}, with(spsResources)},
		{"PUCCH 1a@7 [1]", subframe{Acks: configured(acks("DADD"), 1)}, bundling},
		// The resource is that of the PDCCH, and the DAI does not count the configured one.
		{fmt.Sprintf("PUCCH 1a@%d [0]", literalResource(4, 0, 3)), subframe{Acks: configured(acks("ADND"), 2)}, bundling},
		{"none", subframe{Acks: configured(acks("ADAD", 1), 2)}, bundling},
		{"PUSCH [1] of 2", subframe{Acks: configured(acks("ADAD"), 2), PUSCH: announcing(1)}, bundling},
		{"PUSCH [0] of 5", subframe{Acks: configured(acks("ADAD"), 2), PUSCH: announcing(2)}, bundling},
		{"PUCCH 1b@7 [0 1]", subframe{Acks: configured(acks("DADD"), 1)}, multiplexed},
		{"PUSCH [0 0 1]", subframe{Acks: configured(acks("ANDD"), 0), PUSCH: announcing(2)}, multiplexed},
		{"PUCCH 1b@2 [1 0] SR", subframe{Acks: configured(acks("AADD"), 0), SR: true}, bundling},
	})
}

func TestFormat3(t *testing.T) {
	indicated := func(list []lte.Ack) []lte.Ack {
		for m := range list {
			list[m].ARI = 2
		}
		return list
	}
	one, two := with(tdd(2), format3, spsResources), with(tdd(2), format3, spsResources, twoTBs)
	requests := func(r *rig) { r.dedicated.SR.ConfigIndex = 2 }
	short := func(r *rig) { r.cell.TDD.SpecialSubframe = 0 }
	cqi, first := &lte.CSIReport{CQIBits: 4}, literalResource(4, 1, 4)
	checkChoices(t, 22, []choice{
		{fmt.Sprintf("PUCCH 1b@%d [1 0]", first), subframe{Acks: acks("DFDD")}, two},
		{"PUCCH 3@12 [0 1 0 0]", subframe{Acks: indicated(acks("DADD", 0, 1))}, one},
		{"PUCCH 3@12 [1 1 0 0 1 0 1 0]", subframe{Acks: indicated(acks("BDFA", 0, 0, 3, 2))}, two},
		{"PUCCH 3@12 [0 1 0 1]", subframe{Acks: configured(indicated(acks("ANAD", 0, 0, 1)), 0)}, one},
		{"PUCCH 3@12 [1 1 0]", subframe{Acks: indicated(acks("AADD", 0, 1))}, append(one, short)},
		{"PUCCH 3@12 [1 1 0 0 0]", subframe{Acks: indicated(acks("AADD", 0, 1)), CSI: cqi}, append(one, requests)},
		{"PUCCH 3@12 [1 1 0 0 1] SR", subframe{Acks: indicated(acks("AADD", 0, 1)), SR: true}, append(one, requests)},
		{"PUCCH 1b@2 [1 1] SR", subframe{Acks: acks("ADDD"), SR: true}, one},
		{"PUCCH 2a@5 [1] CSI", subframe{Acks: acks("ADDD"), CSI: cqi}, one},
		// Tables 10.1.3.2-1 and -2, with the report dropped.
		{fmt.Sprintf("PUCCH 1b@%d [1 0]", first), subframe{Acks: configured(acks("AADD"), 0), CSI: cqi}, one},
		{"PUCCH 1b@7 [1 1]", subframe{Acks: configured(acks("ANDD"), 0)}, two},
		{fmt.Sprintf("PUCCH 1b@%d [0 1]", first+1), subframe{Acks: configured(acks("NBDD"), 0)}, two},
		{"PUSCH [1 0 0 0]", subframe{Acks: acks("DFDD"), PUSCH: announcing(1)}, two},
		{"PUSCH", subframe{Acks: acks("DDDD"), PUSCH: announcing(3)}, two},
		// In configuration 5 the DAI wraps. Its subframes lie 13, 12, 9, 8, 7, 5, 4, 11 and 6 back.
		{"PUCCH 3@12 [1 0 1 0 1 0 0 0 0]", subframe{Acks: indicated(acks("ANDADDDAD", 0, 1, 0, 0, 0, 0, 0, 2))}, with(tdd(5), format3)},
		{"PUSCH [1 1 1 1 0 1]", subframe{Acks: acks("AAADADDAD", 0, 1, 3, 0, 1, 0, 0, 2), PUSCH: announcing(1)}, with(tdd(5), format3)},
	})

	// h is (n_HARQ + n_SR - 1)/2, and only the first PDCCH has a TPC command.
	list := acks("BDDF", 0, 0, 0, 2)
	list[0].TPC, list[3].TPC = 1, 3
	r := calibrated(t, append(two, func(r *rig) { r.common.Power.DeltaFFormat3 = 4 })...)
	assert.Equal(t, -107+80+4+(2+4-1)/2.0+1, r.send(22, subframe{Acks: list}).Power.PUCCH)
}

// Tables 10.1.3-5 to -7, sorted by what is sent: the resource, and b(0)b(1). A dot is NACK or DTX.
func TestChannelSelectionOfRelease10(t *testing.T) {
	for assignment, table := range map[int]map[string]string{
		1: {"0 [0 0]": "N.", "0 [1 1]": "A.", "1 [0 1]": ".A", "1 [1 0]": "AA", "": "D."},
		3: {"0 [0 0]": "N..", "0 [1 1]": "A..", "1 [0 1]": ".A.", "1 [1 0]": "AA.", "2 [0 0]": "..A", "2 [0 1]": ".AA", "2 [1 0]": "A.A", "2 [1 1]": "AAA", "": "D.."},
		2: {
			"0 [0 0]": "N...", "0 [0 1]": "A..A", "0 [1 0]": "AA.A", "0 [1 1]": "A...", "1 [0 0]": ".AAA", "1 [0 1]": ".A..", "1 [1 0]": "AA..", "1 [1 1]": "AAAA",
			"2 [0 0]": "..A.", "2 [0 1]": ".AA.", "2 [1 0]": "A.A.", "2 [1 1]": "AAA.", "3 [0 0]": "...A", "3 [0 1]": "..AA", "3 [1 0]": ".A.A", "3 [1 1]": "A.AA", "": "D...",
		},
	} {
		r := newRig(t, 25, tdd(assignment), release10Selection)
		outcome := make([]byte, len(table[""]))
		for number := range int(math.Pow(3, float64(len(outcome)))) {
			for i := range outcome {
				outcome[i], number = "AND"[number%3], number/3
			}
			plan, sent := r.send(22, subframe{Acks: acks(string(outcome))}).Plan, ""
			for i := range outcome {
				if plan.Channel == PUCCH && plan.Resource == literalResource(len(outcome), i, 3+i) {
					sent = fmt.Sprintf("%d [%d %d]", i, plan.HARQAck.Bits[0], plan.HARQAck.Bits[1])
				}
			}
			assert.Regexp(t, "^"+strings.ReplaceAll(table[sent], ".", "[ND]")+"$", string(outcome))
		}
	}
}

func TestARepeatedAcknowledgementExcludesAllElse(t *testing.T) {
	repeating := func(r *rig) { r.dedicated.PUCCH.Repetitions, r.dedicated.PUCCH.RepetitionResource = 4, 9 }
	sent := func(r *rig, from, until lte.TTI, first []lte.Ack) (list []string) {
		for now := from; now < until; now++ {
			sf := subframe{PUSCH: announcing(3), SR: true, Acks: first}
			first = nil
			if now == from+1 {
				sf.Acks = acks("N")
			}
			if plan := r.send(now, sf).Plan; !plan.Silent() {
				list = append(list, spell(plan))
			}
		}
		return list
	}
	again := "PUCCH 1a@9 [1]"
	assert.Equal(t, []string{"PUCCH 1a@15 [1]", again, again, again, "PUSCH short SRS"}, sent(newRig(t, 25, repeating, periodicSRS, func(r *rig) { r.common.SRS.BandwidthConfig = 2 }), 20, 25, acks("A")))
	own := "PUCCH 1a@7 [1]"
	assert.Equal(t, []string{own, own, own, own, "PUSCH"}, sent(newRig(t, 25, repeating, spsResources), 20, 25, configured(acks("A"), 0)))
	assert.Equal(t, []string{fmt.Sprintf("PUCCH 1a@%d [1]", literalResource(2, 0, 3)), again, again, again, "PUSCH"}, sent(newRig(t, 25, repeating, tdd(1)), 22, 33, acks("AD")))
}

func TestAperiodicSRS(t *testing.T) {
	aperiodic := func(r *rig) {
		r.common.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 3}
		r.dedicated.Power.AperiodicSRSOffset = 2
		for i := range r.dedicated.AperiodicSRS { // in subframes 2 and 7
			r.dedicated.AperiodicSRS[i] = lte.SRSDedicated{Enabled: true, ConfigIndex: 2 + 2, Bandwidth: i, HoppingBandwidth: 3, Comb: i}
		}
	}
	for n, want := range map[lte.TTI]lte.TTI{18: 22, 19: 27, 23: 27} {
		r := calibrated(t, aperiodic)
		r.RequestSRS(n, lte.ByAssignment)
		for now := n + 4; now < n+20; now++ {
			b := r.send(now, subframe{Inactive: true})
			require.Equal(t, now == want, b.Plan.SRSCount == 1, "asked in %d, now %d", n, now)
			if now == want {
				assert.Equal(t, [2]int{4, 1}, [2]int{b.Plan.SRS[0].PRBs, b.Plan.SRS[0].First % 2})
				assert.InDelta(t, 3+6.02-85+56, b.Power.SRS, 0.01)
			}
		}
	}
	cqi := &lte.CSIReport{CQIBits: 4}
	for want, sf := range map[string]subframe{
		"none SRS": {CSI: cqi}, "PUCCH 2a@5 [1] CSI": {CSI: cqi, Acks: acks("A")}, "PUSCH short SRS": {PUSCH: grant(0, 1, 2, 56)},
	} {
		r := newRig(t, 25, aperiodic)
		r.RequestSRS(18, lte.ByGrant)
		assert.Equal(t, want, spell(r.send(22, sf).Plan))
	}
	checkChoices(t, 22, []choice{{"PUSCH short", subframe{PUSCH: grant(0, 1, 2, 56)}, with(aperiodic)}})
}

func TestDRXSilencesReportsAndPeriodicSRS(t *testing.T) {
	cqi, mask := &lte.CSIReport{CQIBits: 4}, func(r *rig) { r.dedicated.CSI.Mask = true }
	checkChoices(t, 22, []choice{
		{"none", subframe{CSI: cqi, Inactive: true, OffDuration: true}, with(periodicSRS)},
		{"PUCCH 1a@15 [1]", subframe{CSI: cqi, Acks: acks("A"), Inactive: true, OffDuration: true}, nil},
		{"PUCCH 2@5 CSI", subframe{CSI: cqi, OffDuration: true}, nil},
		{"none SRS", subframe{CSI: cqi, OffDuration: true}, with(periodicSRS, mask)},
		{"PUCCH 2@5 CSI", subframe{CSI: cqi}, with(mask)},
	})
}

// TS 36.213 7.2.1.
func TestAReportWithoutDataYieldsToARequest(t *testing.T) {
	p, report := grant(5, 4, 2, 0), &lte.CSIReport{CQIBits: 18, Aperiodic: true}
	p.MCS, p.CSIRequest = 29, true
	checkChoices(t, 12, []choice{
		{"PUSCH [1] CSI", subframe{PUSCH: p, CSI: report, Acks: acks("A")}, nil},
		{"PUCCH 1a@2 [1] SR", subframe{PUSCH: p, CSI: report, Acks: acks("A"), SR: true}, nil},
		{"PUSCH CSI", subframe{PUSCH: p, CSI: report, SR: true}, with(simultaneous)},
	})
}

func TestSimultaneousPUCCHAndPUSCH(t *testing.T) {
	cqi, aperiodic, p := &lte.CSIReport{CQIBits: 4}, &lte.CSIReport{CQIBits: 18, Aperiodic: true}, grant(5, 10, 2, 1000)
	for want, sf := range map[string]subframe{
		"PUSCH + none": {}, "PUSCH + PUCCH 1a@15 [1]": {Acks: acks("A")}, "PUSCH + PUCCH 2@5 CSI": {CSI: cqi},
		"PUSCH CSI + PUCCH 1a@15 [0]": {Acks: acks("N"), CSI: cqi}, "PUSCH CSI + PUCCH 1@2 SR": {SR: true, CSI: cqi}, "PUSCH CSI + none": {CSI: aperiodic},
	} {
		sf.PUSCH = p
		b := newRig(t, 25, simultaneous).send(22, sf)
		assert.Equal(t, want, spell(b.Plan)+" + "+spell(b.SimultaneousPUCCH))
	}

	// PUCCH keeps its power, and PUSCH has what is left of P_CMAX.
	r := calibrated(t, simultaneous, func(r *rig) { r.common.Power.PMax, r.common.Power.P0PUSCH, r.common.Power.P0PUCCH = 10, -54, -73 })
	sf := subframe{TTI: 22, Aligned: true, PUSCH: p, Acks: acks("A")}
	assert.InDelta(t, 10-12, r.Headroom(p, 22), 1e-9)
	h := r.ExtendedHeadroom(&sf)
	assert.InDelta(t, 10-10*math.Log10(math.Pow(10, 1.2)+math.Pow(10, 0.7)), h.Type2, 1e-9)
	assert.Equal(t, lte.ExtendedHeadroom{PCMAX: 10, Type1: -2, HasType2: true, Type2: h.Type2}, h)
	b := r.send(22, sf)
	assert.InDelta(t, 7, b.Power.PUCCH, 1e-9)
	assert.InDelta(t, 10*math.Log10(10-math.Pow(10, 0.7)), b.Power.PUSCH, 1e-9)
	bins := subcarriers(b, 3)
	assert.InDelta(t, b.Power.PUCCH-b.Power.PUSCH, units.Decibels(float64(vec.Energy(bins[24*12:])/vec.Energy(bins[5*12:15*12]))), 0.05)
}

// subcarriers reads a symbol back from a burst of 25 PRB (TS 36.211 5.6).
func subcarriers(b result, symbol int) []complex64 {
	bins := make([]complex64, 512)
	for n := range bins {
		bins[n] = b.Samples[scfdma.SymbolSpan(0, symbol).Body/4+n] * complex64(cmplx.Rect(1, 2*math.Pi*149.5*float64(n)/512))
	}
	fft.Must(512).Forward(bins, bins)
	return bins[:300]
}

// TS 36.211 5.3.4 and 5.5.2.1.2: one transform and one sequence fill both clusters in order.
func TestClustersAreOneAllocationCutInTwo(t *testing.T) {
	p := grant(2, 6, 4, 1000)
	whole := newRig(t, 25).send(0, subframe{PUSCH: p})
	p.Clusters = lte.Clusters{Split: 2, Gap: 10}
	cut := newRig(t, 25).send(0, subframe{PUSCH: p})
	for symbol := range lte.MaxSymbols {
		want, rest := subcarriers(whole, symbol), subcarriers(cut, symbol)
		vec.AddScaled(rest[2*12:4*12], want[2*12:4*12], -1)
		vec.AddScaled(rest[14*12:18*12], want[4*12:8*12], -1)
		assert.Less(t, vec.Energy(rest), 1e-6*vec.Energy(want), "symbol %d", symbol)
	}
}

func TestSPSPower(t *testing.T) {
	r := calibrated(t, func(r *rig) { r.dedicated.SPS.Uplink = lte.SPSUplink{HasP0: true, P0Nominal: -80, P0UE: -2} })
	sf := commanded(0) // which in an activation is not -1 dB
	sf.PUSCH.Kind = lte.KindSPS
	assert.InDelta(t, 10-82+56, r.send(2, sf).Power.PUSCH, 1e-9)
	sf.PUSCH.NDI = true
	assert.InDelta(t, 10-82+56-1, r.send(10, sf).Power.PUSCH, 1e-9)
	assert.InDelta(t, 10-85+56-1, r.send(11, commanded(1)).Power.PUSCH, 1e-9)
}
