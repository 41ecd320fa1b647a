package enbtx_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

func beamformed(port, layers, bundle int) lte.Precoding {
	return lte.Precoding{Scheme: lte.Beamformed, Port: port, Layers: layers, Bundle: bundle}
}

// wholeBand assigns every block that keep allows.
func wholeBand(cell *lte.Cell, p lte.Precoding, qm int, keep func(prb int) bool) *lte.Assignment {
	a := &lte.Assignment{Identity: labUE, Precoding: p}
	for prb := range cell.PRB {
		if keep == nil || keep(prb) {
			a.PRBs[0].Add(prb)
			a.PRBs[1].Add(prb)
		}
	}
	a.TBs[0] = lte.TransportBlock{Enabled: true, Modulation: qm}
	a.TBs[1] = lte.TransportBlock{Enabled: p.Layers > 1 && p.Scheme != lte.TransmitDiversity, Codeword: 1, Modulation: qm}
	return a
}

func asTDD(cell *lte.Cell, special int) *lte.Cell {
	cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 1, SpecialSubframe: special}
	return cell
}

// The channel bits of TS 36.101 Annex A.3 were counted by others from the same clauses.
func TestChannelBitsOfTheReferenceChannels(t *testing.T) {
	mbsfn := gridtest.Cell(0, 50, 2)
	mbsfn.MBSFN[0] = 0b0111001110
	signals := func(ports, resource int, zero uint16) lte.CSIRSConfig {
		return lte.CSIRSConfig{Ports: ports, Resource: resource, Subframes: 2, ZeroPower: zero, ZeroSubframes: 3}
	}
	for name, c := range map[string]struct {
		cell    *lte.Cell
		p       lte.Precoding
		qm      int
		signals lte.CSIRSConfig
		want    map[lte.TTI]int
	}{
		"R.25 TDD":   {asTDD(gridtest.Cell(0, 50, 1), 4), beamformed(5, 1, 1), 2, lte.CSIRSConfig{}, map[lte.TTI]int{4: 12600, 1: 10356, 0: 10332}},
		"R.32 TDD":   {asTDD(gridtest.Cell(0, 50, 2), 4), beamformed(7, 2, 1), 4, lte.CSIRSConfig{}, map[lte.TTI]int{9: 24000, 6: 15744, 0: 19680}},
		"R.43-1 FDD": {mbsfn, beamformed(8, 1, 3), 2, signals(4, 0, 0x1000), map[lte.TTI]int{1: 13200, 4: 12000, 2: 12800, 8: 12800, 0: 9840}},
		"R.50 FDD":   {gridtest.Cell(0, 50, 2), beamformed(7, 1, 3), 6, signals(4, 3, 0x1000), map[lte.TTI]int{1: 36000, 7: 34800, 3: 34800, 0: 29520}},
		"R.51 FDD":   {gridtest.Cell(0, 50, 2), beamformed(7, 2, 3), 4, signals(2, 8, 0x2000), map[lte.TTI]int{1: 24000, 2: 23600, 3: 23200, 0: 19680}},
		"R.75 FDD":   {gridtest.Cell(0, 50, 2), beamformed(7, 4, 3), 4, signals(4, 3, 0x1000), map[lte.TTI]int{1: 43200, 2: 41600, 3: 41600, 0: 35424}},
	} {
		for tti, want := range c.want {
			centre := tti == 0 || tti%5 == 1 && c.cell.Duplex == phy.TDD && c.p.Port != 5
			a := wholeBand(c.cell, c.p, c.qm, func(prb int) bool { return !centre || prb <= 20 || prb >= 30 })
			a.Muted = csirs.Schedule{Cell: c.cell}.Muted(&lte.Dedicated{TransmissionMode: 9, CSIRS: c.signals}, tti)
			assert.Equal(t, want, pdsch.Bits(c.cell, tti, 2, a)[0], "%s, subframe %d", name, tti)
		}
	}
}

// TS 36.211 6.4: transmit diversity gives up a symbol whose elements do not pair up.
func TestDiversityLeavesOutSymbolsThatDoNotPair(t *testing.T) {
	cell := gridtest.Cell(0, 6, 2)
	for mask, perBlock := range map[uint16]int{1 << 9: 0, 1<<9 | 1<<3: 10, 3 << 8: 10, 3 << 9: 0, 3<<8 | 3<<2: 8, 0xfff: 0} {
		a := wholeBand(cell, lte.Precoding{Scheme: lte.TransmitDiversity, Layers: 2}, 2, nil)
		whole := pdsch.Bits(cell, 1, 2, a)[0]
		a.Muted[5] = mask
		assert.Equal(t, 2*6*(12-perBlock), whole-pdsch.Bits(cell, 1, 2, a)[0], "%012b", mask)
	}
}

// trial is one PDSCH with random bits, in a cell with CSI reference signals of both kinds.
type trial struct {
	cell      *lte.Cell
	a         *lte.Assignment
	dedicated lte.Dedicated
	config    pdsch.Config
	tx        *enbtx.Transmitter
	random    *rand.Rand
	coded     [lte.MaxCodewords][]byte
}

func newTrial(t testing.TB, cell *lte.Cell, a *lte.Assignment, seed uint64) *trial {
	tx, err := enbtx.NewTransmitter(cell, 2048)
	require.NoError(t, err)
	r := &trial{cell: cell, a: a, tx: tx, random: rand.New(rand.NewPCG(seed, 1)), dedicated: lte.Dedicated{TransmissionMode: 9}}
	r.config = pdsch.Config{ControlSymbols: 2, PA: -3, PB: int(seed % 4), Beams: new([lte.MaxPRB]codebook.Matrix)}
	if a.Port != 5 {
		r.dedicated.CSIRS = lte.CSIRSConfig{Ports: 1 << (seed % 4), Resource: int(seed % 3), Subframes: 4, ZeroPower: 0x1400, ZeroSubframes: int(3 + seed%2)}
	}
	return r
}

func (r *trial) begin(t testing.TB, tti lte.TTI) (bits int) {
	require.NoError(t, r.tx.Begin(tti, 2))
	r.a.Muted = csirs.Schedule{Cell: r.cell}.Muted(&r.dedicated, tti)
	for codeword, g := range pdsch.Bits(r.cell, tti, 2, r.a) {
		r.coded[codeword] = make([]byte, g)
		for i := range g {
			r.coded[codeword][i] = byte(r.random.Uint32() & 1)
		}
	}
	for prb := range r.cell.PRB {
		first, end := codebook.Size(r.cell.Ports, r.a.Layers)
		switch beam := &r.config.Beams[prb]; {
		case first == end:
			*beam = codebook.Matrix{{[]complex64{1, -1i}[r.random.IntN(2)]}}
		case prb%max(r.a.Bundle, 1) == 0:
			*beam = *codebook.Precoder(r.cell.Ports, r.a.Layers, first+r.random.IntN(end-first))
		default:
			*beam = r.config.Beams[prb-1]
		}
	}
	return len(r.coded[0])
}

func (r *trial) errors(t testing.TB, l *listener) (wrong int) {
	llr, err := l.shared.Demodulate(l.estimator, r.a, r.config)
	require.NoError(t, err)
	for codeword, sent := range r.coded {
		require.Len(t, llr[codeword], len(sent))
		for i, bit := range sent {
			if llr[codeword][i] == 0 || llr[codeword][i] < 0 != (bit == 1) {
				wrong++
			}
		}
	}
	return wrong
}

// eachLayout visits every scheme in cells of each cyclic prefix and duplex, with every special subframe.
func eachLayout(t *testing.T, visit func(t *testing.T, r *trial, tti []lte.TTI)) {
	seed := uint64(0)
	for _, cp := range []phy.CyclicPrefix{phy.NormalCP, phy.ExtendedCP} {
		for special := -1; special < lte.SpecialSubframeConfigurations(cp); special++ {
			for _, p := range []lte.Precoding{
				beamformed(5, 1, 1), beamformed(8, 1, 1), beamformed(7, 2, 2), beamformed(7, 3, 2), beamformed(7, 4, 3),
				{Scheme: lte.SinglePort, Layers: 1}, {Scheme: lte.TransmitDiversity, Layers: 2}, {Scheme: lte.TransmitDiversity, Layers: 4},
				{Scheme: lte.LargeDelayCDD, Layers: 2}, {Scheme: lte.ClosedLoop, Layers: 1, Codebook: 3, HalfPower: true},
			} {
				seed++
				cell, subframes := gridtest.Cell(int(seed), 15, max(2<<(seed/10%2), p.Layers+p.Layers/3%2*(4-p.Layers))), []lte.TTI{0, 2, 3, 4, 5}
				if p.Scheme == lte.TransmitDiversity {
					cell.Ports = p.Layers
				}
				cell.CP, cell.MBSFN[0] = cp, 1<<3
				if special >= 0 {
					cell, subframes = asTDD(cell, special), []lte.TTI{0, 1, 4, 5}
				}
				if cp == phy.ExtendedCP && p.Scheme == lte.Beamformed && p.Layers > 2 || special > 0 && p.Scheme != lte.Beamformed {
					continue
				}
				t.Run(fmt.Sprint(cp, special, p), func(t *testing.T) {
					visit(t, newTrial(t, cell, wholeBand(cell, p, 4, func(prb int) bool { return prb != 1 }), seed), subframes)
				})
			}
		}
	}
}

func occupied(grids []*grid.Grid) map[[2]int]bool {
	set := map[[2]int]bool{}
	for _, g := range grids {
		for l, row := range g {
			for k := range row.Re {
				if row.At(k) != 0 {
					set[[2]int{l, k}] = true
				}
			}
		}
	}
	return set
}

func TestNoTwoChannelsShareAnElement(t *testing.T) {
	eachLayout(t, func(t *testing.T, r *trial, subframes []lte.TTI) {
		for _, tti := range subframes {
			if r.begin(t, tti) == 0 {
				continue
			}
			signals, shared := grid.NewSet(r.cell.Ports, r.cell.PRB), grid.NewSet(r.cell.Ports, r.cell.PRB)
			csirs.Schedule{Cell: r.cell}.Put(signals, tti, &r.dedicated)
			require.NoError(t, pdsch.NewMapper(r.cell).Add(shared, tti, r.a, r.config, r.coded))
			parts := []map[[2]int]bool{occupied(r.tx.Grids()), occupied(signals), occupied(shared)}
			for i, part := range parts {
				for at := range part {
					if parts[(i+1)%3][at] || i == 2 && r.a.Muted[at[0]]>>(at[1]%12)&1 != 0 {
						require.Failf(t, "shared element", "part %d at %v in subframe %d", i, at, tti)
					}
				}
			}
		}
	})
}

func TestEveryLayoutArrivesWithoutABitError(t *testing.T) {
	eachLayout(t, func(t *testing.T, r *trial, subframes []lte.TTI) {
		air, l := gridtest.New(r.cell, gridtest.Config{Antennas: r.cell.Ports, SNR: 40}), newListener(r.cell, r.cell.Ports)
		for _, tti := range subframes {
			bits := r.begin(t, tti)
			if short := r.cell.DownlinkSymbols(tti); bits == 0 || short == 3 || short == 5 && r.a.Port != 5 {
				continue
			}
			require.NoError(t, r.tx.PDSCH(r.a, r.config, r.coded))
			csirs.Schedule{Cell: r.cell}.Put(r.tx.Grids(), tti, &r.dedicated)
			l.estimator.Update(air.Carry(r.tx.Grids(), tti))
			assert.Zero(t, r.errors(t, l), "subframe %d", tti)
		}
	})
}

// Only a semi-persistent format 1A puts port 5 on distributed VRBs (TS 36.213 Table 7.1-6).
func TestPort5OnDistributedBlocks(t *testing.T) {
	config, id := lte.Dedicated{TransmissionMode: 7}, lte.Identity{RNTI: 0x47, Kind: lte.KindSPS}
	for seed, cell := range []*lte.Cell{gridtest.Cell(1, 25, 1), gridtest.Cell(2, 50, 2), asTDD(gridtest.Cell(3, 15, 2), 4), asTDD(gridtest.Cell(4, 25, 2), 1)} {
		if seed == 1 {
			cell.CP = phy.ExtendedCP
		}
		m := dci.Message{Format: dci.Format1A, SPS: true, Distributed: true, Resources: dci.RIV(cell.PRB, 1, 7), TBs: [2]dci.TB{{MCS: 12}}}
		air, l := gridtest.New(cell, gridtest.Config{Antennas: 2, Delays: []float64{0, 0.5}, Doppler: 30, SNR: 35}), newListener(cell, 2)
		for _, tti := range []lte.TTI{0, 1, 4, 5} {
			a, err := m.Assignment(cell, &config, id, tti)
			if cell.DownlinkSymbols(tti) == 9 {
				assert.ErrorIs(t, err, dci.ErrBeamformed, "TS 36.213 7.1 rules out special subframes 1 and 6")
				continue
			}
			require.NoError(t, err)
			require.NotEqual(t, a.PRBs[0], a.PRBs[1])
			r := newTrial(t, cell, &a, uint64(seed))
			r.begin(t, tti)
			require.NoError(t, r.tx.PDSCH(r.a, r.config, r.coded))
			require.NoError(t, r.tx.Fill(r.config))
			l.estimator.Update(air.Carry(r.tx.Grids(), tti))
			assert.Zero(t, r.errors(t, l), "%v, subframe %d", cell.Cell, tti)
		}
	}
}

func TestASecondUserOnTheOtherPortIsRemoved(t *testing.T) {
	cell := gridtest.Cell(5, 15, 2)
	air := gridtest.New(cell, gridtest.Config{Antennas: 2, SNR: 35})
	first, second := newTrial(t, cell, wholeBand(cell, beamformed(7, 1, 1), 6, nil), 1), newTrial(t, cell, wholeBand(cell, beamformed(8, 1, 1), 4, nil), 5)
	first.begin(t, 1)
	second.begin(t, 1)
	for prb := range cell.PRB {
		first.config.Beams[prb], second.config.Beams[prb] = *codebook.Precoder(2, 1, prb%4), *codebook.Precoder(2, 1, (prb+2)%4)
	}
	require.NoError(t, first.tx.PDSCH(first.a, first.config, first.coded))
	require.NoError(t, first.tx.PDSCH(second.a, second.config, second.coded))
	l := newListener(cell, 2)
	l.estimator.Update(air.Carry(first.tx.Grids(), 1))
	assert.Zero(t, first.errors(t, l))
	assert.Zero(t, second.errors(t, l))
}

// BenchmarkModes demodulates 64QAM on 20 MHz, from the grid to soft bits.
func BenchmarkModes(b *testing.B) {
	for _, c := range []struct {
		name string
		p    lte.Precoding
	}{
		{"TM4/2", lte.Precoding{Scheme: lte.ClosedLoop, Layers: 2, Codebook: 1}}, {"TM7/1", beamformed(5, 1, 1)},
		{"TM8/2", beamformed(7, 2, 1)}, {"TM9/2", beamformed(7, 2, 2)}, {"TM9/4", beamformed(7, 4, 2)},
	} {
		b.Run(c.name, func(b *testing.B) {
			antennas := max(c.p.Layers, 2)
			cell := gridtest.Cell(1, 100, antennas)
			r, l := newTrial(b, cell, wholeBand(cell, c.p, 6, nil), 1), newListener(cell, antennas)
			r.begin(b, 1)
			require.NoError(b, r.tx.PDSCH(r.a, r.config, r.coded))
			s := gridtest.New(cell, gridtest.Config{Antennas: antennas, SNR: 35}).Carry(r.tx.Grids(), 1)
			b.ReportAllocs()
			for b.Loop() {
				s.TTI += 10
				l.estimator.Update(s)
				_, _ = l.shared.Demodulate(l.estimator, r.a, r.config)
			}
		})
	}
}
