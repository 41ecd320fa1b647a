package ue

import "github.com/lteue/lteue/internal/lte"

// Provocation is how a UE misbehaves on purpose, to test an eNB. Zero behaves.
type Provocation struct {
	// DropAck withholds the feedback on every n-th downlink subframe that was decoded.
	DropAck int
	// SkipMsg3 leaves the first n random access responses without their Msg3.
	SkipMsg3 int
	// CQI replaces every reported CQI.
	CQI *int

	acks int
}

// apply takes out of an uplink subframe what is to be withheld. responses counts the RARs so far.
func (p *Provocation) apply(s *lte.UplinkSubframe, responses int) {
	if s.PUSCH != nil && s.PUSCH.Kind == lte.KindTemporary && responses <= p.SkipMsg3 {
		s.PUSCH = nil
	}
	for i, ack := range s.Acks {
		if p.DropAck == 0 || !ack.OK[0] && !ack.OK[1] {
			continue
		}
		if p.acks++; p.acks%p.DropAck == 0 {
			s.Acks[i] = lte.Ack{}
		}
	}
}
