package mac

import (
	"hash/crc32"

	"github.com/lteue/lteue/internal/lte"
)

// staleAfter is the age in subframes beyond which an untoggled NDI more likely
// means that a whole block went unseen than that the old one is sent again.
const staleAfter = 100

// Decoder is the PHY's side of downlink HARQ, with a soft buffer for each process and block.
type Decoder interface {
	// Decode combines a block of the assignment with its soft buffer, which
	// newData empties first. It returns nil if the CRC fails.
	Decode(a *lte.Assignment, block int, newData bool) []byte
}

// DownlinkStats counts transport blocks.
type DownlinkStats struct {
	First, FirstOK, Retransmissions, Duplicates int
	Delivered, Bytes                            int
}

// Outcome is what became of one transmission of a block.
type Outcome struct {
	// OK is set if it earned an ACK, and Delivered if it was also the first to.
	Received, First, OK, Delivered bool
}

// DownlinkHARQ is the HARQ entity of TS 36.321 5.3.2 for one C-RNTI.
type DownlinkHARQ struct {
	Stats DownlinkStats
	// Outcomes are those of the blocks of the latest assignment.
	Outcomes [lte.MaxCodewords]Outcome
	blocks   [lte.MaxDownlinkProcesses][lte.MaxCodewords]downlinkBlock
}

type downlinkBlock struct {
	bits       int // 0 until the first transmission
	ndi        bool
	persistent bool
	heard      lte.TTI
	decoded    bool
	checksum   uint32
}

// Flush forgets every block, so that the next transmission of each process is a first one.
func (h *DownlinkHARQ) Flush() { clear(h.blocks[:]) }

// Used reports whether any block has been assigned since the last Flush.
func (h *DownlinkHARQ) Used() bool { return h.blocks != DownlinkHARQ{}.blocks }

// Receive decodes an assignment. It returns the feedback, and the blocks that
// have not been delivered before. Implicit sizes in a are filled in.
func (h *DownlinkHARQ) Receive(t lte.TTI, a *lte.Assignment, decoder Decoder) (ack lte.Ack, fresh [lte.MaxCodewords][]byte) {
	ack = lte.Ack{Assigned: true, Codewords: a.Codewords(), CCE: a.CCE, TPC: a.TPC, DAI: a.DAI, Indicator: a.Indicator, Configured: a.Configured}
	clear(h.Outcomes[:])
	for i := range a.Blocks {
		if !a.Blocks[i].Enabled {
			continue
		}
		ok, firsts := &ack.OK[a.Blocks[i].Codeword], h.Stats.First
		*ok, fresh[i] = h.receiveBlock(t, a, i, decoder)
		h.Outcomes[i] = Outcome{Received: true, First: h.Stats.First > firsts, OK: *ok, Delivered: fresh[i] != nil}
		if fresh[i] != nil {
			h.Stats.Delivered++
			h.Stats.Bytes += len(fresh[i])
		}
	}
	return ack, fresh
}

func (h *DownlinkHARQ) receiveBlock(t lte.TTI, a *lte.Assignment, i int, decoder Decoder) (ok bool, fresh []byte) {
	block, state := &a.Blocks[i], &h.blocks[a.Process][i]
	// Under the SPS C-RNTI the NDI marks a retransmission, and a change of RNTI counts as a toggle (5.3.1).
	persistent := a.Kind == lte.KindSPS
	untoggled := persistent == state.persistent && (persistent && block.NDI || !persistent && state.ndi == block.NDI)
	same := state.bits != 0 && untoggled && (block.Bits == 0 || block.Bits == state.bits)
	if !same && block.Bits == 0 {
		return false, nil // the transmission that told the size was missed
	}
	stale := t-state.heard > staleAfter && block.Bits != 0
	mayBeNew := stale || block.RV == 0 && block.Bits != 0
	if state.heard = t; same {
		block.Bits = state.bits
	}
	switch {
	case same && state.decoded && !mayBeNew:
		h.Stats.Duplicates++
		return true, nil
	case same && !state.decoded && !stale:
		h.Stats.Retransmissions++
		fresh = decoder.Decode(a, i, false)
	default:
		fresh = decoder.Decode(a, i, true)
		// Two missed toggles make a new block look like a repeat; only its content tells.
		if same && state.decoded && (fresh == nil && !stale || fresh != nil && crc32.ChecksumIEEE(fresh) == state.checksum) {
			h.Stats.Duplicates++
			return true, nil
		}
		h.Stats.First++
		if fresh != nil {
			h.Stats.FirstOK++
		}
	}
	*state = downlinkBlock{bits: block.Bits, ndi: block.NDI, persistent: persistent, heard: t, decoded: fresh != nil, checksum: crc32.ChecksumIEEE(fresh)}
	return fresh != nil, fresh
}

// BroadcastHARQ is the broadcast process of TS 36.321 5.3.1: it combines the
// repetitions of one system information message.
type BroadcastHARQ struct {
	start lte.TTI
	bits  int
}

// SIB1Period returns the start of the 80 ms in which SIB1 is repeated.
func SIB1Period(t lte.TTI) lte.TTI { return t - t%80 }

// Prepare takes an assignment of the SIB1 period or SI window that began at start.
// It sets an implicit redundancy version, and says whether the soft buffer starts afresh.
func (h *BroadcastHARQ) Prepare(t, start lte.TTI, a *lte.Assignment) (newData bool) {
	block := &a.Blocks[0]
	if a.ImplicitRV {
		k := int(t - start)
		if t.IsSIB1() {
			k = t.SFN() / 2
		}
		block.RV = lte.RedundancyVersions[k%4]
	}
	newData = h.bits != block.Bits || h.start != start
	h.start, h.bits = start, block.Bits
	return newData
}

// Decoded ends the combining.
func (h *BroadcastHARQ) Decoded() { h.bits = 0 }
