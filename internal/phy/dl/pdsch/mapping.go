// Package pdsch sends and receives the downlink shared channel, between coded bits and the resource grid
// (TS 36.211 6.3 and 6.4, TS 36.213 5.2).
package pdsch

import (
	"cmp"
	"errors"
	"math"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/dl/detect"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
)

// Config is what a PDSCH depends on beyond its assignment.
type Config struct {
	// ControlSymbols is the length of the subframe's control region.
	ControlSymbols int
	// PA is p-a in dB, and PB is p-b, 0 to 3 (TS 36.213 5.2).
	PA float64
	PB int
	// PMI holds the codebook index last reported on PUSCH for each resource block, and Rank the number of layers that the
	// report was for. Only Precoding.Reported needs them.
	PMI  *[lte.MaxPRB]uint8
	Rank int
	// Beams holds the precoder of each resource block, which only the sender of a Beamformed PDSCH knows.
	Beams *[lte.MaxPRB]codebook.Matrix
	// History is that of the UE which receives. Nil stands for a UE that has the Receiver to itself.
	History *History
	// Points is the receiver's, in transmission mode 10.
	Points dmrs.Points
	// Attenuation is nil unless the UE has a path of its own.
	Attenuation *Attenuation
}

// Why an assignment cannot be sent or received. They are values, so that dropping one allocates nothing.
var (
	ErrScheme     = errors.New("the cell's ports cannot carry this scheme with these layers and codewords (TS 36.211 6.3.3)")
	ErrPrecoder   = errors.New("the precoder is not in the codebook, or no PMI has been reported (TS 36.211 6.3.4.2.3)")
	ErrModulation = errors.New("the modulation is not QPSK, 16QAM, 64QAM, 256QAM or 1024QAM, or cannot be superposed on (TS 36.211 6.3.2, 6.3.3)")
	ErrConfig     = errors.New("p-a, p-b or the length of the control region is out of range (TS 36.213 5.2)")
	ErrEmpty      = errors.New("the assignment has no resource element in this subframe (TS 36.211 6.3.5)")
	ErrTruncated  = errors.New("part of the subframe was not received")
)

// maxRun is the widest run: short enough for its intermediate results to stay in the first-level cache.
const maxRun = 20 * lte.SubcarriersPerRB

// codewordRun is the most symbols that a codeword has in a run.
const codewordRun = maxRun * lte.MaxLayers / lte.MaxCodewords

// maxRuns is reached when every second PRB is assigned, and the broadcast signals split one more. In the symbols that can
// have CSI-RS, which are half of them, each PRB may be a run.
const maxRuns = lte.MaxSymbols*(lte.MaxPRB/2+1) + lte.MaxSymbols/2*lte.MaxPRB/2

// combPeriod is the PRBs after which CSI-RS of any density repeat.
const combPeriod = 6

// run is a stretch of one symbol that a PDSCH fills, apart from reference signals.
type run struct {
	detect.Place
	*pattern
}

// pattern is what the runs of one symbol share.
type pattern struct {
	// pilots has bit i set if the subcarriers i modulo twelve, from a run's first, are left to reference signals of any kind.
	pilots uint
	// cellSpecific is set if some of those are the cell's.
	cellSpecific bool
	// widest lists the places of the widest run that are not.
	widest []uint8
	store  [maxRun]uint8
}

func (p *pattern) set(pilots uint, cellSpecific bool) {
	p.cellSpecific = cellSpecific
	if pilots == p.pilots && p.widest != nil {
		return
	}
	p.pilots, p.widest = pilots, p.store[:0]
	for k := range maxRun {
		if pilots>>(k%lte.SubcarriersPerRB)&1 == 0 {
			p.widest = append(p.widest, uint8(k))
		}
	}
}

// places lists the run's resource elements, from its first subcarrier.
func (r *run) places() []uint8 { return r.widest[:len(r.widest)*r.Width/maxRun] }

// runs lists a PDSCH's resource elements in the order of TS 36.211 6.3.5.
type runs struct {
	store    [maxRuns]run
	count    int
	elements int
	patterns [lte.MaxSymbols]pattern
	// combed stands in for patterns in the symbols with CSI-RS of reduced density. It is nil until there has been one.
	combed *[lte.MaxSymbols][combPeriod]pattern
}

func (l *runs) list() []run { return l.store[:l.count] }

func (l *runs) find(cell *lte.Cell, t lte.TTI, controlSymbols int, a *lte.Assignment) {
	l.count, l.elements = 0, 0
	stretches(cell, t, controlSymbols, a, func(at detect.Place, pilots uint, cellSpecific bool) {
		p := &l.patterns[at.Symbol]
		if a.MutedCombs.Touches(at.Symbol) {
			if l.combed == nil {
				l.combed = new([lte.MaxSymbols][combPeriod]pattern)
			}
			p = &l.combed[at.Symbol][at.First/lte.SubcarriersPerRB%combPeriod]
		}
		p.set(pilots, cellSpecific)
		for end := at.First + at.Width; at.First < end; at.First += maxRun {
			at.Width = min(end-at.First, maxRun)
			l.store[l.count] = run{at, p}
			l.elements += len(l.store[l.count].places())
			l.count++
		}
	})
}

// wholePRB has a bit for each subcarrier.
const wholePRB = 1<<lte.SubcarriersPerRB - 1

// stretches visits the unbroken parts of a PDSCH's symbols, each with the fields of its pattern (TS 36.211 6.4). None is empty.
func stretches(cell *lte.Cell, t lte.TTI, controlSymbols int, a *lte.Assignment, visit func(at detect.Place, pilots uint, cellSpecific bool)) {
	prbs, dedicated, pattern := a.PRBs, lte.ElementMask{}, a.Mapping.Points[0].CRS.Or(cell, t)
	if a.Scheme == lte.Beamformed {
		prbs, dedicated = dmrs.PRBs(cell, t, a), dmrs.Elements(cell, t, &a.Precoding)
		pattern.MBSFN = pattern.MBSFN && a.BR.Mode != lte.ModeB // whose repetitions all have one mapping (6.4.1)
	} else if pattern.MBSFN {
		return
	}
	width, perSlot := cell.Subcarriers(), lte.SlotSymbols(cell.CP)
	var spans [lte.MaxPRB / 2][2]int
	count := 0
	first := max(controlSymbols, 0)
	for symbol := first; symbol < cell.DownlinkSymbols(t); symbol++ {
		if symbol == first || symbol == perSlot {
			count = findSpans(&spans, prbs[symbol/perSlot], cell.PRB)
		}
		gapStart, gapEnd := width, width
		if a.BR.Count == 0 && (syncsig.Occupies(&cell.Cell, t.Subframe(), symbol) || pbch.Occupies(cell.CP, t.Subframe(), symbol)) {
			gapStart, gapEnd = (width-pbch.Subcarriers)/2, (width+pbch.Subcarriers)/2
		}
		shared := crs.MaskOf(cell.CP, pattern, symbol)
		pilots := shared | shared<<crs.Spacing | uint(dedicated[symbol]|a.Muted[symbol])
		if a.MutedCombs.Touches(symbol) {
			eachCombed(a, prbs[symbol/perSlot], cell.PRB, symbol, pilots, func(at detect.Place, pilots uint) { visit(at, pilots, shared != 0) })
			continue
		}
		if pilots == wholePRB || a.Scheme == lte.TransmitDiversity && a.Muted[symbol] != 0 && !pairable(pilots) {
			continue
		}
		for _, span := range spans[:count] {
			for _, part := range [...][2]int{{span[0], min(span[1], gapStart)}, {max(span[0], gapEnd), span[1]}} {
				if part[0] < part[1] {
					visit(detect.Place{Symbol: symbol, First: part[0], Width: part[1] - part[0]}, pilots, shared != 0)
				}
			}
		}
	}
}

// eachCombed visits each PRB of a symbol that has CSI-RS of reduced density, and so no broadcast signals.
func eachCombed(a *lte.Assignment, prbs lte.PRBSet, count, symbol int, pilots uint, visit func(at detect.Place, pilots uint)) {
	for prb := 0; a.Scheme == lte.TransmitDiversity && prb < count; prb++ {
		if prbs.Has(prb) && !pairable(pilots|uint(a.MutedCombs.At(prb, symbol))) {
			return
		}
	}
	for prb := range count {
		if all := pilots | uint(a.MutedCombs.At(prb, symbol)); prbs.Has(prb) && all != wholePRB {
			visit(detect.Place{Symbol: symbol, First: prb * lte.SubcarriersPerRB, Width: lte.SubcarriersPerRB}, all)
		}
	}
}

// pairable reports whether what is left of a PRB's subcarriers falls into pairs that are at most two apart.
func pairable(pilots uint) bool {
	for free := ^pilots & wholePRB; free != 0; free &= free - 1 {
		first := bits.TrailingZeros(free)
		free &= free - 1
		if bits.TrailingZeros(free)-first > 2 {
			return false
		}
	}
	return true
}

// findSpans lists the first subcarrier and the end of each stretch of neighbouring PRBs.
func findSpans(spans *[lte.MaxPRB / 2][2]int, set lte.PRBSet, blocks int) (count int) {
	for prb := range blocks {
		if !set.Has(prb) {
			continue
		}
		if prb == 0 || !set.Has(prb-1) {
			spans[count][0] = prb * lte.SubcarriersPerRB
			count++
		}
		spans[count-1][1] = (prb + 1) * lte.SubcarriersPerRB
	}
	return count
}

func elements(cell *lte.Cell, t lte.TTI, controlSymbols int, a *lte.Assignment) (n int) {
	stretches(cell, t, controlSymbols, a, func(at detect.Place, pilots uint, _ bool) {
		n += at.Width - at.Width*bits.OnesCount(pilots)/lte.SubcarriersPerRB
	})
	return n
}

// Bits returns G of TS 36.212 5.1.4.1.2, by codeword.
func Bits(cell *lte.Cell, t lte.TTI, controlSymbols int, a *lte.Assignment) (g [lte.MaxCodewords]int) {
	n := elements(cell, t, controlSymbols, a)
	for codeword, qm := range modulations(a) {
		if codeword == 1 && apart(cell, t, a) {
			second := ofSecondCodeword(a)
			n = elements(cell, t, controlSymbols, &second)
		}
		g[codeword] = n * a.CodewordLayers(codeword) * qm
	}
	return g
}

// modulations returns Q_m by codeword, and 0 for one that is not used.
func modulations(a *lte.Assignment) (qm [lte.MaxCodewords]int) {
	for _, tb := range a.TBs {
		if tb.Enabled {
			qm[tb.Codeword&1] = tb.Modulation
		}
	}
	return qm
}

// scramblingSeed is c_init of TS 36.211 6.3.1.
func scramblingSeed(cell *lte.Cell, t lte.TTI, a *lte.Assignment, codeword int) uint32 {
	return uint32(a.RNTI)<<14 + uint32(codeword<<13+cell.ScramblingSubframe(t, a)<<9+cell.PCI)
}

// precoded reports whether an assignment uses precoders.
func precoded(a *lte.Assignment) bool {
	return a.Scheme == lte.LargeDelayCDD || a.Scheme == lte.ClosedLoop || a.Scheme == lte.Beamformed
}

// check reports what the specification does not allow.
func check(cell *lte.Cell, a *lte.Assignment, config *Config) error {
	const widestPA = 20 // dB
	if config.ControlSymbols < 1 || config.ControlSymbols > 4 || config.PB < 0 || config.PB > 3 || !(math.Abs(config.PA) <= widestPA) {
		return ErrConfig
	}
	qm := modulations(a)
	for _, order := range qm[:a.Codewords()] {
		if !modulation.Valid(order) {
			return ErrModulation
		}
	}
	var possible bool
	switch a.Scheme {
	case lte.SinglePort:
		possible = a.Codewords() == 1 && a.Layers == 1
	case lte.TransmitDiversity:
		possible = a.Codewords() == 1 && a.Layers == cell.Ports && cell.Ports > 1
	case lte.LargeDelayCDD, lte.ClosedLoop:
		first, end := codebook.Size(cell.Ports, a.Layers)
		possible = first < end && a.Layers >= a.Codewords() && a.Layers <= 2*a.Codewords() && (a.Layers > 1 || a.Scheme == lte.ClosedLoop)
	case lte.Beamformed:
		possible = dmrs.Valid(cell, &a.Precoding) && (a.Port == 5 || a.PRBs[0] == a.PRBs[1]) &&
			a.Layers >= a.Codewords() && a.Layers <= lte.MaxLayers/lte.MaxCodewords*a.Codewords()
	}
	if !possible {
		return ErrScheme
	}
	return cmp.Or(checkSuperposition(a), checkPrecoders(cell, a, config))
}

// The two kinds of symbol whose powers TS 36.213 Table 5.2-2 sets apart: without and with reference signals.
const (
	kindA = iota
	kindB
	kinds
)

func (r *run) kind() int {
	if !r.cellSpecific {
		return kindA
	}
	return kindB
}

// powers returns, beside a reference signal, the power of a resource element over all ports in each kind of symbol. ρ_A
// and ρ_B hold for each port that is in use (TS 36.213 5.2).
func powers(ports int, p *lte.Precoding, config *Config) [kinds]float64 {
	ratios := [...]float64{5. / 4, 1, 3. / 4, 1. / 2}
	if ports == 1 {
		ratios = [...]float64{1, 4. / 5, 3. / 5, 2. / 5}
	}
	if p.Scheme == lte.SinglePort {
		ports = 1
	}
	a := float64(ports) * math.Pow(10, config.PA/10)
	if p.HalfPower {
		a /= 2
	}
	return [kinds]float64{a, a * ratios[config.PB]}
}
