package chest

import (
	"cmp"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/phy"
)

// mostCancelled bounds the cost: each takes a channel estimate of its own. mostNeighbours bounds the memory.
const (
	mostCancelled  = 2
	mostNeighbours = 2 * len(lte.CRSAssistance{})
)

// Neighbours takes the CRS of the strongest neighbours out of a cell's subframes. They are all that a lightly loaded
// neighbour sends, and they fall on the cell's data or on its own CRS. A neighbour has the cell's bandwidth, cyclic
// prefix and frame structure, and its subframes arrive within a cyclic prefix of the cell's.
type Neighbours struct {
	serving *Estimator
	// cells has the strongest first. The next to be measured has the index turn.
	cells []*neighbour
	turn  int
	// own is nil until some CRS collide with the cell's.
	own    *canceller
	pilots [2]vec.Planar
}

type neighbour struct {
	cell lte.Cell
	// shift is by how much its subframe numbers are higher.
	shift lte.TTI
	// A search has found it until a subframe, and so many UEs have it in their assistance information.
	until    lte.TTI
	assisted int

	table *crs.Table
	// product is the mean over so many looks of the product of CRS a slot apart. variance is what chance gives one look.
	product  complex128
	variance float64
	looks    int
	// canceller is nil until it is first cancelled.
	canceller *canceller
	cancelled bool
}

// NewNeighbours returns those of the cell that an estimator follows: none yet.
func NewNeighbours(serving *Estimator) *Neighbours {
	return &Neighbours{serving: serving, pilots: [2]vec.Planar{vec.NewPlanar(serving.knots), vec.NewPlanar(serving.knots)}}
}

// Collide reports whether the CRS of another PCI lie on those of a cell with as many ports.
func Collide(cell *phy.Cell, pci int) bool {
	return (cell.PCI-pci)%(crs.Spacing/min(cell.Ports, 2)) == 0
}

// Found says that a search has found a neighbour, which counts up to a subframe. If its subframe numbers are higher by
// a shift, its PSS, SSS and PBCH fall on the cell's data, and are cancelled too.
func (n *Neighbours) Found(pci, ports, shift int, until lte.TTI) {
	other := n.named(pci, ports)
	if other == nil {
		return
	}
	if other.shift != lte.TTI(shift) {
		other.shift, other.looks, other.canceller = lte.TTI(shift), 0, nil
	}
	other.until = max(other.until, until)
}

// Assist replaces a UE's assistance information. Its cells are cancelled only while they are measured to be there.
func (n *Neighbours) Assist(before, after *lte.CRSAssistance) {
	for _, other := range n.cells {
		if slices.ContainsFunc(before[:], func(c lte.AssistedCell) bool { return c.Ports > 0 && c.PCI == other.cell.PCI }) {
			other.assisted = max(other.assisted-1, 0)
		}
	}
	for i, c := range after {
		repeated := slices.ContainsFunc(after[:i], func(d lte.AssistedCell) bool { return d.Ports > 0 && d.PCI == c.PCI })
		if other := n.named(c.PCI, c.Ports); other != nil && !repeated {
			if other.cell.Ports != c.Ports {
				other.cell.Ports, other.canceller = c.Ports, nil
			}
			other.cell.MBSFN = c.MBSFN
			other.assisted++
		}
	}
}

// named returns the neighbour with a PCI, which is added if need be, or nil if there can be none.
func (n *Neighbours) named(pci, ports int) *neighbour {
	cell := n.serving.cell.Cell
	if pci == cell.PCI || ports != 1 && ports != 2 && ports != 4 {
		return nil
	}
	if i := slices.IndexFunc(n.cells, func(other *neighbour) bool { return other.cell.PCI == pci }); i >= 0 {
		return n.cells[i]
	}
	if len(n.cells) == mostNeighbours {
		return nil
	}
	cell.PCI, cell.Ports = pci, ports
	n.cells = append(n.cells, &neighbour{cell: lte.Cell{Cell: cell}, until: -1, table: crs.New(cell)})
	return n.cells[len(n.cells)-1]
}

// Cancelled appends the PCIs of the neighbours that were cancelled in the last subframe.
func (n *Neighbours) Cancelled(dst []int) []int {
	for _, other := range n.cells {
		if other.cancelled {
			dst = append(dst, other.cell.PCI)
		}
	}
	return dst
}

// Cancel cleans a subframe, ahead of the serving estimator's Update.
func (n *Neighbours) Cancel(s *grid.Subframe) {
	hidden := &n.serving.rejection.hidden
	*hidden = (*hidden)[:0]
	if len(n.cells) == 0 {
		return
	}
	s.Pilots = nil // they are the serving cell's, and may be about to change
	n.cells = slices.DeleteFunc(n.cells, func(other *neighbour) bool { return other.until < s.TTI && other.assisted == 0 })
	n.measure(s)
	colliding := n.choose(s.TTI)
	// The cell's own CRS would be noise to such a neighbour's estimate, and a part of them would go with it.
	if colliding {
		if n.own == nil {
			n.own = newCanceller(n.serving.cell, n.serving.antennas, 0)
		}
		n.own.cancel(s)
	}
	for _, other := range n.cells {
		if !other.cancelled {
			continue
		}
		if other.canceller == nil {
			other.canceller = newCanceller(&other.cell, n.serving.antennas, other.shift)
		}
		other.cell.TDD = n.serving.cell.TDD
		other.canceller.cancel(s)
		if n.collides(other) && other.canceller.Symbols() > 0 {
			*hidden = append(*hidden, other.canceller.Estimator)
		}
	}
	if colliding {
		n.own.restore()
	}
}

func (n *Neighbours) collides(other *neighbour) bool {
	own := n.serving.cell
	return Collide(&own.Cell, other.cell.PCI) || Collide(&other.cell.Cell, own.PCI)
}

// measure looks at the power of one neighbour's CRS.
func (n *Neighbours) measure(s *grid.Subframe) {
	const memory = 32
	own := n.serving.cell
	if len(n.cells) == 0 || min(s.Symbols, own.DownlinkSymbols(s.TTI)) < own.Symbols() {
		return
	}
	n.turn = (n.turn + 1) % len(n.cells)
	other := n.cells[n.turn]
	t := s.TTI + other.shift
	if other.cell.IsMBSFN(t) {
		return
	}
	var product complex128
	var power float64
	ports, symbols := min(other.cell.Ports, 2), crs.Symbols(own.CP, 0)
	for _, g := range s.Antennas {
		for port := range ports {
			for i, symbol := range symbols[:2] {
				s.Need(symbol)
				s.Need(symbols[i+2])
				other.table.Extract(n.pilots[0], g, port, t.Subframe(), symbol)
				other.table.Extract(n.pilots[1], g, port, t.Subframe(), symbols[i+2])
				product += complex128(n.pilots[1].Dot(n.pilots[0]))
				power += float64(n.pilots[0].Energy()+n.pilots[1].Energy()) / 2
			}
		}
	}
	// The antennas may all have the same samples, so they do not count as independent.
	samples := float64(2 * ports * n.serving.knots)
	share := 1 / (samples * float64(len(s.Antennas)) * float64(s.Gain) * float64(s.Gain))
	if !(power < absurd && s.Gain > 0) {
		return
	}
	other.looks = min(other.looks+1, memory)
	weight := 1 / float64(other.looks)
	other.product += scale(scale(product, share)-other.product, weight)
	other.variance += (power*share*power*share/samples - other.variance) * weight
}

// strength is the power of a CRS before the receiver's gain. One that is being cancelled counts for more, so that two
// equals do not take turns.
func (other *neighbour) strength() float64 {
	const hysteresis = 1.5
	power := math.Hypot(real(other.product), imag(other.product))
	if other.cancelled {
		return hysteresis * power
	}
	return power
}

// choose marks the neighbours to cancel, and reports whether the CRS of any collide with the cell's.
func (n *Neighbours) choose(t lte.TTI) (colliding bool) {
	const deviations, belowNoise = 3, 0.25
	if n.turn == 0 { // the order must stay for a round of measurements
		slices.SortStableFunc(n.cells, func(a, b *neighbour) int { return cmp.Compare(b.strength(), a.strength()) })
	}
	e, count := n.serving, 0
	noise := float64(e.meanNoise()) / max(float64(e.gain)*float64(e.gain), math.SmallestNonzeroFloat64)
	for _, other := range n.cells {
		there := other.looks > 0 && other.strength() > max(deviations*math.Sqrt(other.variance/float64(other.looks)), belowNoise*noise)
		other.cancelled = count < mostCancelled && (there || other.until >= t)
		if other.cancelled {
			count++
			colliding = colliding || n.collides(other)
		}
	}
	return colliding
}
