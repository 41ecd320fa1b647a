package lte

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// A row has a digit for each subframe, or a dash. Most of these tables look back from where the code's look ahead.
type table [TDDConfigurations]string

func (rows table) each(visit func(f *Frame, n TTI, k int)) {
	for assignment, row := range rows {
		for subframe, digit := range row {
			if digit != '-' {
				visit(&tddFrames[assignment], TTI(20+subframe), int(digit-'0'))
			}
		}
	}
}

func TestPHICHAnswersThePUSCHOfTable831(t *testing.T) {
	answered := 0
	table{"74---74---", "-4--6-4--6", "---6----6-", "6-------66", "--------66", "--------6-", "64---74--6"}.each(func(f *Frame, n TTI, k int) {
		pusch := n - TTI(k)
		assert.Equal(t, []int{k, 0}, []int{f.PHICHDelay[pusch.Subframe()], f.PHICHIndex(pusch)}, "%s %v", f.Kinds, n)
		answered++
	})
	// TS 36.213 8.3: the second resource of configuration 0 answers subframe i-6.
	table{"6----6----"}.each(func(f *Frame, n TTI, k int) {
		pusch := n - TTI(k)
		assert.Equal(t, []int{k, 1}, []int{f.PHICHDelay[pusch.Subframe()], f.PHICHIndex(pusch)})
		answered++
	})
	for _, f := range tddFrames {
		answered -= strings.Count(f.Kinds, "U")
	}
	assert.Zero(t, answered)
}

// The grant's DAI must count every assignment that its PUSCH acknowledges.
func TestGrantComesFromTheSubframeOfTable73Y(t *testing.T) {
	table{1: "--64---64-", 2: "--4----4--", 3: "--444-----", 4: "--44------", 5: "--4-------", 6: "--775--77-"}.each(func(f *Frame, n TTI, k int) {
		for dai := range 4 {
			subframes, count := f.GrantedSubframes(n-TTI(k), dai)
			assert.Equal(t, []TTI{n}, subframes[:count], f.Kinds)
		}
		for _, assigned := range f.AckSet[n.Subframe()] {
			assert.GreaterOrEqual(t, assigned, k, f.Kinds)
		}
	})
}

func TestUplinkIndex(t *testing.T) {
	// TS 36.213 8: the high bit grants n+k of Table 8-2, and the low bit n+7.
	table{"46---46---"}.each(func(f *Frame, n TTI, k int) {
		for index, want := range [][]TTI{{}, {n + 7}, {n + TTI(k)}, {n + TTI(k), n + 7}} {
			subframes, count := f.GrantedSubframes(n, index)
			assert.Equal(t, want, subframes[:count])
		}
	})
}

// Table 7-1 follows from the timing: a process is busy from its PDSCH until four subframes after its feedback.
func TestDownlinkProcessesAreJustEnough(t *testing.T) {
	for _, f := range allFrames() {
		var busy [60]int
		for n := range TTI(40) {
			if ack, _, ok := f.AckSubframe(n); ok {
				for i := n; i < ack+ReplyDelay; i++ {
					busy[i]++
				}
			}
		}
		most := 0
		for _, count := range busy {
			most = max(most, count)
		}
		assert.Equal(t, most, f.DownlinkProcesses, f.Kinds)
	}
}
