package linksim

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/phy"
)

// mpdcchLoad is one assignment in each UE-specific search space, on its widest and longest candidate. It counts those
// that are found with their fields and their last subframe.
type mpdcchLoad struct{ config lte.Dedicated }

func (p *mpdcchLoad) String() string {
	const eccesPerPRB = 4
	set, br := &p.config.EPDCCH.Sets[0], &p.config.BR
	return fmt.Sprintf("MPDCCH mode %v, %d times %d %s ECCE", br.Mode, br.MaxRepetitions, eccesPerPRB*set.PRBs, setKind(set.Localised))
}

// repeatedDCI is one that has been sent. It counts if all its subframes do, and may be found before the last is sent.
type repeatedDCI struct {
	mpdcch.DCI
	counted, found bool
}

type repeatedDCIs struct {
	space   mpdcch.Space
	random  *rand.Rand
	mapper  *mpdcch.Mapper
	monitor *mpdcch.Monitor
	sent    []repeatedDCI
}

func (p *mpdcchLoad) begin(cell *lte.Cell, random *rand.Rand) (exchange, error) {
	x := &repeatedDCIs{
		space:  mpdcch.Dedicated(cell, new(lte.Common), &p.config, p.config.BR.Mode, rnti),
		random: random, mapper: mpdcch.NewMapper(cell), monitor: mpdcch.NewMonitor(cell),
	}
	x.mapper.Precoder = randomPrecoders(random.Uint64())
	return x, x.space.Validate()
}

func (x *repeatedDCIs) result() (t tally) {
	for i := range x.sent {
		if d := &x.sent[i]; d.counted {
			t.offered++
			t.trials++
			if d.found {
				t.good++
			}
		}
	}
	return t
}

func (x *repeatedDCIs) send(enb *enbSide, t lte.TTI, counted bool) error {
	if w, _ := x.space.Window(t); w.Start == t {
		candidates := x.space.Candidates(nil, t)
		d := x.space.NewDCI(identity, candidates[len(candidates)-1], mpdcch.Assigns)
		d.Message.MCS, d.Message.Narrowband, d.Message.ARO = x.random.IntN(10), x.random.IntN(lte.Narrowbands(enb.cell.PRB)), x.random.IntN(4)
		x.sent = append(x.sent, repeatedDCI{DCI: d, counted: true})
	}
	if _, err := enb.begin(t, testSymbols); err != nil || len(x.sent) == 0 {
		return cmp.Or(err, enb.fill())
	}
	d := &x.sent[len(x.sent)-1]
	d.counted = d.counted && (counted || t > d.At.End())
	enb.Reserve(x.space.PRBs(d.Candidate, t))
	return cmp.Or(x.mapper.Put(enb.Grids(), t, &d.DCI, 1), enb.fill())
}

func (x *repeatedDCIs) receive(ue *ueSide, t lte.TTI) error {
	for _, found := range x.monitor.Receive(&x.space, t, ue.Estimator.Subframe(), identity) {
		for i := range x.sent {
			d := &x.sent[i]
			d.found = d.found || d.At == found.At && d.Message == found.Message
		}
	}
	return nil
}

// mpdcchTests are those of TS 36.101 8.11.2 for category M1, and in FDD for two antennas too.
func mpdcchTests() []*Test {
	// A test has so many search spaces.
	const prb, ports, trials = 50, 2, 400
	misses := func(name string, duplex phy.Duplex, mode lte.CEMode, antennas, repetitions, interval int, snr float64) *Test {
		d, propagation := Mode(2), "EPA5 low"
		d.BR = lte.BRDedicated{Mode: mode, Narrowband: 1, MaxRepetitions: repetitions, StartHalves: [...]int{phy.FDD: 3, phy.TDD: 10}[duplex]}
		d.EPDCCH.Sets[0] = lte.EPDCCHSet{PRBs: 4, Assignment: epdcch.Assignment(lte.NarrowbandPRBs, 0, 1, 2, 3)}
		if mode == lte.ModeB {
			d.BR.Narrowband, d.BR.Hopping, propagation = 7, true, "ETU1 low"
			d.EPDCCH.Sets[0] = lte.EPDCCHSet{PRBs: lte.NarrowbandPRBs, Localised: true}
		}
		link := testLink(prb, ports, propagation, &mpdcchLoad{d})
		link.Channel.Rx = antennas
		link.Cell.BR = lte.BRCell{
			SIB1: 1, StartSymbol: testSymbols, HoppingNarrowbands: 4, HoppingOffset: 1, HoppingInterval: lte.ByMode{A: interval, B: interval},
		}
		if duplex == phy.TDD {
			link.Cell.BR.Subframes = 0x0842108421 // subframes 0 and 5
		}
		return controlTest(name, link, duplex, snr, trials*repetitions*d.BR.StartHalves/2, "ltem", "mpdcch")
	}
	return []*Test{
		misses("8.11.2.1.1-1", phy.FDD, lte.ModeA, 1, 32, 4, -4.8),
		misses("8.11.2.1.1-2", phy.FDD, lte.ModeA, 2, 8, 4, -6.5),
		misses("8.11.2.1.2-1", phy.FDD, lte.ModeB, 1, 64, 16, -12),
		misses("8.11.2.1.2-2", phy.FDD, lte.ModeB, 2, 32, 8, -13.2),
		misses("8.11.2.2.1-1", phy.TDD, lte.ModeA, 1, 16, 5, -5.3),
		misses("8.11.2.2.2-1", phy.TDD, lte.ModeB, 1, 32, 20, -10.1),
	}
}
