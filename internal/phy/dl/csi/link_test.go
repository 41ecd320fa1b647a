package csi

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

var request = &lte.PUSCH{Grant: lte.Grant{CSIRequest: true}, Granted: true}

// configured returns a cell and a mode with PMI reports where it has them. Mode 9 has its ports as CSI ports.
func configured(prb, ports, mode int) (*lte.Cell, *lte.Dedicated) {
	d := lte.DefaultDedicated(ports)
	d.TransmissionMode, d.CSI.ReportPMI = mode, mode >= 8
	if mode == 9 {
		d.CSIRS = lte.CSIRSConfig{Ports: ports, Subframes: 1, Resource: 1}
	}
	return gridtest.Cell(1, prb, min(ports, lte.MaxPorts)), &d
}

func linkFor(cell *lte.Cell, d *lte.Dedicated, layers int) *Link {
	l := NewLink(cell)
	l.Configure(d, layers)
	return l
}

func TestPeriodsFollowTheTables(t *testing.T) {
	// TS 36.213 Tables 7.2.2-1A, -1C and -1B: the first and last index of each row, and its period.
	for duplex, rows := range map[phy.Duplex][][3]int{
		phy.FDD: {{0, 1, 2}, {2, 6, 5}, {7, 16, 10}, {17, 36, 20}, {37, 76, 40}, {77, 156, 80}, {157, 316, 160}, {317, 317, 0}, {318, 349, 32}, {350, 413, 64}, {414, 541, 128}, {542, 601, 60}, {602, 1023, 0}},
		phy.TDD: {{0, 0, 1}, {1, 5, 5}, {6, 15, 10}, {16, 35, 20}, {36, 75, 40}, {76, 155, 80}, {156, 315, 160}, {316, 375, 60}, {376, 1023, 0}},
	} {
		for _, row := range rows {
			for index := row[0]; index <= row[1]; index++ {
				period, offset := Period(duplex, index)
				require.Equal(t, [2]int{row[2], (index - row[0]) * min(row[2], 1)}, [2]int{period, offset})
			}
		}
	}
	for _, row := range [][3]int{{0, 160, 1}, {161, 321, 2}, {322, 482, 4}, {483, 643, 8}, {644, 804, 16}, {805, 965, 32}, {966, 1023, 0}} {
		for index := row[0]; index <= row[1]; index++ {
			multiple, offset := RankPeriod(index)
			require.Equal(t, [2]int{row[2], -(index - row[0]) * min(row[2], 1)}, [2]int{multiple, offset})
		}
	}
}

func TestAPeriodOf60StartsAnewWithTheSFN(t *testing.T) {
	d := lte.DefaultDedicated(1)
	d.CSI.Periodic = lte.PeriodicCSI{Enabled: true, ConfigIndex: 542 + 7}
	l := linkFor(gridtest.Cell(1, 25, 1), &d, 1)
	var due []lte.TTI
	for at := l.NextDue(10100); at < 10320; at = l.NextDue(at) {
		if _, _, ok := l.Expect(at, nil); ok {
			due = append(due, at)
		}
	}
	require.Equal(t, []lte.TTI{10147, 10207, 10240 + 7, 10240 + 67}, due)
}

// calendar lists the reports of some subframes, which the link takes to be all zeros or, for a rank, all ones.
func calendar(l *Link, from, to lte.TTI, rankBit uint8) string {
	names := map[Type]string{
		Type1: "S", Type1a: "1a/", Type2: "W", Type2a: "2a", Type2b: "2b", Type2c: "2c", Type3: "RI", Type5: "5", Type6: "6",
		Type7: "7", Type8: "8", Type9: "9", Type10: "10", Type11: "11",
	}
	var list []string
	for t := from; t < to; t++ {
		if _, _, ok := l.Expect(t, nil); ok {
			r := l.Read(t, nil, &lte.CSIReport{RI: [lte.MaxRIBits]uint8{rankBit, rankBit}})
			text := fmt.Sprint(int(t), ":", names[r.Type], strings.Repeat("'", r.Set))
			if r.Type == Type1 || r.Type == Type1a {
				text += fmt.Sprint(r.Part)
			}
			list = append(list, text)
		}
	}
	return strings.Join(list, " ")
}

func TestReportingInstances(t *testing.T) {
	check := func(ports, mode int, p lte.PeriodicCSI, from, to lte.TTI, rankBit uint8, want string) {
		t.Helper()
		cell, d := configured(25, ports, mode)
		d.CSI.Periodic, d.CSI.Periodic.Enabled = p, true
		if p.Second.Enabled {
			d.CSI.Sets[0].Period = 40
		}
		assert.Equal(t, want, calendar(linkFor(cell, d, 2), from, to, rankBit))
	}
	check(2, 4, lte.PeriodicCSI{ConfigIndex: 7 + 3, HasRI: true, RIConfigIndex: 161 + 4}, 0, 40, 0, "3:W 13:W 19:RI 23:W 33:W 39:RI")
	check(2, 3, lte.PeriodicCSI{ConfigIndex: 2 + 1, HasRI: true, RIConfigIndex: 161}, 0, 20, 0, "1:RI 6:W 11:RI 16:W")
	check(2, 6, lte.PeriodicCSI{ConfigIndex: 2 + 1, HasRI: true, RIConfigIndex: 161}, 0, 12, 0, "1:W 6:W 11:W")
	// Two parts and two cycles make H = 5.
	subbands := lte.PeriodicCSI{ConfigIndex: 1, SubbandCycles: 2, HasRI: true, RIConfigIndex: 1}
	check(2, 4, subbands, 0, 14, 0, "0:RI 1:W 3:S0 5:S1 7:S0 9:S1 10:RI 11:W 13:S0")
	check(1, 1, lte.PeriodicCSI{ConfigIndex: 0, SubbandCycles: 1}, 10234, 10246, 0, "10234:S1 10236:W 10238:S0 10240:W 10242:S0 10244:S1")
	check(8, 9, subbands, 0, 10, 0, "0:6 1:2a 3:2b 5:2a 7:2b 9:2a")
	check(8, 9, subbands, 0, 10, 1, "0:6 1:2b 3:1a/0 5:1a/1 7:1a/0 9:1a/1")
	subbands.PeriodicityFactor = 4
	check(8, 9, subbands, 0, 10, 0, "0:6 1:2a 3:2b 5:2b 7:2b 9:2a")
	check(8, 9, lte.PeriodicCSI{ConfigIndex: 3, Submode: 1, HasRI: true, RIConfigIndex: 1}, 0, 7, 0, "0:5 1:2b 5:5 6:2b")
	check(8, 9, lte.PeriodicCSI{ConfigIndex: 3, Submode: 2, HasRI: true, RIConfigIndex: 1}, 0, 7, 0, "0:RI 1:2c 5:RI 6:2c")
	second := lte.CSITiming{Enabled: true, ConfigIndex: 2, HasRI: true, RIConfigIndex: 322}
	check(2, 4, lte.PeriodicCSI{ConfigIndex: 7, Second: second}, 0, 21, 0, "0:RI' 5:W' 10:W 15:W' 20:RI'")

	cell, d := configured(25, 1, 1)
	cell.Duplex, cell.TDD, d.CSI.Periodic.Enabled = phy.TDD, lte.TDDConfig{Known: true, Assignment: 6}, true
	assert.Equal(t, "2:W 3:W 4:W 7:W 8:W", calendar(linkFor(cell, d, 2), 0, 10, 0))
}

func TestAperiodicReportsNeedAValidReferenceResource(t *testing.T) {
	cell, d := configured(25, 2, 4)
	d.CSI.Aperiodic, d.CSI.Periodic, cell.MBSFN[1] = 31, lte.PeriodicCSI{Enabled: true}, 1<<2
	d.CSI.Sets = [2]lte.SubframeSet{{Period: 40, Bits: [2]uint64{1 << 10}}, {Period: 40, Bits: [2]uint64{1 << 11}}}
	l := linkFor(cell, d, 2)
	assert.Equal(t, Report{Type: Mode3, Rank: 1, SubbandSize: 4}, l.due(14, request), "it displaces the periodic one")
	assert.Equal(t, 1, l.due(15, request).Set)
	assert.Equal(t, Type2, l.due(16, request).Type, "an MBSFN subframe")
	assert.Equal(t, Type2, l.due(14, &lte.PUSCH{Grant: request.Grant}).Type, "a retransmission without a grant")

	// In TDD configuration 0, subframe 7 is granted from 0 or from 1, whose DwPTS is too short here.
	cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Known: true}
	for index, want := range map[int]bool{1: true, 2: false} {
		_, ok := l.requested(27, &lte.PUSCH{Grant: lte.Grant{CSIRequest: true, DAI: index}, Granted: true})
		assert.Equal(t, want, ok)
	}
}

func TestPeriodicSizesFollowTheTable(t *testing.T) {
	// TS 36.213 Table 7.2.2-3 by rank, without L.
	for _, c := range []struct {
		t           Type
		ports, mode int
		bits        []int
	}{
		{Type1, 2, 4, []int{4, 7}}, {Type1, 4, 3, []int{4, 4, 4, 4}}, {Type1a, 8, 9, []int{8, 9, 9, 9}},
		{Type2, 2, 4, []int{6, 8}}, {Type2, 4, 9, []int{8, 11, 11, 11}}, {Type2, 4, 3, []int{4, 4, 4, 4}}, {Type2, 2, 7, []int{4}}, {Type2, 4, 5, []int{8}},
		{Type2a, 8, 9, []int{4, 4, 2, 2}}, {Type2b, 8, 9, []int{8, 11, 11, 10}}, {Type2c, 8, 9, []int{8, 11, 11, 11}},
	} {
		for prb, label := range map[int]int{15: 1, 25: 2, 50: 2, 75: 2, 100: 2} {
			cell, d := configured(prb, c.ports, c.mode)
			for i, want := range c.bits {
				if c.t == Type1 || c.t == Type1a {
					want += label
				}
				assert.Equal(t, want, linkFor(cell, d, 4).cqiBits(Report{Type: c.t}, i+1), "%+v, %d PRB", c, prb)
			}
		}
	}
	for c, want := range map[[3]int]int{
		{int(Type3), 2, 4}: 1, {int(Type3), 4, 1}: 1, {int(Type3), 4, 2}: 1, {int(Type3), 4, 4}: 2, {int(Type3), 8, 2}: 1, {int(Type3), 8, 4}: 2,
		{int(Type5), 8, 2}: 4, {int(Type5), 8, 4}: 5, {int(Type6), 8, 2}: 2, {int(Type6), 8, 4}: 3,
	} {
		cell, d := configured(25, c[1], 9)
		var got lte.CSIReport
		linkFor(cell, d, c[2]).write(&got, &Report{Type: Type(c[0]), Rank: 1})
		assert.Equal(t, [2]int{want, 0}, [2]int{got.RIBits, got.CQIBits}, c)
	}
}

func TestAperiodicSizesFollowTheTables(t *testing.T) {
	// N of TS 36.213 Table 7.2.1-3, and L for Table 7.2.1-5.
	for prb, c := range map[int][2]int{15: {4, 6}, 25: {7, 9}, 50: {9, 13}, 75: {10, 15}, 100: {13, 18}} {
		n, l := c[0], c[1]
		// TS 36.212 Tables 5.2.2.6.1-1 to 5.2.2.6.3-2A, by reporting mode and ports.
		for key, want := range map[[2]int][]int{
			{12, 2}: {4 + 2*n, 8 + n}, {12, 4}: {4 + 4*n, 8 + 4*n, 8 + 4*n, 8 + 4*n}, {12, 8}: {8 + 4*n, 12 + 4*n, 10 + 4*n, 10 + 3*n},
			{30, 2}: {4 + 2*n, 4 + 2*n}, {31, 2}: {6 + 2*n, 9 + 4*n}, {31, 4}: {8 + 2*n, 12 + 4*n, 12 + 4*n, 12 + 4*n},
			{31, 8}: {12 + 2*n, 16 + 4*n, 14 + 4*n, 13 + 4*n}, {20, 2}: {6 + l, 6 + l}, {22, 2}: {10 + l, 14 + l},
			{22, 4}: {14 + l, 20 + l, 20 + l, 20 + l}, {22, 8}: {18 + l, 24 + l, 22 + l, 20 + l},
		} {
			cell, d := configured(prb, key[1], 9)
			d.CSI.Aperiodic = lte.CSIMode(key[0])
			if key[0]%10 == 0 {
				d.TransmissionMode = 3
			}
			assert.Contains(t, AperiodicModes(cell, d), d.CSI.Aperiodic)
			sizes, byRI, _ := linkFor(cell, d, 4).Expect(8, request)
			assert.Equal(t, want, sizesOf(&byRI, 1<<sizes.RIBits), "%v, %d PRB", key, prb)
			assert.Equal(t, want[0], sizes.MinCQIBits)
		}
	}
}

func sizesOf(byRI *SizesByRI, count int) (sizes []int) {
	for _, size := range byRI[:count] {
		sizes = append(sizes, int(size))
	}
	return sizes
}

func pmi(first, second int) int { return first*codebook.Seconds + second }

func spell(bits []uint8) (text string) {
	for _, bit := range bits {
		text += fmt.Sprint(bit)
	}
	return text
}

func TestFieldsLieInTheirOrder(t *testing.T) {
	subbands := [maxSubbands]Choice{{1, [2]int{9, 5}}, {2, [2]int{10, 4}}, {2, [2]int{14, 6}}, {1, [2]int{3, 7}}}
	for _, c := range []struct {
		ports int
		r     Report
		want  string
	}{
		{2, Report{Type: Type2, Rank: 2, Choice: Choice{2, [2]int{9, 10}}}, "|1001 111 1"},
		{4, Report{Type: Type2, Rank: 3, Choice: Choice{13, [2]int{12, 2}}}, "|1100 011 1101"},
		{2, Report{Type: Type2, Rank: 2, Choice: Choice{1, [2]int{2, 12}}}, "|0010 100 0"},
		{2, Report{Type: Type1, Rank: 2, Choice: Choice{PMI: 1}, Part: 1, Selected: 1 << 3, Subbands: subbands}, "|0011 100 1"},
		{2, Report{Type: Mode3, Rank: 2, Choice: Choice{2, [2]int{9, 5}}, SubbandSize: 4, Subbands: subbands}, "1|1001 00 01 10 11 0101 00 11 01 10 1"},
		{2, Report{Type: Mode12, Rank: 2, Choice: Choice{CQI: [2]int{9, 5}}, SubbandSize: 4, Subbands: subbands}, "1|1001 0101 0 1 1 0"},
		// Of eight subbands, those numbered 3, 5 and 8 give C(5,3) + C(3,2) + C(0,1) = 13.
		{4, Report{Type: Mode2, Rank: 2, Choice: Choice{7, [2]int{9, 6}}, SubbandSize: 2, Selected: 0b10010100, Subbands: subbands}, "01|1001 11 0110 00 001101 0111 0010"},
		// TS 36.213 Tables 7.2.2-1D to -1F.
		{8, Report{Type: Type2c, Rank: 1, Choice: Choice{pmi(10, 2), [2]int{7}}}, "|0111 101 1"},
		{8, Report{Type: Type2c, Rank: 3, Choice: Choice{pmi(2, 9), [2]int{7, 7}}}, "|0111 000 1 101"},
		{8, Report{Type: Type5, Rank: 2, Choice: Choice{PMI: pmi(6, 0)}}, "01011|"},
		{8, Report{Type: Type5, Rank: 4, Choice: Choice{PMI: pmi(2, 0)}}, "10011|"},
		{8, Report{Type: Type6, Rank: 3, PTI: true}, "10 1|"},
		{8, Report{Type: Type1a, Rank: 3, Selected: 1, Subbands: [maxSubbands]Choice{{10, [2]int{6, 5}}}}, "|0110 001 10 0"},
	} {
		cell, d := configured(15, c.ports, 9)
		var got lte.CSIReport
		linkFor(cell, d, 4).write(&got, &c.r)
		assert.Equal(t, strings.ReplaceAll(c.want, " ", ""), spell(got.RI[:got.RIBits])+"|"+spell(got.CQI[:got.CQIBits]), "type %d", c.r.Type)
	}
}

func TestCombinatorialIndexIsOneToOne(t *testing.T) {
	const n, m = 13, 3
	seen := map[string]bool{}
	for selected := range uint32(1 << n) {
		if bits.OnesCount32(selected) == m {
			c := cursor{bits: make([]uint8, 9), at: new(int), writing: true}
			require.Equal(t, selected, c.combination(selected, n, m))
			seen[spell(c.bits)] = true
		}
	}
	assert.Len(t, seen, 286)
	assert.True(t, seen["000000000"] && seen["100011101"])
}

func TestBandwidthParts(t *testing.T) {
	for prb, want := range map[int][]int{15: {2, 2}, 25: {4, 3}, 50: {3, 3, 3}, 75: {3, 3, 2, 2}, 100: {4, 3, 3, 3}} {
		cell, d := configured(prb, 1, 1)
		s, next := newSetup(cell, d, 1, 0), 0
		require.Len(t, want, s.parts)
		for j, subbands := range want {
			first, count := s.part(j)
			assert.Equal(t, [2]int{next, subbands}, [2]int{first, count})
			next += count
		}
	}
}

func TestPrecodersApplyFourSubframesAfterTheirReport(t *testing.T) {
	cell, d := configured(15, 4, 6)
	d.CSI.Aperiodic = 31
	l := linkFor(cell, d, 2)
	// The UE makes the report of subframe n+4 before it has the assignment of n+1.
	for now := lte.TTI(10); now < 40; now++ {
		if pmi, _ := l.Precoders(now); now < 18 {
			assert.Nil(t, pmi)
		} else {
			assert.EqualValues(t, (now-4)%16, pmi[14])
		}
		l.remember(now+4, &Report{Type: Mode3, Rank: 1, Choice: Choice{PMI: int(now+4) % 16}})
	}
}

// anyConfiguration also makes combinations that the specification leaves out.
func anyConfiguration(random *rand.Rand) (*lte.Cell, *lte.Dedicated, int) {
	cell, d := configured(lte.Bandwidths[random.IntN(4)], 1<<random.IntN(4), min(1+random.IntN(13), 9))
	d.QAM256, d.CSI.ReportPMI, d.CSI.Aperiodic = random.IntN(2) == 0, random.IntN(6) > 0, []lte.CSIMode{10, 11, 12, 20, 22, 30, 31, 32}[random.IntN(8)]
	d.CSI.Periodic = lte.PeriodicCSI{Enabled: true, ConfigIndex: 1, HasRI: true, RIConfigIndex: 1, SubbandCycles: random.IntN(2), Submode: 1 + random.IntN(2)}
	if random.IntN(2) == 0 {
		d.CodebookRestriction, d.SecondRestriction = random.Uint64()&random.Uint64(), random.Uint64()
	}
	if d.TransmissionMode == 9 {
		anyLaterCodebook(random, d)
	}
	return cell, d, 1 << random.IntN(4)
}

func checkAnyBits(t *testing.T, seed uint64, data []byte) {
	cell, d, layers := anyConfiguration(rand.New(rand.NewPCG(seed, 0)))
	l := linkFor(cell, d, layers)
	for i, b := range data {
		var heard lte.CSIReport
		copy(heard.RI[:], data[i:])
		copy(heard.CQI[:], data[len(data)-i:])
		r := l.Read(lte.TTI(10+i), []*lte.PUSCH{request, nil, nil, nil}[b>>6], &heard)
		for prb := 0; r.Type != None && prb < cell.PRB; prb++ {
			c := r.At(prb)
			if r.Rank > layers || max(c.CQI[0], c.CQI[1]) > MaxCQI || min(c.CQI[0], c.CQI[1]) < 0 || !exists(&r.Book, r.Rank, c.PMI) {
				require.Failf(t, "out of range", "%+v in %+v", r, d)
			}
		}
	}
}

// exists reports whether a codebook has a precoder. Where none is reported, any will do.
func exists(b *codebook.Book, rank, pmi int) bool {
	if b.Ports == 0 {
		return true
	}
	n1, n2 := b.Firsts(rank)
	if !b.Combines(rank) {
		return firstOf(pmi) < n1*n2 && b.SecondSet(rank)>>(pmi%codebook.Seconds)&1 != 0
	}
	c := codebook.CombinationOf(firstOf(pmi))
	l1, l2 := b.Reach()
	return c.Beam < n1*n2 && c.D1 < l1 && c.D2 < l2 && c.D1+c.D2 > 0 && pmi%codebook.Seconds < 1<<(6*rank)
}

func TestAnyBitsAreReadInRange(t *testing.T) {
	source, data := rand.NewChaCha8([32]byte{}), make([]byte, 80)
	for seed := range uint64(500) {
		_, _ = source.Read(data)
		checkAnyBits(t, seed, data)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(uint64(1), []byte{1, 0xff, 3, 0x40, 1, 1, 1, 1})
	f.Fuzz(checkAnyBits)
}
