package pusch

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/phy"
)

const (
	// MaxModulation is Q_m of 256QAM.
	MaxModulation = 8
	// MaxColumns counts the symbols of a subframe that carry no reference signal.
	MaxColumns = lte.MaxSymbols - 2
	// MaxTBBits is the largest transport block on one layer (TS 36.213 Table 7.1.7.2.1-1).
	MaxTBBits = 105528
	// CQIParityBits is the size of the CRC on CSI reports too long for the block code.
	CQIParityBits = 8
)

// Shape is all that sizes the parts of a transmission, apart from its grant.
type Shape struct {
	// Shortened leaves the last symbol to SRS. InitialShortened says the same of the TB's first transmission.
	Shortened, InitialShortened bool
	AckBits, RIBits, CQIBits    int
	// SecondSet takes the offsets of the second set of subframes for power control, if that has its own.
	SecondSet bool
	// MinCQIBits is what CQIBits would be at rank 1.
	MinCQIBits int
	// SecondShortened is InitialShortened of the TB on codeword 1.
	SecondShortened bool
	// UpPTS is zero for a whole subframe. There is no UCI with it.
	UpPTS lte.UpPTS
}

// Layout is a codeword's channel interleaver matrix (TS 36.212 5.2.2.8): a row for each subcarrier, a column for each
// symbol, and Modulation bits for each layer in a cell. CQI and then data fill it row by row around RI; HARQ-ACK overwrites them.
type Layout struct {
	Rows, Columns, Modulation, Layers int
	Ack, RI                           Field
	CQICells, DataCells               int
	// BitsPerElement is BPRE, and PowerOffset is β_offset^PUSCH, of TS 36.213 5.1.1.1.
	BitsPerElement, PowerOffset float64
	UpPTS                       lte.UpPTS
}

// offsetsOf returns those of UCI on a PUSCH of so many codewords (TS 36.213 8.6.3).
func offsetsOf(d *lte.Dedicated, codewords int, s Shape) lte.BetaOffsets {
	second := d.SecondOffsets
	if !s.SecondSet || second == nil {
		beta := d.BetaOffsetsFor(codewords)
		beta.Ack = d.AckOffset(s.AckBits, codewords, beta.Ack)
		return beta
	}
	beta := second.Offsets[codewords-1]
	if long := second.LongAck[codewords-1]; long.Set && s.AckBits > lte.MaxBlockCodedBits {
		beta.Ack = int(long.Index)
	}
	return beta
}

// CheckOffsets reports a reserved index in PUSCH-ConfigDedicated.
func CheckOffsets(d *lte.Dedicated) error {
	for q := range lte.MaxCodewords {
		if b := d.BetaOffsetsFor(q + 1); uint(b.Ack|b.RI|b.CQI|int(d.LongAck[q].Index)) > 15 || riOffsets[b.RI] == 0 || cqiOffsets[b.CQI] == 0 {
			return fmt.Errorf("of the betaOffset indices %d (ACK), %d (RI) and %d (CQI), one is reserved: check the eNB's configuration", b.Ack, b.RI, b.CQI)
		}
	}
	return nil
}

// ReferenceSymbol returns the symbol of each slot that holds the reference signal (TS 36.211 5.5.2.1.2).
func ReferenceSymbol(cp phy.CyclicPrefix) int { return lte.SlotSymbols(cp) - 4 }

// Seed returns c_init for scrambling (TS 36.211 5.3.1).
func Seed(cell *lte.Cell, rnti lte.RNTI, t lte.TTI) uint32 {
	return uint32(rnti)<<14 + uint32(t.Subframe()<<9+cell.PCI)
}

// FirstSymbol returns the symbol of the subframe with which the PUSCH starts, and whether it has a reference signal.
func (l *Layout) FirstSymbol(cp phy.CyclicPrefix) (symbol int, dmrs bool) {
	if l.UpPTS.Enabled() {
		symbol, _ = l.UpPTS.Span(cp)
	}
	return symbol, !l.UpPTS.NoDMRS
}

func (s *Shape) columns(cp phy.CyclicPrefix, shortened bool) int {
	if s.UpPTS.Enabled() {
		return int(s.UpPTS.Symbols)
	}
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
	case !validSpatial(p.Spatial):
		return fmt.Errorf("%d ports have no precoder %d for %d layers of %d codewords", p.Spatial.Ports, p.Spatial.TPMI, p.Spatial.Layers, p.Spatial.Codewords())
	case uint(s.CQIBits) > lte.MaxCSIBits || uint(s.RIBits) > lte.MaxRIBits || uint(s.AckBits) > lte.MaxAckBits:
		return fmt.Errorf("PUSCH cannot carry %d CQI, %d RI and %d HARQ-ACK bits", s.CQIBits, s.RIBits, s.AckBits)
	case p.ControlOnly() && s.CQIBits == 0:
		return errNoReport
	case p.ControlOnly():
		return nil
	case !modulation.Valid(p.Modulation), p.Modulation > MaxModulation, p.Bits <= 0, p.Bits > MaxTBBits*p.Spatial.TBLayers():
		return fmt.Errorf("PUSCH cannot carry a TB of %d bits with %d bits a symbol", p.Bits, p.Modulation)
	}
	return nil
}

// Lay shares the matrix of codeword 0 out (TS 36.212 5.2.2.6 and 5.2.4.1). d must have passed CheckOffsets.
func Lay(cp phy.CyclicPrefix, d *lte.Dedicated, p *lte.PUSCH, s Shape) (Layout, error) {
	return lay(cp, d, p, s, 0)
}

// density sizes UCI: a bit gets β times elements/payload cells.
type density struct{ elements, payload int }

func (d density) cells(bits, eighths int) int {
	return (bits*eighths*d.elements + 8*d.payload - 1) / (8 * d.payload)
}

// initialDensity is that of a TB's first transmission.
func (s *Shape) initialDensity(cp phy.CyclicPrefix, p *lte.PUSCH, shortened bool) density {
	return density{cmp.Or(p.InitialLength, p.Length) * lte.SubcarriersPerRB * s.columns(cp, shortened), transport.Segment(p.Bits).Bits()}
}

// leastCells is Q'_min, for a field beside two TBs.
func leastCells(bits, modulation int) int {
	cells := func(bits int) int { return (2*bits + modulation - 1) / modulation }
	switch {
	case bits <= 2:
		return bits
	case bits <= reedmuller.MaxBits32:
		return cells(bits)
	}
	return cells((bits+1)/2) + cells(bits/2)
}

func lay(cp phy.CyclicPrefix, d *lte.Dedicated, p *lte.PUSCH, s Shape, codeword int) (Layout, error) {
	tbs, count := [...]*lte.PUSCH{p, p.Second}, 0
	for tb := range p.Codewords {
		if err := check(tb, s); err != nil {
			return Layout{}, err
		}
		count++
	}
	tb, beta := tbs[codeword], offsetsOf(d, count, s)
	l := Layout{Rows: p.Length * lte.SubcarriersPerRB, Columns: s.columns(cp, s.Shortened), UpPTS: s.UpPTS, Modulation: tb.Modulation, Layers: tb.Spatial.TBLayers(), PowerOffset: 1}
	cells := l.Rows * l.Columns
	// own sizes the CQI, and joint HARQ-ACK and RI.
	var own, joint density
	switch {
	case p.ControlOnly():
		l.Modulation, l.PowerOffset = 2, float64(cqiOffsets[beta.CQI])/8
		l.BitsPerElement = float64(withParity(s.CQIBits)) / float64(cells)
		joint = density{8 * cells, withParity(cmp.Or(max(s.MinCQIBits, 0), s.CQIBits)) * cqiOffsets[beta.CQI]}
	case count == 1:
		own = s.initialDensity(cp, p, s.InitialShortened)
		joint, l.BitsPerElement = own, float64(own.payload)/float64(own.elements)
	default:
		each := [...]density{s.initialDensity(cp, p, s.InitialShortened), s.initialDensity(cp, p.Second, s.SecondShortened)}
		a, b := each[0], each[1]
		own, joint = each[codeword], density{a.elements * b.elements, a.payload*b.elements + b.payload*a.elements}
	}
	field := func(bits, eighths int, columns [4]int) Field {
		n := joint.cells(bits, eighths)
		if count > 1 {
			n = max(n, leastCells(bits, min(p.Modulation, p.Second.Modulation)))
		}
		return Field{Cells: min(n, 4*l.Rows), rows: l.Rows, modulation: l.Modulation, layers: l.Layers, columns: columns}
	}
	l.Ack, l.RI = field(s.AckBits, ackOffsets[beta.Ack], ackColumns[cp]), field(s.RIBits, riOffsets[beta.RI], riColumns[cp])
	switch {
	case p.ControlOnly():
		l.CQICells = cells - l.RI.Cells
	case codeword == CQICodeword(p):
		l.CQICells = min(own.cells(withParity(s.CQIBits), cqiOffsets[beta.CQI]), cells-l.RI.Cells)
	}
	l.DataCells = cells - l.RI.Cells - l.CQICells
	return l, nil
}

// CellBits returns the size of a cell.
func (l *Layout) CellBits() int { return l.Modulation * l.Layers }

// Bits returns the size of the matrix.
func (l *Layout) Bits() int { return l.Rows * l.Columns * l.CellBits() }

// Transport returns the coding parameters of the transport block.
func (l *Layout) Transport(p *lte.PUSCH) transport.Params {
	return transport.Params{Size: p.Bits, G: l.DataCells * l.CellBits(), Qm: l.Modulation, Layers: l.Layers, RV: p.RV}
}
