package lte

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/phy"
)

func cellOf(s Structure) *Cell {
	if s == FDDStructure {
		return new(Cell)
	}
	return &Cell{Cell: phy.Cell{Duplex: phy.TDD}, TDD: TDDConfig{Known: true, Assignment: s.Assignment(), SpecialSubframe: 7}}
}

// timingOf returns that of an SCell, which the PCell schedules or not.
func timingOf(pcell, scell Structure, crossCarrier bool, config TimingConfig) HARQTiming {
	s := SCell{Index: 1, Cell: *cellOf(scell), CrossCarrier: crossCarrier}
	return s.Related(cellOf(pcell), config, cellOf(pcell)).On(&s.Cell)
}

// eachPair reads rows of pairs of configurations, each of which ends in a third.
func eachPair(table string, visit func(first, second, result Structure)) (count int) {
	structure := func(digit byte) Structure { return TDDStructure(int(digit - '0')) }
	for row := range strings.SplitSeq(table, ";") {
		words := strings.Fields(row)
		for _, pair := range words[:len(words)-1] {
			visit(structure(pair[0]), structure(pair[1]), structure(words[len(words)-1][0]))
			count++
		}
	}
	return count
}

// setsOf reads a row of downlink association sets, with a dash for none.
func setsOf(row string) (sets [10][]int) {
	for n, word := range strings.Fields(row) {
		for number := range strings.SplitSeq(word, ",") {
			if k, err := strconv.Atoi(number); err == nil {
				sets[n] = append(sets[n], k)
			}
		}
	}
	return sets
}

// TS 36.213 Table 10.2-1.
func TestDownlinkReferenceConfigurations(t *testing.T) {
	const (
		set1 = "00 0; 10 11 16 1; 20 22 21 26 2; 30 33 36 3; 40 41 43 44 46 4; 50 51 52 53 54 55 56 5; 60 66 6;"
		set2 = "01 61 1; 02 12 62 2; 03 63 3; 04 14 34 64 4; 05 15 25 35 45 65 5; 06 6;"
		set3 = "31 13 4; 32 42 23 24 5"
		set4 = "01 02 03 04 05 06 0; 12 14 15 1; 25 2; 34 35 3; 45 4; 61 62 63 64 65 6;"
		set5 = "13 1; 23 24 2; 31 32 3; 42 4"
	)
	for crossCarrier, table := range map[bool]string{false: set1 + set2 + set3, true: set1 + set4 + set5} {
		pairs := eachPair(table, func(pcell, scell, want Structure) {
			h := timingOf(pcell, scell, crossCarrier, TimingConfig{})
			assert.Equal(t, want, h.Reference, "%v with %v", pcell, scell)
			assert.Equal(t, []int{4, 7, 10, 9, 12, 15, 6}[want.Assignment()], h.Downlink.DownlinkProcesses, "Table 7-1")
		})
		assert.Equal(t, 49, pairs)
	}
}

// TS 36.213 Table 8-0A.
func TestUplinkReferenceConfigurations(t *testing.T) {
	const table = `11 12 14 15 1; 22 25 2; 33 34 35 3; 44 45 4; 55 5;
		10 20 30 40 50 0; 21 41 51 1; 52 2; 43 53 3; 54 4; 16 26 36 46 56 6;
		31 1; 32 42 2; 13 23 3; 24 4;
		00 60 0; 01 02 04 05 61 62 65 1; 03 63 3; 64 4; 06 66 6`
	pairs := eachPair(table, func(other, own, want Structure) {
		assert.Same(t, want.Frame(), timingOf(other, own, true, TimingConfig{}).Uplink, "%v by %v", own, other)
		assert.Same(t, own.Frame(), timingOf(other, own, false, TimingConfig{}).Uplink)
		assert.True(t, own.Covers(want), "the reference has every uplink subframe of the cell")
	})
	assert.Equal(t, 49, pairs)
}

// TS 36.213 Tables 10.1.3A-1 and 7-2.
func TestAnFDDCellUnderATDDPCell(t *testing.T) {
	for assignment, row := range []string{
		"- - 6,5 5,4 4 - - 6,5 5,4 4",
		"- - 7,6 6,5,4 - - - 7,6 6,5,4 -",
		"- - 8,7,6,5,4 - - - - 8,7,6,5,4 - -",
		"- - 11,10,9,8,7,6 6,5 5,4 - - - - -",
		"- - 12,11,10,9,8,7 7,6,5,4 - - - - - -",
		"- - 13,12,11,10,9,8,7,6,5,4 - - - - - - -",
		"- - 8,7 7,6 6,5 - - 7 7,6,5 -",
	} {
		pcell, sets := TDDStructure(assignment), setsOf(row)
		h := timingOf(pcell, FDDStructure, false, TimingConfig{})
		assert.Equal(t, sets, h.Downlink.AckSet)
		assert.Equal(t, []int{10, 11, 12, 15, 16, 16, 12}[assignment], h.Downlink.DownlinkProcesses)
		assert.Equal(t, min(slices.Max(slices.Concat(sets[:]...))+4, 16), h.Downlink.DownlinkProcesses, "they last the longest round trip")
		assert.Equal(t, [2]bool{true, true}, [2]bool{h.TDD, h.Indexed})

		h = timingOf(pcell, FDDStructure, true, TimingConfig{})
		assert.Equal(t, pcell.Frame().AckSet, h.Downlink.AckSet)
		assert.Equal(t, [3]int{4, 6, 10}, [3]int{h.Uplink.GrantDelay[0], h.Uplink.PHICHDelay[4], h.Uplink.UplinkProcesses}, "8.0 and 9.1.2")
	}
}

func TestEachDownlinkSubframeIsAnsweredOnceInThePCellsUplink(t *testing.T) {
	for pcell := FDDStructure; pcell < Structures; pcell++ {
		for scell := FDDStructure; scell < Structures; scell++ {
			for variant := range 3 {
				crossCarrier, name := variant == 1, fmt.Sprint(pcell, ", ", scell, ", ", variant)
				h := timingOf(pcell, scell, crossCarrier, TimingConfig{Shared: variant == 2})
				var answers [10]int
				for n := TTI(20); n < 30; n++ {
					for _, k := range h.Delays(n) {
						require.True(t, k >= 4 && pcell.Frame().HasUplink(n), name)
						answers[(n-TTI(k)).Subframe()]++
					}
				}
				for n := range TTI(10) {
					scheduled := scell.Frame().HasDownlink(n) && (!crossCarrier || pcell.Frame().HasDownlink(n))
					require.Equal(t, map[bool]int{true: 1}[scheduled], answers[n], "%s: subframe %d", name, n)
				}
				if pcell == FDDStructure {
					assert.Equal(t, [2]any{8, false}, [2]any{h.Downlink.DownlinkProcesses, h.TDD}, name)
				}
			}
		}
	}
}

// TS 36.213 Table 10.1.3.1-1A.
func TestTheSetsOfTheFlexibleSubframes(t *testing.T) {
	table := map[string]string{
		"20": "- - 7,8,4 - - - - 7,8,4", "21": "- - 8,4 - - - - 8,4", "26": "- - 6,8,4 - - - - 8,6,4",
		"40": "- - 12,7,11,8 7,4,5,6", "41": "- - 12,8,11 7,5,6", "43": "- - 12,8 4,7", "46": "- - 12,11,8 4,5,6",
		"50": "- - 12,7,11,13,8,4,9,5", "51": "- - 13,12,8,11,4,9,5", "52": "- - 13,12,9,11,5", "53": "- - 13,12,5,4,8,9",
		"54": "- - 13,5,4,6,9", "56": "- - 13,12,11,6,8,4,9,5",
	}
	for _, reference := range []int{2, 4, 5} {
		for own := range TDDConfigurations {
			cell, r := cellOf(TDDStructure(own)), TDDStructure(reference)
			row, listed := table[strconv.Itoa(10*reference+own)]
			require.Equal(t, listed || own == reference, r.Covers(cell.Structure()), "the table has every pair that 13.1 allows")
			for n := TTI(0); listed && n < 10; n++ {
				assert.Equal(t, setsOf(row)[n], cell.FlexibleSet(r, n))
				if delays := (TimingConfig{Reference: r}).On(cell).Delays(n); len(delays) > 0 {
					fixed := slices.DeleteFunc(slices.Clone(cell.Frame().AckSet[n]), func(k int) bool { return !slices.Contains(delays, k) })
					assert.ElementsMatch(t, delays, slices.Concat(fixed, cell.FlexibleSet(r, n)), "K^A is what K has beyond K'")
				}
			}
		}
	}
}

// TS 36.213 13.1.
func TestTheFramesThatACommandIsFor(t *testing.T) {
	for _, c := range []struct {
		frames        uint8
		heard, starts TTI
	}{{1, 70, 70}, {1, 71, 80}, {1, 75, 80}, {2, 60, 70}, {2, 65, 70}, {2, 70, -1}, {4, 81, 90}, {4, 60, -1}, {8, 160, 170}, {8, 120, -1}, {1, 76, -1}} {
		first, ok := (&EIMTAConfig{RNTI: 1, Commands: 0b100011, Frames: c.frames}).Commanded(c.heard)
		assert.Equal(t, [2]any{max(c.starts, 0), c.starts >= 0}, [2]any{first, ok}, "%+v", c)
	}
	cell := cellOf(TDDStructure(0))
	cell.Flexible = new(Indications)
	cell.Flexible.Set(70, TDDStructure(5), 1<<8)
	assert.Equal(t, []int{0, 14, 14, 0, 10, 0}, []int{
		cell.DownlinkSymbols(69), cell.DownlinkSymbols(73), cell.DownlinkSymbols(76), cell.DownlinkSymbols(83), cell.DownlinkSymbols(86), cell.DownlinkSymbols(233),
	}, "the other frames are SIB1's")
	assert.Equal(t, []bool{true, false}, []bool{cell.IsMBSFN(78), cell.IsMBSFN(79)})
}
