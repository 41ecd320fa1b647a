package uplink

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// The bits of a HARQAck, and the periodic CSI reports that can go with them (TS 36.212 5.2.2.6, 5.2.3.1).

// Message is room for the bits of any HARQAck.
type Message [pucch.MaxLargeBits]uint8

// packedBits holds a long message in few bytes, since every plan of every UE has room for one.
type packedBits [pucch.MaxLargeBits / 64]uint64

// Acks counts the bits that are HARQ-ACK.
func (f *HARQAck) Acks() int { return f.Count - int(f.srBits) - int(f.csiBits) }

// Message returns the bits in the order in which they enter the channel coder. They may lie in dst.
func (f *HARQAck) Message(dst *Message) []uint8 {
	if !f.CRC {
		return f.Bits[:f.Count]
	}
	return f.unpack(dst)
}

// SetMessage is the reverse, for Count bits.
func (f *HARQAck) SetMessage(bits []uint8) {
	if !f.CRC {
		copy(f.Bits[:], bits)
		return
	}
	f.long = packedBits{}
	for i, value := range bits {
		f.long[i/64] |= uint64(value&1) << (i % 64)
	}
}

// WithoutCSI is Message for a trace, which shows CSI by itself.
func (f *HARQAck) WithoutCSI(dst *Message) []uint8 {
	if f.csiBits == 0 {
		return f.Message(dst)
	}
	return f.unpack(dst)[:f.Count-int(f.csiBits)]
}

// pack takes the bits in their own order: HARQ-ACK, SR, CSI. They get a CRC if they are too many for the block code.
func (f *HARQAck) pack(bits []uint8) {
	f.Count, f.CRC = len(bits), f.CRC || len(bits) > lte.MaxBlockCodedBits
	if f.CRC {
		f.SetMessage(bits)
		return
	}
	for i, value := range bits {
		f.Bits[coderPlace(i, f.Count)] = value
	}
}

func (f *HARQAck) unpack(dst *Message) []uint8 {
	bits := dst[:f.Count]
	for i := range bits {
		if f.CRC {
			bits[i] = uint8(f.long[i/64] >> (i % 64) & 1)
		} else {
			bits[i] = f.Bits[coderPlace(i, f.Count)]
		}
	}
	return bits
}

// coderPlace gives the even bits of a message for two block code words to the first, and the odd bits to the second.
func coderPlace(i, count int) int {
	if count <= reedmuller.MaxBits32 {
		return i
	}
	return i/2 + i%2*((count+1)/2)
}

// periodicReports holds the periodic CSI reports of a subframe by falling priority.
type periodicReports struct {
	list  [lte.MaxServingCells]*lte.CSIReport
	count int
}

func reportsOf(sf *lte.UplinkSubframe) (r periodicReports) {
	r.count = copy(r.list[:], sf.Periodic)
	if r.count == 0 && sf.CSI != nil {
		r.list[0], r.count = sf.CSI, 1
	}
	return r
}

func (r *periodicReports) bits() (n int) {
	for _, report := range r.list[:r.count] {
		n += report.RIBits + report.CQIBits
	}
	return n
}

// fit drops the least important reports until the rest have at most so many bits (TS 36.213 7.2.2, 10.1.1).
func (r *periodicReports) fit(bits int) {
	for r.count > 0 && r.bits() > bits {
		r.count--
	}
}

func (r *periodicReports) cells() (cells lte.CellSet) {
	for _, report := range r.list[:r.count] {
		cells |= 1 << report.Cell
	}
	return cells
}

// of returns the report of a cell, if that is in a set.
func (r *periodicReports) of(index int, cells lte.CellSet) *lte.CSIReport {
	for _, report := range r.list[:r.count] {
		if report.Cell == index && cells.Has(index) {
			return report
		}
	}
	return nil
}

// appendTo adds the reports to a message, in the order of their cells.
func (r *periodicReports) appendTo(bits []uint8) []uint8 {
	for index := range lte.CellIndices {
		if report := r.of(index, ^lte.CellSet(0)); report != nil {
			bits = append(append(bits, report.RI[:report.RIBits]...), report.CQI[:report.CQIBits]...)
		}
	}
	return bits
}

// JoinCSI makes a subframe's CSI the periodic reports of some cells, in the order of their indices, which is how PUSCH has them.
func JoinCSI(sf *lte.UplinkSubframe, cells lte.CellSet) {
	if len(sf.Periodic) == 0 || cells == 0 {
		return
	}
	reports, all := reportsOf(sf), sf.CSI
	*all = lte.CSIReport{Cell: all.Cell}
	for index := range lte.CellIndices {
		if report := reports.of(index, cells); report != nil {
			all.RIBits += copy(all.RI[all.RIBits:], report.RI[:report.RIBits])
			all.CQIBits += copy(all.CQI[all.CQIBits:], report.CQI[:report.CQIBits])
		}
	}
}

// ReadCSI is the eNB's side of appendTo: it returns the reports that a plan for PUCCH has, as JoinCSI would join them.
func ReadCSI(sf *lte.UplinkSubframe, plan *Plan) (all lte.CSIReport) {
	var message Message
	reports, f := reportsOf(sf), &plan.HARQAck
	bits := f.unpack(&message)[f.Count-int(f.csiBits):]
	for index := range lte.CellIndices {
		if sizes := reports.of(index, plan.CSICells); sizes != nil {
			all.RIBits += copy(all.RI[all.RIBits:], bits[:sizes.RIBits])
			all.CQIBits += copy(all.CQI[all.CQIBits:], bits[sizes.RIBits:][:sizes.CQIBits])
			bits = bits[sizes.RIBits+sizes.CQIBits:]
		}
	}
	return all
}
