package brpdsch_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/ltem/brpdsch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/phy"
)

func newCell(duplex phy.Duplex, ports int) *lte.Cell {
	return &lte.Cell{
		Cell: phy.Cell{PCI: 101, PRB: 15, Ports: ports, Duplex: duplex, PHICHSixths: 6}, TDD: lte.TDDConfig{Known: true, Assignment: 2, SpecialSubframe: 4},
		BR: lte.BRCell{StartSymbol: 3, RepeatsPBCH: true},
	}
}

func assignment(cell *lte.Cell, kind lte.RNTIKind, mode lte.CEMode, start lte.TTI, repetitions, rv int) *lte.Assignment {
	prbs := lte.NarrowbandSet(cell.PRB, 0)
	a := &lte.Assignment{
		Identity: lte.Identity{RNTI: 0x1234, Kind: kind}, At: cell.DownlinkSpan(start, repetitions), PRBs: [2]lte.PRBSet{prbs, prbs},
		Precoding: lte.Precoding{Layers: cell.Ports}, BR: lte.Repetition{Mode: mode, Count: repetitions, Hopping: lte.Hopping{Interval: 1 + 4*int(cell.Duplex), Narrowbands: 2, Offset: 1}},
	}
	if cell.Ports > 1 {
		a.Scheme = lte.TransmitDiversity
	}
	a.TBs[0] = lte.TransportBlock{Enabled: true, Modulation: 2, Bits: 328, RV: rv}
	return a
}

func randomTB(random *rand.Rand, bits int) []byte {
	tb := make([]byte, bits/8)
	for i := range tb {
		tb[i] = byte(random.Uint32())
	}
	return tb
}

// One port's grid is built here from TS 36.211 6.3.1 and 6.4.1 and TS 36.213 7.1.6.4A and 7.1.7.1, element by element.
func TestRepetitionsFollowTheSpecification(t *testing.T) {
	tb := randomTB(rand.New(rand.NewPCG(1, 1)), 328)
	for _, duplex := range []phy.Duplex{phy.FDD, phy.TDD} {
		for _, c := range []struct {
			kind  lte.RNTIKind
			mode  lte.CEMode
			rvDCI int
		}{{lte.KindC, lte.ModeA, 3}, {lte.KindC, lte.ModeB, 0}, {lte.KindPaging, lte.ModeA, 0}} {
			cell := newCell(duplex, 1)
			a := assignment(cell, c.kind, c.mode, 27, 32, c.rvDCI)
			with, err := enbtx.NewTransmitter(cell, 256)
			require.NoError(t, err)
			without, _ := enbtx.NewTransmitter(cell, 256)
			nAcc, iDelta, delta := 1, 0, 0
			switch blocks := c.mode == lte.ModeB || c.kind == lte.KindPaging; {
			case blocks && duplex == phy.FDD:
				nAcc = 4
			case blocks:
				nAcc, iDelta, delta = 10, 8, 2
			}
			i0 := int(a.At.Start)
			for i := i0; i <= int(a.At.End())+1; i++ {
				at, special := lte.TTI(i), duplex == phy.TDD && i%5 == 1
				require.NoError(t, with.Begin(at, 2))
				require.NoError(t, without.Begin(at, 2))
				require.NoError(t, with.RepeatedPDSCH(a, pdsch.Config{}, tb, 25344))
				want := without.Grids()[0]
				if sent := i <= int(a.At.End()) && (duplex == phy.FDD || i%5 != 2) && (!special || nAcc == 1); sent {
					first, end := 3, 14
					if special {
						first, end = 2, 12
					}
					j := ((i0-delta)%nAcc + i - i0) / nAcc
					rv := []int{0, 2, 3, 1}[(j+c.rvDCI)%4]
					seed := 0x1234<<14 + (i+iDelta)/nAcc*nAcc%10<<9 + cell.PCI
					narrowband := cell.DownlinkHop(a.BR.Hopping, 0, a.At.Start, at)
					mapLiterally(t, want, cell, i%10, 12*[]int{1, 8}[narrowband], first, end, tb, rv, seed)
				}
				for l, row := range want {
					require.InDeltaSlice(t, row.Re, with.Grids()[0][l].Re, 1e-6, "%v %+v in %v, symbol %d", duplex, c, at, l)
					require.InDeltaSlice(t, row.Im, with.Grids()[0][l].Im, 1e-6)
				}
			}
		}
	}
}

func mapLiterally(t *testing.T, g *grid.Grid, cell *lte.Cell, subframe, lowest, first, end int, tb []byte, rv, seed int) {
	t.Helper()
	// The symbols whose central 72 subcarriers have the PSS, the SSS, the PBCH or its repetitions.
	taken := map[phy.Duplex]map[int]uint{
		phy.FDD: {0: 0b11_1111_1111_1000, 5: 0b110_0000, 9: 0b11_1111_1111_1000},
		phy.TDD: {0: 0b11_1111_1111_1000, 1: 0b100, 5: 1 << 13, 6: 0b100},
	}[cell.Duplex][subframe]
	var places [][2]int
	for l := first; l < end; l++ {
		for k := lowest; k < lowest+72; k++ {
			if v, has := map[int]int{0: 0, 4: 3}[l%7]; !has || k%6 != (v+cell.PCI)%6 {
				places = append(places, [2]int{l, k})
			}
		}
	}
	bits, scrambling := make([]byte, 2*len(places)), make([]byte, 2*len(places))
	require.NoError(t, transport.NewEncoder().Encode(bits, tb, transport.Params{Size: 8 * len(tb), G: len(bits), Qm: 2, RV: rv}))
	gold.Bits(scrambling, uint32(seed))
	level := func(i int) float32 { return (1 - 2*float32(bits[i]^scrambling[i])) / math.Sqrt2 }
	for i, p := range places {
		if taken>>p[0]&1 == 0 || p[1] < 90-36 || p[1] >= 90+36 {
			g[p[0]].Set(p[1], complex(level(2*i), level(2*i+1)))
		}
	}
}

// TS 36.321 5.3.1: RV = ceiling(3/2 k) modulo 4.
func TestBroadcastsHaveTheirRedundancyVersions(t *testing.T) {
	version := func(cell *lte.Cell, a *lte.Assignment) int {
		one, _ := brpdsch.In(cell, a, a.At.Start)
		return one.TBs[0].RV
	}
	formula := func(k int) int { return int(math.Ceil(1.5*float64(k%4))) % 4 }
	for value := 1; value <= 3; value++ {
		cell := &lte.Cell{Cell: phy.Cell{PCI: 1, PRB: 50, Ports: 2}, BR: lte.BRCell{SIB1: value, StartSymbol: 1, SIWindow: 20, SIRepetition: 1}}
		cell.BR.SI[0], cell.BR.SI[1] = lte.SIMessage{Period: 8, Bits: 208}, lte.SIMessage{Period: 8, Narrowband: 1, Bits: 504}
		sib1s := 0
		for at := lte.TTI(800); at < 880; at++ {
			sib1, hasSIB1 := brpdsch.SIB1(cell, at)
			if hasSIB1 {
				sib1s++
				assert.Equal(t, formula([]int{at.SFN() / 2, at.SFN(), 10*at.SFN() + at.Subframe()}[value-1]), version(cell, &sib1))
				_, first := brpdsch.In(cell, &sib1, at)
				assert.Equal(t, 3, first)
			}
			if a, message, ok := brpdsch.SI(cell, at); ok {
				assert.Equal(t, formula(int(at)-800-20*message), version(cell, &a))
				assert.False(t, hasSIB1 && a.PRBs[0].Meets(sib1.PRBs[0]), "SIB1-BR displaces an SI message")
			}
		}
		assert.Equal(t, 2<<value, sib1s)
	}
}

func TestRepetitionsDecodeWhereOneSubframeCannot(t *testing.T) {
	const deviation = 2.8 // of each part: an SNR of -12 dB
	random := rand.New(rand.NewPCG(2, 2))
	for _, duplex := range []phy.Duplex{phy.FDD, phy.TDD} {
		for _, ports := range []int{1, 2, 4} {
			cell := newCell(duplex, ports)
			a, tb := assignment(cell, lte.KindRA, lte.ModeB, 20, 32, 0), randomTB(random, 328)
			tx, err := enbtx.NewTransmitter(cell, 256)
			require.NoError(t, err)
			rx := receiver.New(cell, 1, transport.NewDecoder(), new(transport.Pool), func(err error) { t.Error(err) })
			var sum receiver.Repetitions
			for at := range a.At.End() + 1 {
				require.NoError(t, tx.Begin(at, 2))
				require.NoError(t, tx.RepeatedPDSCH(a, pdsch.Config{PB: min(ports-1, 1)}, tb, 0))
				s := grid.NewSubframe(cell, 1)
				s.TTI = at
				for l, row := range s.Antennas[0] {
					for k := range row.Re {
						row.Set(k, complex64(complex(deviation*random.NormFloat64(), deviation*random.NormFloat64())))
					}
					for _, g := range tx.Grids() {
						row.Add(row, g[l])
					}
				}
				if rx.BeginBR(s) {
					rx.Collect(&sum, a)
				}
				if at == a.At.Start {
					assert.Nil(t, rx.DecodeRepeatedBroadcast(&sum, a))
				}
			}
			assert.Equal(t, tb, rx.DecodeRepeatedBroadcast(&sum, a), "%v with %d ports", duplex, ports)
		}
	}
}
