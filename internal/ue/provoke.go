package ue

import "github.com/lteue/lteue/internal/lte"

// Provocation is how a UE misbehaves on purpose, to test an eNB. Zero behaves.
type Provocation struct {
	// DropAck withholds the HARQ-ACK on every n-th downlink subframe that was decoded.
	DropAck int
	// SkipMsg3 leaves the first n RARs without their Msg3.
	SkipMsg3 int
	// CQI replaces every reported CQI.
	CQI *int

	acks int
}

// apply takes out of an uplink subframe what is to be withheld. rars counts the RARs so far.
func (p *Provocation) apply(s *lte.UplinkSubframe, rars int) {
	if s.PUSCH != nil && s.PUSCH.Kind == lte.KindTemporary && rars <= p.SkipMsg3 {
		s.PUSCH = nil
	}
	for i, ack := range s.Acks {
		if p.DropAck == 0 || !ack.OK[0] && !ack.OK[1] {
			continue
		}
		p.acks++
		if p.acks%p.DropAck == 0 {
			s.Acks[i] = lte.Ack{}
		}
	}
}
