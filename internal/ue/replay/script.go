package replay

import (
	"bytes"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rt/event"
)

// Source is a recorded run.
type Source interface {
	// Next returns the recorded subframes up to the present one, one at a time, and then nil.
	Next(now event.Moment) (step *journal.Step, present bool)
	// Decoded hears of each downlink TB of a steered run, even one that no event tells of. Heard reports whether one was.
	Decoded(*event.PDU)
	Heard(*event.PDU) bool
	// Lost is asked about a recorded TB that has narrowly failed, and reports whether to carry on as if it had not.
	Lost(*event.PDU) bool
	// Gained hears of a TB that has decoded where the recorded run's did not.
	Gained()
}

// Config says how a run is repeated.
type Config struct {
	Source Source
	// Steered holds the UEs to the choices that the recorded eNB reacted to, since they may compute otherwise than the recorded ones.
	Steered bool
	// UpperFirst is set if the recorded layers above the MAC did their work before the reply, and not after it.
	UpperFirst bool
	// Listener is set if the run had no UEs.
	Listener bool
}

// maxLent bounds the system information that is kept to be lent: SIB1 and every SI message.
const maxLent = 33

// Script follows a recorded run, for an engine that repeats it.
type Script struct {
	Config
	parts []*part
	// entries are those of the present subframe, and active lists the parts that have any.
	entries []journal.Entry
	active  []*part
	// broadcasts holds the latest system information.
	broadcasts [][]byte
	referee    referee
}

// New returns a Script, and joins it to an engine's configuration.
func New(config Config, engine *ue.Config) *Script {
	s := &Script{Config: config}
	engine.OnSubframe = s.begin
	if s.Steered {
		s.referee.Script, engine.Referee = s, &s.referee
	}
	return s
}

// Tap returns the ue.Member.Tap of the next UE. For one that is keyless the script stands in for the layers above the MAC.
func (s *Script) Tap(keyless bool) func(*ue.UE, *ue.Joints) {
	return func(u *ue.UE, joints *ue.Joints) {
		p := &part{Control: joints.Control, script: s, ue: u}
		s.parts, joints.Control = append(s.parts, p), p
		if keyless {
			p.keyless = &keylessUpper{part: p, lower: joints.Lower}
			joints.Upper = p.keyless
		} else {
			joints.Upper = &keyedUpper{Upper: joints.Upper, part: p}
		}
	}
}

// begin moves to a subframe.
func (s *Script) begin(now event.Moment) {
	s.finishStep()
	for step, present := s.Source.Next(now); step != nil; step, present = s.Source.Next(now) {
		s.finishStep()
		s.entries = step.Entries
		for i := range s.entries {
			s.take(&s.entries[i])
		}
		if present {
			return // another cell's subframe may have the same number
		}
		s.finishStep()
	}
}

func (s *Script) take(e *journal.Entry) {
	if e.Kind == journal.PDU && e.PDU().Channel == event.BroadcastChannel {
		s.broadcasts = append(s.broadcasts[len(s.broadcasts)/maxLent:], e.Data)
		return
	}
	if e.UE >= len(s.parts) || !e.Kind.OfUE() || isMulticast(e) {
		return
	}
	p := s.parts[e.UE]
	if len(p.entries) == 0 {
		s.active = append(s.active, p)
	}
	p.take(e)
}

// isMulticast reports a PDU of MBMS, which is the cell's and no UE's.
func isMulticast(e *journal.Entry) bool {
	channel := e.PDU().Channel
	return e.Kind == journal.PDU && (channel == event.MCHChannel || channel == event.SCMCCHChannel || channel == event.SCMTCHChannel)
}

func (s *Script) finishStep() {
	for _, p := range s.active {
		p.finishStep()
	}
	s.entries, s.active = nil, s.active[:0]
}

// downlink visits the present subframe's recorded TBs for an RNTI, until that returns false.
func (s *Script) downlink(rnti lte.RNTI) func(func(*event.PDU) bool) {
	return func(visit func(*event.PDU) bool) {
		for i := range s.entries {
			e := &s.entries[i]
			if pdu := e.PDU(); e.Kind == journal.PDU && !pdu.Uplink && pdu.RNTI == uint16(rnti) && !visit(&pdu) {
				return
			}
		}
	}
}

// count returns how often the recorded run got a TB in the present subframe.
func (s *Script) count(rnti lte.RNTI, tb []byte) (n int) {
	for pdu := range s.downlink(rnti) {
		if bytes.Equal(pdu.Data, tb) {
			n++
		}
	}
	return n
}

// part is one UE's share of the script, and its ue.Control.
type part struct {
	ue.Control
	script *Script
	ue     *ue.UE
	// keyless is nil if the UE has its own upper layers.
	keyless *keylessUpper
	// entries are the UE's in the present subframe.
	entries []*journal.Entry

	// The rest is the state of the recorded UE in that subframe. phy is nil before any configuration.
	ready, leaving, left bool
	listening
	phy *lte.Dedicated
	steering
}

func (p *part) take(e *journal.Entry) {
	p.entries = append(p.entries, e)
	p.ue.Wake()
	switch e.Kind {
	case journal.Ready:
		p.ready = true
	case journal.Move:
		p.ready, p.script.broadcasts = false, nil
	case journal.Leave:
		p.leaving = true
	case journal.Left:
		p.left = true
	case journal.Identities:
		p.c, p.temporary = lte.RNTI(e.Args[0]), lte.RNTI(e.Args[1])
	case journal.Precoders:
		const codebookSize = 16
		p.rank = int(min(max(e.Args[0], 0), lte.MaxLayers))
		for prb, index := range e.Data[:min(len(e.Data), lte.MaxPRB)] {
			p.precoders[prb] = index % codebookSize
		}
	}
}

// finishStep takes up what the recorded UE was told in a subframe, which held from the next one on.
func (p *part) finishStep() {
	for _, e := range p.entries {
		if e.Kind == journal.Move {
			p.phy = nil
		}
		if e.Kind == journal.Configure {
			p.phy = new(e.Value.(*journal.Configuration).Dedicated())
		}
	}
	if p.keyless != nil {
		p.keyless.finishStep()
	}
	p.entries = p.entries[:0]
}

// find returns the UE's first entry of a kind in the present subframe that a test accepts, or nil.
func (p *part) find(kind journal.Kind, accept func(*journal.Entry) bool) *journal.Entry {
	if i := slices.IndexFunc(p.entries, func(e *journal.Entry) bool { return e.Kind == kind && accept(e) }); i >= 0 {
		return p.entries[i]
	}
	return nil
}

func (p *part) has(kind journal.Kind) bool {
	return p.find(kind, func(*journal.Entry) bool { return true }) != nil
}

// MayStart starts the UE when the recorded one did.
func (p *part) MayStart() bool {
	cell := p.ue.Cell()
	if !p.script.Steered {
		return p.has(journal.Ready) && cell.Configured()
	}
	// This version may have found the cell too late for the first SIB2. It must still decode a later one itself.
	for i := 0; p.ready && !cell.Configured() && i < len(p.script.broadcasts); i++ {
		cell.TakeSystemInformation(p.script.broadcasts[i])
	}
	return p.ready && cell.Configured() && !p.has(journal.Wait)
}

// Visit follows the recorded receiver, since the samples do.
func (p *part) Visit() (carrier int, planned bool) {
	if e := p.find(journal.Visit, func(*journal.Entry) bool { return true }); e != nil {
		return int(e.Args[0]), true
	}
	return 0, false
}

func (p *part) Leaving() bool { return p.leaving }

// Leave keeps the UE on the air for as long as the recorded one was.
func (p *part) Leave() bool {
	p.Control.Leave()
	return p.left
}

// keyedUpper gives a UE's own upper layers the packets that the recorded ones had.
type keyedUpper struct {
	ue.Upper
	part *part
	// early is set once they have done this subframe's work.
	early bool
}

func (k *keyedUpper) BeforeReply() {
	k.part.supplyMissing()
	k.Upper.BeforeReply()
	if k.part.script.UpperFirst {
		k.work()
		k.early = true
	}
}

func (k *keyedUpper) AfterReply() {
	if !k.early {
		k.work()
	}
	k.early = false
}

func (k *keyedUpper) work() {
	for _, e := range k.part.entries {
		if e.Kind == journal.Packet {
			k.Send(e.Data)
		}
	}
	k.Upper.AfterReply()
}

func (k *keyedUpper) Idle() int {
	if k.part.diverged {
		return 0
	}
	return k.Upper.Idle()
}
