package mpdcch

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/epdcch/epdcchtest"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// These hold the candidates at L' = 2, 4, 8, 16 and 24 of TS 36.213 9.1.5, by repetition level and PRBs.
var (
	table1a = map[int][5]int{2: {2, 1, 1, 0, 0}, 4: {1, 1, 1, 1, 0}}
	table2a = map[int][5]int{2: {0, 0, 1, 0, 0}, 4: {0, 0, 1, 1, 0}}
	table1b = [4]map[int][5]int{
		{2: {1, 1, 0, 0, 0}, 4: {0, 0, 2, 1, 0}, 6: {0, 0, 0, 0, 1}},
		{2: {0, 1, 1, 0, 0}, 4: {0, 0, 2, 1, 0}, 6: {0, 0, 0, 0, 1}},
		{2: {0, 0, 0, 0, 0}, 4: {0, 0, 1, 1, 0}, 6: {0, 0, 0, 0, 1}},
		{2: {0, 0, 0, 0, 0}, 4: {0, 0, 0, 0, 0}, 6: {0, 0, 0, 0, 1}},
	}
	table2b = map[int][5]int{2: {0, 0, 1, 0, 0}, 4: {0, 0, 0, 1, 0}, 6: {0, 0, 0, 0, 1}}
	table4  = map[int][]int{
		256: {2, 16, 64, 256}, 128: {2, 16, 64, 128}, 64: {2, 8, 32, 64}, 32: {1, 4, 16, 32}, 16: {1, 4, 8, 16}, 8: {1, 2, 4, 8}, 4: {1, 2, 4}, 2: {1, 2}, 1: {1},
	}
)

func table3(rmax int) []int {
	if rmax >= 8 {
		return []int{rmax / 8, rmax / 4, rmax / 2, rmax}
	}
	return map[int][]int{1: {1}, 2: {1, 2}, 4: {1, 2, 4}}[rmax]
}

// text is a random search space with repetitions, as the specification names its parts.
type text struct {
	*setting
	space Space
	kind  Kind
	// sets holds the PRBs within the narrowband, by their count.
	sets       map[int][]int
	rmax, k0   int
	narrowband int
	// valid lists the first r_max BL/CE DL subframes from k0 on.
	valid []int
}

func newText(random *rand.Rand) *text {
	x := &text{kind: pick(random, UESpecific, UESpecific, Type1, Type2), rmax: 2 << random.IntN(8)}
	x.setting = newSetting(pick(random, 15, 25, 50), pick(random, lte.ModeA, lte.ModeB), pick(random, 2, 4, 6), x.rmax)
	c, d := x.cell, &x.dedicated
	c.PCI, c.CP, c.BR.StartSymbol = random.IntN(504), pick(random, phy.NormalCP, phy.NormalCP, phy.ExtendedCP), 1+random.IntN(3)
	c.BR.HoppingNarrowbands, c.BR.HoppingOffset, c.BR.SIHopping = pick(random, 2, 4), 1+random.IntN(5), random.IntN(2) == 0
	c.BR.HoppingInterval = lte.ByMode{A: pick(random, 1, 2, 4, 8), B: pick(random, 2, 4, 8, 16)}
	pattern, g := "1111101111", pick(random, 1.5, 2.5, 4)
	if random.IntN(2) == 0 {
		c.Duplex, c.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 1, SpecialSubframe: pick(random, 1, 3)}
		pattern, g, c.BR.HoppingInterval = "1100101001", 4, lte.ByMode{A: pick(random, 1, 5, 10, 20), B: pick(random, 5, 10, 20, 40)}
	} else {
		c.MBSFN[0], c.MBSFN[1] = 1<<2, 1<<2
	}
	for i := range 40 {
		c.BR.Subframes |= uint64(pattern[i%10]-'0') << i
	}
	x.k0 = int(float64(x.rmax)*g) * random.IntN(3)
	for i := x.k0; len(x.valid) < x.rmax; i++ {
		if pattern[i%10] == '1' {
			x.valid = append(x.valid, i)
		}
	}
	x.narrowband = pick(random, 0, c.PRB/6-1)
	d.BR.StartHalves, d.BR.Narrowband, d.BR.Hopping = int(2*g), x.narrowband, c.BR.SIHopping
	x.makeSpace(random)
	return x
}

func (x *text) makeSpace(random *rand.Rand) {
	set, order := &x.dedicated.EPDCCH.Sets[0], []int{4, 5, 0, 1, 2, 3}
	switch level := 2*int(x.mode-lte.ModeA) + random.IntN(2); x.kind {
	case UESpecific:
		order, set.Localised, set.Assignment = random.Perm(6), random.IntN(2) == 0, 0
		count := map[int]int{2: 2, 4: 4, 6: 2}[set.PRBs]
		slices.Sort(order[:count])
		slices.Sort(order[count:])
		for i, prb := range order[:count] {
			set.Assignment += uint64(lte.Binomial(6-(prb+1), count-i))
		}
		x.space = x.setting.space()
	case Type1:
		*set, x.common.BR.PagingRepetitions = lte.EPDCCHSet{PRBs: 6, ScramblingID: x.cell.PCI}, x.rmax
		x.mode, x.space = lte.ModeB, Paging(x.cell, &x.common, x.narrowband, lte.TTI(x.k0))
	default:
		*set, x.common.BR.RAStartHalves = lte.EPDCCHSet{PRBs: 6, ScramblingID: x.cell.PCI}, x.dedicated.BR.StartHalves
		x.common.BR.Levels[level] = lte.CELevel{MPDCCHRepetitions: x.rmax, RARHopping: x.cell.BR.SIHopping}
		x.space = RandomAccess(x.cell, &x.common, level, x.narrowband)
	}
	x.sets = map[int][]int{set.PRBs: order[:set.PRBs]}
	if set.PRBs == 6 {
		x.sets = map[int][]int{2: order[:2], 4: order[2:], 6: {0, 1, 2, 3, 4, 5}}
	}
}

// monitored is the list at the end of 9.1.5. Configuration 3 is the long DwPTS of the normal cyclic prefix.
func (x *text) monitored(i int) bool {
	special := x.cell.Duplex == phy.TDD && i%5 == 1
	return !special || x.kind != Type1 && x.mode == lte.ModeA && (x.cell.CP == phy.ExtendedCP || x.cell.TDD.SpecialSubframe == 3)
}

// place is a candidate in the terms of the text.
type place struct{ first, last, r, prbs, ecce, level int }

func (x *text) counts(j, prbs int) [5]int {
	switch pair := len(x.sets) > 1; {
	case x.kind == Type1:
		return [5]int{4: prbs / 6}
	case pair && x.mode == lte.ModeB:
		return table2b[prbs]
	case pair && x.kind == Type2:
		return [5]int{2: table1b[j][prbs][2], 3: table1b[j][prbs][3], 4: table1b[j][prbs][4]}
	case pair:
		return table1b[j][prbs]
	case x.mode == lte.ModeB:
		return table2a[prbs]
	}
	return table1a[prbs]
}

func (x *text) candidates() map[place]bool {
	all, levels := map[place]bool{}, table3(x.rmax)
	if x.kind == Type1 {
		levels = table4[x.rmax]
	}
	for j, r := range levels {
		for u := 0; u < x.rmax/r && (u == 0 || x.kind != Type1); u++ {
			subframes := x.valid[u*r:][:r]
			for prbs := range x.sets {
				y, ecces := 0, prbs*4>>x.cell.CP
				if x.kind == UESpecific {
					y = int(crnti.RNTI)
				}
				for range subframes[0]%10 + 1 {
					y = map[bool]int{false: 39827, true: 39829}[prbs == 4 && len(x.sets) > 1] * y % 65537
				}
				for i, count := range x.counts(j, prbs) {
					level := []int{2, 4, 8, 16, 24}[i] >> x.cell.CP
					for m := 0; m < count && slices.ContainsFunc(subframes, x.monitored); m++ {
						all[place{subframes[0], subframes[r-1], r, prbs, level * ((y + m*ecces/(level*count)) % (ecces / level)), level}] = true
					}
				}
			}
		}
	}
	return all
}

func (x *text) placeOf(c Candidate) place {
	prbs := x.dedicated.EPDCCH.Sets[0].PRBs
	if prbs == 6 {
		prbs = 2 + 2*int(c.Part)
	}
	return place{int(c.At.Start), int(c.At.End()), c.Count, prbs, c.ECCE, c.Level}
}

func TestTheSearchSpacesAreThoseOfTheText(t *testing.T) {
	for seed := range uint64(200) {
		x := newText(rand.New(rand.NewPCG(seed, 2)))
		got := map[place]bool{}
		for _, c := range x.space.Candidates(nil, lte.TTI(x.k0)) {
			got[x.placeOf(c)] = true
			whole := c.Level == x.dedicated.EPDCCH.Sets[0].PRBs*4>>x.cell.CP
			require.Equal(t, whole && x.kind == UESpecific && x.mode == lte.ModeA, c.Type0)
		}
		require.Equal(t, x.candidates(), got, "seed %d", seed)
	}
}

// narrowbandIn is the hopping of TS 36.211 6.8B.5.
func (x *text) narrowbandIn(i int) int {
	br, count := &x.cell.BR, x.cell.PRB/6
	if !br.SIHopping {
		return x.narrowband
	}
	interval, delta := br.HoppingInterval.In(x.mode), 0
	if x.cell.Duplex == phy.TDD {
		delta = interval - 2
	}
	// Both terms are moved on by one interval, so that the divisions round down.
	j0 := (x.valid[0] + delta + interval) / interval
	step := ((i+delta+interval)/interval - j0) % br.HoppingNarrowbands * br.HoppingOffset
	var s []int
	for narrowband := range count {
		if central := narrowband == count/2 || narrowband == count/2-1; x.kind != Type1 || x.cell.PRB <= 15 || !central {
			s = append(s, narrowband)
		}
	}
	return s[(slices.Index(s, x.narrowband)+step)%len(s)]
}

// channel is TS 36.211 6.8B.2 and 6.8B.5 in absolute subframe i.
func (x *text) channel(p place, i int) *epdcchtest.Channel {
	cell, set := x.cell, x.dedicated.EPDCCH.Sets[0]
	c := &epdcchtest.Channel{
		Cell: cell, Special: -1, Symbols: cell.DownlinkSymbols(lte.TTI(i)), EREGsPerECCE: 4 << cell.CP, Start: cell.BR.StartSymbol,
		Localised: set.Localised, Format5: p.prbs == 6, First: p.ecce, Level: p.level, CRNTI: int(crnti.RNTI), ID: set.ScramblingID,
	}
	if cell.Duplex == phy.TDD && i%5 == 1 {
		c.Special = cell.TDD.SpecialSubframe
	}
	nAcc, delta := 1, 0
	switch {
	case x.mode == lte.ModeA:
		c.MBSFN = cell.IsMBSFN(lte.TTI(i))
		if c.MBSFN || c.Special >= 0 {
			c.Start = min(2, c.Start)
		}
	case cell.Duplex == phy.FDD:
		nAcc = 4
	default:
		nAcc, delta = 10, 8
	}
	j0, j := (p.first+delta)/nAcc, 0
	for n := p.first + 1; n <= i; n++ {
		if (n+delta)%nAcc == 0 {
			j++
		}
	}
	c.Subframe = (j0 + j) * nAcc % 10
	narrowband, count := x.narrowbandIn(i), cell.PRB/6
	for _, prb := range x.sets[p.prbs] {
		prb += 6*narrowband + cell.PRB/2 - 6*count/2
		if cell.PRB%2 == 1 && narrowband >= count/2 {
			prb++
		}
		c.PRBs = append(c.PRBs, prb)
	}
	return c
}

// punctured says whether an RE belongs to a synchronisation signal or to the core of the PBCH.
func (x *text) punctured(e epdcchtest.Element, i int) bool {
	perSlot := lte.SlotSymbols(x.cell.CP)
	taken := i%10 == 0 && e.L >= perSlot && e.L < perSlot+4
	if x.cell.Duplex == phy.FDD {
		taken = taken || i%5 == 0 && (e.L == perSlot-1 || e.L == perSlot-2)
	} else {
		taken = taken || i%5 == 0 && e.L == 2*perSlot-1 || i%5 == 1 && e.L == 2
	}
	return taken && e.K >= 6*x.cell.PRB-36 && e.K < 6*x.cell.PRB+36
}

func TestTheMappingIsThatOfTheText(t *testing.T) {
	for seed := range uint64(120) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 3))
			x := newText(random)
			d, mapper := x.space.NewDCI(crnti, pick(random, x.space.Candidates(nil, lte.TTI(x.k0))...), Assigns), NewMapper(x.cell)
			mapper.Precoder, d.Message.MCS = epdcchtest.Precoder, 5
			p := x.placeOf(d.Candidate)
			for _, i := range []int{p.first, p.first + random.IntN(p.last-p.first+1), p.last + 1} {
				want, got := grid.NewSet(2, x.cell.PRB), grid.NewSet(2, x.cell.PRB)
				if i <= p.last && slices.Contains(x.valid, i) && x.monitored(i) {
					c := x.channel(p, i)
					signal := c.Signal(d.Message.Pack(nil, x.cell), crnti.RNTI)
					maps.DeleteFunc(signal, func(e epdcchtest.Element, _ complex128) bool { return x.punctured(e, i) })
					want = c.Grids(signal)
				}
				require.NoError(t, mapper.Put(got, lte.TTI(i), &d, 1))
				gridtest.RequireSame(t, want, got)
			}
		})
	}
}

func TestASearchSpaceAcrossSFN0IsLeftOut(t *testing.T) {
	setting := newSetting(6, lte.ModeB, 6, 256)
	setting.dedicated.BR.StartHalves = 3
	s := setting.space()
	// 10,240 = 26·384 + 256, so the last one just fits. With one subframe in ten invalid it does not.
	w, _ := s.Window(9984)
	assert.Equal(t, lte.Timing{Start: 9984, Repetitions: 255}, w)
	setting.cell.BR.Subframes = 0x7fdff7fdff
	w, _ = s.Window(9984)
	assert.EqualValues(t, lte.SFNPeriod, w.Start)
}

// TS 36.213 7.1.11, 10.1.2.1 and 10.1.3.1, worked by hand for a set of 2+4 whose MPDCCH is in subframe 4.
func TestThePDSCHAndItsPUCCH(t *testing.T) {
	for _, c := range []struct {
		name           string
		tdd, localised bool
		part           Part
		ecce, aro      int
		start          lte.TTI
		want           int
	}{
		{"the 2", false, false, FirstSet, 4, 1, 6, 4 - 1},
		{"the 4", false, false, SetOfFour, 8, 3, 6, 8 + 8 + 2},
		{"both, localised", false, true, BothSets, 0, 0, 6, int(crnti.RNTI) % 4},
		// The PDSCH is in subframe 8, at m = 2 in K = {8, 7, 4, 6}, after two BL/CE DL subframes. Subframe 6 is not one.
		{"TDD", true, false, BothSets, 0, 0, 8, 2 * 24},
		{"TDD, offset", true, false, BothSets, 0, 2, 8, 2*24 - 24 - 1},
	} {
		setting := newSetting(6, lte.ModeA, 6, 1)
		setting.dedicated.EPDCCH.Sets[0].Localised, setting.dedicated.BR.StartHalves = c.localised, 2
		if c.tdd {
			setting.cell.Duplex, setting.cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 2}
		}
		s := setting.space()
		candidates := s.Candidates(nil, 4)
		d := s.NewDCI(crnti, candidates[slices.IndexFunc(candidates, func(at Candidate) bool { return at.Part == c.part })], Assigns)
		d.ECCE, d.Message.ARO = c.ecce, c.aro
		a, err := d.Assignment()
		require.NoError(t, err)
		assert.Equal(t, []any{c.start, c.want}, []any{a.At.Start, a.CCE}, c.name)
	}
}

// OpenAirInterface's eNB gives format 5 so many REs in a cell of one port, by the first symbol, and pilots on 144 more.
func TestFormat5HasAsManyREsAsInAnotherENB(t *testing.T) {
	for start, want := range map[int]int{1: 756, 2: 684, 3: 612} {
		setting := newSetting(50, lte.ModeA, 6, 1)
		setting.cell.Ports, setting.cell.BR.StartSymbol = 1, start
		s, ports := setting.space(), grid.NewSet(1, 50)
		candidates := s.Candidates(nil, 2)
		require.NoError(t, NewMapper(setting.cell).Put(ports, 2, new(s.NewDCI(crnti, candidates[len(candidates)-1], Assigns)), 1))
		var energy float32
		for _, symbol := range ports[0] {
			energy += symbol.Energy()
		}
		assert.InDelta(t, want+144, energy, 0.1)
	}
}
