// Package journal is the stored form of all that a run met besides its samples, and of the PDUs that came of it.
//
// A journal is a Zstandard stream of entries: a byte for the kind, unsigned varints for the UE and the cell, three
// signed varints, and bytes behind an unsigned varint of their length. Format 1 lacks the UE and the cell. The entries of a subframe come
// before its Subframe entry, so a journal that breaks off anywhere holds whole subframes.
// Kinds and their arguments never change; readers pass over kinds that they do not know.
package journal

import (
	"encoding/binary"
	"encoding/json"

	"github.com/lteue/lteue/rt/event"
)

// Kind says what an Entry's arguments and data are.
type Kind uint8

// The frame of a run, and what came of it.
const (
	// Subframe closes a subframe: 10·SFN + subframe, its air time in microseconds, and the samples read so far.
	Subframe Kind = 1
	// End closes a run that was not cut short. The data is the cause of its failure, if it failed.
	End Kind = 2
	// Sum is the checksum of the next millisecond of samples.
	Sum Kind = 3
	// PDU is a MAC PDU: its RNTI, its index in Channels, and 1 for the uplink.
	PDU Kind = 4
	// Stage is a stage that was reached, by name.
	Stage Kind = 5
)

// What entered the core, and what it asked of the radio.
const (
	// Packet is an IP packet that was accepted from above.
	Packet Kind = 10
	// Leave starts the end of a UE's part in the run, as Ctrl-C does.
	Leave Kind = 11
	// Shed is the turbo iterations that there was time for, or 0 if the TBs went untried.
	Shed Kind = 12
	// Late marks a reply that missed its time.
	Late Kind = 13
	// Tune is the uplink's new carrier in Hz.
	Tune Kind = 14
	// Gain is the transmit gain that was asked for, in thousandths of a dB above that of the start.
	Gain Kind = 15
	// Wait marks a subframe in which the UE did not start yet, since the worker was catching up. Only format 1 has it.
	Wait Kind = 16
	// ReceiveGain is the receive gain before and after a change, in thousandths of a dB. The first has that of the start twice.
	ReceiveGain Kind = 17
	// Left marks the subframe in which a UE had left the network.
	Left Kind = 18
)

// The choices that the eNB reacted to, which another version must repeat.
const (
	// Ready marks the subframe from which the UE could transmit.
	Ready Kind = 20
	// Preamble is a preamble's index, that of its frequency, and its CE level.
	Preamble Kind = 21
	// Identities are the C-RNTI and the Temporary C-RNTI from now on.
	Identities Kind = 22
	// Precoders is the rank last reported on PUSCH; the data is the codebook index of each PRB.
	Precoders Kind = 23
	// Visit is the carrier that the receiver spends 6 ms on, from four subframes later: 0 for its first, or else counted
	// from 1 among the others of Settings.RetuneEARFCNs.
	Visit Kind = 24
)

// What the layers above the MAC told it, for a replay that has no keys to run them with.
const (
	// Reset returns the MAC to idle.
	Reset Kind = 30
	// Configure has a Configuration as JSON.
	Configure Kind = 31
	// Open has a LogicalChannel as JSON.
	Open Kind = 32
	// Close is a logical channel.
	Close Kind = 33
	// Pending is a logical channel, and the bytes that wait on it from now on. In NB-IoT the third argument counts the
	// MAC's questions in the subframe, up to the one that this answers.
	Pending Kind = 34
	// Fill is a logical channel; the data is the SDU that it gave, which may be empty.
	Fill Kind = 35
	// Move is the EARFCN and the PCI, or -1, of another cell, and the subframes that it is sought for. A handover's data is its MobilityControlInfo in UPER.
	Move Kind = 36
	// Search is the EARFCN of a carrier whose neighbours are to be searched for.
	Search Kind = 37
	// Impair is what a step does to the UE's path from now on: a loss in thousandths of a dB, 1 if the downlink is dropped, and 1 if the uplink is.
	Impair Kind = 45
	// ConfigureNBIoT has a NarrowbandConfiguration as JSON.
	ConfigureNBIoT Kind = 46
)

// OfUE reports whether the entries of a kind can concern a UE. Those of other kinds name UE 0.
func (k Kind) OfUE() bool {
	return k == PDU || k == Stage || k == Packet || k == Leave || k == Wait || k >= Left && k <= Search || k == Impair || k == ConfigureNBIoT
}

// Channels numbers what a PDU can be addressed to.
var Channels = [...]event.Channel{
	event.DedicatedChannel, event.ResponseChannel, event.BroadcastChannel, event.MCHChannel, event.SCMCCHChannel, event.SCMTCHChannel,
	event.SidelinkChannel, event.SidelinkBroadcastChannel,
}

// Entry is one fact.
type Entry struct {
	Kind Kind
	// UE and Cell say whom the entry concerns, each counted from 0: the UE in the order of the run's settings, and the cell by its ServCellIndex.
	UE, Cell int
	Args     [3]int64
	Data     []byte
	// Value is the *Configuration or *LogicalChannel of an entry that has one. It is written as JSON in place of Data.
	Value any
}

// New returns an entry with up to three arguments.
func New(kind Kind, data []byte, args ...int64) Entry {
	e := Entry{Kind: kind, Data: data}
	copy(e.Args[:], args)
	return e
}

// OfPDU returns the entry of a PDU, which shares its data.
func OfPDU(p *event.PDU) Entry {
	e := New(PDU, p.Data, int64(p.RNTI))
	e.Cell = p.Carrier
	if p.UE != nil {
		e.UE = *p.UE
	}
	for i, channel := range Channels {
		if channel == p.Channel {
			e.Args[1] = int64(i)
		}
	}
	if p.Uplink {
		e.Args[2] = 1
	}
	return e
}

// PDU returns the PDU that an entry holds, without its moment.
func (e *Entry) PDU() event.PDU {
	p := event.PDU{Carrier: e.Cell, RNTI: uint16(e.Args[0]), Uplink: e.Args[2] != 0, Data: e.Data}
	if i := e.Args[1]; i >= 0 && i < int64(len(Channels)) {
		p.Channel = Channels[i]
	}
	return p
}

// Append adds the entry's stored form, in the present format, to a buffer.
func (e *Entry) Append(buffer []byte) ([]byte, error) {
	data := e.Data
	if e.Value != nil {
		var err error
		if data, err = json.Marshal(e.Value); err != nil {
			return buffer, err
		}
	}
	buffer = append(buffer, byte(e.Kind))
	buffer = binary.AppendUvarint(buffer, uint64(e.UE))
	buffer = binary.AppendUvarint(buffer, uint64(e.Cell))
	for _, arg := range e.Args {
		buffer = binary.AppendVarint(buffer, arg)
	}
	return append(binary.AppendUvarint(buffer, uint64(len(data))), data...), nil
}
