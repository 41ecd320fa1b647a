package lte

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/phy"
)

func allFrames() []*Frame {
	frames := []*Frame{&fddFrame}
	for i := range tddFrames {
		frames = append(frames, &tddFrames[i])
	}
	return frames
}

func TestEachDownlinkSubframeIsAcknowledgedOnce(t *testing.T) {
	for _, f := range allFrames() {
		var times [10]int
		for n := TTI(20); n < 30; n++ {
			for position, k := range f.AckSet[n.Subframe()] {
				require.True(t, f.HasUplink(n), f.Kinds)
				times[(n-TTI(k)).Subframe()]++
				ack, at, ok := f.AckSubframe(n - TTI(k))
				assert.Equal(t, []any{n, position, true}, []any{ack, at, ok}, f.Kinds)
			}
		}
		for n := range TTI(10) {
			assert.Equal(t, f.HasDownlink(n), times[n] == 1, "%s subframe %d", f.Kinds, n)
		}
	}
}

// Tables 8-1, 8-2 and 9.1.2-1 of TS 36.213 and Table 6.9-1 of TS 36.211 must agree with each other.
func TestUplinkHARQTablesAgree(t *testing.T) {
	for _, f := range allFrames() {
		var indicators [10]int
		granted := map[int]bool{}
		for n := range TTI(10) {
			subframes, count := f.GrantedSubframes(n, 3)
			for _, up := range subframes[:count] {
				assert.True(t, f.HasDownlink(n) && f.HasUplink(up), f.Kinds)
				granted[up.Subframe()] = true
			}
		}
		for n := range TTI(70) {
			require.Equal(t, f.HasUplink(n), granted[n.Subframe()], f.Kinds)
			if !f.HasUplink(n) {
				continue
			}
			phich := n + TTI(f.PHICHDelay[n.Subframe()])
			if n < 10 {
				indicators[phich.Subframe()]++
			}
			next := n + 1
			for !f.HasUplink(next) || f.UplinkProcess(next) != f.UplinkProcess(n) {
				next++
			}
			subframes, count := f.GrantedSubframes(phich, 3)
			assert.Contains(t, subframes[:count], next, "%s: the retransmission of subframe %d", f.Kinds, n)
		}
		assert.Equal(t, f.PHICHFactor, indicators, f.Kinds)
	}
}

func TestDwPTSMatchesItsLengthInTs(t *testing.T) {
	lengths := map[phy.CyclicPrefix][]int{ // TS 36.211 Table 4.2-1
		phy.NormalCP:   {6592, 19760, 21952, 24144, 26336, 6592, 19760, 21952, 24144, 13168},
		phy.ExtendedCP: {7680, 20480, 23040, 25600, 7680, 20480, 23040, 12800},
	}
	for cp, list := range lengths {
		for config, want := range list {
			cell := Cell{Cell: phy.Cell{Duplex: phy.TDD, CP: cp}, TDD: TDDConfig{Known: true, SpecialSubframe: config}}
			got := 0
			for l := range cell.DownlinkSymbols(1) {
				got += 2048 + CyclicPrefixTs(cp, l)
			}
			assert.Equal(t, want, got, "%v %d", cp, config)
		}
	}
}

func TestSROccasions(t *testing.T) {
	for index, want := range map[int][2]int{0: {5, 0}, 14: {10, 9}, 15: {20, 0}, 74: {40, 39}, 154: {80, 79}, 156: {2, 1}, 157: {1, 0}} {
		sr := SRConfig{Enabled: true, ConfigIndex: index}
		for n := range TTI(200) {
			assert.Equal(t, int(n)%want[0] == want[1], sr.Occasion(n), "index %d", index)
		}
	}
}
