package ue

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/ue/journal"
	api "github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt/event"
)

// Journal takes what a run that is being recorded meets and chooses. It must copy an entry's data.
type Journal interface {
	Note(journal.Entry)
}

// Progress returns the latest subframe of a Station, and how many it has had.
func (s *Station) Progress() (event.Moment, int64) { return s.status.Moment, s.status.Subframes }

func (r *run) note(kind journal.Kind, data []byte, a, b int) {
	if r.Journal != nil {
		r.Journal.Note(journal.New(kind, data, int64(a), int64(b)))
	}
}

func noteValue(r *run, kind journal.Kind, value any) {
	if r.Journal != nil {
		r.Journal.Note(journal.Entry{Kind: kind, Value: value})
	}
}

// listening is what decides how a UE reads the downlink, besides its configuration.
type listening struct {
	c, temporary lte.RNTI
	rank         int
	precoders    [lte.MaxPRB]uint8
}

// noteListening journals the changes.
func (t *terminal) noteListening(wanted mac.Monitor) {
	if t.Journal == nil {
		return
	}
	now := listening{c: wanted.C, temporary: wanted.Temporary}
	if t.user.PMI != nil {
		now.rank, now.precoders = t.user.Rank, *t.user.PMI
	}
	last := t.noted
	if t.noted = now; now.c != last.c || now.temporary != last.temporary {
		t.note(journal.Identities, nil, int(now.c), int(now.temporary))
	}
	if now.rank != last.rank || now.precoders != last.precoders {
		t.note(journal.Precoders, t.noted.precoders[:t.cell.PRB], now.rank, 0)
	}
}

// waits reports whether a UE that is ready must leave its start to a later subframe.
func (t *terminal) waits() bool {
	switch {
	case t.started:
	case t.script != nil:
		t.started = t.script.find(journal.Wait, func(*journal.Entry) bool { return true }) == nil
	default:
		if t.started = t.Lagging == nil || !t.Lagging(); !t.started {
			t.note(journal.Wait, nil, 0, 0)
		}
	}
	return !t.started
}

// notedHost journals what passes between a UE and its host.
type notedHost struct {
	Host
	run  *run
	gain float64
	// send is the stack's, and noteAndSend what the host is given in its place.
	send, noteAndSend func([]byte) bool
}

func newNotedHost(host Host, r *run) *notedHost {
	h := &notedHost{Host: host, run: r}
	h.noteAndSend = func(packet []byte) bool {
		accepted := h.send(packet)
		if accepted {
			r.note(journal.Packet, packet, 0, 0)
		}
		return accepted
	}
	return h
}

func (h *notedHost) Offer(t lte.TTI, send func([]byte) bool) {
	h.send = send
	h.Host.Offer(t, h.noteAndSend)
}

func (h *notedHost) TuneUplink(frequency float64) {
	h.run.note(journal.Tune, nil, int(frequency), 0)
	h.Host.TuneUplink(frequency)
}

func (h *notedHost) Transmit(burst *uplink.Burst, stamp int64) {
	if h.Host.Transmit(burst, stamp); burst.Gain != h.gain {
		h.gain = burst.Gain
		h.run.note(journal.Gain, nil, int(math.Round(1000*burst.Gain)), 0)
	}
}

// notedLayers journals what the layers above the MAC give it.
type notedLayers struct {
	layers
	run     *run
	pending [api.MaxLCID + 1]int
}

func (l *notedLayers) Pending(lcid int) int {
	bytes := l.layers.Pending(lcid)
	if bytes != l.pending[lcid] {
		l.pending[lcid] = bytes
		l.run.note(journal.Pending, nil, lcid, bytes)
	}
	return bytes
}

func (l *notedLayers) Fill(lcid int, sdu []byte) int {
	n := l.layers.Fill(lcid, sdu)
	l.run.note(journal.Fill, sdu[:min(max(n, 0), len(sdu))], lcid, 0)
	return n
}

func (t *terminal) open(channel lte.Channel) error {
	noteValue(t.run, journal.Open, journal.LogicalChannelOf(channel))
	return t.entity.Open(channel)
}

func (t *terminal) close(lcid int) {
	t.note(journal.Close, nil, lcid, 0)
	t.entity.Close(lcid)
}
