package linksim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/phy"
)

// epdcchLoad is one assignment in each subframe, on so many ECCEs of a set. It counts those that the blind search finds.
// One that is found in a subframe which the UE must not monitor counts as a miss.
type epdcchLoad struct {
	config                     lte.Dedicated
	controlSymbols, set, level int
	// otherSetShare is that of the assignments that take the other set.
	otherSetShare float64
}

func (p *epdcchLoad) String() string {
	return fmt.Sprintf("EPDCCH format %v on %d %s ECCE", dci.ForMode(p.config.TransmissionMode), p.level, setKind(p.config.EPDCCH.Sets[p.set].Localised))
}

func setKind(localised bool) string {
	if localised {
		return "localised"
	}
	return "distributed"
}

// randomPrecoders is TS 36.101 B.4.4 and B.4.5: each PRB and period draws anew, and a distributed set's two differ.
func randomPrecoders(seed uint64) func(period int64, prb, turn int) int {
	const size = 4
	return func(period int64, prb, turn int) int {
		draw := rand.New(rand.NewPCG(seed+uint64(period), uint64(prb)))
		return (draw.IntN(size) + turn*(1+draw.IntN(size-1))) % size
	}
}

// enhancedAssignment is what shows that an EPDCCH was read rightly.
type enhancedAssignment struct {
	tbs               [lte.MaxCodewords]lte.TransportBlock
	prbs              lte.PRBSet
	ecce, ackResource int
}

type enhancedAssignments struct {
	*epdcchLoad
	tally
	cell    *lte.Cell
	random  *rand.Rand
	space   epdcch.Space
	mapper  *epdcch.Mapper
	payload []byte
	counted recent[enhancedAssignment]
	ue      *uephy.UE
}

func (p *epdcchLoad) begin(cell *lte.Cell, random *rand.Rand) (exchange, error) {
	x := &enhancedAssignments{epdcchLoad: p, cell: cell, random: random, mapper: epdcch.NewMapper(cell)}
	x.mapper.Precoder = randomPrecoders(random.Uint64())
	x.space.Configure(cell, &p.config.EPDCCH)
	return x, epdcch.Validate(cell, &p.config.EPDCCH)
}

func (x *enhancedAssignments) result() tally { return x.tally }

func (x *enhancedAssignments) send(enb *enbSide, t lte.TTI, counted bool) error {
	wanted := x.counted.at(t)
	*wanted = enhancedAssignment{}
	symbols, err := enb.begin(t, x.controlSymbols)
	if err != nil || !x.cell.Frame().HasDownlink(t) {
		return err
	}
	signals, s := csirs.Schedule{Cell: x.cell}, &x.space
	s.Begin(t, rnti, symbols, signals.Muted(&x.config, t))
	points, hasPoints := epdcch.PointsOf(signals, &x.config, &x.config.EPDCCH, t)
	if hasPoints {
		s.Follow(&points, symbols)
	}
	set := x.set
	if x.otherSetShare > 0 && x.random.Float64() < x.otherSetShare {
		set = 1 - set
	}
	candidates := slices.DeleteFunc(s.Candidates(nil, true, 0), func(c epdcch.Candidate) bool { return c.Set != set || c.Level != x.level })
	if len(candidates) == 0 {
		return fmt.Errorf("subframe %d has no EPDCCH of %d ECCE", t.Subframe(), x.level)
	}
	at, m := candidates[x.random.IntN(len(candidates))], randomAssignment(x.cell, x.config.TransmissionMode, x.random)
	m.Enhanced, m.ARO = true, x.random.IntN(4)
	a, err := m.Assignment(x.cell, &x.config, identity, t)
	if counted && err == nil {
		*wanted = enhancedAssignment{a.TBs, a.PRBs[0].Without(s.PRBs(at)), at.ECCE, s.AckResource(at, m.ARO)}
		if epdcch.Monitored(x.cell, &x.config.EPDCCH, t) {
			x.offered++
			x.trials++
		}
	}
	x.payload = m.Pack(x.payload[:0], x.cell)
	if err := x.mapper.Put(enb.antennasOf(points[set].NZP), new(s.Transmission(x.payload, rnti, at, 1))); err != nil {
		return err
	}
	enb.Reserve(s.PRBs(at))
	if hasPoints { // the PRBs that are left carry nothing, as the CSI-RS lie among them
		enb.putSignals(t, &x.config)
		return nil
	}
	err = enb.fill()
	signals.Put(enb.Grids(), t, &x.config)
	return err
}

func (x *enhancedAssignments) receive(ue *ueSide, t lte.TTI) error {
	if x.ue == nil {
		x.ue = ue.newUE(&x.config, defaultCategory)
		x.ue.Downlink.Aggregate(receiver.Aggregation{}) // which has it take up the sets
	}
	s := x.ue.Downlink.Search(identity)
	switch a := &s.Assignment; {
	case !s.Assigned || *x.counted.at(t) != enhancedAssignment{a.TBs, a.PRBs[0], a.CCE, a.AckResource}:
	case epdcch.Monitored(x.cell, &x.config.EPDCCH, t):
		x.good++
	default:
		x.offered++
	}
	return nil
}

// epdcchTests are those of TS 36.101 8.8.1 and 8.8.2.
func epdcchTests() []*Test {
	const prb, ports, pucchOffset = 50, 2, 2
	set := func(localised bool, prbs ...int) lte.EPDCCHSet {
		return lte.EPDCCHSet{PRBs: len(prbs), Assignment: epdcch.Assignment(prb, prbs...), Localised: localised, PUCCHOffset: pucchOffset}
	}
	eight := []int{0, 7, 14, 21, 28, 35, 42, 49}
	distributed := func(p, level int) *epdcchLoad {
		d := Mode(3)
		d.EPDCCH.Sets = [...]lte.EPDCCHSet{set(false, 3, 17, 31, 45), set(false, eight...)}
		return &epdcchLoad{config: d, controlSymbols: 2, set: p, level: level}
	}
	localised := func(level, signals int, pattern string) *epdcchLoad {
		d := Mode(9)
		d.CSIRS = lte.CSIRSConfig{Ports: ports, Subframes: signals, ZeroPower: 0b0000010000000000, ZeroSubframes: signals}
		d.EPDCCH = lte.EPDCCHConfig{StartSymbol: 2, Sets: [...]lte.EPDCCHSet{set(false, 0, 49), set(true, eight...)}}
		for i, bit := range strings.ReplaceAll(pattern, " ", "") {
			d.EPDCCH.Subframes.Period++
			if bit == '1' {
				d.EPDCCH.Subframes.Add(i)
			}
		}
		return &epdcchLoad{config: d, controlSymbols: 1, set: 1, level: level}
	}
	misses := func(name string, load *epdcchLoad, duplex phy.Duplex, propagation string, snr float64, subframes int) *Test {
		return controlTest(name, testLink(prb, ports, propagation, load), duplex, snr, subframes, "epdcch")
	}
	const (
		inFDD = "1111111110 1111111101 1111111011 1111110111"
		inTDD = "1100011000 1100010000 1100011000 1100001000 1100011000 1000011000 1100011000"
	)
	return []*Test{
		misses("8.8.1.1-1", distributed(0, 4), phy.FDD, "EVA5 low", 2.6, 9600),
		misses("8.8.1.1-2", distributed(1, 16), phy.FDD, "EVA70 low", -3.2, 3200),
		misses("8.8.1.2-1", distributed(0, 4), phy.TDD, "EVA5 low", 2.8, 12_800),
		misses("8.8.1.2-2", distributed(1, 16), phy.TDD, "EVA70 low", -3.1, 6400),
		misses("8.8.2.1-1", localised(2, 2, inFDD), phy.FDD, "EVA5 low", 12.2, 9600),
		misses("8.8.2.1-2", localised(8, 2, inFDD), phy.FDD, "EVA5 low", 2.5, 9600),
		misses("8.8.2.2-1", localised(2, 0, inTDD), phy.TDD, "EVA5 low", 12.8, 12_800),
		misses("8.8.2.2-2", localised(8, 0, inTDD), phy.TDD, "EVA5 low", 2.0, 12_800),
	}
}

// controlTest allows 1 % of misses. In TDD the cell has configuration 0 and special subframe 1, as in 8.8 and 8.11.2.
func controlTest(name string, link Link, duplex phy.Duplex, snr float64, subframes int, groups ...string) *Test {
	const share = 0.99
	if duplex == phy.TDD {
		link.Cell.Duplex, link.Cell.TDD = phy.TDD, lte.TDDConfig{Known: true, SpecialSubframe: 1}
		groups = append(groups, "tdd")
	}
	return &Test{name, groups, &sensitivity{link, snr, share, subframes}}
}
