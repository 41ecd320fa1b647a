package csi

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// classA gives mode 9 an array, on the configurations from 1 up.
func classA(d *lte.Dedicated, a lte.Array) *lte.EMIMO {
	e, each := &lte.EMIMO{Array: a, Count: 1}, 8-a.Ports()%8
	e.Aggregation.Further, e.Aggregation.CDM = uint8(a.Ports()/each-1), 4
	e.Aggregation.Resources = [...]uint8{2, 3, 4, 5, 6, 7}
	d.CSIRS.Ports, d.CSI.EMIMO = each, e
	return e
}

// classB gives mode 9 a resource for each number of ports. Four share a subframe.
func classB(d *lte.Dedicated, ports ...int) *lte.EMIMO {
	e := &lte.EMIMO{Count: len(ports)}
	d.CSIRS.Ports, d.CSI.EMIMO, d.CoMP = ports[0], e, new(lte.CoMP)
	for i, n := range ports {
		e.Listed[i] = lte.CSIRSConfig{Ports: n, Resource: 1 + i%4, Subframes: 1 + i/4}
		if i > 0 {
			e.Resources[i].NZP, d.CoMP.NZP[i] = i+1, lte.NZPCSIRS{Ports: n, Resource: 1 + i%4, Subframes: 1 + i/4}
		}
	}
	return e
}

func anyLaterCodebook(random *rand.Rand, d *lte.Dedicated) {
	d.CSI.FourPortsR12 = random.IntN(2) == 0
	d.CSI.Periodic.CRI[0] = lte.CRITiming{Enabled: true, ConfigIndex: 1}
	switch random.IntN(6) {
	case 0, 1:
		a := codebook.Arrays[random.IntN(len(codebook.Arrays))]
		for !codebook.Supported(a) {
			a.Config = 1 + random.IntN(4)
		}
		beams := &classA(d, a).Beams[0]
		for i := 0; d.SecondRestriction != math.MaxUint64 && i < len(beams.Barred); i++ {
			beams.Barred[i], beams.BarredRanks = random.Uint64(), uint8(random.Uint64()&random.Uint64())
		}
		d.CSI.AdvancedCodebook = random.IntN(3) == 0
	case 2:
		classB(d, d.CSIRS.Ports).PortSelection = true
	case 3, 4:
		ports := []int{d.CSIRS.Ports}
		for range 1 + random.IntN(3) {
			ports = append(ports, min(2<<random.IntN(3), 1+7*(ports[0]-1)))
		}
		classB(d, ports...).Resources[1].FourPortsR12 = true
	default:
		d.CSI.AdvancedCodebook = random.IntN(2) == 0
	}
	if d.CSI.AdvancedCodebook {
		d.CSI.Periodic.SubbandCycles = 0
	}
}

// every lists a rank's precoders, unless they are combinations.
func every(b *codebook.Book, rank int) (all []int) {
	n1, n2 := b.Firsts(rank)
	for i := range 16 * n1 * n2 {
		if b.SecondSet(rank)>>(i%16)&1 != 0 {
			all = append(all, pmi(i/16, i%16))
		}
	}
	return all
}

// allows reports whether the restrictions of the resource in use leave a precoder.
func (s *setup) allows(rank, pmi int) bool {
	p := s.permitted(rank)
	if !s.hasPMI {
		return p.second != 0
	}
	second := uint16(1) << (pmi % codebook.Seconds)
	if s.book.Combines(rank) {
		second = 1
	}
	return (s.large(rank) || p.first>>firstOf(pmi)&1 != 0) && s.unbarred(rank, firstOf(pmi), p.second&second) != 0
}

var (
	twelvePorts    = lte.Array{N1: 2, N2: 3, O1: 8, O2: 4, Config: 1}
	thirtyTwoPorts = lte.Array{N1: 4, N2: 4, O1: 8, O2: 4, Config: 2}
	sixteenInLine  = lte.Array{N1: 8, N2: 1, O1: 4, O2: 1, Config: 4}
)

// later returns mode 9 with a codebook, by a name.
func later(prb int, name string) (*lte.Cell, *lte.Dedicated) {
	cell, d := configured(prb, 4, 9)
	name, d.CSI.AdvancedCodebook = strings.CutPrefix(name, "advanced ")
	d.CSI.Aperiodic = 31
	switch name {
	case "4 R12":
		d.CSI.FourPortsR12 = true
	case "8":
		d.CSIRS.Ports = 8
	case "A12":
		classA(d, twelvePorts)
	case "A16":
		classA(d, sixteenInLine)
	case "A32":
		classA(d, thirtyTwoPorts)
	case "B2", "B4", "B8":
		classB(d, int(name[1]-'0')).PortSelection = true
	case "K1":
		classB(d, 1, 1, 1, 1, 1)
	case "K4":
		classB(d, 2, 4, 4)
	case "K8":
		classB(d, 2, 8, 4).Resources[2].FourPortsR12 = true
	case "no PMI":
		classB(d, 8)
		d.CSI.ReportPMI = false
	}
	return cell, d
}

func TestLaterPeriodicSizesFollowTheTables(t *testing.T) {
	// TS 36.213 Table 7.2.2-3 by rank, without L, and for type 2a TS 36.212 Tables 5.2.3.3.1-4 to -4C.
	for name, types := range map[string]map[Type][]int{
		"8":     {Type1a: {8, 9, 9, 9, 7, 7, 7, 7}, Type2a: {4, 4, 2, 2, 2, 2, 2, 0}, Type2b: {8, 11, 11, 10, 7, 7, 7, 7}, Type2c: {8, 11, 11, 11, 9, 9, 9, 7}},
		"4 R12": {Type1a: {8, 9, 9, 9}, Type2a: {4, 4}, Type2b: {8, 11, 11, 11}, Type2c: {8, 11, 11, 11}},
		"A12":   {Type1a: {6, 9, 8, 8, 7}, Type2a: {4 + 4, 4 + 4, 5 + 4, 5 + 4, 4 + 4}, Type2b: {6, 9, 8, 8, 7}},
		"A16":   {Type2a: {4, 4, 5, 5, 5, 5, 5, 5}},
		"A32":   {Type1a: {8, 9, 9, 9, 7}, Type2a: {4 + 3, 4 + 3, 4 + 3, 4 + 3, 4 + 4}, Type2b: {8, 11, 11, 10, 7}},
		"B2":    {Type2: {6, 8}}, "B4": {Type1: {4, 7}, Type2: {7, 10, 9, 8}}, "B8": {Type2: {8, 11, 11, 10, 7, 7, 7, 7}},
		"no PMI":     {Type1: {4, 7}, Type2: {4, 7, 7}},
		"advanced 4": {Type2a: {3, 3, 0, 0}, Type2b: {10, 11, 11, 11}}, "advanced 8": {Type2a: {6, 6, 2, 2, 2, 2, 2, 0}, Type2b: {10, 11, 11, 10, 7}},
		"advanced A32": {Type2a: {4 + 4 + 2 + 1, 11, 7}},
	} {
		cell, d := later(15, name)
		for kind, sizes := range types {
			for i, want := range sizes {
				if kind == Type1 || kind == Type1a {
					want++
				}
				assert.Equal(t, want, linkFor(cell, d, 8).cqiBits(Report{Type: kind}, i+1), "%s, type %d, rank %d", name, kind, i+1)
			}
		}
	}
	// For two, four and eight layers, with k bits of CRI.
	const k = 2
	for _, c := range []struct {
		name string
		kind Type
		bits [3]int
	}{
		{"8", Type3, [3]int{1, 2, 3}}, {"8", Type5, [3]int{4, 5, 5}}, {"A32", Type6, [3]int{2, 3, 4}}, {"4 R12", Type5, [3]int{4, 5, 5}}, {"4 R12", Type6, [3]int{2, 3, 3}},
		{"K4", Type7, [3]int{k + 1, k + 2, k + 2}}, {"K8", Type7, [3]int{k + 1, k + 2, k + 3}}, {"K8", Type8, [3]int{k + 4, k + 5, k + 5}},
		{"K8", Type9, [3]int{k + 2, k + 3, k + 4}}, {"K1", Type10, [3]int{3, 3, 3}}, {"advanced 8", Type11, [3]int{3, 4, 5}},
	} {
		cell, d := later(15, c.name)
		for i, want := range c.bits {
			var got lte.CSIReport
			linkFor(cell, d, 2<<i).write(&got, &Report{Type: c.kind, Rank: 1})
			assert.Equal(t, [2]int{want, 0}, [2]int{got.RIBits, got.CQIBits}, c)
		}
	}
}

func TestLaterAperiodicSizesFollowTheTables(t *testing.T) {
	const n, l = 9, 13 // at 50 PRB
	// TS 36.212 5.2.2.6.1 to .3: the widths of the first and of a second PMI, by rank.
	for name, widths := range map[string][][2]int{
		"4": {{0, 4}, {0, 4}, {0, 4}, {0, 4}}, "4 R12": {{4, 4}, {4, 4}, {0, 4}, {0, 4}},
		"8":   {{4, 4}, {4, 4}, {2, 4}, {2, 3}, {2, 0}, {2, 0}, {2, 0}, {0, 0}},
		"A12": {{8, 2}, {8, 2}, {9, 1}, {9, 1}, {8, 0}, {8, 0}, {8, 0}, {8, 0}}, "A32": {{7, 4}, {7, 4}, {7, 4}, {7, 3}, {8, 0}, {8, 0}, {8, 0}, {8, 0}},
		"B2": {{0, 2}, {0, 1}}, "B4": {{0, 3}, {0, 3}, {0, 2}, {0, 1}}, "B8": {{0, 4}, {0, 4}, {0, 4}, {0, 3}, {}, {}, {}, {}}, "no PMI": make([][2]int, 8),
		"advanced 4": {{3 + 2, 6}, {3 + 2, 12}, {0, 4}, {0, 4}}, "advanced A16": {{5 + 3 + 2, 6}, {10, 12}, {5, 4}, {5, 3}, {5, 0}, {5, 0}, {5, 0}, {5, 0}},
	} {
		for _, mode := range []lte.CSIMode{11, 12, 22, 31, 32} {
			cell, d := later(50, name)
			d.CSI.Aperiodic = mode
			var want []int
			for i, w := range widths {
				codewords := min(i+1, 2)
				want = append(want, w[0]+map[lte.CSIMode]int{
					11: 4*codewords + w[1], 12: 4*codewords + n*w[1], 22: 6*codewords + l + 2*w[1], 31: (4+2*n)*codewords + w[1], 32: (4+2*n)*codewords + n*w[1],
				}[mode])
			}
			sizes, byRI, _ := linkFor(cell, d, 8).Expect(8, request)
			assert.Equal(t, want, sizesOf(&byRI, 1<<sizes.RIBits), "%s, mode %v", name, mode)
		}
	}
	cell, d := later(50, "K4")
	d.CSI.Aperiodic = 11
	sizes, byRI, _ := linkFor(cell, d, 4).Expect(8, request)
	assert.Equal(t, []int{6, 9, 9, 9, 8, 12, 12, 12, 8, 12, 12, 12}, sizesOf(&byRI, 1<<sizes.RIBits)[:12], "by CRI and RI")
	cell, d = configured(50, 2, 3)
	d.CSI.Aperiodic = 10
	sizes, byRI, _ = linkFor(cell, d, 4).Expect(8, request)
	assert.Equal(t, []int{4, 4}, sizesOf(&byRI, 1<<sizes.RIBits), "mode 1-0")
}

func TestLaterFieldsLieInTheirOrder(t *testing.T) {
	cqi := [2]int{7, 7}
	combined := pmi(codebook.Combination{Beam: 16*9 + 5, D1: 2, D2: 1, RPI: 3}.First(), 2633)
	subbands := [maxSubbands]Choice{{pmi(12*13+5, 1), [2]int{8, 7}}, {pmi(0, 2), cqi}, {pmi(0, 3), [2]int{6, 9}}, {0, cqi}}
	for _, c := range []struct {
		name string
		r    Report
		want string
	}{
		// TS 36.213 Tables 7.2.2-1D, -1E and -1G to -1I.
		{"8", Report{Type: Type2c, Rank: 6, Choice: Choice{pmi(3, 0), cqi}}, "|0111 000 11"},
		{"8", Report{Type: Type5, Rank: 7, Choice: Choice{PMI: pmi(2, 0)}}, "11001|"},
		{"8", Report{Type: Type5, Rank: 8}, "11010|"},
		{"4 R12", Report{Type: Type2c, Rank: 1, Choice: Choice{pmi(12, 8), cqi}}, "|0111 11 10"},
		{"4 R12", Report{Type: Type2c, Rank: 2, Choice: Choice{pmi(4, 5), cqi}}, "|0111 000 01 11"},
		{"4 R12", Report{Type: Type5, Rank: 2, Choice: Choice{PMI: pmi(5, 0)}}, "01101|"},
		{"4 R12", Report{Type: Type5, Rank: 4}, "10001|"},
		{"4 R12", Report{Type: Type6, Rank: 3}, "10 1|"},
		{"4 R12", Report{Type: Type1a, Rank: 2, Selected: 1, Subbands: [maxSubbands]Choice{{4, cqi}}}, "|0111 000 10 0"},
		{"4 R12", Report{Type: Type1a, Rank: 4, Selected: 1, Subbands: [maxSubbands]Choice{{10, cqi}}}, "|0111 000 11 0"},
		{"A12", Report{Type: Type2a, Rank: 3, Choice: Choice{PMI: pmi(12*17+11, 0)}}, "|10001 1011"},
		{"A12", Report{Type: Mode32, Rank: 2, Choice: Choice{CQI: cqi}, SubbandSize: 4, Subbands: subbands}, "001|0111 01 00 11 00 0111 00 00 10 00 1101 0101 01 10 11 00"},
		{"K8", Report{Type: Type7, CRI: 2, Rank: 4}, "10 011|"},
		{"K8", Report{Type: Type8, CRI: 0, Rank: 2, Choice: Choice{PMI: 1}}, "00 01000|"},
		{"K8", Report{Type: Type8, CRI: 1, Rank: 3, Choice: Choice{PMI: pmi(2, 0)}}, "01 10001|"},
		{"K8", Report{Type: Type9, CRI: 0, Rank: 2, PTI: true}, "00 001 0|"},
		{"K8", Report{Type: Mode3, CRI: 2, Rank: 1, Choice: Choice{pmi(9, 6), cqi}}, "10 000|0111 1001 0110"},
		{"advanced A32", Report{Type: Type11, Rank: 2, Choice: Choice{PMI: combined}}, "001 11|"},
		{"advanced A32", Report{Type: Type2a, Rank: 2, Choice: Choice{PMI: combined}}, "|1001 0101 10 1"},
		{"advanced A32", Report{Type: Type2b, Rank: 2, Choice: Choice{combined, cqi}}, "|0111 000 0101"},
		{"advanced A32", Report{Type: Mode3, Rank: 2, Choice: Choice{combined, cqi}}, "001|0111 0111 1001 0101 10 1 11 101001001001"},
	} {
		cell, d := later(15, c.name)
		var got lte.CSIReport
		linkFor(cell, d, 8).write(&got, &c.r)
		assert.Equal(t, strings.ReplaceAll(c.want, " ", ""), spell(got.RI[:got.RIBits])+"|"+spell(got.CQI[:got.CQIBits]), "%s, type %d", c.name, c.r.Type)
	}
}

func TestLaterReportingInstances(t *testing.T) {
	check := func(name string, p lte.PeriodicCSI, to lte.TTI, rankBit uint8, want string) {
		t.Helper()
		cell, d := later(25, name)
		d.CSI.Periodic, d.CSI.Periodic.Enabled = p, true
		l := linkFor(cell, d, 2)
		assert.Equal(t, want, calendar(l, 0, to, rankBit), name)
		for now := range to {
			for between := now + 1; between < l.NextDue(now); between++ {
				require.Equal(t, None, l.due(between, nil).Type)
			}
		}
	}
	p := lte.PeriodicCSI{ConfigIndex: 3, HasRI: true, RIConfigIndex: 161 + 1, WidebandFactor: 4, Submode: 1}
	check("A12", p, 22, 0, "0:RI 1:2a 6:2b 10:RI 11:2b 16:2b 20:RI 21:2a")
	check("advanced 4", p, 12, 0, "0:11 1:2a 6:2b 10:11 11:2b")
	check("4 R12", p, 7, 0, "0:5 1:2b 6:2b")
	check("B8", p, 7, 0, "0:RI 1:W 6:W")
	check("K8", p, 7, 0, "0:RI 1:W 6:W")
	p.CRI[0] = lte.CRITiming{Enabled: true, ConfigIndex: 1}
	check("K4", p, 21, 0, "0:7 1:W 6:W 10:RI 11:W 16:W 20:7")
	check("K8", p, 12, 1, "0:8 1:2b 6:2b 10:5 11:2b") // the ones name the last resource
	p.Submode = 2
	check("K8", p, 12, 1, "0:7 1:2c 6:2c 10:RI 11:2c")
	p = lte.PeriodicCSI{ConfigIndex: 1, SubbandCycles: 1, HasRI: true, RIConfigIndex: 1, CRI: p.CRI}
	check("K8", p, 13, 0, "0:9 1:W 3:S0 5:S1 6:RI 7:W 9:S0 11:S1 12:9")
	check("K8", p, 7, 1, "0:9 1:2a 3:2b 5:2a 6:6")
	check("no PMI", p, 7, 0, "0:RI 1:W 3:S0 5:S1 6:RI")
	p.CRI[0].ConfigIndex = 161 + 1
	check("K1", p, 13, 0, "0:10 1:W 3:S0 5:S1 7:W 9:S0 11:S1 12:10")
}

// toward returns paths on which the cell's antennas see two beams of an array, each on both polarisations.
func toward(b *codebook.Book, beams ...int) func(entry, antenna, port int) complex64 {
	return func(_, antenna, port int) complex64 {
		if port/(b.Ports/2) != antenna%2 || antenna/2 >= len(beams) {
			return 0
		}
		return vec.Conj(b.Vector(beams[antenna/2])[port%(b.Ports/2)])
	}
}

func TestTheReportNamesTheBeamThatArrives(t *testing.T) {
	for i, a := range codebook.Arrays {
		cell, d := configured(6, 2, 9)
		a.Config, d.CSI.Aperiodic = 1, 11
		classA(d, a)
		b := newBench(cell, d, 2, gridtest.Config{Antennas: 2, SNR: 50})
		beam := (37*i + 5) % a.Beams()
		b.paths = toward(&b.book, beam)
		b.config.CSIRS.PC = -8
		b.Configure(new(b.config), 2)
		r := b.hear(3).ask()
		assert.Equal(t, [3]int{2, beam, MaxCQI}, [3]int{r.Rank, firstOf(r.PMI), r.CQI[1]}, "%+v", a)
	}
}

func TestLaterRestrictionBitsNameTheirPrecoders(t *testing.T) {
	only := func(name string, restrict func(*lte.Dedicated)) [2]int {
		cell, d := later(6, name)
		restrict(d)
		r := newBench(cell, d, 8, gridtest.Config{Antennas: 8, Delays: multipath, SNR: 15}).hear(5).ask()
		return [2]int{r.Rank, r.PMI}
	}
	bits := func(places ...int) func(*lte.Dedicated) {
		return func(d *lte.Dedicated) {
			d.CodebookRestriction, d.SecondRestriction = 0, 0
			for _, i := range places {
				if i < lte.FirstIndexBits || d.CSI.EMIMO != nil {
					d.CodebookRestriction |= 1 << i
				} else {
					d.SecondRestriction |= 1 << (i - lte.FirstIndexBits)
				}
			}
		}
	}
	// TS 36.213 7.2, items 5c to 5f.
	assert.Equal(t, [2]int{2, pmi(3, 9)}, only("4 R12", bits(16+3, 32+16+9)))
	assert.Equal(t, [2]int{4, 15}, only("4 R12", bits(32+48+15)))
	assert.Equal(t, [2]int{6, pmi(2, 0)}, only("8", bits(44+2)))
	assert.Equal(t, [2]int{8, 0}, only("8", bits(52)))
	assert.Equal(t, [2]int{2, 1}, only("B2", bits(4+1)))
	assert.Equal(t, [2]int{3, 2}, only("B4", bits(16+2)))
	assert.Equal(t, [2]int{7, 0}, only("B8", bits(58)))
	beams := func(rank, bit int, allowed ...int) func(*lte.Dedicated) {
		return func(d *lte.Dedicated) {
			r := &d.CSI.EMIMO.Beams[0]
			for i := range r.Barred {
				r.Barred[i] = math.MaxUint64
			}
			for _, beam := range allowed {
				r.Barred[beam/64] &^= 1 << (beam % 64)
			}
			r.BarredRanks, d.CodebookRestriction = ^uint8(1<<(rank-1)), 1<<bit
		}
	}
	assert.Equal(t, [2]int{2, pmi(12*7+5, 3)}, only("A12", beams(2, 4+3, 12*7+5)))
	assert.Equal(t, [2]int{4, pmi(12*(16+7)+5, 1)}, only("A12", beams(4, 10+1, 12*7+5, 12*7+9)))
	assert.Equal(t, [2]int{1, pmi(8*3+2, 14)}, only("A32", beams(1, 14, 16*7+5)))
}

// The search leaves most first indices out. Here every precoder is graded, where two clusters leave the array.
func TestLaterChoicesHaveNearlyTheHighestThroughput(t *testing.T) {
	for name, least := range map[string]float32{"4 R12": 0.98, "B8": 0.99, "A12": 0.98, "A16": 0.98, "A32": 0.98, "advanced A32": 1} {
		var chosen, possible float32
		for seed := range uint64(6) {
			cell, d := later(15, name)
			d.CSIRS.PC = -8
			b, random := newBench(cell, d, 2, gridtest.Config{Antennas: 2, Delays: multipath, SNR: float64(5 + 2*seed), Seed: seed}), rand.New(rand.NewPCG(seed, 0))
			if d.CSI.EMIMO.ClassA() {
				b.paths = toward(&b.book, random.IntN(b.book.Array.Beams()), random.IntN(b.book.Array.Beams()))
			}
			r, c := b.hear(3).ask(), &b.meter.chooser
			throughput := func(rank, pmi int) float32 {
				sum := c.tally(rank, pmi, cell.PRB, 1)
				_, bits := c.grade(&sum, rank)
				return bits
			}
			chosen += throughput(r.Rank, r.PMI)
			b.book.Advanced = false
			var best float32
			for rank := 1; rank <= 2; rank++ {
				for _, pmi := range every(&b.book, rank) {
					best = max(best, throughput(rank, pmi))
				}
			}
			possible += best
		}
		assert.Greater(t, chosen/possible, least, name)
	}
}

func TestEightLayersAreReported(t *testing.T) {
	cell, d := later(6, "8")
	b := newBench(cell, d, 8, gridtest.Config{Senders: 8, Antennas: 8, SNR: 30})
	b.grids = append(b.grids, newBench(cell, d, 8, gridtest.Config{Antennas: 1}).grids...)
	assert.Equal(t, 8, b.hear(1).ask().Rank)
}

func TestCRINamesTheStrongestResource(t *testing.T) {
	for _, ports := range []int{1, 2, 8} {
		for want := range 8 {
			cell, d := later(6, "4")
			classB(d, ports, ports, ports, ports, ports, ports, ports, ports)
			b := newBench(cell, d, 2, gridtest.Config{Antennas: 2, Delays: multipath, SNR: 15})
			b.paths = func(entry, antenna, port int) complex64 {
				return complex64(cmplx.Rect(1/(1+math.Abs(float64(entry-want))), float64(antenna*port)))
			}
			assert.Equal(t, want, b.hear(2).ask().CRI, "%d ports", ports)
		}
	}
}

func TestOnlyActivatedResourcesAreReported(t *testing.T) {
	cell, d := later(6, "4")
	classB(d, 2, 2, 2, 2).Activated = 2
	b := newBench(cell, d, 2, gridtest.Config{Antennas: 2, SNR: 15})
	b.paths = func(entry, antenna, port int) complex64 { return complex(float32((1+entry)*(1-(antenna^port)&1))/4, 0) }
	assert.Zero(t, b.hear(1).ask().CQI[0], "none is activated at first")
	b.Activate(lte.CSIRSActivation{0b0101})
	r := b.hear(5).ask()
	assert.Equal(t, [2]int{1, 2}, [2]int{r.CRI, r.Entry})
	assert.Positive(t, r.CQI[0])
	b.Configure(d, 2)
	assert.Equal(t, 2, b.ask().Entry, "the same configuration again")
	b.Activate(lte.CSIRSActivation{})
	assert.Zero(t, b.hear(5).ask().CQI[0])
	assert.Empty(t, b.meter.signals)
}

// In TDD configuration 6 subframe 9 grants 4, and that report is made in subframe 0.
func TestAperiodicSignalsAreThoseOfTheRequest(t *testing.T) {
	for duplex, delay := range map[phy.Duplex]lte.TTI{phy.FDD: 4, phy.TDD: 5} {
		cell, d := later(6, "4")
		cell.Duplex, cell.TDD = duplex, lte.TDDConfig{Known: true, Assignment: 6}
		e := classB(d, 2)
		e.Activated, e.Aperiodic, e.Listed[0].Subframes = 1, true, lte.OnRequest
		b := newBench(cell, d, 2, gridtest.Config{Antennas: 2, SNR: 20})
		asked := lte.TTI(19)
		b.paths = func(_, antenna, port int) complex64 {
			if b.now != asked || antenna != port {
				return 0
			}
			return 1
		}
		b.now = asked - 1
		assert.Greater(t, b.hear(int(delay) - 3).ask().CQI[0], 8, duplex)
	}
}

var laterCosts = []struct {
	name    string
	reports lte.CSIMode
}{{"4 R12", 31}, {"A32", 31}, {"A32", 32}, {"advanced A32", 32}, {"K8", 31}}

// costlyPeriod returns all that five subframes cost, of which one has the CSI-RS and one a report.
func costlyPeriod(i, prb int) func() {
	cell, d := later(prb, laterCosts[i].name)
	d.CSI.Aperiodic = laterCosts[i].reports
	b := newBench(cell, d, 2, gridtest.Config{Antennas: 2, Delays: multipath, SNR: 25}).hear(6)
	return func() {
		b.meter.Update()
		b.meter.AfterReply()
		for range 4 {
			b.meter.signals[0].fresh = false
			b.meter.AfterReply()
		}
		b.Report(20, request)
		b.Sent()
	}
}

func TestLaterReportsAllocateNothing(t *testing.T) {
	for i := range laterCosts {
		assert.Zero(t, testing.AllocsPerRun(2, costlyPeriod(i, 15)), laterCosts[i].name)
	}
}

func BenchmarkLaterReport(b *testing.B) {
	for i, c := range laterCosts {
		b.Run(fmt.Sprintf("%s/%v", c.name, c.reports), func(b *testing.B) {
			for period := costlyPeriod(i, 100); b.Loop(); {
				period()
			}
		})
	}
}
