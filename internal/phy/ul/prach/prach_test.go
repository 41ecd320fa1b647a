package prach

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

var (
	fdd = &lte.Cell{Cell: phy.Cell{PRB: 25}}
	tdd = &lte.Cell{Cell: phy.Cell{PRB: 25, Duplex: phy.TDD}, TDD: lte.TDDConfig{Known: true, SpecialSubframe: 7}}
)

func TestSpectrumIsTheTransformOfTheSequence(t *testing.T) {
	for cell, index := range map[*lte.Cell]int{fdd: 3, tdd: 51} {
		c, err := New(cell, lte.PRACHConfig{ConfigIndex: index, RootSequence: 137, ZeroCorrelationZone: 6})
		require.NoError(t, err)
		got, size := make([]complex64, c.Length), float64(c.Length)
		for _, p := range []Preamble{c.Preambles[1], c.Preambles[63]} {
			c.Spectrum(got, p)
			for k := 0; k < c.Length; k += 23 {
				var want complex128
				for n := range c.Length {
					m := float64((n + p.Shift) % c.Length)
					want += cmplx.Rect(1/math.Sqrt(size), -math.Pi*float64(p.Root)*m*(m+1)/size-2*math.Pi*float64(n*k)/size)
				}
				require.InDelta(t, 0, cmplx.Abs(complex128(got[k])-want), 1e-4)
			}
		}
	}
}

func TestRootsFollowInLogicalOrderAndWrap(t *testing.T) {
	c, err := New(fdd, lte.PRACHConfig{RootSequence: 836})
	require.NoError(t, err)
	for i, root := range []int{229, 610, 129, 710, 140} {
		assert.Equal(t, root, c.Preambles[i].Root)
	}
	c, err = New(tdd, lte.PRACHConfig{ConfigIndex: 51, RootSequence: 137, ZeroCorrelationZone: 6})
	require.NoError(t, err)
	assert.Equal(t, Preamble{70, 120, 2}, c.Preambles[8])
	assert.Equal(t, Preamble{1, 0, 1}, c.Preambles[9])
}

// literalRestricted is C_v of TS 36.211 5.7.2.
func literalRestricted(du, ncs float64) (shifts []int) {
	const nzc = LongLength
	var nShift, dStart, nGroup, nBar float64
	switch {
	case ncs <= du && du < nzc/3.0:
		nShift = math.Floor(du / ncs)
		dStart = 2*du + nShift*ncs
		nGroup = math.Floor(nzc / dStart)
		nBar = max(math.Floor((nzc-2*du-nGroup*dStart)/ncs), 0)
	case nzc/3.0 <= du && du <= (nzc-ncs)/2:
		nShift = math.Floor((nzc - 2*du) / ncs)
		dStart = nzc - 2*du + nShift*ncs
		nGroup = math.Floor(du / dStart)
		nBar = min(max(math.Floor((du-nGroup*dStart)/ncs), 0), nShift)
	}
	for v := 0.0; v < nShift*nGroup+nBar; v++ {
		shifts = append(shifts, int(dStart*math.Floor(v/nShift)+math.Mod(v, nShift)*ncs))
	}
	return shifts
}

// The point of a restricted set is that no zone meets another, nor another's Doppler images.
func TestRestrictedSets(t *testing.T) {
	for config, zone := range restrictedZones {
		c, err := New(fdd, lte.PRACHConfig{ZeroCorrelationZone: config, HighSpeed: true})
		require.NoError(t, err)
		for root := 1; root < LongLength; root++ {
			var preambles [Count]Preamble
			var shifts []int
			var taken [LongLength]bool
			for _, p := range preambles[:c.shift(preambles[:], root)] {
				shifts = append(shifts, p.Shift)
				for i := range 3 * zone {
					at := (LongLength + p.Shift + i%zone + (i/zone-1)*p.Doppler) % LongLength
					if taken[at] {
						t.Fatalf("zones of %d overlap in root %d", zone, root)
					}
					taken[at] = true
				}
			}
			p := c.inverse(root)
			require.Equal(t, literalRestricted(float64(min(p, LongLength-p)), float64(zone)), shifts)
		}
	}
}

func TestBadConfigurationsAreNamed(t *testing.T) {
	for _, config := range []lte.PRACHConfig{{RootSequence: 838}, {RootSequence: -1}, {ZeroCorrelationZone: 16}, {ZeroCorrelationZone: 15, HighSpeed: true}} {
		_, err := New(fdd, config)
		assert.ErrorContains(t, err, "SIB2")
	}
	_, err := New(tdd, lte.PRACHConfig{ConfigIndex: 51, ZeroCorrelationZone: 7})
	assert.ErrorContains(t, err, "format 4")
}
