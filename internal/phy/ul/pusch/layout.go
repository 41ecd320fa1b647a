package pusch

import (
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/phy"
)

const (
	// MaxModulation is Q_m of 64QAM.
	MaxModulation = 6
	// MaxColumns counts the symbols of a subframe that carry no reference signal.
	MaxColumns = lte.MaxSymbols - 2
	// MaxTBBits is the largest transport block on one layer (TS 36.213 Table 7.1.7.2.1-1).
	MaxTBBits = 75376
	// CQIParityBits is the size of the CRC on CSI reports too long for the block code.
	CQIParityBits = 8
)

// Shape is all that sizes the parts of a transmission, apart from its grant.
type Shape struct {
	// Shortened leaves the last symbol to SRS. InitialShortened says the same of the TB's first transmission.
	Shortened, InitialShortened bool
	AckBits, RIBits, CQIBits    int
	// MinCQIBits is what CQIBits would be at rank 1.
	MinCQIBits int
}

// Layout is the channel interleaver's matrix (TS 36.212 5.2.2.8): a row for each subcarrier, a column for each
// symbol, and Modulation bits in a cell. CQI and then data fill it row by row around RI; HARQ-ACK overwrites them.
type Layout struct {
	Rows, Columns, Modulation int
	Ack, RI                   Field
	CQICells, DataCells       int
	// BitsPerElement is BPRE, and PowerOffset is β_offset^PUSCH, of TS 36.213 5.1.1.1.
	BitsPerElement, PowerOffset float64
}

// CheckOffsets reports a reserved index in PUSCH-ConfigDedicated.
func CheckOffsets(d *lte.Dedicated) error {
	if uint(d.BetaAck|d.BetaRI|d.BetaCQI) > 15 || riOffsets[d.BetaRI] == 0 || cqiOffsets[d.BetaCQI] == 0 {
		return fmt.Errorf("of the betaOffset indices %d (ACK), %d (RI) and %d (CQI), one is reserved: check the eNB's configuration",
			d.BetaAck, d.BetaRI, d.BetaCQI)
	}
	return nil
}

// ReferenceSymbol returns the symbol of each slot that holds the reference signal (TS 36.211 5.5.2.1.2).
func ReferenceSymbol(cp phy.CyclicPrefix) int { return lte.SlotSymbols(cp) - 4 }

// Seed returns c_init for scrambling (TS 36.211 5.3.1).
func Seed(cell *lte.Cell, rnti lte.RNTI, t lte.TTI) uint32 {
	return uint32(rnti)<<14 + uint32(t.Subframe()<<9+cell.PCI)
}

func columns(cp phy.CyclicPrefix, shortened bool) int {
	if shortened {
		return 2*lte.SlotSymbols(cp) - 3
	}
	return 2*lte.SlotSymbols(cp) - 2
}

func withParity(cqiBits int) int {
	if cqiBits > reedmuller.MaxBits32 {
		return cqiBits + CQIParityBits
	}
	return cqiBits
}

var errNoReport = errors.New("a grant for channel state alone has no report to carry: it is ignored")

func check(p *lte.PUSCH, s Shape) error {
	switch {
	case !validLength(p.Length) || uint(p.CyclicShift) > 7:
		return fmt.Errorf("a grant of %d PRB with cyclic shift %d is not valid", p.Length, p.CyclicShift)
	case uint(s.CQIBits) > lte.MaxCSIBits || uint(s.RIBits) > lte.MaxRIBits || uint(s.AckBits) > reedmuller.MaxBitsDual:
		return fmt.Errorf("PUSCH cannot carry %d CQI, %d RI and %d HARQ-ACK bits", s.CQIBits, s.RIBits, s.AckBits)
	case p.ControlOnly() && s.CQIBits == 0:
		return errNoReport
	case p.ControlOnly():
		return nil
	case p.Modulation != 2 && p.Modulation != 4 && p.Modulation != MaxModulation, p.Bits <= 0, p.Bits > MaxTBBits:
		return fmt.Errorf("PUSCH cannot carry a TB of %d bits with %d bits a symbol", p.Bits, p.Modulation)
	}
	return nil
}

// Lay shares the matrix out (TS 36.212 5.2.2.6 and 5.2.4.1). d must have passed CheckOffsets.
func Lay(cp phy.CyclicPrefix, d *lte.Dedicated, p *lte.PUSCH, s Shape) (Layout, error) {
	if err := check(p, s); err != nil {
		return Layout{}, err
	}
	l := Layout{Rows: p.Length * lte.SubcarriersPerRB, Columns: columns(cp, s.Shortened), Modulation: p.Modulation, PowerOffset: 1}
	cells := l.Rows * l.Columns
	// A control bit gets β/8 times elements/payload cells.
	elements, payload := l.Rows*columns(cp, s.InitialShortened), 0
	if p.InitialLength > 0 {
		elements = elements / p.Length * p.InitialLength
	}
	if p.ControlOnly() {
		l.Modulation, l.PowerOffset = 2, float64(cqiOffsets[d.BetaCQI])/8
		l.BitsPerElement = float64(withParity(s.CQIBits)) / float64(cells)
		if s.MinCQIBits <= 0 {
			s.MinCQIBits = s.CQIBits
		}
		elements, payload = 8*cells, withParity(s.MinCQIBits)*cqiOffsets[d.BetaCQI]
	} else {
		payload = transport.Segment(p.Bits).Bits()
		l.BitsPerElement = float64(payload) / float64(elements)
	}
	share := func(bits, eighths, limit int) int { return min((bits*eighths*elements+8*payload-1)/(8*payload), limit) }
	l.Ack = Field{share(s.AckBits, ackOffsets[d.BetaAck], 4*l.Rows), l.Rows, l.Modulation, ackColumns[cp]}
	l.RI = Field{share(s.RIBits, riOffsets[d.BetaRI], 4*l.Rows), l.Rows, l.Modulation, riColumns[cp]}
	l.CQICells = cells - l.RI.Cells
	if !p.ControlOnly() {
		l.CQICells = share(withParity(s.CQIBits), cqiOffsets[d.BetaCQI], l.CQICells)
	}
	l.DataCells = cells - l.RI.Cells - l.CQICells
	return l, nil
}

// Bits returns the size of the matrix.
func (l *Layout) Bits() int { return l.Rows * l.Columns * l.Modulation }

// Transport returns the coding parameters of the transport block.
func (l *Layout) Transport(p *lte.PUSCH) transport.Params {
	return transport.Params{Size: p.Bits, G: l.DataCells * l.Modulation, Qm: l.Modulation, RV: p.RV}
}
