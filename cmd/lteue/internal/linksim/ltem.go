package linksim

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/phy"
)

// RepeatedPDSCH is a load of a BL/CE UE's TBs, each with its MPDCCH and up to four transmissions (TS 36.101 8.11.1).
type RepeatedPDSCH struct {
	Config lte.Dedicated
	// Level counts the MPDCCH's ECCEs. It has the search space's most repetitions.
	Level int
	// The MPDCCHs start at Offsets within each Period of subframes, each for a HARQ process of its own.
	Period  int
	Offsets []int
	// The TB has so many Bits and Repetitions, on PRBs from FirstPRB on in each of so many Narrowbands.
	Bits, Repetitions, FirstPRB, PRBs, Narrowbands int
}

func (p *RepeatedPDSCH) String() string {
	return fmt.Sprintf("TM%d mode %v, %d bits x%d", p.Config.TransmissionMode, p.Config.BR.Mode, p.Bits, p.Repetitions)
}

// repeatedTransfer is a RepeatedPDSCH during a drop.
type repeatedTransfer struct {
	RepeatedPDSCH
	tally
	cell    *lte.Cell
	random  *rand.Rand
	space   mpdcch.Space
	mapper  *mpdcch.Mapper
	counted recent[bool]
	// processes follows Offsets.
	processes []repeatedProcess
	beams     [lte.MaxPRB]codebook.Matrix
	// reports holds the PMI that the UE would report on each subframe of the last frames.
	reports [2 * pmiDelay]int

	ue   *uephy.UE
	harq mac.DownlinkHARQ
}

type repeatedProcess struct {
	pending
	dci        mpdcch.DCI
	assignment lte.Assignment
}

// pmiDelay is both the interval of the reports and their delay in TS 36.101 Table 8.11.1.1.1.1-1.
const pmiDelay = 10

func (p *RepeatedPDSCH) begin(cell *lte.Cell, random *rand.Rand) (exchange, error) {
	x := &repeatedTransfer{RepeatedPDSCH: *p, cell: cell, random: random, mapper: mpdcch.NewMapper(cell), processes: make([]repeatedProcess, len(p.Offsets))}
	x.space = mpdcch.Dedicated(cell, new(lte.Common), &x.Config, p.Config.BR.Mode, rnti)
	return x, x.space.Validate()
}

func (x *repeatedTransfer) result() tally { return x.tally }

func (x *repeatedTransfer) capability() lte.BRCapability {
	return lte.BRCapability{Category: min(x.Narrowbands, 2), ModeB: true}
}

func (x *repeatedTransfer) send(enb *enbSide, t lte.TTI, counted bool) error {
	if _, err := enb.begin(t, controlSymbols(x.cell)); err != nil {
		return err
	}
	*x.counted.at(t) = counted
	if process := slices.Index(x.Offsets, t.InPeriod()%x.Period); process >= 0 {
		if err := x.schedule(process, t); err != nil {
			return err
		}
	}
	x.drawBeams(t)
	_, pb := evenPower(x.cell.Ports)
	for i := range x.processes {
		p := &x.processes[i]
		if p.data == nil {
			continue
		}
		enb.Reserve(x.space.PRBs(p.dci.Candidate, t))
		err := errors.Join(x.mapper.Put(enb.Grids(), t, &p.dci, 1),
			enb.RepeatedPDSCH(&p.assignment, pdsch.Config{PA: x.Config.PA, PB: pb, Beams: &x.beams}, p.data, x.capability().SoftBits()))
		if err != nil {
			return err
		}
		if counted && t == p.assignment.At.End() {
			x.offered++
			x.trials++
		}
	}
	return enb.fill()
}

// drawBeams gives each PRB a random precoder for each hopping interval (TS 36.101 B.4.1).
func (x *repeatedTransfer) drawBeams(t lte.TTI) {
	if x.Config.TransmissionMode != 9 || int(t)%x.cell.BR.HoppingInterval.A != 0 && x.beams[0] != (codebook.Matrix{}) {
		return
	}
	first, end := codebook.Size(x.cell.Ports, 1)
	for prb := range x.cell.PRB {
		x.beams[prb] = *codebook.Precoder(x.cell.Ports, 1, first+x.random.IntN(end-first))
	}
}

func (x *repeatedTransfer) schedule(process int, t lte.TTI) error {
	const transmissions = 4
	p, mode := &x.processes[process], x.Config.BR.Mode
	candidates := slices.DeleteFunc(x.space.Candidates(nil, t), func(c mpdcch.Candidate) bool {
		return c.Level != x.Level || c.Count != x.Config.BR.MaxRepetitions
	})
	if len(candidates) == 0 {
		return fmt.Errorf("the search space in %v has no candidate of %d ECCEs", t, x.Level)
	}
	if p.transmissions%transmissions == 0 {
		p.data, p.ndi, p.transmissions = make([]byte, x.Bits/8), !p.ndi, 0
		for i := range p.data {
			p.data[i] = byte(x.random.Uint32())
		}
	}
	p.dci = x.space.NewDCI(identity, candidates[0], mpdcch.Assigns)
	m := &p.dci.Message
	m.Process, m.NDI, m.Resources = process, p.ndi, 1
	m.RepetitionNumber = slices.Index(dci.Repetitions(mode, 0), x.Repetitions)
	if mode == lte.ModeA {
		m.Resources, m.RV, m.Hopping = dci.RIV(lte.NarrowbandPRBs, x.FirstPRB, x.PRBs), p.transmissions, x.Config.BR.Hopping
	}
	if x.Config.TransmissionMode == 6 {
		m.PrecodingInfo = x.reports[(t-t%pmiDelay+pmiDelay)%lte.TTI(len(x.reports))] << 1
	}
	if !m.SetNarrowbands(x.cell, x.Config.BR.Narrowband, x.Narrowbands) {
		return fmt.Errorf("DCI format %v cannot assign %d narrowbands", m.Format, x.Narrowbands)
	}
	p.transmissions++
	for m.MCS = range 16 {
		a, err := p.dci.Assignment()
		if err == nil && a.TBs[0].Bits == x.Bits {
			p.assignment = a
			return nil
		}
	}
	return fmt.Errorf("no MCS gives a TB of %d bits", x.Bits)
}

func (x *repeatedTransfer) receive(ue *ueSide, t lte.TTI) error {
	if x.ue == nil {
		x.ue = ue.NewUE(uephy.Config{Category: 1, BR: x.capability()})
		if err := x.ue.Configure(&x.Config); err != nil {
			return err
		}
	}
	news := x.ue.Listen(ue.Now(), &uephy.Watch{C: rnti})
	if x.ue.CSI.Report(t, nil) != nil {
		x.reports[t%lte.TTI(len(x.reports))] = x.ue.CSI.Sent().PMI
	}
	if !news.Assigned || news.Assignment.Process >= len(x.processes) {
		return nil
	}
	job := x.harq.Job(&news.Assignment)
	result := x.ue.Decode(&job)
	_, outcomes := x.harq.Finish(&job, &result)
	if p := &x.processes[job.Process]; bytes.Equal(outcomes[0].TB, p.data) {
		p.transmissions = 0
		if *x.counted.at(t) {
			x.good++
		}
	}
	return nil
}

// ltemTests are those of TS 36.101 8.11.1 and 8.11.3 for categories M1 and M2, which have one antenna.
func ltemTests() []*Test {
	const fdd, tdd = phy.FDD, phy.TDD
	// The MPDCCH's narrowband, r_max, twice G, and ECCEs.
	type search struct{ narrowband, most, halves, level int }
	link := func(duplex phy.Duplex, propagation string, load Load) Link {
		l := testLink(50, 2, propagation, load)
		l.Channel.Rx, l.Cell.BR = 1, lte.BRCell{SIB1: 1, StartSymbol: 2}
		if duplex == tdd {
			l.Cell.Duplex, l.Cell.TDD = tdd, lte.TDDConfig{Known: true, Assignment: 1, SpecialSubframe: 4}
			l.Cell.BR.Subframes = 0b10_0011_0001 * (1 | 1<<10 | 1<<20 | 1<<30) // the reference channels leave out DwPTS
		}
		return l
	}
	test := func(name string, duplex phy.Duplex, tm int, mode lte.CEMode, s search, h lte.Hopping, load RepeatedPDSCH, propagation string, snr float64, subframes int) *Test {
		d := lte.DefaultDedicated(2)
		d.TransmissionMode, d.PA = tm, -3
		d.BR = lte.BRDedicated{Mode: mode, Narrowband: s.narrowband, MaxRepetitions: s.most, StartHalves: s.halves, Hopping: h.Interval != 0, WidePDSCH: load.Narrowbands > 1}
		d.EPDCCH.Sets[0] = lte.EPDCCHSet{PRBs: 2, Assignment: epdcch.Assignment(lte.NarrowbandPRBs, 0, 1)}
		if s.level > 8 {
			d.EPDCCH.Sets[0].PRBs = lte.NarrowbandPRBs
		}
		if tm == 6 {
			const everyFrame = 7 // cqi-pmi-ConfigIndex
			d.CSI.Periodic = lte.PeriodicCSI{Enabled: true, ConfigIndex: everyFrame}
		}
		load.Config, load.Level = d, s.level
		if load.Period == 0 {
			load.Period, load.Offsets = s.most*s.halves/2, []int{0}
		}
		l := link(duplex, propagation, &load)
		l.Cell.BR.HoppingNarrowbands, l.Cell.BR.HoppingOffset, l.Cell.BR.HoppingInterval = h.Narrowbands, h.Offset, lte.ByMode{A: max(h.Interval, 1), B: h.Interval}
		groups := []string{"ltem", "pdsch", fmt.Sprint("tm", tm)}
		if duplex == tdd {
			groups = append(groups, "tdd")
		}
		return &Test{name, groups, &sensitivity{l, snr, 0.7, subframes}}
	}
	broadcast := func(name string, duplex phy.Duplex, snr float64) *Test {
		l := link(duplex, "EPA1 low", PBCH{})
		l.Cell.BR.RepeatsPBCH = true
		return &Test{name, []string{"ltem", "control", "pbch"}, &sensitivity{l, snr, 0.99, 48_000}}
	}
	narrow := func(bits, repetitions, narrowbands int) RepeatedPDSCH {
		return RepeatedPDSCH{Bits: bits, Repetitions: repetitions, PRBs: lte.NarrowbandPRBs, Narrowbands: narrowbands}
	}
	hop := func(interval, narrowbands, offset int) lte.Hopping {
		return lte.Hopping{Interval: interval, Narrowbands: narrowbands, Offset: offset}
	}
	r79 := RepeatedPDSCH{Period: 10, Offsets: []int{8, 9}, Bits: 744, Repetitions: 1, FirstPRB: 3, PRBs: 3, Narrowbands: 1}
	r103 := RepeatedPDSCH{Period: 16, Offsets: []int{0}, Bits: 224, Repetitions: 1, FirstPRB: 3, PRBs: 3, Narrowbands: 1}
	return []*Test{
		test("8.11.1.1.1.1-1", fdd, 6, lte.ModeA, search{1, 1, 2, 8}, lte.Hopping{}, r79, "EPA5 low", 8.6, 16_000),
		test("8.11.1.1.2.1-1", fdd, 9, lte.ModeA, search{7, 8, 8, 24}, hop(8, 2, 1), narrow(504, 8, 1), "EPA5 low", -2, 16_000),
		test("8.11.1.1.3.1-1", fdd, 2, lte.ModeB, search{7, 64, 5, 24}, hop(16, 4, 1), narrow(152, 64, 1), "ETU1 low", -13.5, 32_000),
		test("8.11.1.1.3.1-2", fdd, 2, lte.ModeA, search{0, 1, 2, 8}, lte.Hopping{}, r79, "EPA5 low", 9.4, 16_000),
		test("8.11.1.1.3.1-5", fdd, 2, lte.ModeA, search{0, 4, 2, 8}, lte.Hopping{}, r103, "EPA200 low", 3.8, 6400),
		test("8.11.1.1.3.2-1", fdd, 2, lte.ModeA, search{0, 16, 4, 24}, hop(4, 2, 5), narrow(1544, 8, 3), "EPA5 low", -5.4, 16_000),
		test("8.11.1.2.3.1-1", tdd, 2, lte.ModeB, search{7, 64, 16, 24}, hop(20, 4, 1), narrow(152, 64, 1), "ETU1 low", -14, 64_000),
		broadcast("8.11.3.1.1-1", fdd, -1.9),
		broadcast("8.11.3.2.1-1", tdd, -2.8),
	}
}
