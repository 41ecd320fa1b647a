package csi

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// bench is a Reporter that hears a cell's reference signals.
type bench struct {
	*Reporter
	air   *gridtest.Channel
	table *crs.Table
	grids []*grid.Grid
	now   lte.TTI
	// paths, if set, leads each port of a resource of eMIMO-Type to the cell's antennas.
	paths func(entry, antenna, port int) complex64
}

func newBench(cell *lte.Cell, d *lte.Dedicated, layers int, air gridtest.Config) *bench {
	b := &bench{Reporter: NewMeter(cell, chest.New(cell, air.Antennas)).NewReporter(), air: gridtest.New(cell, air), table: crs.New(cell.Cell), grids: grid.NewSet(cell.Ports, cell.PRB)}
	b.meter.PB = min(cell.Ports-1, 1)
	b.Configure(d, layers)
	return b
}

func (b *bench) hear(subframes int) *bench {
	for range subframes {
		b.now++
		for port, g := range b.grids {
			g.Clear()
			if port < b.cell.Ports {
				b.table.Put(g, port, b.now.Subframe(), b.cell.Symbols())
			}
		}
		b.putSignals()
		b.meter.estimator.Update(b.air.Carry(b.grids, b.now))
		b.meter.Update()
		b.Observe()
		b.meter.AfterReply()
	}
	return b
}

func (b *bench) putSignals() {
	schedule, e := csirs.Schedule{Cell: b.cell}, b.config.CSI.EMIMO
	if e == nil {
		schedule.Put(b.grids, b.now, &b.config)
		return
	}
	for entry := range e.Count {
		c := b.config.ResourceSignals(entry)
		if e.Aperiodic {
			c = csirs.Once(c, b.now)
		}
		if b.paths == nil {
			schedule.PutSignals(b.grids, b.now, &c, b.config.PA)
		} else {
			schedule.PutThrough(b.grids, b.now, &c, b.config.PA, func(antenna, port, _ int) complex64 { return b.paths(entry, antenna, port) })
		}
	}
}

func (b *bench) ask() *Report {
	b.Report(b.now+lte.ReplyDelay, request)
	return b.Sent()
}

var multipath = []float64{0, 0.3, 0.9}

func TestTheENBReadsWhatTheUEMeant(t *testing.T) {
	types := map[Type]bool{}
	for seed := range uint64(160) {
		random := rand.New(rand.NewPCG(seed, 2))
		cell, d, layers := anyConfiguration(random)
		b := newBench(cell, d, layers, gridtest.Config{Antennas: 1 << random.IntN(3), Delays: multipath, SNR: 30 * random.Float64(), Seed: seed})
		eNB := linkFor(cell, d, layers)
		for tti := lte.TTI(10); tti < 60; tti++ {
			if tti%25 == 11 {
				b.hear(2) // the first report comes before any subframe
			}
			p := []*lte.PUSCH{request, nil, nil, nil}[random.IntN(4)]
			sent := b.Report(tti, p)
			sizes, byRI, ok := eNB.Expect(tti, p)
			require.Equal(t, sent != nil, ok)
			if !ok || random.IntN(8) == 0 {
				continue // dropped for a scheduling request
			}
			meant, read := *b.Sent(), eNB.Read(tti, p, sent)
			if sizes.Aperiodic {
				ri, _ := strconv.ParseUint("0"+spell(sent.RI[:sent.RIBits]), 2, 8)
				sizes.CQIBits = int(byRI[ri])
			}
			require.Equal(t, [2]int{sizes.RIBits, sizes.CQIBits}, [2]int{sent.RIBits, sent.CQIBits})
			require.Equal(t, [4]any{meant.Type, meant.CRI, meant.Rank, meant.PTI}, [4]any{read.Type, read.CRI, read.Rank, read.PTI}, seed)
			_, restricted := b.candidates(meant.Type, meant.Rank)
			for prb := range cell.PRB {
				want := meant.At(prb)
				if b.hidesPMI {
					want.PMI = read.At(prb).PMI
				}
				if want != read.At(prb) || restricted && meant.HasCQI() && meant.Type != Type2b && !b.allows(meant.Rank, meant.At(prb).PMI) {
					require.Failf(t, "misread, or restricted", "seed %d: %+v\nas %+v", seed, meant, read)
				}
			}
			types[meant.Type] = true
		}
	}
	assert.Len(t, types, int(Mode32))
}

func TestRestrictionBitsNameTheirPrecoders(t *testing.T) {
	only := func(ports, mode int, first, second uint64) [2]int {
		cell, d := configured(15, ports, mode)
		d.CodebookRestriction, d.SecondRestriction, d.CSI.Aperiodic = first, second, 31
		r := newBench(cell, d, 4, gridtest.Config{Antennas: 4, Delays: multipath, SNR: 15}).hear(1).ask()
		return [2]int{r.Rank, r.PMI}
	}
	// TS 36.213 Table 7.2-1c, and the text of 7.2.
	for bit, want := range [][2]int{{1, 0}, {1, 1}, {1, 2}, {1, 3}, {2, 1}, {2, 2}} {
		assert.Equal(t, want, only(2, 4, 1<<bit, 0))
	}
	for rank := 1; rank <= 4; rank++ {
		assert.Equal(t, [2]int{rank, 0}, only(4, 3, 1<<(rank-1), 0))
		assert.Equal(t, [2]int{rank, 11}, only(4, 4, 1<<(16*(rank-1)+11), 0))
		assert.Equal(t, [2]int{rank, pmi(3, 6)}, only(8, 9, 1<<([]int{0, 16, 32, 36}[rank-1]+3), 1<<([]int{0, 16, 32, 48}[rank-1]+6)))
	}
	assert.Equal(t, [2]int{1, 9}, only(4, 6, 1<<9, 0))
	assert.Equal(t, [2]int{2, 5}, only(4, 8, 1<<21, 0))
	assert.Equal(t, 1, only(2, 4, 0, 0)[0], "with nothing allowed")
}

// textbookErrors returns the diagonal of the inverse of I + G*G, where G is the precoded channel of one block.
func textbookErrors(c *channel, w codebook.Rows, layers, prb int) (errors []float64) {
	var m [lte.MaxLayers][2 * lte.MaxLayers]complex128
	for i := range layers {
		m[i][i], m[i][layers+i] = 1, 1
		for antenna := range c.antennas {
			for j := range layers {
				var x, y complex128
				for port, row := range w {
					h := complex128(c.path(antenna, port).At(prb))
					x, y = x+h*complex128(row[i]), y+h*complex128(row[j])
				}
				m[i][j] += cmplx.Conj(x) * y
			}
		}
	}
	for pivot := range layers {
		for i := range layers {
			factor := m[i][pivot] / m[pivot][pivot]
			for j := 0; i != pivot && j < 2*layers; j++ {
				m[i][j] -= factor * m[pivot][j]
			}
		}
	}
	for i := range layers {
		errors = append(errors, real(m[i][layers+i]/m[i][i]))
	}
	return errors
}

func TestKernelFollowsTheTextbook(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		cell, d := configured(25, 8, 9)
		b := newBench(cell, d, 4, gridtest.Config{Antennas: 3, Delays: multipath, SNR: 20}).hear(1)
		b.measure()
		c := &b.meter.chooser.channel
		for layers := 1; layers <= lte.MaxLayers; layers++ {
			w := b.book.Precoder(new(codebook.Weights), layers, pmi(2%(9-layers), 5*min(4/layers, 1)))
			c.precode(c, w, layers, 100)
			for prb := range cell.PRB {
				var merit float64
				for layer, want := range textbookErrors(c, w, layers, prb) {
					require.InEpsilon(t, want, c.errors[layer*stride+prb], 1e-3)
					merit -= math.Log2(want + 0.01)
				}
				require.InDelta(t, merit, c.merit[prb], 0.02)
			}
		}
	})
}

// The search goes by capacity and, with eight ports, leaves most first indices out. Here every precoder is graded.
func TestChoiceHasNearlyTheHighestThroughput(t *testing.T) {
	for _, ports := range []int{2, 4, 8} {
		var chosen, possible float32
		for seed := range uint64(12) {
			cell, d := configured(50, ports, 9)
			d.CSI.Aperiodic = 31
			b := newBench(cell, d, 4, gridtest.Config{Antennas: 2 << (seed % 2), Delays: multipath, SNR: float64(2*seed) - 6, Seed: seed}).hear(1)
			r, c := b.ask(), &b.meter.chooser
			throughput := func(rank, pmi int) float32 {
				sum := c.tally(rank, pmi, cell.PRB, 1)
				_, bits := c.grade(&sum, rank)
				return bits
			}
			var best float32
			for rank := 1; rank <= b.maxRank; rank++ {
				for _, pmi := range every(&b.book, rank) {
					best = max(best, throughput(rank, pmi))
				}
			}
			chosen, possible = chosen+throughput(r.Rank, r.PMI), possible+best
		}
		assert.Greater(t, chosen/possible, float32(0.99), "%d ports", ports)
	}
}

func TestCQIFollowsTheSNRAndTheConfiguredPower(t *testing.T) {
	for table := range lte.Tables {
		for cqi := 1; cqi <= MaxCQI; cqi += 2 {
			// Two antennas gain 3 dB, and two ports as much again.
			cell, d := configured(25, 2, 2)
			d.SetTable(table)
			d.PA, d.CSI.EPREOffset, d.CSI.Aperiodic = -6, 2, 30
			snr := thresholds[table][cqi-1] + 0.9 - 6 + 4
			assert.Equal(t, cqi, newBench(cell, d, 2, gridtest.Config{Antennas: 2, SNR: snr}).hear(12).ask().CQI[0], "up to %v", table)
		}
	}
	cell, d := configured(25, 1, 1)
	d.CSI.Aperiodic = 30
	b := newBench(cell, d, 2, gridtest.Config{Antennas: 1, SNR: -14}).hear(12)
	assert.Zero(t, b.ask().CQI[0])
	b.ForcedCQI = new(11)
	assert.Equal(t, 11, b.ask().At(24).CQI[0])
}

func TestRankFollowsTheChannelAndTheCapability(t *testing.T) {
	for _, c := range []struct {
		mode, antennas, layers int
		snr                    float64
		want                   int
	}{{3, 4, 4, 30, 4}, {4, 4, 4, 30, 4}, {9, 4, 4, 30, 4}, {8, 4, 4, 30, 2}, {4, 4, 2, 30, 2}, {4, 4, 1, 30, 1}, {4, 1, 4, 30, 1}, {3, 1, 4, 30, 1}, {6, 4, 4, 30, 1}} {
		cell, d := configured(15, 4, c.mode)
		d.CSI.Aperiodic = 31
		assert.Equal(t, c.want, newBench(cell, d, c.layers, gridtest.Config{Antennas: c.antennas, SNR: c.snr}).hear(2).ask().Rank, "%+v", c)
	}
}

func TestSubbandsAvoidInterference(t *testing.T) {
	for _, mode := range []int{2, 6} {
		cell, d := configured(50, 2, mode)
		d.CSI.Aperiodic, d.CSI.Periodic = 20, lte.PeriodicCSI{Enabled: true, SubbandCycles: 1}
		b := newBench(cell, d, 2, gridtest.Config{Antennas: 1, SNR: 12})
		for k := range b.air.Noise[0] {
			if prb := k / lte.SubcarriersPerRB; prb < 12 || prb >= 18 && prb < 30 || prb >= 42 {
				b.air.Noise[0][k] *= 12
			}
		}
		r := b.hear(12).ask()
		assert.Zero(t, r.Selected&^0b11_1100_0011_0000, "%b", r.Selected)
		assert.Greater(t, r.selected().CQI[0], r.CQI[0]+1)
		for part, want := range []uint32{1 << 2, 1 << 5, 1 << 6} {
			b.Report(lte.TTI(18+2*part), nil)
			assert.Equal(t, want, b.Sent().Selected)
		}
		d.CSI.Aperiodic = 30
		b.Configure(d, 2)
		r = b.ask()
		assert.Equal(t, [2]int{r.CQI[0] - 1, r.CQI[0] + 2}, [2]int{r.At(3).CQI[0], r.At(35).CQI[0]})
	}
}

func TestEachSetOfSubframesHasItsOwnInterference(t *testing.T) {
	cell, d := configured(25, 1, 1)
	d.CSI.Aperiodic, d.CSI.Sets = 30, [2]lte.SubframeSet{{Period: 40, Bits: [2]uint64{0x1111111111}}, {Period: 40, Bits: [2]uint64{0xeeeeeeeeee}}}
	b := newBench(cell, d, 2, gridtest.Config{Antennas: 1})
	var cqi [2]int
	for range 40 {
		for k := range b.air.Noise[0] {
			b.air.Noise[0][k] = math.Pow(10, -(thresholds[0][[]int{11, 5, 5, 5}[(b.now+1)%4]-1]+1)/10)
		}
		r := b.hear(1).ask()
		cqi[r.Set] = r.CQI[0]
	}
	assert.Equal(t, [2]int{11, 5}, cqi)
}

func TestSrsENBGetsTheSizesThatItExpects(t *testing.T) {
	cell, d := configured(25, 2, 4)
	d.CSI.Aperiodic = 31
	b := newBench(cell, d, 2, gridtest.Config{Antennas: 2, SNR: 30}).hear(1)
	b.Departures = lte.SRSENB()
	r := b.Report(8, request)
	assert.Equal(t, "1|1111"+"00000000000000", spell(r.RI[:r.RIBits])+"|"+spell(r.CQI[:r.CQIBits]))
}

var costs = []struct {
	ports, mode, antennas int
	reports               lte.CSIMode
}{{1, 1, 2, 0}, {2, 3, 2, 0}, {2, 4, 2, 0}, {2, 4, 2, 22}, {4, 4, 2, 12}, {4, 4, 4, 31}, {8, 9, 2, 31}, {8, 9, 4, 12}}

// costly returns what makes the rank report of a configuration, or its aperiodic one.
func costly(i, prb int) func() {
	c := costs[i]
	cell, d := configured(prb, c.ports, c.mode)
	d.CSI.Aperiodic, d.CSI.Periodic = c.reports, lte.PeriodicCSI{Enabled: true, HasRI: true}
	b := newBench(cell, d, c.antennas, gridtest.Config{Antennas: c.antennas, Delays: multipath, SNR: 15}).hear(1)
	return func() {
		b.meter.Update()
		b.Observe()
		b.Report(20, request)
		b.Sent()
	}
}

func TestReportsAllocateNothing(t *testing.T) {
	for i := range costs {
		assert.Zero(t, testing.AllocsPerRun(3, costly(i, 15)), "%+v", costs[i])
	}
}

func BenchmarkReport(b *testing.B) {
	for i, c := range costs {
		b.Run(fmt.Sprintf("TM%d/%dx%d/%v", c.mode, c.ports, c.antennas, c.reports), func(b *testing.B) {
			for report := costly(i, 100); b.Loop(); {
				report()
			}
		})
	}
}

func TestOneSetOfSubframesCanHaveTheHigherTable(t *testing.T) {
	// This is CQI 12 of Table 7.2.3-1, 9 of Table 7.2.3-2, and 7 of Table 7.2.3-4.
	snr := thresholds[lte.Table64][12-1] + 0.9
	for _, c := range []struct {
		table lte.Table
		set   uint8
		want  [2]int
	}{{lte.Table256, 1, [2]int{9, 12}}, {lte.Table1024, 2, [2]int{12, 7}}} {
		cell, d := configured(25, 1, 1)
		d.SetTable(c.table)
		d.Modulation.CQISet, d.CSI.Aperiodic = c.set, 30
		d.CSI.Sets = [2]lte.SubframeSet{{Period: 40, Bits: [2]uint64{0x5555555555}}, {Period: 40, Bits: [2]uint64{0xaaaaaaaaaa}}}
		b := newBench(cell, d, 2, gridtest.Config{Antennas: 1, SNR: snr})
		var cqi [2]int
		for range 20 {
			r := b.hear(1).ask()
			cqi[r.Set] = r.CQI[0]
		}
		assert.Equal(t, c.want, cqi)
	}
}

// Table 7.2.3-4 gives these efficiencies.
func TestTheTableOf1024QAM(t *testing.T) {
	for i, want := range []float64{0.1523, 0.3770, 0.8770, 1.4766, 2.4063, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547, 6.2266, 6.9141, 7.4063, 8.3301, 9.2578} {
		qm, rate := Meaning(i+1, lte.Table1024)
		assert.InDelta(t, want, float64(qm)*rate, 1e-4)
		assert.Equal(t, []int{2, 2, 2, 4, 4, 6, 6, 6, 6, 8, 8, 8, 8, 10, 10}[i], qm)
	}
}
