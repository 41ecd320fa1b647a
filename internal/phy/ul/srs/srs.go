// Package srs says when and where the sounding reference signal is sent (TS 36.211 5.5.3, TS 36.213 8.2).
package srs

import (
	"fmt"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/phy"
)

// Max bounds the SRS symbols of one subframe: UpPTS can hold two.
const Max = 2

// Transmission is one symbol of the signal, on every second or fourth subcarrier.
type Transmission struct {
	// Symbol is counted within the subframe, and First is the subcarrier k_0.
	Symbol, First int
	PRBs          int
	FourCombs     bool
	CyclicShift   uint8
	// Ports is 0 for one, and Antennas holds the antenna that sends each.
	Ports    uint8
	Antennas [lte.MaxUplinkAntennas]uint8
}

// Spacing is K_TC.
func (s Transmission) Spacing() int {
	if s.FourCombs {
		return 4
	}
	return 2
}

// Length returns the length of the sequence.
func (s Transmission) Length() int { return s.PRBs * lte.SubcarriersPerRB / s.Spacing() }

// Cell is the SRS configuration of a cell.
type Cell struct {
	cell   lte.Cell
	config lte.SRSCommon
	prach  *occasion.Schedule
}

// New checks a cell's configuration.
func New(cell *lte.Cell, config lte.SRSCommon, prach *occasion.Schedule) (*Cell, error) {
	c := &Cell{*cell, config, prach}
	if config.Enabled && (uint(config.SubframeConfig) >= uint(len(cellSubframes[cell.Duplex])) ||
		uint(config.BandwidthConfig) > 7 || c.widths()[0] > cell.ULPRB()) {
		return nil, fmt.Errorf("srs-SubframeConfig %d with srs-BandwidthConfig %d does not exist in %d PRB: check the cell's SIB2",
			config.SubframeConfig, config.BandwidthConfig, cell.ULPRB())
	}
	return c, nil
}

// Check reports a UE's configuration that the specification does not allow.
func (c *Cell) Check(ue *lte.SRSDedicated) error {
	if !ue.Enabled {
		return nil
	}
	if period, _ := c.timing(ue.ConfigIndex); period == 0 || uint(ue.Bandwidth) > 3 ||
		uint(ue.HoppingBandwidth) > 3 || uint(ue.Position) > 23 || !portsExist(ue) || !c.cell.HasRoomInUpPTS(int(ue.ExtraUpPTS)) {
		return fmt.Errorf("the SRS configuration %+v is out of range: check the eNB's configuration", *ue)
	}
	return nil
}

func (c *Cell) table() *[8][4]int { return &bandwidths[min(max(c.cell.ULPRB()-21, 0)/20, 3)] }

func (c *Cell) widths() [4]int { return c.table()[c.config.BandwidthConfig] }

// Reserved reports whether t is one of the cell's SRS subframes.
func (c *Cell) Reserved(t lte.TTI) bool {
	return c.config.Enabled && strings.IndexByte(cellSubframes[c.cell.Duplex][c.config.SubframeConfig], '0'+byte(t.Subframe())) >= 0
}

// Overlaps reports whether some PRB of subframe t lie in the cell's SRS band.
func (c *Cell) Overlaps(t lte.TTI, first, count int) bool {
	if !c.Reserved(t) {
		return false
	}
	width := c.widths()[0]
	lowest := c.cell.ULPRB()/2 - width/2
	return first < lowest+width && lowest < first+count
}

// timing returns T_SRS, or 0 for a reserved index, and T_offset (TS 36.213 Tables 8.2-1 and 8.2-2).
// The offsets differ only for the 2 ms period of TDD.
func (c *Cell) timing(index int) (period int, offsets [2]int) {
	periods := []int{2, 5, 10, 20, 40, 80, 160, 320}
	if c.cell.Duplex == phy.TDD {
		if uint(index) < uint(len(pairedOffsets)) {
			return 5, pairedOffsets[index]
		}
		periods, index = periods[1:], index-len(pairedOffsets)
	}
	for _, period := range periods {
		if uint(index) < uint(period) {
			return period, [2]int{index, index}
		}
		index -= period
	}
	return 0, offsets
}

// At returns a UE's n SRS symbols in subframe t, before any are dropped for its other channels.
func (c *Cell) At(ue *lte.SRSDedicated, t lte.TTI) (list [Max]Transmission, n int) {
	return c.Switched(ue, lte.AntennaSelection{}, t)
}

// Switched is At for a UE that may take its antennas in turn.
func (c *Cell) Switched(ue *lte.SRSDedicated, selection lte.AntennaSelection, t lte.TTI) (list [Max]Transmission, n int) {
	if !ue.Enabled || !c.Reserved(t) {
		return list, 0
	}
	kind := c.cell.Frame().Kind(t)
	if kind == lte.Downlink || kind != lte.Special && ue.ExtraUpPTS > 0 {
		return list, 0
	}
	// The last of the symbols has k_SRS = t + ahead, and each before it one less (TS 36.213 Tables 8.2-3 and 8.2-6).
	symbols, last, ahead := 1, 2*lte.SlotSymbols(c.cell.UplinkCP)-1, 0
	switch {
	case ue.ExtraUpPTS > 0:
		symbols, last, ahead = int(ue.ExtraUpPTS), last-c.cell.UpPTSSymbols(), 2
	case kind == lte.Special:
		symbols = c.cell.UpPTSSymbols()
	}
	for back := symbols - 1; back >= 0; back-- {
		count, due := c.counter(ue, t, back-ahead)
		if !due {
			continue
		}
		s := c.place(ue, t, count)
		s.Symbol, s.FourCombs, s.CyclicShift = last-back, ue.FourCombs, uint8(ue.CyclicShift)
		s.Ports, s.Antennas = ue.Ports, c.antennas(ue, selection, count)
		if kind != lte.Special || c.fitsUpPTS(s, t) {
			list[n] = s
			n++
		}
	}
	return list, n
}

// Schedule holds the subframes in which a UE's configuration can ask for SRS. The zero value has none.
type Schedule struct {
	period  int32
	offsets [2]int32
}

// Schedule returns the subframes outside which At returns nothing for a UE, whatever the cell's configuration.
func (c *Cell) Schedule(ue *lte.SRSDedicated) Schedule {
	period, offsets := c.timing(ue.ConfigIndex)
	if !ue.Enabled || period == 0 {
		return Schedule{}
	}
	s := Schedule{period: int32(period)}
	for i, offset := range offsets {
		if c.cell.Duplex == phy.TDD && (offset%5 == 0 || ue.ExtraUpPTS > 0) {
			offset += 1 - offset%5 // it stands for a symbol of UpPTS
		}
		s.offsets[i] = int32(offset)
	}
	return s
}

// Next returns the first subframe of the schedule from t on, if there is one.
func (s *Schedule) Next(t lte.TTI) (lte.TTI, bool) {
	if s.period == 0 {
		return 0, false
	}
	now, wait := int32(t.InPeriod())%s.period, s.period
	for _, offset := range s.offsets {
		if offset < now {
			offset += s.period
		}
		wait = min(wait, offset-now)
	}
	return t + lte.TTI(wait), true
}

// Triggered returns the subframe of the aperiodic SRS that a request in subframe n asks for, if the cell has one for it.
func (c *Cell) Triggered(ue *lte.SRSDedicated, n lte.TTI) (lte.TTI, bool) {
	const longestPeriod = 10
	for t := n + lte.ReplyDelay; t < n+lte.ReplyDelay+longestPeriod; t++ {
		if _, count := c.At(ue, t); count > 0 {
			return t, true
		}
	}
	return 0, false
}

// counter returns n_SRS, and whether an SRS is due at k_SRS = t - back.
func (c *Cell) counter(ue *lte.SRSDedicated, t lte.TTI, back int) (int, bool) {
	period, offsets := c.timing(ue.ConfigIndex)
	offset := (t.InPeriod() - back) % period
	due := offset == offsets[0] || offset == offsets[1]
	if offsets[0] == offsets[1] {
		return t.InPeriod() / period, due
	}
	switches := c.cell.Frame().SwitchPoints()
	return 2*switches*t.SFN() + 2*(switches-1)*(t.Subframe()/5) + offset/offsets[1], due
}

// place follows TS 36.211 5.5.3.2.
func (c *Cell) place(ue *lte.SRSDedicated, t lte.TTI, count int) Transmission {
	widths, prbs := c.widths(), c.cell.ULPRB()
	first, whole := prbs/2-widths[0]/2, widths[0]
	if c.cell.Frame().Kind(t) == lte.Special {
		first, whole = 0, c.upPTSWidth(t)
		if (t.SFN()*(2-c.cell.Frame().SwitchPoints())+t.Subframe()/5)%2 == 0 {
			first = prbs - whole
		}
	}
	s := Transmission{PRBs: whole}
	cycle := 1 // the product of N_b over the levels above that hop
	for b := 1; b <= ue.Bandwidth; b++ {
		branches, position := widths[b-1]/widths[b], 4*ue.Position/widths[b]
		if b > ue.HoppingBandwidth {
			if within := count % (cycle * branches); branches%2 == 0 {
				position += branches/2*(within/cycle) + within/(2*cycle)
			} else {
				position += branches / 2 * (count / cycle)
			}
			cycle *= branches
		}
		first, s.PRBs = first+position%branches*widths[b], widths[b]
	}
	s.First = first*lte.SubcarriersPerRB + ue.Comb
	return s
}

// upPTSWidth returns m_SRS,0^max.
func (c *Cell) upPTSWidth(t lte.TTI) int {
	if c.config.MaxUpPTS {
		_, preambles := c.prach.At(t, 0)
		for _, widths := range c.table() {
			if widths[0] <= c.cell.ULPRB()-occasion.PRBs*preambles {
				return widths[0]
			}
		}
	}
	return c.widths()[0]
}

// fitsUpPTS reports whether an SRS lies within the band and clear of preamble format 4.
func (c *Cell) fitsUpPTS(s Transmission, t lte.TTI) bool {
	first := s.First / lte.SubcarriersPerRB
	opportunities, n := c.prach.At(t, 0)
	for _, o := range opportunities[:n] {
		if first < o.FirstPRB+occasion.PRBs && o.FirstPRB < first+s.PRBs {
			return false
		}
	}
	return first+s.PRBs <= c.cell.ULPRB()
}
