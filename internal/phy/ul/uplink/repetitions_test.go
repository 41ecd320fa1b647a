package uplink

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// brRig is a BL/CE UE in an FDD cell of 25 PRB, whose PRACH is on PRBs 2 to 7 of subframe 1.
type brRig struct {
	*Transmitter
	t *testing.T
	// symbols holds the latest subframe's.
	symbols [lte.MaxSymbols][]complex64
}

func newBRRig(t *testing.T, d lte.BRDedicated, edit func(*lte.Common, *lte.Dedicated)) *brRig {
	t.Helper()
	cell := lte.Cell{Cell: phy.Cell{PCI: 9, PRB: 25, Ports: 1, PHICHSixths: 6}, BR: lte.BRCell{StartSymbol: 3}}
	common := lte.Common{
		RACH: lte.RACHConfig{InitialTarget: -104}, PRACH: lte.PRACHConfig{ConfigIndex: 3, FrequencyOffset: 2, ZeroCorrelationZone: 5},
		PUCCH: lte.PUCCHCommon{DeltaShift: 1, CQIPRBs: 1}, Power: lte.PowerCommon{PMax: -10, P0PUSCH: -110, P0PUCCH: -107, Alpha: 1},
		BR: lte.BRCommon{LevelCount: 4, UplinkHoppingInterval: lte.ByMode{A: 4, B: 4}, PUSCHHoppingOffset: 1},
	}
	for i := range common.BR.Levels {
		common.BR.Levels[i] = lte.CELevel{ConfigIndex: 3, FrequencyOffset: 2, Repetitions: 1 << i, N1PUCCH: 10 * i, Msg4Repetitions: 1 << i}
	}
	config := lte.DefaultDedicated(1)
	config.BR, config.SR, config.CSI.Periodic = d, lte.SRConfig{Enabled: true, Resource: 5}, lte.PeriodicCSI{Enabled: true, Resource: 3, SimultaneousAck: true}
	if edit != nil {
		edit(&common, &config)
	}
	grid, err := NewGrid(&cell, &common, Radio{Rate: 7.68e6})
	require.NoError(t, err)
	r := &brRig{Transmitter: grid.NewTransmitter(), t: t}
	r.UseBR(true)
	require.NoError(t, r.Configure(&config))
	return r
}

func (r *brRig) step(n lte.TTI, sf lte.UplinkSubframe) Transmission {
	r.t.Helper()
	require.NoError(r.t, r.grid.Begin(n, Reference{TTI: n - 4, Sample: 7680 * float64(n)}))
	sf.TTI, sf.RNTI, sf.Aligned = n, 70, true
	sent, err := r.Transmit(&sf)
	require.NoError(r.t, err)
	for _, g := range r.grid.mapper.groups {
		for l := range g.rows {
			r.symbols[l] = slices.Clone(g.rows[l].values)
		}
	}
	r.grid.Finish()
	return *sent
}

// play returns a word for each of so many subframes from 102 on, in which some have something start.
func (r *brRig) play(subframes int, starts map[lte.TTI]lte.UplinkSubframe) string {
	var words []string
	for n := lte.TTI(102); n < lte.TTI(102+subframes); n++ {
		sf, given := starts[n]
		word := "-"
		if given || r.Due(n) {
			p := r.step(n, sf).Plan
			word = map[Channel]string{None: "-", PUSCH: "S", PUCCH: fmt.Sprint(p.Format, "@", p.Resource)}[p.Channel]
			word += strings.Repeat("+ack", p.HARQAck.Count*int(bit(p.Channel == PUSCH))) + strings.Repeat("+srs", p.SRSCount)
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func repeatedPUSCH(mode lte.CEMode, start, count int) *lte.PUSCH {
	g := lte.Grant{Identity: lte.Identity{RNTI: 70}, Start: start, Length: 2, Modulation: 2, Bits: 256, TPC: 1, BR: lte.Repetition{Mode: mode, Count: count}}
	p := lte.NewPUSCH(&g, 0)
	p.Data, p.InitialLength = []byte(strings.Repeat("repeated", 4)), 0
	return &p
}

// TestCollisionsOfABLUE follows TS 36.213 10.1, 10.1.1 and 10.2.
func TestCollisionsOfABLUE(t *testing.T) {
	type starts = map[lte.TTI]lte.UplinkSubframe
	ack, report := []lte.Ack{{Assigned: true, OK: [2]bool{true}, CCE: 8}}, &lte.CSIReport{CQIBits: 4}
	for name, c := range map[string]struct {
		format1, format2 int
		starts           starts
		want             string
	}{
		"without repetitions, as any UE": {1, 1, starts{102: {Acks: ack, SR: true}, 103: {Acks: ack, CSI: report}, 104: {Acks: ack, PUSCH: repeatedPUSCH(lte.ModeA, 13, 1)}}, "1a@5 2a@3 S+ack -"},
		"HARQ-ACK before SR before CSI":  {2, 4, starts{102: {CSI: report}, 103: {SR: true}, 104: {Acks: ack}}, "2@3 1@5 1a@8 1a@8 -"},
		"one repeated format is enough":  {1, 2, starts{102: {Acks: ack, SR: true}}, "1a@8 -"},
		"a second HARQ-ACK is dropped":   {4, 1, starts{102: {Acks: ack}, 105: {Acks: ack}}, "1a@8 1a@8 1a@8 1a@8 - -"},
		"UCI drops a repeated PUSCH":     {1, 1, starts{102: {PUSCH: repeatedPUSCH(lte.ModeA, 13, 4)}, 103: {Acks: ack}}, "S 1a@8 S S -"},
		"repeated UCI drops any PUSCH":   {2, 1, starts{102: {Acks: ack}, 103: {PUSCH: repeatedPUSCH(lte.ModeA, 13, 1)}}, "1a@8 1a@8 -"},
		"the PRACH drops a PUSCH":        {1, 1, starts{109: {PUSCH: repeatedPUSCH(lte.ModeA, 6, 4)}}, "- - - - - - - S S - S -"},
	} {
		r := newBRRig(t, lte.BRDedicated{Mode: lte.ModeA, Format1Repetitions: c.format1, Format2Repetitions: c.format2}, nil)
		assert.Equal(t, c.want, r.play(len(strings.Fields(c.want)), c.starts), name)
	}
}

// In TDD the UE has applied RRCConnectionSetup by the time that it acknowledges it.
func TestMsg4IsAcknowledgedAsItsCELevelHasIt(t *testing.T) {
	for msg4, want := range map[bool]string{true: "1a@8 1a@8 - - - 1a@38", false: "1a@38 1a@38 1a@38 1a@38 - 1a@38"} {
		r := newBRRig(t, lte.BRDedicated{Mode: lte.ModeB, Format1Repetitions: 4, HasN1PUCCH: true, N1PUCCH: 30},
			func(c *lte.Common, _ *lte.Dedicated) { c.BR.Levels[0].Msg4Repetitions = 2 })
		starts := map[lte.TTI]lte.UplinkSubframe{
			102: {Acks: []lte.Ack{{Assigned: true, CCE: 8, Msg4: msg4}}}, 107: {Acks: []lte.Ack{{Assigned: true, CCE: 8}}},
		}
		assert.Equal(t, want, r.play(6, starts))
	}
}

func TestSRSNeedsNoRetuning(t *testing.T) {
	for start, want := range map[int]string{13: "S S -+srs", 6: "S+srs S+srs -+srs"} {
		r := newBRRig(t, lte.BRDedicated{Mode: lte.ModeA}, func(c *lte.Common, d *lte.Dedicated) {
			c.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 4} // 16 PRBs from 4 on, of which the UE has 8 to 11
			d.SRS = lte.SRSDedicated{Enabled: true, Indefinite: true, Bandwidth: 1, HoppingBandwidth: 3, Position: 1}
		})
		p := repeatedPUSCH(lte.ModeA, start, 4)
		words := strings.Fields(r.play(5, map[lte.TTI]lte.UplinkSubframe{102: {PUSCH: p}}))
		assert.Equal(t, want, strings.Join([]string{words[0], words[2], words[4]}, " "))
	}
}

// Each subframe of mode B must have the data of an ordinary UE in the first subframe of its block (TS 36.211 5.3.1).
func TestRepetitionsAreAnOrdinaryUEsSubframes(t *testing.T) {
	r, ordinary := newBRRig(t, lte.BRDedicated{Mode: lte.ModeB}, nil), newBRRig(t, lte.BRDedicated{}, nil)
	ordinary.br = nil
	p := repeatedPUSCH(lte.ModeB, 13, 16)
	p.BR.Hopping = lte.Hopping{Interval: 8, Narrowbands: 2, Offset: 1}
	for i := 102; i < 118; i++ {
		sent := r.step(lte.TTI(i), lte.UplinkSubframe{PUSCH: p})
		p = nil
		assert.InDelta(t, -10, sent.Power.PUSCH, 1e-9, "P_CMAX")
		assert.Equal(t, i-102, sent.Plan.Repetition)
		same := repeatedPUSCH(0, [...]int{13, 19}[(i/8-102/8)%2], 0)
		same.RV = [...]int{0, 2, 3, 1}[(i/4-102/4)%4]
		ordinary.step(lte.TTI(20*i+i/4*4%10), lte.UplinkSubframe{PUSCH: same})
		for _, l := range []int{0, 1, 6, 7, 12, 13} {
			if l == 0 && i%8 == 0 || l == 13 && i%8 == 7 {
				assert.Zero(t, vec.Energy(r.symbols[l]), "the guard in %d", i)
				continue
			}
			likeness := vec.Norm(vec.Dot(r.symbols[l], ordinary.symbols[l])) / float64(vec.Energy(r.symbols[l])) / float64(vec.Energy(ordinary.symbols[l]))
			assert.InDelta(t, 1, likeness, 1e-3, "symbol %d of %d", l, i)
		}
	}
	assert.Equal(t, Never, r.NextDue(118))
	assert.Equal(t, []bool{false, true, true, false}, []bool{r.Deaf(100), r.Deaf(101), r.Deaf(118), r.Deaf(119)})
}

func TestModeAKeepsThePowerOfTheFirstRepetition(t *testing.T) {
	r := newBRRig(t, lte.BRDedicated{Mode: lte.ModeA}, nil)
	p := repeatedPUSCH(lte.ModeA, 13, 8)
	p.TPC = 3
	first := r.step(102, lte.UplinkSubframe{PUSCH: p}).Power.PUSCH
	assert.InDelta(t, 10*math.Log10(2)-110+85+3, first, 1e-6)
	r.GroupTPC(99, lte.KindTPCPUSCH, 3)
	assert.InDelta(t, first, r.step(103, lte.UplinkSubframe{}).Power.PUSCH, 1e-9)
}

func TestPreamblesByLevel(t *testing.T) {
	for level, power := range []float64{-19, -22.01, -25.02, -10} {
		r := newBRRig(t, lte.BRDedicated{}, nil)
		var starts []lte.TTI
		for n, p := lte.TTI(81), (&lte.Preamble{Index: 3, Target: -104, Level: level}); n != Never; n, p = r.NextDue(n+1), nil {
			sent := r.step(n, lte.UplinkSubframe{Preamble: p})
			assert.InDelta(t, power, sent.Power.PRACH, 0.01)
			starts = append(starts, n)
		}
		assert.Equal(t, []lte.TTI{81, 91, 101, 111, 121, 131, 141, 151}[:1<<level], starts)
		// The level gives Msg4's HARQ-ACK its resource and its repetitions.
		plan := r.step(162, lte.UplinkSubframe{Acks: []lte.Ack{{Assigned: true, CCE: 2}}}).Plan
		assert.Equal(t, [2]int{10*level + 2, 1 << level}, [2]int{plan.Resource, plan.Repetitions})
	}
	r := newBRRig(t, lte.BRDedicated{}, nil)
	require.NoError(t, r.grid.Begin(91, Reference{TTI: 87}))
	_, err := r.Transmit(&lte.UplinkSubframe{TTI: 91, Preamble: &lte.Preamble{Level: 1}})
	assert.ErrorContains(t, err, "may start")
}

func TestRepetitionsDoNotAllocate(t *testing.T) {
	r, n := newBRRig(t, lte.BRDedicated{Mode: lte.ModeB}, nil), lte.TTI(100)
	p, sf := repeatedPUSCH(lte.ModeB, 13, 4), new(lte.UplinkSubframe)
	assert.Zero(t, testing.AllocsPerRun(20, func() {
		for i := range 4 {
			_ = r.grid.Begin(n, Reference{TTI: n - 4, Sample: 7680 * float64(n)})
			*sf = lte.UplinkSubframe{TTI: n, Aligned: true, PUSCH: [4]*lte.PUSCH{p}[i]}
			_, _ = r.Transmit(sf)
			r.grid.Finish()
			n++
		}
	}))
}

func TestAHARQAckStopsOnlyAPUSCHThatHasBegun(t *testing.T) {
	for end, want := range map[lte.TTI]bool{102: true, 103: false} {
		r := newBRRig(t, lte.BRDedicated{Mode: lte.ModeA}, nil)
		require.Equal(t, "S S", r.play(2, map[lte.TTI]lte.UplinkSubframe{102: {PUSCH: repeatedPUSCH(lte.ModeA, 13, 8)}}))
		r.StopPUSCH(end)
		assert.Equal(t, want, r.step(104, lte.UplinkSubframe{}).Plan.Channel == PUSCH)
	}
}

// TS 36.331 6.3.2: pucch-NumRepetitionCE-format1-r14 takes the place of Release 13's, in mode B.
func TestTheLongerPUCCH(t *testing.T) {
	for mode, want := range map[lte.CEMode]int{lte.ModeA: 4, lte.ModeB: 128} {
		r := newBRRig(t, lte.BRDedicated{Mode: mode, Format1Repetitions: 4, BROptions: lte.BROptions{LongPUCCH: 128}}, nil)
		assert.Equal(t, want, r.step(102, lte.UplinkSubframe{SR: true}).Plan.Repetitions)
	}
}
