package linksim

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
)

// Mode returns the default configuration with a transmission mode.
func Mode(mode int) lte.Dedicated {
	config := lte.DefaultDedicated(1)
	config.TransmissionMode = mode
	return config
}

// PDSCH is a load of transport blocks with HARQ. It counts the bits that are acknowledged, against the most that could be.
type PDSCH struct {
	// Config is the UE's. Its p-a is set by the cell's ports.
	Config lte.Dedicated
	// TBs is 1 or 2. Template holds the DCI's fields that the scheduler leaves alone, such as PrecodingInfo.
	TBs      int
	Template dci.Message
	// Modulation is Q_m, and Frame what each subframe carries.
	Modulation int
	Frame      [10]Allocation
	// Transmissions is the most that a TB gets: 4 by default.
	Transmissions int
	// ControlSymbols follows from the bandwidth by default, and Category is 4.
	ControlSymbols, Category int
	// ByTBs counts decoded TBs against transmissions, as the sustained-rate tests do.
	ByTBs bool
	// SecondUser shares the PRBs of port 7 with another UE on port 8.
	SecondUser bool

	// adaptation, if set, chooses TBs, Frame and the precoder. An aperiodic report is asked for in every reportEvery-th
	// subframe from reportFrom on, or in each.
	adaptation              *adaptation
	reportEvery, reportFrom int
	// array, if set, sends one layer, and is the channel.
	array *array
	// lastSetShare is that of the PDSCHs of mode 10 that have the last parameter set, and not the first.
	lastSetShare float64
}

// Allocation is what a subframe carries.
type Allocation struct {
	// Bits is the size of each transport block, or 0 for none.
	Bits int
	// Without has bit i set if resource block group i is left out.
	Without uint32
	// second is the size of the second TB, or 0 if that is the same.
	second int
}

func (a Allocation) size(block int) int { return cmp.Or(block*a.second, a.Bits) }

var modulationNames = map[int]string{2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM", 10: "1024QAM"}

func (p *PDSCH) String() string {
	text, bits := fmt.Sprintf("TM%d %s", p.Config.TransmissionMode, modulationNames[p.Modulation]), 0
	for _, a := range p.Frame {
		bits += a.Bits + (p.TBs-1)*a.size(1)
	}
	if p.SecondUser {
		text += " MU"
	}
	if p.Config.Modulation.MUST.Layers != 0 {
		text += " MUST"
	}
	return fmt.Sprintf("%s %.3g Mb/s", text, float64(bits)/1e4)
}

// message returns the DCI for a subframe's resource blocks, with an MCS for each TB.
func (p *PDSCH) message(cell *lte.Cell, t lte.TTI, mcs int) dci.Message {
	m, groups := p.Template, dci.Groups(cell.PRB)
	m.Format, m.Resources = dci.ForMode(p.Config.TransmissionMode), 0
	for group := range groups {
		m.Resources = m.Resources<<1 | int(^p.Frame[t.Subframe()].Without>>group&1)
	}
	if m.Format.Compact() {
		m.Resources = dci.RIV(cell.PRB, 0, cell.PRB)
	}
	m.TBs[0].MCS, m.TBs[1].MCS = mcs, mcs
	if p.TBs == 1 {
		m.TBs[1] = dci.TB{RV: 1} // disabled
	}
	return m
}

// tbs returns what an MCS gives in a subframe.
func (p *PDSCH) tbs(cell *lte.Cell, t lte.TTI, mcs int) ([lte.MaxCodewords]lte.TransportBlock, error) {
	m := p.message(cell, t, mcs)
	a, err := m.Assignment(cell, &p.Config, identity, t)
	return a.TBs, err
}

// findMCS returns the MCS that gives a size, where 0 stands for that of an earlier transmission.
func (p *PDSCH) findMCS(cell *lte.Cell, t lte.TTI, bits int) (int, error) {
	for mcs := range 32 {
		if tbs, err := p.tbs(cell, t, mcs); err != nil || tbs[0].Modulation == p.Modulation && tbs[0].Bits == bits {
			return mcs, err
		}
	}
	return 0, fmt.Errorf("no MCS of %s gives %d bits in subframe %d", modulationNames[p.Modulation], bits, t.Subframe())
}

// displaced returns the groups in which UE-specific reference signals give way to PBCH or the synchronisation signals.
func (p *PDSCH) displaced(cell *lte.Cell, t lte.TTI) (groups uint32) {
	p.Frame[t].Without = 0
	m := p.message(cell, t, 1)
	a, err := m.Assignment(cell, &p.Config, identity, t)
	if err != nil || a.Scheme != lte.Beamformed {
		return 0
	}
	for prb, left := 0, dmrs.PRBs(cell, t, &a); prb < cell.PRB; prb++ {
		if !left[0].Has(prb) {
			groups |= 1 << (prb / lte.RBGSize(cell.PRB))
		}
	}
	return groups
}

// UseMCS sets Modulation and Frame so that every subframe that can carries an MCS on the whole band.
func (p *PDSCH) UseMCS(cell *lte.Cell, mcs int) error {
	for t := range lte.TTI(len(p.Frame)) {
		p.Frame[t].Without = p.displaced(cell, t)
		tbs, err := p.tbs(cell, t, mcs&31)
		switch {
		case errors.Is(err, dci.ErrShortDwPTS), errors.Is(err, dci.ErrEmpty):
			continue
		case err != nil:
			return err
		case mcs&31 != mcs || tbs[0].Bits == 0:
			return fmt.Errorf("MCS %d has no TB size: give 0 to 28, to 27 with 256QAM, or to 26 with 1024QAM", mcs)
		}
		p.Modulation, p.Frame[t].Bits, p.Frame[t].second = tbs[0].Modulation, tbs[0].Bits, tbs[1].Bits
	}
	return nil
}
