package replay

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/internal/stack/nbstack"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/internal/ue/nbue"
	"github.com/lteue/lteue/rt/event"
)

// narrowRecorder notes what passes the joints of an NB-IoT UE.
type narrowRecorder struct {
	nbue.Control
	nbue.Upper
	nbstack.Lower
	index   int
	journal Journal
	// pending is what the journal was last told, and asked counts the calls of Pending since the last Tick.
	pending [nbconfig.SRB1bis + 1]int
	asked   int
	leaving bool
}

// RecordNBIoT returns the nbue.Setup.Tap of a run that is being recorded.
func RecordNBIoT(to Journal) func(*nbue.UE, *nbue.Joints) {
	return func(u *nbue.UE, joints *nbue.Joints) {
		r := &narrowRecorder{Control: joints.Control, Upper: joints.Upper, Lower: joints.Lower, index: u.Index(), journal: to}
		*joints = nbue.Joints{Control: r, Upper: r, Lower: r}
	}
}

func (r *narrowRecorder) note(kind journal.Kind, data []byte, args ...int64) {
	e := journal.New(kind, data, args...)
	e.UE = r.index
	r.journal.Note(e)
}

// noting notes a kind if a condition holds, which it returns.
func (r *narrowRecorder) noting(kind journal.Kind, data []byte, condition bool) bool {
	if condition {
		r.note(kind, data)
	}
	return condition
}

func (r *narrowRecorder) MayStart() bool { return r.noting(journal.Ready, nil, r.Control.MayStart()) }

func (r *narrowRecorder) Send(packet []byte) bool {
	return r.noting(journal.Packet, packet, r.Upper.Send(packet))
}

func (r *narrowRecorder) Leave() bool {
	r.noting(journal.Leave, nil, !r.leaving)
	r.leaving = true
	return r.noting(journal.Left, nil, r.Control.Leave())
}

func (r *narrowRecorder) Pending(lcid int) int {
	bytes := r.Upper.Pending(lcid)
	r.asked++
	if bytes != r.pending[lcid] {
		r.pending[lcid] = bytes
		r.note(journal.Pending, nil, int64(lcid), int64(bytes), int64(r.asked))
	}
	return bytes
}

func (r *narrowRecorder) Fill(lcid int, sdu []byte) int {
	n := r.Upper.Fill(lcid, sdu)
	r.note(journal.Fill, sdu[:n], int64(lcid))
	return n
}

func (r *narrowRecorder) Tick() {
	r.asked = 0
	r.Upper.Tick()
}

func (r *narrowRecorder) Reset() {
	r.note(journal.Reset, nil)
	r.Lower.Reset()
}

func (r *narrowRecorder) Configure(d nbconfig.Dedicated) {
	r.journal.Note(journal.Entry{Kind: journal.ConfigureNBIoT, UE: r.index, Value: journal.NarrowbandConfigurationOf(d)})
	r.Lower.Configure(d)
}

// NarrowbandScript is Script for NB-IoT. It has no referee, so another version must decode the same DCIs and TBs by itself.
type NarrowbandScript struct {
	source Source
	sink   ue.Sink
	parts  []*narrowPart
}

// NewNBIoT returns a script, and joins it to an engine's configuration.
func NewNBIoT(source Source, engine *ue.Config) *NarrowbandScript {
	s := &NarrowbandScript{source: source, sink: engine.Sink}
	engine.OnSubframe, engine.Sink = s.begin, s
	return s
}

// Emit tells the Source of each downlink TB, and passes every event on.
func (s *NarrowbandScript) Emit(e event.Event) {
	if pdu, ok := e.(*event.PDU); ok && !pdu.Uplink {
		s.source.Decoded(pdu)
	}
	s.sink.Emit(e)
}

// Tap wraps the joints of the next UE. For one that is keyless the script stands in for the layers above the MAC.
func (s *NarrowbandScript) Tap(u *nbue.UE, joints *nbue.Joints, keyless bool) {
	p := &narrowPart{Control: joints.Control, Upper: joints.Upper}
	s.parts, joints.Control, joints.Upper = append(s.parts, p), p, p
	if keyless {
		joints.Upper = &narrowKeyless{narrowPart: p, ue: u, lower: joints.Lower}
	}
}

func (s *NarrowbandScript) begin(now event.Moment) {
	for _, p := range s.parts {
		p.entries = p.entries[:0]
	}
	for step, present := s.source.Next(now); step != nil; step, present = s.source.Next(now) {
		for i := range step.Entries {
			if e := &step.Entries[i]; e.UE < len(s.parts) && e.Kind.OfUE() {
				s.parts[e.UE].take(e)
			}
		}
		if present {
			return
		}
	}
}

// narrowPart is one UE's share of the script: its Control, and its own upper layers with the packets that the recorded ones had.
type narrowPart struct {
	nbue.Control
	nbue.Upper
	// entries are the UE's in the present subframe.
	entries              []*journal.Entry
	ready, leaving, left bool
}

func (p *narrowPart) take(e *journal.Entry) {
	p.entries = append(p.entries, e)
	p.ready, p.leaving, p.left = p.ready || e.Kind == journal.Ready, p.leaving || e.Kind == journal.Leave, p.left || e.Kind == journal.Left
}

func (p *narrowPart) MayStart() bool {
	ready := p.ready
	p.ready = false
	return ready
}

func (p *narrowPart) Leaving() bool { return p.leaving }

// Leave keeps the UE on the air for as long as the recorded one was.
func (p *narrowPart) Leave() bool {
	p.Control.Leave()
	return p.left
}

func (p *narrowPart) Tick() {
	for _, e := range p.entries {
		if e.Kind == journal.Packet {
			p.Send(e.Data)
		}
	}
	p.entries = p.entries[:0]
	p.Upper.Tick()
}

// narrowKeyless tells the MAC what the recorded layers did. The UE's own are never camped, and so stay silent.
type narrowKeyless struct {
	*narrowPart
	ue      *nbue.UE
	lower   nbstack.Lower
	pending [nbconfig.SRB1bis + 1]int
	asked   int
}

func (k *narrowKeyless) Pending(lcid int) int {
	k.asked++
	for _, e := range k.entries {
		if e.Kind == journal.Pending && e.Args[2] <= int64(k.asked) {
			k.takePending(e)
		}
	}
	return k.pending[lcid]
}

func (k *narrowKeyless) takePending(e *journal.Entry) {
	if lcid := e.Args[0]; lcid >= 0 && lcid < int64(len(k.pending)) {
		k.pending[lcid] = int(min(max(e.Args[1], 0), 1<<30))
	}
}

func (k *narrowKeyless) Fill(lcid int, sdu []byte) int {
	i := slices.IndexFunc(k.entries, func(e *journal.Entry) bool { return e.Kind == journal.Fill })
	if i < 0 || k.entries[i].Args[0] != int64(lcid) || len(k.entries[i].Data) > len(sdu) {
		return 0
	}
	n := copy(sdu, k.entries[i].Data)
	k.entries = slices.Delete(k.entries, i, i+1)
	return n
}

func (k *narrowKeyless) Tick() {
	for _, e := range k.entries {
		switch e.Kind {
		case journal.Pending:
			k.takePending(e)
		case journal.Reset:
			k.lower.Reset()
		case journal.ConfigureNBIoT:
			k.lower.Configure(e.Value.(*journal.NarrowbandConfiguration).Dedicated())
		case journal.Stage:
			if stage := event.Stage(e.Data); stage.AtLeast(event.StageRRC) {
				k.ue.Reach(stage, "as recorded")
			}
		}
	}
	k.entries, k.asked = k.entries[:0], 0
}

func (*narrowKeyless) Camp(*nbrrc.Serving, bool) {}

// Deliver drops the SDU, since the recording already holds the reply to it.
func (*narrowKeyless) Deliver(int, []byte) {}

func (*narrowKeyless) RandomAccessProblem() {}

func (*narrowKeyless) PagingOccasion(*nbiot.Cell, lte.TTI) bool { return false }
