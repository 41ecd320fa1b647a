package stack

import (
	"github.com/lteue/lteue/internal/stack/pdcp"
	"github.com/lteue/lteue/rt/event"
)

// Tracer is lent each RRC message, NAS message and IP packet in clear. channel is "ccch" or "dcch" for RRC.
type Tracer func(layer event.Layer, channel string, uplink bool, data []byte)

func (s *Stack) trace(layer event.Layer, channel string, uplink bool, data []byte) {
	if s.cfg.Trace != nil {
		s.cfg.Trace(layer, channel, uplink, data)
	}
}

func (s *Stack) traceNAS(uplink bool, plain []byte) { s.trace(event.LayerNAS, "", uplink, plain) }

// Acknowledged reports whether a logical channel has RLC AM.
func (s *Stack) Acknowledged(lcid int) bool { return s.config.Acknowledged(lcid) }

// admit queues an IP packet from above.
func (s *Stack) admit(packet []byte, flow *pdcp.Flow, paced bool) bool {
	taken := s.queue(packet, flow, paced)
	if taken {
		s.trace(event.LayerIP, "", true, packet)
	}
	return taken
}
