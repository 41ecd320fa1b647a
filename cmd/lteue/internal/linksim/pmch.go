package linksim

import (
	"bytes"
	"fmt"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/dl/pmch"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/phy"
)

// PMCH is a load of one TB in each MBSFN subframe. It counts those that are decoded.
type PMCH struct{ MCS int }

func (p PMCH) String() string {
	modulation, _ := tbs.Downlink(p.MCS, lte.Table64)
	return fmt.Sprintf("PMCH %s MCS %d", modulationNames[modulation], p.MCS)
}

// pmchTests are those of TS 36.101 10.1.1 and 10.2.1, on the reference channels of A.3.8.
func pmchTests() []*Test {
	const (
		r37, r38, r39, r40 = 4, 12, 20, 4 // the MCS that gives each its TBS
		fdd, tdd           = phy.FDD, phy.TDD
	)
	return []*Test{
		pmchTest("10.1.1-1", fdd, 50, r37, 4.1),
		pmchTest("10.1.1-2", fdd, 50, r38, 11.0),
		pmchTest("10.1.1-3a", fdd, 50, r39, 20.1),
		pmchTest("10.1.1-3b", fdd, 25, r39, 20.5),
		pmchTest("10.1.1-4", fdd, 6, r40, 6.6),
		pmchTest("10.2.1-1", tdd, 50, r37, 3.4),
		pmchTest("10.2.1-2", tdd, 50, r38, 11.1),
		pmchTest("10.2.1-3a", tdd, 50, r39, 20.1),
		pmchTest("10.2.1-3b", tdd, 25, r39, 20.5),
		pmchTest("10.2.1-4", tdd, 6, r40, 5.8),
	}
}

func pmchTest(name string, duplex phy.Duplex, prb, mcs int, snr float64) *Test {
	const bler = 0.01
	link := testLink(prb, 1, "MBSFN5 low", PMCH{MCS: mcs})
	cell, groups := &link.Cell, []string{"pmch"}
	cell.Duplex, cell.CP = duplex, phy.ExtendedCP
	if duplex == phy.TDD {
		cell.TDD, groups = lte.TDDConfig{Known: true, Assignment: 5, SpecialSubframe: 1}, append(groups, "tdd")
	}
	for frame := range cell.MBSFN {
		for _, subframe := range rrc.MBSFNSubframes(duplex) {
			cell.MBSFN[frame] |= 1 << subframe
		}
	}
	return &Test{name, groups, &sensitivity{link, snr, 1 - bler, 6400 * 50 / prb}}
}

// longestHeld is for how many subframes the tracker holds one back in a fade. A PMCH is not answered, and so can wait.
const (
	longestHeld = 44
	kept        = 2 * longestHeld
)

type multicasts struct {
	tally
	cell     *lte.Cell
	format   pmch.Format
	random   *rand.Rand
	receiver *pmch.Receiver
	// sent holds the TBs, and counted whether each counts.
	sent    [kept][]byte
	counted [kept]bool
}

func (p PMCH) begin(cell *lte.Cell, random *rand.Rand) (exchange, error) {
	x := &multicasts{cell: cell, format: pmch.Format{Area: 1, Start: testSymbols, MCS: p.MCS}, random: random}
	for i := range x.sent {
		x.sent[i] = make([]byte, x.format.Coding(cell.PRB).Size/8)
	}
	return x, nil
}

func (x *multicasts) result() tally { return x.tally }

func (x *multicasts) send(enb *enbSide, t lte.TTI, counted bool) error {
	x.counted[t%kept] = counted && x.cell.IsMBSFN(t)
	if !x.cell.IsMBSFN(t) {
		return enb.idle(t)
	}
	if _, err := enb.begin(t, testSymbols); err != nil {
		return err
	}
	tb := x.sent[t%kept]
	for i := range tb {
		tb[i] = byte(x.random.Uint32())
	}
	if counted {
		x.offered++
		x.trials++
	}
	if err := enb.PMCH(x.format, tb); err != nil {
		return err
	}
	return enb.fill()
}

func (x *multicasts) receive(ue *ueSide, t lte.TTI) error {
	if !x.cell.IsMBSFN(t) {
		return nil
	}
	if x.receiver == nil {
		x.receiver = pmch.NewReceiver(x.cell.PRB, len(ue.carrier.LazySubframe().Antennas))
	}
	llrs := x.receiver.Demodulate(ue.carrier, t, x.format, true)
	if llrs == nil || !x.counted[t%kept] {
		return nil
	}
	tb := ue.DecodeOnce(lte.Identity{RNTI: lte.MRNTI, Kind: lte.KindM}, llrs, x.format.Coding(x.cell.PRB))
	if bytes.Equal(tb, x.sent[t%kept]) {
		x.good++
	}
	return nil
}
