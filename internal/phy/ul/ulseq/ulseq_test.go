package ulseq

import (
	"math"
	"math/big"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/phy"
)

// literal is r_u,v^(α)(n) of TS 36.211 5.5.1.
func literal(length, u, v int, alpha float64, n int) complex128 {
	shift := cmplx.Rect(1, alpha*float64(n))
	switch length {
	case 12:
		return shift * cmplx.Rect(1, float64(phases12[u][n])*math.Pi/4)
	case 24:
		return shift * cmplx.Rect(1, float64(phases24[u][n])*math.Pi/4)
	}
	prime := length - 1
	for !big.NewInt(int64(prime)).ProbablyPrime(0) {
		prime--
	}
	if length < 72 {
		v = 0
	}
	qBar, m := float64(prime)*float64(u+1)/31, float64(n%prime)
	q := math.Floor(qBar+0.5) + float64(v)*math.Pow(-1, math.Floor(2*qBar))
	return shift * cmplx.Rect(1, -math.Pi*q*m*(m+1)/float64(prime))
}

// sum returns the number that some bits of a Gold sequence spell, lowest first.
func sum(cInit, first, count int) (value int) {
	c := make([]byte, first+count)
	gold.Bits(c, uint32(cInit))
	for i := range count {
		value += int(c[first+i]) << i
	}
	return value
}

func TestSRSENBHopsSequencesBesideGroups(t *testing.T) {
	const pci, assignment = 384, 23
	config := lte.PUSCHCommon{GroupHopping: true, SequenceHopping: true, GroupAssignment: assignment}
	s := New(&lte.Cell{Cell: phy.Cell{PCI: pci, PRB: 6}}, &lte.Common{PUSCH: config, Departures: lte.SRSENB()})
	for slot, h := range s.slots {
		require.Equal(t, (sum(pci/30, 8*slot, 8)+pci+assignment)%30, h.puschGroup)
		require.Equal(t, sum(pci/30*32+(pci+assignment)%30, slot, 1), h.number)
	}
}

func TestSequencesFollowTheSpecification(t *testing.T) {
	rng := codingtest.Rand(1)
	for range 40 {
		cell := lte.Cell{Cell: phy.Cell{PCI: rng.IntN(504), PRB: 100}, UplinkCP: phy.CyclicPrefix(rng.IntN(2))}
		config := lte.PUSCHCommon{GroupHopping: rng.IntN(2) == 0, SequenceHopping: rng.IntN(4) > 0, GroupAssignment: rng.IntN(30), CyclicShift: rng.IntN(8)}
		s, symbols := New(&cell, &lte.Common{PUSCH: config}), lte.SlotSymbols(cell.UplinkCP)
		for width := 1; width <= 100; width++ {
			if !fft.Supported(width) {
				continue
			}
			slot, field, symbol := rng.IntN(20), rng.IntN(8), rng.IntN(symbols)
			hop, v, shared := 0, 0, (cell.PCI%30+config.GroupAssignment)%30
			if config.GroupHopping {
				hop = sum(cell.PCI/30, 8*slot, 8) % 30
			} else if config.SequenceHopping {
				v = sum(cell.PCI/30*32+shared, slot, 1)
			}
			got := make([]complex64, 12*width)
			check := func(name string, u int, alpha float64) {
				for _, n := range []int{1, 11, rng.IntN(len(got)), len(got) / 2, len(got) - 1} {
					require.InDelta(t, 0, cmplx.Abs(complex128(got[n])-literal(len(got), u, v, alpha, n)), 1e-4, "%s of %d PRB at %d", name, width, n)
				}
			}
			s.PUSCH(got, slot, field)
			shift := cellShifts[config.CyclicShift] + grantShifts[field] + sum(cell.PCI/30*32+shared, 8*symbols*slot, 8)
			check("PUSCH", (hop+shared)%30, 2*math.Pi*float64(shift%12)/12)
			s.SRS(got, slot, 3*field)
			check("SRS", (hop+cell.PCI%30)%30, 2*math.Pi*float64(field)/8)
			got = got[:12]
			s.PUCCH(got, slot, symbol, field)
			check("PUCCH", (hop+cell.PCI%30)%30, 2*math.Pi*float64((sum(cell.PCI, 8*symbols*slot+8*symbol, 8)+field)%12)/12)
		}
	}
}
