// Package replay stands outside the UEs, on the messages between their layers. Record notes those that a run depends
// on in a journal, and a Script gives them to the UEs that repeat it.
package replay

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/journal"
	api "github.com/lteue/lteue/mac"
)

// Journal takes the entries of a run that is being recorded. It must copy their data.
type Journal interface {
	Note(journal.Entry)
}

// listening is what decides how a UE reads the downlink, besides its configuration.
type listening struct {
	c, temporary lte.RNTI
	rank         int
	precoders    [lte.MaxPRB]uint8
}

// recorder notes what passes a UE's joints.
type recorder struct {
	ue.Control
	ue.Upper
	lower   ue.Lower
	ue      *ue.UE
	journal Journal

	// These are what the journal was last told.
	listening listening
	pending   [api.MaxLCID + 1]int
	leaving   bool
	// building is set while the MAC builds an uplink subframe. At other times Pending decides nothing that is sent.
	building bool
}

// Record returns the ue.Member.Tap of a run that is being recorded.
func Record(to Journal) func(*ue.UE, *ue.Joints) {
	return func(u *ue.UE, joints *ue.Joints) {
		r := &recorder{Control: joints.Control, Upper: joints.Upper, lower: joints.Lower, ue: u, journal: to}
		*joints = ue.Joints{Control: r, Upper: r, Lower: r}
	}
}

func (r *recorder) note(kind journal.Kind, data []byte, a, b int) {
	r.journal.Note(journal.Entry{Kind: kind, UE: r.ue.Index(), Args: [3]int64{int64(a), int64(b)}, Data: data})
}

func (r *recorder) noteValue(kind journal.Kind, value any) {
	r.journal.Note(journal.Entry{Kind: kind, UE: r.ue.Index(), Value: value})
}

func (r *recorder) MayStart() bool {
	may := r.Control.MayStart()
	if may {
		r.note(journal.Ready, nil, 0, 0)
	}
	return may
}

func (r *recorder) Monitor() mac.Monitor {
	wanted, downlink, last := r.Control.Monitor(), r.ue.PHY().Downlink, r.listening
	now := listening{c: wanted.C, temporary: wanted.Temporary}
	if downlink.PMI != nil {
		now.rank, now.precoders = downlink.Rank, *downlink.PMI
	}
	r.listening = now
	if now.c != last.c || now.temporary != last.temporary {
		r.note(journal.Identities, nil, int(now.c), int(now.temporary))
	}
	if now.rank != last.rank || now.precoders != last.precoders {
		r.note(journal.Precoders, r.listening.precoders[:r.ue.MAC().Cell.PRB], now.rank, 0)
	}
	return wanted
}

func (r *recorder) Uplink() *lte.UplinkSubframe {
	r.building = true
	subframe := r.Control.Uplink()
	r.building = false
	if p := subframe.Preamble; p != nil {
		r.journal.Note(journal.Entry{Kind: journal.Preamble, UE: r.ue.Index(), Args: [3]int64{int64(p.Index), int64(p.FrequencyIndex), int64(p.Level)}})
	}
	return subframe
}

func (r *recorder) Visit() (carrier int, planned bool) {
	carrier, planned = r.Control.Visit()
	if planned {
		r.note(journal.Visit, nil, carrier, 0)
	}
	return carrier, planned
}

func (r *recorder) Pending(lcid int) int {
	bytes := r.Upper.Pending(lcid)
	if r.building && bytes != r.pending[lcid] {
		r.pending[lcid] = bytes
		r.note(journal.Pending, nil, lcid, bytes)
	}
	return bytes
}

func (r *recorder) Fill(lcid int, sdu []byte) int {
	n := r.Upper.Fill(lcid, sdu)
	r.note(journal.Fill, sdu[:min(max(n, 0), len(sdu))], lcid, 0)
	return n
}

func (r *recorder) Send(packet []byte) bool {
	accepted := r.Upper.Send(packet)
	if accepted {
		r.note(journal.Packet, packet, 0, 0)
	}
	return accepted
}

func (r *recorder) Leave() bool {
	if !r.leaving {
		r.leaving = true
		r.note(journal.Leave, nil, 0, 0)
	}
	left := r.Control.Leave()
	if left {
		r.note(journal.Left, nil, 0, 0)
	}
	return left
}

func (r *recorder) Reset() {
	r.note(journal.Reset, nil, 0, 0)
	r.lower.Reset()
}

func (r *recorder) Configure(phy *lte.Dedicated, main *lte.MACConfig) error {
	err := r.lower.Configure(phy, main)
	if err == nil {
		r.noteValue(journal.Configure, journal.ConfigurationOf(phy, main))
	}
	return err
}

func (r *recorder) Open(channel lte.Channel) error {
	r.noteValue(journal.Open, journal.LogicalChannelOf(channel))
	return r.lower.Open(channel)
}

func (r *recorder) Close(lcid int) {
	r.note(journal.Close, nil, lcid, 0)
	r.lower.Close(lcid)
}

func (r *recorder) Move(to lte.Move) {
	r.journal.Note(journal.Entry{Kind: journal.Move, UE: r.ue.Index(), Args: [3]int64{int64(to.EARFCN), int64(to.PCI), int64(to.Within)}, Data: to.Command})
	r.lower.Move(to)
}

func (r *recorder) Impair(to ue.Impairment) {
	flag := map[bool]int64{true: 1}
	r.journal.Note(journal.Entry{Kind: journal.Impair, UE: r.ue.Index(), Args: [3]int64{int64(to.MilliDB), flag[to.Deaf], flag[to.Mute]}})
	r.lower.Impair(to)
}

func (r *recorder) Search(earfcn int) {
	r.note(journal.Search, nil, earfcn, 0)
	r.lower.Search(earfcn)
}
