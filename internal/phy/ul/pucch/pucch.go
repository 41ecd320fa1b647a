// Package pucch lays out and codes formats 1 to 5 of the uplink control channel (TS 36.211 5.4, 5.5.2.2).
package pucch

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/phy"
)

// Format is a format of Table 5.4-1. Each step from Format1 or Format2 adds a HARQ-ACK bit.
type Format uint8

// The formats.
const (
	Format1 Format = iota
	Format1a
	Format1b
	Format2
	Format2a
	Format2b
	Format3
	Format4
	Format5
)

func (f Format) String() string {
	return [...]string{"1", "1a", "1b", "2", "2a", "2b", "3", "4", "5"}[f]
}

// AckBits returns how many HARQ-ACK bits the format sends as a symbol of their own.
func (f Format) AckBits() int { return int(min(f, Format3) % Format2) }

const (
	// Width is the number of subcarriers.
	Width = lte.SubcarriersPerRB
	// CodedBits is the size of the code word of format 2.
	CodedBits = 20

	// AckValue indexes the HARQ-ACK symbol among the Values, after the ten of a code word.
	AckValue = CodedBits / 2
	// Reference indexes the constant 1 of a plain reference signal.
	Reference = AckValue + 1
)

// Values holds the modulation symbols of one transmission.
type Values [Reference + 1]complex64

// Symbol describes one SC-FDMA symbol: the cell's sequence at Shift, times Cover and one of the Values.
type Symbol struct {
	Shift, Value int
	Cover        complex64
}

// Pattern is how a resource fills a subframe.
type Pattern struct {
	// PRB is the PRB of each slot.
	PRB     [2]int
	Count   int
	Symbols [lte.MaxSymbols]Symbol
}

// Lay returns the pattern of resource n_PUCCH of formats 1 to 3. Formats 2 to 2b cannot be shortened.
func Lay(cell *lte.Cell, common *lte.Common, format Format, resource int, shortened bool) (Pattern, error) {
	var p Pattern
	var m int
	if resource < 0 {
		return p, fmt.Errorf("PUCCH resource %d is negative", resource)
	}
	switch {
	case format < Format2:
		m = p.layFormat1(cell.UplinkCP, common, resource, shortened)
	case format == Format3:
		m = p.layFormat3(cell.UplinkCP, common, resource, shortened)
	default:
		m = p.layFormat2(cell.UplinkCP, &common.PUCCH, resource)
	}
	if m/2 >= cell.ULPRB() {
		return p, fmt.Errorf("resource %d of PUCCH format %s lies outside %d PRB: check the eNB's configuration", resource, format, cell.ULPRB())
	}
	p.PRB[m%2], p.PRB[1-m%2] = m/2, cell.ULPRB()-1-m/2
	return p, nil
}

func (p *Pattern) add(s Symbol) {
	p.Symbols[p.Count] = s
	p.Count++
}

var (
	// walsh is Table 5.4.1-2.
	walsh = [3][4]complex64{{1, 1, 1, 1}, {1, -1, 1, -1}, {1, -1, -1, 1}}
	// thirds generates Table 5.4.1-3 and the normal cyclic prefix's column of Table 5.5.2.2.1-2.
	thirds = ulseq.UnitRoots(3)
)

// layFormat1 follows 5.4.1 and returns m of 5.4.3.
func (p *Pattern) layFormat1(cp phy.CyclicPrefix, common *lte.Common, resource int, shortened bool) (m int) {
	config := &common.PUCCH
	c, d, delta := 3, 2, config.DeltaShift
	if cp == phy.ExtendedCP {
		c, d = 2, 0
	}
	mixed, perPRB := c*config.NCS/delta, c*Width/delta
	var first, second, shifts int // n' of each slot, and N'
	if resource < mixed {
		h := (resource + d) % mixed
		first, second, shifts = resource, h/c+h%c*config.NCS/delta, config.NCS
		m = config.CQIPRBs
	} else {
		first = (resource - mixed) % perPRB
		second, shifts = c*(first+1)%(perPRB+1)-1, Width
		m = (resource-mixed)/perPRB + config.CQIPRBs + (config.NCS+7)/8
	}
	p.addFormat1Slot(cp, common, first, shifts, false)
	p.addFormat1Slot(cp, common, second, shifts, shortened)
	return m
}

func (p *Pattern) addFormat1Slot(cp phy.CyclicPrefix, common *lte.Common, n, shifts int, shortened bool) {
	delta := common.PUCCH.DeltaShift
	cover := n * delta / shifts
	dataCover, shift := cover, (n*delta+cover%delta)%shifts
	references := []complex64{1, thirds[cover], thirds[2*cover%3]}
	if cp == phy.ExtendedCP {
		shift, references = (n*delta+cover)%shifts, []complex64{1, walsh[cover][1]}
		if !common.Departures.UndoubledPUCCHCover {
			dataCover *= 2
		}
	}
	data := walsh[dataCover][:]
	if shortened {
		data = []complex64{1, thirds[dataCover], thirds[2*dataCover%3]}
	}
	scrambling := [2]complex64{1, 1i}[n%2]
	for i, w := range data {
		if i == 2 {
			for _, w := range references {
				p.add(Symbol{shift, Reference, w})
			}
		}
		p.add(Symbol{shift, AckValue, w * scrambling})
	}
}

// format2Slot is Table 5.5.2.2.2-1 by cyclic prefix: data, a reference, or the reference that carries HARQ-ACK.
var format2Slot = [2]string{"drdddad", "dddrdd"}

// layFormat2 follows 5.4.2 and returns m of 5.4.3.
func (p *Pattern) layFormat2(cp phy.CyclicPrefix, config *lte.PUCCHCommon, resource int) (m int) {
	next := 0
	for _, shift := range format2Shifts(config, resource) {
		for _, use := range format2Slot[cp] {
			switch use {
			case 'r':
				p.add(Symbol{shift, Reference, 1})
			case 'a':
				p.add(Symbol{shift, AckValue, 1})
			default:
				p.add(Symbol{shift, next, 1})
				next++
			}
		}
	}
	return resource / Width
}

// format2Shifts returns n' of 5.4.2 for each slot.
func format2Shifts(config *lte.PUCCHCommon, resource int) [2]int {
	if resource >= Width*config.CQIPRBs {
		return [2]int{(resource + config.NCS + 1) % Width, (2*Width - 2 - resource%Width) % Width}
	}
	return [2]int{resource % Width, Width*(resource%Width+1)%(Width+1) - 1}
}

// NewValues returns the values of a transmission with up to two HARQ-ACK bits (Tables 5.4.1-1 and 5.4.2-1).
func NewValues(ack []uint8) (v Values) {
	v[AckValue], v[Reference] = 1, 1
	if len(ack) > 0 {
		v[AckValue] = [2][2]complex64{{1, -1i}, {1i, -1}}[ack[0]&1][ack[len(ack)-1]&1]
	}
	return v
}

// Seed returns c_init for the scrambling of formats 2 to 5.
func Seed(cell *lte.Cell, rnti lte.RNTI, t lte.TTI) uint32 {
	return uint32((t.Subframe()+1)*(2*cell.PCI+1))<<16 + uint32(rnti)
}

// Scrambling returns the sequence of formats 2 and 3, with c(i) in bit i.
func Scrambling(cell *lte.Cell, rnti lte.RNTI, t lte.TTI) uint64 {
	var c [1]uint64
	gold.Fill(c[:], Seed(cell, rnti, t))
	return c[0]
}

// Encode sets the ten values that carry a CSI report of up to reedmuller.MaxBits20 bits in format 2.
func (v *Values) Encode(report []uint8, scrambling uint64) {
	var coded [CodedBits]uint8
	reedmuller.Encode20(coded[:], report)
	modulate(v[:AckValue], coded[:], scrambling)
}

// modulate scrambles bits, and maps them to QPSK.
func modulate(dst []complex64, coded []uint8, scrambling uint64) {
	level := func(i int) float32 { return (1 - 2*float32(coded[i]^uint8(scrambling>>i&1))) / math.Sqrt2 }
	for i := range dst {
		dst[i] = complex(level(2*i), level(2*i+1))
	}
}
