// Package trace turns what the engine's layers have scheduled, sent and decoded into events. It changes nothing in them.
package trace

import (
	"slices"

	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/rt/event"
)

// Config says what is traced.
type Config struct {
	Layers []event.Layer
	// UEs lists the only ones to trace; if empty, all. What concerns no UE is traced in any case.
	UEs []int
}

// Tracer makes the events. It reuses them, and so allocates nothing once its lists have grown. A nil Tracer wants nothing.
type Tracer struct {
	config Config
	emit   func(event.Event)
	parser pdu.Parser
	// message holds a HARQ-ACK that a plan has packed.
	message uplink.Message

	cfi        event.CFI
	dci        event.DCI
	pdsch      event.PDSCH
	pmch       event.PMCH
	phich      event.PHICH
	prach      event.PRACH
	pusch      event.PUSCH
	pucch      event.PUCCH
	srs        event.SRS
	element    event.ControlElement
	status     event.RLCStatus
	signalling event.Signalling
	packet     event.Packet
}

// New returns nil if no layer is asked for.
func New(config Config, emit func(event.Event)) *Tracer {
	if len(config.Layers) == 0 {
		return nil
	}
	return &Tracer{config: config, emit: emit}
}

// Wants reports whether a layer is traced for a UE, which is nil if there is no list of them.
func (t *Tracer) Wants(layer event.Layer, ue *int) bool {
	if t == nil || !slices.Contains(t.config.Layers, layer) {
		return false
	}
	return ue == nil || len(t.config.UEs) == 0 || slices.Contains(t.config.UEs, *ue)
}

// tell completes an event's head, and emits it if it is wanted.
func (t *Tracer) tell(e event.Traced, head event.Trace, layer event.Layer) {
	if t.Wants(layer, head.UE) {
		head.Layer = layer
		*e.Head() = head
		t.emit(e)
	}
}

// Signalling tells an RRC or NAS message. Describe does the rest, away from the deadline.
func (t *Tracer) Signalling(head event.Trace, layer event.Layer, channel string, data []byte) {
	t.signalling = event.Signalling{Channel: channel, Data: data}
	t.tell(&t.signalling, head, layer)
}

// Packet tells an IP packet.
func (t *Tracer) Packet(head event.Trace, data []byte) {
	t.packet = event.Packet{Bytes: len(data), Data: data}
	t.tell(&t.packet, head, event.LayerIP)
}
