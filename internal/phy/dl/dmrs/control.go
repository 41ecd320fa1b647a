package dmrs

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/phy"
)

// The EPDCCH and MPDCCH have ports 107 to 110, which lie and are covered as ports 7 to 10 (TS 36.211 6.10.3A).

// MaxPilots is the most Pilots that a port has in a PRB pair.
const MaxPilots = maxRows / 2 * maxPerRB

// Pilot is two reference signals on one subcarrier of a PRB, in Symbol and the next, which two ports share.
type Pilot struct {
	Symbol, Subcarrier int
	row, m, perRB      int
}

// Groups counts the pairs of ports that share their Pilots: 107 and 108, then 109 and 110.
func Groups(cp phy.CyclicPrefix) int { return 2 - int(cp) }

// Pilots appends those of a group of ports.
func Pilots(dst []Pilot, cell *lte.Cell, t lte.TTI, group int) []Pilot {
	l := layoutOf(cell, t, 7+2*group)
	for row := 0; row < l.rows; row += 2 {
		for m := range l.perRB {
			dst = append(dst, Pilot{l.symbols[row], l.offsets[row] + m*l.step, row, m, l.perRB})
		}
	}
	return dst
}

// Control gives the reference signals of one EPDCCH or MPDCCH set at a time.
type Control struct{ signal Signal }

// NewControl returns a Control for a valid cell.
func NewControl(cell *lte.Cell) *Control {
	return &Control{Signal{cell: cell, sequence: gold.NewSequence(sequenceBits)}}
}

// Begin is TS 36.211 6.10.3A.1.
func (c *Control) Begin(subframe, scramblingID int) {
	const nSCID = 2
	c.signal.sequence.Init(uint32((subframe+1)*(2*scramblingID+1)<<16+nSCID), sequenceBits)
}

// Values returns what the first port of a group sends on a Pilot. The second port sends cover times the first value,
// and its opposite times the other.
func (c *Control) Values(p *Pilot, prb int) (first, second complex64, cover float32) {
	index := p.perRB*(p.row*lte.MaxPRB+prb) + p.m
	cover = 1
	if c.signal.inverted(p.row, prb, p.m) {
		cover = -1
	}
	return c.signal.value(index), c.signal.value(index + p.perRB*lte.MaxPRB), cover
}
