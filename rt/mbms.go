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
	// Packets gets one IP packet with each Write. Without it Run gives them to UE.Packets, and otherwise they are only counted.
	Packets io.Writer `json:"-"`
}

// prepareMBMS gives the packets a ring of their own if they have a writer of their own.
func (p *pipeline) prepareMBMS() ue.MBMS {
	switch m := &p.config.MBMS; {
	case !m.Receive:
		return ue.MBMS{}
	case m.Packets != nil:
		p.multicast = &host{pipeline: p, down: ring.New[struct{}](packetSlots, packetBytes)}
		return ue.MBMS{Receive: true, Deliver: p.multicast.Deliver}
	}
	return ue.MBMS{Receive: true, Deliver: func(packet []byte) {
		if p.host != nil && p.host.down != nil {
			p.host.Deliver(packet)
		}
	}}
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
