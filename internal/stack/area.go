package stack

import (
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// areaOf returns a cell's tracking area in one of its networks, counted from 0.
func areaOf(cell *rrc.Serving, plmn int) (area nas.TAI, err error) {
	area.TAC = uint16(cell.Access.TrackingArea)
	area.PLMN, err = nas.ParsePLMN(cell.Access.PLMNs[plmn].String())
	return area, err
}

// locate tells NAS the serving cell's tracking area, and whether a message could leave now.
func (s *Stack) locate() {
	s.nas.SetReachable(s.camped && (s.state == idle || s.state == connected && s.channels.ForNAS() != nil))
	info := &s.serving.Access
	if info.TrackingArea == s.located.TrackingArea && slices.Equal(info.PLMNs, s.located.PLMNs) {
		return
	}
	if _, err := s.selectPLMN(); err != nil {
		return // a request for a connection will say so
	}
	if area, err := areaOf(s.serving, s.access.plmn); err == nil {
		s.located = *info
		s.nas.Enter(area)
	}
}

// inForbiddenArea reports whether a reject has forbidden the serving cell's tracking area, which makes the cell unsuitable (TS 36.304 4.3).
func (s *Stack) inForbiddenArea() bool { return s.nas != nil && s.nas.Forbidden(s.nas.Area()) }

// initialIdentity returns the S-TMSI for an RRCConnectionRequest, or nil if a random value is to take its place.
func (s *Stack) initialIdentity() *msg.STMSI {
	if s.nas == nil {
		return nil
	}
	if byTMSI, _ := s.nas.Routing(); !byTMSI {
		return nil
	}
	return s.stmsi()
}

// registeredMME returns that of an RRCConnectionSetupComplete, or nil (TS 36.331 5.3.3.4).
func (s *Stack) registeredMME() *msg.RegisteredMME {
	if s.nas == nil {
		return nil
	}
	if _, byMME := s.nas.Routing(); !byMME {
		return nil
	}
	guti, _ := s.nas.GUTI()
	mme := &msg.RegisteredMME{Mmegi: uper.BitsOf(uint64(guti.MMEGroup), 16), Mmec: uper.BitsOf(uint64(guti.MMECode), 8)}
	if plmn := guti.PLMN.String(); guti.PLMN != s.nas.Area().PLMN && strings.Trim(plmn, "0123456789") == "-" {
		mcc, mnc, _ := strings.Cut(plmn, "-")
		mme.PlmnIdentity = &msg.PLMNIdentity{Mcc: rrc.DigitValues(mcc), Mnc: rrc.DigitValues(mnc)}
	}
	return mme
}

// connectionEnded tells NAS. After an RRC connection failure it recovers, by a service request if it has packets (TS 24.301 5.5.3.2.2 i).
func (s *Stack) connectionEnded(why error, failed, pending bool) {
	s.nas.Released(why)
	if !failed {
		return
	}
	s.nas.ConnectionFailed()
	if pending || len(s.held) > 0 {
		s.nas.ServiceRequest(nas.Data)
	}
}

// dataPending reports whether a data bearer holds packets that the eNB has not acknowledged.
func (s *Stack) dataPending() bool {
	return s.nas != nil && s.nas.Carried(func(id int) bool {
		bearer := s.channels.ForData(id)
		return bearer != nil && bearer.Holds()
	})
}
