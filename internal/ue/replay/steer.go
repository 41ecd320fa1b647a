package replay

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/ue/journal"
	api "github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt/event"
)

// A recorded eNB does not listen. So a UE of another version or SIMD level is steered: it starts when the recorded one
// did, sends the same preambles and identity, assumes the same precoders, and gets each TB in the subframe in which
// that one did. Should it still diverge, the recorded identity's downlink is decoded beside it.

// doubtfulSNR, in dB, is that below which a receiver that is as good may miss a PDCCH that the recorded one found.
const doubtfulSNR = 12

// steering is the state of a UE that is steered.
type steering struct {
	// wanted is what the UE listens for in the present subframe.
	wanted mac.Monitor
	// diverged is set while the UE does not hold the recorded identity, which harq then receives for.
	diverged bool
	harq     mac.DownlinkHARQ
}

// Monitor settles what the PHY listens for, and how.
func (p *part) Monitor() mac.Monitor {
	p.wanted = p.Control.Monitor()
	if !p.script.Steered {
		return p.wanted
	}
	if p.wanted.RA != p.recordedRARNTI() {
		p.wanted.RA = 0
	}
	downlink := p.ue.PHY().Downlink
	downlink.PMI, downlink.Rank = nil, p.rank
	if p.rank > 0 {
		downlink.PMI = &p.precoders
	}
	own := downlink.Config()
	if p.phy != nil && (own.TransmissionMode != p.phy.TransmissionMode || own.PA != p.phy.PA || own.Table() != p.phy.Table()) {
		p.receiveAsRecorded()
	}
	return p.wanted
}

func (p *part) receiveAsRecorded() {
	if phy := p.ue.PHY(); p.phy != nil && *p.phy != *phy.Downlink.Config() {
		_ = phy.Configure(p.phy) // after a refusal the recorded TBs are missed, and that is told
	}
}

// recordedRARNTI returns that of the recorded UE's RAR in the present subframe, or 0.
func (p *part) recordedRARNTI() lte.RNTI {
	if e := p.find(journal.PDU, func(e *journal.Entry) bool { return e.PDU().Channel == event.ResponseChannel }); e != nil {
		return lte.RNTI(e.PDU().RNTI)
	}
	return 0
}

// supplyMissing follows the decoding. It has the PHY look for the recorded identities that the UE has not, and gives
// the MAC those recorded TBs whose PDCCH was lost in the noise.
func (p *part) supplyMissing() {
	if !p.script.Steered {
		return
	}
	p.overhear()
	for _, e := range p.entries {
		if pdu := e.PDU(); e.Kind == journal.PDU && !pdu.Uplink && !p.delivered(&pdu) {
			p.supply(&pdu)
		}
	}
	p.wanted = mac.Monitor{}
}

func (p *part) overhear() {
	if rnti := p.recordedRARNTI(); rnti != 0 && rnti != p.wanted.RA {
		p.ue.Overhear(lte.Identity{RNTI: rnti, Kind: lte.KindRA}, nil)
	}
	id, held := lte.Identity{RNTI: p.c, Kind: lte.KindC}, p.ue.MAC().Monitor()
	if id.RNTI == 0 {
		id = lte.Identity{RNTI: p.temporary, Kind: lte.KindTemporary}
	}
	// A RAR or Msg4 has just changed what the UE holds, which the journal shows only in the next subframe.
	holds := func(m mac.Monitor) bool { return id.RNTI == m.C || id.RNTI == m.Temporary }
	p.diverged = id.RNTI != 0 && !holds(p.wanted) && !holds(held)
	if !p.diverged {
		p.harq = p.ue.MAC().Downlink
		return
	}
	p.receiveAsRecorded()
	p.ue.Overhear(id, &p.harq)
}

// delivered reports whether a recorded TB of the present subframe has gone where it could.
func (p *part) delivered(pdu *event.PDU) bool {
	if pdu.Channel == event.ResponseChannel || p.diverged {
		return p.script.Source.Heard(pdu)
	}
	return p.ue.Received(pdu.Data)
}

func (p *part) supply(pdu *event.PDU) {
	source, entity := p.script.Source, p.ue.MAC()
	excused := source.Heard(pdu)
	if !excused && p.ue.Cell().SNR() < doubtfulSNR {
		excused = source.Lost(pdu)
	}
	id := lte.Identity{RNTI: lte.RNTI(pdu.RNTI), Kind: lte.KindC}
	switch {
	case !excused || p.diverged:
	case pdu.Channel == event.ResponseChannel:
		entity.RAR(pdu.Data)
	default:
		entity.Demultiplex(id, pdu.Data)
	}
}

// Uplink has the MAC send the recorded preambles.
func (p *part) Uplink() *lte.UplinkSubframe {
	if entity := p.ue.MAC(); p.script.Steered && entity.Dictate == nil {
		entity.Dictate = p.recordedPreamble
	}
	return p.Control.Uplink()
}

func (p *part) recordedPreamble() (lte.Preamble, bool) {
	const preambles, frequencies = 64, 6
	e := p.find(journal.Preamble, func(e *journal.Entry) bool {
		return uint64(e.Args[0]) < preambles && uint64(e.Args[1]) < frequencies && uint64(e.Args[2]) < lte.MaxCELevels
	})
	if e == nil {
		return lte.Preamble{}, false
	}
	return lte.Preamble{Index: int(e.Args[0]), FrequencyIndex: int(e.Args[1]), Level: int(e.Args[2])}, true
}

// Fill sends the recorded Msg3, whose random identity the eNB echoed.
func (k *keyedUpper) Fill(lcid int, sdu []byte) int {
	n := k.Upper.Fill(lcid, sdu)
	if lcid != api.CCCH || !k.part.script.Steered {
		return n
	}
	if e := k.part.find(journal.Fill, func(e *journal.Entry) bool { return e.Args[0] == api.CCCH && len(e.Data) > 0 }); e != nil {
		return copy(sdu, e.Data)
	}
	return n
}
