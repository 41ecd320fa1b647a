package ue

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// Listening says whose connection to follow, and what is known of it where RRC cannot be read.
type Listening struct {
	// RNTI names the connection; 0 follows the first that is set up.
	RNTI lte.RNTI
	// TransmissionMode, PA and QAM256 override what RRC or the signal says, where they are set.
	TransmissionMode int
	PA               *float64
	QAM256           *bool
	SoftLimit        receiver.SoftLimit
}

// maxConnections bounds the responses whose connections are awaited at once.
const maxConnections = 8

// listener follows another UE's downlink from its random access response on.
type listener struct {
	Listening
	*camp
	// connections holds the followed one, those that may become it, and one that has just ended.
	connections []*connection
	spares      receiver.Spares
	followed    *connection
	responses   pdu.Responses
	parser      pdu.Parser
	occasions   *occasion.Schedule
	occasionsOf *rrc.Serving
}

// NewListener returns a Station that never transmits.
func NewListener(config Config, listening Listening) (*Station, error) {
	r := newRun(config)
	r.audit.overhears = true
	return newStation(r, &listener{Listening: listening})
}

func (l *listener) enter(c *camp) {
	l.camp = c
	if l.RNTI != 0 {
		l.follow(l.await(lte.Identity{RNTI: l.RNTI}))
		l.followed.guess()
	}
}

func (l *listener) slip() {}

func (l *listener) jump() {}

func (l *listener) leave() {
	if l.followed != nil {
		l.followed.end()
	}
	l.forget(func(*connection) bool { return true })
}

func (*listener) up() bool { return true }

func (*listener) windDown() bool { return true }

func (*listener) summarise(*event.Summary) {}

func (l *listener) shortfall() *event.Failure { return verdict.NoConnection(l.status.Stage) }

func (l *listener) subframe(searchable bool) bool {
	l.forget((*connection).forgotten)
	for _, c := range l.connections {
		c.subframe(searchable)
	}
	if searchable {
		l.findResponses()
	}
	return true
}

// forget drops some connections. Their memory goes to later ones, so that it does not grow with the recording.
func (l *listener) forget(unwanted func(*connection) bool) {
	l.connections = slices.DeleteFunc(l.connections, func(c *connection) bool {
		gone := unwanted(c)
		if gone {
			c.user.Release()
		}
		return gone
	})
}

// findResponses looks for the RA-RNTIs whose window is open, or before SIB2 for all that FDD has.
func (l *listener) findResponses() {
	if l.occasionsOf != l.serving && l.info.Ready() {
		l.occasions, _ = occasion.New(&l.cell, l.serving.Common.PRACH) // without a schedule, all are tried
		l.occasionsOf = l.serving
	}
	const longestWindow = 10
	for back := range lte.TTI(longestWindow) {
		// Adding a period keeps the first subframes of time positive.
		t := l.tti + lte.SFNPeriod - mac.WindowDelay - back
		if l.occasions == nil {
			l.findResponse(occasion.RNTI(t, 0))
			continue
		}
		t -= l.occasions.End(t) - t
		opportunities, count := l.occasions.At(t, 0)
		for _, o := range opportunities[:count] {
			l.findResponse(occasion.RNTI(t, o.FrequencyIndex))
		}
	}
}

func (l *listener) findResponse(rnti lte.RNTI) {
	id := lte.Identity{RNTI: rnti, Kind: lte.KindRA}
	block := l.receive(id)
	if block == nil || l.script.withholds(block) {
		return
	}
	l.tellPDU(l.tti, l.cell.Duplex, id, false, block)
	if err := l.responses.Parse(block); err != nil {
		l.drop(err)
		return
	}
	for _, response := range l.responses.List() {
		id := lte.Identity{RNTI: response.RNTI, Kind: lte.KindTemporary}
		grant, err := dci.ParseResponseGrant(response.Grant).Grant(&l.cell, id)
		if err != nil {
			l.drop(err)
		}
		l.tellResponse(response, &grant)
		if response.RNTI != 0 && (l.RNTI == 0 || l.RNTI == response.RNTI) {
			l.await(id)
		}
	}
}

func (r *run) tellResponse(response pdu.Response, grant *lte.Grant) {
	r.Sink.Emit(&event.Response{
		Moment: r.status.Moment, Preamble: response.Preamble, TimingAdvance: response.TimingAdvance, RNTI: uint16(response.RNTI),
		Grant: response.Grant, FirstPRB: grant.Start, PRBs: grant.Length, MCS: grant.MCS, Bytes: grant.Bits / 8,
		Hopping: grant.Hopping, PowerStep: 2*grant.TPC - 6, Delay: grant.Delay, CSIRequest: grant.CSIRequest,
	})
	r.reach(event.StageRAR)
}

// await starts to listen for an identity, in place of an earlier holder or the longest awaited.
func (l *listener) await(id lte.Identity) *connection {
	i := slices.IndexFunc(l.connections, func(c *connection) bool { return c.id.RNTI == id.RNTI })
	if i >= 0 && l.connections[i] == l.followed {
		if l.followed.keepsIdentity() {
			return l.followed
		}
		l.followed.end()
	}
	if i < 0 && len(l.connections) == maxConnections {
		i = slices.IndexFunc(l.connections, func(c *connection) bool { return c != l.followed })
	}
	if i >= 0 {
		l.connections[i].user.Release()
		l.connections = slices.Delete(l.connections, i, i+1)
	}
	c := newConnection(l, id)
	l.connections = append(l.connections, c)
	return c
}

// free reports whether a new connection would be followed.
func (l *listener) free() bool { return l.followed == nil || l.followed.silent() }

func (l *listener) follow(c *connection) {
	if l.followed != nil && l.followed != c {
		l.followed.end()
	}
	l.followed, c.id.Kind = c, lte.KindC
}
