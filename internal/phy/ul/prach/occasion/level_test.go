package occasion

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

func levelOf(cell lte.Cell, config lte.CELevel, hop int) (*Level, error) {
	common := lte.Common{BR: lte.BRCommon{LevelCount: 1, PRACHHoppingOffset: hop}}
	common.BR.Levels[0] = config
	return NewLevel(&cell, &common, 0)
}

// Each row gives its subframes from TS 36.211 Tables 5.7.1-2 and -4, and follows the text of 5.7.1 from there.
func TestLevelsByTheText(t *testing.T) {
	const prbs, offset, hop = 50, 40, 14
	fdd, tdd := lte.Cell{Cell: phy.Cell{PRB: prbs}}, lte.Cell{Cell: phy.Cell{PRB: prbs, Duplex: phy.TDD}, TDD: lte.TDDConfig{Known: true, Assignment: 1}}
	for _, c := range []struct {
		cell          lte.Cell
		index, length int
		frames        string
		subframes     []int
	}{
		{fdd, 0, 1, "even", []int{1}}, {fdd, 3, 1, "any", []int{1}}, {fdd, 9, 1, "any", []int{1, 4, 7}}, {fdd, 22, 2, "any", []int{1, 6}},
		{fdd, 48, 3, "even", []int{1}}, {tdd, 1, 1, "odd", []int{3}}, {tdd, 6, 1, "any", []int{3, 8}},
	} {
		var allowed []lte.TTI
		for nf := range 1024 {
			for _, subframe := range c.subframes {
				if c.frames == "any" || c.frames == [...]string{"even", "odd"}[nf%2] {
					allowed = append(allowed, lte.TTI(10*nf+subframe))
				}
			}
		}
		for _, n := range []struct{ rep, start int }{{1, 0}, {8, 0}, {128, 0}, {2, 2}, {4, 32}, {64, 256}} {
			name := fmt.Sprint(c.index, n)
			l, err := levelOf(c.cell, lte.CELevel{ConfigIndex: c.index, FrequencyOffset: offset, Repetitions: n.rep, StartPeriod: n.start, PRACHHopping: true}, hop)
			require.NoError(t, err, name)
			from := lte.TTI(lte.SFNPeriod)
			for j := 0; ; j++ {
				number := j * n.rep
				if n.start > 0 {
					number = j*n.start + n.rep
				}
				if number > len(allowed)-n.rep {
					break
				}
				start := l.NextStart(from, 0)
				require.Equal(t, lte.SFNPeriod+allowed[number], start, name)
				require.Equal(t, lte.SFNPeriod+allowed[number+n.rep-1]+lte.TTI(c.length-1), l.End(start), name)
				from = start + 1
			}
			assert.GreaterOrEqual(t, l.NextStart(from, 0), lte.TTI(2*lte.SFNPeriod), name)
			for _, tti := range allowed[:8] {
				want, nf := offset, int(tti/10)
				if c.frames == "any" && nf%2 == 1 || c.frames != "any" && nf%4/2 == 1 {
					want = (offset + hop) % prbs
				}
				list, _ := l.At(tti, 0)
				assert.Equal(t, want, list[0].FirstPRB, name)
			}
		}
	}
}

func TestALevelThatCannotBe(t *testing.T) {
	cell := lte.Cell{Cell: phy.Cell{PRB: 25}}
	_, err := levelOf(cell, lte.CELevel{FrequencyOffset: 2, PRACHHopping: true}, 20)
	require.ErrorContains(t, err, "does not fit")
	_, err = NewLevel(&cell, new(lte.Common), 0)
	assert.ErrorContains(t, err, "no PRACH for CE level 0")
}

func TestRARNTIOfABLUE(t *testing.T) {
	assert.EqualValues(t, 1+4+10*0+60*(41%40), RNTIBR(414, 0))
	assert.EqualValues(t, 0x960, RNTIBR(399, 5), "the last of TS 36.321 Table 7.1-1")
}
