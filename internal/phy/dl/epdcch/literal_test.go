package epdcch

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/epdcch/epdcchtest"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// tables holds the rows of TS 36.213 Tables 9.1.4-1a to 9.1.4-5b as they are printed.
var tables = map[string][]string{
	"1a": {
		"2 4 2 1 0 0 4 2 1 0 0",
		"4 8 4 2 1 0 8 4 2 1 0",
		"8 6 4 3 2 1 6 4 3 2 1",
	},
	"1b": {
		"2 8 4 2 1 0",
		"4 4 5 4 2 1",
		"8 4 4 4 2 2",
	},
	"2a": {
		"2 4 2 1 0 4 2 1 0",
		"4 8 4 2 1 8 4 2 1",
		"8 6 6 2 2 6 6 2 2",
	},
	"2b": {
		"2 8 4 2 1",
		"4 6 6 2 2",
		"8 6 6 2 2",
	},
	"3a": {
		"2 2 4,4 2,2 1,1 0,0 0,0 4,4 2,2 1,1 0,0 0,0",
		"4 4 3,3 3,3 1,1 1,1 0,0 3,3 3,3 1,1 1,1 0,0",
		"8 8 3,3 2,2 1,1 1,1 1,1 3,3 2,2 1,1 1,1 1,1",
		"4 2 5,3 3,2 1,1 1,0 0,0 5,3 3,2 1,1 1,0 0,0",
		"8 2 4,2 4,2 1,1 1,0 1,0 4,2 4,2 1,1 1,0 1,0",
		"8 4 3,3 2,2 2,1 1,1 1,0 3,3 2,2 2,1 1,1 1,0",
	},
	"3b": {
		"2 2 2,2 3,3 2,2 1,1 0,0",
		"4 4 2,2 2,2 2,2 1,1 1,1",
		"8 8 2,2 2,2 2,2 1,1 1,1",
		"4 2 3,1 3,2 3,1 1,1 1,0",
		"8 2 3,1 4,1 3,1 1,1 1,0",
		"8 4 2,2 2,2 2,2 1,1 1,1",
	},
	"4a": {
		"2 2 4,4 2,2 1,1 0,0 4,4 2,2 1,1 0,0",
		"4 4 3,3 3,3 1,1 1,1 3,3 3,3 1,1 1,1",
		"8 8 3,3 3,3 1,1 1,1 3,3 3,3 1,1 1,1",
		"4 2 4,3 4,2 1,1 1,0 4,3 4,2 1,1 1,0",
		"8 2 5,2 4,2 1,1 1,0 5,2 4,2 1,1 1,0",
		"8 4 3,3 3,3 1,1 1,1 3,3 3,3 1,1 1,1",
	},
	"4b": {
		"2 2 3,3 3,3 1,1 1,1",
		"4 4 3,3 3,3 1,1 1,1",
		"8 8 3,3 3,3 1,1 1,1",
		"4 2 4,2 4,2 1,1 1,1",
		"8 2 4,2 4,2 1,1 1,1",
		"8 4 3,3 3,3 1,1 1,1",
	},
	"5a": {
		"2 2 4,4 2,2 1,1 0,0 0,0 4,4 2,2 1,1 0,0 0,0",
		"4 4 4,2 4,3 0,2 0,1 0,0 4,2 4,3 0,2 0,1 0,0",
		"8 8 4,1 4,2 0,2 0,2 0,1 4,1 4,2 0,2 0,2 0,1",
		"2 4 4,3 2,4 0,2 0,1 0,0 4,3 2,4 0,2 0,1 0,0",
		"2 8 4,1 2,2 0,4 0,2 0,1 4,1 2,2 0,4 0,2 0,1",
		"4 2 5,2 4,2 1,1 1,0 0,0 5,2 4,2 1,1 1,0 0,0",
		"4 8 4,1 4,2 0,2 0,2 0,1 4,1 4,2 0,2 0,2 0,1",
		"8 2 5,1 4,2 2,1 1,0 0,0 5,1 4,2 2,1 1,0 0,0",
		"8 4 6,1 4,2 0,2 0,1 0,0 6,1 4,2 0,2 0,1 0,0",
	},
	"5b": {
		"2 2 4,1 4,2 2,2 0,1 0,0",
		"4 4 4,1 4,1 2,2 0,1 0,1",
		"8 8 4,1 4,1 2,2 0,1 0,1",
		"2 4 4,1 4,1 2,2 0,1 0,1",
		"2 8 4,1 4,1 2,2 0,1 0,1",
		"4 2 4,1 4,1 2,2 1,1 0,0",
		"4 8 4,1 4,1 2,2 0,1 0,1",
		"8 2 4,1 4,1 4,1 0,1 0,0",
		"8 4 4,1 4,1 2,2 0,1 0,1",
	},
}

// printedCount returns M_p^(L) in one of the three cases.
func printedCount(t *testing.T, sets [2]lte.EPDCCHSet, p, level, kind int) int {
	t.Helper()
	own, other := sets[p], sets[1-p]
	table, isP1, key := 3, own.PRBs >= other.PRBs, fmt.Sprint(max(own.PRBs, other.PRBs), " ", min(own.PRBs, other.PRBs), " ")
	switch {
	case other.PRBs == 0:
		table, key = 1, fmt.Sprint(own.PRBs, " ")
	case own.Localised && !other.Localised:
		table, isP1, key = 5, true, fmt.Sprint(own.PRBs, " ", other.PRBs, " ")
	case !own.Localised && other.Localised:
		table, isP1, key = 5, false, fmt.Sprint(other.PRBs, " ", own.PRBs, " ")
	}
	if own.Localised && table < 5 {
		table++
	}
	rows := tables[fmt.Sprint(table, map[int]string{1: "a", 2: "a", 3: "b"}[kind])]
	row := slices.IndexFunc(rows, func(row string) bool { return strings.HasPrefix(row, key) })
	cells, first := strings.Fields(rows[row][len(key):]), 1
	switch kind {
	case 1:
		cells, first = cells[:len(cells)/2], 2
	case 2:
		cells = cells[len(cells)/2:]
	}
	for i, cell := range cells {
		if first<<i == level {
			count, err := strconv.Atoi(strings.Split(cell, ",")[map[bool]int{true: 0, false: 1}[isP1]])
			require.NoError(t, err)
			return count
		}
	}
	return 0
}

func pick[T any](random *rand.Rand, values ...T) T { return values[random.IntN(len(values))] }

// scene is a random subframe with a random configuration.
type scene struct {
	cell    *lte.Cell
	config  lte.EPDCCHConfig
	prbs    [2][]int
	now     lte.TTI
	rnti    lte.RNTI
	muted   lte.ElementMask
	control int
	// literal lacks what belongs to a set and a candidate.
	literal epdcchtest.Channel
}

func newScene(random *rand.Rand, ports int) *scene {
	cell := gridtest.Cell(random.IntN(504), pick(random, 15, 25, 50), ports)
	cell.CP = pick(random, phy.NormalCP, phy.NormalCP, phy.ExtendedCP)
	s := &scene{cell: cell, now: lte.TTI(20 + random.IntN(10)), rnti: lte.RNTI(61 + random.IntN(65000)), control: 1 + random.IntN(2)}
	s.literal = epdcchtest.Channel{Cell: cell, Special: -1, Symbols: cell.Symbols(), EREGsPerECCE: 4 << cell.CP, Start: s.control, CRNTI: int(s.rnti)}
	switch random.IntN(4) {
	case 0:
		s.now = 26
		s.literal.Special = pick(random, [][]int{{1, 2, 3, 4, 6, 7, 8, 9}, {1, 2, 3, 5, 6}}[cell.CP]...)
		cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 1, SpecialSubframe: s.literal.Special}
		s.literal.Symbols = cell.DownlinkSymbols(s.now)
		if !slices.Contains([]int{3, 4, 8}, s.literal.Special) {
			s.literal.EREGsPerECCE = 8
		}
	case 1:
		s.now, cell.MBSFN[2], s.literal.MBSFN = 23, 1<<3, true
	}
	if random.IntN(2) == 0 {
		s.config.StartSymbol = 1 + random.IntN(3)
		s.literal.Start = s.config.StartSymbol
	}
	if random.IntN(3) == 0 {
		s.muted[9], s.muted[10] = 0b1000001000, 0b1000001000
		s.literal.Reserved = func(k, l int) bool { return (k == 3 || k == 9) && (l == 9 || l == 10) }
	}
	s.literal.Subframe = s.now.Subframe()
	for p := range 1 + random.IntN(2) {
		s.prbs[p] = slices.Sorted(slices.Values(random.Perm(cell.PRB)[:pick(random, 2, 4, 8)]))
		set := lte.EPDCCHSet{PRBs: len(s.prbs[p]), Localised: random.IntN(2) == 0, ScramblingID: random.IntN(504), PUCCHOffset: random.IntN(100)}
		for i, prb := range s.prbs[p] { // 9.1.4.4, where k counts from 1
			set.Assignment += uint64(lte.Binomial(cell.PRB-(prb+1), set.PRBs-i))
		}
		s.config.Sets[p] = set
	}
	return s
}

func (s *scene) space() *Space {
	var space Space
	space.Configure(s.cell, &s.config)
	space.Begin(s.now, s.rnti, s.control, s.muted)
	return &space
}

func (s *scene) channel(c Candidate) *epdcchtest.Channel {
	l, set := s.literal, s.config.Sets[c.Set]
	l.PRBs, l.Localised, l.ID, l.First, l.Level = s.prbs[c.Set], set.Localised, set.ScramblingID, c.ECCE, c.Level
	return &l
}

func randomBits(random *rand.Rand, n int) []byte {
	bits := make([]byte, n)
	for i := range bits {
		bits[i] = byte(random.IntN(2))
	}
	return bits
}

func TestTheMappingIsThatOfTheText(t *testing.T) {
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 0))
		s := newScene(random, pick(random, 1, 2, 4))
		space := s.space()
		candidates := space.Candidates(nil, false, 0)
		if len(candidates) == 0 {
			continue
		}
		c, payload, got := pick(random, candidates...), randomBits(random, 20+random.IntN(40)), grid.NewSet(2, s.cell.PRB)
		mapper := NewMapper(s.cell)
		mapper.Precoder = epdcchtest.Precoder
		require.NoError(t, mapper.Put(got, new(space.Transmission(payload, s.rnti+1, c, 1))))
		literal := s.channel(c)
		gridtest.RequireSame(t, literal.Grids(literal.Signal(payload, s.rnti+1)), got)
	}
}

// broadcastsAt reports whether a subcarrier has the PBCH or a synchronisation signal in this subframe.
func (s *scene) broadcastsAt(k int) bool {
	subframes := map[phy.Duplex][]int{phy.FDD: {0, 5}, phy.TDD: {0, 1, 5, 6}}[s.cell.Duplex]
	return slices.Contains(subframes, s.now.Subframe()) && k/12*12+11 >= 6*s.cell.PRB-36 && k/12*12 < 6*s.cell.PRB+36
}

func TestTheSearchSpacesAreThoseOfTheText(t *testing.T) {
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 1))
		s := newScene(random, pick(random, 1, 2, 4))
		large, carrier, kind := random.IntN(3) == 0, random.IntN(3), 3
		switch {
		case s.literal.EREGsPerECCE == 8:
			kind = 2
		case large || s.literal.Available() < 104:
			kind = 1
		}
		var want []Candidate
		for p, set := range s.config.Sets {
			y, ecces := int(s.rnti), set.PRBs*16/s.literal.EREGsPerECCE
			for range s.now.Subframe() + 1 {
				y = []int{39827, 39829}[p] * y % 65537
			}
			for level := 1; level <= 32 && set.PRBs > 0; level *= 2 {
				count := printedCount(t, s.config.Sets, p, level, kind)
				for m := range count {
					c := Candidate{p, level * ((y + m*ecces/(level*count) + carrier) % (ecces / level)), level}
					meets := s.broadcastsAt(6*s.cell.PRB) &&
						slices.ContainsFunc(s.channel(c).Elements(), func(e epdcchtest.Element) bool { return s.broadcastsAt(e.K) })
					if !meets && !slices.Contains(want, c) {
						want = append(want, c)
					}
				}
			}
		}
		require.Equal(t, want, s.space().Candidates(nil, large, carrier), "seed %d", seed)
	}
}

func TestEveryRowOfTheTables(t *testing.T) {
	sets := []lte.EPDCCHSet{{}}
	for _, prbs := range []int{2, 4, 8} {
		sets = append(sets, lte.EPDCCHSet{PRBs: prbs}, lte.EPDCCHSet{PRBs: prbs, Localised: true})
	}
	for kind, l := range map[int]Layout{1: {Shape: Shape{EREGsPerECCE: 4}}, 2: {Shape: Shape{EREGsPerECCE: 8}}, 3: {Shape: Shape{EREGsPerECCE: 4}, available: 104}} {
		for _, own := range sets[1:] {
			for _, other := range sets {
				counts, lowest := l.CountsOf(&Set{Count: own.PRBs, Localised: own.Localised}, &Set{Count: other.PRBs, Localised: other.Localised}, false)
				for i := range len(counts) {
					assert.Equal(t, printedCount(t, [2]lte.EPDCCHSet{own, other}, 0, lowest<<i, kind), counts.At(i), "%v beside %v, case %d", own, other, kind)
				}
			}
		}
	}
}

// TS 36.213 10.1.2.1 and 10.1.3.1, worked by hand for a set of four PRBs at an offset of 100.
func TestThePUCCHResource(t *testing.T) {
	for _, c := range []struct {
		name      string
		tdd       *lte.TDDConfig
		now       lte.TTI
		localised bool
		want      [4]int
	}{
		{"FDD", nil, 3, false, [4]int{106, 105, 104, 108}},
		{"FDD, n' = 2 + 1", nil, 3, true, [4]int{107, 106, 105, 109}},
		// K = {8, 7, 4, 6}. The special subframe is the last in it, and has 8 ECCEs or none.
		{"m = 0", &lte.TDDConfig{Assignment: 2, SpecialSubframe: 7}, 4, false, [4]int{106, 105, 104, 108}},
		{"m = 2", &lte.TDDConfig{Assignment: 2, SpecialSubframe: 7}, 8, false, [4]int{138, 104, 138 - 16 - 1, 140}},
		// K = {7, 6, 11}, of which the second is normal too.
		{"m = 2, special", &lte.TDDConfig{Assignment: 3, SpecialSubframe: 4}, 1, false, [4]int{138, 104, 121, 140}},
		// K = {13, 12, 9, 8, 7, 5, 4, 11, 6}: subframe 6 follows seven normal ones and the special one.
		{"m = 8", &lte.TDDConfig{Assignment: 5, SpecialSubframe: 7}, 6, false, [4]int{226, 104, 226 - 40 - 1, 228}},
		{"m = 8, short DwPTS", &lte.TDDConfig{Assignment: 5, SpecialSubframe: 0}, 6, false, [4]int{218, 104, 218 - 32 - 1, 220}},
	} {
		cell := gridtest.Cell(1, 25, 1)
		if c.tdd != nil {
			cell.Duplex, cell.TDD = phy.TDD, *c.tdd
			cell.TDD.Known = true
		}
		var s Space
		s.Configure(cell, &lte.EPDCCHConfig{Sets: [2]lte.EPDCCHSet{1: {PRBs: 4, Localised: c.localised, PUCCHOffset: 100}}})
		s.Begin(c.now, 71, 1, lte.ElementMask{})
		for aro, want := range c.want {
			assert.Equal(t, want, s.AckResource(Candidate{1, 6, 2}, aro), "%s, field %d", c.name, aro)
		}
	}
}
