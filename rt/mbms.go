package rt

import (
	"io"
	"sync"

	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rt/internal/ring"
)

// MBMS says what becomes of a cell's broadcast services, from MBSFN areas and SC-PTM alike. Scan always lists them.
type MBMS struct {
	// Receive makes Run and Listen receive every service, once however many UEs there are.
	Receive bool
	// Packets gets one IP packet with each Write. It is by default UE.Packets; without either they are only counted.
	Packets io.Writer `json:"-"`
}

// prepareMBMS gives the packets a ring of their own, since a listener has no other.
func (p *pipeline) prepareMBMS() ue.MBMS {
	m := &p.config.MBMS
	if m.Packets == nil && p.config.UE.Packets != nil {
		m.Packets = p.config.UE.Packets
	}
	if !m.Receive || m.Packets == nil {
		return ue.MBMS{Receive: m.Receive}
	}
	p.multicast = &host{pipeline: p, down: ring.New[struct{}](packetSlots, packetBytes)}
	return ue.MBMS{Receive: true, Deliver: p.multicast.Deliver}
}

// carryMBMS moves the packets to their writer until stop is called.
func (p *pipeline) carryMBMS() (stop func()) {
	if p.multicast == nil {
		return func() {}
	}
	stopped := make(chan struct{})
	var writer sync.WaitGroup
	writer.Go(func() { p.multicast.writePackets(p.config.MBMS.Packets, stopped) })
	return func() {
		close(stopped)
		writer.Wait()
	}
}
