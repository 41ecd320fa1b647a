package lte

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/phy"
)

// TS 36.213 8.0: the PHICH of a bundle's last subframe, in n-l, adjusts the bundle that a grant in n would.
func TestABundleIsRepeatedAsTable82aSays(t *testing.T) {
	repeats := func(f *Frame, first, next TTI) {
		assert.Equal(t, f.BundlePlace(first, f.BundleRoundTrip(false)), f.BundlePlace(next, f.BundleRoundTrip(false)), "%s from %d", f.Kinds, first)
		assert.Equal(t, BundleSize, f.Transmission(first, next, f.BundleRoundTrip(false)))
	}
	repeats(&fddFrame, 23, 23+3+4+5+4)
	tested := 0
	table{0: "96---96---", 1: "-2--3-2--3", 6: "55---66--8"}.each(func(f *Frame, n TTI, l int) {
		for first := range n + 20 {
			last := f.UplinkAfter(first, BundleSize-1)
			if !f.HasUplink(first) || last+TTI(f.PHICHDelay[last.Subframe()]) != n+20-TTI(l) {
				continue
			}
			k := f.GrantDelay[n.Subframe()]
			if f.PHICHIndex(last) == 1 {
				k = 7
			}
			repeats(f, first, n+20+TTI(k))
			tested++
		}
	})
	assert.Equal(t, 6+4+5, tested, "a bundle from each uplink subframe")
}

func TestBundlesHaveTheProcessesOfTable81(t *testing.T) {
	assert.Equal(t, 4, fddFrame.BundleRoundTrip(false)/BundleSize)
	// With e-HARQ-Pattern, the PHICH in subframe n-1 starts a bundle in n+4.
	assert.Equal(t, BundleSize-1+fddFrame.PHICHDelay[0]+1+4, fddFrame.BundleRoundTrip(true))
	for assignment, want := range []int{3, 2, 0, 0, 0, 0, 3} {
		f := &tddFrames[assignment]
		assert.Equal(t, want > 0, f.HasBundling())
		if want > 0 {
			assert.Equal(t, want, 2*f.UplinkProcesses/BundleSize)
		}
	}
}

func tddCell(assignment int) *Cell {
	return &Cell{Cell: phy.Cell{Duplex: phy.TDD}, TDD: TDDConfig{Known: true, Assignment: assignment}}
}

func occasions(r Recurrence, until TTI) (list []TTI) {
	for t := range until {
		if r.Due(t) {
			list = append(list, t)
		}
	}
	return list
}

// TS 36.321 Table 7.4-1, as the subframe of every other grant.
func TestTwoIntervalsKeepToUplinkSubframes(t *testing.T) {
	table{"--234--789", "--32---87-", "--7----2--", "--342-----", "--32------", "--2-------", "--234--78-"}.each(func(f *Frame, n TTI, other int) {
		for assignment := range TDDConfigurations {
			if cell := tddCell(assignment); cell.Frame() == f {
				second := n - n%10 + 30 + TTI(other)
				assert.Equal(t, []TTI{n, second, n + 60, second + 60}, occasions((&SPSUplink{Interval: 32, TwoIntervals: true}).From(cell, n), 130))
				assert.True(t, f.HasUplink(second))
			}
		}
	})
}

func TestConfiguredAssignments(t *testing.T) {
	c, fdd := SPSDownlink{Interval: 128, Processes: 3}, new(Cell)
	assert.Equal(t, []TTI{9, 137, 265}, occasions(c.From(fdd, 9), 300))
	assert.Equal(t, []TTI{9, 129, 249}, occasions(c.From(tddCell(1), 9), 300))
	// floor(CURRENT_TTI/interval) modulo the processes, where CURRENT_TTI wraps with the SFN.
	assert.Equal(t, []int{0, 1, 2, 0, 1, 0}, []int{
		c.Process(fdd, 127), c.Process(fdd, 128), c.Process(fdd, 383), c.Process(fdd, 384), c.Process(fdd, 10239), c.Process(fdd, 10240),
	})
	assert.Equal(t, 1, c.Process(tddCell(1), 120))
}
