package mpdcch

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

var crnti = lte.Identity{RNTI: 0x4a7}

func pick[T any](random *rand.Rand, values ...T) T { return values[random.IntN(len(values))] }

// setting is what a space is made from.
type setting struct {
	cell      *lte.Cell
	common    lte.Common
	dedicated lte.Dedicated
	mode      lte.CEMode
}

func newSetting(prb int, mode lte.CEMode, prbs, most int) *setting {
	s := &setting{cell: gridtest.Cell(17, prb, 2), mode: mode, dedicated: lte.DefaultDedicated(2)}
	s.cell.BR = lte.BRCell{StartSymbol: 2, HoppingNarrowbands: 2, HoppingOffset: 1, HoppingInterval: lte.ByMode{A: 4, B: 16}}
	s.dedicated.BR = lte.BRDedicated{MaxRepetitions: most, StartHalves: 4}
	s.dedicated.EPDCCH.Sets[0] = lte.EPDCCHSet{PRBs: prbs, Assignment: 3, ScramblingID: 211}
	return s
}

func (s *setting) space() Space {
	return Dedicated(s.cell, &s.common, &s.dedicated, s.mode, crnti.RNTI)
}

func randomSpace(random *rand.Rand) (Space, lte.Identity) {
	s := newSetting(pick(random, 6, 15, 25), pick(random, lte.ModeA, lte.ModeB), pick(random, 2, 4, 6), pick(random, 1, 1, 2, 4, 8, 16))
	c, d := s.cell, &s.dedicated
	c.PCI, c.Ports, c.CP = random.IntN(504), pick(random, 1, 2, 4), pick(random, phy.NormalCP, phy.NormalCP, phy.ExtendedCP)
	c.BR.StartSymbol, c.BR.SIB1, c.BR.RepeatsPBCH = 1+random.IntN(3), pick(random, 0, 1, 3), c.PRB > 6 && random.IntN(2) == 0
	c.BR.Subframes = pick[uint64](random, 0, 0, 0xf7bdef7bde|1|1<<20)
	c.MBSFN[random.IntN(2)] = 1 << 8
	d.BR.StartHalves = pick(random, 4, 8)
	if random.IntN(2) == 0 {
		c.Duplex, c.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 1 + random.IntN(5), SpecialSubframe: random.IntN(8)}
		c.BR.HoppingInterval, d.BR.StartHalves = lte.ByMode{A: 5, B: 10}, 10
	}
	d.BR.Narrowband, d.BR.Hopping, d.BR.WidePDSCH = random.IntN(lte.Narrowbands(c.PRB)), random.IntN(2) == 0, random.IntN(4) == 0
	d.TransmissionMode = pick(random, 1, 2, 9)
	d.EPDCCH.Sets[0].Localised, d.EPDCCH.Sets[0].Assignment = random.IntN(2) == 0, random.Uint64N(15)
	level := random.IntN(lte.MaxCELevels)
	s.common.BR.Levels[level] = lte.CELevel{MPDCCHRepetitions: d.BR.MaxRepetitions, RARHopping: d.BR.Hopping}
	s.common.BR.RAStartHalves, s.common.BR.PagingRepetitions = d.BR.StartHalves, d.BR.MaxRepetitions
	switch random.IntN(5) {
	case 0:
		return RandomAccess(c, &s.common, level, d.BR.Narrowband), lte.Identity{RNTI: 12, Kind: lte.KindRA}
	case 1:
		return Paging(c, &s.common, d.BR.Narrowband, 10_020), lte.Identity{RNTI: lte.PagingRNTI, Kind: lte.KindPaging}
	}
	return s.space(), crnti
}

// link carries the DCIs of one space to a Monitor.
type link struct {
	space   Space
	mapper  *Mapper
	monitor *Monitor
	channel *gridtest.Channel
	ports   []*grid.Grid
}

func newLink(s Space, config gridtest.Config) *link {
	return &link{s, NewMapper(s.cell), NewMonitor(s.cell), gridtest.New(s.cell, config), grid.NewSet(s.cell.Ports, s.cell.PRB)}
}

func (l *link) subframe(t testing.TB, now lte.TTI, sent ...DCI) *grid.Subframe {
	for _, g := range l.ports {
		g.Clear()
	}
	for i := range sent {
		require.NoError(t, l.mapper.Put(l.ports, now, &sent[i], 1))
	}
	return l.channel.Carry(l.ports, now)
}

// run sends some DCIs in a window, and returns what is found for an identity.
func (l *link) run(t testing.TB, w lte.Timing, id lte.Identity, sent ...DCI) (found []DCI) {
	for now := w.Start; now <= w.End(); now++ {
		found = append(found, l.monitor.Receive(&l.space, now, l.subframe(t, now, sent...), id)...)
	}
	return found
}

// usable reports whether a candidate has a subframe that is clear of the broadcast signals, and a code rate that can work.
func usable(s *Space, c Candidate) bool {
	for t := c.At.Start; t <= c.At.End(); t++ {
		if s.sent(t) && t%5 != 0 && t%10 != 9 && s.cell.Frame().Kind(t) != lte.Special {
			return c.Level*s.eregsPerECCE(t) >= 8
		}
	}
	return false
}

func TestEveryKindOfCandidateIsFoundOnceWithItsTrueEnd(t *testing.T) {
	tried := 0
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 1))
		s, id := randomSpace(random)
		require.NoError(t, s.Validate())
		w, ok := s.Window(10_000 + lte.TTI(random.IntN(20)))
		require.True(t, ok)
		candidates := s.Candidates(nil, w.Start)
		if len(candidates) == 0 {
			continue
		}
		c := pick(random, candidates...)
		if !usable(&s, c) {
			continue
		}
		purpose := Assigns
		if id == crnti && random.IntN(2) == 0 {
			purpose = Grants
		}
		d := s.NewDCI(id, c, purpose)
		d.Message.MCS, d.Message.RepetitionNumber = random.IntN(8), random.IntN(4)
		found := newLink(s, gridtest.Config{Antennas: 2, SNR: 25, Delays: []float64{0, 0.4}, Seed: seed}).run(t, w, id, d)
		name := fmt.Sprintf("seed %d: %+v", seed, c)
		require.Len(t, found, 1, name)
		assert.Equal(t, d.Message, found[0].Message, name)
		assert.Equal(t, []any{c.At, c.Count, c.Part, c.ECCE, c.Level}, []any{found[0].At, found[0].Count, found[0].Part, found[0].ECCE, found[0].Level}, name)
		tried++
	}
	assert.Greater(t, tried, 90)
}

func TestDeepCoverageWithOneAntenna(t *testing.T) {
	s := newSetting(6, lte.ModeB, 6, 32).space()
	l := newLink(s, gridtest.Config{Antennas: 1, SNR: -18, Offset: 10})
	for i := range lte.TTI(8) {
		w, _ := s.Window(64 * i)
		candidates := s.Candidates(nil, w.Start)
		d := s.NewDCI(crnti, candidates[len(candidates)-1], Assigns)
		d.Message.MCS = int(i)
		found := l.run(t, w, crnti, d)
		require.Len(t, found, 1)
		assert.Equal(t, d.Message, found[0].Message)
	}
}

func TestAnMPDCCHIsFoundRightAfterAnothersOnOtherPrecoders(t *testing.T) {
	setting := newSetting(6, lte.ModeA, 6, 4)
	setting.cell.BR.HoppingInterval.A = 8
	s := setting.space()
	l := newLink(s, gridtest.Config{Antennas: 1, SNR: 3})
	l.mapper.Precoder = func(_ int64, _, turn int) int { return turn }
	var sent []DCI
	for _, c := range s.Candidates(nil, 8) {
		if c.Count == 1 && c.Part == BothSets && c.At.Start != 10 {
			sent = append(sent, s.NewDCI(crnti, c, Grants))
			sent[len(sent)-1].Message.Process = len(sent)
		}
	}
	found := 0
	for now := lte.TTI(8); now < 12; now++ {
		l.mapper.Precoder = func(_ int64, _, turn int) int { return turn ^ int(now%2) }
		found += len(l.monitor.Receive(&s, now, l.subframe(t, now, sent...), crnti))
	}
	assert.Equal(t, 3, found)
}

func TestOrdersIndicationsAndPowerCommands(t *testing.T) {
	setting := newSetting(15, lte.ModeA, 4, 4)
	setting.dedicated.TransmissionMode, setting.common.BR.PagingRepetitions = 9, 4
	dedicated, paging := setting.space(), Paging(setting.cell, &setting.common, 1, 22)
	for _, c := range []struct {
		space   Space
		id      lte.Identity
		purpose Purpose
		fill    func(*dci.BR)
	}{
		{dedicated, crnti, Orders, func(m *dci.BR) { m.Order = lte.Order{Preamble: 41, Mask: 2, Level: 3} }},
		{dedicated, lte.Identity{RNTI: 77, Kind: lte.KindTPCPUSCH}, CommandsPower, func(m *dci.BR) { m.Commands = 0x1234567 }},
		{paging, lte.Identity{RNTI: lte.PagingRNTI, Kind: lte.KindPaging}, Indicates, func(m *dci.BR) { m.Indication = 0x80 }},
	} {
		w, _ := c.space.Window(16)
		candidates := c.space.Candidates(nil, 16)
		d := c.space.NewDCI(c.id, candidates[len(candidates)-1], c.purpose)
		c.fill(&d.Message)
		found := newLink(c.space, gridtest.Config{Antennas: 1, SNR: 10}).run(t, w, c.id, d)
		require.Len(t, found, 1)
		assert.Equal(t, d.Message, found[0].Message)
		assert.Equal(t, c.purpose, found[0].Purpose())
		assert.Equal(t, w.End(), found[0].At.End())
	}
}

func TestSpacesThatCannotBeAreNamedAndHaveNoCandidates(t *testing.T) {
	for want, spoil := range map[error]func(*setting){
		errStartSymbol: func(s *setting) { s.cell.BR.StartSymbol = 0 },
		errRepetitions: func(s *setting) { s.dedicated.BR.MaxRepetitions = 0 },
		errPeriod:      func(s *setting) { s.dedicated.BR.StartHalves = 3 },
		errSet:         func(s *setting) { s.dedicated.EPDCCH.Sets[0].Assignment = 15 },
		errNarrowband:  func(s *setting) { s.dedicated.BR.Narrowband = 1 },
	} {
		setting := newSetting(6, lte.ModeA, 4, 1)
		spoil(setting)
		s := setting.space()
		assert.Equal(t, want, s.Validate())
		assert.Empty(t, s.Candidates(nil, 0))
		assert.Empty(t, NewMonitor(s.cell).Receive(&s, 0, grid.NewSubframe(s.cell, 1), crnti))
	}
}

func TestMonitorAndMapperAllocateNothing(t *testing.T) {
	for _, most := range []int{1, 8} {
		s := newSetting(6, lte.ModeA, 6, most).space()
		l := newLink(s, gridtest.Config{Antennas: 1, SNR: 10})
		candidates := s.Candidates(nil, 2*lte.TTI(most))
		d := s.NewDCI(crnti, candidates[len(candidates)-1], Assigns)
		subframe, now := l.subframe(t, d.At.Start, d), lte.TTI(0)
		assert.Zero(t, testing.AllocsPerRun(40, func() {
			_ = l.mapper.Put(l.ports, d.At.Start, &d, 1)
			for _, found := range l.monitor.Receive(&s, now, subframe, crnti) {
				_, _ = found.Assignment()
			}
			now++
		}))
	}
}

func BenchmarkMonitorOnNoise(b *testing.B) {
	for _, c := range []struct {
		mode lte.CEMode
		most int
	}{{lte.ModeA, 1}, {lte.ModeA, 8}, {lte.ModeB, 64}} {
		b.Run(fmt.Sprintf("%v/%d", c.mode, c.most), func(b *testing.B) {
			setting := newSetting(6, c.mode, 6, c.most)
			setting.dedicated.BR.StartHalves = 2
			s := setting.space()
			l := newLink(s, gridtest.Config{Antennas: 1})
			subframe, now := l.subframe(b, 1), lte.TTI(0)
			for b.Loop() {
				l.monitor.Receive(&s, now, subframe, crnti)
				now++
			}
		})
	}
}
