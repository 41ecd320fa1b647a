// Package dci packs and unpacks downlink control information (TS 36.212 5.3.3.1)
// and resolves it into assignments and grants (TS 36.213 6.2, 7.1 and 8).
package dci

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// Format is a DCI format.
type Format uint8

// The formats. 0 and 1A share one size and are told apart by their first bit.
const (
	Format1A Format = iota
	Format0
	Format1
	Format1C
	Format2
	Format2A
	Format3
	Format3A
	Format1B
	Format1D
	Format2B
	Format2C
	Format2D
	Format4
	// These are the formats of a BR message, which has 3 and 3A too.
	Format60A
	Format60B
	Format61A
	Format61B
	Format62
)

func (f Format) String() string {
	return [...]string{"1A", "0", "1", "1C", "2", "2A", "3", "3A", "1B", "1D", "2B", "2C", "2D", "4", "6-0A", "6-0B", "6-1A", "6-1B", "6-2"}[f]
}

// ForMode returns the format that a transmission mode adds to 1A (TS 36.213 Table 7.1-5).
func ForMode(mode int) Format {
	switch mode {
	case 3:
		return Format2A
	case 4:
		return Format2
	case 5:
		return Format1D
	case 6:
		return Format1B
	case 8:
		return Format2B
	case 9:
		return Format2C
	case 10:
		return Format2D
	}
	return Format1
}

// Compact reports whether a downlink format assigns a run of PRBs, and not a bitmap.
func (f Format) Compact() bool { return f == Format1A || f == Format1B || f == Format1D }

// TwoTBs reports whether a format has room for a second transport block.
func (f Format) TwoTBs() bool {
	return f == Format2 || f == Format2A || f == Format2B || f.hasPortsField()
}

// MaxBits bounds the payload of every format.
const MaxBits = 80

// Message holds the raw fields of any format; those that a format lacks stay zero.
type Message struct {
	Format Format
	// These two come from where a message is found, and decide how it is read: SPS under the SPS C-RNTI, and
	// HasSRSRequest in the UE-specific search space of a UE with aperiodic SRS.
	SPS, HasSRSRequest bool
	// So do these: HasCIF in that space of a cell with cif-Presence, and WideCSI in that of a UE with SCells, where
	// format 0 has the two bits of CSIField in place of CSIRequest.
	HasCIF, WideCSI bool
	CIF, CSIField   int
	// HasTotalDAI is set in that space with codebooksizeDetermination dai. An assignment then has DAI and TotalDAI, in FDD too.
	HasTotalDAI bool
	TotalDAI    int
	// HasIFDMA is set there with ul-DMRS-IFDMA, and gives a grant IFDMA, the field for the mapping table of its cyclic shift.
	HasIFDMA, IFDMA bool
	// SPSIndex is sps-ConfigIndex in a format 0 for the UL-SPS-V-RNTI, which then has no CyclicShift. It is otherwise 0.
	SPSIndex uint8
	MIMO     Format4Fields
	// Enhanced is set on the EPDCCH, where an assignment has ARO, the HARQ-ACK resource offset.
	Enhanced bool
	ARO      int
	// Modulation comes from there too, and so does QAM256, which gives a grant the MCS table of TS 36.213 Table 8.6.1-3.
	Modulation ModulationFields
	QAM256     bool
	// MUST is the field for superposed transmission of the formats that have one for both TBs.
	MUST int
	// PQI is the PDSCH RE mapping and quasi co-location indicator of format 2D. HasAperiodicZP is set with
	// csi-RS-ConfigZP-ApList, and gives the assignments but 1A the index AperiodicZP.
	PQI, AperiodicZP int
	HasAperiodicZP   bool
	// HasRepetition is set with blindSubframePDSCH-Repetitions, and gives format 1A the repetition number.
	HasRepetition bool
	Repetition    int
	// Timing is that of the UE in the cell, on which the widths of the DAI and of the HARQ process number depend.
	Timing lte.TimingConfig
	// HasIndex gives a grant UplinkIndex beside the DAI, as TDD configuration 6 has with PUSCH in UpPTS.
	HasIndex    bool
	UplinkIndex int
	// Resources is the whole resource block assignment field.
	Resources int
	// Type1 is the allocation header of the formats with a bitmap, and the allocation type of format 0.
	Type1 bool
	// Distributed belongs to the compact formats, SecondGap to 1C, Hopping to 0.
	Distributed, SecondGap, Hopping bool
	TBs                             [lte.MaxCodewords]TB
	Process, TPC, DAI               int
	Swap                            bool
	// PrecodingInfo is also TPMI with the bit after it in formats 1B and 1D, the scrambling identity
	// in 2B, and the field for ports and layers in 2C.
	PrecodingInfo          int
	CyclicShift            int
	CSIRequest, SRSRequest bool
	// Order stands in for the other fields of a format 1A whose IsOrder is true.
	Order lte.Order
	// Commands is the payload of formats 3 and 3A, the first bit highest.
	Commands int
}

// TB holds the fields of one transport block.
type TB struct {
	MCS, RV int
	NDI     bool
	// MUST is MUSTIdx in format 2.
	MUST int
}

// NewOrder returns the format 1A that orders random access.
func NewOrder(cell *lte.Cell, order lte.Order) Message {
	return Message{Format: Format1A, Resources: 1<<rivBits(cell.PRB) - 1, Order: order}
}

// IsOrder reports whether the message is a PDCCH order (TS 36.212 5.3.3.1.3).
func (m *Message) IsOrder(cell *lte.Cell) bool {
	return m.Format == Format1A && !m.SPS && !m.Distributed && m.Resources == 1<<rivBits(cell.PRB)-1
}

// Size returns the payload bits of a format without optional fields.
func Size(cell *lte.Cell, format Format) int { return (&Message{Format: format}).Size(cell) }

// Size returns the payload bits of a message, padding included.
func (m *Message) Size(cell *lte.Cell) int {
	switch m.Format {
	case Format0, Format1A, Format3, Format3A:
		size := max(m.fieldBits(cell, Format0), m.fieldBits(cell, Format1A))
		if m.ambiguous(size) {
			size++
		}
		return size
	case Format1C:
		return m.fieldBits(cell, m.Format)
	case Format4:
		return m.sizeOfFormat4(cell)
	}
	size, compact := m.fieldBits(cell, m.Format), new(m.blank(Format1A)).Size(cell)
	for m.ambiguous(size) || size == compact {
		size++
	}
	return size
}

// ambiguous is TS 36.212 Table 5.3.3.1.2-1, which concerns the PDCCH alone.
func (m *Message) ambiguous(size int) bool {
	switch size {
	case 12, 14, 16, 20, 24, 26, 32, 40, 44, 56:
		return !m.Enhanced
	}
	return false
}

// blank returns a message of some format with the optional fields that m has.
func (m *Message) blank(format Format) Message {
	return Message{Format: format, Timing: m.Timing, HasIndex: m.HasIndex, HasRepetition: m.HasRepetition, HasAperiodicZP: m.HasAperiodicZP, Modulation: m.Modulation, HasSRSRequest: m.HasSRSRequest, HasCIF: m.HasCIF, HasIFDMA: m.HasIFDMA, WideCSI: m.WideCSI, HasTotalDAI: m.HasTotalDAI, Enhanced: m.Enhanced}
}

// cifBits returns the width of the carrier indicator.
func (m *Message) cifBits() int {
	if m.HasCIF {
		return 3
	}
	return 0
}

// fieldBits counts the fields of a format, with the optional ones that m has.
func (m *Message) fieldBits(cell *lte.Cell, format Format) int {
	var c cursor
	blank := m.blank(format)
	blank.walk(&c, cell)
	return c.at
}

// Pack appends the payload to dst, one bit a byte.
func (m *Message) Pack(dst []byte, cell *lte.Cell) []byte {
	var payload [MaxBits]byte
	c := cursor{bits: payload[:m.Size(cell)], writing: true}
	m.walk(&c, cell)
	return append(dst, c.bits...)
}

// Unpack reads a payload of Size bits into a message whose fields are zero. Given format 0 or 1A, it finds out which.
func (m *Message) Unpack(payload []byte, cell *lte.Cell) error {
	if len(payload) != m.Size(cell) {
		return ErrSize
	}
	if m.Format == Format0 || m.Format == Format1A {
		m.Format = [2]Format{Format0, Format1A}[payload[m.cifBits()]&1]
	}
	m.walk(&cursor{bits: payload}, cell)
	return nil
}

// timingBits returns the widths that follow from the cell with the PUCCH. An uplink format has the uplink index in the place of
// the DAI, and then under an FDD cell too.
func (m *Message) timingBits(cell *lte.Cell) (dai, process int) {
	switch timing := m.Timing.On(cell); {
	case timing.TDD:
		return 2, 4
	case m.Format.Uplink() && timing.Uplink.HasUplinkIndex:
		return 2, 3
	}
	return 0, 3
}

func (m *Message) walkIndexAndDAI(c *cursor, daiBits int) {
	if m.HasIndex {
		c.field(&m.UplinkIndex, 2)
	}
	c.field(&m.DAI, daiBits)
}

// Index returns the field that is a grant's uplink index, if it has one.
func (m *Message) Index() *int {
	if m.HasIndex {
		return &m.UplinkIndex
	}
	return &m.DAI
}

// walk visits the fields in their order on the air.
func (m *Message) walk(c *cursor, cell *lte.Cell) {
	daiBits, processBits := m.timingBits(cell)
	first := &m.TBs[0]
	c.field(&m.CIF, m.cifBits())
	switch m.Format {
	case Format0:
		c.constant(0)
		c.flag(&m.Hopping)
		c.field(&m.Resources, rivBits(cell.ULPRB()))
		c.field(&first.MCS, 5)
		c.flag(&first.NDI)
		c.field(&m.TPC, 2)
		m.walkCyclicShift(c)
		m.walkIndexAndDAI(c, daiBits)
		m.walkCSIRequest(c)
		m.walkSRSRequest(c, cell)
		if cell.ULPRB() <= cell.PRB {
			c.flag(&m.Type1)
		}
		m.walkIFDMA(c)
	case Format4:
		m.walkFormat4(c, cell, daiBits)
	case Format1A:
		c.constant(1)
		c.flag(&m.Distributed)
		c.field(&m.Resources, rivBits(cell.PRB))
		if m.IsOrder(cell) {
			c.field(&m.Order.Preamble, 6)
			c.field(&m.Order.Mask, 4)
			return
		}
		m.walkSingleTB(c, processBits, daiBits)
		m.walkSRSRequest(c, cell)
	case Format1B, Format1D:
		c.flag(&m.Distributed)
		c.field(&m.Resources, rivBits(cell.PRB))
		m.walkSingleTB(c, processBits, daiBits)
		c.field(&m.PrecodingInfo, precodingBits(m.Format, cell.Ports))
	case Format1:
		m.walkBitmap(c, cell.PRB)
		m.walkSingleTB(c, processBits, daiBits)
	case Format1C:
		if hasSecondGap(cell.PRB) {
			c.flag(&m.SecondGap)
		}
		c.field(&m.Resources, rivBits(newInterleaver(cell.PRB, false).vrbs/compactStep(cell.PRB)))
		c.field(&first.MCS, 5)
	case Format2, Format2A:
		m.walkTwoTBHeader(c, cell.PRB, processBits, daiBits)
		c.flag(&m.Swap)
		m.walkTwoTBs(c)
		c.field(&m.PrecodingInfo, precodingBits(m.Format, cell.Ports))
	case Format2B, Format2C, Format2D:
		m.walkTwoTBHeader(c, cell.PRB, processBits, daiBits)
		c.field(&m.PrecodingInfo, m.precodingBits(cell))
		m.walkSRSRequest(c, cell)
		m.walkTwoTBs(c)
		if m.Format == Format2D {
			c.field(&m.PQI, 2)
		}
	case Format3, Format3A:
		c.field(&m.Commands, len(c.bits))
	}
	if m.hasARO() {
		c.field(&m.ARO, 2)
	}
	if m.hasRepetition() {
		c.field(&m.Repetition, 2)
	}
	m.walkInterference(c)
	m.walkAperiodicZP(c)
}

func (m *Message) hasARO() bool { return m.Enhanced && !m.Format.Uplink() }

// CanRequestSRS reports whether a message has the SRS request field (TS 36.213 8.2).
func (m *Message) CanRequestSRS(cell *lte.Cell) bool {
	dualLayer := m.Format == Format2B || m.Format.hasPortsField()
	return m.HasSRSRequest && (m.Format == Format0 || m.Format == Format1A || dualLayer && cell.Duplex == phy.TDD)
}

func (m *Message) walkCSIRequest(c *cursor) {
	if m.WideCSI {
		c.field(&m.CSIField, 2)
	} else {
		c.flag(&m.CSIRequest)
	}
}

func (m *Message) walkSRSRequest(c *cursor, cell *lte.Cell) {
	if m.CanRequestSRS(cell) {
		c.flag(&m.SRSRequest)
	}
}

func (m *Message) walkBitmap(c *cursor, prb int) {
	if prb > 10 {
		c.flag(&m.Type1)
	}
	c.field(&m.Resources, Groups(prb))
}

func (m *Message) walkSingleTB(c *cursor, processBits, daiBits int) {
	c.field(&m.TBs[0].MCS, m.mcsBits())
	c.field(&m.Process, processBits)
	c.flag(&m.TBs[0].NDI)
	c.field(&m.TBs[0].RV, 2)
	c.field(&m.TPC, 2)
	m.walkDAI(c, daiBits)
}

// walkDAI is TS 36.212 Table 5.3.3.1.2-2, given the bits that an assignment has without a total.
func (m *Message) walkDAI(c *cursor, bits int) {
	if !m.HasTotalDAI {
		c.field(&m.DAI, bits)
		return
	}
	c.field(&m.DAI, 2)
	c.field(&m.TotalDAI, 2)
}

// Total returns V_T-DAI, or 0 if the message has none (TS 36.213 Table 7.3.1-1).
func (m *Message) Total() int {
	if m.HasTotalDAI {
		return m.TotalDAI + 1
	}
	return 0
}

func (m *Message) walkTwoTBHeader(c *cursor, prb, processBits, daiBits int) {
	m.walkBitmap(c, prb)
	c.field(&m.TPC, 2)
	m.walkDAI(c, daiBits)
	c.field(&m.Process, processBits)
}

func (m *Message) walkTwoTBs(c *cursor) {
	for i := range m.TBs {
		c.field(&m.TBs[i].MCS, m.mcsBits())
		c.flag(&m.TBs[i].NDI)
		c.field(&m.TBs[i].RV, 2)
		if m.hasRatioByTB() {
			c.field(&m.TBs[i].MUST, 2)
		}
	}
}

// cursor moves over a payload, reading or writing; without one it only counts.
type cursor struct {
	bits    []byte
	at      int
	writing bool
}

func (c *cursor) field(value *int, width int) {
	switch {
	case c.writing:
		for i := range width {
			c.bits[c.at+i] = byte(*value >> (width - 1 - i) & 1)
		}
	case c.bits != nil:
		for _, bit := range c.bits[c.at : c.at+width] {
			*value = *value<<1 | int(bit&1)
		}
	}
	c.at += width
}

func (c *cursor) flag(value *bool) {
	var bit int
	if *value {
		bit = 1
	}
	c.field(&bit, 1)
	*value = bit != 0
}

func (c *cursor) constant(bit int) { c.field(&bit, 1) }
