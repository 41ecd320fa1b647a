package lte

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/phy"
)

// TS 36.211 6.2.7, worked by hand.
var narrowbandStarts = map[int][]int{
	6: {0}, 15: {1, 8}, 25: {0, 6, 13, 19}, 50: {1, 7, 13, 19, 25, 31, 37, 43},
	75: {1, 7, 13, 19, 25, 31, 38, 44, 50, 56, 62, 68}, 100: {2, 8, 14, 20, 26, 32, 38, 44, 50, 56, 62, 68, 74, 80, 86, 92},
}

func TestNarrowbands(t *testing.T) {
	for prb, starts := range narrowbandStarts {
		require.Equal(t, len(starts), Narrowbands(prb))
		for narrowband, start := range starts {
			assert.Equal(t, start, NarrowbandStart(prb, narrowband))
			assert.Equal(t, narrowband, NarrowbandOf(prb, start+5))
		}
	}
	assert.Equal(t, -1, NarrowbandOf(25, 12))
}

// TS 36.211 6.4.1 and TS 36.213 Tables 7.1.6-1 and 7.1.7.2.7-1, as they are written.
func TestSIB1BRFollowsTheSpecification(t *testing.T) {
	type row struct{ frames, subframes []int }
	both := []int{0, 1}
	narrow := [2][2]row{phy.FDD: {{[]int{0}, []int{4}}, {[]int{1}, []int{4}}}, phy.TDD: {{[]int{1}, []int{5}}, {[]int{1}, []int{5}}}}
	wide := map[int][2][2]row{
		4:  {phy.FDD: {{[]int{0}, []int{4}}, {[]int{1}, []int{4}}}, phy.TDD: {{[]int{1}, []int{5}}, {[]int{1}, []int{0}}}},
		8:  {phy.FDD: {{both, []int{4}}, {both, []int{9}}}, phy.TDD: {{both, []int{5}}, {both, []int{0}}}},
		16: {phy.FDD: {{both, []int{4, 9}}, {both, []int{0, 9}}}, phy.TDD: {{both, []int{0, 5}}, {both, []int{0, 5}}}},
	}
	repetitions := []int{0, 4, 8, 16, 4, 8, 16, 4, 8, 16, 4, 8, 16, 4, 8, 16, 4, 8, 16}
	sizes := []int{0, 208, 208, 208, 256, 256, 256, 328, 328, 328, 504, 504, 504, 712, 712, 712, 936, 936, 936}
	for prb, starts := range narrowbandStarts {
		var s []int
		for narrowband, start := range starts {
			if overlaps := 12*start < 6*prb+36 && 12*(start+6) > 6*prb-36; prb <= 15 || !overlaps {
				s = append(s, narrowband)
			}
		}
		m := map[int]int{6: 1, 15: 2, 25: 2, 50: 2, 75: 4, 100: 4}[prb]
		for value := 1; value <= MaxSIB1BR; value++ {
			for _, duplex := range []phy.Duplex{phy.FDD, phy.TDD} {
				for _, pci := range []int{0, 7, 250, 503} {
					cell := Cell{Cell: phy.Cell{PCI: pci, PRB: prb, Duplex: duplex}, BR: BRCell{SIB1: value}}
					require.Equal(t, []int{repetitions[value], sizes[value]}, []int{cell.BR.SIB1Repetitions(), cell.BR.SIB1Bits()})
					r := wide[repetitions[value]][duplex][pci%2]
					if prb <= 15 {
						r = narrow[duplex][pci%2]
					}
					var want, got [][2]int
					for at := TTI(240); at < 320; at++ {
						if slices.Contains(r.frames, at.SFN()%2) && slices.Contains(r.subframes, at.Subframe()) {
							i := len(want) % m
							want = append(want, [2]int{int(at), s[(pci%len(s)+i*(len(s)/m))%len(s)]})
						}
						if narrowband, ok := cell.SIB1BR(at); ok {
							got = append(got, [2]int{int(at), narrowband})
						}
					}
					require.Equal(t, want, got, "%+v", cell.Cell)
				}
			}
		}
	}
}

// TS 36.211 6.4.1 and 5.3.4, as they are written.
func TestHoppingFollowsTheSpecification(t *testing.T) {
	for duplex, intervals := range [][]int{phy.FDD: {1, 2, 4, 8, 16}, phy.TDD: {1, 5, 10, 20, 40}} {
		cell := Cell{Cell: phy.Cell{PRB: 75, Duplex: phy.Duplex(duplex)}}
		for _, n := range intervals {
			delta := duplex * (n - 2)
			for i0 := 10; i0 < 60; i0 += 7 {
				for i := i0; i < i0+100; i++ {
					h, j0 := Hopping{Interval: n, Narrowbands: 4, Offset: 5}, (i0+delta)/n
					require.Equal(t, (9+((i+delta)/n-j0)%4*5)%12, cell.DownlinkHop(h, 9, TTI(i0), TTI(i)))
					require.Equal(t, []int{9, (9 + 5) % 12}[(i/n-i0/n)%2], cell.UplinkHop(h, 9, TTI(i0), TTI(i)))
				}
			}
		}
	}
}

func TestRepetitionsArePostponedPastInvalidSubframes(t *testing.T) {
	cell := Cell{Cell: phy.Cell{PRB: 25, Duplex: phy.TDD}, TDD: TDDConfig{Known: true, Assignment: 1, SpecialSubframe: 4}}
	assert.Equal(t, Timing{Start: 4, Repetitions: 5}, cell.DownlinkSpan(2, 4)) // 4, 5, 6, 9
	assert.Equal(t, Timing{Start: 2, Repetitions: 6}, cell.UplinkSpan(0, 4))   // 2, 3, 7, 8
	cell.TDD.SpecialSubframe = 7                                               // too short for the MPDCCH
	assert.Equal(t, Timing{Start: 4, Repetitions: 6}, cell.DownlinkSpan(2, 4))

	cell = Cell{Cell: phy.Cell{PRB: 25}, MBSFN: MBSFNPattern{0: 1 << 1}}
	assert.Equal(t, Timing{Start: 0, Repetitions: 2}, cell.DownlinkSpan(0, 2))
	cell.BR.Subframes = 1<<1 | 1<<39 // the bitmap overrules MBSFN
	assert.Equal(t, Timing{Start: 1, Repetitions: 40}, cell.DownlinkSpan(0, 3))
}

// TS 36.331 5.2.3a.
func TestSIBRKeepsToItsWindowAndPattern(t *testing.T) {
	cell := Cell{Cell: phy.Cell{PRB: 50}, BR: BRCell{SIWindow: 60, SIRepetition: 4, SI: [MaxSIMessages]SIMessage{{16, 2, 208}, {32, 5, 208}}}}
	frames := map[int][]int{}
	for sfn := range 64 {
		if message, narrowband, ok := cell.SIBR(TTI(10*sfn + 3)); ok {
			frames[message] = append(frames[message], sfn)
			assert.Equal(t, []int{2, 5}[message], narrowband)
		}
	}
	assert.Equal(t, map[int][]int{0: {0, 4, 16, 20, 32, 36, 48, 52}, 1: {6, 10, 38, 42}}, frames)
}
