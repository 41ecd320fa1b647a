package ue

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// Listening says whose connection to follow, and what is known of it where RRC cannot be read.
type Listening struct {
	// RNTI names the connection; 0 follows the first that is set up.
	RNTI lte.RNTI
	// TransmissionMode, PA and QAM256 override what RRC or the signal says, where they are set.
	TransmissionMode int
	PA               *float64
	QAM256           *bool
	// Category and BufferMode are those of the UE that is followed.
	Category   int
	BufferMode receiver.BufferMode
}

// maxConnections bounds the RARs whose connections are awaited at once.
const maxConnections = 8

// listener follows another UE's downlink from its RAR on.
type listener struct {
	Listening
	*run
	cell *Cell
	// connections holds the followed one, those that may become it, and one that has just ended.
	connections []*connection
	followed    *connection
	rars        pdu.RARs
	parser      pdu.Parser
	occasions   *occasion.Schedule
	occasionsOf *rrc.Serving
	// spaces take their place for LTE-M.
	spaces   []*rarSpace
	spacesOf lte.BRCommon
	// leaving is a handover in the present subframe, and arriving one whose target is being sought.
	leaving, arriving *followedMove
}

func (l *listener) enter(c *Cell) {
	l.cell = c
	if arrived := l.arrive(); !arrived && l.RNTI != 0 && l.BR.Category == 0 {
		l.follow(l.await(lte.Identity{RNTI: l.RNTI}))
		l.followed.guess()
	}
}

func (l *listener) leave() {
	if l.followed != nil {
		l.followed.end()
	}
	l.forget(func(*connection) bool { return true })
	l.closeRARSpaces()
}

func (l *listener) subframe() {
	l.forget((*connection).forgotten)
	for _, c := range l.connections {
		c.subframe()
	}
	if l.BR.Category != 0 {
		l.findRepeatedRARs()
	} else if l.cell.searchable {
		l.findRARs()
	}
}

// forget drops some connections. Their soft buffers go back to the pool, so that memory does not grow with the recording.
func (l *listener) forget(unwanted func(*connection) bool) {
	l.connections = slices.DeleteFunc(l.connections, func(c *connection) bool {
		gone := unwanted(c)
		if gone {
			c.close()
		}
		return gone
	})
}

// findRARs looks for the RA-RNTIs whose window is open, or before SIB2 for all that FDD has.
func (l *listener) findRARs() {
	if l.occasionsOf != l.cell.serving && l.cell.info.Ready() {
		l.occasions, _ = occasion.New(&l.cell.config, l.cell.serving.Common.PRACH) // without a schedule, all are tried
		l.occasionsOf = l.cell.serving
	}
	const longestWindow = 10
	for back := range lte.TTI(longestWindow) {
		// Adding a period keeps the first subframes of time positive.
		t := l.tti + lte.SFNPeriod - mac.WindowDelay - back
		if l.occasions == nil {
			l.findRAR(occasion.RNTI(t, 0))
			continue
		}
		t -= l.occasions.End(t) - t
		opportunities, count := l.occasions.At(t, 0)
		for _, o := range opportunities[:count] {
			l.findRAR(occasion.RNTI(t, o.FrequencyIndex))
		}
	}
}

func (l *listener) findRAR(rnti lte.RNTI) {
	if tb := l.cell.RAR(rnti); tb != nil {
		l.takeRARs(lte.Identity{RNTI: rnti, Kind: lte.KindRA}, tb, 0)
	}
}

// takeRARs needs the CE level only for LTE-M.
func (l *listener) takeRARs(id lte.Identity, tb []byte, level int) {
	l.tellPDU(l.tti, l.cell.config.Duplex, id, tb)
	if err := l.rars.Parse(tb); err != nil {
		l.drop(err)
		return
	}
	for _, rar := range l.rars.List() {
		id := lte.Identity{RNTI: rar.RNTI, Kind: lte.KindTemporary}
		grant, access, err := l.readRAR(rar, id, level)
		if err != nil {
			l.drop(err)
		}
		l.tellRAR(rar, &grant)
		if rar.RNTI != 0 && (l.RNTI == 0 || l.RNTI == rar.RNTI) {
			l.await(id).access = access
		}
	}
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
		l.connections[i].close()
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
