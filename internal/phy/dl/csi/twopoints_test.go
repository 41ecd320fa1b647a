package csi

import (
	"fmt"
	"math"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// twoPoints returns the view of a process with feCOMP-CSI-Enabled on 25 PRB: N is 7, and L is 9 for M = 3 of 13.
func twoPoints(mode lte.CSIMode, first, second int) (*lte.Cell, *lte.Dedicated) {
	cell, d := later(25, "4")
	classB(d, first, second)
	d.CSI.FeCoMP, d.CSI.Aperiodic, d.CSI.ReportPMI = true, mode, mode%10 != 0
	return cell, d
}

// TS 36.212 Tables 5.2.2.6.1-2F and -2G: two bits of CRI, and these of RI by ports and layers.
func TestTheWidthOfCRIAndRIForTwoPoints(t *testing.T) {
	for c, ri := range map[[2]int]int{{1, 2}: 0, {2, 1}: 2, {2, 8}: 2, {4, 2}: 2, {4, 4}: 4, {8, 1}: 2, {8, 2}: 2, {8, 4}: 4, {8, 8}: 4} {
		cell, d := twoPoints(31, min(c[0], 2), c[0])
		sizes, _, _ := linkFor(cell, d, c[1]).Expect(20, request)
		assert.Equal(t, 2+ri, sizes.RIBits, c)
	}
}

// The tables of TS 36.212 5.2.2.6.1 to .3 for CRI = 2, and Table 5.2.2.6-8.
func TestTheWidthOfCQIAndPMIForTwoPoints(t *testing.T) {
	const n, l = 7, 9
	pairs := []string{"11", "12", "21", "22", "23", "32", "33", "34", "43", "44"}
	for _, book := range []struct {
		ports  int
		r12    bool
		i1, i2 []int
	}{
		{1, false, []int{0}, []int{0}},
		{2, false, []int{0, 0}, []int{2, 1}},
		{4, false, []int{0, 0, 0, 0}, []int{4, 4, 4, 4}},
		{4, true, []int{4, 4, 0, 0}, []int{4, 4, 4, 4}},
		{8, false, []int{4, 4, 2, 2}, []int{4, 4, 4, 3}},
	} {
		// The bits of CQI, and how many second PMIs each codeword has.
		for mode, c := range map[lte.CSIMode][2]int{
			10: {8, 0}, 11: {8, 1}, 12: {8, n}, 20: {12 + l, 0}, 22: {12 + l, 2}, 30: {8 + 4*n, 0}, 31: {8 + 4*n, 1}, 32: {8 + 4*n, n},
		} {
			cell, d := twoPoints(mode, book.ports, book.ports)
			d.CSI.FourPortsR12, d.CSI.EMIMO.Resources[1].FourPortsR12 = book.r12, book.r12
			link, most := linkFor(cell, d, 8), 0
			sizes, byRI, _ := link.Expect(20, request)
			for value, pair := range pairs[:3*len(book.i2)-2] {
				want, heard := c[0], sizes
				for _, rank := range pair {
					want += min(c[1], 1)*book.i1[rank-'1'] + c[1]*book.i2[rank-'1']
				}
				field := 2<<(sizes.RIBits-2) | value
				assert.Equal(t, want, int(byRI[field]), "%v, mode %d, ranks %s", book, mode, pair)
				for i := range sizes.RIBits {
					heard.RI[i] = uint8(field >> (sizes.RIBits - 1 - i) & 1)
				}
				read := link.Read(20, request, &heard)
				assert.Equal(t, pair, fmt.Sprintf("%d%d", read.Ranks[0], read.Ranks[1]))
				most = max(most, want)
			}
			assert.Equal(t, most, link.largestOnBoth())
			assert.Equal(t, int(byRI[0]), sizes.MinCQIBits)
		}
	}
}

// Table 5.2.2.6.1-1I-1 and -1H-1: both CQIs, and then i1 and i2 of each codeword.
func TestTheOrderOfTheFieldsForTwoPoints(t *testing.T) {
	cell, d := twoPoints(11, 8, 2)
	link, sent := linkFor(cell, d, 8), new(lte.CSIReport)
	r := link.aperiodic(0)
	r.setRanks([2]uint8{3, 2})
	r.Choice = Choice{pmi(2, 9) + pmiPair*2, [...]int{12, 5}}
	link.write(sent, &r)
	assert.Equal(t, "10"+"0101", spell(sent.RI[:sent.RIBits]))
	assert.Equal(t, "1100"+"0101"+"10"+"1001"+"1", spell(sent.CQI[:sent.CQIBits]))
}

// apart has each point reach its own half of the antennas, with some gain.
func apart(antennas int, gains ...float32) func(entry, antenna, port int) complex64 {
	return func(entry, antenna, port int) complex64 {
		if half := antennas / 2; antenna/half != entry || antenna%half != port {
			return 0
		}
		return complex(gains[entry], 0)
	}
}

func TestTheENBReadsAReportOnTwoPoints(t *testing.T) {
	ranks := map[[2]uint8]bool{}
	for i, ports := range [][2]int{{1, 1}, {2, 2}, {1, 4}, {8, 1}, {4, 8}} {
		for _, mode := range []lte.CSIMode{10, 11, 12, 20, 22, 30, 31, 32} {
			cell, d := twoPoints(mode, ports[0], ports[1])
			b, eNB := newBench(cell, d, 4, gridtest.Config{Antennas: 4, Delays: multipath, SNR: 25, Seed: uint64(i)}), linkFor(cell, d, 4)
			b.paths = apart(4, 1, 1)
			sent := b.hear(2).Report(20, request)
			_, byRI, _ := eNB.Expect(20, request)
			field, _ := strconv.ParseUint(spell(sent.RI[:sent.RIBits]), 2, 8)
			require.Equal(t, sent.CQIBits, int(byRI[field]))
			meant, read := *b.Sent(), eNB.Read(20, request, sent)
			require.Equal(t, [...]any{BothResources, meant.Ranks, meant.CQI}, [...]any{read.CRI, read.Ranks, read.CQI}, "%v %d", ports, mode)
			for prb := range cell.PRB {
				want := meant.At(prb)
				if b.hidesPMI {
					want.PMI = 0
				}
				require.Equal(t, want, read.At(prb), "%v %d", ports, mode)
			}
			ranks[read.Ranks] = true
			assert.Zero(t, testing.AllocsPerRun(1, func() { b.Report(20, request) }))
		}
	}
	assert.Len(t, ranks, 4)
}

// TS 36.213 7.2.3: each codeword has the power of its own resource, and the other as interference.
func TestTwoPointsAreReportedOnlyWhereTheyPay(t *testing.T) {
	report := func(layers int, paths func(entry, antenna, port int) complex64) *Report {
		cell, d := twoPoints(11, 1, 1)
		b := newBench(cell, d, layers, gridtest.Config{Antennas: 2, Delays: multipath, SNR: 20, Seed: 1})
		b.paths = paths
		return b.hear(12).ask()
	}
	both := report(2, apart(2, 1, 0.4))
	require.Equal(t, BothResources, both.CRI)
	assert.Less(t, both.CQI[1], report(2, apart(2, 1, 1)).CQI[1])
	overlapping := func(entry, antenna, _ int) complex64 { return [2][4]complex64{{1, 0}, {0.9, 0.45}}[entry][antenna] }
	disturbed := report(2, overlapping)
	require.Equal(t, BothResources, disturbed.CRI)
	assert.Less(t, disturbed.CQI[0], both.CQI[0], "%v", disturbed.CQI)
	assert.Equal(t, 1, report(1, overlapping).Rank, "a UE of one layer")
	assert.Equal(t, 1, report(2, apart(2, 0, 1)).CRI)
	assert.Equal(t, 0, report(2, func(entry, _, _ int) complex64 { return complex(float32(math.Pow(0.7, float64(entry))), 0) }).CRI, "from one direction")
}

func TestAPeriodicReportNamesOneOfTwoPoints(t *testing.T) {
	cell, d := twoPoints(31, 2, 2)
	d.CSI.Periodic = lte.PeriodicCSI{Enabled: true, ConfigIndex: 7, HasRI: true, RIConfigIndex: 1, CRI: [2]lte.CRITiming{{Enabled: true}}}
	sizes, _, _ := linkFor(cell, d, 2).Expect(19, nil)
	assert.Equal(t, 2, sizes.RIBits)
}
