package epdcch

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// hear returns a receiver that has taken in a scene's subframe with a DCI, and the query for that.
func (s *scene) hear(t *testing.T, c Candidate, payload []byte, config gridtest.Config, spoil func(*grid.Subframe)) (*Receiver, *Query) {
	t.Helper()
	ports := grid.NewSet(s.cell.Ports, s.cell.PRB)
	for port, g := range ports {
		symbols := s.literal.Symbols
		if s.literal.MBSFN {
			symbols = 2
		}
		crs.New(s.cell.Cell).Put(g, port, s.now.Subframe(), symbols)
	}
	require.NoError(t, NewMapper(s.cell).Put(ports, new(s.space().Transmission(payload, s.rnti, c, 1))))
	subframe, estimator := gridtest.New(s.cell, config).Carry(ports, s.now), chest.New(s.cell, config.Antennas)
	if spoil != nil {
		spoil(subframe)
	}
	estimator.Update(subframe)
	r := NewReceiver(s.cell, estimator)
	r.Begin()
	return r, &Query{Config: &s.config, Owner: s.rnti, RNTI: s.rnti, Size: len(payload), Carriers: 1, ControlSymbols: s.control, Muted: s.muted}
}

func TestEveryKindOfCandidateIsFoundOnce(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 2))
		s := newScene(random, pick(random, 1, 2, 4))
		space := s.space()
		candidates := slices.DeleteFunc(space.Candidates(nil, false, 0), func(c Candidate) bool { return space.CodedBits(c) < 80 })
		if len(candidates) == 0 {
			continue
		}
		c, payload := pick(random, candidates...), randomBits(random, 30)
		r, q := s.hear(t, c, payload, gridtest.Config{Antennas: 2, SNR: 25, Delays: []float64{0, 1.5}, Doppler: 200, Seed: seed}, nil)
		if s.muted == (lte.ElementMask{}) {
			var told []lte.RNTI
			require.True(t, r.Watch(&s.config, q.Size))
			r.Addressees(s.control, func(rnti lte.RNTI) { told = append(told, rnti) })
			assert.Contains(t, told, s.rnti, "seed %d", seed)
		}
		other := *q
		other.RNTI++
		assert.Empty(t, r.Search(&other))
		found := r.Search(q)
		require.Len(t, found, 1, "seed %d", seed)
		assert.Equal(t, []any{payload, c}, []any{found[0].Bits, found[0].Candidate}, "seed %d", seed)
		assert.Empty(t, r.Search(q))
		if seed == 0 {
			assert.Zero(t, testing.AllocsPerRun(3, func() {
				r.Begin()
				r.Search(q)
			}))
		}
	}
}

// Half of a localised candidate's bits lie where a distributed one has the same, if the sets share a PRB and their scrambling.
func TestTheCandidateThatAgreesBestCounts(t *testing.T) {
	cell := gridtest.Cell(0, 15, 1)
	s := &scene{cell: cell, now: 1, rnti: 72, control: 2}
	s.literal.Symbols = cell.Symbols()
	s.config.Sets = [2]lte.EPDCCHSet{{PRBs: 2, Assignment: Assignment(15, 0, 14)}, {PRBs: 2, Assignment: Assignment(15, 0, 7), Localised: true}}
	sent := Candidate{Set: 1, Level: 8}
	r, q := s.hear(t, sent, randomBits(rand.New(rand.NewPCG(1, 1)), 30), gridtest.Config{Antennas: 2, SNR: 10}, nil)
	q.LargeDCI = true
	found := r.Search(q)
	require.Len(t, found, 1)
	assert.Equal(t, sent, found[0].Candidate)

	s.config.Sets[0] = s.config.Sets[1]
	r, q = s.hear(t, sent, found[0].Bits, gridtest.Config{Antennas: 2, SNR: 10}, nil)
	q.LargeDCI = true
	assert.Equal(t, Candidate{Level: 8}, r.Search(q)[0].Candidate, "TS 36.213 9.1.4")
}

func TestAbsurdSamplesGiveNothing(t *testing.T) {
	for _, v := range []float32{0, 1e30, float32(math.NaN()), float32(math.Inf(1))} {
		s := newScene(rand.New(rand.NewPCG(3, 3)), 1)
		r, q := s.hear(t, s.space().Candidates(nil, false, 0)[0], make([]byte, 30), gridtest.Config{Antennas: 1, SNR: 20}, func(subframe *grid.Subframe) {
			for _, symbol := range []int{2, 3, 4, 5, 6, 9, 10, 11, 12, 13} {
				for k := range s.cell.Subcarriers() {
					subframe.Antennas[0][symbol].Set(k, complex(v, v))
				}
			}
		})
		assert.Empty(t, r.Search(q), v)
	}
}

func TestFewPassesByChanceAreCredible(t *testing.T) {
	const tries = 400
	random := rand.New(rand.NewPCG(4, 4))
	for _, c := range [][2]int{{18, 1300}, {29, 60}, {44, 120}} {
		var decoder Decoder
		var codeword Codeword
		credible, soft := 0, make([]float32, c[1])
		for range tries {
			for i := range soft {
				soft[i] = float32(random.NormFloat64())
			}
			codeword.Reset(c[0])
			codeword.Add(soft)
			if _, rnti := decoder.Decode(&codeword); rnti != 0 && decoder.Credible() {
				credible++
			}
		}
		assert.LessOrEqual(t, credible, tries/40, c)
	}
}

func TestEveryAssignmentNamesOneSet(t *testing.T) {
	for index := range uint64(lte.Binomial(15, 4)) {
		set, ok := NewSet(&lte.EPDCCHSet{PRBs: 4, Assignment: index}, 15)
		require.True(t, ok)
		require.Equal(t, index, Assignment(15, int(set.PRBs[0]), int(set.PRBs[1]), int(set.PRBs[2]), int(set.PRBs[3])))
	}
	_, ok := NewSet(&lte.EPDCCHSet{PRBs: 8}, 6)
	assert.False(t, ok)
	assert.Equal(t, [2]int{4, 38}, [2]int{AssignmentBits(6, 2), AssignmentBits(100, 8)}, "the bounds of TS 36.331")
}
