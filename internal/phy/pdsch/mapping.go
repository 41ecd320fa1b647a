// Package pdsch sends and receives the downlink shared channel on cell-specific reference signals, between coded bits
// and the resource grid (TS 36.211 6.3 and 6.4, TS 36.213 5.2).
package pdsch

import (
	"errors"
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/codebook"
	"github.com/lteue/lteue/internal/phy/crs"
	"github.com/lteue/lteue/internal/phy/detect"
	"github.com/lteue/lteue/internal/phy/modulation"
	"github.com/lteue/lteue/internal/phy/pbch"
	"github.com/lteue/lteue/internal/phy/syncsig"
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
}

// Why an assignment cannot be sent or received. They are values, so that dropping one allocates nothing.
var (
	ErrScheme     = errors.New("the cell's ports cannot carry this scheme with these layers and codewords (TS 36.211 6.3.3)")
	ErrPrecoder   = errors.New("the precoder is not in the codebook, or no PMI has been reported (TS 36.211 6.3.4.2.3)")
	ErrModulation = errors.New("the modulation is not QPSK, 16QAM, 64QAM or 256QAM (TS 36.211 6.3.2)")
	ErrConfig     = errors.New("p-a, p-b or the length of the control region is out of range (TS 36.213 5.2)")
	ErrEmpty      = errors.New("the assignment has no resource element in this subframe (TS 36.211 6.3.5)")
	ErrTruncated  = errors.New("part of the subframe was not received")
)

// maxRun is the widest run: short enough for its intermediate results to stay in the first-level cache.
const maxRun = 20 * lte.SubcarriersPerRB

// maxRuns is reached when every second block is assigned, and the broadcast signals split one more.
const maxRuns = lte.MaxSymbols * (lte.MaxPRB/2 + 1)

// run is a stretch of one symbol that a PDSCH fills, apart from reference signals.
type run struct {
	detect.Place
	// pilots has bit i set if the subcarriers i modulo six, from the run's first, hold reference signals.
	pilots uint
}

// dataPlaces lists the places without reference signals in the widest run, by its pilots.
var dataPlaces = func() (all [1 << crs.Spacing][]uint8) {
	for pilots := range all {
		for k := range maxRun {
			if pilots>>(k%crs.Spacing)&1 == 0 {
				all[pilots] = append(all[pilots], uint8(k))
			}
		}
	}
	return all
}()

// places lists the run's resource elements, from its first subcarrier.
func (r *run) places() []uint8 {
	all := dataPlaces[r.pilots]
	return all[:len(all)*r.Width/maxRun]
}

// runs lists a PDSCH's resource elements in the order of TS 36.211 6.3.5.
type runs struct {
	store    [maxRuns]run
	count    int
	elements int
}

func (l *runs) list() []run { return l.store[:l.count] }

func (l *runs) find(cell *lte.Cell, t lte.TTI, controlSymbols int, prbs *[2]lte.PRBSet) {
	l.count, l.elements = 0, 0
	if cell.IsMBSFN(t) {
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
		if syncsig.Occupies(&cell.Cell, t.Subframe(), symbol) || pbch.Occupies(cell.CP, t.Subframe(), symbol) {
			gapStart, gapEnd = (width-pbch.Subcarriers)/2, (width+pbch.Subcarriers)/2
		}
		pilots := crs.Mask(&cell.Cell, cell.Ports, symbol)
		for _, span := range spans[:count] {
			l.add(symbol, span[0], min(span[1], gapStart), pilots)
			l.add(symbol, max(span[0], gapEnd), span[1], pilots)
		}
	}
}

// findSpans lists the first subcarrier and the end of each stretch of neighbouring blocks.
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

func (l *runs) add(symbol, first, end int, pilots uint) {
	for ; first < end; first += maxRun {
		r := &l.store[l.count]
		*r = run{detect.Place{Symbol: symbol, First: first, Width: min(end-first, maxRun)}, pilots}
		l.count++
		l.elements += len(r.places())
	}
}

// Elements counts the resource elements that a PDSCH has on some blocks.
func Elements(cell *lte.Cell, t lte.TTI, controlSymbols int, prbs [2]lte.PRBSet) int {
	var l runs
	l.find(cell, t, controlSymbols, &prbs)
	return l.elements
}

// Bits returns G of TS 36.212 5.1.4.1.2, by codeword.
func Bits(cell *lte.Cell, t lte.TTI, controlSymbols int, a *lte.Assignment) (g [lte.MaxCodewords]int) {
	elements := Elements(cell, t, controlSymbols, a.PRBs)
	for codeword, qm := range modulations(a) {
		g[codeword] = elements * a.CodewordLayers(codeword) * qm
	}
	return g
}

// modulations returns Q_m by codeword, and 0 for one that is not used.
func modulations(a *lte.Assignment) (qm [lte.MaxCodewords]int) {
	for _, block := range a.Blocks {
		if block.Enabled {
			qm[block.Codeword&1] = block.Modulation
		}
	}
	return qm
}

// scramblingSeed is c_init of TS 36.211 6.3.1.
func scramblingSeed(cell *lte.Cell, t lte.TTI, rnti lte.RNTI, codeword int) uint32 {
	return uint32(rnti)<<14 + uint32(codeword<<13+t.Subframe()<<9+cell.PCI)
}

// precoded reports whether an assignment uses a codebook.
func precoded(a *lte.Assignment) bool {
	return a.Scheme == lte.LargeDelayCDD || a.Scheme == lte.ClosedLoop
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
	case lte.SinglePort, lte.TransmitDiversity:
		possible = a.Codewords() == 1 && a.Layers == cell.Ports && (a.Scheme == lte.SinglePort) == (cell.Ports == 1)
	case lte.LargeDelayCDD, lte.ClosedLoop:
		first, end := codebook.Size(cell.Ports, a.Layers)
		possible = first < end && a.Layers >= a.Codewords() && a.Layers <= 2*a.Codewords() && (a.Layers > 1 || a.Scheme == lte.ClosedLoop)
	}
	if !possible {
		return ErrScheme
	}
	return checkPrecoders(cell, a, config)
}

// The two kinds of symbol whose powers TS 36.213 Table 5.2-2 sets apart: without and with reference signals.
const (
	kindA = iota
	kindB
	kinds
)

func (r *run) kind() int {
	if r.pilots == 0 {
		return kindA
	}
	return kindB
}

// powers returns, beside a reference signal, the power of a resource element over all ports in each kind of symbol. ρ_A
// and ρ_B hold for each port that is in use (TS 36.213 5.2).
func powers(ports int, config *Config) [kinds]float64 {
	ratios := [...]float64{5. / 4, 1, 3. / 4, 1. / 2}
	if ports == 1 {
		ratios = [...]float64{1, 4. / 5, 3. / 5, 2. / 5}
	}
	a := float64(ports) * math.Pow(10, config.PA/10)
	return [kinds]float64{a, a * ratios[config.PB]}
}
