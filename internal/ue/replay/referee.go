package replay

import (
	"bytes"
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
	// held has, for each TB of the present assignment that has failed, the recorded one that its soft bits hold best.
	held [lte.MaxCodewords]match
	// early is a ring of the checksums of TBs that were held back. Each decodes again at every retransmission.
	early     [2 * lte.MaxCodewords * lte.MaxDownlinkProcesses]uint32
	nextEarly int
}

// match is a recorded TB, and the share of some soft bits' weight that agrees with it.
type match struct {
	pdu       *event.PDU
	agreement float64
}

// Attempted implements receiver.Referee.
func (r *referee) Attempted(id lte.Identity, tb int, llrs []llr.Bit, p transport.Params, data []byte) {
	if data != nil {
		r.Source.Decoded(&event.PDU{Channel: ue.ChannelOf(id.Kind), RNTI: uint16(id.RNTI), Data: data})
		return
	}
	for pdu := range r.downlink(id.RNTI) {
		if 8*len(pdu.Data) != p.Size {
			continue
		}
		if agreement := r.agreement(llrs, p, pdu.Data); agreement > r.held[tb].agreement {
			r.held[tb] = match{pdu, agreement}
		}
	}
}

// agreement returns how well some soft bits agree with a TB, up to 1, or 0 if chance explains it.
func (r *referee) agreement(llrs []llr.Bit, p transport.Params, tb []byte) float64 {
	const deviations = 4
	if r.encoder == nil {
		r.encoder = transport.NewEncoder()
	}
	r.coded = slices.Grow(r.coded[:0], p.G)[:p.G]
	if err := r.encoder.Encode(r.coded, tb, p); err != nil {
		return 0
	}
	var sum, weight, energy float64
	for i, bit := range r.coded {
		soft := float64(llrs[i])
		sum += soft * float64(1-2*int(bit))
		weight += math.Abs(soft)
		energy += soft * soft
	}
	if sum <= deviations*math.Sqrt(energy) {
		return 0
	}
	return sum / weight
}

// Decide implements receiver.Referee. Two TBs that are mostly padding resemble each other, so a recorded one is given
// only to the codeword that holds it better.
func (r *referee) Decide(id lte.Identity, tbs [lte.MaxCodewords][]byte) (decided [lte.MaxCodewords][]byte) {
	held := r.held
	clear(r.held[:])
	for tb, data := range tbs {
		if data != nil {
			held[tb] = match{&event.PDU{Data: data}, math.Inf(1)}
		}
	}
	for tb, own := range held {
		taken := 0
		if other := held[1-tb]; own.pdu != nil && other.agreement > own.agreement && bytes.Equal(other.pdu.Data, own.pdu.Data) {
			taken = 1
		}
		switch {
		case tbs[tb] != nil:
			decided[tb] = r.admit(id, tbs[tb])
		case own.pdu != nil && r.count(id.RNTI, own.pdu.Data) > taken:
			decided[tb] = r.makeGood(own.pdu)
		}
	}
	return decided
}

// admit returns a TB that has decoded, unless it is held back.
func (r *referee) admit(id lte.Identity, tb []byte) []byte {
	switch {
	case r.count(id.RNTI, tb) > 0:
		return tb
	case id.Kind == lte.KindRA && r.Listener:
		return nil // it would follow another connection
	case id.Kind.Broadcast() || id.Kind.Multicast():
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
