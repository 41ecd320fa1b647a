package linksim

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/uephy"
)

// testSymbols is the control region of TS 36.101 Table 8.4.1-1.
const testSymbols = 2

// recent remembers something of each subframe that may still be answered.
type recent[T any] [2 * answered]T

func (r *recent[T]) at(t lte.TTI) *T { return &r[t%lte.TTI(len(r))] }

// PDCCH is a load of one assignment in each subframe. It counts those that the blind search finds, which it cannot
// under a wrong CFI.
type PDCCH struct {
	// Mode is the transmission mode, which sets the format. Level counts the CCEs.
	Mode, Level int
	// symbols is the length of the control region, if it is not the usual one.
	symbols int
}

func (p PDCCH) String() string {
	return fmt.Sprintf("PDCCH format %v on %d CCE", dci.ForMode(p.Mode), p.Level)
}

type assignments struct {
	PDCCH
	tally
	cell    *lte.Cell
	config  lte.Dedicated
	random  *rand.Rand
	payload []byte
	// counted holds the assignments that count, and zeros for the others.
	counted recent[lte.Assignment]
	ue      *uephy.UE
}

func (p PDCCH) begin(cell *lte.Cell, random *rand.Rand) (exchange, error) {
	return &assignments{PDCCH: p, cell: cell, config: Mode(p.Mode), random: random}, nil
}

func (x *assignments) result() tally { return x.tally }

func (x *assignments) send(enb *enbSide, t lte.TTI, counted bool) error {
	symbols, err := enb.begin(t, cmp.Or(x.symbols, testSymbols))
	if err != nil || !x.cell.Frame().HasDownlink(t) {
		return err
	}
	var store [control.MaxCandidates]control.Candidate
	candidates := control.Candidates(store[:0], control.UESpecific, rnti, t, control.CCEs(x.cell, t, symbols))
	candidates = slices.DeleteFunc(candidates, func(c control.Candidate) bool { return c.Level != x.Level })
	if len(candidates) == 0 {
		return fmt.Errorf("subframe %d has no PDCCH of %d CCE: give 1, 2, 4 or 8, and fewer in a narrow cell", t.Subframe(), x.Level)
	}
	m := randomAssignment(x.cell, x.Mode, x.random)
	at, wanted := candidates[x.random.IntN(len(candidates))], x.counted.at(t)
	*wanted, err = m.Assignment(x.cell, &x.config, identity, t)
	if counted && err == nil {
		wanted.CCE = at.CCE
		x.offered++
		x.trials++
	} else {
		*wanted = lte.Assignment{}
	}
	x.payload = m.Pack(x.payload[:0], x.cell)
	if err := enb.PDCCH(x.payload, rnti, at); err != nil {
		return err
	}
	return enb.fill()
}

// randomAssignment returns one in the format of a transmission mode that has a bitmap.
func randomAssignment(cell *lte.Cell, mode int, random *rand.Rand) dci.Message {
	m := dci.Message{Format: dci.ForMode(mode), Resources: 1 + random.IntN(1<<dci.Groups(cell.PRB)-1), TPC: random.IntN(4)}
	for i := range m.TBs {
		m.TBs[i] = dci.TB{MCS: 1 + random.IntN(28), RV: random.IntN(4)}
	}
	return m
}

func (x *assignments) receive(ue *ueSide, t lte.TTI) error {
	if x.ue == nil {
		x.ue = ue.newUE(&x.config, defaultCategory)
	}
	s := x.ue.Downlink.Search(identity)
	s.Assignment.At = lte.Timing{} // the two ends count subframes from different starts
	if s.Assigned && s.Assignment == *x.counted.at(t) {
		x.good++
	}
	return nil
}

// PHICH is a load of HARQ-ACKs that share their group with other users' random ones (TS 36.101 A.3.6). It counts
// those that are not taken for a NACK. Every group of the cell is loaded alike, which gives more trials for the time.
type PHICH struct {
	// Powers are relative, in dB: the wanted user's, then one or two others'. Together they have the power of the PDCCH.
	Powers []float64
}

func (p PHICH) String() string { return fmt.Sprintf("PHICH with %d users", len(p.Powers)) }

type phichLoad struct {
	tally
	cell    *lte.Cell
	random  *rand.Rand
	powers  []float64
	counted recent[bool]
}

func (p PHICH) begin(cell *lte.Cell, random *rand.Rand) (exchange, error) {
	x, total := &phichLoad{cell: cell, random: random}, 0.0
	for _, power := range p.Powers {
		total += math.Pow(10, power/10)
	}
	for _, power := range p.Powers {
		x.powers = append(x.powers, power-10*math.Log10(total))
	}
	return x, nil
}

func (x *phichLoad) result() tally { return x.tally }

func (x *phichLoad) groups(t lte.TTI) int {
	return x.cell.PHICHGroups() * min(x.cell.Frame().PHICHFactor[t.Subframe()], 1)
}

func (x *phichLoad) send(enb *enbSide, t lte.TTI, counted bool) error {
	if _, err := enb.begin(t, testSymbols); err != nil {
		return err
	}
	sequences := [...]int{0, 1, 4 >> x.cell.CP}
	for group := range x.groups(t) {
		for user, power := range x.powers {
			resource := lte.PHICHResource{Group: group, Sequence: sequences[user]}
			if err := enb.PHICH(resource, user == 0 || x.random.Uint64()&1 == 0, power); err != nil {
				return err
			}
		}
	}
	*x.counted.at(t) = counted
	if counted {
		x.offered += x.groups(t)
		x.trials += x.groups(t)
	}
	return enb.fill()
}

func (x *phichLoad) receive(ue *ueSide, t lte.TTI) error {
	for group := range x.groups(t) {
		// A PUSCH on PRB g without a cyclic shift is answered on sequence 0 of group g.
		if ue.Acknowledged(0, group, 0) && *x.counted.at(t) {
			x.good++
		}
	}
	return nil
}

// PBCH counts the MIBs that the tracker reads from their four frames.
type PBCH struct{}

func (PBCH) String() string { return "PBCH" }

type broadcasts struct {
	tally
	counted recent[bool]
	// last is one more than the number of the last MIB that was read.
	last lte.TTI
}

func (PBCH) begin(*lte.Cell, *rand.Rand) (exchange, error) { return new(broadcasts), nil }

func (x *broadcasts) result() tally { return x.tally }

func (x *broadcasts) send(enb *enbSide, t lte.TTI, counted bool) error {
	*x.counted.at(t) = counted
	if counted && t%period == 0 {
		x.offered++
		x.trials++
	}
	return enb.idle(t)
}

func (x *broadcasts) receive(ue *ueSide, t lte.TTI) error {
	if t.Subframe() == 0 && *x.counted.at(t) && x.last <= t/period && ue.carrier.ReadMIB() {
		x.good, x.last = x.good+1, t/period+1
	}
	return nil
}
