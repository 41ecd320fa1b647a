package replay

import (
	"hash/crc32"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rt/event"
)

// referee gives the MAC each TB in the subframe in which the recorded one got it. Two receivers that are equally good
// disagree about the TBs at the edge of decoding, so one that decodes early is held back, and one that fails is made
// good if the soft bits hold it. The Source counts both, and judges whether chance explains the counts.
type referee struct {
	*Script
	encoder *transport.Encoder
	coded   []byte
	// held is a recorded TB that the soft bits of the present transmission hold, though it failed.
	held *event.PDU
	// early is a ring of the checksums of TBs that were held back. Each decodes again at every retransmission.
	early     [2 * lte.MaxCodewords * lte.MaxDownlinkProcesses]uint32
	nextEarly int
}

// Attempted implements receiver.Referee.
func (r *referee) Attempted(id lte.Identity, llrs []llr.Bit, p transport.Params, tb []byte) {
	if tb != nil {
		r.Source.Decoded(&event.PDU{Channel: ue.ChannelOf(id.Kind), RNTI: uint16(id.RNTI), Data: tb})
		return
	}
	for pdu := range r.downlink(id.RNTI) {
		if r.held == nil && 8*len(pdu.Data) == p.Size && r.holds(llrs, p, pdu.Data) {
			r.held = pdu
		}
	}
}

// holds reports whether some soft bits agree with a TB far better than they would with any other.
func (r *referee) holds(llrs []llr.Bit, p transport.Params, tb []byte) bool {
	const deviations = 4
	if r.encoder == nil {
		r.encoder = transport.NewEncoder()
	}
	r.coded = slices.Grow(r.coded[:0], p.G)[:p.G]
	if err := r.encoder.Encode(r.coded, tb, p); err != nil {
		return false
	}
	var agreement, energy float64
	for i, bit := range r.coded {
		soft := float64(llrs[i])
		agreement += soft * float64(1-2*int(bit))
		energy += soft * soft
	}
	return agreement > deviations*math.Sqrt(energy)
}

// Decide implements receiver.Referee.
func (r *referee) Decide(id lte.Identity, tb []byte) []byte {
	held := r.held
	r.held = nil
	switch {
	case tb == nil && held != nil:
		return r.makeGood(held)
	case tb == nil || r.received(id.RNTI, tb):
		return tb
	case id.Kind == lte.KindRA && r.Listener:
		return nil // it would follow another connection
	case id.Kind.Broadcast():
		return tb
	}
	if sum := crc32.ChecksumIEEE(tb); !slices.Contains(r.early[:], sum) {
		r.early[r.nextEarly%len(r.early)] = sum
		r.nextEarly++
		r.Source.Gained()
	}
	return nil
}

func (r *referee) makeGood(pdu *event.PDU) []byte {
	if r.Source.Heard(pdu) {
		return pdu.Data
	}
	if excused := r.Source.Lost(pdu); excused {
		return pdu.Data
	}
	return nil
}
