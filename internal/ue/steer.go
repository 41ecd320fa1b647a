package ue

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/ue/journal"
	api "github.com/lteue/lteue/mac"
)

// A recorded eNB does not listen. So a UE of another version or SIMD level is steered: it starts when the recorded one
// did, sends the same preambles and identity, assumes the same precoders, and gets each block only in the subframe in
// which that one did. Should it still go astray, the recorded identity's downlink is decoded beside it.

func (s *script) steers() bool { return s != nil && s.Steered }

// decoded passes a block on to the comparison.
func (s *script) decoded(id lte.Identity, block []byte) {
	if s.steers() && block != nil {
		s.Script.Decoded(channels[id.Kind], id.RNTI, block)
	}
}

// withholds reports whether a block must be ignored, as the recorded UE did not get it in this subframe.
func (s *script) withholds(block []byte) bool { return s.steers() && !s.received(block) }

// mayApply reports whether the UE can take up the system information now.
func (t *terminal) mayApply() bool {
	if !t.script.steers() || t.entity != nil {
		return t.info.Ready() && !t.behind()
	}
	// This version may have found the cell too late for the first SIB2. It must still decode a later one itself.
	for i := 0; t.script.ready && !t.info.Ready() && i < len(t.script.broadcasts); i++ {
		t.assignment.Identity = lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}
		t.takeSystemInformation(t.script.broadcasts[i])
	}
	return t.script.ready && t.info.Ready()
}

// dictation returns the MAC's source of preambles, or nil if it is to choose them itself.
func (s *script) dictation() func() (lte.Preamble, bool) {
	if !s.steers() {
		return nil
	}
	return func() (lte.Preamble, bool) {
		const preambles, frequencies = 64, 6
		e := s.find(journal.Preamble, func(e *journal.Entry) bool { return uint64(e.Args[0]) < preambles && uint64(e.Args[1]) < frequencies })
		if e == nil {
			return lte.Preamble{}, false
		}
		return lte.Preamble{Index: int(e.Args[0]), FrequencyIndex: int(e.Args[1])}, true
	}
}

// steeredLayers send the recorded Msg3, whose random identity the eNB echoed.
type steeredLayers struct {
	layers
	script *script
}

func (l steeredLayers) Fill(lcid int, sdu []byte) int {
	n := l.layers.Fill(lcid, sdu)
	if lcid != api.CCCH {
		return n
	}
	if e := l.script.find(journal.Fill, func(e *journal.Entry) bool { return e.Args[0] == api.CCCH && len(e.Data) > 0 }); e != nil {
		return copy(sdu, e.Data)
	}
	return n
}

// monitored returns the identities to look for, once the precoders are settled.
func (t *terminal) monitored() mac.Monitor {
	wanted := t.entity.Monitor()
	t.noteListening(wanted)
	if s := t.script; s.steers() {
		if wanted.Response != s.response() {
			wanted.Response = 0
		}
		if t.user.PMI, t.user.Rank = nil, s.rank; s.rank > 0 {
			t.user.PMI = &s.precoders
		}
		if own, recorded := t.user.Config(), &s.phyBefore; own.TransmissionMode != recorded.TransmissionMode || own.PA != recorded.PA || own.QAM256 != recorded.QAM256 {
			t.receiveAsRecorded()
		}
	}
	return wanted
}

// decoder returns what decodes the UE's blocks.
func (t *terminal) decoder() mac.Decoder {
	if t.script.steers() {
		return gate{t.user, t.script}
	}
	return t.user
}

// gate holds back a block that decodes early, until the retransmission that the recorded UE needed.
type gate struct {
	user   *receiver.User
	script *script
}

func (g gate) Decode(a *lte.Assignment, block int, newData bool) []byte {
	data := g.user.Decode(a, block, newData)
	if g.script.decoded(a.Identity, data); g.script.withholds(data) {
		return nil
	}
	return data
}

// receiveAstray decodes for the recorded identities that the UE has not looked for.
func (t *terminal) receiveAstray(wanted mac.Monitor) {
	s := t.script
	if !s.steers() {
		return
	}
	if id := (lte.Identity{RNTI: s.response(), Kind: lte.KindRA}); id.RNTI != wanted.Response {
		t.tellAstray(id, t.camp.receive(id))
	}
	id := lte.Identity{RNTI: s.c, Kind: lte.KindC}
	if id.RNTI == 0 {
		id = lte.Identity{RNTI: s.temporary, Kind: lte.KindTemporary}
	}
	switch id.RNTI {
	case 0:
		t.astray.Flush()
		return
	case wanted.C, wanted.Temporary:
		t.astray = t.entity.Downlink
		return
	}
	t.receiveAsRecorded()
	if schedule := t.user.Search(id); schedule.Assigned {
		_, blocks := t.astray.Receive(t.tti, &schedule.Assignment, t.decoder())
		t.countDownlink(&schedule.Assignment, &t.astray)
		for _, block := range blocks {
			t.tellAstray(id, block)
		}
	}
}

func (t *terminal) tellAstray(id lte.Identity, block []byte) {
	if block != nil {
		t.tellPDU(t.tti, t.cell.Duplex, id, false, block)
		if t.due("astray") {
			t.notice("astray", "this version's UE no longer holds the recorded RNTI %#x, whose downlink is decoded beside it", uint16(id.RNTI))
		}
	}
}

func (t *terminal) receiveAsRecorded() {
	if phy := &t.script.phyBefore; *phy != *t.user.Config() && usable(phy) {
		t.user.Configure(*phy)
	}
}

// usable reports whether a configuration from a journal is one that RRC could have given the receiver.
func usable(phy *lte.Dedicated) bool {
	return phy.TransmissionMode >= 1 && phy.TransmissionMode <= lte.HighestMode
}

// wrap puts a recording's or a replay's layers around the UE's own.
func (t *terminal) wrap(r *run) {
	if r.script != nil {
		t.Host = scriptedHost{t.Host, r.script}
	}
	if r.script.steers() && !r.script.Keyless {
		t.upper = steeredLayers{t.upper, r.script}
	}
	if r.Journal != nil {
		t.Host, t.upper = newNotedHost(t.Host, r), &notedLayers{layers: t.upper, run: r}
	}
}
