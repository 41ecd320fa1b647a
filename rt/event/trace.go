package event

import (
	"encoding/json"
	"fmt"
	"strconv"

	"github.com/lteue/lteue/phy"
)

// Layer is a protocol layer that can be traced.
type Layer string

// The layers, and the events that each has.
const (
	// LayerPHY has CFI, DCI, PDSCH, PMCH, PHICH, PRACH, PUSCH, PUCCH, SRS and PSSCH.
	LayerPHY Layer = "phy"
	// LayerMAC has ControlElement, and LayerRLC has RLCStatus.
	LayerMAC Layer = "mac"
	LayerRLC Layer = "rlc"
	// LayerRRC and LayerNAS have Signalling, and LayerIP has Packet.
	LayerRRC Layer = "rrc"
	LayerNAS Layer = "nas"
	LayerIP  Layer = "ip"
)

// Layers returns them all, from the lowest.
func Layers() []Layer { return []Layer{LayerPHY, LayerMAC, LayerRLC, LayerRRC, LayerNAS, LayerIP} }

// Traced is an event of the trace. It and all that it points to are reused once the handler returns.
type Traced interface {
	Event
	Head() *Trace
}

// Trace is what every event of the trace starts with. The Moment of an uplink transmission is the subframe in which it is
// on the air, which comes after those that are told around it.
type Trace struct {
	Moment
	UE     *int       `json:"ue,omitempty"`
	Layer  Layer      `json:"layer"`
	PCI    int        `json:"pci"`
	Duplex phy.Duplex `json:"-"`
	NBIoT  bool       `json:"-"`
	// RNTI is 0 where none applies.
	RNTI   uint16 `json:"rnti"`
	Uplink bool   `json:"uplink"`
}

// Head returns t.
func (t *Trace) Head() *Trace { return t }

// PRBs has bit i%64 of element i/64 set for PRB i. Its JSON form is the list of those PRBs.
type PRBs [2]uint64

// Has reports whether a PRB is in the set.
func (p PRBs) Has(prb int) bool { return uint(prb) < 128 && p[prb/64]>>(prb%64)&1 != 0 }

// String gives the runs of PRBs, as in "0-5,9".
func (p PRBs) String() string {
	var text []byte
	for prb := range 128 {
		switch {
		case !p.Has(prb):
		case !p.Has(prb - 1):
			text = fmt.Appendf(text, ",%d", prb)
		case !p.Has(prb + 1):
			text = fmt.Appendf(text, "-%d", prb)
		}
	}
	return string(text[min(len(text), 1):])
}

// MarshalJSON implements json.Marshaler.
func (p PRBs) MarshalJSON() ([]byte, error) {
	list := []int{}
	for prb := range 128 {
		if p.Has(prb) {
			list = append(list, prb)
		}
	}
	return json.Marshal(list)
}

// Field is a named number.
type Field struct {
	Name  string
	Value int
}

// Fields is a list whose JSON form is an object.
type Fields []Field

// MarshalJSON implements json.Marshaler.
func (f Fields) MarshalJSON() ([]byte, error) {
	text := []byte{'{'}
	for i, field := range f {
		if i > 0 {
			text = append(text, ',')
		}
		text = fmt.Appendf(strconv.AppendQuote(text, field.Name), ":%d", field.Value)
	}
	return append(text, '}'), nil
}

// CFI is the control region of a downlink subframe.
type CFI struct {
	Trace
	CFI int `json:"cfi"`
	// Symbols is its length, and CCEs its room for PDCCHs.
	Symbols int `json:"symbols"`
	CCEs    int `json:"cces"`
}

// Name returns "cfi".
func (*CFI) Name() string { return "cfi" }

// DCI is a PDCCH, an EPDCCH, an MPDCCH or an NPDCCH for an RNTI that was monitored.
type DCI struct {
	Trace
	// Format reads "0", "1A" and so on.
	Format string `json:"format"`
	// Channel is "EPDCCH" or "MPDCCH", or empty for the PDCCH. Those two have a Set, and lie on some PRBs from a FirstSymbol on.
	// It is "NPDCCH" in NB-IoT, whose CCEs are NCCEs.
	Channel     string `json:"channel,omitempty"`
	Set         int    `json:"set,omitempty"`
	PRBs        PRBs   `json:"prbs,omitzero"`
	FirstSymbol int    `json:"first_symbol,omitempty"`
	// CCE is the first CCE or ECCE, and Aggregation counts them.
	CCE         int `json:"cce"`
	Aggregation int `json:"aggregation"`
	// Bits is the payload's size.
	Bits int `json:"bits"`
	// Repetitions counts those of an NPDCCH, or of an MPDCCH, whose CCEs are ECCEs.
	Repetitions int `json:"repetitions,omitempty"`
	// Fields holds the raw fields that the format has in this cell, in their order on the air.
	Fields Fields `json:"fields"`
}

// Name returns "dci".
func (*DCI) Name() string { return "dci" }

// TB is one transmission of a transport block, in either direction.
type TB struct {
	// PRBs is the allocation of the first slot, and SecondSlot that of the second if it differs.
	PRBs       PRBs `json:"prbs"`
	SecondSlot PRBs `json:"second_slot_prbs,omitzero"`
	Process    int  `json:"process"`
	MCS        int  `json:"mcs"`
	// Modulation is Q_m.
	Modulation     int  `json:"qm"`
	Bytes          int  `json:"bytes"`
	RV             int  `json:"rv"`
	Retransmission bool `json:"retx"`
	// Configured is set if semi-persistent scheduling stood in for a PDCCH.
	Configured bool `json:"configured,omitempty"`
	// Data is the TB, if it is known. That of a paging message is left out.
	Data []byte `json:"-"`
}

// Untried is a downlink TB that was not decoded, since the host was short of time or its assignment cannot be received.
const Untried Outcome = "untried"

// PDSCH is one TB of a PDSCH.
type PDSCH struct {
	Trace
	TB
	// FirstSymbol is where it starts, or 0 if it was not demodulated.
	FirstSymbol int `json:"first_symbol,omitempty"`
	// Index is 1 for the second TB of a DCI, and Codeword is the one that carries it.
	Index    int `json:"tb"`
	Codeword int `json:"codeword"`
	// Scheme is "single-port", "diversity", "cdd", "closed-loop" or "ue-specific", and Layers counts those of both codewords.
	Scheme string `json:"scheme"`
	Layers int    `json:"layers"`
	// Precoder is the codebook index of a closed loop, or -1 if it is by the last report on PUSCH. Port is the first UE-specific one.
	Precoder int `json:"precoder"`
	Port     int `json:"port,omitempty"`
	// Repetitions counts those of LTE-M and NB-IoT. The event is of the last. Subframes counts those of each in NB-IoT.
	Repetitions int `json:"repetitions,omitempty"`
	Subframes   int `json:"subframes,omitempty"`
	// Muted has, for each symbol, a bit for each subcarrier of a PRB that is left to CSI-RS.
	Muted [14]uint16 `json:"-"`
	// The rest is zero unless the TB was demodulated. CodeRate counts the CRC, as TS 36.213 7.1.7 does.
	CodeRate float64 `json:"code_rate"`
	// SINR is that, in dB, of a flat channel with the same Shannon capacity as the codeword's equalised REs.
	SINR float64 `json:"sinr_db"`
	// Iterations is the mean of the turbo decoder's for a CB, over all attempts in this subframe.
	Iterations float64 `json:"iterations"`
	CBs        int     `json:"cbs"`
	FailedCBs  int     `json:"failed_cbs"`
	// Outcome is Ack, Nack, Duplicate or Untried.
	Outcome Outcome `json:"outcome"`
}

// Name returns "pdsch".
func (*PDSCH) Name() string { return "pdsch" }

// PHICH is the eNB's HARQ-ACK for a PUSCH.
type PHICH struct {
	Trace
	Process int `json:"process"`
	// Index and Codeword are those of the PUSCH event.
	Index    int `json:"tb,omitempty"`
	Codeword int `json:"codeword,omitempty"`
	// LowestPRB and CyclicShift are those of the PUSCH, which with Codeword choose the group and sequence (TS 36.213 9.1.2).
	LowestPRB   int     `json:"lowest_prb"`
	CyclicShift int     `json:"cyclic_shift"`
	Outcome     Outcome `json:"outcome"`
}

// Name returns "phich".
func (*PHICH) Name() string { return "phich" }

// Transmission is what every uplink channel has.
type Transmission struct {
	// Power is what power control asks for, in dBm.
	Power float64 `json:"power_dbm"`
	// TimingAdvance is N_TA in T_s.
	TimingAdvance int `json:"n_ta"`
	// Repetitions counts those of LTE-M and NB-IoT. The event is of the first.
	Repetitions int `json:"repetitions,omitempty"`
	// An NPUSCH has some Tones from a Subcarrier on.
	Subcarrier int `json:"subcarrier,omitempty"`
	Tones      int `json:"tones,omitempty"`
	SpacingHz  int `json:"spacing_hz,omitempty"`
}

// Bits holds one bit a byte. Its JSON form is a string of digits.
type Bits []uint8

func (b Bits) String() string {
	text := make([]byte, len(b))
	for i, bit := range b {
		text[i] = '0' + bit
	}
	return string(text)
}

// MarshalText implements encoding.TextMarshaler.
func (b Bits) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// UCI is uplink control information, as it is coded.
type UCI struct {
	HARQAck Bits `json:"harq_ack,omitempty"`
	SR      bool `json:"sr,omitempty"`
	// CQI holds the PMI too.
	CQI Bits `json:"cqi,omitempty"`
	RI  Bits `json:"ri,omitempty"`
}

// PRACH is a preamble.
type PRACH struct {
	Trace
	Transmission
	Preamble int `json:"preamble"`
	// FrequencyIndex is f_id, which is 0 in FDD.
	FrequencyIndex int `json:"frequency_index"`
	// Attempt counts from 1.
	Attempt int `json:"attempt"`
}

// Name returns "prach".
func (*PRACH) Name() string { return "prach" }

// PUSCH is a transmission on the uplink shared channel. Bytes is 0 if it has only UCI.
type PUSCH struct {
	Trace
	TB
	Transmission
	UCI
	// Number is CURRENT_TX_NB of TS 36.321 5.4.2.2, which is 0 for a TB's first transmission.
	Number      int `json:"tx_nb"`
	CyclicShift int `json:"cyclic_shift"`
	// Shortened is set if the last symbol is left to SRS.
	Shortened bool `json:"shortened"`
	// Index is 1 for the second TB of DCI format 4, and Codeword is the one that carries it. Each has an event of its own.
	Index    int `json:"tb,omitempty"`
	Codeword int `json:"codeword,omitempty"`
	// Ports is 0 unless the PUSCH is precoded. Layers then counts those of both codewords, and Precoder is the TPMI.
	Ports    int `json:"ports,omitempty"`
	Layers   int `json:"layers,omitempty"`
	Precoder int `json:"precoder,omitempty"`
	// IFDMA is set if the DMRS takes every other subcarrier.
	IFDMA bool `json:"ifdma,omitempty"`
	// UpPTSSymbols counts the data symbols of a PUSCH in UpPTS, and NoDMRS is set if it has no other.
	UpPTSSymbols int  `json:"uppts_symbols,omitempty"`
	NoDMRS       bool `json:"no_dmrs,omitempty"`
	// Antenna is 1 if antenna selection has chosen the second.
	Antenna int `json:"antenna,omitempty"`
}

// Name returns "pusch".
func (*PUSCH) Name() string { return "pusch" }

// PUCCH is a transmission on the uplink control channel.
type PUCCH struct {
	Trace
	Transmission
	UCI
	// Format reads "1", "1a" and so on, and Resource is its n_PUCCH.
	Format   string `json:"format"`
	Resource int    `json:"resource"`
	// PRBs is the width of formats 4 and 5.
	PRBs      int  `json:"prb_count,omitempty"`
	Shortened bool `json:"shortened"`
	// Ports is 2 if SecondResource is sent on antenna port p1, and otherwise 0.
	Ports          int `json:"ports,omitempty"`
	SecondResource int `json:"resource_p1,omitempty"`
}

// Name returns "pucch".
func (*PUCCH) Name() string { return "pucch" }

// SRS is one symbol of the sounding reference signal.
type SRS struct {
	Trace
	Transmission
	// Symbol counts within the subframe. The signal is on every second subcarrier from Subcarrier, over Width PRBs.
	Symbol     int  `json:"symbol"`
	Subcarrier int  `json:"subcarrier"`
	Width      int  `json:"prb_count"`
	Aperiodic  bool `json:"aperiodic"`
	// FourCombs makes that every fourth.
	FourCombs bool `json:"four_combs,omitempty"`
	// Ports is 0 for one. Each Port has an event of its own, with the Antenna that sends it and the power of all.
	Ports   int `json:"ports,omitempty"`
	Port    int `json:"port,omitempty"`
	Antenna int `json:"antenna,omitempty"`
}

// Name returns "srs".
func (*SRS) Name() string { return "srs" }

// ControlElement is a MAC control element (TS 36.321 6.1.3).
type ControlElement struct {
	Trace
	LCID int `json:"lcid"`
	// Type is its name, such as "timing-advance" or "short-bsr".
	Type   string `json:"type"`
	Fields Fields `json:"fields"`
}

// Name returns "mac_ce".
func (*ControlElement) Name() string { return "mac_ce" }

// RLCStatus is a STATUS PDU of an acknowledged bearer (TS 36.322 6.2.1.6).
type RLCStatus struct {
	Trace
	LCID  int `json:"lcid"`
	AckSN int `json:"ack_sn"`
	// NackSNs has a number once for each segment that is missing.
	NackSNs []int `json:"nack_sns,omitempty"`
}

// Name returns "rlc_status".
func (*RLCStatus) Name() string { return "rlc_status" }

// Signalling is an RRC or NAS message, deciphered and without its security header, when that layer sends or accepts it.
type Signalling struct {
	Trace
	// Channel is "ccch", "dcch", "mcch" or "sc-mcch" for RRC, and empty for NAS.
	Channel string `json:"channel,omitempty"`
	Type    string `json:"type"`
	Data    []byte `json:"-"`
	Hex     string `json:"hex"`
	// Message holds the decoded fields, and Text the same for people.
	Message json.RawMessage `json:"message,omitempty"`
	Text    string          `json:"-"`
}

// Name returns "signalling".
func (*Signalling) Name() string { return "signalling" }

// Packet is an IP packet, when the UE queues or delivers it.
type Packet struct {
	Trace
	Bytes int    `json:"bytes"`
	Data  []byte `json:"-"`
}

// Name returns "packet".
func (*Packet) Name() string { return "packet" }
