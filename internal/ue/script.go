package ue

import (
	"bytes"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/ue/journal"
	api "github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt/event"
)

// Script is a recorded run, as a core that repeats it sees it.
type Script interface {
	// Next returns the recorded subframes up to the present one, one at a time, and then nil.
	Next(now event.Moment) (step *journal.Step, present bool)
	// Decoded hears of each downlink block of a steered run, even one that no event tells of.
	Decoded(channel event.Channel, rnti lte.RNTI, block []byte)
}

// Replaying makes a core repeat a recorded run.
type Replaying struct {
	Script Script
	// Steered holds a UE to the choices that the recorded eNB reacted to, since it may compute otherwise than the recorded one.
	Steered bool
	// Keyless has the script stand in for the layers above the MAC.
	Keyless bool
	// Format1Time is that of stream.Window.
	Format1Time bool
}

// maxLent bounds the system information that is kept to be lent: SIB1 and every SI message.
const maxLent = 33

// script follows the recorded run. It is nil in any other.
type script struct {
	Replaying
	// entries are those of the present subframe.
	entries []journal.Entry

	// The rest is the state of the recorded UE at the end of that subframe.
	ready, leaving bool
	listening
	broadcasts [][]byte
	// Of these, the second is the first as the subframe began.
	phy, phyBefore         lte.Dedicated
	pending, pendingBefore [api.MaxLCID + 1]int
}

func newScript(replaying *Replaying) *script {
	if replaying == nil {
		return nil
	}
	return &script{Replaying: *replaying}
}

// begin moves to a subframe.
func (s *script) begin(now event.Moment) {
	if s == nil {
		return
	}
	s.entries, s.phyBefore, s.pendingBefore = nil, s.phy, s.pending
	for step, present := s.Script.Next(now); step != nil; step, present = s.Script.Next(now) {
		for i := range step.Entries {
			s.absorb(&step.Entries[i])
		}
		if present {
			s.entries = step.Entries
		}
	}
}

func (s *script) absorb(e *journal.Entry) {
	switch e.Kind {
	case journal.Ready:
		s.ready = true
	case journal.Leave:
		s.leaving = true
	case journal.Identities:
		s.c, s.temporary = lte.RNTI(e.Args[0]), lte.RNTI(e.Args[1])
	case journal.Precoders:
		const codebookSize = 16
		s.rank = int(min(max(e.Args[0], 0), lte.MaxLayers))
		for prb, index := range e.Data[:min(len(e.Data), lte.MaxPRB)] {
			s.precoders[prb] = index % codebookSize
		}
	case journal.Configure:
		s.phy = e.Value.(*journal.Configuration).Dedicated()
	case journal.Pending:
		setPending(&s.pending, e)
	case journal.PDU:
		if e.PDU().Channel == event.BroadcastChannel {
			s.broadcasts = append(s.broadcasts[len(s.broadcasts)/maxLent:], e.Data)
		}
	}
}

func setPending(pending *[api.MaxLCID + 1]int, e *journal.Entry) {
	const most = 1 << 30
	if lcid := e.Args[0]; lcid >= 0 && lcid <= api.MaxLCID {
		pending[lcid] = int(min(max(e.Args[1], 0), most))
	}
}

// find returns the first entry of a kind in the present subframe that a test accepts, or nil.
func (s *script) find(kind journal.Kind, accept func(*journal.Entry) bool) *journal.Entry {
	if i := slices.IndexFunc(s.entries, func(e journal.Entry) bool { return e.Kind == kind && accept(&e) }); i >= 0 {
		return &s.entries[i]
	}
	return nil
}

// received reports whether the recorded UE got a block in the present subframe.
func (s *script) received(block []byte) bool {
	return s.find(journal.PDU, func(e *journal.Entry) bool { return !e.PDU().Uplink && bytes.Equal(e.Data, block) }) != nil
}

// response returns the RA-RNTI of the recorded UE's random access response in the present subframe, or 0.
func (s *script) response() lte.RNTI {
	if e := s.find(journal.PDU, func(e *journal.Entry) bool { return e.PDU().Channel == event.ResponseChannel }); e != nil {
		return lte.RNTI(e.PDU().RNTI)
	}
	return 0
}

// scriptedHost gives a UE the packets and the end that the recorded one had.
type scriptedHost struct {
	Host
	script *script
}

func (h scriptedHost) Offer(_ lte.TTI, send func([]byte) bool) {
	for _, e := range h.script.entries {
		if e.Kind == journal.Packet {
			send(e.Data)
		}
	}
}

func (h scriptedHost) Leaving(lte.TTI) bool { return h.script.leaving }
