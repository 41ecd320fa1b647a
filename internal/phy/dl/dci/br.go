package dci

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// BR holds the raw fields of a DCI for a BL/CE UE (TS 36.212 5.3.3.1.10 to 5.3.3.1.14); those that a format lacks stay zero.
type BR struct {
	Format Format
	// These come from where a message is found, and decide how it is read. TransmissionMode is 0 where the cell's ports
	// decide the scheme. WidePDSCH and WidePUSCH are a maximum bandwidth of 5 MHz, in the UE-specific search space.
	TransmissionMode     int
	WidePDSCH, WidePUSCH bool
	// Options are those that hold in the message's search space, and SPS is set under the SPS C-RNTI.
	Options lte.BROptions
	SPS     bool

	// The resource block assignment has up to three parts: the index of a narrowband or, in a wide 6-1B, of a wideband;
	// a bitmap of narrowbands, only with WidePDSCH; and the Resources within each.
	Narrowband, Bitmap, Resources int
	Hopping                       bool
	MCS, RepetitionNumber         int
	Process, RV, TPC, DAI         int
	NDI, CSIRequest, SRSRequest   bool
	// PrecodingInfo is the TPMI with its confirmation bit in transmission mode 6, and the port with its scrambling identity in mode 9.
	PrecodingInfo int
	// ARO is the HARQ-ACK resource offset, and DCIRepetition the DCI subframe repetition number.
	ARO, DCIRepetition int
	// Delay is the HARQ-ACK delay. With Bundled, Bundle counts the TBs in the bundle less one, in place of DCIRepetition.
	Delay, Bundle int
	Bundled       bool
	// QPSK is the modulation order override.
	QPSK bool
	// Units is the number of resource units, and SubPRB the flag of format 6-0B.
	Units  int
	SubPRB bool

	// With IsOrder, Order stands in for the other fields of a 6-1A or 6-1B.
	IsOrder bool
	Order   lte.Order
	// With IsIndication, a 6-2 has nothing but the direct indication, its first bit highest.
	IsIndication bool
	Indication   int
	// Commands is the payload of formats 3 and 3A, the first bit highest.
	Commands int
}

// BRFormats returns those for the uplink and the downlink in a CE mode.
func BRFormats(mode lte.CEMode) (uplink, downlink Format) {
	if mode == lte.ModeB {
		return Format60B, Format61B
	}
	return Format60A, Format61A
}

// Mode returns the CE mode of a format. Paging follows the rules of mode B.
func (m *BR) Mode() lte.CEMode {
	if m.Format == Format60B || m.Format == Format61B || m.Format == Format62 {
		return lte.ModeB
	}
	return lte.ModeA
}

// Size returns the payload bits of a message, padding included.
func (m *BR) Size(cell *lte.Cell) int {
	if m.Format == Format62 {
		return m.fieldBits(cell, Format62)
	}
	uplink, downlink := BRFormats(m.Mode())
	return max(m.fieldBits(cell, uplink), m.fieldBits(cell, downlink))
}

func (m *BR) fieldBits(cell *lte.Cell, format Format) int {
	var w brWalker
	w.walk(&BR{Format: format, TransmissionMode: m.TransmissionMode, WidePDSCH: m.WidePDSCH, Options: m.Options}, cell)
	return w.at
}

// Pack appends the payload to dst, one bit a byte.
func (m *BR) Pack(dst []byte, cell *lte.Cell) []byte {
	var payload [MaxBits]byte
	w := brWalker{cursor: cursor{bits: payload[:m.Size(cell)], writing: true}}
	w.walk(m, cell)
	return append(dst, w.bits...)
}

// Unpack reads a payload of Size bits into a message whose fields are zero. Given either format of a CE mode, it finds out which.
func (m *BR) Unpack(payload []byte, cell *lte.Cell) error {
	if len(payload) != m.Size(cell) {
		return ErrSize
	}
	switch uplink, downlink := BRFormats(m.Mode()); {
	case m.Format == Format3 || m.Format == Format3A:
	case m.Format == Format62:
		m.IsIndication = payload[0]&1 == 0
	case payload[0]&1 == 0:
		m.Format = uplink
	default:
		m.Format, m.IsOrder = downlink, !m.SPS
		for _, bit := range payload[1:][:m.orderMarkBits(cell)] {
			m.IsOrder = m.IsOrder && bit&1 == 1
		}
	}
	w := brWalker{cursor: cursor{bits: payload}}
	w.walk(m, cell)
	return nil
}

// Fields tells each raw field that the message has in a cell, in their order on the air.
func (m *BR) Fields(cell *lte.Cell, tell func(name string, value int)) {
	if m.Format == Format3 || m.Format == Format3A {
		tell("tpc_commands", m.Commands)
		return
	}
	w := brWalker{tell: tell}
	w.walk(m, cell)
}

// PowerStep is that of Message.
func (m *BR) PowerStep(cell *lte.Cell, index int) (dB int, ok bool) {
	return powerStep(m.Format, m.Commands, m.Size(cell), index)
}

// HasDCIRepetition reports whether the message says how often its MPDCCH is repeated.
func (m *BR) HasDCIRepetition() bool {
	return !m.IsOrder && !m.IsIndication && m.Format != Format3 && m.Format != Format3A
}

func narrowbandBits(prb int) int { return lte.CeilLog2(lte.Narrowbands(prb)) }

// orderMarkBits counts the ones that mark a PDCCH order.
func (m *BR) orderMarkBits(cell *lte.Cell) int {
	if m.Format == Format61B {
		return narrowbandBits(cell.PRB) + 2
	}
	return narrowbandBits(cell.PRB) + 5
}

// widebandNarrowbands is how many narrowbands make a wideband (TS 36.211 6.2.7).
const widebandNarrowbands = 4

// downlinkWidths returns those of the three parts of a downlink assignment.
func (m *BR) downlinkWidths(cell *lte.Cell) (index, bitmap, resources int) {
	count, modeA := lte.Narrowbands(cell.PRB), m.Format == Format61A
	resources = 1
	if modeA {
		resources = 5
	}
	switch {
	case !m.WidePDSCH || count == 1:
		return lte.CeilLog2(count), 0, resources
	case count <= widebandNarrowbands && modeA:
		return 0, count, resources
	case count <= widebandNarrowbands:
		return 0, count, 0
	case modeA:
		return lte.CeilLog2(count), widebandNarrowbands - 1, resources
	}
	return lte.CeilLog2(count / widebandNarrowbands), widebandNarrowbands, 0
}

// brWalker visits the fields in their order on the air, and names them to tell if that is set.
type brWalker struct {
	cursor
	tell func(name string, value int)
}

func (w *brWalker) number(name string, value *int, width int) {
	w.field(value, width)
	if w.tell != nil && width > 0 {
		w.tell(name, *value)
	}
}

func (w *brWalker) bit(name string, value *bool) {
	number := 0
	if *value {
		number = 1
	}
	w.number(name, &number, 1)
	*value = number != 0
}

func (w *brWalker) walk(m *BR, cell *lte.Cell) {
	switch {
	case m.Format == Format3 || m.Format == Format3A:
		w.field(&m.Commands, len(w.bits))
		return
	case m.IsIndication:
		w.constant(0)
		w.number("direct_indication", &m.Indication, 8)
		return
	case m.IsOrder:
		for range 1 + m.orderMarkBits(cell) {
			w.constant(1)
		}
		w.number("preamble", &m.Order.Preamble, 6)
		w.number("prach_mask", &m.Order.Mask, 4)
		w.number("ce_level", &m.Order.Level, 2)
		return
	case m.Format == Format60A:
		w.grantA(m, cell)
		return
	case m.Format == Format60B:
		w.grantB(m, cell)
	case m.Format == Format61A:
		w.assignmentA(m, cell)
		return
	case m.Format == Format61B:
		w.assignmentB(m, cell)
	default:
		w.constant(1)
		w.number("narrowband", &m.Narrowband, narrowbandBits(cell.PRB))
		w.number("tbs_index", &m.MCS, 3)
		w.number("repetition_number", &m.RepetitionNumber, 3)
	}
	w.number("dci_repetition", &m.DCIRepetition, 2)
}

func (w *brWalker) harqA(m *BR, cell *lte.Cell) {
	repetitionBits, processBits, daiBits, dai := 2, 3, 0, "dai"
	switch {
	case m.Format == Format60A && m.Options.Enhanced:
		repetitionBits = 3
	case m.Format == Format61A && m.Options.TenProcesses:
		processBits = 4
	}
	switch tdd := cell.Duplex == phy.TDD; {
	case tdd && m.Format == Format61A:
		processBits, daiBits = 4, 2
	case tdd && cell.Frame().HasUplinkIndex:
		daiBits, dai = 2, "ul_index"
	case tdd:
		daiBits = 2
	}
	w.number("mcs", &m.MCS, 4-m.subPRBBit())
	w.number("repetition_number", &m.RepetitionNumber, repetitionBits)
	w.number("harq_process", &m.Process, processBits)
	w.bit("ndi", &m.NDI)
	w.number("rv", &m.RV, 2)
	w.number("tpc", &m.TPC, 2)
	w.number(dai, &m.DAI, daiBits)
}

func (w *brWalker) harqB(m *BR) {
	w.number("repetition_number", &m.RepetitionNumber, 3)
	w.number("harq_process", &m.Process, 1)
	w.bit("ndi", &m.NDI)
}

func (w *brWalker) grantA(m *BR, cell *lte.Cell) {
	w.constant(0)
	w.bit("hopping", &m.Hopping)
	if m.Options.SubPRB {
		w.number("resource_units", &m.Units, 2)
	}
	index, resources := m.uplinkWidths(cell)
	w.number("narrowband", &m.Narrowband, index)
	w.number("riv", &m.Resources, resources)
	w.harqA(m, cell)
	w.bit("csi_request", &m.CSIRequest)
	w.bit("srs_request", &m.SRSRequest)
	w.number("dci_repetition", &m.DCIRepetition, 2)
	if m.Options.Enhanced {
		w.bit("modulation_override", &m.QPSK)
	}
}

func (w *brWalker) grantB(m *BR, cell *lte.Cell) {
	w.constant(0)
	if m.Options.SubPRB {
		w.bit("sub_prb", &m.SubPRB)
	}
	w.number("narrowband", &m.Narrowband, narrowbandBits(cell.ULPRB()))
	w.number("resources", &m.Resources, 3+m.subPRBBit())
	w.number("mcs", &m.MCS, 4-m.subPRBBit())
	if m.Options.SubPRB {
		w.number("resource_units", &m.Units, 1)
	}
	w.harqB(m)
}

func (w *brWalker) downlinkResources(m *BR, cell *lte.Cell, name string) {
	index, bitmap, resources := m.downlinkWidths(cell)
	w.number("narrowband", &m.Narrowband, index)
	w.number("bitmap", &m.Bitmap, bitmap)
	w.number(name, &m.Resources, resources)
}

func (w *brWalker) assignmentA(m *BR, cell *lte.Cell) {
	w.constant(1)
	w.bit("hopping", &m.Hopping)
	w.downlinkResources(m, cell, "riv")
	w.harqA(m, cell)
	if m.TransmissionMode == 9 {
		w.number("precoding", &m.PrecodingInfo, 2)
	}
	w.bit("srs_request", &m.SRSRequest)
	if m.TransmissionMode == 6 {
		w.number("precoding", &m.PrecodingInfo, precodingBits(Format1B, cell.Ports))
	}
	w.number("aro", &m.ARO, 2)
	w.acknowledgement(m)
}

func (w *brWalker) assignmentB(m *BR, cell *lte.Cell) {
	w.constant(1)
	w.number("mcs", &m.MCS, 4)
	w.downlinkResources(m, cell, "resources")
	w.harqB(m)
	w.number("aro", &m.ARO, 2)
}
