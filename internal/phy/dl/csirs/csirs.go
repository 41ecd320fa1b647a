// Package csirs places and sends the CSI reference signals, and measures the channel on them (TS 36.211 6.10.5).
// Ports are counted from 0 for port 15, and symbols from the start of the subframe.
package csirs

import (
	"math"
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/phy"
)

// resource is a row of TS 36.211 Table 6.10.5.2-1 or -2: k', the first symbol, and the most ports.
type resource struct{ subcarrier, symbol, ports int }

var resources = [...][]resource{
	phy.NormalCP: {
		{9, 5, 8}, {11, 9, 8}, {9, 9, 8}, {7, 9, 8}, {9, 12, 8}, {8, 5, 4}, {10, 9, 4}, {8, 9, 4}, {6, 9, 4}, {8, 12, 4},
		{3, 5, 2}, {2, 5, 2}, {5, 9, 2}, {4, 9, 2}, {3, 9, 2}, {2, 9, 2}, {1, 9, 2}, {0, 9, 2}, {3, 12, 2}, {2, 12, 2},
		{11, 8, 8}, {9, 8, 8}, {7, 8, 8}, {10, 8, 4}, {8, 8, 4}, {6, 8, 4}, {5, 8, 2}, {4, 8, 2}, {3, 8, 2}, {2, 8, 2}, {1, 8, 2}, {0, 8, 2},
	},
	phy.ExtendedCP: {
		{11, 4, 8}, {9, 4, 8}, {10, 10, 8}, {9, 10, 8}, {5, 4, 4}, {3, 4, 4}, {4, 10, 4}, {3, 10, 4},
		{8, 4, 2}, {6, 4, 2}, {2, 4, 2}, {0, 4, 2}, {7, 10, 2}, {6, 10, 2}, {1, 10, 2}, {0, 10, 2},
		{11, 7, 8}, {10, 7, 8}, {9, 7, 8}, {5, 7, 4}, {4, 7, 4}, {3, 7, 4}, {8, 7, 2}, {7, 7, 2}, {6, 7, 2}, {2, 7, 2}, {1, 7, 2}, {0, 7, 2},
	},
}

// Exists reports whether a resourceConfig has so many ports.
func Exists(cp phy.CyclicPrefix, index, ports int) bool {
	return index >= 0 && index < len(resources[cp]) && ports <= resources[cp][index].ports
}

// place returns the subcarrier and the two symbols that a port shares with its neighbour.
func (r resource) place(cp phy.CyclicPrefix, port int) (subcarrier int, symbols [2]int) {
	const straddling = 8 // configurations 20 to 31 skip the symbol of port 5
	below := [...][4]int{phy.NormalCP: {0, 6, 1, 7}, phy.ExtendedCP: {0, 3, 6, 9}}[cp][port/2]
	if r.symbol == straddling {
		return r.subcarrier - below, [2]int{r.symbol, r.symbol + 2}
	}
	return r.subcarrier - below, [2]int{r.symbol, r.symbol + 1}
}

// Schedule knows in which subframes a cell has the signals of a configuration.
type Schedule struct {
	Cell *lte.Cell
	// PagingDensity is that of lte.Common: a subframe in which any UE could be paged has none.
	PagingDensity int
}

// shortestPeriod is that of I_CSI-RS 0 to 4, in subframes.
const shortestPeriod = 5

// periodOf is TS 36.211 Table 6.10.5.3-1.
func periodOf(index int) (period, offset int) {
	for period = shortestPeriod; index >= period; period *= 2 {
		index -= period
	}
	return period, index
}

// Includes reports whether the subframes of one I_CSI-RS are all among those of another.
func Includes(outer, inner int) bool {
	period, offset := periodOf(outer)
	innerPeriod, innerOffset := periodOf(inner)
	return innerPeriod >= period && innerOffset%period == offset
}

// has follows TS 36.211 6.10.5.3 and the exceptions of 6.10.5.2.
func (s Schedule) has(r resource, index int, t lte.TTI) bool {
	period, offset := periodOf(index)
	if t.InPeriod()%period != offset || t.IsSIB1() || s.Cell.DownlinkSymbols(t) < s.Cell.Symbols() {
		return false
	}
	if d := s.PagingDensity; d > 0 && t.SFN()%max(32/d, 1) == 0 && slices.Contains(lte.PagingSubframes(s.Cell.Duplex, d), t.Subframe()) {
		return false
	}
	_, symbols := r.place(s.Cell.CP, 0)
	for _, symbol := range symbols {
		if syncsig.Occupies(&s.Cell.Cell, t.Subframe(), symbol) || pbch.Occupies(s.Cell.CP, t.Subframe(), symbol) {
			return false
		}
	}
	return true
}

// Sent reports whether a subframe has all the periodic signals of a resource.
func (s Schedule) Sent(c *lte.CSIRSConfig, t lte.TTI) bool {
	count, _ := parts(c)
	for i := range count {
		if !s.hasPart(c, i, t) {
			return false
		}
	}
	return true
}

func (s Schedule) hasPart(c *lte.CSIRSConfig, i int, t lte.TTI) bool {
	_, ports := parts(c)
	index, _ := part(c, i)
	return ports > 0 && Exists(s.Cell.CP, index, ports) && s.has(resources[s.Cell.CP][index], c.Subframes, t)
}

// Muted returns the elements of each resource block that a PDSCH for the C-RNTI leaves out. In mode 10 it is that of the
// lowest ZP CSI-RS.
func (s Schedule) Muted(d *lte.Dedicated, t lte.TTI) lte.ElementMask { return s.MutedWith(d, t, 0) }

// MutedWith is Muted with the ZP CSI-RS of some identities in mode 10, where 0 as the first stands for the lowest.
func (s Schedule) MutedWith(d *lte.Dedicated, t lte.TTI, zp ...int) (mask lte.ElementMask) {
	s.eachPart(d, t, func(r resource, ports int, density lte.CSIRSDensity) {
		if density.Spacing == 1 {
			s.mute(&mask, r, ports)
		}
	})
	if d.TransmissionMode != 10 {
		s.muteZero(&mask, lte.ZPCSIRS{Resources: d.CSIRS.ZeroPower, Subframes: d.CSIRS.ZeroSubframes}, t)
	}
	c := d.CoMP
	if c == nil {
		return mask
	}
	for _, zero := range c.DiscoveryZP {
		s.muteZero(&mask, zero, t)
	}
	if d.TransmissionMode != 10 {
		s.muteZero(&mask, c.SecondZP, t)
		return mask
	}
	for i, id := range zp {
		if i == 0 && id == 0 {
			id = 1 + slices.IndexFunc(c.ZP[:], func(zero lte.ZPCSIRS) bool { return zero.Enabled })
		}
		if id > 0 {
			s.muteZero(&mask, c.ZP[id-1], t)
		}
	}
	return mask
}

// Mute gives an assignment for the C-RNTI or the SPS C-RNTI the elements that it leaves out (TS 36.211 6.4).
func (s Schedule) Mute(a *lte.Assignment, d *lte.Dedicated, t lte.TTI) {
	m := &a.Mapping
	muted := func(codeword int) lte.ElementMask {
		mask := s.MutedWith(d, t, m.Points[codeword].ZP)
		s.muteZero(&mask, lte.ZPCSIRS{Resources: m.AperiodicZP, Subframes: t.InPeriod() % shortestPeriod}, t)
		return mask
	}
	a.Muted, a.MutedCombs = muted(0), s.MutedCombs(d, t)
	if m.TwoPoints {
		m.SecondMuted = muted(1)
	}
}

func (s Schedule) mute(mask *lte.ElementMask, r resource, ports int) {
	for port := 0; port < ports; port += 2 {
		k, symbols := r.place(s.Cell.CP, port)
		mask[symbols[0]] |= 1 << k
		mask[symbols[1]] |= 1 << k
	}
}

// MutedCombs returns the elements that the CSI-RS of reduced density add to Muted.
func (s Schedule) MutedCombs(d *lte.Dedicated, t lte.TTI) (combs lte.CombMasks) {
	s.eachPart(d, t, func(r resource, ports int, density lte.CSIRSDensity) {
		if density.Spacing > 1 {
			s.mute(combs.Of(density), r, ports)
		}
	})
	return combs
}

// eachPart visits the NZP CSI-RS configurations of a subframe that a PDSCH is mapped around. Those of
// csi-RS-ConfigNZP-ApList are not among them (TS 36.211 6.4).
func (s Schedule) eachPart(d *lte.Dedicated, t lte.TTI, visit func(r resource, ports int, density lte.CSIRSDensity)) {
	each := func(c lte.CSIRSConfig, e *lte.EMIMO) {
		if e != nil {
			c = e.Extend(c)
		}
		count, ports := parts(&c)
		for i := range count {
			if index, density := part(&c, i); s.hasPart(&c, i, t) {
				visit(resources[s.Cell.CP][index], ports, density)
			}
		}
	}
	if d.TransmissionMode == 9 {
		each(d.CSIRS, d.CSI.EMIMO)
	}
	c := d.CoMP
	for i := 0; c != nil && d.TransmissionMode >= 9 && i < len(c.NZP); i++ {
		if c.NZP[i].Ports > 0 {
			each(c.Signals(i+1), nil)
		}
	}
	for i := 0; c != nil && d.TransmissionMode == 10 && i < len(c.Processes); i++ {
		if p := &c.Processes[i]; p.NZP > 0 && p.CSI.EMIMO.ClassA() {
			each(c.Signals(p.NZP), p.CSI.EMIMO)
		}
	}
}

func (s Schedule) muteZero(mask *lte.ElementMask, zero lte.ZPCSIRS, t lte.TTI) {
	for list, rest := zero.Resources, resources[s.Cell.CP]; list != 0 && len(rest) > 0; rest = rest[1:] {
		if rest[0].ports < zeroPorts {
			continue
		}
		if list>>15 != 0 && s.has(rest[0], zero.Subframes, t) {
			s.mute(mask, rest[0], zeroPorts)
		}
		list <<= 1
	}
}

// values fills dst with a symbol's signal in each resource block (TS 36.211 6.10.5.1).
func values(dst *[lte.MaxPRB]complex64, cell *lte.Cell, config *lte.CSIRSConfig, t lte.TTI, symbol int) {
	var c [2 * lte.MaxPRB]byte
	scrambler := cell.Cell
	if config.Virtual {
		scrambler.PCI = config.ScramblingID
	}
	perSlot := lte.SlotSymbols(cell.CP)
	gold.Bits(c[:], crs.Seed(&scrambler, 2*t.Subframe()+symbol/perSlot, symbol%perSlot))
	for m := range cell.PRB {
		bits := c[2*(m+(lte.MaxPRB-cell.PRB)/2):]
		dst[m] = complex((1-2*float32(bits[0]))/math.Sqrt2, (1-2*float32(bits[1]))/math.Sqrt2)
	}
}

// Onto returns a precoder for the CSI ports as one for a sender's antennas. With more ports than those,
// neighbouring ports share an antenna, and a beam has no more power than it would on the antennas themselves.
func Onto(w codebook.Rows, antennas int) (m codebook.Matrix) {
	scale := complex(share(len(w), antennas), 0)
	for port, row := range w {
		for layer, v := range row {
			m[antennaOf(port, len(w), antennas)][layer] += v * scale
		}
	}
	return m
}

func antennaOf(port, ports, antennas int) int { return port * min(antennas, ports) / ports }

func share(ports, antennas int) float32 {
	return float32(math.Sqrt(min(float64(antennas)/float64(ports), 1)))
}

// Put writes the signals, if the subframe has them, into the antennas' grids as Onto maps them. They get the power at
// which p-C is true of a PDSCH with some p-a. What other channels had put on their elements and on those of zero
// power is lost, as it is to a UE that does not know of them.
func (s Schedule) Put(antennas []*grid.Grid, t lte.TTI, d *lte.Dedicated) {
	s.Clear(antennas, t, d)
	if d.TransmissionMode == 9 {
		s.PutSignals(antennas, t, &d.CSIRS, d.PA)
	}
}

// Clear is the part of Put that empties the elements.
func (s Schedule) Clear(antennas []*grid.Grid, t lte.TTI, d *lte.Dedicated) {
	combs := s.MutedCombs(d, t)
	for symbol, everywhere := range s.Muted(d, t) {
		for prb := 0; (everywhere != 0 || combs.Touches(symbol)) && prb < s.Cell.PRB; prb++ {
			for mask := everywhere | combs.At(prb, symbol); mask != 0; mask &= mask - 1 {
				for _, g := range antennas {
					g[symbol].Set(prb*lte.SubcarriersPerRB+bits.TrailingZeros16(mask), 0)
				}
			}
		}
	}
}

// PutSignals is the part of Put that adds the signals of one resource.
func (s Schedule) PutSignals(antennas []*grid.Grid, t lte.TTI, c *lte.CSIRSConfig, pa float64) {
	gain := complex(share(c.Ports, len(antennas)), 0)
	s.PutThrough(antennas, t, c, pa, func(antenna, port, _ int) complex64 {
		if antenna != antennaOf(port, c.Ports, len(antennas)) {
			return 0
		}
		return gain
	})
}

// PutThrough is PutSignals with any path from each port to each antenna, by subcarrier.
func (s Schedule) PutThrough(antennas []*grid.Grid, t lte.TTI, c *lte.CSIRSConfig, pa float64, path func(antenna, port, subcarrier int) complex64) {
	if !s.Sent(c, t) {
		return
	}
	amplitude := float32(math.Sqrt(float64(s.Cell.Ports) / float64(c.Ports) * math.Pow(10, (pa-float64(c.PC))/10)))
	var sequences [lte.MaxSymbols][lte.MaxPRB]complex64
	for port := range c.Ports {
		cover := coverOf(s.Cell.CP, c, port)
		for i, e := range cover.elements[:cover.length] {
			r, weight := &sequences[e.symbol], complex(amplitude*cover.sign(i), 0)
			if r[0] == 0 {
				values(r, s.Cell, c, t, e.symbol)
			}
			for antenna, g := range antennas {
				for prb := int(cover.density.Comb); prb < s.Cell.PRB; prb += int(cover.density.Spacing) {
					k := e.subcarrier + prb*lte.SubcarriersPerRB
					g[e.symbol].Set(k, g[e.symbol].At(k)+weight*r[prb]*path(antenna, port, k))
				}
			}
		}
	}
}

// Once returns an aperiodic resource as if it were a periodic one that subframe t has.
func Once(c lte.CSIRSConfig, t lte.TTI) lte.CSIRSConfig {
	c.Subframes = t.InPeriod() % shortestPeriod
	return c
}
