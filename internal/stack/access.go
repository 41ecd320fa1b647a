package stack

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/rt/event"
)

// access is the way from idle to a connection (TS 36.331 5.3.3).
type access struct {
	// request is the NAS message that needs the connection.
	request *nas.Uplink
	// wait is T302, T303 or T305, which outlasts the request. T302 bars every request, and the others
	// those with the cause that was barred.
	wait     lte.Timer
	t302     bool
	barred   nas.Establishment
	attempts int
	// plmn counts the cell's networks from 0.
	plmn int
}

// NoSubscriber stands in for a NAS message, which RRCConnectionSetupComplete
// must have: a plain EMM STATUS, to which a core has nothing to say.
const NoSubscriber = "\x07\x60\x6f"

// waits reports whether a timer holds back the request (TS 36.331 5.3.3.2, 5.3.3.11).
func (a *access) waits(now lte.TTI) bool {
	return a.wait.Active(now) && (a.t302 || a.request != nil && a.request.Cause == a.barred)
}

func (s *Stack) tickAccess() {
	switch {
	case s.state == searching && s.inSync && !s.serving.Assumed:
		s.requestReestablishment()
	case s.state != idle || s.serving.Assumed || s.access.waits(s.clock.Now):
	case s.access.request != nil:
		s.requestConnection()
	case s.start && !s.leaving.timer.Running():
		s.start = false
		s.begin()
	}
}

func (s *Stack) begin() {
	if cause, err := s.selectPLMN(); err != nil {
		s.giveUp(cause, err)
		return
	}
	if s.nas == nil {
		s.access.request = &nas.Uplink{PDU: []byte(NoSubscriber)}
		return
	}
	area, err := areaOf(s.serving, s.access.plmn)
	if err != nil {
		s.giveUp(event.CauseBadSI, err)
		return
	}
	s.nas.Attach(area.PLMN)
}

func (s *Stack) selectPLMN() (event.Cause, error) {
	if s.serving.Unusable != nil {
		return event.CauseBadSI, fmt.Errorf("the cell's system information cannot be used: %w", s.serving.Unusable)
	}
	plmn, cause, err := s.cfg.SelectPLMN(&s.serving.Access)
	if err == nil {
		s.access.plmn = plmn
	}
	return cause, err
}

// SelectPLMN checks that a cell may be used (TS 36.304 5.3.1), and picks among its networks, the subscriber's own first.
func (c *Config) SelectPLMN(info *rrc.Access) (plmn int, cause event.Cause, err error) {
	switch {
	case info.Barred:
		return 0, event.CauseBarred, errors.New("SIB1 says that the cell is barred (cellBarred)")
	case info.ClosedGroup:
		return 0, event.CauseBarred, errors.New("SIB1 keeps the cell for a closed subscriber group (csg-Indication)")
	}
	i := slices.IndexFunc(info.PLMNs, func(p rrc.PLMN) bool {
		return c.permitted(p) && strings.HasPrefix(c.Subscriber.IMSI, p.MCC+p.MNC)
	})
	if i < 0 {
		i = slices.IndexFunc(info.PLMNs, c.permitted)
	}
	switch {
	case i < 0 && c.PLMN != "":
		return 0, event.CauseForeignPLMN, fmt.Errorf("the cell belongs to %v, not to %s", info.PLMNs, c.PLMN)
	case i < 0:
		return 0, event.CauseForeignPLMN, fmt.Errorf("the cell belongs to %v, which is no test network", info.PLMNs)
	case info.PLMNs[i].Reserved:
		return 0, event.CauseBarred, fmt.Errorf("SIB1 reserves the cell for the operator of %s (cellReservedForOperatorUse)", info.PLMNs[i])
	}
	return i, "", nil
}

func (c *Config) permitted(p rrc.PLMN) bool { return p.Permitted(c.PLMN, c.AnyPLMN) }

func (s *Stack) requestConnection() {
	if cause, err := s.selectPLMN(); err != nil {
		s.giveUp(cause, err)
		return
	}
	cause, barring := uper.Enum("mo-Signalling"), s.serving.Access.Signalling
	switch s.access.request.Cause {
	case nas.Data:
		cause, barring = "mo-Data", s.serving.Access.Data
	case nas.Paged:
		cause, barring = "mt-Access", nil
	}
	if barring != nil && s.random.IntN(100) >= barring.Percent {
		wait := barring.Time*7/10 + s.random.IntN(barring.Time*6/10) // TS 36.331 5.3.3.11
		s.access.barred = s.access.request.Cause
		s.attemptFailed(event.CauseAccessBarred, fmt.Errorf("SIB2 lets only %d%% of %s attempts through", barring.Percent, cause), wait)
		return
	}
	identity := msg.InitialUEIdentity{RandomValue: uper.BitsOf(s.random.Uint64(), 40)}
	if stmsi := s.initialIdentity(); stmsi != nil {
		identity = msg.InitialUEIdentity{STMSI: stmsi}
	}
	s.setConfig(rrc.DefaultConfig(s.serving))
	s.enter(connecting, s.serving.Timers.T300)
	s.sendCommon(connectionRequest(identity, cause))
}

func (s *Stack) stmsi() *msg.STMSI {
	if s.nas == nil {
		return nil
	}
	guti, ok := s.nas.GUTI()
	if !ok {
		return nil
	}
	return rrc.STMSI(guti.MMECode, guti.MTMSI)
}

// attemptFailed asks again after a wait. When the attempts are used up, a UE
// that is attached stays so, and any other gives up.
func (s *Stack) attemptFailed(cause event.Cause, err error, wait int) {
	if s.state != idle {
		s.dropConnection()
	}
	s.access.wait.Start(s.clock.Now, wait)
	s.access.t302 = cause == event.CauseRRCRejected
	s.access.attempts++
	switch {
	case s.access.attempts < s.cfg.Attempts:
		s.warn(cause, err)
	case s.registered():
		s.warn(cause, err)
		s.access.attempts = 0
		s.goIdle(err)
	default:
		s.giveUp(cause, err)
	}
}

// RandomAccessProblem tells that the MAC has used up its preambles.
func (s *Stack) RandomAccessProblem() {
	err := errors.New("random access failed with every preamble")
	switch s.state {
	case connecting:
		s.attemptFailed(event.CauseRACHFailed, err, 0)
	case connected:
		s.linkFailed(err)
	case reestablishing:
		s.reestablishmentFailed(err)
	}
}

func (s *Stack) receiveCommon(data []byte) {
	s.trace(event.LayerRRC, rrc.CCCH, false, data)
	m, err := uper.Decode[msg.DLCCCHMessage](data)
	if err != nil {
		s.malformed(err)
		return
	}
	c1 := m.Message.C1
	s.listener.Message(false, rrc.MessageName(c1))
	resources := rrc.CommonResources(c1)
	switch {
	case c1 == nil:
	case s.state == connecting && c1.RrcConnectionSetup != nil && resources != nil:
		s.setUp(c1.RrcConnectionSetup.RrcTransactionIdentifier, resources)
	case s.state == connecting && c1.RrcConnectionReject != nil:
		seconds := 1
		if v := c1.RrcConnectionReject.CriticalExtensions.C1; v != nil && v.RrcConnectionRejectR8 != nil {
			seconds = v.RrcConnectionRejectR8.WaitTime
		}
		s.attemptFailed(event.CauseRRCRejected, fmt.Errorf("the eNB rejected the connection for %d s", seconds), 1000*seconds)
	case s.state == reestablishing && c1.RrcConnectionReestablishment != nil && resources != nil:
		s.reestablish(c1.RrcConnectionReestablishment)
	case s.state == reestablishing && c1.RrcConnectionReestablishmentReject != nil:
		s.reestablishmentFailed(errors.New("the eNB rejected the re-establishment"))
	}
}

func (s *Stack) malformed(err error) {
	s.warn(event.CauseBadRRC, fmt.Errorf("a message that is not valid RRC was ignored: %w", err))
}

func (s *Stack) setUp(transaction int, resources *msg.RadioResourceConfigDedicated) {
	config, err := s.config.Apply(s.serving, resources)
	if err == nil && config.Bearers[rrc.SRB1].Serial == 0 {
		err = &rrc.Fault{Clause: "TS 36.331 5.3.3.1", Text: "it does not add SRB1"}
	}
	if err := s.adopt(config, err); err != nil {
		s.giveUp(Refusal("RRCConnectionSetup", err))
		return
	}
	s.Stats.Connections++
	s.carrier, s.pci, s.rnti = s.earfcn, s.serving.Cell.PCI, s.lower.RNTI()
	s.enter(connected, 0)
	s.listener.Reached(Connected)

	complete := msg.RRCConnectionSetupCompleteR8IEs{SelectedPLMNIdentity: s.access.plmn + 1, RegisteredMME: s.registeredMME(), DedicatedInfoNAS: s.access.request.PDU}
	s.cfg.Capabilities.addModeB(&complete)
	s.access.request, s.access.attempts = nil, 0
	s.send(setupComplete(transaction, &complete))
}

// PagingOccasion reports whether the UE listens for the P-RNTI in a subframe.
func (s *Stack) PagingOccasion(t lte.TTI) bool {
	return s.state == idle && s.registered() && !s.nas.Asleep() && s.serving.PagingOccasionWith(s.edrx(), t, s.pagingID)
}

// PagingNarrowband returns that in which a BL/CE UE's paging occasions start.
func (s *Stack) PagingNarrowband() int { return s.serving.PagingNarrowbandWith(s.edrx(), s.pagingID) }

func (s *Stack) edrx() rrc.EDRX {
	granted := s.nas.PowerSaving()
	guti, _ := s.nas.GUTI()
	return rrc.EDRX{Cycle: granted.Cycle, Window: granted.Window, MTMSI: guti.MTMSI}
}

// Paging takes a transport block for the P-RNTI (TS 36.331 5.3.2.3).
// A change of system information needs no page: it shows in SIB1, which is always read.
func (s *Stack) Paging(block []byte) {
	m, err := uper.Decode[msg.PCCHMessage](block)
	if err != nil || m.Message.C1 == nil {
		return
	}
	paging, own := m.Message.C1.Paging, s.stmsi()
	for _, record := range paging.PagingRecordList {
		id := &record.UeIdentity
		byTMSI := own != nil && id.STMSI != nil && *id.STMSI == *own
		if !byTMSI && (id.Imsi == nil || rrc.Digits(id.Imsi) != s.cfg.Subscriber.IMSI) {
			s.Stats.OtherPages++
			continue
		}
		s.Stats.Pages++
		s.listener.Message(false, "Paging")
		switch {
		case s.state != idle || record.CnDomain != "ps" || !s.registered():
		case byTMSI:
			if s.access.request != nil && s.nas.State() == nas.RequestingService {
				s.access.request.Cause = nas.Paged // which is never barred
			}
			s.nas.ServiceRequest(nas.Paged)
		default: // the network has lost the UE's context (TS 24.301 5.6.2.2.2)
			s.warn(event.CauseDetached, errors.New("the network paged by IMSI, so the UE attaches again"))
			s.forgetNetwork()
			s.Attach()
		}
	}
}
