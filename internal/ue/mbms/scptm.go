package mbms

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// scptm receives the SC-MCCH and the SC-MTCHs. It listens for each G-RNTI in every subframe, which the DRX of
// TS 36.321 5.7a allows.
type scptm struct {
	*Receiver
	occasion   lte.Occasion
	mcch       *controlChannel
	config     lte.SCPTMConfig
	bearers    bearers
	assignment lte.Assignment
}

func (s *scptm) apply(announced *rrc.Announcement) {
	if !s.ListOnly {
		s.config, s.bearers = *announced.SCPTM, s.renew(s.bearers, announced.SCPTM.Sessions)
	}
}

func (s *scptm) readNotification(t lte.TTI) {
	if s.occasion.Starts(t) && s.PHY.ChangeNotification(lte.SCNotificationRNTI)&1 != 0 {
		s.Sink.Notified(nil)
	}
}

func (s *scptm) subframe(t lte.TTI) {
	if s.occasion.Period == 0 {
		return
	}
	s.readNotification(t)
	a := &s.assignment
	if s.occasion.Has(t) && s.PHY.Broadcast(lte.Identity{RNTI: lte.SCRNTI, Kind: lte.KindSC}, a) {
		s.demultiplex(s.mcch.Entity, a.Identity, s.PHY.DecodeBroadcast(a, nil))
	}
	for _, session := range s.config.Sessions {
		if s.PHY.Broadcast(lte.Identity{RNTI: session.GRNTI, Kind: lte.KindG}, a) {
			s.demultiplex(s.bearers[session], a.Identity, s.PHY.DecodeGroup(a, session.PA, s.config.PB))
		}
	}
}

func (s *scptm) demultiplex(to *rlc.Entity, id lte.Identity, tb []byte) {
	s.traceLog()
	s.reading = id
	s.Sink.TB(id, tb)
	if tb == nil {
		return
	}
	elements, err := s.parser.SCPTM(tb)
	if err != nil {
		s.Sink.Dropped(err)
	}
	for _, e := range elements {
		if e.LCID == pdu.SCPTM {
			to.WritePDU(e.Data)
		}
	}
}
